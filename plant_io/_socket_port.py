"""Bytes in and out of a socket."""

import socket

from plant_io._driver import LinkError, discard_unsent, unreachable
from plant_io.devices import Endpoint

WAIT_S = 0.05
"""The longest that one `receive` blocks."""


class SocketPort:
    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        self._place = endpoint.place
        try:
            self._socket = socket.create_connection((endpoint.host, endpoint.port), timeout_s)
        except OSError as error:
            raise self.failure(error) from error
        except UnicodeError as error:
            raise LinkError(f"{endpoint.host} is not a host name") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def failure(self, error: OSError) -> LinkError:
        return unreachable(self._place, error)

    def prepare(self, writing: bool) -> bytes:
        """Get ready to send. Returns what had arrived unasked; raises if the other end has gone."""
        if writing:
            discard_unsent(self._socket)
        return self._take(0.0)

    def send(self, frame: bytes) -> None:
        self._socket.settimeout(1.0)
        self._socket.sendall(frame)

    def receive(self) -> bytes:
        return self._take(WAIT_S)

    def _take(self, wait_s: float) -> bytes:
        self._socket.settimeout(wait_s)
        try:
            data = self._socket.recv(4096)
        except (BlockingIOError, TimeoutError):
            return b""
        if not data:
            raise ConnectionResetError
        return data

    def close(self) -> None:
        self._socket.close()
