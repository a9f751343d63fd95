"""Where the panels are: in workspaces, of which one is in view, or floating above them all."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QByteArray, QRect, Qt, Signal
from PySide6.QtWidgets import QApplication, QMenu, QStackedWidget

from ui.shell.context import Context
from ui.shell.dock import Dock
from ui.shell.features import WORKSPACES, all_features
from ui.shell.workspace import Workspace
from ui.widgets.preferences import preferences

_FLOATING = "floating"


class Docking(QStackedWidget):
    entered = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.docks = {spec.id: Dock(spec) for spec in all_features().panels}
        used = {dock.spec.workspace for dock in self.docks.values()}
        self.workspaces: dict[str, Workspace] = {
            name: Workspace(name, self.docks) for name in WORKSPACES if name in used
        }
        self.workspace = next(iter(self.workspaces.values()))
        """The one in view, or last in view."""
        self._is_open = False
        self._float_places: dict[Dock, QByteArray] = {}
        for workspace in self.workspaces.values():
            self.addWidget(workspace)
            workspace.tabifiedDockWidgetActivated.connect(self._focus)
        for dock in self.docks.values():
            dock.float_wanted.connect(partial(self.toggle_floating, dock))
            dock.arrange_menu.aboutToShow.connect(partial(self.fill_arrange_menu, dock.arrange_menu, dock))

    def open(self, context: Context) -> None:
        """Call once the window is up: a dock floated before that would not stay above it."""
        self.workspace.gather()
        self._is_open = True
        for dock in self.docks.values():
            dock.set_context(context)
        saved = {dock: preferences().value(f"{_FLOATING}/{key}") for key, dock in self.docks.items()}
        self._float({dock: place for dock, place in saved.items() if isinstance(place, QByteArray)})
        self._entered()

    def put_away(self) -> None:
        """Call once this is hidden. Floating panels go too, as they would stay up empty with no project."""
        for dock in self.docks.values():
            dock.set_context(None)
        preferences().remove(_FLOATING)
        for dock, place in self._leave().items():
            preferences().setValue(f"{_FLOATING}/{dock.spec.id}", place)
        self._is_open = False

    def show_workspace(self, name: str) -> None:
        if (wanted := self.workspaces[name]) is not self.workspace:
            self.workspace.hide()
            floating = self._leave()
            self.workspace = wanted
            wanted.gather()
            self.setCurrentWidget(wanted)
            self._float(floating)
        self._entered()

    def _entered(self) -> None:
        if all(dock.isHidden() for dock in self.workspace.docks):
            self.workspace.reset_layout()
        self.entered.emit(self.workspace.name)

    def enter_workspace(self, name: str) -> None:
        self.show_workspace(name)
        self._focus(self.workspace.front_dock())

    def _leave(self) -> dict[Dock, QByteArray]:
        """Remember the workspace. Returns what floated above it, and where."""
        floating = {}
        for dock in self.workspace.docks:
            if dock.isFloating():
                if not dock.isHidden():
                    floating[dock] = dock.saveGeometry()
                dock.setFloating(False)
                if dock not in self.workspace.own:
                    self.workspace.removeDockWidget(dock)
        self.workspace.remember()
        return floating

    def _float(self, places: Mapping[Dock, QByteArray]) -> None:
        """Qt drops a dock only into its parent, so floating docks belong to the workspace in view."""
        for dock, place in places.items():
            if dock.parent() is not self.workspace or self.workspace.dockWidgetArea(dock).value == 0:
                self.workspace.take(dock)
            dock.setFloating(True)
            dock.restoreGeometry(place)
            dock.show()

    def toggle_floating(self, dock: Dock) -> None:
        if not dock.isFloating():
            dock.setFloating(True)
            if dock in self._float_places:
                dock.restoreGeometry(self._float_places[dock])
            else:
                dock.setGeometry(self._first_float_place())
            return
        self._float_places[dock] = dock.saveGeometry()
        if dock in self.workspace.own or not self.workspace.docked:
            dock.setFloating(False)
            dock.raise_()
        else:
            self.workspace.put_beside(dock, self.workspace.front_dock(), Qt.Orientation.Horizontal)

    def _first_float_place(self) -> QRect:
        """On a second screen, or else at the bottom right, clear of a panel's verdict and settings."""
        if other := next((screen for screen in QApplication.screens() if screen is not self.screen()), None):
            return other.availableGeometry().adjusted(40, 40, -40, -40)
        place = QRect(0, 0, self.width() * 45 // 100, self.height() * 60 // 100)
        place.moveBottomRight(self.mapToGlobal(self.rect().adjusted(0, 0, -8, -8).bottomRight()))
        return place

    def fill_arrange_menu(self, menu: QMenu, neighbour: Dock | None = None) -> None:
        """With no neighbour, the panel in front."""
        neighbour = neighbour or self.workspace.front_dock()
        menu.clear()
        for submenu in menu.findChildren(QMenu):
            submenu.deleteLater()
        for title, side in (
            (self.tr("To the &right"), Qt.Orientation.Horizontal),
            (self.tr("&Below"), Qt.Orientation.Vertical),
        ):
            submenu = QMenu(title, menu)
            menu.addMenu(submenu)
            for workspace in self.workspaces.values():
                for dock in workspace.own:
                    action = submenu.addAction(dock.windowTitle())
                    action.setEnabled(dock is not neighbour)
                    action.triggered.connect(
                        lambda _=False, dock=dock, side=side: self.workspace.put_beside(dock, neighbour, side)
                    )
                submenu.addSeparator()

    def show_panel(self, panel_id: str, request: dict[str, Any]) -> None:
        """Where it is, if it floats or has been put in this workspace; otherwise in its own."""
        dock = self.docks[panel_id]
        if dock not in self.workspace.docks or dock.isHidden():
            self.show_workspace(dock.spec.workspace)
        dock.bring_forward(request)
        self._focus(dock)

    def _focus(self, dock: Dock) -> None:
        """So that Tab goes on into the panel, unless the focus is in it already or on the panels' tabs."""
        focus = self.window().focusWidget()
        if focus is None or not (dock.isAncestorOf(focus) or focus.parent() is dock.parent()):
            dock.take_focus()

    def front_dock(self) -> Dock | None:
        """The dock that has the focus, or else the one in front."""
        if not self._is_open:
            return None
        focus = QApplication.focusWidget()
        focused = (
            dock for dock in self.workspace.docks if dock.in_front and focus and dock.isAncestorOf(focus)
        )
        return next(focused, self.workspace.front_dock())

    def step_panel(self, step: int) -> None:
        if present := self.front_dock():
            docks = [
                dock for dock in self.workspace.docks if dock in self.workspace.own or not dock.isHidden()
            ]
            self.show_panel(docks[(docks.index(present) + step) % len(docks)].spec.id, {})

    def reset_layout(self) -> None:
        self._float_places.clear()
        for workspace in self.workspaces.values():
            workspace.forget()
        self.workspace.reset_layout()
