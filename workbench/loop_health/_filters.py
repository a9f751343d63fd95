"""Small filters on evenly spaced samples."""

import numpy as np
import scipy

from workbench.arrays import BoolArray, FloatArray, IntArray


def smoothed(values: FloatArray, width: float) -> FloatArray:
    """A centred moving mean, along the last axis, over the odd number of samples nearest to `width`."""
    size = 2 * int(width / 2) + 1
    return scipy.ndimage.uniform_filter1d(values, size, axis=-1, mode="reflect") if size > 1 else values


def without_drift(values: FloatArray, period: float) -> FloatArray:
    """Keeps a cycle of this period whole, and removes what is much slower."""
    return values - smoothed(smoothed(values, period), 2 * period)


def block_means(values: FloatArray, size: int) -> FloatArray:
    whole = values[..., : values.shape[-1] // size * size]
    return whole.reshape(*values.shape[:-1], -1, size).mean(axis=-1) if size > 1 else values


def runs(mask: BoolArray) -> IntArray:
    """A row of start and stop for each unbroken run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def in_long_runs(mask: BoolArray, least: float) -> BoolArray:
    """The mask without its runs of fewer than `least` samples."""
    spans = runs(mask)
    spans = spans[spans[:, 1] - spans[:, 0] >= least]
    edges = np.zeros(len(mask) + 1, np.int8)
    edges[spans[:, 0]], edges[spans[:, 1]] = 1, -1
    return np.cumsum(edges[:-1]) > 0


def without_spikes(values: FloatArray) -> FloatArray:
    """Lone samples far from both neighbours take the nearer neighbour's value."""
    before, after = np.r_[values[1], values[:-1]], np.r_[values[1:], values[-2]]
    median = np.clip(values, np.minimum(before, after), np.maximum(before, after))
    low, high = np.percentile(median[:: 1 + len(median) // 4000], [2, 98])
    return np.where(np.abs(values - median) > 1.2 * (high - low), median, values) if high > low else values


def noise_of(values: FloatArray) -> float:
    """The standard deviation of the white part, from second differences, so that trends do not count."""
    bends = np.abs(np.diff(values, 2))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends[:: 1 + len(bends) // 4000])) / 0.6745 / 6**0.5 if len(bends) else 0.0
