"""The least-squares problem of one regime, and the two searches that solve it.

The unknowns x are ln(multiplier), five for each reactor, and the octane bias. The filter adds the unit's
response and the feed's shift, in the kernel's order, and then unknowns that act only through `linear`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer import _kernel
from workbench.reformer._block import Block
from workbench.reformer._config import Accuracy, Correction
from workbench.reformer._regime import Measurements, Outlet, Regime
from workbench.wording import counted

COLUMNS = {
    "t_out": _kernel.T_OUT,
    "aromatics": _kernel.AROMATICS,
    "naphthenes": _kernel.NAPHTHENES,
    "paraffins": _kernel.PARAFFINS,
    "yield": _kernel.YIELD,
    "octane": _kernel.OCTANE,
    "hydrogen": _kernel.HYDROGEN,
}
LEARNT = _kernel.ABOUT - _kernel.ACTIVATION
_HYDROGEN_KG_KMOL = 2.016
_HYDROGEN_SIGMA = 0.1
# A step whose outcome the derivatives foretold within this many standard deviations leaves them as they were.
_FORETOLD = 0.05
_DIFFERENCE = 1e-4
# An analyser is no better on a trace component than on one of this many wt %.
_SMALLEST_FRACTION = 20.0


@dataclass(frozen=True)
class Observation:
    quantity: str
    reactor: int | None
    value: float
    sigma: float


def observations(measured: Measurements, accuracy: Accuracy) -> list[Observation]:
    found = []
    for reactor, outlet in enumerate(measured.outlets):
        if outlet.t_degC is not None:
            sigma = outlet.t_degC * accuracy.temperature_pct / 200
            found.append(Observation("t_out", reactor, outlet.t_degC, sigma))
        found += _composition(outlet, reactor, accuracy)
    found += _composition(measured, None, accuracy)
    if measured.yield_wt_pct is not None:  # a ratio of two flows
        sigma = measured.yield_wt_pct * math.sqrt(2) * accuracy.flow_pct / 200
        found.append(Observation("yield", None, measured.yield_wt_pct, sigma))
    if measured.octane is not None:
        found.append(Observation("octane", None, measured.octane, accuracy.octane_points / 2))
    if measured.hydrogen_wt_pct is not None:
        found.append(Observation("hydrogen", None, measured.hydrogen_wt_pct, _HYDROGEN_SIGMA))
    return found


def _composition(sample: Outlet | Measurements, reactor: int | None, accuracy: Accuracy) -> list[Observation]:
    values = (sample.aromatics_wt_pct, sample.naphthenes_wt_pct, sample.paraffins_wt_pct)
    known = {name: v for name, v in zip(list(COLUMNS)[1:4], values, strict=True) if v is not None}
    scale = 100 / (sum(known.values()) or 100) if len(known) == 3 else 1.0
    return [
        Observation(name, reactor, v * scale, max(v, _SMALLEST_FRACTION) * accuracy.composition_pct / 200)
        for name, v in known.items()
    ]


def _covariance(accuracy: Accuracy, count: int) -> FloatArray:
    between = accuracy.reactor_correlation + (1 - accuracy.reactor_correlation) * np.eye(count)
    within = np.diag([*[accuracy.rate_spread**2] * 4, accuracy.heat_capacity_spread**2])
    covariance = accuracy.octane_bias_spread**2 * np.eye(5 * count + 1)
    covariance[:-1, :-1] = np.kron(between, within)
    return covariance


class Fit:
    def __init__(
        self, block: Block, prior: Correction, covariance: FloatArray | None, more: FloatArray | None = None
    ) -> None:
        """`more` are the filter's own unknowns, after the bias."""
        accuracy, reactors, regime = block.reformer.accuracy, block.reformer.reactors, block.regime
        if len(regime.measured.outlets) > block.count:
            raise InputError(
                regime.about(f"outlets are measured for more than {counted(block.count, 'reactor')}")
            )
        self.block, self.bias = block, 5 * block.count
        self.observations = seen = observations(regime.measured, accuracy)
        for o in seen:
            if not (0 <= o.value < 1000 and o.sigma > 0):
                raise InputError(regime.about(f"the measured {o.quantity} cannot be {o.value:g}"))
        self._beds = np.array([-1 if o.reactor is None else o.reactor for o in seen], dtype=int)
        self._columns = np.array([COLUMNS[o.quantity] for o in seen], dtype=int)
        self._scales = np.where(self._columns == _kernel.HYDROGEN, hydrogen_wt_pct(regime, 1.0), 1.0)
        self._plant = np.array([o.value for o in seen])
        self.sigmas = np.array([o.sigma for o in seen])
        self._given, self._more = block.multipliers(prior), np.empty(0) if more is None else more
        self._moving = np.arange(self.bias + (1 if more is None else 1 + LEARNT)) != self.bias
        free = np.full(len(self._more), np.inf)
        self.low = np.concatenate([np.log([r.multipliers_min for r in reactors]).ravel(), [-30.0], -free])
        self.high = np.concatenate([np.log([r.multipliers_max for r in reactors]).ravel(), [30.0], free])
        self.prior = self.unknowns(prior)
        self.linear = np.zeros((len(seen), len(self.prior)))
        """What each unknown adds to each observation, beside the model's output."""
        self.linear[:, self.bias] = self._columns == _kernel.OCTANE
        self.covariance = _covariance(accuracy, block.count) if covariance is None else covariance
        self._nudges = _DIFFERENCE * np.eye(len(self.prior))[np.flatnonzero(self._moving)]

    @cached_property
    def precision(self) -> FloatArray:
        """Set `covariance` before the search starts."""
        return np.asarray(np.linalg.inv(self.covariance), dtype=float)

    @cached_property
    def spread(self) -> FloatArray:
        return np.sqrt(np.diag(self.covariance))

    def unknowns(self, correction: Correction) -> FloatArray:
        logs = np.log(np.maximum(self.block.multipliers(correction)[0, :, :5], 1e-12))
        return self.bounded(np.concatenate([logs.ravel(), [correction.octane_bias], self._more]))

    def bounded(self, x: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(x, self.low), self.high)

    def outputs(self, xs: FloatArray) -> FloatArray:
        return self.block.run(self.block.moves, as_multipliers(xs, self._given))

    def _weighted(self, out: FloatArray, x: FloatArray) -> FloatArray:
        model = out[:, self._beds, self._columns] * self._scales + self.linear @ x
        return (model - self._plant) / self.sigmas

    def errors(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(model − plant)/σ for each observation, and the model's outputs."""
        out = self.outputs(x[None])
        errors = self._weighted(out, x)[0]
        return (errors + np.nan if math.isnan(out[0, -1, 0]) else errors), out

    def jacobian(self, x: FloatArray, errors: FloatArray) -> FloatArray:
        self.nudged = self.outputs(x + self._nudges)
        slopes = (self._weighted(self.nudged, x) - errors) / _DIFFERENCE
        found = self.linear / self.sigmas[:, None]
        found[:, np.flatnonzero(self._moving)] = np.where(np.isnan(slopes), 0.0, slopes).T
        return found

    def product_slopes(self, out: FloatArray, column: int) -> FloatArray:
        """Of one of the product's outputs, at the last Jacobian's point, whose outputs are `out`."""
        found = np.zeros(len(self._moving))
        found[self._moving] = (self.nudged[:, -1, column] - out[0, -1, column]) / _DIFFERENCE
        found[self.bias] = column == _kernel.OCTANE
        return np.where(np.isnan(found), 0.0, found)

    def cost(self, x: FloatArray, errors: FloatArray) -> float:
        pull = x - self.prior
        cost = float(errors @ errors + pull @ self.precision @ pull)
        return math.inf if math.isnan(cost) else cost


def as_multipliers(xs: FloatArray, given: FloatArray) -> FloatArray:
    """Rows of unknowns as `Block.run` takes them. What they do not hold comes from `given`."""
    rows, bias = np.repeat(given, len(xs), axis=0), 5 * given.shape[1]
    rows[:, :, :5] = np.exp(xs[:, :bias]).reshape(len(xs), -1, 5)
    if xs.shape[1] > bias + 1:
        rows[:, :, _kernel.ACTIVATION : _kernel.ABOUT] = xs[:, None, bias + 1 : bias + 1 + LEARNT]
    return rows


def hydrogen_wt_pct(regime: Regime, kmol_h: float) -> float:
    return 100 * _HYDROGEN_KG_KMOL * kmol_h / regime.feed_kg_h


@dataclass(frozen=True)
class Solution:
    x: FloatArray
    errors: FloatArray
    out: FloatArray
    jacobian: FloatArray
    iterations: int
    converged: bool


def gauss_newton(fit: Fit, x: FloatArray, known: FloatArray | None = None) -> Solution:
    """Projected Gauss-Newton, with Levenberg's damping whenever a full step does not pay.

    `known` is the Jacobian at `x`. Given that, a Jacobian serves for as long as it foretells the steps.
    """
    errors, out = fit.errors(x)
    fit.block.solved(out)
    cost, damping, iterations, still_good = fit.cost(x, errors), 0.0, 0, True
    while True:
        jacobian = known if known is not None and still_good else fit.jacobian(x, errors)
        gradient = jacobian.T @ errors + fit.precision @ (x - fit.prior)
        hessian = jacobian.T @ jacobian + fit.precision
        held = ((x <= fit.low) & (gradient > 0)) | ((x >= fit.high) & (gradient < 0))
        hessian[held, :] = hessian[:, held] = gradient[held] = 0.0
        hessian[held, held] = 1.0
        step = np.linalg.solve(hessian, -gradient)
        converged = bool(-gradient @ step < 1e-3 + 1e-4 * cost)
        if converged or iterations == 100:
            return Solution(x, errors, out, jacobian, iterations, converged)
        while True:
            if damping:
                step = np.linalg.solve(hessian + np.diag(damping / fit.spread**2), -gradient)
            trial = fit.bounded(x + step / max(1.0, np.abs(step[: fit.bias]).max()))
            trial_errors, trial_out = fit.errors(trial)
            if (trial_cost := fit.cost(trial, trial_errors)) < cost:
                break
            damping = max(4 * damping, 1.0)
            if damping > 1e10:
                # With a borrowed Jacobian, the way down may simply have been misjudged.
                return (
                    Solution(x, errors, out, jacobian, iterations, False)
                    if known is None
                    else gauss_newton(fit, x)
                )
        if known is not None:
            known, still_good = (
                jacobian,
                np.abs(trial_errors - errors - jacobian @ (trial - x)).max() < _FORETOLD,
            )
        x, errors, out, cost = trial, trial_errors, trial_out, trial_cost
        damping, iterations = (damping / 3 if damping > 0.3 else 0.0), iterations + 1


def step_halving(fit: Fit, x: FloatArray, known: FloatArray | None = None) -> Solution:
    """Reactor by reactor, step each multiplier against its residual, halving its step at each reversal.

    A multiplier's residual is the sum of the errors, each weighted by that multiplier's effect on it, plus
    its pull towards the prior, so the search works on whatever is measured. A step that keeps its direction
    regrows, or the search would stall wherever two multipliers have to move together. The errors gain
    their full weight gradually: otherwise the first multipliers stepped would take the whole correction.
    """
    errors, out = fit.errors(x)
    fit.block.solved(out)
    first_steps = np.minimum(0.1 * fit.spread, 0.25)
    steps, directions = first_steps.copy(), np.zeros(len(x))
    weight = 1 / max(1.0, float(errors @ errors))
    best_cost, best = fit.cost(x, errors), (x, errors, out)
    checked_cost = math.inf
    for sweep in range(600):
        if sweep % 10 == 0:
            jacobian = fit.jacobian(x, errors)
            if checked_cost - best_cost < 0.01 + 2e-3 * best_cost:
                return Solution(*best, jacobian, sweep, True)
            checked_cost = best_cost if weight == 1 else math.inf
        if np.abs(errors).max(initial=0.0) < 0.1:
            return Solution(x, errors, out, jacobian, sweep, True)
        for j in range(len(x)):
            direction = -np.sign(weight * (jacobian[:, j] @ errors) + fit.precision[j] @ (x - fit.prior))
            turn, directions[j] = direction * directions[j], direction
            steps[j] = steps[j] / 2 if turn < 0 else min(1.3 * steps[j], first_steps[j])
            trial = x.copy()
            trial[j] = min(max(x[j] + direction * steps[j], fit.low[j]), fit.high[j])
            if trial[j] == x[j]:
                continue
            trial_errors, trial_out = fit.errors(trial)
            if (cost := fit.cost(trial, trial_errors)) == math.inf:
                steps[j] /= 2
                continue
            x, errors, out = trial, trial_errors, trial_out
            if cost < best_cost:
                best_cost, best = cost, (x, errors, out)
        weight = min(1.0, 1.1 * weight)
    return Solution(*best, jacobian, sweep + 1, False)
