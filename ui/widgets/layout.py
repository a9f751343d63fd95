"""Shorthand for laying out panels alike."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QPushButton,
    QScrollArea,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ui.widgets.text import as_markup, heading, label

_Part = QWidget | QLayout
_Item = _Part | tuple[_Part, int] | None
_Box = TypeVar("_Box", bound=QBoxLayout)


def _fill(box: _Box, items: tuple[_Item, ...], margin: int) -> _Box:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(6)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(part, stretch)
    return box


def row(*items: _Item, margin: int = 0) -> QHBoxLayout:
    """Items are widgets or layouts; `(item, n)` gives one a stretch, and None is empty space."""
    return _fill(QHBoxLayout(), items, margin)


def column(*items: _Item, margin: int = 0) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items, margin)


class WrappingRow(QWidget):
    """Groups of tools in one row or, where that is too narrow, one above the other."""

    def __init__(self, first: QLayout, *others: QLayout) -> None:
        super().__init__()
        self._groups = first, *others
        self._box = row((first, 1), *others)
        self._box.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(self._box)

    def minimumSizeHint(self) -> QSize:
        width = max(group.minimumSize().width() for group in self._groups)
        return QSize(width, self._box.minimumSize().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        fits = (
            sum(group.minimumSize().width() + self._box.spacing() for group in self._groups) <= self.width()
        )
        self._box.setDirection(QBoxLayout.Direction.LeftToRight if fits else QBoxLayout.Direction.TopToBottom)


def as_widget(part: _Part) -> QWidget:
    if isinstance(part, QWidget):
        return part
    widget = QWidget()
    widget.setLayout(part)
    return widget


def least_height(widget: QWidget, width: int) -> int:
    """For `heightForWidth`: beside wrapped text, Qt would scroll once the preferred height is lacking."""
    layout = widget.layout()
    return layout.minimumHeightForWidth(width) if layout else -1


class _Squeezable(QWidget):
    def heightForWidth(self, width: int) -> int:
        return least_height(self, width)


def scrolling(part: _Part) -> QScrollArea:
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidgetResizable(True)
    if isinstance(part, QLayout):
        content = _Squeezable()
        content.setLayout(part)
        part = content
    area.setWidget(part)
    return area


def split(*parts: tuple[_Part, int], vertical: bool = False) -> QSplitter:
    """Parts with their starting sizes in pixels. A narrow part beside a wider one keeps its width."""
    splitter = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    splitter.setChildrenCollapsible(False)
    splitter.setHandleWidth(6)
    sizes = [size for _, size in parts]
    for index, (part, size) in enumerate(parts):
        splitter.addWidget(as_widget(part))
        splitter.setStretchFactor(index, int(vertical or size == max(sizes) or size > 400))
    splitter.setSizes(sizes)
    return splitter


def fit_screen(window: QWidget, width: int, height: int) -> None:
    """Resize, within the screen: a laptop at 200 % has only 960 by 540 to offer."""
    room = window.screen().availableGeometry()
    window.resize(min(width, room.width() - 16), min(height, room.height() - 48))


def button(text: str, tip: str, clicked: Callable[[], object], *, primary: bool = False) -> QPushButton:
    """`primary` marks the one thing that a panel is for."""
    made = QPushButton(text)
    made.setToolTip(as_markup(tip))
    made.setProperty("primary", primary)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


class EmptyState(QStackedWidget):
    """Shows `content`, or while there is nothing to show, what to do next and the buttons that do it."""

    def __init__(self, content: _Part, *buttons: QWidget) -> None:
        super().__init__()
        self._title = heading(scale=1.2)
        self._advice = label(tone="muted", wrap=True)
        self._advice.setMaximumWidth(560)
        for line in (self._title, self._advice):
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        advice = row(None, (self._advice, 8), None)
        self.addWidget(as_widget(column(None, self._title, advice, row(None, *buttons, None), None)))
        self.addWidget(as_widget(content))

    def show_empty(self, title: str, advice: str) -> None:
        self._title.setText(title)
        self._advice.setText(advice)
        self.setCurrentIndex(0)

    def show_content(self) -> None:
        self.setCurrentIndex(1)

    @property
    def empty(self) -> bool:
        return self.currentIndex() == 0
