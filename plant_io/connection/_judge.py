"""A tag's newest reading, and whether it has frozen."""

import math
from typing import NamedTuple

from plant_io._driver import Raw
from plant_io.devices import Point
from workbench.signals import Quality, Reading


class TagState(NamedTuple):
    reading: Reading
    detail: str
    """Why it is not good, and what to check."""
    seen: float
    """When it was read, on `time.monotonic`."""


class FreezeWatch:
    """Notices values that have stopped moving. A spell of bad readings does not count as a move."""

    def __init__(self) -> None:
        self._since: dict[str, tuple[float, float]] = {}

    def judged(self, point: Point, sample: Raw, time: float) -> Raw:
        if point.frozen_after_s is None or sample.quality:
            return sample
        value, since = self._since.get(point.name, (math.nan, time))
        if value != sample.value or time < since:
            self._since[point.name] = (sample.value, time)
        elif time - since >= point.frozen_after_s:
            detail = (
                f"It has read exactly {value:.6g} for {point.frozen_after_s:g} s or more: check the sensor"
            )
            return Raw.bad(Quality.FROZEN, detail)
        return sample
