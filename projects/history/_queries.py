"""Reading history: chunks through a cache of fixed size, with the recent samples laid over them."""

import math
import sqlite3
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from projects.history import _chunks
from projects.history._cache import ChunkCache
from projects.history._tag import Index, Tag, load_index
from projects.store import Project
from workbench.signals import Reading, Series, TagInfo, in_order, joined, pick

_T = TypeVar("_T")
_CHUNKS_PER_READ = 64


class _Replaced(Exception):
    """A listed chunk was rewritten before it could be read."""


class _TooMuch(Exception):
    """More chunks would have to be read than the caller can wait for."""


class Queries:
    """The reading half of `History`. An unknown tag reads as one with no samples."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._lock = threading.RLock()
        self._tags: dict[str, Tag] = {}
        self._cache = ChunkCache()

    def tags(self) -> list[TagInfo]:
        """In the order in which they were added."""
        with self._lock:
            return [tag.info for tag in self._tags.values()]

    def tag(self, name: str) -> TagInfo | None:
        tag = self._tags.get(name)
        return tag.info if tag else None

    def span(self, name: str | None = None) -> tuple[float, float] | None:
        """The times of the first and last sample of a tag, or of all tags."""
        with self._lock:
            if name is not None:
                return self._tags[name].span() if name in self._tags else None
            spans = [span for tag in self._tags.values() if (span := tag.span())]
        return (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None

    def read(self, name: str, start: float | None = None, end: float | None = None) -> Series:
        """The samples with start <= time <= end, in arrays of the caller's own."""
        return self._read(name, -math.inf if start is None else start, math.inf if end is None else end, 0)

    def overview(self, name: str, start: float, end: float, resolution: float) -> Series:
        """Some of the samples, enough to draw them all when `resolution` seconds cannot be told apart.

        The extremes are always among them. Their number depends on (end - start) / resolution, and not on
        the length of the history.
        """
        return self._read(name, start, end, resolution)

    def quick_overview(
        self, name: str, start: float, end: float, resolution: float, most_read: float
    ) -> Series | None:
        """As `overview`, but None if more than `most_read` chunks would have to come from the file."""
        try:
            return self._read(name, start, end, resolution, most_read)
        except _TooMuch:
            return None

    def pieces(self, name: str, start: float | None = None, end: float | None = None) -> Iterator[Series]:
        """What `read` gives, a part at a time, for work on more than fits in memory."""
        start, end = -math.inf if start is None else start, math.inf if end is None else end
        while start <= end:
            stop = min(self.time_after(name, start, 8 * _chunks.CHUNK_SAMPLES), end)
            if len(piece := self.read(name, start, stop)):
                yield piece
            if stop == math.inf:
                return
            start = math.nextafter(stop, math.inf)

    def time_after(self, name: str, start: float, samples: int) -> float:
        """Roughly where `samples` more samples end; infinity if there are not that many."""

        def look(_: Tag, index: Index) -> float:
            left = samples
            for place in range(bisect_left(index.lasts, start), len(index.ids)):
                left -= index.counts[place]
                if left <= 0:
                    return index.lasts[place]
            return math.inf

        return self._consult(name, look, math.inf)

    def last(self, name: str, at: float | None = None) -> Reading | None:
        """The newest sample, good or bad, with time <= `at`."""
        time = math.inf if at is None else at
        with self._lock:
            tag = self._tags.get(name)
            if tag is None:
                return None
            found = None
            for tail in tag.tails:
                if (reading := tail.last(time)) and (found is None or reading.time >= found.time):
                    found = reading
            if tag.stored is None or (found and found.time >= tag.stored[1]):
                return found

        def look(_: Tag, index: Index) -> Reading | None:
            place = bisect_right(index.firsts, time) - 1
            if place < 0:
                return found
            series = self._chunk(index.ids[place], "samples")
            stored = series.reading(int(series.time.searchsorted(time, "right")) - 1)
            return found if found and found.time >= stored.time else stored

        return self._consult(name, look, None)

    def following(self, name: str, after: float) -> Reading | None:
        """The oldest sample with time > `after`."""
        start = math.nextafter(after, math.inf)

        def look(tag: Tag, index: Index) -> float:
            with self._lock:
                ahead = [t.times[at] for t in tag.tails if (at := bisect_left(t.times, start)) < len(t.times)]
            if (place := bisect_left(index.lasts, start)) < len(index.ids):
                times = self._chunk(index.ids[place], "samples").time
                ahead.append(float(times[times.searchsorted(start)]))
            return min(ahead, default=math.inf)

        time = self._consult(name, look, math.inf)
        return None if time == math.inf else self.last(name, time)

    def count(self, name: str, start: float | None = None, end: float | None = None) -> tuple[int, int]:
        """How many samples there are with start <= time <= end, and how many of those are bad."""
        low, high = -math.inf if start is None else start, math.inf if end is None else end

        def look(tag: Tag, index: Index) -> tuple[int, int]:
            with self._lock:
                recent = min((tail.times[0] for tail in tag.tails if tail.times), default=math.inf)
            first = bisect_left(index.firsts, low)
            stop = min(bisect_right(index.lasts, high), bisect_left(index.lasts, recent))
            ends = [(low, high)]
            if first < stop:
                before = math.nextafter(index.firsts[first], -math.inf)
                ends = [(low, before), (math.nextafter(index.lasts[stop - 1], math.inf), high)]
            total, bad = sum(index.counts[first:stop]), sum(index.bad[first:stop])
            for piece in (piece for span in ends for piece in self.pieces(name, *span)):
                total, bad = total + len(piece), bad + int(np.count_nonzero(piece.quality))
            return total, bad

        return self._consult(name, look, (0, 0))

    def _read(
        self, name: str, start: float, end: float, resolution: float, most_read: float = math.inf
    ) -> Series:
        # The tails are copied first: what leaves them afterwards is in the chunks by then.
        with self._lock:
            tails = self._tags[name].tails if name in self._tags else []
            recent = [part for tail in tails if (part := tail.between(start, end)) is not None]
        stored: list[Series] = self._consult(
            name, lambda _, index: self._stored(index, start, end, resolution, most_read), []
        )
        if not stored and len(recent) == 1:
            return recent[0]
        series = joined(stored + recent)
        return in_order(series) if recent else series

    def _stored(
        self, index: Index, start: float, end: float, resolution: float, most_read: float
    ) -> list[Series]:
        keys = []
        for place in range(bisect_left(index.lasts, start), bisect_right(index.firsts, end)):
            first, last = index.firsts[place], index.lasts[place]
            reach = resolution * index.counts[place]
            if first < start or last > end:
                detail = "samples"
            elif last - first < resolution:
                detail = "extremes"
            elif (last - first) * _chunks.SKETCH_SAMPLES < reach:
                detail = "sketch"
            else:
                detail = "outline" if (last - first) * _chunks.BLOCK_SAMPLES < reach else "samples"
            keys.append((index.ids[place], detail))
        parts = self._fetch(keys, most_read)
        for edge in {0, len(parts) - 1} if parts else ():
            times = parts[edge].time
            parts[edge] = pick(
                parts[edge], slice(times.searchsorted(start), times.searchsorted(end, "right"))
            )
        return parts

    def _consult(self, name: str, look: Callable[[Tag, Index], _T], unknown: _T) -> _T:
        while True:
            with self._lock:
                tag = self._tags.get(name)
                if tag is None:
                    return unknown
                index = tag.index
            if index is None:
                with self._project.reading() as connection, self._lock:
                    index = tag.index = load_index(connection, tag.id)
            try:
                return look(tag, index)
            except _Replaced:
                tag.index = None

    def _chunk(self, chunk: int, detail: str) -> Series:
        with self._lock:
            series = self._cache.get(chunk, detail)
        return self._fetch([(chunk, detail)])[0] if series is None else series

    def _fetch(self, keys: list[tuple[int, str]], most_read: float = math.inf) -> list[Series]:
        with self._lock:
            found = {key: series for key in keys if (series := self._cache.get(*key)) is not None}
        missing = [key for key in keys if key not in found]
        if len(missing) > most_read:
            raise _TooMuch
        # A transaction for each would cost more than the reading, and one for all would delay checkpoints.
        for at in range(0, len(missing), _CHUNKS_PER_READ):
            with self._project.reading() as connection:
                found |= {
                    key: self._from_file(connection, *key) for key in missing[at : at + _CHUNKS_PER_READ]
                }
        return [found[key] for key in keys]

    def _from_file(self, connection: sqlite3.Connection, chunk: int, detail: str) -> Series:
        if detail == "sketch":
            series = _chunks.sketch(self._from_file(connection, chunk, "outline"))
        elif (loaded := _chunks.load(connection, chunk, detail)) is not None:
            series = loaded
        else:
            raise _Replaced
        with self._lock:
            self._cache.keep(chunk, detail, series)
        return series
