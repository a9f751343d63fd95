"""List the tags of a log, and say what was skipped or assumed."""

import argparse
from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ui.cli.logs import add_log_options, log_options
from ui.cli.output import Output, table

if TYPE_CHECKING:
    from workbench.signals import Series, TagInfo

_COLUMNS = ("name", "unit", "good", "bad", "mean", "min", "max", "first", "last")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="several files are merged by time")
    add_log_options(parser)


def run(args: argparse.Namespace) -> Output:
    from plant_io.logs import read_logs
    from plant_io.logs.formats import TITLES

    log = read_logs(args.logs, log_options(args))
    tags = [_summary(tag, log.pieces(tag.name)) for tag in log.tags]
    lines = [table(_COLUMNS, [[tag[column] for column in _COLUMNS] for tag in tags])]
    if (form := log.decided.format or "table") != "table":
        lines.insert(0, f"{TITLES[form]}\n")
    if remarks := (*log.warnings, *log.notes):
        lines += ["", *("".join(c if c.isprintable() else " " for c in line) for line in remarks)]
    data = {
        "tags": tags,
        "warnings": log.warnings,
        "notes": log.notes,
        "time_base": log.time_base,
        "decided": asdict(log.decided),
    }
    return Output("\n".join(lines), data)


def _summary(tag: "TagInfo", pieces: Iterable["Series"]) -> dict[str, Any]:
    samples, ends, parts = 0, [], []
    for series in pieces:
        samples += len(series)
        ends += [float(series.time[0]), float(series.time[-1])]
        if (values := series.value[series.good]).size:
            parts.append((values.size, float(values.sum()), float(values.min()), float(values.max())))
    good, figures = sum(part[0] for part in parts), dict[str, float | None].fromkeys(("mean", "min", "max"))
    if good and not tag.states:
        _, sums, lows, highs = zip(*parts, strict=True)
        figures = {"mean": sum(sums) / good, "min": min(lows), "max": max(highs)}
    return {
        "name": tag.name,
        "unit": tag.unit,
        "description": tag.description,
        "states": tag.states,
        "good": good,
        "bad": samples - good,
        **figures,
        "first": _time(ends[0], tag),
        "last": _time(ends[-1], tag),
    }


def _time(seconds: float, tag: "TagInfo") -> str | float:
    from workbench.signals import TimeBase

    if tag.time_base is not TimeBase.UTC:
        return seconds
    # Windows cannot convert times before 1970 directly.
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds)
    return moment.isoformat().replace("+00:00", "Z")
