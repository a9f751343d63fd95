"""One fetch: all is read from the server first, and then stored as one transaction."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from plant_io.devices import Device, Point
from projects.backfill._merge import SLIP_S, merge, within
from projects.calculated import CALCULATED
from projects.history import History, history_of
from projects.store import Project
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.signals import Origin, Series, TagInfo, TimeBase, in_order, joined
from workbench.wording import in_quotes

if TYPE_CHECKING:
    from plant_io.opcua import Archive

_MOST_VALUES = 10_000_000
"""They wait in memory, and nothing else is saved while they are stored."""


@dataclass(frozen=True)
class FetchedTag:
    name: str
    """As the device names it, without any prefix."""
    values: int = 0
    """How many the server gave. `bad` of those are not good, and `added` were new to the project."""
    bad: int = 0
    added: int = 0
    first: float | None = None
    last: float | None = None
    problem: str = ""
    """Why the server gave none."""


@dataclass(frozen=True)
class Fetched:
    device: str
    tags: tuple[FetchedTag, ...]
    lead_s: float | None
    """How far the server's clock is ahead of the one that stamps recordings; None if that is not known."""
    shift_s: float
    """What was added to the server's time stamps."""

    @property
    def added(self) -> int:
        return sum(tag.added for tag in self.tags)

    @property
    def clock_note(self) -> str:
        """What there is to say of the server's clock, or ""."""
        if self.lead_s is None:
            return "The server's clock could not be compared, so its time stamps were kept."
        if abs(self.lead_s) < SLIP_S:
            return ""
        way = "ahead" if self.lead_s > 0 else "behind"
        done = "corrected by that" if self.shift_s else "kept, and do not line up with recordings"
        return f"The server's clock is {abs(self.lead_s):,.0f} s {way}. Its time stamps were {done}."


def targets(project: Project, device: Device, points: Sequence[Point], prefix: str) -> dict[str, TagInfo]:
    """By the point's name, the tag that takes its values. Raises `InputError` where one would be spoilt."""
    history, calculated = history_of(project), {tag.name for tag in project.get(CALCULATED)}
    origin, infos = Origin.SIMULATED if device.simulated else Origin.IMPORTED, {}
    for point in points:
        info = TagInfo(prefix + point.name, point.unit, point.description, origin)
        old = history.tag(info.name) if history.span(info.name) else None
        if clash := "is a calculated tag" if info.name in calculated else old and _clash(old, info):
            raise InputError(
                f"The project's {in_quotes(info.name)} {clash}. Put a prefix before the new names"
            )
        infos[point.name] = old or info
    return infos


def _clash(old: TagInfo, new: TagInfo) -> str:
    if old.time_base is not TimeBase.UTC:
        return "has no dates"
    if old.states:
        return "holds states"
    if old.unit and new.unit and old.unit.casefold() != new.unit.casefold():
        return f"is in {old.unit}, and the device's in {new.unit}"
    if (old.origin in (Origin.LIVE, Origin.IMPORTED)) != (new.origin is Origin.IMPORTED):
        return f"holds {old.origin} data"
    return ""


def download(
    archive: Archive,
    points: Sequence[Point],
    span: tuple[float, float],
    shift_s: float,
    progress: Progress,
) -> dict[str, Series | str]:
    """By tag, its values in the project's time, or why there are none."""
    from plant_io.opcua import NoHistory

    (start, end), count = span, 0
    found: dict[str, Series | str] = {}
    for done, point in enumerate(points):
        pages = []
        progress(done / len(points), f"Fetching {point.name}")
        try:
            # Servers differ on whether a value at the very end belongs to the range.
            for page in archive.pages(point, start - shift_s, end - shift_s + 0.001):
                pages.append(replace(page, time=page.time + shift_s))
                if (count := count + len(page)) > _MOST_VALUES:
                    raise InputError(
                        f"That is over {_MOST_VALUES:,} values. Fetch fewer tags or a shorter range"
                    )
                share = float(np.clip((pages[-1].time[-1] - start) / (end - start), 0, 1))
                progress((done + share) / len(points), f"Fetching {point.name}")
            found[point.name] = within(in_order(joined(pages)), start, end)
        except NoHistory as error:
            found[point.name] = str(error)
    return found


def store(
    history: History,
    infos: dict[str, TagInfo],
    found: dict[str, Series | str],
    span: tuple[float, float],
    shifted: bool,
    recording: Collection[str],
    progress: Progress,
) -> tuple[FetchedTag, ...]:
    pairs, bridged, tags = [], {}, []
    for name, series in found.items():
        progress(0.0, "Comparing with the project")
        if isinstance(series, str):
            tags.append(FetchedTag(name, problem=series))
            continue
        info, (start, end) = infos[name], span
        if info.name in recording and (newest := history.last(info.name)):
            end = min(end, newest.time)  # what follows is the recording's to write
        new = merge(
            _around(history, info.name, start, end), series.between(None, end), start, end, shifted=shifted
        )
        if len(new.added):
            pairs.append((info, joined([new.added, new.closing])))
            bridged[info.name] = new.bridged.tolist()
        first, last = series.time[[0, -1]].tolist() if len(series) else (None, None)
        bad = int(np.count_nonzero(series.quality))
        tags.append(FetchedTag(name, len(series), bad, len(new.added), first, last))
    if pairs:
        history.write_many(pairs, progress, dropping=bridged)
    return tuple(tags)


def _around(history: History, name: str, start: float, end: float) -> Series:
    before, after = history.last(name, start), history.following(name, end)
    return history.read(name, before.time if before else start, after.time if after else end)
