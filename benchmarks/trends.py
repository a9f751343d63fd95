"""Trends and history.

Eight generated tags of 5 million samples each (a random walk with noise, one with a one-sample spike) are
stored in a project, which is then reopened. The real window is drawn off screen at 1366x768 with eight
stacked plots. A redraw is timed from the change of range until every curve is read and painted: 60 wheel
steps from the whole history down to a few samples and back, 25 drags at each of four widths, and 60 jumps
to random places and widths. First visits are included, and the file is in the system's disk cache. The spike
is looked for in the painted pixels at every wheel step.

The peer is pyqtgraph with its own peak downsampling and clipping, on the same data held in memory, for
every fifth of those moves.

Recording is 2,000 tags, once a second of data time for 2,000 seconds, given as fast as it will go; its figure
is the CPU time of all threads per second of data. Look-ups and the replay use 30 tags of 40,000 samples.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication

from benchmarks import Figure, best_seconds
from projects.history import history_of
from projects.replay import start_replay
from projects.runner import Runner
from projects.store import Project
from projects.trends import plot_tags
from ui.panels.trends.canvas import TrendCanvas
from ui.shell.application import make_application
from ui.shell.window import MainWindow
from ui.startup.off_screen import draw_off_screen
from workbench.signals import Reading, Series, TagInfo

_SAMPLES, _TAGS, _START = 5_000_000, 8, 1.7e9
_SPIKE = 3_141_593


def _series(number: int, count: int = _SAMPLES) -> Series:
    random = np.random.default_rng(number)
    values = np.cumsum(random.normal(0, 0.01, count)) + random.normal(0, 0.5, count)
    if number == 0 and count > _SPIKE:
        values[_SPIKE] += 500
    return Series.of(_START + np.arange(count), values)


def _zooms() -> list[tuple[float, float]]:
    shares = 0.8 ** np.r_[np.arange(60), np.arange(60)[::-1]]
    return [(_START + _SPIKE * (1 - s), _START + _SPIKE + (_SAMPLES - _SPIKE) * s) for s in shares]


def _pans() -> list[tuple[float, float]]:
    lefts = [
        (_START + 1e5 + step * width / 30, width) for width in (2e6, 3e5, 5e4, 2e3) for step in range(25)
    ]
    return [(left, left + width) for left, width in lefts]


def _jumps() -> list[tuple[float, float]]:
    random = np.random.default_rng(0)
    widths = np.exp(random.uniform(np.log(1e3), np.log(_SAMPLES), 60))
    lefts = _START + random.uniform(0, _SAMPLES - widths)
    return list(zip(lefts.tolist(), (lefts + widths).tolist(), strict=True))


def _ms(draw: Callable[[float, float], None], span: tuple[float, float]) -> tuple[float, float]:
    """By the wall clock, and in this thread's CPU time, which other programs do not inflate."""
    QApplication.processEvents()
    wall, cpu = time.perf_counter(), time.thread_time()
    draw(*span)
    return 1000 * (time.perf_counter() - wall), 1000 * (time.thread_time() - cpu)


def _spike_shows(canvas: TrendCanvas) -> bool:
    scene, image = canvas.scene, canvas.grab().toImage()
    area, x = scene.strips[0].area, round(scene.x(_START + _SPIKE))
    pixels = (image.pixelColor(x + dx, round(area.top() + area.height() / 4)) for dx in range(-25, 26))
    return any(pixel.blue() - pixel.red() > 40 for pixel in pixels)


