"""How a historian stored a rare result: once, held until the next, or with straight lines between."""

from typing import Literal

import numpy as np

from workbench.arrays import BoolArray, FloatArray, IntArray

Form = Literal["each", "held", "interpolated"]

_MOST_SPLITS = 60
_LEAST_FILLED = 6


def resolution(value: FloatArray) -> float:
    """The step to which the values were rounded, and at least that of six significant figures."""
    some = value[:: 1 + len(value) // 2000]
    largest = float(np.abs(some).max(initial=0.0)) or 1.0
    finest = int(np.floor(np.log10(largest))) - 5
    for step in (10.0**power for power in range(finest + 5, finest, -1)):
        if np.all(np.abs(some - np.round(some / step) * step) <= 2e-7 * largest):
            return step
    return 10.0**finest


def results_of(time: FloatArray, value: FloatArray) -> tuple[Form, FloatArray, FloatArray]:
    """How the samples were stored, and the times and values of the results behind them."""
    if len(value) < 4:
        return "each", time, value
    grain, changed = resolution(value), np.diff(value, prepend=np.nan) != 0
    stays = np.diff(np.flatnonzero(changed))
    if (corners := _corners(time, value, grain)) is not None:
        return "interpolated", *corners
    results = changed & ~_creeping(value, np.flatnonzero(changed))
    if results.sum() < len(value) / 3 or (len(stays) >= 20 and np.mean(stays == 1) < 0.05):
        return "held", time[results], value[results]
    filled = _filled_in(time, value, grain)
    return "each", time[~filled], value[~filled]


def _runs(flags: BoolArray) -> IntArray:
    """The start and end of each long run."""
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= _LEAST_FILLED]


def _creeping(value: FloatArray, changes: IntArray) -> BoolArray:
    """Rows of small, quick changes in a tag that otherwise jumps and holds: a gap filled by a line."""
    stays, moves = np.diff(changes, append=len(value)), np.abs(np.diff(value[changes], prepend=np.nan))
    usual, creeping = np.median(np.repeat(stays, stays)), np.zeros(len(value), bool)
    quick = stays < usual / 4
    if quick.any() and (~quick[1:]).sum() >= 10:
        for first, end in _runs(quick & (moves < 0.2 * np.median(moves[1:][~quick[1:]]))):
            creeping[changes[first:end]] = True
    return creeping


def _off_line(time: FloatArray, value: FloatArray) -> FloatArray:
    """How far each inner sample lies from the line through its neighbours."""
    share = (time[1:-1] - time[:-2]) / np.maximum(time[2:] - time[:-2], 1e-300)
    return np.abs(value[1:-1] - value[:-2] - share * (value[2:] - value[:-2]))


def _filled_in(time: FloatArray, value: FloatArray, grain: float) -> BoolArray:
    """Samples inside long sloping lines, in a tag that otherwise moves in jumps: a gap that was filled."""
    off, moving = _off_line(time, value), np.diff(value) != 0
    straight = (off <= 1.01 * grain) & moving[1:] & moving[:-1]
    others = off[~straight & (off > 0)]
    filled = np.zeros(len(value), bool)
    if len(others) >= 10 and np.median(others) > 10 * grain:
        for first, end in _runs(straight):
            filled[first + 1 : end + 1] = off[[max(first - 1, 0), min(end, len(off) - 1)]].min() > 3 * grain
    return filled


def _corners(time: FloatArray, value: FloatArray, grain: float) -> tuple[FloatArray, FloatArray] | None:
    """The corners, if the samples lie on sloping lines between a few."""
    sharp = _off_line(time, value) > 1.01 * grain
    if sharp.mean() > 0.5:
        return None
    places = _simplified(time, value, np.flatnonzero(np.r_[True, sharp, True]), 1.01 * grain)
    lengths, rises = np.diff(places), np.abs(np.diff(value[places]))
    sloping = (lengths > 1) & (rises > 3 * grain)
    if sloping.sum() < 5 or lengths[sloping].sum() < 0.5 * len(value):
        return None
    # A smooth curve is also near a row of lines, but needs fewer the less closely they must follow it.
    rough = _simplified(time, value, places, 4 * grain)
    times, values = _joined(time, value, places)
    if len(_joined(time, value, rough)[0]) < 0.8 * len(times) or len(times) > 0.4 * len(value):
        return None
    return times, values


def _simplified(time: FloatArray, value: FloatArray, places: IntArray, tolerance: float) -> IntArray:
    """Douglas and Peucker's splitting, a level at a time, and then without corners that proved needless."""
    for _ in range(_MOST_SPLITS):
        off = np.abs(value - np.interp(time, time[places], value[places]))
        worst = np.repeat(np.maximum.reduceat(off, places), np.diff(places, append=len(value)))
        new = np.flatnonzero((off == worst) & (off > tolerance))
        if not len(new):
            break
        places = np.union1d(places, new[np.unique(np.searchsorted(places, new), return_index=True)[1]])
    idle = 0
    for turn in range(_MOST_SPLITS):
        # Every other corner at a time, since two neighbours may each be needless only beside the other.
        tried = np.arange(1 + turn % 2, len(places) - 1, 2)
        rest = np.delete(places, tried)
        off = np.maximum.reduceat(np.abs(value - np.interp(time, time[rest], value[rest])), rest)
        needless = tried[off[np.searchsorted(rest, places[tried]) - 1] <= tolerance]
        places, idle = np.delete(places, needless), 0 if len(needless) else idle + 1
        if idle == 2:
            break
    return places


def _joined(time: FloatArray, value: FloatArray, places: IntArray) -> tuple[FloatArray, FloatArray]:
    """A corner between two samples, or blurred by rounding, shows as two. It is where their lines meet."""
    times, values, rows = time[places], value[places], np.diff(places)
    slopes = np.diff(values) / np.maximum(np.diff(times), 1e-300)
    beside = np.minimum(rows[:-2], rows[2:])
    twins = 1 + np.flatnonzero((rows[1:-1] < beside) & (rows[1:-1] <= np.maximum(beside / 5, 1)))
    before, across, after = slopes[twins - 1], slopes[twins], slopes[twins + 1]
    share = np.clip((across - after) / np.where(before == after, np.inf, before - after), 0, 1)
    later = share * (times[twins + 1] - times[twins])
    times[twins], values[twins] = times[twins] + later, values[twins] + before * later
    return np.delete(times, twins + 1), np.delete(values, twins + 1)
