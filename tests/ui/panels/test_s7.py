"""A Siemens controller in the Connection panel and in `read`."""

import pytest

from plant_io.devices import DataType, Device
from projects.live import DEVICES
from tests.plant_io.peers.servers import require
from tests.plant_io.peers.snap7_peer import Snap7, has_snap7
from tests.plant_io.rigs import SLOW_S
from tests.plant_io.test_s7_tags import SOURCE


@pytest.fixture
def server():
    require(has_snap7(), "Snap7's server")
    with Snap7() as running:
        running.ask("set", "DB1", 4, "43f54000ff9c")
        yield running


def test_a_controller_is_set_up_and_recorded_by_clicks(app, server):
    app.project.put(DEVICES, (Device("PLC", "modbus://127.0.0.1", timeout_s=SLOW_S),))
    panel = app.panel("connection")
    form = panel.form
    app.choose(form.protocol, "Siemens S7")
    assert app.project.get(DEVICES)[0].url == "s7://127.0.0.1:102?rack=0&slot=1"
    assert form.slot.isVisible() and not form.unit.isVisible()
    app.type(form.port, str(server.port))
    app.click(panel.test)
    assert panel.verdict.text().startswith("PLC answers. Round trip")
    app.click(app.button(panel.tools, "Add tags…"))
    dialog = app.dialog()
    for address, name, words in (
        ("db1.dbd4", "TI1", "(Real) reads 490.5"),
        ("DB1.DBW8", "N", "(Int) reads -100"),
    ):
        dialog.address.setText(address)
        app.click(dialog.read)
        assert words in dialog.verdict.text()
        dialog.name.setText(name)
        app.click(dialog.add)
    assert dialog.address.text() == "DB1.DBW10"
    dialog.reject()
    app.click(panel.link)
    app.wait_until(lambda: "2 of 2 tags good" in panel.verdict.text())


def test_a_source_is_imported_once_its_number_is_given(app):
    app.project.put(DEVICES, (Device("PLC", "s7://plc.invalid"),))
    (path := app.folder / "unit.db").write_text(SOURCE, "utf-8")
    tools = app.panel("connection").tools
    app.will_choose(path)
    app.click(app.button(tools, "Import…"))
    dialog = app.dialog()
    app.click(dialog.next)
    assert "at least one" in dialog.verdict.text()
    app.type(dialog.fields["Unit 35"], "10")  # Enter continues
    app.settle()
    tools.tabs.setCurrentIndex(1)
    assert tools.table.rows[2][:3] == ["Unit 35.Step", "DB10.DBB1", "SInt"]
    app.paste(tools.table, 2, 1, "%mb7")
    assert tools.table.rows[2][1:3] == ["MB7", "SInt"]
    app.paste(tools.table, 2, 2, "Real")
    assert "written MD7" in tools.problem.text()
    assert app.project.get(DEVICES)[0].points[2].type is DataType.INT16


def test_read_takes_an_address(cli, server):
    def read(*options):
        return cli("read", server.url, "--timeout", SLOW_S, "--address", *options)

    assert read("DB1.DBD4", "--json").json["value"] == 490.5
    assert read("DB1.DBB9", "--type", "int8", "--json").json["value"] == -100
    assert "out of range" in read("DB1.DBD400").err
    assert "written MD10" in read("MW10", "--type", "float32").err
