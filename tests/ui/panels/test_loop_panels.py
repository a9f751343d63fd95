from dataclasses import replace
from pathlib import Path

import pytest

from plant_io.logs import read_log
from projects.imports import import_log
from projects.loops import (
    FITS,
    LIVE_MODELS,
    LOOPS,
    SETPOINT_CHECKS,
    FitRequest,
    LoopSetup,
    StepPlan,
    StepStatus,
    save_loop,
    with_output,
    write_tuning,
)
from projects.marks import SELECTION, Selection
from tests.projects.loops.rig import Rig, bump_test
from ui.panels.loops.tuning_view import BODE, LOAD, MODEL_ERROR
from ui.panels.loops.typed import ModelDialog
from ui.project_widgets.writes import ArmDialog, WriteDialog
from ui.reports.sections.loops import sections
from workbench.dynamics import Process
from workbench.pid import Tuning


def shown(app, kind):
    app.wait_until(lambda: any(dialog.isVisible() for dialog in app.window.findChildren(kind)))
    return next(dialog for dialog in app.window.findChildren(kind) if dialog.isVisible())


def type_model(app, panel, gain, tau, delay):
    app.click(app.button(panel, "Model…"))
    dialog = shown(app, ModelDialog)
    for field, value in ((dialog.gain, gain), (dialog.tau, tau), (dialog.delay, delay)):
        app.type(field, value)
    app.click(dialog.use)
    return dialog


def test_from_a_selection_to_the_settings_and_back_after_reopening(app):
    bump_test(app.project, names=("<b>valve</b>", "=T"))
    app.project.put(SELECTION, Selection(("=T", "<b>valve</b>"), 10, 690))
    dynamics = app.panel("dynamics")
    app.click(dynamics.fit)
    assert dynamics.verdict.text().startswith("<b>valve</b> → =T: gain 0.8")
    assert dynamics.view.scores.rows[0][3] == "chosen"

    app.click(dynamics.tune)
    tuning = app.panel("pid")
    assert "recommended tuning is predicted to settle" in tuning.verdict.text()
    assert len(tuning.view.table.rows) == 4 and "% an hour" in tuning.view.advice.text()
    app.click(tuning.view.everything)
    assert len(tuning.view.table.rows) > 20
    app.choose(tuning.forms.fields["purpose.loop_type"], "Flow")
    kc = tuning.chosen.tuning.kc
    tuning.forms.setCurrentIndex(1)
    app.choose(tuning.forms.dialect, "Yokogawa")
    app.type(tuning.forms.fields["spans.pv"], 200)
    label, band, *_, derivative, _ = tuning.settings.text().split()
    assert (label, float(band), derivative) == ("PB", pytest.approx(50 / kc, rel=0.03), "0")

    settings = tuning.settings.text()
    app.reopen()
    assert app.panel("pid").settings.text() == settings


def test_suggest_stale_fits_running_live_and_bad_choices(app):
    bump_test(app.project)
    panel = app.panel("dynamics")
    app.click(panel.fit)
    assert "Choose the measurement" in panel.verdict.text()
    app.choose(panel.output, "T")
    app.choose(panel.moved, "valve")
    app.choose(panel.kind, "Volterra-Laguerre")
    app.click(panel.fit)
    assert app.project.get(FITS)["T"].identification.kind == "laguerre"
    panel.view.tabs.setCurrentIndex(panel.view.tabs.count() - 1)
    app.click(panel.live)
    assert list(app.project.get(LIVE_MODELS)) == ["T"]
    app.click(panel.suggest)
    assert panel.setup.request.start < 100 and "settings have changed" in panel.verdict.text()
    app.click(panel.remove)
    assert app.project.get(LOOPS) == ()
    app.menu("undo")
    assert panel.setup.name == "T" and not panel.body.empty


def test_a_typed_model_the_present_tuning_the_slider_and_every_plot(app):
    panel = app.panel("pid")
    dialog = type_model(app, panel, 0, 60, 12)
    assert "gain must be" in dialog.problem.text()
    dialog.reject()
    type_model(app, panel, -2, 60, 12)
    panel.forms.setCurrentIndex(1)
    for field, value in zip(panel.forms.present, (-9, 30, 0), strict=True):
        app.type(field, value)
    assert "present tuning is unstable" in panel.verdict.text()
    panel.view.table.setCurrentIndex(panel.view.table.model().index(0, 0))
    app.settle()
    assert "UNSTABLE" in panel.advice.text() and not panel.write.isEnabled()

    app.choose(panel.forms.dialect, "Rockwell PIDE, independent")
    assert [field.value() for field in panel.forms.present] == pytest.approx([9, 18, 0])
    peaks = []
    for notch in (-30, 20):
        panel.view.slider.setValue(notch)
        app.settle()
        peaks.append(panel.chosen.margins.ms)
    assert panel.chosen.method == "slider" and peaks[0] > peaks[1]
    for page, caption in ((LOAD, "PV change"), (MODEL_ERROR, "PV change"), (BODE, "Loop gain (dB)")):
        panel.view.pages.setCurrentIndex(page)
        app.settle()
        assert (panel.view.left.accessibleName(), len(panel.view.left.view.listDataItems())) == (caption, 3)
    app.click(panel.write)
    assert "Choose the tags" in panel.verdict.text()


