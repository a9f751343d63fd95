"""A log that has been read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from plant_io.logs import _words
from plant_io.logs._notes import quoted
from plant_io.logs._options import Column, LogOptions
from plant_io.logs._pieces import Piece, in_portions, whole_series
from plant_io.logs._source import find_column
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.signals import Series, TagInfo, TimeBase
from workbench.wording import listed


@dataclass(frozen=True)
class LogColumn:
    name: str
    heading: str
    unit: str
    role: str
    """time, offset, value, tag, group, quality, unit, description, arrival, skipped or unused."""
    tag: str = ""
    """The tag that this column became, if exactly one."""


@dataclass(frozen=True, eq=False)
class Log:
    """The samples of a long log wait in a temporary file until they are asked for."""

    source: str
    """The file's name, for messages."""
    tags: tuple[TagInfo, ...]
    warnings: tuple[str, ...]
    """What was skipped or assumed, and why."""
    decided: LogOptions
    """The options with everything that was detected filled in."""
    columns: tuple[LogColumn, ...]
    _pieces: Mapping[str, Sequence[Piece]] = field(repr=False)
    _place: str = field(default="", repr=False)
    """The one well, unit or device that a column says every row is from."""
    notes: tuple[str, ...] = ()
    """Routine decisions that need no checking, such as leaving out a row number."""

    @property
    def time_base(self) -> TimeBase:
        return self.tags[0].time_base

    def tag(self, wanted: Column) -> TagInfo:
        """A tag by its name, its column's heading, or that column's position in the file, from 1."""
        names = [tag.name for tag in self.tags]
        index = find_column(wanted, names)
        if (
            index is not None
            and _words.tidy(names[index]).casefold() == _words.tidy(str(wanted)).casefold()
            and isinstance(wanted, str)
        ):
            return self.tags[index]
        index = find_column(wanted, [c.name for c in self.columns], [c.heading for c in self.columns])
        if index is not None and self.columns[index].tag:
            return self.tags[names.index(self.columns[index].tag)]
        cause = f"no tag {quoted(str(wanted))}"
        if index is not None:
            cause = f"column {wanted} is not a tag (it was taken as: {self.columns[index].role})"
        raise InputError(f"{self.source}: {cause}; the tags are {listed(names, most=12)}")

    def _pieces_of(self, wanted: Column) -> Sequence[Piece]:
        return self._pieces.get(wanted) or self._pieces[self.tag(wanted).name]  # type: ignore[arg-type]

    def series(self, wanted: Column) -> Series:
        return whole_series(self._pieces_of(wanted))

    def pieces(self, wanted: Column) -> Iterator[Series]:
        """What `series` gives, a part at a time, for work on more than fits in memory."""
        return in_portions(self._pieces_of(wanted))

    def count(self, wanted: Column) -> tuple[int, int]:
        """How many samples a tag has, and how many of those are bad."""
        pieces = self._pieces_of(wanted)
        return sum(piece.time.count for piece in pieces), sum(piece.bad for piece in pieces)

    def items(self) -> list[tuple[TagInfo, Series]]:
        return [(tag, self.series(tag.name)) for tag in self.tags]

    def arrival(self, wanted: Column) -> FloatArray | None:
        """When each sample of the tag became known (NaN where not given), if a lab sheet says so."""
        pieces = self._pieces_of(wanted)
        return np.concatenate([p.arrivals() for p in pieces]) if any(p.arrival for p in pieces) else None
