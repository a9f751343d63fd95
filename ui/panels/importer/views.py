"""The preview's tables: the file as written, its columns, and what they become."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from plant_io.logs import Log, LogOptions, Preview
from ui.presentation.times import format_time
from ui.widgets.layout import column, split
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, heading
from workbench.signals import TimeBase

_ROWS_SHOWN = 100
_COLUMNS_SHOWN = 200
_USE, _NAME, _UNIT = 0, 2, 3
_ROLES = {
    "value": "values",
    "tag": "tag names",
    "group": "tells instruments apart",
    "offset": "zone of the time",
    "unit": "units",
    "description": "descriptions",
    "arrival": "time the result was known",
    "skipped": "left out",
    "unused": "left out: no readings",
    "unused time": "left out: another time",
}


class PreviewViews(QWidget):
    changed = Signal(object)
    """The `LogOptions` after an edit of the columns."""

    def __init__(self) -> None:
        super().__init__()
        self._options, self._preview = LogOptions(), Preview(LogOptions())
        self.written, self.result, self.columns = DataTable(), DataTable(), DataTable()
        self.remarks = QPlainTextEdit(readOnly=True)
        self.columns.edited.connect(self._edit_columns)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.result, self.tr("As it will be imported"))
        self.tabs.addTab(self.columns, self.tr("Columns: names and units"))
        self.tabs.addTab(self.remarks, "")
        top = column(heading(self.tr("As written")), self.written)
        self.setLayout(column(split((top, 240), (self.tabs, 280), vertical=True)))

    def show_state(self, options: LogOptions, preview: Preview, remarks: list[str], zone: str) -> None:
        self._options, self._preview = options, preview
        self._show_written(preview)
        self._show_columns(preview)
        if preview.log:
            self._show_tags(preview.log, zone)
        elif table := preview.table:
            names = [Column(*pair, of_names=True) for pair in zip(table.names, table.units, strict=True)]
            self.result.set_rows(table.cells[:_ROWS_SHOWN], columns=names[:_COLUMNS_SHOWN])
        else:
            self.result.set_rows([], columns=[])
        self.remarks.setPlainText("\n".join(remarks) or self.tr("Nothing was skipped or assumed."))
        self.tabs.setTabText(2, self.tr("Skipped or assumed ({})").format(len(remarks)))

    def _show_written(self, preview: Preview) -> None:
        decided, shown = preview.decided, preview.rows[:_ROWS_SHOWN]
        width = min(_COLUMNS_SHOWN, max((len(cells) for _, cells in shown), default=0))
        uses = {decided.header_row: self.tr("names"), decided.units_row: self.tr("units")}
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for index, (number, cells) in enumerate(shown):
            above = number < (decided.first_row or 0)
            use = uses.get(number, self.tr("not data") if above else "")
            rows.append([f"{number} {use}", *(str(cell)[:200] for cell in cells[:width]), *[""] * width])
            rows[-1] = rows[-1][: width + 1]
            marks[index, 0] = ("muted", "")
            if above:
                marks[index, -1] = ("good" if number in uses else "muted", "")
        titles = [
            Column(self.tr("Row")),
            *(Column(str(number + 1), of_names=True) for number in range(width)),
        ]
        self.written.set_rows(rows, marks, titles)
        self.written.fit_columns()

    def _show_columns(self, preview: Preview) -> None:
        is_table = not any(each.role for each in preview.columns)
        titles = [
            Column(self.tr("Use"), tip=self.tr("Untick a column to leave it out"), editable=not is_table),
            Column(self.tr("Column")),
            Column(self.tr("Name"), tip=self.tr("Double-click to rename"), editable=True, of_names=True),
            Column(self.tr("Unit"), tip=self.tr("A label: values are not converted"), editable=True),
            Column(self.tr("Taken as")),
            Column(self.tr("Heading in the file"), of_names=True),
        ]
        rows = [
            (c.role != "skipped", number, c.name, c.unit, self.tr(_ROLES.get(c.role, c.role)), c.heading)
            for number, c in enumerate(preview.columns, 1)
        ]
        self.columns.set_rows(rows, columns=titles)
        self.columns.fit_columns([0, 0, 180, 90])

    def _show_tags(self, log: Log, zone: str) -> None:
        titles = (
            "Tag",
            "Unit or states" if any(tag.states for tag in log.tags) else "Unit",
            "Good",
            "Bad",
            "Lowest",
            "Highest",
            "From",
            "To",
        )
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for index, (info, series) in enumerate(log.items()):
            good = series.value[series.good]
            extremes = (float(good.min()), float(good.max())) if good.size else (None, None)
            extremes = (None, None) if info.states else extremes
            unit = info.unit or ", ".join(info.states)[:40]
            times = float(series.time[0]), float(series.time[-1])
            ends = [format_time(time, zone, info.time_base) for time in times]
            if info.time_base is TimeBase.UTC and 0 < times[1] - times[0] < 10:
                ends = [
                    f"{end}.{min(round(time % 1 * 1000), 999):03d}"
                    for end, time in zip(ends, times, strict=True)
                ]
            rows.append((info.name, unit, good.size, len(series) - good.size, *extremes, *ends))
            if good.size < len(series):
                marks[index, 3] = ("warning", self.tr("Kept as gaps. No model uses them"))
        self.result.set_rows(
            rows, marks, [Column(self.tr(title), of_names=title == "Tag") for title in titles]
        )
        self.result.fit_columns()

    def _edit_columns(self, cells: list[tuple[int, int, str]]) -> None:
        options, count = self._options, len(self._preview.columns)
        for row, place, text in (cell for cell in cells if cell[0] < count):
            if place == _USE:
                present = options.skip_columns or self._preview.decided.skip_columns or ()
                skipped = {*present} - {row + 1} | ({row + 1} if text == "False" else set())
                options = replace(options, skip_columns=tuple(sorted(skipped, key=str)))
            else:
                field = "names" if place == _NAME else "units"
                edits: dict[Any, str] = {**dict(getattr(options, field)), row + 1: text}
                # An emptied name goes back to the file's; an emptied unit is no unit.
                kept: Any = tuple(pair for pair in edits.items() if pair[1] or place == _UNIT)
                options = replace(options, **{field: kept})
        self.changed.emit(options)
