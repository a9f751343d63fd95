"""The samples of many tags in the order of time, read a window at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from plant_io.source import Batch
from workbench.signals import Quality, Reading, Series, joined

_WINDOW_SAMPLES = 100_000
_MOST_OF_A_TAG = 20_000
_QUALITIES = {int(quality): quality for quality in Quality}


class Recording(Protocol):
    """What a replay needs of a history."""

    def read(self, name: str, start: float | None = None, end: float | None = None) -> Series: ...

    def last(self, name: str, at: float | None = None) -> Reading | None: ...

    def following(self, name: str, after: float) -> Reading | None: ...

    def time_after(self, name: str, start: float, samples: int) -> float: ...


def instants(recording: Recording, names: Sequence[str], after: float, end: float) -> Iterator[Batch]:
    """A batch for each time, later than `after`, at which any tag has a sample."""
    width = 0.0
    while True:
        ahead = [reading.time for name in names if (reading := recording.following(name, after))]
        if (start := min(ahead, default=math.inf)) > end:
            return
        width = width or 16 * (start - after)
        after = min(end, start + width, *(recording.time_after(n, start, _MOST_OF_A_TAG) for n in names))
        parts = [recording.read(name, start, after) for name in names]
        samples = joined(parts)
        width = max(after - start, width / 16) * min(4, _WINDOW_SAMPLES / max(len(samples), 1))
        order = np.argsort(samples.time, kind="stable")
        owners = np.repeat(np.arange(len(names)), [len(part) for part in parts])
        columns = (owners, samples.time, samples.value, samples.quality)
        batch: list[tuple[str, Reading]] = []
        for owner, time, value, quality in zip(*(c[order].tolist() for c in columns), strict=True):
            if batch and time != batch[0][1].time:
                yield batch
                batch = []
            batch.append((names[owner], Reading(time, value, _QUALITIES[quality])))
        if batch:
            yield batch
