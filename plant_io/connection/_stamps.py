"""The clocks that stamp readings, and what is done when they misbehave."""

import math
import threading
import time as clock

from workbench.listeners import Listeners
from workbench.wording import format_duration

STEP_S = 2.0
"""A clock that moves by this much more or less than the time that has passed was set."""
_SLEW = 0.01
_LEAST_APART_S = 1e-5
_MOST_AHEAD_S = 2 * 86_400.0
_LEAST_STALL_S = 5.0


class StampClock:
    """The PC's clock, but one that is set back does not record a second pass into the first.

    The stamps carry on in order instead, running 1 % slow until the PC has caught up with them.
    Connections that are recorded together share one.
    """

    def __init__(self) -> None:
        self.stepped: Listeners[[str]] = Listeners()
        self._lock = threading.Lock()
        self._wall, self._steady, self._ahead = clock.time(), clock.monotonic(), 0.0
        self._last = -math.inf

    def now(self) -> float:
        with self._lock:
            wall, steady = clock.time(), clock.monotonic()
            elapsed = steady - self._steady
            step = wall - self._wall - elapsed
            ahead = max(self._ahead - _SLEW * elapsed - step, 0.0)
            self._wall, self._steady = wall, steady
            ahead = self._ahead = ahead if ahead <= _MOST_AHEAD_S else 0.0
            stamp = wall + ahead
            # Windows' clock ticks every 16 ms, and of two readings with one stamp only one is kept.
            if 0 <= self._last - stamp < STEP_S:
                stamp = self._last + _LEAST_APART_S
            self._last = stamp
        if abs(step) > STEP_S:
            size, lead = (format_duration(round(seconds)) for seconds in (abs(step), ahead))
            way = f"forward by {size}, or the PC slept" if step > 0 else f"back by {size}"
            effect = (
                f"To stay in order, samples are stamped {lead} ahead of it; that lead fades."
                if ahead > STEP_S
                else "Samples are stamped by the new time."
            )
            self.stepped.notify(f"The PC's clock was set {way}. {effect} Nothing was deleted.")
        return stamp


class StallWatch:
    """Tells a device's clock that has stopped from one that merely ticks more slowly than it is polled."""

    def __init__(self, poll_s: float) -> None:
        self._poll_s, self._tick_s = poll_s, math.inf
        self._time: float | None = None
        self._moved = 0.0

    def stalled(self, time: float) -> bool:
        if self._time is None or not -1 < time - self._time <= 0:
            if self._time is not None and time > self._time:
                self._tick_s = min(self._tick_s, time - self._time)
            self._time, self._moved = time, clock.monotonic()
        tick_s = self._tick_s if self._tick_s <= 60 else 0.0
        return clock.monotonic() - self._moved > max(_LEAST_STALL_S, 3 * self._poll_s, 2 * tick_s)
