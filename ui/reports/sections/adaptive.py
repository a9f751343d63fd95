"""The adaptive cycle and the catalyst."""

from collections import Counter

from plant_io.source import SourceKind
from projects.adaptive import CYCLE_LOGS, NEURAL_START, RUN_MARKS, TAG_MAP, CycleLog, cycle_log
from projects.reformer import reformer_of
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from workbench.adaptive import DAY_S, Cycle, review_catalyst, roles, score_cycles, set_point_roles
from workbench.wording import counted

ORDER = 30
_MOST_CYCLES = 1008


def sections(project: Project) -> list[Section]:
    # What was done on the real unit is what a hand-over is about, whatever was rehearsed since.
    live = CYCLE_LOGS[SourceKind.LIVE]
    log = live if project.count(live.cycles) else cycle_log(project)
    cycles = log.latest(project, _MOST_CYCLES)
    if not cycles:
        return []
    found = [Section("Adaptive cycle", _cycle_blocks(project, log, cycles))]
    if blocks := _catalyst_blocks(project, log):
        found.append(Section("Catalyst", blocks))
    return [*found, Section("The cycle's tag mapping", [_mapping(project)], appendix=True)]


def _cycle_blocks(project: Project, log: CycleLog, cycles: list[Cycle]) -> list[Block]:
    zone, last = project.get(SETTINGS).time_zone, cycles[-1]
    outcomes = ", ".join(f"{n} {status}" for status, n in Counter(c.status for c in cycles).most_common())
    blocks: list[Block] = [
        Paragraph(f"{last.sentence} ({format_time(last.time, zone)}, {last.inputs.mode} mode)", "verdict"),
        Paragraph(
            f"{counted(project.count(log.cycles), 'cycle is', 'cycles are')} stored, on {log.data} data. "
            f"Of the {len(cycles)} since {format_time(cycles[0].time, zone)}: {outcomes}."
        ),
    ]
    if log.kind is SourceKind.SIMULATED:
        blocks.append(Paragraph("These cycles ran on the simulator, not on a real unit.", "caution"))
    if scores := score_cycles(cycles):
        blocks.append(
            Table(
                "Mean error against the plant's readings over those cycles, in points",
                ("Quantity", "Fit", "Forecast", "Repeating the last reading", "Uncorrected model"),
                [
                    (
                        s.quantity.capitalize(),
                        *(f"{e:.3f}" for e in (s.fit, s.forecast, s.last_measurement, s.uncorrected)),
                    )
                    for s in scores
                ],
            )
        )
    blocks += _set_point_blocks(cycles)
    if neural := project.get(NEURAL_START):
        blocks.append(Paragraph(f"Neural start: {neural.verdict}"))
    return blocks


def _mapping(project: Project) -> Table:
    tags = project.get(TAG_MAP)
    mapped = [
        (role, tags[role.key]) for role in roles(len(reformer_of(project).reactors)) if role.key in tags
    ]
    rows = [
        (
            role.title,
            link.tag or (f"lab: {link.lab}" if link.lab else f"fixed at {link.fixed}"),
            link.unit or role.unit,
        )
        for role, link in mapped
    ]
    return Table("", ("In the model", "Tag", "Unit"), rows)


def _set_point_blocks(cycles: list[Cycle]) -> list[Block]:
    planned = [(c.time, c.inputs.snapshot.set_points, c.plan) for c in cycles]
    known = [(time, points, plan) for time, points, plan in planned if points and plan]
    if not known:
        return []
    _, now, plan = known[-1]
    count = len(now.t_in_degC)
    known = [item for item in known if len(item[1].t_in_degC) == count]
    times = [time for time, _, _ in known]
    curves = [Curve(f"Reactor {n + 1}", times, [p.t_in_degC[n] for _, p, _ in known]) for n in range(count)]
    columns = zip(set_point_roles(count), known[0][1].values, now.values, plan.target.values, strict=True)
    return [
        Chart("Inlet set points", "Time", "°C", curves, clock=True),
        Table(
            "Set points",
            ("", "Unit", "First of those cycles", "Last", "Advised"),
            [(role.title, role.unit, *(f"{value:.1f}" for value in values)) for role, *values in columns],
        ),
    ]


def _catalyst_blocks(project: Project, log: CycleLog) -> list[Block]:
    marks = project.get(RUN_MARKS)
    review = review_catalyst(reformer_of(project), log.points(project), marks)
    if review is None:
        return []
    history = review.history
    names = ["Block", *(f"Reactor {n}" for n in range(1, history.activity.shape[1]))]
    activity, severity = (
        [Curve(name, history.time, column) for name, column in zip(names, values.T, strict=True)]
        for values in (history.activity, history.severity)
    )
    if life := review.life:
        times = [life.time + DAY_S * day for day in life.path_days]
        activity.append(Curve("Block, predicted", times, life.path_activity, "dashed"))
    needed: list[Block] = []
    if chart := review.chart:
        curves = (
            Curve("Needed", review.chart_time, chart.required_degC),
            Curve("As run", review.chart_time, chart.actual_degC, "points"),
        )
        needed.append(Chart(f"Weighted inlet temperature. {chart.basis}", "Time", "°C", curves, clock=True))
    return [
        Paragraph(review.verdict, "verdict"),
        Paragraph(review.basis),
        *needed,
        Chart("Activity", "Time", "Kd", activity, clock=True),
        Chart("Severity", "Time", "Kg", severity, clock=True),
    ]
