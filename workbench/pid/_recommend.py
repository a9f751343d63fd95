"""The tuning to recommend: the best load rejection that is robust, quiet and can be typed in."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.dynamics import Process
from workbench.pid._kernels import FIGURES, run_many
from workbench.pid._loop import Loop
from workbench.pid._noise import noise_spread
from workbench.pid._optimizer import Goal
from workbench.pid._purpose import LoopType, Purpose
from workbench.pid._response import SETTLING_BAND, aligned_step, block_rows, discretised
from workbench.pid._robustness import Case, Cases
from workbench.pid._rules import default_closed_loop_time, reduced
from workbench.pid._settings import Tuning
from workbench.progress import Progress, no_progress, part_of

_LEAST_DAMPING = {False: 0.7, True: 0.85}
"""Of the slow swing that integral action sets up with a lag, and with an integrator."""
_USUAL_FILTER = 0.125
_BUSY_VALVE_MUST_SAVE = 0.2
"""Of the load error, for derivative action that uses over half the budget for noise."""
_ROUNDS, _BATCH, _JUDGED_AT_ONCE = 14, 24, 128


def _designed_for(loop: Loop) -> Process:
    """With neither dead time nor noise the best gain has no bound, and no real loop is like that."""
    process, scan_s = loop.process, loop.controller.scan_s
    least = 0.0 if loop.noise else default_closed_loop_time(process, scan_s) / 50 + process.lead - scan_s / 2
    return replace(process, delay=max(process.delay, least))


def _cases(loop: Loop, ms: float) -> list[Case]:
    """The model as it is, then all else that the loop might be."""
    process, controller = loop.process, loop.controller
    spare = ms - 1
    cases = [Case(process, controller, 1 + 0.995 * spare)]
    if not controller.scan_s:
        cases.append(Case(process, replace(controller, scan_s=loop.likely_scan_s), 1 + 2 * spare))
    if not controller.filter_ratio:
        cases.append(Case(process, replace(controller, filter_ratio=_USUAL_FILTER), 1 + 1.5 * spare))
    cases += [Case(other, controller, 1 + 2 * spare) for other in loop.alternatives]
    return cases + [Case(corner, controller, 1 + 4.25 * spare) for corner in loop.corners()]


class _Search:
    """Tunings are columns of (kc, ti, td)."""

    def __init__(self, loop: Loop, purpose: Purpose, goal: Goal) -> None:
        self.loop = loop = replace(loop, process=_designed_for(loop))
        self.goal, self.ms = goal, min(purpose.ms_for(loop.process), goal.ms)
        process = loop.process
        self.quick = process.delay - process.lead + max(loop.controller.scan_s, loop.likely_scan_s / 50) / 2
        self.whole = sum(reduced(process, loop.likely_scan_s)) + loop.controller.pv_filter_s
        budget = purpose.output_noise_pct / 100 * loop.output_span
        self.most_spread = budget / loop.likely_noise if loop.likely_noise else math.inf
        a2, a1, a0 = process.denominator
        self.rate = abs(process.gain) / a1
        """How fast the measurement starts to move, per unit of output."""
        self.most_gain = (a0 + a1 / self.quick + a2 / self.quick**2) / abs(process.gain)
        slowest = 1e5 * self.whole + 10 / (self.rate * self.most_spread) * process.integrating
        self.cases = Cases(_cases(loop, self.ms), [10 * self.quick, slowest / 100])

    def allowed(self, tunings: FloatArray) -> BoolArray:
        loop, (kc, ti, td) = self.loop, tunings
        _, a1, a0 = loop.process.denominator
        gain = kc * loop.process.gain
        # A derivative time shorter than a scan does nothing but pass noise.
        passed = (ti >= loop.controller.scan_s) & ((td == 0) | (td >= loop.likely_scan_s))
        passed &= (td <= ti / 2) | (loop.process.damping < 1)
        passed &= ((a0 + gain) ** 2 * ti >= 4 * _LEAST_DAMPING[not a0] ** 2 * gain * a1) | (gain < 3 * a0)
        passed &= loop.make.beyond(kc, ti, td, loop.spans) == 0
        peaks = self.cases.peaks(*tunings[:, passed])
        passed[passed] = np.isfinite(peaks).all(axis=1) & (peaks[:, -1] <= self.ms)
        if self.most_spread < math.inf:
            passed[passed] = noise_spread(loop, *tunings[:, passed]) <= self.most_spread
        return np.asarray(passed)

    def _figures(self, tunings: FloatArray, setpoint: float, load: float) -> dict[str, FloatArray]:
        loop, process, (kc, ti, _) = self.loop, self.loop.process, tunings
        reset = ti * (1 + process.denominator[2] / (kc * process.gain))
        horizon = 10 * float(np.median(reset)) + 5 * process.delay + 3 * process.lag / process.damping**2
        dt = aligned_step(min(horizon / 2000, max(self.quick / 5, horizon / 20000)), process, loop.controller)
        controller = replace(loop.controller, low=-math.inf, high=math.inf, rate_per_s=math.inf)
        controller = loop.controller if setpoint else controller
        rows = block_rows(process, tunings, controller, loop.mode, setpoint, load)
        steps = int(horizon / dt) + 10
        quiet = int((process.delay + horizon / 20) / dt) + 2
        plant, whole = discretised(process, dt)
        found = run_many(plant, whole, rows, dt, setpoint, load, quiet, steps, SETTLING_BAND)
        return dict(zip(FIGURES, found.T, strict=True))

    def load_error(self, tunings: FloatArray) -> FloatArray:
        """The IAE after a unit load, with half as much again for what a swing adds to it.

        It is infinite where the set-point response breaks a stated limit.
        """
        floor = np.abs(tunings[1] / tunings[0])
        error = floor + 1.5 * np.maximum(self._figures(tunings, 0.0, 1.0)["iae"] - floor, 0)
        goal = self.goal
        limits = {
            "overshoot": 0.9 * goal.overshoot_pct,
            "undershoot": 0.9 * goal.undershoot_pct,
            "rise": 0.97 * goal.rise_time_s,
            "move": 0.98 * goal.output_move,
        }
        if min(limits.values()) < math.inf:
            figures = self._figures(tunings, self.loop.setpoint_step, 0.0)
            error[np.any([figures[name] > limit for name, limit in limits.items()], axis=0)] = math.inf
        return np.asarray(error)

    def best(self, tunings: FloatArray, least: float = math.inf) -> tuple[float, FloatArray | None]:
        """The allowed tuning with the least load error, if that is below `least`.

        The error is never under ti/kc, so most need be neither judged nor simulated.
        """
        floor = np.abs(tunings[1] / tunings[0])
        hopeful = tunings[:, np.argsort(floor)[: np.count_nonzero(floor < least)]]
        waiting, found = hopeful[:, :0], None
        while True:
            while waiting.shape[1] < _BATCH and hopeful.size:
                some, hopeful = hopeful[:, :_JUDGED_AT_ONCE], hopeful[:, _JUDGED_AT_ONCE:]
                waiting = np.hstack([waiting, some[:, self.allowed(some)]])
            batch, waiting = waiting[:, :_BATCH], waiting[:, _BATCH:]
            if not batch.size or abs(batch[1, 0] / batch[0, 0]) >= least:
                return least, found
            errors = self.load_error(batch)
            if errors.min() < least:
                least, found = float(errors.min()), batch[:, errors.argmin()]

    def _scattered(self, random: np.random.Generator, derivative: bool) -> FloatArray:
        process, shares = self.loop.process, random.random((3, 2500))
        high = min(self.most_gain, 5 * self.most_spread)
        kc = high * (1e-3 * min(1.0, 1 / (high * self.rate * self.whole))) ** shares[0]
        low = self.quick / 30
        longest = 30 * np.maximum(self.whole, process.integrating / (kc * self.rate))
        ti = low * (longest / low) ** shares[1]
        td = derivative * np.minimum(ti / 2 / process.damping**2, self.whole) * 0.03 ** shares[2]
        return np.array([math.copysign(1.0, process.gain) * kc, ti, td])

    def tightest(self, derivative: bool, progress: Progress) -> tuple[float, FloatArray | None]:
        """A seeded scatter over all that is plausible, then clouds that close in on the best."""
        random = np.random.default_rng(0)
        least, best = self.best(self._scattered(random, derivative))
        for done in range(_ROUNDS if best is not None else 0):
            assert best is not None
            progress(done / _ROUNDS, "Choosing a tuning")
            cloud = best[:, None] * np.exp(random.normal(0, 0.4 * 0.75**done, (3, 250)))
            least, better = self.best(cloud, least)
            best = best if better is None else better
        return least, best

    def typed(self, best: FloatArray) -> Tuning:
        """The best tuning nearby whose settings are round numbers."""
        exact = Tuning(*best.tolist())
        for reach in (0.015, 0.06, 0.25):
            near = [
                (t.kc, t.ti, t.td) for t in self.loop.make.round_numbers_near(exact, self.loop.spans, reach)
            ]
            if near and (found := self.best(np.array(near).T)[1]) is not None:
                return Tuning(*found.tolist())
        return exact


def upset_and_room(loop: Loop, purpose: Purpose) -> tuple[float, float]:
    """In the output's and in the measurement's units."""
    return (purpose.upset_pct or 100.0) / 100 * loop.output_span, purpose.room_pct / 100 * loop.spans.pv


def _averaging(search: _Search, purpose: Purpose) -> Tuning | None:
    """The lowest gain that keeps the level in its room, with the integral time that just avoids a swing."""
    loop, make = search.loop, search.loop.make
    upset, room = upset_and_room(loop, purpose)
    # With no lag or dead time such a loop peaks at 2/e of upset/gain.
    gains = 2 / math.e * upset / room * 1.01 ** np.arange(0 if loop.process.integrating else -300, 700)
    ladder = np.array([gains * math.copysign(1.0, loop.process.gain), 4 / (gains * search.rate), 0 * gains])
    if not loop.process.integrating:
        ladder[1] = np.minimum(ladder[1], loop.process.lag)
    free = replace(loop.controller, low=-math.inf, high=math.inf, rate_per_s=math.inf)
    models = [
        replace(loop, process=p, controller=free, load_step=upset) for p in (loop.process, *loop.alternatives)
    ]

    def holds(tuning: Tuning) -> bool:
        return all(model.respond(tuning, load=True)[1].peak_error <= room for model in models)

    steps = [Tuning(*one) for one in ladder[:, search.allowed(ladder)].T.tolist()]
    first = bisect_left(steps, True, key=holds)
    if first == len(steps):
        return None
    exact = steps[first]
    near = [t for t in make.round_numbers_near(exact, loop.spans, 0.015) if abs(t.kc) >= abs(exact.kc)]
    near = [t for t in near if not make.out_of_range(make.numbers(t, loop.spans))]
    return min(near, key=lambda t: abs(t.kc / exact.kc - 1) + abs(t.ti / exact.ti - 1), default=exact)


def recommend_tuning(
    loop: Loop, purpose: Purpose | None = None, goal: Goal | None = None, progress: Progress = no_progress
) -> Tuning | None:
    """The tuning for the loop's purpose, or None if there is none within the limits and the make's ranges.

    Of `goal`, only the limits that differ from its defaults count.
    """
    purpose = purpose or Purpose()
    goal = (goal or Goal()).as_stated(purpose.overshoot_pct)
    if purpose.loop_type is LoopType.LEVEL:
        # A spill is worse than a busy valve, so the room comes before the budget for noise.
        purpose = replace(purpose, output_noise_pct=math.inf)
        if averaging := _averaging(_Search(loop, purpose, goal), purpose):
            return averaging
    search = _Search(loop, purpose, goal)
    error, best = search.tightest(False, part_of(progress, 0, 0.4))
    if goal.derivative and purpose.derivative_must_save < 1:
        lower, with_derivative = search.tightest(True, part_of(progress, 0.4, 1))
        if with_derivative is not None:
            busy = noise_spread(loop, *with_derivative[:, None])[0] > search.most_spread / 2
            must_save = max(purpose.derivative_must_save, _BUSY_VALVE_MUST_SAVE * busy)
            best = with_derivative if lower < error * (1 - must_save) else best
    return None if best is None else search.typed(best)
