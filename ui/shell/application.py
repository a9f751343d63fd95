"""Starting the window."""

import gc
import logging
import platform
import signal
import sys
import time
from pathlib import Path

# Loaded here, on the GUI thread, because it makes Qt objects; panels are imported on workers.
import pyqtgraph  # noqa: F401
from PySide6.QtCore import QObject, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from resources import resource_path
from ui.shell.errors import ErrorHandler
from ui.shell.idle import when_drawn
from ui.shell.window import MainWindow
from ui.widgets.preferences import preferences
from ui.widgets.theme import LIGHT, THEMES, apply_theme
from ui.widgets.turns import in_turn
from workbench import __version__

_log = logging.getLogger(__name__)
_LONG_WALK_S = 0.04


class _GuiThreadCollector(QObject):
    """Collects garbage on the GUI thread only: a widget destroyed by a worker's collection would crash."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._modules = 0
        gc.disable()
        timer = QTimer(self, interval=500)
        timer.timeout.connect(lambda: in_turn(self._collect))
        timer.start()

    def _collect(self) -> None:
        if len(sys.modules) > self._modules + 50:
            # Libraries live as long as the program, and walking their objects would stall the window.
            self._modules = len(sys.modules)
            gc.freeze()
        young, rounds, _ = gc.get_count()
        if young > 1000 and rounds < 3:
            gc.collect(0)
        elif young > 1000:
            began = time.thread_time()
            if gc.collect() < 1000 and time.thread_time() - began > _LONG_WALK_S:
                gc.freeze()  # so much is alive that it is left to its reference counts


def _log_qt_message(kind: QtMsgType, _: object, message: str) -> None:
    if kind is QtMsgType.QtFatalMsg or "platform plugin" in message:
        print(message, file=sys.stderr)  # the window will never show, so the reason must
    _log.warning("Qt: %s", message)


def make_application() -> QApplication:
    if QApplication.instance() is None:
        qInstallMessageHandler(_log_qt_message)
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    application.setApplicationName("Plant Workbench")
    application.setApplicationVersion(__version__)
    application.setWindowIcon(QIcon(str(resource_path("icons", "plant-workbench.png"))))
    apply_theme(THEMES.get(str(preferences().value("theme")), LIGHT))
    if gc.isenabled():
        _GuiThreadCollector(application)
    # Qt calls back into Python hundreds of times a frame, and each call waits this long for a busy worker.
    sys.setswitchinterval(0.0002)
    return application


def run(path: Path | None, example: str | None) -> int:
    application = make_application()
    window = MainWindow()
    ErrorHandler(window).install()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: QTimer.singleShot(0, window.shut_down))
    window.show()
    application.processEvents()
    _log.info("The window is up: version %s on %s", __version__, platform.platform())
    if example:
        window.files.open_example(example)
    elif path:
        window.files.open_paths([path])
    if example or path:
        # So that the log tells how long a start takes on this machine.
        when_drawn(
            window, lambda: _log.info("The project is shown" if window.context else "No project was opened")
        )
    return application.exec()
