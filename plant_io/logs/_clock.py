"""From the cells of the time columns to each row's time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from plant_io.logs._calendar import Dates, after_midnight, wall_times
from plant_io.logs._grid import Block
from plant_io.logs._notes import quoted
from plant_io.logs._options import DateOrder
from plant_io.logs._source import Source
from plant_io.logs._stamps import DAY, Stamps, full_year, parse_stamps, shape_of
from plant_io.logs._stated_zones import Offsets, stated_zone, zone_in_title, zone_text
from plant_io.logs._time_columns import TimeColumns, counts_hours, gives_half_day
from plant_io.logs._words import MILLISECONDS, names
from plant_io.logs._zones import comes_twice, find_zone, to_utc
from workbench.arrays import FloatArray, IntArray
from workbench.errors import InputError
from workbench.signals import TimeBase

# As a fraction, since 700 * 0.001 is not 0.7.
_SECONDS = {
    "microseconds": (1, 1e6), "milliseconds": (1, 1e3), "seconds": (1, 1),
    "minutes": (60, 1), "hours": (3600, 1), "days": (DAY, 1),
}  # fmt: skip
_TICKS_A_SECOND = {"epoch-s": 1.0, "epoch-ms": 1e3, "epoch-us": 1e6, "epoch-ns": 1e9}
_YEAR_1_TO_1970 = 62_135_596_800
_LAST_TIME = 7.2e9  # the year 2198


class Clock:
    """Reads one set of time columns.

    `read` and `observe` every block, then `decide`; then take each segment's `walls`, in the file's order.
    """

    def __init__(self, source: Source, times: TimeColumns, stamps_rows: bool) -> None:
        self._source, self._notes, self._times, self._stamps_rows = source, source.notes, times, stamps_rows
        self._readers = [source.reader(column) for column in times.columns]
        self._last_date = 0
        self._half_days = [column for column in times.columns if gives_half_day(source, column)]
        headings = zone_text(source, times)
        self._stated = stated_zone(headings if not source.format else "")
        has_offsets = times.offset is not None and self._stated.zone is None
        self._offsets = Offsets(source, times.offset or 0) if has_offsets else None
        named = self._stated.zone or (self._offsets and self._offsets.zone)
        self._zone: tzinfo = named or find_zone(source.options.time_zone)
        shapes = (shape_of(cell.strip()) for c in times.columns for cell in source.sample.columns[c][:5])
        self._shapes = [shape for shape in shapes if shape] if times.format == "dates" else []
        self._ends_like_offsets = self._periods_look_like_offsets()
        self.date_order = source.options.date_order or self._stated_order(headings)
        self._dates, self._zero = Dates(), 0.0
        self._days = _Days(3600.0 if any(shape.lacks_hours for shape in self._shapes) else DAY)
        self._has_local_times = self._is_elapsed = False
        self.base = TimeBase.UTC
        self.trend = 0.0
        """Below zero if the file as a whole is newest first."""

    def _periods_look_like_offsets(self) -> bool:
        """In 08:00-08:30 the end moves with the start, as no offset from UTC does."""
        for column in self._times.columns if self._shapes else ():
            cells = self._source.sample.columns[column]
            if all(re.search(r"(?<![:\d])\d\d?:\d\d-\d\d?:\d\d\s*$", cell) for cell in cells[:5]):
                stamps = parse_stamps(cells)
                return (
                    not stamps.date.any() or len(np.unique(stamps.offset)) > 2 or stamps.offset[0] < -43_200
                )
        return False

    def _stated_order(self, headings: str) -> DateOrder | None:
        if self._source.format:
            return self._source.format.date_order
        text = " ".join((headings, *(cell for _, cells in self._source.header.above for cell in cells[:20])))
        patterns: dict[DateOrder, str] = {"dmy": r"dd?.mm?.yy", "mdy": r"mm?.dd?.yy", "ymd": r"yy.mm.dd"}
        return next(
            (order for order, p in patterns.items() if re.search(rf"\b{p}", text, re.IGNORECASE)), None
        )

    def read(self, block: Block) -> Stamps:
        stamps = self._read(block)
        if self._ends_like_offsets:
            stamps.offset[:] = np.nan
        if self._offsets:
            given = self._offsets.read(block.columns[self._offsets.column])
            stamps = replace(stamps, offset=np.where(np.isnan(stamps.offset), given, stamps.offset))
        return stamps

    def _read(self, block: Block) -> Stamps:
        columns = [block.columns[column] for column in self._times.columns]
        if self._times.format == "dates":
            return self._read_dates(columns)
        numbers = [reader.read(cells)[0] for reader, cells in zip(self._readers, columns, strict=True)]
        nowhere = np.full(len(block.rows), np.nan)
        if self._times.format != "parts":
            return Stamps(np.zeros(len(block.rows), np.int64), numbers[0], nowhere)
        if len(numbers) < 3:
            raise self._notes.error("a time in parts needs columns for the year, the month and the day")
        year, month, day = (
            np.nan_to_num(part).clip(0, top).astype(np.int64)
            for part, top in zip(numbers, (9999, 99, 99), strict=False)
        )
        seconds = sum(
            (part * size for part, size in zip(numbers[3:], (3600, 60, 1), strict=False)), 0 * numbers[0]
        )
        return Stamps(full_year(year) * 10**4 + month * 100 + day, seconds, nowhere)

    def _read_dates(self, columns: Sequence[Sequence[str]]) -> Stamps:
        stamps = parse_stamps(columns[0])
        for column, cells, reader in zip(
            self._times.columns[1:], columns[1:], self._readers[1:], strict=True
        ):
            if names(MILLISECONDS, self._source.names[column]):
                stamps = Stamps(
                    stamps.date, stamps.seconds + np.nan_to_num(reader.read(cells)[0]) / 1000, stamps.offset
                )
                continue
            if column in self._half_days:
                is_late = np.array([cell.strip().upper() == "PM" for cell in cells], bool)
                stamps = replace(stamps, seconds=stamps.seconds % (DAY / 2) + is_late * DAY / 2)
                continue
            clock, date = parse_stamps(cells, clock_only=True), stamps.date
            if counts_hours(self._source, column):
                hours = reader.read(cells)[0]
                clock = replace(clock, seconds=np.where((hours >= 0) & (hours <= 24), hours * 3600, np.nan))
            # Sheets kept by hand give the date once a day.
            for row in np.flatnonzero(date == 0):
                if not columns[0][row].strip():
                    date[row] = date[row - 1] if row else self._last_date
            self._last_date = int(date[-1]) if len(date) else self._last_date
            stamps = Stamps(date, np.where(date != 0, clock.seconds, np.nan), clock.offset)
        return stamps

    def observe(self, stamps: Stamps, rows: IntArray) -> None:
        self._has_local_times |= bool((np.isnan(stamps.offset) & np.isfinite(stamps.seconds)).any())
        if self._times.format in ("dates", "parts"):
            self._dates.add(stamps, rows)
            if not self._dates.any:
                self._days.observe(stamps.seconds)

    def decide(self) -> None:
        form, start = self._times.format, self._source.options.start
        self._is_elapsed = form in _SECONDS or (form in ("dates", "parts") and not self._dates.any)
        if self._is_elapsed:
            self._decide_elapsed(start)
        elif start is not None and self._stamps_rows:
            raise self._notes.error("the start that was set cannot be applied: the file has dates of its own")
        elif form in ("dates", "parts"):
            self.date_order = self._dates.order(self.date_order, self._notes)
            if not self._shapes and form == "dates":
                self._notes.add(
                    f"{self._label()}: the numbers were read as dates. If not, set the time format"
                )
        if self._ends_like_offsets or any(shape.is_period for shape in self._shapes):
            self._notes.add("The times are periods, such as 08:00-08:30; each reading got its period's start")
        if self.base is TimeBase.UTC and form not in _TICKS_A_SECOND:
            self._report_zone()

    def _report_zone(self) -> None:
        notes, (words, zone), offsets = self._notes, self._stated, self._offsets
        words = words or next((shape.unknown_zone for shape in self._shapes if shape.unknown_zone), "")
        if offsets and (offsets.zone or not self._has_local_times):
            notes.routine(f"{self._source.label(offsets.column)} gave the times their zone")
        elif not self._has_local_times:
            return
        elif zone and zone is not UTC:
            notes.routine(f"The times were read in {words}, as the heading of {self._label(lower=True)} says")
        elif words and not zone:
            notes.add(f"{words} does not name one time zone; the times were read in {self._zone}")
        elif not zone and (title := zone_in_title(self._source)):
            notes.add(
                f"The file says '{title[:100]}'. That was not used: times with no zone were read in "
                f"{self._zone}"
            )

    def _label(self, lower: bool = False) -> str:
        label = self._source.label(self._times.columns[0])
        return label[0].lower() + label[1:] if lower else label

    def _decide_elapsed(self, start: str | None) -> None:
        form, known = self._times.format, self._source.format
        if start is None:
            self.base = TimeBase.ELAPSED
            if known and known.began:
                self._notes.add(
                    f"Time is elapsed. The file gives {known.began}; set the start to date the samples"
                )
            elif form == "dates":
                clock = "clock times with no date" if self._days.period == DAY else "minutes and seconds"
                self._notes.add(f"{self._label()} was read as {clock}. Set the start to date them")
            elif not known:
                self._notes.add(f"{self._label()} was read as elapsed {form}. If not, set the time format")
            return
        try:
            moment = datetime.fromisoformat(start.strip())
        except ValueError:
            raise InputError(
                f"the start {quoted(start)} is not a date and time like 2025-03-12 20:00"
            ) from None
        self._zero = moment.replace(
            tzinfo=UTC if form == "dates" else moment.tzinfo or self._zone
        ).timestamp()

    def walls(self, stamps: Stamps, rows: IntArray, tags: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each row's time on the file's own clock, and that clock's offset from UTC, NaN if not given."""
        form, offset = self._times.format, stamps.offset
        if form in _TICKS_A_SECOND:
            wall, offset = stamps.seconds / _TICKS_A_SECOND[form], np.zeros(len(rows))
            wall[wall <= 0] = np.nan
        elif form == "ticks":
            wall = np.round(stamps.seconds / 1e7 - _YEAR_1_TO_1970, 3)
        elif self._is_elapsed:
            times, over = _SECONDS.get(form, (1, 1))
            wall = self._days.unwrapped(stamps.seconds) if form == "dates" else stamps.seconds * times / over
            is_local = form == "dates" and self.base is TimeBase.UTC
            wall, offset = wall + self._zero, np.full(len(rows), np.nan if is_local else 0.0)
        elif form == "local-s":
            wall = stamps.seconds.copy()
        else:
            wall = wall_times(stamps, self.date_order or "dmy")
            late = after_midnight(wall, tags)
            wall[late] += DAY
            self._notes.rows("had midnight with the old date, and moved to the next day", rows[late].tolist())
        wall[np.abs(wall) > _LAST_TIME] = np.nan
        impossible = rows[np.isfinite(stamps.seconds) & np.isnan(wall)].tolist()
        cause = f"skipped: an impossible date in {self._label(lower=True)}"
        self._notes.rows(cause, impossible, lost=self._stamps_rows)
        self.trend += float(np.nansum(np.sign(np.diff(wall))))
        return wall, offset

    def safe_cut(self, wall: float) -> float:
        """The rows of an hour that comes twice must be seen together."""
        while self._has_local_times and abs(wall) < _LAST_TIME and comes_twice(wall, self._zone):
            wall = (wall // 900 + 1) * 900
        return wall

    def times(self, wall: FloatArray, offset: FloatArray, rows: IntArray) -> FloatArray:
        """In UTC, for one tag's rows, oldest first."""
        times = wall - offset
        local = np.flatnonzero(np.isnan(offset) & np.isfinite(wall))
        times[local] = to_utc(wall[local], rows[local], self._zone, self._notes)
        return times


class _Days:
    """Clock times with no date start again at midnight; minutes and seconds, each hour."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._way, self._most = 0.0, 0.0
        self._turns: Counter[float] = Counter()
        self._observed: list[float] = []
        self._unwrapped: list[float] = []
        self._turn: float | None = None

    def _turning(self, steps: FloatArray, way: float) -> FloatArray:
        # A step back by an hour or less is a clock change or a late row, not a new day.
        return (steps * way < -self.period / 24).astype(np.float64)

    def observe(self, seconds: FloatArray) -> None:
        if len(known := np.concatenate([self._observed, seconds[np.isfinite(seconds)]])):
            steps = np.diff(known)
            self._way += np.sign(steps).sum()
            self._turns.update({way: int(self._turning(steps, way).sum()) for way in (1, -1)})
            self._most, self._observed = max(self._most, known.max()), [known[-1]]

    def unwrapped(self, seconds: FloatArray) -> FloatArray:
        known, way = np.flatnonzero(np.isfinite(seconds)), -1.0 if self._way < 0 else 1.0
        if not known.size or self._most > self.period:
            return seconds
        steps = np.diff(seconds[known], prepend=self._unwrapped or seconds[known[:1]])
        first = self._turns[-1] * (way < 0) if self._turn is None else self._turn
        turns = first + np.cumsum(self._turning(steps, way)) * way
        self._turn, self._unwrapped, seconds = turns[-1], [seconds[known[-1]]], seconds.copy()
        seconds[known] += turns * self.period
        return seconds
