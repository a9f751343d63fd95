"""The selection's figures and the XY plot. Both read a piece at a time, off the GUI thread."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from PySide6.QtCore import QTimer

from projects.history import aligned, history_of
from projects.marks import EXCLUDED, excluded_at
from projects.store import Project
from ui.panels.trends.state import TrendState
from ui.presentation.colours import SERIES
from ui.project_widgets.tags import TagChoice
from ui.shell.panel import Panel
from ui.widgets.layout import column, row
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.arrays import FloatArray
from workbench.progress import Progress
from workbench.signals import Moments, Series, TagInfo, TimeBase, pick, summarise
from workbench.wording import counted

_MOST_DOTS = 3000


def _figures(
    project: Project, tag: str, start: float, end: float, per_s: float, progress: Progress
) -> list[object]:
    history, left_out, info = history_of(project), 0, history_of(project).tag(tag)

    def pieces() -> Iterator[Series]:
        nonlocal left_out
        for piece in history.pieces(tag, start, end):
            progress(0)
            excluded = excluded_at(project, tag, piece.time)
            left_out += int(excluded.sum())
            yield pick(piece, ~excluded)

    s = summarise(pieces())
    figures: list[object] = [s.minimum, s.maximum, s.mean, s.deviation, s.slope_per_s * per_s]
    if info and info.states:
        figures = [None, None, _usual_state(project, info, start, end), None, None]
    return [tag, info.unit if info else "", *figures, s.good, s.bad, left_out]


def _usual_state(project: Project, info: TagInfo, start: float, end: float) -> str:
    """The state held longest, and its share of the time."""
    history, held = history_of(project), np.zeros(len(info.states))
    since, state = start, first.value if (first := history.last(info.name, start)) else math.nan
    for piece in chain(history.pieces(info.name, start, end), [Series.of([end], [math.nan])]):
        times, codes = np.r_[since, piece.time], np.r_[state, piece.value]
        known = (codes[:-1] < len(held)) & ~excluded_at(project, info.name, times[:-1])
        held += np.bincount(codes[:-1][known].astype(int), np.diff(times)[known], len(held))
        since, state = times[-1], codes[-1]
    return f"{info.states[int(held.argmax())]} {100 * held.max() / held.sum():.0f} %" if held.any() else ""


class SelectionTable(Panel):
    def __init__(self, state: TrendState) -> None:
        super().__init__(state.context)
        self._state = state
        self._shown: object = None
        self.table = DataTable()
        self.table.setAccessibleName(self.tr("Figures of the selection"))
        self.setLayout(column(self.table))

    def refresh(self) -> None:
        chosen, tags, project = self._state.selection, self._state.tags, self.project
        self.setVisible(bool(chosen and tags))
        if not chosen or self.job_running("figures"):
            return
        held = [self.history.last(tag, chosen.end) for tag in tags]
        wanted = (chosen, tags, project.get(EXCLUDED), [reading and reading.time for reading in held])
        if wanted == self._shown:
            return
        self._shown, length = wanted, chosen.end - chosen.start
        unit, per_s = ("d", 86_400) if length > 3e5 else ("h", 3600) if length > 3600 else ("min", 60)
        if chosen.time_base is TimeBase.SAMPLE:
            unit, per_s = self.tr("sample"), 1
        columns = [
            *(Column(self.tr(title), format=".6g") for title in ("Tag", "Unit", "Min", "Max", "Mean")),
            Column(self.tr("Deviation"), format=".4g", tip=self.tr("Standard deviation of the good samples")),
            Column(
                self.tr("Slope per {}").format(unit), format=".4g", tip=self.tr("Of the least-squares line")
            ),
            *(Column(self.tr(title), tip=self.tr("Samples")) for title in ("Good", "Bad", "Excluded")),
        ]
        self.run_job(
            "figures",
            "",
            lambda progress: [
                _figures(project, tag, chosen.start, chosen.end, per_s, progress) for tag in tags
            ],
            lambda rows: self._fill(rows, columns),
        )

    def _fill(self, rows: list[list[object]], columns: list[Column]) -> None:
        self.table.set_rows(rows, columns=columns)
        self.table.fit_columns()
        self.table.fit_height(min(len(rows), 4))
        self.refresh()

    def forget(self) -> None:
        self._shown = None


@dataclass(frozen=True)
class _Cloud:
    x: FloatArray
    y: FloatArray
    moments: Moments


def _cloud(project: Project, tags: tuple[str, str], start: float, end: float, progress: Progress) -> _Cloud:
    history, moments, kept = history_of(project), Moments(), [np.empty((2, 0))]
    spans = [history.span(tag) or (math.inf, -math.inf) for tag in tags]
    stride = 1 + max(history.count(tag, start, end)[0] for tag in tags) // _MOST_DOTS
    for times, values in aligned(history, tags, start, min(end, *(span[1] for span in spans))):
        progress(0)
        pairs = np.stack([values[tag] for tag in tags])
        usable = ~(np.isnan(pairs).any(axis=0) | excluded_at(project, tags[0], times))
        pairs = pairs[:, usable & ~excluded_at(project, tags[1], times)]
        moments.add(*pairs)
        if pairs.size:
            extremes = [*pairs.argmin(axis=1), *pairs.argmax(axis=1)]
            kept.append(pairs[:, np.union1d(np.arange(0, pairs.shape[1], stride), extremes)])
    x, y = np.concatenate(kept, axis=1)
    return _Cloud(x, y, moments)


class XYPane(Panel):
    """One tag against another, over the selection or else the time in view."""

    def __init__(self, state: TrendState) -> None:
        super().__init__(state.context)
        self._state = state
        self._shown: object = None
        self.x_tag, self.y_tag = (TagChoice(state.context, accept=lambda tag: not tag.states) for _ in "xy")
        self.plot, self.summary = Plot(), label(tone="muted", wrap=True)
        choices = row(label("X"), (self.x_tag, 1), label("Y"), (self.y_tag, 1))
        self.setLayout(column(choices, (self.plot, 1), self.summary))
        self._soon = QTimer(self, singleShot=True, interval=400)
        self._soon.timeout.connect(self.refresh)
        for choice in (self.x_tag, self.y_tag):
            choice.setMinimumWidth(90)
            choice.chosen.connect(self.refresh)

    def pair(self) -> tuple[str, str] | None:
        x, y = self.x_tag.value(), self.y_tag.value()
        return (x, y) if x and y else None

    def set_pair(self, x: str, y: str) -> None:
        self.x_tag.set_value(x)
        self.y_tag.set_value(y)
        self.refresh()

    def refresh_soon(self) -> None:
        if self.isVisible() and not self._soon.isActive() and not self._closing:
            self._soon.start()

    def refresh(self) -> None:
        tags, chosen, project = self.pair(), self._state.selection, self.project
        infos = [info for tag in tags or () if (info := self.history.tag(tag))]
        if not tags or [info.time_base for info in infos] != [self._state.base] * 2:
            self.plot.reset()
            self._shown = None
            self.summary.setText(self.tr("Choose two tags on the time axis of the trends."))
            return
        start, end = (chosen.start, chosen.end) if chosen else self._state.visible()
        wanted = (tags, start, end, project.get(EXCLUDED), self.history.revision)
        if self.job_running("cloud"):
            self.refresh_soon()
        elif wanted != self._shown:
            self._shown = wanted
            self.plot.set_labels(
                *(f"{info.name} ({info.unit})" if info.unit else info.name for info in infos)
            )
            where = self.tr("selected") if chosen else self.tr("in view")
            self.run_job(
                "cloud", "", lambda p: _cloud(project, tags, start, end, p), lambda c: self._draw(c, where)
            )

    def _draw(self, cloud: _Cloud, where: str) -> None:
        moments = cloud.moments
        self.plot.reset()
        self.plot.points(cloud.x, cloud.y, size=3)
        text = f"{counted(moments.count, self.tr('good pair'))} {where}"
        if len(cloud.x) < moments.count:
            text += self.tr(", {:,} drawn").format(len(cloud.x))
        if math.isfinite(moments.correlation):
            ends = np.array([cloud.x.min(), cloud.x.max()])
            line = moments.means[1] + moments.slope * (ends - moments.means[0])
            self.plot.line(ends, line, colour=SERIES[1])
            text += self.tr(". Correlation {:.3f}, slope {:.4g}").format(moments.correlation, moments.slope)
        self.summary.setText(f"{text}.")
        self.plot.show_everything()

    def closing(self) -> None:
        self._soon.stop()
        super().closing()
