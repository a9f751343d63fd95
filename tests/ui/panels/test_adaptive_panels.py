import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel
from PySide6.QtWidgets import QMenu

from plant_io.simulator import plant_names
from plant_io.simulator.plants.reformer import ReformerPlant
from plant_io.source import SourceKind
from projects.adaptive import CYCLE_SETTINGS, RUN_MARKS, TAG_MAP, AdaptiveCycle, cycle_log
from projects.lab import lab_results
from projects.live import ALARMS, AlarmLimits
from projects.reformer import REFORMER, REGIMES
from projects.rehearsal import SIMULATED_SETTINGS, Rehearsal
from projects.replay import start_replay
from projects.simulation import Simulation
from tests.projects.adaptive.rig import Rig
from ui.panels.simulator.bar import SimulatorBar
from ui.project_widgets.writes import ArmDialog
from workbench.adaptive import Link, Status
from workbench.reformer import Reformer


@pytest.fixture
def simulated(bare, monkeypatch):
    """One click on the start page, with the plant paused so that the test moves it on."""
    monkeypatch.setattr(ReformerPlant, "speed", 0.0)
    monkeypatch.setattr(ReformerPlant, "poll_s", 0.01)
    bare.click(bare.window.start_page.tiles["simulate_reformer"], settle=False)
    bare.wait_until(lambda: bare.context and bare.window.docks["mimic"].panel)
    return bare, Rig(bare.runner, bare.runner.service(Simulation).simulator)


@pytest.fixture
def example(bare, example_file):
    bare.open(shutil.copy(example_file("adaptive"), bare.folder))
    return bare


def arm(app):
    dialog = app.window.findChild(ArmDialog)
    app.click(dialog.sure, settle=False)
    app.click(dialog.arm, settle=False)


def trigger(bar, *captions):
    bar.menu.aboutToShow.emit()
    menu = bar.menu
    for title in captions[:-1]:
        # Not by QAction.menu(): PySide 6.9 then takes the menu's actions for deleted.
        menu = next(found for found in reversed(menu.findChildren(QMenu)) if found.title() == title)
    (action,) = [action for action in menu.actions() if action.text() == captions[-1]]
    action.trigger()


def test_one_click_shows_the_simulated_unit_and_faults_can_be_rehearsed(simulated):
    app, rig = simulated
    assert app.runner.kind is SourceKind.SIMULATED
    assert all(f"simulate_{name}" in app.window.menus.actions for name in plant_names())
    mimic, bar = app.window.docks["mimic"].panel, app.window.findChild(SimulatorBar)
    app.project.put(ALARMS, (AlarmLimits("R1 inlet", high=490),))
    fitted = rig.cycles(2).fit.t_out_degC[1]

    def shown(key):
        return mimic.diagram.readouts[key].accessibleName() if mimic.diagram.readouts else ""

    app.wait_until(
        lambda: f"plant {rig.simulator.values['R2 outlet']:.1f}, model {fitted:.1f}" in shown("t_out_2")
    )
    assert "▲ high" in shown("t_in_1")
    trigger(bar, "Fail a sensor", "R2 outlet")
    rig.cycles()
    app.wait_until(lambda: "bad" in shown("t_out_2") and "Set points held" in mimic.verdict.text())
    trigger(bar, "Drop the link")
    app.wait_until(lambda: "no link" in mimic.verdict.text() and bar.faults.text() == "Faults: 2 on")
    trigger(bar, "Mend everything")
    app.choose(bar.speed, "1000×")
    app.wait_until(lambda: rig.service.last and rig.service.last.identified)
    app.click(bar.stop)
    assert app.runner.kind is None
    assert not bar.controls.isVisible()
    wanted = []
    app.context.panel_wanted.connect(lambda *request: wanted.append(request))
    app.click(mimic.diagram.readouts["yield"])
    assert wanted == [("trends", {"tags": ["Yield", "Model yield"]})]


def test_a_move_is_accepted_and_then_the_loop_is_closed(simulated):
    app, rig = simulated
    panel = app.panel("cycle")
    assert not panel.accept.isEnabled()
    move = rig.until(Status.ADVISED).plan.move
    app.wait_until(panel.accept.isEnabled)
    app.click(panel.accept, settle=False)
    app.click(panel.dialog.arm, settle=False)
    arm(app)
    app.wait_until(panel.dialog.write.isEnabled)
    app.click(panel.dialog.write, settle=False)
    app.wait_until(lambda: panel.dialog is None)
    assert rig.set_points == pytest.approx(move.values)
    assert rig.service.advice is None

    rig.until(Status.ADVISED)
    app.wait_until(panel.accept.isEnabled)
    app.click(panel.accept, settle=False)
    rig.simulator.link_up = False
    app.wait_until(lambda: panel.dialog is None)
    assert "withdrawn" in app.notice
    rig.simulator.link_up = True
    rig.cycles()

    app.project.update(CYCLE_SETTINGS, lambda settings: replace(settings, feed_target_m3_h=106))
    app.choose(panel.mode, "Closed loop")
    arm(app)
    app.wait_until(lambda: rig.service.mode == "closed loop")
    assert "by up to 1 °C and the feed by up to 1 m³/h towards 106," in app.questions[-1]
    rig.until(Status.WRITTEN)
    app.wait_until(lambda: "Move written" in panel.verdict.text())
    app.menu("disarm")
    app.wait_until(lambda: panel.mode.currentText() == "Advise")


