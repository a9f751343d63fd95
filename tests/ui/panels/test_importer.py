import threading

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from projects.events import EVENTS
from projects.lab import lab_results
from projects.reformer import REGIMES
from resources import resource_path
from tests.plant_io.logs.test_log_archives import zipped
from tests.plant_io.logs.test_log_cases import CASES

MARCH_4 = 1741046400.0
APRIL_3 = 1743638400.0
UNCLEAR = (
    "Time;Flow [m3/h];Level\n03/04/2025 00:00;1,5;-9999\n03/04/2025 00:01;2,5;40\n03/04/2025 00:02;3,5;41\n"
)


def write(app, name, text):
    (app.folder / name).write_text(text, encoding="utf-8")
    return app.folder / name


def preview(app, *paths):
    app.will_choose(*paths)
    app.menu("import_log")
    return app.dialog()


def test_a_log_dropped_on_the_start_page_is_previewed_and_then_plotted(bare):
    data = QMimeData()
    text = "Time,=1+1,<b>x</b>\n2025-03-04 00:00,1,5\n2025-03-04 00:01,Bad,6\nTotal,1,11\n"
    data.setUrls([QUrl.fromLocalFile(str(write(bare, "shift.csv", text)))])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    bare.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *keys))
    bare.settle()
    dialog = bare.dialog()
    assert [row[:4] for row in dialog.views.result.rows] == [("=1+1", "", 1, 1), ("<b>x</b>", "", 2, 0)]
    assert "row 4" in dialog.views.remarks.toPlainText()
    assert not bare.context.history.tags()

    bare.click(dialog.accept_button)
    assert bare.window.docking.front_dock().spec.id == "trends"
    assert list(bare.panel("trends").state.tags) == ["=1+1", "<b>x</b>"]
    assert any("row 4" in entry.value.text for entry in bare.project.entries(EVENTS))
    bare.reopen()
    assert bare.context.history.read("<b>x</b>").value.tolist() == [5, 6]


def test_leaving_out_a_row_number_is_said_but_is_no_warning(app, cli):
    rows = "".join(f"{n},2025-03-04 00:0{n},{n * n}\n" for n in range(1, 6))
    path = write(app, "numbered.csv", f"Row,Time,Flow\n{rows}")
    dialog = preview(app, path)
    assert dialog.verdict.tone == "good"
    assert "Left out as a row number: Row" in dialog.views.remarks.toPlainText()
    app.click(dialog.accept_button)
    events = {entry.value.text: entry.value.severity for entry in app.project.entries(EVENTS)}
    assert events == {"Imported 1 tag, 5 samples": "info", "Left out as a row number: Row": "info"}
    found = cli("inspect", path, "--json").json
    assert (found["warnings"], found["notes"]) == ([], ["Left out as a row number: Row"])


def test_an_open_question_is_asked_and_every_correction_is_remembered(app):
    dialog = preview(app, write(app, "a.csv", UNCLEAR))
    assert "day and month cannot be told apart" in dialog.verdict.text()
    assert not dialog.accept_button.isEnabled()
    assert len(dialog.views.written.rows) >= 4
    app.choose(dialog.decisions.fields["date_order"], "Month first")
    app.type(dialog.decisions.fields["bad_codes"], "-9999")
    app.paste(dialog.views.columns, 2, 2, "LI7\t%")
    app.click(dialog.accept_button)
    history = app.context.history
    assert history.span("Flow") == (MARCH_4, MARCH_4 + 120)
    assert (history.tag("LI7").unit, history.count("LI7")) == ("%", (3, 1))

    dialog = preview(app, write(app, "b.csv", UNCLEAR.replace("03/04", "03/05")))
    assert "your earlier settings" in dialog.verdict.text()
    assert [row[:4] for row in dialog.views.result.rows][1] == ("LI7", "%", 2, 1)
    app.click(dialog.reset)
    assert "cannot be told apart" in dialog.verdict.text()


def test_files_of_different_dialects_merge_by_time(app):
    early = write(app, "early.csv", "Time,Flow,Spare\n2025-03-04 00:00,7.5,1\n2025-03-04 00:01,8.5,2\n")
    dialog = preview(app, early, write(app, "late.csv", UNCLEAR))
    dialog.views.columns.edited.emit([(2, 0, "False")])
    app.settle()
    app.click(dialog.accept_button)
    assert dialog.verdict.text().startswith("late.csv, row 2")
    assert not app.context.history.tags()

    app.choose(dialog.file, "late.csv")
    app.choose(dialog.decisions.fields["date_order"], "Day first")
    app.click(dialog.accept_button)
    flow = app.context.history.read("Flow")
    assert (flow.value.tolist(), flow.time[2]) == ([7.5, 8.5, 1.5, 2.5, 3.5], APRIL_3)
    assert app.context.history.tag("Spare") is None


