"""Solve a distillation column, and judge what its thermometers can tell."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ui.cli.output import Output, finite_float
from workbench.errors import InputError
from workbench.wording import counted

if TYPE_CHECKING:
    from workbench.column import Column, Component, StudySettings

# Option, the field that it sets, and help.
_COLUMN = (
    ("--feed", "feed_kmol_h", "feed flow in kmol/h (default 400)"),
    ("--distillate", "distillate_kmol_h", "distillate flow in kmol/h (default half the feed)"),
    ("--reflux-ratio", "reflux_ratio", "reflux over distillate (default 1.3)"),
    ("--pressure", "top_pressure_kpa", "top pressure in kPa absolute (default 600)"),
    ("--pressure-drop", "pressure_drop_kpa", "over the whole column, in kPa (default 20)"),
    ("--holdup", "tray_holdup_kmol", "of each tray, in kmol (default 1)"),
    ("--condenser-holdup", "condenser_holdup_kmol", "in kmol (default 1)"),
    ("--reboiler-holdup", "reboiler_holdup_kmol", "in kmol (default 1)"),
)
_QUESTION = (
    ("--accuracy", "accuracy_mol_pct", "how closely the product must be known, in mol %% (default 0.1)"),
    ("--thermometer-error", "thermometer_error_k", "in K (default 0.2)"),
    ("--pressure-error", "pressure_error_kpa", "uncompensated pressure change in kPa (default 3)"),
    ("--composition-wander", "feed_composition_pct", "of each feed share, in %% of itself (default 3)"),
    ("--flow-wander", "flow_pct", "of feed, distillate and reflux, in %% (default 0.5)"),
    ("--persistence", "persistence_h", "the time constant of that wander, in h (default 2)"),
)
_INPUTS = ("reflux", "reflux-fixed-vapour", "distillate", "feed", "feed-composition")


def configure(parser: argparse.ArgumentParser) -> None:
    column = parser.add_argument_group("the column (with no options, a debutaniser)")
    column.add_argument("--stages", type=int, metavar="N", help="with condenser and reboiler (default 20)")
    column.add_argument("--feed-stage", type=int, metavar="N", help="from the top (default the middle)")
    question = parser.add_argument_group("the thermometers (sizes are standard deviations)")
    for group, options in ((column, _COLUMN), (question, _QUESTION)):
        for option, field, text in options:
            group.add_argument(option, dest=field, type=finite_float, metavar="X", help=text)
    numbers: dict[str, Any] = {"type": finite_float, "nargs": "+", "metavar": "X"}
    column.add_argument("--volatilities", **numbers, help="one per component, relative to Antoine's")
    column.add_argument("--composition", **numbers, help="of the feed, in mol %% or mole fractions")
    column.add_argument("--names", nargs="+", metavar="NAME", help="of the components")
    column.add_argument(
        "--antoine", type=finite_float, nargs=3, metavar=("A", "B", "C"), help="log10 P = A - B/(T + C)"
    )
    units = ("bar-C", "bar-K", "kPa-C", "mmHg-C", "Pa-K")
    column.add_argument("--antoine-units", choices=units, default=units[0], help="of P and T (default bar-C)")
    question.add_argument("--thermometers", default="", metavar="STAGES", help="as 2,5,8-10 (default all)")
    question.add_argument("--product", choices=("distillate", "bottoms"), default="distillate")
    question.add_argument("--component", default="", metavar="NAME", help="default the key impurity")
    parser.add_argument("--sweep", action="store_true", help="map the measures over flows and feed stage")
    parser.add_argument("--step", choices=_INPUTS, help="also give the response to a step in this input")
    parser.add_argument("--step-size", type=finite_float, default=5.0, metavar="PCT", help="default 5")
    parser.add_argument("--step-component", default="", metavar="NAME", help="default the light key")


def run(args: argparse.Namespace) -> Output:
    from ui.cli import column_output
    from workbench.column import Input, Step, steady_state, step_response, study_column, too_large

    column, settings = _column(args), _settings(args)
    profile = steady_state(column)
    parts = [column_output.of_profile(profile)]
    if reason := too_large(column):
        parts.append(Output(f"Not analysed: {reason}.", {"observability": None, "verdict": reason}))
    else:
        parts.append(column_output.of_study(study_column(column, settings, sweeps=args.sweep)))
    if args.step:
        response = step_response(profile, Step(Input(args.step), args.step_size, args.step_component))
        parts.append(column_output.of_step(response))
    data = {key: value for part in parts for key, value in part.data.items()}
    return Output("\n\n".join(part.text for part in parts), data)


def _given(args: argparse.Namespace, options: tuple[tuple[str, str, str], ...]) -> dict[str, Any]:
    return {field: getattr(args, field) for _, field, _ in options if getattr(args, field) is not None}


def _column(args: argparse.Namespace) -> Column:
    from workbench.column import Antoine, AntoineUnits, Column

    usual, given = Column(), _given(args, _COLUMN)
    stages = usual.stages if args.stages is None else args.stages
    given.setdefault("distillate_kmol_h", given.get("feed_kmol_h", usual.feed_kmol_h) / 2)
    if args.antoine:
        a, b, c = args.antoine
        given["antoine"] = Antoine(a, b, c, AntoineUnits(args.antoine_units))
    feed_stage = max(2, stages // 2) if args.feed_stage is None else args.feed_stage
    return replace(usual, stages=stages, feed_stage=feed_stage, components=_components(args, usual), **given)


def _components(args: argparse.Namespace, usual: Column) -> tuple[Component, ...]:
    from workbench.column import Component

    volatilities = args.volatilities or usual.volatility.tolist()
    count, own = len(volatilities), bool(args.volatilities)
    names = args.names or ([f"Component {n + 1}" for n in range(count)] if own else usual.names)
    shares = args.composition or (
        [100 / count] * count if own else [c.feed_mol_pct for c in usual.components]
    )
    for option, values in (("--names", names), ("--composition", shares)):
        if len(values) != count:
            wanted = counted(count, "volatility", "volatilities")
            raise InputError(f"{option} has {counted(len(values), 'value')} for {wanted}")
    return tuple(map(Component, names, volatilities, shares))


def _settings(args: argparse.Namespace) -> StudySettings:
    from workbench.column import Product, Question, StudySettings, parse_stages

    question = Question(Product(args.product), args.component, **_given(args, _QUESTION))
    return StudySettings(parse_stages(args.thermometers), question)
