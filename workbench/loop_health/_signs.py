"""The signs of a sticking valve in one window of a loop's data. None depends on units or on the clock.

A valve that sticks holds the flow while the output ramps, then jumps. So the output turns at sharp corners,
and the measurement (or its slope, on a level) is flat-topped with harmonics locked to the cycle. A cycle that
tuning makes, or that comes from outside, is rounded, and a free valve explains it as well.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from workbench.arrays import FloatArray, IntArray
from workbench.loop_health._filters import block_means, noise_of, smoothed, without_drift, without_spikes
from workbench.loop_health._kernels import turning_points
from workbench.loop_health._oscillation import find_cycle
from workbench.loop_health._valve_fit import (
    ValveFit,
    candidate_stems,
    direct_fit,
    free_run_fits,
    one_step_fit,
)

_SAMPLES_PER_CYCLE = 40
_WINDOW = 900
_USUAL_WINDOWS, _MOST_WINDOWS = 3, 10
_STRETCH = 20  # so that a harmonic of a twentieth counts
_TINY = 1e-12


class Window(NamedTuple):
    pv: FloatArray
    error: FloatArray
    op: FloatArray
    period: float
    """In these samples."""
    start: int
    stop: int
    """Where it lies in the samples that it was made from."""


class Signs(NamedTuple):
    figures: dict[str, float]
    swing: float
    """The output's usual travel between turns, in its own unit."""

    @property
    def harmonics(self) -> float:
        parts = [self.figures[f"error third, {part}"] for part in ("in step", "across")]
        return float(np.linalg.norm(np.sinh(parts))) / _STRETCH


def time_scale(error: FloatArray, op: FloatArray) -> float:
    """The period, in samples, at which the error and the output move most, whether or not they cycle."""
    count = len(op)
    size = scipy.fft.next_fast_len(count + min(2 * count, 6000), real=True)
    ramp = np.linspace(-1, 1, count)
    taper = np.minimum(1, 10 * (1 - np.abs(ramp)))
    centres = np.geomspace(1.5 / count, 1 / 5, max(8, int(14 * np.log(count / 7))))
    edges = [centres * size * edge + 0.5 for edge in (1 / 1.3, 1.3)]
    score = np.ones(len(centres))
    for values, weight in ((error, 0.6), (op, 0.4)):
        level = values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
        power = np.abs(scipy.fft.rfft(level * taper, size)) ** 2
        low, high = (np.interp(edge, np.arange(len(power) + 1), np.r_[0, np.cumsum(power)]) for edge in edges)
        score *= np.maximum(high - low, 0) ** weight
    cycle = find_cycle(error, np.ones(count, bool))
    if cycle and cycle.period >= 5 and np.interp(1 / cycle.period, centres, score) > 0.4 * score.max():
        return cycle.period
    band = np.arange(*(int(edge[np.argmax(score)]) + end for end, edge in enumerate(edges)))
    period = size * (power[band].sum() + _TINY) / (power[band] @ band + _TINY * band.mean())
    return float(min(period, count / 1.5))


