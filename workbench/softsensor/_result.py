"""What building a sensor gives, and the verdict on it."""

import math
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Literal, NamedTuple

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.lab import LabResults
from workbench.softsensor._recipe import Scale
from workbench.softsensor._regression import Fit
from workbench.softsensor._selection import LassoPath
from workbench.softsensor._sensor import Sensor
from workbench.softsensor._widths import WidthSweep
from workbench.wording import counted

Outcome = Literal["better", "undecided", "worse"]


class TermRow(NamedTuple):
    input: str
    delay: float
    average: float
    coefficient: float
    standard_error: float
    latest_coefficient: float


@dataclass(frozen=True, eq=False)
class Candidate:
    title: str
    inputs: int
    training_rmse: float
    """Walk-forward within the training part: the figure that chose."""
    rmse: float
    estimates: FloatArray


@dataclass(frozen=True, eq=False)
class Exploration:
    """The inputs on offer, on the training part."""

    names: tuple[str, ...]
    correlation: FloatArray
    """Between the inputs, each at its own delay, and, last, the quality."""
    delays_s: FloatArray
    delay_correlation: FloatArray
    """With the quality, by input and delay, as is `delays_s`."""
    lasso: LassoPath


@dataclass(frozen=True, eq=False)
class SensorResult:
    """Arrays run over `lab`. Errors are of walk-forward estimates of the results from `first_scored` on."""

    sensor: Sensor
    lab: LabResults
    first_scored: int
    estimates: FloatArray
    band: FloatArray
    """Half the width of the 95 % prediction band."""
    held: FloatArray
    complete: BoolArray
    modelled: BoolArray
    """False where the last lab result had to stand in."""
    rejected: BoolArray
    """Too late or too far off to move the bias. They are scored all the same."""
    rmse: float
    mae: float
    r2: float
    baseline_rmse: float
    baseline_training_rmse: float
    band_coverage: float
    outcome: Outcome
    verdict: str
    notes: tuple[str, ...]
    fit: Fit
    """On the training part, in the inputs' own units."""
    coefficient_times: FloatArray
    coefficients: FloatArray
    """Over time, in the inputs' own units, with the intercept plus the bias last."""
    candidates: tuple[Candidate, ...]
    chosen: int
    exploration: Exploration
    widths: WidthSweep | None
    choice: str = ""
    """The verdict's last sentence: what the model is, and whether it can be exported."""
    alerts: tuple[str, ...] = ()
    """Those of the notes that point to a fault in the data."""
    suspects: tuple[int, ...] = ()
    """Results that look like slips. `rmse` counts them, and the verdict does not."""
    rmse_without_suspects: float = math.nan
    baseline_rmse_without_suspects: float = math.nan
    lab_shift_s: float = 0.0
    """What to add to the lab's times, if its clock seems to be behind."""
    band_offset: FloatArray = field(default_factory=lambda: np.empty(0))
    """How far the band's middle lies above the estimate, on a log or logit scale; otherwise empty."""

    @property
    def judgement(self) -> str:
        return self.verdict.removesuffix(self.choice).strip()

    @property
    def band_edges(self) -> tuple[FloatArray, FloatArray]:
        middle = self.estimates + self.band_offset if len(self.band_offset) else self.estimates
        return middle - self.band, middle + self.band

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(term.signal.source for term in self.sensor.layout.terms))

    def term_rows(self, time_unit_s: float = 1.0) -> list[TermRow]:
        """A row per column of the model, and one for the intercept, whose latest value holds the bias."""
        layout, fit, rows = self.sensor.layout, self.fit, []
        for column, (name, term) in enumerate(zip_longest(layout.names, layout.terms)):
            times = (term.delay_s / time_unit_s, term.average_s / time_unit_s) if term else (math.nan,) * 2
            figures = (fit.coefficients, fit.standard_errors, self.coefficients[-1])
            rows.append(TermRow(name, *times, *(float(values[column]) for values in figures)))
        last = float(self.coefficients[-1, -1])
        return [*rows, TermRow("Intercept and bias", math.nan, math.nan, fit.intercept, math.nan, last)]

    def candidate_rows(self) -> list[tuple[str, int, float, float]]:
        """Title, inputs and the errors on both parts, with holding the lab result last."""
        rows = [(c.title, c.inputs, c.training_rmse, c.rmse) for c in self.candidates]
        return [*rows, ("Hold the last lab result", 0, self.baseline_training_rmse, self.baseline_rmse)]

    @property
    def summary(self) -> str:
        held = 100 * self.band_coverage
        band = f" The 95 % band held {held:.0f} % of the results." if math.isfinite(held) else ""
        title = self.candidates[self.chosen].title
        if scored := sum(row >= self.first_scored for row in self.suspects):
            return (
                f"{title}. With the {counted(scored, 'suspect result')} the error is {self.rmse:.3g} "
                f"against {self.baseline_rmse:.3g}.{band}"
            )
        return f"{title}: R² {self.r2:.2f}, mean absolute error {self.mae:.3g}.{band}"

    @property
    def adequacy(self) -> str:
        fit = self.fit
        if math.isnan(fit.f_p_value):
            return "There are too few results or inputs for an F test."
        finding = "adequate" if fit.f_p_value < 0.05 else "not shown to be adequate"
        scale = self.sensor.layout.quality_scale
        return f"The coefficients add up to {scale.of('quality')}. " * (scale.kind != Scale.LINEAR) + (
            f"Fit to the training part: R² {fit.r2:.3f}, F {fit.f_statistic:.3g}, p {fit.f_p_value:.1g}: "
            f"{finding}. A fit flatters; trust the error on unseen results."
        )


