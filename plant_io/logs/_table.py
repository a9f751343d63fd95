"""Tables that are not logs: regimes, tag lists, a block pasted from a spreadsheet."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from plant_io.export import unguarded
from plant_io.logs import _words
from plant_io.logs._archive import unpacked
from plant_io.logs._grid import Grid, TextGrid
from plant_io.logs._notes import Notes, quoted
from plant_io.logs._options import MAX_TABLE_CELLS, Column, LogOptions
from plant_io.logs._source import Source, find_column, open_grid
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.wording import listed


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    """The file's name, for messages."""
    names: tuple[str, ...]
    """Distinct and without units; a column that has no name is called by its position."""
    units: tuple[str, ...]
    headings: tuple[str, ...]
    """As written in the file."""
    cells: tuple[tuple[str, ...], ...]
    """Row by row, trimmed."""
    row_numbers: tuple[int, ...]
    """Each row's number in the file."""
    warnings: tuple[str, ...]
    decided: LogOptions
    _numbers: tuple[FloatArray, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    def index(self, column: Column) -> int:
        """Where in `names` a column is, given its name or its position from 1."""
        index = find_column(column, self.names, self.headings)
        if index is None:
            raise InputError(
                f"{self.source}: no column {quoted(str(column))}; there are {listed(self.names, most=12)}"
            )
        return index

    def texts(self, column: Column) -> tuple[str, ...]:
        index = self.index(column)
        return tuple(row[index] for row in self.cells)

    def numbers(self, column: Column, *, strict: bool = False) -> FloatArray:
        """NaN where a cell is empty or no number. With `strict`, the latter is refused by row and column."""
        index = self.index(column)
        values = self._numbers[index].copy()
        for row in np.flatnonzero(np.isnan(values)) if strict else ():
            if text := self.cells[row][index]:
                place = f"{self.source}, row {self.row_numbers[row]}, column {self.names[index]}"
                raise InputError(f"{place}: {quoted(text)} is not a number")
        return values


def read_table(
    path: str | Path,
    options: LogOptions | None = None,
    progress: Progress = no_progress,
    *,
    keep_summaries: bool = False,
) -> Table:
    """Read a CSV, text or workbook table, with the same detection as for a log.

    Last rows named like Total or Mean are skipped and reported, unless `keep_summaries` is given.
    """
    with unpacked(Path(path), options or LogOptions(), progress) as contents:
        if len(contents.files) > 1:
            raise InputError(f"{Path(path).name} holds several files; unpack the one that is wanted")
        ((file, name),) = contents.files.items()
        notes = Notes(name)
        source = Source(open_grid(file, replace(contents.options, format="table"), notes, progress), notes)
        return table_of(source, progress, keep_summaries)


def parse_table(text: str, options: LogOptions | None = None) -> Table:
    """Read pasted text. `decided.header_row` is 0 if it had no names."""
    notes = Notes("The pasted text")
    if not text.strip():
        raise InputError("There is nothing to paste")
    grid: Grid = TextGrid.of_text(text, options or LogOptions(), notes)
    return table_of(Source(grid, notes), no_progress)


def table_of(source: Source, progress: Progress, keep_summaries: bool = False) -> Table:
    notes, rows = source.notes, []
    for block in source.grid.blocks(source.header.extent, progress):
        rows += [(number, block.cells(index)) for index, number in enumerate(block.rows.tolist())]
        if len(rows) * source.width > MAX_TABLE_CELLS:
            raise notes.error(f"over {MAX_TABLE_CELLS:,} cells, the limit for a table. Import it as a log")
    rows = [(number, cells) for number, cells in rows if not cells[0].startswith("```")]
    # Min and Max may well be the names of cases, so only what follows other rows is a summary.
    while rows and not keep_summaries and _words.is_total(rows[-1][1]) and not _words.is_total(rows[0][1]):
        number, cells = rows.pop()
        notes.rows("skipped: a summary of the others", [number], " ".join(cells))
    if not rows:
        raise notes.error("; ".join(("there are no rows of data", *notes.row_lines())))
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    numbers = []
    for column, cells_down in enumerate(columns):
        reader = source.reader(column)
        values, codes = reader.read(cells_down)
        numbers.append(np.where(codes == 0, values, np.nan))
        source.report_numbers(column, reader)
    return Table(
        notes.file_name,
        tuple(source.names),
        tuple(source.units),
        source.header.headings,
        tuple(tuple(unguarded(cell.strip()) for cell in cells) for _, cells in rows),
        tuple(number for number, _ in rows),
        notes.lines(),
        source.decided,
        tuple(numbers),
    )
