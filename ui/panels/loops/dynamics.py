"""The Dynamics panel: choose tags and a stretch, fit, and judge the model."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox

from projects.history import TAGS_KEY
from projects.loops import (
    FITS,
    LIVE_MODELS,
    SPARE_FITS,
    FitResult,
    LiveModels,
    fault_of,
    fit_loop,
    model_tag,
    setpoint_tag,
    suggested_request,
    suspicion_of,
    swap_fits,
    with_output,
)
from projects.marks import SELECTION
from ui.panels.loops.common import LoopPanel
from ui.panels.loops.fit_view import Drawing, FitView
from ui.panels.loops.typed import ModelDialog
from ui.project_widgets.tags import TagChecklist, TagChoice, stretch_text
from ui.shell.context import Context
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import EmptyState, as_widget, button, column, row, scrolling, split
from ui.widgets.text import label
from workbench.dynamics import MODEL_KINDS, MODEL_TITLES
from workbench.signals import TimeBase
from workbench.wording import counted


class DynamicsPanel(LoopPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self.view = FitView()
        self.view.input.chosen.connect(self._draw)
        self.view.tabs.addTab(self._live_tab(), tr("Run live"))
        self.importer = button(
            tr("Import a log…"), tr("Open a file"), lambda: context.run_command("import_log")
        )
        self.body = EmptyState(
            self.view,
            self.importer,
            button(
                tr("Select in Trends"), tr("Drag across a bump test"), lambda: context.show_panel("trends")
            ),
            button(tr("Run a step test"), tr("Bump a live loop"), lambda: context.show_panel("step_test")),
        )
        self.fit = button(
            tr("Fit"), tr("Fit the models, and choose on validation data"), self._fit, primary=True
        )
        self.typed = button(
            tr("Type a model…"), tr("Enter a model that you know"), lambda: ModelDialog(self).open()
        )
        self.tune = button(tr("Tune"), tr("Compare tunings on this model"), lambda: context.show_panel("pid"))
        left = column(
            self.loop_row(), (scrolling(self._settings()), 1), row((self.fit, 1), self.typed, self.tune)
        )
        self.setLayout(column(self.verdict, (split((left, 310), (self.body, 1000)), 1), margin=6))
        self.swap = button("", tr("Choose the model that tuning uses"), self._swap)
        self.verdict.add_widget(self.swap)
        self._drawn: FitResult | None = None
        self.watch(self._forget_drawing)
        self.watch_loop(self._show, TAGS_KEY, LIVE_MODELS, SPARE_FITS)
        self.every(1000, self._show_live)

    def _settings(self) -> Any:
        tr, form = self.tr, Form()
        self.output = form.add(
            tr("Measurement"), TagChoice(self.context), tip=tr("The controlled variable, PV")
        )
        tip = tr("What the controller moves: a valve, or the set point of an inner loop")
        self.moved = form.add(tr("Moved input"), TagChoice(self.context), tip=tip)
        tip = tr("Tells a test from a loop that only sat at its set point")
        self.setpoint = form.add(tr("Set point"), TagChoice(self.context, none=tr("None")), tip=tip)
        tip = tr("For a step made just as the log began: where the moved input stood before")
        self.before = form.add(tr("Input before"), NumberField(None, optional=tr("as logged")), tip=tip)
        kinds = Choice((kind, MODEL_TITLES.get(kind, tr("Automatic"))) for kind in MODEL_KINDS)
        self.kind = form.add(tr("Model"), kinds, tip=tr("Automatic takes the simplest that validates well"))
        feedback = Choice([(None, tr("Detect")), (False, tr("In manual")), (True, tr("In automatic"))])
        tip = tr("In automatic, the input answers disturbances, and the fit must allow for that")
        self.feedback = form.add(tr("The loop was"), feedback, tip=tip)
        tip = tr("The log has no times, and tuning needs them")
        self.sample = form.add(
            tr("One sample is"), NumberField(None, 1e-6, optional=tr("unknown")), "s", tip=tip
        )
        self.form = form
        self.stretch = label(tone="muted", wrap=True)
        self.selection = button(
            tr("Selection"), tr("Fit on the stretch selected in Trends"), self._use_selection
        )
        self.suggest = button(
            tr("Suggest"), tr("Find where the input steps and no disturbance does"), self._suggest
        )
        whole = button(tr("All"), tr("Fit on the whole history"), lambda: self._ask(start=None, end=None))
        self.others = TagChecklist(self.context, accept=lambda tag: tag.name not in self._own_tags())
        self.others.setMinimumHeight(90)
        self.output.chosen.connect(self._output_chosen)
        self.moved.chosen.connect(self._inputs_chosen)
        self.others.changed.connect(self._inputs_chosen)
        self.setpoint.chosen.connect(lambda tag: self._ask(setpoint=tag or ""))
        self.before.committed.connect(lambda value: self._ask(before=value))
        self.kind.chosen.connect(lambda kind: self._ask(kind=kind))
        self.feedback.chosen.connect(lambda closed: self._ask(closed_loop=closed))
        self.sample.committed.connect(lambda seconds: self.change(tr("sample time"), sample_s=seconds))
        stretch = row(label(tr("Stretch")), (self.selection, 1), (self.suggest, 1), (whole, 1))
        return column(form, stretch, self.stretch, label(tr("Other inputs (disturbances)")), (self.others, 1))

    def _live_tab(self) -> Any:
        tr, form = self.tr, Form()
        tip = tr("Record the model's estimate as a tag, and keep its coefficients up to date")
        self.live = form.add(
            "", QCheckBox(tr("Run this model on live or replayed data, and adapt it")), tip=tip
        )
        tip = tr("Older readings fade with this time constant. Make it many times the settling time")
        self.memory = form.add(tr("Memory"), NumberField(3600, 1e-3), "s", tip=tip)
        self.live_state = label(wrap=True)
        self.trend = button(tr("Show in Trends"), tr("Plot the estimate beside the measurement"), self._trend)
        self.live.clicked.connect(self._set_live)
        self.memory.committed.connect(self._set_live)
        return as_widget(column(form, self.live_state, row(self.trend, None), None, margin=8))

    def request(self, **request: Any) -> None:
        """`fit=True` fits at once."""
        super().request(**request)
        if request.get("fit"):
            self._fit()

    def _own_tags(self) -> tuple[str, ...]:
        return self.setup.request.path

    def _ask(self, **fields: Any) -> None:
        old = self.setup.request
        request = replace(old, **fields)
        if (request.start, request.path) != (old.start, old.path):
            request = replace(request, before=None)  # it would make up a step that never was
        self.change(self.tr("fit settings"), request=request)

    def _output_chosen(self, tag: str | None) -> None:
        setup = with_output(self.setup, tag or "", [info.name for info in self.history.tags()])
        self.store(setup, self.tr("measurement"))

    def _inputs_chosen(self) -> None:
        moved = self.moved.value()
        self._ask(inputs=tuple(dict.fromkeys((moved, *self.others.value()))) if moved else ())

    def _use_selection(self) -> None:
        if selection := self.project.get(SELECTION):
            self._ask(start=selection.start, end=selection.end)

    def _suggest(self) -> None:
        project, request = self.project, self.setup.request
        self.run_job(
            "suggest",
            self.tr("Looking for steps"),
            lambda _: suggested_request(project, request),
            lambda found: self._ask(start=found.start, end=found.end),
            self.fail,
        )

    def _fit(self) -> None:
        if not self.setup.request.output:  # an empty draft is not stored, so a selection can still fill it in
            self.fail(self.tr("Choose the measurement and the input that moves it"))
            return
        if not self.context.may_write() or not self.store(self.setup, self.tr("new loop")):
            return
        project, name = self.project, self.setup.name
        self.fit.setEnabled(False)
        self.run_job(
            "fit",
            self.tr("Fitting {}").format(name),
            lambda progress: fit_loop(project, name, progress),
            lambda fit: self._fitted(name, fit),
            self.fail,
            lambda: self.fit.setEnabled(True),
        )

    def _fitted(self, name: str, fit: FitResult) -> None:
        if self.setup.name == name and not (fit.held_back or fit.identification.warnings):
            self.change(self.tr("using the fit"), typed=None)

    def _latest(self) -> FitResult | None:
        """The fit to show: one that was held back, or else the one in use."""
        name = self.setup.name
        spare = self.project.get(SPARE_FITS).get(name)
        return spare if spare and spare.held_back else self.project.get(FITS).get(name)

    def _swap(self) -> None:
        setup, shown = self.setup, self._latest()
        if shown and self.context.may_write():
            used = swap_fits(self.project, setup.name) if shown.held_back or not setup.typed else shown
            self.change(self.tr("choice of model"), typed=None, request=used.request)

    def _forget_drawing(self) -> None:
        self._drawn = None

    def _draw(self) -> None:
        project, fit, index = self.project, self._drawn, self.view.input.value() or 0
        if fit:
            self.run_job("draw", "", lambda _: Drawing.of(project, fit, index), self._drawn_now, self.fail)

    def _drawn_now(self, drawing: Drawing) -> None:
        if drawing.fit is self._drawn:
            self.body.show_content()
            self.view.show_drawing(drawing, self.context.time_zone)

    def _show(self) -> None:
        setup = self.setup
        fit, has_spare = self._latest(), setup.name in self.project.get(SPARE_FITS)
        self._show_settings()
        unused = bool(fit and (fit.held_back or setup.typed))
        self.swap.setText(self.tr("Use this fit") if unused else self.tr("Previous fit"))
        self.swap.setVisible(unused or has_spare)
        self.tune.setEnabled(bool(fit or setup.typed))
        self.importer.setVisible(not self.history.tags())
        if fit is not self._drawn:
            self._drawn = fit
            self.body.show_empty("", "")
            self._draw()
        if fit is None:
            advice = self.tr(
                "Choose the measurement, the input that moves it and a stretch with steps, then Fit."
            )
            self.body.show_empty(self.tr("No fit yet"), advice)
        self._say(fit)
        self._show_live()

    def _show_settings(self) -> None:
        setup = self.setup
        request, info = setup.request, self.history.tag(setup.request.output)
        base = info.time_base if info else TimeBase.UTC
        self.output.set_value(request.output)
        self.moved.set_value(request.inputs[0] if request.inputs else None)
        self.others.set_value(request.inputs[1:])
        self.others.setEnabled(bool(request.inputs))
        self.setpoint.set_value(setpoint_tag(request, [tag.name for tag in self.history.tags()]))
        self.before.set_value(request.before)
        self.kind.set_value(request.kind)
        self.feedback.set_value(request.closed_loop)
        self.sample.set_value(setup.sample_s)
        self.form.show_row(self.sample, base is TimeBase.SAMPLE)
        self.selection.setEnabled(self.project.get(SELECTION) is not None)
        if request.start is None or request.end is None:
            self.stretch.setText(self.tr("The whole history"))
        else:
            self.stretch.setText(stretch_text(request.start, request.end, self.context.time_zone, base))

    def _say(self, fit: FitResult | None) -> None:
        setup, tr = self.setup, self.tr
        fault, suspicion = fault_of(self.project, setup), suspicion_of(self.project, setup)
        doubts = [*filter(None, [suspicion]), *fit.identification.warnings][:2] if fit else []
        if fit and fit.request != setup.request and not setup.typed:
            self.verdict.say(
                tr("The settings have changed since this fit: press Fit."), fit.verdict, "warning"
            )
        elif fit and fit.held_back and not setup.typed:
            kept = tr("The earlier model stays in use, as {}.").format(fit.held_back)
            self.verdict.say(
                kept,
                " ".join([tr("This fit: {}").format(fit.verdict), fit.fault or " ".join(doubts[:1])]),
                "warning",
            )
        elif fault:
            self.verdict.say(
                fault, tr("Until then, no model or tuning of this loop can be trusted."), "warning"
            )
        elif setup.typed:
            detail = [tr("Tuning uses this model. It has not been checked against data.")]
            if fit and doubts:
                detail.append(tr("The fit shown is doubtful: {}").format(doubts[0]))
            self.verdict.say(tr("Typed model: {}.").format(setup.typed.describe()), " ".join(detail))
        elif fit is None:
            self.verdict.say(tr("Fit a model to a bump test, or type one in."))
        else:
            lead = tr("Not fit for tuning.") if fit.identification.objection else tr("Doubtful.")
            self.verdict.say(
                f"{lead} {fit.verdict}" if doubts else fit.verdict,
                " ".join([*doubts, fit.evidence, *self._replaced(fit)]),
                "warning" if doubts else "good",
            )

    def _replaced(self, fit: FitResult) -> list[str]:
        spare = self.project.get(SPARE_FITS).get(self.setup.name)
        other = spare and spare.identification.paths[0].process.describe(spare.time_unit)
        if other in (None, fit.identification.paths[0].process.describe(fit.time_unit)):
            return []
        return [self.tr("It replaces: {}.").format(other)]

    def _set_live(self) -> None:
        name, running = self.setup.name, self.project.get(LIVE_MODELS)
        wanted = {key: memory for key, memory in running.items() if key != name}
        if self.live.isChecked():
            wanted[name] = self.memory.number()
        if wanted != running:
            self.context.edit(LIVE_MODELS, wanted, self.tr("running the model"))

    def _show_live(self) -> None:
        name, fit = self.setup.name, self._drawn
        memory = self.project.get(LIVE_MODELS).get(name)
        self.live.setChecked(memory is not None)
        if fit and (memory or self.memory.property("fit") != id(fit)):
            self.memory.setProperty("fit", id(fit))
            self.memory.set_value(
                memory or float(f"{20 * fit.identification.paths[0].process.settling_time or 3600:.2g}")
            )
        self.trend.setEnabled(self.history.tag(model_tag(name)) is not None)
        running = self.runner.service(LiveModels).running.get(name)
        if memory and running and running.count:
            text = self.tr(
                "RMSE over {}, estimated before each was seen: {:.3g} adapting, {:.3g} as fitted. "
                "Holding the last reading: {:.3g}."
            ).format(counted(running.count, self.tr("reading")), *running.errors)
        else:
            text = self.tr("Waiting for data: connect, or start a replay.") if memory else ""
        self.live_state.setText(text)

    def _trend(self) -> None:
        self.context.show_panel("trends", tags=[self.setup.request.output, model_tag(self.setup.name)])
