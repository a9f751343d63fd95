"""The lab results beside an input, with the stretches that are unsteady or excluded."""

import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from projects.lab import LabResults
from projects.marks import EXCLUDED, Exclusion
from projects.softsensor import input_tags, quality_results, read_inputs
from ui.panels.softsensor.base import SensorPanel
from ui.panels.softsensor.charts import dot_size
from ui.presentation.colours import NEUTRAL, SERIES
from ui.project_widgets.tags import tag_caption
from ui.widgets.fields import Choice, NumberField
from ui.widgets.layout import WrappingRow, button, column, row
from ui.widgets.plot import Plot
from ui.widgets.text import label
from workbench.errors import InputError
from workbench.signals import Series
from workbench.softsensor import find_unsteady
from workbench.wording import counted

_MOST_SHADED = 200


class DataView(QWidget):
    def __init__(self, panel: SensorPanel) -> None:
        super().__init__()
        tr, self._panel = self.tr, panel
        self._unsteady: list[tuple[float, float]] = []
        self.lab_plot, self.tag_plot, self.tag = Plot(), Plot(), Choice(of_names=True)
        self.tag_plot.stack_under(self.lab_plot)
        self.window_length, self.tolerance = NumberField(60, 1e-3), NumberField(5, 1.1, 1000)
        for field, name, tip in (
            (self.tag, tr("Input shown"), tr("The input to show beneath the lab results")),
            (self.window_length, tr("Window"), tr("The length of the windows in which movement is measured")),
            (self.tolerance, tr("Tolerance"), tr("Unsteady is this many times a tag's usual movement")),
        ):
            field.setAccessibleName(name)
            field.setToolTip(tip)
            field.setMaximumWidth(360 if field is self.tag else 60)
        self.tag.chosen.connect(self.load)
        self._unit = label(tone="muted")
        self.exclude = button(
            tr("Exclude them"), tr("Keep the shaded stretches out of every fit"), self._exclude
        )
        self.exclude.setEnabled(False)
        cut = button(
            tr("Cut in Trends"), tr("Select a stretch on the trend and exclude it"), self._open_trends
        )
        settings = row(
            label(tr("Window")),
            self.window_length,
            self._unit,
            label(tr("Tolerance")),
            self.tolerance,
            None,
        )
        find = button(tr("Find unsteady"), tr("Shade the stretches between the steady ones"), self._find)
        tools = WrappingRow(row((self.tag, 9), cut, None), settings, row(find, self.exclude, None))
        self.setLayout(column((self.lab_plot, 1), (self.tag_plot, 1), tools, margin=4))

    def load(self) -> None:
        panel = self._panel
        project, history, setup = panel.project, panel.history, panel.setup
        try:
            names = input_tags(project, setup)
        except InputError as error:
            panel.verdict.fail(str(error))
            names = []
        self.tag.set_options((name, name) for name in names)
        self._unit.setText(panel.time_unit[1])
        tag = self.tag.value()

        def read(_: object) -> tuple[LabResults, Series]:
            span = history.span(tag) if tag else None
            series = history.overview(tag, *span, (span[1] - span[0]) / 1000) if span else Series.empty()
            return quality_results(project, setup), series

        panel.run_job("data", "", read, lambda data: self._draw(*data))

    def _draw(self, lab: LabResults, series: Series) -> None:
        panel = self._panel
        excluded = [(e.start, e.end) for e in panel.project.get(EXCLUDED) if e.time_base == panel.time_base]
        for plot in (self.lab_plot, self.tag_plot):
            plot.reset()
            plot.set_time_axis(panel.context.time_zone, panel.time_base)
            for stretches, colour in ((excluded, NEUTRAL), (self._unsteady, SERIES[6])):
                fill = QColor(colour)
                fill.setAlpha(70)
                for stretch in stretches[:_MOST_SHADED]:
                    plot.add(pg.LinearRegionItem(stretch, movable=False, brush=fill, pen=pg.mkPen(fill)))
        self.lab_plot.set_labels("", panel.caption)
        name = counted(len(lab), self.tr("lab result"))
        self.lab_plot.points(lab.sample_time, lab.value, name, SERIES[1], size=dot_size(len(lab)))
        info = panel.history.tag(self.tag.value() or "")
        self.tag_plot.set_labels(y=tag_caption(info) if info else "")
        self.tag_plot.line(series.time, series.value, width=1)
        self.exclude.setEnabled(bool(self._unsteady))

    def _open_trends(self) -> None:
        self._panel.context.show_panel("trends", tags=[self.tag.value()] if self.tag.value() else [])

    def _find(self) -> None:
        panel = self._panel
        for field in (self.window_length, self.tolerance):
            field.commit()
            if field.problem:
                panel.verdict.fail(f"{field.accessibleName()}: {field.problem}")
                return
        project, setup = panel.project, panel.setup
        window_s, tolerance = self.window_length.number() * panel.time_unit[0], self.tolerance.number()
        panel.run_job(
            "steady",
            self.tr("Finding steady stretches"),
            lambda progress: find_unsteady(read_inputs(project, setup, progress), window_s, tolerance),
            self._found,
            panel.verdict.fail,
        )

    def _found(self, stretches: list[tuple[float, float]]) -> None:
        self._unsteady = stretches
        text = self.tr("Unsteady stretches, shaded in yellow: {}.").format(len(stretches))
        self._panel.verdict.say(text if stretches else self.tr("The inputs are steady throughout."))
        self.load()

    def _exclude(self) -> None:
        panel, reason = self._panel, self.tr("Unsteady")
        new = [Exclusion(start, end, reason, time_base=panel.time_base) for start, end in self._unsteady]
        self._unsteady = []
        panel.context.edit(EXCLUDED, (*panel.project.get(EXCLUDED), *new), self.tr("excluding stretches"))
