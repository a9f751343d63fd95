"""Times as text, alike in panels and reports."""

import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from workbench.clock import EARLIEST, LATEST, local_time
from workbench.signals import TimeBase


def format_time(time: float, zone: str, base: TimeBase = TimeBase.UTC) -> str:
    if not math.isfinite(time):
        return ""
    if base is TimeBase.UTC:
        return local_time(time, zone).strftime("%Y-%m-%d %H:%M:%S")
    return f"sample {time:.10g}" if base is TimeBase.SAMPLE else f"{time:.10g} s"


def clock_ticks(start: float, end: float, most: int, zone: str) -> list[tuple[float, str]]:
    """At most about `most` round local times between two instants, each with its label."""
    wanted = (end - start) / max(most, 1)
    if not 0 < wanted < math.inf or start < EARLIEST or end > LATEST:
        return []
    if wanted > 14 * 86400:
        return _month_ticks(start, end, wanted, zone)
    step = next(step for step in _STEPS if step >= wanted)
    ticks = {}
    # Each offset in force gets a grid of its own, so ticks stay on round local times across a clock change.
    for offset in {_offset(start + (end - start) * part / 4, zone) for part in range(5)}:
        for count in range(math.ceil((start + offset) / step), math.floor((end + offset) / step) + 1):
            time = count * step - offset
            if _offset(time, zone) == offset:
                ticks[time] = _label(local_time(time, zone), step)
    return sorted(ticks.items())


_STEPS = (
    *(0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30),
    *(minutes * 60 for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(days * 86400 for days in (1, 2, 4, 7, 14)),
)


def _offset(time: float, zone: str) -> float:
    return (local_time(time, zone).utcoffset() or timedelta()).total_seconds()


def _label(moment: datetime, step: float) -> str:
    if step < 1:
        return moment.strftime("%H:%M:%S.%f")[:-4]
    if step < 60:
        return moment.strftime("%H:%M:%S")
    return moment.strftime("%d %b" if step >= 86400 or moment.hour == moment.minute == 0 else "%H:%M")


def _month_ticks(start: float, end: float, wanted: float, zone: str) -> list[tuple[float, str]]:
    months = wanted / (30 * 86400)
    step = next((step for step in (1, 2, 3, 6) if step >= months), 12 * math.ceil(months / 12))
    first, last = (
        moment.year * 12 + moment.month - 1 for moment in (local_time(t, zone) for t in (start, end))
    )
    moments = (
        datetime(count // 12, count % 12 + 1, 1, tzinfo=ZoneInfo(zone))
        for count in range(math.ceil(first / step) * step, last + 1, step)
    )
    pattern = "%b %Y" if step < 12 else "%Y"
    return [(m.timestamp(), m.strftime(pattern)) for m in moments if start <= m.timestamp() <= end]
