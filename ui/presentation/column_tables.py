"""The column's results as tables, alike in the window, the report and the command line."""

from collections.abc import Sequence
from typing import NamedTuple

from workbench.column import Column, FeedSweep, Observability, Profile, Ranking, StepResponse


class Rows(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


def _role(column: Column, stage: int) -> str:
    return {1: "condenser", column.feed_stage: "feed", column.stages: "reboiler"}.get(stage, "")


def stages(profile: Profile) -> Rows:
    column = profile.column
    by_stage = zip(profile.temperature_c, column.pressure_kpa, 100 * profile.liquid, strict=True)
    return Rows(
        ["Stage", "", "T (°C)", "P (kPa)", *(f"{name} (mol %)" for name in column.names)],
        [(n, _role(column, n), hot, pressure, *x) for n, (hot, pressure, x) in enumerate(by_stage, 1)],
    )


def products(profile: Profile) -> Rows:
    column = profile.column
    shares = (
        100 * x for x in (column.feed_fractions, profile.liquid[0], profile.liquid[-1], profile.recovery)
    )
    return Rows(
        [
            "Component",
            "Volatility",
            "Feed (mol %)",
            "Distillate (mol %)",
            "Bottoms (mol %)",
            "To distillate (%)",
        ],
        list(zip(column.names, column.volatility, *shares, strict=True)),
    )


def step(response: StepResponse) -> Rows:
    final = response.final
    rows = [
        (
            f"{name} in the {product}",
            100 * curves[0, index],
            100 * final.liquid[stage, index],
            60 * response.time_constant_h(stage, index),
        )
        for product, stage, curves in (
            ("distillate", 0, response.distillate),
            ("bottoms", -1, response.bottoms),
        )
        for index, name in enumerate(final.column.names)
    ]
    return Rows(["Quality", "Before (mol %)", "Settles at (mol %)", "63 % of the change after (min)"], rows)


def measures(seen: Observability) -> Rows:
    def digits(value: float, resolved: bool) -> str:
        return f"{value:.2f}" if resolved else f"over {value:g}: beyond the arithmetic"

    return Rows(
        ["Measure", "Value"],
        [
            ("States", str(seen.states)),
            ("Rank of the observability matrix, time in hours", str(seen.rank)),
            ("Its tolerance, as a share of the largest singular value", f"{seen.tolerance:.1e}"),
            ("Rank by orthogonal staircase", str(seen.staircase_rank)),
            (
                "log10 condition of the matrix, time scaled",
                digits(seen.log10_condition, seen.condition_resolved),
            ),
            ("log10 condition of the Gramian", digits(seen.log10_gramian_condition, seen.gramian_resolved)),
        ],
    )


def best_set(ranking: Ranking) -> Rows:
    left = ranking.best_set_mol_pct
    return Rows(
        ["Best thermometers", "Error left (± mol %)"],
        [
            ("none", f"{ranking.spread_mol_pct:.3g}"),
            *(
                ("on " + ", ".join(map(str, ranking.best_set[: n + 1])), f"{left[n]:.3g}")
                for n in range(len(left))
            ),
        ],
    )


def ranking_alone(ranking: Ranking) -> Rows:
    return Rows(
        ["Stage", "Explains (%)", "Error left (± mol %)"],
        [
            (
                stage,
                round(ranking.explained_pct[stage - 1], 1),
                float(f"{ranking.alone_mol_pct[stage - 1]:.3g}"),
            )
            for stage in ranking.order
        ],
    )


def feed_stages(sweep: FeedSweep) -> Rows:
    seen = sweep.measures
    columns = (
        sweep.feed_stage,
        seen.rank,
        seen.staircase_rank,
        seen.log10_condition.round(2),
        seen.log10_gramian_condition.round(2),
    )
    return Rows(
        ["Feed stage", "Rank", "Staircase rank", "log10 condition", "log10 Gramian condition"],
        list(zip(*(values.tolist() for values in columns), strict=True)),
    )
