import csv
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt

from plant_io.devices import ByteOrder, Device, Notation, Point, Protocol
from projects.events import EVENTS
from projects.live import ALARMS, DEVICES, Live, audit_trail
from resources import resource_path
from tests.plant_io import rigs
from tests.plant_io.fake_opcua import PASSWORD, USER
from ui.panels.connection.adding import ProbeDialog
from ui.panels.connection.browsing import BrowseDialog
from ui.panels.connection.status import WriteStatus
from ui.panels.connection.tools import ValueDialog
from ui.project_widgets.writes import ArmDialog, WriteDialog, confirm_write
from ui.reports.blocks import Table
from ui.reports.sections import connections, writes

rig, opc_server = rigs.rig, rigs.opc_server
SP = Point("<b>SP</b>", 0, unit="°C", writable=True, low=470, high=520, max_step=5)
OTHER = replace(SP, name="SP2", address=2)


@pytest.fixture
def server(rig):
    made = rig.server()
    made.unit.set_float(0, 490)
    made.unit.set_float(2, 480)
    made.unit.holding.update({4: 0xDA77, 5: 0xFB41})
    return made


@pytest.fixture
def panel(app, server):
    """Connected to a device with two set points."""
    app.project.put(DEVICES, (Device("PLC", server.url, (SP, OTHER), poll_s=0.3, timeout_s=rigs.SLOW_S),))
    made = app.panel("connection")
    app.click(made.link)
    app.wait_until(lambda: "2 of 2 tags good" in made.verdict.text())
    return made


def dialog(app, kind):
    app.wait_until(lambda: any(found.isVisible() for found in app.window.findChildren(kind)))
    return next(found for found in app.window.findChildren(kind) if found.isVisible())


def select(table, row, column=0):
    table.setCurrentIndex(table.model().index(row, column))


def arm(app, opener):
    app.click(opener)
    arming = dialog(app, ArmDialog)
    assert "PLC" in arming.verdict.text() and not arming.arm.isEnabled()
    app.click(arming.sure)
    app.click(arming.arm)
    assert app.runner.service(Live).guard.armed == {"PLC"}


def test_from_the_start_page_to_recorded_values(bare, server):
    bare.menu("connect")
    panel = bare.panel("connection")
    bare.click(panel.link)
    assert "Type the device's IP address" in panel.verdict.text()
    bare.type(panel.form.host, f"127.0.0.1:{server.port}")
    bare.type(panel.form.timeout_s, rigs.SLOW_S)
    bare.choose(panel.form.notation, "As 40001")
    assert bare.project.get(DEVICES)[0].endpoint.port == server.port and not server.accepted
    bare.click(panel.test)
    assert "Controller answers." in panel.verdict.text()

    bare.click(bare.button(panel, "Add tags…"))
    probing = dialog(bare, ProbeDialog)
    bare.type(probing.address, "40100")
    assert "Illegal data address" in probing.verdict.text()
    bare.type(probing.address, "40005")
    row = [cells[0] for cells in probing.grid.rows].index("float32")
    assert probing.grid.shown(row, 4) == "31.43352"
    select(probing.grid, row, 4)
    bare.type(probing.name, "FI101")
    bare.click(probing.done_button)
    assert bare.project.get(DEVICES)[0].points == (Point("FI101", 4, order=ByteOrder.DCBA),)

    bare.click(panel.link)
    bare.wait_until(
        lambda: panel.tools.table.shown(0, 1) == "31.43352" and bare.context.history.last("FI101")
    )
    assert panel.tools.table.shown(0, 3) == "good"
    panel.tools.tabs.setCurrentIndex(4)
    bare.wait_until(lambda: any("DA 77 FB 41" in cells[3] for cells in panel.tools.traffic.table.rows))
    server.go_down()
    bare.wait_until(lambda: "has no link" in panel.verdict.text())
    bare.click(panel.link)
    accepted = len(server.accepted)
    bare.reopen()
    assert bare.panel("connection").tools.table.shown(0, 0) == "FI101"
    assert not bare.runner.sources and len(server.accepted) == accepted and not server.unit.writes


