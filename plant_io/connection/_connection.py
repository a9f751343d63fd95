from __future__ import annotations

import itertools
import logging
import math
import threading
import time as clock
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from plant_io._driver import Credentials, LinkError, LoginError, NotSent, Raw, Traffic, scaled
from plant_io.connection._drivers import driver_for
from plant_io.connection._judge import FreezeWatch, TagState
from plant_io.connection._probe import Probe, probe_with
from plant_io.connection._stamps import STEP_S, StallWatch, StampClock
from plant_io.devices import Device, Point, Table, check_device
from plant_io.source import Sink, SourceKind
from workbench.errors import InputError
from workbench.listeners import Listeners
from workbench.signals import Quality, Reading, TagInfo

_log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_MARK_AFTER_S = 0.001


class Connection:
    """Polls one device from a thread of its own, and reconnects until stopped. It is a `Source`."""

    def __init__(
        self, device: Device, credentials: Credentials | None = None, stamps: StampClock | None = None
    ) -> None:
        check_device(device)
        if not device.points:
            raise InputError(f"{device.name} has no tags yet. Add one, or probe an address")
        self.device = device
        self.traffic = Traffic()
        self.up = False
        self.problem = ""
        """Why the link is down and what to check; empty before the first try."""
        self.losses = 0
        self.lost: Listeners[[str]] = Listeners()
        """Called the moment the link is known to be gone, on the thread that found out."""
        self.warning = ""
        """Why nothing is recorded although the link is up."""
        self.noticed: Listeners[[bool, str]] = Listeners()
        """Something for Events: whether it is a fault, and the text."""
        self._driver = driver_for(device, self.traffic, credentials or Credentials())
        self._states: dict[str, TagState] = {}
        self._freezes = FreezeWatch()
        self._time: float | None = None
        self._stamps, self._stall = stamps or StampClock(), StallWatch(device.poll_s)
        self._stamped = 0.0
        self._order = itertools.count()
        self._polled = -1
        self._asked: dict[str, tuple[int, Raw]] = {}
        """By tag, the last read between polls, with its place in the order in which reads began."""
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._groups: defaultdict[int, list[Point]] = defaultdict(list)
        for point in device.points:
            every = 1 if point.name == device.clock else round((point.poll_s or 0) / device.poll_s)
            self._groups[max(every, 1)].append(point)

    @property
    def name(self) -> str:
        return self.device.name

    @property
    def kind(self) -> SourceKind:
        return SourceKind.SIMULATED if self.device.simulated else SourceKind.LIVE

    @property
    def tags(self) -> Sequence[TagInfo]:
        return self.device.tags

    @property
    def seconds(self) -> float:
        """A clock for measuring rates: the device's own if it has one."""
        return (self._time or 0.0) if self.device.clock else clock.monotonic()

    def state(self, tag: str) -> TagState | None:
        return self._states.get(tag)

    def adopt(self, device: Device) -> bool:
        """Take on new limits without a break in the polling. False if more than those has changed."""
        if alike := self.device.reads_like(device):
            check_device(device)
            self.device = device
        return alike

    def start(self, sink: Sink) -> None:
        self._thread = threading.Thread(target=self._run, args=(sink,), name=f"poll {self.name}", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._lose("it was disconnected")
        self._driver.close()
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join()

    def read_now(self, point: Point) -> float | None:
        """Ask the device, between polls. None if the value is not good."""
        began = next(self._order)
        with self._watching():
            sample = scaled(point, self._driver.read(point))
        with self._lock:
            state, (before, _) = self._states.get(point.name), self._asked.get(point.name, (-1, None))
            if began > before:
                self._asked[point.name] = began, sample
            if began > max(before, self._polled) and not sample.quality and state and state.reading.good:
                self._states[point.name] = state._replace(reading=state.reading._replace(value=sample.value))
        return None if sample.quality else sample.value

    def probe(self, table: Table, address: int) -> Probe:
        """As the function `probe`, but over this link: many devices allow only one."""
        with self._watching():
            return probe_with(self._driver, table, address)

    def nearest(self, point: Point, value: float) -> float:
        """The closest value to this one that the device can hold."""
        return self._driver.nearest(point, (value - point.offset) / point.scale) * point.scale + point.offset

    def _send(self, point: Point, value: float, permit: Callable[[], None]) -> None:
        """For the write guard alone."""
        try:
            raw = self._driver.nearest(point, (value - point.offset) / point.scale)
        except InputError as error:
            raise NotSent(str(error)) from error
        with self._watching():
            self._driver.send(point, raw, permit)

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            self._lose(str(error))
            raise

    def _lose(self, problem: str) -> None:
        with self._lock:
            was_up, self.up = self.up, False
            self.problem = problem
            self.losses += was_up
        if was_up:
            self.lost.notify("it was disconnected" if self._stopping.is_set() else "the link was lost")
        self._wake.set()

    def _run(self, sink: Sink) -> None:
        retry_s = _FIRST_RETRY_S
        marked = False
        while not self._stopping.is_set():
            losses, hopeless = self.losses, False
            try:
                self._driver.open()
                self._poll_while_up(sink)
            except LinkError as error:
                hopeless = isinstance(error, LoginError)
                self._lose(str(error))
            except Exception as error:
                _log.exception("Polling %s failed", self.name)
                self._lose(str(error) if isinstance(error, InputError) else f"Unexpected error: {error!r}")
            self._driver.close()
            if self.losses != losses:
                retry_s, marked = _FIRST_RETRY_S, False
            try:
                if not marked:
                    self._mark_gap(sink)
                if not self._stopping.is_set():
                    sink.link(False, self.problem)
            except Exception:
                _log.exception("Reporting the lost link of %s failed", self.name)
            marked = True
            self._stopping.wait(None if hopeless else retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _poll_while_up(self, sink: Sink) -> None:
        due, cycle = clock.monotonic(), 0
        self._wake.clear()
        while not self._stopping.is_set() and (self.up or not cycle):
            self._deliver(sink, not cycle, *self._poll(cycle))
            cycle += 1
            # A poll that overran is not made up for: that would press a slow device harder still.
            due = max(due + self.device.poll_s, clock.monotonic())
            if self._wake.wait(due - clock.monotonic()):
                self._wake.clear()

    def _poll(self, cycle: int) -> tuple[int, list[Point], list[Raw]]:
        began, points, samples = next(self._order), list[Point](), list[Raw]()
        for every, group in self._groups.items():
            if cycle % every == 0:
                points += group
                samples += map(scaled, group, self._driver.poll(group))
        return began, points, samples

    def _deliver(self, sink: Sink, first: bool, began: int, points: list[Point], samples: list[Raw]) -> None:
        time, seen = self._poll_time(points, samples), clock.monotonic()
        batch = []
        with self._lock:
            if self._stopping.is_set():
                return
            # A poll that began before a write may end after its read-back, and must not undo that.
            newer = {name: sample for name, (order, sample) in self._asked.items() if order > began}
            for point, sample in zip(points, samples, strict=True):
                value, quality, detail = self._freezes.judged(point, newer.get(point.name, sample), time)
                reading = Reading(time, value, quality)
                self._states[point.name] = TagState(reading, detail, seen)
                batch.append((point.name, reading))
            self._polled = began
            if first:
                self.up, self.problem = True, ""
        if first:
            sink.link(True)
        advance = math.inf if self._time is None else time - self._time
        if self.device.clock:
            self._watch_clock(sink, time)
            if -1 < advance <= 0:
                return  # the device's clock stands still, so this is no new sample
            if jumped := advance <= -1:
                text = f"Its clock tag {self.device.clock} went back by {-advance:.0f} s. Samples follow it."
                self.noticed.notify(True, text)
        else:
            elapsed = seen - self._stamped
            jumped = self._time is not None and abs(advance - elapsed) > STEP_S + 0.01 * elapsed
        if jumped and not self.device.clock and not first:
            self._mark(sink, Quality.NO_LINK, (self._time or 0.0) + _MARK_AFTER_S)
        self._time, self._stamped = time, seen
        if jumped:
            sink.jumped(time)
        sink.readings(batch)

    def _watch_clock(self, sink: Sink, time: float) -> None:
        # A simulator's clock stands whenever it is paused, and its plant with it.
        stalled = self._stall.stalled(time) and not self.device.simulated
        if stalled and not self.warning:
            self.warning = f"Its clock tag {self.device.clock} has stopped, so nothing is being recorded"
            self._mark(sink, Quality.FROZEN, (self._time or time) + _MARK_AFTER_S)
            self.noticed.notify(True, f"{self.warning}. Check the controller, or take the time from this PC.")
        elif self.warning and not stalled:
            self.warning = ""
            self.noticed.notify(False, f"Its clock tag {self.device.clock} runs again.")

    def _poll_time(self, points: list[Point], samples: list[Raw]) -> float:
        if not self.device.clock:
            return self._stamps.now()
        sample = next(s for point, s in zip(points, samples, strict=True) if point.name == self.device.clock)
        if sample.quality or not 0 <= sample.value < 1e11:
            why = sample.detail or f"{sample.value:g} is not a time in seconds since 1970"
            raise LinkError(f"The clock tag {self.device.clock} is unusable. {why}")
        return sample.value

    def _mark_gap(self, sink: Sink) -> None:
        stamp = (self._time or 0.0) + _MARK_AFTER_S
        stamp = stamp if self.device.clock else max(stamp, self._stamps.now())
        state = TagState(Reading.bad(stamp, Quality.NO_LINK), self.problem, clock.monotonic())
        with self._lock:
            self._states = dict.fromkeys((point.name for point in self.device.points), state)
        if self._time is not None:
            self._mark(sink, Quality.NO_LINK, stamp)

    def _mark(self, sink: Sink, quality: Quality, stamp: float) -> None:
        """One bad reading for each tag, so that trends break and models stop."""
        reading = Reading.bad(stamp, quality)
        sink.readings([(point.name, reading) for point in self.device.points])
