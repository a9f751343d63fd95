"""What a `DataTable` holds, and how each cell reads."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from ui.widgets.cells import Index
from ui.widgets.known_tags import holds_a_name, known_tags
from ui.widgets.text import Tone, as_markup
from ui.widgets.theme import theme
from workbench.shortening import Shortener

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_LONGEST_TITLE = 32
_SHOWN = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable

Marks = Mapping[tuple[int, int], tuple[Tone, str]]
"""Tone and tooltip by (row, column); column -1 marks the whole row."""


@dataclass(frozen=True)
class Column:
    title: str
    unit: str = ""
    format: str = ".5g"
    """How floats are shown. Editing and copying use the full value."""
    tip: str = ""
    editable: bool = False
    choices: tuple[str, ...] = ()
    of_names: bool = False
    """Its cells or choices are names, even if not of the project's tags. They are shortened in the middle."""

    @property
    def header(self) -> str:
        return f"{self.title}\n{self.unit}" if self.unit else self.title


def full_text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class TableModel(QAbstractTableModel):
    edited = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.columns: Sequence[Column] = ()
        self.rows: Sequence[Sequence[Any]] = ()
        self.marks: Marks = {}
        self._family: Shortener | None = None

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return section + 1 if role == _Role.DisplayRole else None
        column = self.columns[section]
        is_long = len(column.title) > _LONGEST_TITLE and (column.of_names or holds_a_name(column.title))
        if role == _Role.DisplayRole:
            if is_long:
                column = replace(column, title=self.family().fit(column.title, _LONGEST_TITLE, is_name=True))
            return column.header
        return (
            as_markup(f"{column.title * is_long}\n{column.tip}".strip())
            if role == _Role.ToolTipRole
            else None
        )

    def family(self) -> Shortener:
        """Every long text in the table, for names that are not the project's."""
        if self._family is None:
            cells = chain((column.title for column in self.columns), *self.rows)
            self._family = Shortener(cell for cell in cells if isinstance(cell, str) and len(cell) > 14)
        return self._family

    def forget_family(self) -> None:
        self._family = None

    def flags(self, index: Index) -> Qt.ItemFlag:
        if not index.isValid() or not self.columns[index.column()].editable:
            return _SHOWN
        is_box = isinstance(self.rows[index.row()][index.column()], bool)
        return _SHOWN | (Qt.ItemFlag.ItemIsUserCheckable if is_box else Qt.ItemFlag.ItemIsEditable)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        handler = _ROLES.get(role)
        return handler(self, index.row(), index.column()) if handler else None

    def shown(self, row: int, column: int) -> str:
        value = self.rows[row][column]
        if isinstance(value, float) and not math.isnan(value):
            spec = self.columns[column].format
            text = format(value, spec)
            return f"{value:.0f}" if "e+" in text and spec.endswith("g") and abs(value) < 1e9 else text
        return "" if isinstance(value, bool) else full_text(value)

    def _mark(self, row: int, column: int) -> tuple[Tone, str]:
        return self.marks.get((row, column)) or self.marks.get((row, -1)) or ("plain", "")

    def _tip(self, row: int, column: int) -> str:
        shown = self.shown(row, column)
        remark, info = self._mark(row, column)[1], known_tags.get(shown)
        whole = (
            shown
            if info or (len(shown) > 24 and remark not in shown) or (len(shown) > 14 and not remark)
            else ""
        )
        return as_markup("\n".join(filter(None, (whole, info.description if info else "", remark))))

    def _ink(self, row: int, column: int) -> QColor | None:
        tone = self._mark(row, column)[0]
        return None if tone == "plain" else QColor(getattr(theme(), tone))

    def _fill(self, row: int, column: int) -> QColor | None:
        tone = self._mark(row, column)[0]
        return QColor(getattr(theme(), f"{tone}_fill")) if tone in ("warning", "alarm") else None

    def _alignment(self, row: int, column: int) -> Qt.AlignmentFlag | None:
        is_number = isinstance(self.rows[row][column], int | float)
        return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter if is_number else None

    def _check(self, row: int, column: int) -> Qt.CheckState | None:
        value = self.rows[row][column]
        if not isinstance(value, bool):
            return None
        return Qt.CheckState.Checked if value else Qt.CheckState.Unchecked

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        text = str(Qt.CheckState(value) == Qt.CheckState.Checked if role == _Role.CheckStateRole else value)
        if text != full_text(self.rows[index.row()][index.column()]):
            self.edited.emit([(index.row(), index.column(), text)])
        return True


_ROLES: dict[int, Callable[[TableModel, int, int], Any]] = {
    _Role.DisplayRole: TableModel.shown,
    _Role.EditRole: lambda model, row, column: full_text(model.rows[row][column]),
    _Role.ToolTipRole: TableModel._tip,
    _Role.ForegroundRole: TableModel._ink,
    _Role.BackgroundRole: TableModel._fill,
    _Role.TextAlignmentRole: TableModel._alignment,
    _Role.CheckStateRole: TableModel._check,
}
