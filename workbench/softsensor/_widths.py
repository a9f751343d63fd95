"""Sweeping the width of the moving window."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.arrays import BoolArray, FloatArray, IntArray
from workbench.progress import Progress
from workbench.softsensor._recipe import Criterion
from workbench.softsensor._walk import Walk
from workbench.wording import counted


@dataclass(frozen=True, eq=False)
class WidthSweep:
    """Walk-forward figures for each width, all on the same results."""

    widths: IntArray
    rmse: FloatArray
    mae: FloatArray
    variability: FloatArray
    """The sum of the scaled coefficients' standard deviations across windows."""
    adequacy: FloatArray
    """1 − R²."""
    combined: FloatArray
    rule_of_thumb: int
    fixed_rmse: float
    baseline_rmse: float

    def best(self, criterion: Criterion) -> int:
        if criterion == Criterion.VARIABILITY:
            # It falls with the width, so its first dip says more than its minimum.
            rises = np.flatnonzero(np.diff(self.variability) > 0)
            dips = [index for index in rises if index and index - 1 not in rises]
            return int(self.widths[dips[0] if dips else self.variability.argmin()])
        curves = {Criterion.ERROR: self.rmse, Criterion.ADEQUACY: self.adequacy}
        return int(self.widths[curves.get(criterion, self.combined).argmin()])


def sweep_widths(
    walk_with: Callable[[int], Walk],
    fixed: Walk,
    widest: int,
    scored: BoolArray,
    weights: tuple[float, float, float],
    progress: Progress,
) -> WidthSweep:
    timeline, inputs = fixed.pairs.timeline, fixed.pairs.scaled.shape[1]
    narrowest = min(max(6, inputs + 2), max(3, widest // 2))
    widths = np.unique(
        np.geomspace(narrowest, max(widest, 3), 12 if inputs * widest < 5000 else 7).round().astype(int)
    )
    value, held = (
        fixed.layout.quality_scale.back(values[scored])
        for values in (timeline.value, timeline.held[timeline.state])
    )
    errors, spreads = [], []
    for done, width in enumerate(widths):
        progress(done / len(widths), f"Trying a window of {counted(width, 'result')}")
        walk = walk_with(int(width))
        errors.append(value - walk.estimates[scored])
        spreads.append(walk.theta[timeline.state[scored]].std(axis=0).sum())
    mse, variability = np.mean(np.square(errors), axis=1), np.array(spreads)
    adequacy = mse / (value.var() or 1.0)
    unit = [(curve - curve.min()) / (np.ptp(curve) or 1.0) for curve in (np.sqrt(mse), variability, adequacy)]
    return WidthSweep(
        widths=widths,
        rmse=np.sqrt(mse),
        mae=np.mean(np.abs(errors), axis=1),
        variability=variability,
        adequacy=adequacy,
        combined=np.average(unit, axis=0, weights=weights),
        rule_of_thumb=10 * inputs,
        fixed_rmse=float(np.sqrt(np.mean((value - fixed.estimates[scored]) ** 2))),
        baseline_rmse=float(np.sqrt(np.mean((value - held) ** 2))),
    )
