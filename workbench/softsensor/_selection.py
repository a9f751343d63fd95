"""Choosing inputs and delays from a table of every input at every delay."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.arrays import BoolArray, FloatArray, IntArray
from workbench.softsensor import _kernels
from workbench.softsensor._pairs import departures
from workbench.softsensor._recipe import InputChoice
from workbench.softsensor._timeline import Timeline, robust_sigma

_GAINS = (0.0, 0.3, 1.0)
_RIDGES = np.logspace(-6, 4, 41)
_MOST_INPUTS = 80
_LARGE = 1e6

Pick = tuple[int, int]
"""A signal and a lag, as positions in the table."""


@dataclass(frozen=True, eq=False)
class LassoPath:
    names: tuple[str, ...]
    penalties: FloatArray
    coefficients: FloatArray
    """By penalty and input, on scaled inputs."""
    validation_rmse: FloatArray
    chosen: int


def evidence(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """The ridge penalty α of greatest marginal likelihood, y ~ N(0, σ²(I + X·Xᵀ/α)), and −2·ln of that."""
    spreads, axes = np.linalg.eigh(x.T @ x)
    spreads = np.maximum(spreads, 0)
    total = float(y @ y) or 1.0
    left = total - np.sum((y @ x @ axes) ** 2 / (spreads + _RIDGES[:, None]), axis=1)
    cost = len(y) * np.log(np.maximum(left, 1e-12 * total)) + np.log1p(spreads / _RIDGES[:, None]).sum(axis=1)
    return float(_RIDGES[cost.argmin()]), float(cost.min())


def standardised(values: FloatArray) -> FloatArray:
    """Each column at zero mean and unit deviation, with NaN kept. A constant column is zero."""
    good = np.isfinite(values)
    count = np.maximum(good.sum(axis=0), 1)
    mean = np.where(good, values, 0).sum(axis=0) / count
    spread = np.sqrt(np.where(good, (values - mean) ** 2, 0).sum(axis=0) / count)
    return (values - mean) / np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)


def _calm(table: FloatArray) -> BoolArray:
    """Rows in which at no lag many signals are missing or far from their usual values."""
    first = np.where(np.isfinite(table[:, :, 0]).any(axis=0), table[:, :, 0], 0.0)
    low, middle, high = np.nanpercentile(first, [15, 50, 85], axis=0)[:, :, None]
    reach = np.where(high > low, 2 * (high - low), np.inf)
    return np.asarray((np.abs(table - middle) <= reach).mean(axis=1).min(axis=1) > 0.7)


def unit_columns(x: FloatArray) -> FloatArray:
    norms = np.linalg.norm(x, axis=0)
    return x / np.where(norms > 1e-9, norms, np.inf)


class Selector:
    """`table` holds values by result (in order of arrival), signal and lag."""

    def __init__(self, table: FloatArray, timeline: Timeline, believed: BoolArray, grades: BoolArray) -> None:
        """`grades` says which signals stand for a grade."""
        self.signals, self.lags = table.shape[1:]
        self._timeline, self.grades = timeline, grades
        running = believed & _calm(table)
        self._kept = running if running.sum() >= max(4, len(table) / 2) else np.ones(len(table), bool)
        scaled = np.clip(standardised(np.where(self._kept[:, None, None], table, np.nan)), -4, 4)
        latest = np.maximum.accumulate(np.where(np.isnan(scaled), 0, np.arange(len(table))[:, None, None]))
        self.filled = np.nan_to_num(np.take_along_axis(scaled, latest, axis=0))
        self.most = 12 + int(grades.sum())
        self._set_target(timeline.value)
        self.raw_y = self.y
        self._set_target(self._without_outliers())
        _, self.gain, self.lag = self._best_common_lag()

    @cached_property
    def _x(self) -> dict[float, FloatArray]:
        return {gain: self.moved(self.filled, gain) for gain in _GAINS}

    def rest(self) -> None:
        """If it is large, give up most of its memory until it is next used."""
        if self.filled.size > _LARGE:
            self.__dict__.pop("_x", None)

    def moved(self, values: FloatArray, gain: float) -> FloatArray:
        return departures(values, self._kept, self._timeline.state, gain)

    def _set_target(self, value: FloatArray) -> None:
        self.y = {gain: self.moved(value - value[self._kept].mean(), gain) for gain in _GAINS}

    def _best_common_lag(self) -> tuple[float, float, int]:
        costs = (
            (evidence(self._x[gain][:, self._promising, lag], self.y[gain])[1], gain, lag)
            for gain in _GAINS
            for lag in range(0, self.lags, 1 + self.lags // 40)
        )
        return min(costs)

    def _without_outliers(self) -> FloatArray:
        """The results, with those that a first model misses by far pulled in."""
        first = self._x[0.0].reshape(len(self.y[0.0]), -1)
        chosen = stepwise(first, self.y[0.0], 0, self.price, self.most)[1]
        x = first[:, chosen]
        residual = self.y[0.0] - x @ np.linalg.lstsq(x, self.y[0.0])[0]
        limit = 3 * robust_sigma(residual) or math.inf
        value = self._timeline.value.copy()
        # A run of large residuals is the process moving, so only lone ones count.
        around = np.median([np.roll(residual, shift) for shift in (-2, -1, 0, 1, 2)], axis=0)
        value[self._kept] -= (residual - around) - np.clip(residual - around, -limit, limit)
        return value

    @cached_property
    def _promising(self) -> IntArray:
        strength = np.max([np.abs(self._correlations(gain)).max(axis=1) for gain in _GAINS], axis=0)
        return np.sort(np.argsort(-strength, kind="stable")[:_MOST_INPUTS])

    @cached_property
    def price(self) -> float:
        """Of one more term: a little more than the best of so many useless columns would seem to give."""
        x = unit_columns(self._x[0.0])
        # Neighbouring lags count as separate choices only as far as they differ.
        alike = np.sum(x[:, :, 1:] * x[:, :, :-1], axis=0) ** 2
        return 2.5 + 2 * math.log(self.signals + float(np.sum(1 - alike)))

    def _correlations(self, gain: float) -> FloatArray:
        return np.einsum("r,rsl->sl", unit_columns(self.y[gain]), unit_columns(self._x[gain]))

    @cached_property
    def correlations(self) -> FloatArray:
        """With the quality, by signal and lag, once slow drift is taken out of both."""
        return self._correlations(self.gain)

    def common(self) -> list[Pick]:
        return [(int(signal), self.lag) for signal in self._promising]

    def own(self) -> list[Pick]:
        """Each signal at its own best lag, where that is clearly better than the common one."""
        cost = len(self.y[0.0]) * np.log1p(-np.minimum(self.correlations**2, 1 - 1e-12))
        cost[:, self.lag] -= 6
        return [(int(signal), int(cost[signal].argmin())) for signal in self._promising]

    def columns(self, picks: list[Pick]) -> FloatArray:
        signals, lags = np.array(picks, int).reshape(-1, 2).T
        return self._x[self.gain][:, signals, lags]

    def past(self, count: int) -> FloatArray:
        return np.nan_to_num(standardised(self._timeline.past(count)[self._timeline.state]))

    def stepwise(self, past_results: int) -> list[Pick]:
        past, found = self.past(past_results), []
        for gain in _GAINS:
            x = self._x[gain].reshape(len(self.y[gain]), -1)
            found.append(
                stepwise(
                    np.hstack([self.moved(past, gain), x]), self.y[gain], past_results, self.price, self.most
                )
            )
        return sorted(divmod(column - past_results, self.lags) for column in min(found)[1][past_results:])

    def by_correlation(self) -> list[Pick]:
        """The strongest first, passing over any that is nearly the same as one already taken."""
        picks = self.own()
        x = unit_columns(self.columns(picks))
        strength = np.abs([self.correlations[pick] for pick in picks])
        taken: list[int] = []
        for index in np.argsort(-strength, kind="stable"):
            clear = strength[index] > 2 / math.sqrt(len(x)) or not taken
            if clear and len(taken) < max(1, len(x) // 10) and all(np.abs(x[:, index] @ x[:, taken]) < 0.9):
                taken.append(int(index))
        return sorted(picks[index] for index in taken)

    @cached_property
    def lasso(self) -> LassoPath:
        """Each stretch of the later results is predicted from those before it."""
        y = self.y[self.gain]
        x = unit_columns(self.columns(self.own())) * math.sqrt(len(y))
        penalties = (float(np.abs(y @ x).max()) / len(y) or 1.0) * np.logspace(0, -2.5, 21)
        edges = np.unique(np.linspace(max(2, 0.5 * len(y)), len(y), 4).astype(int))
        paths = [lasso_path(x[:end], y[:end], penalties).T for end in edges]
        errors = [y[a:b, None] - x[a:b] @ path for a, b, path in zip(edges, edges[1:], paths, strict=False)]
        rmse = np.sqrt(np.mean(np.vstack(errors) ** 2, axis=0))
        return LassoPath((), penalties, paths[-1].T, rmse, int(np.argmax(rmse <= 1.01 * rmse.min())))

    def by_lasso(self) -> list[Pick]:
        kept = self.lasso.coefficients[self.lasso.chosen] != 0
        return [pick for pick, keep in zip(self.own(), kept, strict=True) if keep]

    def choose(self, choice: InputChoice, past_results: int) -> list[Pick]:
        if choice == InputChoice.STEPWISE:
            return self.stepwise(past_results)
        if choice == InputChoice.LASSO:
            return self.by_lasso()
        if choice == InputChoice.CORRELATION:
            return self.by_correlation()
        y = self.y[self.gain]
        return min(self.common(), self.own(), key=lambda picks: self._cost(picks, y))

    def _cost(self, picks: list[Pick], y: FloatArray) -> float:
        """Every lag of a signal's own was fitted to these results, which flatters it."""
        own = sum(lag != self.lag for _, lag in picks)
        return evidence(self.columns(picks), y)[1] + 2 * math.sqrt(own)


