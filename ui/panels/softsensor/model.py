"""The Model panel: how the sensor is fitted, and how well it predicts."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from projects.softsensor import BUILT, SETUPS, SPEC_LIMITS, SpecLimits, for_control
from ui.panels.softsensor import charts
from ui.panels.softsensor.base import QUALITY_KEY, SensorPanel
from ui.panels.softsensor.tabs import LazyTabs
from ui.shell.context import Context
from ui.widgets.fields import Choice, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.softsensor import Criterion, Method, Scale
from workbench.wording import counted

_PENALISED = (Method.RIDGE, Method.HUBER, Method.BISQUARE, Method.RLS, Method.WINDOW, Method.LOCAL)
_DURATIONS = ("late_s", "frozen_after_s")


class ModelPanel(SensorPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.fields: dict[str, NumberField | Choice] = {}
        self._only_for: dict[QWidget, tuple[Method, ...]] = {}
        self._add_estimator_settings()
        self._add_lab_settings()
        self.plot, self.tabs = Plot(), LazyTabs()
        self._add_tabs()
        inputs = button(
            self.tr("Go to Inputs"),
            self.tr("Choose data and inputs"),
            lambda: context.show_panel("sensor_inputs"),
        )
        self.state = EmptyState(split((self.plot, 290), (self.tabs, 270), vertical=True), inputs)
        deploy = button(
            self.tr("Deploy…"),
            self.tr("Run the sensor on live or replayed data"),
            lambda: context.show_panel("lab"),
        )
        left = column((scrolling(column(self.form, None)), 1), row((self.build_button(), 1), deploy))
        self.setLayout(column(self.verdict, (split((left, 300), (self.state, 1000)), 1), margin=6))
        self.offer_shift()
        self.watch(self._show_settings, SETUPS, BUILT, QUALITY_KEY)
        self.watch(self._show_result, BUILT, SPEC_LIMITS, QUALITY_KEY)

    def _add(
        self, name: str, caption: str, field: NumberField | Choice, tip: str, *methods: Method, unit: str = ""
    ) -> None:
        self.fields[name] = self.form.add(caption, field, unit, tip=tip)
        edited = field.committed if isinstance(field, NumberField) else field.chosen
        edited.connect(partial(self._edited, name, caption))
        if methods:
            self._only_for[field] = methods

    def _size(self, name: str) -> float:
        """Of the field's unit, in the recipe's."""
        return self.time_unit[0] if name in _DURATIONS else 0.01 if name == "training_share" else 1

    def _edited(self, name: str, caption: str, value: object) -> None:
        scaled = value * self._size(name) if isinstance(value, int | float) else value
        self.edit_recipe(caption.lower(), **{name: scaled})

    def _add_estimator_settings(self) -> None:
        add, tr, auto, window = self._add, self.tr, self.tr("auto"), Method.WINDOW
        methods = Choice([(method, tr(method.label)) for method in Method])
        add("method", tr("Method"), methods, tr("Auto compares them all on the training part"))
        tip = tr("Keep Auto from a locally weighted model, which structured text cannot hold")
        self.exportable = self.form.add("", QCheckBox(tr("Must be exportable")), tip=tip)
        self.exportable.clicked.connect(lambda on: self.edit_recipe(tr("exportable"), exportable=on))
        self._only_for[self.exportable] = (Method.AUTO,)
        scales = Choice(zip(Scale, (tr("Auto"), tr("Linear"), tr("Log"), tr("Logit")), strict=True))
        add("scale", tr("Scale"), scales, tr("Log suits an impurity, and logit a purity near 1 or 100"))
        choices = Choice([(None, tr("With Auto only")), (True, tr("If they help")), (False, tr("Never"))])
        self.curves = self.form.add(
            tr("Products"), choices, tip=tr("A few squares, products and gains by grade")
        )
        self.curves.chosen.connect(lambda value: self.edit_recipe(tr("products"), curves=value))
        field, tip = (
            NumberField(None, 3, 5000, whole=True, optional=auto),
            tr("The likest results, which weigh most"),
        )
        add("neighbours", tr("Neighbours"), field, tip, Method.LOCAL, unit=tr("results"))
        tip = tr("Holds back the coefficients of scaled inputs. For recursive least squares it is 1/G")
        add("ridge", tr("Ridge penalty"), NumberField(None, 0, 1e12, optional=auto), tip, *_PENALISED)
        field = NumberField(None, 1, 100, whole=True, optional=auto)
        add("components", tr("Components"), field, tr("How many latent variables"), Method.PLS)
        tip = tr("1 remembers every result; 0.98 remembers about 50")
        add("forgetting", tr("Forgetting"), NumberField(None, 0.5, 1, optional=auto), tip, Method.RLS)
        field = NumberField(None, 3, 100_000, whole=True, optional=auto)
        add("width", tr("Window"), field, tr("The rule of thumb is 10 per input"), window, unit=tr("results"))
        norms = Choice([("huber", tr("Huber")), ("bisquare", tr("Bisquare"))])
        add("norm", tr("Robust weights"), norms, tr("Bisquare ignores a wild result altogether"), window)
        criteria = Choice([(criterion, tr(criterion.value.capitalize())) for criterion in Criterion])
        add("criterion", tr("Width by"), criteria, tr("What picks the width when it is auto"), window)
        self.weights = []
        for caption in (tr("Error weight"), tr("Variability weight"), tr("Adequacy weight")):
            weight = self.form.add(caption, NumberField(1, 0, 1000), tip=tr("In the combined criterion"))
            weight.committed.connect(self._weights_edited)
            self.weights.append(weight)
        self.intercept = self.form.add("", QCheckBox(tr("Fit an intercept")), tip=tr("A constant term"))
        self.intercept.clicked.connect(lambda on: self.edit_recipe(tr("intercept"), intercept=on))
        tip = tr("The earliest results make every choice, and the rest score the sensor")
        add("training_share", tr("Training part"), NumberField(50, 20, 90), tip, unit="%")

    def _weights_edited(self) -> None:
        self.edit_recipe(
            self.tr("weights"), criterion_weights=tuple(field.number() for field in self.weights)
        )

    def _add_lab_settings(self) -> None:
        add, tr, auto = self._add, self.tr, self.tr("auto")
        self.form.add_heading(tr("Learning from the lab"))
        tip = tr("The share of each result's error that moves the estimate: 0 none, 1 all")
        add("bias_gain", tr("Bias gain"), NumberField(None, 0, 1, optional=auto), tip)
        tip = tr("A result further off than this many usual errors is ignored, unless the next confirms it")
        add("reject_sigmas", tr("Implausible"), NumberField(4, 1, 1e6), tip, unit="σ")
        tip = tr("A result that takes longer than this to arrive does not move the bias")
        add("late_s", tr("Late after"), NumberField(None, 0, optional=auto), tip)
        field = NumberField(None, 0, 20, whole=True, optional=auto)
        add(
            "past_results", tr("Past results"), field, tr("How many of the latest lab results are inputs too")
        )
        choices = Choice([(None, tr("With Auto only")), (True, tr("On")), (False, tr("Off"))])
        tip = tr("Lean on the last lab result while the model predicts worse than it")
        self.safeguard = self.form.add(tr("Safeguard"), choices, tip=tip)
        self.safeguard.chosen.connect(lambda value: self.edit_recipe(tr("safeguard"), safeguard=value))
        tip = tr("Treat an input far outside its training range as bad")
        self.screen_inputs = self.form.add("", QCheckBox(tr("Screen out shutdowns")), tip=tip)
        self.screen_inputs.clicked.connect(lambda on: self.edit_recipe(tr("screening"), screen=on))
        tip = tr("An input that usually moves counts as bad once it has stood still this long. 0 is never")
        add("frozen_after_s", tr("Frozen after"), NumberField(None, 0, optional=auto), tip)
        tip = tr("Ridge on all inputs with no delays, screening or safeguard, for use as a PID's measurement")
        self.form.add("", button(tr("Set up for a control loop"), tip, self._for_control), tip=tip)

    def _for_control(self) -> None:
        self.edit_setup(replace(self.setup, recipe=for_control(self.setup.recipe)), self.tr("settings"))

    def _add_tabs(self) -> None:
        tr = self.tr
        titles = (
            tr("Candidate (click to compare)"),
            tr("Inputs"),
            tr("RMSE, training"),
            tr("RMSE, unseen"),
            "",
        )
        self.candidates = DataTable([Column(title, format=".4g") for title in titles])
        self._order: list[int] = []
        self.candidates.row_chosen.connect(lambda n: self._draw_estimates(self._order[n] if n >= 0 else None))
        self.tabs.add(tr("Candidates"), self.candidates, self._show_candidates)
        self.parity, self.residuals = Plot(tr("Lab"), tr("Estimate")), Plot("", tr("Lab − estimate"))
        self.tabs.add(
            tr("Parity and residuals"), row((self.parity, 1), (self.residuals, 2)), self._show_errors
        )
        self.terms, self.adequacy = DataTable(), label(tone="muted", wrap=True)
        self.tabs.add(tr("Coefficients"), column((self.terms, 1), self.adequacy), self._show_terms)
        self.drift = Plot("", tr("Effect of 1 σ"))
        self.tabs.add(tr("Coefficients over time"), self.drift, self._show_drift)
        self.width_errors, self.criteria = Plot(tr("Window (results)")), Plot(tr("Window (results)"))
        headers = (tr("Window"), tr("RMSE"), tr("MSE"), tr("MAE"), tr("Variability"), tr("1 − R²"))
        self.widths = DataTable([Column(title, format=".3g") for title in headers])
        self.rule_of_thumb = label(tone="muted", wrap=True)
        figures = column((self.widths, 1), self.rule_of_thumb)
        self.tabs.add(
            tr("Window width"),
            row((self.width_errors, 4), (self.criteria, 4), (figures, 5)),
            self._show_widths,
        )
        self.notes = label(wrap=True)
        self.tabs.add(tr("Notes"), scrolling(column(self.notes, None, margin=6)), self._show_notes)

    def _show_settings(self) -> None:
        recipe = self.setup.recipe
        for name, field in self.fields.items():
            value = getattr(recipe, name)
            scaled = self._size(name) != 1 and value is not None
            field.set_value(value / self._size(name) if scaled else value)
        for widget, methods in self._only_for.items():
            self.form.show_row(widget, recipe.method in methods)
        for weight, value in zip(self.weights, recipe.criterion_weights, strict=True):
            weight.set_value(value)
            self.form.show_row(
                weight, (recipe.method, recipe.criterion) == (Method.WINDOW, Criterion.COMBINED)
            )
        for name in _DURATIONS:
            self.form.set_unit(self.fields[name], self.time_unit[1])
        self.exportable.setChecked(recipe.exportable)
        self.curves.set_value(recipe.curves)
        self.safeguard.set_value(recipe.safeguard)
        self.intercept.setChecked(recipe.intercept)
        self.screen_inputs.setChecked(recipe.screen)
        if self.built:
            self.say_outcome(self.built)
        else:
            self.verdict.say(self.tr("No soft sensor has been built for this quality yet."))

    def _show_result(self) -> None:
        if not (built := self.built):
            advice = self.tr("Import process data and a lab sheet, choose the quality and press Build.")
            self.state.show_empty(self.tr("No model yet"), advice)
            return
        self.state.show_content()
        for plot in (self.plot, self.residuals, self.drift):
            plot.set_time_axis(self.context.time_zone, built.time_base)
        self.plot.set_labels(x="")
        self._draw_estimates(None)
        charts.show_believed(self.plot, built.result)
        self.tabs.setTabText(self.tabs.count() - 1, self.tr("Notes ({})").format(len(built.result.notes)))
        self.tabs.redraw()

    def _draw_estimates(self, rival: int | None) -> None:
        if self.built:
            limits = self.project.get(SPEC_LIMITS).get(self.quality, SpecLimits())
            charts.draw_estimates(self.plot, self.built, limits, rival)

    def _show_candidates(self) -> None:
        if self.built:
            chosen, rows = self.built.result.chosen, self.built.result.candidate_rows()
            self._order = sorted(range(len(rows)), key=lambda n: (n != chosen, n != len(rows) - 1))
            self.candidates.set_rows([(*rows[n], self.tr("chosen") * (n == chosen)) for n in self._order])
            self.candidates.fit_columns()

    def _show_errors(self) -> None:
        if self.built:
            charts.draw_parity(self.parity, self.built.result)
            charts.draw_residuals(self.residuals, self.built.result)

    def _show_terms(self) -> None:
        if self.built:
            size, unit = self.time_unit
            titles = ["Input", "Delay ({})", "Mean over ({})", "Coefficient", "Standard error", "Latest"]
            columns = [Column(self.tr(title).format(unit)) for title in titles]
            self.terms.set_rows(self.built.result.term_rows(size), columns=columns)
            self.terms.fit_columns()
            self.adequacy.setText(self.built.result.adequacy)

    def _show_drift(self) -> None:
        if self.built:
            charts.draw_coefficients(self.drift, self.built.result)

    def _show_widths(self) -> None:
        if self.built:
            charts.draw_widths(self.width_errors, self.criteria, self.built.result)
            rows, text = [], self.tr("There are too few results to compare widths.")
            if sweep := self.built.result.widths:
                curves = (
                    sweep.widths,
                    sweep.rmse,
                    sweep.rmse**2,
                    sweep.mae,
                    sweep.variability,
                    sweep.adequacy,
                )
                rows = list(zip(*(curve.tolist() for curve in curves), strict=True))
                text = self.tr("Training part. Rule of thumb: {}.").format(
                    counted(sweep.rule_of_thumb, self.tr("result"))
                )
            self.widths.set_rows(rows)
            self.rule_of_thumb.setText(text)

    def _show_notes(self) -> None:
        if self.built:
            self.notes.setText(
                "\n".join([self.built.result.sensor.estimator.description, *self.built.result.notes])
            )
