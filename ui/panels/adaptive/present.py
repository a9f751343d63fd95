"""The Now tab: the latest move, the recent cycles as plots, and typing in a lab octane."""

import math
from collections.abc import Callable, Sequence

from projects.adaptive import CYCLE_SETTINGS, TAG_MAP
from projects.lab import LAB, LAB_RECEIVED, LabResults, lab_results, with_results
from ui.panels.adaptive.time_field import TimeField
from ui.presentation.colours import NEUTRAL, SERIES, series_colour
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import NumberField
from ui.widgets.layout import button, column, row
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.adaptive import Cycle, Link, Status, set_point_roles
from workbench.errors import InputError
from workbench.reformer import POSSIBLE


def _short(title: str) -> str:
    return title.removesuffix(" set point").replace("Reactor ", "R")


class MoveTable(DataTable):
    """A column per set point, so that it stays two rows high with any number of reactors."""

    def show_cycle(self, cycle: Cycle | None) -> None:
        now = cycle and cycle.inputs.snapshot.set_points
        if not (cycle and now):
            self.set_rows([])
            return
        plan, places = cycle.plan, set_point_roles(len(now.t_in_degC))
        step = self.tr("Written") if cycle.status is Status.WRITTEN else self.tr("Next move")
        if cycle.status is Status.MONITORED:
            step = self.tr("Would advise")
        moved = plan and (plan.move or (plan.target if cycle.status is Status.MONITORED else None))
        rows: list[tuple[object, ...]] = []
        for title, values, product in (
            (self.tr("At the cycle"), now, plan and plan.present),
            (step, moved, plan.predicted if plan and moved == plan.target else None),
        ):
            qualities = (product.octane, product.yield_wt_pct) if product else (None, None)
            rows.append((title, *(values.values if values else [None] * len(places)), *qualities))
        columns = [
            Column(_short(r.title), r.unit, ".0f" if r.quantity == "gas_flow" else ".1f") for r in places
        ]
        predicted = [Column(self.tr("Octane"), self.tr("predicted"), ".2f")]
        predicted.append(Column(self.tr("Yield, wt %"), self.tr("predicted"), ".2f"))
        self.set_rows(rows, columns=[Column(""), *columns, *predicted])
        self.fit_height(3 if self.horizontalHeader().length() > self.width() else 2)  # room for a scroll bar


def _column_of(cycles: Sequence[Cycle], value: Callable[[Cycle], object]) -> list[float]:
    return [found if isinstance(found := value(cycle), float) else math.nan for cycle in cycles]


