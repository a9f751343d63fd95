from __future__ import annotations

import logging
import threading
import time as clock
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from plant_io.source import Batch, Source, SourceKind
from projects.events import Severity, record_event
from projects.history import history_of
from projects.store import Project
from workbench.discovery import import_modules
from workbench.errors import InputError
from workbench.listeners import Listeners
from workbench.signals import Reading, Series, TagInfo, TimeBase

_T = TypeVar("_T")
_S = TypeVar("_S", bound="Service")
_log = logging.getLogger(__name__)

# Past this many waiting readings, services skip data (it is recorded all the same) and memory stays flat.
_MOST_WAITING = 200_000

_DATA_NAMES = {
    SourceKind.LIVE: "a live connection",
    SourceKind.REPLAY: "a replay",
    SourceKind.SIMULATED: "the simulator",
}


class Service:
    """Something that acts on data as it arrives: calculated tags, alarms, a soft sensor, the cycle.

    It takes its settings from the project's documents and its time from the data. The hooks run one at a
    time on the runner's thread. Making one must be quick and must not touch a device.
    """

    order = 50
    """Lower runs first, and later services see what earlier ones publish."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner

    def on_data(self, now: float, batch: Batch) -> None:
        """`batch` has arrived and the data's clock stands at `now`."""

    def on_link(self, source: str, up: bool) -> None:
        """A source's link came up or went down. A source that is removed goes down."""

    def reset(self, time: float) -> None:
        """The clock starts at, or has jumped to, `time`: forget what was remembered."""

    def standing_writes(self) -> dict[str, str]:
        """By tag, what this service writes by itself whenever the tag's device is armed. From any thread."""
        return {}

    def objection(self, key: str, value: Any) -> str:
        """Why the engineer must not give a document this value just now, or "". From any thread."""
        return ""

    def close(self) -> None:
        """The runner is closing. Sources are still connected, so that a step test can put its value back."""


