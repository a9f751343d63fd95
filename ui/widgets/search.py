"""Searching as you type: the field, the rule, and the list that drops from a choice of tags."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QTableView, QWidget

from ui.widgets.cells import FittingDelegate, Index
from ui.widgets.layout import column, row
from ui.widgets.text import as_markup, label
from ui.widgets.theme import theme
from workbench.shortening import Shortener

_Role, _Key, _ROOT = Qt.ItemDataRole, Qt.Key, QModelIndex()
_MOST_ROWS = 14
_MEASURED = 8


def matches(search: str, *texts: str) -> bool:
    """Every word must be in one of the texts, in either case. * and ? are wild cards."""
    text = " ".join(texts).casefold()
    return all(
        fnmatchcase(text, f"*{word.replace('[', '[[]')}*") if "*" in word or "?" in word else word in text
        for word in search.casefold().split()
    )


def _distance(search: str, caption: str, description: str) -> tuple[bool, int]:
    """A name typed in full comes first, then those with most words standing alone or side by side."""
    search, caption = search.strip().casefold(), caption.casefold()
    if not search:
        return False, 0
    text, words = f"{caption} {description.casefold()}", search.split()
    alone = (
        re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text)
        for word in (*words, *map(" ".join, pairwise(words)))
    )
    return search not in (caption, caption.rpartition(" (")[0]), -sum(map(bool, alone))


class SearchField(QLineEdit):
    def __init__(self) -> None:
        super().__init__(clearButtonEnabled=True)
        self.setPlaceholderText(self.tr("Search tags"))
        self.setAccessibleName(self.tr("Search"))
        self.setToolTip(self.tr("Words of the name, unit or description; * stands for anything"))


class _Offers(QAbstractTableModel):
    def __init__(self, parent: QObject, offers: Sequence[tuple[str, str]]) -> None:
        super().__init__(parent)
        self.offers, self.listed = offers, list(range(len(offers)))

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.listed)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else 2

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        offer = self.offers[self.listed[index.row()]]
        if role == _Role.DisplayRole:
            return offer[index.column()]
        if role == _Role.ToolTipRole:
            return as_markup("\n".join(filter(None, offer)))
        return QColor(theme().muted) if role == _Role.ForegroundRole and index.column() else None


class SearchPopup(QFrame):
    """Offers are captions with descriptions. `picked` carries the place of one among them all."""

    picked = Signal(int)

    def __init__(
        self, owner: QWidget, offers: Sequence[tuple[str, str]], current: int, among: Callable[[], Shortener]
    ) -> None:
        super().__init__(owner, Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        # Or the click on the owner that closes this would open it again.
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self._offers = _Offers(self, offers)
        self.search, self.count, self.list = SearchField(), label(tone="muted"), QTableView()
        self.search.setPlaceholderText(self.tr("Type to search"))
        self.list.setModel(self._offers)
        self.list.setItemDelegateForColumn(0, FittingDelegate(self.list, among))
        self.list.setShowGrid(False)
        self.list.setWordWrap(False)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.list.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.verticalHeader().hide()
        self.list.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.list.horizontalHeader().hide()
        self.list.horizontalHeader().setStretchLastSection(True)
        self.setLayout(column(row((self.search, 1), self.count), (self.list, 1), margin=4))
        self.search.installEventFilter(self)
        self.search.textChanged.connect(self._filter)
        self.list.clicked.connect(self._pick)
        self._place(owner)
        self.show()
        self.list.selectRow(max(current, 0))
        self.list.scrollTo(self.list.currentIndex(), QTableView.ScrollHint.PositionAtCenter)
        self.search.setFocus()

    @property
    def captions(self) -> list[str]:
        """Those that match the search."""
        return [self._offers.offers[place][0] for place in self._offers.listed]

    def _widest(self, part: int) -> int:
        texts = sorted((offer[part] for offer in self._offers.offers), key=len)[-_MEASURED:]
        return max((self.fontMetrics().horizontalAdvance(text) + 16 for text in texts if text), default=0)

    def _place(self, owner: QWidget) -> None:
        """Under the owner or, with no room there, above it."""
        screen, scroll_bar = owner.screen().availableGeometry(), 30
        notes = min(self._widest(1), screen.width() // 4)
        names = min(self._widest(0), 620, screen.width() - notes - scroll_bar)
        self.list.setColumnWidth(0, names)
        self.list.setColumnHidden(1, not notes)
        rows = max(3, min(len(self._offers.offers), _MOST_ROWS))
        height = rows * self.list.verticalHeader().defaultSectionSize() + self.search.sizeHint().height() + 22
        self.resize(max(names + notes + scroll_bar, owner.width(), 240), height)
        corner = owner.mapToGlobal(owner.rect().bottomLeft())
        top = corner.y() if corner.y() + height <= screen.bottom() else corner.y() - owner.height() - height
        self.move(max(screen.left(), min(corner.x(), screen.right() - self.width())), max(screen.top(), top))

    def _filter(self, search: str) -> None:
        model = self._offers
        model.beginResetModel()
        found = (place for place, offer in enumerate(model.offers) if matches(search, *offer))
        model.listed = sorted(found, key=lambda place: _distance(search, *model.offers[place]))
        model.endResetModel()
        share = self.tr("{:,} of {:,}").format(len(model.listed), len(model.offers))
        self.count.setText((share if model.listed else self.tr("Nothing matches")) if search else "")
        self.list.selectRow(0)

    def _pick(self, index: Index) -> None:
        if index.isValid():
            self.close()
            self.picked.emit(self._offers.listed[index.row()])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return False
        if event.key() in (_Key.Key_Up, _Key.Key_Down, _Key.Key_PageUp, _Key.Key_PageDown):
            QApplication.sendEvent(self.list, event)
        elif event.key() in (_Key.Key_Return, _Key.Key_Enter):
            self._pick(self.list.currentIndex())
        elif event.key() in (_Key.Key_Escape, _Key.Key_Tab, _Key.Key_Backtab):
            self.close()
        else:
            return False
        return True
