"""The Loop health panel: survey the loops, rank them, and show the evidence for one."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from projects.history import TAGS_KEY
from projects.loop_health import (
    BEFORE,
    GROUPING,
    SURVEY,
    VALVE_TESTS,
    StoredSurvey,
    changes_of,
    compare_stretches,
    export_survey,
    loops_of,
    survey_project,
)
from projects.marks import SELECTION
from ui.panels.loop_health.evidence import EvidenceView
from ui.panels.loop_health.grouping import GroupingDialog
from ui.panels.loop_health.tables import ChangeTable, CycleTable, LoopTable
from ui.project_widgets.tags import stretch_text
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.fields import Choice
from ui.widgets.layout import EmptyState, as_widget, button, column, row, split
from ui.widgets.search import matches
from ui.widgets.text import Tone, Verdict, label, sentence
from workbench.loop_health import Diagnosis, LoopTags, comparison_verdict
from workbench.progress import Progress
from workbench.signals import TimeBase
from workbench.wording import counted, listed

_LAST_S = {"Last hour": 3600, "Last 8 hours": 8 * 3600, "Last day": 86_400, "Last week": 7 * 86_400}


class LoopHealthPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self.verdict, self.evidence = Verdict(), EvidenceView(context)
        self._chosen = ""
        self._loops: tuple[LoopTags, ...] = ()
        self.stretch = Choice()
        self.stretch.setToolTip(tr("Which data to survey. Stretches excluded in Trends are always left out"))
        self.survey = button(
            tr("Survey"), tr("Check every loop over this stretch"), self._survey, primary=True
        )
        self.edit = button(tr("Edit loops…"), tr("Correct which tags make up each loop"), self._edit)
        self.export = button(tr("Export…"), tr("Write the survey to a workbook"), self._export)
        for control in (self.stretch, self.survey, self.edit, self.export):
            self.verdict.add_widget(control)
        self.table, self.cycles, self.changes = LoopTable(), CycleTable(), ChangeTable()
        self.search = QLineEdit(placeholderText=tr("Search"), clearButtonEnabled=True)
        self.search.setToolTip(tr("Words of a loop's name, description, diagnosis or next action"))
        self.search.textChanged.connect(self._show_loops)
        self.shared = EmptyState(self.cycles)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setCornerWidget(self.search)
        self.tabs.addTab(self.table, tr("Loops"))
        self.tabs.addTab(self.shared, tr("Shared cycles"))
        self.tabs.addTab(self._comparison(), tr("Before and after"))
        self.tabs.currentChanged.connect(lambda place: self.search.setEnabled(place == 0))
        for table in (self.table, self.cycles, self.changes):
            table.loop_chosen.connect(self._choose)
        self.importer = button(
            tr("Import a log…"), tr("Open a file"), lambda: context.run_command("import_log")
        )
        self.body = EmptyState(split((self.tabs, 650), (self.evidence, 680)), self.importer)
        self.setLayout(column(self.verdict, (self.body, 1), margin=6))
        self.watch(self._find_loops, GROUPING, TAGS_KEY)
        self.watch(self._show_stretches, SELECTION, TAGS_KEY, GROUPING, SURVEY)
        self.watch(self._show, SURVEY, BEFORE, GROUPING, TAGS_KEY, VALVE_TESTS)

    def _comparison(self) -> QWidget:
        tr = self.tr
        self.compared = label(wrap=True)
        tip = tr("Survey the history up to the selection in Trends, and the history after it")
        self.around = button(tr("Compare either side of the selection"), tip, self._compare)
        tip = tr("Later surveys are compared with the one shown")
        self.keep = button(tr("Keep this survey as “before”"), tip, self._keep)
        return as_widget(
            column(self.compared, (self.changes, 1), row(self.around, self.keep, None), margin=4)
        )

    def closing(self) -> None:
        self.evidence.closing()
        super().closing()

    def request(self, loop: str = "") -> None:  # type: ignore[override]
        self._choose(loop)

    def _find_loops(self) -> None:
        self._loops = loops_of(self.project)

    def _show_stretches(self) -> None:
        selected = self.project.get(SELECTION) is not None
        options: list[tuple[object, str]] = [(None, self.tr("Whole history"))]
        options += [("selection", self.tr("Selection in Trends"))] * selected
        if all(info.time_base is not TimeBase.SAMPLE for info in self.history.tags()):
            options += [(seconds, self.tr(text)) for text, seconds in _LAST_S.items()]
        opening, stored = not self.stretch.count(), self.project.get(SURVEY)
        self.stretch.set_options(options)
        if opening and stored and stored.start is not None and stored.end is not None:
            length = stored.end - stored.start
            self.stretch.set_value(next((s for s in _LAST_S.values() if abs(length / s - 1) < 0.01), None))
        self.around.setEnabled(selected)

    def _stretch(self) -> tuple[float | None, float | None]:
        wanted, selection = self.stretch.value(), self.project.get(SELECTION)
        if wanted == "selection" and selection:
            return selection.start, selection.end
        ends = [span[1] for loop in self._loops if (span := self.history.span(loop.pv))]
        return (max(ends) - wanted, max(ends)) if isinstance(wanted, int) and ends else (None, None)

    def _run(self, work: Callable[[Progress], object]) -> None:
        if self.context.may_write():
            self.survey.setEnabled(False)
            self.run_job(
                "survey",
                self.tr("Surveying the loops"),
                work,
                lambda _: None,
                self._fail,
                lambda: self.survey.setEnabled(bool(self._loops)),
            )

    def _survey(self) -> None:
        project, (start, end) = self.project, self._stretch()
        self._run(lambda progress: survey_project(project, start, end, progress))

    def _compare(self) -> None:
        project = self.project
        if chosen := project.get(SELECTION):
            self._run(
                lambda progress: compare_stretches(
                    project, (None, chosen.start), (chosen.end, None), progress
                )
            )

    def _keep(self) -> None:
        self.context.edit(BEFORE, self.project.get(SURVEY), self.tr("keeping the survey"))

    def _edit(self) -> None:
        GroupingDialog(self.context, self, self._chosen).open()

    def _export(self) -> None:
        project, patterns = self.project, self.tr("Excel (*.xlsx);;CSV (*.csv)")
        if path := dialogs.ask_save_path(self, self.tr("Export the survey"), patterns, "loop health.xlsx"):
            self.run_job(
                f"export {path}",
                self.tr("Exporting the survey"),
                lambda _: export_survey(project, path),
                lambda _: self.context.notify(self.tr("Saved {}").format(path), "plain"),
            )

    def _fail(self, message: str) -> None:
        self.verdict.fail(sentence(message))

    def _when(self, stored: StoredSurvey) -> str:
        if stored.start is None or stored.end is None:
            return self.tr("A stretch with too few readings")
        return stretch_text(stored.start, stored.end, self.context.time_zone, stored.time_base)

    def _show(self) -> None:
        stored, has_tags = self.project.get(SURVEY), bool(self.history.tags())
        self.survey.setEnabled(bool(self._loops) and not self.job_running("survey"))
        self.edit.setEnabled(has_tags)
        self.export.setEnabled(stored is not None)
        self.importer.setVisible(not self._loops)
        if stored is None:
            self._show_empty(has_tags)
            return
        self.body.show_content()
        survey, detail = stored.survey, f"{self._when(stored)}."
        detail += self.tr(" The data are generated or simulated.") * stored.made_up
        diagnoses = {loop.diagnosis for loop in survey.loops}
        tone: Tone = "good" if diagnoses == {Diagnosis.HEALTHY} else "warning"
        if set(stored.asked) == set(self._loops):
            self.verdict.say(survey.verdict, detail, tone)
        else:
            self.verdict.say(
                self.tr("The loops have changed since this survey: press Survey."), detail, "warning"
            )
        self.cycles.show_cycles(survey)
        self.tabs.setTabText(1, self.tr("Shared cycles ({})").format(len(survey.cycles)))
        if survey.cycles:
            self.shared.show_content()
        else:
            self.shared.show_empty(self.tr("No shared cycle"), self.tr("No two loops cycle in step."))
        self._show_changes(stored)
        self._show_loops()

    def _show_empty(self, has_tags: bool) -> None:
        tr, count = self.tr, len(self._loops)
        if count:
            self.verdict.say(tr("{} found.").format(counted(count, tr("loop"))))
            names = listed([loop.name for loop in self._loops], 12)
            self.body.show_empty(tr("Choose a stretch, and press Survey"), names)
            return
        self.verdict.say(tr("No loops yet."))
        advice = tr(
            "Loops are found by tag names that end in PV, SP or SV, and OP, MV, OUT, CO or CV. For other "
            "names, press Edit loops."
            if has_tags
            else "Import an export of each controller's PV, SP, OP and mode, or connect and record them. "
            "A few hours at 10 s or faster is enough for most loops."
        )
        self.body.show_empty(tr("No loops found among these tags") if has_tags else tr("No data yet"), advice)

    def _show_changes(self, stored: StoredSurvey) -> None:
        before, changes = self.project.get(BEFORE), changes_of(self.project)
        self.changes.show_changes(changes)
        self.keep.setEnabled(before is None or (before.start, before.end) != (stored.start, stored.end))
        if before and changes:
            text = self.tr("{}\nBefore: {}.").format(comparison_verdict(changes), self._when(before))
        elif before:
            text = self.tr("Kept as “before”: {}. Choose another stretch, and press Survey.").format(
                self._when(before)
            )
        else:
            text = self.tr(
                "To see what a repair or a new tuning did, select the time of the work in Trends and compare "
                "either side of it. Or keep this survey, and survey another stretch."
            )
        self.compared.setText(text)

    def _show_loops(self) -> None:
        stored, search = self.project.get(SURVEY), self.search.text()
        infos = {loop.name: self.history.tag(loop.pv) for loop in self._loops}
        notes = {name: info.description for name, info in infos.items() if info}
        loops = [
            loop
            for loop in (stored.survey.loops if stored else ())
            if matches(
                search, loop.name, notes.get(loop.name, ""), loop.diagnosis.label, loop.diagnosis.action
            )
        ]
        self.table.show_loops(loops)
        names = self.table.names
        self._choose(self._chosen if self._chosen in names else next(iter(names), ""))

    def _choose(self, name: str) -> None:
        self._chosen, stored = name, self.project.get(SURVEY)
        for table in (self.table, self.cycles, self.changes):
            if [table.names[place] for place in table.selected_rows()] != [name]:
                table.mark(name)
        self.evidence.show_loop(stored.survey.find(name) if stored else None)
