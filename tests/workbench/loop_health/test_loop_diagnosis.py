from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks._loop_population import FIRST_UNSEEN, generate
from benchmarks._stepped_loops import stepped_loop
from tests.workbench.loop_health.loops import readings, simulate, sticky_flow
from workbench.errors import InputError
from workbench.loop_health import _weights, check_loop, compare_surveys, measure_band, staircase, survey_loops
from workbench.loop_health._signs import signs_of, windows
from workbench.progress import Cancelled
from workbench.signals import Series

TIME = np.arange(3000.0)


def survey(**loops):
    given = {name: readings(*values, name=name) for name, values in loops.items()}
    return survey_loops([each.tags for each in given.values()], lambda tags: given[tags.name])


@pytest.mark.parametrize(
    ("process", "friction"),
    [
        ({}, (2.0, 0.0)),
        ({"noise": 0.4}, (2.0, 0.2)),
        ({"kc": 0.1, "ti": 20}, (0.5, 0.0)),
        ({"kc": 1.0, "ti": 30, "lag": 30, "delay": 5, "load": 1.7}, (4.0, 0.5)),
        ({"kc": 3.0, "ti": 80, "slope": 0.01, "noise": 0.02}, (2.0, 0.5)),
    ],
)
def test_a_sticking_valve_is_found_and_sized(process, friction):
    found = check_loop(readings(*sticky_flow(**{"load": friction[0] / 2, **process}, friction=friction)))
    assert (found.diagnosis, found.stiction) == ("stiction", "yes")
    assert found.stiction_size == pytest.approx(sum(friction), rel=0.3)


@pytest.mark.parametrize(
    ("diagnosis", "process"),
    [
        ("healthy", {}),
        ("healthy", {"sp": np.repeat([0, 3, -1, 2, 2, 0], 500)}),
        ("healthy", {"sp": np.tile(np.repeat([0, 3], 150), 10)}),
        ("tuning", {"kc": 3.4, "ti": 40, "lag": 20, "delay": 8, "drift": 0.5}),
        ("tuning", {"kc": 0.6, "ti": 10, "slope": 0.01, "drift": 0.3}),
        ("healthy", {"sp": np.repeat([0, 2, 0], 1000), "noise": 0, "drift": 0}),
        ("tuning", {"kc": 9, "ti": 40, "lag": 20, "delay": 8}),
        ("disturbance", {"load": 2 * np.sin(TIME / 30)}),
        ("disturbance", {"sp": 2 * np.sin(TIME / 30)}),
    ],
)
def test_other_causes_are_not_called_stiction(diagnosis, process):
    found = check_loop(readings(*simulate(**process)))
    assert (found.diagnosis, found.stiction, found.stiction_size) == (diagnosis, "no", None)


def test_a_standing_error_is_never_called_sound():
    seized = check_loop(readings(*simulate(friction=(99, 0), sp=0.6, drift=0.01)))
    assert seized.diagnosis.action in ("Check the valve", "Repair the valve")
    proportional = simulate(ti=1e9, sp=3)
    assert "2.3 below its set point" in check_loop(readings(*proportional)).advice
    assert check_loop(readings(*proportional, name="LIC1")).diagnosis == "healthy"


def test_a_slow_tuning_shows_in_set_point_steps_with_no_dead_time_known():
    sp = np.repeat([0, 3, -1, 2, 0], 1200)
    slow = check_loop(readings(*simulate(6000, kc=0.06, sp=sp), name="X1"))
    assert slow.diagnosis == "sluggish" and "to follow a set-point step" in slow.advice
    assert slow.setpoint_time_s == pytest.approx(12 / 0.06, rel=0.2)  # the reset time over the loop gain
    # As slow a loop, but because its process is.
    lagging = check_loop(readings(*simulate(6000, kc=1, ti=200, lag=200, sp=sp), name="X1"))
    assert lagging.setpoint_time_s == pytest.approx(200, rel=0.2)
    assert lagging.diagnosis == "healthy" and "type it or fit a model" in lagging.advice


def test_one_step_a_ramp_or_steps_within_the_noise_do_not_make_a_loop_slow():
    for sp in (np.repeat([0, 3], 3000), np.linspace(0, 9, 6000), np.repeat([0, 0.1, 0, 0.1], 1500)):
        assert not check_loop(readings(*simulate(6000, kc=0.06, sp=sp))).output_creeps


def test_set_point_steps_tell_slow_tunings_from_usual_ones():
    def called_slow(*kind):
        return sum(check_loop(stepped_loop(seed, *kind)).diagnosis == "sluggish" for seed in range(40))

    assert called_slow(0.5) + called_slow(1) + called_slow(2) + called_slow(3, True) <= 2
    assert called_slow(10) > 20


def test_units_action_clock_and_a_missing_set_point_change_nothing():
    sp, pv, op = sticky_flow()
    plain = check_loop(readings(sp, pv, op))
    other = check_loop(readings(None, pv * 1e-4 + 7, 100 - op, step=60))
    assert other.stiction_score == pytest.approx(plain.stiction_score, abs=1e-3)
    assert (other.stiction_size, other.period_s) == pytest.approx(
        (plain.stiction_size, 60 * plain.period_s), rel=1e-2
    )


def test_only_data_that_cannot_tell_are_undecided():
    sp, pv, op = sticky_flow()
    assert check_loop(readings(sp[:200], pv[:200], op[:200])).stiction == "yes"
    assert check_loop(readings(sp, pv, (op * 4).round() / 4)).stiction == "yes"
    assert check_loop(readings(sp, pv, op.round())).manual_pct == 0
    for given in (readings(sp, pv, None), readings(sp, pv, op * 0 + 50), readings(sp[:40], pv[:40], op[:40])):
        found = check_loop(given)
        assert found.stiction == "undecided" and "cannot be judged" in found.caveats[-1]


