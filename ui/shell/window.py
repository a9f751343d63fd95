"""The main window: the frame with its menus, start page and files."""

from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent

from ui.shell.files import ProjectFiles, recent_projects
from ui.shell.frame import Frame
from ui.shell.menus import Menus
from ui.shell.start_page import StartPage
from ui.widgets.preferences import preferences


class MainWindow(Frame):
    def __init__(self) -> None:
        super().__init__()
        self.files = ProjectFiles(self)
        self.menus = Menus(self, self.files)
        self.start_page = StartPage(self.menus.for_start_page)
        self.set_start_page(self.start_page)
        self.command_wanted.connect(self.files.run_command)
        self.start_page.example_chosen.connect(self.files.open_example)
        self.start_page.recent_chosen.connect(self.files.open)
        self.files.recent_changed.connect(self._list_recent)
        self.setAcceptDrops(True)
        self._list_recent()
        self._restore_geometry()

    def _restore_geometry(self) -> None:
        saved = preferences().value("geometry")
        if isinstance(saved, QByteArray) and self.restoreGeometry(saved):
            return
        room = self.screen().availableGeometry()
        self.resize(min(1500, room.width()), min(900, room.height()))
        if room.width() < 1500 or room.height() < 940:
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _list_recent(self) -> None:
        self.start_page.set_recent(recent_projects())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.open_paths(
            [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.may_stop_sources():
            event.ignore()
            return
        preferences().setValue("geometry", self.saveGeometry())
        self.jobs.stop_all()
        self._release_project()

    def shut_down(self) -> None:
        """Close without asking, as when the system ends the program."""
        self.jobs.stop_all()
        self._release_project()
        self.close()
