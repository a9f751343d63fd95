"""CSV exports of TwinCAT Scope: facts per channel, then times in ms with one or more channels each."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from plant_io.logs._cells import Numbers
from plant_io.logs._grid import Block, Extent, to_block
from plant_io.logs._numbers import parse_number
from plant_io.logs.formats._recording import Field, File, Recording, numbers_of, with_column
from workbench.progress import Progress
from workbench.wording import listed

TITLE = "TwinCAT Scope export"

_YEAR_1601_TO_1970 = 11_644_473_600
_START = r"Starttime\sof\sexport|StartRecord"
_A_FILE_TIME = 1e17  # 100 ns steps since 1601, in UTC


def read(file: File) -> Recording | None:
    found = file.find(r'"?Name"?([\t;,: |])', 6)
    if not (found and file.find(rf'[ "]*(?:{_START}|SampleTime\[ms\])', 40)):
        return None
    separator = found[1][1]
    lines = [_bare(line, separator) for line in file.head]
    first = next((n for n, line in enumerate(lines) if _is_data(_cells(line, separator))), len(lines))
    named = [n for n, line in enumerate(lines[:first]) if line.startswith(f"Name{separator}")]
    if not named or first == len(lines):
        raise file.notes.error(f"this {TITLE} holds no samples")
    facts = {cells[0]: cells for line in lines[named[-1] + 1 : first] if (cells := line.split(separator))}
    fields = _fields(lines[named[-1]], facts, separator, file)
    times = [column for column, field in enumerate(fields) if field.role == "time"]
    start = file.find(rf"\W*(?:{_START})\W+(\d{{18}})\b", 12)
    is_absolute = (parse_number(_cells(lines[first], separator)[0]) or 0) > _A_FILE_TIME
    zero = (int(start[1][1]) - _YEAR_1601_TO_1970 * 10**7) / 1e7 if start else 0.0
    grid = file.grid(separator)
    if not (start or is_absolute or file.options.start):
        file.notes.add(
            "The export gives no start that can be read, so time is elapsed. Set the start to date it"
        )

    def split(progress: Progress, whole: bool) -> Iterator[Block]:
        if separator != " ":
            yield from grid.blocks(Extent(first + 1, len(fields)), progress, whole)
            return
        for some in grid.lines(progress):
            rows = ((number, _cells(line, separator)) for number, line in some if number > first)
            yield to_block(rows, Extent(first + 1, len(fields)), "\t", file.notes)

    def blocks(progress: Progress, whole: bool) -> Iterator[Block]:
        for block in split(progress, whole):
            if len(block.rows) and block.columns[0][-1].strip() == "EOF":
                block = block.only(range(len(block.rows) - 1))
            for column in times:
                read = numbers_of(block.columns[column])
                seconds = np.round(read / 1e7 - _YEAR_1601_TO_1970, 5) if is_absolute else zero + read / 1000
                block = with_column(block, column, Numbers(seconds))
            yield block

    form = "epoch-s" if start or is_absolute else "seconds"
    # Slower channels end sooner, or leave their cells empty between samples.
    return Recording(fields, blocks, form, grid.sample, separator, named[-1] + 1, empty_cells="skip")  # type: ignore[arg-type]


def _bare(line: str, separator: str) -> str:
    """Without the quotes and padding that a spreadsheet adds."""
    cells = (cell.strip().strip('"') for cell in line.split(separator))
    return separator.join(cells).rstrip(separator)


def _cells(line: str, separator: str) -> list[str]:
    return line.split(separator.strip(" ") or None)


def _is_data(cells: Sequence[str]) -> bool:
    numbers = [parse_number(cell) is not None for cell in cells if cell.strip()]
    return len(numbers) > 1 and numbers[0] and sum(numbers) * 2 > len(numbers)


def _fields(line: str, facts: dict[str, list[str]], separator: str, file: File) -> list[Field]:
    """Each row of facts repeats its own name above every column of times."""
    names = line.split(separator)
    shape = facts.get("Data-Type") or facts.get("Port") or facts.get("SampleTime[ms]")
    if shape and len(shape) != len(names):
        # A name holds the separator. Where each channel has its own time, it is all up to the next.
        groups = [group.removesuffix(separator) for group in line.split(f"Name{separator}")[1:]]
        symbols = facts.get("SymbolName", [])
        if 2 * len(groups) == len(shape):
            names = [part for group in groups for part in ("Name", group)]
        elif len(symbols) == len(shape):
            names = ["Name" if symbol == symbols[0] else symbol for symbol in symbols]
        else:
            raise file.notes.error("the names hold the separator. Export again with tabs between the cells")

    def fact(key: str, column: int) -> str:
        cells = facts.get(key, [])
        is_aligned = all(cell == key for cell, name in zip(cells, names, strict=False) if name == "Name")
        return cells[column].strip() if is_aligned and column < len(cells) <= len(names) else ""

    fields, scaled = [], []
    for column, name in enumerate(names):
        if name == "Name":
            fields.append(Field("time", "Time"))
            continue
        unit = re.sub(r"\s*\([\w ]*\)$", "", fact("Unit", column))  # V (Voltage), or (None)
        fields.append(Field("value", name, unit, fact("SymbolComment", column) or fact("SymbolName", column)))
        if fact("ScaleFactor", column) not in ("", "1") or fact("Offset", column) not in ("", "0"):
            scaled.append(name)
    if scaled:
        file.notes.add(
            f"Scope has a scale or an offset for {listed(scaled)}. The values are as exported; the file does "
            "not say whether they were scaled"
        )
    return fields
