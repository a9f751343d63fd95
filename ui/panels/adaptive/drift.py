"""How the cycle's model is doing: its errors, the multipliers' drift, and the neural start."""

from collections.abc import Callable

from projects.adaptive import CYCLE_MODE, NEURAL_START, RUN_MARKS, train_on_project
from projects.reformer import REFORMER, reformer_of
from ui.panels.adaptive.following import CYCLE_KEYS, FollowingPanel, Tail, say_status, shown_log
from ui.panels.adaptive.stored import PAGE
from ui.presentation.colours import series_colour
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets.fields import Choice
from ui.widgets.layout import button, column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Verdict, heading, label
from workbench.adaptive import CatalystHistory, CatalystPoint, Cycle, catalyst_history, score_cycles
from workbench.progress import Progress
from workbench.reformer import MULTIPLIER_NAMES
from workbench.wording import counted


class DriftView(FollowingPanel):
    def __init__(self, context: Context, *, with_status: bool = True) -> None:
        super().__init__(context, 3000)
        self._cycles, self._points = Tail[Cycle](PAGE), Tail[CatalystPoint]()
        self._history: CatalystHistory | None = None
        self.verdict = Verdict()
        self.multiplier = Choice(
            (index, self.tr(name).capitalize()) for index, name in enumerate(MULTIPLIER_NAMES)
        )
        self.multiplier.setToolTip(self.tr("Which multiplier to plot"))
        self.multiplier.chosen.connect(self._draw)
        self.plot = Plot(y_label=self.tr("Multiplier"))
        self.scores_title = heading()
        self.scores = DataTable(
            [Column(""), *(Column(self.tr(t), format=".3f") for t in ("Aromatics", "Yield"))]
        )
        self.scores.horizontalHeader().setStretchLastSection(True)
        self.scores.fit_height(4)
        note = self.tr("In points, against the plant's readings and so including their noise.")
        self.neural = label(wrap=True)
        tip = self.tr("Train the neural start on the latest cycles, and measure what it saves")
        self.train = button(self.tr("Train now"), tip, self._train)
        drift = column(row(heading(self.tr("Drift of")), self.multiplier, None), (self.plot, 1))
        side = column(
            self.scores_title,
            self.scores,
            label(note, "muted", wrap=True),
            row(heading(self.tr("Neural start")), None, self.train),
            self.neural,
            None,
        )
        self.setLayout(column(self.verdict, (split((drift, 640), (side, 380)), 1), margin=4))
        self.verdict.setHidden(not with_status)
        self.watch(self.reload, *CYCLE_KEYS, RUN_MARKS, REFORMER, CYCLE_MODE, SOURCES_KEY)
        self.watch(self._show_neural, NEURAL_START)

    def load(self) -> Callable[[Progress], tuple[list[Cycle], CatalystHistory]]:
        project, log, reformer = self.project, shown_log(self.runner), reformer_of(self.project)
        marks = project.get(RUN_MARKS)
        return lambda progress: (
            self._cycles.read(project, log.cycles),
            catalyst_history(reformer, self._points.read(project, log.catalyst), marks, progress),
        )

    def loaded(self, result: tuple[list[Cycle], CatalystHistory]) -> None:
        cycles, self._history = result
        say_status(self.verdict, self.context, cycles[-1] if cycles else None)
        scores = {score.quantity: score for score in score_cycles(cycles)}
        count = max((score.cycles for score in scores.values()), default=0)
        self.scores_title.setText(
            self.tr("Mean error over the last {}").format(counted(count, self.tr("cycle")))
        )
        titles = {
            "fit": self.tr("Fit"),
            "forecast": self.tr("Forecast, one cycle ahead"),
            "last_measurement": self.tr("Repeating the last reading"),
            "uncorrected": self.tr("Uncorrected model"),
        }
        self.scores.set_rows(
            [
                (title, *(getattr(scores.get(quantity), name, None) for quantity in ("aromatics", "yield")))
                for name, title in titles.items()
            ]
        )
        self._draw()

    def _draw(self) -> None:
        self.plot.reset()
        self.plot.set_time_axis(self.context.time_zone)
        if history := self._history:
            for bed, values in enumerate(history.multipliers[:, :, self.multiplier.value()].T):
                self.plot.line(
                    history.time, values, self.tr("Reactor {}").format(bed + 1), series_colour(bed)
                )

    def _show_neural(self) -> None:
        trained = self.project.get(NEURAL_START)
        waiting = self.tr(
            "Not trained yet. Once ticked in the settings, it trains by itself from 250 cycles."
        )
        self.neural.setText(trained.verdict if trained else waiting)

    def _train(self) -> None:
        if self.context.may_write():
            project, log = self.project, shown_log(self.runner)
            self.run_job(
                "train",
                self.tr("Training the neural start"),
                lambda progress: train_on_project(project, log, progress),
                lambda _: self._show_neural(),
                lambda message: self.neural.setText(self.tr("Not trained: {}.").format(message)),
            )