def lasso_path(x: FloatArray, y: FloatArray, penalties: FloatArray) -> FloatArray:
    """By penalty λ, the θ that minimises Σe²/2n + λ·Σ|θ|."""
    gram = np.ascontiguousarray(x.T @ x / len(y))
    return _kernels.lasso_path(gram, y @ x / len(y), penalties, 1e-3 * float(penalties[-1]))


def needless(
    x: FloatArray, y: FloatArray, prices: FloatArray, may_go: Callable[[int, list[int]], bool]
) -> list[int]:
    """Columns whose removal, one at a time, raises a ridge fit's marginal likelihood or saves their price."""
    ridge, kept = evidence(x, y)[0], list(range(x.shape[1]))
    gram, toward, total = x.T @ x, y @ x, float(y @ y)
    while len(kept) > 1:
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)] + ridge * np.eye(len(kept)))
        theta, spread = inverse @ toward[kept], np.diag(inverse)
        noise = max(total - float(theta @ toward[kept]), 1e-12 * total, 1e-300) / len(y)
        worth = theta**2 / (noise * spread) - np.maximum(-np.log(ridge * spread), prices[kept])
        going = [kept[place] for place in np.argsort(worth) if worth[place] < 0 and may_go(kept[place], kept)]
        if not going:
            break
        kept.remove(going[0])
    return sorted(set(range(x.shape[1])) - set(kept))


