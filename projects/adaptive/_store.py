"""Running cycles into a project, and carrying on from what it holds."""

import math
from dataclasses import replace

from plant_io.source import SourceKind
from projects.adaptive._documents import (
    CYCLE_LOGS,
    CYCLE_SETTINGS,
    LAST_KIND,
    NEURAL_START,
    RUN_MARKS,
    TAG_MAP,
    CycleLog,
)
from projects.adaptive._lab import lab_analyses
from projects.lab import LAB, LAB_RECEIVED
from projects.store import Project
from workbench.adaptive import (
    REMEMBERED_S,
    Analyses,
    CatalystPoint,
    Controller,
    Cycle,
    Mode,
    NeuralStart,
    Setup,
    Snapshot,
    train_neural_start,
)
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.reformer import Reformer

_MOST_TRAINING_CYCLES = 1200


class StoredController:
    """A `Controller` that takes its settings from a project, and keeps its cycles there."""

    def __init__(self, project: Project, kind: SourceKind, time: float) -> None:
        """Carries on from the last cycle before `time`."""
        self._project, self.log = project, CYCLE_LOGS[kind]
        project.flush()
        before = math.nextafter(time, -math.inf)
        if kind is SourceKind.REPLAY:
            _rewind_replay(project, before)
        cycles = self.log.latest(project, 1, before)
        if cycles:
            recent = project.entries(self.log.cycles, cycles[0].time - REMEMBERED_S, before)
            cycles = [entry.value for entry in recent]
        self._controller = Controller(cycles, self.log.points(project, _run_start(project, time), before))
        self._lab_sources: tuple[object, ...] = (None,) * 5
        self._analyses: Analyses = {}
        self._stored_setup: Setup | None = None
        self._stored_point: CatalystPoint | None = next(reversed(self._controller.points), None)

    def cycle(self, time: float, snapshot: Snapshot, reformer: Reformer, mode: Mode) -> Cycle:
        project = self._project
        settings, marks = project.get(CYCLE_SETTINGS), project.get(RUN_MARKS)
        self._controller.neural = project.get(NEURAL_START)
        return self._controller.cycle(
            time, snapshot, reformer, settings, mode, None, marks, self.analyses(reformer)
        )

    def analyses(self, reformer: Reformer) -> Analyses:
        """The lab's results by role. They are gathered again only when the documents have changed."""
        get, count = self._project.get, len(reformer.reactors)
        sources = (get(LAB), get(LAB_RECEIVED), get(TAG_MAP), get(CYCLE_SETTINGS), count)
        if any(new is not old for new, old in zip(sources, self._lab_sources, strict=True)):
            self._lab_sources, self._analyses = sources, lab_analyses(self._project, count)
        return self._analyses

    def store(self, cycle: Cycle) -> None:
        """Keep the cycle just run, with what became of its move."""
        project, setup, points = self._project, self._controller.setup, self._controller.points
        if setup and setup is not self._stored_setup:
            self._stored_setup = setup
            project.append(self.log.setups, cycle.time, setup)
        if points and points[-1] is not self._stored_point:
            self._stored_point = points[-1]
            project.append(self.log.catalyst, cycle.time, points[-1])
        # The belief that it ended with is the next cycle's to keep.
        estimate = cycle.estimate and replace(cycle.estimate, belief=None)
        project.append(self.log.cycles, cycle.time, replace(cycle, estimate=estimate))
        if project.get(LAST_KIND) is not self.log.kind:
            project.put(LAST_KIND, self.log.kind)


def _run_start(project: Project, time: float) -> float:
    return max((mark.time for mark in project.get(RUN_MARKS) if mark.time <= time), default=-math.inf)


def _rewind_replay(project: Project, time: float) -> None:
    """Drop what an earlier replay made of later times, and take over a recording's state if that is newer."""
    replayed = CYCLE_LOGS[SourceKind.REPLAY]
    newest = {
        log.kind: cycles[0].time for log in CYCLE_LOGS.values() if (cycles := log.latest(project, 1, time))
    }
    source = max(newest, key=lambda kind: (newest[kind], kind is SourceKind.REPLAY), default=replayed.kind)
    for journal in replayed.journals:
        project.remove(journal, math.nextafter(time, math.inf) if source is replayed.kind else -math.inf)
    if source is not replayed.kind:
        _copy(project, CYCLE_LOGS[source], replayed, newest[source])
    project.flush()


def _copy(project: Project, source: CycleLog, target: CycleLog, until: float) -> None:
    """Just enough to carry on from."""
    start = until - REMEMBERED_S
    for entry in project.entries(source.cycles, start, until):
        project.append(target.cycles, entry.time, entry.value)
    setups = project.entries(source.setups, end=start, last=1) + project.entries(source.setups, start, until)
    for setup in setups:
        project.append(target.setups, setup.time, setup.value)
    for point in source.points(project, _run_start(project, until), until):
        project.append(target.catalyst, point.time, point)


def train_on_project(project: Project, log: CycleLog, progress: Progress = no_progress) -> NeuralStart:
    """Train the neural start on the latest stored cycles, measure its saving, and store it."""
    project.flush()
    cycles = log.latest(project, _MOST_TRAINING_CYCLES)
    if not cycles:
        raise InputError("the neural start learns from identified cycles, and there are none yet")
    trained = train_neural_start(log.setup_of(project, cycles[-1]), cycles, progress=progress)
    project.put(NEURAL_START, trained)
    return trained
