"""A plot's legend: one line, or more where long names would otherwise lose what tells them apart."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from projects.trends import Curve
from ui.presentation.colours import series_colour
from ui.widgets.known_tags import fitted
from ui.widgets.theme import theme

_READING, _SWATCH, _CLOSE, _GAP = 70, 14, 18, 4
_AROUND_A_NAME = _SWATCH + 6 + _CLOSE + _GAP + 2
_ENOUGH_OF_A_NAME = "0" * 27


def legend_lines(curves: Sequence[Curve], metrics: QFontMetrics, width: float, height: float) -> int:
    """How many lines the legend of a plot of that size takes. Never more than a third of the plot."""
    widest = max(metrics.horizontalAdvance(curve.tag) for curve in curves)
    entry = min(widest, metrics.horizontalAdvance(_ENOUGH_OF_A_NAME)) + _READING + _AROUND_A_NAME
    wanted = math.ceil(len(curves) / max(1, width // entry))
    return max(1, min(wanted, int(height / 3 // (metrics.height() + 2))))


def paint_legend(
    painter: QPainter, area: QRectF, curves: Sequence[Curve], entries: Sequence[tuple[str, str]]
) -> list[tuple[str, QRectF]]:
    """An entry is a curve's name and its reading. Returns where each went; its last 16 pixels close it."""
    line = painter.fontMetrics().height() + 2
    across = math.ceil(len(curves) / max(1, round(area.height() / line)))
    places = []
    for first in range(0, len(curves), across):
        row = QRectF(area.left(), area.top() + first // across * line, area.width(), line)
        places += _paint_line(painter, row, curves[first : first + across], entries[first : first + across])
    return places


def _paint_line(
    painter: QPainter, area: QRectF, curves: Sequence[Curve], entries: Sequence[tuple[str, str]]
) -> list[tuple[str, QRectF]]:
    metrics, x = painter.fontMetrics(), area.left()
    reserved = [max(metrics.horizontalAdvance(text), _READING * (len(entries) < 5)) for _, text in entries]
    # In steps, so that a name does not change with each digit of a reading.
    room = max(24, (int((area.width() - sum(reserved)) / len(entries)) - _AROUND_A_NAME) // 8 * 8)
    places = []
    for curve, (name, reading), reading_width in zip(curves, entries, reserved, strict=True):
        shown = fitted(name, painter.font(), room)
        name_width = metrics.horizontalAdvance(shown) + 6
        box = QRectF(x, area.top(), _SWATCH + name_width + reading_width + _CLOSE, area.height())
        baseline = box.top() + 1 + metrics.ascent()
        painter.fillRect(QRectF(x, box.center().y() - 2, 10, 4), QColor(series_colour(curve.colour)))
        painter.setPen(QColor(theme().muted))
        painter.drawText(QPointF(x + _SWATCH, baseline), shown)
        painter.setPen(QColor(theme().text))
        painter.drawText(QPointF(x + _SWATCH + name_width, baseline), reading)
        places.append((curve.tag, box))
        x = box.right() + _GAP
    return places
