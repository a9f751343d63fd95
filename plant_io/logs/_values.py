"""Settling what the cells of one tag mean, once all of them are known."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from plant_io.logs import _words
from plant_io.logs._notes import quoted
from plant_io.logs._numbers import EMPTY, SWITCH, TEXT, parse_number
from plant_io.logs._source import Source
from plant_io.logs._states import LIKE_A_NUMBER, MOST_STATES, state_labels
from workbench.arrays import BoolArray, ByteArray, FloatArray
from workbench.signals import SWITCH_WORDS, Quality
from workbench.wording import listed

_NO_INSTRUMENT_READS = 1e30  # 9.9e37 and 3.4e38 are what meters and floats overflow to
_USUAL_FILLERS = (-9999.0, -99999.0, -999999.0, -999.25, -999.0, -32768.0, 99999.0, 999999.0, 999999999.0)
_RANGE_WORDS = (
    (re.compile(r"(?:plus|\+) ?over|over ?range(?: code| value)?", re.IGNORECASE), Quality.OVER_RANGE),
    (re.compile(r"(?:minus|-) ?over|under ?range(?: code| value)?", re.IGNORECASE), Quality.UNDER_RANGE),
    (
        re.compile(r"(?:bad|error|burnout|missing|no ?data|null)[ _]?(?:value|code|data)?", re.IGNORECASE),
        Quality.BAD,
    ),
)


def failure_codes(source: Source) -> dict[float, Quality]:
    """Numbers that stand for no reading: those given, and those that the lines above the data declare."""
    codes = dict.fromkeys(source.options.bad_codes, Quality.BAD)
    for _, cells in source.header.above:
        parts = [part.strip(" #") for cell in cells for part in re.split("[:=]", cell)]
        for word, text in pairwise(parts):
            code = parse_number(text, source.decided.decimal or "")
            for pattern, quality in _RANGE_WORDS:
                # "Bad values: 3" is a count, not a code.
                if code is not None and abs(code) >= 999 and pattern.fullmatch(word):
                    codes[code] = quality
    return codes


class Tally:
    """What the cells of one tag hold, counted a block at a time."""

    def __init__(self) -> None:
        self.codes = np.zeros(256, np.int64)
        self.words: Counter[int] = Counter()
        """By their number in the reader's vocabulary; -1 for those that it had no room for."""
        self.numbers: set[float] | None = set()
        """The distinct ones, while they are few."""
        self.filled_pairs = 0
        self._ends_filled = False

    def add(self, values: FloatArray, codes: ByteArray) -> None:
        if not len(codes):
            return
        if codes.any():
            self.codes += np.bincount(codes, minlength=256)
            filled = codes != EMPTY
            self.filled_pairs += int(np.count_nonzero(filled[1:] & filled[:-1]))
            words = np.nan_to_num(values[(codes == TEXT) | (codes == SWITCH)], nan=-1).astype(np.int64)
            self.words.update({word - 1: n for word, n in enumerate(np.bincount(words + 1).tolist()) if n})
            values = values[codes == Quality.GOOD] if self.numbers is not None else values
        else:
            self.codes[Quality.GOOD] += len(codes)
            self.filled_pairs += len(codes) - 1
        self.filled_pairs += self._ends_filled and codes[0] != EMPTY
        self._ends_filled = bool(codes[-1] != EMPTY)
        for part in (values[:1000], values[1000:]):
            if self.numbers is not None:
                found = np.unique(part)[: MOST_STATES + 1].tolist()
                self.numbers = (
                    None if len(self.numbers.union(found)) > MOST_STATES else {*self.numbers, *found}
                )

    def add_numbers(self, count: int) -> None:
        """So many plain numbers, once their values no longer matter."""
        self.codes[Quality.GOOD] += count
        self.filled_pairs += count - 1 + self._ends_filled
        self._ends_filled = True

    @property
    def is_dense(self) -> bool:
        """A logged signal fills row after row, so a blank is a gap. A lab value among them stands alone."""
        return bool(self.filled_pairs >= 0.75 * (self.codes[:EMPTY].sum() - self._ends_filled) > 0)


@dataclass(frozen=True)
class Values:
    value: FloatArray
    quality: ByteArray
    present: BoolArray | None
    """Which rows are samples of this tag; None for all."""
    changed: bool


