"""From collected columns to tags, a window of time after another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from plant_io.export import unguarded
from plant_io.logs import _words
from plant_io.logs._collect import Collected
from plant_io.logs._groups import Groups, members_of
from plant_io.logs._kinds import Kind
from plant_io.logs._log import Log, LogColumn
from plant_io.logs._numbers import EMPTY
from plant_io.logs._options import Undecided
from plant_io.logs._ordering import Ordered, Repeated, Sorter
from plant_io.logs._pieces import Piece
from plant_io.logs._plan import Plan
from plant_io.logs._quality import qualities
from plant_io.logs._roles import Reading
from plant_io.logs._segments import Segment, Window, windows
from plant_io.logs._source import Source
from plant_io.logs._spool import Kept
from plant_io.logs._stamps import Stamps
from plant_io.logs._time_columns import TimeColumns
from plant_io.logs._values import Meaning, Tally, failure_codes, word_list
from workbench.arrays import ByteArray, FloatArray, IntArray
from workbench.progress import Progress
from workbench.signals import Series, TagInfo, TimeBase, pick
from workbench.wording import counted, listed

_MOST_REMARKS = 40


def columns_of(source: Source, roles: Sequence[str]) -> list[LogColumn]:
    return list(map(LogColumn, source.names, source.header.headings, source.units, roles))


@dataclass
class _Tag:
    name: str
    meaning: Meaning
    pieces: list[Piece] = field(default_factory=list)
    repeated: Repeated = field(default_factory=Repeated)
    labels: dict[int, set[int]] = field(default_factory=dict)
    """By column, the units and descriptions that its rows give."""


@dataclass(frozen=True)
class _Rows:
    """One group's rows in a window."""

    group: int
    ordered: Ordered
    is_whole: bool
    """Whether they are all of the window's, in its order."""
    has_repeats: bool
    time: Kept
    arrival: FloatArray | None


