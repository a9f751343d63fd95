"""Finding where the data begins, and which rows above it hold names, units and descriptions."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass

from plant_io.export import unguarded
from plant_io.logs import _words
from plant_io.logs._grid import Extent, Row, check_width
from plant_io.logs._kinds import Kind, kind_of
from plant_io.logs._notes import Notes
from plant_io.logs._options import LogOptions
from workbench.wording import counted, listed, plural

_DATA = (Kind.NUMBER, Kind.TIME)
_NAME_LABELS = ("tag", "tags", "tagname", "name", "тег")


@dataclass(frozen=True)
class Header:
    extent: Extent
    header_row: int
    units_row: int
    headings: tuple[str, ...]
    """As written; "" where a column has none."""
    names: tuple[str, ...]
    """Distinct, and without units."""
    units: tuple[str, ...]
    descriptions: tuple[str, ...]
    above: tuple[Row, ...]


class _Line:
    def __init__(self, row: Row) -> None:
        self.number, cells = row
        self.written = len(cells)
        self.cells = list(map(_words.tidy, cells))
        while self.cells and not self.cells[-1]:
            self.cells.pop()
        self.kinds = [kind_of(cell) for cell in self.cells]
        self.label = _words.key(next((cell for cell in self.cells if cell), ""))

    def kind(self, column: int) -> Kind:
        return self.kinds[column] if column < len(self.kinds) else Kind.EMPTY

    def at(self, columns: Sequence[int]) -> list[str]:
        return [self.cells[column] if column < len(self.cells) else "" for column in columns]

    def names_a_time(self) -> bool:
        return any(
            _words.names(_words.TIME, _words.split_unit(cell)[0]) for cell in self.cells if len(cell) > 1
        )


class _Body:
    """What the data's rows look like, judged from the lower part of the sample."""

    def __init__(self, lines: Sequence[_Line]) -> None:
        data = [line for line in lines if any(kind in _DATA for kind in line.kinds)]
        self.is_text = not data
        data = data or list(lines)
        timed = [line for line in data if Kind.TIME in line.kinds and Kind.NUMBER in line.kinds]
        data = timed if len(timed) > len(data) / 4 else data
        data = data[len(data) // 2 :] if len(data) > 8 else data[len(data) > 2 :]
        lengths = sorted(len(line.cells) for line in data)
        self.width = lengths[1 if len(lengths) == 3 else len(lengths) * 3 // 4]
        self.times: list[int] = []
        self.numbers: list[int] = []
        self.texts: list[int] = []
        self.usual: list[int] = []
        for column in range(self.width):
            kinds = Counter(line.kind(column) for line in data)
            filled = len(data) - kinds[Kind.EMPTY]
            if kinds[Kind.TIME] * 2 > filled:
                self.times.append(column)
            elif filled and (kinds[Kind.NUMBER] + kinds[Kind.STATUS]) * 2 >= filled:
                self.numbers.append(column)
            elif filled:
                self.texts.append(column)
            if filled * 4 > len(data) * 3:
                self.usual.append(column)
        self.filled = sorted((*self.times, *self.numbers, *self.texts))
        self.values = [column for column in self.filled if column not in self.times] or self.filled

    def is_timed(self, line: _Line) -> bool:
        return any(line.kind(column) is Kind.TIME for column in self.times)

    def fits(self, line: _Line) -> bool:
        kinds = Counter(line.kind(column) for column in self.numbers)
        readings = kinds[Kind.NUMBER] + kinds[Kind.STATUS]
        if self.is_timed(line):
            # In a long log the first reading may be a word.
            if (
                self.texts
                and all(line.kind(column) is not Kind.EMPTY for column in self.usual)
                and len(self.usual) > 2
            ):
                return True
            return readings >= min(kinds[Kind.TEXT], 1) and bool(readings or len(line.cells) > 2 or not kinds)
        if self.times and (line.names_a_time() or not any(re.search(r"\d", c) for c in line.at(self.times))):
            return False
        expected = len(set(self.usual) & set(self.numbers))
        return kinds[Kind.NUMBER] > kinds[Kind.TEXT] and readings * 2 >= expected

    def is_heading(self, line: _Line) -> bool:
        if self.is_timed(line):
            # Above the times may stand the time at which the recording began.
            return len(self.numbers) > 1 and all(line.kind(column) is Kind.TEXT for column in self.numbers)
        # A tag may be called 101, Min or Error.
        named = (
            (Kind.TEXT, Kind.STATUS, Kind.NUMBER)
            if self.times and line.names_a_time()
            else (Kind.TEXT, Kind.STATUS)
        )
        kinds = [line.kind(column) for column in self.filled]
        return Kind.TEXT in kinds and sum(kind in named for kind in kinds) >= 0.5 * len(kinds)

    def labels_values(self, line: _Line) -> bool:
        """A row below the names may leave the columns of time and quality empty."""
        return self.is_heading(line) or all(line.kind(column) is Kind.TEXT for column in self.numbers or [0])

    def count_units(self, line: _Line) -> int:
        is_labelled = bool(_words.UNIT.fullmatch(line.label))
        return is_labelled * self.width + sum(map(_words.is_unit, line.at(self.values)))

    def is_units(self, line: _Line) -> bool:
        cells = [cell for cell in line.at(self.values) if cell]
        if not cells or self.fits(line) or self.is_timed(line):
            return False
        if _words.UNIT.fullmatch(line.label) and not line.names_a_time() and 0 in (*self.times, *self.texts):
            return len(cells) * 2 >= len(self.values)
        # Historians spell units in ways of their own, which a slash gives away: MSCF/HR, KLB/D.
        known = sum(map(_words.is_unit, cells))
        ratios = sum(
            bool(re.fullmatch(r"[^\W\d_]\w{0,6}/[^\W\d_]\w{0,3}", c)) and not _words.is_unit(c) for c in cells
        )
        return (known + ratios * bool(known)) * 2 >= len(cells)


def _first_data_line(lines: Sequence[_Line], body: _Body) -> int:
    if body.is_text:
        return next(i for i, line in enumerate(lines) if len(line.cells) * 2 > body.width) + 1
    fits = [body.fits(line) for line in lines]
    for index in (index for index, fit in enumerate(fits) if fit):
        # "Start,2025-03-12" above the names can look like data; rows that follow the names are data.
        named = any(
            line.names_a_time() and body.is_heading(line) for line in lines[max(0, index - 1) : index]
        )
        names_follow = any(body.is_heading(line) for line in lines[index + 1 : index + 30])
        if not names_follow or all(fits[index : index + 5]) or (named and all(fits[index : index + 2])):
            return index
    return fits.index(True) if True in fits else min(1, len(lines))


def _name_line(above: Sequence[_Line], body: _Body, spaced: bool) -> _Line | None:
    def score(line: _Line) -> tuple[float, ...]:
        cells = [cell for cell in line.at(body.values) if cell]
        distinct = len(set(cells)) / len(body.values)
        return (
            line.names_a_time() or any(line.kind(column) is not Kind.NUMBER for column in body.values),
            not body.is_units(line),
            line.label in _NAME_LABELS and distinct >= 0.4,
            not any(
                _words.DESCRIPTION.fullmatch(line.label) or re.match(r"\w+=", cell) for cell in cells[:1]
            ),
            any(_words.names(_words.TIME, _words.split_unit(cell)[0]) for cell in line.at(body.times)),
            round(distinct, 1),
            sum(map(bool, line.at(body.filled))),
            sum(" " not in cell for cell in cells) > len(cells) / 2,
            # Of full rows that stand together the first has the names; rows further up are titles.
            all(
                body.is_heading(other) and other.number == line.number + place
                for place, other in enumerate(above[above.index(line) :])
            )
            * -line.number
            or -1e9 + line.number,
        )

    found = [
        line for line in above if body.is_heading(line) and not (spaced and len(line.cells) > body.width)
    ]
    if body.width > 1:
        found = [line for line in found if len(line.cells) > 1]
    found = found or [
        line for line in above[-2:] if line.names_a_time() and len(line.cells) > 1 and not spaced
    ]
    return max(found, key=score) if found else None


def _line_at(lines: Sequence[_Line], number: int, what: str, notes: Notes) -> _Line | None:
    found = next((line for line in lines if line.number == number), None)
    if number and found is None:
        raise notes.error(f"the row given for the {what} is empty or too far down", number)
    return found


def find_header(sample: Sequence[Row], options: LogOptions, notes: Notes) -> Header:
    lines = [line for line in map(_Line, sample) if line.label or Kind.STATUS in line.kinds]
    lines = [line for line in lines if not re.match(r"sep=|```", line.cells[0], re.IGNORECASE)]
    least = options.first_row or max(options.header_row or 0, options.units_row or 0) + 1
    below = [line for line in lines if line.number >= least]
    if not below:
        raise notes.error("there are no rows of data")
    body = _Body(below)
    check_width(body.width, below[-1].number, notes)
    has_no_names = body.is_text and options.header_row is not None
    start = 0 if options.first_row or has_no_names else _first_data_line(below, body)
    if start >= len(below):
        raise notes.error("there are no rows of data below the names", below[-1].number)
    first_row = options.first_row or below[start].number
    above = [line for line in lines if line.number < first_row]
    if options.header_row is None:
        names = above[-1] if body.is_text and above else _name_line(above, body, options.separator == " ")
    else:
        names = _line_at(lines, options.header_row, "names", notes)
    rest = [line for line in above if line is not names]
    if options.units_row is None:
        near = [line for line in rest if names and line.number >= names.number - 1 and body.is_units(line)]
        units = max(reversed(near), key=body.count_units, default=None)
    else:
        units = _line_at(lines, options.units_row, "units", notes)
    rest = [line for line in rest if line is not units]
    _refuse_split_decimals(names, below[start:], options, notes)
    return _assemble(first_row, body, names, units, rest, notes)


def _refuse_split_decimals(
    names: _Line | None, data: Sequence[_Line], options: LogOptions, notes: Notes
) -> None:
    if names is None or options.separator != ",":
        return
    longer = [line for line in data if len(line.cells) > names.written]
    parts = (cell for line in longer for cell in line.cells if kind_of(cell) is Kind.NUMBER)
    uneven = len({len(line.cells) for line in data}) > 1 or not any("." in cell for cell in parts)
    grouped = all(any(re.fullmatch(r"0\d\d\.\d+", cell) for cell in line.cells) for line in longer[:1])
    if len(longer) * 2 > len(data) and (uneven or grouped) and longer[0].kinds[-1] is Kind.NUMBER:
        raise notes.error(
            f"{len(longer[0].cells)} cells under {counted(len(names.cells), 'name')}: commas seem to "
            "stand both between cells and inside numbers. Export again with semicolons, or set the separator",
            longer[0].number,
        )


def _assemble(
    first_row: int, body: _Body, names: _Line | None, units: _Line | None, rest: list[_Line], notes: Notes
) -> Header:
    width = max(body.width, len(names.cells) if names else 0)
    columns = range(width)
    headings = [unguarded(cell) for cell in names.at(columns)] if names else [""] * width
    if names and len(names.cells) == width - 1 and body.times[:1] == [0] and not names.names_a_time():
        heads_times = names.label in _NAME_LABELS or _words.MENTIONS_TIME.search(headings[0])
        if headings[0] and not heads_times:
            headings = ["", *headings[:-1]]  # R leaves out the corner cell
    for line in (line for line in rest if names and len(line.cells) == width and body.is_heading(line)):
        for column in (column for column in body.numbers if column and not headings[column]):
            headings[column] = line.cells[column] if line.kind(column) is Kind.TEXT else ""
    headings[0] = re.sub(r"^[#;%] ?(?=[^\W\d])", "", headings[0])
    if names and (unnamed := [c + 1 for c in body.numbers if c and not headings[c]]):
        notes.routine(f"Columns without a name are called by their position: {listed(unnamed)}")
    beneath = [line for line in rest if names and line.number > names.number and body.labels_values(line)]
    described = [line for line in rest if _words.DESCRIPTION.fullmatch(line.label) and body.is_heading(line)]
    described += [line for line in beneath if any(" " in cell for cell in line.at(body.values))]
    split = [_words.split_unit(heading) for heading in headings]
    stated = [_words.bare_unit(unguarded(cell)) for cell in units.at(columns)] if units else [""] * width
    if left_out := [line.number for line in rest if line not in described[:1]]:
        if names and left_out[-1] < names.number:
            notes.routine(f"Left out above the names: {plural(len(left_out), 'row')} {listed(left_out)}")
        else:
            notes.rows("above the data, left out", left_out)
    return Header(
        Extent(first_row, width, width - 1 in body.texts or _words.names(_words.COMMENT, headings[-1])),
        names.number if names else 0,
        units.number if units else 0,
        tuple(headings),
        _distinct_names(headings, [name for name, _ in split], rest if names else [], body, notes),
        tuple(
            (given if given != "-" else "") or unit for given, (_, unit) in zip(stated, split, strict=True)
        ),
        tuple(described[0].at(columns)) if described else ("",) * width,
        tuple((line.number, line.cells) for line in (*rest, *([units] if units else []))),
    )


def _distinct_names(
    headings: list[str], names: list[str], others: list[_Line], body: _Body, notes: Notes
) -> tuple[str, ...]:
    counts = Counter(names)
    names = [name if counts[name] == 1 else whole for name, whole in zip(names, headings, strict=True)]
    names = [name or str(position) for position, name in enumerate(names, 1)]
    counts = Counter(names)
    repeated = [column for column in body.numbers if counts[names[column]] > 1]
    # Another row may tell them apart: Min and Max below the name, or a group's name above its first column.
    for line in reversed(others if repeated else []):
        extra = line.at(range(len(names)))
        for column in range(1, len(extra)):
            extra[column] = extra[column] or extra[column - 1]
        if len({(names[column], extra[column]) for column in repeated}) == len(repeated):
            names = [f"{name} {extra[c]}".strip() if c in repeated else name for c, name in enumerate(names)]
            break
    return numbered_apart(names, body.numbers, notes)


def numbered_apart(names: list[str], readings: Container[int], notes: Notes) -> tuple[str, ...]:
    """A name that comes again gets its column's position."""
    counts, taken = Counter(names), set[str]()
    for column, name in enumerate(names):
        if name in taken:
            while names[column] in taken or (names[column] != name and names[column] in counts):
                names[column] = f"{names[column]} ({column + 1})"
            if column in readings:
                notes.add(f"Column {column + 1} repeats the name {name} and is called {names[column]}")
        taken.add(names[column])
    return tuple(names)
