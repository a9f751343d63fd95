import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QInputDialog

from projects.history import history_of
from projects.lab import LAB, lab_results, with_results
from projects.marks import EXCLUDED
from projects.softsensor import BUILT, DEPLOYED, SETUPS
from projects.softsensor._building import control_drawbacks
from tests.projects.test_softsensor import END, START, Feed, fill
from ui.reports.sections.softsensor import sections
from workbench.signals import Series, TagInfo
from workbench.softsensor import Input, Method


@pytest.fixture
def inputs(app):
    fill(app.project)
    return app.panel("sensor_inputs")


def build(app, panel):
    app.click(app.button(panel, "Build"))
    return app.panel("sensor_model")


def test_from_a_lab_sheet_to_a_live_estimate_and_an_export(app):
    random = np.random.default_rng(0)
    time, (a, b) = START + 60.0 * np.arange(2000), random.normal(size=(2, 2000))
    history_of(app.project).write_many(
        [(TagInfo("A"), Series.of(time, a)), (TagInfo("B"), Series.of(time, b))]
    )
    sheet = {
        "Sampled": pd.to_datetime(time, unit="s"),
        "Purity (%)": 10 + 2 * a - b + random.normal(0, 0.05, 2000),
    }
    pd.DataFrame(sheet)[30::30].to_csv(app.folder / "lab.csv", index=False)

    inputs = app.panel("sensor_inputs")
    assert inputs.state.empty
    app.will_choose(app.folder / "lab.csv")
    app.click(app.button(inputs.state, "Import lab sheet…"))
    app.click(app.dialog().accept_button)
    app.type(inputs.lab_delay, 10)
    app.type(inputs.max_delay, 0)
    model = build(app, inputs)
    assert model.verdict.text().startswith("Beats holding the last lab result")
    assert [row[0] for row in model.candidates.rows][1] == "Hold the last lab result"

    lab = app.panel("lab")
    app.type(lab.high, 11)
    app.click(lab.deploy)
    feed = Feed(app.runner)
    value = feed.send(A=1, B=0.5).value
    app.wait_until(lambda: f"Purity: {value:.2f} ± 0.1" in lab.verdict.text())
    assert value == pytest.approx(11.5, abs=0.1)
    assert "above the spec limit of 11" in lab.verdict.text()

    app.type(lab.results.value, value + 0.1)
    assert lab_results(app.project, "Purity").result(-1) == (feed.time, feed.time, value + 0.1)
    assert feed.send(A=1, B=0.5).value == pytest.approx(value)
    assert value < feed.send(600, A=1, B=0.5).value <= value + 0.1001

    app.will_choose(app.folder / "purity.st")
    app.click(lab.export)
    assert "FUNCTION_BLOCK SoftSensor_Purity" in (app.folder / "purity.st").read_text(encoding="utf-8")
    app.click(lab.stop)
    assert not app.project.get(DEPLOYED)
    app.reopen()
    assert app.panel("sensor_model").verdict.text().startswith("Beats")


def test_every_step_can_be_opened_and_changed(app, inputs):
    model = build(app, inputs)
    for panel_id in ("sensor_model", "sensor_inputs"):
        tabs = app.panel(panel_id).tabs
        for index in range(tabs.count()):
            tabs.setCurrentIndex(index)
    for plot in (model.parity, model.drift, model.criteria, inputs.heat_map, inputs.delays, inputs.lasso):
        assert plot.view.getPlotItem().items

    inputs.tabs.setCurrentIndex(1)
    app.click(app.button(inputs, "Take the model's"))
    assert [row[:2] for row in inputs.table.rows[:2]] == [("A", 0), ("B", 0)]
    app.type(inputs.formula, "ln(")
    assert inputs.verdict.tone == "alarm"
    app.type(inputs.formula, "dev(C)^2")
    app.paste(inputs.table, len(inputs.table.rows) - 1, 1, "3\t2")
    assert app.project.get(SETUPS)["Purity"].recipe.inputs[-1] == Input("dev(C)^2", 180, 120)
    assert "settings have changed" in inputs.verdict.text()

    app.choose(app.panel("sensor_model").fields["method"], "Moving window")
    app.type(model.fields["width"], 25)
    build(app, model)
    result = app.project.get(BUILT)["Purity"].result
    assert (result.sensor.estimator.method, result.sensor.estimator.width) == (Method.WINDOW, 25)
    assert "dev(C)^2" in result.inputs
    app.context.undo_stack.undo()
    app.settle()
    assert model.fields["width"].value() is None


