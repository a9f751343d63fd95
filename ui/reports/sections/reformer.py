"""The reformer: its model against the plant, and the recommended set points."""

from collections.abc import Iterator

import numpy as np

from projects.reformer import (
    ADVICE,
    CHOICES,
    REGIMES,
    STUDY,
    UNRESTRICTED,
    comparison,
    current_advice,
    current_briefing,
    current_study,
    gain_table,
    headline,
    move_table,
    reformer_of,
    remarks,
    sensitivity_table,
)
from projects.store import Project
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from workbench.reformer import MULTIPLIER_NAMES, Advice, Briefing, Reformer, Regime, Study, widened_defaults
from workbench.wording import counted

ORDER = 20

_CHARTS = 3
_LISTED_REGIMES = 40


def sections(project: Project) -> list[Section]:
    table = project.get(REGIMES)
    if not table.regimes:
        return []
    reformer, study, advice = reformer_of(project), current_study(project), current_advice(project)
    masses = ", ".join(f"{reactor.catalyst_kg:.0f}" for reactor in reformer.reactors)
    source = f" from {table.source}" if table.source else ""
    model: list[Block] = [
        Paragraph(
            f"Regimes: {len(table.regimes)}{source}. Catalyst per reactor: {masses} kg. "
            f"Kinetics: {reformer.kinetics}."
        )
    ]
    model += [Paragraph(note) for note in table.notes]
    if study:
        model += _study_blocks(study, table.regimes[-1], project.get(CHOICES).method)
    else:
        model.append(_absent("identification", project.get(STUDY) is not None))
    found = [Section("Reformer model", model)]
    if briefing := current_briefing(project):
        found.insert(0, Section("Reformer advice", list(_briefing_blocks(briefing, table.regimes[-1]))))
    if advice:
        unit, _ = widened_defaults(reformer, table.regimes)
        found.append(
            Section("Reformer's unrestricted optimum", list(_advice_blocks(unit, table.regimes, advice)))
        )
    elif project.get(ADVICE):
        found.append(Section("Reformer advice", [_absent("optimisation", True)]))
    return found


def _absent(what: str, stale: bool) -> Paragraph:
    text = f"The last {what} is left out: its inputs have changed since." if stale else f"No {what} was run."
    return Paragraph(text, "caution")


def _briefing_blocks(briefing: Briefing, regime: Regime) -> Iterator[Block]:
    move, chart = briefing.move, briefing.chart
    yield Paragraph(headline(move), "verdict")
    yield Paragraph(" ".join(["These are predictions, not measured gains.", *remarks(briefing)]), "caution")
    yield Table(
        f"The next move after {regime.name}", ("", "Present", "Advised", "Change"), move_table(regime, move)
    )
    if gains := gain_table(move):
        yield Table("Predicted yield gain", ("Part", "wt % (95 % interval)", ""), gains)
    if move.test:
        yield Paragraph(move.test)
    yield Table("Sensitivities", ("", "This unit", "Usual"), sensitivity_table(briefing))
    curves = (
        Curve("Needed", briefing.ages, chart.required_degC),
        Curve("As run", briefing.ages, chart.actual_degC, "points"),
    )
    yield Chart(f"Weighted inlet temperature. {chart.basis}", briefing.age_label, "°C", curves)


def _study_blocks(study: Study, last: Regime, method: str) -> Iterator[Block]:
    yield Paragraph(study.verdict, "verdict")
    if study.caution:
        yield Paragraph(study.caution, "caution")
    yield Table(
        "Mean absolute error. A fit scores a regime on itself; a forecast uses only those before it",
        ("Quantity", "Fit", "Forecast", "Repeat last", "Running mean", "Uncorrected"),
        [
            [
                f"{c.label.capitalize()}, {c.unit}",
                *(
                    None if e is None else f"{e:.2f}"
                    for e in map(c.mae, (c.fit, c.forecast, c.baseline, c.running_mean, c.uncorrected))
                ),
            ]
            for c in study.comparisons
        ],
    )
    x = np.arange(1, len(study.fits) + 1)
    for c in sorted(study.comparisons, key=lambda c: c.quantity in ("naphthenes", "paraffins"))[:_CHARTS]:
        plant, fit, forecast = (np.array(values, dtype=float) for values in (c.plant, c.fit, c.forecast))
        curves = (
            Curve("Plant", x, plant, "points"),
            Curve("Fit", x, fit),
            Curve("Forecast", x, forecast, "dashed"),
        )
        yield Chart(f"{c.label.capitalize()}: plant and model", "Row of the table", c.unit, curves)
    found = study.fits[-1]
    yield Table(
        f"Multipliers of regime {last.name} ({method}), ± one standard deviation; ? = not determined",
        ("Reactor", "Status", *(name.capitalize() for name in MULTIPLIER_NAMES)),
        [
            [bed + 1, found.reactor_status(bed), *(found.multiplier_text(bed, i) for i in range(5))]
            for bed in range(len(found.uncertainty))
        ],
    )
    bias = f"Octane bias {found.correction.octane_bias:+z.2f}." if study.comparison("octane") else ""
    yield Paragraph(" ".join(filter(None, (found.explanation, bias, study.decay_text))))


def _advice_blocks(reformer: Reformer, regimes: tuple[Regime, ...], advice: Advice) -> Iterator[Block]:
    optimum = advice.optima[-1]
    yield Paragraph(f"Regime {regimes[-1].name}: {optimum.verdict}")
    cautions = [UNRESTRICTED, "These are model predictions, not measured gains.", *optimum.cautions]
    if not advice.identified:
        cautions.append("The model is not identified against the plant.")
    if optimum.task.goal == "life" or reformer.limits.activity_min:
        cautions.append(reformer.decay.basis)
    yield Paragraph(" ".join(cautions), "caution")
    headers = ("", "Present", "Optimum" if optimum.feasible else "Closest", "Change", "Limit")
    yield Table(
        f"The last regime, {regimes[-1].name}",
        headers,
        [line.cells for line in comparison(reformer, optimum)],
    )
    if len(regimes) == 1:
        return
    yield Paragraph(advice.summary)
    rows = [
        [
            regime.name,
            " / ".join(f"{t:.1f}" for t in o.recommended.t_in_degC),
            f"{o.recommended.recycle_gas_nm3_h:.0f}",
            f"{o.yield_gain:+z.2f}",
            f"{o.octane_gain:+z.2f}",
            "yes" if o.outside_fitted_range else "no" if advice.identified else None,
        ]
        if o.feasible
        else [regime.name, "infeasible", *[None] * 4]
        for regime, o in zip(regimes[-_LISTED_REGIMES:], advice.optima[-_LISTED_REGIMES:], strict=True)
    ]
    caption = "Every regime" if len(rows) == len(regimes) else f"The last {counted(len(rows), 'regime')}"
    yield Table(
        caption,
        ("Regime", "Inlets, °C", "Recycle gas, Nm³/h", "Yield gain", "Octane gain", "Extrapolates"),
        rows,
    )
