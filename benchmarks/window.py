"""Start-up and responsiveness of the window and the commands.

Times are by the clock, so they need an idle machine. The packaged rows need a build in `dist/`, from
`python dev.py build`. Python's bytecode is on disk, as it is after an installation. Without a display the
window is drawn off screen.

Start-up is the time from starting the program until its log says that the window is up: the median of five
launches, each from another folder. The peer is a bare PySide6 window with pyqtgraph imported.

Each example is opened once, with `--example`, by a packaged program that has no files of its own yet. The
time runs from starting the program until the example is worked out and its first panel is drawn. Four of
them then go on to a second result in the background, which is not counted.

A command's time is the median of five runs, from start to exit, with its kernels on disk. The peer only
imports numba and scipy.optimize. `dynamics` chooses among all its models: for the heater bump that comes
with the program, and for a generated test of eight moves.

For responsiveness, a 5 ms timer runs on the GUI thread of a fresh process, from source, while each example is
opened and every panel is shown. The longest gap between its ticks is the longest time for which the window
could not have answered a click. The GUI thread's own work is given too; the rest of a gap is waiting for
workers. A first launch from source has no compiled kernels on disk, which never happens to the packaged
build. The large project has 600 generated tags with long names, each of 8,640 samples, a device, a soft
sensor, a fit and a loop survey. The peer is making and painting one pyqtgraph plot of 2,000 points.
"""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import Figure
from benchmarks._bump_tests import response
from projects.examples import all_examples
from projects.store import Project
from resources import resource_path
from tests.fixtures.long_names import add_findings, fill
from ui.startup.off_screen import draw_off_screen

_ROOT = Path(__file__).parents[1]
_SOURCE = [sys.executable, str(_ROOT / "main.py")]
_BUILD = _ROOT / "dist" / "plant-workbench"
_BARE_WINDOW = """
import os, pathlib, time, pyqtgraph
from PySide6.QtWidgets import QApplication, QMainWindow
application = QApplication([]); window = QMainWindow(); window.show(); application.processEvents()
log = pathlib.Path(os.environ["PLANT_WORKBENCH_HOME"], "logs"); log.mkdir()
(log / "plant-workbench.log").write_text("The window is up"); time.sleep(60)
"""


def _packaged(name):
    return [str(_BUILD / f"{name}{'.exe' * (os.name == 'nt')}")]


def _seconds_until(command, line):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        log = Path(home, "logs", "plant-workbench.log")
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=home, env=os.environ | {"PLANT_WORKBENCH_HOME": home}) as program:
            try:
                while not (log.exists() and line in log.read_text("utf-8")):
                    if program.poll() is not None or time.perf_counter() - start > 120:
                        raise RuntimeError(f"{command} never logged {line!r}")
                    time.sleep(0.01)
                return time.perf_counter() - start
            finally:
                program.kill()


def _start_up(command):
    return statistics.median(_seconds_until(command, "The window is up") for _ in range(5))


def _launches():
    bare = _start_up([sys.executable, "-c", _BARE_WINDOW])

    def figure(what, seconds, most):
        measured = f"{seconds:.2f} s, {seconds / bare:.1f} times a bare window"
        return Figure(what, measured, f"within {most} s", seconds <= most)

    yield figure("Window visible, from source", _start_up(_SOURCE), 2)
    if not _BUILD.exists():
        return
    launcher = _packaged("plant-workbench")
    yield figure("Window visible, packaged", _start_up(launcher), 2)
    size = sum(path.lstat().st_size for path in _BUILD.rglob("*") if not path.is_dir()) / 1e6
    yield Figure("Packaged build, unpacked", f"{size:.0f} MB", "under 450 MB", size < 450)
    for example in all_examples():
        seconds = _seconds_until([*launcher, "--example", example.name], "The project is shown")
        yield figure(f"Example `{example.name}` shown, first launch of the packaged build", seconds, 5)


def _run_time(command):
    def once():
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(5))


def _commands(folder):
    moved = 5.0 * np.repeat([0, 1, 0, -1, 0, 1, -1, 1, 0], 134)[:1200]
    measured = response([0.8], [300, 40, 1], 8, moved, 1.0) + np.random.default_rng(0).normal(0, 0.05, 1200)
    table = np.column_stack([np.arange(1200), 40 + moved, 120 + measured])
    np.savetxt(folder / "test.csv", table, "%.3f", ",", header="time_s,Valve,Outlet", comments="")
    tags = ["--input", "Valve", "--output", "Outlet"]
    commands = {
        "`pid`": ["pid", "--gain", "0.8", "--tau", "60", "--delay", "12"],
        "`dynamics`, 300 samples": ["dynamics", resource_path("examples", "loops", "heater_bump.csv"), *tags],
        "`dynamics`, 1,200 samples": ["dynamics", folder / "test.csv", *tags],
    }
    launchers = {"from source": _SOURCE} | (
        {"packaged": _packaged("plant-workbench-cli")} if _BUILD.exists() else {}
    )
    peer = _run_time([sys.executable, "-c", "import numba, scipy.optimize"])
    for what, arguments in commands.items():
        for how, launcher in launchers.items():
            seconds = _run_time([*launcher, *arguments])
            text = f"{seconds:.2f} s, {seconds / peer:.1f} times the imports alone"
            yield Figure(f"{what}, {how}", text, "under 1.5 s", seconds < 1.5)


def _holds(what, kernels, *projects):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        own = {"PLANT_WORKBENCH_HOME": home, "OPENBLAS_NUM_THREADS": "1", "NUMBA_CACHE_DIR": str(kernels)}
        command = [sys.executable, "-m", "benchmarks._tour", *projects]
        holds, peer = json.loads(subprocess.check_output(command, cwd=_ROOT, env=os.environ | own))
    worst, busiest = (max(holds, key=lambda step: holds[step][clock]) for clock in (0, 1))
    longest, over = holds[worst][0], sum(gap > 0.1 for gap, _ in holds.values())
    measured = (
        f"{longest * 1000:.0f} ms ({worst}), {longest / peer:.1f} times a plot; {over} of {len(holds)} steps "
        f"over 100 ms; own work at most {holds[busiest][1] * 1000:.0f} ms"
    )
    return Figure(f"Longest hold of the GUI thread, {what}", measured, "at most 100 ms", not over)


def measure():
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        draw_off_screen()
    for package in ("ui", "projects", "plant_io", "workbench", "resources"):
        compileall.compile_dir(_ROOT / package, quiet=1)
    yield from _launches()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        yield from _commands(folder)
        yield _holds("first launch from source", folder / "kernels")
        yield _holds("kernels on disk", folder / "kernels")
        with Project.create(folder / "large.pwb") as project:
            fill(project, 8640)
            add_findings(project)
        yield _holds("600 tags", folder / "kernels", project.path)
