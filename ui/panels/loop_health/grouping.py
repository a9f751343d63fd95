"""Correcting which tags make up each loop."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from projects.loop_health import GROUPING, Grouping, grouping_for, loops_of
from ui.shell.context import Context
from ui.widgets.fields import parse_number
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label, sentence
from workbench.errors import InputError
from workbench.loop_health import LoopTags, find_loops
from workbench.wording import in_quotes

_FIELDS = ("name", "pv", "sp", "op", "mode", "dead_time_s")


class GroupingDialog(QDialog):
    def __init__(self, context: Context, parent: QWidget, chosen: str = "") -> None:
        super().__init__(parent)
        tr = self.tr
        self.setWindowTitle(tr("Loops and their tags"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._context, self._loops = context, list(loops_of(context.project))
        infos = context.history.tags()
        numbers, every = (("", *(i.name for i in infos if words or not i.states)) for words in (False, True))
        names = partial(Column, editable=True, of_names=True)
        self.table = DataTable(
            [
                names(tr("Loop")),
                names(tr("Measurement"), tip=tr("PV"), choices=numbers),
                names(tr("Set point"), tip=tr("SP or SV; may be empty"), choices=numbers),
                names(tr("Output"), tip=tr("OP or MV, in %; needed to judge the valve"), choices=numbers),
                names(tr("Mode"), tip=tr("AUTO, MAN, CAS, or a number; may be empty"), choices=every),
                Column(
                    tr("Dead time (s)"), tip=tr("For the Harris index; empty to assume it"), editable=True
                ),
            ]
        )
        self.table.setAccessibleName(tr("Loops and their tags"))
        self.table.horizontalHeader().setMinimumSectionSize(125)
        self.table.edited.connect(self._edit)
        self.problem = label(tone="alarm", wrap=True)
        self.ok = button(tr("Save"), tr("Use these loops"), self.accept, primary=True)
        buttons = row(
            button(tr("Add a loop"), tr("For tags whose names do not say what they are"), self._add),
            button(tr("Remove"), tr("Leave the chosen loops out of the survey"), self._remove),
            button(tr("Find by name"), tr("Forget every correction"), self._reset),
            None,
            self.ok,
            button(tr("Cancel"), tr("Change nothing"), self.reject),
        )
        hint = label(tr("Double-click a cell to change it, or paste rows from a spreadsheet."), "muted")
        self.setLayout(column(hint, (self.table, 1), self.problem, buttons, margin=12))
        fit_screen(self, 1300 if any(len(name) > 24 for name in every) else 860, 480)
        if not self._loops:
            self._add()
        self._show()
        for place in (place for place, loop in enumerate(self._loops) if loop.name == chosen):
            self.table.choose_row(place)

    def _show(self) -> None:
        self.table.set_rows([[getattr(loop, field) for field in _FIELDS] for loop in self._loops])

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        self.problem.clear()
        for place, across, text in cells:
            self._loops += [LoopTags("", "")] * (place + 1 - len(self._loops))
            field, choices = _FIELDS[across], self.table.columns[across].choices
            value: Any = text if choices else text.strip()
            if field == "dead_time_s":
                value = parse_number(text)
                if text.strip() and (value is None or value < 0):
                    self.problem.setText(
                        self.tr("Row {}: the dead time must be 0 or more.").format(place + 1)
                    )
                    continue
            elif choices and text not in choices:
                self.problem.setText(
                    self.tr("Row {}: no tag {} can go there.").format(place + 1, in_quotes(text))
                )
                continue
            loop = replace(self._loops[place], **{field: value})
            self._loops[place] = replace(loop, name=loop.name or loop.pv)
        self._show()

    def _add(self) -> None:
        self._loops.append(LoopTags("", ""))
        self._show()
        self.table.setCurrentIndex(self.table.model().index(len(self._loops) - 1, 1))

    def _remove(self) -> None:
        chosen = self.table.selected_rows()
        self._loops = [loop for place, loop in enumerate(self._loops) if place not in chosen]
        self._show()

    def _reset(self) -> None:
        self._loops = list(find_loops(info.name for info in self._context.history.tags()))
        self._show()

    def accept(self) -> None:
        project = self._context.project
        try:
            grouping: Grouping = grouping_for(
                project, [loop for loop in self._loops if loop.name or loop.tags]
            )
        except InputError as error:
            self.problem.setText(sentence(error))
            return
        if grouping == project.get(GROUPING) or self._context.edit(
            GROUPING, grouping, self.tr("loops' tags")
        ):
            super().accept()
