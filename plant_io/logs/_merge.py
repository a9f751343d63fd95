"""One log from several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plant_io.logs._log import Log
from plant_io.logs._notes import quoted
from plant_io.logs._ordering import last_of_each_time
from plant_io.logs._pieces import Piece, stretches
from plant_io.logs._spool import Spool
from workbench.errors import InputError
from workbench.signals import TagInfo, TimeBase, can_join, joined, joined_states, pick, recoded
from workbench.wording import counted, listed

_Parts = Sequence[tuple[Log, TagInfo]]


def merge_logs(logs: Sequence[Log]) -> Log:
    """One log from several, by time. Where they overlap, a good reading wins, and then the later file."""
    if len(logs) == 1:
        return logs[0]
    for log in logs:
        if log.time_base is not logs[0].time_base:
            raise InputError(
                f"{log.source} and {logs[0].source} count time differently ({log.time_base} and "
                f"{logs[0].time_base}), so they cannot be merged"
            )
    warnings = [f"{log.source}: {line}" for log in logs for line in log.warnings]
    places = list(dict.fromkeys(log._place for log in logs if log._place))
    if len({place.casefold() for place in places}) > 1:
        warnings.insert(0, f"The files are from {listed(places)}, so each tag's name begins with its own")
        logs = [_named_by_place(log) for log in logs]
    owners: dict[str, list[tuple[Log, TagInfo]]] = {}
    for log in logs:
        for tag in log.tags:
            owners.setdefault(tag.name, []).append((log, tag))
    tags, pieces, spool = [], {}, Spool()
    for name, parts in owners.items():
        tags.append(_merged_tag(parts))
        pieces[name], differing = _merged_pieces(parts, tags[-1], spool)
        if differing and logs[0].time_base is not TimeBase.UTC:
            raise InputError(
                f"{parts[0][0].source} and {parts[1][0].source} both hold {name} but no dates, so they "
                "cannot be merged. Import them one by one, each with its start"
            )
        if differing:
            warnings.append(
                f"{name}: the files disagree at {counted(differing, 'time')}; the later file was kept"
            )
    source = listed([log.source for log in logs], most=3)
    notes = tuple(dict.fromkeys(line for log in logs for line in log.notes))
    return Log(source, tuple(tags), tuple(warnings), logs[0].decided, logs[0].columns, pieces, notes=notes)


def _named_by_place(log: Log) -> Log:
    names = {tag.name: f"{log._place} {tag.name}".strip() for tag in log.tags}
    return replace(
        log,
        tags=tuple(replace(tag, name=names[tag.name]) for tag in log.tags),
        columns=tuple(replace(column, tag=names.get(column.tag, "")) for column in log.columns),
        _pieces={names[name]: pieces for name, pieces in log._pieces.items()},
    )


def _merged_tag(parts: _Parts) -> TagInfo:
    units = {tag.unit: log.source for log, tag in parts if tag.unit}
    if len({unit.casefold() for unit in units}) > 1:
        where = " but ".join(f"{unit} in {source}" for unit, source in list(units.items())[:2])
        raise InputError(f"{parts[0][1].name} is in {where}, so the files cannot be merged")
    states: tuple[str, ...] = ()
    for log, tag in sorted(parts, key=lambda part: not part[1].states):
        samples, bad = log.count(tag.name)
        if states and not can_join(states, tag.states) and samples > bad:
            raise InputError(
                f"{tag.name} holds numbers in {log.source} but states such as {quoted(states[0])} in another "
                "file, so the files cannot be merged"
            )
        states = joined_states(states, tag.states)
    return replace(parts[0][1], unit=next(iter(units), ""), states=states)


def _merged_pieces(parts: _Parts, merged: TagInfo, spool: Spool) -> tuple[list[Piece], int]:
    """Also gives how many good readings lost to another value."""
    pieces = [piece for log, tag in parts for piece in log._pieces[tag.name]]
    states = [tag.states for log, tag in parts for _ in log._pieces[tag.name]]
    result, differing = [], 0
    for after, end, members in stretches(pieces):
        if len(members) == 1 and pieces[members[0]].first > after and not merged.states:
            result.append(pieces[members[0]])
            continue
        every = joined([recoded(pieces[i].series(), states[i], merged.states) for i in members])
        inside = np.flatnonzero((every.time > after) & (every.time <= end))
        every = pick(every, inside)
        keep = last_of_each_time(every.time, every.good)
        series, arrivals = pick(every, keep), None
        differing += int(np.count_nonzero((series.held_at(every.time) != every.value) & every.good))
        if any(pieces[i].arrival for i in members):
            arrivals = np.concatenate([pieces[i].arrivals() for i in members])[inside[keep]]
        result.append(Piece.of(series, arrivals, spool))
    return result, differing
