"""Tuning a loop on its model."""

from dataclasses import replace

from projects.history import history_of
from projects.loop_setups import (
    COMPARISONS,
    FITS,
    FitResult,
    LoopSetup,
    find_loop,
)
from projects.loops._health import fault_of
from projects.store import Project
from workbench.dynamics import Process
from workbench.errors import InputError
from workbench.pid import (
    Assessment,
    Comparison,
    Loop,
    LoopType,
    Purpose,
    Tuning,
    assess,
    compare_tunings,
    find_dialect,
    guess_loop_type,
    imc_tuning,
)
from workbench.progress import Progress, no_progress
from workbench.signals import TimeBase


def process_of(project: Project, setup: LoopSetup) -> Process:
    """The model to tune on, in seconds: the typed one, or the fit's for its first input."""
    if setup.typed:
        return setup.typed
    fit = project.get(FITS).get(setup.name)
    if fit is None:
        raise InputError(f"{setup.name} has no model yet: fit one, or type one in")
    if fit.request.path != setup.request.path:
        raise InputError(f"the model of {setup.name} was fitted to other tags: fit it again")
    return _in_seconds(fit.identification.paths[0].process, fit, setup)


def _in_seconds(process: Process, fit: FitResult, setup: LoopSetup) -> Process:
    if fit.time_base is not TimeBase.SAMPLE:
        return process
    if not (seconds := setup.sample_s):
        raise InputError("the log has no times, so the model counts in samples: give the seconds per sample")
    return process.scaled(1 / seconds if process.integrating else 1.0, seconds, seconds)


def guessed_type(project: Project, setup: LoopSetup) -> LoopType | None:
    info = history_of(project).tag(setup.request.output)
    return guess_loop_type(info.name, info.unit, info.description) if info else guess_loop_type(setup.name)


def purpose_of(project: Project, setup: LoopSetup) -> Purpose:
    return replace(setup.purpose, loop_type=setup.purpose.loop_type or guessed_type(project, setup))


def tuning_problem(project: Project, setup: LoopSetup) -> tuple[Loop, Tuning | None]:
    """The loop to tune, and its present tuning, whose action is taken to suit the process."""
    process, make = process_of(project, setup), find_dialect(setup.dialect)
    present = setup.present and make.tuning(setup.present, setup.spans, process.gain < 0)
    fit = project.get(FITS).get(setup.name)
    noise, alternatives, objection = setup.noise, tuple[Process, ...](), ""
    if fit and fit.request.path == setup.request.path:
        found = fit.identification
        noise = found.noise if noise is None else noise
        if not setup.typed:
            alternatives = tuple(_in_seconds(other, fit, setup) for other in found.alternatives)
            objection = found.objection
    spanned = make.gain in ("band", "normalised") or purpose_of(project, setup).loop_type is LoopType.LEVEL
    loop = Loop(
        process,
        setup.controller,
        setup.mode,
        setup.setpoint_step,
        setup.load_step,
        noise,
        make.name,
        setup.spans.pv if spanned else None,
        setup.spans.output,
        alternatives,
        fault_of(project, setup) or objection,
    )
    return loop, present or None


def current_comparison(project: Project, setup: LoopSetup) -> Comparison | None:
    """The stored comparison, if it was made from the loop as it stands."""
    stored = project.get(COMPARISONS).get(setup.name)
    try:
        loop, present = tuning_problem(project, setup)
    except InputError:
        return None
    if stored is None or (stored.loop, stored.goal, stored.purpose) != (
        loop,
        setup.goal,
        purpose_of(project, setup),
    ):
        return None
    row = stored.find("present")
    return stored if (row.tuning if row else None) == present else None


def compare_loop(project: Project, setup: LoopSetup, progress: Progress = no_progress) -> Comparison:
    loop, present = tuning_problem(project, setup)
    return compare_tunings(loop, setup.goal, present, progress=progress, purpose=purpose_of(project, setup))


def chosen_tuning(setup: LoopSetup, comparison: Comparison) -> Assessment | None:
    """The tuning that the engineer picked, or else the recommended one."""
    if setup.chosen == "slider" and setup.closed_loop_s:
        loop = comparison.loop
        tuning = imc_tuning(loop.process, setup.closed_loop_s, setup.goal.derivative, loop.controller.scan_s)
        return assess(loop, tuning, setup.goal, "slider")
    return comparison.find(setup.chosen) or comparison.find(comparison.recommended)


def tune_loop(project: Project, name: str, progress: Progress = no_progress) -> Comparison:
    """Compare tunings on the loop's model, and store them unless the project is read-only."""
    result = compare_loop(project, find_loop(project, name), progress)
    progress(1.0)
    if not project.read_only:
        project.update(COMPARISONS, lambda results: {**results, name: result})
    return result
