"""The small-step test of a valve. The step test makes the moves and puts the output back."""

from dataclasses import dataclass

import numpy as np

from projects.history import history_of
from projects.loop_health._work import loops_of, read_loop
from projects.step_test import STEP_RUN, StepPlan, StepRun, StepStatus
from projects.store import Document, Project
from workbench.errors import InputError
from workbench.loop_health import LoopTags, ValveTest, measure_band, on_a_grid, staircase
from workbench.signals import Origin

TITLE = "Valve test"
_QUIET_S = 30.0


@dataclass(frozen=True)
class ValveRecord:
    op: str
    start: float
    end: float
    result: ValveTest
    complete: bool = True
    made_up: bool = False

    @property
    def verdict(self) -> str:
        early = "" if self.complete else " The test was cut short."
        return self.result.verdict + early + " The data are simulated." * self.made_up


VALVE_TESTS: Document[dict[str, ValveRecord]] = Document(
    "loop_health.valve_tests", dict[str, ValveRecord], {}
)
"""The latest of each loop, by its measurement."""


def valve_test_plan(
    loop: LoopTags, abort_deviation: float, step: float = 0.5, each_way: int = 6, hold_s: float = 20.0
) -> StepPlan:
    """For `StepTest.start`. Ask `not_in_manual` first."""
    if not loop.op:
        raise InputError(f"{loop.name} has no output tag to move")
    offsets = staircase(step, each_way)
    return StepPlan(loop.op, loop.pv, step, hold_s, abort_deviation, offsets=offsets, title=TITLE)


def not_in_manual(project: Project, loop: LoopTags, now: float) -> str:
    """Why the output cannot be taken as free to step, or "". The test never changes a controller's mode."""
    samples = on_a_grid(read_loop(project, loop, now - 20 * _QUIET_S, now))
    if samples.mode_known and not samples.manual[-1]:
        return f"{loop.name} is not in manual. Have the operator put it in manual, and let it settle"
    history = history_of(project)
    recent, held = history.read(loop.op, now - _QUIET_S, now).value, history.last(loop.op, now - _QUIET_S)
    if held is None and not samples.mode_known:
        return f"{loop.op} must be seen at rest for {_QUIET_S:g} s first, as no tag shows {loop.name}'s mode"
    if len(np.unique(recent[np.isfinite(recent)])) > 1:
        return f"{loop.op} has moved in the last {_QUIET_S:g} s. It must be in manual and at rest"
    return ""


def mode_caution(project: Project, plan: StepPlan, now: float) -> str:
    """What a loop's mode tag has against a step, or "". It is no refusal, as numeric modes are guessed at."""
    loop = next((loop for loop in loops_of(project) if plan.moved in (loop.sp, loop.op) and loop.mode), None)
    if loop is None:
        return ""
    try:
        samples = on_a_grid(read_loop(project, loop, now - 20 * _QUIET_S, now))
    except InputError:
        return ""
    if not samples.mode_known or samples.manual[-1] == (plan.moved == loop.op):
        return ""
    if samples.manual[-1]:
        return f"By {loop.mode}, the loop is in MANUAL, so it will not follow its set point."
    return f"By {loop.mode}, the loop is in AUTOMATIC, so its controller will undo the step."


def valve_run(project: Project) -> StepRun | None:
    """The step test that is running, or the last one, if it is a valve test."""
    run = project.get(STEP_RUN)
    return run if run and run.plan.title == TITLE else None


def record_valve_test(project: Project) -> ValveRecord:
    """Measure the valve from the test that has just ended, and store the result."""
    run, history = valve_run(project), history_of(project)
    if run is None or run.status is StepStatus.RUNNING or run.ended is None:
        raise InputError("no valve test has ended")
    times, outputs = np.array([(run.started, run.start_value), *run.steps]).T
    plan = run.plan
    # After an abort the output was put back, or moved by someone else, at an unknown moment.
    complete = run.status is StepStatus.FINISHED
    edges, held = (np.r_[times, run.ended], outputs) if complete else (times, outputs[:-1])
    result = measure_band(history.read(plan.watched, run.started, run.ended), edges, held)
    info = history.tag(plan.watched)
    made_up = bool(info and info.origin is Origin.SIMULATED)
    record = ValveRecord(plan.moved, run.started, run.ended, result, complete, made_up)
    project.update(VALVE_TESTS, lambda tests: {**tests, plan.watched: record})
    return record