def rms(errors: FloatArray) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else math.nan


def beyond_chance(gain: FloatArray, least_lags: int = 0) -> bool:
    """Whether the mean gain is above 0, by a one-sided Diebold-Mariano test at 5 %."""
    from scipy.special import stdtrit

    if (count := len(gain)) < 8:
        return False
    centred, lags = gain - gain.mean(), max(int(count ** (1 / 3)), min(least_lags, count // 10))
    variance = centred @ centred + sum(
        2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return bool(gain.mean() > stdtrit(count - 1, 0.95) * math.sqrt(max(variance, 0)) / count)


def clearly_smaller(errors: FloatArray, others: FloatArray) -> bool:
    """By 5 % or more, and beyond chance on the absolute errors."""
    return rms(errors) < 0.95 * rms(others) and beyond_chance(np.abs(others) - np.abs(errors))


def judge(
    errors: FloatArray, held: FloatArray, smoothed: FloatArray, has_inputs: bool, suspects: int = 0
) -> tuple[Outcome, str]:
    """From the errors of the sensor, of holding the lab result, and of smoothing the lab results."""
    own, baseline = rms(errors), rms(held)
    figures = f"error {own:.3g} against {baseline:.3g} on {counted(len(errors), 'unseen result')}"
    figures += f" (leaving out {suspects} suspect)" * bool(suspects)
    if clearly_smaller(errors, held):
        if not has_inputs:
            return (
                "undecided",
                f"The inputs add nothing clear. Smoothing the lab results beats holding the last: {figures}.",
            )
        if clearly_smaller(errors, smoothed):
            saving = 100 * (1 - own / baseline)
            return "better", f"Beats holding the last lab result: {figures}, {saving:.0f} % less."
        return "undecided", (
            f"The inputs add nothing clear. It beats holding the last lab result, with {figures}, "
            f"but is not shown to beat merely smoothing the lab results, which has {rms(smoothed):.3g}."
        )
    if own > 1.05 * baseline:
        return "worse", f"Does not beat holding the last lab result: {figures}. Keep using the lab result."
    if own < 0.95 * baseline:
        return "undecided", f"Not shown to beat holding the last lab result: {figures} could be chance."
    return "undecided", f"Does not beat holding the last lab result: {figures} is about the same."
