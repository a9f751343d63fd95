"""The search for the best tuning within limits."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from workbench.arrays import FloatArray
from workbench.dynamics import Process
from workbench.errors import InputError
from workbench.pid._dialects import Dialect, Spans
from workbench.pid._frequency import RESOLVED_RAD, Margins, frequency_grid, seen_by_block
from workbench.pid._kernels import FIGURES, run_many
from workbench.pid._response import (
    SETTLING_BAND,
    Performance,
    aligned_step,
    block_rows,
    discretised,
    simulate_loop,
)
from workbench.pid._rules import default_closed_loop_time, reduced
from workbench.pid._settings import Controller, Mode, Tuning
from workbench.progress import Progress, no_progress

_COARSE_ROUNDS, _FINE_ROUNDS = 60, 35
_MISSED = 100.0
"""Costs are logarithms, so a tuning that misses a limit ranks below every one that meets them all."""


class Criterion(StrEnum):
    SETTLING = "settling"
    IAE = "iae"
    ISE = "ise"
    ITAE = "itae"
    ITSE = "itse"

    def of(self, performance: Performance) -> float:
        return float(getattr(performance, "settling_time" if self is Criterion.SETTLING else self.value))


@dataclass(frozen=True)
class Goal:
    """What to minimise. The limits apply to the set-point response, whichever response is minimised."""

    criterion: Criterion = Criterion.SETTLING
    for_load: bool = False
    derivative: bool = True
    overshoot_pct: float = 1.0
    ms: float = 2.0
    undershoot_pct: float = math.inf
    rise_time_s: float = math.inf
    output_move: float = math.inf
    """In output units, for the set-point step that is simulated."""

    def __post_init__(self) -> None:
        if not self.ms > 1:
            raise InputError(f"the limit on Ms must be above 1, not {self.ms:g}")
        if not (self.overshoot_pct >= 0 and self.undershoot_pct >= 0):
            raise InputError("the limits on overshoot and undershoot must be 0 or more")
        if not (self.rise_time_s > 0 and self.output_move > 0):
            raise InputError("the limits on rise time and output movement must be above 0")

    def as_stated(self, overshoot_pct: float = math.inf) -> "Goal":
        """Without the default limit on overshoot, which suits the optimiser's purpose alone."""
        own = math.inf if self.overshoot_pct == Goal.overshoot_pct else self.overshoot_pct
        return replace(self, overshoot_pct=min(own, overshoot_pct))

    def missed_by(self, response: Performance, loop: Margins) -> tuple[str, ...]:
        """The names of the limits that a tuning breaks."""
        broken = {
            "overshoot": response.overshoot_pct > self.overshoot_pct + 0.005,
            "undershoot": response.undershoot_pct > self.undershoot_pct + 0.005,
            "rise time": response.rise_time > self.rise_time_s,
            "output movement": response.output_move > self.output_move,
            "Ms": loop.ms > self.ms,
        }
        return tuple(name for name, is_broken in broken.items() if is_broken)


