"""Limit alarms on any tag, live, replayed or calculated."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from enum import IntEnum

from plant_io.source import Batch, SourceKind
from projects.events import EVENTS, Event, Severity, record_event
from projects.runner import Runner, Service
from projects.store import Document
from workbench.errors import InputError
from workbench.listeners import Listeners
from workbench.signals import Reading


class AlarmLevel(IntEnum):
    LOW_LOW = -2
    LOW = -1
    NORMAL = 0
    HIGH = 1
    HIGH_HIGH = 2

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class AlarmLimits:
    """In the tag's unit. An alarm starts past its limit, and ends once back inside it by the deadband."""

    tag: str
    low_low: float | None = None
    low: float | None = None
    high: float | None = None
    high_high: float | None = None
    deadband: float = 0.0

    def limit(self, level: AlarmLevel) -> float | None:
        return (self.low_low, self.low, None, self.high, self.high_high)[level + 2]

    def level(self, value: float, before: AlarmLevel) -> AlarmLevel:
        for level in (AlarmLevel.HIGH_HIGH, AlarmLevel.LOW_LOW, AlarmLevel.HIGH, AlarmLevel.LOW):
            if (limit := self.limit(level)) is not None:
                held = before * level > 0 and abs(before) >= abs(level)
                if (value - limit if level > 0 else limit - value) > (-self.deadband if held else 0):
                    return level
        return AlarmLevel.NORMAL


ALARMS: Document[tuple[AlarmLimits, ...]] = Document("alarms", tuple[AlarmLimits, ...], ())


def check_alarm(limits: AlarmLimits) -> None:
    given = [limit for level in AlarmLevel if (limit := limits.limit(level)) is not None]
    if not all(map(math.isfinite, given)) or given != sorted(set(given)):
        raise InputError(f"{limits.tag}: the alarm limits must rise from low-low to high-high")
    if not 0 <= limits.deadband < math.inf:
        raise InputError(f"{limits.tag}: the deadband cannot be negative")
    lows = [limit for limit in (limits.low_low, limits.low) if limit is not None]
    if lows and len(given) > len(lows) and limits.deadband >= given[len(lows)] - lows[-1]:
        raise InputError(f"{limits.tag}: the deadband must be less than the space between low and high")


@dataclass(frozen=True)
class AlarmState:
    """A tag that is in alarm, or was and has not been acknowledged."""

    level: AlarmLevel
    """Now; NORMAL if it has come back."""
    worst: AlarmLevel
    since: float
    acknowledged: bool = False

    @property
    def active(self) -> bool:
        return self.level is not AlarmLevel.NORMAL


class Alarms(Service):
    """A bad reading neither raises an alarm nor clears one."""

    order = 90

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.changed: Listeners[[]] = Listeners()
        self._lock = threading.Lock()
        self._states: dict[str, AlarmState] = {}
        self._configured: tuple[AlarmLimits, ...] = ()
        self._limits: dict[str, AlarmLimits] = {}
        self._kind: SourceKind | None = None

    @property
    def states(self) -> dict[str, AlarmState]:
        watched = {limits.tag for limits in self.runner.project.get(ALARMS)}
        return {tag: state for tag, state in self._states.copy().items() if tag in watched}

    def state(self, tag: str) -> AlarmState | None:
        """None if all is well."""
        return self._states.get(tag)

    def acknowledge(self, *tags: str) -> None:
        """These tags, or with none named, all. From any thread."""
        with self._lock:
            for tag, state in list(self._states.items()):
                if not state.acknowledged and (tag in tags or not tags):
                    self._states[tag] = replace(state, acknowledged=True)
                    if not state.active:
                        del self._states[tag]
                    text = f"{state.worst.label.capitalize()} alarm acknowledged."
                    self._report(Severity.INFO, tag, text, self.runner.now)
        self.changed.notify()

    def reset(self, time: float) -> None:
        # A live plant's alarms still stand after a reconnection.
        if not self._kind is self.runner.kind is SourceKind.LIVE:
            with self._lock:
                self._states = {}
            self.changed.notify()
        self._kind = self.runner.kind

    def on_data(self, now: float, batch: Batch) -> None:
        if (configured := self.runner.project.get(ALARMS)) is not self._configured:
            self._configured, self._limits = configured, {limits.tag: limits for limits in configured}
            with self._lock:
                self._states = self.states
        if not self._limits:
            return
        for tag, reading in batch:
            if (limits := self._limits.get(tag)) and reading.good and self._judge(limits, reading):
                self.changed.notify()

    def _judge(self, limits: AlarmLimits, reading: Reading) -> bool:
        with self._lock:
            tag, state = limits.tag, self._states.get(limits.tag)
            before = state.level if state else AlarmLevel.NORMAL
            if (level := limits.level(reading.value, before)) is before:
                return False
            if state is None or (level and (level * before <= 0 or abs(level) > abs(before))):
                self._states[tag] = AlarmState(level, level, reading.time)
                past = f"{'above' if level > 0 else 'below'} {limits.limit(level):g}"
                text = f"{level.label.capitalize()} alarm: {reading.value:.6g} is {past}."
                self._report(Severity.ALARM, tag, text, reading.time)
                return True
            self._states[tag] = replace(state, level=level)
            if state.acknowledged and not level:
                del self._states[tag]
            self._report(Severity.INFO, tag, f"Back to {level.label} at {reading.value:.6g}.", reading.time)
            return True

    def _report(self, severity: Severity, tag: str, text: str, time: float | None) -> None:
        project, kind = self.runner.project, self.runner.kind
        if kind in (SourceKind.REPLAY, SourceKind.SIMULATED):
            text = f"{text} ({kind.lower()})"
        # Playing a stretch again must not list its alarms again.
        listed = project.entries(EVENTS, time, time) if kind is SourceKind.REPLAY and time is not None else []
        if all(entry.value != Event(severity, tag, text) for entry in listed):
            record_event(project, severity, tag, text, time)
