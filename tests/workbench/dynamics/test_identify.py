import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from workbench.dynamics import (
    MODEL_KINDS,
    AdaptiveModel,
    Kernel,
    Model,
    Process,
    Shape,
    free_run,
    identify,
    step_response,
    suggest_stretch,
)
from workbench.errors import InputError
from workbench.pid import Algorithm, Controller, DeadTime, PidBlock, Tuning
from workbench.signals import Series

TIME = np.arange(900.0)
HEATER = Process(-2, 50, 17.4)


def answer(process, time, values):
    moves = np.flatnonzero(np.diff(values)) + 1
    return sum((values[k] - values[k - 1]) * step_response(process, time - time[k]) for k in moves)


def levels(random, count, hold):
    return np.repeat(random.uniform(0, 10, count // hold), hold)


def fit(time, values, output, kind="auto", **options):
    return identify({"u": Series.of(time, values)}, Series.of(time, output), kind, **options)


def figures(process):
    return process.gain, process.tau, process.tau2, process.delay, process.damping


@pytest.mark.parametrize(
    "process",
    [
        Process(2, 30, 5),
        Process(2, 30, 5, 8),
        Process(2, 30, 5, 30),
        Process(2, 9, 5, 9, 0.2),
        Process(2, 7, 5, integrating=True),
    ],
)
def test_the_filters_agree_with_scipy(process):
    values = levels(np.random.default_rng(0), 900, 30) * (TIME > 0)
    system = ([process.gain], np.trim_zeros(process.denominator, "f"))
    expected = signal.lsim(system, values, TIME, interp=False)[1]
    assert answer(process, TIME, values)[5:] == pytest.approx(expected[:-5], abs=1e-7)


def test_laguerre_filters_follow_their_definition():
    values = np.random.default_rng(0).normal(size=900) * (TIME > 0)
    expected = signal.lfilter([0, math.sqrt(1 - 0.81)], [1, -0.9], values)
    for place in range(3):
        model = Model((0.0,), (Kernel(0, Shape.LAGUERRE, 0, 1, 0.9, 3),), (((0, place),),), np.ones(1))
        assert model.simulate([Series.of(TIME, values)], TIME) == pytest.approx(expected, abs=1e-9)
        expected = signal.lfilter([-0.9, 1], [1, -0.9], expected)


@pytest.mark.parametrize(
    ("process", "kind"),
    [
        (HEATER, "fopdt"),
        (Process(1, 10, 300), "fopdt"),
        (Process(3, 60, 10, 25), "sopdt"),
        (Process(1, 30, 10, 30, 0.3), "sopdt"),
        (Process(0.01, 0, 15, integrating=True), "integrating"),
    ],
)
def test_a_known_model_from_noisy_uneven_broken_data_that_start_mid_move(process, kind):
    random = np.random.default_rng(1)
    time, values = np.cumsum(random.uniform(0.2, 2.5, 2000)), levels(random, 2000, 80)
    output = 300 + answer(process, time, values) + random.normal(0, 0.1, 2000)
    output[random.integers(0, 2000, 40)], output[700], values[900] = np.nan, -9999, np.nan
    found = fit(time[430:] + 1.7e9, values[430:], output[430:])
    assert found.kind == kind
    assert figures(found.paths[0].process) == pytest.approx(figures(process), rel=0.04)
    assert found.rmse < 0.11 and not found.warnings
    assert any("1 spike far" in note for note in found.notes)


@settings(max_examples=12)
@given(st.floats(-4, 5), st.floats(-5, 5), st.sampled_from([0, 3.5, 200]), st.sampled_from([2, 100]))
def test_one_step_at_any_scale(time_scale, gain_scale, delay, first):
    values, step, gain = 40 + 5.0 * (first <= TIME), 10**time_scale, 10**gain_scale
    output = gain * (
        answer(Process(1, 50, delay), TIME, values) + np.random.default_rng(2).normal(0, 0.02, 900)
    )
    found = fit(TIME * step, values, output, "fopdt").paths[0].process
    assert (found.gain / gain, found.tau / step) == pytest.approx((1, 50), rel=0.03)
    assert found.delay / step == pytest.approx(delay, abs=1)


def test_closed_loop_data_with_disturbances():
    random, block, pipe = (
        np.random.default_rng(3),
        PidBlock(Tuning(-0.5, 50), Controller(Algorithm.PI_D)),
        DeadTime(17.4),
    )
    upsets = signal.lfilter([1], [1, -0.98], random.normal(0, 0.02, 3000)) + random.normal(0, 0.02, 3000)
    level, rows = 0.0, []
    for k, upset in enumerate(upsets):
        block.setpoint = k // 400 % 2 * 2.0
        rows.append((k, block.step(level + upset, 1), level + upset))
        for span, push in pipe.step(block.output, 1):
            level += (-2 * push - level) * (1 - math.exp(-span / 50))
    found = fit(*np.array(rows[450:]).T)
    assert found.closed_loop
    assert figures(found.paths[0].process) == pytest.approx(figures(HEATER), rel=0.08)


def test_several_inputs():
    random, truths = np.random.default_rng(4), [HEATER, Process(0.5, 15, 60), Process(1, 90, 0)]
    inputs = [levels(random, 900, hold) for hold in (100, 60, 90)]
    output = sum(map(answer, truths, [TIME] * 3, inputs)) + random.normal(0, 0.05, 900)
    found = identify(
        {f"u{k}": Series.of(TIME, u) for k, u in enumerate(inputs)}, Series.of(TIME, output), "fopdt"
    )
    for path, truth in zip(found.paths, truths, strict=True):
        assert figures(path.process) == pytest.approx(figures(truth), rel=0.04, abs=0.2)
        assert path.process.gain == pytest.approx(truth.gain, rel=0.03)


def test_intervals_cover_the_truth_under_correlated_noise():
    random, values, hits = np.random.default_rng(5), 5.0 * (TIME // 150 % 2), []
    for _ in range(25):
        noise = signal.lfilter([1], [1, -0.9], random.normal(0, 0.1, 900))
        (path,) = fit(TIME, values, answer(HEATER, TIME, values) + noise, "fopdt").paths
        misses = np.abs(np.subtract(figures(path.process), figures(HEATER)))[[0, 1, 3]]
        hits += list(misses <= (path.gain_error, path.tau_error, path.delay_error))
        assert path.gain_error < 0.25
    assert np.mean(hits) >= 0.87


def test_the_step_response_needs_no_assumed_shape():
    values = levels(np.random.default_rng(6), 900, 30)
    inverse = [Process(2, 25, 3), Process(-1, 4, 3)]
    model = fit(TIME, values, sum(answer(part, TIME, values) for part in inverse), "fir").model
    expected = sum(step_response(part, TIME[:100]) for part in inverse)
    assert model.step_response(0, TIME[:100]) == pytest.approx(expected, abs=0.1)


def test_a_saturated_sensor_does_not_shrink_the_gain_and_a_settled_signal_is_not_saturated():
    random = np.random.default_rng(12)
    values = levels(random, 900, 60)
    output = answer(HEATER, TIME, values) + random.normal(0, 0.05, 900)
    found = fit(TIME, values, np.minimum(output, np.quantile(output, 0.7)), "fopdt")
    assert found.paths[0].process.gain == pytest.approx(-2, rel=0.02)
    step = 1.0 * (TIME > 50)
    assert fit(TIME, step, answer(HEATER, TIME, step).round(4), "fopdt").model.low == -math.inf


def test_validation_samples_are_not_fitted():
    values = levels(np.random.default_rng(7), 900, 60)
    found = fit(TIME, values, answer(HEATER, TIME, values) + 3.0 * (TIME >= 630), "fopdt")
    assert found.validation_rmse == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_an_unrelated_output_is_called_out(kind):
    random = np.random.default_rng(8)
    assert (
        "no better than a constant"
        in fit(TIME, levels(random, 900, 60), random.normal(size=900), kind).warnings[0]
    )


def test_a_faint_or_unfinished_step_is_called_out():
    values, noise = 1.0 * (TIME > 700), np.random.default_rng(9).normal(size=900)
    assert "moved too little" in " ".join(
        fit(TIME, values, 0.1 * answer(HEATER, TIME, values) + noise, "fopdt").warnings
    )
    assert "ends long before" in fit(TIME, values, answer(Process(1, 900), TIME, values), "fopdt").warnings[0]


@pytest.mark.parametrize(
    ("values", "output", "cause"),
    [
        (np.ones(900), TIME, "u never moves"),
        (1.0 * (TIME == 899), TIME, "u never moves"),
        (TIME // 100, np.ones(900), "the output never moves"),
        (TIME * np.nan, TIME, "u has no good reading"),
        (TIME, np.where(TIME < 5, TIME, np.nan), "has 5 good readings"),
    ],
)
def test_useless_data_are_refused_by_name(values, output, cause):
    with pytest.raises(InputError, match=cause):
        fit(TIME, values, output)


def test_tclab(public_data):
    kelvin = np.loadtxt(public_data / "tclab" / "step_kelvin.csv", delimiter=",").T
    train = pd.read_csv(public_data / "tclab" / "TCLab_train_data.txt")[["Time", "Q1", "T1"]].to_numpy().T
    for columns, (gain, tau, delay, rmse) in (
        (kelvin, (0.360, 137.7, 13.8, 0.377)),
        (train, (0.691, 175.9, 18.4, 1.266)),
    ):
        found = fit(*columns, "fopdt")
        process = found.paths[0].process
        assert found.rmse <= rmse
        assert (process.gain, process.tau, process.delay) == pytest.approx((gain, tau, delay), rel=0.08)


def test_cascaded_tanks(public_data):
    table = pd.read_csv(public_data / "cascaded_tanks" / "dataBenchmark.csv").dropna(subset="uEst")
    time = 4.0 * np.arange(len(table))
    model = fit(time, table.uEst, table.yEst).model
    blind = Series.of(time, np.where(time < 200, table.yVal, 0))
    simulated = free_run(model, [Series.of(time, table.uVal)], blind, warm_up=50)
    assert np.sqrt(np.mean((simulated - table.yVal)[50:] ** 2)) <= 0.55


def curved_model(kernel):
    return Model((5.0,), (kernel,), ((), ((0, 0),), ((0, 0), (0, 0))), np.array([10, 1, 0.1]))


@pytest.mark.parametrize("kernel", [Kernel(0, Shape.SECOND_ORDER, 2, 6, 0.2), Kernel(0, Shape.INTEGRATOR, 2)])
def test_running_sample_by_sample_is_the_free_run(kernel):
    model, values = curved_model(kernel), levels(np.random.default_rng(10), 900, 10)
    running, estimates = AdaptiveModel(model, [3], math.inf), []
    for time, value in zip(TIME, values, strict=True):
        running.feed(0, Series.of([time], [value]))
        estimates.append(running.step(time)[0])
    assert estimates == pytest.approx(model.simulate([Series.of(TIME, values)], TIME), rel=1e-4)


def test_adaptation_follows_a_drift_and_does_not_wind_up_at_rest():
    random, time = np.random.default_rng(11), np.arange(3000.0)
    model, values = curved_model(Kernel(0, Shape.FIRST_ORDER, 2, 8)), levels(random, 3000, 20)
    values[1000:] = 5
    drifted = replace(model, coefficients=np.array([11, 1.4, 0.05]))
    measured = drifted.simulate([Series.of(time, values)], time) + random.normal(0, 0.05, 3000)
    running = AdaptiveModel(model, [3], 150)
    for k in range(3000):
        running.feed(0, Series.of([k], [values[k]]))
        running.step(k, measured[k])
        if k == 1000:
            assert running.model.coefficients == pytest.approx(drifted.coefficients, rel=0.08, abs=0.02)
    assert running.model.coefficients == pytest.approx([11, 1, 0.1], abs=0.02)


def test_the_suggested_stretch_has_the_steps_and_no_disturbance():
    values, upset = (TIME > 100) + 1.0 * (TIME > 500) - (TIME > 700), 1.0 * (TIME > 150) + (TIME > 400)
    tags = [Series.of(TIME, x) for x in (values, answer(HEATER, TIME, values), upset)]
    start, end = suggest_stretch(tags[0], tags[1], tags[2:])
    assert 400 < start < 500 and end == 899
    with pytest.raises(InputError, match="no clear step"):
        suggest_stretch(Series.of(TIME, 0 * TIME), tags[1])


@pytest.mark.parametrize(("bend", "drift"), [(0.45, 0.0), (0.1, 1.0)])
def test_drift_and_nonlinearity_neither_turn_the_sign_nor_hide_the_dead_time(bend, drift):
    time = np.arange(260.0)
    values = np.select([time < 20, time < 80, time < 140, time < 200], [0.0, 1, 0, -1], 0)
    output = answer(Process(-1, 12 + 40 * bend, 4), time, values - bend * values**2) + drift * time / 260
    output += np.cumsum(np.random.default_rng(13).normal(0, 0.005, 260))
    found = fit(time, values, output, "fopdt").paths[0].process
    assert found.gain == pytest.approx(-1, rel=0.5)
    assert 2 <= found.delay <= 6
