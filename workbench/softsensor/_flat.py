"""Telling when a tag that always moves has frozen."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import FloatArray, IntArray
from workbench.signals import Quality, Series

_LEAST_MOVES = 50
_LEAST_READINGS = 24


@dataclass(frozen=True)
class FlatLimit:
    """A tag is frozen once it has stood at one value for `after_s`, with no gap longer than `gap_s`."""

    tag: str
    after_s: float
    gap_s: float
    rests: tuple[float, ...]
    """Values at which it may stand, as a shut valve does."""

    def _frozen(self, series: Series) -> tuple[IntArray, IntArray]:
        """The frozen samples, and for each the first sample at that value."""
        repeats = 1 + np.flatnonzero(series.value[1:] == series.value[:-1])
        if not len(repeats):
            return repeats, repeats
        repeats = repeats[series.time[repeats] - series.time[repeats - 1] <= self.gap_s]
        first = np.maximum.accumulate(np.where(np.diff(repeats, prepend=-1) > 1, repeats - 1, 0))
        stood = series.time[repeats] - series.time[first] >= self.after_s
        stood &= ~np.isin(series.value[repeats], self.rests)
        return repeats[stood], first[stood]

    def screened(self, series: Series) -> Series:
        """With its frozen samples bad. Each is judged by the samples before it alone."""
        frozen = self._frozen(series)[0]
        if not len(frozen):
            return series
        quality = series.quality.copy()
        quality[frozen] = Quality.FROZEN
        return Series.of(series.time, series.value, quality)

    def stretches(self, series: Series) -> list[tuple[float, float]]:
        """From the last move to the last frozen sample."""
        frozen, first = self._frozen(series)
        last = np.diff(first, append=len(series)) > 0
        return list(zip(series.time[first[last]].tolist(), series.time[frozen[last]].tolist(), strict=True))


def flat_limit(
    tag: str, series: Series, period_s: float, gap_s: float, least_s: float, given_s: float | None
) -> FlatLimit | None:
    """None for a tag, such as a set point, that moves too seldom for standing still to mean anything."""
    value = series.value[series.good]
    if given_s == 0 or not len(value):
        return None
    rests = tuple(dict.fromkeys([0.0, 100.0, float(value.min()), float(value.max())]))
    moves = np.flatnonzero(np.diff(value)) + 1
    if len(moves) < _LEAST_MOVES:
        return None
    if given_s is not None:
        return FlatLimit(tag, given_s, gap_s, rests)
    stays: FloatArray = np.diff(moves)[~np.isin(value[moves[:-1]], rests)] * period_s
    if len(stays) < _LEAST_MOVES:
        return None
    usual = float(np.percentile(stays, 99, method="lower"))
    return FlatLimit(tag, max(8 * usual, _LEAST_READINGS * period_s, least_s), gap_s, rests)
