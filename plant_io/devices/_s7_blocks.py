"""The members of data blocks as tags, at the offsets that standard (not optimised) access gives them."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path

from plant_io.devices._checks import MOST_POINTS
from plant_io.devices._model import Point
from plant_io.devices._s7 import S7_TYPES, S7Place, s7_type
from plant_io.devices._s7_source import Array, Block, Declared, Named, Struct, parse_source, type_key
from workbench.errors import InputError
from workbench.progress import no_progress

_NUMBERS = {*map(str.upper, S7_TYPES), "USINT", "WORD", "DWORD", "LWORD", "TIME"}
# What is not read, with its size in bytes.
_OTHERS = {
    "CHAR": 1,
    **dict.fromkeys(("WCHAR", "DATE", "S5TIME"), 2),
    **dict.fromkeys(("TOD", "TIME_OF_DAY"), 4),
    **dict.fromkeys(("DT", "DATE_AND_TIME", "LDT", "LTIME", "LTOD", "LTIME_OF_DAY"), 8),
    "DTL": 12,
}
_SOURCE_SUFFIXES = (".db", ".scl", ".awl", ".udt")
_LONGEST_FILE = 20_000_000
_LONGEST_BLOCK = 65_536
_DEEPEST = 60


class NumbersNeeded(InputError):
    """A source names its blocks, but a controller is asked for them by number."""

    def __init__(self, file_name: str, names: list[str]) -> None:
        super().__init__(f"{file_name} does not hold the block's number. Give it for {', '.join(names)}")
        self.names = names


class _Unknown(Exception):
    """From here on, the offsets cannot be told."""


def source_text(path: Path) -> str | None:
    """None if the file is something other than a source, such as a table."""
    from plant_io.logs import Notes, detect_encoding

    is_named_so = path.suffix.lower() in _SOURCE_SUFFIXES
    if not (is_named_so or path.suffix.lower() == ".txt"):
        return None
    try:
        if path.stat().st_size > _LONGEST_FILE:
            raise InputError(f"{path.name} is too large for a list of tags")
        text = path.read_bytes().decode(detect_encoding(path, Notes(path.name), no_progress), "replace")
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror or error}") from error
    return text if is_named_so or re.search(r"\bEND_DATA_BLOCK\b", text, re.IGNORECASE) else None


def block_points(text: str, file_name: str, numbers: Mapping[str, int]) -> tuple[list[Point], list[str]]:
    """The tags and the warnings. Once any number is given, a block that has none is left out."""
    source = parse_source(text, file_name)
    if not source.blocks:
        raise InputError(
            f"{file_name} holds no DATA_BLOCK. Use 'Generate source from blocks' on a data block"
        )
    warnings = [
        f"{block.name} is optimised, so its members have no addresses. Untick 'Optimized block access' in "
        "its attributes, or have the program copy the values to a block without it."
        for block in source.blocks
        if block.optimised
    ]
    blocks = [block for block in source.blocks if not block.optimised]
    if not numbers and (names := [block.name for block in blocks if block.number is None]):
        raise NumbersNeeded(file_name, names)
    points: list[Point] = []
    taken: dict[int, str] = {}
    for block in blocks:
        if (number := numbers.get(block.name, block.number)) is None:
            warnings.append(f"{block.name} was given no number, and is left out.")
            continue
        if number in taken:
            raise InputError(f"{file_name}: {taken[number]} and {block.name} cannot both be DB{number}")
        taken[number] = block.name
        layout = _Layout(block, number, source.types)
        points += layout.points
        warnings += layout.warnings
        if len(points) > MOST_POINTS:
            raise InputError(f"{file_name} holds more than the {MOST_POINTS:,} tags that a device can have")
    if not points:
        raise InputError(
            f"{file_name}: {warnings[0].rstrip('.') if warnings else 'its blocks hold no numbers'}"
        )
    last = points[-1]
    check = (
        f"The offsets are worked out from the source. Compare one with the block: {last.name} is {last.node}."
    )
    return points, [check, *warnings]


class _Layout:
    """Bits are packed, bytes start on a byte, all else on an even byte. Arrays and structures end on one."""

    def __init__(self, block: Block, number: int, types: Mapping[str, Declared]) -> None:
        self._number, self._types = number, types
        self._bit, self._after_odd_string = 0, False
        self._skipped: list[str] = []
        self.points: list[Point] = []
        self.warnings: list[str] = []
        try:
            self._lay(block.name, block.type, "", 0)
        except _Unknown as why:
            self.warnings.append(f"{why}. It is left out, with all that follows it in {block.name}.")
        if self._skipped:
            self.warnings.append(
                f"Texts, dates and timers are left out: {len(self._skipped)}, {self._skipped[0]} among them."
            )

    def _align(self, bits: int) -> None:
        self._bit += -self._bit % bits
        self._after_odd_string = False

    def _lay(self, name: str, declared: Declared, comment: str, depth: int) -> None:
        if depth > _DEEPEST:
            raise _Unknown(f"{name[:60]} has a type that contains itself")
        if self._bit >= 8 * _LONGEST_BLOCK:
            raise _Unknown(f"{name} lies past the 64 KB that a block with standard access can hold")
        if isinstance(declared, Named):
            self._lay_named(name, declared, comment, depth)
            return
        self._align(16)
        if isinstance(declared, Struct):
            if not declared.members:
                raise _Unknown(f"{name} is an empty structure")
            for member in declared.members:
                self._lay(f"{name}.{member.name}", member.type, member.comment or comment, depth + 1)
        else:
            self._lay_array(name, declared, comment, depth)
        self._align(16)

    def _lay_array(self, name: str, array: Array, comment: str, depth: int) -> None:
        if math.prod(map(len, array.bounds)) > 8 * _LONGEST_BLOCK:
            raise _Unknown(f"{name} is larger than a block with standard access can be")
        for count, index in enumerate(itertools.product(*array.bounds)):
            element = f"{name}[{','.join(map(str, index))}]"
            if count and not count % len(array.bounds[-1]) and self._bit % 16 and not self._after_odd_string:
                raise _Unknown(f"{element} starts a row of bits or bytes, whose padding is not certain")
            self._lay(element, array.of, comment, depth + 1)

    def _lay_named(self, name: str, named: Named, comment: str, depth: int) -> None:
        kind = named.name.upper()
        if kind in _NUMBERS:
            size, held = S7_TYPES[s7_type(kind) or ""]
        elif kind in ("STRING", "WSTRING"):
            size = (2 + (254 if named.length is None else named.length)) * (1 + (kind == "WSTRING"))
        elif kind in _OTHERS:
            size = _OTHERS[kind]
        elif own := self._types.get(type_key(kind)):
            self._lay(name, own, comment, depth + 1)
            return
        else:
            raise _Unknown(
                f"{name} is of the type {named.name}, which the file does not lay out (for a PLC data type, "
                "generate the source with its dependent blocks)"
            )
        if size < 2 and self._after_odd_string:
            raise _Unknown(f"{name} follows a string of odd length, whose padding is not certain")
        self._align(min(8 * size, 16) or 1)
        if kind in _NUMBERS:
            place = S7Place("DB", self._number, *divmod(self._bit, 8), size, held)
            unit = "ms" if kind == "TIME" else ""
            self.points.append(Point(name, type=held, node=place.address, unit=unit, description=comment))
        else:
            self._skipped.append(name)
        self._bit += 8 * size or 1
        self._after_odd_string = size > 1 and size % 2 == 1
