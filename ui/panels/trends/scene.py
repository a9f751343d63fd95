"""Where everything goes in a picture of stacked plots."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QFontMetrics

from projects.marks import LimitLine
from projects.trends import Curve, Plots
from ui.panels.trends.arrangement import axes_of
from ui.panels.trends.legend import legend_lines
from ui.panels.trends.traces import Trace

_HUGE = 1e300


@dataclass(frozen=True)
class Axis:
    curves: tuple[Curve, ...]
    low: float
    high: float
    area: QRectF
    """Where its numbers are, level with the plot."""
    on_left: bool
    states: tuple[str, ...] = ()
    """The words to show for 0, 1, 2 ..., on the axis of a state tag."""

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if not self.states:
            return number_ticks(self.low, self.high, most)
        return [(code, word) for code, word in enumerate(self.states) if self.low <= code <= self.high]

    def y(self, value: Any) -> Any:
        with np.errstate(over="ignore"):
            share = np.clip((value - self.low) / (self.high - self.low), -50, 50)
        return self.area.bottom() - share * self.area.height()

    def value(self, y: float) -> float:
        return self.low + (self.area.bottom() - y) / self.area.height() * (self.high - self.low)


@dataclass(frozen=True)
class Strip:
    curves: tuple[Curve, ...]
    area: QRectF
    legend: QRectF
    axes: tuple[Axis, ...]


@dataclass(frozen=True)
class Scene:
    start: float
    end: float
    area: QRectF
    """Of all plots with their legends."""
    strips: tuple[Strip, ...]
    traces: dict[str, Trace]

    def x(self, time: Any) -> Any:
        share = np.clip((time - self.start) / (self.end - self.start), -1, 2)
        return self.area.left() + share * self.area.width()

    def time(self, x: float) -> float:
        return self.start + (x - self.area.left()) / self.area.width() * (self.end - self.start)

    def strip_at(self, point: QPointF) -> int | None:
        inside = (i for i, s in enumerate(self.strips) if s.legend.top() <= point.y() <= s.area.bottom())
        return next(inside, None)

    def axis_at(self, point: QPointF) -> Axis | None:
        return next((axis for strip in self.strips for axis in strip.axes if axis.area.contains(point)), None)


def lay_out(
    plots: Plots,
    span: tuple[float, float],
    size: QSize,
    metrics: QFontMetrics,
    limits: tuple[LimitLine, ...],
    trace: Callable[[Curve, int], Trace],
    states: Mapping[str, tuple[str, ...]],
) -> Scene:
    line, gutter = metrics.height() + 2, metrics.horizontalAdvance("-00000.0") + 6
    on_right = max((len(axes_of(plot)) - 1 for plot in plots), default=0)
    width = max(size.width() - gutter * (1 + on_right) - 12, 20)
    area = QRectF(gutter, 2, width, max(size.height() - 2 * line - 6, 20))
    traces = {curve.tag: trace(curve, width) for plot in plots for curve in plot}
    strips = []
    for place, plot in enumerate(plots):
        top, bottom = (round(area.top() + area.height() * edge / len(plots)) for edge in (place, place + 1))
        legend = QRectF(area.left(), top, size.width() - gutter, line)
        legend.setHeight(line * legend_lines(plot, metrics, legend.width(), bottom - top))
        inner = QRectF(area.left(), legend.bottom(), width, max(bottom - legend.bottom() - 1, 4))
        axes = []
        for order, number in enumerate(axes_of(plot)):
            curves = tuple(curve for curve in plot if curve.axis == number)
            left = inner.right() + (order - 1) * gutter if order else 0
            low, high = curves[0].y_range or _fitted(curves, traces, limits)
            alike = {states.get(curve.tag, ()) for curve in curves}
            words = alike.pop() if len(alike) == 1 else ()
            if words and not curves[0].y_range:
                low, high = -0.5, len(words) - 0.5
            box = QRectF(left, inner.top(), gutter, inner.height())
            axes.append(Axis(curves, low, high, box, not order, words))
        strips.append(Strip(plot, inner, legend, tuple(axes)))
    return Scene(*span, area, tuple(strips), traces)


def _fitted(
    curves: tuple[Curve, ...], traces: dict[str, Trace], limits: tuple[LimitLine, ...]
) -> tuple[float, float]:
    tags = [curve.tag for curve in curves]
    values = np.concatenate([*(traces[t].value for t in tags), [i.value for i in limits if i.tag in tags]])
    low, high = float(np.fmin.reduce(values, initial=_HUGE)), float(np.fmax.reduce(values, initial=-_HUGE))
    if low > high:
        return 0.0, 1.0
    low, high = (min(max(edge, -_HUGE), _HUGE) for edge in (low, high))
    flat = high - low <= max(1e-12 * abs(high), 1e-200)
    margin = max(abs(high) * 0.01, 1e-200 if high else 1.0) if flat else (high - low) * 0.07
    return low - margin, high + margin


def number_ticks(low: float, high: float, most: int, least_step: float = 0.0) -> list[tuple[float, str]]:
    """Round numbers from `low` to `high`, with just the digits that tell them apart."""
    wanted = max((high - low) / most, least_step)
    if not 0 < wanted < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= wanted * 0.999)
    ticks = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if len(ticks) < 2 and most < 8:
        return number_ticks(low, high, most + 1, least_step)
    largest, exponent = max(abs(low), abs(high), step), math.floor(math.log10(step) + 1e-9)
    plain = 1e-4 <= largest < 1e8
    pattern = f".{max(-exponent, 0)}f" if plain else f".{math.floor(math.log10(largest)) - exponent + 1}g"
    return [(tick, format(tick, pattern)) for tick in ticks]
