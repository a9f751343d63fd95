"""What the cycle's panels share: following a growing journal, and saying how the cycle stands."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QCoreApplication

from plant_io.source import SourceKind
from projects.adaptive import CYCLE_LOGS, LAST_KIND, AdaptiveCycle, CycleLog, cycle_log
from projects.runner import Runner
from projects.store import Entry, Journal, Project
from ui.panels.reformer.tag_mapping import project_mapping_problem
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.text import Tone, Verdict
from workbench.adaptive import Cycle, Status
from workbench.progress import Progress

_T = TypeVar("_T")

CYCLE_KEYS = (LAST_KIND.key, *(log.cycles.key for log in CYCLE_LOGS.values()))
CATALYST_KEYS = (LAST_KIND.key, *(log.catalyst.key for log in CYCLE_LOGS.values()))
_TONES: dict[Status, Tone] = {Status.UNSTEADY: "plain", Status.AT_OPTIMUM: "good", Status.WRITTEN: "good"}


def _tr(text: str) -> str:
    return QCoreApplication.translate("Cycle", text)


def shown_log(runner: Runner) -> CycleLog:
    """That of the running data while the cycle is on, or else the one added to last."""
    kind = runner.kind
    return CYCLE_LOGS[kind] if kind and runner.service(AdaptiveCycle).last else cycle_log(runner.project)


class Tail(Generic[_T]):
    """A journal's newest entries. After the first time, only what was added is read."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._key = ""
        self._entries: list[Entry[_T]] = []

    def read(self, project: Project, journal: Journal[_T]) -> list[_T]:
        held = self._entries if journal.key == self._key else []
        new = project.entries(journal, held[-1].time, last=self._most) if held else []
        if new and (new[0].id, new[0].time) == (held[-1].id, held[-1].time):
            entries = held + new[1:]
        else:
            entries = project.entries(journal, last=self._most)
        self._key, self._entries = journal.key, entries[-(self._most or len(entries)) :]
        return [entry.value for entry in self._entries]


class FollowingPanel(Panel):
    """Loads in a job. Unlike a restarted job, a load always finishes, however fast the changes come."""

    def __init__(self, context: Context, rest_ms: int) -> None:
        super().__init__(context)
        self.service = self.runner.service(AdaptiveCycle)
        self._stale = self._resting = False
        self.every(rest_ms, self._rested)

    def load(self) -> Callable[[Progress], Any]:
        """Called on the GUI thread; returns the work for the job."""
        raise NotImplementedError

    def loaded(self, result: Any) -> None:
        raise NotImplementedError

    def reload(self) -> None:
        self._stale = True
        # While data runs, changes never stop; a rest between loads keeps the window light.
        if not self.job_running("load") and not (self._resting and self.runner.kind):
            self._stale, self._resting = False, True
            self.run_job("load", "", self.load(), self.loaded, ended=self._catch_up_loading)

    def _rested(self) -> None:
        self._resting = False
        self._catch_up_loading()

    def _catch_up_loading(self) -> None:
        if self._stale:
            self.reload()


def status_tone(status: Status) -> Tone:
    return _TONES.get(status, "warning" if status.held else "plain")


def say_status(verdict: Verdict, context: Context, last: Cycle | None) -> None:
    """`last` is the newest stored cycle."""
    runner, project, zone = context.runner, context.project, context.time_zone
    service = runner.service(AdaptiveCycle)
    down = [name for name in runner.sources if not runner.link_up(name) and runner.kind != SourceKind.REPLAY]
    problem = project_mapping_problem(project)
    running = runner.kind is not None and service.mode != "off" and not project.read_only
    if running and problem:
        verdict.say(problem, _tr("Complete the mapping on the Cycle panel's Tags tab."), "warning")
    elif running and down and service.last is None:
        sentence = _tr("Set points held. There is no link to {}.").format(", ".join(down))
        verdict.say(
            sentence, _tr("The cycle carries on by itself once it is back, but only advises."), "alarm"
        )
    elif running and service.last is None:
        due = _tr("The next cycle is at {}.").format(format_time(service.due, zone)) if service.due else ""
        verdict.say(_tr("Collecting data."), due)
    elif cycle := (service.last if running else last):
        detail = _tr("Cycle of {} on {} data, in {} mode.").format(
            format_time(cycle.time, zone), shown_log(runner).data, cycle.inputs.mode
        )
        if not running:
            detail += " " + _idle(context, service)
        lead = {Status.ADVISED: _tr("Move advised. "), Status.WRITTEN: _tr("Move written. ")}
        verdict.say(lead.get(cycle.status, "") + cycle.sentence, detail, status_tone(cycle.status))
    else:
        verdict.say(problem or _tr("No cycle has run yet."), _idle(context, service))


def _idle(context: Context, service: AdaptiveCycle) -> str:
    if context.project.read_only:
        return _tr("This is a view: it follows the program that has the project open.")
    if context.runner.kind is None:
        return _tr("No data is running: connect, replay a log or start the simulator.")
    return _tr("The cycle is off: choose a mode on the Cycle panel.")
