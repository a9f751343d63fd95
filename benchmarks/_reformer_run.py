"""A simulated catalyst run, in closed loop or under an operator, with the hidden truth noted for scoring."""

from dataclasses import dataclass, field, replace

import numpy as np

from plant_io.simulator.plants._reformer_truth import TrueState, true_state
from plant_io.simulator.plants.reformer import ReformerPlant
from projects.examples._operator import Operator
from projects.rehearsal import SIMULATED_SETTINGS, Rehearsal, for_simulator
from workbench.adaptive import CatalystPoint, Controller, Cycle, Mode, Setup
from workbench.reformer import Reformer, Regime

START = 1_767_225_600.0  # 2026-01-01
DAY_S = 86_400.0
REFORMER = for_simulator(Reformer().with_kinetics("calibrated"))
LIMIT = SIMULATED_SETTINGS.task.min_octane


@dataclass(frozen=True)
class Truth:
    regime: Regime
    activity: tuple[float, ...]
    product: TrueState


@dataclass
class Run:
    rehearsal: Rehearsal
    cycles: list[Cycle] = field(default_factory=list)
    truths: list[Truth] = field(default_factory=list)
    points: list[CatalystPoint] = field(default_factory=list)
    setup: Setup | None = None


def _truth(plant: ReformerPlant) -> Truth:
    return Truth(plant.regime, tuple(plant.bed_activity.tolist()), plant.state)


def closed_loop(days: float, seed: int) -> Run:
    plant, controller = ReformerPlant(START, seed), Controller()
    run = Run(Rehearsal(plant))
    while plant.time - START < days * DAY_S:
        snapshot = run.rehearsal.snapshot(REFORMER, SIMULATED_SETTINGS)
        cycle = controller.cycle(
            plant.time,
            snapshot,
            REFORMER,
            SIMULATED_SETTINGS,
            Mode.CLOSED_LOOP,
            analyses=run.rehearsal.analyses,
        )
        run.cycles.append(cycle)
        run.truths.append(_truth(plant))
        run.rehearsal.accept(cycle)
    run.points, run.setup = controller.points, controller.setup
    return run


def by_hand(days: float, seed: int, margin: float) -> list[Truth]:
    """The same feeds on a catalyst of its own, with the truth every ten minutes."""
    plant, truths = ReformerPlant(START, seed), []
    operator, plant.max_step_s = Operator(LIMIT + margin), 600.0
    while plant.time - START < days * DAY_S:
        plant.advance(600.0)
        truths.append(_truth(plant))
        operator.watch(plant)
    return truths


def true_gain(cycle: Cycle, truth: Truth) -> float:
    """What the cycle's move does to the yield, on the same feed and catalyst."""
    old, new = cycle.inputs.snapshot.set_points, cycle.plan.move
    inlets = np.add(truth.regime.t_in_degC, np.subtract(new.t_in_degC, old.t_in_degC))
    gas = truth.regime.recycle_gas_nm3_h + new.recycle_gas_nm3_h - old.recycle_gas_nm3_h
    moved = replace(truth.regime, t_in_degC=tuple(inlets.tolist()), recycle_gas_nm3_h=gas)
    return (
        true_state(moved, truth.activity).yield_wt_pct - true_state(truth.regime, truth.activity).yield_wt_pct
    )


def true_kd(reference: Truth, truth: Truth) -> float:
    """The aromatics gained under the reference's conditions, over those that its own catalyst gains."""

    def gained(activity: tuple[float, ...]) -> float:
        state = true_state(reference.regime, activity)
        return state.aromatics_wt_pct * state.yield_wt_pct / 100 - reference.regime.feed_aromatics_wt_pct

    return gained(truth.activity) / gained(reference.activity)
