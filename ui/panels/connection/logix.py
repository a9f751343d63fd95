"""Adding tags, and the loops of PID and PIDE tags, by browsing a Logix controller."""

from typing import TYPE_CHECKING

from plant_io.devices import Device, Point
from projects.live import DEVICES
from projects.loops import CURRENT_LOOP, LOOPS, LoopSetup, free_loop_name, with_block, with_loop
from ui.panels.connection.browsing import NODE, BrowseDialog
from ui.panels.connection.devices import add_points, require_nothing_moved
from ui.shell.context import Context
from workbench.errors import InputError
from workbench.pid import find_dialect
from workbench.wording import listed

if TYPE_CHECKING:
    from plant_io.logix import PidBlock


def _point(node: str, unit: str = "") -> Point:
    return Point(
        node[len("Program:") :] if node.lower().startswith("program:") else node, node=node, unit=unit
    )


class LogixDialog(BrowseDialog):
    def __init__(self, context: Context, device: Device) -> None:
        from plant_io.logix import Browser

        browser = Browser(device)
        super().__init__(context, device, browser.children)
        self._browser, tr = browser, self.tr
        self._loops_job = job = f"loops of {self.job}"
        self.finished.connect(lambda: context.jobs.cancel(job))
        self.tree.setHeaderLabels([tr("Name"), tr("Value"), "", tr("Type"), tr("Controller tag"), tr("Note")])
        self.tree.hideColumn(2)
        self.tree.setColumnWidth(3, 150)
        self.node.setPlaceholderText(tr("Or type a name, such as TIC101.PV or Program:Main.Temps[3]"))
        self.node.setToolTip(tr("For a bit of a word, or a controller that is not running yet"))
        self.add.setToolTip(tr("Add the selected numbers, those in selected open rows, and PID tags' loops"))
        self.tree.itemSelectionChanged.connect(self._explain)

    def invite(self) -> None:
        self.verdict.say(
            self.tr("Select the numbers to record, or a PID or PIDE tag to set up its loop."),
            self.tr("Open programs, structures and arrays. Ctrl or Shift selects several."),
        )

    def _explain(self) -> None:
        entries = [item.data(0, NODE) for item in self.tree.selectedItems()]
        if len(entries) == 1 and entries[0].description:
            self.verdict.say(entries[0].node, f"{entries[0].description}.")

    def chosen(self) -> list[Point]:
        entries = [entry for entry in self.selected(lambda e: not e.is_pid) if entry.value is not None]
        return list(map(_point, filter(None, [*(e.node for e in entries), self.node.text().strip()])))

    def same(self, node: str) -> str:
        return node.lower()

    def add_chosen(self) -> None:
        blocks = [entry for entry in self.selected(lambda e: not e.is_pid) if entry.is_pid]
        if not blocks:
            super().add_chosen()
            return
        points, browser = self.chosen(), self._browser
        self.verdict.say(self.tr("Reading the settings of {}…").format(blocks[0].node))
        self.context.jobs.start(
            self._loops_job,
            "",
            lambda _: list(map(browser.pid, blocks)),
            lambda found: self._add_loops(found, points),
            lambda message: self.verdict.say(self.tr("Nothing was added."), f"{message}.", "alarm"),
        )

    def _add_loops(self, blocks: "list[PidBlock]", points: list[Point]) -> None:
        context, project = self.context, self.context.project
        for block in blocks:
            in_per_cent = (block.output, block.set_through[block.output])
            points += [_point(member, "%" * (member in in_per_cent)) for member in block.members]
        new = self.new_among(points)
        try:
            tags = self._names_of([member for block in blocks for member in block.members], new)
            project.require_writable()
            require_nothing_moved(context, self.device.name)
            context.undo_stack.beginMacro(self.tr("add loops"))
            try:
                if new:
                    add_points(context, self.device.name, new)
                setups = [self._store_loop(block, tags) for block in blocks]
            finally:
                context.undo_stack.endMacro()
        except InputError as error:
            self.verdict.fail(str(error))
            return
        self.node.clear()
        context.setProperty(CURRENT_LOOP.key, setups[0].name)
        project.put(CURRENT_LOOP, setups[0].name)
        context.touch(CURRENT_LOOP.key)
        self._report(blocks[0], tags, [setup.name for setup in setups])

    def _report(self, block: "PidBlock", tags: dict[str, str], names: list[str]) -> None:
        make = find_dialect(block.dialect)
        detail = self.tr("{}; PV span {:g}; {}. To step it, put it in manual and make {} writable.").format(
            make.title, block.span, make.describe(block.tuning), tags[block.set_through[block.output]]
        )
        what = listed(names, 1)
        self.verdict.say(self.tr("Set up {} for Dynamics and PID tuning.").format(what), detail, "good")

    def _names_of(self, members: list[str], new: list[Point]) -> dict[str, str]:
        """The project's tag for each member."""
        devices = self.context.project.get(DEVICES)
        old = [point for device in devices if device.name == self.device.name for point in device.points]
        known = {self.same(point.node): point for point in reversed(old + new)}
        points = {member: known[self.same(member)] for member in members}
        for point in points.values():
            if (point.scale, point.offset) != (1, 0):
                text = self.tr("{} has a scale or an offset, so the block's settings would not fit it.")
                raise InputError(text.format(point.name))
        return {member: point.name for member, point in points.items()}

    def _store_loop(self, block: "PidBlock", tags: dict[str, str]) -> LoopSetup:
        """A loop that has this measurement already is brought up to date, and keeps its model."""
        project = self.context.project
        setups = project.get(LOOPS)
        setup = next((setup for setup in setups if setup.request.output == tags[block.measurement]), None)
        setup = with_block(setup or LoopSetup(free_loop_name(project, _point(block.tag).name)), block, tags)
        if not self.context.edit(LOOPS, with_loop(setups, setup), self.tr("new loop")):
            raise InputError(self.tr("The loop {} cannot be changed now.").format(setup.name))
        return setup
