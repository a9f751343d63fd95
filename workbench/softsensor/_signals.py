"""From tags to the numbers that stand beside a lab result."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.signals import Series, parse_formula
from workbench.softsensor._sensor import Signal, Term
from workbench.wording import in_quotes

Tags = Mapping[str, Series]

_parsed = lru_cache(maxsize=256)(parse_formula)


def tags_of(signal: Signal) -> tuple[str, ...]:
    return _parsed(signal.formula).tags if signal.formula else (signal.source,)


def series_of(signal: Signal, tags: Tags) -> Series:
    """Bad wherever a tag behind it is frozen, or shows a grade that training did not see."""
    if missing := [tag for tag in tags_of(signal) if tag not in tags]:
        raise InputError(f"the sensor uses {in_quotes(missing[0])}, and there is no tag of that name")
    own = {tag: tags[tag] for tag in tags_of(signal)}
    own |= {limit.tag: limit.screened(own[limit.tag]) for limit in signal.flat}
    if signal.formula:
        return _parsed(signal.formula).evaluate(own)
    series = own[signal.source]
    if grade := signal.grade:
        known = np.isin(series.value, [code for code, _ in grade.known])
        return Series.of(series.time, np.where(known, series.value == grade.code, np.nan))
    return series


def sampling(series: Series) -> tuple[float, float]:
    """The usual time between samples, and the age at which a sample is stale."""
    steps = np.diff(series.time)
    period, longest = np.percentile(steps, [50, 99], method="lower") if len(steps) else (math.inf, math.inf)
    return float(period), float(max(5 * period, 3 * longest))


def describe(name: str, tags: Tags) -> Signal:
    """A tag or formula with its means frozen and its sampling measured on `tags`."""
    formula = ""
    if name not in tags:
        try:
            parsed = parse_formula(name)
        except InputError as error:
            raise InputError(f"input {in_quotes(name)} is neither a tag nor a formula. {error}") from error
        if missing := [tag for tag in parsed.tags if tag not in tags]:
            raise InputError(f"input {in_quotes(name)}: there is no tag named {in_quotes(missing[0])}")
        formula = parsed.frozen(tags).text
    return Signal(name, formula, *sampling(series_of(Signal(name, formula, 0, 0), tags)))


class TagsOnDemand(Mapping[str, Series]):
    """Tags that are read when they are asked for, so that only a few are in memory at once."""

    def __init__(self, names: Iterable[str], read: Callable[[str], Series]) -> None:
        self._names, self._read = dict.fromkeys(names), lru_cache(maxsize=4)(read)

    def __getitem__(self, name: str) -> Series:
        if name not in self._names:
            raise KeyError(name)
        return self._read(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Averager:
    """Means of one signal over any windows. A window is bad if most of its samples are."""

    def __init__(self, signal: Signal, series: Series) -> None:
        believed = (series.value >= signal.low) & (series.value <= signal.high)
        self._series = Series.of(series.time, np.where(believed, series.value, np.nan))
        self._max_age_s = signal.max_age_s
        self._base = float(series.value[believed.argmax()]) if believed.any() else 0.0
        self._sums = np.append(0, np.cumsum(np.where(believed, series.value - self._base, 0)))
        self._counts = np.append(0, np.cumsum(believed))

    def mean(self, end: FloatArray, width: FloatArray | float) -> FloatArray:
        """Over (end − width, end]; the held value where that has no sample."""
        # Rounding must not decide whether a sample on a window's edge is in it.
        end = end + 4 * np.spacing(np.abs(end))
        first, last = (np.searchsorted(self._series.time, edge, "right") for edge in (end - width, end))
        good = self._counts[last] - self._counts[first]
        mean = self._base + (self._sums[last] - self._sums[first]) / np.maximum(good, 1)
        held = self._series.held_at(end, self._max_age_s)
        return np.where(last > first, np.where(2 * good >= last - first, mean, np.nan), held)


def term_values(terms: Sequence[Term], tags: Tags, times: FloatArray) -> FloatArray:
    """By time and term. No value depends on a sample after its time."""
    values = np.empty((len(times), len(terms)))
    for signal in dict.fromkeys(term.signal for term in terms):
        averager = Averager(signal, series_of(signal, tags))
        for column, term in enumerate(terms):
            if term.signal == signal:
                values[:, column] = averager.mean(times - term.newest_s, term.average_s)
    return values


def reach_s(terms: Sequence[Term]) -> dict[str, float]:
    """By tag, how much history an estimate needs."""
    reach: dict[str, float] = {}
    for term in terms:
        signal = term.signal
        memory = _parsed(signal.formula).memory_s if signal.formula else 0.0
        back = term.newest_s + term.average_s + memory
        back += signal.max_age_s if math.isfinite(signal.max_age_s) else 0.0
        flat = {limit.tag: limit.after_s + limit.gap_s for limit in signal.flat}
        for tag in tags_of(signal):
            reach[tag] = max(reach.get(tag, 0), back + flat.get(tag, 0))
    return reach
