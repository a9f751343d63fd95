"""The PID tuning panel: compare tunings, read off the settings, write them and put them back."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Qt

from projects.loops import (
    COMPARISONS,
    FITS,
    PUT_BACK,
    TUNING_CHANGES,
    LoopSetup,
    current_comparison,
    purpose_of,
    read_present,
    record_change,
    save_loop,
    suspicion_of,
    tune_loop,
    tuning_problem,
    tuning_values,
    values_to_put_back,
)
from ui.panels.loops.common import LoopPanel
from ui.panels.loops.tuning_forms import TuningForms
from ui.panels.loops.tuning_view import Drawing, TuningView
from ui.panels.loops.typed import ModelDialog
from ui.project_widgets.writes import confirm_write
from ui.shell.context import Context
from ui.widgets.layout import EmptyState, button, column, row, split
from ui.widgets.text import heading, label, sentence
from workbench.errors import InputError
from workbench.pid import Assessment, Comparison, find_dialect, gain_jump


class TuningPanel(LoopPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self.forms, self.view = TuningForms(self), TuningView()
        self.retry = button(tr("Tune"), tr("Compare tunings now"), self._retry, primary=True)
        self.body = EmptyState(
            self.view,
            self.retry,
            button(tr("Fit a model"), tr("Open Dynamics"), lambda: context.show_panel("dynamics")),
            button(tr("Type a model…"), tr("Enter a model that you know"), lambda: ModelDialog(self).open()),
        )
        self.verdict.add_widget(
            button(tr("Model…"), tr("Type another model"), lambda: ModelDialog(self).open())
        )
        self.chosen_name, self.settings, self.advice = (
            label(),
            heading(scale=1.1),
            label(tone="muted", wrap=True),
        )
        self.settings.setWordWrap(True)
        self.settings.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.write = button(
            tr("Write…"), tr("Show old and new values, then write"), self._write, primary=True
        )
        self.put_back = button(
            tr("Put back…"), tr("Restore what was there before the last write"), self._put_back
        )
        self.check = button(
            tr("Check"),
            tr("Step the set point, and compare with the prediction"),
            lambda: context.show_panel("setpoint_check"),
        )
        answer = (
            self.chosen_name,
            self.settings,
            self.advice,
            row((self.write, 1), (self.put_back, 1), (self.check, 1)),
        )
        left = column(self.loop_row(), (self.forms, 1), *answer)
        self.setLayout(column(self.verdict, (split((left, 310), (self.body, 1000)), 1), margin=6))
        self.chosen: Assessment | None = None
        self._asked: object = None
        self._unsaved: dict[object, Comparison] = {}
        self._comparison: Comparison | None = None
        self._redraw = self._present_is_read = False
        self.view.pages.currentChanged.connect(self._draw)
        self.view.everything.clicked.connect(self._draw)
        self.view.error.committed.connect(self._draw)
        self.view.slider.valueChanged.connect(self._slid)
        self.view.table.row_chosen.connect(self._row_chosen)
        self.watch_loop(self._show, COMPARISONS, TUNING_CHANGES)
        self.every(1000, self._follow_controller)

    def _follow_controller(self) -> None:
        """What a connected controller holds is the present tuning, whatever was typed."""
        setup, present = self.setup, None
        with suppress(InputError):
            present = read_present(self.runner, setup)
        if present and present != setup.present and not self.project.read_only:
            save_loop(self.project, replace(setup, present=present))
        if self._present_is_read != bool(present):
            self._present_is_read = bool(present)
            self.forms.show_setup(setup, self._present_is_read)

    def _retry(self) -> None:
        self._asked = None
        self._show()

    def _show(self) -> None:
        self._follow_controller()
        setup = self.setup
        self.forms.show_setup(setup, self._present_is_read)
        self.put_back.setEnabled(bool(values_to_put_back(self.project, setup.name)))
        self._comparison = None
        try:
            problem = tuning_problem(self.project, setup)
        except InputError as error:
            self._show_nothing(str(error))
            return
        self.setProperty("direct", problem[0].process.gain < 0)
        asked = (setup.name, problem, setup.goal, purpose_of(self.project, setup))
        self._comparison = current_comparison(self.project, setup) or self._unsaved.get(asked)
        if self._comparison:
            self._asked = None
            self._draw()
        elif asked != self._asked:
            self._asked = asked
            self._tune(setup.name, asked)

    def _show_nothing(self, message: str) -> None:
        self._show_settings(self.setup, None)
        self.retry.setVisible(self._asked is not None)
        self.body.show_empty(self.tr("Nothing to compare yet"), sentence(message))
        has_model = self.setup.typed or self.setup.name in self.project.get(FITS)
        if has_model:
            self.fail(message)
        else:
            self.verdict.say(self.tr("Tuning needs a model of the process."))

    def _tune(self, name: str, asked: object) -> None:
        project, failures = self.project, list[str]()
        self._show_settings(self.setup, None)
        self.verdict.say(self.tr("Comparing tunings…"), self._model_text(self.setup))
        self.view.setEnabled(False)
        self.retry.hide()
        if self.body.empty:
            self.body.show_empty(self.tr("Comparing tunings…"), "")

        def done(comparison: Comparison) -> None:
            self._unsaved = {asked: comparison} if project.read_only else {}
            self._show()

        def ended() -> None:
            if self._comparison is None and self._asked == asked:
                self._show_nothing(failures[0] if failures else self.tr("The comparison was cancelled"))

        title = self.tr("Tuning {}").format(name)
        self.run_job(
            "tune", title, lambda progress: tune_loop(project, name, progress), done, failures.append, ended
        )

    def _draw(self) -> None:
        setup, comparison = self.setup, self._comparison
        # Restarting the job at every notch of the slider would never let one finish.
        self._redraw = self.job_running("draw")
        if comparison and not self._redraw:
            page, error = self.view.pages.currentIndex(), self.view.error.number() / 100
            self.run_job(
                "draw",
                "",
                lambda _: Drawing.of(setup, comparison, page, error),
                self._drawn,
                self.fail,
                lambda: self._draw() if self._redraw else None,
            )

    def _drawn(self, drawing: Drawing) -> None:
        comparison, setup = drawing.comparison, drawing.setup
        if comparison is not self._comparison:
            return
        self.view.setEnabled(True)
        self.view.show_drawing(drawing)
        self.body.show_content()
        self._show_settings(setup, drawing.chosen)
        doubts = self._doubts()
        sound = comparison.recommended and not doubts
        self.verdict.say(
            comparison.verdict, " ".join([self._model_text(setup), *doubts]), "good" if sound else "warning"
        )

    def _model_text(self, setup: LoopSetup) -> str:
        fit = self.project.get(FITS).get(setup.name)
        source = self.tr("Typed model") if setup.typed else self.tr("Fitted model")
        if fit and fit.made_up and not setup.typed:
            source = self.tr("Model fitted to {} data").format(fit.origin)
        return f"{source}: {tuning_problem(self.project, setup)[0].process.describe()}."

    def _show_settings(self, setup: LoopSetup, chosen: Assessment | None) -> None:
        dialect, numbers, advice = find_dialect(setup.dialect), "", ""
        if chosen and not chosen.margins.stable:
            advice = self.tr("UNSTABLE on this model: do not use it.")
        elif chosen:
            try:
                numbers = dialect.describe(dialect.settings(chosen.tuning, setup.spans))
                advice = dialect.conditions(
                    chosen.tuning, dialect.adopt(setup.controller), setup.spans, setup.mode
                )
            except InputError as error:
                advice = sentence(str(error))
        self.chosen = chosen if numbers else None
        self.chosen_name.setText(self.tr("Settings: {}").format(chosen.title) if chosen else "")
        self.settings.setText(numbers.replace(" ", "\u00a0").replace(",\u00a0", ", "))
        self.advice.setText(advice)
        self.write.setEnabled(self.chosen is not None and self.chosen.method != "present")

    def _slid(self) -> None:
        if self._comparison:
            setup = replace(
                self.setup, chosen="slider", closed_loop_s=self.view.closed_loop_s(self._comparison)
            )
            self.store(setup, self.tr("slider"), merge=True)
            self._draw()

    def _row_chosen(self, place: int) -> None:
        self.change(self.tr("choice of tuning"), chosen=self.view.methods[place])
        self._draw()

    def _write(self) -> None:
        if self.chosen and self.context.may_write():
            try:
                values = tuning_values(self.project, self.setup, self.chosen.tuning)
            except InputError as error:
                self.forms.setCurrentIndex(self.forms.count() - 1)
                self.fail(str(error))
            else:
                self._confirm(values, self.chosen.title, self._caution(self.chosen))

    def _caution(self, chosen: Assessment) -> str:
        """The numbers mean this tuning only on the right make and spans, and only if the model is right."""
        dialect = find_dialect(self.setup.dialect)
        units = ", ".join(map("{} in {}".format, dialect.labels, dialect.units))
        check = self.tr("Check that the controller is {} ({}). {}").format(
            dialect.title, units, self.advice.text()
        )
        said = any(chosen.remark in doubt for doubt in ("", *self._doubts()))
        remark = "" if said else self.tr("This tuning: {}.").format(chosen.remark)
        lines = [check, dialect.caution, remark]
        if comparison := self._comparison:
            present = comparison.find("present")
            jump = gain_jump(present.tuning if present else None, chosen.tuning)
            if jump and chosen.method != comparison.recommended:
                lines.append(self.tr("This is {}.").format(jump))
            lines.append("" if comparison.recommended else comparison.verdict)
            lines += self._doubts(chosen.method == comparison.recommended)
        return "\n".join(filter(None, lines))

    def _doubts(self, of_recommended: bool = True) -> list[str]:
        setup, comparison = self.setup, self._comparison
        fit = None if setup.typed else self.project.get(FITS).get(setup.name)
        said = comparison.obstacle if comparison else ""
        warnings = [text for text in (fit.identification.warnings[:1] if fit else ()) if text != said]
        warnings += filter(None, [suspicion_of(self.project, setup)])
        return [*warnings, *(comparison.notes[:2] if comparison and of_recommended else ())]

    def _put_back(self) -> None:
        if self.context.may_write():
            self._confirm(values_to_put_back(self.project, self.setup.name), PUT_BACK)

    def _confirm(self, values: Mapping[str, float], what: str, caution: str = "") -> None:
        project, name = self.project, self.setup.name
        dialog = confirm_write(self.context, values, f"Tuning of {name}: {what}", caution=caution)
        dialog.changed.connect(lambda records: record_change(project, name, what, records, len(values)))
