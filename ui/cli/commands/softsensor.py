"""Build a soft sensor from a log and lab results, and score it on results it has not seen.

Inputs, delays and method are chosen on the first half of the lab results. The second half is predicted
walk-forward, beside holding the last known lab result.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ui.cli.logs import add_log_options, log_from, log_options
from ui.cli.output import Output, finite_float, table
from workbench.errors import InputError

if TYPE_CHECKING:
    from plant_io.logs import Log
    from workbench.arrays import FloatArray
    from workbench.lab import LabResults
    from workbench.softsensor import Recipe, SensorResult

_METHODS = ("auto", "least-squares", "ridge", "pls", "huber", "bisquare", "rls", "window", "local")
_ALIASES = {"ols": "least-squares", "ls": "least-squares", "moving-window": "window", "jit": "local"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="the process data")
    add("--target", required=True, metavar="TAG", help="the quality: a column of the lab file, or of the log")
    add("--lab", type=Path, metavar="FILE", help="a lab sheet with sample times, and arrival times if known")
    add(
        "--inputs", nargs="+", default=(), metavar="TAG", help="tags or formulas to choose from (default all)"
    )
    add(
        "--lab-delay",
        type=finite_float,
        default=0,
        metavar="SAMPLES",
        help="rows of the log until a result arrives",
    )
    add(
        "--lab-stamps",
        choices=("sample", "arrival"),
        default="sample",
        help="what a result's time is. With arrival, it was sampled --lab-delay rows before",
    )
    add(
        "--lab-shift",
        type=finite_float,
        default=0,
        metavar="HOURS",
        help="added to the lab's times (rows, for a log without times)",
    )
    add(
        "--grade",
        nargs="+",
        default=(),
        metavar="TAG",
        help="tags whose numbers are codes of grades or modes",
    )
    add("--method", type=lambda text: _ALIASES.get(text, text), choices=_METHODS, default="auto")
    add("--estimates", type=Path, metavar="FILE", help="save lab results and estimates as CSV or xlsx")
    add(
        "--structured-text", type=Path, metavar="FILE", help="save the model as an IEC 61131-3 function block"
    )
    add = parser.add_argument_group("the model (each is chosen on the first half unless given)").add_argument
    add("--select", choices=("auto", "all", "stepwise", "lasso", "correlation"), default="auto")
    add("--max-delay", type=finite_float, metavar="SAMPLES", help="the longest delay of an input")
    add("--past-results", type=int, metavar="N", help="latest known lab results to use as inputs")
    add("--ridge", type=finite_float, metavar="N", help="the penalty on scaled coefficients")
    add("--components", type=int, metavar="N", help="for pls")
    add("--forgetting", type=finite_float, metavar="N", help="for rls, 0.5 to 1")
    add("--width", type=int, metavar="N", help="lab results in the moving window")
    add("--criterion", choices=("error", "variability", "adequacy", "combined"), default="error")
    add("--bias-gain", type=finite_float, metavar="N", help="0 (no bias update) to 1")
    add("--no-intercept", action="store_true")
    add("--scale", choices=("auto", "linear", "log", "logit"), default="auto", help="of the quality")
    add(
        "--curves",
        action=argparse.BooleanOptionalAction,
        help="look for squares, products and gains by grade",
    )
    add("--neighbours", type=int, metavar="N", help="for local")
    add("--exportable", action="store_true", help="no locally weighted model; implied by --structured-text")
    add("--frozen-after", type=finite_float, metavar="SAMPLES", help="a still input is bad after; 0 is never")
    add_log_options(parser)


def run(args: argparse.Namespace) -> Output:
    import numpy as np

    from projects.lab import storage_note
    from workbench.softsensor import TagsOnDemand, build_sensor

    if args.lab_delay < 0:
        raise InputError(f"--lab-delay must be 0 or more, not {args.lab_delay:g}")
    if args.lab_stamps == "arrival" and not args.lab_delay:
        raise InputError(
            "--lab-stamps arrival needs --lab-delay: how many rows earlier each sample was drawn"
        )
    log = log_from(args, args.log)
    sheet = _lab_sheet(args, log) if args.lab else log
    target = sheet.tag(args.target).name
    if sheet.tag(target).states:
        raise InputError(f"{sheet.source}: {target} holds text, and a soft sensor estimates a number")
    names = [info.name for info in log.tags if info.name.casefold() != target.casefold()]
    tags, rows = TagsOnDemand(names, log.series), _rows(log)
    period = float(np.median(np.diff(rows))) if len(rows) > 1 else 1.0
    lab = _lab_results(args, sheet, target, period, rows if sheet is log and len(rows) > 1 else None)
    recipe = _recipe(args, log, target, period)
    try:
        result = build_sensor(tags, lab, recipe, infos=log.tags, time_zone=args.log_time_zone or "UTC")
    except InputError as error:
        files = log.source if sheet is log else f"{log.source} with {sheet.source}"
        raise InputError(f"{files}: {error}") from error
    warnings = [f"{one.source}: {line}" for one in dict.fromkeys((log, sheet)) for line in one.warnings]
    if sheet.arrival(target) is None and (note := storage_note(target, sheet.series(target))):
        warnings.append(note + " See --lab-stamps." * ("arrivals" in note))
    if result.lab_shift_s:
        shift = args.lab_shift + result.lab_shift_s / _shift_unit(log)
        warnings.append(f"To shift the lab's times, give --lab-shift {shift:.4g}.")
    if not (lab.arrival_time > lab.sample_time).any():
        warnings.append("Each lab result is taken as known at once. If results come late, give --lab-delay.")
    _save(args, result, target, log)
    data = _data(result, target, warnings)
    return Output(_text(result, data, "samples" if log.time_base == "sample" else "s"), data)


def _lab_sheet(args: argparse.Namespace, log: Log) -> Log:
    """The lab's file has a dialect of its own, but shares the log's clock."""
    from plant_io.logs import LogOptions, read_log

    given = log_options(args)
    shared = ("time_zone", "date_order", "arrival_column", "beyond_limit")
    sheet = read_log(args.lab, LogOptions(**{name: getattr(given, name) for name in shared}))
    if (sheet.time_base == "utc") != (log.time_base == "utc"):
        dated, other = (sheet, log) if sheet.time_base == "utc" else (log, sheet)
        raise InputError(f"{dated.source} has dates and {other.source} has none, so they cannot be paired")
    if sheet.time_base == "sample" and len(_rows(log)) != len(_rows(sheet)):
        raise InputError(
            f"{sheet.source} has no sample times, and its rows do not match those of {log.source}"
        )
    return sheet


def _rows(log: Log) -> FloatArray:
    """The times of the tag that has the most."""
    return log.series(max((info.name for info in log.tags), key=lambda name: log.count(name)[0])).time


def _shift_unit(log: Log) -> float:
    return 1.0 if log.time_base == "sample" else 3600.0


def _lab_results(
    args: argparse.Namespace, sheet: Log, target: str, period: float, rows: FloatArray | None
) -> LabResults:
    import numpy as np

    from projects.lab import LabResults, results_in

    lab, delay = results_in(sheet, target).shifted(args.lab_shift * _shift_unit(sheet)), args.lab_delay
    if args.lab_stamps == "arrival":
        return lab.sampled_before(delay * period)
    if rows is None:
        return lab.delayed(delay * period)
    later = np.searchsorted(rows, lab.sample_time) + delay
    due = np.interp(later, np.arange(len(rows)), rows) + np.maximum(later - len(rows) + 1, 0) * period
    return LabResults.of(lab.sample_time, lab.value, np.maximum(lab.arrival_time, due))


def _input_name(text: str, log: Log, target: str) -> str:
    from workbench.signals import parse_formula

    try:
        text = log.tag(text).name
        names: tuple[str, ...] = (text,)
    except InputError as no_tag:
        try:
            names = parse_formula(text).tags
        except InputError as error:
            raise InputError(f"{no_tag}. As a formula: {error}" if "(" in text else str(no_tag)) from error
        if "(" not in text and not {info.name for info in log.tags}.issuperset(names):
            raise
    if target in names:
        raise InputError(f"{target} is the target, so it cannot be an input. See --past-results")
    return text


def _recipe(args: argparse.Namespace, log: Log, target: str, period: float) -> Recipe:
    from workbench.softsensor import Criterion, Input, InputChoice, Method, Recipe, Scale

    plain = (
        "past_results",
        "ridge",
        "components",
        "forgetting",
        "width",
        "bias_gain",
        "curves",
        "neighbours",
    )
    return Recipe(
        inputs=tuple(Input(_input_name(text, log, target)) for text in args.inputs),
        choice=InputChoice(args.select),
        method=Method(args.method),
        max_delay_s=None if args.max_delay is None else args.max_delay * period,
        intercept=not args.no_intercept,
        criterion=Criterion(args.criterion),
        scale=Scale(args.scale),
        exportable=args.exportable or bool(args.structured_text),
        grade_tags=tuple(log.tag(name).name for name in args.grade),
        frozen_after_s=None if args.frozen_after is None else args.frozen_after * period,
        **{name: getattr(args, name) for name in plain},
    )


def _save(args: argparse.Namespace, result: SensorResult, target: str, log: Log) -> None:
    from plant_io.export import write_table
    from ui.presentation.times import format_time
    from workbench.softsensor import structured_text

    if args.structured_text:
        text = structured_text(result.sensor, result.coefficients[-1], target)
        args.structured_text.write_text(text, encoding="utf-8")
    if args.estimates:
        dated = log.time_base == "utc"
        times = [format_time(time, "UTC") if dated else time for time in result.lab.sample_time.tolist()]
        parts = ["training" if row < result.first_scored else "scored" for row in range(len(times))]
        columns = (result.lab.value, result.estimates, result.band, result.held)
        headers = [
            "Sample time (UTC)" if dated else "Sample time",
            target,
            "Estimate",
            "Band",
            "Held",
            "Part",
        ]
        write_table(
            args.estimates, headers, list(zip(times, *(c.tolist() for c in columns), parts, strict=True))
        )


def _data(result: SensorResult, target: str, warnings: list[str]) -> dict[str, Any]:
    from dataclasses import asdict

    fit = result.fit
    return {
        "target": target,
        "rmse": result.rmse,
        "r2": result.r2,
        "baseline_rmse": result.baseline_rmse,
        "inputs": result.inputs,
        "mae": result.mae,
        "beats_baseline": result.outcome == "better",
        "verdict": result.verdict,
        "method": result.sensor.estimator.method.value,
        "settings": asdict(result.sensor.estimator),
        "results": len(result.lab),
        "scored": len(result.lab) - result.first_scored,
        "band_coverage": result.band_coverage,
        "terms": [row._asdict() for row in result.term_rows()],
        "training_fit": {"r2": fit.r2, "f": fit.f_statistic, "p": fit.f_p_value},
        "baseline_training_rmse": result.baseline_training_rmse,
        "candidates": [
            {"title": c.title, "inputs": c.inputs, "training_rmse": c.training_rmse, "rmse": c.rmse}
            | {"chosen": index == result.chosen}
            for index, c in enumerate(result.candidates)
        ],
        "scale": result.sensor.layout.quality_scale.kind.value,
        "exportable": not result.sensor.export_problem,
        "suspects": [
            {"sample_time": float(result.lab.sample_time[row]), "value": float(result.lab.value[row])}
            for row in result.suspects
        ],
        "rmse_without_suspects": result.rmse_without_suspects,
        "baseline_rmse_without_suspects": result.baseline_rmse_without_suspects,
        "suggested_lab_shift_s": result.lab_shift_s,
        "warnings": [*result.notes, *warnings],
    }


def _text(result: SensorResult, data: dict[str, Any], unit: str) -> str:
    candidates = [(*row, "chosen" * (n == result.chosen)) for n, row in enumerate(result.candidate_rows())]
    headers = ["input", f"delay ({unit})", f"mean over ({unit})", "coefficient", "std error", "latest"]
    parts = [
        f"{data['target']}: {result.verdict}\n{result.summary}",
        "\n".join(result.alerts),
        table(headers, result.term_rows()),
        result.adequacy,
        table(["candidate", "inputs", "RMSE, first half", "RMSE, second half", ""], candidates),
        "\n".join(line for line in data["warnings"] if line not in result.alerts),
    ]
    return "\n\n".join(filter(None, parts))