def test_step_test_fit_write_and_put_back_by_clicks(app):
    rig, panel = Rig(app.runner), app.panel("step_test")
    app.choose(panel.watched, "TIC701.PV (°C)")
    app.type(panel.step, 50)
    app.click(panel.start)
    assert "allowed at once" in panel.verdict.text()
    app.type(panel.step, 10)
    app.click(panel.start)
    arm = shown(app, ArmDialog)
    app.click(arm.sure)
    app.click(arm.arm)
    app.wait_until(lambda: rig.test.run)
    assert "50 → 60 → 50" in app.questions[-1]
    assert rig.run_test(15).status is StepStatus.FINISHED
    app.wait_until(panel.fit.isVisible)
    app.click(panel.fit)

    app.wait_until(lambda: app.project.get(FITS))
    tuning = app.panel("pid")
    app.wait_until(tuning.write.isEnabled)
    assert [field.value() for field in tuning.forms.present] == [250, 120, 0]
    band = 100 / tuning.chosen.tuning.kc
    for action, expected in ((tuning.write, band), (tuning.put_back, 250)):
        app.wait_until(action.isEnabled)
        app.click(action)
        app.click(shown(app, WriteDialog).write)
        assert rig.value("TIC701.PB") == pytest.approx(expected, rel=1e-3)


def test_a_step_that_cannot_be_taken_back_is_shown_everywhere(app):
    rig, panel = Rig(app.runner), app.panel("step_test")
    rig.arm()
    app.choose(panel.watched, "TIC701.PV (°C)")
    app.click(panel.start)
    rig.run_test(40, until=lambda: rig.test.run.stage == 1)
    app.menu("disarm")
    app.wait_until(lambda: "NOT put back" in app.notice and panel.restore.isVisible())
    rig.arm()
    app.click(panel.restore)
    app.click(shown(app, WriteDialog).write)
    rig.advance(1)
    assert (rig.value("TIC701.MV"), rig.test.run.status) == (50, StepStatus.ABORTED)


def test_the_set_point_check_by_clicks_and_in_the_report(app):
    rig = Rig(app.runner)
    rig.plant.write("TIC701.AUTO", 1)
    rig.advance(1)
    setup = with_output(LoopSetup("Heater"), "TIC701.PV", list(rig.plant.read()))
    save_loop(app.project, replace(setup, typed=Process(0.8, 60, 12), noise=0.03, present=(250, 120, 0)))
    rig.arm()
    write_tuning(app.runner, "Heater", Tuning(2, 40))
    rig.advance(1)
    panel = app.panel("setpoint_check")
    app.wait_until(panel.start.isEnabled)
    app.type(panel.step, 3)
    app.click(panel.start)
    assert "wider than the step" in panel.verdict.text()
    app.type(panel.limit, 5)
    app.click(panel.start)
    app.wait_until(lambda: app.project.get(SETPOINT_CHECKS))
    assert "65 → 68 → 65" in app.questions[-1]
    assert rig.run_test(5).status is StepStatus.FINISHED
    app.wait_until(lambda: "as predicted" in panel.verdict.text())
    assert rig.value("TIC701.SV") == 65
    lines = {row[0]: row[1:] for row in panel.table.rows}
    assert list(lines) == ["Before, predicted", "After, predicted", "After, measured"]
    assert lines["Before, predicted"][0].startswith("PB 250") and lines["After, measured"][0].startswith(
        "PB 50"
    )
    (section,) = sections(app.project)
    assert [tuple(row) for row in panel.table.rows] in [
        getattr(block, "rows", None) for block in section.blocks
    ]


@pytest.mark.parametrize(
    ("automatic", "moved", "caution"),
    [(0, "SV", "in MANUAL"), (1, "MV", "in AUTOMATIC"), (0, "MV", None), (1, "SV", None)],
)
def test_a_step_that_the_mode_would_defeat_is_pointed_out(app, automatic, moved, caution):
    rig, panel = Rig(app.runner), app.panel("step_test")
    rig.plant.write("TIC701.AUTO", automatic)
    for _ in range(30):
        rig.advance(1)
    rig.arm()
    app.confirms = False
    panel.request(plan=StepPlan(f"TIC701.{moved}", "TIC701.PV", 2, 60, 5), start=True)
    (question,) = app.questions
    assert f"the loop is {caution}" in question if caution else "the loop is" not in question


def test_a_worse_fit_does_not_replace_the_model_unasked(app):
    bump_test(app.project)
    request = FitRequest("T", ("valve",), kind="fopdt")
    save_loop(app.project, LoopSetup("T", request))
    panel = app.panel("dynamics")
    app.click(panel.fit)
    save_loop(app.project, LoopSetup("T", replace(request, start=0, end=125)))
    app.click(panel.fit)
    assert (
        panel.verdict.text().startswith("The earlier model stays in use")
        and panel.swap.text() == "Use this fit"
    )
    app.click(panel.swap)
    assert app.project.get(FITS)["T"].request.end == 125 and panel.swap.text() == "Previous fit"
    app.click(panel.swap)
    assert "gain 0.8" in panel.verdict.text() and panel.verdict.tone == "good"


def test_a_sticking_valve_gets_a_repair_and_no_tuning(app):
    import_log(app.project, read_log(Path(__file__).parents[2] / "fixtures" / "loops" / "sticky_flow.csv"))
    save_loop(app.project, LoopSetup("Flow", FitRequest("PV", ("OP",))))
    app.context.show_panel("dynamics", loop="Flow", fit=True)
    app.wait_until(lambda: app.project.get(FITS))
    panel = app.panel("dynamics")
    assert "repair the valve" in panel.verdict.text().lower() and panel.verdict.tone == "warning"
    panel.change("typed model", typed=Process(1.5, 3, 1))
    tuning = app.panel("pid")
    app.wait_until(lambda: tuning.verdict.text().startswith("No tuning is recommended"))
    assert "repair the valve" in tuning.verdict.text().lower() and not tuning.write.isEnabled()
    app.click(tuning.forms.repaired)
    app.wait_until(tuning.write.isEnabled)
