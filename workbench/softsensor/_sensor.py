"""A sensor's design: everything that was chosen, in a form that can be stored."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.signals import TimeBase
from workbench.softsensor._flat import FlatLimit
from workbench.softsensor._recipe import Method, Norm
from workbench.softsensor._scale import QualityScale
from workbench.wording import counted


@dataclass(frozen=True)
class Grade:
    """A signal that is 1 while a tag shows one grade or mode, and 0 while it shows another known one."""

    tag: str
    code: float
    known: tuple[tuple[float, str], ...]
    """The codes and names of the grades that had results to train on."""


@dataclass(frozen=True)
class Signal:
    """A tag or formula, and when a sample of it can be believed."""

    name: str
    formula: str
    """With its means frozen to numbers; empty for a plain tag."""
    period_s: float
    max_age_s: float
    low: float = -math.inf
    high: float = math.inf
    flat: tuple[FlatLimit, ...] = ()
    grade: Grade | None = None

    @property
    def source(self) -> str:
        """The input as the engineer would name it."""
        return self.grade.tag if self.grade else self.name


@dataclass(frozen=True)
class Term:
    signal: Signal
    delay_s: float
    average_s: float

    @property
    def newest_s(self) -> float:
        """How long before the estimate its averaging ends. It never reaches into the future."""
        return max(self.delay_s - self.average_s / 2, 0.0)


@dataclass(frozen=True, eq=False)
class Layout:
    """The model's columns as they were in training: terms, past lab results, then products of terms.

    The arrays run over the terms and past results.
    """

    terms: tuple[Term, ...]
    past_results: int
    centre: FloatArray
    scale: FloatArray
    lowest: FloatArray
    highest: FloatArray
    correlation: FloatArray
    """Between the columns' changes from result to result; it lets good inputs stand in for a bad one."""
    usual_change: FloatArray
    """The deviation of those changes, in each column's own unit."""
    quality_centre: float
    screened: bool
    products: tuple[tuple[int, int], ...] = ()
    """Pairs of terms, multiplied as departures from their centres."""
    quality_scale: QualityScale = field(default_factory=QualityScale)
    believable: tuple[float, float] = (-math.inf, math.inf)
    """On that scale. A lone result outside it is taken for a slip."""
    importance: tuple[float, ...] = ()
    """Each column's share in the quality's changes. Empty counts them alike."""

    @cached_property
    def measured(self) -> BoolArray:
        """Which columns are neither grades nor past results."""
        return np.array([not term.signal.grade for term in self.terms] + [False] * self.past_results, bool)

    @cached_property
    def factor_range(self) -> FloatArray:
        """The least and most that each column counts for in a product, which must not run away."""
        margin = 0.25 * (self.highest - self.lowest)
        return np.array([self.lowest - margin, self.highest + margin]) - self.centre

    def expanded(self, scaled: FloatArray) -> FloatArray:
        """Rows of scaled terms and past results, with the products added."""
        if not self.products:
            return scaled
        low, high = self.factor_range / self.scale
        factors, (first, second) = np.clip(scaled, low, high), np.array(self.products).T
        return np.hstack([scaled, factors[:, first] * factors[:, second]])

    @cached_property
    def column_scale(self) -> FloatArray:
        return np.append(self.scale, [self.scale[i] * self.scale[j] for i, j in self.products])

    def in_own_units(self, theta: FloatArray, level: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """Coefficients and intercept, from those on the scaled columns."""
        slopes = theta / self.column_scale
        return slopes, level + self.quality_centre - slopes[..., : len(self.centre)] @ self.centre

    @cached_property
    def _whitening(self) -> FloatArray:
        return np.linalg.inv(np.linalg.cholesky(self.correlation)) * self.scale / self.usual_change

    def is_leap(self, change: FloatArray, times: float = 1.0) -> BoolArray:
        """Whether a change of the scaled columns is so many `times` beyond usual, by Mahalanobis distance."""
        distance = np.sum((change @ self._whitening.T) ** 2, axis=-1)
        return np.asarray(distance > times**2 * (20 + 3 * len(self.scale)))

    def _place(self, scaled: FloatArray) -> FloatArray:
        """By term, where it is in its training range: 0 at the bottom and 1 at the top."""
        above = (scaled * self.scale + self.centre - self.lowest)[..., : len(self.terms)]
        return above / np.maximum(self.highest - self.lowest, 1e-12 * self.scale)[: len(self.terms)]

    def shortfall(self, scaled: FloatArray) -> FloatArray:
        """How far the lowest input is under its training range, as a share of that."""
        return np.asarray(-self._place(scaled).min(axis=-1, initial=0.0))

    def sagging(self, scaled: FloatArray) -> BoolArray:
        """Whether the inputs are low together, one of them out of range, as when a unit starts or stops."""
        place = self._place(scaled)
        low = ((place < 0.25) & self.measured[: len(self.terms)]).sum(axis=-1)
        return np.asarray((place < -0.1).any(axis=-1) & (low >= 0.65 * self.measured.sum()))

    def outside(self, scaled: FloatArray) -> BoolArray:
        """By term, whether it is beyond its training range by more than a tenth of that."""
        return np.abs(self._place(scaled) - 0.5) > 0.6

    @property
    def names(self) -> list[str]:
        past = [f"Lab result {back + 1} back" for back in range(self.past_results)]
        return [*(term.signal.name for term in self.terms), *past, *map(self._product_name, self.products)]

    def _product_name(self, product: tuple[int, int]) -> str:
        def factor(column: int) -> str:
            signal, centre = self.terms[column].signal, float(self.centre[column])
            offset = f" {'−' if centre > 0 else '+'} {abs(centre):.6g}" if centre else ""
            return f"({signal.name}{offset})"

        first, second = product
        return f"{factor(first)}²" if first == second else f"{factor(first)} × {factor(second)}"


@dataclass(frozen=True)
class Estimator:
    method: Method
    intercept: bool = True
    ridge: float = 0.0
    components: int = 0
    forgetting: float = 1.0
    width: int = 0
    refit_every: int = 1
    norm: Norm = "huber"
    bias_gain: float = 0.0
    fit_changes: bool = False
    """Fit on departures from the levels that the bias follows, so that slow drift cannot bend the fit."""
    reject_sigmas: float = 4.0
    late_s: float = math.inf
    safeguard_memory: int = 0
    """Over how many results the model is weighed against the last lab result; 0 is no safeguard."""
    neighbours: int = 0
    ageing: float = 0.0
    """How much a result's age adds to its distance in a locally weighted model."""
    local_ridge: float = 0.0
    """Draws the local slopes towards those of the linear model."""

    @property
    def description(self) -> str:
        settings = [
            (self.ridge, f"ridge penalty {self.ridge:.3g}"),
            (self.components, counted(self.components, "component")),
            (self.method == Method.RLS, f"forgetting {self.forgetting:g}"),
            (self.width, f"{counted(self.width, 'result')} with {self.norm} weights"),
            (self.refit_every > 1, f"refitted every {counted(self.refit_every, 'result')}"),
            (self.neighbours, f"{counted(self.neighbours, 'neighbour')}, ageing {self.ageing:g}"),
            (self.neighbours, f"local penalty {self.local_ridge:g}"),
            (True, f"bias gain {self.bias_gain:g}"),
            (self.fit_changes, "fitted on changes"),
            (self.safeguard_memory, "with the safeguard"),
        ]
        return f"{self.method.label}: {', '.join(text for applies, text in settings if applies)}."


@dataclass(frozen=True, eq=False)
class Sensor:
    layout: Layout
    estimator: Estimator
    fixed: FloatArray
    """A fixed method's coefficients on the scaled columns, then its intercept; empty if it adapts."""
    chosen_until: float
    """No choice or fixed coefficient rests on anything after this time."""
    time_base: TimeBase = TimeBase.UTC
    record: tuple[str, ...] = ()
    """How it did on unseen results, for the header of an export."""

    @property
    def export_problem(self) -> str:
        """Why structured text cannot hold it, or ""."""
        if self.estimator.method == Method.LOCAL:
            return "it is fitted afresh to stored results for each estimate"
        return "" if self.layout.terms else "it has no inputs"
