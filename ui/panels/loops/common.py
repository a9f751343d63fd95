"""What the panels share: which loop is shown, and how it is edited."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QHBoxLayout

from projects.loop_health import SURVEY, VALVE_TESTS
from projects.loops import (
    COMPARISONS,
    CURRENT_LOOP,
    FITS,
    LIVE_MODELS,
    LOOPS,
    LoopSetup,
    draft_loop,
    free_loop_name,
    with_loop,
)
from projects.marks import SELECTION
from ui.reports.blocks import Curve
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice
from ui.widgets.layout import button, row
from ui.widgets.plot import Plot
from ui.widgets.text import Verdict, label, sentence


def draw(plot: Plot, curve: Curve, colour: str, width: float = 2, named: bool = True) -> None:
    plot.line(curve.x, curve.y, curve.name * named, colour, dashed=curve.style == "dashed", width=width)


class LoopPanel(Panel):
    """Until something is edited, a project with no loop shows a draft made from the selection in Trends."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.verdict = Verdict()
        self.loops = Choice(of_names=True)
        self.loops.setToolTip(self.tr("The loop to work on. Each keeps its own model and tunings"))
        self.loops.chosen.connect(self._select)
        self.add = button(self.tr("New"), self.tr("Add a loop, from the selection in Trends"), self._add)
        self.remove = button(
            self.tr("Remove"), self.tr("Remove this loop; Undo brings it back"), self._remove
        )
        for narrow in (self.add, self.remove):
            narrow.setMaximumWidth(self.fontMetrics().horizontalAdvance(narrow.text()) + 24)
        self._draft: tuple[object, LoopSetup] | None = None
        self.watch(self._show_loops, LOOPS, CURRENT_LOOP, SELECTION)

    def watch_loop(self, callback: Callable[[], object], *more: Any) -> None:
        self.watch(callback, LOOPS, CURRENT_LOOP, SELECTION, FITS, SURVEY, VALVE_TESTS, *more)

    def request(self, **request: Any) -> None:
        """`loop=NAME` shows that loop."""
        if name := request.get("loop"):
            self._select(name)

    def loop_row(self) -> QHBoxLayout:
        return row(label(self.tr("Loop")), (self.loops, 1), self.add, self.remove)

    @property
    def setup(self) -> LoopSetup:
        setups = self.project.get(LOOPS)
        name = self.context.property(CURRENT_LOOP.key) or self.project.get(CURRENT_LOOP)
        if setups:
            return next((setup for setup in setups if setup.name == name), setups[0])
        selection = self.project.get(SELECTION)
        if self._draft is None or self._draft[0] is not selection:
            self._draft = selection, self._new_loop()
        return self._draft[1]

    def free_name(self, wanted: str = "") -> str:
        return free_loop_name(self.project, wanted, self.tr("Loop"))

    def _new_loop(self) -> LoopSetup:
        draft = draft_loop(self.project, "")
        return replace(draft, name=self.free_name(draft.request.output))

    def store(self, setup: LoopSetup, text: str, merge: bool = False) -> bool:
        """Save an edit of the shown loop. One that has no results yet takes its measurement's name."""
        setups, shown = self.project.get(LOOPS), self.setup
        results = shown.name in self.project.get(FITS) or shown.name in self.project.get(COMPARISONS)
        if setup.request.output != shown.request.output and not results:
            setups = tuple(other for other in setups if other.name != shown.name)
            setup = replace(setup, name=self.free_name(setup.request.output))
        if setup in setups:
            return True
        stored = self.context.edit(LOOPS, with_loop(setups, setup), text, merge=merge)
        if stored:
            self._select(setup.name)
        return stored

    def change(self, text: str, **fields: Any) -> bool:
        return self.store(replace(self.setup, **fields), text)

    def fail(self, message: str) -> None:
        self.verdict.fail(sentence(message))

    def _select(self, name: str) -> None:
        self.context.setProperty(CURRENT_LOOP.key, name)
        if not self.project.read_only and self.project.get(CURRENT_LOOP) != name:
            self.project.put(CURRENT_LOOP, name)
        self.context.touch(CURRENT_LOOP.key)

    def _add(self) -> None:
        setup = self._new_loop()
        if self.context.edit(LOOPS, (*self.project.get(LOOPS), setup), self.tr("new loop")):
            self._select(setup.name)

    def _remove(self) -> None:
        name = self.setup.name
        rest = tuple(setup for setup in self.project.get(LOOPS) if setup.name != name)
        if self.context.edit(LOOPS, rest, self.tr("removing {}").format(name)):
            self._draft = None
            self.project.update(LIVE_MODELS, lambda live: {key: live[key] for key in live if key != name})

    def _show_loops(self) -> None:
        setups, shown = self.project.get(LOOPS), self.setup
        self.loops.set_options((setup.name, setup.name) for setup in setups or (shown,))
        self.loops.set_value(shown.name)
        self.remove.setEnabled(bool(setups))
