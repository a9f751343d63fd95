"""Keeps calculated tags up on live and replayed data."""

import math

import numpy as np

from plant_io.source import Batch
from projects.calculated import CALCULATED, CalculatedTag, calculated_info
from projects.history import aligned
from projects.runner import Runner, Service
from workbench.signals import Reading, parse_formula


class _Calculation:
    def __init__(self, runner: Runner, tag: CalculatedTag) -> None:
        self._runner = runner
        self._formula = parse_formula(tag.formula)
        self._info = calculated_info(runner.history, tag, self._formula)
        self._inputs = frozenset(self._formula.tags)
        self._run = self._formula.start()
        self._time = -math.inf

    def take(self, now: float, batch: Batch) -> None:
        arrived = {reading.time for name, reading in batch if name in self._inputs}
        # What a later service published, such as a soft sensor, was not yet in the batch that caused it.
        missed = {r.time for name in self._inputs if (r := self._runner.latest(name)) and r.time > self._time}
        if not (times := sorted(arrived | missed)):
            return
        if self._time == -math.inf:
            times = times[-1:]
            self._warm_up(times[0])
        # A reading that comes after newer ones counts from now: results already given are not taken back.
        for time in [time for time in times if time > self._time] or [now] * (now > self._time):
            values = {name: np.array([self._value(name, time)]) for name in self._inputs}
            value, self._time = float(self._run.advance(np.array([time]), values)[0]), time
            self._runner.publish(self._info, Reading.bad(time) if math.isnan(value) else Reading(time, value))

    def _warm_up(self, time: float) -> None:
        """Run lags and filters over what came before, so that results carry on from the history's."""
        history, before = self._runner.history, math.nextafter(time, -math.inf)
        reach = before - self._formula.memory_s
        start = min((r.time for name in self._inputs if (r := history.last(name, reach))), default=reach)
        for times, values in aligned(history, self._formula.tags, start, before):
            self._run.advance(times, values)

    def _value(self, name: str, time: float) -> float:
        reading = self._runner.latest(name)
        if reading is None or reading.time > time:
            reading = self._runner.history.last(name, time)
        return reading.value if reading else math.nan


class CalculatedTags(Service):
    order = 10

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._defined: tuple[CalculatedTag, ...] = ()
        self._calculations: list[_Calculation] = []

    def reset(self, time: float) -> None:
        self._defined, self._calculations = (), []

    def on_data(self, now: float, batch: Batch) -> None:
        if (defined := self.runner.project.get(CALCULATED)) is not self._defined:
            self._defined, self._calculations = defined, [_Calculation(self.runner, tag) for tag in defined]
        for calculation in self._calculations:
            calculation.take(now, batch)


SERVICE = CalculatedTags
