"""A workspace: the docks of one job, any others put beside them, and a layout that is remembered."""

from collections.abc import Mapping
from itertools import pairwise

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QMainWindow, QTabWidget

from ui.shell.dock import Dock
from ui.widgets.preferences import preferences

_AREA = Qt.DockWidgetArea.TopDockWidgetArea
_LEAST_SHARE = 0.33
_ELBOW_ROOM = 1.3


class Workspace(QMainWindow):
    """A panel has one dock, so a workspace fetches those that it shares each time that it is entered."""

    def __init__(self, name: str, docks: Mapping[str, Dock]) -> None:
        super().__init__(flags=Qt.WindowType.Widget)
        self.name = name
        self.own = [dock for dock in docks.values() if dock.spec.workspace == name]
        self.setDockNestingEnabled(True)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.setDocumentMode(True)
        self._all = list(docks.values())
        self._guests = [
            docks[key] for key in str(preferences().value(f"guests/{name}", "")).split() if key in docks
        ]
        saved = preferences().value(f"layout/{name}")
        self._state = saved if isinstance(saved, QByteArray) else None
        self._stack_own()

    @property
    def docks(self) -> list[Dock]:
        """Those here now, closed and floating ones included."""
        guests = (dock for dock in self._all if dock not in self.own)
        return [dock for dock in (*self.own, *guests) if dock.parent() is self]

    @property
    def docked(self) -> list[Dock]:
        return [dock for dock in self.docks if not dock.isHidden() and not dock.isFloating()]

    def front_dock(self) -> Dock:
        return next((dock for dock in self.docked if dock.in_front), next(iter(self.docked), self.own[0]))

    def take(self, dock: Dock) -> None:
        """From wherever it is, to the right of all that is here."""
        if isinstance(host := dock.parent(), Workspace):
            host.removeDockWidget(dock)
        self.addDockWidget(_AREA, dock, Qt.Orientation.Horizontal)

    def put_beside(self, dock: Dock, neighbour: Dock, side: Qt.Orientation) -> None:
        self.take(dock)
        dock.setFloating(False)
        if self.tabifiedDockWidgets(neighbour):
            # Qt would make it one more tab of the neighbour's.
            self.addDockWidget(self.dockWidgetArea(neighbour), dock, side)
        else:
            self.splitDockWidget(neighbour, dock, side)
        dock.show()
        neighbour.raise_()
        across = side is Qt.Orientation.Horizontal
        room = neighbour.width() if across else neighbour.height()
        wanted = _ELBOW_ROOM * neighbour.least_width if across else room / 2
        kept = int(min(max(wanted, room * _LEAST_SHARE), room * (1 - _LEAST_SHARE)))
        self.resizeDocks([neighbour, dock], [kept, room - kept], side)

    def gather(self) -> None:
        """Lay the workspace out as it was left."""
        for dock in (*self.own, *self._guests):
            if dock.parent() is not self:
                self.take(dock)
        if self._state is None or not self.restoreState(self._state):
            self.reset_layout()
        for dock in self.docks:
            dock.setFloating(False)
        # Qt's state keeps a place for each dock that was ever here, and would bring it back.
        self._drop_strangers()

    def remember(self) -> None:
        """Call with nothing floating, as that belongs to no workspace."""
        self._guests = [dock for dock in self.docked if dock not in self.own]
        self._drop_strangers()
        self._state = self.saveState()
        preferences().setValue(f"guests/{self.name}", " ".join(dock.spec.id for dock in self._guests))
        preferences().setValue(f"layout/{self.name}", self._state)

    def _drop_strangers(self) -> None:
        for dock in self.docks:
            if dock not in (*self.own, *self._guests):
                self.removeDockWidget(dock)

    def forget(self) -> None:
        self._guests, self._state = [], None
        preferences().remove(f"guests/{self.name}")
        preferences().remove(f"layout/{self.name}")

    def reset_layout(self) -> None:
        for dock in self.docks:
            dock.setFloating(False)
            self.removeDockWidget(dock)
        self._stack_own()

    def _stack_own(self) -> None:
        # They are shown last: side by side, even for a moment, they would widen the window.
        for dock in self.own:
            self.take(dock)
        for first, second in pairwise(self.own):
            self.tabifyDockWidget(first, second)
        for dock in self.own:
            dock.show()
        self.own[0].raise_()
