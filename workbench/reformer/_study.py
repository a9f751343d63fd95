"""Identifying a table of regimes in order, and scoring the fit, the forecast and a naive baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.reformer._belief import Belief
from workbench.reformer._config import Correction, Reformer
from workbench.reformer._filter import assimilate
from workbench.reformer._fit import hydrogen_wt_pct
from workbench.reformer._identify import Identification, Method, Residual, identify, quantity_label
from workbench.reformer._model import Prediction, predict
from workbench.reformer._regime import Regime
from workbench.wording import counted, plural

_FIELDS = {"t_out": "t_out_degC", "octane": "octane"}
_FEW_FORECASTS = 5


@dataclass(frozen=True)
class Comparison:
    """One measured quantity through the table. Each tuple has a place per regime, None where unknown."""

    quantity: str
    reactor: int | None
    plant: tuple[float | None, ...]
    fit: tuple[float | None, ...]
    forecast: tuple[float | None, ...]
    """From the regimes before, so made without this regime's measurements."""
    baseline: tuple[float | None, ...]
    """The previous measurement, repeated."""
    uncorrected: tuple[float | None, ...]

    @property
    def running_mean(self) -> tuple[float | None, ...]:
        """A second baseline: the mean of all earlier measurements, wherever the forecast is scored."""
        means: list[float | None] = []
        total, count = 0.0, 0
        for measured, scored in zip(self.plant, self.baseline, strict=True):
            means.append(None if scored is None else total / count)
            if measured is not None:
                total, count = total + measured, count + 1
        return tuple(means)

    @property
    def best_baseline_mae(self) -> float | None:
        errors = [e for e in map(self.mae, (self.baseline, self.running_mean)) if e is not None]
        return min(errors, default=None)

    @property
    def label(self) -> str:
        return quantity_label(self.quantity, self.reactor)

    @property
    def unit(self) -> str:
        return {"t_out": "°C", "octane": "octane points"}.get(self.quantity, "wt %")

    def mae(self, estimates: Sequence[float | None]) -> float | None:
        """The mean absolute error of `fit`, `forecast`, `baseline`, `running_mean` or `uncorrected`."""
        pairs = zip(estimates, self.plant, strict=True)
        errors = [abs(estimate - plant) for estimate, plant in pairs if None not in (estimate, plant)]  # type: ignore[operator]
        return fmean(errors) if errors else None


@dataclass(frozen=True)
class Study:
    fits: tuple[Identification, ...]
    comparisons: tuple[Comparison, ...]
    belief: Belief | None = None
    """The filter's, after the last regime."""

    @property
    def corrections(self) -> tuple[Correction, ...]:
        return tuple(fit.correction for fit in self.fits)

    @property
    def verdict(self) -> str:
        """The fit, the forecast and the baseline in one breath, as none should be quoted alone."""
        lead = [
            c
            for c in self.comparisons
            if c.reactor is None and c.quantity in ("aromatics", "yield", "octane")
        ]
        lead = lead or list(self.comparisons[:2])

        def listed(errors: list[float | None]) -> str:
            return _in_words(["none" if error is None else f"{error:.2f}" for error in errors])

        fit = (
            f"Mean error in {_in_words([c.label for c in lead])}: fit {listed([c.mae(c.fit) for c in lead])}"
        )
        if self.forecast_wins is None:
            return f"{fit}. A forecast needs a second measured regime."
        forecast, baseline = (
            listed([c.mae(c.forecast) for c in lead]),
            listed([c.mae(c.baseline) for c in lead]),
        )
        mean = listed([c.mae(c.running_mean) for c in lead])
        return (
            f"{fit}; forecast {forecast}; repeating the last measurement {baseline}; the running mean {mean}."
        )

    @property
    def forecast_wins(self) -> float | None:
        """The share of measured quantities whose forecast beats both baselines; None if none is scored."""
        pairs = [(c.mae(c.forecast), c.best_baseline_mae) for c in self.comparisons]
        wins = [
            forecast < baseline
            for forecast, baseline in pairs
            if forecast is not None and baseline is not None
        ]
        return fmean(wins) if wins else None

    @property
    def caution(self) -> str:
        """What the errors mean for trusting the model away from the regimes it was fitted on."""
        wins, poor = self.forecast_wins, sum(fit.poor for fit in self.fits)
        # Some misses of three standard deviations come by chance.
        misses = f"{poor} of {counted(len(self.fits), 'regime')} {plural(poor, 'fits', 'fit')} poorly."
        parts = [misses] if poor > len(self.fits) / 10 else []
        if wins is None:
            parts.append("A fit is not a forecast: nothing here tests the model on unseen data.")
        elif wins == 0:
            parts.append(
                "The forecast is no better than repeating the last measurement, or than the running mean."
            )
        elif lost := self._lost:
            parts.append(f"The forecast is no better than a baseline for: {', '.join(lost)}.")
        elif (scored := sum(bool(fit.residuals) for fit in self.fits) - 1) < _FEW_FORECASTS:
            parts.append(f"The forecast beats the baselines, but on only {scored} of the regimes so far.")
        return " ".join(parts)

    @property
    def _lost(self) -> list[str]:
        """Naphthenes and paraffins are left out: they hardly move, and nothing is advised on them."""
        telling = (c for c in self.comparisons if c.quantity not in ("naphthenes", "paraffins"))
        return [c.label for c in telling if (c.mae(c.forecast) or 0) >= (c.best_baseline_mae or math.inf)]

    @property
    def decay_text(self) -> str:
        """What the filter has learnt of the catalyst's decay, where the regimes say how old it is."""
        belief = self.belief
        if belief is None or (belief.time is None and belief.feed_processed_t is None):
            return ""
        rate, deviation = belief.decay_per_t_kg
        fall = f"{100 * rate:z.0f} ± {200 * deviation:.0f} %"
        return f"Activity falls by {fall} per tonne of feed on a kg of catalyst."

    def comparison(self, quantity: str, reactor: int | None = None) -> Comparison | None:
        return next((c for c in self.comparisons if (c.quantity, c.reactor) == (quantity, reactor)), None)


