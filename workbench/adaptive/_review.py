"""The catalyst's history and outlook together, and in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from workbench.adaptive._catalyst import CatalystHistory, CatalystPoint, RunMark, catalyst_history, split_runs
from workbench.adaptive._life import Life, remaining_life
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.reformer import InletChart, Reformer, inlet_chart
from workbench.wording import counted

_CHARTED_S, _MOST_CHARTED = 6 * 3600.0, 200


@dataclass(frozen=True)
class CatalystReview:
    time: float
    """Of the newest point."""
    history: CatalystHistory
    life: Life | None
    problem: str
    """Why there is no estimate of life."""
    chart: InletChart | None = None
    chart_time: tuple[float, ...] = ()

    @property
    def verdict(self) -> str:
        activity = f"Activity {self.history.activity[-1, 0]:.3f}"
        if self.life is None:
            return f"{activity}. No estimate of remaining life yet: {self.problem}."
        days, low, high = self.life.days_left(self.time)
        if days == 0:
            return f"{activity}: the catalyst has reached its limit of {self.life.end_activity:g}."
        interval = f"{low:.0f} to {high:.0f}" if math.isfinite(high) else f"at least {low:.0f}"
        left = counted(round(days), "day")
        return f"{activity}; predicted to reach {self.life.end_activity:g} in {left} ({interval})."

    @property
    def basis(self) -> str:
        if self.life is None:
            return "Activity is relative to the first day of cycles in the run."
        text = f"On the usual feed, with the octane held. {self.life.law.basis}"
        if (days := self.life.temperature_days) is not None:
            text += f" Cross-check: the inlets' trend meets their limit in {counted(round(days), 'day')}."
        return text


def review_catalyst(
    reformer: Reformer,
    points: Sequence[CatalystPoint],
    marks: Sequence[RunMark] = (),
    progress: Progress = no_progress,
) -> CatalystReview | None:
    """Every run's activity and severity, and the last run's remaining life. None if there are no points."""
    runs = split_runs(points, marks, reformer)
    if not runs:
        return None
    history = catalyst_history(reformer, points, marks, progress)
    chart = charted(reformer, [point for run in runs for point in run])
    try:
        life, problem = remaining_life(reformer, runs[-1]), ""
    except InputError as error:
        life, problem = None, str(error)
    return CatalystReview(runs[-1][-1].time, history, life, problem, *chart)


def charted(reformer: Reformer, points: Sequence[CatalystPoint]) -> tuple[InletChart, tuple[float, ...]]:
    """The required inlet temperature at some of the points, the newest among them, and their times."""
    shown = [points[0], *(b for a, b in pairwise(points) if a.time // _CHARTED_S != b.time // _CHARTED_S)]
    shown = [*shown[:-1][:: len(shown) // _MOST_CHARTED + 1], points[-1]]
    chart = inlet_chart(
        reformer, [point.conditions for point in shown], [point.correction for point in shown]
    )
    return chart, tuple(point.time for point in shown)
