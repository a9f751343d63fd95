"""Several tags on their common times, without loading all of any."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from projects.history._queries import Queries
from workbench.arrays import FloatArray
from workbench.signals import common_times

_PIECE_SAMPLES = 100_000


def aligned(
    history: Queries, names: Sequence[str], start: float, end: float
) -> Iterator[tuple[FloatArray, dict[str, FloatArray]]]:
    """Every time that any of the tags has a sample at, and their held values then, a piece at a time."""
    while start <= end:
        stop = min(end, *(history.time_after(name, start, _PIECE_SAMPLES) for name in names))
        held = {name: reading.time if (reading := history.last(name, start)) else start for name in names}
        pieces = {name: history.read(name, held[name], stop) for name in names}
        times = common_times([piece.between(start, None).time for piece in pieces.values()])
        yield times, {name: piece.held_at(times) for name, piece in pieces.items()}
        if stop == math.inf:
            return
        start = float(np.nextafter(stop, math.inf))
