"""The observability measures as heat maps over distillate flow and reflux ratio."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from ui.presentation.colours import SERIES
from ui.widgets.layout import column, row
from ui.widgets.plot import Plot
from ui.widgets.text import ElidedLabel, label
from ui.widgets.theme import theme
from workbench.column import FlowSweep, Study

_WORSE_TO_BETTER = ("#1c3557", "#3f7fb0", "#9ccbc4", "#f7efb2")


class HeatMap(Plot):
    pointed = Signal(float, float)

    def __init__(self, title: str) -> None:
        super().__init__(title=title)
        self.set_labels(self.tr("Distillate (kmol/h)"), self.tr("Reflux ratio"))
        self.image = pg.ImageItem(axisOrder="col-major")
        self._bar: pg.ColorBarItem | None = None
        self.adjust("map", self._set_up)

    def _set_up(self, item: pg.PlotItem) -> None:
        item.showGrid(x=False, y=False)
        item.getViewBox().setDefaultPadding(0)
        item.scene().sigMouseMoved.connect(self._moved)

    def _show_scale(self, item: pg.PlotItem, scale: pg.ColorMap, levels: tuple[float, float]) -> None:
        if self._bar is None:
            self._bar = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
            self._bar.axis.setWidth(36)
            self._bar.axis.setStyle(maxTickLevel=0)
            item.layout.addItem(self._bar, 2, 5)
            item.layout.setColumnFixedWidth(4, 5)
        self._bar.setColorMap(scale)
        self._bar.setLevels(levels)
        self._bar.axis.setTextPen(theme().muted)

    def _moved(self, position: QPointF) -> None:
        point = self.view.getPlotItem().getViewBox().mapSceneToView(position)
        self.pointed.emit(point.x(), point.y())

    def show_values(self, sweep: FlowSweep, values: ArrayLike, colours: Sequence[str]) -> None:
        """`colours` run from the lowest value to the highest."""
        cells = np.asarray(values, dtype=float)
        low, high = (0.0, 1.0) if np.asarray(values).dtype == bool else (cells.min(), cells.max())
        levels = (low, high) if high > low else (low - 0.5, high + 0.5)
        self.reset()
        self.add(self.image)
        self.image.setImage(cells, levels=levels)
        xs, ys = sweep.distillate_kmol_h, sweep.reflux_ratio
        wide, tall = xs[1] - xs[0], ys[1] - ys[0]
        self.image.setRect(QRectF(xs[0] - wide / 2, ys[0] - tall / 2, wide * len(xs), tall * len(ys)))
        scale = pg.ColorMap(None, list(colours))
        self.image.setColorMap(scale)
        if len(colours) > 2:
            self.adjust("scale", lambda item: self._show_scale(item, scale, levels))

    def mark(self, flow: float, ratio: float, symbol: str) -> None:
        self.add(pg.ScatterPlotItem([flow], [ratio], symbol=symbol, size=12, pen="#000000", brush="#ffffff"))


class MapsPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        tr = self.tr
        titles = (
            "",
            tr("log10 of the matrix's condition number, time scaled"),
            tr("log10 of the Gramian's condition number"),
            tr("Recommended region: all three are good"),
        )
        self.maps = [HeatMap(title) for title in titles]
        grid = QGridLayout()
        grid.setSpacing(4)
        for index, made in enumerate(self.maps):
            grid.addWidget(made, index // 2, index % 2)
            made.pointed.connect(self._read_out)
        self.scaled = QCheckBox(tr("Scale to the maximum"))
        self.scaled.setToolTip(tr("Show each measure as a share of its largest value on the map"))
        self.scaled.toggled.connect(lambda _: self._study and self.draw(self._study))
        self.summary = label(wrap=True)
        self.reading = ElidedLabel(tone="muted")
        self.setLayout(column(self.summary, (grid, 1), row((self.reading, 1), self.scaled)))

    def draw(self, study: Study) -> None:
        self._study, sweep, present = study, study.flows, study.profile.column
        assert sweep
        seen = sweep.measures
        plain = (seen.rank, seen.log10_condition, seen.log10_gramian_condition)
        for index, values in enumerate(seen.scaled if self.scaled.isChecked() else plain):
            self.maps[index].show_values(sweep, values, _WORSE_TO_BETTER[:: -1 if index else 1])
        self.maps[3].show_values(sweep, sweep.recommended, (theme().window, SERIES[2]))
        for made in self.maps:
            made.mark(present.distillate_kmol_h, present.reflux_ratio, "o")
            if seen.resolved.any():
                made.mark(*sweep.best, "star")
        figures = (study.observability.states, study.observability.tolerance, seen.staircase_rank.min())
        self.maps[0].set_labels(
            title=self.tr("Rank, out of {} (tolerance {:.0e}; staircase ≥ {})").format(*figures)
        )
        self.summary.setText(sweep.verdict)
        self.reading.setText(
            self.tr("Lighter is better, and green is recommended. ○ now, ☆ best. Point at a map for figures.")
        )

    def _read_out(self, flow: float, ratio: float) -> None:
        if not (sweep := self._study and self._study.flows):
            return
        at = np.abs(sweep.distillate_kmol_h - flow).argmin(), np.abs(sweep.reflux_ratio - ratio).argmin()
        seen = sweep.measures
        text = self.tr(
            "{:.4g} kmol/h, ratio {:.3g}: rank {} (staircase {}), log10 condition {:.2f}, Gramian {:.2f}{}"
        )
        self.reading.setText(
            text.format(
                sweep.distillate_kmol_h[at[0]],
                sweep.reflux_ratio[at[1]],
                seen.rank[at],
                seen.staircase_rank[at],
                seen.log10_condition[at],
                seen.log10_gramian_condition[at],
                self.tr("; recommended") if sweep.recommended[at] else "",
            )
        )
