"""What a report is made of. All text is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from string import ascii_uppercase
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["body", "verdict", "caution"] = "body"


@dataclass(frozen=True)
class Table:
    """Fits a portrait page up to about eight columns. Floats get five figures; pass text for another form."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Curve:
    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points"] = "line"


@dataclass(frozen=True)
class Chart:
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    clock: bool = False
    """The x values are seconds since 1970, to be shown as times in the project's zone."""


Block = Paragraph | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    appendix: bool = False
    """A list to look things up in, which goes after all the findings."""


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    zone: str
    sections: tuple[Section, ...]

    @property
    def headed(self) -> list[tuple[str, Section]]:
        """Each section with its heading: findings are numbered, and appendices lettered."""
        numbers, letters = count(1), iter(ascii_uppercase)
        return [
            (f"Appendix {next(letters)}. {s.title}" if s.appendix else f"{next(numbers)}. {s.title}", s)
            for s in self.sections
        ]
