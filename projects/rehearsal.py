"""The simulated reformer's cycle settings, and running it without a socket or a clock."""

import math
from dataclasses import replace

import numpy as np

from plant_io.simulator import Plant
from plant_io.simulator.plants.reformer import LAB_POINTS
from projects.adaptive import CYCLE_MODE, CYCLE_SETTINGS, TAG_MAP, tag_move
from projects.history import history_of
from projects.lab import LAB, LabQuality, feed_from_tags, with_results
from projects.reformer import REFORMER
from projects.store import Project
from workbench.adaptive import Cycle, CycleSettings, Link, Snapshot, Window, suggest_mapping
from workbench.lab import LabResults
from workbench.reformer import Reformer, Task
from workbench.signals import Origin, Reading, Series, TagInfo

LAB_OCTANE = "Lab octane"
SIMULATED_SETTINGS = CycleSettings(Task("yield", 95.0), window_s=480.0, lab_quality=LAB_OCTANE)
_END_ACTIVITY = 0.88
_SAMPLE_S = 120.0
_STRIDE_S = 4 * 3600.0
_SETTLING_S = 120.0


def for_simulator(reformer: Reformer) -> Reformer:
    """This end of run comes after about nine months."""
    return replace(reformer, decay=replace(reformer.decay, end_activity=_END_ACTIVITY))


def simulated_mapping(plant: Plant) -> dict[str, Link]:
    """Analyses come from the lab, and there are none between the reactors."""
    tags = suggest_mapping(
        [tag for tag in _tags(plant) if not tag.description.startswith("Analysis") or tag.name in LAB_POINTS],
        3,
    )
    return {
        key: Link(unit=link.unit, lab=link.tag) if link.tag in LAB_POINTS else link
        for key, link in tags.items()
    }


def set_up_for_simulator(project: Project, plant: Plant) -> None:
    project.put(TAG_MAP, simulated_mapping(plant))
    project.put(CYCLE_SETTINGS, SIMULATED_SETTINGS)
    for point in plant.points:
        if point.name in LAB_POINTS:
            feed_from_tags(project, point.name, point.name, f"{LAB_OCTANE} time", point.unit)
    if project.get(REFORMER).decay == REFORMER.default.decay:
        project.update(REFORMER, for_simulator)


def _tags(plant: Plant) -> list[TagInfo]:
    return [TagInfo(point.name, point.unit, point.description, Origin.SIMULATED) for point in plant.points]


class Rehearsal:
    """Steps a plant and reads its instruments, every two minutes near a cycle. Nothing else is looked at."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.tags = simulated_mapping(plant)
        self.analyses = {key: LabResults.empty() for key, link in self.tags.items() if link.lab}
        self._sampled = math.nan
        self._window = Window(self.tags, 3)
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []

    def snapshot(self, reformer: Reformer, settings: CycleSettings) -> Snapshot:
        """Run the plant to its next cycle."""
        plant = self._plant
        due = (plant.time // settings.period_s + 1) * settings.period_s
        while plant.time < due:
            # Long before a cycle nothing is looked at, so the plant may stride.
            early_s = due - plant.time - settings.window_s - _SETTLING_S
            plant.max_step_s = min(max(early_s, _SAMPLE_S), _STRIDE_S, due - plant.time)
            plant.advance(plant.max_step_s)
            self._read()
        return self._window.snapshot(due, reformer, settings, self.analyses)

    def accept(self, cycle: Cycle) -> None:
        """Make the cycle's move, if it has one, in single precision as a register would hold it."""
        if cycle.plan and cycle.plan.move:
            for tag, value in tag_move(cycle, self.tags).new.items():
                self._plant.write(tag, float(np.float32(value)))

    def recording(self) -> list[tuple[TagInfo, Series]]:
        columns = zip(_tags(self._plant), np.array(self._rows).T, strict=True)
        return [(tag, Series.of(self._times, values)) for tag, values in columns]

    def record_into(self, project: Project) -> None:
        """Store the readings and lab results, and set the project's cycle up for them."""
        history_of(project).write_many(self.recording())
        self.record_lab(project)
        set_up_for_simulator(project, self._plant)
        project.put(CYCLE_MODE, "advise")

    def record_lab(self, project: Project) -> None:
        units = {point.name: point.unit for point in self._plant.points}

        def with_all(lab: tuple[LabQuality, ...]) -> tuple[LabQuality, ...]:
            for key, results in self.analyses.items():
                lab = with_results(lab, self.tags[key].lab, results, units[self.tags[key].lab])
            return lab

        project.update(LAB, with_all)

    def _read(self) -> None:
        time, values = self._plant.time, self._plant.read()
        self._window.add((name, Reading(time, value)) for name, value in values.items())
        self._times.append(time)
        self._rows.append(np.fromiter(values.values(), float))
        sampled = values[f"{LAB_OCTANE} time"]
        if math.isfinite(sampled) and sampled != self._sampled:
            self._sampled = sampled
            self.analyses = {
                key: results.merged(LabResults.of([sampled], [values[self.tags[key].lab]], [time]))
                for key, results in self.analyses.items()
            }
