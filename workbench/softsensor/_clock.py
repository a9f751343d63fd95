"""Signs that the lab's times are not those of the samples."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import FloatArray
from workbench.clock import local_time
from workbench.signals import TimeBase
from workbench.softsensor._selection import evidence, standardised, unit_columns
from workbench.softsensor._sensor import Signal
from workbench.softsensor._signals import Tags, series_of
from workbench.wording import format_duration

_HOUR_S = 3600.0
_WIDEST_ZONE_S = 14 * _HOUR_S
_MOST_SHIFTS = 28
_MOST_RESULTS = 400
_STRONGEST = 8


@dataclass(frozen=True)
class Clock:
    """Times and durations as words."""

    base: TimeBase = TimeBase.UTC
    zone: str = "UTC"

    def moment(self, time: float) -> str:
        if self.base is TimeBase.UTC:
            return local_time(time, self.zone).strftime("%Y-%m-%d %H:%M") + " UTC" * (self.zone == "UTC")
        return f"sample {time:.10g}" if self.base is TimeBase.SAMPLE else f"{time:.10g} s"

    def span(self, seconds: float) -> str:
        return format_duration(seconds, in_samples=self.base is TimeBase.SAMPLE)


def lab_lead(
    signals: list[Signal], tags: Tags, times: FloatArray, value: FloatArray, error: float, dated: bool
) -> float:
    """How much later than the results' times the inputs explain them best; 0 unless that is far better.

    No cause follows its effect, so the lab's clock is then behind. `error` is that of the best honest model.
    """
    period = float(np.median([signal.period_s for signal in signals]))
    furthest = max(float(np.median(np.diff(times))), _WIDEST_ZONE_S * dated)
    furthest = min(furthest, float(np.ptp(times)) / 10)
    kept = np.flatnonzero(times <= times[-1] - furthest)[-_MOST_RESULTS:]
    if len(kept) < 20 or not period <= furthest:
        return 0.0
    step = period * math.ceil(furthest / period / _MOST_SHIFTS)
    shifts = step * np.arange(-(furthest // step), furthest // step + 1)
    at = times[kept] + shifts[:, None]
    table = np.stack([series_of(s, tags).held_at(at, s.max_age_s) for s in signals], axis=2)
    low, high = np.array([(signal.low, signal.high) for signal in signals]).T
    table = np.where((table >= low) & (table <= high), table, np.nan)
    y = value[kept] - value[kept].mean()
    fits = np.array([_fit(np.nan_to_num(np.clip(standardised(x), -4, 4)), y) for x in table])
    (cost, left), ahead = fits.T, shifts > 0
    best = int(np.argmin(np.where(ahead, cost, np.inf)))
    gain = cost[~ahead].min() - cost[best]
    if gain < max(15, 0.3 * len(y)) or left[best] > 0.85 * error:
        return 0.0
    lead = float(shifts[best])
    # Zones are whole hours apart, and the process's own delay takes a little off.
    return _HOUR_S * math.ceil(lead / _HOUR_S - 0.1) if dated and lead >= _HOUR_S / 3 else lead


def _fit(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """The cost and RMS error of a fit to the strongest columns, on levels or on changes."""
    fits = []
    for rows, target in ((x, y), (np.diff(x, axis=0, prepend=x[:1]), np.diff(y, prepend=y[0]))):
        rows = rows[:, np.argsort(-np.abs(target @ unit_columns(rows)))[:_STRONGEST]]
        missed = target - rows @ np.linalg.lstsq(rows, target)[0]
        fits.append((evidence(rows, target)[1], math.sqrt(missed @ missed / (len(y) - rows.shape[1]))))
    return min(fits)
