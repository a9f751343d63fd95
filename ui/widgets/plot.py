"""The plot that panels share."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget
from shiboken6 import isValid

from ui.presentation.colours import NEUTRAL, SERIES
from ui.widgets.known_tags import with_short_names
from ui.widgets.plot_view import PlotView
from ui.widgets.theme import theme
from ui.widgets.turns import in_turn
from workbench.signals import TimeBase

# Wide, dashed or smoothed pens cost a hundredfold on long curves.
_LONG_CURVE = 2000


def _pen(colour: str, width: float, dashed: bool) -> Any:
    return pg.mkPen(colour, width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def _is_ragged(values: np.ndarray) -> bool:
    """Whether its rises and falls come to many times its height."""
    known = values[np.isfinite(values)] / 1e6  # so that no sum overflows
    return len(known) > 200 and bool(np.abs(np.diff(known)).sum() > 10 * np.ptp(known))


class Plot(QWidget):
    """To redraw, call `reset` and add the items again, or call `setData` on the item that a method returned.

    A pyqtgraph view takes tens of milliseconds to make, and a panel has many plots, most of them hidden. So a
    plot keeps what it is given until it is first painted, and views are then made and filled one at a time.
    """

    awaiting_view: ClassVar[list["Plot"]] = []

    def __init__(self, x_label: str = "", y_label: str = "", title: str = "") -> None:
        super().__init__()
        self._view: PlotView | None = None
        self._empty_view: PlotView | None = None
        self._items: list[tuple[Any, str]] = []
        self._settings: dict[str, Callable[[Any], object]] = {}
        self._texts = ("", "", "")
        self.set_labels(x_label, y_label, title)
        self.setMinimumSize(160, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def view(self) -> PlotView:
        """Made at once if need be."""
        if self._view is None:
            view = self._view = self._empty_view or PlotView(self)
            view.set_texts(self._texts)
            view.resize(self.size())
            for item, name in self._items:
                view.add(item, name)
            for change in self._settings.values():
                change(view.getPlotItem())
            self._items.clear()
            self._settings.clear()
            view.show()
        return self._view

    @staticmethod
    def _make_next_view() -> None:
        plot = Plot.awaiting_view.pop(0)
        try:
            if not (isValid(plot) and plot.isVisible()):
                return
            if plot._view is None and plot._empty_view is None:
                plot._empty_view = PlotView(plot)
                Plot.awaiting_view.insert(0, plot)
            else:
                plot.view.show()
        finally:
            if Plot.awaiting_view:
                in_turn(Plot._make_next_view)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._view is None:
            QPainter(self).fillRect(self.rect(), QColor(theme().base))
            if not Plot.awaiting_view:
                in_turn(Plot._make_next_view)
            if self not in Plot.awaiting_view:
                Plot.awaiting_view.append(self)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._view is not None:
            self._view.resize(self.size())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.view.keyPressEvent(event)

    def sizeHint(self) -> QSize:
        return QSize(360, 220)

    def adjust(self, setting: str, change: Callable[[Any], object]) -> None:
        """Call `change` with the pyqtgraph PlotItem, once there is one. The last for each setting holds."""
        if self._view is None:
            self._settings[setting] = change
        else:
            change(self._view.getPlotItem())

    def set_labels(self, x: str | None = None, y: str | None = None, title: str | None = None) -> None:
        """Give units in brackets: "Inlet (°C)". None leaves a label as it is."""
        old = self._texts
        self._texts = (
            old[0] if x is None else x,
            old[1] if y is None else y,
            old[2] if title is None else title,
        )
        self.setAccessibleName(self._texts[2] or self._texts[1])
        if self._view is not None:
            self._view.set_texts(self._texts)

    def set_time_axis(self, zone: str, base: TimeBase = TimeBase.UTC) -> None:
        self.adjust(
            "zone", lambda item: item.getAxis("bottom").set_zone(zone if base is TimeBase.UTC else None)
        )
        labels = {
            TimeBase.UTC: self.tr("Time ({})").format(zone),
            TimeBase.ELAPSED: self.tr("Elapsed time (s)"),
            TimeBase.SAMPLE: self.tr("Sample"),
        }
        self.set_labels(x=labels[base])

    def set_log_x(self, logarithmic: bool) -> None:
        """Only the labels change: give the logarithms as x."""
        self.adjust("log", lambda item: item.getAxis("bottom").setLogMode(logarithmic))

    def set_x_ticks(self, ticks: Sequence[tuple[float, str]]) -> None:
        self.adjust("ticks", lambda item: item.getAxis("bottom").setTicks([ticks]))

    def set_range(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        self.adjust("range", lambda item: item.setRange(xRange=x, yRange=y))

    def show_everything(self) -> None:
        self.adjust("range", lambda _: self.view.show_everything())

    def stack_under(self, other: "Plot") -> None:
        """Pan and zoom in x with `other`, with the axes lined up."""
        self.adjust("link", lambda _: self.view.follow(other.view))
        for plot in (self, other):
            plot.adjust("width", lambda item: item.getAxis("left").setWidth(62))

    def reset(self) -> None:
        self._items.clear()
        if self._view is not None:
            self._view.reset()

    def add(self, item: Any, name: str = "") -> Any:
        """Add any pyqtgraph item, with a legend entry if it is named."""
        if self._view is None:
            self._items.append((item, name))
        else:
            self._view.add(item, name)
        return item

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str = SERIES[0],
        *,
        dashed: bool = False,
        width: float = 2,
        steps: bool = False,
    ) -> Any:
        """A NaN leaves a gap. With `steps`, each value holds until the next."""
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        ragged = _is_ragged(ys)
        long = len(xs) > _LONG_CURVE or (ragged and dashed)
        # Pens are in the screen's own pixels, whatever the scaling.
        pen = _pen(colour, 1 if long else width * self.devicePixelRatioF(), dashed and not long)
        curve = pg.PlotDataItem(
            xs, ys, pen=pen, connect="finite", antialias=not long, stepMode="right" if steps else None
        )
        if ragged and not long and pen.widthF() > 1:
            # Separate pieces are drawn seven times quicker, and noise hides their joints.
            curve.curve.setSegmentedLineMode("on")
        return self.add(curve, name)

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str = SERIES[0],
        *,
        symbol: str = "o",
        size: float = 7,
        hollow: bool = False,
    ) -> Any:
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        keep = np.isfinite(xs) & np.isfinite(ys)
        pen, brush = pg.mkPen(colour, width=1.5 if hollow else 1), pg.mkBrush(None if hollow else colour)
        dots = pg.ScatterPlotItem(
            xs[keep], ys[keep], symbol=symbol, size=size, pen=pen, brush=brush, antialias=True
        )
        return self.add(dots, name)

    def bars(
        self, x: ArrayLike, height: ArrayLike, name: str = "", colour: str = SERIES[0], *, width: float = 0.7
    ) -> Any:
        heights = np.nan_to_num(np.asarray(height, dtype=float))
        pen = pg.mkPen(None)
        return self.add(
            pg.BarGraphItem(x=np.asarray(x), height=heights, width=width, brush=colour, pen=pen), name
        )

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = SERIES[0]) -> Any:
        """A shaded interval, behind the curves."""
        xs, lows, highs = (np.asarray(values, dtype=float) for values in (x, low, high))
        keep = np.isfinite(lows) & np.isfinite(highs)
        fill = QColor(colour)
        fill.setAlpha(45)
        outline = np.r_[xs[keep], xs[keep][::-1]], np.r_[lows[keep], highs[keep][::-1]]
        shape = pg.PlotCurveItem(*outline, pen=None, brush=fill, fillLevel="enclosed")
        shape.setZValue(-10)
        return self.add(shape)

    def rule(self, value: float, text: str = "", colour: str = NEUTRAL, *, vertical: bool = False) -> Any:
        """A dashed line across the plot, such as a limit."""
        line = pg.InfiniteLine(value, angle=90 if vertical else 0, pen=_pen(colour, 1, True))
        if text:
            # The label is a format string.
            plain = with_short_names(text).replace("{", "{{").replace("}", "}}")
            line.label = pg.InfLineLabel(line, plain, position=0.92 if vertical else 0.1, color=colour)
        return self.add(line)
