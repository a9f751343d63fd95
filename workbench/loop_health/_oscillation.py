"""Finding a cycle in a signal, from its autocorrelation around each peak of its spectrum."""

from dataclasses import dataclass

import numpy as np
import scipy

from workbench.arrays import BoolArray, FloatArray

_SHORTEST = 3.0  # samples
_FEWEST_CYCLES = 3.0
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Cycle:
    period: float
    regularity: float
    """How well one cycle matches the next: 1 for a steady wave, near 0 for noise."""
    share: float
    """Of the signal's variance."""
    amplitude: float
    """Of a sine with the same power."""


def centred(values: FloatArray, use: BoolArray) -> FloatArray:
    """About their mean, with zeros for the samples that are left out."""
    return np.where(use, values - values[use].mean(), 0.0)


def _power(values: FloatArray, use: BoolArray) -> tuple[FloatArray, int]:
    places = np.flatnonzero(use)
    span = slice(places[0], places[-1] + 1)
    level, ramp = centred(values, use)[span], centred(np.arange(len(use), dtype=float), use)[span]
    level = level - ramp * (ramp @ level) / (ramp @ ramp)
    size = 2 * scipy.fft.next_fast_len(len(level), real=True)
    return np.abs(scipy.fft.rfft(level, size)) ** 2, size


def _bands(power: FloatArray, size: int, count: int, width: float) -> tuple[FloatArray, FloatArray]:
    """Frequencies in cycles a sample, and the share of the variance within a factor `width` of each."""
    centres = np.geomspace(2 / count, 0.5 / width, max(8, int(3 * np.log(count / 4) / np.log(width))))
    total = np.r_[0, np.cumsum(power)]
    low, high = (
        np.interp(centres * size * edge + 0.5, np.arange(len(total)), total) for edge in (1 / width, width)
    )
    return centres, (high - low) / total[-1]


def spectrum(values: FloatArray, use: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Periods in samples, and the share of the variance within 10 % of each."""
    power, size = _power(values, use)
    if not power.any():
        return np.empty(0), np.empty(0)
    centres, shares = _bands(power, size, int(use.sum()), 1.1)
    return 1 / centres, shares


def find_cycle(values: FloatArray, use: BoolArray) -> Cycle | None:
    """The strongest regular cycle, with its period in samples."""
    count = int(use.sum())
    if count < 30 or not np.ptp(values[use]):
        return None
    power, size = _power(values, use)
    if not power.any():
        return None
    centres, shares = _bands(power, size, count, 1.2)
    peaks = np.flatnonzero((shares >= np.r_[0, shares[:-1]]) & (shares > np.r_[shares[1:], 0]))
    for peak in peaks[np.argsort(-shares[peaks])][:4]:
        if shares[peak] < 0.6 * _LEAST_SHARE:
            break
        if cycle := _cycle_near(1 / centres[peak], power, size, count):
            return cycle
    return None


def _cycle_near(guess: float, power: FloatArray, size: int, count: int) -> Cycle | None:
    # The band is wide and has soft edges, since a narrow one would make a cycle out of any noise.
    bins = np.arange(1, min(len(power), int(12 * size / guess)))
    kept = power[bins] * np.exp(-0.5 * (np.log(bins * guess / size) / 0.8) ** 2)
    points = (
        scipy.fft.next_fast_len(int(48 * size / guess), real=True)
        if guess > 48
        else size * (4 if guess < 12 else 1)
    )
    covariance = scipy.fft.irfft(np.r_[0, kept], points)
    lags = np.arange(int(1.4 * guess * points / size) + 2) * size / points
    alike = covariance[: len(lags)] / covariance[0] / np.maximum(1 - lags / count, 0.3)
    first = int(lags.searchsorted(0.7 * guess))
    top = first + int(np.argmax(alike[first:]))
    if not first < top < len(lags) - 1:
        return None
    before, height, after = alike[top - 1 : top + 2]
    period = float(lags[top] + lags[1] * (before - after) / (2 * (before - 2 * height + after)))
    cycles, share = count / period, float(min(height, 1) * kept.sum() / power.sum())
    # A few cycles of plain noise often look alike, so a short record must be the more regular.
    needed = max(0.3, min(0.13 + 1.2 / cycles**0.5, 0.8))
    if period < _SHORTEST or cycles < _FEWEST_CYCLES or height < needed or share < _LEAST_SHARE:
        return None
    variance = 2 * power.sum() / size / count
    return Cycle(period, float(min(height, 1)), share, float(np.sqrt(2 * share * variance)))


def phasor(
    values: FloatArray, use: BoolArray, time: FloatArray, period: float
) -> tuple[FloatArray, np.ndarray]:
    """Times, a dozen to a cycle, and the cycle alone as a complex wave. `period` is in samples."""
    size = scipy.fft.next_fast_len(len(values))
    harmonic = np.arange(size // 2 + 1) * period / size
    wave = scipy.fft.ifft(
        scipy.fft.rfft(centred(values, use), size) * np.exp(-(((harmonic - 1) / 0.5) ** 4)), size
    )
    every = max(1, int(period / 12))
    return time[::every], (wave[: len(values)] * use)[::every].astype(np.complex64)
