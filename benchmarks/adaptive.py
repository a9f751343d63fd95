"""The adaptive cycle over a simulated catalyst run.

All data is generated. The [simulated reformer](../reference/simulator.md) runs for nine months in closed
loop with the settings that the window gives it: a real unit's instruments, and one lab sheet a day. Its
chemistry has another structure than the model's, but both were fitted to the same reference behaviour, so a
real unit will be harder. Every figure is scored on the hidden truth, which the controller never sees. To save
time the plant is read and written directly here; the tests close the loop over Modbus.

- **The operator** has the same feeds and a catalyst of their own. On each lab octane they trim all inlets by
  2.3 °C a point towards their aim. The target is judged on an aim of 0.5 above the limit, with two others
  beside it. **Give-away** is the mean of the true octane's excess over the limit, a shortfall counting as 0.
- **A move's true gain** is its effect on the yield, with the feed and the catalyst held as they were.
- **Forecasts** are scored on each lab octane: the model's octane for that cycle, before the result was known.
- **Model runs** count every evaluation of the block, derivatives included. They are means over 50 cycles
  later than those trained on. A cold start has no previous estimate, nor has the neural start beside it.
- **Replay** goes through a project file and the runner, with a sample of each tag every two minutes.

`PLANT_WORKBENCH_DAYS=10` gives a short run. The full one takes about ten minutes.
"""

import gc
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import Figure
from benchmarks._reformer_run import (
    DAY_S,
    LIMIT,
    REFORMER,
    START,
    Run,
    Truth,
    by_hand,
    closed_loop,
    true_gain,
    true_kd,
)
from plant_io.source import SourceKind
from projects.adaptive import CYCLE_LOGS
from projects.rehearsal import SIMULATED_SETTINGS
from projects.replay import start_replay
from projects.runner import Runner
from projects.store import Project
from workbench.adaptive import review_catalyst, train_neural_start

_SEED = 2026
_AIMS = (0.5, 0.25, 1.0)


def measure() -> Iterator[Figure]:
    run = closed_loop(float(os.environ.get("PLANT_WORKBENCH_DAYS", 271)), _SEED)
    held = sum(cycle.status.held for cycle in run.cycles)
    moves = sum(bool(cycle.plan and cycle.plan.move) for cycle in run.cycles)
    yield Figure("Cycles; of them moves, and holds", f"{len(run.cycles):,}; {moves:,} and {held:,}")
    for part in (_against_operator, _moves, _forecasts, _life, _starts, _replay):
        yield from part(run)


def _record(truths: list[Truth]) -> tuple[float, float, float, float]:
    """Give-away, per cent of the time under the limit, the worst shortfall, and the mean yield."""
    excess = np.array([truth.product.octane for truth in truths]) - LIMIT
    made = np.mean([truth.product.yield_wt_pct for truth in truths])
    return np.maximum(excess, 0).mean(), 100 * (excess < 0).mean(), max(-excess.min(), 0), made


def _against_operator(run: Run) -> Iterator[Figure]:
    def told(record: tuple[float, float, float, float]) -> str:
        return "give-away {:.2f}; under the limit {:.1f} % of the time, by up to {:.2f}; yield {:.2f}".format(
            *record
        )

    loop = _record(run.truths)
    yield Figure("Closed loop", told(loop))
    operators = [_record(by_hand(len(run.cycles) / 144, _SEED, aim)) for aim in _AIMS]
    for aim, record in zip(_AIMS, operators, strict=True):
        yield Figure(f"Operator who aims {aim:g} above the limit", told(record))
    for index, what in enumerate(("Give-away", "Time under the limit")):
        share = loop[index] / operators[0][index]
        yield Figure(f"{what}, over the first operator's", f"{share:.2f}", "at most 0.5", bool(share <= 0.5))
    gains = ", ".join(f"{loop[-1] - record[-1]:+.2f}" for record in operators)
    yield Figure("True yield over each operator's", f"{gains} wt %")


