"""Turns an error that nothing caught into a message, a log entry and an event."""

import logging
import sys
import threading
from contextlib import suppress
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal

from projects.events import Severity, record_event
from ui.shell.jobs import describe
from ui.shell.window import MainWindow
from ui.startup.logfile import log_path
from workbench.errors import InputError

_log = logging.getLogger(__name__)


class ErrorHandler(QObject):
    _caught = Signal(object)

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._last = ""
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def install(self) -> None:
        sys.excepthook = self.handle
        threading.excepthook = lambda hook: self.handle(hook.exc_type, hook.exc_value, hook.exc_traceback)

    def handle(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._caught.emit((error or kind()).with_traceback(trace))

    def _show(self, error: BaseException) -> None:
        window = self._window
        if isinstance(error, InputError | OSError):
            _log.warning("%s", error)
            window.notify(describe(error), "alarm")
            return
        text = f"{type(error).__name__}: {error}"
        # A fault in a timer or a repaint comes many times a second.
        if text == self._last and window.notice.isVisible():
            return
        self._last = text
        _log.error("Unexpected error", exc_info=error)
        window.notify(
            self.tr("That step failed with an unexpected error. What you did before it is saved."),
            "alarm",
            self.tr("{}. Details are in {}").format(text[:300], log_path()),
        )
        if window.context:
            with suppress(InputError):
                record_event(window.context.project, Severity.ERROR, "Program", text)
