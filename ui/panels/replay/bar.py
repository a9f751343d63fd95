"""The replay's controls. They sit beside the workspace buttons, so every panel can be watched meanwhile."""

import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from plant_io.replay import ReplaySource
from projects.history import TAGS_KEY
from projects.marks import SELECTION
from projects.replay import running_replay, start_replay
from projects.trends import PLOTS
from ui.presentation.times import format_time
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice
from ui.widgets.layout import as_widget, button, row
from ui.widgets.text import label
from workbench.errors import InputError

_SPEEDS = (1, 10, 60, 600, 3600, 36_000)
_NOTCHES = 10_000


def replay_history(context: Context) -> None:
    """Starts paused, on the selection if there is one, and else on all the history of the plotted kind."""
    chosen, history = context.project.get(SELECTION), context.history
    plotted = [history.tag(curve.tag) for plot in context.project.get(PLOTS) or () for curve in plot]
    base = next((info.time_base for info in plotted if info), None)
    if chosen and base not in (None, chosen.time_base):
        chosen = None
    span = (chosen.start, chosen.end) if chosen else (None, None)
    try:
        replay = start_replay(
            context.runner, *span, time_base=chosen.time_base if chosen else base, playing=False
        )
    except InputError as error:
        context.notify(str(error))
        return
    length = replay.span[1] - replay.span[0]
    replay.set_speed(next((speed for speed in _SPEEDS if length / speed <= 180), _SPEEDS[-1]))


class ReplayBar(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._problem = ""
        tip = self.tr(
            "Play the history, or the selection in Trends, as if it were live. Nothing can be written"
        )
        self.begin = button(self.tr("Replay"), tip, lambda: replay_history(context))
        self.play = button(self.tr("Play"), self.tr("Play or pause"), lambda: self._command(_play_or_pause))
        self.step = button(
            self.tr("Step"), self.tr("Go on by one sample"), lambda: self._command(ReplaySource.step)
        )
        self.end = button(self.tr("End"), self.tr("End the replay"), self._end)
        for made in (self.play, self.step, self.end):
            made.setFixedWidth(self.fontMetrics().horizontalAdvance(self.tr("Pause")) + 18)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _NOTCHES)
        self.slider.setSingleStep(_NOTCHES // 200)
        self.slider.setPageStep(_NOTCHES // 10)
        self.slider.setMinimumWidth(50)
        self.slider.setMaximumWidth(200)
        self.slider.setToolTip(self.tr("Move the replay's clock"))
        self.time = label()
        self.speed = Choice([*((speed, f"{speed}×") for speed in _SPEEDS), (math.inf, self.tr("Fastest"))])
        self.speed.setToolTip(self.tr("Seconds of data per second. Results do not depend on it"))
        self._controls = as_widget(row(self.play, self.step, self.slider, self.time, self.speed, self.end))
        self._controls.hide()
        self.setLayout(row(self.begin, self._controls, margin=1))
        self.slider.actionTriggered.connect(self._seek)
        self.speed.chosen.connect(lambda speed: self._command(lambda replay: replay.set_speed(speed)))
        self.watch(self._show, SOURCES_KEY, TAGS_KEY)
        self.every(150, self._show_position)

    def _command(self, command: Callable[[ReplaySource], None]) -> None:
        if replay := running_replay(self.runner):
            command(replay)
            self._show_position()

    def _seek(self) -> None:
        if replay := running_replay(self.runner):
            start, end = replay.span
            replay.seek(start + (end - start) * self.slider.sliderPosition() / _NOTCHES)

    def _end(self) -> None:
        runner = self.runner
        self.run_job("end", "", lambda _: runner.remove_source(ReplaySource.name), lambda _: None)

    def _show(self) -> None:
        self.begin.setVisible(self.runner.kind is None and bool(self.history.tags()))
        self._controls.setVisible(running_replay(self.runner) is not None)
        self._show_position()

    def _show_position(self) -> None:
        if not (replay := running_replay(self.runner)):
            return
        start, end = replay.span
        self.play.setText(
            self.tr("Pause") if replay.playing else self.tr("Again" if replay.finished else "Play")
        )
        self.step.setEnabled(not replay.finished)
        self.time.setText(
            format_time(round(replay.position, 3), self.context.time_zone, self.runner.time_base)
        )
        self.time.setMinimumWidth(max(self.time.minimumWidth(), self.time.sizeHint().width()))
        if not self.speed.view().isVisible():
            self.speed.set_value(replay.speed)
        if not self.slider.isSliderDown():
            self.slider.setValue(round(_NOTCHES * (replay.position - start) / (end - start or 1)))
        if replay.problem and replay.problem != self._problem:
            self.context.notify(self.tr("The replay stopped. {}").format(replay.problem), "alarm")
        self._problem = replay.problem


def _play_or_pause(replay: ReplaySource) -> None:
    (replay.pause if replay.playing else replay.play)()
