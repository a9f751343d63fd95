"""Finding the steps in a loop's history that a model can be fitted to."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.loop_health._filters import noise_of, runs
from workbench.loop_health._samples import LoopReadings, Samples, on_a_grid
from workbench.wording import counted

_REST = 8  # samples that a signal must hold still around a step
_SETTLING = 150


@dataclass(frozen=True)
class Moves:
    start: float
    end: float
    steps: int
    in_manual: bool
    """Steps of the output by hand; otherwise of the set point, in automatic."""
    clearness: float
    """The measurement's answer over its usual wander."""

    def describe(self) -> str:
        if self.in_manual:
            return f"{counted(self.steps, 'output step')} in manual"
        return counted(self.steps, "set-point step")


def best_moves(readings: LoopReadings) -> Moves | None:
    """The stretch whose steps stand clearest above the noise. Steps in manual count double."""
    samples = on_a_grid(readings)
    if samples.op is None or len(samples.pv) < 4 * _REST:
        return None
    live = np.isfinite(samples.pv) & np.isfinite(samples.op) & ~samples.frozen
    # With no mode tag, an output that only steps and rests is being moved by hand.
    rests = np.convolve(np.diff(samples.op, prepend=np.nan) == 0, np.ones(2 * _REST + 1), "same")
    by_hand = samples.manual if samples.mode_known else (rests > 1.5 * _REST) & ~samples.limited
    found = _moves(samples, samples.op, live & by_hand, True)
    if samples.sp is not None:
        found += _moves(samples, samples.sp, live & ~by_hand & ~samples.limited, False)
    return max(found, key=lambda moves: moves.clearness * (1 + moves.in_manual), default=None)


def _moves(samples: Samples, moved: FloatArray, use: BoolArray, in_manual: bool) -> list[Moves]:
    found = []
    for first, stop in runs(use).tolist():
        changes = first + 1 + np.flatnonzero(np.diff(moved[first:stop]))
        steps = changes[np.diff(changes, prepend=first) >= _REST]
        steps = steps[steps < stop - _REST]
        if not len(steps) or len(changes) > (stop - first) / 3:
            continue
        reach = max(_SETTLING, int(1800 / samples.step))
        for cluster in np.split(steps, np.flatnonzero(np.diff(steps) > 2 * reach) + 1):
            after = int(np.diff(cluster).max()) if len(cluster) > 1 else reach
            start, end = max(first, cluster[0] - max(_REST, after // 4)), min(stop, cluster[-1] + after)
            quiet, answer = samples.pv[start : cluster[0]], samples.pv[start:end]
            wander = max(float(quiet.std()), noise_of(answer), 1e-3 * float(np.ptp(answer)), 1e-300)
            clearness = float(answer.std()) / wander
            if clearness > 2:
                span = float(samples.time[start]), float(samples.time[end - 1])
                found.append(Moves(*span, len(cluster), in_manual, min(clearness, 30) * len(cluster) ** 0.5))
    return found
