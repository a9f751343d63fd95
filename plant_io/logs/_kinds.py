"""What a single cell looks like."""

from enum import Enum, auto
from functools import lru_cache

from plant_io.logs import _words
from plant_io.logs._numbers import parse_number, unit_suffix
from plant_io.logs._stamps import shape_of
from workbench.signals import SWITCH_WORDS


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    TIME = auto()
    STATUS = auto()  # stands in for a number: Bad, <0.01, ON
    TEXT = auto()


_ZEROS = str.maketrans("23456789", "1" * 8)


def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    return Kind.TEXT if len(cell) > 100 else _kind(cell if "#" in cell else cell.translate(_ZEROS))


@lru_cache(maxsize=16_384)
def _kind(text: str) -> Kind:
    if not text:
        return Kind.EMPTY
    if parse_number(text) is not None:
        return Kind.NUMBER
    if shape_of(text):
        return Kind.TIME
    if suffix := unit_suffix(text):
        # 101A is a name; 12.5A and 101 A are readings.
        return Kind.TEXT if text.isalnum() and len(suffix) == 1 else Kind.NUMBER
    is_limit = text[0] in "<>≤≥" and parse_number(text.lstrip("<>≤≥= ")) is not None
    if is_limit or text.casefold() in SWITCH_WORDS or _words.FAILURE.fullmatch(text):
        return Kind.STATUS
    return Kind.TEXT
