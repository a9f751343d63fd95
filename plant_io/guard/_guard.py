from __future__ import annotations

import logging
import math
import threading
import time as clock
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from plant_io._driver import LinkError, NotSent
from plant_io.connection import Connection
from plant_io.devices import Device, Point, Protocol
from plant_io.guard._arming import Arming, Lease, unarmed_problem
from plant_io.guard._limits import (
    Travel,
    alike,
    amount,
    beats_of,
    heartbeat_problem,
    range_problem,
    slack,
    step_problem,
)
from plant_io.guard._records import AuditRecord, Outcome, WriteError, record_for, user_name
from plant_io.guard._sending import failure_text, send_once
from workbench.errors import InputError
from workbench.listeners import Listeners

_log = logging.getLogger(__name__)

# A write that has not left by then is dropped: what it was decided on may no longer hold.
_LONGEST_WAIT_S = 10.0


@dataclass(frozen=True)
class _Write:
    arming: Arming
    point: Point
    old: float
    new: float
    record: AuditRecord


class WriteGuard:
    """Decides whether a write may go out, records it, sends it once and reads it back.

    `audit` must return only when the record is safely stored, and raise if it is not. `veto` gives a
    reason why a device must not be written to just now, or "". Safe to use from any thread; `arm` and the
    writes wait for the disk and the device, so a window calls them from a job.
    """

    def __init__(
        self, audit: Callable[[AuditRecord], None], veto: Callable[[Device], str] = lambda device: ""
    ) -> None:
        self.changed: Listeners[[]] = Listeners()
        """A device was armed or disarmed. Called on the thread that did it."""
        self._audit = audit
        self._veto = veto
        self._lock = threading.Lock()
        self._writing = threading.Lock()
        self._connections: dict[str, Connection] = {}
        self._armings: dict[str, Arming] = {}
        self._travel: dict[tuple[str, str], Travel] = {}

    def attach(self, connection: Connection) -> None:
        """Take charge of a connection's writes. It starts disarmed."""
        name = connection.name
        self.detach(name, "its connection was replaced")
        self._connections[name] = connection
        connection.lost.add(lambda why: self._end(self._arming_on(connection), why))

    def detach(self, device: str, reason: str = "it was disconnected") -> None:
        self._connections.pop(device, None)
        self.disarm(device, reason)

    @property
    def armed(self) -> frozenset[str]:
        """The names of the armed devices; empty, and so false, when nothing can be written."""
        return frozenset(self._armings.copy())

    def device_of(self, tag: str) -> Device | None:
        """The connected device that has this tag."""
        found = self._find(tag)
        return found[0].device if found else None

    def point(self, tag: str) -> Point | None:
        """A connected tag's configuration, with its limits."""
        found = self._find(tag)
        return found[1] if found else None

    def present(self, tag: str) -> float | None:
        """The tag's value at the last poll or read-back, if that was good."""
        found = self._find(tag)
        state = found[0].state(tag) if found else None
        return state.reading.value if state and state.reading.good else None

    def read(self, tag: str) -> float | None:
        """What the device says now, if it can be asked and the value is good."""
        if (found := self._find(tag)) and found[0].up:
            with suppress(LinkError):
                return found[0].read_now(found[1])
        return None

    def alike(self, tag: str, one: float, other: float) -> bool:
        """Whether two values of a tag differ by no more than rounding."""
        return alike(self.point(tag) or Point(tag), one, other)

    def rounded(self, tag: str, value: float) -> float:
        """What the tag would hold if `value` were written: a register of whole numbers rounds it."""
        if found := self._find(tag):
            with suppress(InputError):
                held = found[0].nearest(found[1], value)
                return held if abs(held - value) > slack(found[1], value) else value
        return value

    def arming_problem(self, device: str) -> str:
        """Why `arm` would refuse, or ""."""
        connection = self._connections.get(device)
        if connection is None:
            return "it is not connected"
        config = connection.device
        if veto := self._veto(config):
            return veto
        if not connection.up:
            return "its link is down"
        if config.endpoint.unit == 0 and config.endpoint.protocol is not Protocol.TCP:
            return "on a serial line, a write to unit 0 goes to every device"
        if not any(point.write_limits for point in config.points):
            return "none of its tags is marked writable with a low and a high limit"
        if (beat := config.point(config.heartbeat)) and (problem := heartbeat_problem(beat, config)):
            return f"{beat.name} cannot be its heartbeat: {problem}"
        return ""

    def arm(self, device: str, reason: str = "") -> None:
        """Allow writes to one device, until `disarm`, a lost link or the end of the program."""
        connection = self._connections.get(device)
        losses = connection.losses if connection else 0
        if (problem := self.arming_problem(device)) or connection is None:
            raise InputError(f"{device} cannot be armed: {problem}")
        if device in self._armings:
            return
        config = connection.device
        detail = f"heartbeat on {config.heartbeat} every {config.heartbeat_s:g} s" if config.heartbeat else ""
        self._audit(record_for(Outcome.ARMED, config, reason, detail=detail))
        arming = Arming(connection)
        with self._lock:
            if self._armings.setdefault(device, arming) is not arming:
                return
        # Storing the record took time, in which the link may have gone, and even come back,
        # or the limits may have become other than those that were agreed to.
        lost = "its link was lost" * (connection.losses != losses)
        changed = "its configuration was changed" * (connection.device is not config)
        if problem := self.arming_problem(device) or lost or changed:
            self._end(arming, problem)
            raise InputError(f"{device} cannot be armed: {problem}")
        if beat := config.point(config.heartbeat):
            threading.Thread(target=self._beat, args=(arming, beat), name="heartbeat", daemon=True).start()
        self.changed.notify()

    def disarm(self, device: str | None = None, reason: str = "the engineer asked") -> None:
        """Stop writes to one device, or to all. It takes effect at once, even in the midst of a group."""
        armings = [arming for name, arming in self._armings.copy().items() if device in (None, name)]
        for arming in armings:
            arming.end(reason)
        for arming in armings:
            self._end(arming, reason)

    def check(self, tag: str, value: float, *, need_armed: bool = True) -> str:
        """Why `write` would refuse, going by the last poll, or "". Touches neither device nor audit trail."""
        found = self._find(tag)
        if found is None:
            return f"{tag}: no connected device has this tag"
        connection, point = found
        problem = self._tag_problem(connection, point, value)
        problem = problem or self._move_problem(connection, point, self.present(tag), value)
        if not problem and need_armed:
            problem = unarmed_problem(connection, self._arming_on(connection))
        return f"{tag}: {problem}" if problem else ""

    def write(self, tag: str, value: float, reason: str, *, expected: float | None = None) -> AuditRecord:
        """Write one value. Raises `WriteError` unless it was applied and read back alike."""
        shown = None if expected is None else {tag: expected}
        return self.write_group({tag: value}, reason, expected=shown)[0]

    def write_group(
        self, values: Mapping[str, float], reason: str, *, expected: Mapping[str, float] | None = None
    ) -> list[AuditRecord]:
        """Check all the values, then write them in order, stopping with `WriteError` at the first failure.

        `expected` holds the old values that the engineer was shown. If they have changed, none is sent.
        """
        return self._write(values, reason, expected or {}, self._armings.copy())

    def spell(self, tag: str) -> object | None:
        """A token that stays the same until the tag's device is disarmed; None while it is."""
        found = self._find(tag)
        return self._arming_on(found[0]) if found else None

    def lease(self, tag: str) -> Lease:
        """The right to take back a move of this tag, for as long as the present arming lasts."""
        found = self._find(tag)
        arming = self._arming_on(found[0]) if found else None
        if arming is None or arming.fault:
            raise InputError(f"{tag}: writes to its device are not armed")
        return Lease(arming, self._end)

    def write_back(self, lease: Lease, tag: str, value: float, reason: str, expected: float) -> AuditRecord:
        """As `write`, to take back a move: neither the rate limit nor the disk holds it up."""
        armings = {lease.arming.connection.name: lease.arming}
        return self._write({tag: value}, reason, {tag: expected}, armings, back=True)[0]

    def _write(
        self,
        values: Mapping[str, float],
        reason: str,
        expected: Mapping[str, float],
        armings: dict[str, Arming],
        back: bool = False,
    ) -> list[AuditRecord]:
        asked = clock.monotonic()
        with self._writing:
            deadline = math.inf if back else asked + _LONGEST_WAIT_S
            moves = [
                self._prepare(tag, float(value), reason, armings, expected.get(tag), len(values) > 1, back)
                for tag, value in values.items()
            ]
            applied: list[AuditRecord] = []
            for index, move in enumerate(moves):
                record = self._apply(move, deadline)
                if record.outcome is not Outcome.APPLIED:
                    raise self._stop_group(record, moves[:index], applied, moves[index + 1 :])
                applied.append(record)
                deadline = clock.monotonic() + _LONGEST_WAIT_S
            return applied

    def _find(self, tag: str) -> tuple[Connection, Point] | None:
        for connection in self._connections.copy().values():
            if point := connection.device.point(tag):
                return connection, point
        return None

    def _arming_on(self, connection: Connection) -> Arming | None:
        arming = self._armings.get(connection.name)
        return arming if arming and arming.connection is connection else None

    def _end(self, arming: Arming | None, reason: str) -> None:
        if arming is None:
            return
        arming.end(reason)
        with self._lock:
            if self._armings.get(arming.connection.name) is not arming:
                return
            del self._armings[arming.connection.name]
        self.changed.notify()
        self._note(record_for(Outcome.DISARMED, arming.connection.device, reason))

    def _wind_down(self, arming: Arming, reason: str) -> None:
        """End the arming, but not before the moves that stand on it have been taken back."""
        arming.fault = arming.fault or reason
        if not arming.leases:
            self._end(arming, reason)

    def _note(self, record: AuditRecord) -> AuditRecord:
        """Store what has already happened. A full disk must not hide it from the caller."""
        try:
            self._audit(record)
        except Exception:
            _log.exception("Not stored in the audit trail: %s", record)
        return record

    def _tag_problem(self, connection: Connection, point: Point, value: float) -> str:
        if veto := self._veto(connection.device):
            return veto
        if point.name == connection.device.heartbeat:
            return "it is the heartbeat, which only the guard writes"
        return range_problem(point, value) or ("" if connection.up else f"{connection.name} has no link")

    def _move_problem(
        self, connection: Connection, point: Point, old: float | None, value: float, back: bool = False
    ) -> str:
        try:
            new = connection.nearest(point, value)
        except InputError as error:
            return str(error)
        if problem := range_problem(point, new, slack(point, new)):
            return f"rounded to what the device can hold, {problem}"
        if old is None:
            return "its present value cannot be read as good, so the move cannot be checked"
        travel = Travel() if back else self._travel.get((connection.name, point.name), Travel())
        return step_problem(point, old, new) or travel.problem(point, old, new, connection.seconds)

    def _prepare(
        self,
        tag: str,
        value: float,
        reason: str,
        armings: dict[str, Arming],
        shown: float | None,
        group: bool,
        back: bool,
    ) -> _Write:
        record = AuditRecord(Outcome.REFUSED, "", reason, tag, new=value, user=user_name())
        try:
            if (found := self._find(tag)) is None:
                raise InputError("no connected device has this tag")
            connection, point = found
            record = record_for(
                Outcome.REFUSED, connection.device, reason, tag=tag, unit=point.unit, new=value, back=back
            )
            if problem := self._tag_problem(connection, point, value):
                raise InputError(problem)
            arming = armings.get(connection.name)
            if (problem := unarmed_problem(connection, arming, back)) or arming is None:
                raise InputError(problem)
            old = connection.read_now(point)
            record = replace(record, old=old)
            if (problem := self._move_problem(connection, point, old, value, back)) or old is None:
                raise InputError(problem)
            if shown is not None and not alike(point, old, shown):
                raise InputError(
                    f"it has changed from {shown:.7g} to {amount(old, point)} since it was shown"
                )
            return _Write(arming, point, old, connection.nearest(point, value), record)
        except InputError as error:
            record = self._note(replace(record, detail=str(error)))
            rest = ". Nothing of the group was written" if group else ""
            raise WriteError(f"{tag} was not written: {error}{rest}", record) from error

    def _permit(self, arming: Arming, deadline: float, back: bool = False) -> None:
        if arming.ended.is_set() or (arming.fault and not back):
            raise NotSent(f"writes to {arming.connection.name} were disarmed")
        if veto := self._veto(arming.connection.device):
            raise NotSent(veto)
        if clock.monotonic() > deadline:
            raise NotSent(f"it could not be sent within {_LONGEST_WAIT_S:g} s, and is not kept for later")

    def _apply(self, move: _Write, deadline: float) -> AuditRecord:
        connection, point = move.arming.connection, move.point
        record = replace(move.record, outcome=Outcome.SENDING, write_id=uuid.uuid4().hex)
        try:
            self._audit(record)
        except Exception as error:
            if not record.back:
                self._wind_down(move.arming, "the audit trail cannot be stored")
                detail = f"the audit record was not stored ({error})"
                return self._note(replace(record, outcome=Outcome.REFUSED, detail=detail))
        record = send_once(
            connection,
            point,
            move.old,
            move.new,
            record,
            lambda: self._permit(move.arming, deadline, record.back),
        )
        if record.outcome in (Outcome.REFUSED, Outcome.REJECTED):
            return self._note(record)
        key = (connection.name, point.name)
        self._travel[key] = self._travel.get(key, Travel()).after(
            point, move.new - move.old, connection.seconds
        )
        self._note(record)
        if record.outcome is Outcome.UNKNOWN:
            self._wind_down(move.arming, f"the write to {point.name} could not be confirmed")
        return record

    def _stop_group(
        self, failed: AuditRecord, done: list[_Write], applied: list[AuditRecord], rest: list[_Write]
    ) -> WriteError:
        for move in rest:
            self._note(replace(move.record, detail=f"the group stopped at {failed.tag}"))
        message = failure_text(failed)
        if done or rest:
            listed = ", ".join(f"{move.point.name} = {amount(move.new, move.point)}" for move in done)
            message += f". Applied: {listed or 'nothing'}"
        if rest:
            message += f". Not sent: {', '.join(move.point.name for move in rest)}"
        return WriteError(message, failed, applied)

    def _beat(self, arming: Arming, point: Point) -> None:
        connection, beats = arming.connection, beats_of(point)
        try:
            last = connection.read_now(point)
            index = beats.index(round(last)) if last is not None and round(last) in beats else -1
            while not arming.ended.is_set():
                index = (index + 1) % len(beats)
                connection._send(point, beats[index], lambda: self._permit(arming, math.inf))
                arming.ended.wait(connection.device.heartbeat_s)
        except Exception as error:
            if not arming.ended.is_set():
                self._wind_down(arming, f"the heartbeat failed: {error}")
