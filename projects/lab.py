"""A project's lab results, by quality: typed in, imported, or sent by a device."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from projects.store import Document, Project
from workbench.errors import InputError
from workbench.lab import LabResult, LabResults
from workbench.recording import results_of
from workbench.signals import Series
from workbench.wording import counted, plural

if TYPE_CHECKING:
    from plant_io.logs import Log

__all__ = [
    "LAB",
    "LAB_RECEIVED",
    "LabQuality",
    "LabResult",
    "LabResults",
    "add_results",
    "feed_from_tags",
    "lab_quality",
    "lab_results",
    "results_in",
    "with_quality",
    "with_results",
]


@dataclass(frozen=True)
class LabQuality:
    name: str
    unit: str = ""
    results: LabResults = field(default_factory=LabResults.empty)
    """Those typed in or imported. `lab_results` adds those that a device sent."""
    struck_out: tuple[float, ...] = ()
    """Sample times of results that stay on record but must not be used."""
    value_tag: str = ""
    time_tag: str = ""
    """Tags through which a device sends results. With no time tag, each change of value is a result."""


LAB: Document[tuple[LabQuality, ...]] = Document("lab", tuple[LabQuality, ...], ())
LAB_RECEIVED: Document[dict[str, LabResults]] = Document("lab.received", dict[str, LabResults], {})
"""What devices sent. It is kept apart from `LAB`, so that undoing an edit cannot lose any of it."""


def lab_quality(project: Project, name: str) -> LabQuality | None:
    return next((quality for quality in project.get(LAB) if quality.name == name), None)


def lab_results(project: Project, name: str, *, struck_out: bool = False) -> LabResults:
    """Every result of a quality, whenever it arrives: use `known_at` or `latest` on the data's clock."""
    quality = lab_quality(project, name)
    if quality is None:
        return LabResults.empty()
    results = project.get(LAB_RECEIVED).get(name, LabResults.empty()).merged(quality.results)
    return results if struck_out else results.where(~np.isin(results.sample_time, quality.struck_out))


def with_quality(lab: tuple[LabQuality, ...], quality: LabQuality) -> tuple[LabQuality, ...]:
    """A value for `LAB` in which `quality` is added, or replaces the one of its name."""
    if not quality.name.strip():
        raise InputError("a lab quality needs a name")
    if all(other.name != quality.name for other in lab):
        return (*lab, quality)
    return tuple(quality if other.name == quality.name else other for other in lab)


def with_results(
    lab: tuple[LabQuality, ...], name: str, results: LabResults, unit: str = ""
) -> tuple[LabQuality, ...]:
    """A value for `LAB` with more results. One at an existing sample time replaces the old one."""
    quality = _named(lab, name, unit)
    return with_quality(lab, replace(quality, results=quality.results.merged(results)))


def add_results(project: Project, name: str, results: LabResults, unit: str = "") -> None:
    """Store results, making the quality if it is new."""
    project.update(LAB, lambda lab: with_results(lab, name, results, unit))


def feed_from_tags(project: Project, name: str, value_tag: str, time_tag: str = "", unit: str = "") -> None:
    """From now on, take the quality's results from a device's value and sample-time points."""
    project.update(
        LAB,
        lambda lab: with_quality(
            lab, replace(_named(lab, name, unit), value_tag=value_tag, time_tag=time_tag)
        ),
    )


def results_in(log: "Log", column: str) -> LabResults:
    """A log's column as results. One with no possible arrival time is as late as the usual one."""
    series, arrival = log.series(column), log.arrival(column)
    if arrival is None:
        return LabResults.from_series(series)
    time, wait = series.time[series.good], (arrival - series.time)[series.good]
    usual = float(np.median(wait[wait >= 0])) if (wait >= 0).any() else 0.0
    return LabResults.of(time, series.value[series.good], time + np.where(wait >= 0, wait, usual))


def storage_note(name: str, series: Series) -> str:
    """How a tag's samples were taken as results, if not one for one."""
    form, times, _ = results_of(series.time[series.good], series.value[series.good])
    if form == "interpolated":
        return (
            f"{name} is straight lines between results, so its "
            f"{counted(len(times), 'corner is', 'corners are')} taken as the results."
        )
    if form == "held":
        return (
            f"{name} holds each result, so its {counted(len(times), 'change is', 'changes are')} taken as "
            "the results. If it changes when a result arrives, say that the times are arrivals."
        )
    filled = int(series.good.sum()) - len(times)
    lie = plural(
        filled, "lies on a straight line across a gap, and is", "lie on straight lines across gaps, and are"
    )
    return f"{counted(filled, 'value')} of {name} {lie} left out." * bool(filled)


def _named(lab: tuple[LabQuality, ...], name: str, unit: str) -> LabQuality:
    quality = next((quality for quality in lab if quality.name == name), LabQuality(name))
    return replace(quality, unit=unit or quality.unit)