def _drawing(path: Path) -> Iterator[Figure]:
    with Project.create(path) as project:
        history_of(project).write_many((TagInfo(f"tag {n}"), _series(n)) for n in range(_TAGS))
        plot_tags(project, [[f"tag {n}"] for n in range(_TAGS)])
    window = MainWindow()
    window.showNormal()
    window.resize(1366, 768)
    window.files.open(path)
    while not ((panel := window.docks["trends"].panel) and panel.canvas.complete):
        QApplication.processEvents()
        time.sleep(0.01)

    def draw(start: float, end: float) -> None:
        panel.state.show(start, end)
        panel.canvas.repaint()
        while not panel.canvas.complete:
            time.sleep(0.001)
            QApplication.processEvents()

    zooming = [(_ms(draw, span), _spike_shows(panel.canvas)) for span in _zooms()]
    times = [ms for ms, _ in zooming] + [_ms(draw, span) for span in _pans() + _jumps()]
    window.shut_down()
    for clock, each in zip(("", ", CPU time"), np.transpose(times), strict=True):
        median, most, worst = np.percentile(each, [50, 95, 100])
        text = f"median {median:.0f} ms, 95th percentile {most:.0f} ms, worst {worst:.0f} ms"
        what = f"Redraw on pan and zoom, 8 tags of 5 million samples{clock}"
        yield Figure(what, text, "95th percentile 33 ms, worst 100 ms", bool(most <= 33 and worst <= 100))
    shown = sum(seen for _, seen in zooming)
    yield Figure(
        "One-sample spike visible", f"at {shown} of {len(zooming)} zooms", "all", shown == len(zooming)
    )
    usual, slow = np.percentile(_peer_ms(), [50, 95])
    text = f"median {usual:.0f} ms, 95th percentile {slow:.0f} ms: {usual / median:.1f} and {slow / most:.1f}"
    yield Figure("pyqtgraph on the same moves, CPU time", f"{text} times as long")


def _peer_ms() -> list[float]:
    widget = pg.GraphicsLayoutWidget(size=(1078, 580))
    plots = [widget.addPlot(row=n, col=0) for n in range(_TAGS)]
    for number, plot in enumerate(plots):
        series = _series(number)
        plot.plot(series.time, series.value, skipFiniteCheck=True)
        plot.setClipToView(True)
        plot.setDownsampling(auto=True, mode="peak")
    widget.show()

    def draw(start: float, end: float) -> None:
        for plot in plots:
            plot.setXRange(start, end, padding=0)
        widget.grab()

    times = [_ms(draw, span)[1] for span in (_zooms() + _pans() + _jumps())[::5]]
    widget.close()
    return times


def _recording(path: Path) -> Iterator[Figure]:
    names, seconds = [f"tag {n}" for n in range(2000)], 2000
    with Project.create(path) as project:
        began = time.process_time()
        for second in range(seconds):
            reading = Reading(_START + second * 1.001, float(second))
            history_of(project).append([(name, reading) for name in names])
            history_of(project).flush()
        share = (time.process_time() - began) / seconds
    yield Figure("Recording 2,000 tags a second", f"{100 * share:.1f} % of a core")


def _replaying(path: Path) -> Iterator[Figure]:
    with Project.create(path) as project, Runner(project, []) as runner:
        history, times = runner.history, (_START + np.arange(1000, 40_000, 4)).tolist()
        history.write_many([(TagInfo(f"tag {n}"), _series(n, 40_000)) for n in range(30)])
        last = best_seconds(lambda: [history.last("tag 1", t) for t in times]) / len(times)
        read = best_seconds(lambda: [history.read("tag 1", t - 100, t) for t in times]) / len(times)
        yield Figure(
            "Last sample at a time; read of 100 samples", f"{1e6 * last:.0f} µs; {1e6 * read:.0f} µs"
        )
        began = time.perf_counter()
        start_replay(runner).wait_until_finished()
        rate = 40_000 / (time.perf_counter() - began)
        yield Figure("Replay at full speed with no calculations", f"{rate:,.0f} instants of 30 tags a second")


def measure() -> Iterator[Figure]:
    draw_off_screen()
    make_application()
    with tempfile.TemporaryDirectory() as folder:
        for part in (_drawing, _recording, _replaying):
            yield from part(Path(folder) / f"{part.__name__}.pwb")
