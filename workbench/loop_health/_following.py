"""How a loop follows the steps of its set point, which shows a slow tuning without knowing the dead time."""

from typing import NamedTuple

import numpy as np

from workbench.arrays import BoolArray
from workbench.loop_health._samples import Samples

_REST = 12  # samples, before a step
_CLEAR = 5  # times the error's spread before the step
_COVERED = 1 - np.exp(-1)
_NEWEST_STEPS = 30
# The output's mean delay over the measurement's is 1 - 1/n, for a loop n times as slow as its process.
_CREEPING = 0.75, 1.15


class Following(NamedTuple):
    time_s: float
    """The median time to cover 63 % of a step."""
    creeps: bool
    """By the median of two steps or more, the loop takes four times as long as the process needs."""


def following(samples: Samples) -> Following | None:
    """None without a clear step that the measurement had time to follow."""
    if samples.sp is None or samples.op is None:
        return None
    changes = 1 + np.flatnonzero(np.diff(samples.sp))
    holds = np.diff(changes, prepend=0, append=len(samples.sp))
    alone = np.flatnonzero((holds[:-1] >= _REST) & (holds[1:] >= _REST))[-_NEWEST_STEPS:]
    free = samples.controlling & ~samples.limited  # a valve at its limit is slow whatever the tuning
    answers = [found for n in alone if (found := _answer(samples, free, changes[n], holds[n + 1]))]
    if not answers:
        return None
    times, shares = np.array(answers).T
    creeps = len(answers) > 1 and _CREEPING[0] < np.median(shares) < _CREEPING[1]
    return Following(float(np.median(times)) * samples.step, bool(creeps))


def _answer(samples: Samples, free: BoolArray, at: int, held: int) -> tuple[int, float] | None:
    """The samples taken to cover the step, and the output's mean delay over the measurement's."""
    assert samples.sp is not None and samples.op is not None
    size, near = samples.sp[at] - samples.sp[at - 1], slice(at - _REST, at + held)
    pv, op = samples.pv[near], samples.op[near]
    if not abs(size) > _CLEAR * np.sqrt(np.mean((samples.sp[at - 1] - pv[:_REST]) ** 2)):
        return None
    pv, op = ((values[_REST:] - values[:_REST].mean()) / size for values in (pv, op))
    taken = int(np.argmax(pv >= _COVERED))
    length = min(3 * taken, held)
    if not taken or length < 2 * taken or not free[at - _REST : at + length].all():
        return None
    end = slice(length - max(1, length // 6), length)
    with np.errstate(all="ignore"):
        pv_delay, op_delay = (np.sum(1 - values[:length] / values[end].mean()) for values in (pv, op))
        share = float(op_delay / pv_delay)
    return (taken, share) if np.isfinite(share) else None
