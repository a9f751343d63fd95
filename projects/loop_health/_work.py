"""Surveying the loops in a project's history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projects.history import history_of
from projects.loop_health._documents import BEFORE, GROUPING, SURVEY, Grouping, StoredSurvey
from projects.loop_setups import FITS
from projects.marks import without_excluded
from projects.store import Project
from workbench.errors import InputError
from workbench.loop_health import (
    Change,
    LoopHealth,
    LoopReadings,
    LoopTags,
    check_loop,
    compare_surveys,
    find_loops,
    survey_loops,
)
from workbench.progress import Progress, no_progress, part_of
from workbench.signals import Origin, Series, TimeBase

MOST_SAMPLES = 1_000_000
Stretch = tuple[float | None, float | None]


def loops_of(project: Project) -> tuple[LoopTags, ...]:
    """The loops found by their tags' names, with the engineer's corrections."""
    grouping = project.get(GROUPING)
    edited = {loop.pv: loop for loop in grouping.edited}
    names = {loop.name for loop in grouping.edited}
    found = find_loops(info.name for info in history_of(project).tags())
    kept = [
        edited.pop(loop.pv, loop)
        for loop in found
        if loop.pv in edited or not (loop.pv in grouping.removed or loop.name in names)
    ]
    return (*kept, *edited.values())


def grouping_for(project: Project, loops: Sequence[LoopTags]) -> Grouping:
    """The corrections that make `loops_of` give these loops."""
    history = history_of(project)
    for place, loop in enumerate(loops):
        if not loop.name.strip() or not loop.pv:
            raise InputError("a loop needs a name and a measurement")
        if any(loop.name == other.name or loop.pv == other.pv for other in loops[:place]):
            raise InputError(f"{loop.name}: another loop has that name or that measurement")
        if len(set(loop.tags)) < len(loop.tags):
            raise InputError(f"{loop.name}: one tag cannot play two parts")
        if len({info.time_base for tag in loop.tags if (info := history.tag(tag))}) > 1:
            raise InputError(f"{loop.name}: its tags count time differently, so they cannot be compared")
    found, measured = find_loops(info.name for info in history.tags()), {loop.pv for loop in loops}
    unchanged = set(found)
    return Grouping(
        tuple(loop for loop in loops if loop not in unchanged),
        tuple(loop.pv for loop in found if loop.pv not in measured),
    )


def read_loop(
    project: Project, tags: LoopTags, start: float | None = None, end: float | None = None
) -> LoopReadings:
    """Without the stretches excluded in Trends. Of a very long history, the newest part."""
    history = history_of(project)
    span, (count, _) = history.span(tags.pv), history.count(tags.pv, start, end)
    if span and count > MOST_SAMPLES:
        first = span[0] if start is None else max(start, span[0])
        last = span[1] if end is None else min(end, span[1])
        start = last - (last - first) * MOST_SAMPLES / count

    def beside(name: str) -> Series | None:
        # A set point or a mode that is stored on change may have last changed long before.
        held = history.last(name, start) if name and start is not None else None
        return history.read(name, held.time if held else start, end) if history.tag(name) else None

    pv, info, mode = history.read(tags.pv, start, end), history.tag(tags.pv), history.tag(tags.mode)
    for name in tags.tags:
        pv = without_excluded(project, name, pv)
    return LoopReadings(
        tags,
        pv,
        beside(tags.sp),
        beside(tags.op),
        beside(tags.mode),
        mode.states if mode else (),
        info.time_base if info else TimeBase.UTC,
    )


def _with_fitted_dead_times(project: Project, loops: Sequence[LoopTags]) -> list[LoopTags]:
    fitted = {
        (fit.request.output, fit.request.inputs[0]): fit.identification.paths[0].process.delay
        for fit in project.get(FITS).values()
        if not fit.identification.warnings
    }
    return [
        replace(loop, dead_time_s=fitted.get((loop.pv, loop.op))) if loop.dead_time_s is None else loop
        for loop in loops
    ]


def _survey(project: Project, stretch: Stretch, progress: Progress) -> StoredSurvey:
    asked = loops_of(project)
    if not asked:
        raise InputError("no loops were found by their tags' names: add one, and name its tags")
    loops = _with_fitted_dead_times(project, asked)
    survey = survey_loops(loops, lambda tags: read_loop(project, tags, *stretch), progress)
    judged = [loop for loop in survey.loops if loop.start is not None]
    base = (judged or survey.loops)[0].time_base
    times = np.array([(loop.start, loop.end) for loop in judged if loop.time_base is base], float)
    start, end = (float(times.min()), float(times.max())) if judged else (None, None)
    origins = {info.origin for loop in asked if (info := history_of(project).tag(loop.pv))}
    return StoredSurvey(survey, asked, start, end, base, bool(origins & {Origin.GENERATED, Origin.SIMULATED}))


def survey_project(
    project: Project, start: float | None = None, end: float | None = None, progress: Progress = no_progress
) -> StoredSurvey:
    """Check every loop over a stretch, and store the result."""
    project.require_writable()
    stored = _survey(project, (start, end), progress)
    project.put(SURVEY, stored)
    return stored


def compare_stretches(
    project: Project, before: Stretch, after: Stretch, progress: Progress = no_progress
) -> tuple[Change, ...]:
    """Survey both stretches, each a start and an end, and store them."""
    project.require_writable()
    earlier = _survey(project, before, part_of(progress, 0, 0.5))
    later = _survey(project, after, part_of(progress, 0.5, 1))
    if empty := [name for name, stored in (("before", earlier), ("after", later)) if stored.start is None]:
        raise InputError(f"the stretch {empty[0]} holds too few readings to compare")
    project.put(BEFORE, earlier)
    project.put(SURVEY, later)
    return compare_surveys(earlier.survey, later.survey)


def changes_of(project: Project) -> tuple[Change, ...]:
    """From the survey kept as "before" to the latest, if they are of different stretches."""
    before, after = project.get(BEFORE), project.get(SURVEY)
    if not (before and after) or (before.start, before.end) == (after.start, after.end):
        return ()
    return compare_surveys(before.survey, after.survey)


def diagnosis_of(project: Project, pv: str) -> LoopHealth | None:
    """What the latest survey found about the loop with this measurement. It reads no history."""
    stored = project.get(SURVEY)
    return next((loop for loop in stored.survey.loops if loop.tags.pv == pv), None) if stored else None


def diagnose(
    project: Project, pv: str, op: str = "", start: float | None = None, end: float | None = None
) -> LoopHealth:
    """Check one loop afresh, and store nothing. Its other tags come from the grouping."""
    tags = next((loop for loop in loops_of(project) if loop.pv == pv), LoopTags(pv, pv))
    if op and op != tags.sp:
        tags = replace(tags, op=op)
    return check_loop(read_loop(project, tags, start, end))
