"""The panel's dialogs: small questions, calculated tags, stored history, and the list of marks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from projects.calculated import CALCULATED, CalculatedTag, check_calculated, define_calculated, delete_tags
from projects.history import RETENTION, TAGS_KEY, History, Retention
from projects.marks import EXCLUDED, LIMIT_LINES, NOTES
from projects.store import Document
from ui.panels.trends.state import TrendState
from ui.presentation.times import format_time
from ui.project_widgets.tags import TagChoice, stretch_text
from ui.widgets import dialogs
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.search import SearchField
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.signals import quote_tag
from workbench.wording import counted, listed

_EXAMPLES = (
    "+ - * / ^   ln log10 exp sqrt abs min max   if(x > 5, a, b)\n"
    "lag(x, 5 min)   filter(x, 30 s)   avg(x, 1 h)   rate(x, 1 min)\n"
    "dev(x) is x less its mean. Names with spaces or signs go in [brackets]."
)


class _Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)


class Question(_Dialog):
    """A few fields and one action, which may return a reason for refusing."""

    def __init__(self, parent: QWidget, title: str, action: str) -> None:
        super().__init__(parent, title)
        self.form, self.problem = Form(), label(tone="alarm", wrap=True)
        self.ok = button(action, title, self.accept, primary=True)
        self.ok.setDefault(True)
        cancel = button(self.tr("Cancel"), self.tr("Change nothing"), self.reject)
        self.setLayout(column(self.form, self.problem, None, row(None, self.ok, cancel), margin=12))
        self.setMinimumWidth(380)
        self._act: Callable[[], object] = lambda: None

    def ask(self, act: Callable[[], object]) -> None:
        self._act = act
        self.open()
        self.form.itemAtPosition(1, 1).widget().setFocus()  # type: ignore[union-attr]

    def accept(self) -> None:
        problem = self.form.problem() or self._act()
        if isinstance(problem, str) and problem:
            self.problem.setText(problem)
        else:
            super().accept()


class FormulaDialog(Question):
    def __init__(self, parent: QWidget, state: TrendState, name: str | None = None) -> None:
        super().__init__(parent, parent.tr("Calculated tag"), parent.tr("Calculate"))
        self._state = state
        self._defined = {tag.name: tag for tag in state.project.get(CALCULATED)}
        form, options = self.form, [(None, self.tr("A new tag")), *((key, key) for key in self._defined)]
        self.which = form.add(
            self.tr("Edit"), Choice(options, of_names=True), tip=self.tr("Make a tag, or change one")
        )
        self.name = form.add(self.tr("Name"), QLineEdit(), tip=self.tr("What the new tag is called"))
        self.unit = form.add(self.tr("Unit"), QLineEdit(), tip=self.tr("Shown with it; nothing is converted"))
        self.formula = form.add(self.tr("Formula"), QLineEdit(), tip=self.tr(_EXAMPLES))
        self.insert = form.add(
            self.tr("Insert"), TagChoice(state.context), tip=self.tr("Add a tag to the formula")
        )
        form.add("", label(self.tr(_EXAMPLES), "muted"), tip=self.tr("F1 in Trends opens the manual"))
        self.which.chosen.connect(self._load)
        self.insert.chosen.connect(self._insert)
        self.formula.textEdited.connect(self._check)
        self.which.set_value(name)
        self._load(name)
        self.setMinimumWidth(560)
        self.open()
        (self.formula if name else self.name).setFocus()

    def _load(self, name: str | None) -> None:
        tag = self._defined.get(name or "", CalculatedTag("", ""))
        self.name.setText(tag.name)
        self.name.setEnabled(not tag.name)
        self.unit.setText(tag.unit)
        self.formula.setText(tag.formula)

    def _insert(self, name: str | None) -> None:
        self.formula.insert(quote_tag(name) if name else "")
        self.insert.set_value(None)
        self.formula.setFocus()
        self._check()

    def _check(self) -> CalculatedTag | None:
        tag = CalculatedTag(self.name.text().strip(), self.formula.text().strip(), self.unit.text().strip())
        try:
            check_calculated(self._state.project, tag)
            if self.name.isEnabled() and tag.name in self._defined:
                raise InputError(self.tr("There is a calculated tag of that name. Choose it under Edit"))
        except InputError as error:
            self.problem.setText(str(error))
            return None
        self.problem.clear()
        return tag

    def accept(self) -> None:
        state = self._state
        if tag := self._check():
            state.context.jobs.start(
                f"trends.calculate.{tag.name}",
                self.tr("Calculating {}").format(tag.name),
                lambda progress: define_calculated(state.project, tag, progress),
                lambda made: None if made.name in state.tags else state.add([made.name]),
            )
            super().accept()


def delete_after_asking(parent: QWidget, state: TrendState, names: Sequence[str]) -> None:
    question = parent.tr("Delete {} with every sample? This cannot be undone.").format(listed(names))
    if names and state.context.may_write() and dialogs.ask_to_confirm(parent, question, parent.tr("Delete")):
        state.context.jobs.start(
            f"trends.delete.{names[0]}",
            parent.tr("Deleting tags"),
            lambda _: delete_tags(state.project, names),
            lambda _: None,
        )


def _trim(history: History, names: Sequence[str], days: float, progress: Progress) -> None:
    for done, name in enumerate(names):
        progress(done / len(names))
        if span := history.span(name):
            history.remove([name], end=span[1] - days * 86_400 - 1e-3)


class HistoryDialog(_Dialog):
    def __init__(self, parent: QWidget, state: TrendState) -> None:
        super().__init__(parent, parent.tr("Stored history"))
        self._state = state
        titles = ("Tag", "Unit", "Origin", "From", "To", "Samples", "Bad")
        self.table, self.total, form = (
            DataTable([Column(self.tr(t)) for t in titles]),
            label(tone="muted"),
            Form(),
        )
        self.table.setSelectionBehavior(DataTable.SelectionBehavior.SelectRows)
        self.search = SearchField()
        self.search.textChanged.connect(self.table.search_for)
        self.days = form.add(
            self.tr("While recording, keep at least"),
            NumberField(state.project.get(RETENTION).days, 0.01, 36_500, optional=self.tr("all")),
            self.tr("days"),
            tip=self.tr(
                "Older samples of the tags being recorded are deleted. Leave empty to keep everything"
            ),
        )
        self.trim = button(self.tr("Delete older samples now"), self.tr("Of the chosen tags"), self._trim)
        self.delete = button(self.tr("Delete tags"), self.tr("Delete the chosen tags"), self._delete)
        close = button(self.tr("Close"), self.tr("Close this window"), self.accept)
        self.setLayout(
            column(
                self.search,
                (self.table, 1),
                self.total,
                form,
                row(self.delete, self.trim, None, close),
                margin=12,
            )
        )
        fit_screen(self, 1000, 500)
        self.search.textChanged.connect(self._enable)
        self.days.committed.connect(self._retain)
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self._rows: list[list[Any]] = []
        state.context.changed.connect(self._changed)
        state.context.jobs.changed.connect(self._fill)
        self._load()

    def _changed(self, keys: set[str]) -> None:
        if TAGS_KEY in keys:
            self._load()

    def _load(self) -> None:
        context, history, zone = self._state.context, self._state.history, self._state.context.time_zone

        def read(progress: Progress) -> list[list[Any]]:
            rows = []
            for info in history.tags():
                progress(0)
                times = [format_time(t, zone, info.time_base) for t in history.span(info.name) or ()] or [
                    "",
                    "",
                ]
                rows.append([info.name, info.unit, info.origin.value, *times, *history.count(info.name)])
            return rows

        # The result waits in a plain attribute, since this window may have closed by then.
        context.jobs.start("trends.stored", "", read, lambda rows: setattr(self, "_rows", rows))

    def _fill(self) -> None:
        self.table.set_rows(self._rows)
        self.total.setText(
            self.tr("Tags: {:,}. Samples: {:,}.").format(len(self._rows), sum(r[5] for r in self._rows))
        )
        self._enable()

    def _names(self) -> list[str]:
        return [self.table.rows[place][0] for place in self.table.selected_rows()]

    def _enable(self) -> None:
        self.delete.setEnabled(bool(self._names()))
        self.trim.setEnabled(bool(self._names() and self.days.value()))

    def _retain(self, days: float | None) -> None:
        question = self.tr("From now on, delete recorded samples that are more than {} old?")
        if days is None or dialogs.ask_to_confirm(
            self, question.format(counted(days, self.tr("day"))), self.tr("Delete as they age")
        ):
            self._state.context.edit(RETENTION, Retention(days), self.tr("retention"))
        self.days.set_value(self._state.project.get(RETENTION).days)
        self._enable()

    def _delete(self) -> None:
        delete_after_asking(self, self._state, self._names())

    def _trim(self) -> None:
        context, names, days = self._state.context, self._names(), self.days.number()
        question = self.tr("Keep only the last {} of the {} chosen? This cannot be undone.")
        if context.may_write() and dialogs.ask_to_confirm(
            self,
            question.format(counted(days, self.tr("day")), counted(len(names), self.tr("tag"))),
            self.tr("Delete"),
        ):
            context.jobs.start(
                "trends.trim",
                self.tr("Deleting old samples"),
                lambda progress: _trim(context.history, names, days, progress),
                lambda _: context.touch(TAGS_KEY),
            )


class MarksDialog(_Dialog):
    def __init__(self, parent: QWidget, state: TrendState) -> None:
        super().__init__(parent, parent.tr("Notes, exclusions and limit lines"))
        self._state = state
        self._marks: list[tuple[Document[Any], Any, str]] = []
        self.table = DataTable(
            [Column(self.tr("Kind")), Column(self.tr("Where")), Column(self.tr("Text"), editable=True)]
        )
        self.table.horizontalHeader().setStretchLastSection(True)
        self.delete = button(
            self.tr("Delete"), self.tr("Delete the chosen rows. Undo brings them back"), self._delete
        )
        hint = label(self.tr("Right-click a plot to add one. Choose a row to go there."), "muted")
        close = button(self.tr("Close"), self.tr("Close this window"), self.accept)
        self.setLayout(column((self.table, 1), row(self.delete, hint, None, close), margin=12))
        fit_screen(self, 760, 320)
        self.table.edited.connect(self._edit)
        self.table.row_chosen.connect(self._go_to)
        self._fill()

    def _fill(self) -> None:
        project, zone = self._state.project, self._state.context.time_zone
        rows: list[tuple[str, str, Document[Any], Any, str]] = []
        for note in project.get(NOTES):
            rows.append((self.tr("Note"), format_time(note.time, zone, note.time_base), NOTES, note, "text"))
        for gap in project.get(EXCLUDED):
            where = " ".join([stretch_text(gap.start, gap.end, zone, gap.time_base), ", ".join(gap.tags)])
            rows.append((self.tr("Excluded"), where, EXCLUDED, gap, "reason"))
        for limit in project.get(LIMIT_LINES):
            rows.append(
                (self.tr("Limit line"), f"{limit.tag} = {limit.value:g}", LIMIT_LINES, limit, "label")
            )
        self._marks = [found[2:] for found in rows]
        self.table.set_rows([(kind, where, getattr(mark, field)) for kind, where, _, mark, field in rows])

    def _change(self, document: Document[Any], old: object, *new: object) -> None:
        marks = [
            mark for held in self._state.project.get(document) for mark in (new if held is old else [held])
        ]
        self._state.context.edit(document, tuple(marks), self.tr("marks"), merge=True)

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        for place, _, text in cells:
            if place < len(self._marks):
                document, mark, field = self._marks[place]
                self._change(document, mark, replace(mark, **{field: text}))
        self._fill()

    def _delete(self) -> None:
        for place in self.table.selected_rows():
            self._change(*self._marks[place][:2])
        self._fill()

    def _go_to(self, place: int) -> None:
        document, mark, _ = self._marks[place]
        if document is not LIMIT_LINES and mark.time_base is self._state.base:
            start, end = self._state.visible()
            first, last = (mark.time, mark.time) if document is NOTES else (mark.start, mark.end)
            margin = (last - first) or (end - start) / 2
            self._state.show(first - margin, last + margin)
