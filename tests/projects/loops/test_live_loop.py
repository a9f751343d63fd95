from dataclasses import replace

import numpy as np
import pytest

from plant_io.guard import WriteError
from plant_io.simulator import SensorFault
from plant_io.simulator.plants.loops import LoopsPlant
from projects.events import EVENTS, Severity
from projects.live import AUDIT, Live
from projects.loops import (
    STEP_RUN,
    FitRequest,
    LoopSetup,
    StepPlan,
    StepStatus,
    find_loop,
    fit_loop,
    put_back_tuning,
    read_present,
    save_loop,
    tune_loop,
    write_tuning,
)
from projects.loops._writing import values_to_put_back
from projects.moves import closing_note
from projects.runner import Runner
from projects.store import Project
from tests.projects.loops.rig import Rig, wait_for
from workbench.dynamics import Process, identify
from workbench.errors import InputError
from workbench.pid import Controller, Tuning
from workbench.signals import Series

MV, PV = "TIC701.MV", "TIC701.PV"
TAGS = ("TIC701.PB", "TIC701.TI", "TIC701.TD")
PLAN = StepPlan(MV, PV, 10, 40, 20)
TYPED = LoopSetup("heater", typed=Process(0.8, 60, 12), dialect="yokogawa", tuning_tags=TAGS)


def stepped(rig, plan=PLAN):
    rig.arm()
    rig.test.start(plan)
    rig.run_test(5, until=lambda: rig.test.run.stage == 1)
    assert rig.value(MV) == 60
    return rig


def writes(project):
    project.flush()
    return [entry.value.new for entry in project.entries(AUDIT) if entry.value.outcome == "applied"]


def test_step_test_fit_tune_write_and_the_predicted_response(rig):
    rig.arm()
    rig.test.start(StepPlan(MV, PV, 10, 240, 20))
    run = rig.run_test(4)
    assert run.status is StepStatus.FINISHED
    assert writes(rig.project) == [60, 50]

    request = FitRequest(PV, (MV,), run.started, run.ended)
    setup = replace(TYPED, typed=None, request=request, controller=Controller(scan_s=0.5))
    save_loop(rig.project, replace(setup, present=read_present(rig.runner, setup)))
    found = fit_loop(rig.project, "heater").identification.paths[0].process
    assert (found.gain, found.tau, found.delay) == pytest.approx((0.8, 60, 12), rel=0.08)

    comparison = tune_loop(rig.project, "heater")
    best = comparison.find(comparison.recommended)
    assert best.setpoint.settling_time < comparison.find("present").setpoint.settling_time / 3
    write_tuning(rig.runner, "heater", best.tuning)
    assert rig.value(TAGS[0]) == pytest.approx(100 / best.tuning.kc, rel=1e-3)

    rig.guard.write("TIC701.AUTO", 1, "test")
    rig.advance(200)
    began = rig.plant.time
    rig.guard.write("TIC701.SV", 68, "test")
    rig.advance(4, times=35)
    seen, predicted = rig.runner.read(PV, began), comparison.loop.respond(best.tuning, duration_s=150)[0]
    expected = 65 + 3 * np.interp(seen.time - began, predicted.time, predicted.pv)
    assert len(seen) >= 35
    assert np.abs(seen.value - expected).max() < 0.2

    put_back_tuning(rig.runner, "heater")
    assert [rig.value(tag) for tag in TAGS] == [250, 120, 0]
    assert find_loop(rig.project, "heater").present == (250, 120, 0)
    with pytest.raises(InputError, match="none can be put back"):
        put_back_tuning(rig.runner, "heater")


def test_a_test_that_could_not_run_through_never_starts(rig):
    with pytest.raises(InputError, match="not armed"):
        rig.test.start(PLAN)
    rig.arm()
    for plan, cause in [
        (replace(PLAN, size=30), "allowed at once"),
        (replace(PLAN, moved="LIC702.PV"), "not marked writable"),
        (replace(PLAN, watched="nothing"), "could not be watched"),
    ]:
        with pytest.raises(InputError, match=cause):
            rig.test.start(plan)
    with pytest.raises(InputError, match="moved from 40 to 50"):
        rig.test.start(PLAN, expected=40)
    assert writes(rig.project) == []


def test_both_ways_returns_home_between_the_steps(rig):
    run = stepped(rig, replace(PLAN, both_ways=True)).run_test(20)
    assert (run.status, writes(rig.project)) == (StepStatus.FINISHED, [60, 50, 40, 50])


@pytest.mark.parametrize("how", ["limit", "sensor", "button"])
def test_an_abort_restores_the_starting_value(rig, how):
    stepped(rig, replace(PLAN, hold_s=400, abort_deviation=2 if how == "limit" else 50))
    if how == "sensor":
        rig.simulator.set_fault(PV, next(fault for fault in SensorFault if fault.name != "FROZEN"))
    if how == "button":
        rig.test.abort()
    run = rig.run_test(5)
    assert (run.status, rig.value(MV)) == (StepStatus.ABORTED, 50)
    assert {"limit": "abort limit", "sensor": "no fresh good value", "button": "stopped it"}[
        how
    ] in run.message


