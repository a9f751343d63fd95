import csv
import shutil
import threading

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QDropEvent, QImage, QWheelEvent
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QMenu

from projects.history import RETENTION, _chunks
from projects.marks import EXCLUDED, LIMIT_LINES, NOTES, SELECTION, Selection
from projects.replay import running_replay
from projects.store import Project
from ui.panels.replay.bar import ReplayBar
from ui.panels.trends.canvas import tags_as_drag
from ui.presentation.times import clock_ticks
from ui.project_widgets.tags import TagChecklist, TagChoice
from workbench.signals import Reading, Series, TagInfo, TimeBase

START, COUNT = 1.7e9, 100_000
LEFT, NONE, Key = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, Qt.Key


@pytest.fixture
def trends(app):
    times, flat = START + np.arange(COUNT), np.zeros(COUNT)
    flat[25_000], flat[60_000:70_000] = 100, np.nan
    app.context.history.write_many(
        [
            (TagInfo("<b>x</b>", "K"), Series.of(times, flat)),
            (TagInfo("=1+1"), Series.of(times, np.arange(COUNT) / 3600)),
            (TagInfo("TI-1", "K", "reactor inlet"), Series.of(times[::10], np.arange(0, COUNT, 10) / 1800)),
            (TagInfo("n", time_base=TimeBase.SAMPLE), Series.of([0, 1, 2], [1, 2, 3])),
        ]
    )
    return app.panel("trends")


def layout(trends):
    return [[(curve.tag, curve.axis) for curve in plot] for plot in trends.state.plots]


def spot(trends, seconds, plot=0):
    scene = trends.canvas.scene
    return QPoint(round(scene.x(START + seconds)), round(scene.strips[plot].area.center().y()))


def drag(app, widget, start, end, modifier=NONE):
    app.qtbot.mousePress(widget, LEFT, modifier, start)
    app.qtbot.mouseMove(widget, end)
    app.qtbot.mouseRelease(widget, LEFT, modifier, end)
    app.settle()


def choose(app, menu, text):
    menu.aboutToShow.emit()
    (action,) = [action for action in menu.actions() if action.text().startswith(text)]
    assert action.isEnabled()
    action.trigger()
    menu.close()
    app.settle()


def right_click(app, trends, point, text):
    trends.canvas.customContextMenuRequested.emit(point)
    choose(app, next(menu for menu in trends.findChildren(QMenu) if menu.isVisible()), text)


def dialog_of(trends):
    return next(dialog for dialog in trends.findChildren(QDialog) if dialog.isVisible())


def answer(app, trends, text):
    dialog = dialog_of(trends)
    dialog.findChild(QLineEdit).setText(text)
    dialog.findChild(QLineEdit).setModified(True)
    app.click(dialog.ok)


def inked(app, trends, seconds, share):
    """Whether the first curve is painted near that time, that far down its plot."""
    app.wait_until(lambda: trends.canvas.grab() and trends.canvas.complete)
    image, area = trends.canvas.grab().toImage(), trends.canvas.scene.strips[0].area
    x, y = spot(trends, seconds).x(), round(area.top() + share * area.height())
    pixels = [image.pixelColor(x + dx, y + dy) for dx in range(-3, 4) for dy in range(-2, 3)]
    return any(pixel.blue() - pixel.red() > 50 for pixel in pixels)


def test_a_spike_shows_and_bad_data_leaves_a_gap(app, trends):
    assert trends.state.tags == ("<b>x</b>", "=1+1", "TI-1")
    assert inked(app, trends, 25_000, 0.2) and not inked(app, trends, 30_000, 0.2)
    assert [inked(app, trends, at, 0.94) for at in (50_000, 65_000, 80_000)] == [True, False, True]


def test_a_long_history_is_read_by_a_worker_and_zooming_out_finds_it_read(app, monkeypatch):
    monkeypatch.setattr(_chunks, "CHUNK_SAMPLES", 512)
    load, on_gui_thread = _chunks.load, []
    nearly_read, drawn = threading.Event(), threading.Event()

    def watched(*arguments):
        on_gui_thread.append(threading.current_thread() is threading.main_thread())
        if len(on_gui_thread) >= 170 and not on_gui_thread[-1]:
            nearly_read.set()
            drawn.wait(60)
        return load(*arguments)

    flat = np.zeros(COUNT)
    flat[25_000] = 100
    app.context.history.write(TagInfo("long"), Series.of(START + np.arange(COUNT), flat))
    monkeypatch.setattr(_chunks, "load", watched)
    app.window.show_panel("trends")
    app.wait_until(lambda: nearly_read.is_set() and app.window.docks["trends"].panel)
    # A frame that falls due now finds little left to read, and must still leave it to the worker.
    canvas = app.window.docks["trends"].panel.canvas
    canvas.redraw()
    canvas.grab()
    drawn.set()
    trends = app.panel("trends")
    assert inked(app, trends, 25_000, 0.2) and not inked(app, trends, 30_000, 0.2)
    assert len(on_gui_thread) > 190 and sum(on_gui_thread) < 5

    trends.state.show(START, START + 100)
    trends.state.remember_range()
    app.reopen()
    trends = app.panel("trends")
    assert inked(app, trends, 50, 0.5)
    app.settle()
    trends.state.set_range(None)
    trends.canvas.repaint()
    assert trends.canvas.complete and inked(app, trends, 25_000, 0.2)


