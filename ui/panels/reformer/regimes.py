"""The table of regimes: import, paste, edit and export."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtWidgets import QApplication, QCheckBox, QPushButton

from plant_io.logs import Table, parse_table
from projects.reformer import (
    MAX_REGIMES,
    REGIMES,
    TYPICAL,
    Field,
    Mapped,
    RegimeTable,
    cells_of,
    fields_for,
    guess_columns,
    in_time_order,
    reformer_of,
    with_reactors,
    write_regimes,
)
from ui.panels.importer.dialog import import_files
from ui.panels.reformer.base import ReformerPanel, State
from ui.panels.reformer.from_history import HistoryDialog
from ui.panels.reformer.grid import GridRows, edited, grid_columns
from ui.panels.reformer.mapping import MappingDialog
from ui.shell.context import Context
from ui.widgets.layout import EmptyState, button, column, row
from ui.widgets.table import DataTable
from ui.widgets.text import Tone, as_markup, label, sentence
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.reformer import Measurements, Reformer, Regime
from workbench.wording import counted


@dataclass(frozen=True)
class _Refusal:
    """Stays in view, whatever the cursor does, for as long as the table is the one that it was about."""

    table: RegimeTable
    message: str
    cell: tuple[int, int] | None


class RegimesPanel(ReformerPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._fields: list[Field] = []
        self._refusal: _Refusal | None = None
        self.grid = DataTable(numbered=True)
        self.grid.edited.connect(self._edit)
        self.grid.row_chosen.connect(self.choose_regime)
        self.count = self.reactor_count_choice()
        self.outlets = QCheckBox(self.tr("Show outlets"))
        self.outlets.setToolTip(
            as_markup(self.tr("Columns for the temperature and composition after each reactor"))
        )
        self.outlets.clicked.connect(self.refresh)
        self._had_outlets = False
        tools = row(
            *self._source_buttons(primary=False),
            button(self.tr("Export…"), self.tr("Save the table as CSV or a workbook"), self._export),
            button(self.tr("Add row"), self.tr("Add a row with the last one's settings"), self._add_row),
            button(
                self.tr("Delete rows"),
                self.tr("Delete the selected rows. Undo brings them back"),
                self._delete_rows,
            ),
            label(self.tr("Reactors")),
            self.count,
            self.outlets,
            None,
            button(
                self.tr("Get advice"),
                self.tr("Fit the model to these regimes, and work out the next move"),
                lambda: context.show_panel("optimizer", run=True),
                primary=True,
            ),
        )
        type_in = button(
            self.tr("Type it in"), self.tr("Start from one row of typical values"), self._add_row
        )
        self.content = EmptyState(column(tools, self.grid), *self._source_buttons(primary=True), type_in)
        self.setLayout(column(self.verdict, (self.content, 1), margin=6))

    def _source_buttons(self, *, primary: bool) -> tuple[QPushButton, ...]:
        tip = self.tr("Paste a whole table with its headings. Ctrl+V in the grid pastes cells")
        return (
            button(
                self.tr("From history…"),
                self.tr("Make one regime for each lab sample, from the project's history and lab results"),
                lambda: HistoryDialog(self.context).open(),
                primary=primary,
            ),
            button(self.tr("Import…"), self.tr("Read CSV, text or a workbook"), self._import),
            button(self.tr("Paste table"), tip, self._paste),
        )

    def draw(self, state: State) -> None:
        if self._refusal and self._refusal.table is not state.table:
            self._refusal = None
        self._draw_table(state)
        if self._refusal:
            self.verdict.say(self._refusal.message, self.tr("The table was left as it was."), "alarm")

    def _refuse(self, message: str, cell: tuple[int, int] | None = None) -> None:
        self._refusal = _Refusal(self.project.get(REGIMES), message, cell)
        self.refresh()

    def _draw_table(self, state: State) -> None:
        table = state.table
        if not table.regimes:
            self.verdict.say(self.tr("There are no regimes yet."))
            advice = self.tr(
                "A regime is one steady state: the feed's flow, T50, density and composition, each reactor's "
                "inlet, the recycle gas and the pressure, with whatever was measured. Import the unit's "
                "history and its lab sheet and make them from those, or bring a table with a row for each."
            )
            self.content.show_empty(self.tr("Bring in the plant's regimes"), advice)
            return
        self.content.show_content()
        self.count.set_value(table.reactors)
        has_outlets = any(regime.measured.outlets for regime in table.regimes)
        if has_outlets and not self._had_outlets:
            self.outlets.setChecked(True)
        self._had_outlets = has_outlets
        ends = [cells_of(regime) for regime in (table.regimes[0], table.regimes[-1])]
        self._fields = [
            field
            for field in fields_for(table.reactors)
            if (self.outlets.isChecked() or not field.at_outlet)
            and (not field.seldom or any(cells[field.key] is not None for cells in ends))
        ]
        scale = table.regimes[0].octane_scale
        self._fields = [replace(f, title=f"Lab {scale}") if f.key == "octane" else f for f in self._fields]
        warnings = {
            index: found[0] for index, regime in enumerate(table.regimes) if (found := regime.warnings)
        }
        self._show_rows(table, {(index, -1): ("warning", sentence(text)) for index, text in warnings.items()})
        measured = sum(not regime.measured.empty for regime in table.regimes)
        text = self.tr("Regimes: {}, of which measured: {}. Reactors: {}.").format(
            len(table.regimes), measured, table.reactors
        )
        detail = [self.tr("From {}.").format(table.source)] if table.source else []
        detail += [note for note in table.notes if note.startswith("Samples left out")]
        detail += [sentence(warning) for warning in list(warnings.values())[:2]]
        detail.append(
            self.tr("The model assumes {:.0f} kg of catalyst; set your unit's in Reactors.").format(
                state.reformer.catalyst_kg
            )
            if abs(state.reformer.catalyst_kg - Reformer().catalyst_kg) < 1e-6
            else ""
        )
        self.verdict.say(text, " ".join(detail).strip(), "warning" if warnings else "plain")

    def _show_rows(self, table: RegimeTable, marks: dict[tuple[int, int], tuple[Tone, str]]) -> None:
        if self._refusal and self._refusal.cell:
            marks[self._refusal.cell] = ("alarm", self._refusal.message)
        self.grid.set_rows(
            GridRows(table.regimes, self._fields), marks, grid_columns(self._fields, editable=True)
        )

    def _store(self, regimes: tuple[Regime, ...], text: str) -> None:
        table = replace(self.project.get(REGIMES), regimes=regimes) if regimes else RegimeTable()
        self.context.edit(REGIMES, table, text)

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        table = self.project.get(REGIMES)
        try:
            regimes = edited(table.regimes, self._fields, cells)
        except InputError as error:
            self._refuse(sentence(str(error)), cells[0][:2] if len(cells) == 1 else None)
            return
        self._store(regimes, self.tr("edit of the regimes"))

    def _add_row(self) -> None:
        regimes = self.project.get(REGIMES).regimes
        if len(regimes) >= MAX_REGIMES:
            self._refuse(
                self.tr("A regime table holds at most {}.").format(counted(MAX_REGIMES, self.tr("row")))
            )
            return
        (last,) = regimes[-1:] or with_reactors([TYPICAL], len(reformer_of(self.project).reactors))
        self._store(
            (
                *regimes,
                replace(
                    last,
                    name=str(len(regimes) + 1),
                    measured=Measurements(),
                    time=None,
                    feed_processed_t=None,
                ),
            ),
            self.tr("new row"),
        )

    def _delete_rows(self) -> None:
        if not (doomed := set(self.grid.selected_rows())):
            self.context.notify(self.tr("Select the rows to delete first."), "plain")
            return
        kept = (
            regime for index, regime in enumerate(self.project.get(REGIMES).regimes) if index not in doomed
        )
        self._store(tuple(kept), self.tr("deleting rows"))

    def _import(self) -> None:
        import_files(self.context, (), "regimes")

    def request(self, **request: Any) -> None:
        if table := request.get("table"):
            self._read(lambda _: table)

    def _paste(self) -> None:
        text = QApplication.clipboard().text()
        if self.context.may_write():
            self._read(lambda _: parse_table(text))

    def _read(self, read: Callable[[Progress], Table]) -> None:
        def work(progress: Progress) -> tuple[Table, dict[str, Mapped]]:
            table = read(progress)
            return table, guess_columns(table)

        self.run_job(
            "read",
            self.tr("Reading the table"),
            work,
            lambda found: self._map(*found),
            self._refuse,
        )

    def _map(self, table: Table, mapping: dict[str, Mapped]) -> None:
        self._refusal = None
        self.refresh()
        dialog = MappingDialog(self.context, table, mapping, self.project.get(REGIMES).reactors)
        dialog.imported.connect(self._take_table)
        dialog.open()

    def _take_table(self, table: RegimeTable, append: bool) -> None:
        if append:
            present = self.project.get(REGIMES)
            source = ", ".join(dict.fromkeys(filter(None, (present.source, table.source))))
            if {regime.octane_scale for regime in (*present.regimes, *table.regimes)} == {"RON", "MON"}:
                self._refuse(self.tr("One table cannot hold both RON and MON."))
                return
            table = RegimeTable(
                in_time_order((*present.regimes, *table.regimes)), source, present.notes + table.notes
            )
        if len(table.regimes) > MAX_REGIMES:
            self._refuse(
                self.tr("A regime table holds at most {}.").format(counted(MAX_REGIMES, self.tr("row")))
            )
        elif self.context.edit(REGIMES, table, self.tr("import of regimes")):
            self.choose_regime(None)

    def _export(self) -> None:
        regimes = self.project.get(REGIMES).regimes
        self.export_table("regimes.csv", lambda path: write_regimes(path, regimes))
