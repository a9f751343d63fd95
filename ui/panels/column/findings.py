"""The pages of the Observability panel, other than the maps."""

import numpy as np
from PySide6.QtWidgets import QWidget

from ui.panels.column.views import show_rows
from ui.presentation import column_tables as tables
from ui.presentation.colours import NEUTRAL, SERIES
from ui.widgets.layout import column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import DataTable
from ui.widgets.text import label
from workbench.column import Study


class ThermometersPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot = Plot(self.tr("Stage of the thermometer"), self.tr("Variation explained (%)"))
        self.alone, self.together = DataTable(numbered=True), DataTable()
        lists = column((self.alone, 1), self.together)
        self.setLayout(column(split((self.plot, 650), (lists, 350))))

    def draw(self, study: Study) -> None:
        ranking, plot = study.ranking, self.plot
        stages = np.arange(1, len(ranking.alone_mol_pct) + 1)
        fitted = np.isin(stages, study.settings.thermometers or stages)
        plot.reset()
        plot.set_labels(title=self.tr("What one thermometer tells about {}").format(ranking.subject))
        plot.bars(stages[fitted], ranking.explained_pct[fitted], self.tr("Has a thermometer"))
        if not fitted.all():
            plot.bars(
                stages[~fitted], ranking.explained_pct[~fitted], self.tr("Has none"), NEUTRAL, width=0.35
            )
        best = ranking.order[0]
        plot.points(
            [best], [ranking.explained_pct[best - 1] + 3], self.tr("Best"), SERIES[1], symbol="t", size=11
        )
        show_rows(self.alone, tables.ranking_alone(ranking))
        show_rows(self.together, tables.best_set(ranking))
        self.together.fit_height(len(self.together.rows))


class FeedStagePage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.summary = label(wrap=True)
        self.ranks = Plot(self.tr("Feed stage"), self.tr("Rank (higher is better)"))
        self.conditions = Plot(self.tr("Feed stage"), self.tr("log10 condition (lower is better)"))
        self.table = DataTable()
        plots = row(self.ranks, self.conditions)
        self.setLayout(column(self.summary, (split((plots, 290), (self.table, 120), vertical=True), 1)))

    def draw(self, study: Study) -> None:
        sweep = study.feed_stages
        assert sweep
        seen, present = sweep.measures, study.profile.column.feed_stage
        for plot in (self.ranks, self.conditions):
            plot.reset()
            plot.rule(present, self.tr("Now"), vertical=True)
        for plot, values, name, index in (
            (self.ranks, seen.rank, self.tr("From powers of A"), 0),
            (self.conditions, seen.log10_condition, self.tr("Matrix, time scaled"), 0),
            (self.conditions, seen.log10_gramian_condition, self.tr("Gramian"), 1),
        ):
            plot.line(sweep.feed_stage, values, colour=SERIES[index])
            plot.points(sweep.feed_stage, values, name, SERIES[index], symbol="os"[index], size=6)
        text = self.tr(
            "Feeding on stage {} is the best compromise of the three measures, whatever it does to the "
            "products. The staircase rank is at least {} of {} on every stage."
        )
        text = text.format(sweep.best, seen.staircase_rank.min(), study.observability.states)
        self.summary.setText(f"{text} {seen.caution}")
        show_rows(self.table, tables.feed_stages(sweep))


class RankPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.summary = label(wrap=True)
        self.plot = Plot(self.tr("Singular value of the observability matrix"), self.tr("log10 of its share"))
        self.table = DataTable()
        self.setLayout(column(self.summary, (self.plot, 1), self.table))

    def draw(self, study: Study) -> None:
        seen = study.observability
        numbers, sizes = np.arange(1, seen.states + 1), np.log10(np.maximum(seen.singular_values, 1e-20))
        self.plot.reset()
        self.plot.points(numbers[: seen.rank], sizes[: seen.rank], self.tr("Counted in the rank"))
        lost = self.tr("Below the tolerance (drawn no lower than −20)")
        self.plot.points(numbers[seen.rank :], sizes[seen.rank :], lost, NEUTRAL, hollow=True, size=5)
        self.plot.rule(np.log10(seen.tolerance), self.tr("Tolerance"), SERIES[1]).label.setPosition(0.9)
        why = self.tr(
            "Powers of A lose rank in floating point; the staircase forms none, and is the one to trust."
        )
        self.summary.setText(f"{study.observer_verdict} {why}")
        show_rows(self.table, tables.measures(seen))
        self.table.fit_height(len(self.table.rows))
