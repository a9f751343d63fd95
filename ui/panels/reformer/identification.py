"""The model against the plant: fit, forecast and baseline together, and what the data cannot determine."""

import math

import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from projects.reformer import run_identification
from ui.panels.reformer.base import ResultPanel, State
from ui.presentation.colours import NEUTRAL, SERIES
from ui.shell.context import Context
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import EmptyState, as_widget, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label
from workbench.reformer import MULTIPLIER_NAMES, Identification, Study

_STATUS: dict[str, tuple[Tone, str]] = {
    "fits": ("good", "The model matches what was measured at this reactor's outlet"),
    "inferred": ("plain", "Nothing is measured at this reactor's outlet; it is inferred from the rest"),
    "at a bound": ("warning", "A multiplier is at its bound: check the data, or widen it in Reactors"),
    "poor fit": ("alarm", "A measurement is missed by more than three standard deviations"),
    "no data": ("muted", "Nothing was measured in this regime"),
}


class IdentificationPanel(ResultPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context, run_identification, "Identifying")
        self.form = self._settings()
        self.identify = self.run_button(
            self.tr("Identify"), self.tr("Fit the multipliers to each regime in turn")
        )
        self.results = EmptyState(self.display, self.to_regimes)
        settings = column((scrolling(column(self.form, None)), 1), self.identify)
        self.pages = QTabWidget(tabBarAutoHide=True, documentMode=True)
        page = column(self.verdict, (split((settings, 265), (self.results, 1070)), 1), margin=6)
        self.pages.addTab(as_widget(page), self.tr("Regime table"))
        self.setLayout(column(self.pages))

    def make_display(self) -> QWidget:
        self.compared, self.residuals = Plot(self.tr("Row of the table")), Plot(self.tr("Row of the table"))
        self.errors = DataTable(self._error_columns())
        self.errors.row_chosen.connect(self._show_quantity)
        names = (name.capitalize().replace(" ", "\n") for name in MULTIPLIER_NAMES)
        tip = self.tr("The multiplier and one standard deviation. ? marks one that the data do not determine")
        self.multipliers = DataTable(
            [Column(self.tr("Reactor")), Column(self.tr("Status")), *(Column(n, tip=tip) for n in names)]
        )
        self.explanation = label(tone="muted", wrap=True)
        tables = split((self.errors, 440), (self.multipliers, 630))
        return split(
            (row(self.compared, self.residuals), 290),
            (column((tables, 1), self.explanation), 170),
            vertical=True,
        )

    def _settings(self) -> Form:
        form = Form()
        self.regime = self.add_regime_choice(form)
        form.add(
            "",
            self.kinetics_choice(),
            tip=self.tr(
                "Calibrated ones are filtered over the regimes; published ones are fitted to each afresh"
            ),
        )
        self.quantity = form.add(self.tr("Plot"), Choice(), tip=self.tr("The measured quantity to plot"))
        self.quantity.chosen.connect(self._show_quantity)
        methods = Choice(
            [("gauss-newton", self.tr("Gauss-Newton")), ("step-halving", self.tr("Step halving"))]
        )
        tip = self.tr("Gauss-Newton is quicker and more exact. Step halving is the published search")
        self.method = form.add(self.tr("Method"), methods, tip=tip)
        self.method.chosen.connect(lambda method: self.edit_choices(self.tr("method"), method=method))

        def add(caption: str, name: str, unit: str, tip: str) -> None:
            self.bind(form.add(caption, NumberField(), unit, tip=tip), ("accuracy", name))

        form.add_heading(self.tr("Instrument accuracy, ±"))
        tip = self.tr("Per cent of the reading, taken as two standard deviations. It weights the fit")
        add(self.tr("Temperature"), "temperature_pct", "%", tip)
        add(self.tr("Composition"), "composition_pct", "%", tip)
        add(self.tr("Liquid flow"), "flow_pct", "%", tip)
        add(
            self.tr("Lab octane"),
            "octane_points",
            self.tr("points"),
            self.tr("Taken as two standard deviations"),
        )
        form.add_heading(self.tr("Doubt before any data"))
        tip = self.tr("Standard deviation of ln(multiplier). Published kinetics allow it anew at each regime")
        add(self.tr("Rates"), "rate_spread", "ln", tip)
        add(self.tr("Heat capacity"), "heat_capacity_spread", "ln", tip)
        add(
            self.tr("Octane bias"), "octane_bias_spread", self.tr("points"), self.tr("One standard deviation")
        )
        tip = self.tr("Correlation between the reactors' changes: 0 lets each go its own way, 0.99 ties them")
        add(self.tr("Reactors alike"), "reactor_correlation", "0 to 0.99", tip)
        tip = self.tr(
            "How far the catalyst may wander from its trend in a day. More follows faster, and noise too"
        )
        add(self.tr("Daily drift"), "drift_pct", "%", tip)
        return form

    def _error_columns(self) -> list[Column]:
        tips = {
            self.tr("Fit"): self.tr("Each regime scored on itself"),
            self.tr("Forecast"): self.tr("Each regime predicted from those before it"),
            self.tr("Repeat\nlast"): self.tr("The baseline: the previous measurement, repeated"),
            self.tr("Running\nmean"): self.tr("A second baseline: the mean of all earlier measurements"),
            self.tr("Un-\ncorrected"): self.tr("The model with every multiplier at 1"),
        }
        return [
            Column(self.tr("Mean absolute\nerror")),
            *(Column(t, format=".2f", tip=tip) for t, tip in tips.items()),
        ]

    def draw(self, state: State) -> None:
        study = state.study
        self.method.set_value(state.choices.method)
        self.identify.setEnabled(bool(state.table.regimes))
        self.quantity.setEnabled(study is not None)
        if study is None:
            self.draw_nothing(
                state, state.ever_identified, self.tr("Press Identify to fit the model to the plant.")
            )
            return
        self.results.show_content()
        caution = study.caution
        self.verdict.say(study.verdict, caution, "warning" if caution else "good")
        self.quantity.set_options(enumerate(c.label.capitalize() for c in study.comparisons))
        self._draw_errors(study)
        self._draw_multipliers(study, study.fits[state.row], state.table.regimes[state.row].name)
        self._show_quantity(self.quantity.value())

    def _draw_errors(self, study: Study) -> None:
        rows, marks = [], {}
        for index, c in enumerate(study.comparisons):
            errors = list(map(c.mae, (c.fit, c.forecast, c.baseline, c.running_mean, c.uncorrected)))
            forecast, baseline = errors[1], c.best_baseline_mae
            name = c.label.replace("reactor ", "R").replace(" temperature", "")
            rows.append([name[0].upper() + name[1:], *errors])
            marks[index, -1] = ("plain", f"{c.label}, {c.unit}")
            if forecast is not None and baseline is not None and forecast >= baseline:
                marks[index, 2] = ("warning", self.tr("No better than a baseline"))
        self.errors.set_rows(rows, marks)  # type: ignore[arg-type]

    def _draw_multipliers(self, study: Study, fit: Identification, name: str) -> None:
        rows, marks = [], {}
        for bed, (values, spreads) in enumerate(
            zip(fit.correction.multipliers, fit.uncertainty, strict=True)
        ):
            status = fit.reactor_status(bed)
            rows.append([bed + 1, self.tr(status)])
            marks[bed, 1] = _STATUS[status]
            for i, (value, spread) in enumerate(zip(values, spreads, strict=True)):
                loose, held = (bed, i) in fit.undetermined, (bed, i) in fit.at_bound
                rows[-1].append(fit.multiplier_text(bed, i))
                tip = self.tr("Likely {:.3g} to {:.3g}.").format(
                    value / math.exp(spread), value * math.exp(spread)
                )
                tip += self.tr(" Not determined by the data.") * loose + self.tr(" At its bound.") * held
                marks[bed, i + 2] = ("warning" if held else "muted" if loose else "plain", tip)
        self.multipliers.set_rows(rows, marks)
        self.multipliers.fit_columns()
        parts = [self.tr("Regime {}:").format(name), fit.explanation]
        if study.comparison("octane"):
            parts.append(self.tr("Octane bias {:+.2f}.").format(fit.correction.octane_bias))
        parts.append(study.decay_text)
        if not fit.converged:
            parts.append(self.tr("The search stopped before it converged."))
        if fit.undetermined:
            parts.append(self.tr("? = not determined."))
        self.explanation.setText(" ".join(parts))

    def _show_quantity(self, index: int) -> None:
        if self.state is None or self.state.study is None:
            return
        self.quantity.set_value(index)
        c = self.state.study.comparisons[index]
        plant, fit, forecast, baseline, plain = (
            np.array(values, dtype=float)
            for values in (c.plant, c.fit, c.forecast, c.baseline, c.uncorrected)
        )
        x = np.arange(1, len(plant) + 1)
        self.compared.reset()
        self.compared.set_labels(y=c.unit, title=self.tr("{}: plant and model").format(c.label.capitalize()))
        self.compared.points(x, plant, self.tr("Plant"), SERIES[2], size=11, hollow=True)
        self.compared.points(x, fit, self.tr("Fit"), SERIES[0], size=5)
        self.compared.points(x, forecast, self.tr("Forecast"), SERIES[1], symbol="x", size=8)
        self.compared.line(x, plain, self.tr("Uncorrected"), NEUTRAL, dashed=True, width=1)
        self.compared.line(x, fit, colour=SERIES[0], width=1)
        self.residuals.reset()
        self.residuals.set_labels(y=c.unit, title=self.tr("Residuals: estimate − plant"))
        self.residuals.points(x, fit - plant, self.tr("Fit"), SERIES[0], size=5)
        self.residuals.bars(x - 0.18, forecast - plant, self.tr("Forecast"), SERIES[1], width=0.34).setZValue(
            -1
        )
        self.residuals.bars(
            x + 0.18, baseline - plant, self.tr("Repeat last"), NEUTRAL, width=0.34
        ).setZValue(-1)
        for plot in (self.compared, self.residuals):
            plot.rule(self.state.row + 1, vertical=True)
            plot.show_everything()
            plot.set_x_ticks([(i, str(i)) for i in x[:: 1 + len(x) // 12].tolist()])
