"""The regime table from the project's own history and lab results."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from projects.adaptive._documents import RUN_MARKS, TAG_MAP
from projects.adaptive._lab import lab_analyses
from projects.history import history_of
from projects.reformer import MAX_REGIMES, RegimeTable, reformer_of, regime_name
from projects.settings import SETTINGS
from projects.store import Project
from workbench.adaptive import mapping_problem, regimes_at_samples, sample_times
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.wording import counted

_LISTED = 3


def regimes_from_history(project: Project, progress: Progress = no_progress) -> RegimeTable:
    """One regime for each lab sample of the product, through the tag mapping. Nothing is stored."""
    count, tags, history = len(reformer_of(project).reactors), project.get(TAG_MAP), history_of(project)
    if problem := mapping_problem(tags, count):
        raise InputError(problem)
    if unknown := [link.tag for link in tags.values() if link.tag and history.tag(link.tag) is None]:
        raise InputError(f"the project has no tag named {unknown[0]}")
    analyses = lab_analyses(project, count)
    if not sample_times(analyses):
        raise InputError(
            "there are no usable lab results of the product. Import the lab sheet, and map its octane or "
            "aromatics in the right unit"
        )
    marks = project.get(RUN_MARKS)
    found = regimes_at_samples(tags, count, history.read, analyses, marks, progress)
    zone = project.get(SETTINGS).time_zone
    notes = _about_skipped(found.skipped, lambda time: regime_name(time, zone))
    if not found.regimes:
        raise InputError(f"no lab sample gave a regime. {notes[0]} Check the units and the time zones")
    if len(found.regimes) > MAX_REGIMES:
        notes.append(f"Only the last {MAX_REGIMES:,} of {counted(len(found.regimes), 'sample')} are kept.")
    regimes = (replace(r, name=regime_name(r.time or 0.0, zone)) for r in found.regimes[-MAX_REGIMES:])
    return RegimeTable(tuple(regimes), "the project's history and lab results", tuple(notes))


def _about_skipped(skipped: tuple[tuple[float, str], ...], named: Callable[[float], str]) -> list[str]:
    if not skipped:
        return []
    first = {reason: time for time, reason in reversed(skipped)}
    causes = [
        f"{reason} ({named(first[reason])}{f' and {count - 1} more' * (count > 1)})"
        for reason, count in Counter(reason for _, reason in skipped).most_common(_LISTED)
    ]
    others = "; and others" * (len(first) > _LISTED)
    return [f"Samples left out: {len(skipped)}. {'; '.join(causes)}{others}."]
