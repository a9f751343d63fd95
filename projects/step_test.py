"""The guided step test: moves one tag in stages while it watches another. `Moves` puts the first back."""

import math
import time as clock
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise

from plant_io.source import Batch, SourceKind
from projects.events import Severity, record_event
from projects.live import Live
from projects.moves import MOVES, Move, Moves, MoveState
from projects.runner import Runner, Service
from projects.store import Document
from workbench.errors import InputError

_OLDEST_DATA_S = 5.0
_CLOCK_SLIP_S = 10.0
_NEAR = 0.02


@dataclass(frozen=True)
class StepPlan:
    """Wait, step by `size`, hold, return and hold; with `both_ways`, then the same the other way."""

    moved: str
    watched: str
    size: float
    hold_s: float
    abort_deviation: float
    """The test is aborted if the watched tag strays this far from where it started."""
    both_ways: bool = False
    offsets: tuple[float, ...] = ()
    """A sequence of its own: each offset from the start is held in turn, and then the start.

    `size` is then its smallest step.
    """
    title: str = "Step test"
    """What Events and the audit trail call it."""

    def __post_init__(self) -> None:
        if not self.moved or not self.watched or self.moved == self.watched:
            raise InputError("choose the tag to move, and another to watch")
        if not self.size or not all(map(math.isfinite, (self.size, *self.offsets))):
            raise InputError("the step must be a number other than 0")
        if not (0 < self.hold_s < math.inf and 0 < self.abort_deviation < math.inf):
            raise InputError("the hold time and the abort limit must be above 0")

    @property
    def stages(self) -> tuple[tuple[float, float], ...]:
        """Each stage's offset from the starting value and its length. No stage is over one step from home."""
        steps: tuple[float, ...] = (self.size, 0.0, -self.size, 0.0) if self.both_ways else (self.size, 0.0)
        if self.offsets:
            steps = (*self.offsets, 0.0) if self.offsets[-1] else self.offsets
        return ((0.0, self.hold_s / 4), *((offset, self.hold_s) for offset in steps))

    @property
    def duration_s(self) -> float:
        return sum(length for _, length in self.stages)


class StepStatus(StrEnum):
    RUNNING = "running"
    FINISHED = "finished"
    ABORTED = "aborted"
    NOT_RESTORED = "not restored"


@dataclass(frozen=True)
class StepRun:
    plan: StepPlan
    start_value: float
    start_watched: float
    started: float
    stage_began: float
    held: float
    """What the moved tag last took from the test."""
    stage: int = 0
    status: StepStatus = StepStatus.RUNNING
    ended: float | None = None
    message: str = ""
    cause: str = ""
    """Why it was aborted."""
    steps: tuple[tuple[float, float], ...] = ()
    """When each write was made, on the data's clock, and what was read back."""


STEP_RUN: Document[StepRun | None] = Document("loops.step_test", StepRun | None, None)


def _same(one: float, other: float, size: float) -> bool:
    return abs(one - other) <= _NEAR * abs(size) + 1e-6 * abs(other)


