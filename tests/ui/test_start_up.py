import gc
import subprocess
import sys
import weakref
from pathlib import Path

import pytest
from PySide6.QtCore import QObject

from projects.loops import COMPARISONS, FITS
from projects.store import Project
from ui.shell.application import _GuiThreadCollector
from ui.shell.idle import when_drawn
from ui.widgets.turns import in_turn

ROOT = Path(__file__).parents[2]


def test_an_example_shows_its_first_result_and_then_works_out_the_rest(bare):
    stored = []
    bare.window.files.open_example("urea")
    when_drawn(bare.window, lambda: stored.extend(bool(bare.project.get(d)) for d in (FITS, COMPARISONS)))
    bare.wait_until(lambda: stored)
    assert stored == [True, False] and bare.window.docks["dynamics"].panel.isVisible()
    bare.settle()
    assert bare.project.get(COMPARISONS)["Urea temperature"].recommended and not bare.notice


def test_garbage_that_has_grown_old_is_freed_within_a_few_rounds(bare):
    class Circle:
        pass

    collector = _GuiThreadCollector(parent := QObject())
    collector._collect()
    circle = Circle()
    circle.itself, seen, kept = circle, weakref.ref(circle), []
    gc.collect(1)
    del circle
    for _ in range(4):
        kept += [[] for _ in range(5000)]
        collector._collect()
    assert seen() is None
    parent.deleteLater()


@pytest.mark.parametrize("package", ["workbench.pid", "workbench.dynamics", "workbench.loop_health"])
def test_importing_a_calculation_loads_nothing_slow(package):
    code = f"import sys, {package}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"numba", "scipy.signal", "scipy.linalg", "scipy.fft", "pydantic", "pint"} & set(loaded)


def test_turns_keep_their_order_and_go_on_after_an_error_or_inside_a_nested_loop(bare):
    done = []

    def nested():
        bare.wait_until(lambda: done)
        done.append("outer")

    with bare.qtbot.captureExceptions() as errors:
        for work in (lambda: 1 / 0, nested, lambda: done.append("inner")):
            in_turn(work)
        bare.wait_until(lambda: len(done) == 2)
    assert done == ["inner", "outer"] and [kind for kind, *_ in errors] == [ZeroDivisionError]


def test_the_window_draws_again_after_one_project_replaces_another(app):
    Project.create(app.folder / "next.pwb").close()
    app.open(app.folder / "next.pwb")
    assert app.project.path.stem == "next" and app.window.updatesEnabled()
    assert [name for name, dock in app.window.docks.items() if dock.panel] == ["trends"]
