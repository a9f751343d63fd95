"""The stacked plots as a widget that draws. The curves are kept as a picture, so the cursor costs little."""

from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from plant_io.source import SourceKind
from projects.marks import EXCLUDED, LIMIT_LINES, NOTES
from ui.panels.trends import painting
from ui.panels.trends.arrangement import changed
from ui.panels.trends.legend import paint_legend
from ui.panels.trends.reader import TraceReader
from ui.panels.trends.scene import Scene, lay_out
from ui.panels.trends.state import TrendState
from ui.panels.trends.traces import View
from ui.presentation.colours import series_colour
from ui.presentation.times import format_time
from ui.widgets.theme import theme
from workbench.signals import Origin, Reading, TagInfo, TimeBase


def reading_text(reading: Reading | None, info: TagInfo | None) -> str:
    if reading is None:
        return ""
    if not reading.good:
        return reading.quality.label
    if info and info.states:
        return info.label(reading.value)
    unit = info.unit if info else ""
    return f"{reading.value:{'.0f' if 1e5 <= abs(reading.value) < 1e10 else '.6g'}} {unit}".strip()


class TrendPicture(QWidget):
    def __init__(self, state: TrendState) -> None:
        super().__init__()
        self.state = state
        self.cursor_time: float | None = None
        self.selecting: tuple[float, float] | None = None
        self.drop_area: QRectF | None = None
        self.hovered: str | None = None
        self.legend: list[tuple[str, QRectF]] = []
        self._scene: Scene | None = None
        self._picture: QPixmap | None = None
        self._reader = TraceReader(state.context, self.redraw)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 150)
        state.changed.connect(self.redraw)
        state.moved.connect(self.redraw)

    def redraw(self) -> None:
        self._scene = self._picture = None
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.redraw()

    @property
    def complete(self) -> bool:
        return self._scene is not None and not self._reader.awaited

    @property
    def scene(self) -> Scene:
        if self._scene is None:
            state, span, ratio = self.state, self.state.visible(), self.devicePixelRatioF()
            self._reader.begin()
            words = {
                tag: info.states for tag in state.tags if (info := state.history.tag(tag)) and info.states
            }
            self._scene = lay_out(
                # There is nothing between two states, so no line may slope from one to the next.
                changed(
                    state.plots, words, lambda c: c if c.style == "points" else replace(c, style="steps")
                ),
                span,
                self.size(),
                self.fontMetrics(),
                state.project.get(LIMIT_LINES),
                lambda curve, width: self._reader.trace(
                    curve.tag, View(*span, round(width * ratio), curve.style == "steps")
                ),
                words,
            )
            self._reader.finish()
        return self._scene

    def _curves_picture(self) -> QPixmap:
        if self._picture is None:
            scene, project, base = self.scene, self.state.project, self.state.base
            self._picture = QPixmap(self.size() * self.devicePixelRatioF())
            self._picture.setDevicePixelRatio(self.devicePixelRatioF())
            self._picture.fill(QColor(theme().base))
            captions = {TimeBase.ELAPSED: self.tr("Elapsed time (s)"), TimeBase.SAMPLE: self.tr("Sample")}
            excluded = [stretch for stretch in project.get(EXCLUDED) if stretch.time_base is base]
            with QPainter(self._picture) as painter:
                painter.setFont(self.font())
                painting.paint_axes(painter, scene, self.state.context.time_zone, base, captions)
                painting.paint_curves(painter, scene)
                painting.paint_exclusions(painter, scene, excluded, self.tr("Excluded"))
                painting.paint_limits(painter, scene, project.get(LIMIT_LINES))
                painting.paint_notes(painter, scene, [n for n in project.get(NOTES) if n.time_base is base])
        return self._picture

    def paintEvent(self, event: QPaintEvent) -> None:
        picture, scene, problem = self._curves_picture(), self.scene, self._reader.problem
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, picture)
            if not scene.strips or problem:
                advice = self.tr("Tick a tag in the list, or drag it here")
                painter.fillRect(self.rect(), QColor(theme().base))
                painter.setPen(QColor(theme().alarm if problem else theme().muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, problem or advice)
                self.legend = []
            else:
                self._paint_selection(painter, scene)
                self._paint_playhead(painter, scene)
                self._paint_readings(painter, scene)
            if self.drop_area is not None:
                painter.fillRect(self.drop_area, painting.tinted(theme().accent, 60))
                if self.drop_area.bottom() > scene.area.bottom():
                    painter.setPen(QColor(theme().text))
                    painter.drawText(self.drop_area, Qt.AlignmentFlag.AlignCenter, self.tr("New plot"))

    def _paint_selection(self, painter: QPainter, scene: Scene) -> None:
        chosen = self.state.selection
        if not (span := self.selecting or (chosen and (chosen.start, chosen.end))):
            return
        left, right = sorted(float(scene.x(time)) for time in span)
        for strip in scene.strips:
            area = QRectF(left, strip.area.top(), right - left, strip.area.height()) & strip.area
            painter.fillRect(area, painting.tinted(theme().accent, 38))
        for x in (left, right):
            if scene.area.left() <= x <= scene.area.right():
                painting.paint_upright(painter, scene, x, painting.pen(theme().accent))

    def _paint_playhead(self, painter: QPainter, scene: Scene) -> None:
        """What a replay has not reached is faded."""
        now = self.state.now
        if self.state.context.runner.kind is SourceKind.REPLAY and now is not None and now < scene.end:
            x = max(float(scene.x(now)), scene.area.left())
            for strip in scene.strips:
                ahead = QRectF(QPointF(x, strip.area.top() + 1), strip.area.bottomRight())
                painter.fillRect(ahead, painting.tinted(theme().base, 170))
            if now >= scene.start:
                painting.paint_upright(painter, scene, x, painting.pen(theme().text, width=2))

    def read_out(self, tag: str) -> tuple[str, Reading | None, str]:
        """A caption, the last reading at the cursor or else at the right-hand edge, and that as text."""
        state, info = self.state, self.state.history.tag(tag)
        edge = self.scene.end if state.now is None else min(self.scene.end, state.now)
        reading = state.history.last(tag, edge if self.cursor_time is None else self.cursor_time)
        made_up = info and info.origin in (Origin.SIMULATED, Origin.GENERATED)
        caption = f"{tag} ({self.tr(info.origin.value)})" if info and made_up else tag
        return caption, reading, reading_text(reading, info)

    def _paint_readings(self, painter: QPainter, scene: Scene) -> None:
        self.legend = []
        for strip in scene.strips:
            read = {curve.tag: self.read_out(curve.tag) for curve in strip.curves}
            self.legend += paint_legend(
                painter, strip.legend, strip.curves, [(r[0], r[2]) for r in read.values()]
            )
            if self.cursor_time is None:
                continue
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for axis, curve in ((each, curve) for each in strip.axes for curve in each.curves):
                found = read[curve.tag][1]
                if found and axis.low <= found.value <= axis.high and found.time >= scene.start:
                    painter.setPen(painting.pen(series_colour(curve.colour), width=2))
                    painter.drawEllipse(QPointF(scene.x(found.time), axis.y(found.value)), 3.5, 3.5)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QColor(theme().text))
        for box in (box for tag, box in self.legend if tag == self.hovered):
            painter.drawText(box.adjusted(box.width() - 16, 0, 0, 0), Qt.AlignmentFlag.AlignCenter, "×")
        if self.cursor_time is not None and scene.start <= self.cursor_time <= scene.end:
            x, base = float(scene.x(self.cursor_time)), self.state.base
            painting.paint_upright(painter, scene, x, painting.pen(theme().muted))
            shown = self.cursor_time // 1 if base is TimeBase.SAMPLE else round(self.cursor_time, 2)
            text = format_time(shown, self.state.context.time_zone, base)
            if base is TimeBase.UTC and scene.end - scene.start < 120:
                text += f"{shown % 1:.2f}"[1:]
            left = x - painter.fontMetrics().horizontalAdvance(text) / 2 - 4
            painting.tab(
                painter, text, left, self.height(), theme().text, QRectF(self.rect()).adjusted(0, 0, 0, -2)
            )
