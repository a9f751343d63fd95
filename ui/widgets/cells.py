"""Cells of lists, trees and tables in which a name that does not fit is shortened in the middle."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ui.widgets.known_tags import fitted
from workbench.shortening import Shortener

Index = QModelIndex | QPersistentModelIndex


class FittingDelegate(QStyledItemDelegate):
    def __init__(self, view: QAbstractItemView, among: Callable[[], Shortener] | None = None) -> None:
        """`among` is as for `fitted`."""
        super().__init__(view)
        self._among = among

    def family(self, index: Index) -> Callable[[], Shortener] | None:
        return self._among

    def styled(self, option: QStyleOptionViewItem, index: Index) -> QStyleOptionViewItem:
        """The cell as it is drawn."""
        cell = QStyleOptionViewItem(option)
        self.initStyleOption(cell, index)
        style = cell.widget.style()
        area = style.subElementRect(QStyle.SubElement.SE_ItemViewItemText, cell, cell.widget)
        padding = 2 * (style.pixelMetric(QStyle.PixelMetric.PM_FocusFrameHMargin, None, cell.widget) + 1)
        cell.text = fitted(cell.text, cell.font, area.width() - padding, self.family(index))
        return cell

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        text = index.data()
        if isinstance(text, str) and len(text) > 14:
            cell = self.styled(option, index)
            cell.widget.style().drawControl(QStyle.ControlElement.CE_ItemViewItem, cell, painter, cell.widget)
        else:
            super().paint(painter, option, index)
