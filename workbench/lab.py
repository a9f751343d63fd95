"""Lab results: values that describe one time and become known at a later one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import BoolArray, FloatArray
from workbench.errors import InputError
from workbench.recording import results_of
from workbench.signals import Series

__all__ = ["LabResult", "LabResults"]


class LabResult(NamedTuple):
    sample_time: float
    arrival_time: float
    value: float


@dataclass(frozen=True, eq=False)
class LabResults:
    """The results of one quality, in rising sample time, one per sample time. Make them with `of`."""

    sample_time: FloatArray
    arrival_time: FloatArray
    value: FloatArray

    @staticmethod
    def of(sample_time: ArrayLike, value: ArrayLike, arrival_time: ArrayLike | None = None) -> LabResults:
        """Sort the results. Of several with one sample time the last given is kept, as a correction."""
        samples = np.asarray(sample_time, dtype=np.float64)
        values = np.asarray(value, dtype=np.float64)
        arrivals = samples if arrival_time is None else np.asarray(arrival_time, dtype=np.float64)
        if samples.ndim != 1 or not samples.shape == values.shape == arrivals.shape:
            raise InputError("each lab result needs one sample time, one value and one arrival time")
        for wrong, cause in (
            (~np.isfinite(samples + arrivals), "has no time"),
            (~np.isfinite(values), "is not a number"),
            (arrivals < samples, "arrives before its sample was drawn"),
        ):
            if wrong.any():
                raise InputError(f"lab result {int(np.argmax(wrong)) + 1} {cause}")
        _, from_end = np.unique(samples[::-1], return_index=True)
        kept = len(samples) - 1 - from_end
        return LabResults(samples[kept], arrivals[kept], values[kept])

    @staticmethod
    def empty() -> LabResults:
        return LabResults.of([], [])

    @staticmethod
    def from_series(series: Series) -> LabResults:
        """A tag's good values: its changes if it holds each result, or its corners if lines join them."""
        _, time, value = results_of(series.time[series.good], series.value[series.good])
        return LabResults.of(time, value)

    def __len__(self) -> int:
        return len(self.value)

    def result(self, index: int) -> LabResult:
        return LabResult(
            float(self.sample_time[index]), float(self.arrival_time[index]), float(self.value[index])
        )

    def where(self, keep: BoolArray | slice) -> LabResults:
        return LabResults(self.sample_time[keep], self.arrival_time[keep], self.value[keep])

    def merged(self, newer: LabResults) -> LabResults:
        """Both sets; at a sample time that both have, the result in `newer`."""
        return LabResults.of(
            np.concatenate([self.sample_time, newer.sample_time]),
            np.concatenate([self.value, newer.value]),
            np.concatenate([self.arrival_time, newer.arrival_time]),
        )

    def delayed(self, delay_s: float) -> LabResults:
        """The same results, none arriving sooner than `delay_s` after its sample."""
        arrivals = np.maximum(self.arrival_time, self.sample_time + delay_s)
        return LabResults(self.sample_time, arrivals, self.value)

    def shifted(self, shift_s: float) -> LabResults:
        """The same results with `shift_s` added to both times, as for a lab whose clock is behind."""
        return LabResults(self.sample_time + shift_s, self.arrival_time + shift_s, self.value)

    def sampled_before(self, delay_s: float) -> LabResults:
        """For results whose one time is that of arrival: each sampled `delay_s` before it."""
        earlier = np.where(self.arrival_time > self.sample_time, self.sample_time, self.sample_time - delay_s)
        return LabResults.of(earlier, self.value, self.arrival_time)

    def known_at(self, time: float) -> LabResults:
        """Those that had arrived by `time`."""
        return self.where(self.arrival_time <= time)

    def latest(self, time: float) -> LabResult | None:
        """Of those that had arrived by `time`, the one sampled last."""
        known = np.flatnonzero(self.arrival_time <= time)
        return self.result(int(known[-1])) if len(known) else None
