"""One request at a time on a socket or serial line, each answered by its own reply or not at all.

pymodbus frames and decodes the messages. Its clients are not used, as they reconnect and repeat requests
by themselves, and on a serial line take whatever arrives next for the answer.
"""

from __future__ import annotations

import threading
import time as clock
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakValueDictionary

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from plant_io._driver import LinkError, NotSent, Traffic
from plant_io._socket_port import SocketPort
from plant_io.devices import Device, Endpoint, Protocol
from plant_io.modbus._messages import Shape, confirms, describe, fits, marker, shape_of
from plant_io.modbus._serial_port import SerialPort

_FRAMERS = {
    Protocol.TCP: FramerSocket,
    Protocol.RTU: FramerRTU,
    Protocol.RTU_OVER_TCP: FramerRTU,
    Protocol.ASCII: FramerAscii,
    Protocol.ASCII_OVER_TCP: FramerAscii,
}
_MOST_BUFFERED = 2048
_MOST_TRIES = 3
_shared: WeakValueDictionary[Endpoint, Line] = WeakValueDictionary()
_sharing = threading.Lock()


class Station:
    """One device's use of a line."""

    def __init__(self, device: Device, traffic: Traffic) -> None:
        self.unit = device.endpoint.unit
        self.timeout_s = device.timeout_s
        self.traffic = traffic
        self.points = device.points
        self.answered = False
        """Since it joined the line. A device that was dead already gets no second try."""


class _NoReply(LinkError):
    def __init__(self, message: str, garbled: bool) -> None:
        super().__init__(message)
        self.garbled = garbled


def line_for(endpoint: Endpoint) -> Line:
    """Units on one serial line, even behind a tunnel, must take turns. Modbus TCP gets a socket each."""
    if endpoint.protocol is Protocol.TCP:
        return Line(endpoint)
    with _sharing:
        return _shared.setdefault(replace(endpoint, unit=1), Line(endpoint))


