"""Fit a dynamic model to a log."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ui.cli.logs import add_log_options, log_from
from ui.cli.output import Output, finite_float, table
from workbench.errors import InputError

if TYPE_CHECKING:
    from workbench.dynamics import Identification

_KINDS = ("auto", "fopdt", "sopdt", "integrating", "fir", "volterra", "laguerre", "varying", "inverse")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG")
    add(
        "--input", nargs="+", action="extend", required=True, metavar="TAG", help="by name or column position"
    )
    add("--output", required=True, metavar="TAG", help="the measurement that answers the inputs")
    add("--model", type=str.lower, choices=_KINDS, default="auto", help="default: chosen on validation data")
    add(
        "--feedback",
        choices=("auto", "yes", "no"),
        default="auto",
        help="whether a controller moved an input",
    )
    add("--setpoint", metavar="TAG", help="the loop's set point (default: NAME.SP or NAME.SV beside NAME.PV)")
    add(
        "--input-before",
        nargs="+",
        type=finite_float,
        default=(),
        metavar="VALUE",
        help="where each input stood before the log, for a step made as it began",
    )
    add("--sample-time", type=finite_float, metavar="SECONDS", help="for a log that has no times")
    add("--from", dest="first", type=finite_float, metavar="T", help="seconds (or samples) into the log")
    add("--to", dest="last", type=finite_float, metavar="T")
    add_log_options(parser)


def run(args: argparse.Namespace) -> Output:
    from workbench.dynamics import identify
    from workbench.loop_health import LoopReadings, LoopTags, check_loop, fault_in, find_loops
    from workbench.signals import Series, TimeBase

    log = log_from(args, args.log)
    output, names = log.tag(args.output).name, [log.tag(tag).name for tag in args.input]
    if len(set(names)) < len(names):
        raise InputError(f"{log.source}: an input is named twice")
    if len(args.input_before) > len(names):
        raise InputError(f"{log.source}: --input-before has more values than there are inputs")
    by_name = (loop.sp for loop in find_loops(info.name for info, _ in log.items()) if loop.pv == output)
    aim = log.tag(args.setpoint).name if args.setpoint else next(by_name, "")
    by_sample = log.time_base is TimeBase.SAMPLE
    if args.sample_time is not None and not (by_sample and args.sample_time > 0):
        raise InputError(f"{log.source}: --sample-time must be above 0, and is for a log that has no times")
    zero = min((float(series.time[0]) for _, series in log.items() if len(series)), default=0.0)

    def read(tag: str, first: float | None) -> Series:
        series = log.series(tag)
        return Series((series.time - zero) * (args.sample_time or 1.0), series.value, series.quality).between(
            first, args.last
        )

    setpoint = read(aim, None) if aim and aim not in names else None
    try:
        found = identify(
            {name: read(name, None) for name in names},
            read(output, args.first),
            args.model,
            name=output,
            closed_loop={"auto": None, "yes": True, "no": False}[args.feedback],
            setpoint=setpoint,
            before=dict(zip(names, args.input_before, strict=False)),
        )
    except InputError as error:
        raise InputError(f"{log.source}: {error}") from error
    if found.automatic:
        measured, moved = read(output, args.first), read(names[0], args.first)
        if fault := fault_in(check_loop(LoopReadings(LoopTags(output, output), measured, setpoint, moved))):
            found = replace(found, warnings=(fault, *found.warnings), objection=fault)
    unit = "samples" if by_sample and not args.sample_time else "s"
    notes = [*log.warnings, *found.notes]
    return Output("\n".join([*_text(found, unit), *notes]), {**_data(found, unit), "notes": notes})


def _data(found: "Identification", unit: str) -> dict[str, Any]:
    paths = [
        {**asdict(path.process), **{key: value for key, value in asdict(path).items() if key != "process"}}
        for path in found.paths
    ]
    return {
        "model": found.kind,
        "rmse": found.rmse,
        "validation_rmse": found.validation_rmse,
        "baseline_rmse": found.baseline_rmse,
        "linear_model": found.linear_kind,
        **paths[0],
        "time_unit": unit,
        "inputs": paths,
        "kernels": [f"{found.inputs[k.input]}: {k.describe(unit)}" for k in found.model.kernels],
        "candidates": [asdict(candidate) for candidate in found.candidates],
        "samples": found.samples,
        "closed_loop": found.closed_loop,
        "noise": found.noise,
        "alternatives": [asdict(process) for process in found.alternatives],
        "fit_for_tuning": not found.objection,
        "warnings": found.warnings,
    }


def _text(found: "Identification", unit: str) -> list[str]:
    from workbench.dynamics import MODEL_TITLES

    lines = [f"{found.output}: {found.title}. {found.evidence}"]
    lines += [f"Warning: {text}" for text in found.warnings]
    if found.kind != found.linear_kind:
        lines += [
            f"  {found.inputs[kernel.input]}: {kernel.describe(unit)}" for kernel in found.model.kernels
        ]
    lines += ["", f"{MODEL_TITLES[found.linear_kind]}, with 95 % intervals:"]
    lines += [f"  {path.input}: {path.describe(unit)}" for path in found.paths]
    lines.append(f"  Noise: {found.noise:.2g}")
    if found.objection:
        lines.append("Do not tune on this model.")
    rows = [(c.kind, c.fit_rmse, c.validation_rmse) for c in found.candidates]
    rows.append(("(a constant)", float("nan"), found.baseline_rmse))
    return [*lines, "", table(["Model", "Fit RMSE", "Validation RMSE"], rows), ""]