def test_the_weights_were_learnt_for_these_signs():
    sp, pv, op = sticky_flow()
    assert tuple(signs_of(next(windows(pv, sp - pv, op))).figures) == _weights.SIGNS


def test_on_generated_loops_that_it_has_not_seen():
    def called_sticking(kind):
        cases = [generate(FIRST_UNSEEN + seed, kind) for seed in range(100)]
        return sum(check_loop(readings(case.sp, case.pv, case.op)).stiction == "yes" for case in cases)

    assert called_sticking("healthy") + called_sticking("tight") < 10
    assert called_sticking("sticking") > 75


def test_a_shared_cycle_is_traced_to_its_source_and_a_like_period_is_not_enough():
    source = sticky_flow(6000, drift=0.15)
    passed_on = lfilter([0.03], [1, -0.97], source[1] - 50)
    found = survey(
        TIC2=simulate(6000, load=6 * passed_on, lag=30, kc=1, ti=40, noise=0.02, seed=2),
        FIC4=simulate(6000, seed=4),
        FIC1=source,
        FIC3=sticky_flow(6000, drift=0.15, seed=3),
    )
    assert [loop.name for loop in found.loops] == ["FIC1", "FIC3", "TIC2", "FIC4"]
    assert found.find("FIC3").period_s == pytest.approx(found.find("FIC1").period_s, rel=0.1)
    assert [(cycle.source, cycle.loops) for cycle in found.cycles] == [("FIC1", ("FIC1", "TIC2"))]
    assert found.find("TIC2").diagnosis.action == "Look upstream" and "FIC1" in found.find("TIC2").advice
    assert found.verdict == "3 of 4 loops need work. Start with FIC1: repair the valve."


def test_no_loop_is_blamed_for_a_cycle_from_outside_them_all():
    wave = 2 * np.sin(TIME / 30)
    (cycle,) = survey(FIC1=simulate(load=wave), FIC2=simulate(load=-wave, seed=1)).cycles
    assert (cycle.source, sorted(cycle.loops)) == ("", ["FIC1", "FIC2"])


def test_a_master_is_not_blamed_for_its_slaves_valve():
    from workbench.loop_health._generated import GeneratedLoop, run

    loop = GeneratedLoop(0.2, 12, lag=4, delay=2, band=2, jump=2, master=(0.004, 2000))
    slave = run(loop, 6000, load=1.0, noise=np.random.default_rng(0).normal(0, 0.05, 6000))
    level = -np.cumsum(slave.pv) * 0.01
    found = survey(LIC1=(level * 0, level, 40 + slave.sp / 2), FIC2=(slave.sp, slave.pv, 50 + slave.op))
    assert [(loop.name, loop.stiction) for loop in found.loops] == [("FIC2", "yes"), ("LIC1", "no")]


def test_before_and_after():
    sound, stuck = simulate(), sticky_flow()
    before, after = survey(A=stuck, B=sound, C=sound, D=sound), survey(A=sound, B=stuck, C=simulate(seed=1))
    outcomes = [(change.after.name, change.outcome) for change in compare_surveys(before, after)]
    assert outcomes == [("B", "worse"), ("A", "better"), ("C", "same")]


def test_a_survey_reports_progress_and_can_be_cancelled():
    given, seen = readings(*simulate(300)), []

    def progress(fraction, text=""):
        seen.append(fraction)
        if len(seen) == 3:
            raise Cancelled

    with pytest.raises(Cancelled):
        survey_loops([replace(given.tags, name=str(n)) for n in range(10)], lambda _: given, progress)
    assert seen == sorted(set(seen)) and seen[-1] < 0.3


def stepped(static, moving, lag=3.0, noise=0.1, integrating=False, seed=0):
    outputs, stems = 50 + np.array([0, *staircase(0.5, 6)]), [50.0]
    for op in outputs[1:]:
        stems.append(op - np.sign(op - stems[-1]) * moving if abs(op - stems[-1]) > static else stems[-1])
    pole = 1 if integrating else np.exp(-1 / lag)
    pv = lfilter([0, 0, 0.01 if integrating else pole - 1], [1, -pole], np.repeat(stems, 20) - 50)
    time = np.arange(len(pv))
    pv += 30 + time * 3e-4 + np.random.default_rng(seed).normal(0, noise, len(pv))
    return measure_band(Series.of(time, pv), 20.0 * np.arange(len(outputs) + 1), outputs)


@pytest.mark.parametrize("process", [{}, {"lag": 15}, {"noise": 0.5}, {"integrating": True, "noise": 0.01}])
@pytest.mark.parametrize(("static", "moving"), [(1.6, 0.4), (0.7, 0.7), (2.2, 0.9)])
def test_small_steps_measure_the_band(process, static, moving):
    found = stepped(static, moving, **process)
    assert found.low <= static + moving <= found.high
    # On a level, a dead band is hard to tell from a lag.
    assert "integrating" in process or (found.finding == "sticks" and found.high < found.low + 2)


def test_small_steps_clear_a_free_valve_and_admit_when_they_show_nothing():
    assert [stepped(0, 0, lag=lag, seed=lag).finding for lag in (1, 3, 15)] == ["free"] * 3
    assert all(stepped(0, 0, noise=3, seed=seed).finding != "sticks" for seed in range(4))
    seized = stepped(9, 1)
    assert seized.finding == "unclear" and "did not follow 6 %" in seized.verdict
    with pytest.raises(InputError, match="before the output reversed"):
        measure_band(Series.of(TIME, TIME), np.array([0, 20, 40, 60.0]), np.array([1, 2, 3.0]))
