from contextlib import closing
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt

from plant_io.devices import Device, Point
from plant_io.logix import Browser
from projects.live import DEVICES
from projects.loops import LOOPS, FitRequest, LoopSetup, plan_check, read_present, save_loop
from tests.plant_io import rigs
from tests.plant_io.fake_logix import LogixServer, furnace
from tests.plant_io.rigs import SLOW_S
from ui.panels.connection.logix import LogixDialog
from workbench.dynamics import Process
from workbench.errors import InputError
from workbench.pid import Algorithm, Spans

opc_server = rigs.opc_server


@pytest.fixture
def server():
    with closing(LogixServer()) as made:
        furnace(made.plc)
        yield made


def browse(app, server, *points):
    app.project.put(DEVICES, (Device("PLC", server.url, points, poll_s=0.2, timeout_s=SLOW_S),))
    panel = app.panel("connection")
    app.click(app.button(panel, "Add tags…"))
    return panel, app.window.findChild(LogixDialog)


def row(dialog, name):
    return dialog.tree.findItems(name, Qt.MatchFlag.MatchExactly | Qt.MatchFlag.MatchRecursive)[0]


def test_the_test_of_a_device_with_no_tags_shows_a_result(app, server, opc_server):
    devices = (
        Device(name, peer.url, timeout_s=SLOW_S) for name, peer in (("PLC", server), ("OPC", opc_server))
    )
    app.project.put(DEVICES, tuple(devices))
    panel = app.panel("connection")
    for name in ("PLC", "OPC"):
        app.choose(panel.choice, name)
        app.click(panel.test)
        assert panel.verdict.text().startswith(f"{name} answers. Round trip")


def test_a_controller_that_cannot_be_browsed_says_that_tags_can_be_typed(app, server, monkeypatch):
    def refused(*_):
        raise InputError("It ended the session")

    monkeypatch.setattr(Browser, "children", refused)
    _, dialog = browse(app, server)
    assert "It ended the session. A tag can still be typed below." in dialog.verdict.text()
    dialog.node.setText("FT101")
    app.click(dialog.add)
    assert [point.node for point in app.project.get(DEVICES)[0].points] == ["FT101"]


def test_a_pide_tag_sets_up_its_loop_and_one_undo_takes_it_back(app, server):
    panel, dialog = browse(app, server)
    row(dialog, "Program:Main").setExpanded(True)
    app.settle()
    for name in ("TIC101", "FT101"):
        row(dialog, name).setSelected(True)
    app.click(dialog.add)
    assert "Rockwell PIDE, dependent" in dialog.verdict.text()
    (loop,), (device,) = app.project.get(LOOPS), app.project.get(DEVICES)
    assert loop.request == FitRequest("Main.TIC101.PV", ("Main.TIC101.CV",), setpoint="Main.TIC101.SP")
    assert (loop.name, loop.dialect, loop.spans) == (
        "Main.TIC101",
        "rockwell-pide-dependent",
        Spans(400, 100),
    )
    assert (loop.controller.algorithm, loop.controller.scan_s) == (Algorithm.PI_D, 0.5)
    assert len(device.points) == 9 and not any(point.writable for point in device.points)
    app.click(dialog.done_button)
    app.context.undo_stack.undo()
    assert not app.project.get(LOOPS) and not app.project.get(DEVICES)[0].points
    app.context.undo_stack.redo()
    app.settle()
    app.click(panel.link)
    app.wait_until(lambda: "9 of 9 tags good" in panel.verdict.text())
    assert read_present(app.runner, loop) == loop.present == (2.5, 4, 0.5)
    assert app.panel("step_test").moved.value() == "Main.TIC101.CVOper"
    save_loop(app.project, replace(loop, typed=Process(2.0, 300.0, 30.0)))
    assert plan_check(app.project, loop.name).moved == "Main.TIC101.SPOper"
    assert not server.plc.writes


def test_tags_and_a_loop_that_are_there_already_are_used(app, server):
    app.project.put(LOOPS, (LoopSetup("Feed", FitRequest("Flow", ("Valve", "Pressure"))),))
    _, dialog = browse(app, server, Point("Flow", node="fic102.pv"))
    row(dialog, "FIC102").setSelected(True)
    app.click(dialog.add)
    (loop,) = app.project.get(LOOPS)
    assert (loop.name, loop.request.inputs) == ("Feed", ("FIC102.OUT", "Pressure"))
    assert loop.dialect == "rockwell-pid-independent" and len(app.project.get(DEVICES)[0].points) == 7


def test_a_scaled_member_gets_no_loop_and_a_bad_name_no_tag(app, server):
    _, dialog = browse(app, server, Point("Flow", node="FIC102.PV", scale=60))
    app.type(dialog.node, "Temps[")
    app.click(dialog.add)
    assert "not a Logix tag name" in dialog.verdict.text()
    dialog.node.clear()
    row(dialog, "FIC102").setSelected(True)
    app.click(dialog.add)
    assert "Flow has a scale" in dialog.verdict.text() and not app.project.get(LOOPS)
