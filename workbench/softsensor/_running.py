"""A built sensor at work."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import FloatArray
from workbench.lab import LabResults
from workbench.softsensor._band import Band, Standing, standing
from workbench.softsensor._local import Recall
from workbench.softsensor._sensor import Sensor, Signal
from workbench.softsensor._signals import Tags, reach_s, series_of, term_values
from workbench.softsensor._timeline import Timeline
from workbench.softsensor._walk import LEAST_TO_ADAPT, walk_of
from workbench.wording import counted


@dataclass(frozen=True)
class Estimate:
    time: float
    value: float
    """NaN when there is none, and then `problem` says why."""
    band: float = math.nan
    problem: str = ""
    bridged: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()
    """Inputs beyond their training range by more than a tenth of it."""
    trust: float = 1.0
    """Below 1, the safeguard is leaning on the last lab result."""
    edges: tuple[float, float] = (math.nan, math.nan)
    """Of the band, which is lopsided on a log or logit scale."""


class RunningSensor:
    """A sensor that has taken in lab results. Each counts only from its arrival time on."""

    def __init__(
        self, sensor: Sensor, lab: LabResults, inputs: FloatArray, earlier: RunningSensor | None = None
    ) -> None:
        """`inputs` is `inputs_at(sensor, tags, lab.sample_time)`.

        `earlier`, the same sensor with fewer results, saves time and changes no estimate.
        """
        self.sensor = sensor
        self._recall: Recall = earlier._recall if earlier and earlier.sensor is sensor else Recall()
        timeline = Timeline(lab)
        self._walk = walk_of(sensor, timeline, inputs[timeline.order], self._recall)
        self._timeline, self._band = self._walk.pairs.timeline, Band(self._walk)
        self._past = self._timeline.past(sensor.layout.past_results)

    def estimate(self, tags: Tags, time: float, *, bridge_bad: bool = False) -> Estimate:
        layout, walk, times = self.sensor.layout, self._walk, np.array([time])
        state, names = self._timeline.state_at(times), layout.names[: len(layout.centre)]
        values = np.append(term_values(layout.terms, tags, times)[0], self._past[state[0]])
        scaled = (values - layout.centre) / layout.scale
        faults = self._faults(tags, time, values)
        if np.isnan(values[len(layout.terms) :]).any() or not walk.ready[state[0]]:
            needed = max(layout.past_results, LEAST_TO_ADAPT * self.sensor.estimator.method.adapts)
            problem = f"it needs {counted(needed, 'lab result')} with good inputs first"
            return Estimate(time, math.nan, problem=problem)
        scaled[: len(layout.terms)][[term.signal.source in faults for term in layout.terms]] = np.nan
        whole, upset = walk.pairs.assess(layout, scaled, int(state[0]))
        if faults and not (bridge_bad and whole):
            named = [f"{name} {why}" for name, why in faults.items()]
            if len(named) > 3:
                named[2:] = [f"{counted(len(named) - 2, 'more input')} have faults"]
            return Estimate(time, math.nan, problem="; ".join(named))
        guarded, held = self.sensor.estimator.safeguard_memory > 0, self._timeline.held[state]
        forecast = held if guarded and upset else walk.forecast(scaled[None], state)
        holding = guarded and bool(forecast[0] == held[0])
        low, high = (float(edge[0]) for edge in self._band.edges(scaled[None], forecast, state))
        return Estimate(
            time,
            float(layout.quality_scale.back(forecast)[0]),
            math.nan if holding else (high - low) / 2,
            bridged=tuple(faults),
            outside=tuple(dict.fromkeys(names[term] for term in np.flatnonzero(layout.outside(scaled)))),
            trust=0.0 if holding else float(walk.trust[state[0]]),
            edges=(math.nan, math.nan) if holding else (low, high),
        )

    def _faults(self, tags: Tags, time: float, values: FloatArray) -> dict[str, str]:
        """An input that is bad now counts at once, though its delayed value may still be good."""
        terms = self.sensor.layout.terms
        present = {signal: _fault(signal, tags, time) for signal in {term.signal for term in terms}}
        faults = {}
        for term, value in zip(terms, values, strict=False):
            if present[term.signal] or math.isnan(value):
                faults[term.signal.source] = (
                    present[term.signal] or "has no good readings as far back as its delay"
                )
        return faults

    def coefficients(self, time: float) -> FloatArray:
        """As they stand at `time`, in the inputs' own units, with the intercept plus the bias last."""
        return self._walk.plain_coefficients()[int(self._timeline.state_at(np.array([time]))[0])]

    def behind(self, time: float) -> Standing | None:
        """The errors on the latest results known at `time`, if it has stopped beating the last lab result."""
        return standing(self._walk, int(self._timeline.state_at(np.array([time]))[0]))

    def refusals(self) -> dict[float, str]:
        """By sample time, why a result did not move the bias."""
        walk, timeline = self._walk, self._timeline
        causes = (
            (walk.late, "late"),
            (~walk.pairs.sound, "no inputs"),
            (walk.implausible | timeline.skipped, "implausible"),
        )
        return {float(time): cause for rows, cause in causes for time in timeline.sample_time[rows]}


def _fault(signal: Signal, tags: Tags, time: float) -> str:
    known = series_of(signal, tags).between(None, time)
    if not len(known) or time - known.time[-1] > signal.max_age_s:
        return "has no recent reading"
    if known.good[-1]:
        return "" if signal.low <= known.value[-1] <= signal.high else "is far outside its training range"
    for limit in signal.flat:
        series = tags[limit.tag].between(None, time)
        if len(series) and series.good[-1] and not limit.screened(series).good[-1]:
            return f"uses {limit.tag}, which is frozen" if signal.formula else "is frozen"
    if signal.grade and tags[signal.source].between(None, time).good[-1]:
        return "is in a state that the sensor was not trained on"
    return "is bad"


def inputs_at(sensor: Sensor, tags: Tags, times: FloatArray) -> FloatArray:
    """The sensor's delayed and averaged inputs, by time and term."""
    return term_values(sensor.layout.terms, tags, times)


def history_needed(sensor: Sensor) -> dict[str, float]:
    """The tags that a sensor reads, each with how many seconds back it looks.

    A grade that was logged only when it changed also needs its last reading before that.
    """
    return reach_s(sensor.layout.terms)
