"""The Cycle panel."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QTabWidget

from projects.adaptive import CYCLE_MODE, CYCLE_SETTINGS, TAG_MAP, ModeName, tag_move
from projects.live import Live
from projects.reformer import REFORMER
from ui.panels.adaptive.check import CheckView
from ui.panels.adaptive.drift import DriftView
from ui.panels.adaptive.following import CYCLE_KEYS, FollowingPanel, Tail, say_status, shown_log
from ui.panels.adaptive.present import PresentView
from ui.panels.adaptive.settings import CycleForm
from ui.panels.adaptive.stored import PAGE, StoredView
from ui.panels.reformer.tag_mapping import MappingView
from ui.presentation.times import format_time
from ui.project_widgets.writes import GUARD_KEY, WriteDialog, ask_to_arm, confirm_write
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets import dialogs
from ui.widgets.fields import Choice
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.text import Verdict, heading
from workbench.adaptive import Cycle
from workbench.errors import InputError
from workbench.progress import Progress

_MODES = (("off", "Off"), ("monitor", "Monitor"), ("advise", "Advise"), ("closed loop", "Closed loop"))
# About what a model with no record of forecasts asks for, so that the first advice is to stay.
_FIRST_MARGIN = 0.9


class CyclePanel(FollowingPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context, 700)
        self._tail = Tail[Cycle](PAGE)
        self._cycles: list[Cycle] = []
        self.dialog: WriteDialog | None = None
        self.verdict = Verdict()
        self.mode = Choice((mode, self.tr(caption)) for mode, caption in _MODES)
        self.mode.setAccessibleName(self.tr("Mode"))
        self.mode.setToolTip(
            self.tr(
                "Monitor follows the unit. Advise proposes moves for you to accept. Closed loop writes them"
            )
        )
        self.mode.chosen.connect(self._choose_mode)
        tip = self.tr(
            "See the old and new set points, then write them. It is offered while a move is advised"
        )
        self.accept = button(self.tr("Accept the move…"), tip, self._accept, primary=True)
        self.settings = CycleForm(context)
        self._make_tabs()
        left = column(
            row(heading(self.tr("Mode")), (self.mode, 1)), self.accept, (scrolling(self.settings), 1)
        )
        self.setLayout(column(self.verdict, (split((left, 320), (self.tabs, 1010)), 1), margin=6))
        self.watch(self.reload, *CYCLE_KEYS)
        self.watch(self._show_state, CYCLE_MODE, TAG_MAP, CYCLE_SETTINGS, REFORMER, SOURCES_KEY, GUARD_KEY)
        self.every(300, self._show_state)

    def _make_tabs(self) -> None:
        context = self.context
        self.present, self.stored = PresentView(context), StoredView(context)
        self.mapping, self.drift = MappingView(context), DriftView(context, with_status=False)
        self.check = CheckView(context)
        self.tabs = QTabWidget()
        self.state = EmptyState(
            self.present,
            button(self.tr("Map tags"), self.tr("Open the Tags tab"), lambda: self.request(tab="tags")),
            button(
                self.tr("Check the set-up"),
                self.tr("List all that would block the cycle"),
                lambda: self.tabs.setCurrentWidget(self.check),
            ),
            button(
                self.tr("Simulate the reformer"),
                self.tr("Try the cycle on a simulated unit"),
                lambda: context.run_command("simulate_reformer"),
            ),
        )
        for view, title in (
            (self.state, "Now"),
            (self.stored, "Stored cycles"),
            (self.drift, "Model"),
            (self.mapping, "Tags"),
            (self.check, "Check"),
        ):
            self.tabs.addTab(view, self.tr(title))
        self.tabs.currentChanged.connect(self._show_cycles)

    def request(self, **request: object) -> None:
        if request.get("tab") == "tags":
            self.tabs.setCurrentWidget(self.mapping)

    def load(self) -> Callable[[Progress], list[Cycle]]:
        project, log = self.project, shown_log(self.runner)
        return lambda _: self._tail.read(project, log.cycles)

    def loaded(self, result: list[Cycle]) -> None:
        self._cycles = result
        self._show_cycles()
        self._show_state()

    def _show_cycles(self) -> None:
        if self.tabs.currentWidget() is self.stored:
            self.stored.show_cycles(self._cycles)
        elif self._cycles and self.tabs.currentWidget() is self.state:
            self.state.show_content()
            self.present.show_cycles(self._cycles)
        elif not self._cycles:
            advice = self.tr("Map the unit's tags, connect or replay a log, and choose a mode.")
            self.state.show_empty(self.tr("No cycles yet"), advice)

    def _show_state(self) -> None:
        say_status(self.verdict, self.context, self._cycles[-1] if self._cycles else None)
        if not (self.mode.view().isVisible() or self.job_running("mode")):
            self.mode.set_value(self.service.mode)
        self.accept.setEnabled(self.service.advice is not None and self.dialog is None)
        last = self.service.last
        if (
            self.dialog
            and not self.dialog.busy
            and (last is None or last.status.held)
            and self.dialog.timer.isActive()
        ):
            self.dialog.reject()
            self.context.notify(self.tr("The advice was withdrawn before it was written."))

    def _choose_mode(self, mode: ModeName) -> None:
        try:
            if self.context.may_write():
                if self.service.mode == "off" and mode != "off":
                    self.check.when_blocked(lambda: self.tabs.setCurrentWidget(self.check), mode != "monitor")
                if mode in ("advise", "closed loop"):
                    self._fix_limits()
                self._close_loop() if mode == "closed loop" else self.service.set_mode(mode)
        except InputError as error:
            self.context.notify(str(error))
        self._show_state()

    def _fix_limits(self) -> None:
        """Advice needs fixed limits; an empty one becomes what the unit is making now."""
        settings, plan = self.project.get(CYCLE_SETTINGS), self.service.last and self.service.last.plan
        if not (plan and settings.missing_limit):
            return
        task, now = settings.task, plan.present
        if task.goal != "octane" and task.min_octane is None:
            task = replace(task, min_octane=round(now.octane - max(settings.margin, _FIRST_MARGIN), 1))
        if task.goal != "yield" and task.min_yield is None:
            task = replace(task, min_yield=round(now.yield_wt_pct - max(settings.margin, _FIRST_MARGIN), 1))
        self.context.edit(CYCLE_SETTINGS, replace(settings, task=task), self.tr("the cycle's limits"))

    def _close_loop(self) -> None:
        devices = self.service.devices_to_arm()
        if unarmed := sorted(devices - self.runner.service(Live).guard.armed):
            ask_to_arm(self.context, unarmed[0]).accepted.connect(lambda: self._choose_mode("closed loop"))
            return
        settings = self.project.get(CYCLE_SETTINGS)
        moves = [self.tr("each inlet by up to {:g} °C").format(settings.max_move_degC)]
        if settings.max_move_gas_pct:
            moves.append(self.tr("the recycle gas by up to {:g} %").format(settings.max_move_gas_pct))
        if settings.max_move_feed_m3_h and settings.feed_target_m3_h is not None:
            feed = self.tr("the feed by up to {:g} m³/h towards {:g}")
            moves.append(feed.format(settings.max_move_feed_m3_h, settings.feed_target_m3_h))
        question = self.tr(
            "Close the loop on {}?\n\nEvery {:g} min the cycle may move {}, without asking. "
            "Disarming, or a lost link, stops it."
        ).format(", ".join(sorted(devices)), settings.period_s / 60, self.tr(" and ").join(moves))
        if dialogs.ask_to_confirm(self, question, self.tr("Close the loop")):
            self.service.set_mode("closed loop")

    def _accept(self) -> None:
        if (cycle := self.service.advice) is None:
            return
        tags = self.project.get(TAG_MAP)
        try:
            move = tag_move(cycle, tags)
        except InputError as error:
            self.context.notify(str(error))
            return
        when = format_time(cycle.time, self.context.time_zone)
        reason = f"accepted advice of {when}: {cycle.reason}"
        self.dialog = confirm_write(self.context, move.new, reason, lambda _: self.service.advice_taken())
        self.dialog.finished.connect(self._dialog_closed)
        self._show_state()

    def _dialog_closed(self) -> None:
        self.dialog = None
