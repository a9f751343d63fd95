"""History as a table, which reads back as the same log."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from plant_io.export import write_table
from projects.history import aligned, history_of
from projects.settings import SETTINGS
from projects.store import Project
from workbench.clock import local_time
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.signals import TimeBase
from workbench.wording import in_quotes

__all__ = ["export_history"]

_ROWS_AT_ONCE = 2000
_TIME_HEADERS = {TimeBase.UTC: "Time", TimeBase.ELAPSED: "Time (s)", TimeBase.SAMPLE: "Sample"}


def export_history(
    project: Project,
    path: str | Path,
    tags: Sequence[str],
    start: float = -math.inf,
    end: float = math.inf,
    progress: Progress = no_progress,
) -> int:
    """Write a row for each time that any of the tags has a sample at, and return how many.

    A state is written as its word, a bad sample reads Bad, and a missing one is empty.
    Times are in the project's zone.
    """
    history, zone = history_of(project), project.get(SETTINGS).time_zone
    if Path(path).resolve() == project.path:
        raise InputError(f"{path}: that is the project itself. Choose another name")
    if unknown := [name for name in tags if history.tag(name) is None]:
        raise InputError(f"{project.path.name}: there is no tag named {in_quotes(unknown[0])}")
    infos = [info for name in dict.fromkeys(tags) if (info := history.tag(name))]
    if not infos:
        raise InputError(f"{project.path.name}: there are no tags to export")
    base, names = infos[0].time_base, [info.name for info in infos]
    if other := next((info for info in infos if info.time_base is not base), None):
        raise InputError(
            f"{in_quotes(names[0])} and {in_quotes(other.name)} count time differently, "
            "so they cannot share a table. "
            "Export them one after the other"
        )
    spans = [span for name in names if (span := history.span(name))] or [(0.0, 0.0)]
    start, end = max(start, min(span[0] for span in spans)), min(end, max(span[1] for span in spans))
    written = 0

    def rows() -> Iterator[list[object]]:
        nonlocal written
        for all_times, _ in aligned(history, names, start, end):
            for first in range(0, len(all_times), _ROWS_AT_ONCE):
                times = all_times[first : first + _ROWS_AT_ONCE]
                progress((times[0] - start) / (end - start or math.inf))
                cells = np.full((len(times), len(names)), None, object)
                for place, name in enumerate(names):
                    series = history.read(name, times[0], times[-1])
                    # A recording may have added a sample at another time since `times` was read.
                    known = np.isin(series.time, times)
                    values = np.where(series.good, series.value.astype(object), "Bad")
                    if (info := history.tag(name)) and info.states:
                        values[series.good] = [info.label(code) for code in series.value[series.good]]
                    cells[times.searchsorted(series.time[known]), place] = values[known]
                written += len(times)
                for time, row in zip(times.tolist(), cells.tolist(), strict=True):
                    yield [local_time(time, zone) if base is TimeBase.UTC else time, *row]

    headers = [f"{info.name} ({info.unit})" if info.unit else info.name for info in infos]
    write_table(path, [_TIME_HEADERS[base], *headers], rows())
    return written
