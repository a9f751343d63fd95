"""Compare PID tunings for a process model."""

import argparse
import math
import re
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from ui.cli.output import Output, finite_float, table
from workbench.errors import InputError
from workbench.wording import counted

if TYPE_CHECKING:
    from workbench.pid import Assessment, Comparison, Loop

_ALGORITHMS = ("i-pd", "pi-d", "pid", "automatic", "automatic-2")
_CRITERIA = ("settling", "iae", "ise", "itae", "itse")
_LOOP_TYPES = ("flow", "pressure", "temperature", "quality", "level", "level-tight")
_NEGATIVE = re.compile(r"-\.?\d")


def configure(parser: argparse.ArgumentParser) -> None:
    # Left to itself, argparse takes a gain such as -5e-3 for an option.
    parser._negative_number_matcher = _NEGATIVE

    def number(
        group: Any, flag: str, unit: str, meaning: str, default: float | None = None, **how: Any
    ) -> None:
        group.add_argument(f"--{flag}", type=finite_float, default=default, metavar=unit, help=meaning, **how)

    process = parser.add_argument_group("the process")
    number(
        process, "gain", "K", "measurement units per output unit; per second if integrating", required=True
    )
    number(process, "tau", "SECONDS", "time constant")
    number(process, "delay", "SECONDS", "dead time", required=True)
    number(process, "tau2", "SECONDS", "second time constant", 0.0)
    number(process, "damping", "RATIO", "below 1 if it oscillates; then give 1/ω as --tau and --tau2", 1.0)
    process.add_argument("--integrating", action="store_true", help="a level or the like; --tau is optional")
    number(process, "lead", "SECONDS", "negative for an inverse response, as `dynamics` gives it", 0.0)
    number(process, "noise", "SD", "standard deviation of the measurement's noise, as `dynamics` gives it")

    block = parser.add_argument_group("the controller")
    block.add_argument(
        "--algorithm", type=str.lower, choices=_ALGORITHMS, help="default: the make's, or i-pd"
    )
    block.add_argument("--mode", type=str.upper, choices=("AUT", "CAS", "RCAS"), default="AUT")
    block.add_argument(
        "--dialect", default="ideal", metavar="NAME", help="its make, such as yokogawa or siemens"
    )
    number(block, "pv-span", "SPAN", "width of the measurement's range, for makes that work in %%")
    number(block, "output-span", "SPAN", "width of the output's range (default 100)", 100.0)
    number(block, "filter", "RATIO", "derivative filter time / derivative time (default: the make's, or 0)")
    number(block, "scan", "SECONDS", "control period (default: short, but up to 1 s must do no harm)", 0.0)
    number(block, "pv-filter", "SECONDS", "time constant of its filter on the measurement (default 0)", 0.0)
    number(block, "present", "N", "its three settings now, in the dialect's units", nargs=3)

    purpose = parser.add_argument_group("the recommended tuning")
    purpose.add_argument(
        "--loop-type", type=str.lower, choices=_LOOP_TYPES, help="level is an averaging level"
    )
    number(purpose, "ms", "MS", "its peak sensitivity, from 1.1 to 2 (default 1.4; 1.5 if integrating)")
    number(purpose, "noise-budget", "PERCENT", "output's standard deviation from noise (default 0.3)", 0.3)
    number(purpose, "upset", "PERCENT", "averaging level: largest load, of the output's span (default 100)")
    number(
        purpose, "room", "PERCENT", "averaging level: how far it may stray, of its span (default 20)", 20.0
    )
    parser.add_argument("--all", action="store_true", help="list every rule, as --json does")

    goal = parser.add_argument_group(
        "the optimiser, on a unit set-point step", "--pi and any limit given bind the recommended tuning too"
    )
    goal.add_argument("--criterion", type=str.lower, choices=_CRITERIA, default="settling")
    goal.add_argument("--load", action="store_true", help="minimise it for a load, not for the set point")
    goal.add_argument("--pi", action="store_true", help="no derivative action")
    number(goal, "max-overshoot", "PERCENT", "default 1")
    number(goal, "max-ms", "MS", "peak sensitivity (default 2)", 2.0)
    number(goal, "max-undershoot", "PERCENT", "default: no limit", math.inf)
    number(goal, "max-rise-time", "SECONDS", "10 to 90 %% (default: no limit)", math.inf)
    number(goal, "max-move", "UNITS", "of the output (default: no limit)", math.inf)
    number(goal, "lambda", "SECONDS", "closed-loop time of the IMC rules (default: tau + delay)", dest="aim")


