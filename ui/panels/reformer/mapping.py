"""The dialog that says which column of a table is what, and in which unit."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout

from plant_io.logs import Table
from projects.reformer import (
    FIELDS,
    NAME_KEY,
    TIME_KEY,
    Field,
    Mapped,
    RegimeTable,
    cells_of,
    fields_for,
    importable_fields,
    map_column,
    missing_fields,
    reactors_in,
    regimes_from,
    stand_ins_for,
    units_for,
)
from ui.panels.reformer.grid import GridRows, grid_columns
from ui.shell.context import Context
from ui.widgets.fields import Choice
from ui.widgets.layout import as_widget, button, column, fit_screen, row, scrolling, split
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Verdict, as_markup, heading, label, sentence
from workbench.reformer import MAX_REACTORS
from workbench.wording import counted

_NAME = Field(NAME_KEY, "Regime name", None, (0, 0))
_TIME = Field(TIME_KEY, "Time", None, (0, 0))
_PREVIEW_ROWS = 50


class MappingDialog(QDialog):
    imported = Signal(object, bool)
    """The `RegimeTable`, and whether it goes after the present rows."""

    def __init__(
        self, context: Context, table: Table, mapping: dict[str, Mapped], present_reactors: int
    ) -> None:
        super().__init__(context.window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(self.tr("Import regimes from {}").format(table.source))
        fit_screen(self, 1200, 620)
        self._jobs, self._table, self._mapping = context.jobs, table, dict(mapping)
        self._present_reactors = present_reactors
        self._result: RegimeTable | None = None
        self.columns: dict[str, Choice] = {}
        self.units: dict[str, Choice] = {}
        self.verdict, self.preview = Verdict(), DataTable()
        self.count = Choice((count, str(count)) for count in range(1, MAX_REACTORS + 1))
        self.count.setToolTip(self.tr("Each reactor needs a column of inlet temperatures"))
        self.count.set_value(reactors_in(mapping))
        self.count.chosen.connect(lambda _: self._lay_out_fields())
        self.outlets = QCheckBox(self.tr("Reactor outlets are measured"))
        self.outlets.setToolTip(self.tr("Adds fields for the temperature and composition after each reactor"))
        self.outlets.setChecked(any(field.at_outlet for key, field in FIELDS.items() if key in mapping))
        self.outlets.clicked.connect(lambda: self._lay_out_fields())
        self._area = scrolling(column())
        raw = DataTable()
        raw.set_rows(
            table.cells[:_PREVIEW_ROWS],
            columns=[Column(*pair, of_names=True) for pair in zip(table.names, table.units, strict=True)],
        )
        self.append = button(
            self.tr("Add to the table"),
            self.tr("Put these regimes after the present ones"),
            lambda: self._finish(True),
        )
        self.append.setHidden(not present_reactors)
        caption = self.tr("Replace the table") if present_reactors else self.tr("Import")
        self.accept_button = button(
            caption, self.tr("Undo takes it back"), lambda: self._finish(False), primary=True
        )
        cancel = button(self.tr("Cancel"), self.tr("Import nothing"), self.reject)
        left = column(row(label(self.tr("Reactors")), self.count, self.outlets, None), self._area)
        right = column(
            heading(self.tr("As written")), raw, heading(self.tr("As it will be imported")), self.preview
        )
        buttons = row(None, cancel, self.append, self.accept_button)
        self.setLayout(column(self.verdict, (split((left, 500), (right, 690)), 1), buttons, margin=8))
        self.finished.connect(lambda: self._jobs.cancel("reformer.mapping"))
        QTimer.singleShot(0, self, self._lay_out_fields)

    def _fields(self) -> list[Field]:
        return [
            _NAME,
            _TIME,
            *(
                f
                for f in importable_fields(self.count.value())
                if self.outlets.isChecked() or not f.at_outlet
            ),
        ]

    def _lay_out_fields(self) -> None:
        fields = self._fields()
        self._mapping = {f.key: self._mapping[f.key] for f in fields if f.key in self._mapping}
        self.columns, self.units, grid = {}, {}, QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for field in fields:
            if field.key == "product_aromatics_wt_pct":
                grid.addWidget(heading(self.tr("Measured: any or none")), grid.rowCount(), 0, 1, 3)
            self._add_field(grid, field)
        self._area.setWidget(as_widget(column(grid, None)))
        self._check()

    def _add_field(self, grid: QGridLayout, field: Field) -> None:
        nothing = self.tr("(choose a column)") if field.required else "—"
        source = self.columns[field.key] = Choice(
            [(None, nothing), *enumerate(self._table.names)], of_names=True
        )
        unit = self.units[field.key] = Choice()
        source.setToolTip(as_markup(self.tr("The column that holds: {}").format(field.title)))
        unit.setToolTip(self.tr("The unit of that column. (g) is gauge pressure"))
        source.setAccessibleName(field.title)
        source.chosen.connect(lambda index: self._column_chosen(field, index))
        unit.chosen.connect(lambda text: self._unit_chosen(field, text))
        line, instead = grid.rowCount(), field not in (_NAME, _TIME, *fields_for(self.count.value()))
        title = self.tr("    or {}").format(self.tr(field.title)) if instead else self.tr(field.title)
        for place, widget in enumerate((label(title), source, unit)):
            grid.addWidget(widget, line, place)
        unit.setHidden(not units_for(field))

    def _column_chosen(self, field: Field, index: int | None) -> None:
        pairs = [(key, other.key) for key, other in stand_ins_for(MAX_REACTORS).items()]
        replaced = next((pair for pair in pairs if field.key in pair and index is not None), (field.key,))
        self._mapping = {
            key: m for key, m in self._mapping.items() if key not in replaced and m.column != index
        }
        if index is not None:
            self._mapping[field.key] = map_column(self._table, index, field.key)
        self._check()

    def _unit_chosen(self, field: Field, unit: str) -> None:
        self._mapping[field.key] = Mapped(self._mapping[field.key].column, unit)
        self._check()

    def _check(self) -> None:
        fields, mapping = self._fields(), dict(self._mapping)
        for field in fields:
            mapped, unit = mapping.get(field.key), self.units[field.key]
            self.columns[field.key].set_value(mapped and mapped.column)
            offered = dict.fromkeys((*units_for(field), mapped.unit)) if mapped else {}
            unit.set_options((text, text) for text in offered)
            unit.set_value(mapped and mapped.unit)
            unit.setEnabled(mapped is not None)
        self._result = None
        self.accept_button.setEnabled(False)
        self.append.setEnabled(False)
        if missing := [field.title for field in missing_fields(mapping, self.count.value())]:
            self._jobs.cancel("reformer.mapping")
            self.verdict.say(self.tr("Choose a column for: {}.").format(", ".join(missing)), tone="warning")
            self.preview.set_rows([])
            return
        self._jobs.start(
            "reformer.mapping", "", lambda _: regimes_from(self._table, mapping), self._show, self._refuse
        )

    def _refuse(self, message: str) -> None:
        self.verdict.fail(message)
        self.preview.set_rows([])

    def _show(self, result: RegimeTable) -> None:
        self._result = result
        first = cells_of(result.regimes[0])
        fields = [
            f for f in fields_for(result.reactors) if f.key in self._mapping or first[f.key] is not None
        ]
        self.preview.set_rows(GridRows(result.regimes, fields), columns=grid_columns(fields, editable=False))
        notes = [*result.notes, *[warning for regime in result.regimes for warning in regime.warnings][:2]]
        text = self.tr("Ready: {}, {}.").format(
            counted(len(result.regimes), self.tr("regime")), counted(result.reactors, self.tr("reactor"))
        )
        self.verdict.say(text, " ".join(map(sentence, notes))[:500], "warning" if notes else "good")
        self.accept_button.setEnabled(True)
        self.append.setEnabled(result.reactors == self._present_reactors)

    def _finish(self, append: bool) -> None:
        self.imported.emit(self._result, append)
        self.accept()
