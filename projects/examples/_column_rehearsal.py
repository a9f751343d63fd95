"""The column example: the whole chain on the simulated debutaniser, with no socket and no waiting."""

import copy
import math
import time
from collections import defaultdict
from collections.abc import Mapping

from plant_io.simulator.plants.column import LIMIT_MOL_PCT, THERMOMETERS, TRUE_COLUMN, Debutaniser
from projects import column, loops, softsensor, trends
from projects.history import history_of
from projects.lab import LabResults, add_results, feed_from_tags
from projects.marks import LIMIT_LINES, NOTES, LimitLine, Note
from projects.store import Project
from workbench import softsensor as sensing
from workbench.column import Grid, Input, Step, StudySettings
from workbench.pid import Controller, Goal
from workbench.progress import Progress
from workbench.signals import Origin, Series, TagInfo

QUALITY, ESTIMATE, LOOP = "Lab C5", "Lab C5 estimate", "Distillate C5"
CLOSED, OPEN = "True C5, loop closed", "True C5, loop left open"

_SAMPLE_S, _HOUR_S = 180.0, 3600.0
_LENGTH_S = 71 * _HOUR_S
_TUNING_TAGS = ("QC.GAIN", "QC.TI", "QC.TD")
_RECIPE = sensing.Recipe(
    tuple(sensing.Input(tag, delay_s=0) for tag in ("T1", "T4", "T7", "Top pressure")),
    sensing.InputChoice.ALL,
    sensing.Method.RIDGE,
    past_results=0,
    bias_gain=0.3,
    screen=False,
)


