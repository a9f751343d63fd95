"""The data behind the results: tags, their spans and origins, notes, and what was left out of fits."""

from projects.calculated import CALCULATED
from projects.history import history_of
from projects.imports import IMPORTS
from projects.marks import EXCLUDED, NOTES
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Paragraph, Section, Table
from workbench.signals import Origin
from workbench.wording import counted

ORDER = 10
_MOST_TAGS = 300
_MOST_WARNINGS = 5


def sections(project: Project) -> list[Section]:
    history, zone = history_of(project), project.get(SETTINGS).time_zone
    held = [(info, span) for info in history.tags() if (span := history.span(info.name))]
    if not held:
        return []
    counts = [history.count(info.name) for info, _ in held]
    total, bad = (sum(column) for column in zip(*counts, strict=True))
    summary = f"Tags: {len(held):,}. Samples: {total:,}, of which {counted(bad, 'is', 'are')} bad."
    blocks: list[Block] = [Paragraph(summary)]
    if made_up := sum(info.origin in (Origin.SIMULATED, Origin.GENERATED) for info, _ in held):
        blocks.append(Paragraph(f"Simulated or generated, not measured: {made_up:,} of the tags.", "caution"))
    rows = [
        (
            info.name,
            info.unit,
            info.origin.value,
            *(format_time(t, zone, info.time_base) for t in span),
            *count,
        )
        for (info, span), count in zip(held[:_MOST_TAGS], counts, strict=False)
    ]
    formulas = [(tag.name, tag.formula) for tag in project.get(CALCULATED)]
    excluded = [
        (*(format_time(t, zone, e.time_base) for t in (e.start, e.end)), ", ".join(e.tags) or "all", e.reason)
        for e in project.get(EXCLUDED)
    ]
    imports = [
        (
            format_time(entry.time, zone),
            file.source,
            len(file.tags),
            "; ".join(file.warnings[:_MOST_WARNINGS]),
        )
        for entry in project.entries(IMPORTS)
        for file in (entry.value,)
    ]
    written = project.get(NOTES)
    notes = sorted(written, key=lambda note: note.time)
    tables = (
        Table(
            "Tags" if len(rows) == len(held) else f"The first {counted(len(rows), 'tag')}",
            ("Tag", "Unit", "Origin", "From", "To", "Samples", "Bad"),
            rows,
        ),
        Table("Files imported", ("Imported", "File", "Tags", "Skipped or assumed"), imports),
        Table("Calculated tags", ("Tag", "Formula"), formulas),
        Table("Stretches excluded from fits", ("From", "To", "Tags", "Reason"), excluded),
        Table(
            "Notes on the trends",
            ("Time", "Note"),
            [(format_time(n.time, zone, n.time_base), n.text) for n in notes],
        ),
    )
    return [Section("Data used", [*blocks, *(table for table in tables if table.rows)])]
