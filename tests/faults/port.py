"""A socket to the controller, on its virtual clock. A wire adds `send`."""

from plant_io._driver import unreachable
from plant_io._socket_port import WAIT_S


class Port:
    def __init__(self, wire):
        self._wire, self._controller, self._clock = wire, wire.controller, wire.controller.clock
        self._boots, self._arrived = self._controller.boots, b""
        if self._clock.monotonic() < self._controller.down_until:
            raise self.failure(ConnectionRefusedError())

    def failure(self, error):
        return unreachable("the controller", error)

    def prepare(self, writing):
        self._clock.sleep(0.004)
        return self._take()

    def receive(self):
        for wait_s in (0.004, WAIT_S):
            if not self._arrived:
                self._clock.sleep(wait_s)
        return self._take()

    def close(self):
        pass

    def _arrive(self, data):
        self._arrived += data

    def _take(self):
        if self._boots != self._controller.boots:
            raise ConnectionResetError
        data, self._arrived = self._arrived, b""
        return data
