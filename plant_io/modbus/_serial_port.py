"""Bytes in and out of a serial port."""

import time as clock
from contextlib import suppress

from plant_io._driver import LinkError
from plant_io._socket_port import WAIT_S
from plant_io.devices import Endpoint


class SerialPort:
    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        import serial

        self._place = endpoint.place
        # Frames are told apart by 3.5 characters of silence, or 1.75 ms on a fast line.
        self._silence_s = max(3.5 * 11 / endpoint.baud, 0.00175)
        self._last_heard = 0.0
        try:
            self._serial = serial.Serial(
                endpoint.path,
                endpoint.baud,
                endpoint.data_bits,
                endpoint.parity,
                endpoint.stop_bits,
                timeout=WAIT_S,
                write_timeout=timeout_s,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios errors through
            raise LinkError(
                f"{self._place} cannot be opened ({error}). Check the port's name and settings, that the "
                "adapter is plugged in, and that no other program is using it"
            ) from error

    def failure(self, error: OSError) -> LinkError:
        return LinkError(f"{self._place} stopped working ({error}). Check that the adapter is plugged in")

    def prepare(self, writing: bool) -> bytes:
        clock.sleep(max(self._last_heard + self._silence_s - clock.monotonic(), 0.0))
        return bytes(self._serial.read(self._serial.in_waiting))

    def send(self, frame: bytes) -> None:
        self._serial.write(frame)

    def receive(self) -> bytes:
        data = bytes(self._serial.read(self._serial.in_waiting or 1))
        if data:
            self._last_heard = clock.monotonic()
        return data

    def close(self) -> None:
        with suppress(Exception):  # an unplugged adapter fails in ways of its own
            self._serial.reset_output_buffer()
        with suppress(OSError):
            self._serial.close()
