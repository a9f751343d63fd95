from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.workbench.adaptive.units import REFORMER, REGIME, TRUE, moved, snapshot_of
from workbench.adaptive import (
    Controller,
    CycleInputs,
    CycleSettings,
    Estimate,
    Mode,
    RunMark,
    Setup,
    Snapshot,
    Status,
    run_cycle,
    score_cycles,
    train_neural_start,
)
from workbench.errors import InputError
from workbench.lab import LabResults
from workbench.reformer import Correction, Limits, Task, decay_rate_per_day, predict, severity

SETTINGS = CycleSettings(Task("yield", 84.0))
KNOWN = Estimate(TRUE, 0.0, 5000)


def cycle(snapshot=None, mode=Mode.ADVISE, reformer=REFORMER, bias=0.0, **changes):
    inputs = CycleInputs(600.0, mode, snapshot or snapshot_of(), KNOWN, bias)
    return run_cycle(Setup(reformer, replace(SETTINGS, **changes)), inputs)


def settle(regime=REGIME, reformer=REFORMER, **changes):
    for _ in range(80):
        last = cycle(snapshot_of(regime), reformer=reformer, **changes)
        if last.status is not Status.ADVISED:
            assert last.status is Status.AT_OPTIMUM, last.reason
            return regime
        regime = moved(regime, last.plan.move)
    raise AssertionError("it never stopped moving")


def test_repeated_moves_trim_the_octane_to_its_aim_and_then_stop():
    reached = settle(task=Task("yield", 83.0))
    last = cycle(snapshot_of(reached), task=Task("yield", 83.0))
    assert predict(REFORMER, reached, TRUE).octane == pytest.approx(83 + last.plan.margin, abs=0.15)
    assert 0.3 <= last.plan.margin < 1.2
    assert (reached.recycle_gas_nm3_h, reached.feed_m3_h) == (REGIME.recycle_gas_nm3_h, REGIME.feed_m3_h)


def test_a_default_feed_limit_never_moves_the_feed():
    large = replace(REGIME, feed_m3_h=201.0, recycle_gas_nm3_h=330_000.0)
    assert cycle(snapshot_of(large)).plan.target.feed_m3_h == 201


def test_the_other_tasks_settle_inside_their_limits():
    hottest = settle(task=Task("max-octane"), max_move_degC=5)
    assert all(529 < inlet < 530 for inlet in hottest.t_in_degC)
    assert hottest.recycle_gas_nm3_h == REGIME.recycle_gas_nm3_h
    assert predict(REFORMER, settle(task=Task("octane", min_yield=88)), TRUE).yield_wt_pct > 88
    gentle = settle(task=Task("life", 83, 88), max_move_degC=3)
    assert predict(REFORMER, gentle, TRUE).octane > 83
    assert decay_rate_per_day(REFORMER, gentle) < 0.9 * decay_rate_per_day(REFORMER, REGIME)


def test_a_severity_limit_is_kept_to():
    limited = replace(REFORMER, limits=Limits(severity_max=0.88))
    reached = settle(reformer=limited, task=Task("max-octane"), max_move_degC=3)
    assert severity(REFORMER, reached, TRUE).block == pytest.approx(0.88, abs=0.002)


@settings(max_examples=25)
@given(st.lists(st.floats(465, 535), min_size=3, max_size=3), st.floats(1.1e5, 2.7e5), st.floats(0.1, 4))
def test_no_move_exceeds_its_limit_or_goes_further_out_of_range(inlets, gas, limit):
    regime = replace(REGIME, t_in_degC=tuple(inlets), recycle_gas_nm3_h=gas)
    move = cycle(snapshot_of(regime), max_move_degC=limit, max_move_gas_pct=3).plan.move or regime
    for old, new in zip(inlets, move.t_in_degC, strict=True):
        assert abs(new - old) <= limit + 1e-5
        assert min(old, 470) <= new <= max(old, 530)
    assert abs(move.recycle_gas_nm3_h / gas - 1) <= 0.03 + 1e-8


def test_a_missed_octane_is_mended_first():
    move = cycle(task=Task("yield", 86.0)).plan.move
    assert move.t_in_degC == pytest.approx((501, 501, 501))


def test_the_feed_is_walked_to_its_target_and_a_zero_limit_holds_the_gas():
    reached = settle(feed_target_m3_h=130, max_move_feed_m3_h=4, max_move_gas_pct=0)
    assert (reached.feed_m3_h, reached.recycle_gas_nm3_h) == (120, 170_000)


@pytest.mark.parametrize(
    ("arguments", "status", "reason"),
    [
        ({"snapshot": Snapshot("TI is bad.")}, Status.BAD_DATA, "TI is bad."),
        ({"snapshot": Snapshot("Moving.", unsteady=True)}, Status.UNSTEADY, "Moving."),
        ({"snapshot": snapshot_of(outlet_error=12)}, Status.POOR_FIT, "reactor 3 outlet temperature is"),
        ({"task": Task("yield", 99.0)}, Status.INFEASIBLE, "minimum octane"),
        ({"task": Task("yield")}, Status.BLOCKED, "needs a minimum octane"),
        ({"bias": None}, Status.BLOCKED, "needs a lab result"),
        ({"snapshot": replace(snapshot_of(), not_following="In manual?")}, Status.BLOCKED, "In manual?"),
    ],
)
def test_it_holds_the_set_points_and_says_why(arguments, status, reason):
    held = cycle(mode=Mode.CLOSED_LOOP, **arguments)
    assert held.status is status
    assert held.sentence.startswith("Set points held.")
    assert reason in held.sentence
    assert not (held.plan and held.plan.move)


