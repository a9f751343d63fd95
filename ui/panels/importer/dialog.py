"""The import dialog: a preview of how files will be read, for logs, lab sheets and regime tables alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit

from plant_io.logs import Log, LogOptions, Preview, Undecided, file_kind, preview_file
from plant_io.logs.formats import TITLES, without_companions
from projects.imports import Imported, check_import, import_log
from ui.panels.importer.decisions import Decisions
from ui.panels.importer.memory import Choices, Target, recall, remember
from ui.panels.importer.storing import likely_target, read_all, show_imported, store_lab_results
from ui.panels.importer.views import PreviewViews
from ui.shell.context import Context
from ui.shell.status import JobStatus
from ui.widgets import dialogs
from ui.widgets.fields import Choice, Form
from ui.widgets.layout import button, column, fit_screen, row, scrolling, split
from ui.widgets.text import Tone, Verdict, sentence
from workbench.errors import InputError
from workbench.progress import Progress, part_of
from workbench.signals import TimeBase
from workbench.wording import counted

_PATTERNS = (
    "Logs and tables (*.csv *.tsv *.txt *.dat *.DAT *.dbf *.log *.prn *.lvm *.trace *.xlsx *.xls *.ods "
    "*.zip *.gz);;All files (*)"
)
_TITLES: dict[Target | None, str] = {
    None: "Import log",
    "lab": "Import lab sheet",
    "regimes": "Import regimes",
}


@dataclass(frozen=True)
class _Look:
    preview: Preview
    target: Target
    effects: tuple[str, ...] = ()
    """What the import would do to tags that the project has."""
    clash: str = ""


def import_files(
    context: Context,
    paths: Sequence[Path] = (),
    target: Target | None = None,
    lab_imported: Callable[[str], object] | None = None,
) -> None:
    """With no paths, asks for them. `lab_imported` gets the name of a lab sheet's first quality."""
    if not context.may_write():
        return
    paths = paths or dialogs.ask_open_paths(
        context.window, context.tr(_TITLES[target]), context.tr(_PATTERNS)
    )

    def find_kinds(progress: Progress) -> dict[Path, str]:
        return {path: file_kind(path, progress) for path in without_companions(paths)}

    if paths:
        context.jobs.start(
            "import.open",
            context.tr("Looking at {}").format(paths[0].name),
            find_kinds,
            lambda kinds: ImportDialog(context, kinds, target, lab_imported).open(),
        )


