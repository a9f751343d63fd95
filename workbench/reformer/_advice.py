"""Optimising every regime of a table, each with its own identified multipliers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from workbench.progress import Progress, no_progress
from workbench.reformer._catalyst import activity
from workbench.reformer._config import Correction, Reformer
from workbench.reformer._optimize import optimize
from workbench.reformer._optimum import FittedRange, Optimum
from workbench.reformer._problem import Task
from workbench.reformer._regime import Regime
from workbench.reformer._study import Study
from workbench.wording import counted


@dataclass(frozen=True)
class Advice:
    """Each tuple has a place per regime."""

    optima: tuple[Optimum, ...]
    corrections: tuple[Correction, ...]
    activities: tuple[float, ...]
    """Kd, with the first measured regime as the start of run and as the reference conditions."""
    identified: bool

    @property
    def summary(self) -> str:
        feasible = [optimum for optimum in self.optima if optimum.feasible]
        count = f"{len(feasible)} of {counted(len(self.optima), 'regime')} feasible"
        if not feasible:
            return f"{count}."
        goal = feasible[0].task.goal
        if goal == "life":
            what, unit, gains = "catalyst life", "%", [o.life_gain_pct for o in feasible]
        elif goal == "yield":
            what, unit, gains = "yield", "points", [o.yield_gain for o in feasible]
        else:
            what, unit, gains = "octane", "points", [o.octane_gain for o in feasible]
        spread = f" on average ({min(gains):+z.1f} to {max(gains):+z.1f})" if len(gains) > 1 else ""
        return f"{count}; predicted {what} {fmean(gains):+z.1f} {unit}{spread}."


def advise(
    reformer: Reformer,
    regimes: Sequence[Regime],
    task: Task,
    study: Study | None = None,
    progress: Progress = no_progress,
) -> Advice:
    """`optimize` for each regime: with the multipliers in `study`, or without it, the configured ones."""
    corrections = study.corrections if study else (reformer.correction,) * len(regimes)
    activities, fitted_range = [1.0] * len(regimes), None
    if study:
        measured = [index for index, fit in enumerate(study.fits) if fit.residuals]
        fitted_range = FittedRange.of(reformer, [regimes[index] for index in measured])
        first = measured[0]
        for index in range(first, len(regimes)):
            kd = activity(reformer, regimes[first], corrections[index], corrections[first]).block
            activities[index] = 1.0 if math.isnan(kd) else kd
    optima = []
    for index, (regime, correction, kd) in enumerate(zip(regimes, corrections, activities, strict=True)):
        progress(index / len(regimes), f"Optimising regime {regime.name or index + 1}")
        optima.append(optimize(reformer, regime, task, correction, activity=kd, fitted_range=fitted_range))
    return Advice(tuple(optima), corrections, tuple(activities), study is not None)
