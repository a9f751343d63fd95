"""The Events panel."""

from PySide6.QtWidgets import QLineEdit

from plant_io.export import write_table
from projects.events import EVENTS, Event, Severity
from projects.store import Entry
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.fields import Choice
from ui.widgets.layout import EmptyState, button, column, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label
from workbench.wording import counted

_MOST_SHOWN = 5000
_TONES: dict[Severity, Tone] = {Severity.WARNING: "warning", Severity.ALARM: "alarm", Severity.ERROR: "alarm"}


def _cells(entry: Entry[Event], zone: str) -> tuple[str, str, str, str]:
    event = entry.value
    return format_time(entry.time, zone), event.severity.value.capitalize(), event.source, event.text


class EventsPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rows: list[tuple[Severity, tuple[str, ...]]] = []
        self._total = 0
        self.level = Choice(
            [
                (tuple(Severity), self.tr("All events")),
                (tuple(_TONES), self.tr("Warnings and worse")),
                ((Severity.ALARM, Severity.ERROR), self.tr("Alarms and errors")),
            ]
        )
        self.level.setToolTip(self.tr("Which events to list"))
        self.search = QLineEdit(placeholderText=self.tr("Search"), clearButtonEnabled=True)
        self.search.setToolTip(self.tr("List only the events that hold this text"))
        self.count = label(tone="muted")
        self.export = button(self.tr("Export…"), self.tr("Save every event as CSV or xlsx"), self._export)
        self.table = DataTable(
            [Column(self.tr(title)) for title in ("Time", "Kind", "From", "What happened")]
        )
        self.table.horizontalHeader().setStretchLastSection(True)
        tools = row(self.level, (self.search, 1), self.count, None, self.export)
        self.state = EmptyState(column(tools, (self.table, 1)))
        self.setLayout(column(self.state, margin=6))
        self.level.chosen.connect(self._show)
        self.search.textChanged.connect(self._show)
        self.watch(self._load, EVENTS)

    def _load(self) -> None:
        project, zone = self.project, self.context.time_zone

        def read(_: object) -> tuple[int, list[tuple[Severity, tuple[str, ...]]]]:
            entries = project.entries(EVENTS, last=_MOST_SHOWN)[::-1]
            return project.count(EVENTS), [(entry.value.severity, _cells(entry, zone)) for entry in entries]

        self.run_job("load", "", read, self._loaded)

    def _loaded(self, loaded: tuple[int, list[tuple[Severity, tuple[str, ...]]]]) -> None:
        self._total, self._rows = loaded
        self._show()

    def _show(self) -> None:
        if not self._rows:
            advice = self.tr("Connections, alarms, imports, held set points and errors are listed here.")
            self.state.show_empty(self.tr("Nothing has happened yet"), advice)
            return
        wanted, text = self.level.value(), self.search.text().casefold()
        rows = [
            (kind, cells)
            for kind, cells in self._rows
            if kind in wanted and text in " ".join(cells).casefold()
        ]
        marks = {(index, 1): (_TONES[kind], "") for index, (kind, _) in enumerate(rows) if kind in _TONES}
        self.table.set_rows([cells for _, cells in rows], marks)
        count = self.tr("{:,} of {}").format(len(rows), counted(self._total, self.tr("event")))
        if self._total > len(self._rows):
            count += self.tr("; the newest {} are searched, and Export has all").format(len(self._rows))
        self.count.setText(count)
        self.state.show_content()

    def _export(self) -> None:
        patterns = self.tr("CSV (*.csv);;Excel (*.xlsx)")
        if path := dialogs.ask_save_path(self, self.tr("Export events"), patterns, "events.csv"):
            project, zone = self.project, self.context.time_zone
            headers = [f"Time ({zone})", "Kind", "From", "What happened"]
            self.run_job(
                "export",
                self.tr("Exporting events"),
                lambda _: write_table(
                    path, headers, [_cells(entry, zone) for entry in project.entries(EVENTS)]
                ),
                lambda _: self.context.notify(self.tr("Saved {}").format(path), "plain"),
            )