def windows(pv: FloatArray, error: FloatArray, op: FloatArray) -> Iterator[Window]:
    """A few stretches of up to some twenty cycles, thinned so that every loop is seen at a like scale."""
    pv, error, op = map(without_spikes, (pv, error, op))
    period = time_scale(error, op)
    length = min(len(op), _WINDOW * _thinning(period))
    count = min(max(_USUAL_WINDOWS, min(len(op) // 10_000, _MOST_WINDOWS)), round(len(op) / length + 0.2))
    for part in np.array_split(np.arange(len(op) - length + 1), count):
        # The liveliest stretch of each part, since a valve shows nothing while it is left alone.
        starts = part[:: max(1, len(part) // 6)]
        start = int(max(starts, key=lambda at: float(np.abs(error[at : at + length] - error.mean()).sum())))
        cut = slice(start, start + length)
        if np.ptp(op[cut]) > 0 and np.ptp(pv[cut]) > 0:
            own = period if length == len(op) else time_scale(error[cut], op[cut])
            size = min(_thinning(own), max(1, length // 180))
            thin = (block_means(values[cut], size) for values in (pv, error, op))
            yield Window(next(thin), next(thin), next(thin), own / size, cut.start, cut.stop)


def _thinning(period: float) -> int:
    return max(1, round(period / _SAMPLES_PER_CYCLE))


def signs_of(window: Window) -> Signs:
    period = window.period
    op_scale = without_drift(window.op, period).std() + _TINY
    pv_scale = without_drift(window.pv, period).std() + _TINY
    pv, error = (window.pv - window.pv.mean()) / pv_scale, (window.error - window.error.mean()) / pv_scale
    op = (window.op - window.op.mean()) / op_scale
    action, figures = _controller(error, op, period)
    op = op * action
    quick_pv, quick_error, quick_op = (without_drift(values, period) for values in (pv, error, op))
    turns = turning_points(smoothed(op, period / 14), 0.9)
    swing = float(np.median(np.abs(np.diff(op[turns])))) if len(turns) > 2 else float(np.ptp(op)) * 0.7
    figures |= {
        "samples per cycle": np.log(period),
        "cycles": np.log(len(op) / period),
        "turns per cycle": np.log((len(turns) + 1) * period / len(op)),
        "error against measurement": np.log(quick_error.std() + 0.02),
        "output drift": np.log(op.std() + _TINY),
        "measurement drift": np.log(pv.std() + _TINY),
        "measurement noise": np.log(noise_of(pv) + 0.01),
        "output noise": np.log(noise_of(op) + 0.01),
        "measurement levels": np.log(min(len(np.unique(window.pv)), 40)),
        "output rests": float(np.mean(np.abs(np.diff(op)) < 0.1 / period)),
        "output at its ends": float(max(np.mean(np.abs(op - end) <= 0.005) for end in (op.min(), op.max()))),
    }
    figures |= _waveform(quick_pv, quick_error, quick_op, period)
    figures |= _harmonics(quick_error, quick_op, period)
    figures |= _legs(pv, op, turns)
    stems = candidate_stems(op, swing, len(op) / period)
    free_run, quick, reverse = free_run_fits(stems, pv, period)
    fits = {"free run": free_run, "quick": quick, "reversed": reverse}
    fits["direct"] = direct_fit(stems, pv, period)
    fits["one step"] = fits["long step"] = one_step_fit(stems, pv, period)
    if (size := min(int(period / 8), len(op) // 50)) > 1:
        fits["long step"] = one_step_fit(block_means(stems, size), block_means(pv, size), period / size)
    for name, fit in fits.items():
        figures |= _of_fit(name, fit)
    return Signs({name: float(np.nan_to_num(value)) for name, value in figures.items()}, swing * op_scale)


def _of_fit(name: str, fit: ValveFit) -> dict[str, float]:
    return {
        f"{name}: advantage": np.arcsinh(10 * fit.advantage),
        f"{name}: left": np.log(fit.sticking),
        f"{name}: band": fit.band,
        f"{name}: lag": np.log(fit.lag + 0.03),
    }


def _controller(error: FloatArray, op: FloatArray, period: float) -> tuple[float, dict[str, float]]:
    """The controller's sign, and how much of its work at this period is integral action."""
    span = max(1, round(period / 10))
    total = np.cumsum(error)
    moves = op[span:] - op[:-span]
    terms = np.column_stack([error[span:] - error[:-span], total[span:] - total[:-span]])
    terms = (terms - terms.mean(axis=0)) / (terms.std(axis=0) + _TINY)
    moves = (moves - moves.mean()) / (moves.std() + _TINY)
    weights = np.linalg.lstsq(terms, moves)[0]
    action = 1.0 if weights.sum() >= 0 else -1.0
    return action, {
        "proportional": action * weights[0],
        "integral": action * weights[1],
        "not the controller": np.log(np.mean((moves - terms @ weights) ** 2) + 0.03),
    }


def _peakedness(values: FloatArray, period: float) -> float:
    """Mean size over RMS, cycle by cycle: 1 for a square wave, 0.9 for a sine, 0.8 for noise."""
    local = np.sqrt(np.maximum(smoothed(values**2, 1.5 * period), 0)) + 0.05 * values.std() + _TINY
    even = values / local
    return float(np.abs(even).mean() / (np.sqrt(np.mean(even**2)) + _TINY))


def _waveform(pv: FloatArray, error: FloatArray, op: FloatArray, period: float) -> dict[str, float]:
    span = max(1, round(period / 14))
    figures = {}
    slopes = {}
    for name, values in (("measurement", pv), ("error", error), ("output", op)):
        values = smoothed(values, period / 18)
        slope = slopes[name] = values[span:] - values[:-span]
        bend = slope[span:] - slope[:-span]
        figures[f"{name} flat-topped"] = _peakedness(values, period)
        figures[f"{name} straight-sided"] = _peakedness(slope, period)
        figures[f"{name} cornered"] = _peakedness(bend, period)
        figures[f"{name} steepness"] = np.log(slope.std() / (values.std() + _TINY) * period / span + 0.1)
        # A jump away from rest and a slow return look different when time is run backwards.
        middle = (values[span:] + values[:-span]) / (values.std() + _TINY)
        figures[f"{name} one-way"] = np.tanh(np.mean(middle * (slope / (slope.std() + _TINY)) ** 3) / 3)
    by_pv, by_op = (np.abs(slopes[name]) for name in ("measurement", "output"))
    figures["moving together"] = np.mean(by_pv * by_op) / (by_pv.mean() * by_op.mean() + _TINY)
    figures["moving alike"] = np.mean(slopes["measurement"] * slopes["output"]) / (
        slopes["measurement"].std() * slopes["output"].std() + _TINY
    )
    figures["in phase"] = float(np.mean(pv * op))
    return figures


def _harmonics(error: FloatArray, op: FloatArray, period: float) -> dict[str, float]:
    """Harmonics that keep step with the cycle, which no linear loop makes."""
    count = len(op)
    size = scipy.fft.next_fast_len(count + int(2 * period))
    harmonic = scipy.fft.fftfreq(size) * period
    figures = {}
    for name, values in (("error", error), ("output", op)):
        spectrum = scipy.fft.fft(values, size)
        first, second, third = (
            scipy.fft.ifft(spectrum * np.exp(-(((harmonic - k) / width) ** 4)))[:count]
            for k, width in ((1, 0.6), (2, 0.55), (3, 1.0))
        )
        strength = np.abs(first)
        phase = first / (strength + _TINY)
        energy = strength @ strength + _TINY
        figures[f"{name} in the cycle"] = 2 * energy / (values @ values + _TINY)
        figures[f"{name} steadiness"] = strength.std() / (strength.mean() + _TINY)
        step = round(period)
        figures[f"{name} repeats"] = values[step:] @ values[:-step] / (values @ values + _TINY)
        locked = np.sum(third * strength * phase.conj() ** 3)
        figures[f"{name} third, in step"] = np.arcsinh(_STRETCH * locked.real / energy)
        figures[f"{name} third, across"] = np.arcsinh(_STRETCH * locked.imag / energy)
        if name == "error":
            figures["third locked"] = abs(locked) / np.sqrt(energy * np.sum(np.abs(third) ** 2) + _TINY)
            figures["second harmonic"] = abs(np.sum(second * strength * phase.conj() ** 2)) / energy
    return figures


def _legs(pv: FloatArray, op: FloatArray, turns: IntArray) -> dict[str, float]:
    """The usual course of both signals from one turn of the output to the next."""
    if len(turns) < 2:
        turns = np.array(sorted((int(op.argmin()), int(op.argmax()))))
    shares = np.linspace(0, 1, 9)
    lengths = np.diff(turns)
    places = turns[:-1, None] + lengths[:, None] * shares
    rises = np.diff(op[turns])[:, None]
    ops, pvs = (np.interp(places, np.arange(len(op)), values) * np.sign(rises) for values in (op, pv))
    ops = (ops - ops[:, :1]) / (np.abs(rises) + 0.1)
    pvs -= pvs.mean(axis=1, keepdims=True)
    pvs /= pvs.std(axis=1, keepdims=True) + 0.1
    figures = {f"output at {k}/8": ops[:, k].mean() for k in (1, 2, 4, 6, 7)}
    figures |= {f"measurement at {k}/8": pvs[:, k].mean() for k in range(9)}
    return figures | {
        "output legs differ": ops.std(axis=0).mean(),
        "measurement legs differ": pvs.std(axis=0).mean(),
        "swings differ": np.abs(rises).std() / (np.abs(rises).mean() + _TINY),
        "legs differ in length": lengths.std() / (lengths.mean() + _TINY),
    }
