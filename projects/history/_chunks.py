"""The `chunks` table: runs of one tag's samples that never overlap and are never changed in place."""

import math
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from workbench.signals import Series, in_order, joined, outline, pick

CHUNK_SAMPLES = 16_384
BLOCK_SAMPLES = 128
SKETCH_SAMPLES = 2048
"""The most that a block of a sketch stands for. A sketch is an outline of the outline, and is not stored."""
DETAILS = ("samples", "outline", "sketch", "extremes")
_CHUNKS_AT_ONCE = 16

_SAMPLE_COLUMNS = "first, count, step, times, qualities, readings"


def _pack(series: Series) -> bytes:
    parts = (series.time.astype("<f8"), series.value.astype("<f8"), series.quality)
    return b"".join(part.tobytes() for part in parts)


def _unpack(blob: bytes) -> Series:
    count = len(blob) // 17
    return Series(
        np.frombuffer(blob, "<f8", count),
        np.frombuffer(blob, "<f8", count, 8 * count),
        np.frombuffer(blob, np.uint8, count, 16 * count),
    )


def _row(tag: int, series: Series) -> tuple[Any, ...]:
    count, first, last = len(series), float(series.time[0]), float(series.time[-1])
    step = (last - first) / max(count - 1, 1)
    regular = np.array_equal(first + np.arange(count) * step, series.time)
    bad = int(np.count_nonzero(series.quality))
    fine = outline(series, BLOCK_SAMPLES)
    return (
        *(tag, first, last, count, bad, _pack(outline(fine, len(fine))), _pack(fine)),
        step if regular else None,
        None if regular else series.time.astype("<f8", copy=False).tobytes(),
        series.quality.tobytes() if bad else None,
        np.ascontiguousarray(series.value, "<f8").data,
    )


def _samples(
    first: float, count: int, step: float, times: bytes | None, qualities: bytes | None, readings: bytes
) -> Series:
    if len(readings) != 8 * count:
        raise ValueError("a chunk has the wrong length")
    return Series(
        first + np.arange(count, dtype=np.float64) * step
        if times is None
        else np.frombuffer(times, "<f8", count),
        np.frombuffer(readings, "<f8"),
        np.zeros(count, np.uint8) if qualities is None else np.frombuffer(qualities, np.uint8, count),
    )


def load(connection: sqlite3.Connection, chunk: int, detail: str = "samples") -> Series | None:
    """A chunk's "samples", "outline" or "extremes". None if it has been replaced since it was listed."""
    columns = _SAMPLE_COLUMNS if detail == "samples" else detail
    row = connection.execute(f"SELECT {columns} FROM chunks WHERE id = ?", (chunk,)).fetchone()
    if row is None:
        return None
    try:
        return _samples(*row) if detail == "samples" else _unpack(*row)
    except (TypeError, ValueError) as error:
        raise sqlite3.DatabaseError(f"history chunk {chunk}: {error}") from error


def sketch(fine: Series) -> Series:
    """Of an outline, which has at least two points for each block."""
    return outline(fine, 2 * SKETCH_SAMPLES // BLOCK_SAMPLES)


def _take(connection: sqlite3.Connection, chunk: int) -> Series:
    series = load(connection, chunk)
    assert series is not None
    connection.execute("DELETE FROM chunks WHERE id = ?", (chunk,))
    return series


def _insert(connection: sqlite3.Connection, tag: int, series: Series) -> None:
    query = "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
    parts = [pick(series, slice(at, at + CHUNK_SAMPLES)) for at in range(0, len(series), CHUNK_SAMPLES)]
    if len(parts) < 3:
        connection.executemany(query, (_row(tag, part) for part in parts))
        return
    # SQLite releases the GIL, so the next rows are made while it writes.
    with ThreadPoolExecutor(1, thread_name_prefix="history-rows") as helper:
        connection.executemany(query, helper.map(partial(_row, tag), parts))


def _touching(connection: sqlite3.Connection, tag: int, start: float, end: float) -> list[Any]:
    query = """SELECT id, first, last FROM chunks WHERE tag = ?1 AND last >= ?2 AND first BETWEEN
        coalesce((SELECT max(first) FROM chunks WHERE tag = ?1 AND first <= ?2), ?2) AND ?3 ORDER BY first"""
    return connection.execute(query, (tag, start, end)).fetchall()


def store(
    connection: sqlite3.Connection, tag: int, series: Series, stored: Callable[[int], None] = lambda _: None
) -> None:
    """Merge samples in, a chunk at a time among others; `stored` is told how many each step took."""
    start = 0
    while start < len(series):
        part = pick(series, slice(start, start + _CHUNKS_AT_ONCE * CHUNK_SAMPLES))
        if _touching(connection, tag, part.time[0], part.time[-1]):
            part = pick(part, slice(CHUNK_SAMPLES))
        count = len(part)
        start += count
        for chunk, first, last in _touching(connection, tag, part.time[0], part.time[-1]):
            # A chunk that no new sample falls in stays as it is, so sparse samples never load a long span.
            before = pick(part, slice(int(np.searchsorted(part.time, first))))
            inside = part.between(first, last)
            _insert(connection, tag, before)
            if len(inside):
                _insert(connection, tag, in_order(joined([_take(connection, chunk), inside])))
            part = pick(part, slice(len(before) + len(inside), None))
        if len(part):
            _insert(connection, tag, _with_small_predecessors(connection, tag, part))
        stored(count)


def _with_small_predecessors(connection: sqlite3.Connection, tag: int, series: Series) -> Series:
    """Chunks double in size as a recording grows, so each sample is rewritten only a few times."""
    query = "SELECT id, count FROM chunks WHERE tag = ? AND first < ? ORDER BY first DESC LIMIT 1"
    while row := connection.execute(query, (tag, series.time[0])).fetchone():
        if row[1] > 1.5 * len(series) or row[1] + len(series) > CHUNK_SAMPLES:
            break
        series = joined([_take(connection, row[0]), series])
    return series


def cut(connection: sqlite3.Connection, tag: int, start: float = -math.inf, end: float = math.inf) -> None:
    """Delete the samples with start <= time <= end."""
    for chunk, first, last in _touching(connection, tag, start, end):
        if start <= first and last <= end:
            connection.execute("DELETE FROM chunks WHERE id = ?", (chunk,))
        else:
            series = _take(connection, chunk)
            _insert(connection, tag, pick(series, (series.time < start) | (series.time > end)))


def expire(connection: sqlite3.Connection, tag: int, before: float) -> None:
    """Delete the chunks that are wholly older, which needs none to be rewritten."""
    connection.execute("DELETE FROM chunks WHERE tag = ?1 AND first < ?2 AND last < ?2", (tag, before))


def span(connection: sqlite3.Connection, tag: int) -> tuple[float, float] | None:
    query = """SELECT (SELECT min(first) FROM chunks WHERE tag = ?1), last FROM chunks
        WHERE tag = ?1 ORDER BY first DESC LIMIT 1"""
    row: tuple[float, float] | None = connection.execute(query, (tag,)).fetchone()
    return row
