"""One check, before the cycle starts, of all that would block it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from projects.adaptive._documents import CYCLE_SETTINGS, TAG_MAP
from projects.adaptive._lab import lab_analyses, lab_names
from projects.history import History, history_of
from projects.reformer import reformer_of
from projects.store import Project
from workbench.adaptive import DAY_S, FEWEST_FROZEN, CycleSettings, Kind, Link, Role, mapping_problem, roles
from workbench.lab import LabResults
from workbench.reformer import Reformer
from workbench.signals import Series
from workbench.wording import format_duration

_ENOUGH_SAMPLES = 48


@dataclass(frozen=True)
class Blocker:
    problem: str
    remedy: str
    settings: dict[str, Any] = field(default_factory=dict)
    """Changes to the cycle's settings that would remove it, where there are any."""
    only_advice: bool = False
    """Monitor mode would run."""


def cycle_blockers(project: Project) -> list[Blocker]:
    """Judged on the mapping, the settings, and the newest history and lab results."""
    reformer, tags, settings = reformer_of(project), project.get(TAG_MAP), project.get(CYCLE_SETTINGS)
    count, history = len(reformer.reactors), history_of(project)
    linked = [(role, tags.get(role.key, Link())) for role in roles(count)]
    found = []
    if missing := [role.title for role, link in linked if role.required and not link.filled]:
        found.append(
            Blocker(f"Not mapped: {', '.join(missing)}.", "Choose a source or a fixed value under Tags.")
        )
    elif problem := mapping_problem(tags, count):
        found.append(Blocker(problem, "Change it under Tags."))
    for role, link in linked:
        if link.tag:
            found += _of_tag(role, link, _recent(history, link.tag), reformer, settings)
    titles, names = {role.key: role for role, _ in linked}, lab_names(project, count)
    for key, results in lab_analyses(project, count).items():
        found += _of_lab(titles[key], names[key], results, settings)
    if missing_limit := settings.missing_limit:
        found.append(
            Blocker(
                f"Advice needs a minimum {missing_limit}.",
                f"Type it under Min. {missing_limit}.",
                only_advice=True,
            )
        )
    measures_yield = any(tags.get(key, Link()).filled for key in ("yield", "product_flow"))
    if not measures_yield and settings.task.goal != "max-octane":
        found.append(
            Blocker(
                "Advice needs a measured yield.", "Map Yield or Product flow under Tags.", only_advice=True
            )
        )
    return _merged(found)


def with_remedies(settings: CycleSettings, blockers: Sequence[Blocker]) -> CycleSettings:
    changes: dict[str, Any] = {}
    for blocker in blockers:
        for name, value in blocker.settings.items():
            changes[name] = value and max(value, changes.get(name) or 0)
    return replace(settings, **changes)


def _merged(found: list[Blocker]) -> list[Blocker]:
    """Those with one remedy are told once."""
    by_remedy: dict[object, list[Blocker]] = {}
    for blocker in found:
        by_remedy.setdefault(blocker.remedy if blocker.settings else id(blocker), []).append(blocker)
    return [
        replace(first, problem=f"{first.problem} The same goes for {len(rest)} more.") if rest else first
        for first, *rest in by_remedy.values()
    ]


def _recent(history: History, tag: str) -> Series:
    if (span := history.span(tag)) is None:
        return Series.empty()
    for length_s in (3 * 3600.0, 3 * DAY_S, 60 * DAY_S):
        if len(series := history.read(tag, span[1] - length_s, span[1])) >= _ENOUGH_SAMPLES:
            break
    return series


def _usual_gap(times: np.ndarray) -> float:
    return float(np.quantile(np.diff(times), 0.9, method="lower")) if len(times) > 1 else 0.0


def _of_tag(
    role: Role, link: Link, series: Series, reformer: Reformer, settings: CycleSettings
) -> Iterator[Blocker]:
    name, times, values = f"{role.title} ({link.tag})", series.time[series.good], series.value[series.good]
    if not len(values):
        state = "only bad readings" if len(series) else "no readings yet"
        yield Blocker(f"{name} has {state}.", "Connect or import it, or clear it under Tags.")
        return
    usual, (low, high) = link.to_model(float(np.median(values)), role), role.possible
    if not low <= usual <= high:
        yield Blocker(
            f"{name} reads {usual:.6g} {role.unit}, outside {low:g} to {high:g}.",
            "Correct its unit under Tags.",
        )
        return
    gap, changes = _usual_gap(times), np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    if role.kind in (Kind.CONDITION, Kind.METER):
        if gap > settings.window_s:
            span = math.ceil(gap / 60) * 60.0
            fix = {"window_s": span, "period_s": max(span, settings.period_s)}
            yield Blocker(
                f"{name} has a reading every {format_duration(gap)}, less often than the window.",
                f"Set Window and Period to {span / 60:g} min.",
                fix,
            )
        still = (np.diff(changes) > FEWEST_FROZEN) & (
            times[changes[1:] - 1] - times[changes[:-1]] >= (settings.frozen_s or math.inf)
        )
        if still.any() and role.key != "pressure":
            yield Blocker(
                f"{name} stands still for long enough to count as frozen.",
                "If it is only logged coarsely, empty Frozen after.",
                {"frozen_s": None},
            )
    elif role.kind is Kind.ANALYSIS:
        every = _usual_gap(times[changes[:-1]]) or float(times[-1] - times[0])
        if every > max(settings.window_s, gap):
            yield Blocker(
                f"{name} has a new value only every {format_duration(every)}.",
                "Under Tags, take it from the lab's results instead; or lengthen Window.",
            )
    elif role.kind is Kind.FEED and gap > settings.feed_analysis_age_s:
        yield _too_old(name, gap)
    if role.key.startswith("t_in_") and role.kind is Kind.CONDITION:
        bed = reformer.reactors[int(role.key[-1]) - 1]
        if not bed.t_in_min_degC <= usual <= bed.t_in_max_degC:
            limits = f"{bed.t_in_min_degC:g} to {bed.t_in_max_degC:g} °C"
            yield Blocker(
                f"{name} runs at {usual:.0f} °C, outside its limits of {limits}.",
                "Set the inlet limits in Reactors, or the cycle will move it.",
            )


def _of_lab(role: Role, name: str, results: LabResults, settings: CycleSettings) -> Iterator[Blocker]:
    if not len(results) and (role.required or role.key == "octane"):
        remedy = "Import the lab sheet or type a result, and check the source and unit under Tags."
        yield Blocker(
            f"{role.title} has no usable lab result: {name} is empty or in another unit.",
            remedy,
            only_advice=not role.required,
        )
    elif (
        role.required and (gap := _usual_gap(results.sample_time)) + DAY_S / 2 > settings.feed_analysis_age_s
    ):
        yield _too_old(f"{role.title} ({name})", gap)


def _too_old(name: str, gap: float) -> Blocker:
    life_s = math.ceil(2 * gap / DAY_S + 1) * DAY_S
    problem = f"{name} is analysed every {format_duration(gap)}, so it would go stale."
    return Blocker(
        problem, f"Set Feed analysis life to {life_s / 3600:g} h.", {"feed_analysis_age_s": life_s}
    )
