"""A fitted model and the evidence for it."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from projects.loops import FitResult, read_input
from projects.store import Project
from ui.panels.loops.common import draw
from ui.presentation.colours import NEUTRAL, SERIES, series_colour
from ui.reports.blocks import Curve
from ui.reports.loop_curves import step_curves, step_times, with_unit
from ui.widgets.fields import Choice
from ui.widgets.layout import as_widget, column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone
from workbench.arrays import FloatArray
from workbench.dynamics import MODEL_TITLES


@dataclass(frozen=True, eq=False)
class Drawing:
    """What takes a read or a compiled kernel, and so is made on a worker."""

    fit: FitResult
    index: int
    moved: FloatArray
    steps: list[Curve]
    free_steps: list[Curve]
    kernels: list[Curve]

    @staticmethod
    def of(project: Project, fit: FitResult, index: int) -> "Drawing":
        found = fit.identification
        index = min(index, len(found.inputs) - 1)
        shown, times = found.trace.time, step_times(found, index)
        moved = read_input(project, found.inputs[index], shown[0], shown[-1]).held_at(shown)
        free = [Curve("FIR", times, model.step_response(index, times)) for model in found.step_models]
        kernels = [
            Curve(f"g{number + 1}" + f".{place + 1}" * (len(shapes) > 1), times[1:], shape)
            for number, kernel in enumerate(found.model.kernels)
            if kernel.input == index and len(shapes := kernel.impulse_responses(times)) <= 8
            for place, shape in enumerate(shapes)
        ]
        if not kernels:
            kernels = [Curve("g", times[1:], np.diff(found.model.step_response(index, times)) / times[1])]
        return Drawing(fit, index, moved, step_curves(found, index), free, kernels)


class FitView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        tr = self.tr
        self.trace, self.moved, self.steps = Plot(), Plot(), Plot()
        self.residuals, self.kernels = Plot(), Plot()
        self.input = Choice(of_names=True)
        self.input.setToolTip(tr("The input whose moves, step response and kernels are shown"))
        self.scores = DataTable(
            [
                Column(tr("Model")),
                Column(
                    tr("Fit"), "RMSE", format=".3g", tip=tr("Free run on the samples that it was fitted to")
                ),
                Column(
                    tr("Validation"), "RMSE", format=".3g", tip=tr("Free run on the samples kept from it")
                ),
                Column(""),
            ]
        )
        self.paths = DataTable([Column(tr("Input")), Column(tr("Linear model, with 95 % intervals"))])
        self.terms = DataTable([Column(tr("Part")), Column(tr("Value"))])
        for table in (self.scores, self.paths, self.terms):
            table.horizontalHeader().setStretchLastSection(True)
        self.tabs = QTabWidget()
        self.tabs.addTab(as_widget(row((self.moved, 3), (self.scores, 2))), tr("Input and models"))
        self.tabs.addTab(self.residuals, tr("Residuals"))
        self.tabs.addTab(self.paths, tr("Confidence"))
        self.tabs.addTab(as_widget(row((self.kernels, 2), (self.terms, 3))), tr("Kernels"))
        self.tabs.setCornerWidget(self.input)
        self.setLayout(
            column(split((row((self.trace, 3), (self.steps, 2)), 270), (self.tabs, 230), vertical=True))
        )

    def show_drawing(self, drawing: Drawing, zone: str) -> None:
        fit, found, index = drawing.fit, drawing.fit.identification, drawing.index
        self.input.set_options(enumerate(found.inputs))
        self.input.set_value(index)
        self.input.setVisible(len(found.inputs) > 1)
        for plot in (self.trace, self.moved, self.steps, self.residuals, self.kernels):
            plot.reset()
            plot.show_everything()
        for plot in (self.trace, self.moved, self.residuals):
            plot.set_time_axis(zone, fit.time_base)
        self._show_traces(drawing)
        since = self.tr("Time after a step ({})").format(fit.time_unit)
        self.steps.set_labels(since, self.tr("Change per unit of {}").format(found.inputs[index]))
        for number, curve in enumerate(drawing.free_steps):
            draw(self.steps, curve, NEUTRAL, 1, named=not number)
        for number, curve in enumerate(drawing.steps):
            draw(self.steps, curve, series_colour(number + 1))
        path, line = found.paths[index], drawing.steps[0]
        share = min(path.gain_error / abs(path.process.gain), 2.0)
        self.steps.band(line.x, np.multiply(line.y, 1 - share), np.multiply(line.y, 1 + share), SERIES[1])
        self.kernels.set_labels(self.tr("Time ({})").format(fit.time_unit), self.tr("Impulse response"))
        for number, curve in enumerate(drawing.kernels):
            draw(self.kernels, curve, series_colour(number))
        self._show_tables(fit)

    def _show_traces(self, drawing: Drawing) -> None:
        fit, found = drawing.fit, drawing.fit.identification
        trace, name = found.trace, with_unit(found.output, fit.units[0])
        self.trace.set_labels(y=name)
        measured = f"{fit.origin.capitalize()} data" if fit.made_up else self.tr("Measured")
        self.trace.line(trace.time, trace.measured, measured, SERIES[0])
        self.trace.line(trace.time, trace.simulated, self.tr("Model"), SERIES[1], width=1.5)
        self.moved.set_labels(y=with_unit(found.inputs[drawing.index], fit.units[1 + drawing.index]))
        self.moved.line(trace.time, drawing.moved, colour=SERIES[2], steps=True, width=1)
        self.residuals.set_labels(y=with_unit(self.tr("Measured − model"), fit.units[0]))
        self.residuals.line(trace.time, trace.measured - trace.simulated, width=1)
        self.residuals.rule(0.0)
        if found.new_moves:
            self.trace.line(trace.time, trace.unseen, self.tr("Model on unseen data"), SERIES[3], dashed=True)

    def _show_tables(self, fit: FitResult) -> None:
        found, unit = fit.identification, fit.time_unit
        uses = {found.linear_kind: self.tr("tuning"), found.kind: self.tr("chosen")}
        rows: list[tuple[object, ...]] = [
            (MODEL_TITLES[c.kind], c.fit_rmse, c.validation_rmse, uses.get(c.kind, ""))
            for c in found.candidates
        ]
        marks: dict[tuple[int, int], tuple[Tone, str]] = {
            (place, -1): ("good", "") for place, c in enumerate(found.candidates) if c.kind == found.kind
        }
        self.scores.set_rows([*rows, (self.tr("A constant"), None, found.baseline_rmse, "")], marks)
        lines = [(path.input, path.describe(unit)) for path in found.paths]
        if found.noise is not None:
            lines.append((self.tr("Noise"), self.tr("standard deviation {:.2g}").format(found.noise)))
        lines += [(self.tr("Warning"), text) for text in found.warnings]
        lines += [(self.tr("Note"), text) for text in found.notes]
        self.paths.set_rows(
            [*lines, *((self.tr("Also possible"), p.describe(unit)) for p in found.alternatives)]
        )
        self.terms.set_rows(found.model.describe(found.inputs, unit))
        for table in (self.scores, self.paths, self.terms):
            table.fit_columns()
