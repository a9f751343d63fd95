from __future__ import annotations

import hashlib
import os
import platform
import re
import threading
import time as clock
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from plant_io.connection import Connection, Credentials, StampClock
from plant_io.devices import Device, check_devices
from plant_io.guard import AuditRecord, Outcome, WriteGuard
from plant_io.source import SourceKind
from projects.events import Severity, record_event
from projects.folders import config_folder
from projects.live._audit import AUDIT
from projects.runner import Runner, Service
from projects.store import Document
from workbench.errors import InputError
from workbench.signals import Origin, Quality, Reading

DEVICES: Document[tuple[Device, ...]] = Document("devices", tuple[Device, ...], ())

_CLOCK_SLIP_S = 2.0
_DISK_S = 10.0
_BRIEF_DISK_S = 2.0


@dataclass(frozen=True)
class _Recording:
    """What is connected. It outlives the program only if that is killed."""

    where: str = ""
    """A digest of the PC's name and the file's path, so that a copy sent elsewhere connects to nothing."""
    devices: tuple[str, ...] = ()


_RECORDING = Document("devices.recording", _Recording, _Recording())


def password_variable(device: str) -> str:
    """The environment variable from which a device's password is taken, when none was typed."""
    return "PLANT_WORKBENCH_PASSWORD_" + re.sub(r"\W", "_", device.upper())


