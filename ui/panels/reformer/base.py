"""What the reformer's panels share: one snapshot of the project, and one chosen regime."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtWidgets import QPushButton, QWidget

from projects.reformer import (
    ADVICE,
    CHOICES,
    REFORMER,
    REGIMES,
    STUDY,
    Choices,
    RegimeTable,
    current_advice,
    current_briefing,
    current_study,
    reformer_of,
    with_reactors,
)
from projects.store import Project
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import EmptyState, button, column
from ui.widgets.text import Verdict, as_markup, sentence
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.reformer import MAX_REACTORS, Advice, Briefing, Kinetics, Reformer, Study
from workbench.wording import counted

_CHOSEN_KEY = "reformer.chosen"
_chosen: WeakKeyDictionary[Project, int] = WeakKeyDictionary()

Place = tuple[str | int, ...]
"""Attribute names and tuple positions, leading from a `Reformer` to one of its numbers."""


def value_at(holder: Any, path: Place) -> Any:
    for step in path:
        holder = holder[step] if isinstance(step, int) else getattr(holder, step)
    return holder


def with_values(holder: Any, changes: dict[Place, Any]) -> Any:
    """All changes at once, so that a pair of limits can move past each other's old values."""
    if () in changes:
        return changes[()]
    parts: dict[Any, Any] = {
        step: with_values(value_at(holder, (step,)), {p[1:]: v for p, v in changes.items() if p[0] == step})
        for step in {path[0] for path in changes}
    }
    if isinstance(holder, tuple):
        return tuple(parts.get(index, item) for index, item in enumerate(holder))
    return replace(holder, **parts)


@dataclass(frozen=True)
class State:
    reformer: Reformer
    table: RegimeTable
    choices: Choices
    study: Study | None
    advice: Advice | None
    ever_identified: bool
    ever_optimised: bool
    row: int
    """The chosen regime; the last one until the engineer picks another."""
    briefing: Briefing | None = None


def _read_state(project: Project) -> State:
    # Results are judged after the table is read, and dropped if it changed in between.
    table, reformer = project.get(REGIMES), reformer_of(project)
    study, advice, briefing = current_study(project), current_advice(project), current_briefing(project)
    if project.get(REGIMES) is not table:
        return _read_state(project)
    last = len(table.regimes) - 1
    stored = project.get(STUDY) is not None, project.get(ADVICE) is not None
    return State(
        reformer,
        table,
        project.get(CHOICES),
        study,
        advice,
        *stored,
        min(_chosen.get(project, last), last),
        briefing,
    )


def set_reactor_count(context: Context, count: int) -> None:
    table, reformer, text = (
        context.project.get(REGIMES),
        context.project.get(REFORMER),
        context.tr("number of reactors"),
    )
    if table.regimes and count != table.reactors:
        context.edit(REGIMES, replace(table, regimes=with_reactors(table.regimes, count)), text)
    elif not table.regimes and count != len(reformer.reactors):
        context.edit(REFORMER, reformer.with_reactor_count(count), text)


class ReformerPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state: State | None = None
        self.verdict = Verdict()
        self.display = column()
        self._display_due = True
        self._bound: list[tuple[NumberField, Callable[[Reformer], list[Place]]]] = []
        self._regime_choices: list[Choice] = []
        self.kinetics: Choice | None = None
        self.watch(self.refresh, REFORMER, REGIMES, CHOICES, STUDY, ADVICE, _CHOSEN_KEY)

    def make_display(self) -> QWidget | None:
        """What goes in `display`. Plots are slow to make, so they get their own turn of the event loop."""
        return None

    def draw(self, state: State) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        # Decoding a long table's results would hold the window.
        self.run_job("state", "", lambda _: _read_state(self.project), self._take, self.verdict.fail)

    def _take(self, state: State) -> None:
        if self._display_due:
            self._display_due = False
            if made := self.make_display():
                self.display.addWidget(made)
                self.refresh()
                return
        self.state = state
        for field, paths in self._bound:
            values = {value_at(state.reformer, path) for path in paths(state.reformer)}
            field.set_value(values.pop() if len(values) == 1 else None)
        for choice in self._regime_choices:
            choice.set_options(enumerate(regime.name for regime in state.table.regimes))
            choice.set_value(state.row)
            choice.setEnabled(bool(state.table.regimes))
        if self.kinetics:
            self.kinetics.set_value(state.reformer.kinetics)
        self.draw(state)

    def choose_regime(self, row: int | None) -> None:
        """None goes back to following the last row."""
        _chosen.pop(self.project, None)
        if row is not None:
            _chosen[self.project] = row
        self.context.touch(_CHOSEN_KEY)

    def add_regime_choice(self, form: Form) -> Choice:
        choice = form.add(self.tr("Regime"), Choice(), tip=self.tr("The row of the regime table to show"))
        choice.chosen.connect(self.choose_regime)
        self._regime_choices.append(choice)
        return choice

    def kinetics_choice(self) -> Choice:
        choice = self.kinetics = Choice(
            [("calibrated", self.tr("Calibrated kinetics")), ("published", self.tr("Published kinetics"))]
        )
        tip = self.tr("Calibrated ones behave like real units. A switch replaces every rate constant")
        choice.setToolTip(as_markup(tip))
        choice.setAccessibleName(self.tr("Kinetics"))
        choice.chosen.connect(self._set_kinetics)
        return choice

    def _set_kinetics(self, kinetics: Kinetics) -> None:
        if self.context.edit(
            REFORMER, self.project.get(REFORMER).with_kinetics(kinetics), self.tr("kinetics")
        ):
            self.settings_edited()

    def reactor_count_choice(self) -> Choice:
        choice = Choice((count, str(count)) for count in range(1, MAX_REACTORS + 1))
        choice.setToolTip(as_markup(self.tr("The table and the model keep the same number of reactors")))
        choice.setAccessibleName(self.tr("Reactors"))
        choice.chosen.connect(lambda count: set_reactor_count(self.context, count))
        return choice

    def bind(self, field: NumberField, path: Place | Callable[[Reformer], list[Place]]) -> NumberField:
        """Make a field show and edit one number of the configuration, or several that it sets alike."""
        paths = path if callable(path) else lambda _: [path]
        self._bound.append((field, paths))
        field.committed.connect(lambda value: self._commit(field, paths, value))
        return field

    def _commit(
        self, field: NumberField, paths: Callable[[Reformer], list[Place]], value: float | None
    ) -> None:
        reformer, typed = reformer_of(self.project), field.text()
        try:
            changed = with_values(reformer, dict.fromkeys(paths(reformer), value))
        except InputError as error:
            field.set_value(value_at(reformer, paths(reformer)[0]))
            field.setText(typed)
            field.flag(sentence(str(error)))
            return
        if self.context.edit(REFORMER, changed, field.accessibleName().lower()):
            self.settings_edited()

    def export_table(self, name: str, write: Callable[[Path], object]) -> None:
        patterns = self.tr("CSV (*.csv);;Workbook (*.xlsx)")
        if path := dialogs.ask_save_path(self, self.tr("Export"), patterns, name):
            saved = self.tr("Saved {}").format(path.name)
            self.run_job(
                "export",
                self.tr("Exporting"),
                lambda _: write(path),
                lambda _: self.context.notify(saved, "plain"),
            )

    def edit_choices(self, text: str, **changes: Any) -> None:
        if self.context.edit(CHOICES, replace(self.project.get(CHOICES), **changes), text):
            self.settings_edited()

    def settings_edited(self) -> None:
        """The engineer changed something in this panel's own form."""


class ResultPanel(ReformerPanel):
    """Shows a stored result while it is current, and otherwise says why there is none."""

    form: Form
    results: EmptyState

    def __init__(self, context: Context, work: Callable[[Project, Progress], object], title: str) -> None:
        super().__init__(context)
        self._work, self._title = work, title
        self._failure: tuple[str, tuple[object, ...]] = ("", ())
        self.to_regimes = button(
            self.tr("Go to the regime table"),
            self.tr("Make them from history, or import, paste or type them"),
            lambda: context.show_panel("regimes"),
        )

    def run_button(self, caption: str, tip: str) -> QPushButton:
        return button(caption, tip, self.run, primary=True)

    def _inputs(self) -> tuple[object, ...]:
        return self.project.get(REFORMER), self.project.get(REGIMES), self.project.get(CHOICES)

    def run(self) -> None:
        if problem := self.form.problem():
            self.verdict.fail(problem)
        elif self.context.may_write():
            self._failure, inputs = ("", ()), self._inputs()

            def failed(message: str) -> None:
                self._failure = sentence(message), inputs

            self.run_job(
                "run",
                self._title,
                lambda p: self._work(self.project, p),
                lambda _: None,
                failed,
                self.refresh,
            )
            self.refresh()

    def settings_edited(self) -> None:
        if self.project.get(REGIMES).regimes and not self.form.problem():
            self.run()

    def draw_nothing(self, state: State, had_result: bool, invitation: str) -> None:
        failure, inputs = self._failure
        failure = failure if inputs == self._inputs() else ""
        self.to_regimes.setVisible(bool(failure) or not state.table.regimes)
        if not state.table.regimes:
            self.verdict.say(self.tr("There are no regimes yet."))
            advice = self.tr(
                "A regime is one steady state of the unit: its settings, and whatever was measured."
            )
            self.results.show_empty(self.tr("Start with a table of regimes"), advice)
        elif self.job_running("run"):
            self.verdict.say(f"{self._title}…", self.tr("The status bar shows progress, and can cancel."))
            self.results.show_empty("", "")
        elif failure:
            self.verdict.fail(failure)
            self.results.show_empty(self.tr("No result"), self.tr("Mend the table or the configuration."))
        elif had_result:
            self.verdict.say(
                self.tr("Out of date."), self.tr("The regimes or the settings have changed."), "warning"
            )
            self.results.show_empty(self.tr("The last result no longer applies"), invitation)
        else:
            self.verdict.say(
                self.tr("Ready: {}.").format(counted(len(state.table.regimes), self.tr("regime")))
            )
            self.results.show_empty(self.tr("No result yet"), invitation)
