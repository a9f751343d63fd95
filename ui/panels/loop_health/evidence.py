"""Why one loop got its diagnosis: its trend, its output against its measurement, and its spectrum."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from projects.loop_health import VALVE_TESTS, read_loop
from ui.panels.loop_health.handover import open_in_dynamics
from ui.presentation.colours import NEUTRAL, SERIES
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice
from ui.widgets.layout import button, column, row
from ui.widgets.plot import Plot
from ui.widgets.text import as_markup, label, sentence
from workbench.arrays import FloatArray
from workbench.loop_health import Evidence, LoopHealth, best_moves, evidence_of
from workbench.signals import TimeBase
from workbench.wording import rounded

_MOST_POINTS = 1800


def _thinned(time: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The lowest and the highest of each small stretch, which draw the same as all of them."""
    if len(time) <= _MOST_POINTS:
        return time, values
    edges = np.linspace(0, len(time), _MOST_POINTS // 2, endpoint=False).astype(int)
    ends = np.column_stack([np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)])
    return np.repeat(time[edges], 2), ends.ravel()


def _period_ticks(periods: FloatArray) -> list[tuple[float, str]]:
    """For an axis of logarithms, few enough to fit."""
    factors = (1,) if len(periods) and periods.max() > 150 * periods.min() else (1, 3)
    values = [factor * 10.0**power for power in range(-3, 9) for factor in factors]
    return [(float(np.log10(value)), f"{value:g}") for value in values]


