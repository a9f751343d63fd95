"""Cells to numbers: decimal marks, thousands, status words and detection limits."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from plant_io.logs import _words
from plant_io.logs._cells import Cells, NumberCell, Numbers, distinct
from plant_io.logs._options import BeyondLimit
from workbench.arrays import ByteArray, FloatArray
from workbench.signals import SWITCH_WORDS, Quality

# What a cell is while a file is read, beside the Quality codes. Which it becomes depends on its whole column.
SWITCH = 253
TEXT = 254
EMPTY = 255

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,. '])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_IEC_LITERAL = re.compile(r"16#[0-9A-Fa-f][0-9A-Fa-f_]*|2#[01][01_]*")
_SUFFIXED = re.compile(r"([+-]?[\d.,]+) ?(\D.{0,15})")
_DRESSED = re.compile(  # (1.5), 1.5-, - 1.5, and what keeps a spreadsheet from touching a cell
    r"\((?P<negative>\d+[.,][\d.,]+)\)|(?P<trailing>\d[\d.,]*)-|(?P<sign>[+-]) +(?P<spaced>\d[\d.,]*)"
    r"|'(?P<marked>-?\d[\d.,]*)|=\"(?P<formula>-?\d[\d.,]*)\""
)
_MOST_WORDS = 2_000


def _tidy(cell: str) -> str:
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)).strip()
    if match := _DRESSED.fullmatch(text):
        sign = match["sign"] or "-" * bool(match["negative"] or match["trailing"])
        return sign + match[match.lastgroup or 0]
    return text


def parse_number(cell: str, decimal: str = "") -> float | None:
    """`decimal` matters only for a cell like 1,234; if it is "", that cell's mark is a decimal mark."""
    if isinstance(cell, NumberCell):
        return float(cell)
    text = _tidy(cell)
    if len(text) > 100:
        return None
    if _PLAIN.fullmatch(text) and not _read_as_thousands(text, decimal):
        return float(text.replace(",", ".").lower().replace("d", "e")) if _is_number(text) else None
    if _IEC_LITERAL.fullmatch(text):
        base, digits = text.replace("_", "").split("#")
        return float(int(digits, int(base)))
    if match := _GROUPED.fullmatch(text):
        groups = match[1].split(match[2])
        # Groups of two are the Indian way, with commas; with points they would be a version or an address.
        if match[2] == "," or all(len(group) == 3 for group in groups[1:]):
            return float(f"{''.join(groups)}.{match[4] or 0}")
    return None


def _is_number(text: str) -> bool:
    """Fortran writes 1.5D+03, but 10D101 is a drum."""
    return "d" not in text.lower() or bool(re.search("[dD][+-]", text))


def _read_as_thousands(text: str, decimal: str) -> bool:
    return bool(decimal and (match := _EITHER_WAY.fullmatch(text)) and match[1] != decimal)


def decimal_marks(cells: Iterable[str]) -> Counter[str]:
    """Votes for "." and ","; cells that could be read either way are counted under "?." and "?,"."""
    votes: Counter[str] = Counter()
    for cell in cells:
        text = _tidy(cell).lstrip("<>= ")
        if isinstance(cell, NumberCell) or ("." not in text and "," not in text):
            continue
        if match := _EITHER_WAY.fullmatch(text):
            votes[f"?{match[1]}"] += 1
        elif _PLAIN.fullmatch(text):
            votes["," if "," in text else "."] += 1
        elif (match := _GROUPED.fullmatch(text)) and parse_number(text) is not None:
            votes[match[3] or ("." if match[2] == "," else ",")] += 1
    return votes


def unit_suffix(cell: str) -> str:
    """The unit of a cell like `12.5 %`, or ""."""
    match = _SUFFIXED.fullmatch(cell.strip())
    return match[2] if match and match[2] != "-" and _words.is_unit(match[2]) else ""


