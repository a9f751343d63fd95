"""The task and its limits, the next move, and behind that the model's unrestricted optimum."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from plant_io.export import write_table
from projects.reformer import CHOICES, advice_table, headline, move_table, run_optimisation
from ui.panels.reformer.advice_view import AdviceView
from ui.panels.reformer.base import Place, ResultPanel, State
from ui.panels.reformer.optimum_view import OptimumView
from ui.shell.context import Context
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from workbench.reformer import FREED_GAS_PCT, Reformer

_TAKES_OCTANE = ("yield", "life")
_TAKES_YIELD = ("octane", "life")


class OptimizerPanel(ResultPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context, run_optimisation, "Working out the advice")
        self.form = Form()
        self._add_task()
        self._add_policy()
        self._add_limits()
        self._add_optimum()
        tip = self.tr("Fit the model to the regimes, and work out the next move from the last of them")
        self.optimise = self.run_button(self.tr("Advise"), tip)
        self.export = button(
            self.tr("Export…"), self.tr("Save the set points in view as a table"), self._export
        )
        self.results = EmptyState(self.display, self.to_regimes)
        left = column((scrolling(column(self.form, None)), 1), row((self.optimise, 1), self.export))
        right = column(self.verdict, (self.results, 1))
        self.setLayout(column(split((left, 320), (right, 1020)), margin=6))

    def make_display(self) -> QWidget:
        self.next_move, self.optimum = AdviceView(), OptimumView(self)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.next_move, self.tr("Next move"))
        self.tabs.addTab(self.optimum, self.tr("Unrestricted optimum"))
        self.tabs.currentChanged.connect(lambda: self.draw(self.state) if self.state else None)
        return self.tabs

    def request(self, **request: Any) -> None:
        if request.get("run"):
            self.run()

    def _add_task(self) -> None:
        form = self.form
        goals = [
            ("yield", self.tr("Yield, holding octane")),
            ("octane", self.tr("Octane, holding yield")),
            ("max-octane", self.tr("Octane, yield free")),
            ("life", self.tr("Catalyst life")),
        ]
        self.goal = form.add(self.tr("Maximise"), Choice(goals), tip=self.tr("The task"))
        self.goal.chosen.connect(self._goal_chosen)
        present, tip = self.tr("present"), self.tr("Leave it empty to hold each regime's present value")
        self.min_octane = form.add(
            self.tr("Octane at least"), NumberField(None, 0, 200, optional=present), tip=tip
        )
        self.min_yield = form.add(
            self.tr("Yield at least"), NumberField(None, 0, 110, optional=present), "wt %", tip=tip
        )
        self.min_octane.committed.connect(lambda value: self._edit_task(min_octane=value))
        self.min_yield.committed.connect(lambda value: self._edit_task(min_yield=value))
        form.add(
            "",
            self.kinetics_choice(),
            tip=self.tr("Calibrated ones behave like real units; published ones do not"),
        )

    def _add_policy(self) -> None:
        form = self.form
        tip = self.tr("The most that one piece of advice moves any inlet")
        self.max_move = form.add(self.tr("Largest move"), NumberField(5, 0, 20), "°C", tip=tip)
        self.max_move.committed.connect(lambda value: self._edit_policy(max_move_degC=value))
        tip = self.tr("By at most {:g} %, and only where the unit's own data show a gain").format(
            FREED_GAS_PCT
        )
        self.move_gas = form.add("", QCheckBox(self.tr("The recycle gas may move")), tip=tip)
        self.move_gas.clicked.connect(lambda on: self._edit_policy(max_move_gas_pct=FREED_GAS_PCT * on))
        tip = self.tr(
            "Advise nothing outside the table's own inlets and gas ratios. The limits below hold too"
        )
        self.within_range = form.add("", QCheckBox(self.tr("Stay in the range run so far")), tip=tip)
        self.within_range.clicked.connect(lambda on: self._edit_policy(within_range=on))

    def _add_optimum(self) -> None:
        form = self.form
        form.add_heading(self.tr("Unrestricted optimum"))
        self.regime = self.add_regime_choice(form)
        solvers = Choice([("slsqp", self.tr("SLSQP")), ("nelder-mead", self.tr("Nelder-Mead, Hooke-Jeeves"))])
        tip = self.tr("SLSQP is quicker. Nelder-Mead followed by Hooke-Jeeves is the published pair")
        self.solver = form.add(self.tr("Solver"), solvers, tip=tip)
        self.solver.chosen.connect(lambda solver: self._edit_task(solver=solver))
        tip = self.tr("Use the multipliers identified on each regime, not those configured in Reactors")
        self.identified = form.add("", QCheckBox(self.tr("Use the identified model")), tip=tip)
        self.identified.clicked.connect(
            lambda on: self.edit_choices(self.tr("choice of model"), identified=on)
        )

    def _add_limits(self) -> None:
        def add(caption: str, path: Any, unit: str, tip: str, optional: str = "") -> NumberField:
            return self.bind(self.form.add(caption, NumberField(optional=optional), unit, tip=tip), path)

        def in_every_reactor(name: str) -> Any:
            def paths(reformer: Reformer) -> list[Place]:
                return [("reactors", index, name) for index in range(len(reformer.reactors))]

            return paths

        self.form.add_heading(self.tr("Limits"))
        tip = self.tr("Sets every reactor alike. Reactors has a limit for each")
        self.inlet_min = add(self.tr("Lowest inlet"), in_every_reactor("t_in_min_degC"), "°C", tip)
        self.inlet_max = add(self.tr("Highest inlet"), in_every_reactor("t_in_max_degC"), "°C", tip)
        for field in (self.inlet_min, self.inlet_max):
            field.setPlaceholderText(self.tr("per reactor"))
        tip = self.tr("Moles of recycle gas per mole of feed")
        add(self.tr("Lowest gas ratio"), ("limits", "gas_ratio_min"), "mol/mol", tip)
        add(self.tr("Highest gas ratio"), ("limits", "gas_ratio_max"), "mol/mol", tip)
        tip = self.tr("The most heat that a furnace can put into the stream. Reactors has a limit for each")
        self.duty = add(self.tr("Furnace duty"), in_every_reactor("duty_max_mw"), "MW", tip, self.tr("off"))
        tip = self.tr("The most recycle gas that the compressor can move")
        self.compressor = add(
            self.tr("Compressor"), ("limits", "recycle_gas_max_nm3_h"), "Nm³/h", tip, self.tr("off")
        )
        tip = self.tr("Advice never moves the feed. The unrestricted optimum brings it into this range")
        add(self.tr("Lowest feed"), ("limits", "feed_min_m3_h"), "m³/h", tip)
        add(self.tr("Highest feed"), ("limits", "feed_max_m3_h"), "m³/h", tip)
        tip = self.tr(
            "Kg = 1 − the extra aromatics (wt % of feed) from 1 °C more on all inlets. It rises with heat"
        )
        self.severity = add(self.tr("Highest severity"), ("limits", "severity_max"), "", tip, self.tr("off"))
        tip = self.tr(
            "Kd, the aromatics gain over that at start of run, must stay above this for the days below"
        )
        self.activity = add(self.tr("Lowest activity"), ("limits", "activity_min"), "", tip, self.tr("off"))
        tip = self.tr("How long the activity must stay above its limit, by the decay law")
        self._horizon = add(
            self.tr("Activity held for"), ("limits", "activity_horizon_days"), self.tr("days"), tip
        )

    def _edit_task(self, **changes: Any) -> None:
        self.edit_choices(self.tr("task"), task=replace(self.project.get(CHOICES).task, **changes))

    def _edit_policy(self, **changes: Any) -> None:
        self.edit_choices(
            self.tr("limits of the advice"), policy=replace(self.project.get(CHOICES).policy, **changes)
        )

    def _goal_chosen(self, goal: str) -> None:
        # A limit whose field is hidden must not go on acting.
        hidden = [
            name
            for name, goals in (("min_octane", _TAKES_OCTANE), ("min_yield", _TAKES_YIELD))
            if goal not in goals
        ]
        for name in hidden:
            self.form.show_row(getattr(self, name), False)
        self._edit_task(goal=goal, **dict.fromkeys(hidden))

    def draw(self, state: State) -> None:
        task, advice = state.choices.task, state.advice
        self.goal.set_value(task.goal)
        self.solver.set_value(task.solver)
        self.max_move.set_value(state.choices.policy.max_move_degC)
        self.move_gas.setChecked(bool(state.choices.policy.max_move_gas_pct))
        self.within_range.setChecked(state.choices.policy.within_range)
        self.identified.setChecked(state.choices.identified)
        for field, value, goals in (
            (self.min_octane, task.min_octane, _TAKES_OCTANE),
            (self.min_yield, task.min_yield, _TAKES_YIELD),
        ):
            field.set_value(value)
            self.form.show_row(field, task.goal in goals or value is not None)
        self.form.show_row(self._horizon, state.reformer.limits.activity_min is not None)
        self.optimise.setEnabled(bool(state.table.regimes))
        self.export.setEnabled(advice is not None)
        now = self.tr("now {:.2f}")
        self.form.set_unit(
            self.severity, now.format(advice.optima[state.row].present.severity) if advice else ""
        )
        self.form.set_unit(self.activity, now.format(advice.activities[state.row]) if advice else "")
        if advice is None:
            self.cancel_job("curve")
            self.draw_nothing(
                state, state.ever_optimised, self.tr("Give the octane limit, then press Advise.")
            )
            return
        self.results.show_content()
        # A result saved without a next move has only its optimum, until Advise is pressed.
        if (advised := state.briefing is not None) != self.tabs.isTabEnabled(0):
            self.tabs.setTabEnabled(0, advised)
            self.tabs.setCurrentIndex(0 if advised else 1)
        if state.briefing and self.tabs.currentWidget() is self.next_move:
            self.next_move.show_briefing(state, state.briefing, self.verdict)
        else:
            self.optimum.show_optimum(state, advice)

    def _export(self) -> None:
        assert self.state and self.state.advice
        regimes, briefing = self.state.table.regimes, self.state.briefing
        rows: Sequence[Sequence[object]]
        if briefing and self.tabs.currentWidget() is self.next_move:
            names = ["", "Present", "Advised", "Change"]
            lines = move_table(regimes[-1], briefing.move)
            rows = [
                *([what, *(float(c) if c else None for c in cells)] for what, *cells in lines),
                [headline(briefing.move), None, None, None],
            ]
        else:
            headers, rows = advice_table(regimes, self.state.advice)
            names = [f"{title} ({unit})" if unit else title for title, unit in headers]
        self.export_table("set points.csv", lambda path: write_table(path, names, rows))