class LogBuilder:
    def __init__(self, source: Source, plan: Plan, collected: Collected) -> None:
        self._source, self._plan, self._collected, self._notes = source, plan, collected, source.notes
        self._spool = collected.spool
        self._groups = Groups(source, plan, collected)
        self._sorter = Sorter(source, [] if plan.tag_columns else collected.table_starts)
        self._tags: dict[tuple[int, int], _Tag] = {}
        """By column and group."""
        self._qualities: dict[int, ByteArray] = {}
        self._remarks: list[str] = []
        self._left_out: dict[str, list[str]] = {}
        self._unread_cells = 0

    def build(self, progress: Progress) -> Log:
        segments, groups = self._collected.segments, self._groups
        for done, segment in enumerate(segments):
            progress(0.2 * done / len(segments), "Reading the times")
            self._settle_times(segment)
        groups.decide()
        readings = [reading for reading in self._plan.readings if reading.column not in groups.columns]
        self._find_meanings(readings, progress)
        for time in dict.fromkeys(reading.time for reading in readings):
            for done, window in enumerate(self._windows(time)):
                progress(0.3 + 0.7 * min(1, done / len(segments)), "Sorting by time")
                parts = list(self._rows_of(window, time))
                for reading in (reading for reading in readings if reading.time == time):
                    self._add_column(window, reading, parts)
        return self._finished(readings)

    def _settle_times(self, segment: Segment) -> None:
        rows, tags = segment["row"].load(), self._groups.tags_of(segment)
        for each, clock in self._collected.clocks.items():
            stamps = Stamps(*(segment.pop((name, each)).load() for name in Stamps.__match_args__))
            wall, offset = clock.walls(stamps, rows, tags)
            segment["wall", each], segment["offset", each] = self._spool.keep(wall), self._spool.keep(offset)
        if self._plan.group_columns:
            time = self._plan.readings[0].time if self._plan.readings else None
            self._groups.observe(segment, _moments(time, segment))

    def _find_meanings(self, readings: Sequence[Reading], progress: Progress) -> None:
        source, tallies = self._source, dict[tuple[int, int], Tally]()
        for segment in self._collected.segments:
            progress(0.2, "Sorting by tag")
            parts: list[tuple[int, IntArray | slice]] = [(0, slice(None))]
            if self._groups.are_several:
                segment["group"] = self._spool.keep(numbers := self._groups.of(segment))
                parts = list(members_of(numbers))
            for column in (reading.column for reading in readings):
                values, codes = segment["value", column], segment["code", column]
                tally = None if self._groups.are_several else tallies.get((column, 0))
                if tally and tally.numbers is None and codes.only == 0:
                    tally.add_numbers(codes.count)
                    continue
                value, code = values.load(), codes.load()
                for group, members in parts:
                    tallies.setdefault((column, group), Tally()).add(value[members], code[members])
        failures, names = failure_codes(source), self._groups.names
        for reading in readings:
            is_own_tag = bool(self._plan.tag_columns) and not reading.name
            vocabulary = list(self._collected.readers[reading.column].vocabulary or ())
            empty_cells = source.options.empty_cells or source.empty_cells or ("bad" if is_own_tag else None)
            for group, prefix in enumerate(names):
                name, tally = f"{prefix} {reading.name}".strip(), tallies[reading.column, group]
                meaning = Meaning(reading.name or name, tally, vocabulary, failures, empty_cells, is_own_tag)
                if tally.codes[EMPTY] and meaning.skips_empty and not source.empty_cells:
                    meaning.remarks[
                        f"{counted(int(tally.codes[EMPTY]), 'empty cell')} taken as no sample"
                    ] = None
                self._unread_cells += meaning.unread_numbers
                if not meaning.why_no_tag:
                    self._tags[reading.column, group] = _Tag(name, meaning)
                elif source.header.headings[reading.column] or meaning.why_no_tag != "empty":
                    self._left_out.setdefault(meaning.why_no_tag, []).append(name)
            if reading.quality is not None and reading.quality not in self._qualities:
                labels, heading = self._collected.labels[reading.quality], source.names[reading.quality]
                self._qualities[reading.quality] = qualities(
                    list(labels.known), labels.counts.tolist(), heading, source.good_codes, self._notes
                )

    def _windows(self, time: TimeColumns | None) -> Iterator[Window]:
        segments = self._collected.segments
        if time is None or len(segments) == 1:
            return (Window([(segment, None)]) for segment in segments)
        cut = self._collected.clocks[time].safe_cut
        return windows(segments, partial(_moments, time), cut, self._collected.rows_at_once)

    def _rows_of(self, window: Window, time: TimeColumns | None) -> Iterator[_Rows]:
        rows, clocks, arrival = window.load("row"), self._collected.clocks, self._plan.arrival
        read = {
            each: (window.load(("wall", each)), window.load(("offset", each)))
            for each in {time, arrival}
            if each
        }
        every = np.arange(len(rows))
        for group, members in members_of(window.load("group")) if self._groups.are_several else [(0, every)]:
            if time is None:
                ordered = self._sorter.by_sample(group, members)
            else:
                ordered = self._sorter.by_time((time, group), members, clocks[time], *read[time], rows)
            if len(members := ordered.members):
                known = None
                if arrival:
                    known = clocks[arrival].times(*(a[members] for a in (*read[arrival], rows)))
                is_whole = np.array_equal(members, every)
                has_repeats = not (ordered.time[1:] > ordered.time[:-1]).all()
                yield _Rows(group, ordered, is_whole, has_repeats, self._spool.keep(ordered.time), known)

    def _add_column(self, window: Window, reading: Reading, parts: Sequence[_Rows]) -> None:
        column, plan = reading.column, self._plan
        parts = [part for part in parts if (column, part.group) in self._tags]
        if not parts:
            return
        values, codes = window.load(("value", column)), window.load(("code", column))
        stated = None
        if reading.quality is not None:
            stated = self._qualities[reading.quality][window.load(("label", reading.quality))]
        labels = {
            c: window.load(("label", c)) for c in (plan.unit_column, plan.description_column) if c is not None
        }
        rows = None
        for part in parts:
            tag, members = self._tags[column, part.group], part.ordered.members
            # The usual log is in order and whole, and then needs no copy.
            chosen = slice(None) if part.is_whole else members
            settled = tag.meaning.settle(
                values[chosen], codes[chosen], None if stated is None else stated[chosen]
            )
            series, kept = Series(part.ordered.time, settled.value, settled.quality), None
            if settled.present is not None:
                kept = np.flatnonzero(settled.present)
                series = pick(series, kept)
            if part.has_repeats and not (series.time[1:] > series.time[:-1]).all():
                rows = window.load("row") if rows is None else rows
                kept = np.arange(len(members)) if kept is None else kept
                last = tag.repeated.keep(series, rows[members[kept]])
                series, kept = pick(series, last), kept[last]
            if not len(series):
                continue
            arrival = part.arrival if part.arrival is None or kept is None else part.arrival[kept]
            as_read = window.whole(("value", column)) if part.is_whole and not settled.changed else None
            same = (part.time, as_read) if kept is None else ()
            tag.pieces.append(Piece.of(series, arrival, self._spool, *same))
            for c, indexes in labels.items():
                used = indexes[members if kept is None else members[kept]]
                tag.labels.setdefault(c, set()).update(np.unique(used).tolist())

    def _finished(self, readings: Sequence[Reading]) -> Log:
        source, plan, groups = self._source, self._plan, self._groups
        roles = ["group" if c in groups.columns else role for c, role in enumerate(plan.roles)]
        columns, infos, pieces = columns_of(source, roles), [], dict[str, list[Piece]]()
        for reading in readings:
            column, reader = reading.column, self._collected.readers[reading.column]
            tags = [tag for group in range(len(groups.names)) if (tag := self._tags.get((column, group)))]
            if untimed := [tag.name for tag in tags if not tag.pieces]:
                self._left_out.setdefault("without a time", []).extend(untimed)
            for tag in (made := [tag for tag in tags if tag.pieces]):
                if pieces.setdefault(tag.name, tag.pieces) is not tag.pieces:
                    raise self._notes.error(
                        f"two tags would be called {tag.name}; rename {source.label(column)}"
                    )
                infos.append(self._described(tag, reading))
            if made:
                source.report_numbers(column, reader)
            if groups.are_several and reader.words and made and not any(tag.meaning.states for tag in made):
                self._remarks.append(f"{source.label(column)} holds words: {word_list(reader.words)}")
            only = made[0].name if len(made) == 1 else ""
            columns[column] = replace(columns[column], role="value" if made else "unused", tag=only)
        self._report_left_out(roles)
        if states := [f"{info.name} ({listed(info.states, most=3)})" for info in infos if info.states]:
            self._notes.routine(f"Read as states, not numbers: {listed(states)}")
        if not any(self._collected.clocks or not info.states for info in infos):
            raise self._notes.error(
                "; ".join(("no column of numbers was found", *self._notes.lines(), *self._notes.decisions))
            )
        self._refuse_heavy_loss(sum(piece.time.count for each in pieces.values() for piece in each))
        decided = replace(
            plan.decided,
            date_order=next((clock.date_order for clock in self._collected.clocks.values()), None),
            repeats=self._sorter.repeats
            or ("last" if any(t.repeated.dropped for t in self._tags.values()) else None),
        )
        if groups.columns:
            decided = replace(decided, group_columns=tuple(column + 1 for column in groups.columns))
        hidden = len(self._remarks) - _MOST_REMARKS
        more = [f"And {counted(hidden, 'more remark')} on tags"] * (hidden > 0)
        remarks = self._remarks[:_MOST_REMARKS] + more
        warnings = (*self._notes.lines(), *remarks)
        return Log(
            self._notes.file_name,
            tuple(infos),
            warnings,
            decided,
            tuple(columns),
            pieces,
            groups.place,
            tuple(self._notes.decisions),
        )

    def _described(self, tag: _Tag, reading: Reading) -> TagInfo:
        source, column, name, is_long = self._source, reading.column, tag.name, self._groups.are_several
        if tag.repeated.dropped:
            tag.repeated.report(name if is_long else "", sum(p.time.count for p in tag.pieces), source)
        units = self._labels_of(tag, self._plan.unit_column)
        if len(units) > 1:
            self._remarks.append(f"{name}: the unit changes ({listed(units)}); values were not converted")
        if bad := sum(piece.bad for piece in tag.pieces):
            words = "" if is_long or tag.meaning.states else word_list(self._collected.readers[column].words)
            self._remarks.append(f"{name}: {counted(bad, 'bad reading')}{f' ({words})' if words else ''}")
        self._remarks += [f"{name}: {remark}" for remark in tag.meaning.remarks]
        return TagInfo(
            name,
            (*units, source.units[column])[0],
            (*self._labels_of(tag, self._plan.description_column), source.header.descriptions[column])[0],
            time_base=self._collected.clocks[reading.time].base if reading.time else TimeBase.SAMPLE,
            states=tag.meaning.states,
        )

    def _labels_of(self, tag: _Tag, column: int | None) -> list[str]:
        if column is None or column in self._groups.columns:
            return []
        labels, found = self._collected.labels[column], dict[str, str]()
        texts = list(labels.known)
        for index in sorted(tag.labels[column], key=lambda index: (-labels.counts[index], index)):
            # mPa is not MPa, so case is kept.
            found.setdefault(_words.tidy(texts[index]), unguarded(texts[index].strip()))
        return list(filter(None, found.values()))

    def _refuse_heavy_loss(self, samples: int) -> None:
        notes, lost = self._notes, self._notes.lost_rows
        if lost > max(self._sorter.count, 3):
            cause = f"{lost:,} of {counted(lost + self._sorter.count, 'row')} would be lost. "
            cause += notes.worst_loss()
        elif self._unread_cells > max(samples, 3):
            names = listed(self._left_out["text"], most=3)
            cause = f"most readings would be lost, since those of {names} cannot be read as numbers"
        else:
            return
        if self._source.options.unreadable is None:
            raise Undecided(f"{notes.file_name}: {cause}", "unreadable", "skip to import the rest")

    def _report_left_out(self, roles: Sequence[str]) -> None:
        source, plan = self._source, self._plan
        counters = plan.skipped if source.options.skip_columns is None else ()
        self._left_out["a row number"] = [
            source.names[c] if source.header.headings[c] else f"column {c + 1}" for c in counters
        ]
        unused = [c for c, role in enumerate(roles) if role.startswith("unused") and not source.format]
        self._left_out["not needed"] = [source.names[c] for c in unused if source.header.headings[c]]
        is_routine = {
            "a row number": True,
            "text": not self._unread_cells,
            "not needed": not any(source.holds(column, Kind.NUMBER) for column in unused),
        }
        for cause, names in self._left_out.items():
            if names:
                say = self._notes.routine if is_routine.get(cause) else self._notes.add
                say(f"Left out as {cause}: {listed(names, most=10)}")
        if self._groups.place:
            self._notes.add(
                f"Every row is from {self._groups.place}, which is not part of the names. To keep these tags "
                "apart from others, set the group column or a prefix"
            )


def _moments(time: TimeColumns | None, segment: Segment) -> FloatArray:
    """Near enough to each row's time to sort by."""
    if time is None:
        return segment["row"].load().astype(np.float64)
    wall, offset = segment["wall", time].load(), segment["offset", time]
    return wall if offset.only is not None and np.isnan(offset.only) else wall - np.nan_to_num(offset.load())
