import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from plant_io.guard import Outcome
from plant_io.simulator import Simulator
from plant_io.simulator.plants.reformer import ReformerPlant
from plant_io.source import SourceKind
from projects.adaptive import CYCLE_LOGS
from projects.live import AUDIT, DEVICES
from projects.rehearsal import SIMULATED_SETTINGS, Rehearsal, set_up_for_simulator
from projects.simulation import simulator_device
from projects.store import Project
from tests.plant_io.fake_modbus import wait_for
from workbench.adaptive import Status
from workbench.reformer import Reformer

LIVE = CYCLE_LOGS[SourceKind.LIVE]


def test_it_resumes_disarmed_after_a_kill_and_can_be_viewed_meanwhile(tmp_path):
    path = tmp_path / "unit.pwb"
    with Simulator(ReformerPlant(time.time()), speed=0) as simulator:
        with Project.create(path) as project:
            device = simulator_device(simulator, simulator.listen())
            project.put(DEVICES, (replace(device, name="DCS", simulated=False, poll_s=0.02),))
            set_up_for_simulator(project, simulator.plant)

        def run_until(status, *options):
            """Kills the program once a new cycle has ended that way."""
            command = [sys.executable, "main.py", "run", path, *options]
            since = simulator.plant.time
            with subprocess.Popen(
                command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, text=True
            ) as running:
                try:
                    assert any("Running unit.pwb" in line for line in running.stdout)
                    with Project.open(path) as view:
                        assert "has it open" in view.read_only_reason

                        def reached():
                            simulator.advance(4)
                            return any(c.status is status and c.time > since for c in LIVE.latest(view, 3))

                        wait_for(reached)
                finally:
                    running.kill()
            with Project.open(path) as project:
                records = [entry.value for entry in project.entries(AUDIT)]
                return LIVE.latest(project, 1000), [r for r in records if r.outcome is Outcome.SENDING]

        first, sent = run_until(Status.WRITTEN, "--mode", "closed-loop", "--arm", "DCS")
        assert sent
        both, sent_by_now = run_until(Status.ADVISED)
    assert sent_by_now == sent
    assert both[len(first)].inputs.previous == first[-1].estimate


def test_it_replays_a_recording(cli, tmp_path):
    rehearsal = Rehearsal(ReformerPlant(1_800_000_000.0))
    for _ in range(6):
        rehearsal.snapshot(Reformer(), SIMULATED_SETTINGS)
    with Project.create(tmp_path / "log.pwb") as project:
        rehearsal.record_into(project)
    found = cli("run", tmp_path / "log.pwb", "--replay", "--mode", "monitor", "--json").json
    assert found == {"data": "REPLAY", "mode": "monitor", "cycles": 6, "outcomes": {"monitored": 6}}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "has no device"),
        (("--mode", "closed-loop"), "needs --arm"),
        (("--replay", "--arm", "DCS"), "can never write"),
        (("--simulate", "--arm", "DCS"), "no connected device is named 'DCS'"),
    ],
)
def test_what_cannot_run_is_refused(cli, tmp_path, options, cause):
    Project.create(tmp_path / "empty.pwb").close()
    result = cli("run", tmp_path / "empty.pwb", *options)
    assert result.code == 2
    assert cause in result.err


def test_a_project_that_is_in_use_is_refused(cli, project):
    assert "has it open" in cli("run", project.path).err
