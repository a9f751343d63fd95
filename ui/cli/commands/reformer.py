"""Predict, identify, advise or optimise a catalytic reformer on a table of regimes."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ui.cli.logs import add_log_options, log_options
from ui.cli.output import Output, add_json_option, finite_float, table
from ui.cli.reformer_advice import advise_output
from workbench.errors import InputError
from workbench.wording import counted

if TYPE_CHECKING:
    from workbench.reformer import Identification, OperatingPoint, Optimum, Prediction, Reformer, Regime

    _Regimes = tuple[Regime, ...]

_PRODUCT_HEADERS = ("aromatics wt %", "yield wt %", "octane")
_ERRORS = {
    "fit": "fit",
    "forecast": "forecast",
    "baseline": "baseline",
    "mean": "running_mean",
    "uncorrected": "uncorrected",
}


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    parsers = {}
    for name, meaning in (
        ("predict", "run the model as configured on each regime"),
        ("identify", "fit the multipliers to each regime; report fit, forecast and baseline errors"),
        ("advise", "the next small move after the last regime, with its gain as an interval"),
        ("optimize", "the model's unrestricted optimum for each regime; not a move to make"),
    ):
        parsers[name] = actions.add_parser(name, help=meaning, description=meaning)
        _add_common_options(parsers[name])
    for name in ("identify", "advise", "optimize"):
        parsers[name].add_argument(
            "--method", choices=("gauss-newton", "step-halving"), default="gauss-newton"
        )
    add = parsers["optimize"].add_argument
    add("--solver", choices=("slsqp", "nelder-mead"), default="slsqp")
    add("--uncorrected", action="store_true", help="do not identify: every multiplier is 1")
    add(
        "--max-feed", type=finite_float, metavar="N", help="m³/h; a larger feed is cut (default: as measured)"
    )
    add = parsers["advise"].add_argument
    add("--max-move", type=finite_float, default=5.0, metavar="DEGC", help="of each inlet (default 5)")
    add("--move-gas", action="store_true", help="let the recycle gas move, where the data show a gain")
    for name in ("advise", "optimize"):
        _add_task_options(parsers[name])


def _add_task_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--task", choices=("yield", "octane", "max-octane", "life"), default="yield")
    for flag, meaning in (
        ("--min-octane", "default: the present octane, for the yield and life tasks"),
        ("--min-yield", "wt %%; default: the present yield, for the octane and life tasks"),
        ("--max-severity", "the highest Kg of the block (default: off)"),
        ("--min-activity", "the lowest Kd after --activity-days (default: off)"),
        ("--activity-days", "default 30"),
        ("--max-gas", "the compressor's capacity in Nm³/h (default: off)"),
    ):
        add(flag, type=finite_float, metavar="N", help=meaning)
    pair: dict[str, Any] = {"type": finite_float, "nargs": 2, "metavar": ("LOW", "HIGH")}
    add(
        "--inlet-range",
        help="°C, for every reactor (default: to advise, as run; else 470 530, widened to the table)",
        **pair,
    )
    add("--gas-ratio", help="molar gas-to-feed ratio (default: likewise, 8 15)", **pair)
    add("--max-duty", type=finite_float, nargs="+", metavar="MW", help="for each furnace, or one for all")


def _add_common_options(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="CSV, text or workbook with a row per regime")
    add("--project", type=Path, metavar="FILE.pwb", help="take the reformer's configuration from a project")
    add("--kinetics", choices=("calibrated", "published"), help="default: calibrated, or the project's own")
    add("--catalyst-kg", type=finite_float, nargs="+", metavar="KG", help="for each reactor, or one total")
    pairs: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
    add(
        "--column", metavar="FIELD=COLUMN", help="where a heading is not recognised: feed_m3_h=FI101", **pairs
    )
    add("--unit", metavar="FIELD=UNIT", help="where a heading gives no unit: pressure_atm=barg", **pairs)
    add_log_options(parser)


def _pair(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"{text!r} needs the form FIELD=VALUE")
    return key.strip(), value.strip()


def run(args: argparse.Namespace) -> Output:
    from projects.reformer import read_regimes
    from workbench.reformer import widened_defaults

    found = read_regimes(args.table, log_options(args), dict(args.column), dict(args.unit))
    warnings = [*found.notes, *(warning for regime in found.regimes for warning in regime.warnings)]
    reformer = _reformer(args, found.reactors)
    if args.action in ("advise", "optimize"):
        reformer, widened = widened_defaults(reformer, found.regimes)
        warnings += [widened] * bool(widened and args.action == "optimize" and not args.gas_ratio)
        reformer = _with_limits(args, reformer)
    if not (args.project or args.catalyst_kg):
        masses = ", ".join(f"{reactor.catalyst_kg:.0f}" for reactor in reformer.reactors)
        warnings.append(f"The catalyst is assumed to be {masses} kg; give your own with --catalyst-kg.")
    action = {"predict": _predict, "identify": _identify, "advise": advise_output, "optimize": _optimize}[
        args.action
    ]
    try:
        output = action(args, reformer, found.regimes)
    except InputError as error:
        raise InputError(f"{found.source}: {error}") from None
    printable = ("".join(c if c.isprintable() else " " for c in warning) for warning in warnings)
    text = "\n".join([output.text, *(f"Note: {warning}" for warning in printable)])
    return Output(text, {**output.data, "warnings": warnings})


def _reformer(args: argparse.Namespace, count: int) -> Reformer:
    from projects.reformer import REFORMER
    from projects.store import Project

    reformer = REFORMER.default
    if args.project:
        with Project.open(args.project, read_only=True) as project:
            reformer = project.get(REFORMER)
    reformer = reformer.with_kinetics(args.kinetics or reformer.kinetics).with_reactor_count(count)
    masses = args.catalyst_kg or [reactor.catalyst_kg for reactor in reformer.reactors]
    if len(masses) == 1:
        masses = [masses[0] * reactor.catalyst_kg / reformer.catalyst_kg for reactor in reformer.reactors]
    if len(masses) != count:
        raise InputError(
            f"--catalyst-kg has {counted(len(masses), 'value')}, "
            f"but {args.table.name} has {counted(count, 'reactor')}"
        )
    reactors = (replace(r, catalyst_kg=mass) for r, mass in zip(reformer.reactors, masses, strict=True))
    return replace(reformer, reactors=tuple(reactors))


def _with_limits(args: argparse.Namespace, reformer: Reformer) -> Reformer:
    given = {
        "severity_max": args.max_severity,
        "activity_min": args.min_activity,
        "activity_horizon_days": args.activity_days,
        "feed_max_m3_h": getattr(args, "max_feed", None),
        "recycle_gas_max_nm3_h": args.max_gas,
        **dict(zip(("gas_ratio_min", "gas_ratio_max"), args.gas_ratio or (), strict=False)),
    }
    limits = replace(reformer.limits, **{name: value for name, value in given.items() if value is not None})
    each: dict[str, Any] = dict(zip(("t_in_min_degC", "t_in_max_degC"), args.inlet_range or (), strict=False))
    if getattr(args, "uncorrected", False):
        each.update(multipliers=(1.0,) * 5, multipliers_min=(1.0,) * 5, multipliers_max=(1.0,) * 5)
        reformer = replace(reformer, properties=replace(reformer.properties, octane_bias=0.0))
    duties = args.max_duty or [reactor.duty_max_mw for reactor in reformer.reactors]
    if len(duties) not in (1, count := len(reformer.reactors)):
        raise InputError(
            f"--max-duty has {counted(len(duties), 'value')}, "
            f"but {args.table.name} has {counted(count, 'reactor')}"
        )
    beds = (replace(r, duty_max_mw=duty, **each) for r, duty in zip(reformer.reactors, cycle(duties)))
    return replace(reformer, limits=limits, reactors=tuple(beds))


def _regime_data(regime: Regime, prediction: Prediction) -> dict[str, Any]:
    numbered = regime.name.isdecimal() and len(regime.name) < 16 and str(int(regime.name)) == regime.name
    name = int(regime.name) if numbered else regime.name
    return {"regime": name, "temperature_drop": prediction.temperature_drop, **asdict(prediction)}


def _product(prediction: Prediction) -> list[str]:
    return [f"{x:.2f}" for x in (prediction.aromatics_wt_pct, prediction.yield_wt_pct, prediction.octane)]


def _joined(values: tuple[float, ...], digits: int) -> str:
    return " ".join(f"{value:{digits + 4}.{digits}f}" for value in values)


def _predict(args: argparse.Namespace, reformer: Reformer, regimes: _Regimes) -> Output:
    from workbench.reformer import predict, severity

    rows, data = [], []
    for regime in regimes:
        prediction, kg = predict(reformer, regime), severity(reformer, regime).block
        rows.append(
            [regime.name, _joined(prediction.temperature_drop, 2), *_product(prediction), f"{kg:.3f}"]
        )
        data.append({**_regime_data(regime, prediction), "severity": kg})
    text = table(("regime", "temperature drops K", *_PRODUCT_HEADERS, "severity"), rows)
    return Output(f"{text}\n\nModel predictions, not identified against the measurements.", {"regimes": data})


def _fit_data(regime: Regime, fit: Identification) -> dict[str, Any]:
    return {
        **_regime_data(regime, fit.prediction),
        **asdict(fit.correction),
        "uncertainty": fit.uncertainty,
        "determined": [
            [(bed, i) not in fit.undetermined for i in range(5)] for bed in range(len(fit.uncertainty))
        ],
        "status": [fit.reactor_status(bed) for bed in range(len(fit.uncertainty))],
        "converged": fit.converged,
        "evaluations": fit.evaluations,
    }


def _identify(args: argparse.Namespace, reformer: Reformer, regimes: _Regimes) -> Output:
    from workbench.reformer import identify_regimes

    study = identify_regimes(reformer, regimes, args.method)
    fits = list(zip(regimes, study.fits, strict=True))
    data: dict[str, Any] = {
        "method": args.method,
        "kinetics": reformer.kinetics,
        "regimes": [_fit_data(regime, fit) for regime, fit in fits],
    }
    for kind, name in _ERRORS.items():
        errors = {c.label.replace(" ", "_"): c.mae(getattr(c, name)) for c in study.comparisons}
        data[f"{kind}_mae"] = {"aromatics": None, "yield": None, **errors}
    rows = [
        [
            regime.name,
            *_product(fit.prediction),
            f"{fit.correction.octane_bias:+z.2f}",
            "poor" if fit.poor else "good" if fit.residuals else "no data",
        ]
        + [" ".join(f"{m:.2f}" for m in multipliers) for multipliers in fit.correction.multipliers]
        for regime, fit in fits
    ]
    multipliers = (f"reactor {i + 1} m1..m5" for i in range(len(reformer.reactors)))
    scores = [
        [
            f"{c.label}, {c.unit}",
            *(None if (e := c.mae(getattr(c, kind))) is None else f"{e:.3f}" for kind in _ERRORS.values()),
        ]
        for c in study.comparisons
    ]
    parts = (
        table(("regime", *_PRODUCT_HEADERS, "octane bias", "fit", *multipliers), rows),
        table(("mean absolute error", *_ERRORS), scores),
        "Fit: each regime scored on itself. Forecast: from the regimes before it. "
        "Baseline: the previous measurement. Mean: that of all earlier ones.",
        f"{study.caution}\nLast regime: {study.fits[-1].explanation} {study.decay_text}".strip(),
    )
    return Output("\n\n".join(parts), data)


def _point_data(regime: Regime, point: OperatingPoint) -> dict[str, Any]:
    settings = {name: value for name, value in vars(point).items() if name != "prediction"}
    return {**_regime_data(regime, point.prediction), **settings}


def _optimum_data(regime: Regime, optimum: Optimum, activity: float) -> dict[str, Any]:
    return {
        **_point_data(regime, optimum.recommended),
        "feasible": optimum.feasible,
        "limited_by": optimum.limited_by,
        "conflicts": [asdict(conflict) for conflict in optimum.conflicts],
        "outside_fitted_range": optimum.outside_fitted_range,
        "verdict": optimum.verdict,
        "warnings": optimum.warnings,
        "min_octane": optimum.task.min_octane,
        "min_yield": optimum.task.min_yield,
        "activity": activity,
        "present": _point_data(regime, optimum.present),
    }


def _optimize(args: argparse.Namespace, reformer: Reformer, regimes: _Regimes) -> Output:
    from projects.reformer import UNRESTRICTED
    from workbench.reformer import Task, advise, identify_regimes

    task = Task(args.task, args.min_octane, args.min_yield, args.solver)
    study, basis = (
        None,
        ["These are model predictions, not measured gains.", f"{UNRESTRICTED} `reformer advise` gives that."],
    )
    if args.uncorrected or all(regime.measured.empty for regime in regimes):
        basis.append("The model is not identified" + ("." if args.uncorrected else ": nothing is measured."))
    else:
        study = identify_regimes(reformer, regimes, args.method)
        basis += [study.verdict, study.caution]
    if task.goal == "life" or reformer.limits.activity_min:
        basis.append(reformer.decay.basis)
    advice = advise(reformer, regimes, task, study)
    rows, data, remarks = [], [], []
    for regime, optimum, activity in zip(regimes, advice.optima, advice.activities, strict=True):
        best = optimum.recommended
        settings = _joined(best.t_in_degC, 1), f"{best.recycle_gas_nm3_h:.0f}"
        status = "yes" if optimum.feasible else "NO"
        rows.append([regime.name, status, *settings, *_product(best.prediction)])
        remarks.append([regime.name, " ".join((optimum.verdict, *optimum.cautions))])
        data.append(_optimum_data(regime, optimum, activity))
    basis = [line for line in basis if line]
    parts = (
        table(("regime", "feasible", "inlets °C", "recycle gas Nm³/h", *_PRODUCT_HEADERS), rows),
        table(("regime", "verdict"), remarks),
        "\n".join([advice.summary, *basis]),
    )
    summary = {"task": task.goal, "identified": advice.identified, "summary": advice.summary, "basis": basis}
    return Output("\n\n".join(parts), {**summary, "regimes": data})
