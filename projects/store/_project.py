from __future__ import annotations

import logging
import math
import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from projects.store import _file, _schema
from projects.store._keys import DEFAULTS, Document, Entry, Journal, declared_documents
from projects.store._writer import Writer
from workbench.errors import InputError
from workbench.listeners import Listeners
from workbench.progress import Progress, no_progress

_T = TypeVar("_T")
_log = logging.getLogger(__name__)


class Project:
    """An open project file. Safe to use from any thread. Make one with `create` or `open`.

    Every change is a transaction, so there is nothing to save. `put` and `append` return at once and are
    stored in order by the writer thread; `flush` waits for them.
    """

    def __init__(
        self, path: Path, lock: FileLock | None, reason: str, immutable: bool = False, new: bool = False
    ) -> None:
        self.path = path
        self.read_only_reason = reason
        self.changed: Listeners[[str]] = Listeners()
        """Called with the key of each document or journal that changed, on the thread that changed it."""
        self.save_failed: Listeners[[str]] = Listeners()
        self.closing: Listeners[[]] = Listeners()
        """The last chance to write, for whatever buffers."""
        self.refreshed: Listeners[[]] = Listeners()
        """Called by `refresh`, for whatever keeps tables of its own."""
        self._file_lock = lock
        self._immutable = immutable
        self._lock = threading.RLock()
        self._closed = False
        self._readers: list[sqlite3.Connection] = []
        self._values: dict[str, Any] = {}
        self._ahead: dict[str, tuple[Document[Any], str, Any]] = {}
        self._unsaved: dict[str, str] = {}
        self._kept_in: set[str] = set()
        self._writer = None if lock is None else Writer(path, self._catch_up)
        if self._writer:
            self.write(_begin if new else _schema.migrate)
        self._texts, self._journal_marks = self._read_state()

    @staticmethod
    def create(path: str | Path) -> Project:
        """Make a new, empty project. An existing file is never overwritten."""
        path = Path(path).resolve()
        if path.exists():
            raise InputError(f"{path}: a file of that name exists already")
        if not path.parent.is_dir():
            raise InputError(f"{path.parent}: no such folder")
        try:
            return Project._owned(path, new=True)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot create a project here ({error})") from error

    @staticmethod
    def open(path: str | Path, *, read_only: bool = False) -> Project:
        """Open a project. If it cannot be written, the view is read-only and `read_only_reason` says why."""
        path = Path(path).resolve()
        protected = not (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK))
        # SQLite cannot make its side files in a protected folder; with none there, it needs none.
        immutable = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
        version = _file.check(path, immutable=immutable)
        reason = "it was opened for viewing" if read_only else "the file or its folder is write-protected"
        if not (read_only or protected):
            try:
                return Project._owned(path)
            except Timeout:
                reason = "another Plant Workbench has it open"
            except (OSError, sqlite3.Error) as error:
                reason = f"it cannot be written ({error})"
        if version < _schema.FORMAT_VERSION:
            raise InputError(f"{path}: needs upgrading, but {reason}. Open a writable copy once")
        return Project(path, None, reason, immutable)

    @staticmethod
    def _owned(path: Path, new: bool = False) -> Project:
        lock = FileLock(f"{path}.lock", timeout=0, thread_local=False)
        lock.acquire()
        try:
            return Project(path, lock, "", new=new)
        except BaseException:
            _release(lock)
            raise

    @property
    def read_only(self) -> bool:
        return self._writer is None

    def require_writable(self) -> None:
        if self.read_only:
            raise InputError(f"{self.path.name} is read-only: {self.read_only_reason}")

    def get(self, document: Document[_T]) -> _T:
        """The document's value, or its default. The same object is returned until it changes."""
        with self._lock:
            if document.key not in self._values:
                if document.key not in self._texts:
                    former = None if DEFAULTS.key in self._texts else document.former
                    return document.default if former is None else former
                text = self._texts[document.key]
                ahead = self._ahead.pop(document.key, None)
                if ahead is None or ahead[:2] != (document, text):
                    ahead = document, text, document._decode(text, self.path.name)
                self._values[document.key] = ahead[2]
            value: _T = self._values[document.key]
            return value

    def decode_ahead(self) -> None:
        """Do the slow part of each stored document's first `get` now, as a worker can for the window."""
        with self._lock:
            waiting = [
                (key, self._texts[key])
                for key in self._texts.keys() - self._values.keys() - self._ahead.keys()
            ]
        for key, text in waiting:
            if document := declared_documents.get(key):
                with suppress(InputError):  # `get` tells whoever needs a damaged one
                    self._ahead[key] = document, text, document._decode(text, self.path.name)

    def holds(self, key: str) -> bool:
        """Whether a document was ever stored under this key."""
        return key in self._texts

    def put(self, document: Document[_T], value: _T) -> None:
        text = document._encode(value)
        with self._lock:
            self._remember(document.key, value, text)
        self.changed.notify(document.key)

    def update(self, document: Document[_T], change: Callable[[_T], _T]) -> _T:
        """Replace the value by `change(value)`, with no other thread's change lost in between."""
        with self._lock:
            value = change(self.get(document))
            self._remember(document.key, value, document._encode(value))
        self.changed.notify(document.key)
        return value

    def _remember(self, key: str, value: object, text: str) -> None:
        self.require_writable()
        self._values[key] = value
        self._texts[key] = self._unsaved[key] = text
        self.submit(self._save_documents).add_done_callback(self._retry_documents_later)

    def _save_documents(self, connection: sqlite3.Connection) -> None:
        with self._lock:
            pending, self._unsaved = self._unsaved, {}
        connection.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", pending.items())

    def _retry_documents_later(self, saving: Future[None]) -> None:
        # After a full disk, the next save that works brings the file level with memory again.
        if saving.exception():
            with self._lock:
                self._unsaved = dict(self._texts)

    def _catch_up(self) -> None:
        """Try to store what a full disk has held back. That it is still full is no news."""

        def announce(saving: Future[None]) -> None:
            self._retry_documents_later(saving)
            for key in () if saving.exception() else self._kept_in.copy():
                self.changed.notify(key)

        with suppress(InputError, RuntimeError):  # closed meanwhile
            self._open_writer().submit(self._save_documents, False).add_done_callback(announce)

    def reserve_room(self) -> None:
        """Set disk aside for `urgent` entries, until the project is closed. Raises if there is none."""
        self._open_writer().reserve_room()

    def append(
        self,
        journal: Journal[_T],
        time: float,
        value: _T,
        *,
        durable: bool = False,
        keep: bool = False,
        urgent: bool = False,
    ) -> Future[int]:
        """Add an entry. The future gives its id once stored; `durable` also makes it survive a power cut.

        On a full disk the future fails. An entry to `keep` is then stored once there is space, and an
        `urgent` one first tries the room that `reserve_room` set aside.
        """
        row = (journal.key, time, journal._encode(value))

        def insert(connection: sqlite3.Connection) -> int:
            cursor = connection.execute("INSERT INTO entries (journal, time, body) VALUES (?, ?, ?)", row)
            return cursor.lastrowid or 0

        if keep:
            self._kept_in.add(journal.key)
        future = self._open_writer().submit(insert, durable, keep, urgent)
        future.add_done_callback(self._report_failure)
        return self._announced(journal, future)

    def remove(self, journal: Journal[Any], start: float = -math.inf, end: float = math.inf) -> Future[int]:
        """Delete the entries with start <= time <= end. The future gives their number."""
        query = "DELETE FROM entries WHERE journal = ? AND time BETWEEN ? AND ?"
        future = self.submit(lambda c: c.execute(query, (journal.key, start, end)).rowcount)
        return self._announced(journal, future)

    def _announced(self, journal: Journal[Any], future: Future[int]) -> Future[int]:
        future.add_done_callback(lambda _: self.changed.notify(journal.key))
        return future

    def entries(
        self,
        journal: Journal[_T],
        start: float = -math.inf,
        end: float = math.inf,
        *,
        last: int | None = None,
    ) -> list[Entry[_T]]:
        """Stored entries with start <= time <= end, oldest first; only the newest `last` if given."""
        with self.reading() as connection:
            rows = connection.execute(
                "SELECT id, time, body FROM entries WHERE journal = ? AND time BETWEEN ? AND ? "
                "ORDER BY time DESC, id DESC LIMIT ?",
                (journal.key, start, end, -1 if last is None else last),
            ).fetchall()
        return [Entry(id_, time, journal._decode(body, self.path.name)) for id_, time, body in rows[::-1]]

    def count(self, journal: Journal[Any]) -> int:
        with self.reading() as connection:
            query = "SELECT count(*) FROM entries WHERE journal = ?"
            return int(connection.execute(query, (journal.key,)).fetchone()[0])

    def submit(self, work: Callable[[sqlite3.Connection], _T], *, durable: bool = False) -> Future[_T]:
        """Queue `work` as one transaction on the writer thread. Failure goes to `save_failed` too."""
        future = self._open_writer().submit(work, durable)
        future.add_done_callback(self._report_failure)
        return future

    def write(self, work: Callable[[sqlite3.Connection], _T], *, durable: bool = False) -> _T:
        """Run `work` as one transaction and wait for it. If it raises, nothing of it is kept."""
        return self._open_writer().submit(work, durable).result()

    def _open_writer(self) -> Writer:
        self.require_writable()
        if self._closed or self._writer is None:
            raise InputError(f"{self.path.name} has been closed")
        return self._writer

    def _report_failure(self, future: Future[Any]) -> None:
        if error := future.exception():
            _log.error("Saving failed", exc_info=error)
            self.save_failed.notify(str(error))

    def flush(self, timeout_s: float | None = None) -> None:
        """Wait until everything given so far is stored. Raises `TimeoutError` after `timeout_s`."""
        if self._writer:
            saving = self._open_writer().submit(self._save_documents, False)
            saving.add_done_callback(self._retry_documents_later)
            saving.result(timeout_s)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees one consistent state of the file and never waits for the writer."""
        with self._lock:
            if self._closed:
                raise InputError(f"{self.path.name} has been closed")
            connection = self._readers.pop() if self._readers else None
        try:
            connection = connection or _file.connect(self.path, read_only=True, immutable=self._immutable)
            connection.execute("BEGIN")
            yield connection
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.path}: the file is damaged or unreadable ({error})") from error
        finally:
            if connection:
                connection.rollback()
                with self._lock:
                    if self._closed:
                        connection.close()
                    else:
                        self._readers.append(connection)

    def _read_state(self) -> tuple[dict[str, str], dict[str, int]]:
        with self.reading() as connection:
            texts = dict(connection.execute("SELECT key, body FROM documents"))
            marks = dict(connection.execute("SELECT journal, max(id) FROM entries GROUP BY journal"))
        return texts, marks

    def refresh(self) -> None:
        """In a read-only view, pick up what the owning program has stored since."""
        if not self.read_only:
            return
        texts, marks = self._read_state()
        with self._lock:
            keys = [key for key, text in texts.items() if self._texts.get(key) != text]
            for key in keys:
                self._values.pop(key, None)
            keys += [key for key, mark in marks.items() if self._journal_marks.get(key) != mark]
            self._texts, self._journal_marks = texts, marks
        for key in keys:
            self.changed.notify(key)
        self.refreshed.notify()

    def copy_to(self, path: str | Path, progress: Progress = no_progress) -> Path:
        """Save As: write a consistent copy, which replaces any file of that name only once it is whole."""
        target = Path(path).resolve()
        if target == self.path:
            raise InputError(f"{target}: that is this project, and every change is saved already")
        self.flush()
        partial = target.with_name(f"{target.name}.partial")
        lock = FileLock(f"{target}.lock", timeout=0)
        try:
            lock.acquire()
            partial.unlink(missing_ok=True)
            with closing(_file.connect(partial, read_only=False)) as copy, self.reading() as source:
                source.execute("SELECT 1 FROM documents").fetchone()  # pins the state that is copied
                source.backup(copy, pages=2048, progress=lambda _, left, total: progress(1 - left / total))
                copy.execute("PRAGMA journal_mode = DELETE")
            # A log left by a killed program would be replayed into the new file.
            for suffix in ("-wal", "-shm"):
                Path(f"{target}{suffix}").unlink(missing_ok=True)
            partial.replace(target)
        except Timeout as error:
            raise InputError(f"{target}: another Plant Workbench has it open") from error
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{target}: cannot write the copy ({error})") from error
        finally:
            if lock.is_locked:
                partial.unlink(missing_ok=True)
                _release(lock)
        return target

    def close(self) -> None:
        """Finish pending writes and leave a single file."""
        if self._closed:
            return
        try:
            if self._writer:
                self._writer.free_reserve()
            self.closing.notify()
            self.flush()
        finally:
            with self._lock:
                self._closed = True
                while self._readers:
                    self._readers.pop().close()
            if self._writer:
                self._writer.close()
            if self._file_lock:
                _release(self._file_lock)

    def __enter__(self) -> Project:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _begin(connection: sqlite3.Connection) -> None:
    _schema.migrate(connection)
    connection.execute("INSERT INTO documents VALUES (?, ?)", (DEFAULTS.key, DEFAULTS._encode(2)))


def _release(lock: FileLock) -> None:
    # Unlinking first means that a program which locks the name next can only get a fresh file.
    # Windows refuses while the file is open, and filelock removes it there itself.
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    lock.release()
