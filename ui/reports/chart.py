"""A chart as SVG, which a browser and the PDF writer can both draw."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ui.presentation.colours import series_colour
from ui.presentation.times import clock_ticks
from ui.reports.blocks import Chart, Curve
from ui.reports.templates import render
from workbench.arrays import FloatArray
from workbench.shortening import Shortener

WIDTH, PLOT_HEIGHT = 680, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, WIDTH - 16, 10, PLOT_HEIGHT - 42
_MOST_POINTS = 1500
_LETTER_WIDTH, _CAPITAL_WIDTH = 6.3, 7.8
_MARKERS = ("m-2.5,-2.5 h5 v5 h-5 z", "m0,-3.4 l3.4,3.4 l-3.4,3.4 l-3.4,-3.4 z", "m0,-3.4 l3.2,6 h-6.4 z")


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float

    @staticmethod
    def around(values: FloatArray, start: float, end: float) -> "_Axis":
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        flat = high - low <= 1e-12 * max(abs(low), abs(high))
        margin = (abs(low) * 0.01 or 1.0) if flat else (high - low) * 0.04
        return _Axis(low - margin, high + margin, start, end)

    def pixels(self, values: FloatArray | float) -> FloatArray:
        return self.start + (np.asarray(values) - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        wanted = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(wanted))
        step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= wanted)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(count * step, f"{count * step:.10g}") for count in counts]


def _thinned(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each stretch's lowest and highest sample and its first gap, so that spikes and gaps survive."""
    if len(x) <= _MOST_POINTS:
        return x, y
    kept = set()
    for first, last in pairwise(np.linspace(0, len(x), _MOST_POINTS // 2).astype(int)):
        part = y[first:last]
        gaps = np.isnan(part)
        if gaps.any():
            kept.add(first + int(gaps.argmax()))
        if not gaps.all():
            kept |= {first + int(np.nanargmin(part)), first + int(np.nanargmax(part))}
    index = sorted(kept)
    return x[index], y[index]


def _samples(curve: Curve) -> tuple[FloatArray, FloatArray]:
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)
    return _thinned(x, np.where(np.isfinite(x) & np.isfinite(y), y, np.nan))


def _path(xs: FloatArray, ys: FloatArray, marker: str) -> str:
    steps, drawing = [], False
    for x, y in zip(xs, ys, strict=True):
        if not math.isnan(y):
            steps.append(f"{'L' if drawing and not marker else 'M'}{x:.1f},{y:.1f} {marker}")
        drawing = not math.isnan(y)
    return "".join(steps)


def _width(text: str) -> float:
    """A generous guess, as the reader's font is not known."""
    return sum(
        _LETTER_WIDTH if letter.isascii() and not letter.isupper() else _CAPITAL_WIDTH for letter in text
    )


def chart_svg(chart: Chart, zone: str) -> tuple[str, int]:
    """The picture, and its height in pixels."""
    samples = [_samples(curve) for curve in chart.curves]
    drawn = [(x[~np.isnan(y)], y[~np.isnan(y)]) for x, y in samples]
    x_axis = _Axis.around(np.concatenate([np.empty(0), *(x for x, _ in drawn)]), _LEFT, _RIGHT)
    y_axis = _Axis.around(np.concatenate([np.empty(0), *(y for _, y in drawn)]), _BOTTOM, _TOP)
    x_ticks = clock_ticks(x_axis.low, x_axis.high, 8, zone) if chart.clock else x_axis.ticks(10)
    names = Shortener([chart.y_label, *(curve.name for curve in chart.curves)])
    fitted = partial(names.fit, measure=_width, is_name=True)
    curves = []
    key_x, key_y = float(_LEFT), PLOT_HEIGHT + 6
    for index, (curve, (x, y)) in enumerate(zip(chart.curves, samples, strict=True)):
        marker = _MARKERS[index % len(_MARKERS)] if curve.style == "points" else ""
        name = fitted(curve.name, WIDTH - _LEFT - 40)
        room = 40 + _width(name) if name else 0
        if key_x > _LEFT and key_x + room > WIDTH:
            key_x, key_y = _LEFT, key_y + 16
        path = _path(x_axis.pixels(x), y_axis.pixels(y), marker)
        if curve.name:
            path += f"M{key_x + 10},{key_y} {marker}" if marker else f"M{key_x},{key_y} h20"
        curves.append(
            {
                "name": name,
                "style": curve.style,
                "path": path,
                "colour": series_colour(index),
                "key": (key_x + 25, key_y + 4),
            }
        )
        key_x += room
    height = key_y + 12
    picture = render(
        "chart.svg",
        x_label=fitted(chart.x_label, _RIGHT - _LEFT),
        y_label=fitted(chart.y_label, _BOTTOM + _TOP),
        size=(WIDTH, height),
        frame=(_LEFT, _TOP, _RIGHT, _BOTTOM),
        x_ticks=[(float(x_axis.pixels(value)), text) for value, text in x_ticks],
        y_ticks=[(float(y_axis.pixels(value)), text) for value, text in y_axis.ticks(7)],
        curves=curves,
    )
    return picture, height
