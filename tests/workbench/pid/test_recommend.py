import math
from dataclasses import replace

import control
import numpy as np
import pytest

from benchmarks._process_batch import FILTER, batch, load_iae, peak_sensitivity, peers
from plant_io.simulator.plants.loops import LoopsPlant
from workbench.dynamics import Process
from workbench.pid import (
    Algorithm,
    Controller,
    Goal,
    Loop,
    LoopType,
    PidBlock,
    Purpose,
    Tuning,
    assess,
    check_step,
    compare_tunings,
    find_dialect,
    margins,
    recommend_tuning,
    simulate_loop,
    valve_movement,
)
from workbench.signals import Series

HEATER, DRUM, ANALYSER = Process(0.8, 60, 12), Process(-0.004, 0, 8, integrating=True), Process(0.6, 30, 150)
SIMULATED = Controller(scan_s=0.5)


@pytest.mark.parametrize("plant", [p for p in batch() if len(p.lags) < 3 and not p.pair][3::13], ids=str)
def test_on_the_batch_it_is_robust_and_beats_simc_and_amigo_at_equal_ms(plant):
    model = Process(
        plant.gain, plant.lags[0], plant.delay, sum(plant.lags[1:]), integrating=plant.integrating
    )
    loop = Loop(model, Controller(filter_ratio=FILTER, scan_s=plant.scan), noise=1e-7)
    tuning = recommend_tuning(loop)
    assert max(peak_sensitivity(corner, tuning, plant.scan) for corner in plant.corners()) <= 3
    rules = peers(plant, loop, peak_sensitivity(plant, tuning, plant.scan))
    assert load_iae(plant, tuning) <= 1.03 * min(load_iae(plant, rule) for rule in rules.values())


def test_it_stays_sound_on_other_models_and_is_withheld_from_an_untrusted_one():
    other = Process(1.2, 50, 25)
    assert margins(other, recommend_tuning(Loop(HEATER))).ms > 3
    assert margins(other, recommend_tuning(Loop(HEATER, alternatives=(other,)))).ms < 1.81
    result = compare_tunings(Loop(HEATER, objection="The loop cycles."))
    assert result.recommended is None and result.find("recommended") is None
    assert result.verdict == "No tuning is recommended. The loop cycles."


def test_noise_and_the_loop_type_decide_the_derivative_and_the_gain():
    quiet, noisy = (Loop(HEATER, SIMULATED, noise=noise) for noise in (0.001, 0.3))
    assert recommend_tuning(quiet, Purpose(LoopType.TEMPERATURE)).td > 0
    assert recommend_tuning(quiet, Purpose(LoopType.FLOW)).td == 0
    calm = recommend_tuning(noisy)
    assert calm.td == 0 and 0.28 < valve_movement(noisy, calm)[0] <= 0.3
    filtered = replace(noisy, controller=replace(SIMULATED, pv_filter_s=3))
    assert recommend_tuning(filtered).kc > 1.5 * calm.kc


@pytest.mark.parametrize("process", [DRUM, Process(0.002, 60, 20, integrating=True), Process(8, 3000, 10)])
def test_an_averaging_level_uses_its_room(process):
    loop = Loop(process, load_step=15, pv_span=200)
    response, figures = loop.respond(
        recommend_tuning(loop, Purpose(LoopType.LEVEL, upset_pct=15, room_pct=10)), load=True
    )
    assert 19 < figures.peak_error <= 20
    assert (response.pv * process.gain).min() > -0.01 * abs(process.gain) * figures.peak_error


def test_a_vessel_too_small_for_its_upset_is_said_to_be():
    result = compare_tunings(Loop(Process(0.05, 0, 30, integrating=True)), purpose=Purpose(LoopType.LEVEL))
    assert "No robust tuning keeps the level" in result.notes[0]
    assert result.find("recommended").margins.ms <= 1.5


def test_a_large_change_is_flagged_with_a_halfway_step_and_a_small_one_is_not_worth_making():
    loop = Loop(HEATER, SIMULATED, noise=0.03, dialect="yokogawa", pv_span=100)
    result = compare_tunings(loop, present=Tuning(0.4, 120))
    present, best, halfway, _ = result.leading
    assert "times the present gain" in result.notes[0]
    assert halfway.tuning.kc == pytest.approx(math.sqrt(0.4 * best.tuning.kc), rel=0.01)
    assert present.load.iae > halfway.load.iae > best.load.iae
    numbers = loop.make.numbers(best.tuning)
    assert numbers == pytest.approx([round(number, 1) for number in numbers])
    assert result.pv_filter.travel_pct_per_h < best.travel_pct_per_h / 2 and result.pv_filter.ms < 1.51
    again = compare_tunings(loop, present=replace(best.tuning, kc=0.95 * best.tuning.kc))
    assert "left alone" in again.verdict and not again.notes and not again.find("halfway")