def stepwise(x: FloatArray, y: FloatArray, forced: int, price: float, most: int) -> tuple[float, list[int]]:
    """Add the column that helps most while it pays its price, and each time try replacing the others."""
    x, total = unit_columns(x), float(y @ y) or 1.0
    toward = y @ x
    overlaps: dict[int, FloatArray] = {}

    def explained(chosen: list[int]) -> tuple[float, FloatArray, FloatArray]:
        """The sum of squares left, and what each column would take off it, as it is or in another's place.

        The last is by place and column, and net of what the column in that place took off.
        """
        for column in set(chosen) - set(overlaps):
            overlaps[column] = x[:, column] @ x
        cross = np.array([overlaps[column] for column in chosen]).reshape(len(chosen), x.shape[1])
        inverse = np.linalg.inv(cross[:, chosen] + 1e-10 * np.eye(len(chosen)))
        weights, theta = inverse @ cross, inverse @ toward[chosen]
        free, pull = 1 - np.sum(weights * cross, axis=0), toward - theta @ cross
        spread, own = np.diag(inverse)[forced:, None], theta[forced:, None]
        free = np.vstack([free, free + weights[forced:] ** 2 / spread])
        pull = np.vstack([pull, pull + weights[forced:] * own / spread])
        gain = np.where(free > 1e-6, pull**2 / np.maximum(free, 1e-6), 0)
        return total - float(theta @ toward[chosen]), gain[0], gain[1:] - own**2 / spread

    def cost(left: float, terms: int) -> float:
        return len(y) * math.log(max(left, 1e-9 * total)) + price * (terms - forced) / max(
            1 - (terms + 1) / len(y), 0.1
        )

    chosen = list(range(forced))
    left, added, _ = explained(chosen)
    best = (cost(left, forced), chosen)
    # Two inputs may help only together, so the search goes a little past the best so far.
    while (
        len(chosen) - forced < min(most, len(y) // 5) and len(chosen) < len(best[1]) + 2 and added.max() > 0
    ):
        chosen = [*chosen, int(added.argmax())]
        left, added, swapped = explained(chosen)
        for _ in range(len(chosen) - forced):
            place, column = divmod(int(swapped.argmax()), x.shape[1])
            if swapped[place, column] <= 1e-6 * left + 1e-12 * total:
                break
            chosen[forced + place] = column
            left, added, swapped = explained(chosen)
        best = min(best, (cost(left, len(chosen)), chosen))
    return best
