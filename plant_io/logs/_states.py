"""Telling a column of states (AUTO, MAN; product grades) from free text."""

import re
from collections.abc import Mapping

from plant_io.logs import _words
from workbench.signals import SWITCH_WORDS

MOST_STATES = 100
LIKE_A_NUMBER = re.compile(r"[-+]?\d+[.,]\d")
_LONGEST_LABEL = 40
_MOST_WORDS_IN_A_LABEL = 4


def state_labels(name: str, counts: Mapping[str, int], is_own_tag: bool) -> tuple[str, ...]:
    """The states that texts with these counts stand for, in the order of their codes; none for free text.

    `is_own_tag` says that a long log names this tag, so that it is no mere remark on each row.
    """
    spellings: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: -counts[text]):
        spellings.setdefault(_words.folded(text), _words.tidy(text))
    labels = [spellings[key] for key in sorted(spellings)]
    is_plain = bool(_words.MENTIONS_STATE.search(name)) or all(map(_words.MODE.fullmatch, labels))
    is_other = (_words.COMMENT, _words.DESCRIPTION, _words.UNIT, _words.RECORD_KEEPING)
    if (
        len(labels) > MOST_STATES
        or any(_words.names(pattern, name) for pattern in is_other)
        or any(len(label) > _LONGEST_LABEL for label in labels)
    ):
        return ()
    if not is_plain and (
        any(len(label.split()) > _MOST_WORDS_IN_A_LABEL for label in labels)
        or any(map(LIKE_A_NUMBER.match, labels))
        or len(labels) * 2 > sum(counts.values())
        or (len(labels) == 1 and not is_own_tag)
        or all(_words.GOOD.fullmatch(label) for label in labels)
    ):
        return ()
    # Stop, Run, Trip keeps the 0 and 1 that a stretch with no trip is read as.
    switch = [next((x for x in labels if SWITCH_WORDS.get(x.casefold()) == code), "") for code in (0, 1)]
    return tuple(dict.fromkeys(switch + labels if all(switch) else labels))
