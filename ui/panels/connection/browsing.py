"""Adding tags from the tree of an OPC UA server or a Logix controller."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem

from plant_io.devices import (
    Device,
    Point,
)
from projects.live import DEVICES
from ui.panels.connection.adding import AddDialog
from ui.panels.connection.devices import free_name
from ui.shell.context import Context
from ui.widgets.cells import FittingDelegate
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.search import SearchField, matches
from ui.widgets.text import as_markup
from workbench.errors import InputError
from workbench.shortening import Shortener

NODE = Qt.ItemDataRole.UserRole
_ITEMS = {"pv", "sp", "sv", "op", "cv", "mv", "out", "mode", "value"}


def _path(item: QTreeWidgetItem | None) -> list[str]:
    return [*_path(item.parent()), item.text(0)] if item else []


class BrowseDialog(AddDialog):
    """`children` lists what is under a node, or under "", as `NodeInfo` does. By default OPC UA is asked."""

    def __init__(
        self, context: Context, device: Device, children: Callable[[str], Sequence[Any]] | None = None
    ) -> None:
        super().__init__(context, device)
        self._children = children
        tr = self.tr
        self._waiting: list[QTreeWidgetItem] = []
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(
            [tr("Name"), tr("Value"), tr("Unit"), tr("Type"), tr("Node"), tr("Description")]
        )
        self.tree.setUniformRowHeights(True)
        self.tree.setItemDelegate(FittingDelegate(self.tree, self._family))
        self._listed: list[QTreeWidgetItem] = []
        self._shortener: Shortener | None = None
        self.search = SearchField()
        self.search.setPlaceholderText(tr("Search the rows that have been opened"))
        self.search.textChanged.connect(self._filter)
        self.tree.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        for place, width in ((0, 380), (4, 240)):
            self.tree.setColumnWidth(place, width)
        self.tree.setColumnWidth(2, 70)
        self.tree.itemExpanded.connect(self._open)
        self.node = QLineEdit(placeholderText=tr("Or type a node id, such as ns=2;s=TI101"))
        self.node.setToolTip(tr("For a node that is hard to find, or a server that is not running yet"))
        self.add = button(
            tr("Add tags"),
            tr("Add the selected numbers, and those in selected open folders"),
            self.add_chosen,
            primary=True,
        )
        self.setLayout(
            column(
                self.verdict,
                self.search,
                (self.tree, 1),
                row((self.node, 1), self.done_button, self.add),
                margin=10,
            )
        )
        fit_screen(self, 1180, 560)
        self._open(self.tree.invisibleRootItem())

    def _open(self, item: QTreeWidgetItem) -> None:
        if not item.childCount() and item not in self._waiting:
            self._waiting.append(item)
            if len(self._waiting) == 1:
                self._fetch()

    def _fetch(self) -> None:
        info, device = self._waiting[0].data(0, NODE), self.device
        credentials, given = self.live.credentials(device), self._children

        def children(_: object) -> Sequence[Any]:
            if given:
                return given(info.node if info else "")
            from plant_io.opcua import Browser

            with Browser(device, credentials) as browser:
                return browser.children(info.node) if info else browser.children()

        self.verdict.say(self.tr("Asking {}…").format(device.endpoint.place), self.tr("Browsing only reads."))
        self.context.jobs.start(self.job, "", children, self._fetched, self._failed)

    def _fetched(self, children: Sequence[Any]) -> None:
        parent = self._waiting.pop(0)
        for info in children:
            value = "" if info.value is None else f"{info.value:.7g}"
            item = QTreeWidgetItem(
                parent, [info.name, value, info.unit, info.type, info.node, info.description]
            )
            for place in (0, 4, 5):
                item.setToolTip(place, as_markup(item.text(place)))
            self._listed.append(item)
            item.setData(0, NODE, info)
            if info.value is None:
                item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
        parent.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.DontShowIndicatorWhenChildless)
        self._shortener = None
        if self.search.text():
            self._filter()
        self.invite()
        if self._waiting:
            self._fetch()

    def _family(self) -> Shortener:
        self._shortener = self._shortener or Shortener(
            item.text(place) for item in self._listed for place in (0, 4)
        )
        return self._shortener

    def _filter(self) -> None:
        """A match stays with the folders above it, and so does a folder that has not been looked into."""
        search, needed = self.search.text(), set[QTreeWidgetItem | None]()
        for item in reversed(self._listed):
            info = item.data(0, NODE)
            found = matches(search, *_path(item), info.unit, info.node, info.description)
            unopened = info.value is None and not info.type and not item.childCount()
            item.setHidden(not (found or unopened or item in needed))
            if item.isHidden():
                item.setSelected(False)
            else:
                needed.add(item.parent())

    def invite(self) -> None:
        self.verdict.say(
            self.tr("Open folders, and select the numbers to record."),
            self.tr("Ctrl or Shift selects several."),
        )

    def _failed(self, message: str) -> None:
        for item in self._waiting:
            item.setExpanded(False)
        self._waiting.clear()
        self.verdict.say(
            self.tr("{} could not be browsed.").format(self.device.name),
            self.tr("{}. A tag can still be typed below.").format(message),
            "alarm",
        )

    def selected(self, opens: Callable[[Any], bool] = lambda _: True) -> list[Any]:
        """The selected rows, and those directly under the ones that hold no number."""
        selected = self.tree.selectedItems()
        folders = [item for item in selected if (info := item.data(0, NODE)).value is None and opens(info)]
        inside = [folder.child(index) for folder in folders for index in range(folder.childCount())]
        return [
            item.data(0, NODE) for item in dict.fromkeys((*selected, *inside)) if item and not item.isHidden()
        ]

    def _telling_names(self) -> dict[str, str]:
        """By node. A name that many variables have, such as PV, takes those of its folders before it."""
        paths: dict[str, list[str]] = {}
        for item in self._listed:
            paths.setdefault(item.data(0, NODE).node, _path(item))
        taken = {point.name for device in self.context.project.get(DEVICES) for point in device.points}
        ends = Counter(".".join(path[start:]) for path in paths.values() for start in range(len(path)))

        def name(path: list[str]) -> str:
            longer = (".".join(path[start:]) for start in reversed(range(len(path))))
            free = (
                end for end in longer if ends[end] == 1 and end not in taken and end.casefold() not in _ITEMS
            )
            return next(free, ".".join(path))

        return {node: name(path) for node, path in paths.items()}

    def chosen(self) -> list[Point]:
        names = self._telling_names()
        points = [
            Point(names[i.node], node=i.node, unit=i.unit, description=i.description)
            for i in self.selected()
            if i.value is not None
        ]
        if typed := self.node.text().strip():
            points.append(Point(typed.rpartition("=")[2].strip('"') or typed, node=typed))
        return points

    def same(self, node: str) -> str:
        """Alike for two spellings of one node."""
        return node

    def new_among(self, chosen: list[Point]) -> list[Point]:
        """Those that are not tags yet, under names that are free."""
        devices = self.context.project.get(DEVICES)
        names = {point.name for device in devices for point in device.points}
        nodes = {
            self.same(p.node) for device in devices if device.name == self.device.name for p in device.points
        }
        points = []
        for point in chosen:
            if self.same(point.node) not in nodes:
                points.append(replace(point, name=free_name(point.name, names)))
                names.add(points[-1].name)
                nodes.add(self.same(point.node))
        return points

    def add_chosen(self) -> None:
        try:
            if not (points := self.new_among(self.chosen())):
                raise InputError(self.tr("Select a row that holds a number and is not a tag yet."))
            self.store(points)
            self.node.clear()
        except InputError as error:
            self.verdict.fail(str(error))