def test_a_stated_limit_binds_it():
    loop = Loop(Process(1, 100, 10), Controller(Algorithm.PI_D))
    assert loop.respond(recommend_tuning(loop))[1].overshoot_pct > 10
    assert loop.respond(recommend_tuning(loop, goal=Goal(overshoot_pct=5)))[1].overshoot_pct <= 5


def test_a_series_block_with_filters_on_an_inverse_response_agrees_with_python_control():
    process, make = Process(2, 30, 0, 10, lead=-8), find_dialect("deltav-series")
    tuning, controller = make.tuning((0.4, 28, 7)), make.usual(Controller(pv_filter_s=2))
    s = control.tf("s")
    plant = 2 * (1 - 8 * s) / ((30 * s + 1) * (10 * s + 1))
    forward, back = 0.4 * (1 + 1 / (28 * s)) * plant, (7 * s + 1) / (0.875 * s + 1) / (2 * s + 1)
    gain, phase, distance, *_ = control.stability_margins(forward * back)
    found = margins(process, tuning, controller)
    assert (found.gain_margin, found.phase_margin_deg, found.ms) == pytest.approx(
        (gain, phase, 1 / distance), rel=1e-3
    )
    response = simulate_loop(process, tuning, controller, duration_s=200, step_s=0.01)[0]
    expected = control.step_response(control.feedback(forward, back), response.time[::100]).outputs
    assert response.pv[::100] == pytest.approx(np.asarray(expected), abs=0.003)
    block = PidBlock(tuning, controller)
    block.setpoint = 1
    assert [block.step(pv, 0.01) for pv in response.pv[:3000]] == pytest.approx(response.mv[:3000])


def test_the_worst_ms_is_that_of_the_hardest_corner():
    loop, tuning = Loop(HEATER), Tuning(3, 40, 3)
    peaks = [margins(corner, tuning).ms for corner in loop.corners()]
    assert assess(loop, tuning).worst_ms == pytest.approx(max(peaks), rel=0.01)
    assert assess(loop, Tuning(7, 40)).worst_ms == math.inf


def simulated(tag, tuning, seconds, step=0.0):
    """The simulator's readings at every scan, with a set-point step after 100 s."""
    plant, rows = LoopsPlant(0.0), []
    numbers = find_dialect("yokogawa").numbers(tuning)
    for item, value in zip(("PB", "TI", "TD", "AUTO"), (*numbers, 1), strict=True):
        plant.write(f"{tag}.{item}", value)
    for scan in range(2 * seconds):
        if scan == 200:
            plant.write(f"{tag}.SV", plant.read()[f"{tag}.SV"] + step)
        plant.step(0.5)
        rows.append([plant.read()[f"{tag}.{item}"] for item in ("PV", "MV")])
    return [Series.of(np.arange(len(rows)) / 2, values) for values in np.array(rows).T]


@pytest.mark.parametrize(
    ("tag", "process", "noise", "tuning"),
    [("TIC701", HEATER, 0.03, Tuning(3, 30, 3)), ("LIC702", DRUM, 0.04, Tuning(-5, 200))],
)
def test_predicted_valve_travel_is_the_simulators(tag, process, noise, tuning):
    output, loop = simulated(tag, tuning, 900)[1].value, Loop(process, SIMULATED, noise=noise)
    for apart in (1, 4):
        measured = output.std(), 4 * np.abs(np.diff(output[::apart])).sum()
        assert valve_movement(loop, tuning, apart / 2) == pytest.approx(measured, rel=0.1)


def test_a_set_point_step_is_judged_against_the_prediction():
    tuning, loop = Tuning(2, 30), Loop(HEATER, SIMULATED)
    pv, mv = simulated("TIC701", tuning, 600, step=-2)
    found = check_step(loop, tuning, pv, mv, 100, -2, before=Tuning(0.4, 120))
    exact = loop.respond(tuning)[1]
    assert found.as_predicted and found.predicted_before.settling_time == pytest.approx(1360, rel=0.02)
    assert found.measured.settling_time == pytest.approx(exact.settling_time, rel=0.15)
    assert found.measured.overshoot_pct == pytest.approx(exact.overshoot_pct, abs=2.5)
    assert found.measured.travel_pct_per_h == pytest.approx(found.predicted.travel_pct_per_h, rel=0.3)
    wrong = check_step(loop.with_error(0.4, 1, 1), tuning, pv, mv, 100, -2)
    assert not wrong.as_predicted and "strays from the prediction" in wrong.verdict
    still = Series.of(mv.time, 0 * mv.value)
    assert "not in automatic" in check_step(loop, tuning, pv, still, 100, -2).verdict


def test_noise_does_not_set_the_predicted_settling():
    tuning, loop = Tuning(2, 30), Loop(HEATER, SIMULATED)
    pv, mv = simulated("TIC701", tuning, 600, step=0.1)
    found = check_step(loop, tuning, pv, mv, 100, 0.1)
    assert found.predicted.settling_time == pytest.approx(loop.respond(tuning)[1].settling_time, rel=0.1)
    assert found.measured.settling_time is None and "take a larger step" in found.verdict
