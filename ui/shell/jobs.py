"""The one job runner: long work leaves the GUI thread, with progress and cancel."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QEventLoop, QObject, Qt, Signal
from shiboken6 import isValid

from ui.widgets.turns import in_turn
from workbench.errors import InputError
from workbench.progress import Cancelled, Progress

_T = TypeVar("_T")


@dataclass(eq=False)
class Job:
    key: str
    title: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    failed: Callable[[str], object] | None
    ended: Callable[[], object] | None
    fraction: float = 0.0
    text: str = ""
    cancelled: bool = False
    result: Any = None
    error: Exception | None = None

    def report(self, fraction: float, text: str = "", /) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction, self.text = fraction, text or self.text


class Jobs(QObject):
    """Jobs with one key run one at a time, and only the newest one's result is delivered."""

    changed = Signal()
    refused = Signal(str)
    """Bad input in a job that gave no `failed` callback."""
    _finished = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, tuple[Job, threading.Thread]] = {}
        self._next: dict[str, Job] = {}
        self._finished.connect(self._arrived, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        key: str,
        title: str,
        work: Callable[[Progress], _T],
        done: Callable[[_T], object],
        failed: Callable[[str], object] | None = None,
        ended: Callable[[], object] | None = None,
    ) -> None:
        """Run `work(progress)` on a worker thread; it must touch no widget.

        On the GUI thread, `done` gets the result or `failed` the message. `ended` follows in any case,
        cancelling included, unless a newer job took over the key. A job with no title is not shown.
        """
        job = Job(key, title, work, done, failed, ended)
        if key in self._running:
            self._running[key][0].cancelled = True
            self._next[key] = job
        else:
            self._launch(job)
        self.changed.emit()

    def _launch(self, job: Job) -> None:
        thread = threading.Thread(target=self._work, args=(job,), name=f"job {job.key}")
        self._running[job.key] = (job, thread)
        thread.start()

    def _work(self, job: Job) -> None:
        try:
            job.result = job.work(job.report)
        except Exception as error:
            job.error = error
        finally:
            self._finished.emit(job)

    def _arrived(self, job: Job) -> None:
        in_turn(lambda: self._deliver(job) if isValid(self) else None)

    def _deliver(self, job: Job) -> None:
        self._running.pop(job.key)[1].join()
        successor = self._next.pop(job.key, None)
        if successor:
            self._launch(successor)
        try:
            if not job.cancelled:
                if job.error is None:
                    job.done(job.result)
                else:
                    self._fail(job, job.error)
        finally:
            if job.ended and job.key not in self._running:
                job.ended()
            self.changed.emit()

    def _fail(self, job: Job, error: Exception) -> None:
        if isinstance(error, Cancelled):
            return
        if isinstance(error, InputError | OSError):
            (job.failed or self.refused.emit)(describe(error))
            return
        if job.failed:
            job.failed(self.tr("Stopped by an unexpected error."))
        sys.excepthook(type(error), error, error.__traceback__)

    def is_running(self, key: str) -> bool:
        return key in self._running

    @property
    def running(self) -> set[str]:
        return set(self._running)

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def shown(self) -> list[Job]:
        return [job for job, _ in self._running.values() if job.title]

    def cancel(self, key: str) -> None:
        self._next.pop(key, None)
        if key in self._running:
            self._running[key][0].cancelled = True
            self.changed.emit()

    def stop_all(self) -> None:
        """Cancel everything and wait for the workers, while the window keeps painting."""
        while self._running:
            for key in list(self._running):
                self.cancel(key)
            next(iter(self._running.values()))[1].join(0.02)
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
