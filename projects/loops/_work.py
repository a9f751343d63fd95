"""Fitting a loop's model from the project's history."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from projects.history import history_of
from projects.loop_health import diagnose
from projects.loop_setups import (
    FITS,
    SPARE_FITS,
    FitRequest,
    FitResult,
    LoopSetup,
    find_loop,
    setpoint_tag,
    with_output,
)
from projects.marks import SELECTION, without_excluded
from projects.store import Project
from workbench.dynamics import Identification, identify, suggest_stretch
from workbench.errors import InputError
from workbench.loop_health import fault_in
from workbench.progress import Progress, no_progress
from workbench.signals import Origin, Series, TagInfo

_MOST_SAMPLES = 2_000_000


def _tags(project: Project, request: FitRequest) -> list[TagInfo]:
    if not request.output or not request.inputs:
        raise InputError("choose the measurement and the input that moves it")
    history, found = history_of(project), list[TagInfo]()
    for name in (request.output, *request.inputs):
        if (info := history.tag(name)) is None:
            raise InputError(f"this project has no tag named {name}")
        if found and info.time_base != found[0].time_base:
            raise InputError(f"{name} and {request.output} count time differently, so they cannot be matched")
        if history.count(name, request.start, request.end)[0] > _MOST_SAMPLES:
            raise InputError(f"{name} has millions of samples in this stretch: select a shorter one")
        found.append(info)
    return found


def read_input(project: Project, name: str, start: float | None, end: float | None) -> Series:
    """A tag that is stored only when it changes may have its last sample long before the stretch."""
    history = history_of(project)
    series = history.read(name, start, end)
    if (info := history.tag(name)) and info.origin in (Origin.LIVE, Origin.SIMULATED) and len(series) > 1:
        # A polled input moved since the poll before; the later time would shorten the dead time.
        gaps = np.diff(series.time, prepend=series.time[0])
        series = replace(series, time=series.time - np.minimum(gaps, 3 * np.median(gaps)) / 2)
    before = history.last(name, start) if start is not None else None
    if before and before.good and (not len(series) or before.time < series.time[0]):
        series = Series.of(np.append(before.time, series.time), np.append(before.value, series.value))
    return series


def fit_loop(project: Project, name: str, progress: Progress = no_progress) -> FitResult:
    """Fit the loop's request, and store the result unless the project is read-only.

    A fit that is clearly worse than the loop's model is `held_back`, until `swap_fits` puts it to use.
    Excluded stretches drop the measurement's samples; the inputs still drive the model through them.
    """
    request = find_loop(project, name).request
    output, *inputs = _tags(project, request)
    measured = history_of(project).read(output.name, request.start, request.end)
    for tag in (output, *inputs):
        measured = without_excluded(project, tag.name, measured)
    aim = setpoint_tag(request, [tag.name for tag in history_of(project).tags()])
    known = aim not in request.inputs and history_of(project).tag(aim)
    found = identify(
        {tag.name: read_input(project, tag.name, request.start, request.end) for tag in inputs},
        measured,
        request.kind,
        name=output.name,
        closed_loop=request.closed_loop,
        progress=progress,
        setpoint=read_input(project, aim, request.start, request.end) if known else None,
        before=None if request.before is None else {inputs[0].name: request.before},
    )
    origin = inputs[0].origin if output.origin == "calculated" else output.origin
    result = FitResult(request, found, output.time_base, origin, tuple(tag.unit for tag in (output, *inputs)))
    progress(1.0)
    if found.automatic:
        with suppress(InputError):
            health = diagnose(project, output.name, inputs[0].name, request.start, request.end)
            result = replace(result, fault=fault_in(health))
    earlier = project.get(FITS).get(name)
    if earlier and earlier.request.path != request.path:
        earlier = None
    if earlier and (reason := _why_worse(found, earlier.identification)):
        result = replace(result, held_back=reason)
    if not project.read_only:
        _store_fits(
            project, name, *((earlier, result) if earlier and result.held_back else (result, earlier))
        )
    return result


def _why_worse(new: Identification, old: Identification) -> str:
    if (new.objection and not old.objection) or (new.warnings and not old.warnings):
        return "this one is doubtful"
    now, before = (100 * f.paths[0].gain_error / abs(f.paths[0].process.gain) for f in (new, old))
    if now > max(2 * before, 10) and not old.objection:
        return f"its gain is known to ±{before:.2g} %, and this one's to ±{now:.0f} %"
    return ""


def _store_fits(project: Project, name: str, used: FitResult, spare: FitResult | None) -> None:
    others = {key: fit for key, fit in project.get(SPARE_FITS).items() if key != name}
    project.put(SPARE_FITS, {**others, name: spare} if spare else others)
    if project.get(FITS).get(name) is not used:
        project.update(FITS, lambda fits: {**fits, name: used})


def swap_fits(project: Project, name: str) -> FitResult:
    """Put the loop's spare fit to use, and keep the one that it replaces as the spare."""
    spare = project.get(SPARE_FITS).get(name)
    if spare is None:
        raise InputError(f"{name} has only one fit")
    used = replace(spare, held_back="")
    _store_fits(project, name, used, project.get(FITS).get(name))
    return used


def draft_loop(project: Project, name: str) -> LoopSetup:
    """A new loop from the selection in Trends. The tag that changes least is taken as the input."""
    setup, selection, history = LoopSetup(name), project.get(SELECTION), history_of(project)
    if selection is None:
        return setup
    setup = replace(setup, request=FitRequest(start=selection.start, end=selection.end))
    liveliness = {}
    for tag in selection.tags[:8]:
        if history.tag(tag):
            values = history.overview(
                tag, selection.start, selection.end, (selection.end - selection.start) / 500
            ).value
            steps = np.abs(np.diff(values[np.isfinite(values)]))
            if steps.any():
                liveliness[tag] = (tag.upper().endswith("PV"), float(steps.sum() / steps.max()))
    if not liveliness:
        return setup
    *others, output = sorted(liveliness, key=liveliness.__getitem__)
    setup = with_output(setup, output, [tag.name for tag in history.tags()])
    return replace(setup, request=replace(setup.request, inputs=setup.request.inputs or tuple(others[:1])))


def suggested_request(project: Project, request: FitRequest) -> FitRequest:
    """The request narrowed to the stretch in which its first input steps and the others are still."""
    whole = replace(request, start=None, end=None)
    output, moved, *others = (history_of(project).read(tag.name) for tag in _tags(project, whole))
    start, end = suggest_stretch(moved, without_excluded(project, request.output, output), others)
    return replace(request, start=start, end=end)
