"""What the dialogs that add tags share, and the one that probes a Modbus address."""

import math
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QHeaderView, QLineEdit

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
from projects.live import Live
from ui.panels.connection.devices import add_points
from ui.shell.context import Context
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict
from workbench.errors import InputError
from workbench.wording import counted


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
