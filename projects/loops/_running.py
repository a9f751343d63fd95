"""One dynamic model on arriving data."""

import math

import numpy as np

from plant_io.source import Batch
from projects.loop_setups import FitResult
from projects.runner import Runner
from workbench.dynamics import AdaptiveModel
from workbench.signals import Origin, Reading, Series, TagInfo


def model_tag(loop: str) -> str:
    """The name under which a loop's running model is recorded."""
    return f"{loop} (model)"


class RunningModel:
    def __init__(self, runner: Runner, name: str, fit: FitResult, memory_s: float, now: float) -> None:
        self.fit, self.memory_s, self._runner = fit, memory_s, runner
        self._found = found = fit.identification
        self._adaptive = AdaptiveModel(found.model, found.moves, memory_s)
        description = f"{found.title} estimate of {found.output}, adapting"
        self._info = TagInfo(model_tag(name), fit.units[0], description, Origin.CALCULATED, fit.time_base)
        self._fed = [now] * len(found.inputs)
        for index, tag in enumerate(found.inputs):
            self._adaptive.feed(index, runner.read(tag, now - min(found.model.memory, 30 * 86400.0), now))
        self._held = math.nan
        self._squares, self.count = np.zeros(3), 0

    @property
    def errors(self) -> tuple[float, float, float]:
        """The RMSE so far of the adapting model, of the fitted one, and of holding the last measurement."""
        adapting, fitted, held = np.sqrt(self._squares / max(self.count, 1)).tolist()
        return adapting, fitted, held

    def on_data(self, now: float, batch: Batch) -> None:
        found = self._found
        arrived = {tag: reading for tag, reading in batch if tag == found.output or tag in found.inputs}
        if not arrived:
            return
        latest = [self._runner.latest(tag) for tag in found.inputs]
        for index, reading in enumerate(latest):
            if reading and reading.good and reading.time >= self._fed[index]:
                self._fed[index] = reading.time
                self._adaptive.feed(index, Series.of([reading.time], [reading.value]))
        if any(reading and not reading.good for reading in latest):
            self._runner.publish(self._info, Reading.bad(now))
            return
        measured = arrived[found.output].value if found.output in arrived else math.nan
        adapting, fitted = self._adaptive.step(now, measured)
        self._runner.publish(
            self._info, Reading(now, adapting) if math.isfinite(adapting) else Reading.bad(now)
        )
        misses = measured - np.array([adapting, fitted, self._held])
        if np.isfinite(misses).all():
            self._squares, self.count = self._squares + misses**2, self.count + 1
        self._held = measured if math.isfinite(measured) else self._held
