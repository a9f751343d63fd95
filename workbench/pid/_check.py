"""A set-point step as it was measured, beside the same step as the model predicts it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.pid._loop import Loop
from workbench.pid._response import SETTLING_BAND
from workbench.pid._settings import Tuning
from workbench.signals import Series
from workbench.wording import format_duration

_MOST_KEPT = 1500
_AS_PREDICTED_PCT = 15.0


@dataclass(frozen=True)
class StepFigures:
    settling_time: float | None
    """Infinite if it had not settled by the end. None if the noise hides the band."""
    overshoot_pct: float
    travel_pct_per_h: float
    """Of the output, as far as the readings show it: the step's own move and the noise."""


@dataclass(frozen=True, eq=False)
class StepCheck:
    """Curves are changes since before the step, at the times of the readings, which count from it."""

    size: float
    time: FloatArray
    pv: FloatArray
    mv: FloatArray
    predicted_pv: FloatArray
    predicted_mv: FloatArray
    measured: StepFigures
    predicted: StepFigures
    predicted_before: StepFigures | None
    """With the tuning that this one replaced, for as long as that needs to settle."""
    mismatch_pct: float
    """The largest gap between measured and predicted, beyond noise, in % of the step."""

    @property
    def as_predicted(self) -> bool:
        settled = self.measured.settling_time != math.inf or self.predicted.settling_time == math.inf
        return self.mismatch_pct <= _AS_PREDICTED_PCT and settled

    @property
    def verdict(self) -> str:
        if not np.ptp(self.mv):
            return "The output did not move, so the loop was not in automatic."
        settling, overshoot = self.measured.settling_time, f"{self.measured.overshoot_pct:.0f} % overshoot"
        if settling is None:
            text = f"The loop had {overshoot}"
        elif settling < math.inf:
            text = f"The loop settled in {format_duration(settling)} with {overshoot}"
        else:
            text = f"The loop had not settled after {format_duration(self.time[-1])}, with {overshoot}"
        untimed = " To time its settling through this noise, take a larger step." * (settling is None)
        if self.as_predicted:
            return f"{text}, as predicted.{untimed}"
        return (
            f"{text}. It strays from the prediction by {self.mismatch_pct:.0f} % of the step: check the "
            f"spans and the algorithm, look for an upset, and fit these data.{untimed}"
        )


def _smoothed(values: FloatArray, count: int) -> FloatArray:
    window = np.ones(count)
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")


def _figures(
    loop: Loop, time: FloatArray, share: FloatArray, mv: FloatArray, timed: bool = True
) -> StepFigures:
    """`share` is the measurement's change as a share of the step."""
    outside = np.flatnonzero(np.abs(share - 1) > SETTLING_BAND)
    last = outside[-1] + 1 if len(outside) else 0
    settling = float(time[last]) if last < 0.95 * len(time) else math.inf
    travel = np.abs(np.diff(mv, prepend=0.0)).sum() * 100 / loop.output_span * 3600 / time[-1]
    return StepFigures(settling if timed else None, 100 * max(float(share.max()) - 1, 0.0), float(travel))


def _predicted(loop: Loop, tuning: Tuning, time: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The output has noise, for its travel. The measurement has none, or chance would set its settling."""
    quiet, noisy = (loop.respond(tuning, duration_s=float(time[-1]), noisy=on)[0] for on in (False, True))
    held = np.searchsorted(noisy.time, time, "right") - 1
    return np.interp(time, quiet.time, quiet.pv), noisy.mv[held]


def check_step(
    loop: Loop, tuning: Tuning, pv: Series, mv: Series, at: float, size: float, before: Tuning | None = None
) -> StepCheck:
    """Judge the readings round a set-point step of `size` made at the time `at`. Some must come before it."""
    times, values = pv.time[pv.good], pv.value[pv.good]
    rest, outputs = times < at, Series.of(mv.time[mv.good], mv.value[mv.good]).held_at(times)
    if rest.sum() < 2 or (times > at).sum() < 5 or not np.isfinite(outputs[rest][-1]):
        raise InputError("there are too few readings round the set-point step")
    noise = float(np.diff(values[rest]).std() / math.sqrt(2))
    loop = replace(loop, setpoint_step=size, noise=noise if loop.noise is None else loop.noise)
    time, change = times[~rest] - at, values[~rest] - values[rest].mean()
    moved = outputs[~rest] - np.nanmean(outputs[rest])
    predicted_pv, predicted_mv = _predicted(loop, tuning, time)
    # Readings are averaged until noise alone stays well inside the band, but not so far as to blur the step.
    needed = math.ceil((max(noise, loop.likely_noise) / abs(size) / (SETTLING_BAND / 5)) ** 2)
    count = min(needed, len(time) // 15) | 1
    share, expected = (_smoothed(curve / size, count) for curve in (change, predicted_pv))
    earlier = None
    if before:
        settling = loop.respond(before)[1].settling_time
        longer = np.linspace(0, max(1.3 * settling, time[-1]) if settling < math.inf else time[-1], 2000)
        whole = _figures(loop, longer, _predicted(loop, before, longer)[0] / size, 0 * longer)
        travel = _figures(loop, time, share, _predicted(loop, before, time)[1]).travel_pct_per_h
        earlier = replace(whole, travel_pct_per_h=travel)
    scatter = noise / abs(size) / math.sqrt(count)
    measured = _figures(loop, time, share, moved, timed=needed <= 3 * count)
    # The highest of many noisy readings is above the truth.
    measured = replace(measured, overshoot_pct=max(measured.overshoot_pct - 150 * scatter, 0.0))
    gap = np.abs(share - expected).max() - 3 * scatter
    kept = np.unique(np.linspace(0, len(time) - 1, _MOST_KEPT).astype(int))
    return StepCheck(
        size,
        time[kept],
        change[kept],
        moved[kept],
        predicted_pv[kept],
        predicted_mv[kept],
        measured,
        _figures(loop, time, expected, predicted_mv),
        earlier,
        100 * max(float(gap), 0.0),
    )
