"""Keeps each plotted tag's trace. What would take long to read is left to a worker."""

import time as clock
from collections.abc import Callable
from dataclasses import replace

from ui.panels.trends.traces import Trace, View, trace_of
from ui.shell.context import Context
from workbench.errors import InputError
from workbench.progress import Progress

_MOST_CHUNKS = 80  # of one tag: a few milliseconds from a local disk
_BUDGET_S = 0.04  # for a frame, in case the disk is slow

_Key = tuple[View, int]
"""A view, and the revision of the history."""


class TraceReader:
    """For each frame call `begin`, then `trace` for each curve, then `finish`."""

    def __init__(self, context: Context, arrived: Callable[[], object]) -> None:
        self._history, self._jobs, self._arrived = context.history, context.jobs, arrived
        self._job = f"trends.{id(self)}"
        self._kept: dict[str, tuple[_Key | None, Trace, str]] = {}
        self._warmed: set[str] = set()
        self._deadline = 0.0
        self._shown: dict[str, View] = {}
        self._with_worker: dict[str, View] = {}
        self.awaited: dict[str, View] = {}

    @property
    def problem(self) -> str:
        """Why a tag could not be read."""
        return next((problem for *_, problem in self._kept.values() if problem), "")

    def begin(self) -> None:
        self._deadline, self._shown, self.awaited = clock.monotonic() + _BUDGET_S, {}, {}

    def trace(self, tag: str, view: View) -> Trace:
        """While a worker reads, the tag's last trace stands in."""
        self._shown[tag] = view
        had, trace, _ = self._kept.get(tag, (None, Trace(), ""))
        if had == (view, self._history.revision):
            return trace
        may_read = clock.monotonic() < self._deadline and not self._is_with_worker(tag, view)
        if read := self._read(tag, view, _MOST_CHUNKS if may_read else 0):
            self._kept[tag] = read
            return read[1]
        self.awaited[tag] = view
        return trace if had and had[0] == view else replace(trace, samples=slice(0))

    def finish(self) -> None:
        self._kept = {tag: kept for tag, kept in self._kept.items() if tag in self._shown}
        if not self.awaited:
            self._read_ahead()
        elif not self._jobs.is_running(self._job):
            # It is never restarted, or a view that follows live data would never be read to the end.
            awaited = self._with_worker = dict(self.awaited)
            self._jobs.start(self._job, "", lambda progress: self._read_all(awaited, progress), self._take)

    def _is_with_worker(self, tag: str, view: View) -> bool:
        """Reading what a worker is reading would do the work twice, and slowly, in turns with it."""
        given = self._with_worker.get(tag) if self._jobs.is_running(self._job) else None
        return given is not None and (given.start, given.end) == (view.start, view.end)

    def _read(self, tag: str, view: View, most_read: float) -> tuple[_Key, Trace, str] | None:
        key = (view, self._history.revision)
        try:
            trace = trace_of(self._history, tag, view, most_read)
        except InputError as error:
            return key, Trace(), str(error)
        return None if trace is None else (key, trace, "")

    def _read_all(self, views: dict[str, View], progress: Progress) -> dict[str, tuple[_Key, Trace, str]]:
        found = {}
        for tag, view in views.items():
            progress(0.0)
            if read := self._read(tag, view, float("inf")):
                found[tag] = read
        return found

    def _take(self, found: dict[str, tuple[_Key, Trace, str]]) -> None:
        self._kept |= {tag: read for tag, read in found.items() if tag in self.awaited}
        self._arrived()

    def _read_ahead(self) -> None:
        """Bring the whole of each long history into the cache in sketch, so that zooming out never waits."""
        key = f"{self._job}.ahead"
        spans = {
            tag: (self._history.span(tag), view)
            for tag, view in self._shown.items()
            if tag not in self._warmed
        }
        if not spans or self._jobs.is_running(key):
            return
        self._warmed |= spans.keys()
        wholes = {
            tag: view._replace(start=span[0], end=span[1])
            for tag, (span, view) in spans.items()
            if span and span[0] < span[1]
        }
        self._jobs.start(key, "", lambda progress: self._read_all(wholes, progress), lambda _: None)
