from pathlib import Path

import numpy as np
import pytest

from ui.cli.commands import dynamics, pid
from workbench.dynamics import MODEL_KINDS, Process, step_response
from workbench.pid import Algorithm, Criterion, LoopType

CASES = Path(__file__).parents[2] / "fixtures" / "loops"
MSBE = ("pid", "--gain", "-9.51e-2", "--tau", 1254, "--delay", 9300)


@pytest.fixture
def log(tmp_path):
    rows = np.arange(400.0)
    output = (20 + 5 * step_response(Process(-1.5, 30, 8), rows - 50)).round(4).astype(str)
    output[200] = "Bad"
    lines = [f"{40.5 + 5 * (row >= 50)},{value},7.5" for row, value in zip(rows, output, strict=True)]
    (path := tmp_path / "bump.csv").write_text("\n".join(["valve,flow,still", *lines]))
    return path


def test_the_options_offer_what_the_engine_has():
    assert dynamics._KINDS == MODEL_KINDS
    assert set(pid._ALGORITHMS) == set(Algorithm) and set(pid._CRITERIA) == set(Criterion)
    assert set(pid._LOOP_TYPES) == set(LoopType)


def test_pid(cli):
    result = cli(*MSBE, "--json").json
    rows = {row["method"]: row for row in result["tunings"]}
    assert [rows["imc"][key] for key in ("kc", "ti", "td", "ise")] == pytest.approx(
        [-3.127, 5904, 987.7, 18270], rel=0.01
    )
    assert rows[result["recommended"]]["ms"] == pytest.approx(1.4, abs=0.02)
    best = rows["optimized"]
    assert best["settling_time"] < 6.6 * 3600 and best["overshoot_pct"] <= 1 and best["ms"] <= 2
    assert (rows["iae-load"]["stable"], rows["iae-load"]["ms"]) == (False, None)


def test_pid_in_a_dialect_with_the_present_tuning(cli):
    text = cli(
        *MSBE, "--dialect", "yokogawa", "--pv-span", 5, "--output-span", 40, "--present", 1672, 1128, 1000
    ).out
    assert "PB (%)" in text and "direct acting" in text and "present tuning takes 13.8 h" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--gain 0 --tau 1 --delay 1", "gain"),
        ("--gain 1 --tau -1 --delay 1", "time constant"),
        ("--gain 1 --tau 1 --delay -1", "dead time"),
        ("--gain nan --tau 1 --delay 1", "not a number"),
        ("--gain 1 --delay 1", "--tau"),
        ("--gain 1 --tau 1 --delay 1 --dialect yokogawa", "--pv-span"),
        ("--gain 1 --tau 1 --delay 1 --dialect acme", "siemens"),
        ("--gain 1 --tau 1 --delay 1 --noise -1", "noise"),
        ("--gain 1 --tau 1 --delay 1 --lead -1", "two time constants"),
        ("--gain 1 --tau 1 --delay 1 --loop-type level --room 0", "room"),
    ],
)
def test_pid_refuses_bad_input(cli, arguments, cause):
    result = cli("pid", *arguments.split())
    assert result.code == 2 and cause in result.err and result.err.count("\n") == 1


def test_dynamics_on_a_log_indexed_by_sample(cli, log):
    found = cli("dynamics", log, "--input", "valve", "--output", 2, "--json").json
    assert (found["model"], found["time_unit"]) == ("fopdt", "samples")
    assert [found[key] for key in ("gain", "tau", "delay")] == pytest.approx([-1.5, 30, 8], rel=1e-3)
    assert found["rmse"] < 1e-3
    text = cli("dynamics", log, "--input", "valve", "--output", "flow", "--sample-time", 2, "--to", 600).out
    assert "time constant 60 ±" in text and "1 bad reading was" in text


@pytest.mark.parametrize(
    ("tag", "cause"), [("still", "still never moves"), ("flow", "both"), ("x", "no tag")]
)
def test_dynamics_names_the_file_and_the_cause(cli, log, tag, cause):
    result = cli("dynamics", log, "--input", tag, "--output", "flow")
    assert result.code == 2 and "bump.csv" in result.err and cause in result.err


