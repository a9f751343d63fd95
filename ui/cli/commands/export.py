"""Write a project's history as CSV, tab-separated text or a workbook."""

import argparse
import math
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ui.cli.output import Output
from workbench.errors import InputError
from workbench.wording import counted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT", help="the project file; it may be open")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="a .csv, .tsv or .xlsx name"
    )
    parser.add_argument("--tags", nargs="+", metavar="TAG", help="default: all")
    for flag in ("start", "end"):
        parser.add_argument(
            f"--{flag}", metavar="TIME", help="as 2025-03-12T20:00 in the project's zone, or a number"
        )


def run(args: argparse.Namespace) -> Output:
    from projects.exports import export_history
    from projects.history import history_of
    from projects.settings import SETTINGS
    from projects.store import Project

    with Project.open(args.project, read_only=True) as project:
        zone, infos = project.get(SETTINGS).time_zone, history_of(project).tags()
        start, end = _time("--start", args.start, zone, -math.inf), _time("--end", args.end, zone, math.inf)
        if start > end:
            raise InputError("--start is after --end")
        bases = [info.time_base for info in infos]
        usual = max(dict.fromkeys(bases), key=bases.count, default=None)
        tags = args.tags or [info.name for info in infos if info.time_base is usual]
        left_out = [] if args.tags else [info.name for info in infos if info.time_base is not usual]
        rows = export_history(project, args.output, tags, start, end)
    warnings = [f"Left out, as they count time differently: {', '.join(left_out)}"] if left_out else []
    text = "\n".join([f"Wrote {args.output}: {counted(len(tags), 'tag')}, {counted(rows, 'row')}", *warnings])
    return Output(text, {"file": str(args.output), "tags": tags, "rows": rows, "warnings": warnings})


def _time(flag: str, text: str | None, zone: str, default: float) -> float:
    if text is None:
        return default
    try:
        if text.lstrip("-").replace(".", "", 1).isdecimal():
            return float(text)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a time such as 2025-03-12T20:00, or a number") from None
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(zone)).timestamp()
