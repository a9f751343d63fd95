"""From tags and lab results to a validated sensor."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.errors import InputError
from workbench.lab import LabResults
from workbench.progress import Progress, no_progress, part_of
from workbench.signals import TagInfo, TimeBase
from workbench.softsensor import _findings as findings
from workbench.softsensor._band import Band
from workbench.softsensor._clock import Clock, lab_lead
from workbench.softsensor._folds import Entry, Folds
from workbench.softsensor._library import correlation_matrix, libraries
from workbench.softsensor._offers import offers_of
from workbench.softsensor._pairs import pair
from workbench.softsensor._recipe import Recipe, Scale, check
from workbench.softsensor._regression import Fit
from workbench.softsensor._result import Candidate, Exploration, SensorResult, judge, rms
from workbench.softsensor._search import Search
from workbench.softsensor._sensor import Layout
from workbench.softsensor._signals import Tags, TagsOnDemand, term_values
from workbench.softsensor._timeline import INSTANT_S, Timeline
from workbench.softsensor._walk import Walk, walk_of
from workbench.softsensor._widths import WidthSweep
from workbench.wording import counted, plural

LEAST_RESULTS = 12
_LEAST_TRAINING = 6
_MOST_TRAINING = 2000
_MOST_FOR_THE_CLOCK = 30


def build_sensor(
    tags: Tags,
    lab: LabResults,
    recipe: Recipe | None = None,
    progress: Progress = no_progress,
    *,
    infos: Iterable[TagInfo] = (),
    time_zone: str = "UTC",
) -> SensorResult:
    """Choose a design on the first half of the lab results, and score it walk-forward on the second.

    Times are in seconds, or in samples for a log without times. `tags` must not hold the quality itself.
    `infos` tells which tags hold text and what their times count, and `time_zone` is for the notes.
    """
    recipe, infos = recipe or Recipe(), [info for info in infos if info.name in tags]
    check(recipe)
    states = {info.name: info.states for info in infos if info.states}
    clock = Clock(infos[0].time_base if infos else _likely_base(lab), time_zone)
    lab, notes = _within(tags, lab, part_of(progress, 0, 0.05))
    first = int(len(lab) * recipe.training_share)
    cutoff = float(lab.sample_time[first])
    training = _training(lab, first)
    earlier = TagsOnDemand(tags, lambda name: tags[name].between(None, math.nextafter(cutoff, -math.inf)))
    times = Timeline(training).sample_time
    offers, left_out = offers_of(earlier, states, times, recipe, part_of(progress, 0.05, 0.12))
    folds = Folds(libraries(earlier, offers, times, recipe, part_of(progress, 0.12, 0.2)), training, recipe)
    entries, winner, widths = Search(folds).run(part_of(progress, 0.2, 0.85))
    result = _scored(folds, entries, winner, widths, tags, lab, first, part_of(progress, 0.85, 0.97))
    progress(0.97, "Checking the lab's times")
    sensor = replace(result.sensor, time_base=clock.base)
    result = replace(result, sensor=sensor, lab_shift_s=_lab_lead(folds, winner, earlier, clock))
    used = [term.signal for term in sensor.layout.terms]
    alerts = (
        *findings.wrong_times(result, recipe, clock),
        *findings.frozen_tags(used, tags, clock),
        *findings.suspect_results(result, clock),
        *findings.new_grades(sensor, tags, states, result),
    )
    unused = [o.signal for o in offers if o.frozen and all(o.signal.name != signal.name for signal in used)]
    notes += [*left_out, *findings.frozen_tags(unused, earlier, clock)]
    notes += findings.cautions(result, folds.trial(winner.plan).rows)
    return replace(result, alerts=alerts, notes=(*alerts, *notes))


def _likely_base(lab: LabResults) -> TimeBase:
    return TimeBase.UTC if len(lab) and lab.sample_time[0] > 1e8 else TimeBase.ELAPSED


def _scored(
    folds: Folds,
    entries: list[Entry],
    winner: Entry,
    widths: WidthSweep | None,
    tags: Tags,
    lab: LabResults,
    first: int,
    progress: Progress,
) -> SensorResult:
    timeline, cutoff = Timeline(lab), float(lab.sample_time[first])
    sensors = [folds.trial(entry.plan).sensor(folds.estimator(entry), cutoff) for entry in entries]
    by_sample, chosen = np.argsort(timeline.order), entries.index(winner)
    terms = list(dict.fromkeys(term for sensor in sensors for term in sensor.layout.terms))
    values, estimates = term_values(terms, tags, timeline.sample_time), []
    for done, sensor in enumerate(sensors):
        progress(done / len(sensors), "Scoring on the later results")
        inputs = values[:, [terms.index(term) for term in sensor.layout.terms]]
        if done == chosen:
            one = walk = walk_of(sensor, timeline, inputs)
        else:
            one = Walk(sensor.layout, sensor.estimator, sensor.fixed, pair(sensor.layout, timeline, inputs))
        estimates.append(one.estimates[by_sample])
    errors = [(lab.value - estimate)[first:] for estimate in estimates]
    held, error = timeline.held[timeline.state][by_sample], errors[chosen]
    suspect = _suspect(walk, lab, estimates[chosen], by_sample)
    clean = ~suspect[first:]
    believed = timeline.seen_as(timeline.value, suspect[timeline.order])
    held_errors = (lab.value - believed.held[timeline.state][by_sample])[first:][clean]
    outcome, judgement = judge(
        error[clean], held_errors, errors[-1][clean], bool(walk.layout.terms), int(np.sum(~clean))
    )
    low, high = (edge[by_sample] for edge in Band(walk).own_edges())
    inside = ((lab.value >= low) & (lab.value <= high))[first:][np.isfinite(low[first:])]
    states = np.unique(np.linspace(0, len(lab), 300).astype(int))
    states = states[(walk.ready[states] & (states > 0)) | (states == len(lab))]
    choice, linear = findings.choice_of(sensors[chosen]), walk.layout.quality_scale.kind == Scale.LINEAR
    record = (judgement, *_unlearning_error(walk, timeline, first, ~suspect))
    return SensorResult(
        sensor=replace(sensors[chosen], record=record),
        lab=lab,
        first_scored=first,
        estimates=estimates[chosen],
        band=(high - low) / 2,
        held=held,
        complete=walk.pairs.complete[by_sample],
        modelled=walk.modelled[by_sample],
        rejected=(walk.late | walk.implausible | walk.pairs.timeline.skipped)[by_sample],
        rmse=rms(error),
        mae=float(np.mean(np.abs(error))),
        r2=1 - rms(error) ** 2 / float(np.var(lab.value[first:])) if np.ptp(lab.value[first:]) else math.nan,
        baseline_rmse=rms((lab.value - held)[first:]),
        baseline_training_rmse=folds.baseline_rmse,
        band_coverage=float(inside.mean()) if len(inside) else math.nan,
        outcome=outcome,
        verdict=f"{judgement} {choice}",
        notes=(),
        fit=_in_own_units(folds.trial(winner.plan).fit(walk.estimator), walk.layout),
        coefficient_times=timeline.arrival[states - 1],
        coefficients=walk.plain_coefficients()[states],
        candidates=tuple(
            Candidate(entry.title, len(sensor.layout.names), entry.rmse, rms(missed), estimate)
            for entry, sensor, missed, estimate in zip(entries, sensors, errors, estimates, strict=True)
        ),
        chosen=chosen,
        exploration=_explore(folds, winner),
        widths=widths,
        choice=choice,
        suspects=tuple(np.flatnonzero(suspect).tolist()),
        rmse_without_suspects=rms(error[clean]),
        baseline_rmse_without_suspects=rms(held_errors),
        band_offset=np.empty(0) if linear else (high + low) / 2 - estimates[chosen],
    )


def _suspect(walk: Walk, lab: LabResults, estimates: FloatArray, by_sample: np.ndarray) -> BoolArray:
    """Lone results that were passed over, and that leave the model and both neighbours by far."""
    scale = walk.layout.quality_scale
    value = scale.forward(lab.value)
    error, steps = value - scale.forward(estimates), np.diff(value)
    apart = np.minimum(np.append(np.inf, np.abs(steps)), np.append(np.abs(steps), np.inf))
    skipped = walk.pairs.timeline.skipped[by_sample]
    others = np.sort(np.abs(error[walk.modelled[by_sample] & ~skipped & np.isfinite(error)]))[:-2]
    limit = max(8 * rms(others), 3 * others[-1]) if len(others) else 0.0
    suspect = skipped & (np.fmin(np.abs(error), 2 * apart) > limit)
    # Slips are rare. Many such results are how the process behaves, and must count against the model.
    return suspect if suspect.sum() <= 2 + 0.02 * len(value) else np.zeros(len(value), bool)


def _unlearning_error(walk: Walk, timeline: Timeline, first: int, believed: BoolArray) -> list[str]:
    """The error of the model as it stood at the first scored result, which is how an export runs."""
    rows = (timeline.order >= first) & believed[timeline.order] & walk.pairs.complete & walk.modelled
    state = timeline.state[timeline.order == first]
    if rows.sum() < 2 or not walk.ready[state[0]]:
        return []
    columns = walk.layout.expanded(walk.pairs.scaled[rows])
    estimates = walk.layout.quality_scale.back(walk.linear(columns, state))
    return [
        "That is with learning from the lab. With coefficients and bias frozen where training ended, "
        f"the error is {rms(timeline.value[rows] - estimates):.3g} on {counted(rows.sum(), 'result')} "
        "with good inputs."
    ]


def _lab_lead(folds: Folds, winner: Entry, earlier: Tags, clock: Clock) -> float:
    strength = np.abs(folds.selector(winner.plan).correlations).max(axis=1)
    signals = folds.libraries[winner.plan.library].signals
    strongest = [signals[n] for n in np.argsort(-strength, kind="stable")[:_MOST_FOR_THE_CLOCK]]
    lab = folds.lab.where(folds.believed[np.argsort(folds.timeline.order)])
    return lab_lead(strongest, earlier, lab.sample_time, lab.value, winner.rmse, clock.base is TimeBase.UTC)


def _within(tags: Tags, lab: LabResults, progress: Progress) -> tuple[LabResults, list[str]]:
    start, end = math.inf, -math.inf
    for done, name in enumerate(tags):
        progress(done / len(tags), f"Reading {name}")
        if len(series := tags[name]):
            start, end = min(start, series.time[0]), max(end, series.time[-1])
        if len(lab) and start <= lab.sample_time[0] and end >= lab.sample_time[-1]:
            break
    if start > end:
        raise InputError("there is no process data to use as inputs")
    inside = lab.where((lab.sample_time >= start) & (lab.sample_time <= end))
    outside = len(lab) - len(inside)
    if len(inside) < LEAST_RESULTS:
        cause = f" within the process data and {outside} outside it: check their times" if outside else ""
        held = f"there {plural(len(inside), 'is', 'are')} {len(inside)}"
        raise InputError(f"a soft sensor needs {LEAST_RESULTS} lab results; {held}{cause}")
    lie, are = counted(outside, "lab result lies", "lab results lie"), plural(outside, "is", "are")
    return inside, [f"{lie} outside the process data and {are} not used."] * bool(outside)


def _training(lab: LabResults, first: int) -> LabResults:
    """The earlier results that had arrived when the first scored sample was drawn."""
    training = lab.where(slice(first)).known_at(float(lab.sample_time[first]) - INSTANT_S)
    if len(training) < _LEAST_TRAINING:
        raise InputError(
            f"only {counted(len(training), 'lab result arrives', 'lab results arrive')} in time to train "
            f"on, and {_LEAST_TRAINING} are needed: check the lab delay and the arrival times"
        )
    if not np.ptp(training.value):
        raise InputError(f"every lab result in the training part is {training.value[0]:g}: nothing to learn")
    return training.where(slice(-_MOST_TRAINING, None))


def _in_own_units(fit: Fit, layout: Layout) -> Fit:
    slopes, level = layout.in_own_units(fit.coefficients, fit.intercept)
    return replace(
        fit,
        intercept=float(level),
        # The scaled intercept's error is that of the quality at the inputs' means, not at zero.
        intercept_error=math.nan,
        coefficients=slopes,
        standard_errors=fit.standard_errors / layout.column_scale,
    )


def _explore(folds: Folds, winner: Entry) -> Exploration:
    library, selector = folds.libraries[winner.plan.library], folds.selector(winner.plan)
    signals, lags = np.array(selector.own()).T
    names = tuple(library.signals[signal].name for signal in signals)
    values: FloatArray = np.column_stack([library.table[:, signals, lags], folds.timeline.value])[
        folds.believed
    ]
    widths = library.averages[np.ptp(library.averages, axis=1).argmax()]
    alike = widths == widths[selector.lag]
    return Exploration(
        names=names,
        correlation=correlation_matrix(values),
        delays_s=library.delays[signals][:, alike],
        delay_correlation=selector.correlations[signals][:, alike],
        lasso=replace(selector.lasso, names=names),
    )
