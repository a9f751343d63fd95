from __future__ import annotations

import logging
import math
import threading
import time as clock
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary, WeakSet

from plant_io.connection import Connection
from plant_io.devices import Device, Point, Protocol
from projects.backfill._fetch import Fetched, download, store, targets
from projects.backfill._merge import SLIP_S
from projects.calculated import recalculate
from projects.events import Severity, record_event
from projects.live import Live
from projects.runner import Runner, Service
from projects.step_test import StepTest
from projects.store import Document
from workbench.errors import InputError
from workbench.progress import Cancelled, Progress, no_progress, part_of
from workbench.wording import counted, in_quotes

FILL_GAPS = Document("devices.fill_gaps", bool, True)
"""Whether the gap that a lost link leaves is filled from the server's history, unasked."""

_SETTLE_S = 5.0
"""After a link is back: time for it to prove steady, and for the server to store its newest values."""

_log = logging.getLogger(__name__)


def offers_history(device: Device) -> bool:
    return device.endpoint.protocol is Protocol.OPC_UA and bool(device.points)


class Backfill(Service):
    """Adds a server's history where the project has none. It stands still while a step test runs."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._project, self._live, self._test = runner.project, runner.service(Live), runner.service(StepTest)
        self._storing, self._lock = threading.Lock(), threading.Lock()
        self._closing = threading.Event()
        self._gaps: WeakKeyDictionary[Connection, float] = WeakKeyDictionary()
        """When each link was first lost, of the losses that are still to be filled."""
        self._told: WeakSet[Connection] = WeakSet()
        self._filler = ThreadPoolExecutor(1, thread_name_prefix="backfill")

    def fetch(
        self,
        device: str,
        tags: Sequence[str],
        start: float,
        end: float,
        progress: Progress = no_progress,
        *,
        prefix: str = "",
        correct_clock: bool = True,
    ) -> Fetched:
        """Store what the server has of these tags or, on an error or a cancel, nothing.

        The device need not be connected. It waits for the server, so never call it on the runner's thread.
        """
        found = self._live.device(device)
        if found is None or not offers_history(found):
            raise InputError(f"The project has no OPC UA device with tags that is named {device}")
        if missing := [name for name in tags if not found.point(name)]:
            raise InputError(f"{device} has no tag named {in_quotes(missing[0])}")
        if not tags:
            raise InputError("Choose at least one tag")
        if not 0 <= start < end:
            raise InputError("The range must start before it ends, and in 1970 or later")
        points = [point for point in found.points if point.name in tags]
        fetched = self._fetch(found, points, start, end, progress, prefix, correct_clock)
        if fetched.added:
            self._record(fetched, "Fetched {} of {} from the server's history.")
        return fetched

    def on_link(self, source: str, up: bool) -> None:
        connection = self._live.connections.get(source)
        if not (connection and connection.losses and offers_history(connection.device)):
            return
        if up:
            if not self._closing.is_set():
                self._filler.submit(self._fill_when_steady, connection, connection.losses)
        elif mark := self.runner.latest(connection.device.points[0].name):
            self._owe(connection, mark.time)

    def close(self) -> None:
        self._closing.set()
        self._filler.shutdown(cancel_futures=True)

    def _owe(self, connection: Connection, since: float) -> None:
        with self._lock:
            self._gaps[connection] = min(since, self._gaps.get(connection, math.inf))

    def _fill_when_steady(self, connection: Connection, losses: int) -> None:
        def attend(fraction: float, text: str = "", /) -> None:
            if connection.losses != losses or not self._project.get(FILL_GAPS):
                raise Cancelled

        if connection.losses != losses or self._closing.wait(_SETTLE_S):
            return
        with self._lock:
            since = self._gaps.pop(connection, None)
        if since is None:
            return
        try:
            self._fill(connection, since, attend)
        except Exception as error:
            if connection.losses != losses:
                self._owe(connection, since)  # for when the link is next back
            elif not isinstance(error, Cancelled):
                _log.exception("Filling the gap of %s failed", connection.name)
                text = f"The gap was not filled: {error}. Fetch it in the Server history panel."
                record_event(self._project, Severity.WARNING, connection.name, text)

    def _fill(self, connection: Connection, since: float, progress: Progress) -> None:
        device, history = connection.device, self.runner.history
        # A loss is marked when it is found out, which can be a time-out or two after the last reading.
        before = math.nextafter(since, -math.inf)
        start = min((r.time for p in device.points if (r := history.last(p.name, before))), default=since)
        fetched = self._fetch(device, None, start, math.inf, progress, "", True)
        if fetched.added:
            self._record(fetched, "Put {} of {} from the server's history into the gap.")
        elif fetched.tags or connection not in self._told:
            self._told.add(connection)
            why = next((f"{tag.name}: {tag.problem}" for tag in fetched.tags if tag.problem), "")
            why = why or f"the server keeps no history of {'that time' if fetched.tags else 'these tags'}"
            record_event(self._project, Severity.INFO, device.name, f"The gap stays: {why}.")

    def _fetch(
        self,
        device: Device,
        points: Sequence[Point] | None,
        start: float,
        end: float,
        progress: Progress,
        prefix: str,
        correct_clock: bool,
    ) -> Fetched:
        """Without `points`, all that the server says it keeps."""
        from plant_io.opcua import Archive

        self._project.require_writable()
        targets(self._project, device, points or (), prefix)
        place = 0.0, f"Connecting to {device.name}"

        def attend() -> None:
            while not self._closing.is_set():
                if not self._test.device:
                    return progress(*place)
                progress(place[0], "Waiting for the step test to end")
                self._closing.wait(0.1)
            raise Cancelled

        def reached(fraction: float, text: str = "", /) -> None:
            nonlocal place
            place = 0.95 * fraction, text
            attend()

        with Archive(device, self._live.credentials(device), attend) as archive:
            points = archive.kept(device.points) if points is None else points
            now = self._recording_clock(device)
            lead_s = archive.lead_s(now) if now else None
            shift_s = -round(lead_s, 1) if correct_clock and lead_s and abs(lead_s) >= SLIP_S else 0.0
            # The server's present is the latest that it can know of.
            span = start, min(end, (now or clock.time)() + (lead_s or 0.0) + shift_s)
            if span[1] <= start:
                raise InputError("The range starts in the server's future. Check the dates and its clock")
            found = download(archive, points, span, shift_s, reached)
        attend()
        with self._storing:
            infos = targets(self._project, device, points, prefix)
            recording = {p.name for c in self._live.connections.values() if c.up for p in c.device.points}
            storing = part_of(progress, 0.95, 1.0)
            tags = store(self.runner.history, infos, found, span, bool(shift_s), recording, storing)
            # The samples are stored by now, so a cancel must not leave formulas out of date.
            recalculate(self._project, [prefix + tag.name for tag in tags if tag.added])
        return Fetched(device.name, tags, lead_s, shift_s)

    def _recording_clock(self, device: Device) -> Callable[[], float] | None:
        """The clock that stamps this device's readings. None if that is a tag which is not being read."""
        connection = self._live.connections.get(device.name)
        state = connection.state(device.clock or device.points[0].name) if connection else None
        if connection and connection.up and state:
            return lambda: state.reading.time + clock.monotonic() - state.seen
        return None if device.clock else clock.time

    def _record(self, fetched: Fetched, sentence: str) -> None:
        grown = sum(bool(tag.added) for tag in fetched.tags)
        text = sentence.format(counted(fetched.added, "value"), counted(grown, "tag"))
        record_event(self._project, Severity.INFO, fetched.device, f"{text} {fetched.clock_note}".strip())
