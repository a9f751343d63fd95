"""The context menus of the plots and the tag list, and the questions that they ask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QPoint, QPointF, Qt
from PySide6.QtWidgets import QLineEdit, QMenu

from projects.calculated import CALCULATED
from projects.marks import EXCLUDED, LIMIT_LINES, NOTES, Exclusion, LimitLine, Note
from projects.store import Document
from projects.trends import Curve
from ui.panels.trends import arrangement
from ui.panels.trends.canvas import TrendCanvas
from ui.panels.trends.forms import FormulaDialog, MarksDialog, Question, delete_after_asking
from ui.panels.trends.scene import Axis, Strip
from ui.panels.trends.tag_list import TagList
from ui.widgets.fields import Choice, NumberField
from ui.widgets.text import as_caption


def offer(
    menu: QMenu, text: str, run: Callable[[], object], enabled: object = True, checked: bool = False
) -> None:
    action = menu.addAction(as_caption(text))
    action.setEnabled(bool(enabled))
    action.setCheckable(checked)
    action.setChecked(checked)
    action.triggered.connect(lambda: run())


class Menus(QObject):
    def __init__(self, canvas: TrendCanvas, tags: TagList) -> None:
        super().__init__(canvas)
        self._canvas, self._tags, self._state = canvas, tags, canvas.state
        self._context = canvas.state.context
        canvas.customContextMenuRequested.connect(self._plot_menu)
        tags.customContextMenuRequested.connect(self._tag_menu)

    def _new_menu(self) -> QMenu:
        menu = QMenu(self._canvas)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        return menu

    def _tag_menu(self, at: QPoint) -> None:
        state, names, menu = self._state, self._tags.chosen(), self._new_menu()
        offer(menu, self.tr("Plot"), partial(state.add, names), names)
        offer(menu, self.tr("Plot only these"), partial(state.add, names, alone=True), names)
        for place, plot in enumerate(state.plots):
            offer(
                menu,
                self.tr("Add to the plot of {}").format(plot[0].tag),
                partial(state.add, names, place),
                names,
            )
        menu.addSeparator()
        if [tag.name for tag in state.project.get(CALCULATED) if [tag.name] == names]:
            offer(menu, self.tr("Edit the formula…"), partial(self.ask_formula, names[0]))
        offer(
            menu,
            self.tr("Delete from the project…"),
            partial(delete_after_asking, self._canvas, state, names),
            names,
        )
        menu.popup(self._tags.viewport().mapToGlobal(at))

    def _plot_menu(self, at: QPoint) -> None:
        canvas, state, scene, point = self._canvas, self._state, self._canvas.scene, QPointF(at)
        if not scene.strips:
            return
        # The Menu key asks at the widget's centre.
        place = None if at == canvas.rect().center() else scene.strip_at(point)
        place = min(canvas.active_plot, len(scene.strips) - 1) if place is None else place
        strip, menu = scene.strips[place], self._new_menu()
        time = scene.time(at.x()) if canvas.cursor_time is None else canvas.cursor_time
        offer(menu, self.tr("Add a note here…"), partial(self.ask_note, time))
        offer(menu, self.tr("Add a limit line…"), partial(self.ask_limit, strip, point.y()))
        offer(menu, self.tr("Exclude the selection…"), self.ask_exclusion, state.selection)
        offer(menu, self.tr("Edit notes, exclusions and limits…"), self.show_marks)
        menu.addSeparator()
        for axis in strip.axes:
            for curve in axis.curves:
                self._fill_curve_menu(menu.addMenu(as_caption(curve.tag)), strip, axis, curve)
        menu.addSeparator()
        for text, other in ((self.tr("Move plot up"), place - 1), (self.tr("Move plot down"), place + 1)):
            offer(menu, text, partial(self._swap, place, other), 0 <= other < len(scene.strips))
        offer(menu, self.tr("Remove plot"), partial(state.remove, [curve.tag for curve in strip.curves]))
        menu.popup(canvas.mapToGlobal(at))

    def _fill_curve_menu(self, menu: QMenu, strip: Strip, axis: Axis, curve: Curve) -> None:
        def change(**fields: Any) -> None:
            plots = arrangement.changed(self._state.plots, [curve.tag], lambda old: replace(old, **fields))
            self._state.set_plots(plots, self.tr("curve"))

        for style, text in (("line", "Line"), ("steps", "Steps"), ("points", "Points")):
            offer(menu, self.tr(text), partial(change, style=style), checked=curve.style == style)
        offer(menu, self.tr("Next colour"), partial(change, colour=curve.colour + 1))
        menu.addSeparator()
        offer(menu, self.tr("Y range…"), partial(self.ask_y_range, axis))
        offer(menu, self.tr("Fit the Y range"), partial(self._canvas.set_y_range, axis, None), curve.y_range)
        spare = len(axis.curves) > 1 and len(strip.axes) < arrangement.MOST_AXES
        unused = max(other.axis for other in strip.curves) + 1
        offer(menu, self.tr("Own Y axis"), partial(change, axis=unused, y_range=None), spare)
        for other in (each.curves[0] for each in strip.axes if each is not axis):
            text = self.tr("Share the Y axis of {}").format(other.tag)
            offer(menu, text, partial(change, axis=other.axis, y_range=other.y_range))
        offer(menu, self.tr("Own plot"), partial(self._state.add, [curve.tag]), len(strip.curves) > 1)
        offer(menu, self.tr("Remove"), partial(self._state.remove, [curve.tag]))

    def _swap(self, first: int, second: int) -> None:
        self._state.set_plots(arrangement.swapped(self._state.plots, first, second), self.tr("move plot"))

    def _mark(self, document: Document[Any], mark: object, text: str) -> None:
        self._context.edit(document, (*self._state.project.get(document), mark), text)

    def ask_formula(self, name: str | None = None) -> None:
        if self._context.may_write():
            FormulaDialog(self._canvas, self._state, name)

    def show_marks(self) -> None:
        MarksDialog(self._canvas, self._state).open()

    def ask_note(self, time: float) -> None:
        dialog = Question(self._canvas, self.tr("Add a note"), self.tr("Add"))
        text = dialog.form.add(
            self.tr("Note"), QLineEdit(), tip=self.tr("Shown on the trends and in the report")
        )

        def add() -> str | None:
            if not text.text().strip():
                return self.tr("Type the note.")
            self._mark(NOTES, Note(time, text.text().strip(), self._state.base), self.tr("note"))
            return None

        dialog.ask(add)

    def ask_limit(self, strip: Strip, y: float) -> None:
        dialog = Question(self._canvas, self.tr("Add a limit line"), self.tr("Add"))
        levels = {curve.tag: float(f"{axis.value(y):.4g}") for axis in strip.axes for curve in axis.curves}
        level = dialog.form.add(
            self.tr("Value"), NumberField(), tip=self.tr("In the tag's unit. It raises no alarm")
        )
        tag = dialog.form.add(
            self.tr("Tag"),
            Choice(((name, name) for name in levels), of_names=True),
            tip=self.tr("Whose limit"),
        )
        text = dialog.form.add(self.tr("Label"), QLineEdit(), tip=self.tr("Shown beside the line"))
        level.set_value(levels[tag.value()])
        level.selectAll()
        dialog.ask(
            lambda: self._mark(
                LIMIT_LINES, LimitLine(tag.value(), level.number(), text.text()), self.tr("limit line")
            )
        )

    def ask_exclusion(self) -> None:
        chosen, tags = self._state.selection, self._state.tags
        if chosen is None or not self._context.may_write():
            return
        dialog = Question(self._canvas, self.tr("Exclude the selection from fits"), self.tr("Exclude"))
        reason = dialog.form.add(
            self.tr("Reason"), QLineEdit(), tip=self.tr("Such as a trip. The samples are kept")
        )
        options = [((), self.tr("Every tag")), *(((tag,), self.tr("Only {}").format(tag)) for tag in tags)]
        which = dialog.form.add(
            self.tr("For"),
            Choice(options, of_names=True),
            tip=self.tr("One tag, if only its sensor was wrong"),
        )

        def exclude() -> None:
            stretch = Exclusion(
                chosen.start, chosen.end, reason.text().strip(), which.value(), chosen.time_base
            )
            self._context.undo_stack.beginMacro(self.tr("exclusion"))
            self._mark(EXCLUDED, stretch, self.tr("exclusion"))
            self._state.select(None)
            self._context.undo_stack.endMacro()

        dialog.ask(exclude)

    def ask_y_range(self, axis: Axis) -> None:
        dialog = Question(self._canvas, self.tr("Y range"), self.tr("Set"))
        tip = self.tr("Double-click the axis to fit it again")
        low = dialog.form.add(self.tr("From"), NumberField(axis.low, -1e200, 1e200), tip=tip)
        high = dialog.form.add(self.tr("To"), NumberField(axis.high, -1e200, 1e200), tip=tip)

        def fix() -> str | None:
            if low.number() >= high.number():
                return self.tr("To must be above From.")
            self._canvas.set_y_range(axis, (low.number(), high.number()))
            return None

        dialog.ask(fix)
