"""The points that draw a tag over the time in view."""

import statistics
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from projects.history import History
from workbench.arrays import FloatArray
from workbench.signals import Reading, envelope

_SILENCE_STEPS = 20


def _none() -> FloatArray:
    return np.empty(0)


@dataclass(frozen=True)
class Trace:
    time: FloatArray = field(default_factory=_none)
    value: FloatArray = field(default_factory=_none)
    bad: FloatArray = field(default_factory=_none)
    """When there were bad readings."""
    samples: slice = field(default_factory=lambda: slice(0))
    """Which points are in view; the others are where the line meets the edges."""
    silences: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """The points after which no sample came for far longer than usual."""


class View(NamedTuple):
    start: float
    end: float
    columns: int
    steps: bool


def trace_of(history: History, tag: str, view: View, most_read: float = np.inf) -> Trace | None:
    """None if more than `most_read` chunks would have to come from the file."""
    start, end, columns, steps = view
    width = (end - start) / columns
    series = history.quick_overview(tag, start, end, 2 * width, most_read)
    if series is None:
        return None
    times, values, bad = envelope(series, start, end, columns)
    before, after = history.last(tag, float(np.nextafter(start, -np.inf))), history.following(tag, end)
    times, values = _extended(times, values, before, after)
    usual = _usual_step(history, tag, series.time, start)
    silences = np.flatnonzero(np.diff(times) > max(_SILENCE_STEPS * usual, 8 * width))
    # The neighbours may be years away, so the line is cut where it leaves the view.
    for outer, inner, edge, found in ((0, 1, start, before), (-1, -2, end, after)):
        if found and len(times) > 1:
            share = (edge - times[outer]) / (times[inner] - times[outer] or 1.0)
            if not steps:
                values[outer] = (1 - share) * values[outer] + share * values[inner]
            elif outer == -1:
                values[outer] = values[inner]
            times[outer] = edge
    if len(times) == 1 and (before or after):
        return Trace()
    inside = slice(int(before is not None), len(times) - (after is not None))
    return Trace(times, values, bad, inside, silences[:0] if steps else silences)


def _extended(
    times: FloatArray, values: FloatArray, before: Reading | None, after: Reading | None
) -> tuple[FloatArray, FloatArray]:
    head, tail = (np.array([found[:2]] if found else []).reshape(-1, 2) for found in (before, after))
    return np.concatenate([head[:, 0], times, tail[:, 0]]), np.concatenate([head[:, 1], values, tail[:, 1]])


def _usual_step(history: History, tag: str, times: FloatArray, start: float) -> float:
    if len(times) < 6:
        earlier: list[float] = []
        at = start
        while len(earlier) < 6 and (reading := history.last(tag, at)):
            earlier.append(reading.time)
            at = float(np.nextafter(reading.time, -np.inf))
        times = np.concatenate([earlier[::-1], times])
    if len(times) < 6:
        return np.inf
    stride = max(1, len(times) // 64)
    return float(statistics.median((times[1::stride] - times[:-1:stride]).tolist()))
