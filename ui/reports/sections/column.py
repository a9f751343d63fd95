"""The distillation column: its profile, and what its thermometers can tell."""

import numpy as np

from projects.column import COLUMN, SOLUTION, STUDY, STUDY_SETTINGS
from projects.store import Project
from ui.presentation import column_tables as tables
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from workbench.column import FeedSweep, FlowSweep, Profile, StepResponse, Study, stages_text

ORDER = 60

_STALE = Paragraph("The column or its settings were changed after these figures were worked out.", "caution")


def sections(project: Project) -> list[Section]:
    column, solution, study = project.get(COLUMN), project.get(SOLUTION), project.get(STUDY)
    found = []
    if source := solution or study:
        blocks = _profile(source.profile) + (
            _step(solution.response) if solution and solution.response else []
        )
        found.append(Section("Column", blocks if source.profile.column == column else [_STALE, *blocks]))
    if study:
        current = (study.profile.column, study.settings) == (column, project.get(STUDY_SETTINGS))
        found.append(Section("Column observability", _study(study) if current else [_STALE, *_study(study)]))
    return found


def _profile(profile: Profile) -> list[Block]:
    column, antoine = profile.column, profile.column.antoine
    stages = np.arange(1, column.stages + 1)
    liquid = [Curve(name, stages, 100 * x) for name, x in zip(column.names, profile.liquid.T, strict=True)]
    holdups = (column.tray_holdup_kmol, column.condenser_holdup_kmol, column.reboiler_holdup_kmol)
    facts = [
        ("Stages", f"{column.stages}, from the condenser to the reboiler; feed on {column.feed_stage}"),
        ("Feed and distillate", f"{column.feed_kmol_h:g} and {column.distillate_kmol_h:g} kmol/h"),
        ("Reflux ratio", f"R/D = {column.reflux_ratio:.4g}"),
        (
            "Pressure",
            f"{column.top_pressure_kpa:g} kPa absolute at the top; drop {column.pressure_drop_kpa:g} kPa",
        ),
        ("Holdup", "{:g} kmol a tray, {:g} in the condenser and {:g} in the reboiler".format(*holdups)),
        ("Antoine constants", f"{antoine.a:g}, {antoine.b:g}, {antoine.c:g} for {antoine.units.label}"),
    ]
    return [
        Paragraph(profile.verdict, "verdict"),
        Paragraph(
            f"{profile.detail} These figures come from a model of ideal stages, not from measurements."
        ),
        Table("", ("", ""), facts),
        Table("Products", *tables.products(profile)),
        Chart("Composition profile", "Stage, from the top", "Liquid (mol %)", liquid),
        Chart(
            "Temperature profile",
            "Stage, from the top",
            "°C",
            [Curve("Bubble point", stages, profile.temperature_c)],
        ),
    ]


def _step(response: StepResponse) -> list[Block]:
    return [Table(f"Predicted response to a step of {response.description}", *tables.step(response))]


def _study(study: Study) -> list[Block]:
    ranking, asked = study.ranking, study.settings.question
    explained = Curve("One thermometer", np.arange(len(ranking.order)) + 1, ranking.explained_pct, "points")
    assumed = (
        f"Stages with thermometers: {stages_text(study.settings.thermometers)}. Assumed standard deviations: "
        f"thermometers {asked.thermometer_error_k:g} K, pressure {asked.pressure_error_kpa:g} kPa, "
        f"feed shares {asked.feed_composition_pct:g} % and flows {asked.flow_pct:g} %, the last two lasting "
        f"{asked.persistence_h:g} h."
    )
    return [
        Paragraph(study.verdict, "verdict"),
        Paragraph(f"{study.advice} {assumed}"),
        *(Paragraph(warning, "caution") for warning in study.warnings),
        Chart(
            f"What each stage tells about {ranking.subject}", "Stage", "Variation explained (%)", [explained]
        ),
        Table("", *tables.best_set(ranking)),
        Paragraph(study.observer_verdict),
        Table("", *tables.measures(study.observability)),
        *(_region(study.flows, study.profile) if study.flows else []),
        *(_feed_stages(study.feed_stages) if study.feed_stages else []),
    ]


def _region(sweep: FlowSweep, profile: Profile) -> list[Block]:
    rows, places = np.nonzero(sweep.recommended)
    curves = [
        Curve(
            "All three measures are good", sweep.distillate_kmol_h[rows], sweep.reflux_ratio[places], "points"
        ),
        Curve("Present point", [profile.column.distillate_kmol_h], [profile.column.reflux_ratio], "points"),
    ]
    return [
        Paragraph(sweep.verdict),
        Chart("Recommended region", "Distillate (kmol/h)", "Reflux ratio", curves),
    ]


def _feed_stages(sweep: FeedSweep) -> list[Block]:
    names = ("Rank", "log10 condition, time scaled", "log10 Gramian condition")
    curves = [Curve(name, sweep.feed_stage, y) for name, y in zip(names, sweep.measures.scaled, strict=True)]
    return [
        Chart(
            f"Feed stage: {sweep.best} is the best compromise", "Feed stage", "Share of the maximum", curves
        )
    ]
