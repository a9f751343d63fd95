"""Opens projects in the real window and shows every panel. Prints how long each step held the GUI thread."""

import json
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, Qt, QTimer

from benchmarks import best_seconds
from projects.examples import all_examples
from ui.shell.application import MainWindow, make_application
from ui.shell.idle import is_busy

_QUIET_S = 0.06


def _longest_hold(window, action):
    """The longest gap of a 5 ms timer until the window is idle again: by the clock, and in its own work."""
    loop, ticks = QEventLoop(), [(time.perf_counter(), time.thread_time())]
    busy_at = ticks[0][0]

    def tick():
        nonlocal busy_at
        ticks.append((now := time.perf_counter(), time.thread_time()))
        if is_busy(window) or now - ticks[-2][0] > 0.02:
            busy_at = now
        elif now - busy_at > _QUIET_S:
            loop.quit()

    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    QTimer.singleShot(0, action)
    loop.exec()
    timer.stop()
    return [max(later[clock] - earlier[clock] for earlier, later in pairwise(ticks)) for clock in (0, 1)]


def tour(names):
    """Each name is an example's, or the path of a project."""
    make_application()
    window = MainWindow()
    window.showNormal()
    window.resize(1366, 700)
    _longest_hold(window, lambda: None)
    holds = {}
    for name in names:
        path = Path(name)
        opening = (window.files.open, path) if path.suffix else (window.files.open_example, name)
        steps = {f"opening {path.stem}": opening}
        steps |= {f"{panel} in {path.stem}": (window.show_panel, panel) for panel in window.docks}
        for step, (act, what) in steps.items():
            holds[step] = _longest_hold(window, lambda act=act, what=what: act(what))
            assert window.context and window.context.project.path.stem == path.stem, window.notice.text()
    holds["closing"] = _longest_hold(window, window.close_project)
    window.shut_down()
    return holds


def _one_plot():
    plot = pg.PlotWidget(size=(950, 300))
    plot.plot(np.random.default_rng(0).normal(size=2000).cumsum())
    plot.grab()


if __name__ == "__main__":
    found = tour(sys.argv[1:] or [example.name for example in all_examples()])
    print(json.dumps([found, best_seconds(_one_plot)]))
