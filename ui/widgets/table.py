"""A table that copies to and pastes from a spreadsheet."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractItemModel, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QApplication, QStyleOptionViewItem, QTableView, QWidget

from plant_io.export import spreadsheet_safe
from ui.widgets.cells import FittingDelegate, Index
from ui.widgets.fields import Choice, parse_number
from ui.widgets.known_tags import holds_a_name, known_tags
from ui.widgets.search import SearchPopup, matches
from ui.widgets.table_model import Column as Column
from ui.widgets.table_model import Marks as Marks
from ui.widgets.table_model import TableModel, full_text
from workbench.shortening import Shortener

_WIDEST_COLUMN = 420
_LEAST_OF_A_NAME = "0" * 26


class _Delegate(FittingDelegate):
    def __init__(self, view: QTableView, model: TableModel) -> None:
        super().__init__(view)
        self._model = model

    def family(self, index: Index) -> Callable[[], Shortener] | None:
        return self._model.family if self._model.columns[index.column()].of_names else None

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        column = self._model.columns[index.column()]
        if not column.choices:
            return super().createEditor(parent, option, index)
        editor = Choice(((text, text) for text in column.choices), of_names=column.of_names)
        editor.setParent(parent)
        editor.activated.connect(lambda: self._chosen(editor))
        if editor.searches:
            # Unless the key that began the edit has opened it already.
            QTimer.singleShot(
                0, editor, lambda: None if editor.findChild(SearchPopup) else editor.showPopup()
            )
        return editor

    def _chosen(self, editor: Choice) -> None:
        editor.setProperty("picked", True)
        self.commitData.emit(editor)
        if editor.searches:
            self.closeEditor.emit(editor)

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        # A cell whose text is no longer among the choices must not be emptied by a look at them.
        if not isinstance(editor, Choice) or editor.property("picked"):
            super().setModelData(editor, model, index)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        # Only once: live values refreshing in other columns must not wipe what is being typed.
        if not editor.property("filled"):
            editor.setProperty("filled", True)
            super().setEditorData(editor, index)


@dataclass
class _NameColumn:
    """Widths in pixels."""

    least: int
    wanted: int
    given: int


class DataTable(QTableView):
    """Shows rows and never changes them: it reports edits, and the panel checks them and shows the result.

    `edited` carries a list of (row, column, text). A paste may name rows past the end. A bool is shown as a
    check box, and is reported as "True" or "False".
    """

    edited = Signal(object)
    row_chosen = Signal(int)

    def __init__(self, columns: Sequence[Column] = (), *, numbered: bool = False) -> None:
        super().__init__()
        self._model = TableModel(self)
        self._model.columns = tuple(columns)
        self._model.edited.connect(self.edited)
        self._refreshing = False
        self._fitted = False
        self._name_columns: dict[int, _NameColumn] = {}
        self._last_width = 0
        self._search = ""
        self.setModel(self._model)
        self.setItemDelegate(_Delegate(self, self._model))
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().setVisible(numbered)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(20)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        keys = QKeySequence.StandardKey
        self._add_action(self.tr("Copy"), QKeySequence(keys.Copy), self.copy)
        self._add_action(self.tr("Copy the whole table"), QKeySequence("Ctrl+Shift+C"), self.copy_all)
        self._editing_actions = (
            self._add_action(self.tr("Paste"), QKeySequence(keys.Paste), self.paste),
            self._add_action(self.tr("Clear"), QKeySequence(keys.Delete), self.clear_cells),
        )
        self._offer_editing()

    def _add_action(self, text: str, keys: QKeySequence, run: Callable[[], None]) -> QAction:
        action = QAction(text, self)
        action.setShortcut(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: run())
        self.addAction(action)
        return action

    def _offer_editing(self) -> None:
        for action in self._editing_actions:
            action.setVisible(any(column.editable for column in self.columns))

    @property
    def columns(self) -> Sequence[Column]:
        return self._model.columns

    @property
    def rows(self) -> Sequence[Sequence[Any]]:
        return self._model.rows

    def set_rows(
        self,
        rows: Sequence[Sequence[Any]],
        marks: Marks | None = None,
        columns: Sequence[Column] | None = None,
    ) -> None:
        """Keeps the cursor and scroll position. Columns are fitted when they or the row count change."""
        model = self._model
        new_columns = model.columns if columns is None else tuple(columns)
        if len(rows) == len(model.rows) and new_columns == model.columns:
            named = [index for index, column in enumerate(new_columns) if column.of_names]
            renamed = any(
                old[index] != new[index] for index in named for old, new in zip(model.rows, rows, strict=True)
            )
            model.rows, model.marks = rows, marks or {}
            if renamed:
                model.forget_family()
                self.fit_columns(self._widths())
            if self._search:
                self.search_for(self._search)
            self.viewport().update()
            return
        cursor, scroll = self.currentIndex(), self.verticalScrollBar().value()
        at = cursor.row(), cursor.column()
        grow_only = self._fitted and new_columns == model.columns
        widths = self._widths() if grow_only else []
        self._refreshing = True
        model.beginResetModel()
        model.rows, model.marks, model.columns = rows, marks or {}, new_columns
        model.forget_family()
        model.endResetModel()
        if at[0] >= 0 and rows:
            self.setCurrentIndex(model.index(min(at[0], len(rows) - 1), at[1]))
        self._refreshing = False
        self.verticalScrollBar().setValue(scroll)
        self._offer_editing()
        self.fit_columns(widths)
        if self._search:
            self.search_for(self._search)

    def _widths(self) -> list[int]:
        """What a new fit must not go below. A column of names that nobody has dragged finds its own."""
        given = {index: column.given for index, column in self._name_columns.items()}
        widths = map(self.columnWidth, range(len(self.columns)))
        return [0 if given.get(index) == width else width for index, width in enumerate(widths)]

    def search_for(self, search: str) -> None:
        """Hide the rows in whose texts, or in the description of whose tag, the words are not found."""
        self._search = search
        for line, cells in enumerate(self.rows):
            texts = [cell for cell in cells if isinstance(cell, str)]
            texts += [info.description for info in map(known_tags.get, texts) if info]
            self.setRowHidden(line, not matches(search, *texts))

    def fit_columns(self, at_least: Sequence[int] = ()) -> None:
        # A stretched column's width is only what was left over, and must not be kept as its own.
        header = self.horizontalHeader()
        stretched = header.stretchLastSection()
        header.setStretchLastSection(False)
        self.resizeColumnsToContents()
        narrowest = self.fontMetrics().horizontalAdvance(_LEAST_OF_A_NAME)
        self._name_columns = {}
        for index in range(len(self.columns)):
            least = at_least[index] if index < min(len(at_least), len(self.columns) - stretched) else 0
            wanted = max(least, self.columnWidth(index) + 6)
            width = max(least, min(wanted, _WIDEST_COLUMN))
            self.setColumnWidth(index, width)
            if wanted > narrowest and index < len(self.columns) - stretched and self._holds_names(index):
                self._name_columns[index] = _NameColumn(max(least, narrowest), wanted, width)
        # A stretched column often fills later, with a time or a remark.
        self._last_width = max(self.columnWidth(len(self.columns) - 1), narrowest * 3 // 4)
        header.setStretchLastSection(stretched)
        self._fitted = True
        self._share_width()

    def _holds_names(self, index: int) -> bool:
        texts = (cells[index] for cells in self.rows[:50] if isinstance(cells[index], str))
        return self.columns[index].of_names or any(map(holds_a_name, texts))

    def _share_width(self) -> None:
        """Long names get the room that the other columns leave, so that those stay in view."""
        self._name_columns = {i: c for i, c in self._name_columns.items() if self.columnWidth(i) == c.given}
        widths = [*map(self.columnWidth, range(len(self.columns)))]
        if self._name_columns and self.horizontalHeader().stretchLastSection():
            widths[-1] = self._last_width
        room = self.viewport().width() - sum(w for i, w in enumerate(widths) if i not in self._name_columns)
        for done, (index, column) in enumerate(sorted(self._name_columns.items(), key=lambda p: p[1].wanted)):
            column.given = max(column.least, min(column.wanted, room // (len(self._name_columns) - done)))
            room -= column.given
            self.setColumnWidth(index, column.given)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def fit_height(self, rows: int) -> None:
        """Take exactly the height of that many rows, for a small table under a plot."""
        header = self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(
            header + rows * self.verticalHeader().defaultSectionSize() + 2 * self.frameWidth()
        )

    def shown(self, row: int, column: int) -> str:
        return self._model.shown(row, column)

    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})

    def choose_row(self, row: int) -> None:
        """Select a row without firing `row_chosen`."""
        self._refreshing = True
        self.selectRow(row)
        self._refreshing = False

    def currentChanged(self, current: Index, previous: Index) -> None:
        super().currentChanged(current, previous)
        if current.isValid() and current.row() != previous.row() and not self._refreshing:
            self.row_chosen.emit(current.row())

    def copy(self) -> None:
        columns = sorted({index.column() for index in self.selectedIndexes()})
        _to_clipboard([[self.rows[row][column] for column in columns] for row in self.selected_rows()])

    def copy_all(self) -> None:
        headers = [f"{c.title} ({c.unit})" if c.unit else c.title for c in self.columns]
        _to_clipboard([headers, *self.rows])

    def paste(self) -> None:
        selected = self.selectedIndexes()
        top = min((index.row() for index in selected), default=len(self.rows))
        left = min((index.column() for index in selected), default=0)
        lines = csv.reader(io.StringIO(QApplication.clipboard().text(), newline=""), delimiter="\t")
        self._report(
            [(top + r, left + c, text.strip()) for r, line in enumerate(lines) for c, text in enumerate(line)]
        )

    def clear_cells(self) -> None:
        self._report([(index.row(), index.column(), "") for index in self.selectedIndexes()])

    def _report(self, cells: list[tuple[int, int, str]]) -> None:
        editable = {index for index, column in enumerate(self.columns) if column.editable}
        if cells := [cell for cell in cells if cell[1] in editable]:
            self.edited.emit(cells)


def _to_clipboard(rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        cells = map(full_text, row)
        writer.writerow(cell if parse_number(cell) is not None else spreadsheet_safe(cell) for cell in cells)
    QApplication.clipboard().setText(text.getvalue())
