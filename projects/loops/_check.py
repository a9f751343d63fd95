"""The set-point check: a step of a loop's set point, and the response beside the prediction."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from projects.history import history_of
from projects.loop_setups import LoopSetup, find_loop, setpoint_tag
from projects.loops._tuning import tuning_problem
from projects.loops._writing import read_present, values_to_put_back
from projects.runner import Runner
from projects.step_test import STEP_RUN, StepPlan, StepStatus, StepTest
from projects.store import Document, Project
from workbench.errors import InputError
from workbench.pid import Loop, StepCheck, StepFigures, Tuning, check_step
from workbench.signals import Origin

CHECK_TITLE = "Set-point check"
_MOST_KEPT = 6


@dataclass(frozen=True, eq=False)
class SetpointCheck:
    """All that the prediction rests on is kept, so that later edits of the loop do not change it."""

    plan: StepPlan
    output: str
    """The tag of the controller's output."""
    started: float
    loop: Loop
    tuning: Tuning
    before: Tuning | None = None
    """What the newest write replaced."""
    found: StepCheck | None = None
    ended: bool = False
    cut_short: bool = False
    made_up: bool = False

    @property
    def verdict(self) -> str:
        text = self.found.verdict if self.found else "The set point was not stepped."
        return text + " The step was cut short." * self.cut_short + " The data are simulated." * self.made_up

    def settings(self, tuning: Tuning) -> str:
        return self.loop.make.describe(self.loop.make.numbers(tuning, self.loop.spans))


SETPOINT_CHECKS: Document[dict[str, tuple[SetpointCheck, ...]]] = Document(
    "loops.setpoint_checks", dict[str, tuple[SetpointCheck, ...]], {}
)
"""By loop, the latest last."""


def _tuned_loop(project: Project, setup: LoopSetup) -> tuple[Loop, Tuning]:
    loop, present = tuning_problem(project, setup)
    if present is None:
        raise InputError(f"the present tuning of {setup.name} is not known: give it in PID tuning")
    if not setup.request.inputs:
        raise InputError(f"choose the measurement and the output of {setup.name} in Dynamics")
    return loop, present


def plan_check(project: Project, name: str) -> StepPlan:
    """A step that stands clear of the noise, held until the present tuning should have settled."""
    setup = find_loop(project, name)
    loop, present = _tuned_loop(project, setup)
    aim = setup.tag_to_move(setpoint_tag(setup.request, [tag.name for tag in history_of(project).tags()]))
    if not aim:
        raise InputError(f"choose the set point of {setup.name} in Dynamics")
    figures, noise = loop.respond(present)[1], loop.noise or 0.0
    if figures.settling_time == math.inf:
        raise InputError(
            "on the model the present tuning does not settle, so its set point should not be stepped"
        )
    size = math.copysign(max(abs(setup.setpoint_step), float(f"{20 * noise:.1g}")), setup.setpoint_step)
    reach = abs(size) * (1.5 + figures.overshoot_pct / 100) + 5 * noise
    hold_s = max(float(f"{2 * figures.settling_time:.2g}"), 20.0)
    return StepPlan(aim, setup.request.output, size, hold_s, float(f"{reach:.2g}"), title=CHECK_TITLE)


def start_check(runner: Runner, name: str, plan: StepPlan, expected: float | None = None) -> None:
    """Start the step, as `StepTest.start` does. `checks_of` gives the result so far."""
    project, test = runner.project, runner.service(StepTest)
    setup = find_loop(project, name)
    with suppress(InputError):
        setup = replace(setup, present=read_present(runner, setup))
    loop, present = _tuned_loop(project, setup)
    before = None
    if old := values_to_put_back(project, name):
        gain, integral, derivative = (old.get(tag, 0.0) for tag in setup.tuning_tags)
        with suppress(InputError):
            before = loop.make.tuning((gain, integral, derivative), loop.spans, loop.process.gain < 0)
    test.start(plan, expected)
    run, info = test.run, history_of(project).tag(plan.watched)
    assert run is not None
    made_up = bool(info and info.origin is Origin.SIMULATED)
    loop = replace(loop, alternatives=())
    check = SetpointCheck(plan, setup.request.inputs[0], run.started, loop, present, before, made_up=made_up)
    project.update(
        SETPOINT_CHECKS, lambda known: {**known, name: (*known.get(name, ()), check)[-_MOST_KEPT:]}
    )


def checks_of(project: Project, name: str) -> tuple[SetpointCheck, ...]:
    """The loop's checks, brought up to date from the history. One that has ended is stored as it then is."""
    stored = project.get(SETPOINT_CHECKS).get(name, ())
    checks = tuple(check if check.ended else _measured(project, check) for check in stored)
    ended = {new.started: new for old, new in zip(stored, checks, strict=True) if new.ended and not old.ended}
    if ended and not project.read_only:
        project.update(
            SETPOINT_CHECKS,
            lambda known: {**known, name: tuple(ended.get(check.started, check) for check in known[name])},
        )
    return checks


def _measured(project: Project, check: SetpointCheck) -> SetpointCheck:
    """The step is found in the set point's own readings, as they say when the controller really had it."""
    history, plan, run = history_of(project), check.plan, project.get(STEP_RUN)
    own = run if run and run.started == check.started else None
    check = replace(check, ended=not (own and own.status is StepStatus.RUNNING))
    end = (own and own.ended) or check.started + plan.duration_s
    aim = history.read(plan.moved, check.started, end)
    time, value = aim.time[aim.good], aim.value[aim.good]
    changes = np.flatnonzero(np.abs(np.diff(value)) > 0.2 * abs(plan.size))
    if not len(changes):
        return check
    first = changes[0]
    at, last = float(time[first : first + 2].mean()), float(time[changes[1] if len(changes) > 1 else -1])
    pv, mv = (history.read(tag, check.started, last) for tag in (plan.watched, check.output))
    with suppress(InputError):
        found = check_step(
            check.loop, check.tuning, pv, mv, at, float(value[first + 1] - value[first]), check.before
        )
        return replace(check, found=found, cut_short=check.ended and last - at < 0.8 * plan.hold_s)
    return check


def before_and_after(checks: Sequence[SetpointCheck]) -> list[tuple[str, str, StepFigures]]:
    """For the latest check: what each line is, its settings and its figures.

    "Before" is measured if the tuning that was replaced had been checked too.
    """
    latest, lines = checks[-1], []
    if latest.found is None:
        return []
    if latest.before and latest.found.predicted_before:
        old = latest.settings(latest.before)
        lines.append(("Before, predicted", old, latest.found.predicted_before))
        tried = [c.found for c in checks[:-1] if c.found and not c.cut_short and c.settings(c.tuning) == old]
        lines += [("Before, measured", old, found.measured) for found in tried[-1:]]
    word, new = "After" if lines else "Present", latest.settings(latest.tuning)
    return [
        *lines,
        (f"{word}, predicted", new, latest.found.predicted),
        (f"{word}, measured", new, latest.found.measured),
    ]
