"""A survey as tables, for a workbook."""

from collections.abc import Callable, Sequence
from pathlib import Path

from plant_io.export import Sheet, write_sheets
from projects.loop_health._documents import BEFORE, SURVEY
from projects.loop_health._work import changes_of
from projects.settings import SETTINGS
from projects.store import Project
from workbench.clock import local_time
from workbench.errors import InputError
from workbench.loop_health import Change, LoopHealth, Survey
from workbench.signals import TimeBase


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


def _columns(time: str, rate: str) -> dict[str, Callable[[LoopHealth], object]]:
    return {
        "Loop": lambda loop: loop.name,
        "Diagnosis": lambda loop: loop.diagnosis.label,
        "Next action": lambda loop: loop.diagnosis.action,
        "Why": lambda loop: loop.advice,
        "Stiction": lambda loop: loop.stiction,
        "Stiction size (% of output)": lambda loop: loop.stiction_size,
        "Stiction score": lambda loop: loop.stiction_score,
        "Oscillating": lambda loop: _yes(loop.oscillating),
        f"Period ({time})": lambda loop: loop.period_s,
        "Regularity": lambda loop: loop.regularity,
        "Likeliest source": lambda loop: loop.source,
        "Harris index": lambda loop: loop.harris,
        f"Dead time ({time})": lambda loop: loop.dead_time_s,
        "Dead time assumed": lambda loop: _yes(loop.dead_time_assumed),
        f"Time to follow a step ({time})": lambda loop: loop.setpoint_time_s,
        "Error mean": lambda loop: loop.error_mean,
        "Error spread": lambda loop: loop.error_spread,
        "In manual (%)": lambda loop: loop.manual_pct,
        "At a limit (%)": lambda loop: loop.limit_pct,
        "Frozen (%)": lambda loop: loop.frozen_pct,
        "Bad or excluded (%)": lambda loop: loop.bad_pct,
        f"Travel (% {rate})": lambda loop: loop.travel_per_h,
        f"Reversals ({rate})": lambda loop: loop.reversals_per_h,
        "Noisy": lambda loop: _yes(loop.noisy),
        "Quantised": lambda loop: _yes(loop.quantised),
        "Compression factor": lambda loop: loop.compression,
        "Samples": lambda loop: loop.samples,
        "Measurement": lambda loop: loop.tags.pv,
        "Set point": lambda loop: loop.tags.sp,
        "Output": lambda loop: loop.tags.op,
        "Mode": lambda loop: loop.tags.mode,
        "Limits of the data": lambda loop: " ".join(loop.caveats),
    }


def _short(value: object) -> object:
    return float(f"{value:.4g}") if isinstance(value, float) else value


def survey_sheets(survey: Survey, changes: Sequence[Change] = ()) -> list[Sheet]:
    by_sample = all(loop.time_base is TimeBase.SAMPLE for loop in survey.loops)
    time = "samples" if by_sample else "s"
    columns = _columns(time, "per 1,000 samples" if by_sample else "per h")
    rows = [[_short(cell(loop)) for cell in columns.values()] for loop in survey.loops]
    sheets = [Sheet("Loops", list(columns), rows)]
    if survey.cycles:
        cycles = [(_short(c.period_s), c.source, ", ".join(c.loops), c.reason) for c in survey.cycles]
        sheets.append(
            Sheet("Shared cycles", (f"Period ({time})", "Likeliest source", "Loops", "Why"), cycles)
        )
    if changes:
        compared = ("Diagnosis", "Error spread", "Harris index", "Stiction size (% of output)")
        headers = [
            "Loop",
            "Outcome",
            *(f"{name}, {side}" for name in compared for side in ("before", "after")),
        ]
        rows = [
            [
                c.after.name,
                c.outcome,
                *(_short(columns[n](loop)) for n in compared for loop in (c.before, c.after)),
            ]
            for c in changes
        ]
        sheets.append(Sheet("Before and after", headers, rows))
    return sheets


def export_survey(project: Project, path: str | Path) -> None:
    """Write the latest survey to xlsx. A CSV file gets the table of loops alone."""
    stored, changes, zone = project.get(SURVEY), changes_of(project), project.get(SETTINGS).time_zone
    if stored is None:
        raise InputError(f"{project.path.name}: its loops have not been surveyed")
    stretches = [
        (
            name,
            *(
                local_time(t, zone) if t is not None and s.time_base is TimeBase.UTC else t
                for t in (s.start, s.end)
            ),
            zone if s.time_base is TimeBase.UTC else s.time_base.value,
            "generated or simulated" if s.made_up else "measured",
        )
        for name, s in (("Survey", stored), ("Before", project.get(BEFORE) if changes else None))
        if s
    ]
    about = Sheet("Stretch", ("Stretch", "From", "To", "Clock", "Data"), stretches)
    write_sheets(path, [*survey_sheets(stored.survey, changes), about])
