"""A sheet of a workbook as rows of cells."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from plant_io.logs._cells import NumberCell
from plant_io.logs._grid import SAMPLE_ROWS, Block, Extent, Row, check_width, to_block
from plant_io.logs._kinds import Kind, kind_of
from plant_io.logs._notes import Notes, quoted
from plant_io.logs._options import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, LogOptions
from workbench.progress import Progress
from workbench.wording import listed

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')


def is_workbook(path: Path) -> bool:
    """By content: historians often give text files the name .xls."""
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_OFFICE)


def _check_size(path: Path, notes: Notes) -> None:
    """The reader holds a sheet's whole rectangle in memory, so one stray cell far away can exhaust it."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            raise notes.error("this is an archive inside an archive. Unpack it first")
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise notes.error(f"unpacks to over {MAX_WORKBOOK_BYTES >> 30} GB, the limit. Save it as CSV")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    match = _DIMENSION.search(sheet.read(4096))
                columns = sum((c - 64) * 26**i for i, c in enumerate(match[1][::-1])) if match else 0
                if match and columns * int(match[2]) > MAX_SHEET_CELLS:
                    raise notes.error(
                        f"a sheet reaches to cell {match[1].decode()}{int(match[2])}; the limit is "
                        f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it as CSV"
                    )


def _text(value: object) -> str:
    if isinstance(value, float):
        # 15 digits, as a spreadsheet shows: a formula's 915.8000000000001 is 915.8.
        return NumberCell(f"{value:.0f}" if 1e15 <= abs(value) < 1e19 else f"{value:.15g}")
    if isinstance(value, datetime):
        # Dates are stored as fractions of a day, so they come back a little off.
        near = value + timedelta(microseconds=500) if value.year < 9999 else value
        return near.isoformat(" ", "milliseconds").removesuffix(".000")
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.end is not None:
        for number, values in enumerate(sheet.iter_rows(), 1):
            # The reader keeps empty rows above the table, but leaves out empty columns to its left.
            yield number, [""] * (sheet.end[1] + 1 - len(values)) + [_text(value) for value in values]


def _data_cells(sheet: CalamineSheet) -> int:
    rows = islice(_rows(sheet), 60)
    return sum(kind_of(cell) in (Kind.NUMBER, Kind.TIME) for _, cells in rows for cell in cells[:100])


class SheetGrid:
    def __init__(self, path: Path, options: LogOptions, notes: Notes) -> None:
        self._notes = notes
        for name in ("encoding", "separator"):
            if getattr(options, name) is not None:
                raise notes.error(f"a workbook has no {name}, so none can be set")
        try:
            _check_size(path, notes)
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
                self._sheet = self._choose(book, options.sheet)
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise notes.error(f"the workbook is damaged or has a password ({error})") from error
        check_width(self._sheet.width, 1, notes)
        self.sample = list(
            islice(_rows(self._sheet), max(60, min(SAMPLE_ROWS, 60_000 // (self._sheet.width + 1))))
        )
        if not self.sample:
            raise notes.error(f"sheet {quoted(self._sheet.name)} is empty")
        self.decided = replace(options, sheet=self._sheet.name)

    def _choose(self, book: CalamineWorkbook, wanted: str | None) -> CalamineSheet:
        found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = tuple(sheet.name for sheet in found)
        if wanted is not None:
            by_number = {str(number): name for number, name in enumerate(self.sheets, 1)}
            name = {**by_number, **{name.casefold(): name for name in self.sheets}}.get(wanted.casefold())
            if name is None:
                raise self._notes.error(f"no sheet named {quoted(wanted)}; there are {listed(self.sheets)}")
            return book.get_sheet_by_name(name)
        visible = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible] or self.sheets
        if not visible:
            raise self._notes.error("the workbook has no sheet of cells")
        scores = {
            name: _data_cells(book.get_sheet_by_name(name)) for name in visible[:20] if len(visible) > 1
        }
        chosen = next((name for name in scores if scores[name] * 2 >= max(scores.values())), visible[0])
        if others := [quoted(name) for name in visible if name != chosen and scores.get(name, 1)]:
            self._notes.add(f"Only sheet {quoted(chosen)} was read, not {listed(others)}")
        return book.get_sheet_by_name(chosen)

    def blocks(self, extent: Extent, progress: Progress, whole: bool = True) -> Iterator[Block]:
        rows = islice(_rows(self._sheet), extent.first_row - 1, None)
        while some := list(islice(rows, max(100, 50_000 // extent.width))):
            # In a sheet nothing can shift, so a note beside the table does not spoil its row.
            beside = [number for number, cells in some if any(cells[extent.width :])]
            self._notes.rows("had cells to the right of the table, which were left out", beside)
            yield to_block(((n, cells[: extent.width]) for n, cells in some), extent, "\t", self._notes)
            progress(some[-1][0] / (self._sheet.total_height + 1), f"Reading row {some[-1][0]:,}")
