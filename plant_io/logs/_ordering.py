"""From one tag's rows to samples in rising time: sorting them, and rows that share a time."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from plant_io.logs._clock import Clock
from plant_io.logs._notes import Notes
from plant_io.logs._options import Repeats, Undecided
from plant_io.logs._source import Source
from plant_io.logs._stamps import DAY
from workbench.arrays import BoolArray, FloatArray, IntArray
from workbench.signals import Series, TimeBase, pick
from workbench.wording import counted, listed, plural

_LEAD_S = 0.001


@dataclass(frozen=True)
class Ordered:
    members: IntArray
    time: FloatArray
    was_sorted: bool = False


class Sorter:
    """Puts the rows of each `key` in order, a window at a time, oldest first."""

    def __init__(self, source: Source, table_starts: Sequence[int]) -> None:
        self._source, self._notes, self._table_starts = source, source.notes, table_starts
        self.repeats: Repeats | None = source.options.repeats
        self._spread: set[Hashable] = set()
        self._done: Counter[Hashable] = Counter()

    @property
    def count(self) -> int:
        return self._done.total()

    def by_sample(self, key: Hashable, members: IntArray) -> Ordered:
        self._notes.add("There is no time column, so the rows are indexed by sample")
        self._done[key] += len(members)
        return Ordered(members, np.arange(self._done[key] - len(members), self._done[key], dtype=np.float64))

    def by_time(
        self,
        key: Hashable,
        members: IntArray,
        clock: Clock,
        wall: FloatArray,
        offset: FloatArray,
        rows: IntArray,
    ) -> Ordered:
        own = wall[members]
        if not np.isfinite(own).all():
            members, own = members[np.isfinite(own)], own[np.isfinite(own)]
        if (np.sign(np.diff(own)).sum() or clock.trend) < 0:
            members, own = members[::-1], own[::-1]
        time = clock.times(own, offset[members], rows[members])
        ordered = in_rising_time(members, time, rows, self._notes, clock.base)
        if ordered.was_sorted and self._table_starts:
            refuse_mingled_tables(ordered, rows, self._table_starts, self._notes)
        if self._source.options.repeats != "last" and not (ordered.time[1:] > ordered.time[:-1]).all():
            ordered = self._parted(key, ordered, rows, clock.base)
        self._done[key] += len(ordered.time)
        return ordered

    def _parted(self, key: Hashable, ordered: Ordered, rows: IntArray, base: TimeBase) -> Ordered:
        time, is_first = ordered.time, not self._done[key]
        # Rows that a coarse clock stamped alike stand together in the file.
        is_coarse = not ordered.was_sorted and spread_step(time) and self._rows_differ()
        if is_coarse or key in self._spread or self._source.options.repeats:
            self.repeats = "spread"
            self._spread.add(key)
            self._notes.add(
                "Rows share their times, as when a spreadsheet drops the seconds; they were spaced evenly. "
                "If they are corrections, set repeated times to last"
            )
            return Ordered(ordered.members, spread(time, is_first))
        # A step test's logger writes the state before the step and after it, both at time zero.
        is_pair = len(time) > 2 and time[0] == time[1] < time[2] and not ordered.was_sorted
        if is_first and is_pair and base is TimeBase.ELAPSED and self._first_rows_differ():
            lead = min(_LEAD_S, (time[2] - time[1]) / 1000)
            self._notes.add(
                f"Rows {rows[ordered.members[0]]} and {rows[ordered.members[1]]} share the first time, as "
                f"before and after a step; the earlier was put {lead:g} s before it"
            )
            return replace(ordered, time=np.concatenate([time[:1] - lead, time[1:]]))
        return ordered

    def _rows_differ(self) -> bool:
        rows = list(zip(*self._source.sample.columns, strict=True))
        return len(set(rows)) > 0.6 * len(rows)

    def _first_rows_differ(self) -> bool:
        return any(len(set(cells[:2])) > 1 for cells in self._source.sample.columns)


@dataclass
class Repeated:
    """The rows of one tag that gave way to another of the same time."""

    dropped: int = 0
    rows: list[int] = field(default_factory=list)
    differing: int = 0
    first_differing: int = 0

    def keep(self, series: Series, rows: IntArray) -> IntArray:
        keep = last_of_each_time(series.time, series.good)
        differing = rows[(pick(series, keep).held_at(series.time) != series.value) & series.good]
        self.first_differing = self.first_differing or (int(differing[0]) if differing.size else 0)
        self.differing += differing.size
        self.dropped += len(series) - len(keep)
        self.rows = sorted(self.rows + np.sort(np.delete(rows, keep))[:5].tolist())[:5]
        return keep

    def report(self, tag: str, kept: int, source: Source) -> None:
        notes, total = source.notes, kept + self.dropped
        if source.options.repeats is None and self.differing >= max(0.4 * total, 4):
            raise Undecided(
                f"{notes.place(self.first_differing)}: {counted(self.differing, 'row')} of {total:,} "
                "repeat a time with another value. Check the time, tag and group columns, or choose "
                "what to do with repeated times",
                "repeats",
                "last or spread",
            )
        rows = f"{plural(self.dropped, 'row')} {listed(self.rows, total=self.dropped)}"
        line = f"{counted(self.dropped, 'row')} skipped: the time comes again ({rows})"
        notes.add(f"{tag}: {line}" if tag else line)
        if self.differing:
            notes.add("Rows of the same time hold different values; the last good one was kept")


def in_rising_time(
    members: IntArray, time: FloatArray, rows: IntArray, notes: Notes, base: TimeBase
) -> Ordered:
    """Sort rows by time. Those of equal time stay in the order given."""
    known = np.isfinite(time)
    members, time = members[known], time[known]
    back = np.flatnonzero(np.diff(time) < 0)
    if back.size:
        where = listed(sorted(rows[members[back + 1]].tolist()))
        if (
            base is TimeBase.UTC
            and back.size <= 3
            and (np.abs(time[back] - time[back + 1] - 2700) <= 900).any()
        ):
            notes.add(
                f"Time steps back by about an hour at row {where}. If the clocks changed, set the time zone"
            )
        else:
            notes.add("Rows that were out of order were sorted by time")
        order = np.argsort(time, kind="stable")
        members, time = members[order], time[order]
    return Ordered(members, time, bool(back.size))


def spread_step(time: FloatArray) -> float | None:
    """A minute or a second, if that is the clock's resolution and most of its ticks have several rows."""
    distinct, counts = np.unique(time, return_counts=True)
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 60.0
    fits = step in (1.0, 60.0) and not (distinct % step).any() and np.median(counts) > 1
    return step if fits and (len(distinct) > 1 or (len(time) <= 60 and distinct[0] % DAY)) else None


