"""Every tag with its latest value. Only the rows in view are ever read, so thousands cost nothing."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QMimeData, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from ui.panels.trends.canvas import TAGS_TYPE, tags_as_drag
from ui.panels.trends.picture import reading_text
from ui.panels.trends.state import TrendState
from ui.project_widgets.tags import matches, tag_tip
from ui.widgets.theme import theme
from workbench.signals import TagInfo

_Index = QModelIndex | QPersistentModelIndex
_Role, _Flag, _ROOT = Qt.ItemDataRole, Qt.ItemFlag, QModelIndex()


class _Tags(QAbstractTableModel):
    def __init__(self, state: TrendState) -> None:
        super().__init__(state)
        self._state = state
        self.infos: list[TagInfo] = []
        self.plotted: set[str] = set()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.infos)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else 2

    def flags(self, index: _Index) -> Qt.ItemFlag:
        flags = _Flag.ItemIsEnabled | _Flag.ItemIsSelectable | _Flag.ItemIsDragEnabled
        return flags if index.column() else flags | _Flag.ItemIsUserCheckable

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        info = self.infos[index.row()]
        if role == _Role.ToolTipRole:
            return tag_tip(info)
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

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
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
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(1, self.fontMetrics().horizontalAdvance("0" * 15))
        self.doubleClicked.connect(lambda index: self._tags.toggle([self.names[index.row()]]))

    @property
    def names(self) -> list[str]:
        return [info.name for info in self._tags.infos]

    def chosen(self) -> list[str]:
        return [self._tags.infos[row].name for row in sorted({i.row() for i in self.selectedIndexes()})]

    def show_tags(self, search: str) -> None:
        infos = [info for info in self._state.history.tags() if not search or matches(info, search)]
        if infos != self._tags.infos:
            self._tags.beginResetModel()
            self._tags.infos = infos
            self._tags.endResetModel()
        self._tags.plotted = set(self._state.tags)
        self.viewport().update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space) and self.chosen():
            self._tags.toggle(self.chosen())
        else:
            super().keyPressEvent(event)
