"""Find the control loops in a log, and say which need work and why."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ui.cli.logs import add_log_options, log_from
from ui.cli.output import Output, finite_float, table
from workbench.errors import InputError
from workbench.wording import counted, in_quotes, listed, rounded

if TYPE_CHECKING:
    from plant_io.logs import Log
    from workbench.loop_health import LoopHealth, LoopTags, Survey

_PARTS = {"pv": "measurement", "sp": "set point", "op": "controller output", "mode": "mode"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG")
    add("--loop", nargs="+", action="extend", metavar="NAME", help="only these loops (default: all found)")
    for part, meaning in _PARTS.items():
        add(f"--{part}", metavar="TAG", help=f"the {meaning} of one loop, by name or column position")
    add("--dead-time", type=finite_float, metavar="SECONDS", help="for the Harris index (default: assumed)")
    add("--sample-time", type=finite_float, metavar="SECONDS", help="for a log that has no times")
    add("--from", dest="first", type=finite_float, metavar="T", help="seconds (or samples) into the log")
    add("--to", dest="last", type=finite_float, metavar="T")
    add("--split", type=finite_float, metavar="T", help="compare the stretches before and after this")
    add("-o", "--output", type=Path, metavar="FILE", help="also write the survey to .xlsx or .csv")
    add_log_options(parser)


def run(args: argparse.Namespace) -> Output:
    if args.output and args.output.resolve() == args.log.resolve():
        raise InputError(f"{args.output}: that is the log itself. Choose another name")
    log = log_from(args, args.log)
    # Loaded once the log has been read, so that their memory does not add to its peak.
    from workbench.loop_health import compare_surveys, comparison_verdict
    from workbench.signals import TimeBase

    by_sample = log.time_base is TimeBase.SAMPLE
    if args.sample_time is not None and not (by_sample and args.sample_time > 0):
        raise InputError(f"{log.source}: --sample-time must be above 0, and is for a log that has no times")
    loops = _loops(args, log)
    survey = _survey(args, log, loops, args.first if args.split is None else args.split, args.last)
    changes = (
        ()
        if args.split is None
        else compare_surveys(_survey(args, log, loops, args.first, args.split), survey)
    )
    if args.output:
        from plant_io.export import write_sheets
        from projects.loop_health import survey_sheets

        write_sheets(args.output, survey_sheets(survey, changes))
    unit = "samples" if by_sample and not args.sample_time else "s"
    lines = _text(survey, unit)
    if changes:
        lines += ["", comparison_verdict(changes)]
        lines += [f"{c.after.name}: {c.outcome}. {c.summary}" for c in changes if c.outcome != "same"]
    data = {
        "loops": [_data(loop) for loop in survey.loops],
        "shared_cycles": [asdict(cycle) for cycle in survey.cycles],
        "changes": [{"name": c.after.name, "outcome": c.outcome, "before": _data(c.before)} for c in changes],
        "time_unit": unit,
        "warnings": log.warnings,
    }
    return Output("\n".join([*lines, *log.warnings]), data)


def _loops(args: argparse.Namespace, log: "Log") -> list["LoopTags"]:
    from workbench.loop_health import LoopTags, find_loops

    names = [tag.name for tag in log.tags]
    loops = list(find_loops(names))
    if unknown := [name for name in args.loop or () if name not in [loop.name for loop in loops]]:
        found = listed([loop.name for loop in loops], 12) or "none"
        raise InputError(f"{log.source}: no loop named {in_quotes(unknown[0])}; those found are: {found}")
    loops = [loop for loop in loops if not args.loop or loop.name in args.loop]
    given: dict[str, Any] = {part: log.tag(tag).name for part in _PARTS if (tag := getattr(args, part))}
    if "pv" in given:
        loops = [next((loop for loop in loops if loop.pv == given["pv"]), LoopTags(given["pv"], given["pv"]))]
    if not loops:
        shown = listed(names, 8)
        raise InputError(f"{log.source}: no loop was found among the tags {shown}. Give --pv, --sp and --op")
    if given and len(loops) > 1:
        raise InputError(
            f"{log.source}: it holds {counted(len(loops), 'loop')}, so say which is meant with --pv"
        )
    loops = [replace(loop, dead_time_s=args.dead_time, **given) for loop in loops]
    if len(set(loops[0].tags)) < len(loops[0].tags):
        raise InputError(f"{log.source}: one tag cannot play two parts in a loop")
    return loops


def _survey(
    args: argparse.Namespace, log: "Log", loops: list["LoopTags"], first: float | None, last: float | None
) -> "Survey":
    from workbench.loop_health import LoopReadings, LoopTags, survey_loops
    from workbench.signals import Series, TimeBase

    tags = {info.name: (info, series) for info, series in log.items()}
    zero = min((float(series.time[0]) for _, series in tags.values() if len(series)), default=0.0)
    base = TimeBase.ELAPSED if args.sample_time else log.time_base

    def series(name: str) -> Series:
        found = tags[name][1]
        return Series((found.time - zero) * (args.sample_time or 1.0), found.value, found.quality)

    def read(loop: LoopTags) -> LoopReadings:
        sp, op, mode = (series(name) if name else None for name in (loop.sp, loop.op, loop.mode))
        states = tags[loop.mode][0].states if loop.mode else ()
        return LoopReadings(loop, series(loop.pv).between(first, last), sp, op, mode, states, base)

    if not any(len(series(loop.pv).between(first, last)) for loop in loops):
        raise InputError(f"{log.source}: there are no readings in the stretch asked for")
    return survey_loops(loops, read)


def _data(loop: "LoopHealth") -> dict[str, Any]:
    figures = {key: value for key, value in asdict(loop).items() if key not in ("sketch", "time_base")}
    del figures["tags"]["name"], figures["tags"]["dead_time_s"]
    return {
        "name": loop.name,
        "action": loop.diagnosis.action.lower(),
        **figures,
        "compressed": loop.compressed,
    }


def _text(survey: "Survey", unit: str) -> list[str]:

    def short(value: float | None, figures: int = 3) -> str | None:
        return None if value is None else rounded(value, figures)

    headers = ("Loop", "Diagnosis", "Next action", "Stiction", "Size %", f"Period {unit}", "Harris", "Spread")
    rows = [
        (
            loop.name,
            loop.diagnosis.label,
            loop.diagnosis.action,
            loop.stiction,
            short(loop.stiction_size, 2),
            short(loop.period_s),
            None if loop.harris is None else f"{loop.harris:.2f}",
            short(loop.error_spread),
        )
        for loop in survey.loops
    ]
    lines = [survey.verdict, "", table(headers, rows), ""]
    for loop in survey.loops:
        if loop.diagnosis.needs_work or loop.caveats or len(survey.loops) == 1:
            lines.append(" ".join(dict.fromkeys([f"{loop.name}:", loop.advice, *loop.caveats])))
    lines += [
        f"One cycle of {rounded(c.period_s)} {unit} is in {', '.join(c.loops)}. {c.reason}"
        for c in survey.cycles
    ]
    if any(loop.harris is not None and loop.dead_time_assumed for loop in survey.loops):
        lines.append("The Harris index assumes a usual dead time: give the true one with --dead-time.")
    return lines
