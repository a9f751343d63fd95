"""Which of a server's values go among those that a tag has, so that none is doubled or changed."""

import math
from typing import NamedTuple

import numpy as np

from workbench.arrays import FloatArray
from workbench.signals import Quality, Series, joined, pick

SLIP_S = 2.0
"""Clocks that differ by less count as agreeing."""
_LEAST_HOLE_S = 60.0


class Merge(NamedTuple):
    added: Series
    closing: Series
    """A "no link" sample at the end of the range, if the last value would else be held past it."""
    bridged: FloatArray
    """The times of the "no link" samples that the new values make untrue."""


def within(series: Series, start: float, end: float) -> Series:
    """The range, led by the value that stood at its start: all there is of a setpoint that nobody moved."""
    inside, before = series.between(start, end), series.between(None, start)
    if not len(before) or before.time[-1] == start:
        return inside
    return joined([Series(np.array([start]), before.value[-1:], before.quality[-1:]), inside])


def merge(old: Series, new: Series, start: float, end: float, *, shifted: bool = False) -> Merge:
    """`old` is what the tag holds from `start` to `end`, with one more sample on either side.

    `shifted` times were corrected by a clock's error, which comes out a little differently each time.
    """
    # With a break at either infinity, every new value lies between two old samples.
    time = np.concatenate([[-math.inf], old.time, [math.inf]])
    value = np.concatenate([[math.nan], old.value, [math.nan]])
    breaks = np.concatenate([[True], old.quality == Quality.NO_LINK, [True]])
    holes = breaks[:-1] | breaks[1:] | (np.diff(time) > max(_LEAST_HOLE_S, _longest_pause(old.time)))
    left = time.searchsorted(new.time, "right") - 1
    slip = SLIP_S if shifted else 0.0
    known = (new.time == time[left]) & ~breaks[left]
    known |= (new.value == value[left]) & ((new.time - time[left] <= slip) | (new.time == start))
    known |= (new.value == value[left + 1]) & (time[left + 1] - new.time <= slip)
    wanted = holes[left] & ~known
    added = pick(new, wanted)

    # A server that was down itself has nothing for the start of a gap, and then the break stays.
    pause = max(SLIP_S, _longest_pause(new.time))
    followed = np.unique(left[wanted])
    marks = time[followed[breaks[followed] & (followed > 0)]]
    after = new.time.searchsorted(marks)
    bridged = marks[new.time[after] - np.where(after > 0, new.time[after - 1], marks) <= pause]

    last = int(time.searchsorted(end, "right")) - 1
    is_open = breaks[last] or last == len(old)
    closes = is_open and last in followed and time[last + 1] - end > pause
    closing = Series.of([math.nextafter(end, math.inf)], [math.nan], [Quality.NO_LINK])
    return Merge(added, closing if closes else Series.empty(), bridged)


def _longest_pause(times: FloatArray) -> float:
    """The longest step that is no sign of missing data; 0 if there are too few to tell."""
    return 5 * float(np.quantile(np.diff(times), 0.5, method="lower")) if len(times) > 3 else 0.0