def spread(time: FloatArray, is_first: bool) -> FloatArray:
    """Space rows of one time evenly up to the next. Those of the first time are the last of their tick."""
    distinct, first, counts = np.unique(time, return_index=True, return_counts=True)
    step = float(np.diff(distinct).min()) if len(distinct) > 1 else 60.0
    slots = np.maximum(counts, np.ceil(np.median(counts)))
    place = np.arange(len(time)) - np.repeat(first, counts).astype(np.float64)
    place[: counts[0]] += (slots[0] - counts[0]) * is_first
    return time + place * np.repeat(step / slots, counts)


def last_of_each_time(time: FloatArray, good: BoolArray) -> IntArray:
    """Indexes that keep one sample per time: the last good one, or else the last."""
    order = np.lexsort((good, time))
    return order[np.append(np.diff(time[order]) > 0, True)]


def refuse_mingled_tables(ordered: Ordered, rows: IntArray, starts: Sequence[int], notes: Notes) -> None:
    """Tables one below the other that cover the same stretch hold different signals, whatever their names."""
    last = np.append(np.diff(ordered.time) > 0, True)
    tables = np.searchsorted(starts, rows[ordered.members[last]])
    if np.count_nonzero(np.diff(tables)) > 2 * len(starts) + 1:
        raise notes.error(
            "another table with the same names begins here, and covers the same time. Save each as a file of "
            "its own, with the tag's name above its values; they can be imported together",
            starts[0],
        )