class Runner:
    """Records what sources deliver, keeps the data's clock, and hands the data to services in order.

    Recording happens on each source's own thread, so a slow service loses no samples.
    """

    def __init__(self, project: Project, services: Iterable[type[Service]] | None = None) -> None:
        """`services` defaults to all those in projects/services."""
        self.project = project
        self.history = history_of(project)
        self.sources_changed: Listeners[[]] = Listeners()
        """A source was added or removed, or its link changed."""
        self.now: float | None = None
        """The time of the newest data that services have been given, or None when nothing runs."""
        self.time_base = TimeBase.UTC
        """What `now` counts: a replayed log may have had no dates."""
        self._lock = threading.RLock()
        self._sources: dict[str, Source] = {}
        self._links: dict[str, bool] = {}
        self._latest: dict[str, Reading] = {}
        self._batch: list[tuple[str, Reading]] | None = None
        self._arrived = clock.monotonic()
        self._waiting = 0
        self._skipping = False
        self._closed = False
        self._failures: dict[type[Service], str] = {}
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="runner")
        self._services: list[Service] = []
        self._dormant: dict[str, Callable[[], type[Service]]] = {}
        """Services with heavy imports, by the key of the document that switches them on."""
        if services is None:
            modules = import_modules("projects.services")
            services = [module.SERVICE for module in modules if hasattr(module, "SERVICE")]
            self._dormant = {module.NEEDED_BY: module.load for module in modules if hasattr(module, "load")}
        for service in services:
            self.service(service)

    def service(self, kind: type[_S]) -> _S:
        """This runner's one instance of a service."""
        with self._lock:
            for service in self._services:
                if isinstance(service, kind):
                    return service
            made = kind(self)
            self._services = sorted([*self._services, made], key=lambda service: service.order)
            return made

    @property
    def services(self) -> list[Service]:
        return list(self._services)

    @property
    def sources(self) -> dict[str, Source]:
        return dict(self._sources)

    @property
    def kind(self) -> SourceKind | None:
        """What the data is. Kinds never mix, so simulated or replayed data cannot steer a live unit."""
        return next((source.kind for source in self.sources.values()), None)

    @property
    def lag_s(self) -> float:
        """Wall-clock seconds since the data at `now` arrived. Do not write to a plant on old data."""
        return clock.monotonic() - self._arrived

    def link_up(self, source: str) -> bool:
        return self._links.get(source, False)

    def add_source(self, source: Source) -> None:
        with self._lock:
            if self._closed:
                raise InputError(f"{self.project.path.name} has been closed")
            if source.name in self._sources:
                raise InputError(f"{source.name} is running already")
            if (running := self.kind) not in (None, source.kind):
                raise InputError(
                    f"Cannot start {_DATA_NAMES[source.kind]} while {_DATA_NAMES[running]} is running, "
                    "as each has its own clock. Stop that first"
                )
            if source.kind is not SourceKind.REPLAY:
                self.project.require_writable()
                for info in source.tags:
                    self.history.declare(info)
            self._sources[source.name] = source
            self.time_base = next((info.time_base for info in source.tags), TimeBase.UTC)
        try:
            source.start(_Inlet(self, source))
        except BaseException:
            with self._lock:
                del self._sources[source.name]
            raise
        self.sources_changed.notify()

    def remove_source(self, name: str) -> None:
        """Stop a source and wait for it. A replay waits on the services, so a service must not stop one."""
        source = self._sources.get(name)
        if source is None:
            return
        source.stop()
        with self._lock:
            if self._sources.pop(name, None) is None:
                return
            self._links.pop(name, None)
            self.call(self._each, lambda service: service.on_link(name, False))
            if not self._sources:
                self.call(self._stop_clock)
        self.sources_changed.notify()

    def latest(self, tag: str) -> Reading | None:
        """The tag's newest reading at `now`, from the running sources and services."""
        return self._latest.get(tag)

    def read(self, tag: str, start: float | None = None, end: float | None = None) -> Series:
        """History that never runs past `now`, so a replay cannot see its own future."""
        if (now := self.now) is not None:
            end = now if end is None else min(end, now)
        return self.history.read(tag, start, end)

    def publish(self, info: TagInfo, reading: Reading) -> None:
        """From a service's hook: record a calculated reading and pass it to the services that follow."""
        self._latest[info.name] = reading
        if self._batch is not None:
            self._batch.append((info.name, reading))
        if not self.project.read_only:
            base = self.time_base
            self.history.declare(info if info.time_base is base else replace(info, time_base=base))
            self.history.append([(info.name, reading)])

    def call(self, work: Callable[..., _T], *args: Any) -> Future[_T]:
        """Run `work` on the runner's thread, between batches. This is how a panel commands a service."""
        return self._thread.submit(work, *args)

    def settle(self) -> None:
        """Wait until the services have dealt with everything delivered so far."""
        self.call(lambda: None).result()

    def close(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
        # In reverse, so that services which write finish before the one that owns the guard.
        self.call(self._each, lambda service: service.close(), True).result()
        for name in self.sources:
            self.remove_source(name)
        self._thread.shutdown()
        if not self.project.read_only:
            self.history.flush()

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receive(self, source: Source, batch: Batch) -> None:
        if not batch:
            return
        if source.kind is SourceKind.REPLAY:
            self.call(self._dispatch, list(batch), clock.monotonic()).result()
            return
        self.history.append(batch)
        with self._lock:
            if self._waiting <= _MOST_WAITING:
                self._waiting += len(batch)
                self.call(self._dispatch_waiting, list(batch), clock.monotonic())
            elif not self._skipping:
                self._skipping = True
                text = "Calculations cannot keep up and are skipping readings. Recording goes on."
                record_event(self.project, Severity.WARNING, source.name, text)

    def _dispatch_waiting(self, batch: list[tuple[str, Reading]], arrived: float) -> None:
        with self._lock:
            self._waiting -= len(batch)
            if not self._waiting:
                self._skipping = False
        self._dispatch(batch, arrived)

    def _dispatch(self, batch: list[tuple[str, Reading]], arrived: float) -> None:
        if self._closed:
            return
        newest = max(reading.time for _, reading in batch)
        now = newest if self.now is None else max(newest, self.now)
        for key in [key for key in self._dormant if self.project.holds(key)]:
            self.service(self._dormant.pop(key)())
        if self.now is None:
            self._jump(now)
        self.now = now
        self._arrived = arrived
        self._latest.update(batch)
        self._batch = batch
        self._each(lambda service: service.on_data(now, batch))
        self._batch = None

    def _jump(self, time: float) -> None:
        self.now = time
        self._latest = {}
        self._each(lambda service: service.reset(time))

    def _stop_clock(self) -> None:
        self.now = None
        self._latest = {}

    def _link_changed(self, source: Source, up: bool, detail: str) -> None:
        if self._links.get(source.name) == up:
            return
        self._links[source.name] = up
        if source.kind is not SourceKind.REPLAY:
            text = ("Connected." if up else "No connection.") + (f" {detail}" if detail else "")
            record_event(self.project, Severity.INFO if up else Severity.WARNING, source.name, text)
        self.call(self._each, lambda service: service.on_link(source.name, up))
        self.sources_changed.notify()

    def _each(self, hook: Callable[[Service], None], backwards: bool = False) -> None:
        """One service's failure must not stop the rest, nor fill Events with the same line."""
        for service in reversed(self._services) if backwards else self._services:
            try:
                hook(service)
            except Exception as error:
                text = str(error) if isinstance(error, InputError) else f"Unexpected error: {error!r}"
                if self._failures.get(type(service)) != text:
                    self._failures[type(service)] = text
                    _log.exception("%s failed", type(service).__name__)
                    with suppress(InputError):
                        record_event(self.project, Severity.ERROR, type(service).__name__, text)


class _Inlet:
    """The sink of one source."""

    def __init__(self, runner: Runner, source: Source) -> None:
        self._runner = runner
        self._source = source

    def readings(self, batch: Batch) -> None:
        self._runner._receive(self._source, batch)

    def link(self, up: bool, detail: str = "") -> None:
        self._runner._link_changed(self._source, up, detail)

    def jumped(self, time: float) -> None:
        jump = self._runner.call(self._runner._jump, time)
        if self._source.kind is SourceKind.REPLAY:
            jump.result()
