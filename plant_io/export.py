"""Writing tables for spreadsheets, row by row, so that text stays text and memory stays flat."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from plant_io.files import replacing
from workbench.errors import InputError

__all__ = ["EXPORT_SUFFIXES", "spreadsheet_safe", "write_table"]

EXPORT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")

_Rows = Iterable[Sequence[object]]


class Sheet(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: _Rows


def spreadsheet_safe(text: str) -> str:
    """`text`, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    """Undoes `spreadsheet_safe`, so that an export reads back with the names it was given."""
    return text[1:] if text.startswith("'") and spreadsheet_safe(text[1:]) == text else text


def write_table(path: str | Path, headers: Sequence[str], rows: _Rows) -> None:
    """Write CSV, tab-separated text or xlsx, as the suffix says.

    Cells are text, numbers, datetimes or None; NaN is left empty. A CSV keeps a datetime's offset, a
    workbook holds its clock time. A file of that name is replaced only once the new one is whole.
    """
    write_sheets(path, [Sheet("", headers, rows)])


def write_sheets(path: str | Path, sheets: Sequence[Sheet]) -> None:
    """As `write_table`, with several tables. A text file holds the first alone."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in EXPORT_SUFFIXES:
        raise InputError(f"{target}: the name must end in one of {', '.join(EXPORT_SUFFIXES)}")
    with replacing(target) as partial:
        if suffix == ".xlsx":
            _write_workbook(partial, target.name, sheets)
        else:
            _write_text(
                partial, "," if suffix == ".csv" else "\t", chain([sheets[0].headers], sheets[0].rows)
            )


def _write_text(path: Path, separator: str, rows: _Rows) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(map(_text_cell, row) for row in rows)


def _text_cell(value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, datetime):
        return value
    if isinstance(value, Real):
        return value if math.isfinite(value) else None
    return spreadsheet_safe(str(value))


def _write_workbook(path: Path, name: str, sheets: Sequence[Sheet]) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        clock = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for title, headers, rows in sheets:
            sheet = book.add_worksheet(title or None)
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(chain([headers], rows)):
                if number >= _SHEET_ROWS or len(row) > _SHEET_COLUMNS:
                    raise InputError(
                        f"{name}: a sheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns at most. "
                        "Export to CSV, or export less"
                    )
                if number == 0 and row:
                    sheet.set_column(0, len(row) - 1, 20)
                for column, value in enumerate(row):
                    if isinstance(value, Real):
                        if math.isfinite(value):
                            sheet.write_number(number, column, float(value))
                    elif isinstance(value, datetime):
                        sheet.write_datetime(number, column, value, clock)
                    elif value is not None:
                        sheet.write_string(number, column, str(value), bold if number == 0 else None)
