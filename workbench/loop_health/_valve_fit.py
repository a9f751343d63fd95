"""Does a valve that sticks, ahead of a linear process, explain the measurement better than a free one?"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from workbench.arrays import FloatArray
from workbench.loop_health._filters import without_drift
from workbench.loop_health._kernels import recursive, valve_positions

_BANDS = np.array([0.06, 0.12, 0.22, 0.35, 0.5, 0.65, 0.8, 0.92, 1.05])  # of the output's usual swing
_JUMPS = np.array([0.0, 0.4, 0.9])  # of the band
_LAGS = (0.0, 0.03, 0.08, 0.2, 1.5)  # of the period; the last is as good as an integrator
_PAST = 4
_TINY = 1e-12


class ValveFit(NamedTuple):
    """What is left unexplained, as shares of the variance, and the sticking valve that did best."""

    free: float
    sticking: float
    band: float
    """As a share of the output's usual swing."""
    lag: float
    """With the dead time, as a share of the period."""

    @property
    def advantage(self) -> float:
        return float(np.log(self.free / self.sticking))


def candidate_stems(op: FloatArray, swing: float, cycles: float) -> FloatArray:
    """The free valve first, then each band with each jump. In a short record, its start matters too."""
    starts = (-0.8, 0.0, 0.8) if cycles < 6 else (0.0,)
    start, band, jump = (grid.ravel() for grid in np.meshgrid(starts, _BANDS * swing, _JUMPS, indexing="ij"))
    return np.vstack([op, valve_positions(op, band, band * jump, start)])


def _best(left: FloatArray, lags: FloatArray) -> ValveFit:
    """`left` has a row for each candidate stem, and a column for each of `lags`."""
    left = np.maximum(left, 1e-4)
    row, column = np.unravel_index(np.argmin(left[1:]), left[1:].shape)
    band = float(_BANDS[row // len(_JUMPS) % len(_BANDS)])
    return ValveFit(float(left[0].min()), float(left[1:].min()), band, float(lags[column]))


def _unit(rows: FloatArray) -> FloatArray:
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return rows / np.sqrt(np.einsum("...i,...i", rows, rows) + _TINY)[..., None]


def free_run_fits(stems: FloatArray, pv: FloatArray, period: float) -> tuple[ValveFit, ValveFit, ValveFit]:
    """Lag and dead time with no help from past readings: any lag, next to none, gain reversed."""
    most = max(2, int(period / 5))
    delays = np.unique(np.linspace(0, most, 8).round().astype(int))
    count = len(pv) - most
    shifted = _unit(sliding_window_view(without_drift(pv, period), count)[delays])
    moves = without_drift(stems, period)
    matches = []
    for lag in _LAGS:
        pole = np.exp(-1 / (lag * period)) if lag else 0.0
        answer = recursive(moves, np.array([pole])) if lag else moves
        matches.append(_unit(answer[:, :count]) @ shifted.T)
    match = np.hstack(matches)
    lags = np.add.outer(_LAGS, delays / period).ravel()
    left, quick = 1 - np.maximum(match, 0) ** 2, lags <= max(0.07, 1 / period)
    return _best(left, lags), _best(left[:, quick], lags[quick]), _best(1 - np.minimum(match, 0) ** 2, lags)


def direct_fit(stems: FloatArray, pv: FloatArray, period: float) -> ValveFit:
    """The measurement as a multiple of the stem, slow moves and all, as a plot of the two shows."""
    delays = np.unique(np.linspace(0, max(2, period / 12), 4).round().astype(int))
    count = len(pv) - delays[-1]
    match = _unit(stems[:, :count]) @ _unit(sliding_window_view(pv, count)[delays]).T
    return _best(1 - np.maximum(match, 0) ** 2, delays / period)


def one_step_fit(stems: FloatArray, pv: FloatArray, period: float) -> ValveFit:
    """Each reading from those before it and the stem. Feedback does not bias this as it does a free run."""
    most = int(np.clip(period / 5, 2, 8))
    skip = max(most + 2, _PAST)
    count = len(pv) - skip
    past = sliding_window_view(pv, count)[skip - _PAST : skip]
    basis = np.linalg.qr(np.vstack([past, np.ones(count), np.arange(count)]).T)[0]
    target = pv[skip:] - basis @ (basis.T @ pv[skip:])
    target /= np.sqrt(target @ target + _TINY)
    lagged = np.ascontiguousarray(sliding_window_view(stems, count, axis=1)[:, skip - most - 2 : skip])
    known = lagged @ basis
    gram = lagged @ lagged.transpose(0, 2, 1) - known @ known.transpose(0, 2, 1)
    gram += 1e-7 * count * np.eye(most + 2)
    match = lagged @ target
    # Three neighbouring samples of the stem for each dead time.
    trios = sliding_window_view(np.arange(most + 2), 3)
    weights = np.linalg.solve(gram[:, trios[:, :, None], trios[:, None, :]], match[:, trios, None])[..., 0]
    return _best(1 - (weights * match[:, trios]).sum(axis=-1), np.arange(most, 0, -1) / period)