def test_a_second_log_without_dates_cannot_overwrite_the_first_unasked(app):
    app.click(preview(app, write(app, "one.csv", "a,b\n1.5,2.5\n3.5,4.5\n")).accept_button)
    dialog = preview(app, write(app, "two.csv", "a,b\n9.5,8.5\n"))
    assert "other values of 'a'" in dialog.verdict.text()
    assert not dialog.accept_button.isEnabled()
    app.qtbot.keyClicks(dialog.prefix, "two.")
    app.settle()
    app.click(dialog.accept_button)
    history = app.context.history
    assert (history.read("a").value.tolist(), history.read("two.a").value.tolist()) == ([1.5, 3.5], [9.5])

    dialog = preview(app, app.folder / "two.csv")
    app.click(dialog.replacing)
    app.click(dialog.accept_button)
    assert "no undo" in app.questions[-1]
    assert history.read("a").value.tolist() == [9.5]


def test_cancelling_a_running_import_stores_nothing(app, monkeypatch):
    from ui.panels.importer import dialog as module

    reading, go_on, read_all = threading.Event(), threading.Event(), module.read_all

    def slowly(files, progress):
        log = read_all(files, progress)
        reading.set()
        go_on.wait(60)
        return log

    monkeypatch.setattr(module, "read_all", slowly)
    dialog = preview(app, write(app, "one.csv", "a,b\n1.5,2.5\n3.5,4.5\n"))
    app.click(dialog.accept_button, settle=False)
    app.wait_until(reading.is_set)
    dialog.reject()
    go_on.set()
    app.settle()
    assert not app.context.history.tags()


def test_a_lab_sheet_and_a_regime_table_are_known_for_what_they_are(app):
    sheet = "Sampled,Reported,RON\n2025-03-04 00:00,2025-03-04 02:00,95.1\n"
    sheet += "2025-03-05 00:00,2025-03-05 02:00,95.4\n"
    dialog = preview(app, write(app, "march.csv", sheet))
    assert dialog.target.currentText() == "Lab results"
    app.click(dialog.accept_button)
    assert lab_results(app.project, "RON").value.tolist() == [95.1, 95.4]

    dialog = preview(app, resource_path("examples/reformer/regimes.csv"))
    assert dialog.target.currentText() == "Reformer regimes"
    app.click(dialog.accept_button)
    app.click(app.dialog().accept_button)
    assert len(app.project.get(REGIMES).regimes) == 20


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"%PDF-1.7\n\x00\x01\x02", "PDF")])
def test_what_is_no_log_is_refused_by_name(app, content, cause):
    (app.folder / "odd.csv").write_bytes(content)
    dialog = preview(app, app.folder / "odd.csv")
    assert dialog.verdict.text().startswith("odd.csv") and cause in dialog.verdict.text()
    assert not dialog.accept_button.isEnabled()


def test_a_tool_s_format_is_named_and_can_be_overruled(app):
    dialog = preview(app, CASES / "tia_trace.csv")
    fields = dialog.decisions.fields
    assert dialog.verdict.text().startswith("TIA Portal trace. Tags: 2")
    assert not fields["header_row"].isVisible() and fields["start"].isVisible()
    app.choose(fields["format"], "General table")
    assert fields["header_row"].isVisible() and "TIA" not in dialog.verdict.text()
    app.click(dialog.reset)
    app.click(dialog.accept_button)
    assert app.context.history.span('"DB1".TI301') == (0, 1.1)


def test_one_file_of_an_archive_can_be_chosen(app):
    days = {f"{day}.csv": f"Time,F\n2025-03-0{day} 00:00,1\n2025-03-0{day} 00:01,2\n" for day in (4, 5)}
    (app.folder / "days.zip").write_bytes(zipped(days))
    dialog = preview(app, app.folder / "days.zip")
    assert "one of 2 files" in dialog.verdict.text()
    app.choose(dialog.decisions.fields["sheet"], "4.csv")
    app.click(dialog.accept_button)
    assert app.context.history.span("F") == (MARCH_4, MARCH_4 + 60)


def test_the_group_column_can_be_set_aside(app):
    dialog = preview(app, CASES / "two_wells_one_tag.csv")
    assert [row[0] for row in dialog.views.result.rows] == ["W-1 press", "W-2 press"]
    app.choose(dialog.decisions.fields["group_columns"], "None")
    assert [row[0] for row in dialog.views.result.rows] == ["press"]


@pytest.mark.parametrize(("minutes", "target"), [((5, 41, 12, 58, 30), "lab"), ((0,) * 5, "tags")])
def test_a_sparse_sheet_of_irregular_times_is_offered_as_lab_results(app, minutes, target):
    text = "".join(f"2025-03-0{day} 06:{minute:02},9{day}.5\n" for day, minute in enumerate(minutes, 1))
    assert preview(app, write(app, "march.csv", "Time,RON\n" + text)).target.value() == target


def test_a_loss_beyond_the_preview_is_asked_about(app, monkeypatch):
    monkeypatch.setattr("plant_io.logs._preview._CELLS_READ", 1)
    monkeypatch.setattr("plant_io.logs._grid._BLOCK_CHARACTERS", 1)
    text = "".join(f"2025-03-04 00:00:00.{n:03},1\n" for n in range(700)) + "later,2\n" * 900
    dialog = preview(app, write(app, "long.csv", "Time,F\n" + text))
    app.click(dialog.accept_button)
    assert "900 of 1,600 rows would be lost" in dialog.verdict.text() and not app.context.history.tags()
    app.choose(dialog.decisions.fields["unreadable"], "Import the rest")
    app.click(dialog.accept_button)
    assert app.context.history.count("F") == (700, 0)
