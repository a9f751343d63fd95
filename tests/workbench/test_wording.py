import ast
import re
from pathlib import Path

import numpy as np
import pytest

from workbench.wording import counted, format_duration, listed, plural

ROOT = Path(__file__).parents[2]
NOUNS = "tags rows results samples values loops regimes readings cycles files reactors inputs days events"
BARE_COUNT = re.compile(rf"\{{([^{{}}]*)\}} (?:(?:good|bad|lab|more|other) )?(?:{NOUNS.replace(' ', '|')})\b")
LIMIT_OR_WORD = re.compile(r"[\w.]*([A-Z]{3,}[A-Z_]*|\.capitalize\(\)|\.lower\(\))")


def test_noun_and_verb_agree_with_the_count():
    assert [counted(n, "tag") for n in (0, 1, 2, 1_234_567, 1.0, 0.5, np.int64(1))] == [
        *("0 tags", "1 tag", "2 tags", "1,234,567 tags", "1 tag", "0.5 tags", "1 tag")
    ]
    assert [counted(n, "row was", "rows were") for n in (1, 3)] == ["1 row was", "3 rows were"]
    assert [plural(n, "has", "have") for n in (0, 1)] == ["have", "has"]


def test_a_long_list_is_cut_and_says_by_how_much():
    assert (listed("abc", 3), listed("abc", 2), listed("")) == ("a, b, c", "a, b and 1 more", "")
    assert listed([4, 7], total=1500) == "4, 7 and 1,498 more"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.25, "0.25 s"), (90, "90 s"), (600, "10 min"), (-600, "-10 min"), (23040, "6.4 h"), (1e8, "1160 d")],
)
def test_durations_take_a_handy_unit(seconds, text):
    assert format_duration(seconds) == text


def test_a_log_without_times_has_durations_in_samples():
    assert [format_duration(n, in_samples=True) for n in (1, 600)] == ["1 sample", "600 samples"]


def bare_counts(source):
    """Messages that put a value straight before a plural. A named limit is never 1."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.JoinedStr):
            text = "".join(
                part.value if isinstance(part, ast.Constant) else f"{{{ast.unparse(part.value)}}}"
                for part in node.values
            )
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            text = node.value
        else:
            continue
        yield from (found[0] for found in BARE_COUNT.finditer(text) if not LIMIT_OR_WORD.fullmatch(found[1]))


def test_no_message_puts_a_bare_count_before_a_plural():
    assert len([*bare_counts('f"{len(x)} tags"; tr("{:,} good readings"); f"{MOST_ROWS} rows"')]) == 2
    found = [
        f"{path.name}: {text}"
        for package in ("workbench", "plant_io", "projects", "ui")
        for path in (ROOT / package).rglob("*.py")
        for text in bare_counts(path.read_text(encoding="utf-8"))
    ]
    assert not found