def tuned(cli, arguments):
    result = cli("pid", *arguments.split(), "--json").json
    rows = {row["method"]: row for row in result["tunings"]}
    return rows.get(result["recommended"]), rows, result


def test_a_quick_loop_gets_a_pi_that_stands_a_scan(cli):
    best, *_ = tuned(cli, "--gain 1.2 --tau 2 --delay 0.5")
    _, rows, _ = tuned(
        cli, f"--gain 1.2 --tau 2 --delay 0.5 --scan 0.5 --present {best['kc']} {best['ti']} 0"
    )
    assert best["td"] == 0 and rows["present"]["ms"] < 1.8


def test_an_averaging_level_and_a_tight_one(cli):
    best, *_ = tuned(
        cli, "--integrating --gain -0.0005 --delay 5 --dialect yokogawa --pv-span 100 --loop-type level"
    )
    assert list(best["settings"].values()) == pytest.approx([30, 2400, 0], rel=0.15)
    best, *_ = tuned(cli, "--integrating --gain 0.01 --delay 10 --algorithm pi-d --pi --load --criterion iae")
    assert (best["kc"], best["ti"]) == pytest.approx((5, 80), rel=0.3)


def test_a_make_brings_its_structure_and_ranges(cli):
    rockwell = "--gain 1 --tau 100 --delay 10 --pv-span 100 --dialect rockwell-pid-dependent --algorithm i-pd"
    *_, result = tuned(cli, rockwell)
    assert result["algorithm"] == "pi-d" and "has no I-PD" in result["notes"][0]
    series = "--gain 1 --tau 50 --tau2 40 --delay 5 --dialect deltav-series --pv-span 100 --algorithm i-pd"
    best, rows, _ = tuned(cli, f"{series} --noise 0")
    assert all(
        0 < row["td"] <= row["ti"] / 4 * 1.0001 and row["settable"] for row in (best, rows["optimized"])
    )
    best, rows, result = tuned(cli, "--gain -0.0951 --tau 1254 --delay 9300 --dialect yokogawa --pv-span 1")
    assert best is None and "up to 1000 %" in result["verdict"] and "PB 1949 %" in rows["optimized"]["remark"]


def fitted(cli, case, moved, output, *more):
    return cli("dynamics", CASES / f"{case}.csv", "--input", moved, "--output", output, *more, "--json").json


@pytest.mark.parametrize(
    ("case", "gain", "lag", "within"),
    [("batch_heating", 0.00035, 800, 0.5), ("integrator_long_lag", 0.0004, 1200, 0.02)],
)
def test_an_integrator_with_a_long_lag(cli, case, gain, lag, within):
    found = fitted(cli, case, "Steam", "Temp")
    assert (found["model"], found["samples"], found["fit_for_tuning"]) == ("integrating", 1400, True)
    assert (found["gain"], found["tau"]) == pytest.approx((gain, lag), rel=within)
    assert abs(found["gain"] - gain) <= found["gain_error"] and found["delay"] < 50


@pytest.mark.parametrize("case", ["cycling_auto", "sticky_flow"])
def test_a_cycling_loop_is_not_fit_for_tuning(cli, case):
    found = fitted(cli, case, "OP", "PV")
    assert not found["fit_for_tuning"] and any("The loop cycles" in text for text in found["warnings"])
    assert ("repair the valve" in found["warnings"][0].lower()) == (case == "sticky_flow")


@pytest.mark.parametrize(
    ("case", "more"), [("step_same_stamp", ()), ("step_before_log", ("--input-before", 0))]
)
def test_a_step_as_the_log_begins(cli, case, more):
    found = fitted(cli, case, "Q", "T", *more)
    assert [found[key] for key in ("gain", "tau", "delay")] == pytest.approx([0.7, 147, 16], rel=0.03)
    assert not found["warnings"]


def test_an_inverse_response(cli):
    found = fitted(cli, "inverse_response", "OP", "PV")
    assert [found[key] for key in ("gain", "tau", "tau2", "lead")] == pytest.approx(
        [1, 30, 10, -15], rel=0.03
    )
    assert "Inverse response" in " ".join(found["notes"])
    assert "inverse response" in " ".join(
        fitted(cli, "inverse_response", "OP", "PV", "--model", "fopdt")["notes"]
    )
