"""The next move, its gain, and the evidence beside it."""

from collections.abc import Sequence

from PySide6.QtCore import QCoreApplication
from PySide6.QtWidgets import QHeaderView, QWidget

from projects.reformer import gain_table, headline, move_table, remarks, sensitivity_table
from ui.panels.reformer.base import State
from ui.presentation.colours import NEUTRAL, SERIES
from ui.widgets.layout import column, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict, label
from workbench.reformer import Briefing, InletChart

_NEAR_THE_LIMIT_DEGC = 10.0


def _tr(text: str) -> str:
    return QCoreApplication.translate("Advice", text)


def draw_inlet_chart(plot: Plot, ages: Sequence[float], chart: InletChart) -> None:
    plot.reset()
    title = _tr("Inlet needed for {} {:.1f} on the usual feed")
    plot.set_labels(title=title.format(chart.reference.octane_scale, chart.octane))
    plot.points(ages, chart.actual_degC, _tr("As run"), NEUTRAL, size=5)
    plot.line(ages, chart.required_degC, _tr("Needed at reference conditions"), SERIES[0], width=2)
    if max(chart.actual_degC) > chart.limit_degC - _NEAR_THE_LIMIT_DEGC:
        plot.rule(chart.limit_degC, _tr("limit"))
    plot.show_everything()


def _table(*titles: str) -> DataTable:
    table = DataTable([Column(title) for title in titles])
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    return table


class AdviceView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.moves = _table("", self.tr("Present"), self.tr("Advised"), self.tr("Change"))
        self.gains = _table(self.tr("Predicted yield gain"), self.tr("wt % (95 % interval)"), "")
        self.test, self.trust = label(wrap=True), label(tone="muted", wrap=True)
        self.plot = Plot(y_label=self.tr("Weighted inlet (°C)"))
        self.sensitivities = _table(self.tr("Sensitivity"), self.tr("This unit"), self.tr("Usual"))
        left = scrolling(column(self.moves, self.gains, self.test, self.trust, None))
        right = column((self.plot, 1), self.sensitivities)
        self.setLayout(column(split((left, 520), (right, 490)), margin=3))

    def show_briefing(self, state: State, briefing: Briefing, verdict: Verdict) -> None:
        move, regime = briefing.move, state.table.regimes[-1]
        tone: Tone = (
            "alarm" if not move.feasible else "warning" if move.withheld or move.cautions else "plain"
        )
        verdict.say(headline(move), " ".join(remarks(briefing)), tone)
        lines, gains = move_table(regime, move), gain_table(move)
        self.moves.set_rows(
            lines, columns=[Column(self.tr("After {}").format(regime.name)), *self.moves.columns[1:]]
        )
        self.gains.set_rows(
            gains, {(i, -1): ("muted", move.test) for i, part in enumerate(move.parts) if not part[2]}
        )
        self.gains.setVisible(bool(gains))
        self.test.setText(move.test)
        self.test.setVisible(bool(move.test))
        since = self.tr("If the unit has been moved since {}, go by the advised values, not the change.")
        lines_below = [since.format(regime.name)] * move.advised
        lines_below += [f"{state.study.verdict} {state.study.caution}"] if state.study else []
        self.trust.setText("\n\n".join(lines_below))
        tip = self.tr("Outside what units near 15 atm and RON 96 show. Yours may differ; check the data too")
        marks: dict[tuple[int, int], tuple[Tone, str]] = {
            (index, 1): ("warning", tip)
            for index, found in enumerate(briefing.sensitivities)
            if found.unusual
        }
        self.sensitivities.set_rows(sensitivity_table(briefing), marks)
        for table in (self.moves, self.gains, self.sensitivities):
            table.fit_height(len(table.rows))
        self.plot.set_labels(x=self.tr(briefing.age_label))
        draw_inlet_chart(self.plot, briefing.ages, briefing.chart)
