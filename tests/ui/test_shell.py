import sys
import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from plant_io.source import SourceKind
from projects.events import EVENTS, Severity, record_event
from projects.settings import SETTINGS
from projects.store import Project
from tests.projects.test_runner import HandFed
from ui.shell.errors import ErrorHandler
from ui.shell.settings_dialog import SettingsDialog
from ui.shell.status import DataStatus
from ui.widgets.preferences import preferences
from ui.widgets.theme import DARK, theme
from workbench.errors import InputError


def rename_unit(app, name):
    app.menu("settings")
    dialog = app.window.findChild(SettingsDialog)
    app.type(dialog.unit_name, name)
    assert app.project.get(SETTINGS).unit_name == name


def test_an_edit_undoes_redoes_and_is_there_after_reopening(app):
    rename_unit(app, "CCR-2")
    app.menu("undo")
    assert app.project.get(SETTINGS).unit_name == ""
    app.menu("redo")
    app.reopen()
    assert app.project.get(SETTINGS).unit_name == "CCR-2"


def test_a_dragged_slider_is_one_undo_step(app):
    for notes in "abc":
        app.context.edit(SETTINGS, replace(app.project.get(SETTINGS), notes=notes), "notes", merge=True)
    app.menu("undo")
    assert app.project.get(SETTINGS).notes == ""


def test_recent_reopens_with_one_click(app):
    path = app.project.path
    app.menu("close")
    recent = app.window.start_page.recent
    spot = recent.visualItemRect(recent.item(0)).center()
    app.qtbot.mouseClick(recent.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    app.settle()
    assert app.project.path == path


def test_save_as_moves_to_the_copy_and_leaves_the_original(app):
    original = app.project.path
    app.will_choose(app.folder / "copy.pwb")
    app.menu("save_as")
    rename_unit(app, "copy only")
    with Project.open(original) as project:
        assert (project.read_only, project.get(SETTINGS).unit_name) == (False, "")


def test_a_bad_file_is_named_and_the_open_project_stays(app):
    (app.folder / "bad.pwb").write_text("not a database at all, but long enough to be looked at")
    app.open(app.folder / "bad.pwb")
    assert "bad.pwb: not a Plant Workbench project" in app.notice
    assert app.project.path.name == "unit.pwb"


def test_a_dropped_project_in_use_opens_read_only_and_says_why(bare, project):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(project.path))])
    drop = QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.NoModifier)
    bare.window.dropEvent(drop)
    bare.settle()
    assert "another Plant Workbench has it open" in bare.notice
    assert not bare.context.edit(SETTINGS, replace(project.get(SETTINGS), notes="x"), "notes")
    events = bare.panel("events")
    record_event(project, Severity.INFO, "Owner", "still running")
    bare.wait_until(lambda: events.table.rows)


def test_the_theme_is_remembered(app):
    app.menu("dark")
    assert theme() is DARK
    assert preferences().value("theme") == "dark"
    app.menu("light")


def until_cancelled(progress):
    while True:
        progress(0.5, "halfway")
        threading.Event().wait(0.005)


def test_a_job_shows_progress_and_cancels(app):
    heard = []
    app.context.jobs.start(
        "a", "Fitting", until_cancelled, heard.append, heard.append, lambda: heard.append("end")
    )
    status = app.window.job_status
    app.wait_until(lambda: status.isVisible() and status.text.text() == "Fitting: halfway")
    assert status.bar.value() == 50
    app.click(status.cancel)
    assert heard == ["end"]


def test_starting_a_job_again_drops_the_stale_result(app):
    results, release = [], threading.Event()
    app.context.jobs.start("a", "", lambda _: release.wait(60) and "first", results.append)
    app.context.jobs.start("a", "", lambda _: "second", results.append)
    app.context.jobs.start("a", "", lambda _: ("third",), results.append)
    release.set()
    app.settle()
    assert results == [("third",)]


def test_closing_waits_for_workers(app):
    project = app.project

    def write_on_the_way_out(progress):
        try:
            until_cancelled(progress)
        finally:
            record_event(project, Severity.INFO, "Job", "finished")

    app.context.jobs.start("a", "Working", write_on_the_way_out, print)
    app.window.close()
    with Project.open(project.path) as again:
        assert [entry.value.text for entry in again.entries(EVENTS)] == ["finished"]


@pytest.mark.parametrize(
    ("error", "shown", "events"),
    [
        (InputError("a.csv, row 3: no time"), "a.csv, row 3: no time", 0),
        (KeyError("<b>"), "KeyError: '<b>'", 1),
    ],
)
def test_an_error_in_a_job_becomes_a_message(app, monkeypatch, error, shown, events):
    monkeypatch.setattr(sys, "excepthook", ErrorHandler(app.window).handle)

    def fail(_):
        raise error

    app.context.jobs.start("a", "Failing", fail, print)
    app.wait_until(lambda: shown in app.notice)
    app.settle()
    assert app.project.count(EVENTS) == events


def test_the_status_bar_names_the_data_and_closing_a_live_link_asks(app):
    status = app.window.findChild(DataStatus)
    assert status.kind.text() == "OFFLINE"
    app.runner.add_source(source := HandFed(SourceKind.LIVE))
    app.wait_until(lambda: status.kind.text() == "LIVE: NO LINK")
    source.sink.link(True)
    app.wait_until(lambda: status.kind.text() == "LIVE")
    app.confirms = False
    app.menu("close")
    assert app.context and "PLC" in app.questions[0]


def test_events_filter_and_export_as_text(app):
    panel = app.panel("events")
    assert panel.state.empty
    record_event(app.project, Severity.INFO, "Import", "Read a.csv", time=0)
    record_event(app.project, Severity.ALARM, "=1+1", "High", time=60)
    app.settle()
    assert [row[3] for row in panel.table.rows] == ["High", "Read a.csv"]
    app.choose(panel.level, "Alarms and errors")
    assert len(panel.table.rows) == 1
    app.will_choose(app.folder / "events.csv")
    app.click(panel.export)
    assert ",Alarm,'=1+1,High" in (app.folder / "events.csv").read_text("utf-8-sig")
