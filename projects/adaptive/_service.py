"""Runs the reformer's adaptive cycle."""

import threading
from collections import Counter
from typing import Literal, get_args

from plant_io.source import Batch
from projects.adaptive._documents import CYCLE_SETTINGS, TAG_MAP
from projects.adaptive._running import SOURCE, RunningCycle
from projects.adaptive._writes import devices_to_arm
from projects.events import Severity, record_event
from projects.live import Live
from projects.reformer import reformer_of
from projects.runner import Runner, Service
from projects.store import Document
from workbench.adaptive import Cycle, Mode
from workbench.errors import InputError

ModeName = Literal["off", "monitor", "advise", "closed loop"]

CYCLE_MODE = Document[ModeName]("adaptive.mode", Literal["off", "monitor", "advise"], "off")
"""Closed loop is never stored: like arming, it ends with the link or the program."""


class AdaptiveCycle(Service):
    """Any thread may read its properties and call `set_mode`."""

    order = 70

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.outcomes: Counter[str] = Counter()
        """How many cycles have ended each way since the runner started."""
        self._project = runner.project
        self._guard = runner.service(Live).guard
        self._running: RunningCycle | None = None
        self._lock = threading.Lock()
        self._writing_to: frozenset[str] = frozenset()
        self._unsubscribe = (
            self._guard.changed.add(self._guard_changed),
            self._project.changed.add(self._project_changed),
        )

    @property
    def mode(self) -> ModeName:
        return "closed loop" if self._writing_to else self._project.get(CYCLE_MODE)

    @property
    def due(self) -> float | None:
        """When the next cycle is due on the data's clock, if one is."""
        running = self._running
        return running.due if running and not running.problem and self.runner.now is not None else None

    @property
    def last(self) -> Cycle | None:
        """The newest cycle since the data started or the settings changed."""
        running = self._running
        return running.last if running else None

    @property
    def advice(self) -> Cycle | None:
        """The cycle whose move the engineer may accept now."""
        running = self._running
        return running.advice if running and self.mode == "advise" else None

    def advice_taken(self) -> None:
        """The move was written, so it is not offered again."""
        if running := self._running:
            running.taken = running.last

    def devices_to_arm(self) -> frozenset[str]:
        """Those that closed loop writes to. Raises `InputError` if it is not ready for another reason."""
        tags, settings = self._project.get(TAG_MAP), self._project.get(CYCLE_SETTINGS)
        return devices_to_arm(self._guard, tags, settings, len(reformer_of(self._project).reactors))

    def set_mode(self, mode: ModeName) -> None:
        if mode not in get_args(ModeName):
            raise InputError(f"no mode named {mode!r}; there are: {', '.join(get_args(ModeName))}")
        if mode == self.mode:
            return
        devices = self.devices_to_arm() if mode == "closed loop" else frozenset()
        with self._lock:
            if unarmed := devices - self._guard.armed:
                raise InputError(f"Closed loop needs writes to {', '.join(sorted(unarmed))} to be armed.")
            self._writing_to = devices
        self._project.put(CYCLE_MODE, "advise" if devices else mode)
        record_event(self._project, Severity.WARNING if devices else Severity.INFO, SOURCE, f"Mode: {mode}.")

    def on_data(self, now: float, batch: Batch) -> None:
        if self._project.get(CYCLE_MODE) == "off" or self._project.read_only:
            self.reset(now)
            return
        if self._running is None:
            self._running = RunningCycle(self.runner, self._engine_mode, self._open_loop)
        if cycle := self._running.on_data(now, batch):
            self.outcomes[cycle.status.value] += 1

    def on_link(self, source: str, up: bool) -> None:
        if self._running and not up:
            self._running.last = None

    def reset(self, time: float) -> None:
        running, self._running = self._running, None
        if running:
            running.stop()

    def close(self) -> None:
        for unsubscribe in self._unsubscribe:
            unsubscribe()
        self._writing_to = frozenset()
        self.reset(0.0)

    def _engine_mode(self) -> Mode:
        return Mode.MONITOR if (mode := self.mode) == "off" else Mode(mode)

    def _guard_changed(self) -> None:
        self._open_loop("writes were disarmed", unless_armed=True)

    def _project_changed(self, key: str) -> None:
        if key == TAG_MAP.key:
            self._open_loop("the tag mapping was changed")

    def _open_loop(self, cause: str, unless_armed: bool = False) -> None:
        with self._lock:
            if not self._writing_to or (unless_armed and self._writing_to <= self._guard.armed):
                return
            self._writing_to = frozenset()
        self._project.changed.notify(CYCLE_MODE.key)
        text = f"Closed loop has ended, as {cause}. The cycle now only advises."
        record_event(self._project, Severity.ALARM, SOURCE, text)