class EvidenceView(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self.loop: LoopHealth | None = None
        self._evidence: Evidence | None = None
        self.advice, self.figures = label(wrap=True), label(tone="muted", wrap=True)
        self.advice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.trend, self.output, self.against, self.spectrum = (Plot() for _ in range(4))
        self.output.stack_under(self.trend)
        plots = QGridLayout()
        for place, plot in enumerate((self.trend, self.output, self.against, self.spectrum)):
            plots.addWidget(plot, place % 2, place // 2)
        plots.setColumnStretch(0, 3)
        plots.setColumnStretch(1, 2)
        self.span = Choice([(False, tr("Clearest part")), (True, tr("Whole stretch"))])
        self.span.setToolTip(tr("How much of the surveyed stretch the trend shows"))
        self.span.chosen.connect(self._draw)
        self.trends = button(tr("Show in Trends"), tr("Plot this loop's tags"), self._to_trends)
        self.valve = button(
            tr("Test the valve"), tr("Measure its dead band with small steps"), self._to_valve
        )
        tip = tr("Go to Dynamics with this loop's tags, and the best steps in its history")
        self.model = button(tr("Fit a model"), tip, self._to_dynamics)
        actions = row(self.span, None, self.trends, self.valve, self.model)
        self.setLayout(column(self.advice, self.figures, (plots, 1), actions))

    def show_loop(self, loop: LoopHealth | None) -> None:
        if loop is not self.loop:
            self.loop, self._evidence = loop, None
            if loop and loop.start is not None:
                project = self.project
                self.run_job(
                    "read",
                    "",
                    lambda _: evidence_of(read_loop(project, loop.tags, loop.start, loop.end), loop),
                    lambda evidence: self._arrived(loop, evidence),
                )
        self._say()
        self._draw()

    def _arrived(self, loop: LoopHealth, evidence: Evidence) -> None:
        if loop is self.loop:
            self._evidence = evidence
            self._draw()

    def _say(self) -> None:
        loop = self.loop
        self.trends.setEnabled(loop is not None)
        for needs_output in (self.valve, self.model):
            needs_output.setEnabled(bool(loop and loop.tags.op))
        if loop is None:
            self.advice.setText(self.tr("No loop is chosen."))
            self.figures.clear()
            return
        text = f"{loop.name}: {loop.advice}"
        if test := self.project.get(VALVE_TESTS).get(loop.tags.pv):
            when = format_time(test.start, self.context.time_zone)[:16]
            text += " " + self.tr("Valve test of {}: {}").format(when, test.verdict)
        self.advice.setText(text)
        self.figures.setText(" ".join([*self._figures(loop), *(c for c in loop.caveats if c != loop.advice)]))
        self.figures.setToolTip(
            as_markup(self.tr("Regularity is 1 for a steady wave. A score over 0.5 is stiction"))
        )

    def _figures(self, loop: LoopHealth) -> list[str]:
        tr, parts = self.tr, []
        if loop.oscillating:
            text = tr("Cycle of ±{}, {:.0f} % of the variance, regularity {:.2f}.")
            parts.append(text.format(rounded(loop.amplitude or 0, 2), loop.cycle_pct, loop.regularity))
        if loop.stiction_score is not None:
            parts.append(tr("Stiction score {:.2f}.").format(loop.stiction_score))
        if loop.harris is not None:
            text = tr("Harris {:.2f}, with {} dead time of {}.")
            kind = tr("an assumed") if loop.dead_time_assumed else tr("a")
            parts.append(text.format(loop.harris, kind, loop.duration(loop.dead_time_s or 0)))
        if (loop.bad_pct or 0) >= 1:
            parts.append(tr("{:.0f} % of the readings are bad or excluded.").format(loop.bad_pct))
        return parts

    def _caption(self, short: str, tag: str) -> str:
        info = self.history.tag(tag)
        return f"{short} ({info.unit})" if info and info.unit else short

    def _draw(self) -> None:
        plots, loop, found = (self.trend, self.output, self.against, self.spectrum), self.loop, self._evidence
        for plot in plots:
            plot.reset()
        if loop is None or found is None:
            return
        tr, samples = self.tr, found.samples
        cut = slice(None) if self.span.value() else found.clearest
        pv, op = self._caption("PV", loop.tags.pv), self._caption("OP", loop.tags.op)
        for plot, caption in ((self.trend, pv), (self.output, op)):
            plot.set_time_axis(self.context.time_zone, loop.time_base)
            plot.set_labels(y=caption)
        self.trend.set_labels(x="")
        by_hand = (
            None
            if samples.op is None or not samples.manual[cut].any()
            else np.where(samples.manual, samples.op, np.nan)
        )
        for plot, values, name, colour in (
            (self.trend, samples.pv, "PV", SERIES[0]),
            (self.trend, samples.sp, "SP", NEUTRAL),
            (self.output, samples.op, "", SERIES[2]),
            (self.output, by_hand, tr("In manual"), SERIES[1]),
        ):
            if values is not None:
                plot.line(*_thinned(samples.time[cut], values[cut]), name, colour, width=1)
        self.against.set_labels(op, pv)
        every = 1 + len(found.loop_op) // _MOST_POINTS
        if loop.oscillating or loop.stiction == "yes":
            self.against.line(found.loop_op[::every], found.loop_pv[::every], width=1)
        else:
            self.against.points(found.loop_op[:: 2 * every], found.loop_pv[:: 2 * every], size=2)
        unit = tr("samples") if loop.time_base is TimeBase.SAMPLE else "s"
        self.spectrum.set_labels(tr("Period ({})").format(unit), tr("Error variance (%)"))
        self.spectrum.line(np.log10(found.periods), found.shares_pct, width=1)
        self.spectrum.set_x_ticks(_period_ticks(found.periods))
        if loop.period_s:
            self.spectrum.rule(float(np.log10(loop.period_s)), vertical=True)
        for plot in plots:
            plot.show_everything()

    def _to_trends(self) -> None:
        if loop := self.loop:
            start, end = (loop.start, loop.end) if self.span.value() or not loop.clearest else loop.clearest
            self.context.show_panel("trends", tags=loop.tags.tags, start=start, end=end)

    def _to_valve(self) -> None:
        if self.loop:
            self.context.show_panel("valve_test", loop=self.loop.name)

    def _to_dynamics(self) -> None:
        project, context = self.project, self.context
        if (loop := self.loop) and context.may_write():
            self.run_job(
                "moves",
                self.tr("Looking for steps"),
                lambda _: best_moves(read_loop(project, loop.tags)),
                lambda moves: open_in_dynamics(context, loop.tags, moves),
                lambda message: context.notify(sentence(message)),
            )
