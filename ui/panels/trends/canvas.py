"""Mouse, keyboard and drops on the stacked plots."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QMimeData, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QDragEnterEvent,
    QDragLeaveEvent,
    QDragMoveEvent,
    QDropEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QWheelEvent,
)

from ui.panels.trends import arrangement
from ui.panels.trends.picture import TrendPicture
from ui.panels.trends.scene import Axis
from ui.panels.trends.state import TrendState
from ui.project_widgets.tags import tag_tip

TAGS_TYPE = "application/x-plant-workbench-tags"
_GRIP_PX = 5
_Key, _Shape = Qt.Key, Qt.CursorShape


def tags_as_drag(tags: Sequence[str]) -> QMimeData:
    data = QMimeData()
    data.setData(TAGS_TYPE, json.dumps(list(tags)).encode())
    return data


class TrendCanvas(TrendPicture):
    def __init__(self, state: TrendState) -> None:
        super().__init__(state)
        self.select_mode = False
        self.active_plot = 0
        """The one that the keyboard's context menu is about."""
        self._pressed = QPointF()
        self._dragged = False
        self._drag: Callable[[QPointF], None] | None = None
        self.setMouseTracking(True)
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.setAccessibleName(self.tr("Trends"))

    def set_y_range(self, axis: Axis, y_range: tuple[float, float] | None) -> None:
        if y_range and not 1e-12 * abs(y_range[1]) < y_range[1] - y_range[0] < 1e300:
            return
        tags = [curve.tag for curve in axis.curves]
        plots = arrangement.changed(self.state.plots, tags, lambda curve: replace(curve, y_range=y_range))
        self.state.set_plots(plots, self.tr("Y range"), merge=True)

    def legend_at(self, point: QPointF) -> str | None:
        return next((tag for tag, box in self.legend if box.contains(point)), None)

    def _other_edge(self, x: float) -> float | None:
        """If x is on an edge of the selection, the time of its other edge."""
        chosen = self.state.selection
        edges = ((chosen.end, chosen.start), (chosen.start, chosen.end)) if chosen else ()
        return next((other for edge, other in edges if abs(self.scene.x(edge) - x) <= _GRIP_PX), None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        point, scene = event.position(), self.scene
        self._pressed, self._dragged = point, False
        selects = self.select_mode or event.modifiers() & Qt.KeyboardModifier.ShiftModifier

        def select_from(anchor: float) -> Callable[[QPointF], None]:
            def select(to: QPointF) -> None:
                self.selecting = anchor, min(max(self.scene.time(to.x()), self.scene.start), self.scene.end)

            return select

        def pan(to: QPointF) -> None:
            shift = scene.time(point.x()) - scene.time(to.x())
            self.state.show(scene.start + shift, scene.end + shift)

        def pan_y(to: QPointF) -> None:
            assert axis is not None
            shift = axis.value(point.y()) - axis.value(to.y())
            self.set_y_range(axis, (axis.low + shift, axis.high + shift))

        if self.legend_at(point) is not None:
            self._drag = self._show_drop
        elif axis := scene.axis_at(point):
            self._drag = pan_y
        elif (anchor := self._other_edge(point.x())) is not None:
            self._drag = select_from(anchor)
        else:
            self._drag = select_from(scene.time(point.x())) if selects else pan

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if self._drag:
            self._dragged = self._dragged or (point - self._pressed).manhattanLength() > 3
            self.cursor_time = None
            if self._dragged:
                self._drag(point)
        else:
            area = self.scene.area
            self.cursor_time = (
                self.scene.time(point.x()) if area.left() <= point.x() <= area.right() else None
            )
            self.hovered = self.legend_at(point)
            info = self.state.history.tag(self.hovered or "")
            self.setToolTip(tag_tip(info) if info else "")
            self.setCursor(self._shape_at(point))
        self.update()

    def _shape_at(self, point: QPointF) -> Qt.CursorShape:
        if self.hovered is not None:
            return _Shape.PointingHandCursor
        if self.scene.axis_at(point):
            return _Shape.SizeVerCursor
        if self._other_edge(point.x()) is not None:
            return _Shape.SizeHorCursor
        return _Shape.IBeamCursor if self.select_mode else _Shape.CrossCursor

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self._drag:
            return
        span, tag, point = self.selecting, self.legend_at(self._pressed), event.position()
        self._drag = self.selecting = self.drop_area = None
        if span and span[0] != span[1]:
            self.state.select(span)
        elif tag is not None and self._dragged:
            self.state.add([tag], self._target(point))
        elif tag is not None and point.x() > dict(self.legend)[tag].right() - 16:
            self.state.remove([tag])
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if axis := self.scene.axis_at(event.position()):
            self.set_y_range(axis, None)
        else:
            self.state.set_range(None)

    def leaveEvent(self, event: object) -> None:
        self.cursor_time = self.hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        point, factor = event.position(), 0.8 ** (event.angleDelta().y() / 120)
        if axis := self.scene.axis_at(point):
            about = axis.value(point.y())
            self.set_y_range(
                axis, (about - (about - axis.low) * factor, about + (axis.high - about) * factor)
            )
        elif event.angleDelta().y():
            start, end = self.state.visible()
            share = (point.x() - self.scene.area.left()) / self.scene.area.width()
            self.state.zoom(factor, start + share * (end - start))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        state, key = self.state, event.key()
        start, end = state.visible()
        way = {_Key.Key_Left: -1, _Key.Key_Right: 1}.get(_Key(key), 0)
        if way and event.modifiers() != Qt.KeyboardModifier.NoModifier:
            self._move_cursor(
                way * (end - start) / 100, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            )
        elif way:
            state.show(start + way * (end - start) / 10, end + way * (end - start) / 10)
        elif key in (_Key.Key_Up, _Key.Key_Down) and self.scene.strips:
            self.active_plot = (self.active_plot + (1 if key == _Key.Key_Down else -1)) % len(
                self.scene.strips
            )
            self.hovered = self.scene.strips[self.active_plot].curves[0].tag
        elif key in (_Key.Key_Plus, _Key.Key_Equal, _Key.Key_Minus):
            state.zoom(1.25 if key == _Key.Key_Minus else 0.8, self.cursor_time)
        elif key == _Key.Key_Home:
            state.set_range(None)
        elif key in (_Key.Key_End, _Key.Key_Space):
            state.follow(key == _Key.Key_End or not state.following)
        elif key == _Key.Key_Escape:
            state.select(None)
        elif key == _Key.Key_Delete and self.hovered is not None:
            state.remove([self.hovered])
        elif event.matches(QKeySequence.StandardKey.SelectAll):
            state.select((start, end))
        else:
            event.ignore()
        self.update()

    def _move_cursor(self, by: float, select: bool) -> None:
        start, end = self.state.visible()
        was = (start + end) / 2 if self.cursor_time is None else self.cursor_time
        self.cursor_time = min(max(was + by, start), end)
        if select:
            chosen = self.state.selection
            anchor = {chosen.start: chosen.end, chosen.end: chosen.start}.get(was, was) if chosen else was
            self.state.select((anchor, self.cursor_time))

    def _target(self, point: QPointF) -> int | None:
        return self.scene.strip_at(point) if point.y() < self.scene.area.bottom() - 10 else None

    def _show_drop(self, point: QPointF) -> None:
        area, target = self.scene.area, self._target(point)
        below = QRectF(area.left(), area.bottom() - 10, area.width(), self.height() - area.bottom() + 10)
        self.drop_area = below if target is None else self.scene.strips[target].area
        self.update()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasFormat(TAGS_TYPE))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        self._show_drop(event.position())
        event.accept()

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self.drop_area = None
        self.update()

    def dropEvent(self, event: QDropEvent) -> None:
        self.drop_area = None
        tags = json.loads(bytes(event.mimeData().data(TAGS_TYPE).data()))
        self.state.add(tags, self._target(event.position()))
        event.accept()
