"""The dialog that makes the regime table from the project's history and lab results."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from projects.adaptive import RUN_MARKS, TAG_MAP, likely_reactors, regimes_from_history, suggested_links
from projects.history import TAGS_KEY
from projects.lab import LAB
from projects.reformer import CHOICES, REFORMER, REGIMES, RegimeTable, reformer_of
from ui.panels.importer.dialog import import_files
from ui.panels.reformer.base import set_reactor_count
from ui.panels.reformer.tag_mapping import MappingView
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import button, column, fit_screen, row, split
from ui.widgets.text import Verdict, label, sentence
from workbench.reformer import MAX_REACTORS


class HistoryDialog(QDialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(self.tr("Regimes from history"))
        fit_screen(self, 1240, 660)
        self.page = _Page(context, self)
        self.setLayout(column(self.page))


class _Page(Panel):
    def __init__(self, context: Context, dialog: QDialog) -> None:
        super().__init__(context)
        self._dialog = dialog
        self._offered: object = None
        self.verdict, self.form, self.mapping = Verdict(), Form(), MappingView(context, brief=True)
        counts = Choice((count, str(count)) for count in range(1, MAX_REACTORS + 1))
        self.count = self.form.add(
            self.tr("Reactors"), counts, tip=self.tr("Each needs its inlet temperature")
        )
        self.count.chosen.connect(lambda count: set_reactor_count(context, count))
        tip = self.tr("In all reactors together. Reactors has the mass of each. A rough figure will do")
        self.catalyst = self.form.add(self.tr("Catalyst"), NumberField(None, 0.001, 1000), "t", tip=tip)
        self.catalyst.committed.connect(self._set_catalyst)
        tip = self.tr("The product's specification. Without it, no give-away can be found")
        self.min_octane = self.form.add(
            self.tr("Octane at least"), NumberField(None, 30, 125, optional=self.tr("not known")), tip=tip
        )
        self.min_octane.committed.connect(self._set_limit)
        about = self.tr(
            "Each lab sample of the product gives one regime, averaged over the steady hours before it, "
            "six at most. The cycle uses the same mapping."
        )
        lab = button(
            self.tr("Import lab sheet…"),
            self.tr("Read the lab's results from CSV or a workbook"),
            lambda: import_files(context, (), "lab", lambda _: None),
        )
        replacing = bool(self.project.get(REGIMES).regimes)
        self.make = button(
            self.tr("Replace the regimes and advise")
            if replacing
            else self.tr("Make the regimes and advise"),
            self.tr("Store the regimes, fit the model and show the next move. Undo takes it back"),
            self._make,
            primary=True,
        )
        close = button(self.tr("Close"), self.tr("Make no regimes. The mapping is kept"), dialog.reject)
        left = column(self.form, label(about, "muted", wrap=True), row(lab, None), None)
        self.setLayout(
            column(
                self.verdict,
                (split((left, 270), (self.mapping, 950)), 1),
                row(None, close, self.make),
                margin=8,
            )
        )
        self.watch(self._refresh, TAG_MAP, TAGS_KEY, LAB, REFORMER, REGIMES, RUN_MARKS, CHOICES)
        dialog.finished.connect(lambda: self.cancel_job("regimes"))

    def _suggest(self) -> None:
        """Once for each set of names, so that a row that the engineer clears stays clear."""
        project = self.project
        names = len(self.history.tags()), [quality.name for quality in project.get(LAB)]
        if names == self._offered or project.read_only:
            return
        self._offered = names
        if (
            not (project.get(TAG_MAP) or project.get(REGIMES).regimes)
            and (count := likely_reactors(project)) > 1
        ):
            set_reactor_count(self.context, count)
        if found := suggested_links(project, len(reformer_of(project).reactors)):
            self.context.edit(TAG_MAP, project.get(TAG_MAP) | found, self.tr("the tag mapping"))

    def _refresh(self) -> None:
        self._suggest()
        project, reformer = self.project, reformer_of(self.project)
        self.count.set_value(len(reformer.reactors))
        self.catalyst.set_value(round(reformer.catalyst_kg / 1000, 6))
        self.min_octane.set_value(project.get(CHOICES).task.min_octane)
        if not self.history.tags():
            self._refuse(self.tr("the project has no history. Close this, and choose File > Import log"))
            return
        self.run_job(
            "regimes",
            self.tr("Making regimes"),
            lambda p: regimes_from_history(project, p),
            self._show,
            self._refuse,
        )

    def _refuse(self, message: str) -> None:
        self.make.setEnabled(False)
        hint = (
            ""
            if self.project.get(LAB)
            else self.tr("The project has no lab results yet: press Import lab sheet.")
        )
        self.verdict.say(sentence(message), hint, "warning")

    def _show(self, table: RegimeTable) -> None:
        regimes = table.regimes
        text = self.tr("Regimes found: {}, from {} to {}.").format(
            len(regimes), regimes[0].name, regimes[-1].name
        )
        remarks = [*table.notes, *map(sentence, regimes[-1].warnings)]
        self.verdict.say(text, " ".join(remarks), "warning" if remarks else "good")
        self.make.setEnabled(True)

    def _set_catalyst(self, tonnes: float) -> None:
        reformer = reformer_of(self.project)
        scale = 1000 * tonnes / reformer.catalyst_kg
        beds = tuple(replace(bed, catalyst_kg=scale * bed.catalyst_kg) for bed in reformer.reactors)
        self.context.edit(REFORMER, replace(reformer, reactors=beds), self.tr("the catalyst mass"))

    def _set_limit(self, octane: float | None) -> None:
        choices = self.project.get(CHOICES)
        self.context.edit(
            CHOICES, replace(choices, task=replace(choices.task, min_octane=octane)), self.tr("task")
        )

    def _make(self) -> None:
        self.min_octane.commit()
        if problem := self.form.problem():
            self.verdict.fail(problem)
            return
        project = self.project
        # Made again, since the mapping may have changed since the table on show was.
        self.run_job(
            "make",
            self.tr("Making regimes"),
            lambda p: regimes_from_history(project, p),
            self._store,
            self._refuse,
        )

    def _store(self, table: RegimeTable) -> None:
        if self.context.edit(REGIMES, table, self.tr("regimes from history")):
            self._dialog.accept()
            self.context.show_panel("optimizer", run=True)