def test_a_serial_device_is_described_without_opening_anything(app):
    panel = app.panel("connection")
    app.click(app.button(panel, "Add a device"))
    app.choose(panel.form.protocol, "Modbus RTU (serial)")
    app.type(panel.form.serial_port, "com7")
    app.choose(panel.form.framing, "8E1")
    app.type(panel.form.unit, 300)
    app.click(panel.link)
    assert "Unit id: Must be from 0 to 255" in panel.verdict.text() and not app.runner.sources
    app.type(panel.form.unit, 17)
    endpoint = app.project.get(DEVICES)[0].endpoint
    assert (endpoint.protocol, endpoint.path, endpoint.parity, endpoint.unit) == (
        Protocol.RTU,
        "COM7",
        "E",
        17,
    )
    app.click(panel.remove)
    assert panel.state.empty
    app.menu("undo")
    assert panel.form.unit.value() == 17


def test_the_tag_table_is_imported_edited_pasted_into_and_exported(app):
    app.project.put(DEVICES, (Device("PLC", "modbus://plc.invalid", notation=Notation.MANUAL),))
    tools = app.panel("connection").tools
    app.will_choose(resource_path("examples") / "live" / "furnace_tags.csv")
    app.click(app.button(tools, "Import…"))
    assert "Marked writable: 2" in app.questions[-1] and len(tools.table.rows) == 5
    tools.tabs.setCurrentIndex(1)
    app.paste(tools.table, 0, 2, "4")
    assert tools.table.shown(0, 2) == "00004"
    app.menu("undo")
    app.paste(tools.table, 0, 2, "forty")
    assert "TI101: 'forty' is not an address" in tools.problem.text() and tools.table.shown(0, 2) == "40001"
    app.paste(tools.table, 4, 0, "Beat\t\t40101\tword\n=1+1\t\t30011\tdint\tCDAB\t\t0,5")
    added = app.project.get(DEVICES)[0].points[-1]
    assert (added.name, added.table, added.address, added.type, added.scale) == (
        "=1+1",
        "input",
        10,
        "int32",
        0.5,
    )
    tools.search.setText("flow")
    select(tools.table, 0)
    app.click(tools.remove)
    app.will_choose(app.folder / "tags.csv")
    app.click(tools.save)
    lines = csv.DictReader((app.folder / "tags.csv").read_text("utf-8-sig").splitlines())
    assert [line["Tag"] for line in lines] == ["TI101", "TC101.SP", "P101.RUN", "Beat", "'=1+1"]


def test_a_manual_write_is_armed_confirmed_audited_and_reported(app, panel, server):
    status = app.window.findChild(WriteStatus)
    assert status.state.text() == "WRITES OFF" and not status.disarm.isVisible()
    select(panel.tools.table, 0)
    app.click(panel.tools.write)
    app.type(dialog(app, ValueDialog).value, "492,5")
    confirming = dialog(app, WriteDialog)
    assert confirming.table.rows[0][:4] == (SP.name, 490, 492.5, 2.5) and not confirming.write.isEnabled()
    arm(app, confirming.arm)
    assert status.state.text() == "ARMED: PLC" and not server.unit.writes
    app.click(confirming.write)
    assert server.unit.get_float(0) == 492.5 and len(server.unit.writes) == 1
    app.click(status.disarm)
    assert status.state.text() == "WRITES OFF" and not app.runner.service(Live).guard.armed

    audit = app.panel("audit")
    assert [cells[1] for cells in audit.table.rows] == ["disarmed", "applied", "armed"]
    app.will_choose(app.folder / "audit.csv")
    app.click(audit.export)
    assert f"applied,PLC,{SP.name},490.0,492.5,492.5" in (app.folder / "audit.csv").read_text("utf-8-sig")
    section, _ = writes.sections(app.project)
    tables = [block for block in section.blocks if isinstance(block, Table)]
    assert tables[0].rows == [("PLC", SP.name, "490", "492.5", "°C", 1)]
    assert connections.sections(app.project)[0].blocks[1].rows[0][-1] == "470 to 520, step 5"


def test_enter_and_a_value_out_of_limits_send_nothing(app, panel, server):
    arm(app, panel.arm)
    refused = confirm_write(app.context, {SP.name: 600}, "test")
    assert "outside its limits" in refused.verdict.text() and not refused.write.isEnabled()
    refused.reject()
    allowed = confirm_write(app.context, {SP.name: 491}, "test")
    assert allowed.write.isEnabled()
    app.qtbot.keyClick(allowed, Qt.Key.Key_Return)
    app.settle()
    assert not server.unit.writes