class Live(Service):
    """Connects the project's devices as sources of the runner, and owns the one write guard.

    Nothing connects until asked, and nothing is armed until asked. Any thread may call it; `connect` and
    `disconnect` can take a moment, so a window calls them from a job.
    """

    order = 0

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._project = runner.project
        self.guard = WriteGuard(self._store, self._veto)
        self._lock = threading.RLock()
        self._closed = False
        self._stamps = StampClock()
        self._attached: set[str] = set()
        self._passwords: dict[tuple[str, str, str], str] = {}
        self._restarts = ThreadPoolExecutor(1, thread_name_prefix="devices")
        self._unsubscribe = (
            self._project.changed.add(self._project_changed),
            runner.sources_changed.add(self._sources_changed),
        )

    @property
    def connections(self) -> dict[str, Connection]:
        """The devices that are being polled, or whose link is being retried."""
        return {
            name: source for name, source in self.runner.sources.items() if isinstance(source, Connection)
        }

    def device(self, name: str) -> Device | None:
        return next((device for device in self._project.get(DEVICES) if device.name == name), None)

    def unasked_writes(self, device: Device) -> dict[str, str]:
        """By tag, all that begins to write to a device once it is armed."""
        found = {device.heartbeat: f"the heartbeat, every {device.heartbeat_s:g} s"}
        for service in self.runner.services:
            found.update(service.standing_writes())
        return {tag: what for tag, what in found.items() if device.point(tag)}

    def set_password(self, device: Device, password: str) -> None:
        """Kept in memory only, and only for this address and user."""
        self._passwords[device.name, device.url, device.user] = password
        waiting = self.connections.get(device.name)
        if waiting and not waiting.up and waiting.device == device:
            self._detach(device.name, "its password was changed")
            self._restarts.submit(self._restart, waiting)

    def credentials(self, device: Device) -> Credentials:
        typed = self._passwords.get((device.name, device.url, device.user))
        password = typed or os.environ.get(password_variable(device.name), "")
        return Credentials(password, config_folder() / "certificates")

    def connect(self, name: str) -> Connection:
        """Start polling and recording. Returns before the link is up; it is retried until `disconnect`."""
        with self._lock:
            if (device := self.device(name)) is None:
                raise InputError(f"The project has no device named {name}")
            if self._closed:
                raise InputError(f"{self._project.path.name} has been closed")
            self._project.require_writable()
            running = self.connections
            if name in running and running[name].device == device and name in self._attached:
                return running[name]
            check_devices([device, *(other.device for other in running.values() if other.name != name)])
            if not running:
                self._stamps = StampClock()
                self._stamps.stepped.add(partial(record_event, self._project, Severity.WARNING, "Clock"))
            connection = Connection(device, self.credentials(device), self._stamps)
            connection.noticed.add(partial(self._notice, name))
            if name in running:
                self.runner.remove_source(name)
            if self.runner.kind in (None, connection.kind):
                self._end_last_recording(device)
            self.runner.add_source(connection)
            if device.caution:
                self._notice(name, True, device.caution)
            self._attached.add(name)
            self.guard.attach(connection)
            self._remember()
            return connection

    def connect_all(self) -> list[Connection]:
        """Every real device that has tags. A simulator is connected by whatever starts it."""
        devices = self._project.get(DEVICES)
        return [self.connect(device.name) for device in devices if device.points and not device.simulated]

    def resume(self) -> list[Connection]:
        """Reconnect what was recording when the program was killed on this PC. It stays disarmed."""
        left = self._project.get(_RECORDING)
        if self._project.read_only or left.where != self._where():
            return []
        return [self.connect(name) for name in left.devices if self.device(name)]

    def disconnect(self, name: str) -> None:
        self._detach(name, "it was disconnected")
        with self._lock:
            if name in self.connections:
                self.runner.remove_source(name)
                self._remember()
                record_event(self._project, Severity.INFO, name, "Disconnected.")

    def close(self) -> None:
        for unsubscribe in self._unsubscribe:
            unsubscribe()
        self.guard.disarm(reason="the project was closed")
        with self._lock:
            self._closed = True
            self._restarts.shutdown(wait=False, cancel_futures=True)
            if not self._project.read_only:
                self._remember()

    def _where(self) -> str:
        return hashlib.sha256(f"{platform.node()}|{self._project.path}".encode(errors="replace")).hexdigest()

    def _remember(self) -> None:
        running = () if self._closed else self.connections.values()
        names = tuple(connection.name for connection in running if not connection.device.simulated)
        recording = _Recording(self._where(), names) if names else _Recording()
        if recording != self._project.get(_RECORDING):
            self._project.put(_RECORDING, recording)

    def _end_last_recording(self, device: Device) -> None:
        """A recording that was cut off has no closing bad sample, and its trend would bridge the gap."""
        history = self.runner.history
        recorded = {tag.name for tag in history.tags() if tag.origin is Origin.LIVE}
        lasts = [(p.name, r) for p in device.points if p.name in recorded and (r := history.last(p.name))]
        if marks := [(name, Reading.bad(r.time + 0.001, Quality.NO_LINK)) for name, r in lasts if r.good]:
            history.append(marks)
        ahead = max((reading.time for _, reading in lasts), default=0.0) - self._stamps.now()
        if ahead > _CLOCK_SLIP_S and not device.clock:
            text = f"Its history runs {ahead:.0f} s past the PC's clock, so new samples go among the old."
            self._notice(device.name, True, f"{text} Check the clock.")

    def _notice(self, source: str, fault: bool, text: str) -> None:
        record_event(self._project, Severity.WARNING if fault else Severity.INFO, source, text)

    def _veto(self, device: Device) -> str:
        if self._project.read_only:
            return f"the project is read-only, as {self._project.read_only_reason}"
        if self.runner.kind is SourceKind.REPLAY:
            return "a replay is running"
        if self._closed:
            return "the project is closed"
        return "" if self.device(device.name) == device else "its configuration was changed"

    def _store(self, record: AuditRecord) -> None:
        # What has not happened yet is called off if it cannot be stored. All else waits for space.
        ahead = record.outcome in (Outcome.ARMED, Outcome.SENDING) and not record.back
        stored = self._project.append(
            AUDIT, clock.time(), record, durable=True, keep=not ahead, urgent=record.back
        )
        if record.outcome is Outcome.DISARMED:  # which must never wait for a disk
            record_event(self._project, Severity.WARNING, record.device, f"Writes disarmed: {record.reason}.")
            return
        if record.outcome in (Outcome.REJECTED, Outcome.DIFFERS, Outcome.UNKNOWN):
            text = f"Write to {record.tag} failed ({record.outcome}): {record.detail}"
            record_event(self._project, Severity.ERROR, record.device, text)
        try:
            stored.result(_DISK_S if ahead else _BRIEF_DISK_S)
        except TimeoutError as error:
            raise InputError(f"{self._project.path}: the disk does not answer") from error
        if record.outcome is Outcome.ARMED:
            unasked = self.unasked_writes(device) if (device := self.device(record.device)) else {}
            listed = "".join(f" {tag} gets {what}." for tag, what in unasked.items())
            record_event(self._project, Severity.WARNING, record.device, f"Writes armed.{listed}")

    def _detach(self, name: str, reason: str) -> None:
        self._attached.discard(name)
        self.guard.detach(name, reason)

    def _sources_changed(self) -> None:
        if self.runner.kind is SourceKind.REPLAY:
            self.guard.disarm(reason="a replay was started")
        for name in self._attached.difference(self.connections):
            self._detach(name, "it was disconnected")

    def _project_changed(self, key: str) -> None:
        if key == DEVICES.key:
            for name, connection in self.connections.items():
                if (device := self.device(name)) == connection.device:
                    continue
                self.guard.disarm(name, "its configuration was changed")
                with suppress(InputError):
                    if device and name in self._attached and connection.adopt(device):
                        continue
                self._detach(name, "its configuration was changed")
                self._restarts.submit(self._restart, connection)

    def _restart(self, connection: Connection) -> None:
        with self._lock:
            name, device = connection.name, self.device(connection.name)
            if self._closed or self.connections.get(name) is not connection:
                return
            try:
                # An address that the engineer has not asked to connect to is left alone.
                if device and device.url == connection.device.url:
                    self.connect(name)
                    return
            except InputError as error:
                record_event(self._project, Severity.WARNING, name, f"It cannot be read any more: {error}")
            self.disconnect(name)
