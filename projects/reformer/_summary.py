"""Recommendations as tables, alike in the window, an export and the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from workbench.reformer import Advice, Briefing, NextMove, OperatingPoint, Optimum, Reformer, Regime
from workbench.wording import plural


@dataclass(frozen=True)
class Line:
    cells: tuple[str, str, str, str, str]
    """What, present, recommended, change, limits."""
    binding: bool


UNRESTRICTED = "This is the model's unrestricted optimum: a mathematical answer, not a move to make."


def _limit(value: float) -> str:
    return f"{value:.4g}" if value < 1e4 else f"{value:.0f}"


def headline(move: NextMove) -> str:
    return f"No advice. {move.reason}" if move.withheld else move.reason


def remarks(briefing: Briefing) -> list[str]:
    """What goes under the headline."""
    move, task = briefing.move, briefing.task
    found = list(move.cautions)
    if move.margin:
        limit = task.min_yield if task.goal == "octane" else task.min_octane
        found.append(
            f"It aims {move.margin:.1f} above the limit of {limit:g}, to cover the forecast's own error."
        )
    return [*found, *filter(None, [briefing.last_check])]


def move_table(regime: Regime, move: NextMove) -> list[tuple[str, str, str, str]]:
    """What, present, advised, change. The last two are empty where nothing is advised."""
    before, after = move.present, move.predicted
    inlets = enumerate(zip(regime.t_in_degC, move.t_in_degC, strict=True), 1)
    duties = [sum(bed.heater_duty_mw for bed in product.reactors) for product in (before, after)]
    lines = [
        *((f"Reactor {n} inlet, °C", old, new, 1) for n, (old, new) in inlets),
        ("Recycle gas, Nm³/h", regime.recycle_gas_nm3_h, move.recycle_gas_nm3_h, 0),
        (f"{regime.octane_scale}, predicted", before.octane, after.octane, 2),
        ("Yield, wt %, predicted", before.yield_wt_pct, after.yield_wt_pct, 2),
        ("Furnaces, MW, predicted", duties[0], duties[1], 1),
    ]
    return [
        (
            what,
            f"{old:.{d}f}",
            f"{new:.{d}f}" * move.advised,
            f"{new - old:+z.{d}f}" * (move.advised and new != old),
        )
        for what, old, new, d in lines
    ]


def gain_table(move: NextMove) -> list[tuple[str, str, str]]:
    """Each part of the yield gain, its interval, and whether it is advised."""
    return [(name, gain.text, "advised" if advised else "not advised") for name, gain, advised in move.parts]


def sensitivity_table(briefing: Briefing) -> list[tuple[str, str, str]]:
    return [
        (
            f"{s.name}, {s.unit}",
            "" if math.isnan(s.value) else f"{s.value:+.2f}",
            f"{s.usual[0]:+.1f} to {s.usual[1]:+.1f}",
        )
        for s in briefing.sensitivities
    ]


def comparison(reformer: Reformer, optimum: Optimum) -> list[Line]:
    limits, task, lines = reformer.limits, optimum.task, []

    def add(
        what: str,
        value: Callable[[OperatingPoint], float],
        digits: int,
        low: float | None = None,
        high: float | None = None,
        name: str = "",
    ) -> None:
        now, best = (round(value(point), digits) for point in (optimum.present, optimum.recommended))
        sides = [
            (sign, bound, f"{kind} {name}")
            for sign, bound, kind in (("≥", low, "minimum"), ("≤", high, "maximum"))
            if bound
        ]
        held = [f"{sign} {_limit(bound)}" for sign, bound, label in sides if label in optimum.limited_by]
        missed = any(conflict.limit == label for conflict in optimum.conflicts for *_, label in sides)
        if held:
            limit = f"{held[0]}, {'not met' if missed else 'binding'}"
        else:
            limit = (
                f"{low:g} to {high:g}" if low and high else "".join(f"{s} {_limit(b)}" for s, b, _ in sides)
            )
        change = f"{best - now:+.{digits}f}" if best != now else ""
        lines.append(Line((what, f"{now:.{digits}f}", f"{best:.{digits}f}", change, limit), bool(held)))

    def inlet(index: int) -> Callable[[OperatingPoint], float]:
        return lambda point: point.t_in_degC[index]

    def duty(index: int) -> Callable[[OperatingPoint], float]:
        return lambda point: point.prediction.reactors[index].heater_duty_mw

    for i, reactor in enumerate(reformer.reactors):
        bounds = reactor.t_in_min_degC, reactor.t_in_max_degC
        add(f"Reactor {i + 1} inlet, °C", inlet(i), 1, *bounds, f"reactor {i + 1} inlet")
    for i, reactor in enumerate(reformer.reactors):
        if reactor.duty_max_mw:
            add(f"Furnace {i + 1} duty, MW", duty(i), 2, None, reactor.duty_max_mw, f"furnace {i + 1} duty")
    add(
        "Recycle gas, Nm³/h",
        lambda p: p.recycle_gas_nm3_h,
        0,
        None,
        limits.recycle_gas_max_nm3_h,
        "recycle gas",
    )
    ratios = limits.gas_ratio_min, limits.gas_ratio_max
    add("Gas ratio, mol/mol", lambda p: p.prediction.gas_ratio_molar, 2, *ratios, "gas-to-feed ratio")
    add("Feed, m³/h", lambda p: p.feed_m3_h, 1, limits.feed_min_m3_h, limits.feed_max_m3_h, "feed")
    add("Yield, wt %", lambda p: p.prediction.yield_wt_pct, 2, task.min_yield, None, "yield")
    add("Octane", lambda p: p.prediction.octane, 2, task.min_octane, None, "octane")
    add("Aromatics, wt %", lambda p: p.prediction.aromatics_wt_pct, 2)
    add("Severity", lambda p: p.severity, 3, None, limits.severity_max, "severity")
    if task.goal == "life" or limits.activity_min:
        days = limits.activity_horizon_days if limits.activity_min else None
        add(
            "Catalyst life, days",
            lambda p: p.life_days,
            0,
            days,
            None,
            f"activity in {days or 0:g} {plural(days or 0, 'day')}",
        )
    return lines


def advice_table(
    regimes: Sequence[Regime], advice: Advice
) -> tuple[list[tuple[str, str]], list[list[object]]]:
    """Headings with their units, and a row per regime. An infeasible one gets no set points."""
    count = len(regimes[0].t_in_degC)
    headers = [("Regime", ""), ("Yield gain", "predicted"), ("Octane gain", "predicted")]
    headers += [*((f"Inlet {i + 1}", "°C") for i in range(count)), ("Recycle gas", "Nm³/h"), ("Feed", "m³/h")]
    headers += [("Yield", "wt %"), ("Octane", ""), ("Verdict", "")]
    rows: list[list[object]] = []
    for regime, optimum in zip(regimes, advice.optima, strict=True):
        best = optimum.recommended
        figures = [
            optimum.yield_gain,
            optimum.octane_gain,
            *best.t_in_degC,
            best.recycle_gas_nm3_h,
            best.feed_m3_h,
        ]
        figures += [best.prediction.yield_wt_pct, best.prediction.octane]
        # Adding zero turns a rounded -0.0 into 0.0.
        cells = [round(figure, 2) + 0.0 if optimum.feasible else None for figure in figures]
        rows.append([regime.name, *cells, " ".join((optimum.verdict, *optimum.cautions))])
    return headers, rows