def test_a_group_that_stops_says_what_was_applied(app, panel, server):
    arm(app, panel.arm)
    server.unit.locked.add(OTHER.address)
    applied = []
    confirming = confirm_write(app.context, {SP.name: 491, OTHER.name: 481}, "test", applied.extend)
    app.click(confirming.write)
    assert f"Applied: {SP.name} = 491 °C" in confirming.verdict.text() and not confirming.write.isVisible()
    assert [cells[-1] for cells in confirming.table.rows] == ["applied", "rejected"]
    assert [record.tag for record in applied] == [SP.name]


def test_editing_a_limit_disarms_and_looking_does_not(app, panel):
    arm(app, panel.arm)
    guard = app.runner.service(Live).guard
    app.type(panel.form.name, "PLC")
    panel.tools.tabs.setCurrentIndex(3)
    assert guard.armed
    app.paste(panel.tools.table, 0, 3, "900")
    assert not guard.armed and audit_trail(app.project)[-1].value.reason == "its configuration was changed"


def test_a_simulator_given_another_address_is_no_longer_called_one(app):
    app.project.put(DEVICES, (Device("Sim", "modbus://old.invalid", (SP,), simulated=True),))
    panel = app.panel("connection")
    app.click(panel.link)
    assert "not running" in panel.verdict.text() and not app.runner.sources
    app.type(panel.form.host, "new.invalid")
    assert not app.project.get(DEVICES)[0].simulated


def test_an_alarm_is_set_raised_and_acknowledged(app, panel, server):
    alarms, status = app.panel("alarms"), app.window.findChild(WriteStatus)
    app.choose(alarms.tag, "SP2 (°C)")
    app.wait_until(alarms.add.isEnabled)
    app.click(alarms.add)
    app.paste(alarms.table, 0, 2, "500\t490")
    assert "must rise" in alarms.problem.text() and app.project.get(ALARMS)[0].low is None
    app.paste(alarms.table, 0, 2, "470\t490\t\t1")
    server.unit.set_float(2, 495)
    app.wait_until(lambda: alarms.table.shown(0, 8) == "High, not acknowledged" and status.alarms.isVisible())
    app.click(alarms.acknowledge_all)
    server.unit.set_float(2, 480)
    app.wait_until(lambda: "No tag is in alarm" in alarms.verdict.text() and not status.alarms.isVisible())
    app.project.flush()
    texts = [entry.value.text for entry in app.project.entries(EVENTS) if entry.value.source == "SP2"]
    assert texts == ["High alarm: 495 is above 490.", "High alarm acknowledged.", "Back to normal at 480."]


def test_a_secure_opc_ua_server_is_trusted_browsed_and_recorded(app, opc_server):
    app.menu("connect")
    panel = app.panel("connection")
    form = panel.form
    app.type(form.host, opc_server.url)
    app.type(form.timeout_s, rigs.SLOW_S)
    app.choose(form.security, "Sign and encrypt")
    app.type(form.user, USER)
    app.type(form.password, PASSWORD)
    app.click(panel.test)
    assert "not trusted yet" in panel.verdict.text() and not opc_server.users.logins
    app.click(form.trust)
    assert opc_server.fingerprint.upper() in app.questions[-1].replace(" ", "")

    app.click(app.button(panel, "Add tags…"))
    browsing = dialog(app, BrowseDialog)
    (folder,) = browsing.tree.findItems("Unit", Qt.MatchFlag.MatchExactly)
    folder.setExpanded(True)
    app.settle()
    folder.setSelected(True)
    app.click(browsing.add)
    app.click(browsing.done_button)

    app.type(form.password, "mistyped")
    app.click(panel.link)
    app.wait_until(lambda: "user name and password" in panel.verdict.text())
    app.type(form.password, PASSWORD)
    app.wait_until(lambda: "6 of 6 tags good" in panel.verdict.text())
    assert panel.tools.table.rows[0][:3] == ["Real", 490, "°C"]
    path = app.project.path
    app.menu("close")
    assert PASSWORD.encode() not in path.read_bytes()
