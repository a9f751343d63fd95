"""The Profiles panel: describe the column, and see its steady state and its response to a step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from projects.column import COLUMN, STEP, Solution, solve
from ui.panels.column.numbers import Numbers
from ui.panels.column.settings import ColumnSettings
from ui.panels.column.views import Pages, component_options, show_rows
from ui.presentation import column_tables as tables
from ui.presentation.colours import SERIES, series_colour
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form
from ui.widgets.layout import EmptyState, column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import DataTable
from ui.widgets.text import Verdict, sentence
from workbench.column import Input, StepResponse


class SteadyPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        stage = self.tr("Stage, from the top")
        self.compositions = Plot(stage, self.tr("Liquid (mol %)"))
        self.temperatures = Plot(stage, self.tr("Temperature (°C)"))
        self.table = DataTable()
        plots = row((self.compositions, 4), (self.temperatures, 3))
        self.setLayout(column(split((plots, 320), (self.table, 130), vertical=True)))

    def draw(self, solution: Solution) -> None:
        profile = solution.profile
        stages = np.arange(1, profile.column.stages + 1)
        for plot in (self.compositions, self.temperatures):
            plot.reset()
            plot.rule(profile.column.feed_stage, self.tr("Feed"), vertical=True)
        for index, name in enumerate(profile.column.names):
            self.compositions.line(stages, 100 * profile.liquid[:, index], name, series_colour(index))
        self.temperatures.line(stages, profile.temperature_c, colour=SERIES[7])
        self.temperatures.points(stages, profile.temperature_c, self.tr("Bubble point"), SERIES[7], size=5)
        show_rows(self.table, tables.products(profile))


class StagesPage(DataTable):
    def draw(self, solution: Solution) -> None:
        show_rows(self, tables.stages(solution.profile))


class StepPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, tr = context, self.tr
        inputs = [
            (Input.REFLUX, tr("Reflux, distillate held")),
            (Input.REFLUX_AT_FIXED_VAPOUR, tr("Reflux, vapour held")),
            (Input.DISTILLATE, tr("Distillate, reflux held")),
            (Input.FEED, tr("Feed flow")),
            (Input.FEED_COMPOSITION, tr("Feed composition")),
        ]
        self.form = form = Form()
        self.input = form.add(tr("Step in"), Choice(inputs), tip=tr("What changes at time 0"))
        self.component = form.add(tr("Of"), Choice(), tip=tr("Whose share changes; the others make room"))
        self.numbers = Numbers(lambda values, _: self._edit(**values))
        self.numbers.add(form, "size_pct", tr("Size"), "%", tr("Of the present value; negative steps down"))
        self.numbers.add(
            form, "duration_h", tr("Follow for"), "h", tr("How long"), optional=tr("until settled")
        )
        self.input.chosen.connect(lambda chosen: self._edit(input=chosen))
        self.component.chosen.connect(lambda chosen: self._edit(component=chosen))
        self.impurities, self.temperatures = (
            Plot(y_label=tr("Impurity (mol %)")),
            Plot(y_label=tr("Change (K)")),
        )
        self.table = DataTable()
        self.state = EmptyState(row(self.impurities, self.temperatures))
        below = row(column(form, None), (self.table, 1))
        self.setLayout(column(split((self.state, 300), (below, 150), vertical=True)))

    def _edit(self, **changes: Any) -> None:
        self._context.edit(STEP, replace(self._context.project.get(STEP), **changes), self.tr("column step"))

    def draw(self, solution: Solution) -> None:
        step = solution.step
        self.input.set_value(step.input)
        self.component.set_options(
            component_options(solution.profile.column, step.component, self.tr("Light key"))
        )
        self.component.set_value(step.component)
        self.form.show_row(self.component, step.input == Input.FEED_COMPOSITION)
        self.numbers.show(step)
        if solution.response:
            self.state.show_content()
            self._plot(solution.response, solution.profile.keys)
            show_rows(self.table, tables.step(solution.response))
        else:
            self.state.show_empty(self.tr("This step cannot be made"), sentence(solution.step_problem))
            self.table.set_rows([])

    def _plot(self, response: StepResponse, keys: tuple[int, int]) -> None:
        (light, heavy), names = keys, response.final.column.names
        in_hours = response.time_h[-1] > 3
        time = response.time_h * (1 if in_hours else 60)
        for plot in (self.impurities, self.temperatures):
            plot.reset()
            plot.set_labels(x=self.tr("Time after the step ({})").format("h" if in_hours else "min"))
        top, bottom = self.tr("{} in the distillate"), self.tr("{} in the bottoms")
        self.impurities.line(
            time, 100 * response.distillate[:, heavy], top.format(names[heavy]), series_colour(heavy)
        )
        self.impurities.line(
            time,
            100 * response.bottoms[:, light],
            bottom.format(names[light]),
            series_colour(light),
            dashed=True,
        )
        change = response.temperature_c - response.temperature_c[0]
        for index, line in enumerate(np.unique(np.linspace(0, change.shape[1] - 1, 4).round().astype(int))):
            self.temperatures.line(
                time, change[:, line], self.tr("Stage {}").format(line + 1), series_colour(index)
            )


class ProfilesPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.solution: Solution | None = None
        self.verdict = Verdict()
        self.settings = ColumnSettings(context)
        pages: dict[str, Callable[[], QWidget]] = {
            self.tr("Steady state"): SteadyPage,
            self.tr("Step response"): lambda: StepPage(context),
            self.tr("Stages"): StagesPage,
        }
        self.pages = Pages(pages, lambda page: self.solution and page.draw(self.solution))
        self.setLayout(column(self.verdict, (split((self.settings, 310), (self.pages, 1000)), 1), margin=6))
        self.verdict.say(self.tr("Solving the column…"), self.tr("The first time takes a few seconds."))
        self.watch(self._solve, COLUMN, STEP)

    def _solve(self) -> None:
        self.settings.show_column()
        work = partial(solve, self.project)
        self.run_job("solve", self.tr("Solving the column"), work, self._solved, self._failed, self._ended)

    def _solved(self, solution: Solution) -> None:
        self.solution, profile = solution, solution.profile
        detail = profile.detail
        if profile.column == COLUMN.default:
            detail += self.tr(" These are starting values, for a debutaniser: type in your own column.")
        self.verdict.say(profile.verdict, detail, "warning" if profile.column.warnings else "plain")
        self.pages.redraw()

    def _failed(self, message: str) -> None:
        self.verdict.fail(sentence(message))

    def _ended(self) -> None:
        current = self.solution is not None and self.solution.profile.column == self.project.get(COLUMN)
        self.pages.setEnabled(current)
        if not current and self.verdict.tone != "alarm":
            self.verdict.say(
                self.tr("Stopped before the column was solved."), self.tr("Edit it to try again."), "warning"
            )
