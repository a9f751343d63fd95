"""A dock: one panel under its title bar."""

import gc
from collections.abc import Callable
from itertools import cycle

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QDockWidget, QGraphicsView, QMenu, QToolButton, QWidget

from ui.shell.context import Context
from ui.shell.features import PanelSpec, load
from ui.shell.panel import Panel
from ui.widgets.layout import as_widget, column, least_height, row, scrolling
from ui.widgets.text import ElidedLabel, heading, label
from ui.widgets.theme import theme
from ui.widgets.turns import in_turn
from workbench.progress import Progress

_DELETION_DELAYS_MS = cycle(range(0, 1500, 60))
_FRAME_PX = 3


def _retire(panel: Panel) -> None:
    """Panels are deleted some time apart, since all at once would hold the window."""
    panel.hide()
    for timer in panel.findChildren(QTimer):
        timer.stop()
    if panel.findChild(QGraphicsView):
        # Plots leave garbage that is slow to free, so it must not pile up.
        panel.destroyed.connect(lambda: in_turn(gc.collect))
    QTimer.singleShot(next(_DELETION_DELAYS_MS), panel, panel.deleteLater)


def _title_button(text: str, tip: str) -> QToolButton:
    made = QToolButton(autoRaise=True)
    made.setText(text)
    made.setToolTip(tip)
    made.setFixedSize(20, 18)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made


class _Holder(QWidget):
    def heightForWidth(self, width: int) -> int:
        shown = (child for child in self.children() if isinstance(child, Panel) and not child.isHidden())
        return max((least_height(panel, width) for panel in shown), default=-1)


class Dock(QDockWidget):
    """Holds one panel, which is made when it first comes into view."""

    help_wanted = Signal(str)
    float_wanted = Signal()

    def __init__(self, spec: PanelSpec) -> None:
        super().__init__()
        self.spec = spec
        self.panel: Panel | None = None
        self.in_front = False
        self._context: Context | None = None
        self._request: dict[str, object] = {}
        self.setObjectName(spec.id)
        self.setWindowTitle(self.tr(spec.title))
        self.arrange_menu = QMenu(self)
        self.setTitleBarWidget(self._title_bar())
        self._waiting = label(self.tr("Loading…"), "muted")
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._content = column(self._waiting)
        holder = _Holder()
        holder.setLayout(self._content)
        self._area = scrolling(holder)
        self.setWidget(self._area)
        self.topLevelChanged.connect(self._floated)
        self.visibilityChanged.connect(self._front_changed)

    def _title_bar(self) -> QWidget:
        self.arrange = _title_button(
            self.tr("Add beside"), self.tr("Show another panel beside or below this")
        )
        self.arrange.setMenu(self.arrange_menu)
        self.arrange.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.arrange.setFixedWidth(self.fontMetrics().horizontalAdvance(self.arrange.text()) + 26)
        manual = _title_button("?", self.tr("Open this panel's page of the manual (F1)"))
        manual.clicked.connect(lambda: self.help_wanted.emit(self.spec.help))
        self.float_button = _title_button("□", self.tr("Float or dock. Drag this bar to move it."))
        self.float_button.clicked.connect(self.float_wanted)
        self.close_button = _title_button("✕", self.tr("Close. View > Panels brings it back."))
        self.close_button.clicked.connect(self.close)
        purpose = ElidedLabel(self.tr(self.spec.purpose), "muted")
        buttons = self.arrange, manual, self.float_button, self.close_button
        bar = row(heading(self.windowTitle()), (purpose, 1), *buttons)
        bar.setContentsMargins(8, _FRAME_PX, 4, 1)
        return as_widget(bar)

    def _floated(self, floating: bool) -> None:
        margin = _FRAME_PX if floating else 0
        self._area.setViewportMargins(margin, 0, margin, margin)
        self.arrange.setVisible(not floating)

    def paintEvent(self, event: QPaintEvent) -> None:
        # The system gives no frame to a floating dock with a title bar of its own.
        if self.isFloating():
            with QPainter(self) as painter:
                painter.fillRect(0, 0, self.width(), self.widget().y(), theme().base)
                painter.setPen(QPen(QColor(theme().muted), 2 * _FRAME_PX - 2))
                painter.drawRect(self.rect())

    def set_context(self, context: Context | None) -> None:
        self._context = context
        self._request = {}
        if self.panel is not None:
            self._content.removeWidget(self.panel)
            _retire(self.panel)
            self.panel = None
            self._waiting.show()
        self._front_changed(self.in_front and self.isVisible())

    def bring_forward(self, request: dict[str, object]) -> None:
        self._request = request
        self.show()
        self.raise_()
        if self.panel is not None and not self.panel.isHidden():
            self._hand_over_request(self.panel)

    @property
    def least_width(self) -> int:
        """Below this the panel scrolls."""
        return self._content.minimumSize().width()

    def take_focus(self) -> None:
        self._area.setFocus()

    def _front_changed(self, in_front: bool) -> None:
        # A dock behind another's tab still counts as visible to Qt, so its panel is hidden by hand.
        self.in_front = in_front
        self._area.viewport().setVisible(in_front)
        # While a workspace is laid out, each of its tabs is in front for a moment.
        QTimer.singleShot(0, self, self._load_if_in_front)

    def _load_if_in_front(self) -> None:
        # Qt also calls a tab visible when it lays out a workspace that is not.
        if self.in_front and self.isVisible() and self.panel is None and (context := self._context):
            key, code = f"load.{self.spec.id}", self.spec.code

            def prepare(_: Progress) -> None:
                load(code)
                context.project.decode_ahead()

            if not context.jobs.is_running(key):
                context.jobs.start(key, "", prepare, lambda _: self._loaded(context))

    def _loaded(self, context: Context) -> None:
        """Each step is a job's result, so that the window can answer between them."""

        def do_in_turn(step: Callable[[], object], *later: Callable[[], object]) -> None:
            step()
            if later:
                context.jobs.start(f"show.{self.spec.id}", "", lambda _: None, lambda _: do_in_turn(*later))

        do_in_turn(self._unplaced_panel, self._hidden_panel, self.make_panel)

    def _unplaced_panel(self) -> Panel:
        if self.panel is None:
            self.panel = load(self.spec.code)(self._context)
            self.panel.hide()
        return self.panel

    def _hidden_panel(self) -> Panel:
        panel = self._unplaced_panel()
        if panel.parent() is None:
            self._content.addWidget(panel)  # which styles every widget in it
        return panel

    def make_panel(self) -> Panel:
        panel = self._hidden_panel()
        self._waiting.hide()
        panel.show()
        self._hand_over_request(panel)
        return panel

    def _hand_over_request(self, panel: Panel) -> None:
        request, self._request = self._request, {}
        if request:
            panel.request(**request)