def test_unsteady_stretches_are_found_and_excluded(app, inputs):
    history_of(app.project).write(
        TagInfo("A"), Series.of(START + 60.0 * np.arange(500, 510), np.full(10, 90.0))
    )
    app.click(app.button(inputs, "Find unsteady"))
    app.click(inputs.data.exclude)
    (stretch,) = app.project.get(EXCLUDED)
    assert stretch.start <= START + 60 * 500 < START + 60 * 509 <= stretch.end < END


def test_results_are_typed_pasted_corrected_and_struck_out(app):
    lab = app.panel("lab")
    app.click(app.button(lab, "New quality…"))
    dialog = lab.findChild(QInputDialog)
    dialog.setTextValue("Sulphur (ppm)")
    dialog.accept()
    app.settle()
    assert lab.caption == "Sulphur (ppm)"
    lab.results.sampled.setText("2025-03-01 08:00")
    app.type(lab.results.value, "7,5")
    table = lab.results.table
    app.paste(table, 0, 0, "2025-03-02 08:00\t8\t2025-03-02 11:00\n2025-03-03 08:00\t9\t")
    app.paste(table, 0, 1, "9.5")
    results = lab_results(app.project, "Sulphur")
    assert results.value.tolist() == [7.5, 8, 9.5]
    assert (results.arrival_time - results.sample_time).tolist() == [0, 3 * 3600, 0]
    app.paste(table, 1, 3, "False")
    assert lab_results(app.project, "Sulphur").value.tolist() == [7.5, 9.5]
    app.paste(table, 0, 0, "yesterday")
    assert "Row 1 was not changed" in app.notice
    assert len(table.rows) == 3


def test_a_build_that_cannot_be_made_says_why(app, inputs):
    app.type(inputs.lab_delay, 1e6)
    app.click(app.button(inputs, "Build"))
    assert "check the lab delay" in inputs.verdict.text()


@pytest.mark.parametrize("name", ["mtbe", "visbreaker", "crude-k102"])
def test_examples_open_with_results_and_say_they_are_generated(bare, name):
    bare.open_example(name)
    text = bare.panel("sensor_model").verdict.text()
    assert text.startswith("Beats") and text.endswith("Generated data.")
    assert all("generated" in section.blocks[2].text for section in sections(bare.project))


def test_the_start_of_a_replay_says_why_it_has_no_estimate(app, inputs):
    build(app, inputs)
    lab = app.panel("lab")
    app.click(lab.deploy)
    app.menu("replay")
    app.wait_until(lambda: "No estimate" in lab.verdict.text())
    assert "play on" in lab.verdict.text() and lab.verdict.tone == "warning"


def test_a_sensor_can_be_set_up_for_a_control_loop(app, inputs):
    model = build(app, inputs)
    assert "turns bad in large moves" in control_drawbacks(model.built.result.sensor)
    app.click(app.button(model, "Set up for a control loop"))
    build(app, model)
    assert not control_drawbacks(model.built.result.sensor)
    assert model.built.result.outcome == "better"


def test_a_wrong_lab_clock_is_mended_by_one_click_and_a_slip_is_marked(app, inputs):
    lab = lab_results(app.project, "Purity").where(slice(2, None)).shifted(-1800)
    lab.value[70] *= 10
    app.project.put(LAB, with_results((), "Purity", lab))
    app.settle()
    model = build(app, inputs)
    assert "behind the log's" in model.verdict.text() and model.verdict.tone != "good"
    app.click(model.shift)
    assert app.project.get(SETUPS)["Purity"].lab_shift_s == 3600 and not model.shift.isVisible()
    app.type(app.panel("sensor_inputs").lab_shift, 30)
    build(app, inputs)
    assert "Suspect lab result" in model.verdict.text() and model.built.result.rmse_without_suspects < 0.1
    table = app.panel("lab").results.table
    ((place, cells),) = [(n, cells) for n, cells in enumerate(table.rows) if cells[-1]]
    assert cells[1] == lab.value[70]
    app.paste(table, place, 3, "False")
    assert build(app, app.panel("sensor_inputs")).verdict.tone == "good"


def test_a_local_model_is_built_shown_and_not_exported(app, inputs):
    model = app.panel("sensor_model")
    app.choose(model.fields["method"], "Locally weighted")
    app.type(model.fields["neighbours"], 30)
    app.choose(model.fields["scale"], "Log")
    build(app, model)
    assert "on a log scale; it cannot be exported" in model.verdict.text()
    assert model.built.result.sensor.estimator.neighbours == 30
    for index in range(model.tabs.count()):
        model.tabs.setCurrentIndex(index)
    app.click(app.panel("lab").export)
    assert "Ask for an exportable model" in app.notice
