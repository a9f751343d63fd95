"""Calculated tags: formulas whose results are kept as history, and are kept up as data arrives."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from projects.history import History, aligned, history_of
from projects.store import Document, Project
from workbench.errors import InputError
from workbench.progress import Progress, no_progress, part_of
from workbench.signals import Formula, Origin, Series, TagInfo, parse_formula, quote_tag
from workbench.wording import in_quotes

__all__ = [
    "CALCULATED",
    "CalculatedTag",
    "check_calculated",
    "define_calculated",
    "delete_tags",
    "recalculate",
]


@dataclass(frozen=True)
class CalculatedTag:
    name: str
    formula: str
    unit: str = ""


CALCULATED: Document[tuple[CalculatedTag, ...]] = Document("calculated_tags", tuple[CalculatedTag, ...], ())
"""In an order in which each comes after those that it uses."""


def check_calculated(project: Project, tag: CalculatedTag) -> Formula:
    """The parsed formula, or an `InputError` that says why the tag cannot be made."""
    history, formula = history_of(project), parse_formula(tag.formula)
    for name in formula.tags:
        if name == tag.name:
            raise InputError(f"{in_quotes(tag.name)} cannot be calculated from itself")
        if history.tag(name) is None:
            alike = [i.name for i in history.tags() if i.name.casefold().startswith(name.casefold())]
            alike.sort(key=lambda other: other not in tag.formula.replace(quote_tag(other), ""))
            hint = f". Did you mean {quote_tag(alike[0])}?" if alike else ""
            raise InputError(f"There is no tag named {in_quotes(name)}{hint}")
    if len({info.time_base for name in formula.tags if (info := history.tag(name))}) > 1:
        raise InputError("The formula mixes tags that count time differently (dates, seconds or samples)")
    if not tag.name.strip():
        raise InputError("Give the new tag a name")
    defined = project.get(CALCULATED)
    if history.tag(tag.name) and all(other.name != tag.name for other in defined):
        raise InputError(f"There is a tag named {in_quotes(tag.name)} already. Choose another name")
    _with(defined, tag)
    return formula


def define_calculated(
    project: Project, tag: CalculatedTag, progress: Progress = no_progress
) -> CalculatedTag:
    """Add or change a calculated tag and work it out over the whole history. Returns it as stored.

    The mean of a `dev(x)` is fixed now, and is written into the formula.
    """
    project.require_writable()
    history, formula = history_of(project), check_calculated(project, tag)
    if formula.has_free_mean:
        formula = formula.frozen({name: history.read(name) for name in formula.tags})
    tag = replace(tag, formula=formula.text)
    _store(history, tag, part_of(progress, 0, 0.9))
    project.update(CALCULATED, lambda defined: _with(defined, tag))
    recalculate(project, [tag.name])
    return tag


def recalculate(project: Project, changed: Iterable[str], progress: Progress = no_progress) -> None:
    """Work out again the calculated tags that depend on these tags."""
    history, names, defined = history_of(project), set(changed), project.get(CALCULATED)
    for done, tag in enumerate(defined):
        inputs = parse_formula(tag.formula).tags
        if names.intersection(inputs) and all(map(history.tag, inputs)):
            _store(history, tag, part_of(progress, done / len(defined), (done + 1) / len(defined)))
            names.add(tag.name)


def delete_tags(project: Project, names: Iterable[str]) -> None:
    """Delete tags with their samples and formulas, unless a formula that stays needs one of them."""
    doomed = set(names)
    for tag in project.get(CALCULATED):
        if tag.name not in doomed and (used := doomed.intersection(parse_formula(tag.formula).tags)):
            raise InputError(
                f"{in_quotes(tag.name)} is calculated from {in_quotes(min(used))}. "
                "Delete both, or change its formula"
            )
    project.update(CALCULATED, lambda defined: tuple(tag for tag in defined if tag.name not in doomed))
    history_of(project).delete(*doomed)


def _with(defined: Sequence[CalculatedTag], new: CalculatedTag) -> tuple[CalculatedTag, ...]:
    tags = {tag.name: tag for tag in (*defined, new)}
    uses = {name: parse_formula(tag.formula).tags for name, tag in tags.items()}
    try:
        return tuple(tags[name] for name in TopologicalSorter(uses).static_order() if name in tags)
    except CycleError as error:
        raise InputError(f"The formulas would go round in a circle: {' → '.join(error.args[1])}") from error


def calculated_info(history: History, tag: CalculatedTag, formula: Formula) -> TagInfo:
    source = history.tag(formula.tags[0]) or TagInfo("")
    return TagInfo(tag.name, tag.unit, tag.formula, Origin.CALCULATED, source.time_base)


def _store(history: History, tag: CalculatedTag, progress: Progress) -> None:
    formula = parse_formula(tag.formula)
    info, run = calculated_info(history, tag, formula), formula.start()
    spans = [span for name in formula.tags if (span := history.span(name))] or [(0, 0)]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)

    def pieces() -> Iterator[tuple[TagInfo, Series]]:
        for times, values in aligned(history, formula.tags, -math.inf, math.inf):
            done = (times[0] - first) / (last - first) if len(times) and last > first else 0.0
            progress(min(done, 1.0), f"Calculating {tag.name}")
            yield info, Series.of(times, run.advance(times, values))

    history.write_many(pieces(), replace=True)
