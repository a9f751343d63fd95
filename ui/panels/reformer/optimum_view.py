"""The model's unrestricted optimum for each regime, and the trade-off between yield and octane."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from projects.reformer import UNRESTRICTED, advice_table, comparison
from ui.panels.reformer.base import ReformerPanel, State
from ui.presentation.colours import NEUTRAL, SERIES
from ui.widgets.layout import column, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label
from workbench.reformer import Advice, Optimum, TradeOff, trade_off, widened_defaults


class OptimumView(QWidget):
    def __init__(self, panel: ReformerPanel) -> None:
        super().__init__()
        self._panel = panel
        self._curve: tuple[object, TradeOff] = (None, TradeOff((), ()))
        self._listed: Advice | None = None
        self.plot = Plot(self.tr("Octane"), self.tr("Yield (wt %)"), self.tr("Predicted trade-off"))
        self.settings, self.all_regimes = DataTable(), DataTable()
        self.settings.horizontalHeader().setStretchLastSection(True)
        self.all_regimes.row_chosen.connect(panel.choose_regime)
        self.summary = label(wrap=True)
        self.all_regimes.setMinimumHeight(110)
        tables = scrolling(column(self.settings, self.summary, (self.all_regimes, 1)))
        self.setLayout(column(split((self.plot, 430), (tables, 590))))

    def show_optimum(self, state: State, advice: Advice) -> None:
        reformer, widened = widened_defaults(state.reformer, state.table.regimes)
        state = replace(state, reformer=reformer)
        self._draw_verdict(state, advice, widened)
        self._draw_tables(state, advice)
        self._trace(state, advice)

    def _draw_verdict(self, state: State, advice: Advice, widened: str) -> None:
        optimum = advice.optima[state.row]
        if not optimum.feasible:
            self._panel.verdict.say(
                optimum.verdict,
                self.tr("Ease one of these limits. The closest point is not for applying."),
                "alarm",
            )
            return
        detail = [*optimum.cautions, *filter(None, [widened])]
        if not advice.identified:
            detail.append(self.tr("The model is not identified against the plant."))
        elif state.study and state.study.fits[state.row].poor:
            detail.append(self.tr("The model fits this regime poorly."))
        tone: Tone = "warning" if detail else "plain"
        if optimum.task.goal == "life" or state.reformer.limits.activity_min:
            detail.append(state.reformer.decay.basis)
        self._panel.verdict.say(optimum.verdict, " ".join([self.tr(UNRESTRICTED), *detail]), tone)

    def _draw_tables(self, state: State, advice: Advice) -> None:
        optimum = advice.optima[state.row]
        lines = comparison(state.reformer, optimum)
        best = self.tr("Optimum") if optimum.feasible else self.tr("Closest")
        titles = ("", self.tr("Present"), best, self.tr("Change"), self.tr("Limit"))
        marks: dict[tuple[int, int], tuple[Tone, str]] = {
            (index, 4): (
                "warning" if optimum.feasible else "alarm",
                self.tr("This limit holds the result back"),
            )
            for index, line in enumerate(lines)
            if line.binding
        }
        self.settings.set_rows([line.cells for line in lines], marks, [Column(title) for title in titles])
        self.settings.fit_height(len(lines))
        if advice is not self._listed:
            self._listed = advice
            headers, rows = advice_table(state.table.regimes, advice)
            columns = [Column(*header, format=".0f" if "Nm³" in header[1] else ".1f") for header in headers]
            marks = {(i, -1): ("alarm", o.verdict) for i, o in enumerate(advice.optima) if not o.feasible}
            self.all_regimes.set_rows(rows, marks, columns)
        self.all_regimes.choose_row(state.row)
        # The table has its final height only once the layout has run.
        QTimer.singleShot(0, self, lambda: self.all_regimes.scrollTo(self.all_regimes.currentIndex()))
        trust = state.study.caution if state.study and advice.identified else ""
        self.summary.setText(f"{advice.summary} {trust}".strip())

    def _trace(self, state: State, advice: Advice) -> None:
        inputs = state.reformer, state.table.regimes[state.row], advice.corrections[state.row]
        optimum, activity = advice.optima[state.row], advice.activities[state.row]

        def traced(curve: TradeOff) -> None:
            self._curve = (inputs, activity), curve
            self._draw_plot(optimum, curve)

        if self._curve[0] == (inputs, activity):
            self._panel.cancel_job("curve")
            traced(self._curve[1])
            return
        self._draw_plot(optimum, TradeOff((), ()))
        self._panel.run_job("curve", "", lambda p: trade_off(*inputs, activity=activity, progress=p), traced)

    def _draw_plot(self, optimum: Optimum, curve: TradeOff) -> None:
        plot, task = self.plot, optimum.task
        now, best = optimum.present.prediction, optimum.recommended.prediction
        plot.reset()
        plot.line(curve.octane, curve.yield_wt_pct, self.tr("Best possible"), SERIES[0])
        plot.points([now.octane], [now.yield_wt_pct], self.tr("Present"), NEUTRAL, symbol="s", size=10)
        name = self.tr("Optimum") if optimum.feasible else self.tr("Closest")
        plot.points([best.octane], [best.yield_wt_pct], name, SERIES[1], size=12, hollow=not optimum.feasible)
        octanes, yields = [now.octane, best.octane], [now.yield_wt_pct, best.yield_wt_pct]
        if task.min_octane:
            plot.rule(task.min_octane, self.tr("octane limit"), vertical=True)
            octanes.append(task.min_octane)
        if task.min_yield:
            plot.rule(task.min_yield, self.tr("yield limit"))
            yields.append(task.min_yield)
        # The curve's far end is of no interest, and would squeeze the two points together.
        span = min(octanes) - 3, max(octanes) + 3
        if curve.octane:
            yields += np.interp(span, curve.octane, curve.yield_wt_pct).tolist()
        plot.set_range(span, (min(yields) - 1, max(yields) + 1))