def test_a_log_is_mapped_and_replayed_from_an_empty_project(app):
    rehearsal = Rehearsal(ReformerPlant(1_800_000_000.0))
    for _ in range(12):
        rehearsal.snapshot(Reformer(), SIMULATED_SETTINGS)
    app.context.history.write_many(rehearsal.recording())
    rehearsal.record_lab(app.project)
    panel = app.panel("cycle")
    assert "Not mapped yet" in panel.verdict.text()
    app.click(app.button(panel, "Map tags"))
    mapping = panel.mapping
    app.click(mapping.suggest)
    rows = {row[0]: index for index, row in enumerate(mapping.table.rows)}
    assert mapping.table.rows[rows["Pressure"]][-1].startswith(("19.9", "20"))

    for row, column, text, refusal in (
        ("Pressure", 3, "furlongs", "not a known unit"),
        ("Yield", 2, "nothing", "no tag named nothing"),
        ("Yield", 4, "90", "only an input"),
    ):
        app.paste(mapping.table, rows[row], column, text)
        assert refusal in mapping.message.text()
    app.paste(mapping.table, rows["Pressure"], 3, "psig")
    assert "the tag says it is in MPa" in mapping.table.rows[rows["Pressure"]][-1]
    app.menu("undo")
    app.paste(mapping.table, rows["Feed 50 % point"], 3, "degF\t257")
    assert app.project.get(TAG_MAP)["t50"] == Link("", "°F", 257)

    app.choose(panel.mode, "Monitor")
    assert panel.tabs.currentWidget() is panel.check
    assert "Reactor 1 outlet aromatics (R1 aromatics) has only bad readings." in panel.check.table.rows[0]
    app.project.update(
        TAG_MAP,
        lambda tags: {k: link for k, link in tags.items() if k[-2:] not in ("_1", "_2") or k[0] == "t"},
    )
    panel.tabs.setCurrentIndex(0)
    replay = start_replay(app.runner)
    replay.wait_until_finished()
    app.wait_until(lambda: "on replayed data" in panel.verdict.text() and panel.present.isVisible())
    last = app.runner.service(AdaptiveCycle).last
    assert last.regime.t50_degC == pytest.approx(125)

    present = panel.present
    for time, notice in (("yesterday", "is not a time"), ("2030-01-01 00:00", "in the future")):
        app.type(present.lab_value, 85.6)
        app.type(present.lab_time, time)
        app.click(present.lab_add)
        assert notice in app.notice
    app.type(present.lab_time, "2027-01-15 09:00")
    app.click(present.lab_add)
    assert lab_results(app.project, "Lab octane").result(1) == (1_800_003_600, last.time, 85.6)
    app.choose(panel.mode, "Advise")
    assert app.project.get(CYCLE_SETTINGS).task.min_octane is not None


def test_a_stored_cycle_is_reopened_and_taken_to_the_other_panels(example):
    app = example
    panel = app.panel("cycle")
    panel.tabs.setCurrentWidget(panel.stored)
    app.type(panel.stored.until, "2025-03-01 00:00")
    panel.stored.table.selectRow(0)
    app.settle()
    assert panel.stored.reason.text().startswith("2025-03-01 00:00:00")
    details = {row[0]: row for row in panel.stored.details.rows}
    assert details["Product yield"][3] == pytest.approx(panel.stored.chosen.fit.fitted.yield_wt_pct)
    table = panel.stored.table
    chosen = QItemSelection(table.model().index(0, 0), table.model().index(15, 2))
    table.selectionModel().select(chosen, QItemSelectionModel.SelectionFlag.ClearAndSelect)
    app.click(panel.stored.as_regime)
    regimes = app.project.get(REGIMES).regimes
    assert (len(regimes), regimes[0].name, regimes[-1].name) == (
        16,
        "2025-01-15 00:00:00",
        "2025-03-01 00:00:00",
    )
    assert all(regime.measured.octane for regime in regimes)


def test_identification_and_optimizer_show_the_cycles_model(example):
    drift = example.panel("identification").drift
    example.wait_until(lambda: drift.scores.rows)
    assert "on simulated data" in drift.verdict.text()
    example.click(drift.train)
    assert "model runs against" in drift.neural.text()
    fit, forecast, repeated, _ = (row[2] for row in drift.scores.rows)
    assert fit < forecast < repeated
    optimizer = example.panel("optimizer")
    assert (
        optimizer.state.briefing.move.reason
        == cycle_log(example.project).latest(example.project, 1)[0].reason
    )
    optimizer.tabs.setCurrentWidget(optimizer.optimum)
    example.choose(optimizer.goal, "Catalyst life")
    assert "decay rate is fitted" in optimizer.verdict.text()
    assert 0.9 < optimizer.state.advice.activities[0] < 0.99
    assert example.project.get(CYCLE_SETTINGS).task.goal == "yield"


def test_life_follows_its_limit_and_a_regeneration_mark(example):
    app, panel = example, example.panel("catalyst")
    first = panel.verdict.text()
    assert "predicted to reach 0.88" in first
    app.type(panel.fields["activity_min"], 0.93)
    assert app.project.get(REFORMER).limits.activity_min == 0.93
    assert "predicted to reach 0.93" in panel.verdict.text()
    app.menu("undo")
    app.type(panel.mark_time, "2025-04-29")
    app.click(panel.mark_regeneration)
    assert "No estimate of remaining life yet" in panel.verdict.text()
    assert panel.now.rows[0][1] == pytest.approx(1, abs=0.01)
    panel.marks.selectRow(1)
    app.click(panel.unmark)
    assert len(app.project.get(RUN_MARKS)) == 1
    assert panel.verdict.text() == first
