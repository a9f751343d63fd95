"""Every tag with its latest value. Only the rows in view are ever read, so thousands cost nothing."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QMimeData, QModelIndex, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QStyle, QStyleOptionViewItem, QTableView

from ui.panels.trends.canvas import TAGS_TYPE, tags_as_drag
from ui.panels.trends.picture import reading_text
from ui.panels.trends.state import TrendState
from ui.project_widgets.tags import tag_matches, tag_tip
from ui.widgets.cells import FittingDelegate, Index
from ui.widgets.theme import theme
from workbench.signals import TagInfo

_Role, _Flag, _ROOT = Qt.ItemDataRole, Qt.ItemFlag, QModelIndex()


class _Tags(QAbstractTableModel):
    def __init__(self, state: TrendState) -> None:
        super().__init__(state)
        self._state = state
        self.infos: list[TagInfo] = []
        self.plotted: set[str] = set()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.infos)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else 2

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = _Flag.ItemIsEnabled | _Flag.ItemIsSelectable | _Flag.ItemIsDragEnabled
        return flags if index.column() else flags | _Flag.ItemIsUserCheckable

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        info = self.infos[index.row()]
        if role == _Role.ToolTipRole:
            return tag_tip(info)
        if role == _Role.UserRole:
            return info.description
        if not index.column():
            if role == _Role.CheckStateRole:
                return Qt.CheckState.Checked if info.name in self.plotted else Qt.CheckState.Unchecked
            return info.name if role == _Role.DisplayRole else None
        if role == _Role.DisplayRole:
            runner = self._state.context.runner
            at = runner.now if runner.time_base is info.time_base else None
            return reading_text(self._state.history.last(info.name, at), info)
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return QColor(theme().muted) if role == _Role.ForegroundRole else None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        self.toggle([self.infos[index.row()].name])
        return True

    def toggle(self, names: list[str]) -> None:
        if self.plotted.issuperset(names):
            self._state.remove(names)
        else:
            self._state.add([name for name in names if name not in self.plotted])

    def mimeTypes(self) -> list[str]:
        return [TAGS_TYPE]

    def mimeData(self, indexes: Sequence[QModelIndex]) -> QMimeData:
        return tags_as_drag([self.infos[row].name for row in sorted({index.row() for index in indexes})])


class _Names(FittingDelegate):
    """With `two_lines` a name has the whole width, and its description and value go beneath."""

    two_lines = False

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if not self.two_lines:
            super().paint(painter, option, index)
            return
        cell, align = self.styled(option, index), Qt.AlignmentFlag
        cell.displayAlignment = align.AlignLeft | align.AlignTop
        style = cell.widget.style()
        style.drawControl(QStyle.ControlElement.CE_ItemViewItem, cell, painter, cell.widget)
        area = style.subElementRect(QStyle.SubElement.SE_ItemViewItemText, cell, cell.widget).adjusted(
            3, 0, -3, -6
        )
        value = index.model().index(index.row(), 1).data()
        room = area.width() - cell.fontMetrics.horizontalAdvance(value) - 8
        description = cell.fontMetrics.elidedText(
            index.data(_Role.UserRole), Qt.TextElideMode.ElideRight, room
        )
        chosen = cell.state & QStyle.StateFlag.State_Selected
        painter.save()
        painter.setPen(cell.palette.highlightedText().color() if chosen else QColor(theme().muted))
        painter.drawText(area, align.AlignLeft | align.AlignBottom, description)
        painter.drawText(area, align.AlignRight | align.AlignBottom, value)
        painter.restore()


class TagList(QTableView):
    def __init__(self, state: TrendState) -> None:
        super().__init__()
        self._state, self._tags = state, _Tags(state)
        self.setModel(self._tags)
        self.setAccessibleName(self.tr("Tags"))
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setDragEnabled(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.verticalHeader().hide()
        self.horizontalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._names, self._value_width = _Names(self), self.fontMetrics().horizontalAdvance("0" * 13)
        self._name_width = 0
        self.setItemDelegateForColumn(0, self._names)
        self.setColumnWidth(1, self._value_width)
        self.doubleClicked.connect(lambda index: self._tags.toggle([self.names[index.row()]]))

    @property
    def names(self) -> list[str]:
        return [info.name for info in self._tags.infos]

    def chosen(self) -> list[str]:
        return [self._tags.infos[row].name for row in sorted({i.row() for i in self.selectedIndexes()})]

    def show_tags(self, search: str) -> None:
        every = self._state.history.tags()
        infos = [info for info in every if tag_matches(info, search)] if search else every
        if infos != self._tags.infos:
            self._tags.beginResetModel()
            self._tags.infos = infos
            self._tags.endResetModel()
            # A few long names among short ones are not worth half the rows.
            by_length = sorted((info.name for info in every), key=len) or [""]
            self._name_width = self.fontMetrics().horizontalAdvance(by_length[len(by_length) * 3 // 4])
            self._lay_out()
        self._tags.plotted = set(self._state.tags)
        self.viewport().update()

    def _lay_out(self) -> None:
        line, beside_name = self.fontMetrics().height(), 45
        self._names.two_lines = self._name_width + self._value_width + beside_name > self.width()
        self.setAlternatingRowColors(self._names.two_lines)
        self.setColumnHidden(1, self._names.two_lines)
        self.verticalHeader().setDefaultSectionSize(2 * line + 8 if self._names.two_lines else line + 5)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()
        super().resizeEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space) and self.chosen():
            self._tags.toggle(self.chosen())
        else:
            super().keyPressEvent(event)
