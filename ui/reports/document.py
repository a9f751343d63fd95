"""Gathering a project's report, and writing it as a file."""

import importlib
import time
from pathlib import Path

from markupsafe import Markup

from plant_io.files import replacing
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Paragraph, Report, Section, Table
from ui.reports.chart import chart_svg
from ui.reports.templates import render
from workbench import __version__
from workbench.discovery import import_modules
from workbench.errors import InputError
from workbench.progress import Progress, no_progress, part_of


def gather_report(project: Project, progress: Progress = no_progress) -> Report:
    settings = project.get(SETTINGS)
    subjects = sorted(import_modules("ui.reports.sections"), key=lambda subject: subject.ORDER)
    sections: list[Section] = []
    for index, subject in enumerate(subjects):
        progress(index / len(subjects))
        sections += subject.sections(project)
    made = format_time(time.time(), settings.time_zone)[:-3]
    return Report(
        f"Commissioning report: {settings.unit_name or project.path.stem}",
        f"Made {made} ({settings.time_zone}) from {project.path.name} by Plant Workbench {__version__}",
        settings.time_zone,
        _with_summary(sorted(sections, key=lambda section: section.appendix)),
    )


def _with_summary(sections: list[Section]) -> tuple[Section, ...]:
    """After the first section, the verdicts of the others. Their cautions go with them."""
    rows = []
    for number, section in enumerate(sections[1:], 3):
        said = [block for block in section.blocks if isinstance(block, Paragraph) and block.style != "body"]
        # A finding that is bad news, such as a sensor that does not beat the lab, leads as a caution.
        if said and (said[0] is section.blocks[0] or any(block.style == "verdict" for block in said)):
            rows.append((f"{number}. {section.title}", " ".join(paragraph.text for paragraph in said)))
    summary = [Section("Summary", [Table("", ("Section", "Finding"), rows)])] if rows else []
    return (*sections[:1], *summary, *sections[1:])


def report_html(report: Report) -> str:
    """One page that needs no other file, script or network."""
    return render(
        "report.html", report=report, picture=lambda chart: Markup(chart_svg(chart, report.zone)[0])
    )


def write_report(project: Project, path: Path, progress: Progress = no_progress) -> Report:
    """PDF or HTML, as the suffix says. A file of that name is replaced only once the new one is whole."""
    suffix = path.suffix.lower()
    if suffix not in (".pdf", ".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .pdf or .html")
    report = gather_report(project, part_of(progress, 0, 0.5))
    if suffix == ".pdf":
        # By name, so that the command line works without Qt for everything but a PDF.
        content = importlib.import_module("ui.reports.pdf").report_pdf(report, part_of(progress, 0.5, 1))
    else:
        content = report_html(report).encode("utf-8", "replace")
    with replacing(path) as partial:
        partial.write_bytes(content)
    return report