class Line:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._numbered = endpoint.protocol is Protocol.TCP
        self._framer = _FRAMERS[endpoint.protocol](DecodePDU(False))
        self._lock = threading.RLock()
        self._port: SocketPort | SerialPort | None = None
        self._stations: set[Station] = set()
        self._transaction = 0
        self._echoes: bool | None = None
        """Whether the adapter hands back all that is sent, as some for two-wire RS-485 do."""
        self._unanswered: defaultdict[int, deque[Shape]] = defaultdict(lambda: deque(maxlen=16))

    def join(self, station: Station) -> None:
        with self._lock:
            if self._port is None:
                kind = SerialPort if self._endpoint.protocol.serial else SocketPort
                self._port = kind(self._endpoint, station.timeout_s)
            self._stations.add(station)
            station.answered = False

    def leave(self, station: Station) -> None:
        self._stations.discard(station)  # before the lock, as this is what ends a wait for a reply
        with self._lock:
            if not self._stations:
                self._drop()

    def _drop(self) -> None:
        self._stations.clear()
        if self._port:
            self._port.close()
        self._port = self._echoes = None

    def ask(
        self, station: Station, request: ModbusPDU, permit: Callable[[], None] | None = None
    ) -> ModbusPDU:
        """The reply, which may be an exception. A write brings a `permit`; only a read is tried again."""
        with self._lock:
            tries = 0
            while True:
                try:
                    return self._ask_once(station, request, permit)
                except _NoReply as error:
                    # Silence costs a whole time-out, and so gets one try fewer.
                    tries += 1 if error.garbled else 2
                    if permit or tries >= _MOST_TRIES or not station.answered:
                        if self._numbered or permit:
                            self._drop()
                        raise

    def _ask_once(self, station: Station, request: ModbusPDU, permit: Callable[[], None] | None) -> ModbusPDU:
        unanswered = self._unanswered[station.unit]
        if shape_of(request) in unanswered:
            if permit:
                raise NotSent("an earlier write is still unanswered")
            # These frames carry no number, so a late reply would look like this one's. A device answers
            # in order: once a read of another length is answered, nothing older can follow.
            self._exchange(station, marker(request, station.points, unanswered), None)
        reply = self._exchange(station, request, permit)
        station.answered = True
        return reply

    def _exchange(self, station: Station, request: ModbusPDU, permit: Callable[[], None] | None) -> ModbusPDU:
        port = self._port
        if port is None or station not in self._stations:
            raise (NotSent if permit else LinkError)(f"the connection to {self._endpoint.place} is closed")
        self._transaction = self._transaction % 65535 + 1
        request.dev_id, request.transaction_id = station.unit, self._transaction
        frame = self._framer.buildFrame(request)
        reply, heard, sent, spoilt = None, b"", False, False
        try:
            if stray := port.prepare(writing=permit is not None):
                station.traffic.note("!", "ignored: not asked for", stray)
            if permit:
                permit()
            station.traffic.sent(describe(request), frame)
            sent = True
            port.send(frame)
            reply, heard = self._listen(port, station, request, frame)
            spoilt = self._is_whole(heard, station, request)
        except OSError as error:
            self._drop()
            failure = port.failure(error)
            station.traffic.failed(str(failure))
            raise failure from error
        finally:
            if sent and reply is None and not (self._numbered or spoilt):
                self._unanswered[station.unit].append(shape_of(request))
        if reply is not None:
            return reply
        station.traffic.failed("a garbled reply" if heard else f"no reply in {station.timeout_s:g} s", heard)
        raise _NoReply(self._silence(station, request, bool(heard)), spoilt)

    def _is_whole(self, noise: bytes, station: Station, request: ModbusPDU) -> bool:
        """Whether noise is as long as the one reply that is due, and so is that reply, spoilt."""
        if self._numbered or self._unanswered[station.unit] or not noise:
            return False
        return len(noise) == len(self._framer.encode(bytes(shape_of(request)[1]), station.unit, 0))

    def _listen(
        self, port: SocketPort | SerialPort, station: Station, request: ModbusPDU, sent: bytes
    ) -> tuple[ModbusPDU | None, bytes]:
        """The reply or None, and the bytes that made no frame."""
        start = clock.monotonic()
        give_up, overdue = start + station.timeout_s, False
        buffer = noise = b""
        doubtful = None
        # The reply to some requests is their very copy. Whether to expect two is learnt from the others.
        awaits_echo = self._echoes is not False or not self._may_be_own_reply(request)
        echoed = False
        while station in self._stations and not overdue:
            # Looking once more after the time is up forgives a PC that was itself too busy to look.
            overdue = clock.monotonic() > give_up
            arrived = port.receive()
            buffer = (buffer + arrived)[-_MOST_BUFFERED:]
            if awaits_echo and sent in buffer[: len(sent) + 4]:
                if not self._echoes:
                    station.traffic.note("!", "ignored from here on: the adapter's echo", sent)
                buffer, awaits_echo, echoed = buffer.partition(sent)[2], False, True
            if awaits_echo and arrived and sent.startswith(buffer):
                continue
            if not arrived and self._is_whole(noise + buffer, station, request):
                break
            while (found := self._next_frame(buffer, station.unit))[0]:
                used, unit, number, body = found
                frame, buffer = buffer[:used], buffer[used:]
                if (reply := self._framer.decoder.decode(body) if body else None) is None:
                    noise = frame
                elif self._answers(station, request, unit, number, body):
                    self._echoes = self._echoes or echoed
                    self._require_confirmed(station, request, body, frame)
                    seconds = clock.monotonic() - start
                    station.traffic.answered(seconds, describe(reply, reply=True), frame, reply.isError())
                    return reply, b""
                else:
                    station.traffic.note("!", "ignored: late, or not the answer to this request", frame)
                    alike = unit == station.unit and fits(body, shape_of(request))
                    doubtful = reply if alike and not self._numbered else None
                    if doubtful:
                        # A device that is this slow may take as long again over the next one.
                        late = min(clock.monotonic() - start, station.timeout_s)
                        give_up, overdue = clock.monotonic() + station.timeout_s + 2 * late, False
        # If nothing follows a reply that could be an older request's, those were lost, and it was ours.
        if doubtful and overdue:
            self._unanswered[station.unit].clear()
            return doubtful, b""
        return None, noise + buffer

    def _may_be_own_reply(self, request: ModbusPDU) -> bool:
        return fits(bytes([request.function_code]) + request.encode(), shape_of(request))

    def _require_confirmed(self, station: Station, request: ModbusPDU, body: bytes, frame: bytes) -> None:
        if not confirms(request, body):
            self._drop()
            station.traffic.failed("the reply names another address or value", frame)
            raise LinkError(
                f"Unit {station.unit} at {self._endpoint.place} answered '{describe(request)}' with another "
                "address or value, so something else may have been written. Check the device and any gateway"
            )

    def _next_frame(self, buffer: bytes, unit: int) -> tuple[int, int, int, bytes]:
        """How many bytes are dealt with, and the unit, transaction number and body of the frame in them."""
        if not isinstance(self._framer, FramerRTU):
            return self._decoded(buffer)
        # An RTU frame has no start mark, and a line driver that switches on often sends a stray byte first.
        for start in (index for index, byte in enumerate(buffer) if byte == unit):
            _, sender, _, body = self._decoded(buffer[start:])
            if body and sender == unit and buffer.startswith(body, start + 1):
                return start + len(body) + 3, unit, 0, body
        return 0, 0, 0, b""

    def _decoded(self, buffer: bytes) -> tuple[int, int, int, bytes]:
        try:
            return self._framer.decode(buffer)
        except Exception:  # noise can look like any message, and pymodbus then fails in many ways
            return len(buffer), 0, 0, b""

    def _answers(self, station: Station, request: ModbusPDU, unit: int, number: int, body: bytes) -> bool:
        if self._numbered:
            # Devices that ignore the unit id do not all echo it.
            return number == request.transaction_id and fits(body, shape_of(request))
        unanswered = self._unanswered[unit]
        for age, shape in enumerate(unanswered):
            if fits(body, shape):
                for _ in range(age + 1):
                    unanswered.popleft()
                return False
        if unit != station.unit or not fits(body, shape_of(request)):
            return False
        unanswered.clear()
        return True

    def _silence(self, station: Station, request: ModbusPDU, noisy: bool) -> str:
        if self._endpoint.protocol.serial:
            advice = (
                "the baud rate, parity and RTU or ASCII" if noisy else "the unit id, baud rate and wiring"
            )
        else:
            protocol = "whether it speaks Modbus TCP or RTU over TCP"
            advice = protocol if noisy else f"the cable, the unit id (some need 0 or 255), and {protocol}"
        return (
            f"Unit {station.unit} at {self._endpoint.place} gave {'a garbled' if noisy else 'no'} reply to "
            f"'{describe(request)}' in {station.timeout_s:g} s. Check {advice}"
        )
