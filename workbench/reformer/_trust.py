"""How far the filter's model can be trusted: when to withhold advice, and what margin to keep."""

import math

from workbench.reformer._belief import Belief
from workbench.reformer._config import MULTIPLIER_NAMES, Reformer
from workbench.reformer._identify import Identification
from workbench.wording import plural

_LARGEST_BIAS = 3.0
_LARGEST_FORECAST_ERROR = 1.5
_FEWEST_FORECASTS = 3
# Until there is a record, the forecast is taken to miss by this much; it counts as two forecasts.
_UNTRIED_ERROR = 0.6
_ONE_SIDED_95 = 1.645


def reason_to_withhold(
    reformer: Reformer, belief: Belief, fit: Identification, unmeasured: list[str], poor_fit_sigmas: float
) -> str:
    """Why no advice can be given, or ""."""
    if unmeasured:
        what, verb = " and the ".join(unmeasured), plural(len(unmeasured), "has", "have")
        return f"The {what} {verb} never been measured, so the model cannot be checked."
    if abs(bias := fit.correction.octane_bias - reformer.properties.octane_bias) > _LARGEST_BIAS:
        return (
            f"The octane bias is {bias:+.1f}: the lab and the model's formula disagree by more than "
            f"{_LARGEST_BIAS:g}. Check whether the lab gives RON or MON, and wt % or vol %; if the "
            "gap is real, set it as the octane bias in Reactors."
        )
    worst = max(fit.residuals, key=lambda r: abs(r.error) / r.sigma, default=None)
    if worst and abs(worst.error) > poor_fit_sigmas * worst.sigma:
        return (
            f"The fit is poor: the {worst.label} was measured as {worst.plant:.1f}, but the model gives "
            f"{worst.model:.1f}. Check that value."
        )
    for quantity in ("octane", "yield"):
        track = belief.track(quantity)
        if track and track.count > _FEWEST_FORECASTS and track.forecast_rms > _LARGEST_FORECAST_ERROR:
            return (
                f"The fit is poor: forecasts of {quantity} have missed by {track.forecast_rms:.1f} points. "
                "Check the data, their order and their units."
            )
    if fit.at_bound:
        bed, index = fit.at_bound[0]
        return (
            f"The {MULTIPLIER_NAMES[index]} multiplier of reactor {bed + 1} is at its bound. "
            "Check the catalyst masses and the units."
        )
    return ""


def margin_for(belief: Belief, quantity: str, model_variance: float, meter_sigma: float) -> float:
    """What leaves one chance in twenty of missing a limit.

    The error is the larger of the filter's own, and that of the forecasts so far less the meter's noise.
    """
    track = belief.track(quantity)
    tried = track.count - 1 if track else 0
    square = (tried * (track.forecast_rms if track else 0.0) ** 2 + 2 * _UNTRIED_ERROR**2) / (tried + 2)
    return _ONE_SIDED_95 * math.sqrt(max(model_variance, square - meter_sigma**2))


def last_check(belief: Belief, quantities: tuple[str, ...] = ("octane", "yield")) -> str:
    """The latest measurements, beside what had been predicted for them."""
    tracks = [t for t in map(belief.track, quantities) if t and t.last_forecast is not None]
    pairs = [f"{t.quantity} predicted {t.last_forecast:.2f}, measured {t.last:.2f}" for t in tracks]
    return f"Last check: {'; '.join(pairs)}." if pairs else ""