def _loop(args: argparse.Namespace) -> "Loop":
    from workbench import pid
    from workbench.dynamics import Process

    if args.tau is None and not args.integrating:
        raise InputError("give the time constant with --tau, or --integrating")
    process = Process(
        args.gain, args.tau or 0.0, args.delay, args.tau2, args.damping, args.integrating, args.lead
    )
    dialect = pid.find_dialect(args.dialect)
    if dialect.gain in ("band", "normalised") and args.pv_span is None:
        raise InputError(f"{dialect.title} works in % of span: give the measurement's with --pv-span")
    controller = dialect.usual(pid.Controller(scan_s=args.scan, pv_filter_s=args.pv_filter))
    if args.algorithm:
        controller = replace(controller, algorithm=pid.Algorithm(args.algorithm))
    if args.filter is not None:
        controller = replace(controller, filter_ratio=args.filter)
    return pid.Loop(
        process,
        controller,
        pid.Mode(args.mode),
        noise=args.noise,
        dialect=dialect.name,
        pv_span=args.pv_span,
        output_span=args.output_span,
    )


def run(args: argparse.Namespace) -> Output:
    from workbench import pid

    loop, stated = _loop(args), args.max_overshoot is not None
    dialect, algorithm = loop.make, loop.controller.algorithm
    overshoot = args.max_overshoot if stated else pid.Goal.overshoot_pct
    limits = (overshoot, args.max_ms, args.max_undershoot, args.max_rise_time, args.max_move)
    goal = pid.Goal(pid.Criterion(args.criterion), args.load, not args.pi, *limits)
    kind = pid.LoopType(args.loop_type) if args.loop_type else None
    purpose = pid.Purpose(
        kind, args.ms, args.noise_budget, args.upset, args.room, overshoot if stated else math.inf
    )
    present = dialect.tuning(tuple(args.present), loop.spans, loop.process.gain < 0) if args.present else None
    result = pid.compare_tunings(loop, goal, present, args.aim, purpose=purpose)

    notes = [*result.notes, *result.advice, *filter(None, [dialect.caution])]
    if args.algorithm not in (None, algorithm):
        notes.insert(
            0, f"{dialect.title} has no {args.algorithm.upper()}, so the figures are for {algorithm.label}."
        )
    data = {
        "process": asdict(loop.process),
        "algorithm": algorithm.value,
        "dialect": dialect.name,
        "loop_type": args.loop_type,
        "noise": loop.noise,
        "recommended": result.recommended,
        "verdict": result.verdict,
        "pv_filter": result.pv_filter and asdict(result.pv_filter),
        "notes": notes,
        "tunings": [_row(row, loop) for row in result.tunings],
    }
    return Output("\n".join([*_text(result, args.all), "", result.verdict, *notes]), data)


def _text(result: "Comparison", everything: bool) -> list[str]:
    loop, dialect = result.loop, result.loop.make
    listed = result.tunings if everything else result.leading
    figures = {"Settling (s)": "settling_time", "Overshoot (%)": "overshoot_pct", "Load IAE": "load_iae"}
    figures |= {"Ms": "ms", "Worst Ms": "worst_ms"}
    if loop.noise is not None:
        figures["Travel (%/h)"] = "travel_pct_per_h"
    if everything:
        figures |= {"ISE": "ise", "GM": "gain_margin", "PM (°)": "phase_margin_deg"}
    settings = [f"{label} ({unit})" for label, unit in zip(dialect.labels, dialect.units, strict=True)]
    rows = [{**_row(row, loop), "load_iae": row.load.iae} for row in listed]
    shown = table(
        ["Method", *settings, *figures, "Remark"],
        [
            [
                row["method"],
                *(
                    None if k == 1 and not n else n and float(f"{n:.4g}")
                    for k, n in enumerate(row["settings"].values())
                ),
                *(row[key] and float(f"{round(row[key], 9):.3g}") for key in figures.values()),
                row["remark"],
            ]
            for row in rows
        ],
    )
    proposed = next(row for row in result.leading if row.method != "present")
    conditions = dialect.conditions(proposed.tuning, loop.controller, loop.spans, loop.mode)
    lines = [f"Process: {loop.process.describe()}", f"{dialect.title}. {conditions}", "", shown]
    folded = len(result.tunings) - len(listed)
    more = f" --all lists {counted(folded, 'more rule')}." if folded else ""
    return [*lines, f"Unit set-point and load steps. Worst Ms is with 25 % model errors.{more}"]


def _row(row: "Assessment", loop: "Loop") -> dict[str, Any]:
    numbers: tuple[float | None, ...] = (None, None, None)
    with suppress(InputError):
        numbers = tuple(float(f"{number:.12g}") for number in loop.make.numbers(row.tuning, loop.spans))
    return {
        "method": row.method,
        **asdict(row.tuning),
        **asdict(row.setpoint),
        **asdict(row.margins),
        "worst_ms": row.worst_ms,
        "output_noise_pct": row.output_noise_pct,
        "travel_pct_per_h": row.travel_pct_per_h,
        "load": asdict(row.load),
        "settings": dict(zip(loop.make.labels, numbers, strict=True)),
        "settable": not row.unsettable,
        "limits_missed": row.missed,
        "remark": row.remark,
    }
