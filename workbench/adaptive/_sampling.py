"""Regimes from history: one for each lab sample, averaged over the steady stretch before it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.adaptive._assembly import Analyses, by_mass, is_feed_property, regime_of
from workbench.adaptive._catalyst import DAY_S, RunMark
from workbench.adaptive._mapping import Kind, Link, Role, TagMap, roles
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.reformer import Regime, check_conditions
from workbench.signals import Series

STRETCH_S = 6 * 3600.0
_SHORTEST_STRETCH_S = 3600.0
_SAME_SAMPLE_S = 2 * 3600.0
_SAME_FEED_S = 12 * 3600.0
_OLDEST_FEED_S = 31 * DAY_S
_STEADY_DEGC, _STEADY_SHARE = 1.0, 0.015
_PIECES = 6

Reader = Callable[[str, float, float], Series]
"""A tag's samples between two times."""


class _Skipped(Exception):
    pass


@dataclass(frozen=True)
class Sampled:
    regimes: tuple[Regime, ...]
    """Oldest first, with their times but no names."""
    skipped: tuple[tuple[float, str], ...]
    """The samples that gave no regime, and why."""


def sample_times(analyses: Analyses) -> list[float]:
    """Of the product. Results drawn within two hours of each other are one sample."""
    drawn = sorted(
        time for key, r in analyses.items() if not is_feed_property(key) for time in r.sample_time.tolist()
    )
    found: list[float] = []
    for time in drawn:
        if not found or time - found[-1] > _SAME_SAMPLE_S:
            found.append(time)
    return found


def regimes_at_samples(
    tags: TagMap,
    reactors: int,
    read: Reader,
    analyses: Analyses,
    marks: Sequence[RunMark] = (),
    progress: Progress = no_progress,
) -> Sampled:
    times, regimes, skipped = sample_times(analyses), list[Regime](), []
    used = [
        (role, tags[role.key])
        for role in roles(reactors)
        if role.key in tags and role.kind is not Kind.SET_POINT
    ]
    for index, time in enumerate(times):
        progress(index / len(times), "Averaging the history before each lab sample")
        try:
            values = by_mass(_from_tags(used, read, time), tags, reactors) | _from_lab(
                reactors, analyses, time
            )
            regime = replace(regime_of(values, tags, reactors), time=time)
            check_conditions(regime, reactors)
        except (_Skipped, InputError) as reason:
            skipped.append((time, str(reason)))
            continue
        regimes.append(
            replace(regime, feed_processed_t=_processed(regimes[-1:], regime, tags["feed"], read, marks))
        )
    return Sampled(tuple(regimes), tuple(skipped))


def _from_tags(used: list[tuple[Role, Link]], read: Reader, time: float) -> dict[str, float]:
    series = {
        role.key: _converted(read(link.tag, time - STRETCH_S, time), role, link)
        for role, link in used
        if link.tag
    }
    conditions = [role for role, link in used if role.kind is Kind.CONDITION and link.tag]
    start = max(
        (_steady_since(role, series[role.key], time) for role in conditions), default=time - STRETCH_S
    )
    values = {}
    for role, link in used:
        if link.tag:
            # A feed's property is taken as it was at the sample, since the tank may have changed since.
            found = series[role.key].between(
                time - _SHORTEST_STRETCH_S if role.kind is Kind.FEED else start, time
            )
            if role.kind is Kind.FEED and not found.good.any():
                held = _converted(read(link.tag, time - _OLDEST_FEED_S, time), role, link)
                found = held.between(held.time[held.good][-1], None) if held.good.any() else held
            if found.good.any():
                values[role.key] = float(found.value[found.good].mean())
            elif role.required:
                raise _Skipped(f"{role.title} has no usable reading")
        elif link.fixed is not None and role.is_input:
            values[role.key] = link.to_model(link.fixed, role)
    return values


def _converted(series: Series, role: Role, link: Link) -> Series:
    """In the model's unit. What no running reformer reads counts as bad."""
    values = link.to_model(series.value, role)
    return Series.of(
        series.time, np.where((values >= role.possible[0]) & (values <= role.possible[1]), values, np.nan)
    )


def _steady_since(role: Role, series: Series, time: float) -> float:
    """Going back from the sample, the start of the hours whose means stay with the last one's."""
    times, values = series.time[series.good], series.value[series.good]
    if not len(values):
        cause = (
            "has no readings in the six hours before" if not len(series) else "is bad, or the unit was down"
        )
        raise _Skipped(f"{role.title} {cause}")
    if not series.good[-1] and time - times[-1] > _SHORTEST_STRETCH_S:
        raise _Skipped(f"{role.title} is bad, or the unit was down")
    piece = np.minimum((time - times) // (STRETCH_S / _PIECES), _PIECES - 1).astype(int)
    counts = np.bincount(piece, minlength=_PIECES)
    filled = np.flatnonzero(counts)
    means = np.bincount(piece, values, _PIECES)[filled] / counts[filled]
    allowed = _STEADY_DEGC if role.quantity == "temperature" else _STEADY_SHARE * abs(means[0])
    # Most neighbours differ by noise alone, so their median difference measures it.
    noise = 1.05 * float(np.median(np.abs(np.diff(values)))) if len(values) > 3 else 0.0
    away = np.abs(means - means[0]) > allowed + 2 * noise * np.sqrt(
        1 / counts[filled] + 1 / counts[filled[0]]
    )
    if not away.any():
        return time - STRETCH_S
    if (first := int(filled[away.argmax()])) < 2:
        raise _Skipped(
            f"{role.title} moved by {means[0] - means[away.argmax()]:+.3g} {role.unit} just before it"
        )
    return math.nextafter(time - first * STRETCH_S / _PIECES, math.inf)


def _from_lab(reactors: int, analyses: Analyses, time: float) -> dict[str, float]:
    values = {}
    for role in roles(reactors):
        if (results := analyses.get(role.key)) is None:
            continue
        later = results.sample_time - time
        if is_feed_property(role.key):
            near = np.abs(later) <= _SAME_FEED_S
            usable = near if near.any() else (later < 0) & (later >= -_OLDEST_FEED_S)
        else:
            usable = (later >= 0) & (later <= _SAME_SAMPLE_S)
        if usable.any():
            values[role.key] = float(results.value[np.where(usable, np.abs(later), np.inf).argmin()])
        elif role.required:
            raise _Skipped(f"{role.title} has no lab result in the month before")
    return values


def _processed(
    before: list[Regime], regime: Regime, feed: Link, read: Reader, marks: Sequence[RunMark]
) -> float:
    """Tonnes since the last marked regeneration, or else since the first regime."""
    time = regime.time or 0.0
    mark = max((mark.time for mark in marks if mark.time <= time), default=-math.inf)
    start, so_far = (mark, 0.0) if mark > -math.inf else (time, 0.0)
    if before and (last := before[0].time or 0.0) >= mark:
        start, so_far = last, before[0].feed_processed_t or 0.0
    share = 1.0
    if feed.tag:  # The meter's mean over the span against its mean at the sample: a shutdown adds nothing.
        span, lately = (
            _mean(read(feed.tag, start, time).value),
            _mean(read(feed.tag, time - _SHORTEST_STRETCH_S * 2, time).value),
        )
        share = max(span / lately, 0.0) if span is not None and lately else 1.0
    return round(so_far + share * regime.feed_kg_h / 1000 * (time - start) / 3600, 1)


def _mean(values: FloatArray) -> float | None:
    good = values[np.isfinite(values)]
    return float(good.mean()) if len(good) else None
