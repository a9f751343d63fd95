"""The Cycle panel's settings."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox

from projects.adaptive import CYCLE_SETTINGS, TAG_MAP
from projects.lab import LAB
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import column


@dataclass(frozen=True)
class _Number:
    name: str
    caption: str
    unit: str
    low: float
    high: float
    tip: str
    scale: float = 1.0
    """Stored units per shown unit."""
    optional: str = ""


_AIMS = (
    _Number("margin", "Least margin", "points", 0, 20, "Above the limits; forecast error may ask for more"),
    _Number("feed_target_m3_h", "Feed target", "m³/h", 0.001, 2000,
            "The feed is walked to this flow. Empty leaves it alone", optional="as is"),
)  # fmt: skip
_MOVES = (
    _Number("max_move_degC", "Inlets", "°C", 0, 20, "The most that a cycle moves an inlet; under 0.1, none"),
    _Number(
        "max_move_gas_pct", "Recycle gas", "%", 0, 20, "The most that one cycle moves the gas; 0 holds it"
    ),
    _Number("max_move_feed_m3_h", "Feed", "m³/h", 0, 100, "The most that one cycle moves the feed"),
    _Number("deadband", "Deadband", "points", 0, 20, "No move is made for a quality this near its aim"),
    _Number("min_gain", "Least gain", "points", 0, 20, "A smaller predicted gain is not worth a move"),
)
_DATA = (
    _Number("period_s", "Period", "min", 0.1, 44_640, "How often the cycle runs, on the data's clock", 60),
    _Number("window_s", "Window", "min", 0.1, 44_640,
            "Meters are averaged over this time, and the unit must be steady in it. Make it at least the "
            "analyser's period plus its delay, and at least a log's sample interval", 60),
    _Number("steady_degC", "Steady inlets", "°C", 0.01, 1000, "The drift allowed in a window, beyond noise"),
    _Number("steady_flow_pct", "Steady flows", "%", 0.01, 1000,
            "The drift of flows and pressure allowed in a window, beyond noise"),
    _Number("steady_feed_wt_pct", "Steady feed", "wt %", 0.01, 1000,
            "The change of feed composition allowed in a window"),
    _Number("frozen_s", "Frozen after", "min", 0.1, 1e7,
            "A temperature or flow that has not changed for this long is not trusted", 60, "off"),
    _Number("feed_analysis_age_s", "Feed analysis life", "h", 0.01, 1e5,
            "An older feed analysis is stale", 3600),
)  # fmt: skip
_FITTING = (
    _Number("drift_pct", "Daily drift", "%", 0.01, 1000,
            "How far a multiplier may wander in a day. More follows the plant faster, and its noise too",
            optional="as identified"),
    _Number("poor_fit_sigmas", "Poor fit from", "σ", 0.01, 1000,
            "A residual of this many standard deviations of its instrument holds the set points"),
)  # fmt: skip


class CycleForm(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.form = form = Form()
        self.numbers: dict[str, NumberField] = {}
        goals = [
            ("yield", self.tr("Most yield")),
            ("octane", self.tr("Most octane")),
            ("max-octane", self.tr("Octane at any yield")),
            ("life", self.tr("Longest catalyst life")),
        ]
        self.goal = form.add(self.tr("Task"), Choice(goals), tip=self.tr("What each cycle maximises"))
        self.goal.chosen.connect(self._set_goal)
        self.min_octane = self._add_limit("min_octane", self.tr("Min. octane"), "", 30, 125)
        self.min_yield = self._add_limit("min_yield", self.tr("Min. yield"), "wt %", 20, 105)
        self._add_numbers("", _AIMS)
        self._add_numbers(self.tr("Largest move a cycle"), _MOVES)
        self._add_numbers(self.tr("Data"), _DATA)
        self.lab = form.add(
            self.tr("Lab results"), Choice(of_names=True), tip=self.tr("The lab quality that is the octane")
        )
        self.lab.chosen.connect(partial(self._set, "lab_quality"))
        self._add_numbers(self.tr("Identification"), _FITTING)
        methods = [("gauss-newton", self.tr("Gauss-Newton")), ("step-halving", self.tr("Step halving"))]
        self.method = form.add(
            self.tr("Method"), Choice(methods), tip=self.tr("How the multipliers are found")
        )
        self.method.chosen.connect(partial(self._set, "method"))
        tip = self.tr("Train it in the background, and use it while it beats starting from the last estimate")
        self.neural = form.add("", QCheckBox(self.tr("Neural start")), tip=tip)
        self.neural.clicked.connect(partial(self._set, "neural_start"))
        self.setLayout(column(form, None))
        self.watch(self._show, CYCLE_SETTINGS, LAB, TAG_MAP)

    def _add_limit(self, name: str, caption: str, unit: str, low: float, high: float) -> NumberField:
        tip = self.tr("Monitor takes an empty limit as the present value; advice needs a number")
        field = self.form.add(
            caption, NumberField(None, low, high, optional=self.tr("present")), unit, tip=tip
        )
        field.committed.connect(lambda value: self._set_task(**{name: value}))
        return field

    def _add_numbers(self, title: str, numbers: tuple[_Number, ...]) -> None:
        if title:
            self.form.add_heading(title)
        for n in numbers:
            field = NumberField(None, n.low, n.high, optional=self.tr(n.optional))
            self.numbers[n.name] = self.form.add(self.tr(n.caption), field, n.unit, tip=self.tr(n.tip))
            field.committed.connect(lambda value, n=n: self._set(n.name, value and value * n.scale))

    def _set(self, name: str, value: object) -> None:
        changes: dict[str, Any] = {name: value}
        settings = replace(self.project.get(CYCLE_SETTINGS), **changes)
        self.context.edit(CYCLE_SETTINGS, settings, self.tr("the cycle's settings"))

    def _set_task(self, **changes: Any) -> None:
        self._set("task", replace(self.project.get(CYCLE_SETTINGS).task, **changes))

    def _set_goal(self, goal: str) -> None:
        # A limit that is out of sight must not go on acting.
        unused = {"yield": ["min_yield"], "octane": ["min_octane"], "max-octane": ["min_octane", "min_yield"]}
        self._set_task(goal=goal, **dict.fromkeys(unused.get(goal, ())))

    def _show(self) -> None:
        settings = self.project.get(CYCLE_SETTINGS)
        task = settings.task
        self.goal.set_value(task.goal)
        for field, limit, goal in (
            (self.min_octane, task.min_octane, "yield"),
            (self.min_yield, task.min_yield, "octane"),
        ):
            field.set_value(limit)
            self.form.show_row(field, task.goal in (goal, "life") or limit is not None)
        for n in (*_AIMS, *_MOVES, *_DATA, *_FITTING):
            value = getattr(settings, n.name)
            self.numbers[n.name].set_value(value and value / n.scale)
        names = dict.fromkeys([settings.lab_quality, *(quality.name for quality in self.project.get(LAB))])
        self.lab.set_options((name, name) for name in names)
        self.lab.set_value(settings.lab_quality)
        self.form.show_row(self.lab, "octane" not in self.project.get(TAG_MAP))
        self.method.set_value(settings.method)
        self.neural.setChecked(settings.neural_start)
