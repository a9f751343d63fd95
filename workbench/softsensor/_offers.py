"""The inputs on offer: which can be used, and why the others cannot."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.recording import resolution
from workbench.signals import Series
from workbench.softsensor._flat import flat_limit
from workbench.softsensor._recipe import Input, InputChoice, Recipe
from workbench.softsensor._sensor import Grade, Signal
from workbench.softsensor._signals import Tags, describe, sampling, series_of, tags_of
from workbench.wording import in_quotes, listed

_MOST_GRADES = 12
_LEAST_PER_GRADE = 3
_WITH_THE_LAB = "moves only when the lab samples, so it is a result of the same sample"


@dataclass(frozen=True, eq=False)
class Offer:
    asked: Input
    signal: Signal
    values: FloatArray
    """At the sample times."""
    spacing_s: float = 0.0
    """Between its good readings."""
    with_the_lab: bool = False
    frozen: bool = False
    problem: str = ""


def offers_of(
    tags: Tags, states: Mapping[str, tuple[str, ...]], times: FloatArray, recipe: Recipe, progress: Progress
) -> tuple[list[Offer], list[str]]:
    """The usable inputs, and notes on the others. `states` has the labels of each text tag."""
    if missing := [name for name in recipe.grade_tags if name not in tags]:
        raise InputError(f"there is no tag named {in_quotes(missing[0])} to take grades from")
    wanted = list(dict.fromkeys(recipe.inputs or [Input(name) for name in tags]))
    wanted += [Input(name) for name in recipe.grade_tags if all(item.formula != name for item in wanted)]
    spacing = float(np.median(np.diff(np.sort(times))))
    offers: list[Offer] = []
    for done, asked in enumerate(wanted):
        progress(done / len(wanted), f"Reading {asked.formula}")
        signal = describe(asked.formula, tags)
        if signal.name in states or signal.name in recipe.grade_tags:
            offers += _grades(asked, signal, tags[signal.name], states.get(signal.name, ()), times)
        elif text := [tag for tag in tags_of(signal) if tag in states]:
            raise InputError(
                f"input {in_quotes(asked.formula)}: {text[0]} holds text. Offer it as an input of its own"
            )
        else:
            offers.append(_measured(asked, signal, tags, times, spacing, recipe))
    return _usable(offers, spacing, recipe)


def _measured(
    asked: Input, signal: Signal, tags: Tags, times: FloatArray, spacing: float, recipe: Recipe
) -> Offer:
    own = {tag: tags[tag] for tag in tags_of(signal)}
    limits = (
        flat_limit(tag, series, *sampling(series), spacing / 10, recipe.frozen_after_s)
        for tag, series in own.items()
    )
    signal = replace(signal, flat=tuple(filter(None, limits)))
    series = series_of(signal, own)
    steps = np.diff(series.time[series.good])
    return Offer(
        asked,
        signal,
        series.held_at(times - (asked.delay_s or 0), signal.max_age_s),
        float(np.median(steps)) if len(steps) else math.inf,
        any(_moves_with_the_lab(series, np.sort(times), spacing) for series in own.values()),
        any(limit.stretches(own[limit.tag]) for limit in signal.flat),
    )


def _grades(
    asked: Input, signal: Signal, series: Series, labels: tuple[str, ...], times: FloatArray
) -> Iterator[Offer]:
    """One offer for each grade but the commonest, against which the others are measured."""
    # A grade that is logged only when it changes stays in force however long that takes.
    if len(series) and np.mean(np.diff(series.value) != 0) > 0.5:
        signal = replace(signal, max_age_s=math.inf)
    held = series.held_at(times - (asked.delay_s or 0), signal.max_age_s)
    codes, counts = np.unique(held[np.isfinite(held)], return_counts=True)
    common = [float(codes[n]) for n in np.argsort(-counts, kind="stable") if counts[n] >= _LEAST_PER_GRADE]
    if len(common) > _MOST_GRADES or counts[counts >= _LEAST_PER_GRADE].sum() < 0.5 * counts.sum():
        yield Offer(asked, signal, held, problem="too many different states to be a grade")
    elif len(common) < 2:
        yield Offer(asked, signal, held, problem="in one state at nearly every lab sample")
    else:
        known = tuple((code, labels[int(code)] if labels else f"{code:g}") for code in common)
        for code, label in known[1:]:
            own = replace(signal, name=f"{signal.name} = {label}", grade=Grade(signal.name, code, known))
            yield Offer(asked, own, np.where(np.isin(held, common), held == code, np.nan))


def _moves_with_the_lab(series: Series, times: FloatArray, spacing: float) -> bool:
    """Whether it steps or bends at the sample times and hardly ever between, as a stored lab result does."""
    time, value = series.time[series.good], series.value[series.good]
    if len(time) < 2 * len(times) or spacing < 1.9 * (period := float(np.median(np.diff(time)))):
        return False
    times, grain = times[-300:], resolution(value)

    def steps(at: FloatArray, width: float) -> FloatArray:
        return np.diff(value[np.maximum(np.searchsorted(time, [at - width, at], "right") - 1, 0)], axis=0)

    def bends(at: FloatArray, width: float) -> FloatArray:
        return np.diff(np.interp([at - width, at, at + width], time, value), 2, axis=0)

    for moves, width in ((steps, max(period, spacing / 24)), (bends, max(period, spacing / 6))):
        least = 2.5 * grain if moves is bends else 0.0
        shifts = np.linspace(width, spacing - width, 7)
        at_samples = np.mean(np.abs(moves(times, width)) > least)
        if at_samples > max(0.1, 5 / len(times)):
            between = np.mean([np.abs(moves(times + shift, width)) > least for shift in shifts])
            if between < 0.35 * at_samples:
                return True
    return False


def _usable(offers: list[Offer], spacing: float, recipe: Recipe) -> tuple[list[Offer], list[str]]:
    if not offers:
        raise InputError("there is no tag to use as an input")
    insist = recipe.choice == InputChoice.ALL and bool(recipe.inputs)
    measured = [offer for offer in offers if offer.spacing_s]
    quickest = min((offer.spacing_s for offer in measured), default=0.0)
    # If most tags move with the lab, that is simply how often the plant was logged.
    lab_paced = sum(offer.with_the_lab for offer in measured) >= 0.75 * len(measured)
    kept: list[Offer] = []
    left_out: dict[str, list[str]] = {}
    for offer in offers:
        good = offer.values[np.isfinite(offer.values)]
        if offer.problem:
            cause = offer.problem
        elif len(good) < 0.5 * len(offer.values) or offer.spacing_s == math.inf:
            cause = "frozen, bad or missing at most lab samples"
        elif np.ptp(good) <= 1e-12 * np.abs(good).max():
            cause = "constant"
        elif not insist and offer.spacing_s > max(0.5 * spacing, 4 * quickest):
            cause = "as rare as lab results, so perhaps not known in time"
        elif offer.with_the_lab and not lab_paced and not (insist and offer.asked.delay_s):
            cause = _WITH_THE_LAB
        elif twin := next((other for other in kept if _same(offer, other)), None):
            cause = f"a copy of {twin.signal.name}"
        else:
            kept.append(offer)
            continue
        left_out.setdefault(cause, []).append(offer.signal.name)
    notes = [f"Left out ({cause}): {listed(names, 8)}." for cause, names in left_out.items()]
    if not kept:
        raise InputError(f"no input can be used in the training part. {' '.join(notes)}")
    return kept, notes


def _same(one: Offer, other: Offer) -> bool:
    """Alike but for a unit. Two results always are, so it takes more."""
    both = np.isfinite(one.values) & np.isfinite(other.values)
    if (one.asked.delay_s, one.asked.average_s) != (other.asked.delay_s, other.asked.average_s):
        return False
    x, y = one.values[both], other.values[both]
    if len(x) < 4 or len(x) < np.isfinite(one.values).sum():
        return False
    x, y = x - x.mean(), y - y.mean()
    return bool((x @ y) ** 2 > (1 - 1e-10) * (x @ x) * (y @ y))
