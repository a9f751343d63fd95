"""Each loop's model with its validation, and its tuning before and after."""

from collections.abc import Iterator
from contextlib import suppress

from projects.loops import (
    COMPARISONS,
    FITS,
    LOOPS,
    TUNING_CHANGES,
    FitResult,
    LoopSetup,
    before_and_after,
    checks_of,
    chosen_tuning,
    compare_loop,
    current_comparison,
    fault_of,
    suspicion_of,
)
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from ui.reports.loop_curves import (
    CHECK_HEADINGS,
    check_cells,
    check_curves,
    response_curves,
    time_scale,
    window_s,
    with_unit,
)
from workbench.dynamics import MODEL_TITLES
from workbench.errors import InputError
from workbench.pid import Assessment, Comparison, find_dialect, settling_text
from workbench.signals import TimeBase

ORDER = 50


def sections(project: Project) -> Iterator[Section]:
    for setup in project.get(LOOPS):
        blocks: list[Block] = []
        fit, comparison = project.get(FITS).get(setup.name), _comparison(project, setup)
        if fault := suspicion_of(project, setup) or ("" if comparison else fault_of(project, setup)):
            blocks.append(Paragraph(fault, "caution"))
        if setup.typed:
            blocks.append(
                Paragraph(f"Typed model, not checked against data: {setup.typed.describe()}.", "caution")
            )
        elif fit:
            blocks += _model(fit, setup)
        if comparison:
            blocks += _tunings(setup, comparison)
        elif not fault and setup.name in project.get(COMPARISONS):
            blocks.append(Paragraph("The proposed tuning is left out: its inputs have changed since."))
        blocks += _changes(project, setup)
        blocks += _check(project, setup)
        if blocks:
            yield Section(f"Loop: {setup.name}", blocks)


def _comparison(project: Project, setup: LoopSetup) -> Comparison | None:
    """One that was stored without a purpose recommends nothing that should be used, so it is made afresh."""
    stored = project.get(COMPARISONS).get(setup.name)
    if stored and stored.purpose is None:
        with suppress(InputError):
            return compare_loop(project, setup)
    return current_comparison(project, setup)


def _check(project: Project, setup: LoopSetup) -> Iterator[Block]:
    checks = [check for check in checks_of(project, setup.name) if check.found]
    if not checks or not (found := checks[-1].found):
        return
    when = format_time(round(checks[-1].started), project.get(SETTINGS).time_zone)
    yield Paragraph(checks[-1].verdict, "verdict" if found.as_predicted else "caution")
    yield Table(
        f"Set-point step of {found.size:+.4g} at {when}",
        CHECK_HEADINGS,
        [check_cells(*line) for line in before_and_after(checks)],
    )
    pv, mv, unit = check_curves(found)
    yield Chart("The measurement after the set-point step", f"Time ({unit})", "PV change", pv)
    yield Chart("The output after the set-point step", f"Time ({unit})", "Output change", mv)


def _model(fit: FitResult, setup: LoopSetup) -> Iterator[Block]:
    found, trace = fit.identification, fit.identification.trace
    yield Paragraph(fit.verdict, "verdict")
    yield Paragraph(" ".join([fit.evidence, *found.notes]))
    yield from (Paragraph(text, "caution") for text in found.warnings)
    if fit.request != setup.request:
        yield Paragraph("The loop's settings have changed since this fit.", "caution")
    yield Chart(
        "The model's free run, fitted to all the samples",
        "Time" if fit.time_base is TimeBase.UTC else f"Time ({fit.time_unit})",
        with_unit(found.output, fit.units[0]),
        [
            Curve(
                f"{fit.origin.capitalize()} data" if fit.made_up else "Measured", trace.time, trace.measured
            ),
            Curve("Model", trace.time, trace.simulated),
        ],
        clock=fit.time_base is TimeBase.UTC,
    )
    paths = [(path.input, path.describe(fit.time_unit)) for path in found.paths]
    yield Table("Linear model, with 95 % intervals", ("Input", MODEL_TITLES[found.linear_kind]), paths)
    scores = [
        (MODEL_TITLES[c.kind], f"{c.fit_rmse:.3g}", f"{c.validation_rmse:.3g}") for c in found.candidates
    ]
    scores.append(("A constant", "", f"{found.baseline_rmse:.3g}"))
    yield Table(
        "Free-run errors, fitted without the validation samples",
        ("Model", "Fit RMSE", "Validation RMSE"),
        scores,
    )


def _tunings(setup: LoopSetup, comparison: Comparison) -> Iterator[Block]:
    dialect, loop, chosen = find_dialect(setup.dialect), comparison.loop, chosen_tuning(setup, comparison)
    rows = list({row.method: row for row in (comparison.find("present"), chosen) if row}.values())
    yield Paragraph(comparison.verdict, "verdict")
    yield from (Paragraph(text, "caution") for text in comparison.notes)
    if advice := " ".join([*comparison.advice, dialect.caution]).strip():
        yield Paragraph(advice)
    if chosen is None:
        return
    if chosen.remark not in " ".join(comparison.notes):
        yield Paragraph(f"{chosen.title}: {chosen.remark}.", "caution")

    def cells(row: Assessment) -> list[str]:
        try:
            numbers = [f"{float(f'{number:.4g}'):g}" for number in dialect.numbers(row.tuning, setup.spans)]
        except InputError:
            numbers = ["-"] * 3
        if not row.margins.stable:
            return [row.title, *numbers, "UNSTABLE", "-", "-", "-"]
        figures = (
            f"{row.setpoint.overshoot_pct:.1f}",
            f"{row.margins.ms:.2f}",
            "-" if row.travel_pct_per_h is None else f"{float(f'{row.travel_pct_per_h:.2g}'):g}",
        )
        return [row.title, *numbers, settling_text(row.setpoint.settling_time), *figures]

    settings = map(with_unit, dialect.labels, dialect.units)
    yield Table(
        f"Present and proposed tuning for {dialect.title}, with predicted figures",
        ("Tuning", *settings, "Settling", "Overshoot (%)", "Ms", "Valve travel (%/h)"),
        [cells(row) for row in rows],
    )
    yield Paragraph(dialect.conditions(chosen.tuning, loop.controller, setup.spans, setup.mode))
    seconds = window_s(loop, rows, False)
    curves = [response_curves(loop, row, False, seconds)[0] for row in rows]
    across = f"Time ({time_scale(seconds)[1]})"
    yield Chart(
        f"Predicted response to a set-point step of {loop.setpoint_step:g}", across, "PV change", curves
    )


def _changes(project: Project, setup: LoopSetup) -> Iterator[Block]:
    zone = project.get(SETTINGS).time_zone
    rows = [
        (format_time(round(entry.time), zone), change.what + " (in part)" * (not change.complete), *values)
        for entry in project.entries(TUNING_CHANGES)
        if (change := entry.value).loop == setup.name
        for values in change.values
    ]
    if rows:
        yield Table("Tunings written to the controller", ("Time", "Tuning", "Tag", "Before", "After"), rows)
