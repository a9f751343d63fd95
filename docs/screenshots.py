"""Redraws the manual's pictures, all of generated data: `python dev.py screenshots`."""

import shutil
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QWidget

from plant_io.logs import read_log
from projects import loops, trends
from projects.examples import create_example
from projects.imports import import_log
from projects.moves import MOVES
from projects.runner import Runner
from projects.settings import SETTINGS, Settings
from projects.simulation import start_simulator
from projects.store import Project
from resources import resource_path
from ui.panels.importer.dialog import ImportDialog, import_files
from ui.shell.application import make_application
from ui.shell.selftest import scratch_home, settle
from ui.shell.window import MainWindow
from ui.startup.off_screen import draw_off_screen

IMAGES = Path(__file__).parent / "images"
REHEARSED = Path(__file__).parents[1] / "tests" / "fixtures" / "projects" / "format-1-generated.pwb"
SIZE = (1366, 700)
PANELS = {
    "campaign": ("identification", "optimizer"),
    "adaptive": ("mimic", "cycle", "catalyst"),
    "mtbe": ("sensor_model",),
    "loop-health": ("loop_health", "trends"),
    "column": ("observability",),
}


def _save(widget: QWidget, name: str) -> None:
    if not widget.grab().save(str(IMAGES / f"{name}.png")):
        raise OSError(f"Cannot write {name}.png")


def _draw(window: MainWindow, *panels: str) -> None:
    for panel in panels:
        window.show_panel(panel)
        settle(window, quiet_s=1.0)
        _save(window, panel)


def _bump_test(window: MainWindow, folder: Path) -> None:
    """The tutorial's loop, and the preview of another log."""
    project = Project.create(folder / "Heater.pwb")
    project.put(SETTINGS, Settings(generated=True))
    import_log(project, read_log(resource_path("examples", "loops", "heater_bump.csv")))
    trends.plot_tags(project, [("Outlet",), ("Valve",)])
    loops.save_loop(project, loops.LoopSetup("Outlet", loops.FitRequest("Outlet", ("Valve",))))
    loops.fit_loop(project, "Outlet")
    loops.tune_loop(project, "Outlet")
    window.adopt(Runner(project))
    _draw(window, "dynamics", "pid")
    assert window.context is not None
    import_files(window.context, [resource_path("examples", "softsensor", "mtbe_log.csv")])
    settle(window, quiet_s=1.5)
    (dialog,) = window.findChildren(ImportDialog)
    dialog.resize(1240, 660)
    settle(window, quiet_s=0.5)
    _save(dialog, "import")
    dialog.reject()
    docks = window.docks
    window.docking.workspace.put_beside(docks["trends"], docks["pid"], Qt.Orientation.Horizontal)
    settle(window, quiet_s=1.0)
    _save(window, "beside")


def _tests_on_a_loop(window: MainWindow, folder: Path) -> None:
    project = Project.open(shutil.copy(REHEARSED, folder / "Simulated loops.pwb"))
    project.put(MOVES, {})
    project.put(loops.CURRENT_LOOP, "Heater")
    window.adopt(Runner(project))
    _draw(window, "setpoint_check", "valve_test")


def _connection(window: MainWindow, folder: Path) -> None:
    window.adopt(runner := Runner(Project.create(folder / "Simulated column.pwb")))
    start_simulator(runner, "column")
    window.show_panel("connection")
    # Live data never let the window settle, and the first lab result has to arrive.
    waiting = QEventLoop()
    QTimer.singleShot(10_000, waiting.quit)
    waiting.exec()
    _save(window, "connection")


def main() -> None:
    draw_off_screen()
    IMAGES.mkdir(exist_ok=True)
    with scratch_home() as folder:
        make_application()
        window = MainWindow()
        window.showNormal()
        window.resize(*SIZE)
        for example, panels in PANELS.items():
            window.adopt(Runner(create_example(example, folder / f"{example}.pwb")))
            _draw(window, *panels)
        _tests_on_a_loop(window, folder)
        _connection(window, folder)
        _bump_test(window, folder)
        window.shut_down()


if __name__ == "__main__":
    main()
