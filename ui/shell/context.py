"""What panels share while a project is open."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack
from PySide6.QtWidgets import QWidget

from projects.history import TAGS_KEY, History
from projects.runner import Runner
from projects.settings import SETTINGS
from projects.store import Document, Project
from ui.shell.jobs import Jobs
from ui.widgets.known_tags import known_tags
from ui.widgets.text import Tone, as_caption
from workbench.signals import TagInfo

_T = TypeVar("_T")

SOURCES_KEY = "runner.sources"
"""Watch it to learn that a source was added or removed, or that its link changed."""

_QUIET_MS = 100
_MERGE_S = 1.0


class _Edit(QUndoCommand):
    def __init__(self, project: Project, document: Document[Any], value: Any, text: str, merge: bool) -> None:
        super().__init__(as_caption(text))
        self._project, self.document, self._merge = project, document, merge
        self.old, self.new = project.get(document), value
        self._made = time.monotonic()

    def redo(self) -> None:
        self._put(self.new)

    def undo(self) -> None:
        self._put(self.old)

    def _put(self, value: Any) -> None:
        if self._project.get(self.document) is not value:
            self._project.put(self.document, value)

    def id(self) -> int:
        return 1 if self._merge else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other.document is not self.document:
            return False
        if other.text() != self.text() or other._made - self._made > _MERGE_S:
            return False
        self.new, self._made = other.new, other._made
        return True


class _UndoStack(QUndoStack):
    """Undo and Redo are refused whenever the same edit would be."""

    def __init__(self, context: "Context") -> None:
        super().__init__(context, undoLimit=200)
        self._allows = context.allows

    def undo(self) -> None:
        if all(self._allows(edit.document, edit.old) for edit in self._edits(self.index() - 1)):
            super().undo()

    def redo(self) -> None:
        if all(self._allows(edit.document, edit.new) for edit in self._edits(self.index())):
            super().redo()

    def _edits(self, index: int) -> list[_Edit]:
        if not 0 <= index < self.count():
            return []
        command = self.command(index)
        parts = [command, *map(command.child, range(command.childCount()))]
        return [part for part in parts if isinstance(part, _Edit)]


def _share_tags(project: Project, history: History) -> list[Callable[[], object]]:
    """Let every widget know the project's tags, points and lab qualities. Returns what ends that."""
    # These are loaded with a project's services, but are not needed to show the window.
    from projects.lab import LAB
    from projects.live import DEVICES

    def infos() -> Iterator[TagInfo]:
        yield from (TagInfo(quality.name, quality.unit) for quality in project.get(LAB))
        for device in project.get(DEVICES):
            yield from (TagInfo(point.name, point.unit, point.description) for point in device.points)
        yield from history.tags()

    def changed(key: str) -> None:
        if key in (TAGS_KEY, DEVICES.key, LAB.key):
            known_tags.outdate()

    return [known_tags.follow(infos), project.changed.add(changed)]


class Context(QObject):
    changed = Signal(object)
    """A set of keys that changed. On the GUI thread, and at most ten times a second."""
    panel_wanted = Signal(str, object)
    command_wanted = Signal(str)
    manual_wanted = Signal(str)
    noticed = Signal(str, str)
    revised = Signal(str, str)
    """A notice, and what it is to say instead if it is still showing. An empty text takes it down."""
    _woken = Signal()

    def __init__(self, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.runner = runner
        self.project = runner.project
        self.history = runner.history
        self.jobs = Jobs(self)
        self.undo_stack = _UndoStack(self)
        self._pending: set[str] = set()
        self._lock = threading.Lock()
        self._quiet = QTimer(self, singleShot=True, interval=_QUIET_MS)
        self._quiet.timeout.connect(self._announce)
        self._woken.connect(self._announce_unless_quiet, Qt.ConnectionType.QueuedConnection)
        self.jobs.refused.connect(lambda message: self.notify(message, "alarm"))
        self._unsubscribe: list[Callable[[], object]] = [
            *_share_tags(self.project, self.history),
            self.project.changed.add(self.touch),
            self.project.save_failed.add(lambda message: self.notify(message, "alarm")),
            runner.sources_changed.add(lambda: self.touch(SOURCES_KEY)),
        ]
        self._follow = QTimer(self, interval=2000)
        self._follow.timeout.connect(self._refresh_view)
        if self.project.read_only:
            self._follow.start()

    @property
    def time_zone(self) -> str:
        return self.project.get(SETTINGS).time_zone

    @property
    def settled(self) -> bool:
        """No job runs and every change has been announced."""
        return not (self._pending or self.jobs.busy)

    def edit(self, document: Document[_T], value: _T, text: str, *, merge: bool = False) -> bool:
        """Change a document so that Undo takes it back. False, with a notice, if that is not allowed now.

        `text` completes "Undo ...". With `merge`, quick repeats (a slider's) become one step.
        """
        if not (self.may_write() and self.allows(document, value)):
            self.touch(document.key)  # so that the widget goes back to the stored value
            return False
        command = _Edit(self.project, document, value, text, merge)
        self.project.put(document, value)
        self.undo_stack.push(command)
        return True

    def allows(self, document: Document[_T], value: _T) -> bool:
        """Whether the running services can bear this change. Tells the engineer why, if not."""
        for service in self.runner.services:
            if objection := service.objection(document.key, value):
                self.notify(objection)
                return False
        return True

    def may_write(self) -> bool:
        """Ask before work whose result must be stored. Tells the engineer why, if not."""
        if self.project.read_only:
            reason = self.project.read_only_reason
            self.notify(self.tr("Read-only: {}. File > Save As makes a copy to work on.").format(reason))
        return not self.project.read_only

    def notify(self, message: str, tone: Tone = "warning") -> None:
        """From any thread. A "plain" message fades from the status bar; others stay above the panels."""
        self.noticed.emit(message, tone)

    def show_panel(self, panel_id: str, **request: Any) -> None:
        """Bring a panel to the front. Keyword arguments go to its `request` method."""
        self.panel_wanted.emit(panel_id, request)

    def run_command(self, command_id: str) -> None:
        self.command_wanted.emit(command_id)

    def show_manual(self, page: str) -> None:
        self.manual_wanted.emit(page)

    def touch(self, key: str) -> None:
        """From any thread: tell whoever watches `key`. It need not be a key of the project file."""
        with self._lock:
            first = not self._pending
            self._pending.add(key)
        if first:
            self._woken.emit()

    def _announce_unless_quiet(self) -> None:
        if not self._quiet.isActive():
            self._announce()

    def _announce(self) -> None:
        with self._lock:
            keys, self._pending = self._pending, set()
        if keys:
            self._quiet.start()
            self.changed.emit(keys)

    def _refresh_view(self) -> None:
        if not self.jobs.is_running("refresh"):
            self.jobs.start("refresh", "", lambda _: self.project.refresh(), lambda _: None)

    def detach(self) -> None:
        """Stop jobs and notifications. The runner and the project can then be closed on any thread."""
        self._follow.stop()
        for unsubscribe in self._unsubscribe:
            unsubscribe()
        self.blockSignals(True)
        self.jobs.stop_all()
        self.undo_stack.clear()
