"""The catalyst's history: runs, and activity and severity through them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Literal

import numpy as np

from workbench.adaptive._records import Cycle, StartOfRun
from workbench.arrays import FloatArray
from workbench.progress import Progress, no_progress
from workbench.reformer import (
    CatalystIndex,
    Correction,
    Kinetics,
    Measurements,
    Reformer,
    Regime,
    Response,
    activity,
    by_reactor,
    ln_rate_factors,
)

DAY_S = 86_400.0
POINT_EVERY_S = 3600.0
_MOST_SHOWN = 800


@dataclass(frozen=True)
class RunMark:
    """Fresh catalyst from `time` on: identification starts again, and activity is 1."""

    time: float
    kind: Literal["start of run", "regeneration"] = "start of run"


@dataclass(frozen=True)
class CatalystPoint:
    """What is kept of one cycle an hour. Activity is not, since it depends on where the runs are marked."""

    time: float
    conditions: Regime
    multipliers: tuple[tuple[float, ...], ...]
    severity: CatalystIndex
    model_octane: float
    """Without the lab bias."""
    kinetics: Kinetics = "published"
    octane_bias: float = 0.0
    response: Response | None = None
    t_out_degC: tuple[float, ...] = ()

    @property
    def correction(self) -> Correction:
        return Correction(self.multipliers, self.octane_bias, self.response or Response())

    def fits(self, reformer: Reformer) -> bool:
        """Multipliers mean nothing for other constants, or for another number of reactors."""
        return (self.kinetics, len(self.multipliers)) == (reformer.kinetics, len(reformer.reactors))

    @staticmethod
    def of(cycle: Cycle) -> CatalystPoint:
        assert cycle.regime and cycle.estimate and cycle.severity and cycle.fit
        conditions, correction = replace(cycle.regime, measured=Measurements()), cycle.estimate.correction
        octane = cycle.fit.fitted.octane - correction.octane_bias
        learnt = cycle.estimate.kinetics, correction.octane_bias, correction.response, cycle.fit.t_out_degC
        return CatalystPoint(cycle.time, conditions, correction.multipliers, cycle.severity, octane, *learnt)


@dataclass(frozen=True)
class CatalystHistory:
    """A row per time. Columns of `activity` and `severity` are the block, then each reactor."""

    time: FloatArray
    activity: FloatArray
    severity: FloatArray
    multipliers: FloatArray
    """Shaped (time, reactor, multiplier)."""


def split_runs(
    points: Sequence[CatalystPoint], marks: Sequence[RunMark], reformer: Reformer
) -> list[list[CatalystPoint]]:
    """The points of each run that has any. Those of another model are left out."""
    starts = sorted(mark.time for mark in marks)
    runs: dict[int, list[CatalystPoint]] = {}
    for point in points:
        if point.fits(reformer):
            runs.setdefault(bisect_right(starts, point.time), []).append(point)
    return list(runs.values())


def rebased(reformer: Reformer, run: Sequence[CatalystPoint]) -> list[CatalystPoint]:
    """The run with the multipliers that give the same rates under its latest response.

    Learning a response moves the multipliers too, and that is no change of the catalyst.
    """
    latest, found = run[-1].response, []
    for point in run:
        if latest and point.response and point.response != latest:
            old, new = (
                ln_rate_factors(reformer, point.conditions, point.t_out_degC, r)
                for r in (point.response, latest)
            )
            point = replace(
                point,
                multipliers=by_reactor(np.multiply(point.multipliers, np.exp(old - new))),
                response=latest,
            )
        found.append(point)
    return found


def start_of_run(run: Sequence[CatalystPoint]) -> StartOfRun:
    """The means over the run's first day, since any one identification is noisy."""
    first_day = run[: bisect_right(run, run[0].time + DAY_S, key=lambda point: point.time)]
    logs = np.log([point.multipliers for point in first_day]).mean(axis=0)
    return StartOfRun(run[0].time, mean_conditions(first_day), correction_from(logs, first_day[-1].response))


def correction_from(logs: FloatArray, response: Response | None = None) -> Correction:
    return Correction(by_reactor(np.exp(logs)), response=response or Response())


def mean_conditions(points: Sequence[CatalystPoint]) -> Regime:
    regimes = [point.conditions for point in points]
    rows = [
        (r.feed_m3_h, r.t50_degC, r.density_kg_m3, *r.feed_wt_pct, r.recycle_gas_nm3_h, r.pressure_atm)
        for r in regimes
    ]
    feed, t50, density, aromatics, naphthenes, paraffins, gas, pressure = np.mean(rows, axis=0).tolist()
    inlets = tuple(np.mean([regime.t_in_degC for regime in regimes], axis=0).tolist())
    return Regime(feed, t50, density, aromatics, naphthenes, paraffins, inlets, gas, pressure)


def catalyst_history(
    reformer: Reformer,
    points: Sequence[CatalystPoint],
    marks: Sequence[RunMark] = (),
    progress: Progress = no_progress,
) -> CatalystHistory:
    """Kd and Kg through every run, averaged down to about 800 rows, with a row of NaN between runs."""
    count = len(reformer.reactors)
    size = -(-len(points) // _MOST_SHOWN)
    rows: list[FloatArray] = []
    for run in split_runs(points, marks, reformer):
        start = start_of_run(run := rebased(reformer, run))
        if rows:
            rows.append(np.append(run[0].time, np.full(len(rows[0]) - 1, np.nan)))
        for first in range(0, len(run), size):
            progress(len(rows) * size / (len(points) + size * len(marks) + size))
            rows.append(_row(reformer, start, run[first : first + size]))
    table = np.array(rows).reshape(-1, 1 + 2 * (count + 1) + 5 * count)
    time, kd, kg, logs = np.split(table, [1, count + 2, 2 * count + 3], axis=1)
    return CatalystHistory(time[:, 0], kd, kg, np.exp(logs).reshape(-1, count, 5))


def _row(reformer: Reformer, start: StartOfRun, points: Sequence[CatalystPoint]) -> FloatArray:
    logs = np.log([point.multipliers for point in points]).mean(axis=0)
    kd = activity(
        reformer, start.reference, correction_from(logs, start.correction.response), start.correction
    )
    kg = np.mean([(point.severity.block, *point.severity.reactors) for point in points], axis=0)
    return np.hstack([np.mean([point.time for point in points]), *astuple(kd), kg, logs.ravel()])
