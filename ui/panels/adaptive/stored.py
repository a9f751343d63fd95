"""The Stored cycles tab: any past cycle, with its inputs and its residuals."""

import math
from collections.abc import Sequence

from projects.adaptive import CycleLog, reopen_cycle, with_cycles
from projects.reformer import REGIMES, reformer_of
from ui.panels.adaptive.following import shown_log, status_tone
from ui.panels.adaptive.present import MoveTable
from ui.panels.adaptive.time_field import TimeField
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.layout import button, column, row, split
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label
from workbench.adaptive import Cycle
from workbench.errors import InputError
from workbench.wording import counted

PAGE = 288


class StoredView(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._newest: Sequence[Cycle] = ()
        self._listed: Sequence[Cycle] = ()
        self._following = True
        self.chosen: Cycle | None = None
        self.until = TimeField(context, self.tr("the newest"), self.tr("List the cycles up to this time"))
        self.until.editingFinished.connect(self._go_to)
        self.table = DataTable([Column(self.tr("Time")), Column(self.tr("Mode")), Column(self.tr("Outcome"))])
        self.table.setSelectionBehavior(DataTable.SelectionBehavior.SelectRows)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.row_chosen.connect(lambda index: self._open(self._listed[index]))
        self.reason = label(self.tr("Choose a cycle to see what it was given and what it found."), wrap=True)
        self.moves = MoveTable()
        self.moves.fit_height(2)
        titles = ("Plant", "Model", "Off by")
        self.details = DataTable(
            [Column(""), Column(self.tr("Unit")), *(Column(self.tr(title)) for title in titles)]
        )
        tip = self.tr("Add the selected cycles to the regime table, to study them in the other panels")
        self.as_regime = button(self.tr("Copy to regimes"), tip, self._copy_to_regimes)
        self.as_regime.setEnabled(False)
        listing = column(row(label(self.tr("Up to")), (self.until, 1)), (self.table, 1))
        opened = column(row((self.reason, 1), self.as_regime), self.moves, (self.details, 1))
        self.setLayout(column(split((listing, 340), (opened, 680)), margin=4))

    def show_cycles(self, cycles: Sequence[Cycle]) -> None:
        self._newest = cycles
        # A new list would undo a selection that is being made for copying.
        if self._following and len(self.table.selected_rows()) < 2:
            self._list(cycles)

    def _go_to(self) -> None:
        try:
            until = self.until.time()
        except InputError as error:
            self.context.notify(str(error))
            return
        self._following = until is None
        if until is None:
            self._list(self._newest)
            return
        project, log = self.project, self._log()
        self.run_job("list", "", lambda _: log.latest(project, PAGE, math.floor(until) + 1), self._list)

    def _log(self) -> CycleLog:
        return shown_log(self.runner)

    def _list(self, cycles: Sequence[Cycle]) -> None:
        self._listed, zone = cycles[::-1], self.context.time_zone
        rows = [(format_time(c.time, zone), c.inputs.mode.value, c.status.value) for c in self._listed]
        marks = {(i, 2): (status_tone(c.status), c.sentence) for i, c in enumerate(self._listed)}
        self.table.set_rows(rows, marks)
        times = [cycle.time for cycle in self._listed]
        if self.chosen and self.chosen.time in times:
            scroll = self.table.verticalScrollBar().value()
            self.table.choose_row(times.index(self.chosen.time))
            self.table.verticalScrollBar().setValue(scroll)

    def _open(self, cycle: Cycle) -> None:
        self.chosen = cycle
        self.reason.setText(f"{format_time(cycle.time, self.context.time_zone)}: {cycle.sentence}")
        self.moves.show_cycle(cycle)
        self.as_regime.setEnabled(True)
        project, log = self.project, self._log()
        self.run_job("open", "", lambda _: reopen_cycle(project, log, cycle), self.details.set_rows)

    def _copy_to_regimes(self) -> None:
        project, zone = self.project, self.context.time_zone
        selected = [self._listed[index] for index in self.table.selected_rows()] or [
            *filter(None, [self.chosen])
        ]
        count = len(reformer_of(project).reactors)
        usable = [
            cycle for cycle in selected if cycle and cycle.regime and len(cycle.regime.t_in_degC) == count
        ]
        table = with_cycles(project, project.get(REGIMES), usable, lambda time: format_time(time, zone))
        if usable and self.context.edit(REGIMES, table, self.tr("copying cycles to the regimes")):
            self.context.show_panel("regimes")
        if len(usable) < len(selected):
            text = self.tr("Copied {} of {}: the others have no usable data.")
            self.context.notify(text.format(len(usable), counted(len(selected), self.tr("cycle"))), "plain")
