"""The PC's clock is set while a device is recorded."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from plant_io.devices import DataType, Device, Point
from projects.events import Severity
from projects.history import RETENTION, Retention, _chunks, history_of
from tests.plant_io import rigs
from tests.plant_io.fake_modbus import wait_for
from tests.projects.moves.unit import MV, connected
from workbench.signals import Origin, Series, TagInfo

rig = rigs.rig
DAY = 86_400


@pytest.fixture
def pc(monkeypatch):
    clock = SimpleNamespace(offset=0.0, monotonic=time.monotonic, time=lambda: time.time() + clock.offset)
    for module in ("plant_io.connection._stamps", "projects.history._retention", "projects.history._history"):
        monkeypatch.setattr(f"{module}.clock", clock)
    return clock


@pytest.fixture
def device(rig):
    """Its tag counts the polls."""
    server = rig.server()
    server.unit.holding.update({0: 0, 1: 0, 2: 0})
    server.unit.before_reply = lambda _, reply: (
        server.unit.holding.update({2: len(server.unit.reads)}) or reply
    )
    return Device("PLC", server.url, (MV, Point("count", 2, DataType.UINT16)), 0.02, rigs.SLOW_S)


def record(unit, polls):
    count = len(unit.runner.history.read("count"))
    wait_for(lambda: len(unit.runner.history.read("count")) > count + polls)


@pytest.mark.parametrize("back_s", [0.1, 3, 3600])
def test_a_clock_that_is_set_back_records_no_second_pass_into_the_first(project, pc, device, back_s):
    with connected(project, device) as unit:
        record(unit, 10)
        pc.offset = -back_s
        record(unit, 10)
        counts = unit.runner.history.read("count").value
        assert (counts == np.arange(len(counts))).all()
        assert sum("clock was set back" in text for text in unit.events(Severity.WARNING)) == (back_s > 2)


def test_polls_within_one_tick_of_a_coarse_clock_are_all_recorded(project, pc, device):
    # Windows' clocks tick every 16 ms. This one is coarser, so that polls always share a tick.
    pc.time, pc.monotonic = lambda: time.time() // 0.25 * 0.25, lambda: time.monotonic() // 0.25 * 0.25
    with connected(project, device) as unit:
        record(unit, 10)
        counts = unit.runner.history.read("count").value
        assert (counts == np.arange(len(counts))).all()


def test_a_clock_a_year_ahead_expires_nothing_and_can_be_set_right(project, pc, device, monkeypatch):
    monkeypatch.setattr(_chunks, "CHUNK_SAMPLES", 50)
    history, times = history_of(project), time.time() - 60 - 600 * np.arange(1000)[::-1]
    history.write(TagInfo("count", origin=Origin.LIVE), Series.of(times, np.ones(1000)))
    project.put(RETENTION, Retention(days=30))
    with connected(project, device) as unit:
        pc.offset = 365 * DAY
        record(unit, 60)
        history._fold_all()
        assert history.span("count")[0] == times[0] and history.span("count")[1] > time.time() + 364 * DAY
        assert "forward by 365 d," in unit.events(Severity.WARNING)[-1]
        pc.offset = 0
        wait_for(lambda: unit.runner.now < time.time() + DAY)
