"""One EtherNet/IP session and its connection. pylogix builds the frames, and never touches the network.

Its own transport reconnects unasked and takes whatever arrives next for the answer.
"""

import secrets
import struct
import threading
import time as clock
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pylogix import PLC

from plant_io._driver import LinkError, NotSent, Traffic
from plant_io._socket_port import SocketPort
from plant_io.devices import Device
from plant_io.logix._replies import BUSY, GONE, PARTIAL, SOME_FAILED, Garbled, Reply, parse

_HEADER = struct.Struct("<HHIIQI")
_REGISTER, _UNCONNECTED, _CONNECTED = 0x65, 0x6F, 0x70
_UNCONNECTED_START, _CONNECTED_START = 40, 46
_SIZES = (4002, 504)  # older modules know only the small Forward Open
_GOODBYE_S = 0.2
_IDLE_S = 15.0
"""A controller drops the connection after about a minute without a request."""


class Link:
    """Opened once. After any `LinkError` it stays closed."""

    def __init__(self, device: Device, traffic: Traffic) -> None:
        self._endpoint, self._timeout_s, self._traffic = device.endpoint, device.timeout_s, traffic
        self._place, slot = device.endpoint.place, device.endpoint.slot
        self.micro800 = slot is None
        self.plc: Any = PLC(slot=slot or 0, Micro800=self.micro800)
        self._frames, self.plc.conn = self.plc.conn, None
        self._frames.Socket.close()
        self._frames.msg_socket.close()
        # Every pylogix has the same serial number, and a controller tells its clients apart by that.
        self._frames._originator_serial = secrets.randbits(32)
        self.size = 0
        """The most bytes that a request or a reply may have."""
        self._port: SocketPort | None = None
        self._arrived = b""
        self._used = False
        self._why_closed = f"the connection to {self._place} is closed"
        self._lock, self._closed = threading.Lock(), threading.Event()

    def open(self) -> None:
        port = SocketPort(self._endpoint, self._timeout_s)
        with self._lock:
            self._port = port
            try:
                self._connect()
            except Garbled:
                raise self._fail(self._foreign()) from None
            except LinkError:
                self._drop()
                raise
        threading.Thread(target=self._keep_alive, name=f"keep {self._place}", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            if self._port and self.size:
                with suppress(OSError, LinkError):
                    self._say_goodbye(self._port)
            self._drop()

    def read(self, what: str, request: bytes, check: Callable[[Reply], object] | None = None) -> Reply:
        """Asked again if the reply is lost, garbled or busy. `check` raises `Garbled` for a bad one."""
        silences = garbles = busy = 0
        while True:
            with self._lock:
                try:
                    reply = self._ask(what, request)
                    if reply is None:
                        if (silences := silences + 1) > 1:
                            raise self._fail(self._silent())
                    elif reply.status in GONE:
                        raise self._fail(f"{self._place} has dropped the connection ({reply.code})")
                    elif reply.status != BUSY or (busy := busy + 1) > 1:
                        if check:
                            check(reply)
                        return reply
                except Garbled:
                    self._traffic.failed("garbled reply")
                    if (garbles := garbles + 1) > 2:
                        raise self._fail(f"The replies of {self._place} do not fit its requests") from None

    def write(self, what: str, request: bytes, permit: Callable[[], None]) -> Reply:
        with self._lock:
            try:
                reply = self._ask(what, request, permit)
            except Garbled:
                raise self._fail(f"The reply of {self._place} does not fit the write") from None
            if reply is None:
                raise self._fail(self._silent())
            return reply

    def _connect(self) -> None:
        frames = self._frames
        frame = self._exchange("register a session", frames._build_register_session())
        if frame is None:
            raise self._fail(self._foreign())
        frames._session_handle = _HEADER.unpack_from(frame)[2]
        for size in _SIZES:
            frames.ConnectionSize, frames._context = size, frames._context + 1
            request = frames._build_forward_open_packet()
            frame = self._exchange(f"open a connection of {size} bytes", request)
            if frame is None:
                continue
            reply = parse(frame[_UNCONNECTED_START:], request[_UNCONNECTED_START])
            if not reply.status:
                frames._ot_connection_id, self.size = int.from_bytes(reply.data[:4], "little"), size
                return
        if frame is None:
            raise self._fail(f"{self._place} answers, but no controller behind it does. Check the slot")
        raise self._fail(f"{self._place} refused a connection ({reply.code}). {reply.connection_advice}")

    def _say_goodbye(self, port: SocketPort) -> None:
        """Else the controller keeps one of its few connections for us until it times out."""
        request, give_up = self._frames._build_forward_close_packet(), clock.monotonic() + _GOODBYE_S
        port.send(request)
        while not _answers(frame := self._next_frame(), request) and clock.monotonic() < give_up:
            if not frame:
                self._arrived += port.receive()
        port.send(self._frames._build_unregister_session())

    def _ask(self, what: str, request: bytes, permit: Callable[[], None] | None = None) -> Reply | None:
        self._used = True
        frame = self._exchange(what, self._frames._build_eip_header(request), permit)
        if frame is None:
            return None
        if int.from_bytes(frame[42:44], "little") != len(frame) - 44:
            raise Garbled
        reply = parse(frame[_CONNECTED_START:], request[0])
        if reply.status not in (0, PARTIAL, SOME_FAILED):
            self._traffic.failed(reply.code)
        return reply

    def _exchange(self, what: str, frame: bytes, permit: Callable[[], None] | None = None) -> bytes | None:
        """The frame that answers this one, or None at the time-out."""
        port = self._port
        if port is None or self._closed.is_set():
            raise (NotSent if permit else LinkError)(self._why_closed)
        sent = False
        try:
            self._arrived += port.prepare(permit is not None)
            if permit:
                permit()
            self._traffic.sent(what, frame)
            start, sent = clock.monotonic(), True
            port.send(frame)
            while not self._closed.is_set():
                late = clock.monotonic() > start + self._timeout_s
                self._arrived += port.receive()
                while answer := self._next_frame():
                    if _answers(answer, frame):
                        self._traffic.answered(clock.monotonic() - start, "reply", answer)
                        return answer
                    self._traffic.note("!", "dropped: a reply to an earlier request", answer)
                if late:
                    self._traffic.failed("no reply")
                    return None
        except OSError as error:
            failure = self._fail(str(port.failure(error)))
            raise (NotSent(str(failure)) if permit and not sent else failure) from error
        if permit:
            self._drop()  # at once, so that a write that is stuck in this PC never leaves it
        raise LinkError(self._why_closed)

    def _next_frame(self) -> bytes:
        if len(self._arrived) < _HEADER.size:
            return b""
        command, length, _, status, _, _ = _HEADER.unpack_from(self._arrived)
        if command not in (0, _REGISTER, _UNCONNECTED, _CONNECTED):
            raise self._fail(self._foreign())
        if status:
            raise self._fail(
                f"{self._place} refused or ended the session (status 0x{status:02X}). "
                "It may be restarting, taking a download, or out of connections"
            )
        end = _HEADER.size + length
        if len(self._arrived) < end:
            return b""
        frame, self._arrived = self._arrived[:end], self._arrived[end:]
        return frame

    def _keep_alive(self) -> None:
        vendor = self.plc._cip_message(0x0E, 0x01, 0x01, 0x01)
        with suppress(LinkError):  # the next poll reports it
            while not self._closed.wait(_IDLE_S):
                if not self._used:
                    self.read("keep the connection", vendor)
                self._used = False

    def _silent(self) -> str:
        return f"{self._place} stopped answering. Check the cable and the controller, or raise the time-out"

    def _foreign(self) -> str:
        return f"{self._place} does not answer as EtherNet/IP does. Check the address, and the port (44818)"

    def _fail(self, text: str) -> LinkError:
        self._traffic.failed(text)
        self._why_closed = text
        self._drop()
        return LinkError(text)

    def _drop(self) -> None:
        self._closed.set()
        port, self._port = self._port, None
        if port:
            port.close()


def _answers(reply: bytes, request: bytes) -> bool:
    """A connected reply repeats its request's sequence count, and an unconnected one its context."""
    if reply[:2] != request[:2]:
        return False
    if request[0] == _REGISTER:
        return True
    mark = slice(44, 46) if request[0] == _CONNECTED else slice(12, 20)
    return reply[mark] == request[mark]