@pytest.mark.parametrize("values", [[1e308, -1e308, 0], [5, 5, 5], [1e-320, 0, 0], [np.nan, 1, np.nan]])
def test_odd_values_draw_at_any_zoom(app, values):
    app.context.history.write(TagInfo("v"), Series.of([START, START + 1, START + 2], values))
    trends = app.panel("trends")
    for factor in (1, 1e-9, 1e15):
        trends.state.zoom(factor)
        trends.canvas.repaint()
        axis = trends.canvas.scene.strips[0].axes[0]
        assert -np.inf < axis.low < axis.high < np.inf and not app.notice


def test_ticks_stay_on_local_hours_across_a_clock_change():
    change = 1_729_990_800  # 03:00 became 02:00 in Berlin
    ticks = clock_ticks(change - 7200, change + 3600, 3, "Europe/Berlin")
    assert [text[:5] for _, text in ticks] == ["01:00", "02:00", "02:00", "03:00"]


def test_search_drop_move_and_undo(app, trends):
    trends.search.setText("INLET")
    assert trends.tag_list.names == ["TI-1"]
    data = tags_as_drag(["TI-1", "=1+1"])
    trends.canvas.dropEvent(QDropEvent(QPointF(spot(trends, 9)), Qt.DropAction.CopyAction, data, LEFT, NONE))
    assert layout(trends) == [[("<b>x</b>", 0), ("TI-1", 0), ("=1+1", 1)]]
    trends.canvas.repaint()
    name = dict(trends.canvas.legend)["TI-1"].center().toPoint()
    drag(app, trends.canvas, name, QPoint(300, trends.canvas.height() - 5))
    assert layout(trends)[1] == [("TI-1", 0)]
    app.menu("undo")
    assert len(layout(trends)) == 1


def test_tags_by_sample_never_share_an_axis_with_dates(app, trends):
    app.type(trends.search, "n *")
    trends.tag_list.selectRow(trends.tag_list.names.index("n"))
    app.qtbot.keyClick(trends.tag_list, Key.Key_Space)
    assert (trends.state.tags, trends.state.base) == (("n",), TimeBase.SAMPLE)
    assert "cannot share a time axis" in app.notice