class _Rehearsal:
    def __init__(self, project: Project, progress: Progress) -> None:
        # It ends about now, so that a live simulation carries on from it in the trends.
        self._start = time.time() // _HOUR_S * _HOUR_S - _LENGTH_S
        self.project, self.progress, self.plant = project, progress, Debutaniser(self._start)
        self.left_open: Debutaniser | None = None
        self.sensor: sensing.Sensor | None = None
        self._running: sensing.RunningSensor | None = None
        self._lab = LabResults.empty()
        self._samples: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))

    def note(self, text: str) -> None:
        self.project.update(NOTES, lambda notes: (*notes, Note(self.plant.time, text)))

    def upset(self, title: str) -> None:
        self.note(title)
        for plant in filter(None, (self.plant, self.left_open)):
            next(upset for upset in plant.upsets() if upset.title == title).apply()

    def run(self, hours: float) -> None:
        for _ in range(round(hours * _HOUR_S / _SAMPLE_S)):
            self.progress((self.plant.time - self._start) / _LENGTH_S, "Simulating the column")
            self.plant.advance(_SAMPLE_S)
            shown = self.plant.read()
            self._record(shown)
            if math.isfinite(shown[QUALITY]) and shown["Lab C5 time"] not in self._lab.sample_time:
                result = LabResults.of([shown["Lab C5 time"]], [shown[QUALITY]], [self.plant.time])
                self._lab, self._running = self._lab.merged(result), None
            if self.sensor:
                self._estimate(self.sensor)
            if self.left_open:
                self.left_open.advance(_SAMPLE_S)
                self._record({CLOSED: self.plant.impurity_mol_pct, OPEN: self.left_open.impurity_mol_pct})

    def _record(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self._samples[name][0].append(self.plant.time)
            self._samples[name][1].append(value)

    def _estimate(self, sensor: sensing.Sensor) -> None:
        needed = sensing.history_needed(sensor)
        if self._running is None:
            tags = {name: Series.of(*self._samples[name]) for name in needed}
            inputs = sensing.inputs_at(sensor, tags, self._lab.sample_time)
            self._running = sensing.RunningSensor(sensor, self._lab, inputs)
        recent = {
            name: Series.of(*(part[-int(back_s / _SAMPLE_S) - 2 :] for part in self._samples[name]))
            for name, back_s in needed.items()
        }
        value = self._running.estimate(recent, self.plant.time).value
        self._record({ESTIMATE: value})
        self.plant.write("QC.PV", value)

    def store(self) -> None:
        history = history_of(self.project)
        infos = [TagInfo(p.name, p.unit, p.description, Origin.GENERATED) for p in self.plant.points]
        infos += [TagInfo(n, "mol %", "Known only in a simulation", Origin.GENERATED) for n in (CLOSED, OPEN)]
        infos += filter(None, [history.tag(ESTIMATE)])
        history.write_many([(i, Series.of(*self._samples[i.name])) for i in infos if i.name in self._samples])
        add_results(self.project, QUALITY, self._lab, "mol %")


def build(project: Project, progress: Progress) -> None:
    rehearsal = _Rehearsal(project, progress)
    _build_sensor(rehearsal)
    _test_and_tune(rehearsal)
    _close_the_loop(rehearsal)
    project.put(column.COLUMN, TRUE_COLUMN)
    project.put(column.STEP, Step(Input.REFLUX_AT_FIXED_VAPOUR, 3.0))
    project.put(column.STUDY_SETTINGS, StudySettings(THERMOMETERS, grid=Grid(ratio_points=11)))


def _build_sensor(rehearsal: _Rehearsal) -> None:
    project = rehearsal.project
    feed_from_tags(project, QUALITY, QUALITY, "Lab C5 time", "mol %")
    rehearsal.upset("Vary the reflux for two days")
    rehearsal.run(50)
    rehearsal.store()
    setup = softsensor.Setup(QUALITY, _RECIPE, end=rehearsal.plant.time)
    rehearsal.sensor = softsensor.build(project, setup).sensor
    softsensor.deploy(project, QUALITY, softsensor.Outlet(ESTIMATE, write_tag="QC.PV"))
    project.put(softsensor.SPEC_LIMITS, {QUALITY: softsensor.SpecLimits(high=LIMIT_MOL_PCT)})


def _test_and_tune(rehearsal: _Rehearsal) -> None:
    project, plant = rehearsal.project, rehearsal.plant
    rehearsal.run(0.5)
    start, usual = plant.time, plant.read()["QC.MV"]
    rehearsal.note("Step test")
    for offset, hours in ((0, 0.5), (10, 2), (0, 2)):
        plant.write("QC.MV", usual + offset)
        rehearsal.run(hours)
    rehearsal.store()
    gain, integral, derivative = (plant.read()[tag] for tag in _TUNING_TAGS)
    setup = loops.LoopSetup(
        LOOP,
        loops.FitRequest("QC.PV", ("QC.MV",), start, plant.time),
        controller=Controller(filter_ratio=0.1, scan_s=_SAMPLE_S),
        goal=Goal(derivative=False, ms=1.4),
        setpoint_step=-0.3,
        present=(gain, integral, derivative),
        tuning_tags=_TUNING_TAGS,
    )
    loops.save_loop(project, setup)
    loops.fit_loop(project, LOOP)
    comparison = loops.tune_loop(project, LOOP)
    recommended = comparison.find(comparison.recommended)
    assert recommended
    tuning = recommended.tuning
    for tag, value in zip(_TUNING_TAGS, (tuning.kc, tuning.ti, tuning.td), strict=True):
        plant.write(tag, value)


def _close_the_loop(rehearsal: _Rehearsal) -> None:
    project, closed_at = rehearsal.project, rehearsal.plant.time
    rehearsal.left_open = copy.deepcopy(rehearsal.plant)
    rehearsal.plant.write("QC.AUTO", 1)
    rehearsal.note("Loop closed")
    rehearsal.run(4)
    rehearsal.upset("Heavier feed")
    rehearsal.run(12)
    rehearsal.store()
    project.put(LIMIT_LINES, (LimitLine(CLOSED, LIMIT_MOL_PCT, "Limit"),))
    trends.plot_tags(project, [[CLOSED, OPEN], [ESTIMATE, QUALITY], ["QC.MV"]])
    project.put(trends.TIME_RANGE, trends.TimeRange(closed_at - 5 * _HOUR_S, rehearsal.plant.time))


def verify(project: Project) -> str:
    closed, left_open = (float(history_of(project).read(name).value.max()) for name in (CLOSED, OPEN))
    study, sensor = project.get(column.STUDY), project.get(softsensor.BUILT)[QUALITY].result
    figures = (
        f"true C5 peaks at {closed:.2f} mol % with the loop closed and {left_open:.2f} with it open "
        f"(limit {LIMIT_MOL_PCT:g}); sensor RMSE {sensor.rmse:.2f} against {sensor.baseline_rmse:.2f}"
    )
    solved = study is not None and study.profile.balance_error < 1e-9
    if not (solved and closed < LIMIT_MOL_PCT < left_open and sensor.rmse < sensor.baseline_rmse):
        raise AssertionError(f"the column example does not hold: {figures}")
    return figures
