"""Knowing when the window has drawn all that it was asked for."""

from collections.abc import Callable

from PySide6.QtCore import QTimer

from ui.shell.frame import Frame
from ui.widgets.plot import Plot

AFTERWARDS = "afterwards"
"""The key of a job whose result nothing in view is waiting for."""


def is_busy(window: Frame) -> bool:
    """Whether a job runs, or a change has yet to be drawn."""
    return bool(window.jobs.busy or Plot.awaiting_view or (window.context and not window.context.settled))


def when_drawn(window: Frame, then: Callable[[], object]) -> None:
    """Call back once no job but `AFTERWARDS` runs and every plot in view is made."""
    timer, quiet_ticks = QTimer(window, interval=25), 0

    def look() -> None:
        nonlocal quiet_ticks
        running = window.context.jobs.running - {AFTERWARDS} if window.context else set()
        quiet_ticks = 0 if running or window.jobs.busy or Plot.awaiting_view else quiet_ticks + 1
        if quiet_ticks == 2:  # a plot asks for its view only once it is painted
            timer.stop()
            timer.deleteLater()
            then()

    timer.timeout.connect(look)
    timer.start()