class StepTest(Service):
    """Any thread but the runner's may call `start`, `abort` and `dismiss`; they wait for the device."""

    order = 80

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._project, self._guard = runner.project, runner.service(Live).guard
        self._moves = runner.service(Moves)
        self._fed = self._stage_began = 0.0
        """The data's time when the watchdog was last fed, and the stage's start on the monotonic clock."""
        self._seen: Move | None = None
        if not self._project.read_only and (run := self.run):
            self._take_over(run)
        self._unsubscribe = self._project.changed.add(
            lambda key: key == MOVES.key and runner.call(self._follow)
        )

    @property
    def run(self) -> StepRun | None:
        """The test that is running, or the last one."""
        return self._project.get(STEP_RUN)

    @property
    def device(self) -> str:
        """The device that a running test writes to, or ""."""
        device = self._guard.device_of(run.plan.moved) if (run := self._running()) else None
        return device.name if device else ""

    def problem(self, plan: StepPlan, need_armed: bool = True) -> str:
        """Why the test cannot start, or ""."""
        if self._running():
            return "a step test is running already"
        if self.run and self.run.status is StepStatus.NOT_RESTORED:
            return f"{self.run.plan.moved} has not been put back since the last test"
        if problem := self._moves.problem(plan.moved):
            return problem
        start = self._guard.present(plan.moved)
        if start is None:
            return f"{plan.moved} has no good value from a connected device"
        watched = self.runner.latest(plan.watched)
        if self.runner.now is None or watched is None or not watched.good:
            return f"{plan.watched} has no good live value, so the abort limit could not be watched"
        if _same(self._guard.rounded(plan.moved, start + plan.size), start, plan.size):
            return f"a step of {plan.size:g} is less than {plan.moved} can resolve"
        # Offset 0 is checked too: a start outside the limits could not be returned to.
        checks = (
            self._guard.check(plan.moved, start + offset, need_armed=need_armed) for offset, _ in plan.stages
        )
        if problem := next(filter(None, checks), ""):
            return problem
        point = self._guard.point(plan.moved)
        largest = max(abs(after - before) for (before, _), (after, _) in pairwise(plan.stages))
        if point and point.max_step and largest > point.max_step * (1 + 1e-9):
            return f"{plan.moved}: a step of {largest:g} is more than the {point.max_step:g} allowed at once"
        return ""

    def start(self, plan: StepPlan, expected: float | None = None) -> None:
        """`expected` is the starting value that the engineer was shown. It must still hold."""
        self.runner.call(self._start, plan, expected).result()

    def abort(self) -> None:
        """Stop, and put the starting value back."""
        if run := self._running():
            # Not on the runner's thread, where it would wait for whatever is being calculated.
            self._moves.put_back(run.plan.moved, "the engineer stopped it")
        self.runner.call(self._follow).result()

    def dismiss(self) -> None:
        """Accept that the moved tag stays where it is."""
        if (run := self.run) and run.status is StepStatus.NOT_RESTORED:
            self._moves.leave(run.plan.moved)
        self.runner.call(self._follow).result()

    def on_data(self, now: float, batch: Batch) -> None:
        self._follow()
        if (run := self._running()) is None:
            return
        if cause := self._abort_cause(run, now):
            self._stop(cause)
        elif now != self._fed and self.runner.lag_s < _OLDEST_DATA_S:
            self._fed = now
            self._moves.feed(run.plan.moved)
            if now - run.stage_began >= run.plan.stages[run.stage][1]:
                self._advance(run, now)

    def reset(self, time: float) -> None:
        self._stop("the clock jumped")

    def close(self) -> None:
        self._unsubscribe()
        self._stop("the project was closed")

    def _running(self) -> StepRun | None:
        run = self.run
        return run if run and run.status is StepStatus.RUNNING and not self._project.read_only else None

    def _take_over(self, run: StepRun) -> None:
        """The program that ran this test has ended."""
        if run.status in (StepStatus.RUNNING, StepStatus.NOT_RESTORED):
            plan, running = run.plan, run.status is StepStatus.RUNNING
            cause = run.cause or ("the program stopped during the test" if running else "Events says why")
            # A file without stored moves has only the test's own note of where the tag may be.
            if self._moves.get(plan.moved) is None and (running or not run.cause):
                state = MoveState.HELD if running else MoveState.STRANDED
                move = Move(plan.moved, plan.title, run.start_value, run.held, None, state, cause=cause)
                self._moves.inherit(replace(move, near=_NEAR * abs(plan.size)))
            self._seen = self._moves.get(plan.moved)
            self._end(replace(run, cause=cause), self._seen)

    def _start(self, plan: StepPlan, expected: float | None) -> None:
        self._project.require_writable()
        self._follow()
        problem = self.problem(plan)
        start, watched = self._guard.present(plan.moved), self.runner.latest(plan.watched)
        now = self.runner.now
        if start is not None and expected is not None and not _same(start, expected, plan.size):
            problem = problem or f"{plan.moved} has moved from {expected:.6g} to {start:.6g} meanwhile"
        try:
            if problem or start is None or watched is None or now is None:
                raise InputError(problem or "the link was lost")
            self._seen = self._moves.hold(plan.moved, plan.title, start, near=_NEAR * abs(plan.size))
        except InputError as error:
            raise InputError(f"The step test cannot start: {error}") from error
        self._stage_began = clock.monotonic()
        text = f"Started: {plan.moved} will step by {plan.stages[1][0]:+.6g} from {start:.6g}."
        self._store(StepRun(plan, start, watched.value, now, now, start), Severity.INFO, text)

    def _abort_cause(self, run: StepRun, now: float) -> str:
        plan, watched = run.plan, self.runner.latest(run.plan.watched)
        if now < run.stage_began - _CLOCK_SLIP_S:
            return "the clock was set back, which would prolong the step"
        if watched is None or not watched.good or now - watched.time > plan.hold_s / 2:
            return f"{plan.watched} has no fresh good value"
        if abs(watched.value - run.start_watched) > plan.abort_deviation:
            return f"{plan.watched} reached {watched.value:.6g}, past its abort limit"
        behind = clock.monotonic() - self._stage_began - 1.5 * (now - run.stage_began)
        if self.runner.kind is SourceKind.LIVE and behind > _CLOCK_SLIP_S + plan.hold_s / 2:
            return "the data's clock runs slow, which would prolong the step"
        return ""

    def _advance(self, run: StepRun, now: float) -> None:
        plan, stage = run.plan, run.stage + 1
        if stage == len(plan.stages):
            self._stop("")
            return
        offset = plan.stages[stage][0]
        if offset != plan.stages[run.stage][0]:
            move = self._moves.shift(plan.moved, run.start_value + offset)
            if move is None or move.state is not MoveState.HELD:
                self._follow()
                return
            run = replace(run, held=move.held, steps=(*run.steps, (now, move.held)))
        self._stage_began = clock.monotonic()
        self._project.put(STEP_RUN, replace(run, stage=stage, stage_began=now))

    def _stop(self, cause: str) -> None:
        if run := self._running():
            self._moves.put_back(run.plan.moved, cause)
            self._follow()

    def _follow(self) -> None:
        """Bring the run level with its move, which the watchdog or the engineer may have ended."""
        run, before = self.run, self._seen
        if run is None or before is None:
            return
        move = self._moves.get(run.plan.moved)
        if move and move.owner != run.plan.title:
            move = None
        self._seen = move
        if move != before and (
            move.state is not MoveState.HELD if move else before.state is not MoveState.BACK
        ):
            self._end(run, move)

    def _end(self, run: StepRun, move: Move | None) -> None:
        plan, running = run.plan, run.status is StepStatus.RUNNING
        cause = run.cause or (move.cause if move else f"{plan.moved} was taken over")
        if move and move.alarm:
            status, cause = StepStatus.NOT_RESTORED, cause or f"{plan.moved} did not stay at its start"
        elif running or run.status is StepStatus.NOT_RESTORED:
            status = StepStatus.ABORTED if cause else StepStatus.FINISHED
        else:
            return
        where = move.whereabouts if move else f"{plan.moved} is no longer watched."
        text = (
            f"The step test was aborted: {cause}. {where}"
            if cause
            else f"The step test has finished. {where}"
        )
        ended = run.ended or self.runner.now or run.stage_began
        held = move.held if move else run.held
        run = replace(run, status=status, ended=ended, cause=cause, held=held, message=text)
        if running and status is not StepStatus.NOT_RESTORED:  # `Moves` tells of its own alarms
            self._store(run, Severity.WARNING if cause else Severity.INFO, text)
        else:
            self._project.put(STEP_RUN, run)

    def _store(self, run: StepRun, severity: Severity, text: str) -> None:
        record_event(self._project, severity, run.plan.title, text, self.runner.now)
        self._project.put(STEP_RUN, replace(run, message=text))
