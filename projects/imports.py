"""Bringing a log into a project's history, and the record of having done so."""

import time as clock
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from plant_io.logs import Log, LogOptions
from projects.calculated import CALCULATED, recalculate
from projects.events import Severity, record_event
from projects.history import History, history_of
from projects.store import Journal, Project
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.signals import Series, TagInfo, TimeBase, can_join, joined_states, recoded
from workbench.wording import counted, in_quotes, plural

__all__ = ["IMPORTS", "Imported", "check_import", "import_log"]


@dataclass(frozen=True)
class Imported:
    source: str
    tags: tuple[str, ...]
    samples: int
    bad: int
    warnings: tuple[str, ...]
    """What was skipped, assumed or replaced, and why."""
    options: LogOptions
    """How the first file was read."""


IMPORTS = Journal("imports", Imported)


def check_import(project: Project, log: Log, *, prefix: str = "", replacing: bool = False) -> tuple[str, ...]:
    """What importing would do to tags that the project has. Raises `InputError` where it would spoil one."""
    history, calculated = history_of(project), {tag.name for tag in project.get(CALCULATED)}
    way_out = "Put a prefix before the new names, or replace what the tags hold"
    held, changed = [], 0
    for name, info in _named(history, log, prefix).items():
        if info.name in calculated:
            raise InputError(f"{in_quotes(info.name)} is a calculated tag. Put a prefix before the new names")
        if (old := history.tag(info.name)) is None or history.span(info.name) is None:
            continue
        held.append(info.name)
        if replacing:
            continue
        if old.time_base is not info.time_base:
            raise InputError(
                f"The project's {in_quotes(info.name)} counts time differently from this file. {way_out}"
            )
        if old.unit and info.unit and old.unit.casefold() != info.unit.casefold():
            raise InputError(
                f"{in_quotes(info.name)} is in {old.unit} in the project "
                f"but in {info.unit} in {log.source}. {way_out}"
            )
        if not can_join(old.states, info.states):
            kinds = ("states", "numbers") if old.states else ("numbers", "states")
            raise InputError(
                f"{in_quotes(info.name)} holds {kinds[0]} in the project "
                f"but {kinds[1]} in {log.source}. {way_out}"
            )
        states = joined_states(old.states, info.states)
        differing = sum(
            _differing(history, info.name, recoded(s, info.states, states)) for s in log.pieces(name)
        )
        if differing and info.time_base is not TimeBase.UTC:
            raise InputError(
                f"The project has other values of {in_quotes(info.name)}, and no dates part them. {way_out}"
            )
        changed += differing
    if replacing and held:
        return (f"Earlier samples of {len(held):,} of the tags are deleted, among them {held[0]}",)
    gets = plural(changed, "gets another value", "get other values")
    return (f"{changed:,} of the project's samples {gets} from the file",) * bool(changed)


def import_log(
    project: Project, log: Log, progress: Progress = no_progress, *, prefix: str = "", replacing: bool = False
) -> Imported:
    """Store all of a log's tags or, on an error or a cancel, none. With `replacing`, what they held goes."""
    project.require_writable()
    warnings = (*check_import(project, log, prefix=prefix, replacing=replacing), *log.warnings)
    history = history_of(project)
    infos = _named(history, log, prefix)
    samples, bad = map(sum, zip(*map(log.count, infos), strict=True))

    def pieces() -> Iterator[tuple[TagInfo, Series]]:
        done = 0
        for name, info in infos.items():
            for series in log.pieces(name):
                progress(done / samples, f"Storing {info.name}")
                done += len(series)
                yield info, series

    history.write_many(pieces(), replace=replacing)
    names = tuple(info.name for info in infos.values())
    imported = Imported(log.source, names, samples, bad, warnings, log.decided)
    project.append(IMPORTS, clock.time(), imported)
    summary = f"Imported {counted(len(names), 'tag')}, {counted(samples, 'sample')}"
    record_event(project, Severity.INFO, log.source, summary)
    for note in log.notes:
        record_event(project, Severity.INFO, log.source, note)
    for warning in warnings:
        record_event(project, Severity.WARNING, log.source, warning)
    # The samples are stored by now, so a cancel must not leave formulas out of date.
    recalculate(project, names)
    return imported


def _named(history: History, log: Log, prefix: str) -> dict[str, TagInfo]:
    """By their names in the log, the tags as they will be stored."""
    infos = {}
    for tag in log.tags:
        info, (samples, bad) = replace(tag, name=prefix + tag.name), log.count(tag.name)
        # A column of nothing but bad readings does not show that it is one of states.
        if (old := history.tag(info.name)) and old.states and samples == bad:
            info = replace(info, states=old.states)
        infos[tag.name] = info
    return infos


def _differing(history: History, name: str, new: Series) -> int:
    """How many good samples would get another value."""
    differing = 0
    for old in history.pieces(name, float(new.time[0]), float(new.time[-1])):
        _, in_old, in_new = np.intersect1d(old.time, new.time, assume_unique=True, return_indices=True)
        differing += int(np.count_nonzero(old.good[in_old] & (old.value[in_old] != new.value[in_new])))
    return differing
