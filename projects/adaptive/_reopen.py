"""Looking into a stored cycle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from projects.adaptive._documents import CycleLog
from projects.adaptive._lab import lab_analyses
from projects.reformer import RegimeTable, in_time_order, reformer_of
from projects.store import Project
from workbench.adaptive import (
    DAY_S,
    CatalystPoint,
    Cycle,
    advice_for,
    charted,
    filter_step,
    identify_cycle,
    operating_regime,
    with_lab,
)
from workbench.reformer import MULTIPLIER_NAMES, Briefing, last_check, sensitivities

Row = tuple[str, str, float | None, float | None, str]
"""What, unit, plant, model, and how far apart."""


def reopen_cycle(project: Project, log: CycleLog, cycle: Cycle) -> list[Row]:
    """Identify the cycle again from its stored inputs and setup: measurements, inputs, then multipliers."""
    if not (cycle.regime and cycle.fit):
        return []
    regime = cycle.regime
    found = identify_cycle(log.setup_of(project, cycle), cycle.inputs, cycle.fit.spread)
    rows: list[Row] = []
    for r in found.residuals:
        what = "outlet" if r.quantity == "t_out" else r.quantity
        unit = {"t_out": "°C", "octane": ""}.get(r.quantity, "wt %")
        where = "Product" if r.reactor is None else f"Reactor {r.reactor + 1}"
        rows.append((f"{where} {what}", unit, r.plant, r.model, f"{r.error / r.sigma:+.1f} σ"))
    inputs = (
        *((f"Reactor {n} inlet", "°C", t) for n, t in enumerate(regime.t_in_degC, 1)),
        ("Recycle gas", "Nm³/h", regime.recycle_gas_nm3_h),
        ("Feed flow", "m³/h", regime.feed_m3_h),
        ("Pressure", "atm", regime.pressure_atm),
        ("Feed density", "kg/m³", regime.density_kg_m3),
        ("Feed 50 % point", "°C", regime.t50_degC),
        ("Feed aromatics", "wt %", regime.feed_aromatics_wt_pct),
        ("Feed naphthenes", "wt %", regime.feed_naphthenes_wt_pct),
        ("Feed paraffins", "wt %", regime.feed_paraffins_wt_pct),
    )
    rows += [(*given, None, "") for given in inputs]
    for n, multipliers in enumerate(found.correction.multipliers, 1):
        named = zip(MULTIPLIER_NAMES, multipliers, strict=True)
        rows += [(f"Reactor {n} {name} multiplier", "", None, value, "") for name, value in named]
    return rows


def brief_cycle(project: Project, log: CycleLog, cycle: Cycle) -> Briefing:
    """An identified cycle's own advice, with the evidence of its run."""
    assert cycle.fit and cycle.activity
    setup = log.setup_of(project, cycle)
    step, reformer = filter_step(setup, cycle.inputs, cycle.fit.spread), setup.reformer
    kd = cycle.activity.block if math.isfinite(cycle.activity.block) else 1.0
    start = setup.start_of_run.time if setup.start_of_run else cycle.time
    points = [point for point in log.points(project, start, cycle.time) if point.fits(reformer)]
    chart, times = charted(reformer, points or [CatalystPoint.of(cycle)])
    return Briefing(
        advice_for(setup, cycle.inputs, step, kd, in_full=True),
        sensitivities(reformer, operating_regime(cycle.inputs.snapshot), step.correction),
        chart,
        "Days since the start of the run",
        tuple((time - start) / DAY_S for time in times),
        last_check(step.belief),
        setup.settings.task,
    )


def with_cycles(
    project: Project, table: RegimeTable, cycles: Sequence[Cycle], name: Callable[[float], str]
) -> RegimeTable:
    """The table with these cycles' regimes in time order, each with the lab results sampled during it."""
    analyses = lab_analyses(project, len(reformer_of(project).reactors))
    added, after = {}, -math.inf
    for cycle in sorted(cycles, key=lambda cycle: cycle.time):
        snapshot = with_lab(
            cycle.inputs.snapshot, analyses, math.inf, after, cycle.time, cycle.inputs.period_s
        )
        if snapshot.regime:
            after = cycle.time
            added[name(after)] = replace(snapshot.regime, name=name(after), time=after)
    kept = (regime for regime in table.regimes if regime.name not in added)
    return replace(table, regimes=in_time_order((*kept, *added.values())))
