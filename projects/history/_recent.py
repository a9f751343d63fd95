"""Samples that are not in chunks yet: per tag in memory, and for all tags together in the `recent` table."""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from workbench.signals import Quality, Reading, Series, in_order

RECORD = struct.Struct("<IddB")
_RECORDS = np.dtype([("tag", "<u4"), ("time", "<f8"), ("value", "<f8"), ("quality", "u1")])


def by_tag(blob: bytes) -> Iterator[tuple[int, Series]]:
    records = np.frombuffer(blob, _RECORDS, len(blob) // RECORD.size)
    if not len(records):
        return
    records = records[np.argsort(records["tag"], kind="stable")]
    for part in np.split(records, np.flatnonzero(np.diff(records["tag"])) + 1):
        yield int(part["tag"][0]), in_order(Series(part["time"], part["value"], part["quality"]))


class Tail:
    """One tag's recent samples in rising time. Adding one at the end costs no copy."""

    __slots__ = ("qualities", "times", "values")

    def __init__(self) -> None:
        self.times = array("d")
        self.values = array("d")
        self.qualities = array("B")

    def add(self, time: float, value: float, quality: int) -> None:
        times = self.times
        if not times or time > times[-1]:
            times.append(time)
            self.values.append(value)
            self.qualities.append(quality)
        elif times[place := bisect_left(times, time)] == time:
            self.values[place] = value
            self.qualities[place] = quality
        else:
            times.insert(place, time)
            self.values.insert(place, value)
            self.qualities.insert(place, quality)

    def extend(self, series: Series) -> None:
        if self.times and series.time[0] <= self.times[-1]:
            for sample in zip(series.time, series.value, series.quality, strict=True):
                self.add(*sample)
        else:
            self.times.frombytes(series.time.astype(float).tobytes())
            self.values.frombytes(series.value.astype(float).tobytes())
            self.qualities.frombytes(series.quality.tobytes())

    def between(self, start: float, end: float) -> Series | None:
        """A copy of the samples with start <= time <= end, if there are any."""
        part = slice(bisect_left(self.times, start), bisect_right(self.times, end))
        if part.start >= part.stop:
            return None
        return Series(
            np.frombuffer(self.times[part]),
            np.frombuffer(self.values[part]),
            np.frombuffer(self.qualities[part], np.uint8),
        )

    def last(self, at: float) -> Reading | None:
        place = bisect_right(self.times, at) - 1
        if place < 0:
            return None
        return Reading(self.times[place], self.values[place], Quality(self.qualities[place]))
