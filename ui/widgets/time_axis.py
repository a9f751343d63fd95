"""An axis of clock times in the project's zone, or of plain numbers."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg

from ui.presentation.times import clock_ticks

_PIXELS_PER_TICK = 80


class TimeAxis(pg.AxisItem):
    def __init__(self) -> None:
        super().__init__("bottom")
        self._zone: str | None = None
        self._labels: dict[float, str] = {}

    def set_zone(self, zone: str | None) -> None:
        """With a zone, values are seconds since 1970 and read as local times; with None, as numbers."""
        if zone != self._zone:
            self._zone = zone
            self.picture = None
            self.update()

    def tickValues(self, start: float, end: float, size: float) -> Any:
        if self._zone is None:
            return super().tickValues(start, end, size)
        most = max(2, int(size / _PIXELS_PER_TICK))
        self._labels = dict(clock_ticks(start, end, most, self._zone))
        return [((end - start) / most, list(self._labels))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> Any:
        if self._zone is None:
            return super().tickStrings(values, scale, spacing)
        return [self._labels.get(value, "") for value in values]
