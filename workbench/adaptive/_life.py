"""Remaining catalyst life, from the history of one run.

Near equilibrium a bed can lose half its rate while Kd loses a few per cent, so a curve through Kd itself
promises far too much. The decay law is therefore fitted to the multipliers, and Kd follows from the model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy.optimize import least_squares

from workbench.adaptive._catalyst import (
    DAY_S,
    CatalystPoint,
    correction_from,
    mean_conditions,
    rebased,
    start_of_run,
)
from workbench.adaptive._records import StartOfRun
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer import (
    GAS_CONSTANT_KJ_MOL_K,
    REFERENCE_K,
    ZERO_CELSIUS_K,
    DecayLaw,
    Reformer,
    Regime,
    activity,
    hydrogen_pressure_atm,
    predict,
)

FEWEST_DAYS = 14
_LONGEST_DAYS = 3650.0
_RECENT_DAYS = 14
_LATELY_DAYS = 7
_USUAL_FEED_DAYS = 60
_MOST_MODEL_DAYS = 40
_MOST_POINTS = 1500
# However good the fit, future feeds and the law's own shape are not known better than this.
_LEAST_RATE_DOUBT = 0.15
_DOUBT_PER_SPAN_AHEAD = 0.06
# The standard errors, in kJ/mol and in order, below which history is trusted over the configured effects.
_WELL_KNOWN = np.array([8.0, 0.15])


@dataclass(frozen=True)
class Life:
    time: float
    """Days are counted from here."""
    activity: float
    end_activity: float
    days: float
    low_days: float
    high_days: float
    """Infinite if the activity may stay above its limit for ten years."""
    law: DecayLaw
    """For the optimiser: its one rate gives the same life at the present conditions."""
    temperature_days: float | None
    """The cross-check: when holding the start-of-run octane would need the highest inlet temperature."""
    path_days: tuple[float, ...]
    path_activity: tuple[float, ...]

    def days_left(self, time: float) -> tuple[float, float, float]:
        """The estimate and its interval, counted from a later time."""
        gone = (time - self.time) / DAY_S
        return max(self.days - gone, 0.0), max(self.low_days - gone, 0.0), max(self.high_days - gone, 0.0)


@dataclass(frozen=True)
class _Daily:
    day: FloatArray
    logs: FloatArray
    t_in_degC: FloatArray
    hydrogen_atm: FloatArray

    def thinned(self) -> tuple[FloatArray, FloatArray]:
        """Days and logs, few enough to run the model on each."""
        kept = np.unique(np.linspace(0, len(self.day) - 1, _MOST_MODEL_DAYS).round().astype(int))
        return self.day[kept], self.logs[kept]


def remaining_life(reformer: Reformer, run: Sequence[CatalystPoint]) -> Life:
    """Fit ln m = a + b·∫f dt for each multiplier, with f = exp(E/R·(1/773.15 − 1/T))·(p_ref/p_H)^order.

    Then run the model forward on the usual feed, raising all inlets together to hold the recent octane,
    until Kd reaches its limit. Raises `InputError` while the history cannot support an estimate.
    """
    future = _Future(reformer, run)
    law, daily, (path_days, path_activity) = future.law, future.daily, future.expected
    spans_ahead = path_days[-1] / float(np.ptp(daily.day))
    doubt = min(math.hypot(future.doubt, _LEAST_RATE_DOUBT, _DOUBT_PER_SPAN_AHEAD * spans_ahead), 0.95)
    energy = law.activation_kj_mol
    energies = (energy,) if law.effects_fitted else (energy / 2, min(1.5 * energy, 1000.0))
    ends = [
        future.path(replace(law, activation_kj_mol=value), 1 + sign * doubt)[0][-1]
        for value in energies
        for sign in (-1, 1)
    ]
    return Life(
        time=run[0].time + DAY_S * float(daily.day[-1]),
        activity=path_activity[0],
        end_activity=future.end,
        days=path_days[-1],
        low_days=min(*ends, path_days[-1]),
        high_days=max(*ends, path_days[-1]),
        law=future.equivalent_law(),
        temperature_days=_temperature_days(reformer, future.start, *daily.thinned()),
        path_days=path_days,
        path_activity=path_activity,
    )


def fitted_decay_law(reformer: Reformer, run: Sequence[CatalystPoint]) -> DecayLaw:
    """`remaining_life(...).law`, in a fifth of the time."""
    return _Future(reformer, run).equivalent_law()


def _daily(reformer: Reformer, days: list[list[CatalystPoint]]) -> _Daily:
    conditions = [mean_conditions(day) for day in days]
    return _Daily(
        day=np.array([np.mean([point.time for point in day]) - days[0][0].time for day in days]) / DAY_S,
        logs=np.array([np.log([point.multipliers for point in day]).mean(axis=0) for day in days]),
        t_in_degC=np.array([regime.t_in_degC for regime in conditions]),
        hydrogen_atm=np.array([hydrogen_pressure_atm(reformer, regime) for regime in conditions]),
    )


def _kd(reformer: Reformer, start: StartOfRun, logs: FloatArray) -> float:
    return activity(
        reformer, start.reference, correction_from(logs, start.correction.response), start.correction
    ).block


def _correlation_penalty(residuals: FloatArray) -> float:
    """How much the likeness of neighbouring residuals widens a standard error."""
    alike = float(np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-30), 0, 0.9))
    return math.sqrt((1 + alike) / (1 - alike))


def _rate_doubt(day: FloatArray, kd: Sequence[float]) -> float:
    """The relative doubt about the rate of decay, at about two standard errors."""
    if not np.isfinite(kd).all():
        raise InputError("the unit made no aromatics at the start of the run")
    line, covariance = np.polyfit(day, kd, 1, cov=True)
    error = 2 * math.sqrt(covariance[0, 0]) * _correlation_penalty(np.asarray(kd - np.polyval(line, day)))
    if line[0] > -max(error, 1e-7):
        raise InputError("the activity has not fallen measurably yet")
    return float(error / -line[0])


def _harshness(
    energy: float, order: float, law: DecayLaw, t_in_degC: FloatArray, hydrogen_atm: FloatArray | float
) -> FloatArray:
    """f of each bed."""
    heat = np.exp(energy / GAS_CONSTANT_KJ_MOL_K * (1 / REFERENCE_K - 1 / (t_in_degC + ZERO_CELSIUS_K)))
    return heat * (law.reference_hydrogen_atm / np.asarray(hydrogen_atm)[..., None]) ** order


def _dose(energy: float, order: float, law: DecayLaw, daily: _Daily) -> FloatArray:
    """∫f dt in days, shaped (day, bed)."""
    f = _harshness(energy, order, law, daily.t_in_degC, daily.hydrogen_atm)
    steps = np.diff(daily.day)[:, None] * (f[1:] + f[:-1]) / 2
    return np.vstack([np.zeros(f.shape[1]), np.cumsum(steps, axis=0)])


def _fitted_effects(law: DecayLaw, daily: _Daily) -> DecayLaw:
    """E and the order from the aromatization multipliers, if the run has varied enough to show them."""

    def residuals(effects: FloatArray) -> FloatArray:
        dose, left = _dose(effects[0], effects[1], law, daily), []
        for bed in range(dose.shape[1]):
            # A model with the wrong kinetics makes a multiplier follow the conditions; that is not decay.
            terms = np.c_[np.ones(len(dose)), dose[:, bed], daily.t_in_degC[:, bed], daily.hydrogen_atm]
            left.append(daily.logs[:, bed, 0] - terms @ np.linalg.lstsq(terms, daily.logs[:, bed, 0])[0])
        return np.concatenate(left)

    configured = replace(law, rate_fitted=True, effects_fitted=False)
    if len(daily.day) < 30 or np.ptp(daily.t_in_degC, axis=0).max() < 5 or np.ptp(daily.hydrogen_atm) < 1:
        return configured
    found = least_squares(residuals, [120.0, 1.0], bounds=([0, 0], [400, 5]), x_scale=[50, 1], max_nfev=30)
    information = found.jac.T @ found.jac
    if found.active_mask.any() or np.linalg.cond(information) > 1e12:
        return configured
    errors = np.sqrt(np.diag(np.linalg.inv(information)) * found.fun.var()) * _correlation_penalty(found.fun)
    if not (errors < _WELL_KNOWN).all():
        return configured
    energy, order = found.x.tolist()
    return replace(configured, activation_kj_mol=energy, hydrogen_order=order, effects_fitted=True)


def _shift_for_octane(
    reformer: Reformer, start: StartOfRun, regime: Regime, logs: FloatArray, octane: float
) -> float:
    """One Newton step: how many °C on all inlets would give this octane."""
    correction = correction_from(logs, start.correction.response)
    here, hotter = (predict(reformer, _shifted(regime, step), correction).octane for step in (0.0, 1.0))
    return float(np.clip((octane - here) / max(hotter - here, 0.02), -15, 15))


def _shifted(regime: Regime, degrees: float) -> Regime:
    return replace(regime, t_in_degC=tuple(min(max(t + degrees, 350.0), 599.0) for t in regime.t_in_degC))


class _Future:
    def __init__(self, reformer: Reformer, run: Sequence[CatalystPoint]) -> None:
        run = rebased(reformer, run[:: len(run) // _MOST_POINTS + 1]) if run else run
        days = [list(group) for _, group in groupby(run, lambda point: (point.time - run[0].time) // DAY_S)]
        del days[-1:]  # the day under way
        if len(days) < FEWEST_DAYS:
            raise InputError(f"it needs {FEWEST_DAYS} whole days of cycles in this run, and has {len(days)}")
        self._reformer, self.start, self.daily = reformer, start_of_run(run), _daily(reformer, days)
        self.end = reformer.limits.activity_min or reformer.decay.end_activity
        day, logs = self.daily.thinned()
        self.doubt = _rate_doubt(day, [_kd(reformer, self.start, row) for row in logs])
        self.law = _fitted_effects(reformer.decay, self.daily)
        self._assume_operation(reformer, days)
        self.expected = self.path(self.law, 1.0)
        if math.isinf(self.expected[0][-1]):
            raise InputError(f"at the present rate the activity stays above {self.end:g} for over ten years")

    def _assume_operation(self, reformer: Reformer, days: list[list[CatalystPoint]]) -> None:
        recent = [point for day in days[-_LATELY_DAYS:] for point in day]
        lately = mean_conditions(recent)
        usual = mean_conditions([point for day in days[-_USUAL_FEED_DAYS:] for point in day])
        self._regime = replace(
            usual,
            t_in_degC=lately.t_in_degC,
            recycle_gas_nm3_h=lately.recycle_gas_nm3_h,
            feed_m3_h=lately.feed_m3_h,
            pressure_atm=lately.pressure_atm,
        )
        self._hydrogen_atm = hydrogen_pressure_atm(reformer, self._regime)
        fitted = (correction_from(np.log(point.multipliers), point.response) for point in recent[::4])
        self._octane = float(
            np.mean(
                [predict(reformer, p.conditions, c).octane for p, c in zip(recent[::4], fitted, strict=True)]
            )
        )
        self._hottest = np.array([bed.t_in_max_degC for bed in reformer.reactors])
        self._bounds = np.log([(r.multipliers_min, r.multipliers_max) for r in reformer.reactors])

    def path(self, law: DecayLaw, pace: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Days and Kd until the limit, with the fitted rates times `pace`. The last day may be infinite."""
        effects = law.activation_kj_mol, law.hydrogen_order
        slopes, logs = self._trend(_dose(*effects, law, self.daily))
        regime, days, kd = self._regime, [0.0], [_kd(self._reformer, self.start, logs)]
        while kd[-1] > self.end:
            if days[-1] > _LONGEST_DAYS or len(days) > 400:
                return (*days, math.inf), (*kd, self.end)
            shift = _shift_for_octane(self._reformer, self.start, regime, logs, self._octane)
            inlets = np.minimum(_shifted(regime, shift).t_in_degC, self._hottest)
            regime = replace(regime, t_in_degC=tuple(inlets.tolist()))
            rates = pace * slopes * _harshness(*effects, law, inlets, self._hydrogen_atm)[:, None]
            step = min(0.03 / (np.abs(rates).max() + 1e-12), 60.0)
            logs = np.clip(logs + step * rates, self._bounds[:, 0], self._bounds[:, 1])
            days.append(days[-1] + float(step))
            kd.append(_kd(self._reformer, self.start, logs))
        if len(days) > 1:
            days[-1], kd[-1] = float(np.interp(self.end, kd[:-3:-1], days[:-3:-1])), self.end
        return tuple(days), tuple(kd)

    def _trend(self, dose: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each ln(multiplier)'s slope against dose over the run, and its level now from the recent days."""
        logs, centred = self.daily.logs, dose - dose.mean(axis=0)
        slopes = np.einsum("db,dbm->bm", centred, logs) / (centred**2).sum(axis=0)[:, None]
        slopes[:, -1] = 0.0  # heat capacity does not age
        since = dose[-1] - dose[-_RECENT_DAYS:].mean(axis=0)
        return slopes, logs[-_RECENT_DAYS:].mean(axis=0) + slopes * since[:, None]

    def equivalent_law(self) -> DecayLaw:
        law, (days, kd) = self.law, self.expected
        if days[-1] <= 0:
            return replace(law, rate_fitted=False, effects_fitted=False)
        inlets = np.array(self._regime.t_in_degC)
        f = _harshness(law.activation_kj_mol, law.hydrogen_order, law, inlets, self._hydrogen_atm)
        weighted = np.average(f, weights=[bed.catalyst_kg for bed in self._reformer.reactors])
        rate = math.log(kd[0] / kd[-1]) / days[-1] / float(weighted)
        return replace(law, rate_per_day=min(max(rate, 1e-9), 1.0))


def _temperature_days(
    reformer: Reformer, start: StartOfRun, day: FloatArray, logs: FloatArray
) -> float | None:
    """T² = T₀²/(1 − 2·B·t·T₀²) is a straight line in 1/T², so t_max = (1/T₀² − 1/T_max²)/(2B)."""
    octane = predict(reformer, start.reference, start.correction).octane
    shares = [bed.catalyst_kg for bed in reformer.reactors]
    regime, needed_k = start.reference, []
    for row in logs:
        for _ in range(2):
            regime = _shifted(regime, _shift_for_octane(reformer, start, regime, row, octane))
        needed_k.append(np.average(regime.t_in_degC, weights=shares) + ZERO_CELSIUS_K)
    slope, intercept = np.polyfit(day, np.array(needed_k) ** -2.0, 1)
    hottest_k = np.average([bed.t_in_max_degC for bed in reformer.reactors], weights=shares) + ZERO_CELSIUS_K
    return max(float((hottest_k**-2 - intercept) / slope - day[-1]), 0.0) if slope < 0 else None