class Meaning:
    """How one tag's cells become readings, decided from all of them."""

    def __init__(
        self,
        name: str,
        tally: Tally,
        vocabulary: Sequence[str],
        failures: dict[float, Quality],
        empty_cells: str | None,
        is_own_tag: bool,
    ) -> None:
        self._failures, counts = failures, tally.codes
        self.remarks: dict[str, None] = {}
        self.states = _states(name, tally, vocabulary, is_own_tag)
        self.why_no_tag = "" if self.states else _why_no_tag(name, tally, is_own_tag)
        words = tally.words.items() if self.why_no_tag else ()
        self.unread_numbers = sum(n for word, n in words if LIKE_A_NUMBER.match(vocabulary[word]))
        """How many cells of a tag that is left out look as if they were meant as readings."""
        # Among numbers, "Off" is a failure of the instrument, not a zero.
        is_digital = bool(counts[SWITCH]) and tally.numbers is not None and tally.numbers <= {0, 1}
        meanings = SWITCH_WORDS if is_digital else {}
        if self.states:
            meanings = {_words.folded(label): code for code, label in enumerate(self.states)}
        elif is_digital:
            self.remarks["states such as on and off were read as 1 and 0"] = None
        self._of_word = {
            word: meanings.get(_words.folded(vocabulary[word])) for word in tally.words if word >= 0
        }
        self._of_number = {n: meanings[f"{n:.0f}"] for n in tally.numbers or ()} if self.states else {}
        self.skips_empty = (empty_cells or ("bad" if tally.is_dense else "skip")) == "skip"

    def settle(self, values: FloatArray, codes: ByteArray, stated: ByteArray | None) -> Values:
        """Changes `values` and `codes` in place. `stated` is what a quality column says."""
        present, changed = None, bool(self.states or codes.any())
        if self._of_number:
            values[codes == Quality.GOOD] = _looked_up(values[codes == Quality.GOOD], self._of_number)
        if codes.any():
            words = np.flatnonzero((codes == TEXT) | (codes == SWITCH))
            values[words] = _looked_up(values[words], self._of_word)
            codes[words[np.isfinite(values[words])]] = Quality.GOOD
            if self.skips_empty and (codes == EMPTY).any():
                present = codes != EMPTY
            codes[codes >= SWITCH] = Quality.BAD
            values[codes != Quality.GOOD] = np.nan
        if stated is not None:
            failed = (stated != Quality.GOOD) & (codes == Quality.GOOD)
            codes[failed], values[failed] = stated[failed], np.nan
        if not self.states:
            self._mark_failures(values, codes)
        return Values(values, codes, present, changed or bool(codes.any()))

    def _mark_failures(self, values: FloatArray, codes: ByteArray) -> None:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        marks = [(values == code, quality) for code, quality in self._failures.items() if low <= code <= high]
        if max(-low, high) >= _NO_INSTRUMENT_READS:
            marks += [(values >= _NO_INSTRUMENT_READS, Quality.OVER_RANGE)]
            marks += [(values <= -_NO_INSTRUMENT_READS, Quality.UNDER_RANGE)]
        for marked, quality in marks:
            values[marked], codes[marked] = np.nan, quality
        for filler in {low, high}.intersection(_USUAL_FILLERS).difference(self._failures):
            remark = f"{filler:.10g} was read as a value; if it stands for a failure, set it as a bad code"
            self.remarks[remark] = None


def _looked_up(keys: FloatArray, table: Mapping[Any, float | None]) -> FloatArray:
    distinct, which = np.unique(keys, return_inverse=True)
    return np.array([table.get(key) for key in distinct.tolist()], np.float64)[which]


def _states(name: str, tally: Tally, vocabulary: Sequence[str], is_own_tag: bool) -> tuple[str, ...]:
    if not tally.codes[TEXT] or -1 in tally.words or tally.numbers is None:
        return ()
    counts = {vocabulary[word]: count for word, count in tally.words.items()}
    if tally.numbers:
        # Grades may be called 92, 95 and Premium. Anywhere else, words among numbers are failures.
        if not _words.names(_words.GRADE, name) or any(number % 1 for number in tally.numbers):
            return ()
        counts |= {f"{number:.0f}": 1 for number in tally.numbers}
    elif tally.codes[Quality.UNDER_RANGE] or tally.codes[Quality.OVER_RANGE]:
        return ()
    return state_labels(name, counts, is_own_tag)


def _why_no_tag(name: str, tally: Tally, is_own_tag: bool) -> str:
    texts, good = tally.codes[TEXT], tally.codes[Quality.GOOD]
    readings = tally.codes[:TEXT].sum()
    if not readings and not texts:
        return "empty"
    is_prose = not is_own_tag and len(tally.words) > 10
    is_comment = not (is_own_tag or good) and _words.names(_words.COMMENT, name)
    return "text" if is_comment or (texts > readings and (is_prose or not good)) else ""


def word_list(words: Counter[str]) -> str:
    return listed([f"{quoted(word)} ×{count:,}" for word, count in words.most_common()], most=4)