def test_monitor_shows_the_advice_but_plans_no_move():
    watched = cycle(mode=Mode.MONITOR, task=Task("yield", 83.0))
    assert watched.plan.predicted.yield_wt_pct > watched.plan.present.yield_wt_pct + 0.1
    assert (watched.status, watched.plan.move) == (Status.MONITORED, None)


def run(controller, snapshots, start=1, mode=Mode.ADVISE, **more):
    return [
        controller.cycle(600.0 * n, s, REFORMER, SETTINGS, mode, **more)
        for n, s in enumerate(snapshots, start)
    ]


def test_waiting_does_not_turn_a_drifted_thermocouple_into_catalyst():
    controller = Controller([cycle()])
    faulty = snapshot_of(outlet_error=12)
    later = [controller.cycle(1800.0 * n, faulty, REFORMER, SETTINGS, Mode.ADVISE) for n in range(1, 150)]
    assert {c.status for c in later} == {Status.POOR_FIT}


def test_monitor_relearns_after_a_sharp_change_and_a_mark_starts_afresh():
    changed = snapshot_of(correction=Correction(((1.4, 0.9, 1.1, 2.4, 1.05),) * 3))
    learnt = run(Controller(), [snapshot_of()] * 10)
    assert run(Controller(learnt), [changed], start=11)[0].status is Status.POOR_FIT
    (relearnt,) = run(Controller(learnt), [changed], start=11, mode=Mode.MONITOR)
    assert relearnt.fit.fitted.yield_wt_pct == pytest.approx(changed.regime.measured.yield_wt_pct, abs=0.3)
    (fresh,) = run(Controller([cycle()]), [changed], start=3, marks=[RunMark(1500.0, "regeneration")])
    assert (fresh.estimate.count, fresh.activity.block) == (1, 1)


def test_a_late_lab_result_is_compared_with_the_unit_as_it_was_sampled():
    hotter = replace(REGIME, t_in_degC=(510.0,) * 3)
    octane = predict(REFORMER, REGIME, TRUE).octane
    lab = LabResults.of([1000, 1500, 2000, 2500], octane + np.array([2, 2, 9, 2]), [5000] * 4)
    cycles = run(Controller(), [snapshot_of()] * 5 + [snapshot_of(hotter)] * 5, lab=lab)
    assert [c.inputs.octane_bias is None for c in cycles] == [True] * 8 + [False] * 2
    assert cycles[-1].fit.fitted.octane == pytest.approx(predict(REFORMER, hotter, TRUE).octane + 2, abs=0.03)


def test_a_forecast_is_made_before_the_measurement_is_seen():
    honest, surprised = cycle(), cycle(snapshot_of(correction=Correction(((1.3, 0.9, 1.1, 1.2, 1.05),) * 3)))
    assert honest.fit.forecast == surprised.fit.forecast
    assert honest.fit.fitted != surprised.fit.fitted
    aromatics, _ = score_cycles([honest, surprised])
    assert aromatics.forecast == pytest.approx(aromatics.last_measurement, abs=0.002)
    assert aromatics.fit < aromatics.forecast


@pytest.fixture(scope="module")
def jumpy():
    """A unit whose multipliers leap about, so that the last estimate is a poor start."""
    random, loose = np.random.default_rng(0), replace(SETTINGS, drift_pct=900, neural_start=True)
    controller = Controller()
    truths = [Correction(((*np.exp(random.uniform(-1, 1, 1)), 1.0, 1.0, 1.0, 1.0),) * 3) for _ in range(150)]
    cycles = [
        controller.cycle(600.0 * n, snapshot_of(correction=truth), REFORMER, loose)
        for n, truth in enumerate(truths)
    ]
    return controller, cycles, train_neural_start(controller.setup, cycles)


def test_the_neural_start_learns_the_multipliers_and_is_used_while_it_pays(jumpy):
    controller, cycles, trained = jumpy
    assert [w.shape for w in trained.networks[0].weights] == [(13, 30), (30, 13), (13, 4)]
    snapshot = snapshot_of(correction=Correction(((2.0, 1.0, 1.0, 1.0, 1.0),) * 3))
    assert trained.guess(REFORMER, snapshot.regime, TRUE).multipliers[0][0] == pytest.approx(2, rel=0.15)
    useful, useless = (replace(trained, saving=replace(trained.saving, last_estimate=n)) for n in (1e3, 1.0))
    results = []
    for neural in (useful, useless):
        resumed = Controller(cycles)
        resumed.neural = neural
        results.append(resumed.cycle(600.0 * 150, snapshot, REFORMER, controller.setup.settings).fit)
    assert [fit.neural_start for fit in results] == [True, False]
    assert results[0].fitted.octane == pytest.approx(results[1].fitted.octane, abs=0.005)
    assert useless.verdict.startswith("Not in use")


def test_too_few_cycles_train_nothing():
    with pytest.raises(InputError, match="needs 50 identified cycles, and has 1"):
        train_neural_start(Setup(REFORMER, SETTINGS), [cycle()])


def test_the_default_drift_is_a_number_that_a_script_can_scale():
    assert replace(CycleSettings(), drift_pct=2 * CycleSettings().drift_pct).drift_pct == 3
