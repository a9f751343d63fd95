"""Lab results in the cycle, on the simulated unit."""

from dataclasses import replace

import numpy as np
import pytest

from plant_io.simulator.plants.reformer import ReformerPlant
from projects.rehearsal import SIMULATED_SETTINGS, Rehearsal
from tests.workbench.reformer.samples import CALIBRATED
from workbench.adaptive import Controller, Mode, operating_regime
from workbench.lab import LabResults
from workbench.reformer import MovePolicy, brief

START = 1_800_000_000.0
SETTINGS = replace(SIMULATED_SETTINGS, period_s=7200.0, max_move_degC=5.0)


@pytest.fixture(scope="module")
def recorded():
    rehearsal = Rehearsal(plant := ReformerPlant(START, 3))
    return [(rehearsal.snapshot(CALIBRATED, SETTINGS), plant.time) for _ in range(45)], rehearsal.analyses


def run(snapshots, analyses, controller=None):
    controller = controller or Controller()
    return [
        controller.cycle(t, s, CALIBRATED, SETTINGS, Mode.ADVISE, analyses=analyses) for s, t in snapshots
    ]


def test_late_results_end_up_as_if_they_had_come_at_once(recorded):
    snapshots, analyses = recorded
    at_once = {key: LabResults.of(r.sample_time, r.value) for key, r in analyses.items()}
    late, prompt = run(snapshots, analyses), run(snapshots, at_once)
    assert sum(cycle.inputs.revised_from is not None for cycle in late) == 3
    assert late[-1].estimate.belief == prompt[-1].estimate.belief
    assert late[12].estimate != prompt[12].estimate, "a result must not be used before it arrives"


def test_the_table_and_the_cycle_give_the_same_advice(recorded):
    snapshots, analyses = recorded
    at_once = {key: LabResults.of(r.sample_time, r.value) for key, r in analyses.items()}
    cycles = run([(replace(s, samples=1), t) for s, t in snapshots], at_once)
    regimes = [replace(operating_regime(c.inputs.snapshot), time=c.time) for c in cycles]
    move = brief(CALIBRATED, regimes, SETTINGS.task, MovePolicy(within_range=False)).move
    assert move.advised and move.t_in_degC == pytest.approx(cycles[-1].plan.move.t_in_degC, abs=0.101)
    assert move.present.octane == pytest.approx(cycles[-1].plan.present.octane, abs=0.02)


def test_a_struck_out_result_is_forgotten_and_a_restart_carries_on_exactly(recorded):
    snapshots, analyses = recorded
    octane = analyses["octane"]
    wrong = analyses | {"octane": replace(octane, value=octane.value + np.array([0, 0.9, 0, 0]))}
    controller, straight = Controller(), run(snapshots, analyses)
    misled = run(snapshots[:30], wrong, controller)
    assert misled[-1].estimate != straight[29].estimate
    assert run(snapshots[30:], analyses, controller)[-1].estimate == straight[-1].estimate
    stored = [replace(c, estimate=replace(c.estimate, belief=None)) for c in straight[:25]]
    assert [c.estimate for c in run(snapshots[25:], analyses, Controller(stored))] == [
        c.estimate for c in straight[25:]
    ]


def test_a_change_of_feed_is_answered_before_the_lab_sees_it():
    plant, controller = ReformerPlant(START, 3), Controller()
    rehearsal, settings = Rehearsal(plant), replace(SETTINGS, period_s=1800.0)

    def octanes(count):
        for _ in range(count):
            snapshot = rehearsal.snapshot(CALIBRATED, settings)
            cycle = controller.cycle(plant.time, snapshot, CALIBRATED, settings, analyses=rehearsal.analyses)
        return np.array([cycle.fit.fitted.octane, plant.state.octane])

    before = octanes(12)
    plant._tank = plant._tank - [0, 0, 2, 5]
    model, true = octanes(6) - before
    assert true < -1.2 and model == pytest.approx(true, rel=0.5)


def test_another_kinetics_starts_afresh(recorded):
    snapshots, analyses = recorded
    controller = Controller()
    run(snapshots[:3], analyses, controller)
    snapshot, time = snapshots[3]
    cycle = controller.cycle(
        time, snapshot, CALIBRATED.with_kinetics("published"), SETTINGS, analyses=analyses
    )
    assert cycle.inputs.previous is None and all(point.kinetics == "published" for point in controller.points)
