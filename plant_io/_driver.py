"""What a protocol must offer a connection, and the counters that it keeps."""

import itertools
import math
import socket
import struct
import sys
import time as clock
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from plant_io.devices import Point
from workbench.errors import InputError
from workbench.signals import Quality


class LinkError(InputError):
    """The device cannot be reached, or did not answer. The message says what to check."""


class LoginError(LinkError):
    """Trying again cannot help, and could lock the account."""


class Rejected(InputError):
    """The device answered, and said no in a way that rules out any effect."""


class Unsure(InputError):
    """The device answered a write with an error, but may have acted on it, or may yet."""


class NotSent(InputError):
    """A write was given up before any of it left this PC."""


class Raw(NamedTuple):
    """A number as the device holds it, before scaling."""

    value: float
    quality: Quality = Quality.GOOD
    detail: str = ""

    @staticmethod
    def bad(quality: Quality, detail: str) -> "Raw":
        return Raw(float("nan"), quality, detail)


@dataclass(frozen=True)
class Credentials:
    """What OPC UA security needs and a project file must not hold."""

    password: str = field(default="", repr=False)
    certificate_folder: Path | None = None
    """Where this PC's own certificate and key are kept. They are made on first use."""


class TrafficLine(NamedTuple):
    number: int
    time: float
    direction: str
    text: str
    data: bytes


class Traffic:
    """Request counts, round-trip time and the latest frames of one device."""

    def __init__(self) -> None:
        self.requests = 0
        self.errors = 0
        self.round_trip_s: float | None = None
        self._lines: deque[TrafficLine] = deque(maxlen=500)
        self._numbers = itertools.count(1)

    def lines(self) -> list[TrafficLine]:
        return list(self._lines.copy())

    def sent(self, text: str, data: bytes = b"") -> None:
        self.requests += 1
        self.note("→", text, data)

    def answered(self, seconds: float, text: str, data: bytes = b"", refusal: bool = False) -> None:
        before = seconds if self.round_trip_s is None else self.round_trip_s
        self.round_trip_s = before + 0.2 * (seconds - before)
        self.errors += refusal
        self.note("!" if refusal else "←", text, data)

    def failed(self, text: str, data: bytes = b"") -> None:
        self.errors += 1
        self.note("!", text, data)

    def note(self, direction: str, text: str, data: bytes = b"") -> None:
        self._lines.append(TrafficLine(next(self._numbers), clock.time(), direction, text, data))


class Driver(Protocol):
    """Only `open` may connect, and a write is never sent again. Calls may come from several threads."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def poll(self, points: Sequence[Point]) -> list[Raw]:
        """The points' present values, in the cheapest way."""

    def read(self, point: Point) -> Raw:
        """Ask the device now."""

    def nearest(self, point: Point, raw: float) -> float:
        """The closest number that the point can hold. `InputError` if it is out of the type's range."""

    def send(self, point: Point, raw: float, permit: Callable[[], None]) -> None:
        """Write once. `permit` is called at the last moment, and raises `NotSent` to call the write off."""


def discard_unsent(connection: socket.socket) -> None:
    """Make a close or a kill drop unsent bytes, which would else be delivered once the cable is back."""
    # struct linger {on, 0 seconds}: two shorts on Windows, two ints elsewhere.
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def unreachable(place: str, error: OSError) -> LinkError:
    if isinstance(error, ConnectionRefusedError):
        return LinkError(
            f"{place} refused the connection. Check the port, that the device's server is switched on, "
            "and that it has a connection free"
        )
    if isinstance(error, TimeoutError):
        return LinkError(
            f"{place} does not answer. Check the cable, the IP address, this PC's subnet and any firewall"
        )
    if isinstance(error, ConnectionError):
        return LinkError(
            f"{place} closed the connection. It may be restarting, or allow only a few clients at a time"
        )
    return LinkError(
        f"{place} cannot be reached ({error.strerror or error}). Check the address and the cable"
    )


def scaled(point: Point, raw: Raw) -> Raw:
    """The value in the tag's unit, or why there is none."""
    if raw.quality:
        return raw
    value = raw.value * point.scale + point.offset
    if not math.isfinite(value):
        return Raw.bad(
            Quality.NOT_A_NUMBER, f"It reads {value}: check the sensor, the type and the byte order"
        )
    if point.valid_low is not None and value < point.valid_low:
        return Raw.bad(
            Quality.UNDER_RANGE, f"{value:.6g} is below {point.valid_low:g}: check the sensor's loop"
        )
    if point.valid_high is not None and value > point.valid_high:
        return Raw.bad(
            Quality.OVER_RANGE, f"{value:.6g} is above {point.valid_high:g}: check the sensor's loop"
        )
    return raw if value == raw.value else Raw(value)
