"""The cycle on arriving data: when it is due, what it writes, and what it tells the engineer."""

import logging
import math
import re
import threading
from collections.abc import Callable
from contextlib import suppress

from plant_io.source import Batch, SourceKind
from projects.adaptive._documents import CYCLE_SETTINGS, TAG_MAP, CycleLog
from projects.adaptive._published import published
from projects.adaptive._store import StoredController, train_on_project
from projects.adaptive._writes import write_move
from projects.events import Severity, record_event
from projects.reformer import REFORMER, REGIMES, reformer_of
from projects.runner import Runner
from workbench.adaptive import Cycle, Mode, Status, Window, mapping_problem
from workbench.progress import Cancelled
from workbench.signals import Origin

SOURCE = "Adaptive cycle"
_log = logging.getLogger(__name__)
_UNSTEADY_BEFORE_EVENT = 6
_FIRST_TRAININGS, _TRAINING_EVERY = (250, 500, 1000, 2000, 4000), 8000


class RunningCycle:
    """Lives on the runner's thread, from when the data's clock starts until it jumps or stops."""

    def __init__(self, runner: Runner, mode: Callable[[], Mode], open_loop: Callable[[str], None]) -> None:
        self._runner, self._project = runner, runner.project
        self._mode, self._open_loop = mode, open_loop
        self.problem = ""
        """Why no cycle can run."""
        self.due = math.inf
        self.last: Cycle | None = None
        self.taken: Cycle | None = None
        self._documents: tuple[object, ...] = (None,) * 4
        self._mapped: object = None
        self._controller: StoredController | None = None
        self._announced, self._unsteady = "", 0
        self._trainer: threading.Thread | None = None
        self._stopping = False

    def on_data(self, now: float, batch: Batch) -> Cycle | None:
        """The cycle that this data brought due, if any."""
        self._configure(now)
        kind = self._runner.kind
        if self.problem or kind is None:
            return None
        if now < self.due:
            self._window.add(batch)
            return None
        # Readings from after the cycle's instant wait, so that it sees the same at any polling rate.
        time = now // self._settings.period_s * self._settings.period_s
        self.due = time + self._settings.period_s
        self._window.add(item for item in batch if item[1].time <= time)
        try:
            return self._turn(time, kind)
        finally:
            self._window.add(item for item in batch if item[1].time > time)

    @property
    def advice(self) -> Cycle | None:
        """The last cycle, while its move still stands: it is advised, and every tag is still good."""
        last = self.last
        if self.problem or not last or last is self.taken or last.status is not Status.ADVISED:
            return None
        readings = map(self._runner.latest, self._window.tags)
        return last if all(reading is None or reading.good for reading in readings) else None

    def stop(self) -> None:
        self._stopping = True
        if self._trainer:
            self._trainer.join()

    def _configure(self, now: float) -> None:
        get = self._project.get
        documents = (get(REFORMER), get(REGIMES), get(CYCLE_SETTINGS), get(TAG_MAP))
        if all(new is old for new, old in zip(documents, self._documents, strict=True)):
            return
        self._documents, self.last = documents, None
        self._settings, self._tags, self._reformer = documents[2], documents[3], reformer_of(self._project)
        count, period_s = len(self._reformer.reactors), self._settings.period_s
        self.problem = mapping_problem(self._tags, count)
        if self._mapped != (mapped := (self._tags, count, period_s, self._settings.window_s)):
            self._mapped, self._window = mapped, Window(self._tags, count)
            self.due = math.ceil((now + self._settings.window_s) / period_s) * period_s

    def _turn(self, time: float, kind: SourceKind) -> Cycle:
        runner = self._runner
        self._controller = self._controller or StoredController(self._project, kind, time)
        # What no source is sending, such as an imported feed analysis, comes from history.
        quiet = (tag for tag in self._window.tags if runner.latest(tag) is None)
        self._window.add((tag, last) for tag in quiet if (last := runner.history.last(tag, time)))
        snapshot = self._window.snapshot(
            time, self._reformer, self._settings, self._controller.analyses(self._reformer)
        )
        cycle = self._controller.cycle(time, snapshot, self._reformer, self._mode())
        if cycle.status is Status.ADVISED and cycle.inputs.mode is Mode.CLOSED_LOOP:
            cycle = write_move(runner, cycle, self._tags, self._mode, self._open_loop)
        self._controller.store(cycle)
        self.last = cycle
        self._publish(cycle, kind)
        if kind is not SourceKind.REPLAY:
            self._announce(cycle)
        self._train_if_due(cycle, self._controller.log)
        return cycle

    def _publish(self, cycle: Cycle, kind: SourceKind) -> None:
        source = self._runner.history.tag(self._window.tags[0])
        made_up = kind is SourceKind.SIMULATED or (source and source.origin is Origin.SIMULATED)
        origin = Origin.SIMULATED if made_up else Origin.CALCULATED
        for info, reading in published(cycle, len(self._reformer.reactors), origin):
            self._runner.publish(info, reading)

    def _announce(self, cycle: Cycle) -> None:
        """One event when a hold starts or changes its cause, and one when it ends."""
        self._unsteady = self._unsteady + 1 if cycle.status is Status.UNSTEADY else 0
        if 0 < self._unsteady != _UNSTEADY_BEFORE_EVENT:
            return
        cause = re.sub(r"[-+\d.]", "", cycle.reason) if cycle.status.held else ""
        if cause != self._announced:
            self._announced = cause
            severity, text = (
                (Severity.WARNING, cycle.sentence) if cause else (Severity.INFO, "The hold is over.")
            )
            record_event(self._project, severity, SOURCE, text, cycle.time)

    def _train_if_due(self, cycle: Cycle, log: CycleLog) -> None:
        count = cycle.estimate.count if cycle.estimate and cycle.identified else -1
        due = count in _FIRST_TRAININGS or count % _TRAINING_EVERY == 0
        if due and self._settings.neural_start and not (self._trainer and self._trainer.is_alive()):
            self._trainer = threading.Thread(target=self._train, args=(log,), name="neural start")
            self._trainer.start()

    def _train(self, log: CycleLog) -> None:
        def progress(fraction: float, text: str = "", /) -> None:
            if self._stopping:
                raise Cancelled

        try:
            with suppress(Cancelled):
                train_on_project(self._project, log, progress)
        except Exception:
            _log.exception("Training the neural start failed")