class _Search:
    """Scores a population of points (ln kp, ln ki, kd), each as a share of the most that could be stable."""

    def __init__(self, process: Process, controller: Controller, goal: Goal, mode: Mode, step: float) -> None:
        self.process, self.controller, self.goal, self.mode, self.step = process, controller, goal, mode, step
        whole = default_closed_loop_time(process, controller.scan_s)
        delay = process.delay + controller.scan_s / 2
        # With next to no dead time the best gain has no bound, and no real loop is like that.
        quick = max(delay - process.lead, whole / 50)
        if not goal.derivative:
            quick = max(quick, reduced(process, controller.scan_s)[1] / 4)
        a2, a1, a0 = process.denominator
        gain = (a0 + 1.5 * a1 / quick + a2 / quick**2 * (delay >= whole / 50)) / process.gain
        self.most = np.array([gain, gain / quick, (a1 + a2 / quick) / process.gain * goal.derivative])
        slow = max(whole / process.damping, 5 * quick * process.integrating)
        if goal.output_move < math.inf and process.integrating:
            slow = max(slow, abs(step / process.gain) / goal.output_move)
        horizon = 25 * slow / min(1.0, 2 * (goal.ms - 1))
        self.quiet_s = delay + 6 * quick
        self.set_step(max(quick / 100, min(quick / 25, horizon / 8000), horizon / 40000), horizon)
        least = abs(a0 / horizon + a1 / horizon**2 * process.integrating) / abs(process.gain * self.most[1])
        self.bounds = [(min(math.log(least) / 2, -6.0), 0.0), (math.log(least), 0.0), (0.0, 1.0)]
        omega = frequency_grid([quick, horizon / 100, process.tau or quick], delay, 25)
        self.s, self.response = 1j * omega, seen_by_block(process, controller, omega)
        self.far = omega * delay > RESOLVED_RAD
        self.make: tuple[Dialect, Spans] | None = None

    def set_step(self, dt: float, horizon: float) -> None:
        self.dt = aligned_step(dt, self.process, self.controller)
        self.steps, self.quiet = int(horizon / self.dt) + 2, int(self.quiet_s / self.dt) + 2
        self.plant, self.whole_steps = discretised(self.process, self.dt)

    def focus_on(self, tuning: Tuning) -> None:
        """Simulate as finely as the final assessment will, and only for as long as this tuning needs."""
        response, figures = simulate_loop(
            self.process, tuning, self.controller, setpoint=self.step, mode=self.mode
        )
        horizon = self.dt * self.steps
        if self.goal.criterion is Criterion.SETTLING and not self.goal.for_load:
            horizon = min(horizon, 5 * figures.settling_time + self.quiet_s)
        self.set_step(max(float(response.time[1]), horizon / 20000), horizon)

    def _tunings(self, points: FloatArray) -> FloatArray:
        """Columns of (kc, ti, td)."""
        kp, ki, kd = self.most[:, None] * np.vstack([np.exp(points[:2]), points[2] ** 2])
        return np.array([kp, kp / ki, np.abs(kd / kp)])

    def tuning(self, point: FloatArray) -> Tuning:
        return Tuning(*self._tunings(point[:, None])[:, 0].tolist())

    def _figures(self, tunings: FloatArray, setpoint: float, load: float) -> dict[str, FloatArray]:
        rows = block_rows(self.process, tunings, self.controller, self.mode, setpoint, load)
        # A narrower band keeps the answer off the cliff where one more swing doubles the settling time.
        band = 0.94 * SETTLING_BAND
        found = run_many(
            self.plant, self.whole_steps, rows, self.dt, setpoint, load, self.quiet, self.steps, band
        )
        return dict(zip(FIGURES, found.T, strict=True))

    def _ms(self, tunings: FloatArray) -> FloatArray:
        kc, ti, td = tunings[:, :, None]
        kp, ki, kd, lag, *_ = self.controller.gains(kc, ti, td)
        loop = (
            kp + ki / self.s + kd * self.s / ((lag + self.controller.scan_s / 2) * self.s + 1)
        ) * self.response
        distance = np.where(self.far, 1 - np.abs(loop), np.abs(1 + loop))
        return np.asarray(1 / np.maximum(distance.min(axis=1), 1e-3))

    def cost(self, points: FloatArray) -> FloatArray:
        tunings = self._tunings(points)
        goal, ms = self.goal, self._ms(tunings)
        cost = np.full(len(ms), 2 * _MISSED) + ms
        worth = np.flatnonzero(ms < 2 * goal.ms)
        if not len(worth):
            return cost
        tunings, ms = tunings[:, worth], ms[worth]
        figures = self._figures(tunings, self.step, 0.0)
        judged = self._figures(tunings, 0.0, self.step / self.process.gain) if goal.for_load else figures
        # Each limit is drawn in a little, so that it also holds in a finer simulation.
        excess = (
            np.maximum((ms - 1) / (goal.ms - 1) - 0.99, 0)
            + np.maximum(figures["overshoot"] - 0.8 * goal.overshoot_pct, 0) / 20
            + np.maximum(figures["undershoot"] - 0.8 * goal.undershoot_pct, 0) / 20
            + np.maximum(np.minimum(figures["rise"], self.dt * self.steps) / goal.rise_time_s - 0.98, 0)
            + np.maximum(figures["move"] / goal.output_move - 0.98, 0)
        )
        if self.make:
            kc, ti, td = tunings
            excess += self.make[0].beyond(kc, ti, td, self.make[1])
        unfinished = 2 - figures["done"] * judged["done"]
        # Of two tunings that are equally good, the more robust wins.
        merit = np.log(judged[goal.criterion.value] / self.dt + 1e-30) + 0.01 * ms
        missed = _MISSED + np.log1p(excess) + 10 * (unfinished - 1) + 1e-4 * merit
        cost[worth] = np.where((excess > 0) | (unfinished > 1), missed, merit)
        return np.nan_to_num(cost, nan=3 * _MISSED)


def optimize_tuning(
    process: Process,
    controller: Controller | None = None,
    goal: Goal | None = None,
    *,
    mode: Mode = Mode.AUT,
    setpoint: float = 1.0,
    progress: Progress = no_progress,
    dialect: Dialect | None = None,
    spans: Spans | None = None,
) -> Tuning:
    """The best tuning that a seeded global search finds; if none meets the limits, the nearest.

    `assess` says which it is. With a `dialect`, its form and ranges are limits too.
    """
    from scipy.optimize import differential_evolution

    search = _Search(process, controller or Controller(), goal or Goal(), mode, float(setpoint))
    search.make = (dialect, spans or Spans()) if dialect else None
    total = _COARSE_ROUNDS + _FINE_ROUNDS + 2
    rounds = iter(range(total))

    def cost(points: FloatArray) -> FloatArray:
        progress(next(rounds, total) / total, "Optimising the tuning")
        return search.cost(points)

    def evolve(start: str | FloatArray, most_rounds: int) -> FloatArray:
        found = differential_evolution(
            cost,
            search.bounds,
            strategy="randtobest1bin",
            init=start,
            maxiter=most_rounds,
            popsize=16,
            recombination=0.9,
            tol=0,
            rng=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return np.asarray(found.x)

    best = evolve("latinhypercube", _COARSE_ROUNDS)
    search.focus_on(search.tuning(best))
    nearby = best + np.random.default_rng(0).normal(0, [0.04, 0.04, 0.02], (23, 3))
    best = evolve(np.vstack([best, nearby]), _FINE_ROUNDS)
    # A trace of derivative action that buys nothing is only one more thing to set.
    plain = best * [1, 1, 0]
    costs = search.cost(np.column_stack([best, plain]))
    return search.tuning(plain if costs[1] < min(costs[0] + 0.002, _MISSED) else best)