class ImportDialog(QDialog):
    def __init__(
        self,
        context: Context,
        kinds: dict[Path, str],
        target: Target | None,
        lab_imported: Callable[[str], object] | None,
    ) -> None:
        super().__init__(context.window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._context, self._kinds, self._lab_imported = context, kinds, lab_imported
        self._choices = {kind: recall(kind) for kind in kinds.values()}
        self._recalled = {kind for kind, found in self._choices.items() if found.options != Choices().options}
        self._target = target or next(iter(self._choices.values())).target
        self._target_chosen = False
        self._look: _Look | None = None
        self.setWindowTitle(self.tr("Import {}").format(", ".join(path.name for path in kinds)[:120]))
        self.verdict, self.views, self._form = Verdict(), PreviewViews(), Form()
        self._add_own_fields()
        self.decisions = Decisions(self._form, context.time_zone)
        self.views.changed.connect(self._options_changed)
        self.decisions.changed.connect(self._options_changed)
        self._lay_out()
        self.finished.connect(self._stop)
        self._refresh()

    def _add_own_fields(self) -> None:
        tr, form = self.tr, self._form
        targets = (
            ("tags", tr("Process data")),
            ("lab", tr("Lab results")),
            ("regimes", tr("Reformer regimes")),
        )
        self.target = form.add(tr("Import as"), Choice(targets), tip=tr("Process data goes to Trends"))
        self.target.chosen.connect(self._choose_target)
        tip = tr("The files are merged by time. Those with the same columns share their settings")
        self.file = form.add(tr("Show file"), Choice((path, path.name) for path in self._kinds), tip=tip)
        self.file.chosen.connect(lambda _: self._refresh())
        form.show_row(self.file, len(self._kinds) > 1)
        tip = tr("Put before each tag's name, to keep these tags apart from others in the project")
        self.prefix = form.add(tr("Name prefix"), QLineEdit(placeholderText=tr("none")), tip=tip)
        self.prefix.textEdited.connect(lambda _: self._refresh())
        tip = tr("Delete what tags of these names hold, as after an import that went wrong. There is no undo")
        self.replacing = form.add("", QCheckBox(tr("Replace what the tags hold")), tip=tip)
        self.replacing.clicked.connect(lambda: self._refresh())

    def _lay_out(self) -> None:
        tr = self.tr
        self.reset = button(tr("Detect again"), tr("Forget the settings for this kind of file"), self._forget)
        self.accept_button = button(
            tr("Import"), tr("Read the whole of each file"), self._import, primary=True
        )
        self.accept_button.setShortcut("Ctrl+Return")
        self.progress = JobStatus()
        self.progress.follow(self._context.jobs)
        self._fields = column(self._form, None)
        self._fields.setContentsMargins(0, 0, 6, 0)
        self._settings = scrolling(self._fields)
        self._settings.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._body = split((self._settings, 340), (self.views, 900))
        cancel = button(tr("Cancel"), tr("Import nothing"), self.reject)
        buttons = row(self.reset, None, self.progress, cancel, self.accept_button)
        self.setLayout(column(self.verdict, (self._body, 1), buttons, margin=8))
        fit_screen(self, 1240, 660)
        help_key = QShortcut(QKeySequence(QKeySequence.StandardKey.HelpContents), self)
        help_key.activated.connect(lambda: self._context.show_manual("how-to/import-a-log.md"))

    @property
    def _kind(self) -> str:
        return self._kinds[self.file.value()]

    def _options_changed(self, options: LogOptions) -> None:
        self._choices[self._kind] = replace(self._choices[self._kind], options=options)
        self._refresh()

    def _choose_target(self, target: Target) -> None:
        self._target, self._target_chosen = target, True
        self._refresh()

    def _forget(self) -> None:
        remember(self._kind, Choices())
        self._recalled.discard(self._kind)
        self._options_changed(Choices().options)

    def _refresh(self) -> None:
        project, path, wanted = self._context.project, self.file.value(), self._target
        options = self._choices[self._kind].in_zone(self._context.time_zone)
        prefix, replacing = self.prefix.text().lstrip(), self.replacing.isChecked()

        def look(progress: Progress) -> _Look:
            preview = preview_file(path, options, progress, as_table=wanted == "regimes")
            target = wanted or likely_target(path, preview, options)
            if target == "regimes" != wanted:
                preview = preview_file(path, options, progress, as_table=True)
            if target != "tags" or preview.log is None:
                return _Look(preview, target)
            try:
                effects = check_import(project, preview.log, prefix=prefix, replacing=replacing)
            except InputError as error:
                return _Look(preview, target, clash=str(error))
            return _Look(preview, target, effects)

        self.accept_button.setEnabled(False)
        if self._look is None:
            self.verdict.say(self.tr("Reading {}…").format(path.name))
        self._context.jobs.start("import.preview", self.tr("Preview"), look, self._show, self.verdict.fail)

    def _show(self, look: _Look) -> None:
        self._look, preview, options = look, look.preview, self._choices[self._kind].options
        self.target.set_value(look.target)
        self._form.show_row(self.prefix, look.target == "tags")
        self._form.show_row(self.replacing, look.target == "tags" and bool(self._context.history.tags()))
        content = preview.log or preview.table
        warnings = [sentence(line) for line in (*look.effects, *(content.warnings if content else ()))]
        remarks = [*warnings, *map(sentence, preview.log.notes if preview.log else ())]
        self.decisions.show_state(options, preview, as_table=look.target == "regimes")
        self.views.show_state(options, preview, remarks, self._context.time_zone)
        self.reset.setEnabled(options != Choices().options)
        problem = preview.problem or look.clash
        if look.target == "regimes" and len(self._kinds) > 1:
            problem = self.tr("Import regime tables one at a time; each can be added to the last")
        self.accept_button.setEnabled(not problem)
        self.accept_button.setText(self.tr("Next: match the columns") if preview.table else self.tr("Import"))
        if field := self.decisions.fields.get(preview.undecided):
            advice = self.tr("Choose {} on the left.").format(field.accessibleName())
            self.verdict.say(sentence(problem), advice, "warning")
            self._fields.activate()
            self._settings.ensureWidgetVisible(field)
            field.setFocus()
        elif problem:
            self.verdict.fail(sentence(problem))
        else:
            self._say_ready(look, remarks, "warning" if warnings else "good")

    def _say_ready(self, look: _Look, remarks: list[str], tone: Tone) -> None:
        preview = look.preview
        if log := preview.log:
            samples = sum(log.count(tag.name)[0] for tag in log.tags)
            text = (
                self.tr("Qualities: {:,}. Results: {:,}.")
                if look.target == "lab"
                else self.tr("Tags: {:,}. Samples: {:,}.")
            )
            text = text.format(len(log.tags), samples)
            if not preview.whole:
                text = self.tr("Tags: {:,}, from the start of a long file.").format(len(log.tags))
            if log.time_base is TimeBase.ELAPSED:
                text += self.tr(" Time is elapsed, with no date.")
            if (form := preview.decided.format or "table") != "table":
                text = f"{self.tr(TITLES[form])}. {text}"
        else:
            text = self.tr("Rows: {:,}. Columns: {:,}.").format(
                len(preview.table or ()), len(preview.columns)
            )
        if (files := len(self._kinds) + preview.file_count - 1) > 1:
            text += self.tr(" This is one of {}, to be merged by time.").format(
                counted(files, self.tr("file"))
            )
        detail = [self.tr("Read with your earlier settings for this kind of file.")] * (
            self._kind in self._recalled
        )
        if look.target == "lab" and self._target is None:
            detail.append(self.tr("This looks like a lab sheet; if not, change Import as."))
        detail += [line if len(line) < 200 else line[:199] + "…" for line in remarks[:2]]
        if len(remarks) > 2:
            detail.append(self.tr("And {} more, under Skipped or assumed.").format(len(remarks) - 2))
        self.verdict.say(text, " ".join(detail), tone)

    def _import(self) -> None:
        context, look = self._context, self._look
        if problem := self.decisions.problem():
            self.verdict.fail(problem)
            return
        if look is None or context.jobs.is_running("import.preview"):
            return
        if look.preview.table:
            self._finish()
            context.show_panel("regimes", table=look.preview.table)
            return
        prefix, replacing = self.prefix.text().lstrip(), self.replacing.isChecked()
        if replacing and look.effects:
            question = f"{sentence(look.effects[0])} {self.tr('There is no undo.')}"
            if not dialogs.ask_to_confirm(self, question, self.tr("Replace")):
                return
        files = [(path, self._choices[kind].in_zone(context.time_zone)) for path, kind in self._kinds.items()]

        def work(progress: Progress) -> Log | Imported | Undecided:
            try:
                log = read_all(files, part_of(progress, 0, 0.7))
            except Undecided as error:
                if len(files) > 1:
                    raise InputError(
                        f"{error.question}. Choose it under Show file, and settle that"
                    ) from error
                return error
            if look.target == "lab":
                return log
            return import_log(
                context.project, log, part_of(progress, 0.7, 1), prefix=prefix, replacing=replacing
            )

        self._set_busy(True)
        context.jobs.start("import", self.tr("Importing"), work, self._done, self._failed, self._ended)

    def _set_busy(self, busy: bool) -> None:
        for part in (self._body, self.accept_button, self.reset):
            part.setEnabled(not busy)

    def _ended(self) -> None:
        if self._look is not None:
            self._set_busy(False)

    def _failed(self, message: str) -> None:
        self.verdict.say(sentence(message), self.tr("Nothing was imported."), "alarm")

    def _done(self, result: Log | Imported | Undecided) -> None:
        if isinstance(result, Undecided):
            # The preview sees only the start of a long file, so a question can come this late.
            if look := self._look:
                asking = replace(look.preview, problem=result.question, undecided=result.option)
                self._set_busy(False)
                self._show(replace(look, preview=asking))
            return
        if isinstance(result, Imported):
            self._finish()
            show_imported(self._context, result)
            return
        try:
            quality = store_lab_results(self._context, result)
        except InputError as error:
            self._failed(str(error))
            return
        self._finish()
        if self._lab_imported:
            self._lab_imported(quality)
        else:
            self._context.show_panel("lab", quality=quality)

    def _finish(self) -> None:
        for kind, choices in self._choices.items():
            remember(kind, replace(choices, target=self._target) if self._target_chosen else choices)
        self.accept()

    def _stop(self) -> None:
        self._look = None
        self.progress.follow()
        for key in ("import.preview", "import"):
            self._context.jobs.cancel(key)
