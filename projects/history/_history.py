"""Changing history. New readings are logged for all tags together, and sorted into chunks later."""

import logging
import math
import sqlite3
import threading
import time as clock
from collections.abc import Callable, Iterable, Mapping, Sequence
from weakref import WeakValueDictionary

import numpy as np

from plant_io.source import Batch
from projects.history import _chunks
from projects.history._queries import Queries
from projects.history._recent import RECORD, Tail, by_tag
from projects.history._retention import RETENTION, expiry
from projects.history._tag import Tag, delete_tag, load_index, load_tags, save_tag
from projects.store import Project
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.signals import Origin, Quality, Series, TagInfo, in_order, joined, recoded

HISTORY_KEY = "history"
"""Announced by `project.changed` when samples or tags have changed; twice a second while recording."""
TAGS_KEY = "history.tags"
"""Announced as well when tags were added, deleted or described anew."""

_SAVE_EVERY_S = 0.5
_RETRY_AFTER_S = 5.0
_MOST_RECENT_SAMPLES = 400_000
_MOST_RECENT_ROWS = 2_000
_TAGS_PER_FOLD = 16

_log = logging.getLogger(__name__)


class History(Queries):
    """Every tag's samples. Safe to use from any thread. Get a project's one with `history_of`."""

    def __init__(self, project: Project) -> None:
        super().__init__(project)
        self.revision = 0
        """Rises with every change, so that a plot can tell cheaply whether to redraw."""
        self._storing = threading.RLock()  # taken before _lock, by whatever changes the file
        self._unsaved = bytearray()
        self._unsaved_tags: dict[int, TagInfo] = {}
        self._deleted: dict[str, TagInfo] = {}
        self._next_id = 1
        self._recent_rows = self._recent_samples = 0
        self._seen: tuple[object, ...] = ()
        self._newest_row = 0
        self._closing = threading.Event()
        self._saver: threading.Thread | None = None
        self._load()
        project.closing.add(self._close)
        project.refreshed.add(self._refresh)

    def declare(self, info: TagInfo) -> None:
        """Add a tag, or describe it anew. A tag that holds made-up samples stays labelled so."""
        tag = self._tags.get(info.name)
        if tag and (tag.declared is info or tag.declared == info):
            return
        self._project.require_writable()
        with self._lock:
            self._declare(info)
            self._start_saver()

    def append(self, batch: Batch) -> None:
        """Record readings. They can be read at once and are in the file within a second."""
        self._project.require_writable()
        with self._lock:
            for name, (time, value, quality) in batch:
                tag = self._tags.get(name) or self._declare(
                    self._deleted.get(name) or TagInfo(name, origin=Origin.LIVE)
                )
                if not math.isfinite(time):
                    raise InputError(f"Tag {name!r}: a reading has no valid time")
                if quality or not math.isfinite(value):
                    value, quality = math.nan, quality or Quality.BAD
                self._unsaved += RECORD.pack(tag.id, time, value, quality)
                tag.tails[-1].add(time, value, quality)
                tag.in_recent = True
            self.revision += 1
            self._start_saver()
        if self._closing.is_set():
            self.flush()

    def flush(self) -> None:
        """Wait until every reading given so far is in the file."""
        self._save()

    def write(self, info: TagInfo, series: Series, *, replace: bool = False) -> None:
        self.write_many([(info, series)], replace=replace)

    def write_many(
        self,
        pairs: Iterable[tuple[TagInfo, Series]],
        progress: Progress = no_progress,
        *,
        replace: bool = False,
        dropping: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        """Store whole series as one transaction. A sample at an existing time replaces it.

        With `replace`, all that those tags held goes first. `pairs` may be a generator, so that only one
        series need be in memory; it may read history, and must not change the project. A state tag
        keeps the codes that it has, so read its labels back from `tag`. `dropping` gives, by tag, the
        times of samples that go to make way.
        """
        self._project.require_writable()
        total = len(pairs) if isinstance(pairs, Sequence) else 0
        written: dict[str, Tag] = {}

        def work(connection: sqlite3.Connection) -> None:
            for done, (info, series) in enumerate(pairs):
                share = _share(progress, done, total, len(series), info.name)
                share(0)
                fresh = replace and info.name not in written
                tag = written[info.name] = self._to_write(info, written.get(info.name), fresh)
                if fresh:
                    _chunks.cut(connection, tag.id)
                for time in (dropping or {}).get(info.name, ()):
                    _chunks.cut(connection, tag.id, time, time)
                save_tag(connection, tag.id, tag.info)
                series = recoded(_checked(info, series), info.states, tag.info.states)
                _chunks.store(connection, tag.id, series, share)
                tag.stored = _chunks.span(connection, tag.id)

        with self._storing:
            self._empty_recent([info.name for info, _ in pairs] if total else list(self._tags))
            try:
                self._project.write(work)
            except BaseException:
                self._withdraw(written.values())
                raise
            with self._lock:
                for name, new in written.items():
                    tag = self._tags[name]
                    tag.info, tag.stored, tag.index, tag.declared = new.info, new.stored, None, None
                self.revision += 1
        self._announce(tags=True)

    def delete(self, *names: str) -> None:
        """Delete tags with all their samples. One that is being recorded starts again."""

        def work(connection: sqlite3.Connection) -> None:
            for tag in doomed:
                delete_tag(connection, tag.id)

        with self._storing:
            self._empty_recent(names)
            doomed = [self._tags[name] for name in dict.fromkeys(names) if name in self._tags]
            self._project.write(work)
            with self._lock:
                for tag in doomed:
                    self._deleted[tag.info.name] = self._tags.pop(tag.info.name).info
                    self._unsaved_tags.pop(tag.id, None)
                self.revision += 1
        self._announce(tags=True)

    def remove(self, names: Iterable[str], start: float = -math.inf, end: float = math.inf) -> None:
        """Delete the samples of these tags with start <= time <= end."""

        def work(connection: sqlite3.Connection) -> None:
            for tag in tags:
                _chunks.cut(connection, tag.id, start, end)

        with self._storing:
            tags = [self._tags[name] for name in names if name in self._tags]
            self._empty_recent([tag.info.name for tag in tags])
            self._project.write(work)
            self._rewritten(tags)
        self._announce(tags=False)

    def _declare(self, info: TagInfo) -> Tag:
        tag = self._tags.get(info.name)
        if tag is None:
            tag = self._add(info)
            self._unsaved_tags[tag.id] = info
        elif (described := tag.described_as(info)) != tag.info or tag.span() is None:
            tag.info = self._unsaved_tags[tag.id] = described
        tag.declared = info
        return tag

    def _add(self, info: TagInfo) -> Tag:
        if not info.name:
            raise InputError("A tag needs a name")
        tag = self._tags[info.name] = Tag(self._next_id, info)
        self._next_id += 1
        return tag

    def _to_write(self, info: TagInfo, begun: Tag | None, fresh: bool) -> Tag:
        """A stand-in for the tag, which takes the changes until the transaction is sure."""
        with self._lock:
            tag = begun or self._tags.get(info.name)
            if tag is None:
                return Tag(self._add(info).id, info, declared=info)
            described = info if fresh else tag.described_as(info)
            return Tag(tag.id, described, declared=begun.declared if begun else None)

    def _withdraw(self, stand_ins: Iterable[Tag]) -> None:
        """Take back the tags that a failed write added, unless a recording has taken them up since."""
        with self._lock:
            for stand_in in stand_ins:
                tag = self._tags[stand_in.info.name]
                if stand_in.declared and not (tag.declared or tag.in_recent):
                    del self._tags[tag.info.name]
                elif stand_in.declared:
                    self._unsaved_tags[tag.id] = tag.info

    def _save(self, fold: Sequence[Tag] = (), drop_rows_to: int = 0) -> None:
        """One transaction: log what is unsaved, move the tails of `fold` into chunks, drop old log rows."""
        with self._storing:
            with self._lock:
                records, tags = bytes(self._unsaved), dict(self._unsaved_tags)
                sealed = {tag: list(tag.tails) for tag in fold if any(tail.times for tail in tag.tails)}
                for tag in sealed:
                    tag.tails = [*tag.tails, Tail()]
            if not (records or tags or sealed or drop_rows_to):
                return
            days = self._project.get(RETENTION).days

            def work(connection: sqlite3.Connection) -> int:
                for id_, info in tags.items():
                    save_tag(connection, id_, info)
                for tag, tails in sealed.items():
                    _fold(connection, tag.id, tails, days)
                row = None
                if records:
                    row = connection.execute("INSERT INTO recent VALUES (NULL, ?)", (records,)).lastrowid
                connection.execute("DELETE FROM recent WHERE id <= ?", (drop_rows_to,))
                return row or self._newest_row

            self._newest_row = self._project.write(work)
            self._recent_rows += bool(records)
            self._recent_samples += len(records) // RECORD.size
            with self._lock:
                del self._unsaved[: len(records)]
                self._unsaved_tags = {i: new for i, new in self._unsaved_tags.items() if tags.get(i) != new}
            self._rewritten(list(sealed))
            with self._lock:
                for tag in sealed:
                    tag.tails = tag.tails[-1:]
        if records or tags:
            self._announce(tags=bool(tags))

    def _rewritten(self, tags: list[Tag]) -> None:
        if not tags:
            return
        with self._project.reading() as connection, self._lock:
            for tag in tags:
                tag.stored = _chunks.span(connection, tag.id)
                if (old := tag.index) is not None:
                    tag.index = load_index(connection, tag.id)
                    self._cache.forget(set(old.ids) - set(tag.index.ids))
            self.revision += 1

    def _fold_all(self) -> None:
        """Move every tail into chunks, a few tags at a time, so that new readings never wait long."""
        with self._storing:
            self._save()
            rows_to, self._recent_rows, self._recent_samples = self._newest_row, 0, 0
            with self._lock:
                names = list(self._tags)
        for start in range(0, len(names), _TAGS_PER_FOLD):
            with self._storing:
                self._save([tag for name in names[start:][:_TAGS_PER_FOLD] if (tag := self._tags.get(name))])
        self._save(drop_rows_to=rows_to)

    def _empty_recent(self, names: Iterable[str]) -> None:
        """Logged samples win over chunks, so they must leave the log before a tag's chunks are changed."""
        if not any(tag.in_recent for name in names if (tag := self._tags.get(name))):
            self._save()
            return
        with self._lock:
            for tag in self._tags.values():
                tag.in_recent = False
        try:
            self._fold_all()
        except BaseException:
            for tag in list(self._tags.values()):
                tag.in_recent = True
            raise

    def _start_saver(self) -> None:
        if self._saver is None and not self._closing.is_set():
            self._saver = threading.Thread(target=self._keep_saving, name="history-saver", daemon=True)
            self._saver.start()

    def _keep_saving(self) -> None:
        pause = _SAVE_EVERY_S
        while not self._closing.wait(pause):
            began = clock.monotonic()
            try:
                self._save()
                if self._recent_samples > _MOST_RECENT_SAMPLES or self._recent_rows > _MOST_RECENT_ROWS:
                    self._fold_all()
                pause = max(0.0, _SAVE_EVERY_S - (clock.monotonic() - began))
            except (InputError, sqlite3.Error) as error:
                _log.exception("Saving history failed")
                self._project.save_failed.notify(str(error))
                pause = _RETRY_AFTER_S

    def _close(self) -> None:
        self._closing.set()
        if self._saver:
            self._saver.join()
        try:
            self._save()
        except (InputError, sqlite3.Error) as error:
            self._project.save_failed.notify(str(error))
            raise

    def _announce(self, tags: bool) -> None:
        if tags:
            self._project.changed.notify(TAGS_KEY)
        self._project.changed.notify(HISTORY_KEY)

    def _load(self) -> None:
        """Read the tags, and the log rows that have not been read yet."""
        with self._project.reading() as connection:
            tags = load_tags(connection)
            oldest = connection.execute("SELECT min(id) FROM recent").fetchone()[0]
            newest_chunk = connection.execute("SELECT max(id) FROM chunks").fetchone()[0]
            seen = (oldest, newest_chunk, [(tag.id, tag.info, tag.stored) for tag in tags])
            start_over = seen[:1] != self._seen[:1]
            query = "SELECT id, samples FROM recent WHERE id > ? ORDER BY id"
            rows = connection.execute(query, (0 if start_over else self._newest_row,)).fetchall()
        if seen == self._seen and not rows:
            return
        by_id = {tag.id: tag for tag in tags}
        records = b"".join(samples for _, samples in rows)
        with self._lock:
            for old in () if start_over else self._tags.values():
                if old.id in by_id and by_id[old.id].info.name == old.info.name:
                    by_id[old.id].tails = old.tails
            for id_, series in by_tag(records):
                self._next_id = max(self._next_id, id_ + 1)
                if id_ in by_id:
                    by_id[id_].tails[-1].extend(series)
                    by_id[id_].in_recent = True
            self._tags = {tag.info.name: tag for tag in tags}
            self._next_id = max(self._next_id, max(by_id, default=0) + 1)
            self._recent_rows, self._recent_samples = len(rows), len(records) // RECORD.size
            self._seen, self._newest_row = seen, rows[-1][0] if rows else self._newest_row
            self.revision += 1

    def _refresh(self) -> None:
        revision, tags = self.revision, self.tags()
        self._load()
        if self.revision != revision:
            self._announce(tags=self.tags() != tags)


def _fold(connection: sqlite3.Connection, tag: int, tails: list[Tail], days: float | None) -> None:
    parts = [part for tail in tails if (part := tail.between(-math.inf, math.inf)) is not None]
    series = in_order(joined(parts))
    _chunks.store(connection, tag, series)
    if days is not None and days > 0:
        _chunks.expire(connection, tag, expiry(connection, tag, days))


def _checked(info: TagInfo, series: Series) -> Series:
    if not np.isfinite(series.time).all():
        raise InputError(f"Tag {info.name!r}: a sample has no valid time")
    sound = series.quality.dtype == np.uint8 and np.array_equal(
        np.isfinite(series.value), series.quality == 0
    )
    return in_order(series if sound else Series.of(series.time, series.value, series.quality))


def _share(progress: Progress, done: int, total: int, samples: int, name: str) -> Callable[[int], None]:
    """Reports one series' part of the work. A generator's length is unknown, so it reports for itself."""
    stored = 0

    def report(more: int) -> None:
        nonlocal stored
        stored += more
        if total:
            progress((done + stored / max(samples, 1)) / total, f"Storing {name}")

    return report


_histories: WeakValueDictionary[int, History] = WeakValueDictionary()
_histories_lock = threading.Lock()


def history_of(project: Project) -> History:
    # The project's listeners keep its history alive, and the history keeps the project's id taken.
    with _histories_lock:
        history = _histories.get(id(project))
        if history is None:
            history = _histories[id(project)] = History(project)
        return history
