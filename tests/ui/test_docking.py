import random

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtWidgets import QMenu, QScrollArea

from projects.history import history_of
from projects.trends import plot_tags
from ui.shell.window import MainWindow
from workbench.signals import Series, TagInfo


def add_beside(app, neighbour, title, side="To the &right"):
    app.panel(neighbour)
    menu = app.window.docks[neighbour].arrange_menu
    menu.aboutToShow.emit()
    submenu = next(found for found in reversed(menu.findChildren(QMenu)) if found.title() == side)
    next(action for action in submenu.actions() if action.text() == title).trigger()
    app.settle()


def enter(app, name):
    app.window.workspace_actions[name].trigger()
    app.settle()


def in_view(app):
    return {name for name, dock in app.window.docks.items() if dock.in_front and dock.isVisible()}


def restart(app):
    path = app.project.path
    app.window.shut_down()
    app.window = MainWindow()
    app.window.showNormal()
    app.window.resize(1366, 700)
    app.open(path)


@pytest.fixture
def app(app):
    """Also closes the window of a restart."""
    yield app
    app.window.shut_down()


def test_trends_stands_beside_pid_tuning_and_at_home_even_after_a_restart(app):
    add_beside(app, "pid", "Trends")
    for _ in range(2):
        docks = app.window.docks
        assert in_view(app) == {"pid", "trends"}
        assert docks["pid"].geometry().right() < docks["trends"].x()
        enter(app, "plant")
        assert in_view(app) == {"trends"} and docks["trends"].width() > 1300
        enter(app, "loops")
        restart(app)


def test_a_panel_of_the_same_workspace_goes_below(app):
    add_beside(app, "trends", "Events", "&Below")
    assert in_view(app) == {"trends", "events"}
    assert app.window.docks["trends"].geometry().bottom() < app.window.docks["events"].y()


def test_a_guest_is_shown_where_it_is_and_goes_home_when_closed(app):
    add_beside(app, "pid", "Trends")
    app.panel("trends")
    assert in_view(app) == {"pid", "trends"}
    app.click(app.window.docks["trends"].close_button)
    enter(app, "plant")
    assert in_view(app) == {"trends"}
    enter(app, "loops")
    assert in_view(app) == {"pid"}


def test_a_floating_panel_follows_and_stays_above_the_window(app):
    app.panel("trends")
    app.click(app.window.docks["trends"].float_button)
    assert app.window.docks["trends"].x() > app.window.x() + 400, "it would cover the settings"
    app.window.docks["trends"].setGeometry(place := QRect(120, 130, 500, 320))
    app.panel("pid")
    restart(app)
    trends = app.window.docks["trends"]
    assert in_view(app) == {"pid", "trends"}
    assert trends.isFloating() and trends.size() == place.size()
    assert trends.windowHandle().transientParent() is app.window.windowHandle()
    app.click(trends.float_button)
    assert in_view(app) == {"pid", "trends"} and not trends.isFloating()


def test_nothing_floats_over_the_start_page(app):
    app.panel("trends")
    app.click(app.window.docks["trends"].float_button)
    app.menu("close")
    assert not any(dock.isVisible() for dock in app.window.docks.values())


def test_reset_undoes_the_arrangement_of_every_workspace(app):
    add_beside(app, "pid", "Trends")
    add_beside(app, "regimes", "Events")
    app.click(app.window.docks["events"].float_button)
    app.menu("reset_layout")
    restart(app)
    for name, workspace in app.window.docking.workspaces.items():
        enter(app, name)
        assert in_view(app) == {workspace.own[0].spec.id}
        assert workspace.docked == workspace.own


def test_a_guest_that_was_reset_stays_away_in_the_next_project(app):
    add_beside(app, "pid", "Trends")
    app.menu("reset_layout")
    app.reopen()
    assert in_view(app) == {"loop_health"}


def test_the_window_keeps_its_size_through_every_workspace(app):
    for name in app.window.workspace_actions:
        enter(app, name)
        app.menu("reset_layout")
    assert app.window.width() == 1366


def test_switching_makes_only_the_panels_in_view(app):
    for name in ("loops", "plant", "loops"):
        enter(app, name)
    assert {name for name, dock in app.window.docks.items() if dock.panel} == {"trends", "loop_health"}


def test_narrow_trends_keeps_its_newest_data_in_view(app):
    history_of(app.project).write(TagInfo("Flow"), Series.of([0, 1, 2], [1, 2, 3]))
    plot_tags(app.project, [["Flow"]])
    panel, dock = app.panel("trends"), app.window.docks["trends"]
    app.click(dock.float_button)
    dock.resize(380, 400)
    app.settle()
    assert dock.findChild(QScrollArea).horizontalScrollBar().maximum() == 0
    assert panel.canvas.width() > 340
    assert panel.canvas.mapTo(dock, panel.canvas.rect().topRight()).x() < dock.width()
    assert not panel.tag_list.isVisible()
    app.click(panel.show_tags)
    assert panel.tag_list.isVisible() and panel.canvas.width() > 340


@pytest.mark.parametrize("seed", range(4))
def test_after_any_rearranging_each_workspace_comes_back_as_it_was_left(bare, monkeypatch, seed):
    monkeypatch.setattr("ui.shell.dock.Dock._loaded", lambda *_: None)
    bare.will_choose(bare.folder / "unit.pwb")
    bare.menu("new")
    chance, docking = random.Random(seed), bare.window.docking
    docks = [docking.docks[name] for name in ("trends", "events", "pid", "dynamics", "regimes")]

    def docked():
        return {dock.spec.id for dock in docking.workspace.docked if dock.in_front}

    def floating():
        return {dock for dock in docks if dock.isFloating() and dock.isVisible()}

    for _ in range(25):
        dock, front = chance.choice(docks), docking.workspace.front_dock()
        step = chance.choice(("beside", "beside", "float", "close", "show", "reset", "reopen"))
        if step == "beside" and dock is not front and front.isVisible():
            docking.workspace.put_beside(dock, front, chance.choice((Qt.Horizontal, Qt.Vertical)))
            bare.settle()
            assert {dock.spec.id, front.spec.id} <= docked()
        elif step == "float" and dock.isVisible():
            was = dock.isFloating()
            docking.toggle_floating(dock)
            assert dock.isFloating() is not was and dock.isVisible()
        elif step == "close" and dock.isVisible() and len(docking.workspace.docked) > 1:
            dock.close()
        elif step == "reset":
            docking.reset_layout()
            bare.settle()
            assert (docked(), floating()) == ({docking.workspace.own[0].spec.id}, set())
        elif step == "reopen":
            name, before = docking.workspace.name, (docked(), floating())
            bare.reopen()
            enter(bare, name)
            assert (docked(), floating()) == before
        else:
            bare.window.show_panel(dock.spec.id)
            bare.settle()
            assert dock.isVisible() and dock.in_front
        bare.settle()
        here, before = docking.workspace.name, (docked(), floating())
        enter(bare, chance.choice(list(docking.workspaces)))
        assert floating() == before[1]
        enter(bare, here)
        assert (docked(), floating()) == before
