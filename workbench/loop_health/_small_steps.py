"""Measuring a valve's dead band from small steps made in manual."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.loop_health._kernels import recursive, valve_positions
from workbench.signals import Series
from workbench.wording import rounded

_PER_STAGE = 6
_LAGS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 1000.0)  # in stages; the last is an integrator


@dataclass(frozen=True)
class ValveTest:
    """Bands are in the output's unit: how far it travels after a reversal before the valve moves."""

    finding: Literal["sticks", "free", "unclear"]
    band: float
    low: float
    high: float
    """Bands from `low` to `high` explain the readings about as well."""
    step: float
    travel: float
    answered: bool = True

    @property
    def verdict(self) -> str:
        low, band, high = (rounded(value, 2) for value in (self.low, self.band, self.high))
        if not self.answered:
            return (
                f"The measurement did not follow {rounded(self.travel, 2)} % of travel. Either the valve "
                "sticks for more than that, or the steps are lost in the noise: repeat with larger steps."
            )
        if self.finding == "sticks":
            return f"The valve sticks for about {band} % of output ({low} to {high} %). Have it serviced."
        if self.finding == "free":
            return f"The valve follows small steps: any dead band is under {high} % of output."
        return f"The dead band is anywhere from {low} to {high} %: repeat with longer holds, or larger steps."


def staircase(step: float, each_way: int) -> tuple[float, ...]:
    """Offsets from the start: out by steps, back through the start to as far the other way, and home."""
    levels = [*range(1, each_way), *range(each_way, -each_way, -1), *range(-each_way, 1)]
    return tuple(level * step for level in levels)


def measure_band(pv: Series, times: FloatArray, outputs: FloatArray) -> ValveTest:
    """The output held `outputs[k]` from `times[k]` to `times[k + 1]`.

    Valves of every band and jump, ahead of a lag, a dead time and a drift, are fitted to the measurement.
    """
    moves = np.diff(outputs)
    if not np.count_nonzero(np.diff(np.sign(moves[moves != 0]))):
        raise InputError("the test ended before the output reversed, so it shows no dead band")
    step, travel = float(np.abs(moves[moves != 0]).min()), float(np.ptp(outputs))
    edges = np.linspace(times[0], times[-1], _PER_STAGE * len(outputs) + 1)
    stage = times.searchsorted((edges[:-1] + edges[1:]) / 2) - 1
    counts = np.histogram(pv.time[pv.good], edges)[0]
    seen = counts > 0
    if seen.sum() < 1.5 * len(outputs):
        raise InputError("there are under two good readings for each step: hold each for longer")
    readings = np.histogram(pv.time[pv.good], edges, weights=pv.value[pv.good])[0][seen] / counts[seen]
    widths = np.arange(0, travel, step / 4) + step / 8
    band, share, start = (
        g.ravel() for g in np.meshgrid(widths, np.linspace(0, 1, 6), np.linspace(-1, 1, 5), indexing="ij")
    )
    # Each output is given twice, since the stem comes to rest while it is held.
    stems = valve_positions(np.repeat(outputs, 2), band, band * share, 0.99 * start)[:, ::2]
    left, misses = _misfits((stems - stems[:, :1])[:, stage], readings, seen)
    by_band = left.reshape(len(widths), -1).min(axis=1)
    # Misses that run in one direction for a while are worth fewer independent readings.
    alike = float(np.clip(misses[1:] @ misses[:-1] / (misses @ misses + 1e-300), 0, 0.9))
    worth = len(misses) * (1 - alike) / (1 + alike)
    near = widths[by_band <= by_band.min() * np.exp(9 / worth) + 1e-3]
    low, high = max(0.0, float(near.min()) - step / 2), float(near.max()) + step / 2
    answered = bool(by_band.min() < min(0.5, np.exp(-25 / worth)))
    finding: Literal["sticks", "free", "unclear"] = "unclear"
    if answered and low >= min(step, 0.5):
        finding = "sticks"
    elif answered and high <= 2 * step:
        finding = "free"
    return ValveTest(finding, (low + high) / 2, low, high, step, travel, answered)


def _misfits(stems: FloatArray, readings: FloatArray, seen: np.ndarray) -> tuple[FloatArray, FloatArray]:
    """For each stem, the least share of the variance left by any process; and the best of all's misses."""
    drift = np.linalg.qr(np.vander(np.flatnonzero(seen).astype(float), 2))[0]
    target = readings - readings.mean()
    target -= drift @ (drift.T @ target)
    target /= np.linalg.norm(target) + 1e-300
    least, misses = np.ones(len(stems)), target
    for lag in _LAGS:
        pole = np.exp(-1 / (lag * _PER_STAGE)) if lag else 0.0
        lagged = recursive(stems, np.array([pole]))
        for delay in range(_PER_STAGE):
            answers = np.pad(lagged, ((0, 0), (delay, 0)))[:, : stems.shape[1]][:, seen]
            answers -= answers @ drift @ drift.T
            answers /= np.linalg.norm(answers, axis=1, keepdims=True) + 1e-12
            match = answers @ target
            best = int(np.argmax(match**2))
            if 1 - match[best] ** 2 < least.min():
                misses = target - match[best] * answers[best]
            least = np.minimum(least, 1 - match**2)
    return np.maximum(least, 0), misses
