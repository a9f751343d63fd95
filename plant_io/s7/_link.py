"""One connection to a CPU: ISO on TCP (RFC 1006), with each reply matched to its request by number.

python-snap7 words the requests. Its client is not used: a time-out ends its connection, and it has no
moment between wording a write and sending it at which the guard could call the write off.
"""

import struct
import threading
import time as clock
from collections.abc import Callable
from typing import TypeVar

from snap7.s7protocol import S7Protocol

from plant_io._driver import LinkError, NotSent, Traffic
from plant_io._socket_port import SocketPort
from plant_io.devices import Device
from plant_io.s7._replies import SETUP, Garbled, Reply, error_text, parse, reference

_T = TypeVar("_T")
# Never as a programming device (1), whose connection the engineer needs.
_OPERATOR_PANEL, _BASIC = 2, 3
_CONFIRM, _DATA, _LAST = 0xD0, 0xF0, 0x80
_LONGEST_MESSAGE, _SHORTEST_MESSAGE = 960, 64
_LONGEST_PACKET = 4096
_MOST_TRIES = 3


class _TurnedAway(LinkError):
    """The device is there, but took no connection to that rack and slot."""


class Link:
    def __init__(self, device: Device, traffic: Traffic) -> None:
        self._endpoint, self._timeout_s, self._traffic = device.endpoint, device.timeout_s, traffic
        self._place = device.endpoint.place
        self._requests = S7Protocol()
        self._lock = threading.RLock()
        self._port: SocketPort | None = None
        self._wanted = False
        self._stream = self._pieces = b""
        self._looked = 0.0
        self.message_size = _SHORTEST_MESSAGE
        """The longest request or reply that the CPU has agreed to."""

    def open(self) -> None:
        with self._lock:
            self._wanted = True
            try:
                self._connect(_OPERATOR_PANEL)
            except _TurnedAway:
                self._connect(_BASIC)

    def close(self) -> None:
        self._wanted = False  # before the lock, as this is what ends a wait for a reply
        with self._lock:
            self._drop()

    def _drop(self) -> None:
        if self._port:
            self._port.close()
        self._port, self._stream, self._pieces = None, b"", b""

    def _connect(self, kind: int) -> None:
        self._drop()
        self._port = port = SocketPort(self._endpoint, self._timeout_s)
        try:
            self._call(port, kind)
            reply = self.ask(
                "agree on the message size",
                lambda requests: requests.build_setup_communication_request(1, 1, _LONGEST_MESSAGE),
                SETUP,
                lambda reply: reply,
            )
            if reply.error:
                raise self._turned_away(f" ({error_text(reply.error)})")
            self.message_size = min(int.from_bytes(reply.parameters[6:8]), _LONGEST_MESSAGE)
            if self.message_size < _SHORTEST_MESSAGE:
                raise self._foreign()
        except BaseException:
            self._drop()
            raise

    def _call(self, port: SocketPort, kind: int) -> None:
        rack, slot = self._endpoint.rack, self._endpoint.slot or 0
        # A connection request, from access point 01.00 to the CPU's, for packets of up to 1,024 bytes.
        call = bytes.fromhex("11e0 0000 0001 00 c1020100 c202") + bytes([kind, rack << 5 | slot])
        packet, start = _packet(call + bytes.fromhex("c0010a")), clock.monotonic()
        self._traffic.sent(f"connect to rack {rack}, slot {slot}", packet)
        try:
            port.send(packet)
            answer = self._next_packet(port, start + self._timeout_s)
        except ConnectionError:
            answer = b""
        except OSError as error:
            raise port.failure(error) from error
        if answer is None:
            self._traffic.failed(f"no reply in {self._timeout_s:g} s")
            raise LinkError(
                f"{self._place} gave no reply in {self._timeout_s:g} s. Check that it is an S7 controller, "
                "the port (usually 102), and the rack and slot"
            )
        refused = not answer or answer[1] & 0xF0 != _CONFIRM
        self._traffic.answered(
            clock.monotonic() - start, "refused" if refused else "connected", answer, refused
        )
        if refused:
            raise self._turned_away()

    def _turned_away(self, why: str = "") -> LinkError:
        return _TurnedAway(
            f"{self._place} refused rack {self._endpoint.rack}, slot {self._endpoint.slot}{why}. An S7-1200 "
            "or 1500 is in slot 1, an S7-300 in slot 2, and an S7-400 where its hardware configuration says. "
            "If those are right, the CPU has no connection free: close another client, or reserve one more "
            "for OP communication"
        )

    def _foreign(self) -> LinkError:
        return LinkError(
            f"{self._place} does not answer as an S7 controller does. Check the address and port"
        )

    def ask(
        self,
        what: str,
        word: Callable[[S7Protocol], bytes],
        function: int,
        understand: Callable[[Reply], _T],
        permit: Callable[[], None] | None = None,
    ) -> _T:
        """A write brings a `permit`, and is sent once. Anything else is tried again, under a new number."""
        with self._lock:
            tries = 0
            while True:
                start = clock.monotonic()
                message = self._exchange(what, word(self._requests), permit)
                try:
                    reply = parse(message or b"", function)
                    understood = understand(reply)
                except Garbled:
                    fault = "a garbled reply" if message else f"no reply in {self._timeout_s:g} s"
                    self._traffic.failed(fault, message or b"")
                    # Silence costs a whole time-out, and so gets one try fewer.
                    tries += 1 if message else 2
                    if permit or tries >= _MOST_TRIES or not self._wanted:
                        self._drop()
                        raise LinkError(
                            f"{self._place} was asked to {what}, and gave {fault}. Check the cable, any "
                            "gateway, and the CPU's communication load"
                        ) from None
                else:
                    text = f"error 0x{reply.error:04X}" if reply.error else "answered"
                    self._traffic.answered(clock.monotonic() - start, text, message or b"", bool(reply.error))
                    return understood

    def _exchange(self, what: str, request: bytes, permit: Callable[[], None] | None) -> bytes | None:
        port = self._port
        if port is None or not self._wanted:
            raise (NotSent if permit else LinkError)(f"the connection to {self._place} is closed")
        packet = _packet(bytes([2, _DATA, _LAST]) + request)
        try:
            self._stream += port.prepare(writing=permit is not None)
            if permit:
                permit()
            self._traffic.sent(what, packet)
            port.send(packet)
            give_up = clock.monotonic() + self._timeout_s
            while (message := self._next_message(port, give_up)) is not None:
                if reference(message) == reference(request):
                    break
                self._traffic.note("!", "ignored: late, or not the answer to this request", message)
            return message
        except OSError as error:
            self._drop()
            failure = port.failure(error)
            if isinstance(error, ConnectionError):
                failure = LinkError(f"{failure}. Check the rack and slot, and that PUT/GET is permitted")
            self._traffic.failed(str(failure))
            raise failure from error

    def _next_message(self, port: SocketPort, give_up: float) -> bytes | None:
        while (packet := self._next_packet(port, give_up)) is not None:
            if packet[1] != _DATA or len(self._pieces) > _LONGEST_PACKET:
                raise ConnectionResetError
            self._pieces += packet[packet[0] + 1 :]
            if packet[2] & _LAST:
                message, self._pieces = self._pieces, b""
                return message
        return None

    def _next_packet(self, port: SocketPort, give_up: float) -> bytes | None:
        while True:
            if len(self._stream) >= 4:
                version, length = struct.unpack_from(">BxH", self._stream)
                if version != 3 or not 7 <= length <= _LONGEST_PACKET:
                    self._traffic.failed("not an S7 packet", self._stream)
                    self._drop()  # where the next packet starts cannot be known
                    raise self._foreign()
                if len(self._stream) >= length:
                    packet, self._stream = self._stream[4:length], self._stream[length:]
                    return packet
            # Looking once more after the time is up forgives a PC that was itself too busy to look.
            if self._looked > give_up or not self._wanted:
                return None
            self._looked = clock.monotonic()
            self._stream += port.receive()


def _packet(payload: bytes) -> bytes:
    return struct.pack(">BxH", 3, len(payload) + 4) + payload
