"""Draws a scene. QPainter draws text as it is, so no tag name or note is ever read as markup."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen, QPolygonF

from projects.marks import Exclusion, LimitLine, Note
from projects.trends import Curve
from ui.panels.trends.scene import Axis, Scene, Strip, number_ticks
from ui.presentation.colours import series_colour
from ui.presentation.times import clock_ticks
from ui.widgets.known_tags import fitted
from ui.widgets.theme import theme
from workbench.arrays import FloatArray
from workbench.clock import local_time
from workbench.signals import TimeBase

_Align = Qt.AlignmentFlag
_LEFT, _RIGHT = _Align.AlignLeft | _Align.AlignVCenter, _Align.AlignRight | _Align.AlignVCenter
_SMOOTHED_PX, _DOUBLED_PX = 15_000, 2500  # of a curve's rises and falls


def tinted(colour: str, alpha: int) -> QColor:
    made = QColor(colour)
    made.setAlpha(alpha)
    return made


@cache
def pen(colour: str, style: Qt.PenStyle = Qt.PenStyle.SolidLine, width: float = 1, alpha: int = 255) -> QPen:
    cap = Qt.PenCapStyle.RoundCap if width > 3 else Qt.PenCapStyle.SquareCap
    made = QPen(tinted(colour, alpha), width, style, cap, Qt.PenJoinStyle.BevelJoin)
    made.setCosmetic(width == 1)
    return made


def tab(painter: QPainter, text: str, x: float, y: float, colour: str, within: QRectF) -> QRectF:
    """Text on a backing of its own, starting at x, and moved to stay within bounds."""
    metrics = painter.fontMetrics()
    shown = fitted(text, painter.font(), 300)
    box = QRectF(x, y, metrics.horizontalAdvance(shown) + 8, metrics.height())
    box.moveLeft(max(min(box.left(), within.right() - box.width()), within.left()))
    box.moveTop(max(min(box.top(), within.bottom() - box.height()), within.top()))
    painter.fillRect(box, tinted(theme().base, 235))
    painter.setPen(QColor(colour))
    painter.drawText(box, _Align.AlignCenter, shown)
    return box


def _polygon(x: FloatArray, y: FloatArray) -> QPolygonF:
    made: QPolygonF = pg.functions.create_qpolygonf(len(x))
    if len(x):
        points = pg.functions.ndarray_from_qpolygonf(made)
        points[:, 0], points[:, 1] = x, y
    return made


def paint_axes(
    painter: QPainter, scene: Scene, zone: str, base: TimeBase, captions: dict[TimeBase, str]
) -> None:
    colours, line = theme(), painter.fontMetrics().height() + 2
    most = max(2, int(scene.area.width() / 85))
    if base is TimeBase.UTC:
        ticks = clock_ticks(scene.start, scene.end, most, zone)
        days = dict.fromkeys(local_time(t, zone).strftime("%Y-%m-%d") for t in (scene.start, scene.end))
        caption = f"{' – '.join(days)} ({zone})"
    else:
        ticks, caption = number_ticks(scene.start, scene.end, most, base is TimeBase.SAMPLE), captions[base]
    places = [float(scene.x(time)) for time, _ in ticks]
    for strip in scene.strips:
        painter.setPen(pen(colours.border, alpha=110))
        painter.drawLines([QLineF(x, strip.area.top(), x, strip.area.bottom()) for x in places])
        for axis in strip.axes:
            _paint_y_axis(painter, scene, strip, axis)
        painter.setPen(pen(colours.border))
        painter.drawRect(strip.area)
    painter.setPen(QColor(colours.muted))
    for x, (_, text) in zip(places, ticks, strict=True):
        if x + painter.fontMetrics().horizontalAdvance(text) / 2 < scene.area.right() + 12:
            painter.drawText(QRectF(x - 60, scene.area.bottom() + 1, 120, line), _Align.AlignCenter, text)
    painter.drawText(
        QRectF(scene.area.left(), scene.area.bottom() + line, scene.area.width(), line), _RIGHT, caption
    )


def _paint_y_axis(painter: QPainter, scene: Scene, strip: Strip, axis: Axis) -> None:
    colours, area, line = theme(), axis.area, painter.fontMetrics().height()
    if not any(np.isfinite(scene.traces[curve.tag].value).any() for curve in axis.curves):
        return
    ink = series_colour(axis.curves[0].colour) if len(strip.axes) > 1 else colours.muted
    ticks, previous = axis.ticks(max(2, int(area.height() / 26))), np.inf
    for y, (_, text) in zip(axis.y(np.array([value for value, _ in ticks])).tolist(), ticks, strict=True):
        if axis.on_left:
            painter.setPen(pen(colours.border, alpha=110))
            painter.drawLine(QLineF(strip.area.left(), y, strip.area.right(), y))
        if previous - y < line - 4:
            continue
        previous = y
        painter.setPen(QColor(ink))
        if axis.states:
            text = painter.fontMetrics().elidedText(
                text, Qt.TextElideMode.ElideRight, int(1.3 * area.width())
            )
        # A number too long for its gutter is squeezed, as cutting it would show another number.
        squeeze = min(1.0, (area.width() - 5) / max(1, painter.fontMetrics().horizontalAdvance(text)))
        painter.save()
        painter.translate(area.left() + (0 if axis.on_left else 4), y - line / 2)
        painter.scale(squeeze, 1)
        painter.drawText(
            QRectF(0, 0, (area.width() - 4) / squeeze, line), _RIGHT if axis.on_left else _LEFT, text
        )
        painter.restore()


def paint_curves(painter: QPainter, scene: Scene) -> None:
    for strip in scene.strips:
        painter.save()
        painter.setClipRect(strip.area.adjusted(-2, 0, 3, 0))
        for axis in strip.axes:
            for curve in axis.curves:
                _paint_curve(painter, scene, axis, curve)
        painter.restore()


def _paint_curve(painter: QPainter, scene: Scene, axis: Axis, curve: Curve) -> None:
    trace, colour = scene.traces[curve.tag], series_colour(curve.colour)
    x, y = scene.x(trace.time), axis.y(trace.value)
    good = ~np.isnan(y)
    joins = good[:-1] & good[1:]
    silences = trace.silences[joins[trace.silences]]
    joins[silences] = False
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    if len(trace.bad):
        painter.setPen(pen(theme().alarm, width=3))
        bad = np.unique(np.round(scene.x(trace.bad)))
        painter.drawPoints(_polygon(bad, np.full(len(bad), axis.area.bottom() - 2)))
    dots = np.zeros(len(x), bool)
    dots[trace.samples] = curve.style == "points" or len(x) < scene.area.width() / 20
    if curve.style != "points" and len(x):
        if len(silences):
            painter.setPen(pen(colour, Qt.PenStyle.DotLine))
            painter.drawLines([QLineF(x[i], y[i], x[i + 1], y[i + 1]) for i in silences])
        _paint_line(painter, x, y, joins, curve)
        # A good sample between two gaps has no line to show it.
        breaks = np.flatnonzero(~joins)
        firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(x) - 1)
        heights = np.fmax.reduceat(y, firsts) - np.fmin.reduceat(y, firsts)
        alone = firsts[(x[lasts] - x[firsts] < 1) & (heights < 1)]
        dots[alone[(alone >= (trace.samples.start or 0)) & (alone < trace.samples.stop)]] = True
    dots &= good
    if not dots.any():
        return
    few = int(np.count_nonzero(dots)) < 400
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, few)
    painter.setPen(pen(colour, width=4 if few else 2))
    painter.drawPoints(_polygon(x[dots], y[dots]))


def _paint_line(painter: QPainter, x: FloatArray, y: FloatArray, joins: np.ndarray, curve: Curve) -> None:
    if curve.style == "steps":
        x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        joins = ~np.isnan(y[:-1] + y[1:])
    length = float(np.nansum(np.abs(np.diff(y))))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, length < _SMOOTHED_PX)
    painter.setPen(pen(series_colour(curve.colour)))
    # A wide pen costs tens of times more on noisy data, so a calm curve gets its weight from a second stroke.
    for shift in (-0.3, 0.3) if length < _DOUBLED_PX else (0.0,):
        if joins.all():
            painter.drawPolyline(_polygon(x + shift, y + shift))
        else:
            connect = np.append(joins, False).astype(np.int32)
            painter.drawPath(pg.arrayToQPath(x + shift, np.nan_to_num(y + shift), connect, finiteCheck=False))


def paint_exclusions(painter: QPainter, scene: Scene, exclusions: Iterable[Exclusion], caption: str) -> None:
    for stretch in exclusions:
        if stretch.end < scene.start or stretch.start > scene.end:
            continue
        left, right = float(scene.x(stretch.start)), float(scene.x(stretch.end))
        strips = [s for s in scene.strips if not stretch.tags or any(c.tag in stretch.tags for c in s.curves)]
        for strip in strips:
            area = QRectF(left, strip.area.top(), max(right - left, 1), strip.area.height()) & strip.area
            painter.fillRect(area, tinted(theme().muted, 40))
            painter.fillRect(area, QBrush(tinted(theme().muted, 110), Qt.BrushStyle.BDiagPattern))
        if strips and right - left > 30:
            text = f"{caption}: {stretch.reason}" if stretch.reason else caption
            tab(
                painter,
                text,
                left + 2,
                strips[-1].area.bottom(),
                theme().muted,
                strips[-1].area.adjusted(1, 1, 0, -5),
            )


def paint_limits(painter: QPainter, scene: Scene, limits: tuple[LimitLine, ...]) -> None:
    homes = {c.tag: (strip, axis, c) for strip in scene.strips for axis in strip.axes for c in axis.curves}
    for limit in limits:
        if limit.tag in homes:
            strip, axis, curve = homes[limit.tag]
            if axis.low <= limit.value <= axis.high:
                y, colour = float(axis.y(limit.value)), series_colour(curve.colour)
                painter.setPen(pen(colour, Qt.PenStyle.DashLine))
                painter.drawLine(QLineF(strip.area.left(), y, strip.area.right(), y))
                text = f"{limit.label} {limit.value:g}".strip()
                tab(painter, text, strip.area.left(), y + 1, colour, strip.area.adjusted(2, 1, 0, 0))


def paint_upright(painter: QPainter, scene: Scene, x: float, line: QPen) -> None:
    painter.setPen(line)
    painter.drawLines([QLineF(x, strip.area.top(), x, strip.area.bottom()) for strip in scene.strips])


def paint_notes(painter: QPainter, scene: Scene, notes: Iterable[Note]) -> None:
    free_from = -np.inf
    for note in sorted(notes, key=lambda note: note.time):
        if scene.start <= note.time <= scene.end and scene.strips:
            x, top = float(scene.x(note.time)), scene.strips[0].area
            paint_upright(painter, scene, x, pen(theme().warning, Qt.PenStyle.DashDotLine))
            if x >= free_from:
                free_from = tab(
                    painter, note.text, x + 1, top.top(), theme().warning, top.adjusted(1, 1, 0, 0)
                ).right()
