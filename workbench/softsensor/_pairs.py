"""Inputs beside lab results: which rows can be learnt from, and standing in for a bad input."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import BoolArray, FloatArray, IntArray
from workbench.softsensor import _kernels
from workbench.softsensor._sensor import Estimator, Layout
from workbench.softsensor._timeline import Timeline, counted, wild

_MOST_UNEXPLAINED = 0.35


@dataclass(frozen=True, eq=False)
class Pairs:
    """Scaled inputs beside the lab results, in order of arrival."""

    timeline: Timeline
    """On the model's scale, passing over results that are not believed."""
    scaled: FloatArray
    complete: BoolArray
    sound: BoolArray
    """The inputs are complete or bridged well enough, and are not an upset."""
    upset: BoolArray
    """Outside the training range and a leap from the rows before, as in a start-up."""
    target: FloatArray
    usable: BoolArray
    """Sound, and the result is not wild."""

    def assess(self, layout: Layout, row: FloatArray, state: int) -> tuple[bool, bool]:
        """Bridge the row's gaps in place. Returns whether it is whole, and whether it is an upset."""
        earlier = np.flatnonzero(self.sound[:state]) if state and not self.sound[state - 1] else [state - 1]
        last = self.scaled[earlier[-1]] if state and len(earlier) else None
        if not (np.isfinite(row).all() or _bridge(layout, row, last)):
            return False, False
        if last is None or not (layout.screened and layout.outside(row).any()):
            return True, False
        # Two results in a row at the same new place are a new way of running.
        again = self.upset[state - 1] and not layout.is_leap(row - self.scaled[state - 1])
        return True, bool(layout.is_leap(row - last, 1 if layout.sagging(row) else 3)) and not again


def pair(layout: Layout, timeline: Timeline, inputs: FloatArray, doubted: BoolArray | None = None) -> Pairs:
    """`inputs` holds the terms' values at the sample times, in order of arrival."""
    value = layout.quality_scale.forward(timeline.value)
    slips = wild(value, *layout.believable)
    timeline = timeline.seen_as(value, slips if doubted is None else slips | doubted)
    columns = np.hstack([inputs, timeline.past(layout.past_results)[timeline.state]])
    scaled = (columns - layout.centre) / layout.scale
    complete = np.asarray(np.isfinite(scaled).all(axis=1))
    upset = np.zeros(len(scaled), bool)
    pairs = Pairs(timeline, scaled, complete, complete.copy(), upset, value - layout.quality_centre, ~slips)
    for row in np.flatnonzero(~complete | layout.outside(scaled).any(axis=1)):
        whole, upset[row] = pairs.assess(layout, scaled[row], int(timeline.state[row]))
        pairs.sound[row] = whole and not upset[row]
    scaled[~(pairs.sound | upset)] = 0.0
    pairs.usable[~pairs.sound] = False
    return pairs


def _bridge(layout: Layout, row: FloatArray, last: FloatArray | None) -> bool:
    """Fill a row's gaps with how the good inputs say they have moved since `last`, if they say enough."""
    bad = ~np.isfinite(row)
    if last is None or bad.mean() > 0.5 or (bad & ~layout.measured).any():
        return False
    across, unit = layout.correlation[~bad][:, bad], layout.usual_change / layout.scale
    weights = np.linalg.solve(layout.correlation[~bad][:, ~bad], across)
    unexplained = 1 - np.sum(weights * across, axis=0) / np.diag(layout.correlation)[bad]
    row[bad] = last[bad] + ((row - last) / unit)[~bad] @ weights * unit[bad]
    shares = np.array(layout.importance or [1 / len(row)] * len(row))
    return bool(unexplained @ shares[bad] <= _MOST_UNEXPLAINED)


def smoothed(values: FloatArray, gain: float) -> FloatArray:
    """Row k is the exponential average of the first k rows, starting from zero."""
    flat = np.array(values.reshape(len(values), math.prod(values.shape[1:])), order="C")
    return _kernels.smooth(flat, float(gain)).reshape(len(values) + 1, *values.shape[1:])


def departures(values: FloatArray, kept: BoolArray, state: IntArray, gain: float) -> FloatArray:
    """The kept rows, each less the smoothed level of the kept rows that had arrived before it."""
    rows = values[kept]
    return rows - smoothed(rows, gain)[counted(kept)[state[kept]]] if gain else rows


def fitting_rows(layout: Layout, estimator: Estimator, pairs: Pairs) -> tuple[FloatArray, FloatArray]:
    both = np.column_stack([layout.expanded(pairs.scaled), pairs.target])
    gain = estimator.bias_gain * estimator.fit_changes
    moved = departures(both, pairs.usable, pairs.timeline.state, gain)
    return moved[:, :-1], moved[:, -1].copy()
