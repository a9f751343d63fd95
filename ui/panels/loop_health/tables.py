"""The ranked loops with a small trend each, the cycles that they share, and before against after."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QLineF, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from ui.presentation.colours import SERIES
from ui.widgets.table import Column, DataTable, Marks
from ui.widgets.text import Tone
from workbench.loop_health import Change, Diagnosis, LoopHealth, Survey
from workbench.signals import TimeBase
from workbench.wording import rounded

_TREND, _TREND_PX = 1, 112
_OUTCOME_TONES: dict[str, Tone] = {"worse": "alarm", "better": "good", "changed": "warning"}


def tone_of(loop: LoopHealth) -> Tone:
    if loop.diagnosis in (Diagnosis.STICTION, Diagnosis.UNRESPONSIVE, Diagnosis.FROZEN):
        return "alarm"
    if loop.diagnosis.needs_work:
        return "warning"
    return "good" if loop.diagnosis is Diagnosis.HEALTHY else "muted"


class _NamedRows(DataTable):
    """Each row stands for one loop."""

    loop_chosen = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.names: list[str] = []
        self.setAccessibleName(name)
        self.setSelectionBehavior(DataTable.SelectionBehavior.SelectRows)
        self.setSelectionMode(DataTable.SelectionMode.SingleSelection)
        self.row_chosen.connect(lambda row: self.loop_chosen.emit(self.names[row]))

    def mark(self, name: str) -> None:
        if name in self.names:
            scrolled = self.horizontalScrollBar().value()
            self.choose_row(self.names.index(name))
            self.horizontalScrollBar().setValue(scrolled)
        else:
            self.setCurrentIndex(QModelIndex())


class _Sketch(QStyledItemDelegate):
    def __init__(self, table: "LoopTable") -> None:
        super().__init__(table)
        self._table = table

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        heights, box = self._table.loops[index.row()].sketch, option.rect.adjusted(3, 3, -3, -3)
        across, up = box.width() / max(len(heights) - 1, 1), box.height() / 99
        xs, ys = (
            [box.left() + k * across for k in range(len(heights))],
            [box.bottom() - h * up for h in heights],
        )
        joined = (k for k in range(1, len(heights)) if min(heights[k - 1 : k + 1]) >= 0)
        chosen = index.row() in self._table.selected_rows()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(option.palette.highlightedText().color() if chosen else QColor(SERIES[0]), 1))
        painter.drawLines([QLineF(xs[k - 1], ys[k - 1], xs[k], ys[k]) for k in joined])
        painter.restore()


class LoopTable(_NamedRows):
    def __init__(self) -> None:
        super().__init__("Loops, the most pressing first")
        self.loops: list[LoopHealth] = []
        self._given: Sequence[LoopHealth] = ()
        self._sorted_by = _TREND
        self.setItemDelegateForColumn(_TREND, _Sketch(self))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 11)
        self.horizontalHeader().sectionClicked.connect(self._sort)

    def _columns(self, by_sample: bool) -> list[Column]:
        tr = self.tr
        time, rate = (tr("samples"), tr("per 1,000")) if by_sample else ("s", tr("per h"))
        return [
            Column(tr("Loop"), tip=tr("Click a heading to sort by it, and again to go back to the ranking")),
            Column(tr("Trend"), tip=tr("The measurement: a few cycles of it, or the whole stretch")),
            Column(tr("Diagnosis")),
            Column(tr("Next action")),
            Column(tr("Period"), time, ".3g", tr("Of a regular cycle, if there is one")),
            Column(tr("Stiction"), "%", ".2g", tr("Output travel after a reversal before the valve moves")),
            Column(tr("Harris"), "", ".2f", tr("Least possible variance over the actual one: 1 is the best")),
            Column(tr("Spread"), "", ".3g", tr("Standard deviation of the error in automatic, in its unit")),
            Column(tr("Manual"), "%", ".0f", tr("Of the time. With no mode tag, when the output rests")),
            Column(tr("At limit"), "%", ".0f", tr("Of the time")),
            Column(tr("Travel"), f"% {rate}", ".3g", tr("Of the output, in automatic")),
            Column(tr("Reversals"), rate, ".3g", tr("Of the output, by more than 0.1 %")),
        ]

    def _cells(self, loop: LoopHealth) -> list[Any]:
        words = self.tr(loop.diagnosis.label), self.tr(loop.diagnosis.action)
        figures = loop.period_s, loop.stiction_size, loop.harris, loop.error_spread, loop.manual_pct
        return [loop.name, None, *words, *figures, loop.limit_pct, loop.travel_per_h, loop.reversals_per_h]

    def show_loops(self, loops: Sequence[LoopHealth]) -> None:
        self._given, place = loops, self._sorted_by

        def order(loop: LoopHealth) -> tuple[bool, Any]:
            cell = self._cells(loop)[place]
            if isinstance(cell, float) and place != 6:  # a low Harris index is the bad one
                cell = -cell
            return cell is None, cell or (0 if place > 3 else "")

        self.loops = sorted(loops, key=order)
        self.names = [loop.name for loop in self.loops]
        marks: Marks = {(row, 2): (tone_of(loop), loop.advice) for row, loop in enumerate(self.loops)}
        by_sample = bool(loops) and all(loop.time_base is TimeBase.SAMPLE for loop in loops)
        self.set_rows([self._cells(loop) for loop in self.loops], marks, self._columns(by_sample))
        self.fit_columns()
        self.setColumnWidth(0, min(self.columnWidth(0), 200))
        self.setColumnWidth(_TREND, _TREND_PX)
        self.horizontalHeader().setSortIndicatorShown(place != _TREND)
        self.horizontalHeader().setSortIndicator(place, Qt.SortOrder.AscendingOrder)

    def _sort(self, place: int) -> None:
        chosen = [self.names[row] for row in self.selected_rows()]
        self._sorted_by = _TREND if place == self._sorted_by else place
        self.show_loops(self._given)
        self.mark(next(iter(chosen), ""))
        self.scrollToTop()


class CycleTable(_NamedRows):
    def __init__(self) -> None:
        super().__init__("Loops that share a cycle")
        self.horizontalHeader().setStretchLastSection(True)

    def show_cycles(self, survey: Survey) -> None:
        tr = self.tr
        rows: list[tuple[str, str, float | None, str]] = []
        marks: dict[tuple[int, int], tuple[Tone, str]] = {}
        loops = {loop.name: loop for loop in survey.loops}
        for cycle in survey.cycles:
            for place, loop in enumerate(loops[name] for name in cycle.loops):
                marks[len(rows), 3] = ("plain" if place else "warning", "" if place else cycle.reason)
                period = "" if place else loop.duration(cycle.period_s)
                rows.append((period, loop.name, loop.cycle_pct, tr("Carries it") if place else cycle.reason))
        self.names = [row[1] for row in rows]
        share = Column(tr("Share"), "%", ".0f", tr("Of this loop's variance that is in the cycle"))
        self.set_rows(rows, marks, [Column(tr("Period")), Column(tr("Loop")), share, Column(tr("Part"))])


class ChangeTable(_NamedRows):
    def __init__(self) -> None:
        super().__init__("Before and after")

    def show_changes(self, changes: Sequence[Change]) -> None:
        def both(before: float | None, after: float | None) -> str:
            if before is None and after is None:
                return ""
            return " → ".join("–" if value is None else rounded(value, 2) for value in (before, after))

        tr = self.tr
        rows = [
            (
                change.after.name,
                tr(change.outcome.capitalize()),
                tr(change.before.diagnosis.label),
                tr(change.after.diagnosis.label),
                both(change.before.error_spread, change.after.error_spread),
                both(change.before.harris, change.after.harris),
            )
            for change in changes
        ]
        marks = {
            (row, 1): (_OUTCOME_TONES.get(c.outcome, "plain"), c.summary) for row, c in enumerate(changes)
        }
        self.names = [change.after.name for change in changes]
        titles = ("Loop", "Outcome", "Before", "After", "Error spread", "Harris")
        self.set_rows(rows, marks, [Column(tr(title)) for title in titles])
        self.fit_columns()
