"""The Catalyst panel."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from PySide6.QtWidgets import QHeaderView

from projects.adaptive import RUN_MARKS
from projects.reformer import REFORMER, REGIMES, reformer_of
from ui.panels.adaptive.following import CATALYST_KEYS, FollowingPanel, Tail, shown_log
from ui.panels.adaptive.time_field import TimeField
from ui.panels.reformer.advice_view import draw_inlet_chart
from ui.presentation.colours import NEUTRAL, series_colour
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.widgets.fields import Form, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Verdict, heading
from ui.widgets.theme import theme
from workbench.adaptive import DAY_S, CatalystPoint, CatalystReview, Life, RunMark, review_catalyst
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress

_SOON_DAYS = 30
_FIELDS = (
    ("decay", "end_activity", "End of run at", "Kd", 0.01, 1, "Life is counted to here, if no limit is set"),
    ("limits", "activity_min", "Activity limit", "Kd", 0.01, 1,
     "The optimiser keeps the activity above this until the horizon. Empty: no limit"),
    ("limits", "activity_horizon_days", "Horizon", "days", 0, 5000, "How long the activity limit must hold"),
    ("decay", "activation_kj_mol", "Heat effect", "kJ/mol", 0, 1000,
     "The activation energy of decay, used while history cannot show it"),
    ("decay", "hydrogen_order", "Hydrogen effect", "order", 0, 10,
     "How strongly hydrogen pressure slows decay, used while history cannot show it"),
)  # fmt: skip


class CatalystPanel(FollowingPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context, 3000)
        self._points = Tail[CatalystPoint]()
        self.verdict = Verdict()
        self.activity = Plot(y_label=self.tr("Activity Kd"))
        self.severity = Plot(y_label=self.tr("Severity Kg"))
        self.inlet = Plot(y_label=self.tr("Weighted inlet (°C)"))
        self.severity.stack_under(self.activity)
        self.state = EmptyState(
            row((self.inlet, 1), (column((self.activity, 3), (self.severity, 2)), 1)),
            button(
                self.tr("Set up the cycle"),
                self.tr("Open the Cycle panel"),
                lambda: context.show_panel("cycle"),
            ),
        )
        self.now = DataTable([Column(""), Column("Kd", format=".3f"), Column("Kg", format=".3f")])
        self.now.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        left = scrolling(column(self.now, self._make_form(), *self._make_marks()))
        self.setLayout(column(self.verdict, (split((left, 310), (self.state, 1020)), 1), margin=6))
        self.watch(self.reload, *CATALYST_KEYS, RUN_MARKS, REFORMER, REGIMES)
        self.watch(self._show_settings, RUN_MARKS, REFORMER)

    def _make_form(self) -> Form:
        form = Form()
        self.fields: dict[str, NumberField] = {}
        for part, name, caption, unit, low, high, tip in _FIELDS:
            field = NumberField(None, low, high, optional=self.tr("off") if name == "activity_min" else "")
            self.fields[name] = form.add(self.tr(caption), field, unit, tip=self.tr(tip))
            field.committed.connect(lambda value, part=part, name=name: self._set(part, {name: value}))
        return form

    def _make_marks(self) -> tuple[Any, ...]:
        self.marks = DataTable([Column(self.tr("Time")), Column(self.tr("Mark"))])
        self.marks.setSelectionBehavior(DataTable.SelectionBehavior.SelectRows)
        self.marks.horizontalHeader().setStretchLastSection(True)
        self.marks.horizontalHeader().hide()
        self.marks.setMinimumHeight(50)
        self.mark_time = TimeField(
            self.context, self.tr("now"), self.tr("When the fresh catalyst went on stream")
        )
        tip = self.tr("From that time on the cycle learns afresh, and activity starts from 1")
        self.mark_start = button(self.tr("Start of run"), tip, lambda: self._mark("start of run"))
        self.mark_regeneration = button(self.tr("Regeneration"), tip, lambda: self._mark("regeneration"))
        self.unmark = button(self.tr("Remove"), self.tr("Remove the selected marks"), self._unmark)
        return (
            row(heading(self.tr("Mark at")), (self.mark_time, 1)),
            row(self.mark_start, self.mark_regeneration, self.unmark),
            (self.marks, 1),
        )

    def _set(self, part: str, changes: dict[str, Any]) -> None:
        reformer = self.project.get(REFORMER)
        changed = replace(reformer, **{part: replace(getattr(reformer, part), **changes)})
        self.context.edit(REFORMER, changed, self.tr("the catalyst's settings"))

    def _mark(self, kind: Literal["start of run", "regeneration"]) -> None:
        try:
            typed = self.mark_time.time()
            if (time := self.runner.now if typed is None else typed) is None:
                raise InputError(self.tr("No data is running, so type the time of the mark."))
        except InputError as error:
            self.context.notify(str(error))
            return
        others = (mark for mark in self.project.get(RUN_MARKS) if mark.time != time)
        marks = tuple(sorted((*others, RunMark(time, kind)), key=lambda mark: mark.time))
        if self.context.edit(RUN_MARKS, marks, self.tr("the mark")):
            self.mark_time.clear()

    def _unmark(self) -> None:
        if not (rows := self.marks.selected_rows()):
            self.context.notify(self.tr("Select the marks to remove first."), "plain")
            return
        marks = self.project.get(RUN_MARKS)
        kept = tuple(mark for index, mark in enumerate(marks) if index not in rows)
        self.context.edit(RUN_MARKS, kept, self.tr("removing the mark"))

    def _show_settings(self) -> None:
        reformer, zone = self.project.get(REFORMER), self.context.time_zone
        for part, name, *_ in _FIELDS:
            self.fields[name].set_value(getattr(getattr(reformer, part), name))
        self.marks.set_rows(
            [(format_time(m.time, zone), self.tr(m.kind)) for m in self.project.get(RUN_MARKS)]
        )

    def load(self) -> Callable[[Progress], CatalystReview | None]:
        project, log, reformer = self.project, shown_log(self.runner), reformer_of(self.project)
        marks = project.get(RUN_MARKS)
        return lambda progress: review_catalyst(
            reformer, self._points.read(project, log.catalyst), marks, progress
        )

    def loaded(self, result: CatalystReview | None) -> None:
        self.now.setVisible(result is not None)
        if result is None:
            self.verdict.say(self.tr("No catalyst history yet."))
            advice = self.tr(
                "The cycle adds a point every hour. Remaining life needs two weeks of them or more."
            )
            self.state.show_empty(self.tr("Run the cycle on live or replayed data"), advice)
            return
        soon = result.life is not None and result.life.days_left(result.time)[0] < _SOON_DAYS
        self.verdict.say(result.verdict, result.basis, "warning" if soon else "plain")
        history = result.history
        names = [
            self.tr("Block"),
            *(self.tr("Reactor {}").format(n) for n in range(1, history.activity.shape[1])),
        ]
        self.now.set_rows(
            list(zip(names, history.activity[-1].tolist(), history.severity[-1].tolist(), strict=True))
        )
        self.now.fit_height(len(names))
        self._draw(self.activity, history.time, history.activity, names)
        self._draw(self.severity, history.time, history.severity, [""] * len(names))
        self.activity.set_labels(x="")
        if (limit := self.project.get(REFORMER).limits.severity_max) is not None:
            self.severity.rule(limit, self.tr("limit"))
        if result.chart:
            self.inlet.set_time_axis(self.context.time_zone)
            draw_inlet_chart(self.inlet, result.chart_time, result.chart)
        if result.life:
            self._draw_outlook(result.life)
        self.state.show_content()

    def _draw(self, plot: Plot, time: FloatArray, values: FloatArray, names: list[str]) -> None:
        plot.reset()
        plot.set_time_axis(self.context.time_zone)
        for index, name in enumerate(names):
            colour = series_colour(index - 1) if index else theme().text
            plot.line(time, values[:, index], name, colour, width=1 if index else 2)
        for mark in self.project.get(RUN_MARKS):
            if time[0] - DAY_S <= mark.time <= time[-1] + DAY_S:
                line = plot.rule(mark.time, self.tr(mark.kind) if names[0] else "", vertical=True)
                if names[0]:
                    line.label.setPosition(0.25)

    def _draw_outlook(self, life: Life) -> None:
        days, kd = np.array(life.path_days), np.array(life.path_activity)
        self.activity.rule(life.end_activity, self.tr("end of run"), NEUTRAL)
        if life.days <= 0:
            return
        self.activity.line(life.time + DAY_S * days, kd, self.tr("Predicted"), theme().text, dashed=True)
        if math.isfinite(life.high_days):
            across = np.linspace(0, life.high_days, 100)
            soonest, latest = (
                np.interp(across, days * end / life.days, kd) for end in (life.low_days, life.high_days)
            )
            self.activity.band(life.time + DAY_S * across, soonest, latest, theme().text)