def test_zoom_pan_read_out_follow_and_pause(app, trends):
    canvas, at = trends.canvas, QPointF(spot(trends, 36_000))
    under = canvas.scene.time(at.x())
    wheel = QWheelEvent(at, at, QPoint(), QPoint(0, 1200), LEFT, NONE, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(canvas, wheel)
    assert canvas.scene.end - canvas.scene.start < 11_000
    drag(app, canvas, at.toPoint(), at.toPoint() + QPoint(50, 0))
    app.qtbot.mouseMove(canvas, at.toPoint() + QPoint(50, 1))
    assert canvas.read_out("=1+1")[1].time == pytest.approx(under, abs=1)
    choose(app, trends.width_menu.menu(), "10 min")
    for later, shown in ((5, 5), (9, 5)):
        app.context.history.append([("TI-1", Reading(START + COUNT + later, 1))])
        assert trends.state.visible() == (START + COUNT + shown - 600, START + COUNT + shown)
        app.click(trends.follow)


def test_select_figures_xy_and_exclude(app, trends):
    drag(app, trends.canvas, spot(trends, 72_000), spot(trends, 36_000), Qt.KeyboardModifier.ShiftModifier)
    chosen = app.project.get(SELECTION)
    assert (chosen.start, chosen.end) == pytest.approx((START + 36_000, START + 72_000), abs=150)
    flat, ramp, _ = trends.figures.table.rows
    assert (flat[0], flat[-2]) == ("<b>x</b>", 10_000)
    assert ramp[2:7] == pytest.approx([10, 20, 15, 10 / 12**0.5, 1], abs=0.05)
    app.click(trends.show_xy)
    app.choose(trends.xy.x_tag, "TI-1 (K)")
    app.wait_until(lambda: "Correlation 1.000, slope 0.5" in trends.xy.summary.text())
    app.click(trends.exclude)
    answer(app, trends, "trip")
    assert app.project.get(EXCLUDED)[0].reason == "trip" and app.project.get(SELECTION) is None
    app.qtbot.keyClick(trends.canvas, Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    app.settle()
    assert trends.figures.table.rows[1][-1] == pytest.approx(36_000, abs=300)


def test_notes_limits_and_views_are_kept(app, trends):
    right_click(app, trends, spot(trends, 10_000), "Add a note")
    answer(app, trends, "<i>tank</i> {0}")
    right_click(app, trends, spot(trends, 10_000, 1), "Add a limit")
    answer(app, trends, "50")
    assert trends.canvas.scene.strips[1].axes[0].high > 50
    trends.state.show(START, START + 100)
    choose(app, trends.views.menu(), "Save this view")
    answer(app, trends, "Start-up")
    choose(app, trends.views.menu(), "Clear the plots")
    app.reopen()
    trends = app.panel("trends")
    assert not trends.state.tags
    choose(app, trends.views.menu(), "Start-up")
    assert len(trends.state.tags) == 3 and trends.state.visible() == (START, START + 100)
    choose(app, trends.views.menu(), "Notes")
    marks = dialog_of(trends)
    app.paste(marks.table, 1, 2, "High")
    assert app.project.get(LIMIT_LINES)[0].label == "High"
    assert marks.table.rows[0][2] == "<i>tank</i> {0}"
    marks.table.selectRow(0)
    app.click(marks.delete)
    assert not app.project.get(NOTES)


def test_exports_keep_names_as_text(app, trends):
    trends.state.show(START + 59_999, START + 60_001)
    for name, entry in (("t.csv", "Samples in view"), ("t.xlsx", "Samples in view"), ("t.png", "Picture")):
        app.will_choose(app.folder / name)
        choose(app, trends.export.menu(), entry)
    rows = list(csv.reader((app.folder / "t.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0][1:] == ["<b>x</b> (K)", "'=1+1", "TI-1 (K)"]
    assert [row[1] for row in rows[1:]] == ["0.0", "Bad", "Bad"] and rows[1][3] == ""
    cell = openpyxl.load_workbook(app.folder / "t.xlsx").active["C1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert QImage(str(app.folder / "t.png")).width() > 500


def test_a_formula_is_checked_calculated_and_plotted(app, trends):
    app.click(trends.formula)
    dialog = dialog_of(trends)
    dialog.name.setText("half")
    app.type(dialog.formula, "TI-1 / 2")
    assert "Did you mean [TI-1]?" in dialog.problem.text()
    dialog.formula.setText("0.5 * ")
    app.choose(dialog.insert, "TI-1 (K)")
    app.click(dialog.ok)
    assert trends.state.tags[-1] == "half"
    assert app.context.history.last("half", START + 3600).value == 1


def test_retention_trimming_and_deleting_ask_first(app, trends):
    history = app.context.history
    app.click(trends.stored)
    dialog = dialog_of(trends)
    dialog.table.selectRow(1)
    app.confirms = False
    app.type(dialog.days, 0.5)
    app.click(dialog.delete)
    assert app.project.get(RETENTION).days is None and history.tag("=1+1")
    app.confirms = True
    app.type(dialog.days, 0.5)
    app.click(dialog.trim)
    assert app.project.get(RETENTION).days == 0.5 and dialog.table.rows[1][5] == 43_201
    app.click(dialog.delete)
    assert not history.tag("=1+1") and "=1+1" not in trends.state.tags


@pytest.mark.parametrize("width", [1366, 960])
def test_replay_controls(app, trends, width):
    app.window.resize(width, 700)
    app.project.put(SELECTION, Selection((), START + 100, START + 400))
    bar = app.window.findChild(ReplayBar)
    app.click(bar.begin)
    app.click(bar.step)
    # A page is counted from where the slider stands, and the slider follows the clock on a timer.
    app.wait_until(lambda: app.runner.now == START + 101 and bar.slider.value() > 0)
    app.qtbot.keyClick(bar.slider, Key.Key_PageUp)
    app.wait_until(lambda: app.runner.now > START + 101)
    assert app.runner.now - START == pytest.approx(131, abs=0.1)
    app.choose(bar.speed, "Fastest")
    app.click(bar.play, settle=False)
    app.wait_until(lambda: bar.play.text() == "Again")
    assert app.runner.now == START + 400
    app.click(bar.end)
    assert running_replay(app.runner) is None and bar.begin.isVisible()


def test_a_read_only_project_can_be_looked_at(app, trends):
    copy = shutil.copy(app.project.copy_to(app.folder / "copy.pwb"), app.folder / "held.pwb")
    with Project.open(copy):
        app.open(copy)
        trends = app.panel("trends")
        app.context.show_panel("trends", tags=["TI-1"])
        drag(app, trends.canvas, spot(trends, 10), spot(trends, 9000), Qt.KeyboardModifier.ShiftModifier)
        assert app.project.read_only and [row[0] for row in trends.figures.table.rows] == ["TI-1"]
        app.menu("close")


def test_tag_pickers_follow_the_project(app, trends):
    choice, checklist = TagChoice(app.context), TagChecklist(app.context)
    choice.set_value("late")
    assert (choice.value(), choice.currentText()) == ("late", "late (no data)")
    app.context.history.write(TagInfo("late", "bar"), Series.of([1], [1]))
    app.settle()
    assert choice.currentText() == "late (bar)"
    checklist.list.item(1).setCheckState(Qt.CheckState.Checked)
    checklist.search.setText("bar")
    checklist.all.click()
    assert checklist.value() == ("=1+1", "late")