def _moves(run: Run) -> Iterator[Figure]:
    made = [(c, t) for c, t in zip(run.cycles, run.truths, strict=True) if c.plan and c.plan.move]
    inside = np.mean([c.plan.yield_gain.low <= true_gain(c, t) <= c.plan.yield_gain.high for c, t in made])
    width = np.median([(g.high - g.low) / 2 / abs(g.expected) for g in (c.plan.yield_gain for c, _ in made)])
    measured = f"{100 * inside:.1f} % (the median interval is ±{100 * width:.0f} % of its gain)"
    yield Figure(
        "Moves whose true gain is inside the advised interval", measured, "at least 90 %", bool(inside >= 0.9)
    )
    bed, inlets = REFORMER.reactors[0], np.array([truth.regime.t_in_degC for truth in run.truths])
    broken = ((inlets < bed.t_in_min_degC) | (inlets > bed.t_in_max_degC)).any(axis=1)
    broken[1:] |= np.abs(np.diff(inlets, axis=0)).max(axis=1) > SIMULATED_SETTINGS.max_move_degC + 1e-3
    yield Figure("Cycles past an inlet or a move limit", f"{broken.sum()}", "0", not broken.any())
    yield Figure("True inlets at the end", f"{', '.join(f'{t:.1f}' for t in inlets[-1])} °C")


def _forecasts(run: Run) -> Iterator[Figure]:
    lab, cycles = run.rehearsal.analyses["octane"], [cycle for cycle in run.cycles if cycle.fit]
    places = np.searchsorted([cycle.time for cycle in cycles], lab.sample_time[1:])
    forecast = np.abs([cycles[place].fit.fitted.octane for place in places] - lab.value[1:]).mean()
    last = np.abs(np.diff(lab.value)).mean()
    yield Figure("Mean error against the lab's octane: forecast, last result", f"{forecast:.2f}, {last:.2f}")


def _life(run: Run) -> Iterator[Figure]:
    daily = np.array([true_kd(run.truths[72], truth) for truth in run.truths[72::144]])
    if daily[-1] > REFORMER.decay.end_activity:
        yield Figure("True activity at the end", f"{daily[-1]:.3f}")
        return
    life_days = float(np.interp(-REFORMER.decay.end_activity, -daily, np.arange(len(daily)) + 0.5))
    for share in (0.25, 0.5, 0.75):
        day = share * life_days
        review = review_catalyst(REFORMER, [p for p in run.points if p.time <= START + day * DAY_S])
        title, true = f"Remaining life at {100 * share:g} % of the run", life_days - day
        if review.life is None:
            yield Figure(title, f"none: {review.problem}")
            continue
        days, low, high = review.life.days_left(review.time)
        error = 100 * (days / true - 1)
        measured = f"{days:.0f} days ({low:.0f} to {high:.0f}); truly {true:.0f} ({error:+.0f} %)"
        yield Figure(title, measured, *(("within 10 %", abs(error) <= 10) if share == 0.5 else ()))


def _starts(run: Run) -> Iterator[Figure]:
    cycles = [cycle for cycle in run.cycles if cycle.identified]
    end = max(len(cycles) // 2, 1050)
    for method in ("gauss-newton", "step-halving"):
        setup = replace(run.setup, settings=replace(SIMULATED_SETTINGS, method=method))
        saving = train_neural_start(setup, cycles[end - 1050 : end], trials=50).saving
        yield Figure(
            f"Model runs, {method}: cold start, neural start on 1,000",
            f"{saving.cold:.0f}, {saving.neural_cold:.0f} ({saving.over_cold_pct:+.0f} % saved)",
            "published: 45–90 %",
        )
        yield Figure(
            f"Model runs, {method}: last estimate, neural start on 1,000",
            f"{saving.last_estimate:.0f}, {saving.neural:.0f} ({saving.over_last_estimate_pct:+.0f} % saved)",
        )


def _replay(run: Run) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, Project.create(Path(folder) / "run.pwb") as project:
        run.rehearsal.record_into(project)
        gc.freeze()  # the first run's records are no part of a replay's work
        began, cpu = time.perf_counter(), time.process_time()
        with Runner(project) as runner:
            start_replay(runner).wait_until_finished()
        project.flush()
        minutes, cpu = (time.perf_counter() - began) / 60, (time.process_time() - cpu) / 60
        again = CYCLE_LOGS[SourceKind.REPLAY].latest(project, 2 * len(run.cycles))
        megabytes = project.path.stat().st_size / 1e6
    took = f"{minutes:.1f} min ({cpu:.1f} of processor time)"
    yield Figure(f"Replay of {len(again):,} cycles", took, "under 5 min", minutes < 5)
    same = sum(
        (a.time, a.status, a.estimate, a.plan) == (b.time, b.status, b.estimate, b.plan)
        for a, b in zip(run.cycles, again, strict=False)
    )
    what = "Replayed cycles with the same outcome, multipliers and move, bit for bit"
    yield Figure(what, f"{same:,} of {len(run.cycles):,}", "all", same == len(run.cycles) == len(again))
    yield Figure("The project file afterwards", f"{megabytes:.0f} MB")
