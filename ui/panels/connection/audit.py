"""The Audit trail panel."""

from PySide6.QtWidgets import QLineEdit

from plant_io.guard import AuditRecord, Outcome
from projects.live import AUDIT, audit_trail, export_audit
from projects.store import Entry
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.layout import EmptyState, button, column, row
from ui.widgets.search import matches
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label

_MOST_READ = 4000
_TITLES = ("Time", "Outcome", "Device", "Tag", "Old", "New", "Read back", "Unit", "User", "Reason and detail")
_TONES: dict[str, Tone] = {
    Outcome.REFUSED: "warning",
    Outcome.REJECTED: "alarm",
    Outcome.DIFFERS: "alarm",
    Outcome.UNKNOWN: "alarm",
}


def _cells(entry: Entry[AuditRecord], zone: str) -> tuple[object, ...]:
    record = entry.value
    return (
        format_time(entry.time, zone),
        str(record.outcome),
        record.device + " (simulated)" * record.simulated,
        *(record.tag, record.old, record.new, record.read_back, record.unit, record.user),
        "; ".join(filter(None, (record.reason, record.detail))),
    )


class AuditPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rows: list[tuple[object, ...]] = []
        self._stale = False
        self.search = QLineEdit(placeholderText=self.tr("Search"), clearButtonEnabled=True)
        self.search.setToolTip(self.tr("List only the lines that hold these words"))
        self.note = label(tone="muted")
        self.export = button(self.tr("Export…"), self.tr("Save the whole trail as CSV or xlsx"), self._export)
        self.table = DataTable([Column(self.tr(title), format=".7g") for title in _TITLES])
        self.table.horizontalHeader().setStretchLastSection(True)
        self.state = EmptyState(column(row((self.search, 1), self.note, None, self.export), (self.table, 1)))
        self.setLayout(column(self.state, margin=6))
        self.search.textChanged.connect(self._show)
        self.watch(self._load, AUDIT)

    def _load(self) -> None:
        # Restarting the job at every record would show nothing while writes come quickly.
        self._stale = self.job_running("load")
        if self._stale:
            return
        project, zone = self.project, self.context.time_zone

        def read(_: object) -> tuple[bool, list[tuple[object, ...]]]:
            rows = [_cells(entry, zone) for entry in reversed(audit_trail(project, _MOST_READ))]
            return project.count(AUDIT) > _MOST_READ, rows

        self.run_job("load", "", read, self._loaded)

    def _loaded(self, loaded: tuple[bool, list[tuple[object, ...]]]) -> None:
        cut, self._rows = loaded
        more = self.tr("Only the newest are listed; Export has all.") if cut else ""
        self.note.setText(self.tr("Newest first, by this PC's clock. {}").format(more))
        self._show()
        if self._stale:
            self._load()

    def _show(self) -> None:
        if not self._rows:
            advice = self.tr(
                "Every arming, write and refusal is recorded here, and cannot be edited or undone."
            )
            self.state.show_empty(self.tr("Nothing has been written"), advice)
            return
        wanted = self.search.text()
        rows = [cells for cells in self._rows if matches(wanted, *map(str, cells))]
        tones = ((line, _TONES.get(str(cells[1]))) for line, cells in enumerate(rows))
        self.table.set_rows(rows, {(line, 1): (tone, "") for line, tone in tones if tone})
        self.state.show_content()

    def _export(self) -> None:
        title, project = self.tr("Export the audit trail"), self.project
        if path := dialogs.ask_save_path(self, title, self.tr("CSV (*.csv);;Excel (*.xlsx)"), "audit.csv"):
            saved = self.tr("Saved {}").format(path)
            self.run_job(
                "export",
                title,
                lambda _: export_audit(project, path),
                lambda _: self.context.notify(saved, "plain"),
            )
