"""The Inputs panel: the data, the inputs on offer and their delays."""

from dataclasses import replace

from PySide6.QtWidgets import QLineEdit

from projects.history import TAGS_KEY
from projects.lab import LAB, LAB_RECEIVED
from projects.marks import EXCLUDED, SELECTION
from projects.softsensor import BUILT, SETUPS, input_tags, offered_tags, with_inputs_fixed
from ui.panels.softsensor import charts
from ui.panels.softsensor.base import QUALITY_KEY, SensorPanel
from ui.panels.softsensor.data import DataView
from ui.panels.softsensor.tabs import LazyTabs
from ui.project_widgets.tags import TagChecklist, TagChoice, stretch_text
from ui.shell.context import Context
from ui.widgets.fields import Choice, NumberField, parse_number
from ui.widgets.layout import EmptyState, button, column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.errors import InputError
from workbench.softsensor import Input, InputChoice


class InputsPanel(SensorPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self._add_settings()
        self._offered: set[str] = set()
        self.tags = TagChecklist(context, accept=lambda info: info.name in self._offered)
        self.tags.changed.connect(self._ticked)
        self.tabs, self.data = LazyTabs(), DataView(self)
        self.tabs.add(tr("Data"), self.data, self.data.load)
        self._add_table_tab()
        self._add_exploring_tabs()
        log = button(tr("Import process data…"), tr("Read a log"), lambda: context.run_command("import_log"))
        self.state = EmptyState(self.tabs, log, self.import_button())
        caption = label(tr("Inputs to choose from (none ticked offers all)"), "muted", wrap=True)
        left = column(self.form, caption, (self.tags, 1), row((self.build_button(), 1), self.import_button()))
        self.setLayout(column(self.verdict, (split((left, 300), (self.state, 1000)), 1), margin=6))
        self.watch(self._show, SETUPS, BUILT, LAB, LAB_RECEIVED, EXCLUDED, TAGS_KEY, QUALITY_KEY)
        self.offer_shift()
        self.watch(self._show_stretches, SETUPS, SELECTION, QUALITY_KEY)

    def _add_settings(self) -> None:
        tr, add = self.tr, self.form.add
        tip = tr("From sampling to the result being known. A later arrival time on record still counts")
        self.lab_delay = add(tr("Lab delay"), NumberField(0, 0), tip=tip)
        self.lab_delay.committed.connect(
            lambda n: self.edit_setup(replace(self.setup, lab_delay_s=n * self.time_unit[0]), tr("lab delay"))
        )
        tip = tr("A tag that holds each result usually changes on arrival, the lab delay after the sample")
        stamps = Choice([(False, tr("Sample times")), (True, tr("Arrival times"))])
        self.stamps = add(tr("Lab times are"), stamps, tip=tip)
        self.stamps.chosen.connect(
            lambda arrival: self.edit_setup(replace(self.setup, stamped_on_arrival=arrival), tr("lab times"))
        )
        tip = tr("Added to the lab's times: positive if the lab's clock is behind the plant's")
        self.lab_shift = add(tr("Shift them by"), NumberField(0), tip=tip)
        self.lab_shift.committed.connect(
            lambda n: self.edit_setup(replace(self.setup, lab_shift_s=n * self.time_unit[0]), tr("lab clock"))
        )
        tip = tr("How far back to look for each input's effect")
        self.max_delay = add(tr("Longest delay"), NumberField(None, 0, optional=tr("auto")), tip=tip)
        self.max_delay.committed.connect(
            lambda n: self.edit_recipe(tr("longest delay"), max_delay_s=n and n * self.time_unit[0])
        )
        self.stretch = add(
            tr("Data"), Choice(), tip=tr("Which data to use. Excluded stretches are always left out")
        )
        self.stretch.chosen.connect(
            lambda span: self.edit_setup(replace(self.setup, start=span[0], end=span[1]), tr("stretch"))
        )
        names = (tr("Best way"), tr("Use all"), tr("Stepwise"), tr("LASSO"), tr("Correlation"))
        tip = tr("How to choose among the inputs. Best way compares the others on the training part")
        self.choice = add(tr("Choose by"), Choice(zip(InputChoice, names, strict=True)), tip=tip)
        self.choice.chosen.connect(lambda choice: self.edit_recipe(tr("input choice"), choice=choice))
        tip = tr("A tag whose numbers are codes of grades or modes. Text tags are taken as such in any case")
        grade = TagChoice(self.context, none=tr("Text tags only"), accept=lambda info: not info.states)
        self.grade = add(tr("Grades from"), grade, tip=tip)
        self.grade.chosen.connect(
            lambda tag: self.edit_recipe(tr("grades"), grade_tags=(tag,) if tag else ())
        )

    def _add_table_tab(self) -> None:
        tr = self.tr
        self.formula = QLineEdit(placeholderText=tr("A formula, such as ln(P) or dev([FI-1] / [FI-2])^2"))
        self.formula.setToolTip(tr("Use + - * / ^, ln, sqrt, dev, lag(x, 5 min) and filter(x, 10 min)"))
        self.formula.setAccessibleName(tr("Formula"))
        self.formula.returnPressed.connect(self._add_formula)
        self.table = DataTable()
        self.table.edited.connect(self._cells_edited)
        tools = row(
            (self.formula, 1),
            button(tr("Add"), tr("Offer this formula as an input"), self._add_formula),
            button(tr("Remove"), tr("Take out the selected inputs"), self._remove),
            button(
                tr("Take the model's"),
                tr("List the inputs and delays that were chosen, to change them"),
                self._take,
            ),
        )
        hint = label(
            tr("An empty delay or mean is searched for. With no rows, every tag is offered."),
            "muted",
            wrap=True,
        )
        self.tabs.add(
            tr("Formulas and delays"), column(tools, (self.table, 1), hint, margin=4), self._show_table
        )

    def _add_exploring_tabs(self) -> None:
        tr = self.tr
        self.heat_map = Plot(title=tr("Correlation on the training part, strongest inputs first"))
        self.delays = Plot("", tr("Correlation with the quality"))
        self.lasso, self.lasso_error = (
            Plot("log₁₀ λ", tr("Scaled coefficient")),
            Plot("log₁₀ λ", tr("Validation RMSE")),
        )
        self._explored = [
            EmptyState(part)
            for part in (self.heat_map, self.delays, row((self.lasso, 2), (self.lasso_error, 1)))
        ]
        for title, state in zip(
            (tr("Correlation"), tr("Delay search"), tr("LASSO path")), self._explored, strict=True
        ):
            self.tabs.add(title, state, self._explore)

    def _show(self) -> None:
        setup, (size, unit) = self.setup, self.time_unit
        for field, seconds in (
            (self.lab_delay, setup.lab_delay_s),
            (self.lab_shift, setup.lab_shift_s),
            (self.max_delay, setup.recipe.max_delay_s),
        ):
            field.set_value(seconds and seconds / size)
            self.form.set_unit(field, unit)
        self.choice.set_value(setup.recipe.choice)
        self.stamps.set_value(setup.stamped_on_arrival)
        self.grade.set_value(next(iter(setup.recipe.grade_tags), ""))
        self._offered = {info.name for info in offered_tags(self.project, self.quality)}
        self.tags.set_value(
            dict.fromkeys(i.formula for i in setup.recipe.inputs if self.history.tag(i.formula))
        )
        if not (self.history.tags() and self.quality):
            self.verdict.say(self.tr("A soft sensor needs process data and lab results."))
            advice = self.tr("Import a lab sheet, or choose the tag that holds the results under Quality.")
            if not self.history.tags():
                advice = self.tr("Import a log or record from the plant, then import a lab sheet.")
            self.state.show_empty(self.tr("Nothing to build from yet"), advice)
            return
        if self.built:
            self.say_outcome(self.built)
        else:
            detail = self.tr(
                "Inputs, delays and method are chosen for you, and each can be changed afterwards."
            )
            self.verdict.say(
                self.tr("Press Build to make a soft sensor for {}.").format(self.quality), detail
            )
        self.state.show_content()
        self.tabs.redraw()

    def _show_stretches(self) -> None:
        setup, selection = self.setup, self.project.get(SELECTION)
        options: dict[tuple[float | None, float | None], str] = {(None, None): self.tr("Whole history")}
        if setup.start is not None and setup.end is not None:
            text = stretch_text(setup.start, setup.end, self.context.time_zone, self.time_base)
            options[setup.start, setup.end] = text
        if selection:
            options[selection.start, selection.end] = self.tr("Selection in Trends")
        self.stretch.set_options(options.items())
        self.stretch.set_value((setup.start, setup.end))

    def _set_inputs(self, inputs: list[Input]) -> None:
        try:
            input_tags(
                self.project, replace(self.setup, recipe=replace(self.setup.recipe, inputs=tuple(inputs)))
            )
        except InputError as error:
            self.verdict.fail(str(error))
        else:
            self.edit_recipe(self.tr("inputs"), inputs=tuple(inputs))

    def _ticked(self, names: tuple[str, ...]) -> None:
        kept = [i for i in self.setup.recipe.inputs if i.formula in names or not self.history.tag(i.formula)]
        listed = {item.formula for item in kept}
        self._set_inputs([*kept, *(Input(name) for name in names if name not in listed)])

    def _add_formula(self) -> None:
        before = self.setup
        # Adding to "every tag" must not shrink the offer to the formula alone.
        offered = before.recipe.inputs or [Input(name) for name in input_tags(self.project, before)]
        self._set_inputs([*offered, Input(self.formula.text().strip())])
        if self.setup != before:
            self.formula.clear()

    def _remove(self) -> None:
        rows = {index.row() for index in self.table.selectionModel().selectedIndexes()}
        self.edit_recipe(
            self.tr("inputs"),
            inputs=tuple(i for n, i in enumerate(self.setup.recipe.inputs) if n not in rows),
        )

    def _take(self) -> None:
        if self.built:
            self.edit_setup(with_inputs_fixed(self.setup, self.built.result), self.tr("inputs"))
        else:
            self.verdict.fail(self.tr("Build first: there is no model to take inputs from."))

    def _cells_edited(self, cells: list[tuple[int, int, str]]) -> None:
        inputs = list(self.setup.recipe.inputs)
        for place, field, text in cells:
            inputs += [Input("")] * (place + 1 - len(inputs))
            number = parse_number(text)
            if field == 0:
                inputs[place] = replace(inputs[place], formula=text.strip())
            elif text.strip() and (number is None or number < 0):
                self.verdict.fail(self.tr("Row {}: {!r} is not a time of 0 or more.").format(place + 1, text))
                return
            elif field == 1:
                inputs[place] = replace(inputs[place], delay_s=number and number * self.time_unit[0])
            else:
                inputs[place] = replace(inputs[place], average_s=number and number * self.time_unit[0])
        self._set_inputs([item for item in inputs if item.formula])

    def _show_table(self) -> None:
        size, unit = self.time_unit
        titles = (self.tr("Tag or formula"), self.tr("Delay ({})"), self.tr("Mean over ({})"))
        rows = [
            (item.formula, item.delay_s and item.delay_s / size, item.average_s and item.average_s / size)
            for item in self.setup.recipe.inputs
        ]
        self.table.set_rows(rows, columns=[Column(title.format(unit), editable=True) for title in titles])
        self.table.fit_columns([300])

    def _explore(self) -> None:
        state, built = self.tabs.currentWidget(), self.built
        assert isinstance(state, EmptyState)
        if not built:
            state.show_empty(self.tr("Not built yet"), self.tr("Press Build to see how the inputs compare."))
            return
        state.show_content()
        if state is self._explored[0]:
            charts.draw_correlation(self.heat_map, built)
        elif state is self._explored[1]:
            self.delays.set_labels(x=self.tr("Delay ({})").format(self.time_unit[1]))
            charts.draw_delays(self.delays, built.result, self.time_unit[0])
        else:
            charts.draw_lasso(self.lasso, self.lasso_error, built.result)
