"""The data behind the results: tags, their spans and origins, notes, and what was left out of fits."""

from collections.abc import Iterator, Sequence

from projects.calculated import CALCULATED
from projects.history import history_of
from projects.imports import IMPORTS
from projects.marks import EXCLUDED, NOTES
from projects.settings import SETTINGS
from projects.store import Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Paragraph, Section, Table
from workbench.signals import Origin, TagInfo
from workbench.wording import counted

ORDER = 95
_MOST_TAGS = 2000
_LEAST_IN_GROUP = 5
_MOST_WARNINGS = 5


def _first_few(warnings: Sequence[str]) -> str:
    more = len(warnings) - _MOST_WARNINGS
    return "; ".join([*warnings[:_MOST_WARNINGS], *[f"and {more:,} more"] * (more > 0)])


def _tag_tables(
    held: Sequence[tuple[TagInfo, tuple[float, float]]], counts: Sequence[tuple[int, int]], zone: str
) -> Iterator[Table]:
    """Tags that came together share a caption, which leaves their names the width of the page."""
    groups: dict[tuple[str, ...], list[tuple[str, str, int, int]]] = {}
    for (info, span), count in zip(held[:_MOST_TAGS], counts, strict=False):
        shared = (info.origin.value, *(format_time(t, zone, info.time_base) for t in span))
        groups.setdefault(shared, []).append((info.name, info.unit, *count))
    others = []
    for (origin, start, end), rows in groups.items():
        if len(rows) >= _LEAST_IN_GROUP:
            yield Table(
                f"{origin.capitalize()} tags, {start} to {end}", ("Tag", "Unit", "Samples", "Bad"), rows
            )
        else:
            others += [(name, unit, origin, start, end, *count) for name, unit, *count in rows]
    caption = "Tags" if len(others) == len(held) else "Other tags"
    yield Table(caption, ("Tag", "Unit", "Origin", "From", "To", "Samples", "Bad"), others)


def sections(project: Project) -> list[Section]:
    history, zone = history_of(project), project.get(SETTINGS).time_zone
    held = [(info, span) for info in history.tags() if (span := history.span(info.name))]
    if not held:
        return []
    counts = [history.count(info.name) for info, _ in held]
    total, bad = (sum(column) for column in zip(*counts, strict=True))
    blocks: list[Block] = []
    if made_up := sum(info.origin in (Origin.SIMULATED, Origin.GENERATED) for info, _ in held):
        blocks.append(Paragraph(f"Simulated or generated, not measured: {made_up:,} of the tags.", "caution"))
    totals = f"Tags: {len(held):,}. Samples: {total:,}, of which {counted(bad, 'is', 'are')} bad."
    which = "the tags" if len(held) <= _MOST_TAGS else f"the first {_MOST_TAGS:,} tags"
    blocks.append(Paragraph(f"{totals} An appendix lists the files and {which}."))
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
            _first_few(file.warnings),
        )
        for entry in project.entries(IMPORTS)
        for file in (entry.value,)
    ]
    written = project.get(NOTES)
    notes = sorted(written, key=lambda note: note.time)
    marks = (
        Table("Stretches excluded from fits", ("From", "To", "Tags", "Reason"), excluded),
        Table(
            "Notes on the trends",
            ("Time", "Note"),
            [(format_time(n.time, zone, n.time_base), n.text) for n in notes],
        ),
    )
    lists = (
        Table("Files imported", ("Imported", "File", "Tags", "Warnings"), imports),
        Table("Calculated tags", ("Tag", "Formula"), formulas),
        *_tag_tables(held, counts, zone),
    )
    return [
        Section("Data used", [*blocks, *(table for table in marks if table.rows)]),
        Section("Tags and files", [table for table in lists if table.rows], appendix=True),
    ]
