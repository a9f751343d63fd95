"""Adding tags: by probing a Modbus address, or by browsing an OPC UA server."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem

from plant_io.connection import Probe, probe
from plant_io.devices import (
    ByteOrder,
    DataType,
    Device,
    Notation,
    Point,
    Table,
    format_address,
    looks_manual,
    parse_address,
)
from projects.live import DEVICES, Live
from ui.panels.connection.devices import add_points, free_name
from ui.shell.context import Context
from ui.widgets.cells import FittingDelegate
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.search import SearchField, matches
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict, as_markup
from workbench.errors import InputError
from workbench.shortening import Shortener
from workbench.wording import counted

NODE = Qt.ItemDataRole.UserRole


class AddDialog(QDialog):
    """Stays open, as tags are seldom added singly."""

    def __init__(self, context: Context, device: Device) -> None:
        super().__init__(context.window)
        self.context, self.device = context, device
        self.live = context.runner.service(Live)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(self.tr("Add tags to {}").format(device.name))
        self.verdict = Verdict()
        self.done_button = button(self.tr("Close"), self.tr("Tags that were added stay"), self.reject)
        self.job = f"add tags {id(self)}"
        self.finished.connect(lambda: context.jobs.cancel(self.job))
        context.destroyed.connect(self.close)

    def store(self, points: list[Point]) -> None:
        add_points(self.context, self.device.name, points)
        what = points[0].name if len(points) == 1 else counted(len(points), self.tr("tag"))
        self.verdict.say(self.tr("Added {}.").format(what), self.tr("Add more, or close this."), "good")


class ProbeDialog(AddDialog):
    def __init__(self, context: Context, device: Device) -> None:
        super().__init__(context, device)
        self._kinds: list[DataType] = []
        manual, form, tr = device.notation is Notation.MANUAL, Form(), self.tr
        self.table = form.add(
            tr("Table"), Choice((t, str(t)) for t in Table), tip=tr("One of Modbus's four tables")
        )
        form.show_row(self.table, not manual)
        self.address = form.add(
            tr("Address (as 40001)") if manual else tr("Address (from 0)"),
            QLineEdit(),
            tip=tr("The notation is the device's Addresses setting. Enter probes it."),
        )
        tip = tr("Read this address now, and show it decoded in every way")
        self.probe = form.add("", button(tr("Probe"), tip, self._probe), tip=tip)
        self.type = form.add(
            tr("Type"), Choice((t, str(t)) for t in DataType), tip=tr("How the number is coded")
        )
        self.order = form.add(
            tr("Byte order"), Choice((o, str(o)) for o in ByteOrder), tip=tr("A is the high byte")
        )
        self.bit = form.add(
            tr("Bit"), NumberField(0, 0, 15, whole=True), tip=tr("0 is the least significant")
        )
        self.name = form.add(tr("Tag name"), QLineEdit(), tip=tr("Its name in Trends and in every model"))
        self.unit = form.add(tr("Unit"), QLineEdit(), tip=tr("Such as °C or m3/h"))
        self._form = form
        self.type.set_value(DataType.FLOAT32)
        self.grid = DataTable([Column(tr("Type")), *(Column(order, format=".7g") for order in ByteOrder)])
        self.grid.setSelectionMode(DataTable.SelectionMode.SingleSelection)
        self.add = button(tr("Add tag"), tr("Add it to the device's tag table"), self._add, primary=True)
        middle = row((column(form, None), 1), (self.grid, 3))
        self.setLayout(column(self.verdict, (middle, 1), row(None, self.done_button, self.add), margin=10))
        self.address.returnPressed.connect(self._probe)
        self.address.textEdited.connect(self._forget)
        self.name.returnPressed.connect(self._add)
        self.unit.returnPressed.connect(self._add)
        self.table.chosen.connect(self._forget)
        self.type.chosen.connect(self._offer_bit)
        self.grid.selectionModel().selectionChanged.connect(self._pick)
        self.verdict.say(
            tr("Type an address and press Probe."), tr("Or, if you know its type, just name it and add it.")
        )
        self._offer_bit()
        self.address.setFocus()
        fit_screen(self, 980, 340)

    def _offer_bit(self) -> None:
        self._form.show_row(self.bit, self.type.value() is DataType.BIT and not self.table.value().holds_bits)

    def _forget(self) -> None:
        self.context.jobs.cancel(self.job)
        self.grid.set_rows([])

    def _place(self) -> tuple[Table, int]:
        return parse_address(self.address.text(), self.device.notation, self.table.value())

    def _doubt(self, address: int) -> str:
        if self.device.notation is Notation.MANUAL or not looks_manual(address):
            return ""
        text = self.tr("{} looks like a manual's number, but this device's Addresses setting counts from 0.")
        return text.format(address)

    def _probe(self) -> None:
        self._forget()
        try:
            table, address = self._place()
        except InputError as error:
            self.verdict.fail(str(error))
            return
        device, running = self.device, self.live.connections.get(self.device.name)
        manual = format_address(table, address, Notation.MANUAL)
        place = self.tr("{} {} on the wire, {} in a manual").format(table.capitalize(), address, manual)
        place = " ".join(filter(None, (self._doubt(address), place)))
        self.verdict.say(self.tr("Reading…"), place)
        self.context.jobs.start(
            self.job,
            "",
            lambda _: (
                running.probe(table, address) if running and running.up else probe(device, table, address)
            ),
            lambda found: self._probed(found, place),
            lambda message: self.verdict.say(f"{place}: {self.tr('not read.')}", f"{message}.", "alarm"),
        )

    def _probed(self, found: Probe, place: str) -> None:
        self._kinds = list(found.values)
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for line, (kind, values) in enumerate(found.values.items()):
            numbers = [values.get(order, math.nan) for order in ByteOrder]
            rows.append([str(kind), *(int(n) if abs(n) < 1e10 and n.is_integer() else n for n in numbers)])
            for index, number in enumerate(numbers, 1):
                if number and not 1e-6 < abs(number) < 1e7:
                    marks[line, index] = ("muted", self.tr("Unlikely to be a plant value"))
        self.grid.set_rows(rows, marks)
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        cells = " ".join(f"0x{cell:04X}" for cell in found.cells)
        self.verdict.say(self.tr("Click the value that looks right, then name it."), f"{place}: {cells}")

    def _pick(self) -> None:
        for index in self.grid.selectedIndexes():
            self.type.set_value(self._kinds[index.row()])
            self.order.set_value(list(ByteOrder)[max(index.column() - 1, 0)])
            self._offer_bit()

    def _add(self) -> None:
        try:
            table, address = self._place()
            if problem := self._form.problem() or (
                "" if self.name.text().strip() else self.tr("Name the tag.")
            ):
                raise InputError(problem)
            kind = DataType.BIT if table.holds_bits else self.type.value()
            point = Point(self.name.text().strip(), address, kind, self.order.value(), table)
            self.store([replace(point, bit=int(self.bit.number()), unit=self.unit.text().strip())])
        except InputError as error:
            self.verdict.fail(str(error))
            return
        if doubt := self._doubt(address):
            self.verdict.say(
                self.tr("Added {} at wire address {}.").format(point.name, address), doubt, "warning"
            )
        self._forget()
        self.address.setText(format_address(table, min(address + point.width, 65535), self.device.notation))
        self.name.clear()
        self.unit.clear()
        self.name.setFocus()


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
            info, above, folder = item.data(0, NODE), [], item.parent()
            while folder:
                above.append(folder.text(0))
                folder = folder.parent()
            found = matches(search, *above, info.name, info.unit, info.node, info.description)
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
        self.verdict.say(self.tr("{} could not be browsed.").format(self.device.name), f"{message}.", "alarm")

    def selected(self, opens: Callable[[Any], bool] = lambda _: True) -> list[Any]:
        """The selected rows, and those directly under the ones that hold no number."""
        selected = self.tree.selectedItems()
        folders = [item for item in selected if (info := item.data(0, NODE)).value is None and opens(info)]
        inside = [folder.child(index) for folder in folders for index in range(folder.childCount())]
        return [
            item.data(0, NODE) for item in dict.fromkeys((*selected, *inside)) if item and not item.isHidden()
        ]

    def chosen(self) -> list[Point]:
        points = [
            Point(i.name, node=i.node, unit=i.unit, description=i.description)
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