@dataclass
class NumberReader:
    """Reads one column, a block at a time, and remembers the words it met."""

    decimal: str = ""
    suffix: str = ""
    beyond_limit: BeyondLimit = "bad"
    words: Counter[str] = field(default_factory=Counter)
    limits: int = 0
    thousands: str = ""
    """The first cell like 1,234 that was read as thousands."""
    bracketed: str = ""
    """The first cell like (1.5), which was read as negative."""
    vocabulary: dict[str, int] | None = None
    """If given, it numbers the texts met, and that number is the value of a TEXT or SWITCH cell."""
    _meanings: dict[str, tuple[float, int]] = field(default_factory=dict)

    def read(self, cells: Sequence[str]) -> tuple[FloatArray, ByteArray]:
        if isinstance(cells, Numbers):
            kinds = (np.isnan(cells.values) * EMPTY + np.isinf(cells.values)).astype(np.uint8)
            return np.where(kinds, np.nan, cells.values), kinds
        if isinstance(cells, Cells):
            numbers = cells.numbers(self.decimal)
            kinds = np.zeros(len(cells), np.uint8)
            if (unread := np.isnan(numbers)).any():
                kinds[cells.starts == cells.ends] = EMPTY
                odd = np.flatnonzero(unread & (kinds == 0))
                texts, which = distinct(cells[odd])
                found, meanings = self._read_each(texts, np.bincount(which).tolist())
                numbers[odd], kinds[odd] = found[which], meanings[which]
            return numbers, kinds
        return self._read_each(cells, repeat(1))

    def _read_each(self, cells: Sequence[str], counts: Iterable[int]) -> tuple[FloatArray, ByteArray]:
        """`counts` says how many cells each of these stands for."""
        plain = self._read_plain(cells)
        if plain is not None:
            return plain, np.zeros(len(cells), np.uint8)
        value: float | None
        values, codes = [], np.zeros(len(cells), np.uint8)
        for index, (cell, count) in enumerate(zip(cells, counts, strict=False)):
            if cell in self._meanings:
                value, codes[index] = self._meanings[cell]
                self.words[cell] += count
            elif (value := self._read_usual(cell)) is None:
                value, codes[index] = meaning = self._read_odd(cell, count)
                if cell in self.words:
                    self._meanings[cell] = meaning
            values.append(value)
        return np.array(values, np.float64), codes

    def _read_plain(self, cells: Sequence[str]) -> FloatArray | None:
        """A block of nothing but ordinary numbers, at C speed."""
        joined = "\n".join(cells)
        if "_" in joined or (self.decimal == "," and "." in joined):
            return None
        if self.decimal != "." and "," in joined:
            cells = joined.replace(",", ".").split("\n") if joined.count("\n") < len(cells) else cells
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _read_usual(self, cell: str) -> float | None:
        if not cell or "_" in cell or (self.decimal == "," and "." in cell):
            return None
        try:
            value = float(cell if self.decimal == "." else cell.replace(",", "."))
        except ValueError:
            return None
        return value if math.isfinite(value) else None

    def _read_odd(self, cell: str, count: int) -> tuple[float, int]:
        text = cell if isinstance(cell, NumberCell) else cell.strip().removesuffix(self.suffix).strip()
        if not text:
            return math.nan, EMPTY
        value = parse_number(text, self.decimal)
        if value is not None and math.isfinite(value):
            if not (self.thousands or isinstance(cell, NumberCell)) and _read_as_thousands(
                text, self.decimal
            ):
                self.thousands = text
            self.bracketed = self.bracketed or text * text.startswith("(")
            return value, Quality.GOOD
        limit = parse_number(text.lstrip("<>≤≥= "), self.decimal) if text[0] in "<>≤≥" else None
        below = text[0] in "<≤"
        if limit is not None and self.beyond_limit != "bad":
            self.limits += count
            return limit / 2 if below and self.beyond_limit == "half" else limit, Quality.GOOD
        if len(self.words) < _MOST_WORDS or text in self.words:
            self.words[text] += count
        if limit is not None:
            return math.nan, Quality.UNDER_RANGE if below else Quality.OVER_RANGE
        is_switch = text.casefold() in SWITCH_WORDS
        if not is_switch and len(text) < 200 and _words.FAILURE.fullmatch(text):
            return math.nan, Quality.BAD
        value = SWITCH_WORDS.get(text.casefold(), math.nan)
        if self.vocabulary is not None and (is_switch or text in self.words):
            value = self.vocabulary.setdefault(text, len(self.vocabulary))
        return value, SWITCH if is_switch else TEXT
