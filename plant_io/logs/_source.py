"""An opened file: its cells, its header and how it writes numbers. Logs and plain tables both start here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from plant_io.logs import _words
from plant_io.logs._grid import Block, Extent, Grid, to_block
from plant_io.logs._header import find_header
from plant_io.logs._kinds import Kind, kind_of
from plant_io.logs._notes import Notes, quoted
from plant_io.logs._numbers import NumberReader, decimal_marks, unit_suffix
from plant_io.logs._options import MAX_FILE_BYTES, Column, LogOptions, Undecided
from plant_io.logs._workbook import SheetGrid, is_workbook
from plant_io.logs.formats import KnownGrid, check_format, open_file
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.wording import listed


def open_grid(path: Path, options: LogOptions, notes: Notes, progress: Progress) -> Grid:
    try:
        if not path.is_file():
            raise InputError(
                f"{path}: {'a folder or device, not a file' if path.exists() else 'no such file'}"
            )
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            limit = MAX_FILE_BYTES >> 30
            raise notes.error(
                f"{size / 2**30:.1f} GB; the limit is {limit} GB a file. Export shorter stretches"
            )
        if is_workbook(path):
            check_format(options, notes, "a workbook")
            return SheetGrid(path, replace(options, format="table"), notes)
        if options.sheet is not None:
            raise notes.error(f"this is no workbook, so it has no sheet {quoted(options.sheet)}")
        return open_file(path, options, notes, progress)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def find_column(wanted: Column, names: Sequence[str], headings: Sequence[str] = ()) -> int | None:
    """The index of a column: by exact name, then whatever the case, then by position from 1."""
    if isinstance(wanted, str):
        for spell in (str, lambda text: _words.tidy(text).casefold()):
            for known in (names, headings):
                found = [index for index, name in enumerate(known) if name and spell(name) == spell(wanted)]
                if found:
                    return found[0]
        wanted = int(wanted) if wanted.strip().isdecimal() and len(wanted) < 10 else 0
    return wanted - 1 if 1 <= wanted <= len(names) else None


def _first_rows(grid: Grid, extent: Extent) -> Block:
    rows = [(n, cells) for n, cells in grid.sample if n >= extent.first_row and any(map(str.strip, cells))]
    if grid.sheets:
        rows = [(n, cells[: extent.width]) for n, cells in rows]
    # A total or a footer would pass for one more tag or sample point.
    data = [row for row in rows if Kind.TIME in map(kind_of, row[1])]
    data = data if len(data) > 0.8 * len(rows) else [row for row in rows if not _words.is_total(row[1])]
    return to_block(
        data if len(data) * 2 > len(rows) else rows, extent, grid.decided.separator or "\t", Notes("")
    )


class Source:
    def __init__(self, grid: Grid, notes: Notes) -> None:
        self.grid, self.notes = grid, notes
        options = grid.decided
        self.format = known = grid.recording if isinstance(grid, KnownGrid) else None
        """What a format's own reader says of the file, which leaves nothing of its layout to detect."""
        self.empty_cells = known.empty_cells if known else None
        self.good_codes = known.good_codes if known and options.good_codes is None else options.good_codes
        if isinstance(grid, KnownGrid):
            self.header, self.sample = grid.header, grid.first_rows
        else:
            self.header = find_header(grid.sample, options, notes)
            self.sample = _first_rows(grid, self.header.extent)
        header = self.header
        self.width = header.extent.width
        self.kinds = [Counter(map(kind_of, column)) for column in self.sample.columns]
        self.names, self.units = list(header.names), list(header.units)
        self._suffixes = [self._suffix(column) for column in range(self.width)]
        self.units = [unit or suffix for unit, suffix in zip(self.units, self._suffixes, strict=True)]
        for edits, values in ((options.names, self.names), (options.units, self.units)):
            for column, text in edits:
                values[self.column(column)] = text.strip()
        if repeated := [name for name, count in Counter(self.names).items() if count > 1 or not name]:
            raise notes.error(f"each column needs a name of its own, which {quoted(repeated[0])} is not")
        self._votes = [decimal_marks(column) for column in self.sample.columns]
        self._decimal = options.decimal or self._detect_decimal()
        self.options = replace(
            options,
            header_row=header.header_row,
            units_row=header.units_row,
            first_row=header.extent.first_row,
        )
        self.decided = replace(self.options, decimal="," if self._decimal == "," else ".")
        if known:
            self.decided = replace(self.decided, decimal=options.decimal)

    def column(self, wanted: Column) -> int:
        index = find_column(wanted, self.header.names, self.header.headings)
        if index is None:
            raise self.notes.error(
                f"no column {quoted(str(wanted))}; there are {listed(self.header.names, most=12)}"
            )
        return index

    def holds(self, column: int, *kinds: Kind) -> bool:
        """Whether most of the column's filled cells, in the sample, are of these kinds."""
        counts = self.kinds[column]
        return sum(counts[kind] for kind in kinds) * 2 > counts.total() - counts[Kind.EMPTY]

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"Column {name}" if name == str(column + 1) else f"Column {column + 1} ({name})"

    def _suffix(self, column: int) -> str:
        numbers = [cell for cell in self.sample.columns[column][:60] if kind_of(cell) is Kind.NUMBER]
        suffixes = Counter(map(unit_suffix, numbers))
        return next((suffix for suffix, count in suffixes.items() if count * 2 > len(numbers)), "")

    def _detect_decimal(self) -> str:
        votes = sum(self._votes, Counter[str]())
        separator = self.grid.decided.separator
        if votes["."] or votes[","]:
            return "," if votes[","] > votes["."] else "."
        if self.format:
            return ""  # no controller writes a mark between thousands
        if separator == "," and not votes["?,"]:
            return "."
        if votes["?,"] and (votes["?."] or separator not in (",", ";")):
            column = next(column for column, own in enumerate(self._votes) if own["?,"])
            cells = self.sample.columns[column]
            index = next(index for index, cell in enumerate(cells) if decimal_marks([cell])["?,"])
            raise Undecided(
                f"{self.notes.place(self.sample.rows[index])}: the comma in {quoted(cells[index])} may mark "
                "decimals or thousands",
                "decimal",
                "comma or point",
            )
        if votes["?,"] and separator == ";":
            self.notes.add(
                "Numbers such as 1,234 were read with a decimal comma. If not, set the decimal mark"
            )
            return ","
        return "." if separator == "," or votes["?."] else ""

    def reader(self, column: int) -> NumberReader:
        """A column's own numbers outweigh the file's: sheets put together by hand mix both marks."""
        votes, decimal = self._votes[column], self._decimal
        if self.options.decimal is None and votes["."] != votes[","]:
            decimal = "," if votes[","] > votes["."] else "."
        return NumberReader(decimal, self._suffixes[column], self.options.beyond_limit)

    def report_numbers(self, column: int, reader: NumberReader) -> None:
        if reader.thousands:
            self.notes.add(
                f"{self.label(column)}: the mark in {quoted(reader.thousands)} was read as separating "
                "thousands. If not, set the decimal mark"
            )
        if reader.bracketed:
            self.notes.add(
                f"{self.label(column)}: numbers like {quoted(reader.bracketed)} were read as negative"
            )
        if reader.limits:
            taken = "half the limit" if reader.beyond_limit == "half" else "the limit"
            self.notes.add(
                f"{self.label(column)}: {reader.limits:,} beyond a detection limit, taken as {taken}"
            )