class PresentView(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._cycles: Sequence[Cycle] = ()
        self.moves = MoveTable()
        self.moves.fit_height(2)
        self.remarks = label(tone="muted", wrap=True)
        self.inlets = Plot(y_label=self.tr("Inlet set points (°C)"))
        self.octane = Plot(y_label=self.tr("Octane"))
        self.yields = Plot(y_label=self.tr("Yield (wt %)"))
        self.lab_value = NumberField(None, *POSSIBLE["octane"], optional=self.tr("octane"))
        self.lab_value.setAccessibleName(self.tr("Lab octane"))
        self.lab_value.setToolTip(
            self.tr("The lab's result. It corrects the model's octane from the next cycle on")
        )
        self.lab_time = TimeField(context, self.tr("now"), self.tr("When the sample was drawn"))
        self.lab_add = button(self.tr("Add"), self.tr("Keep this lab result"), self._add_result)
        self.lab_note = label(tone="muted", wrap=True)
        entry = row(
            label(self.tr("Lab octane")),
            self.lab_value,
            label(self.tr("sampled")),
            self.lab_time,
            self.lab_add,
            (self.lab_note, 1),
        )
        plots = row((self.inlets, 1), (self.octane, 1), (self.yields, 1))
        self.setLayout(column((plots, 1), self.moves, self.remarks, entry, margin=4))
        self.watch(self._draw, LAB, LAB_RECEIVED, CYCLE_SETTINGS)

    def show_cycles(self, cycles: Sequence[Cycle]) -> None:
        self._cycles = cycles
        self._draw()

    def _draw(self) -> None:
        cycles, settings = self._cycles, self.project.get(CYCLE_SETTINGS)
        self.moves.show_cycle(cycles[-1] if cycles else None)
        for plot in (self.inlets, self.octane, self.yields):
            plot.reset()
            plot.set_time_axis(self.context.time_zone)
        if not cycles:
            return
        times = [cycle.time for cycle in cycles]
        inlets = [points.t_in_degC if (points := c.inputs.snapshot.set_points) else () for c in cycles]
        for bed in range(max(map(len, inlets))):
            values = [found[bed] if bed < len(found) else math.nan for found in inlets]
            self.inlets.line(times, values, f"R{bed + 1}", series_colour(bed))
        lab = lab_results(self.project, self._octane_quality())
        lab = lab.known_at(self.runner.now or math.inf)
        lab = lab.where((lab.sample_time >= times[0]) & (lab.sample_time <= times[-1] + settings.period_s))
        self.octane.line(times, _column_of(cycles, lambda c: c.fit and c.fit.fitted.octane), self.tr("Model"))
        self.octane.points(
            lab.sample_time, lab.value, self.tr("Lab"), SERIES[1], symbol="d", size=10 if len(lab) < 30 else 4
        )
        if settings.task.min_octane is not None:
            self.octane.rule(settings.task.min_octane, self.tr("limit"))
        measured = _column_of(cycles, lambda c: c.regime and c.regime.measured.yield_wt_pct)
        forecast = _column_of(cycles, lambda c: c.fit and c.fit.forecast and c.fit.forecast.yield_wt_pct)
        self.yields.points(times, measured, self.tr("Plant"), NEUTRAL, size=3)
        self.yields.line(times, forecast, self.tr("Forecast"))
        if settings.task.min_yield is not None:
            self.yields.rule(settings.task.min_yield, self.tr("limit"))
        self._say_bias(cycles[-1])

    def _octane_quality(self) -> str:
        return (
            self.project.get(TAG_MAP).get("octane", Link()).lab
            or self.project.get(CYCLE_SETTINGS).lab_quality
        )

    def _say_bias(self, cycle: Cycle) -> None:
        plan = cycle.plan
        margin = self.tr("It aims {:.1f} above the limit, to cover the forecast's own error.")
        self.remarks.setText(
            " ".join([*[margin.format(plan.margin or 0)] * bool(plan.margin), *plan.remarks]) if plan else ""
        )
        if cycle.inputs.octane_bias is None:
            self.lab_note.setText(
                self.tr("No recent lab result is in use, so the model's octane is unchecked.")
            )
        else:
            self.lab_note.setText(
                self.tr("Lab minus model: {:+.2f}, corrected for.").format(cycle.inputs.octane_bias)
            )

    def _add_result(self) -> None:
        self.lab_value.commit()
        try:
            results = self._typed_result()
        except InputError as error:
            self.context.notify(str(error))
            return
        lab = with_results(self.project.get(LAB), self._octane_quality(), results)
        if self.context.edit(LAB, lab, self.tr("the lab octane")):
            when = format_time(results.sample_time[0], self.context.time_zone)
            self.context.notify(
                self.tr("Lab octane {:g} kept for {}.").format(results.value[0], when), "plain"
            )
            self.lab_value.set_value(None)
            self.lab_time.clear()

    def _typed_result(self) -> LabResults:
        value, now = self.lab_value.value(), self.runner.now
        if self.lab_value.problem or value is None:
            raise InputError(
                self.tr("Lab octane: {}").format(self.lab_value.problem or self.tr("Type a number."))
            )
        sampled = self.lab_time.time()
        if sampled is None and now is None:
            raise InputError(self.tr("No data is running, so type the time at which the sample was drawn."))
        if sampled is not None and now is not None and sampled > now:
            clock = format_time(now, self.context.time_zone)
            raise InputError(
                self.tr("That sample time is in the future: the data's clock is at {}.").format(clock)
            )
        times = [time for time in (sampled, now) if time is not None]
        return LabResults.of(times[:1], [value], times[-1:])
