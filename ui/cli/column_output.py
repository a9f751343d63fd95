"""What the column command prints."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ui.cli.output import Output, table
from ui.presentation import column_tables as tables
from workbench.column import FeedSweep, FlowSweep, Profile, StepResponse, Study


def _text(*parts: str | tables.Rows) -> str:
    shown = (part if isinstance(part, str) else table(part.headers, part.rows) for part in parts)
    return "\n\n".join(filter(None, shown))


def of_profile(profile: Profile) -> Output:
    column = profile.column
    by_stage = zip(profile.temperature_c, column.pressure_kpa, profile.liquid, profile.vapour, strict=True)
    stages = [
        {"stage": number, "temperature_degC": hot, "pressure_kPa": pressure, "x": x, "y": y}
        for number, (hot, pressure, x, y) in enumerate(by_stage, 1)
    ]
    data = {
        "column": asdict(column),
        "components": column.names,
        "stages": stages,
        "distillate": {"flow_kmol_h": column.distillate_kmol_h, "x": profile.liquid[0]},
        "bottoms": {"flow_kmol_h": column.bottoms_kmol_h, "x": profile.liquid[-1]},
        "balance_error": profile.balance_error,
        "warnings": column.warnings,
    }
    lead = f"{profile.verdict} {profile.detail}"
    return Output(_text(lead, tables.stages(profile), tables.products(profile)), data)


def of_study(study: Study) -> Output:
    ranking = study.ranking
    data: dict[str, Any] = {
        "observability": {
            **asdict(study.observability),
            "condition_resolved": study.observability.condition_resolved,
            "gramian_resolved": study.observability.gramian_resolved,
        },
        "thermometers": {**asdict(ranking), "order": ranking.order, "explained_pct": ranking.explained_pct},
        "temperatures_suffice": study.temperatures_suffice,
        "verdict": study.verdict,
        "warnings": study.warnings,
    }
    parts: list[str | tables.Rows] = [
        "\n".join([study.verdict, study.advice, *study.warnings]),
        tables.best_set(ranking),
        study.observer_verdict,
        tables.measures(study.observability),
    ]
    if study.flows and study.feed_stages:
        data |= {"sweep": _flows(study.flows), "feed_sweep": _feed_stages(study.feed_stages)}
        parts += [study.flows.verdict, _region(study.flows), tables.feed_stages(study.feed_stages)]
    return Output(_text(*parts), data)


def _flows(sweep: FlowSweep) -> dict[str, Any]:
    return {
        "distillate_kmol_h": sweep.distillate_kmol_h,
        "reflux_ratio": sweep.reflux_ratio,
        **asdict(sweep.measures),
        "recommended": sweep.recommended,
        "best": dict(zip(("distillate_kmol_h", "reflux_ratio"), sweep.best, strict=True)),
    }


def _feed_stages(sweep: FeedSweep) -> dict[str, Any]:
    return {"feed_stage": sweep.feed_stage, **asdict(sweep.measures), "best": sweep.best}


def _region(sweep: FlowSweep) -> tables.Rows:
    heading = f"# is recommended; reflux ratio {sweep.reflux_ratio[0]:g} to {sweep.reflux_ratio[-1]:g}"
    marks = (" ".join(row) for row in np.where(sweep.recommended, "#", "."))
    return tables.Rows(
        ["Distillate (kmol/h)", heading], list(zip(sweep.distillate_kmol_h, marks, strict=True))
    )


def of_step(response: StepResponse) -> Output:
    data = {
        "input": response.step.input,
        "size_pct": response.step.size_pct,
        "time_s": 3600 * response.time_h,
        "distillate": response.distillate,
        "bottoms": response.bottoms,
        "temperature_degC": response.temperature_c,
    }
    return Output(_text(f"Step of {response.description}:", tables.step(response)), {"step": data})