def identify_regimes(
    reformer: Reformer,
    regimes: Sequence[Regime],
    method: Method = "gauss-newton",
    progress: Progress = no_progress,
) -> Study:
    """Take the rows, which must be in time order, through the filter; see `assimilate`.

    The published kinetics come with the published procedure instead: each regime is fitted afresh, pulled
    towards the estimate from the one before. A row with nothing measured teaches nothing.
    """
    fits: list[Identification] = []
    forecasts: list[Prediction | None] = []
    plain, belief = [], None
    for index, regime in enumerate(regimes):
        progress(index / len(regimes), f"Identifying regime {regime.name or index + 1}")
        plain.append(_attempt(reformer, regime, reformer.uncorrected))
        if reformer.kinetics == "published":
            previous = fits[-1].correction if fits else reformer.correction
            forecasts.append(_attempt(reformer, regime, previous))
            start = previous if forecasts[-1] else reformer.correction
            fits.append(identify(reformer, regime, previous, start, method=method))
        else:
            step = assimilate(reformer, regime, belief, method)
            belief = step.belief
            forecasts.append(step.forecast)
            fits.append(step.identification)
    measured = [{(r.quantity, r.reactor): r for r in fit.residuals} for fit in fits]
    keys = sorted(dict.fromkeys(key for row in measured for key in row), key=_product_first)
    if not keys:
        raise InputError(
            "nothing is measured, so there is nothing to identify against: give the product's aromatics, "
            "the yield, a lab octane or a reactor's outlet temperature"
        )
    comparisons = (
        _compare(*key, regimes, [row.get(key) for row in measured], forecasts, plain) for key in keys
    )
    return Study(tuple(fits), tuple(comparisons), belief)


def _in_words(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def _product_first(key: tuple[str, int | None]) -> int:
    return -1 if key[1] is None else key[1]


def _attempt(reformer: Reformer, regime: Regime, correction: Correction) -> Prediction | None:
    """Multipliers that suit one regime may leave the model without a solution in another."""
    try:
        return predict(reformer, regime, correction)
    except InputError:
        return None


def _compare(
    quantity: str,
    reactor: int | None,
    regimes: Sequence[Regime],
    residuals: list[Residual | None],
    forecasts: list[Prediction | None],
    plain: list[Prediction | None],
) -> Comparison:
    def value(prediction: Prediction | None, regime: Regime) -> float | None:
        stream = prediction and prediction.reactors[-1 if reactor is None else reactor]
        if stream and quantity == "hydrogen":
            return hydrogen_wt_pct(regime, stream.hydrogen_made_kmol_h)
        return getattr(stream, _FIELDS.get(quantity, f"{quantity}_wt_pct"), None)

    plant = tuple(None if residual is None else residual.plant for residual in residuals)
    forecast: list[float | None] = []
    baseline: list[float | None] = []
    last = None
    for measurement, prediction, regime in zip(plant, forecasts, regimes, strict=True):
        # Forecast and baseline are scored on the very same regimes.
        scored = last is not None and prediction is not None
        forecast.append(value(prediction, regime) if scored else None)
        baseline.append(last if scored else None)
        last = last if measurement is None else measurement
    fit = tuple(None if residual is None else residual.model for residual in residuals)
    return Comparison(
        quantity, reactor, plant, fit, tuple(forecast), tuple(baseline), tuple(map(value, plain, regimes))
    )