def test_a_lost_link_leaves_an_alarm_and_nothing_is_written_after_reconnecting(rig):
    live = stepped(rig).runner.service(Live)
    live.disconnect(rig.plant.title)
    wait_for(lambda: rig.test.run.status is not StepStatus.RUNNING)
    assert rig.test.run.status is StepStatus.NOT_RESTORED
    assert "NOT put back to 50" in rig.test.run.message
    rig.project.flush()
    assert any(e.value.severity is Severity.ALARM and MV in e.value.text for e in rig.project.entries(EVENTS))

    live.connect(rig.plant.title)
    rig.advance(5)
    rig.arm()
    rig.advance(30, times=3)
    assert (rig.value(MV), writes(rig.project)) == (60, [60])
    with pytest.raises(InputError, match="has not been put back"):
        rig.test.start(PLAN)
    rig.guard.write(MV, 50, "by hand")
    rig.advance(1)
    assert rig.test.run.status is StepStatus.ABORTED


def test_a_server_that_dies_mid_test_is_reported(rig):
    stepped(rig).simulator.close()
    wait_for(lambda: rig.test.run.status is not StepStatus.RUNNING)
    assert (rig.test.run.status, rig.test.run.held) == (StepStatus.NOT_RESTORED, 60)


def test_an_operator_who_takes_over_is_not_fought(rig):
    stepped(rig).simulator.write({MV: 43})
    run = rig.run_test(5)
    assert (run.status, rig.value(MV)) == (StepStatus.NOT_RESTORED, 43)
    rig.test.dismiss()
    assert rig.test.run.status is StepStatus.ABORTED


def test_closing_restores_and_a_crash_is_reported_on_reopening(project, tmp_path):
    with Runner(project) as runner:
        rig = stepped(Rig(runner))
        assert f"puts {MV} back to 50" in closing_note(project)
        crashed = project.copy_to(tmp_path / "crashed.pwb")
    assert rig.value(MV) == 50
    with Project.open(crashed) as reopened, Runner(reopened):
        assert reopened.get(STEP_RUN).status is StepStatus.NOT_RESTORED


def test_an_unstable_or_unarmed_tuning_is_not_written(rig):
    save_loop(rig.project, TYPED)
    with pytest.raises(WriteError, match="not armed"):
        write_tuning(rig.runner, "heater", Tuning(2, 60))
    rig.arm()
    for unstable in (Tuning(30, 60), Tuning(-2, 60)):
        with pytest.raises(InputError, match="unstable"):
            write_tuning(rig.runner, "heater", unstable)
    assert writes(rig.project) == []


def test_half_a_written_tuning_can_be_put_back(rig, monkeypatch):
    save_loop(rig.project, TYPED)
    rig.arm()
    accept = rig.plant.write

    def refuse_integral(name, value):
        if name == TAGS[1]:
            raise InputError("locked")
        accept(name, value)

    monkeypatch.setattr(rig.plant, "write", refuse_integral)
    with pytest.raises(WriteError):
        write_tuning(rig.runner, "heater", Tuning(2, 60))
    assert (rig.value(TAGS[0]), values_to_put_back(rig.project, "heater")) == (50, {TAGS[0]: 250})
    put_back_tuning(rig.runner, "heater")
    assert rig.value(TAGS[0]) == 250


def test_a_setting_that_the_controller_limits_can_be_put_back(rig, monkeypatch):
    save_loop(rig.project, TYPED)
    rig.arm()
    accept = rig.plant.write
    monkeypatch.setattr(rig.plant, "write", lambda name, value: accept(name, max(value, 80)))
    with pytest.raises(WriteError, match="did not hold"):
        write_tuning(rig.runner, "heater", Tuning(2, 60))
    assert rig.value(TAGS[0]) == 80
    put_back_tuning(rig.runner, "heater")
    assert rig.value(TAGS[0]) == 250


def test_a_clock_that_is_set_back_does_not_prolong_a_step(rig):
    began = stepped(rig).test.run.stage_began
    rig.runner.call(rig.test.on_data, began - 3600, []).result()
    assert (rig.test.run.status, rig.value(MV)) == (StepStatus.ABORTED, 50)


def test_a_step_that_the_controller_limits_is_taken_back(rig, monkeypatch):
    accept = rig.plant.write
    monkeypatch.setattr(rig.plant, "write", lambda name, value: accept(name, min(value, 54)))
    rig.arm()
    rig.test.start(PLAN)
    run = rig.run_test(5)
    assert (run.status, rig.value(MV)) == (StepStatus.ABORTED, 50)
    assert "holds 54" in run.message


@pytest.mark.parametrize(("tag", "hold"), [("LIC702", 150), ("AIC703", 400)])
def test_the_level_and_the_analyser_are_identified_from_their_points(tag, hold):
    plant, rows = LoopsPlant(0.0), []
    for second in range(3 * hold):
        plant.write(f"{tag}.MV", 60 if hold / 4 < second <= 1.25 * hold else 50)
        rows.append((plant.time, plant.read()[f"{tag}.MV"], plant.read()[f"{tag}.PV"]))
        plant.advance(1)
    time, valve, output = np.array(rows).T
    found = identify({"MV": Series.of(time, valve)}, Series.of(time, output)).paths[0].process
    truth = plant.loops[tag].design.process
    assert found.integrating == truth.integrating
    assert (found.gain, found.tau, found.delay) == pytest.approx(
        (truth.gain, truth.tau, truth.delay), rel=0.06
    )
