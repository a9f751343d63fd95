"""Each built soft sensor, with its validation."""

from projects.softsensor import BUILT, DEPLOYED, SPEC_LIMITS, Built
from projects.store import Project
from ui.reports.blocks import Block, Chart, Curve, Paragraph, Section, Table
from workbench.signals import TimeBase
from workbench.wording import counted

ORDER = 40


def sections(project: Project) -> list[Section]:
    return [
        Section(f"Soft sensor: {name}", [*_findings(project, built), *_evidence(project, built)])
        for name, built in project.get(BUILT).items()
    ]


def _findings(project: Project, built: Built) -> list[Block]:
    result = built.result
    method = (
        f"Inputs, delays and method were chosen on the first "
        f"{counted(result.first_scored, 'lab result')}. "
        "Each later one was predicted from what was known when its sample was drawn."
    )
    blocks: list[Block] = [
        Paragraph(result.verdict, "verdict" if result.outcome == "better" else "caution"),
        Paragraph(" ".join([result.summary, method, *(n for n in result.notes if n not in result.alerts)])),
    ]
    if built.generated:
        blocks.append(Paragraph("It was built on generated or simulated data.", "caution"))
    blocks += [Paragraph(alert, "caution") for alert in result.alerts]
    if deployed := project.get(DEPLOYED).get(built.setup.quality):
        outlet = deployed.outlet
        which = "It is" if deployed.runs(built) else "An earlier build is"
        written = f", and is written to {outlet.write_tag} while writes are armed" if outlet.write_tag else ""
        blocks.append(Paragraph(f"{which} deployed as the tag {outlet.tag}{written}."))
    return blocks


def _evidence(project: Project, built: Built) -> list[Block]:
    result, name = built.result, built.setup.quality
    scored = slice(result.first_scored, None)
    time, estimates = result.lab.sample_time[scored], result.estimates[scored]
    curves = [Curve("Estimate", time, estimates), Curve("Lab", time, result.lab.value[scored], "points")]
    if limits := project.get(SPEC_LIMITS).get(name):
        for title, limit in (("Low limit", limits.low), ("High limit", limits.high)):
            if limit is not None:
                curves.append(Curve(title, time[[0, -1]], [limit, limit], "dashed"))
    by_sample = built.time_base is TimeBase.SAMPLE
    size, unit = (1, "samples") if by_sample else (60, "min")
    x_label = {TimeBase.UTC: "Time", TimeBase.ELAPSED: "Elapsed time (s)", TimeBase.SAMPLE: "Sample"}
    return [
        Chart(
            "Estimates of lab results that the model had not seen",
            x_label[built.time_base],
            built.caption,
            curves,
            clock=built.time_base is TimeBase.UTC,
        ),
        Table(
            result.adequacy,
            ["Input", f"Delay ({unit})", f"Mean over ({unit})", "Coefficient", "Standard error", "Latest"],
            result.term_rows(size),
        ),
        Table(
            "Candidates: RMSE of walk-forward predictions",
            ["Candidate", "Inputs", "Training part", "Unseen part"],
            result.candidate_rows(),
        ),
    ]
