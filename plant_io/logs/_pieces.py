"""A tag's samples in pieces, which are loaded one at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plant_io.logs._spool import Kept, Spool
from workbench.arrays import FloatArray
from workbench.signals import Series, joined

_PORTION = 1 << 17


@dataclass(frozen=True, slots=True)
class Piece:
    time: Kept
    value: Kept
    quality: Kept
    arrival: Kept | None
    first: float
    last: float
    bad: int

    @staticmethod
    def of(
        series: Series,
        arrival: FloatArray | None,
        spool: Spool,
        time: Kept | None = None,
        value: Kept | None = None,
    ) -> "Piece":
        """`time` and `value` are given where the spool has them already."""
        return Piece(
            time or spool.keep(series.time),
            value or spool.keep(series.value),
            spool.keep(series.quality),
            None if arrival is None else spool.keep(arrival),
            float(series.time[0]),
            float(series.time[-1]),
            int(np.count_nonzero(series.quality)),
        )

    def series(self) -> Series:
        return Series(self.time.load(), self.value.load(), self.quality.load())

    def arrivals(self) -> FloatArray:
        return self.arrival.load() if self.arrival else np.full(self.time.count, np.nan)


def whole_series(pieces: Sequence[Piece]) -> Series:
    return pieces[0].series() if len(pieces) == 1 else joined([piece.series() for piece in pieces])


def in_portions(pieces: Sequence[Piece]) -> Iterator[Series]:
    """The short pieces of a wide or long log are joined, or history would rewrite its chunks for each."""
    start = count = 0
    for end, piece in enumerate(pieces, 1):
        count += piece.time.count
        if count >= _PORTION or end == len(pieces):
            yield whole_series(pieces[start:end])
            start, count = end, 0


def stretches(pieces: Sequence[Piece]) -> Iterator[tuple[float, float, list[int]]]:
    """Spans (after, up to) that cover the pieces, each with the indexes of those that reach into it."""
    firsts, lasts = np.array([(piece.first, piece.last) for piece in pieces]).T
    after = -np.inf
    for end in np.unique(lasts).tolist():
        yield after, end, np.flatnonzero((firsts <= end) & (lasts > after)).tolist()
        after = end
