"""The survey of the loops: what needs work and why, shared cycles, before and after, and valve tests."""

from collections.abc import Iterator

from projects.loop_health import BEFORE, SURVEY, VALVE_TESTS, StoredSurvey, changes_of, loops_of, read_loop
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from workbench.loop_health import Diagnosis, LoopHealth, comparison_verdict
from workbench.signals import TimeBase
from workbench.wording import rounded

ORDER = 48
_MOST_CHARTS = 3


def sections(project: Project) -> Iterator[Section]:
    stored, zone = project.get(SURVEY), project.get(SETTINGS).time_zone
    blocks = [*_survey(project, stored, zone), *_changes(project, zone)] if stored else []
    tests = [
        (test.op, format_time(test.start, zone), test.verdict) for test in project.get(VALVE_TESTS).values()
    ]
    if tests:
        blocks.append(Table("Valves tested with small steps", ("Output", "Time", "Result"), tests))
    if blocks:
        yield Section("Loop health", blocks)


def _when(stored: StoredSurvey, zone: str) -> str:
    times = [format_time(t, zone, stored.time_base) for t in (stored.start, stored.end) if t is not None]
    return " to ".join(times) or "a stretch with too few readings"


def _short(value: float | None) -> str:
    return "-" if value is None else rounded(value, 2)


def _survey(project: Project, stored: StoredSurvey, zone: str) -> Iterator[Block]:
    survey = stored.survey
    yield Paragraph(survey.verdict, "verdict")
    yield Paragraph(
        f"Surveyed from {_when(stored, zone)}. Diagnoses are inferred from routine data: confirm one before "
        "ordering work." + " The data are generated or simulated." * stored.made_up
    )
    if set(stored.asked) != set(loops_of(project)):
        yield Paragraph("The loops or their tags have changed since this survey.", "caution")
    notable = [loop for loop in survey.loops if loop.diagnosis is not Diagnosis.HEALTHY]
    if notable:
        rows = [
            (loop.name, loop.diagnosis.action, " ".join(dict.fromkeys((loop.advice, *loop.caveats))))
            for loop in notable
        ]
        yield Table("What to do, the most pressing first", ("Loop", "Next action", "Why"), rows)
    for cycle in survey.cycles:
        period = next(loop for loop in survey.loops if loop.name in cycle.loops).duration(cycle.period_s)
        yield Paragraph(f"One cycle of {period} is in {', '.join(cycle.loops)}. {cycle.reason}")
    for loop in [loop for loop in notable if loop.clearest][:_MOST_CHARTS]:
        yield from _charts(project, loop)
    yield Table(
        "Every loop. A Harris index marked * is for an assumed dead time",
        (
            "Loop",
            "Diagnosis",
            "Period",
            "Stiction",
            "Harris",
            "Error spread",
            "Manual (%)",
            "At limit (%)",
        ),
        [
            (
                loop.name,
                loop.diagnosis.label,
                loop.duration(loop.period_s) if loop.period_s else "",
                f"{_short(loop.stiction_size)} %" if loop.stiction == "yes" else loop.stiction,
                "" if loop.harris is None else f"{loop.harris:.2f}{'*' * loop.dead_time_assumed}",
                _short(loop.error_spread),
                *("-" if pct is None else f"{pct:.0f}" for pct in (loop.manual_pct, loop.limit_pct)),
            )
            for loop in survey.loops
        ],
    )


def _charts(project: Project, loop: LoopHealth) -> Iterator[Block]:
    readings, tags = read_loop(project, loop.tags, *(loop.clearest or (None, None))), loop.tags
    if not readings.pv.good.any():
        return
    time, clock = readings.pv.time, loop.time_base is TimeBase.UTC
    curves = [Curve(tags.pv, time, readings.pv.value)]
    if readings.sp is not None:
        curves.append(Curve(tags.sp, time, readings.sp.held_at(time), "dashed"))
    across = "Time" if clock else "Sample" if loop.time_base is TimeBase.SAMPLE else "Time (s)"
    yield Chart(f"{loop.name}: {loop.diagnosis.label.lower()}", across, tags.pv, curves, clock)
    if loop.stiction == "yes" and readings.op is not None:
        output = [Curve(tags.op, time, readings.op.held_at(time))]
        yield Chart(f"{loop.name}: the output over the same time", across, tags.op, output, clock)


def _changes(project: Project, zone: str) -> Iterator[Block]:
    before, changes = project.get(BEFORE), changes_of(project)
    if before and changes:
        yield Paragraph(f"{comparison_verdict(changes)} Before is {_when(before, zone)}.", "verdict")
        if rows := [(c.after.name, c.outcome, c.summary) for c in changes if c.outcome != "same"]:
            yield Table(
                "Loops that changed. Different disturbances can do this too",
                ("Loop", "Outcome", "Change"),
                rows,
            )
