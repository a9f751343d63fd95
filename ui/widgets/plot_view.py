"""The pyqtgraph view inside a plot: themed, with plain-text labels and a legend that covers no data."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QFontMetrics, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

from ui.widgets import dialogs
from ui.widgets.known_tags import fitted, with_short_names
from ui.widgets.text import as_markup
from ui.widgets.theme import theme, themes
from ui.widgets.time_axis import TimeAxis
from workbench.errors import InputError

_SMALLER = 0.85
_LETTERS_IN_A_LEGEND = 28


class PlotView(pg.PlotWidget):
    """Drag pans, the wheel zooms, and a double click or Home shows everything again."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, axisItems={"bottom": TimeAxis()}, enableMenu=False)
        self.hide()
        self._texts = ("", "", "")
        self._axis_titles: dict[str, tuple[str, float]] = {}
        self._leader: PlotView | None = None
        item = self.getPlotItem()
        # Left to the garbage collector, the unused menus of a project's plots would all go in one long hold.
        self.destroyed.connect(item.ctrlMenu.deleteLater)
        item.showGrid(x=True, y=True, alpha=0.12)
        item.layout.setContentsMargins(4, 6, 10, 2)
        for side in ("left", "bottom"):
            item.getAxis(side).enableAutoSIPrefix(False)
            item.getAxis(side).setStyle(maxTickLevel=1)
        self._legend = pg.LegendItem(colCount=6, frame=False, horSpacing=4, verSpacing=0)
        self._legend.layout.setContentsMargins(0, 0, 0, 0)
        self._legend.mouseDragEvent = lambda event: event.ignore()
        # It would put itself in the corner at each change, until the layout moved it back.
        self._legend.updateSize = lambda: None
        item.layout.addItem(self._legend, 4, 1, Qt.AlignmentFlag.AlignHCenter)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, run in (
            (self.tr("Show everything"), self.show_everything),
            (self.tr("Copy picture"), self._copy_picture),
            (self.tr("Save picture…"), self._save_picture),
        ):
            action = QAction(text, self)
            action.triggered.connect(run)
            self.addAction(action)
        parent.addActions(self.actions())
        parent.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for side in ("left", "bottom"):
            item.getAxis(side).geometryChanged.connect(self._fit_axis_titles)
        themes.changed.connect(self._restyle)
        self._restyle()

    def set_texts(self, texts: tuple[str, str, str]) -> None:
        if texts != self._texts:
            self._texts = texts
            self._restyle()

    def _restyle(self) -> None:
        colours, item = theme(), self.getPlotItem()
        self.setBackground(colours.base)
        for side, text in zip(("bottom", "left"), self._texts, strict=False):
            axis = item.getAxis(side)
            axis.setPen(colours.muted)
            axis.setTextPen(colours.muted)
            axis.label.setToolTip(as_markup(text))
        self._axis_titles.clear()
        self._fit_axis_titles()
        self._fit_title()
        self._legend.setLabelTextColor(colours.text)
        for _, name in self._legend.items:
            name.setText(name.text)

    def _fit_axis_titles(self) -> None:
        """A title that is too long is set smaller, and only then shortened."""
        for side, text in zip(("bottom", "left"), self._texts, strict=False):
            axis, font = self.getPlotItem().getAxis(side), self.font()
            length = axis.geometry().width() if side == "bottom" else axis.geometry().height()
            # It is centred on its axis, and may overhang that by the plot's margin.
            room = max(length + 4, 40)
            if QFontMetrics(font).horizontalAdvance(text) > room:
                font.setPointSizeF(font.pointSizeF() * _SMALLER)
            title = fitted(text, font, room), font.pointSizeF()
            if self._axis_titles.get(side) != title:
                self._axis_titles[side] = title
                axis.label.setFont(font)
                axis.setLabel(as_markup(title[0]), color=theme().text)
                axis.showLabel(bool(text))
                axis.resizeEvent()  # which centres it

    def _fit_title(self) -> None:
        """A long title must not push the axes out of the widget."""
        font = self.font()
        font.setBold(True)
        title = fitted(self._texts[2], font, self.width() - 90)
        size = f"{font.pointSizeF():g}pt"
        self.getPlotItem().setTitle(as_markup(title) or None, color=theme().text, size=size, bold=True)
        self.getPlotItem().titleLabel.setToolTip(as_markup(self._texts[2]))

    def reset(self) -> None:
        self.getPlotItem().clear()
        self._legend.clear()
        self._legend.setMaximumHeight(0)

    def show_everything(self) -> None:
        self.getPlotItem().enableAutoRange()
        if self._leader is not None and self._leader.getPlotItem().items:
            self._leader.show_everything()
            self.setXRange(*self._leader.viewRange()[0], padding=0)

    def follow(self, leader: "PlotView") -> None:
        """Share the x range. pyqtgraph's own link goes by places on the screen, which are not settled yet."""
        self._leader = leader
        theirs, ours = leader.getPlotItem().getViewBox(), self.getPlotItem().getViewBox()
        if leader.getPlotItem().items:
            ours.setXRange(*theirs.viewRange()[0], padding=0)
        theirs.sigXRangeChanged.connect(lambda _, span: ours.setXRange(*span, padding=0))
        ours.sigRangeChangedManually.connect(lambda _: theirs.setXRange(*ours.viewRange()[0], padding=0))

    def add(self, item: Any, name: str = "") -> None:
        self.getPlotItem().addItem(item)
        if name:
            self._legend.addItem(item, as_markup(with_short_names(name, _LETTERS_IN_A_LEGEND)))
            self._legend.items[-1][1].setToolTip(as_markup(name))
            self._wrap_legend()

    def _wrap_legend(self) -> None:
        entries = self._legend.items
        if not entries:
            return
        widths = [name.itemRect().width() + 34 for _, name in entries]
        columns = len(widths)
        while columns > 1 and sum(max(widths[c::columns]) for c in range(columns)) > self.width() - 70:
            columns -= 1
        if columns != self._legend.columnCount:
            self._legend.setColumnCount(columns)
        self._legend.setMaximumSize(
            sum(max(widths[c::columns]) for c in range(columns)), 22 * -(-len(widths) // columns)
        )

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        # pyqtgraph resizes once while it is still being constructed.
        if "_legend" in vars(self):
            self._wrap_legend()
            self._fit_title()
            # Again, as the old title may have kept the plot wider than the widget.
            self.getPlotItem().setGeometry(self.range)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_everything()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view, key = self.getPlotItem().getViewBox(), Qt.Key
        (left, right), (bottom, top) = view.viewRange()
        moves = {key.Key_Left: (-1, 0), key.Key_Right: (1, 0), key.Key_Down: (0, -1), key.Key_Up: (0, 1)}
        zooms = {key.Key_Plus: 0.8, key.Key_Equal: 0.8, key.Key_Minus: 1.25}
        if event.key() == key.Key_Home:
            self.show_everything()
        elif event.key() in moves:
            across, up = moves[key(event.key())]
            view.translateBy(x=across * (right - left) / 10, y=up * (top - bottom) / 10)
        elif event.key() in zooms:
            view.scaleBy((zooms[key(event.key())],) * 2)
        else:
            event.ignore()
        if event.key() in moves or event.key() in zooms:
            view.sigRangeChangedManually.emit([True, True])

    def _copy_picture(self) -> None:
        QApplication.clipboard().setPixmap(self.grab())

    def _save_picture(self) -> None:
        path = dialogs.ask_save_path(self, self.tr("Save picture"), self.tr("Picture (*.png)"), "plot.png")
        if path and not self.grab().save(str(path)):
            raise InputError(f"{path}: cannot write the picture")
