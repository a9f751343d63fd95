"""Slow pieces of the GUI thread's work take turns, so that clicks are answered between them."""

import time
from collections import deque
from collections.abc import Callable
from functools import cache

from PySide6.QtCore import QCoreApplication, Qt, QTimer

_BREATH_MS = 3
_LATE_S = 0.02
_MOST_DELAYS = 2


class _Turns:
    def __init__(self) -> None:
        self._waiting: deque[Callable[[], object]] = deque()
        self._since, self._delays = 0.0, 0
        self._timer = QTimer(
            QCoreApplication.instance(),
            singleShot=True,
            interval=_BREATH_MS,
            timerType=Qt.TimerType.PreciseTimer,
        )
        self._timer.timeout.connect(self._next)

    def add(self, work: Callable[[], object]) -> None:
        self._waiting.append(work)
        if not self._timer.isActive():
            self._breathe()

    def _breathe(self) -> None:
        if self._waiting:
            self._since = time.perf_counter()
            self._timer.start()

    def _next(self) -> None:
        # A late timer means that something else, such as painting, has just held the thread.
        if time.perf_counter() - self._since > _LATE_S and self._delays < _MOST_DELAYS:
            self._delays += 1
            self._breathe()
            return
        work, self._delays = self._waiting.popleft(), 0
        self._breathe()  # for work that runs the event loop itself
        try:
            work()
        finally:
            self._breathe()


@cache
def _turns() -> _Turns:
    return _Turns()


def in_turn(work: Callable[[], object]) -> None:
    """From the GUI thread: do this soon, after all that was asked for earlier."""
    _turns().add(work)
