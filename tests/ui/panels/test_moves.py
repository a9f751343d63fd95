"""What the window shows and refuses while the plant is moved."""

from dataclasses import replace

import numpy as np

from projects.live import DEVICES
from projects.loops import StepPlan, StepStatus
from projects.moves import Moves
from projects.softsensor import Outlet, Setup, build, deploy
from tests.projects.loops.rig import Rig
from tests.projects.test_softsensor import PLAIN, fill
from ui.panels.connection.moves import MovesDialog, MoveStatus
from ui.project_widgets.writes import ArmDialog, WriteDialog, ask_to_arm
from ui.reports.sections import writes

MV, PV = "TIC701.MV", "TIC701.PV"
PLAN = StepPlan(MV, PV, 10, 40, 20)


def shown(app, kind):
    app.wait_until(lambda: any(dialog.isVisible() for dialog in app.window.findChildren(kind)))
    return next(dialog for dialog in app.window.findChildren(kind) if dialog.isVisible())


def stepped(rig):
    rig.arm()
    rig.test.start(PLAN)
    rig.run_test(10, until=lambda: rig.test.run.stage == 1)
    return rig


def test_undo_and_redo_of_a_device_edit_wait_for_the_test(app):
    rig = Rig(app.runner)
    for step in (15, 12):
        (device,) = app.project.get(DEVICES)
        points = tuple(replace(p, max_step=step) if p.name == MV else p for p in device.points)
        app.context.edit(DEVICES, (replace(device, points=points),), "limits")
    app.menu("undo")
    stepped(rig)
    for action in ("undo", "redo"):
        app.window.notice.hide()
        app.menu(action)
        assert f"has to put {MV} back" in app.notice
        assert rig.guard.armed and rig.guard.point(MV).max_step == 15
    assert rig.run_test(20).status is StepStatus.FINISHED
    app.menu("redo")
    assert rig.guard.point(MV).max_step == 12


def test_the_alarm_follows_the_tag_and_ends_when_it_is_put_back(app):
    rig, status = stepped(Rig(app.runner)), app.window.findChild(MoveStatus)
    assert not status.state.isVisible()
    app.menu("disarm")
    app.wait_until(lambda: "It reads 60" in app.notice)
    rig.simulator.write({MV: 43})
    app.wait_until(lambda: "It reads 43" in app.notice)
    assert "It reads 43" in writes.sections(app.project)[0].blocks[1].text
    app.click(status.state)
    listing = shown(app, MovesDialog)
    assert [tuple(row) for row in listing.table.rows] == [(MV, 50, 43, "Step test")]
    rig.arm()
    app.click(listing.put_back)
    writing = shown(app, WriteDialog)
    assert f"Something else has set {MV}" in writing.caution.text()
    app.click(writing.write)
    app.wait_until(lambda: not status.state.isVisible() and not app.notice)
    assert rig.value(MV) == 50


def test_leaving_it_ends_the_alarm_and_writes_nothing(app):
    rig, status = stepped(Rig(app.runner)), app.window.findChild(MoveStatus)
    app.menu("disarm")
    app.wait_until(status.state.isVisible)
    app.click(status.state)
    app.click(shown(app, MovesDialog).leave)
    app.wait_until(lambda: rig.test.run.status is StepStatus.ABORTED)
    assert rig.value(MV) == 60 and not app.runner.service(Moves).alarms


def test_save_as_puts_the_step_back_before_it_disconnects(app, tmp_path, monkeypatch):
    rig = stepped(Rig(app.runner))
    monkeypatch.setattr("ui.widgets.dialogs.ask_save_path", lambda *_: tmp_path / "copy.pwb")
    app.menu("save_as")
    app.wait_until(lambda: app.project.path.name == "copy.pwb")
    assert rig.value(MV) == 50 and not app.runner.service(Moves).alarms


def test_arming_lists_all_that_will_write_by_itself(app):
    fill(app.project, origin="simulated")
    build(app.project, Setup("Purity", PLAIN))
    deploy(app.project, "Purity", Outlet("Estimate", "AIC703.SV", "AIC703.AUTO"))
    ask_to_arm(app.context, Rig(app.runner).plant.title)
    arming = shown(app, ArmDialog)
    assert "AIC703.SV (each estimate of the soft sensor for Purity)" in arming.unasked.text()
    unasked = [row[0] for row in arming.table.rows if row[3] != "only when you ask"]
    assert unasked == [row[0] for row in arming.table.rows[:3]] and "AIC703.AUTO" in unasked


def test_a_plan_from_another_panel_runs_and_the_plot_stays_live_afterwards(app):
    rig, plan = Rig(app.runner), replace(PLAN, size=1, offsets=(1, 2, -1), title="Valve test")
    rig.arm()
    panel = app.panel("step_test")
    app.context.show_panel("step_test", plan=plan, start=True)
    app.wait_until(lambda: rig.test.run)
    run = rig.run_test(20)
    assert (run.plan, run.status) == (plan, StepStatus.FINISHED)
    rig.advance(30)

    def newest():
        return max((np.nanmax(item.xData) for item in panel.plots[0].view.listDataItems()), default=0)

    app.wait_until(lambda: newest() > run.ended + 25)
