"""Columns that stay in the text they came from, since making a string of each cell takes most of the time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from workbench.arrays import ByteArray, FloatArray, IntArray

_WORTH_COMPARING, _LONGEST_COMPARED = 50, 40


class NumberCell(str):
    """A cell that holds a true number, so that its point is a decimal point whatever is decided."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Cells(Sequence[str]):
    text: str
    codes: ByteArray
    """A byte for each character of `text`."""
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    values: FloatArray
    """Of the cells that are short, plain numbers."""
    marks: int
    """The decimal marks among those."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice | list | np.ndarray):
            return Cells(
                self.text, self.codes, self.starts[index], self.ends[index], self.values[index], self.marks
            )
        return self.text[self.starts[index] : self.ends[index]]

    def __iter__(self) -> Iterator[str]:
        text = self.text
        return iter([text[a:b] for a, b in zip(self.starts.tolist(), self.ends.tolist(), strict=True)])

    def as_codes(self, longest: int) -> ByteArray | None:
        """A row for each cell. None unless they are ASCII and of one length up to `longest`."""
        lengths = self.ends - self.starts
        if not (len(self) and 0 < lengths.min() == lengths.max() <= longest):
            return None
        codes: ByteArray = sliding_window_view(self.codes, lengths[0])[self.starts]
        return None if (codes == ord("?")).any() else codes

    def numbers(self, decimal: str) -> FloatArray:
        """NaN where a cell is anything but a plain number. With no `decimal`, either mark will do."""
        from plant_io.logs._scan import COMMA, POINT, read_numbers

        has_other_mark = self.marks & {".": COMMA, ",": POINT, "": 0}[decimal]
        values = np.full(len(self), np.nan) if has_other_mark else self.values
        if len(rest := np.flatnonzero(np.isnan(values))):
            found, marks = np.empty(len(rest)), (ord(decimal or "."), ord(decimal or ","))
            read_numbers(self.codes, self.starts[rest], self.ends[rest], *marks, found)
            values = values.copy()
            values[rest] = found
        return values


def distinct(cells: Sequence[str]) -> tuple[list[str], NDArray[np.intp]]:
    """The different texts, in the order met, and each cell's place among them."""
    if isinstance(cells, Cells) and len(cells) > _WORTH_COMPARING:
        lengths = cells.ends - cells.starts
        if 0 < (longest := lengths.max()) <= _LONGEST_COMPARED:
            places = np.arange(longest, dtype=np.int32)
            codes = cells.codes.take(cells.starts[:, None] + places, mode="clip") * (
                places < lengths[:, None]
            )
            if not (codes == ord("?")).any():
                # A mode stays the same for hours, so only the start of each run is looked at.
                texts = codes.view(f"S{longest}").ravel()
                starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
                found, which = distinct(list(cells[starts]))
                return found, np.repeat(which, np.diff(starts, append=len(cells)))
    cells = list(cells)
    known = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(known), np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))


@dataclass(frozen=True, eq=False)
class Numbers(Sequence[str]):
    """A column that was never text, or that a format's reader has worked out. NaN is an empty cell."""

    values: FloatArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice | list | np.ndarray):
            return Numbers(self.values[index])
        return "" if np.isnan(value := float(self.values[index])) else NumberCell(value)


class Plain(NamedTuple):
    lines: IntArray
    """Those that hold rows, counted from 0."""
    columns: list[Cells]


def plain_columns(text: str, separator: str, width: int) -> Plain | None:
    """None if the text is not regular enough."""
    from plant_io.logs._scan import find_cells

    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    count = int(np.count_nonzero(codes == ord("\n")))
    # Empty lines take no room in the text, but would in the arrays.
    is_usual = separator.isascii() and separator not in "?0123456789"
    if not (text.endswith("\n") and is_usual) or count * width > 2 * len(text):
        return None
    starts, ends = np.empty((2, width, count), np.int32)
    values, marks, lines = np.empty((width, count)), np.zeros(width, np.uint8), np.empty(count, np.int64)
    rows = find_cells(codes, ord(separator), starts, ends, values, marks, lines)
    if rows < 0:
        return None
    parts = zip(starts[:, :rows], ends[:, :rows], values[:, :rows], marks.tolist(), strict=True)
    return Plain(lines[:rows], [Cells(text, codes, *part) for part in parts])
