"""Adding tags to a Siemens S7 controller, which cannot be browsed: by address, or from a block's source."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QScrollArea, QWidget

from plant_io.connection import read_once
from plant_io.devices import S7_TYPES, Device, Point, S7Place, typed_place
from ui.panels.connection.adding import AddDialog
from ui.shell.context import Context
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import as_widget, button, column, fit_screen, row
from ui.widgets.text import Verdict
from workbench.errors import InputError


class AddressDialog(AddDialog):
    def __init__(self, context: Context, device: Device) -> None:
        super().__init__(context, device)
        form, tr = Form(), self.tr
        self.address = form.add(
            tr("Address"),
            QLineEdit(placeholderText=tr("DB1.DBD4, DB1.DBX0.3, MW10")),
            tip=tr("As TIA Portal writes it. A 64-bit value goes by its first bit: DB1.DBX8.0."),
        )
        self.type = form.add(
            tr("Type"),
            Choice((name, name) for name in S7_TYPES),
            tip=tr("As declared in the controller. Word is UInt, DWord is UDInt and USInt is Byte."),
        )
        self.name = form.add(tr("Tag name"), QLineEdit(), tip=tr("Its name in Trends and in every model"))
        self.unit = form.add(tr("Unit"), QLineEdit(), tip=tr("Such as °C or m3/h"))
        self.read = button(tr("Read"), tr("Read this address now, to check it and its type"), self._read)
        self.add = button(tr("Add tag"), tr("Add it to the device's tag table"), self._add, primary=True)
        self.setLayout(
            column(self.verdict, form, None, row(self.read, None, self.done_button, self.add), margin=10)
        )
        self.type.set_value("Real")
        self.address.textChanged.connect(self._suit_type)
        self.address.returnPressed.connect(self._read)
        self.type.chosen.connect(lambda: context.jobs.cancel(self.job))
        self.name.returnPressed.connect(self._add)
        self.unit.returnPressed.connect(self._add)
        self.verdict.say(
            tr("Type an address and press Read."),
            tr("For many tags, close this and import a PLC tag table or a data block's source."),
        )
        self.address.setFocus()
        fit_screen(self, 600, 290)

    def _place(self) -> S7Place:
        return typed_place(self.address.text(), self.type.value())

    def _suit_type(self) -> None:
        self.context.jobs.cancel(self.job)
        try:
            self._place()
        except InputError:
            with suppress(InputError):
                self.type.set_value(typed_place(self.address.text()).type_name)

    def _read(self) -> None:
        try:
            place = self._place()
        except InputError as error:
            self.verdict.fail(str(error))
            return
        point, what = (
            Point("value", type=place.type, node=place.address),
            f"{place.address} ({place.type_name})",
        )
        device = replace(self.device, points=(point,), heartbeat="", clock="")

        def read(_: object) -> float:
            reading, detail, _ = read_once(device)[point.name]
            if not reading.good:
                raise InputError(detail)
            return reading.value

        self.verdict.say(self.tr("Reading…"), what)
        self.context.jobs.start(
            self.job,
            "",
            read,
            lambda value: self.verdict.say(
                self.tr("{} reads {}.").format(what, f"{value:.{7 if place.type_name == 'Real' else 16}g}"),
                self.tr("If that looks right, name it and add it."),
            ),
            lambda message: self.verdict.say(
                self.tr("{} was not read.").format(what), f"{message}.", "alarm"
            ),
        )

    def _add(self) -> None:
        try:
            place, name = self._place(), self.name.text().strip()
            if not name:
                raise InputError(self.tr("Name the tag."))
            self.store([Point(name, type=place.type, node=place.address, unit=self.unit.text().strip())])
        except InputError as error:
            self.verdict.fail(str(error))
            return
        start, bit = divmod(8 * place.start + place.bit + (8 * place.size or 1), 8)
        self.address.setText(place._replace(start=start, bit=bit).address)
        self.name.clear()
        self.unit.clear()
        self.name.setFocus()


class BlockNumbersDialog(QDialog):
    def __init__(self, parent: QWidget, names: list[str], take: Callable[[dict[str, int]], None]) -> None:
        super().__init__(parent)
        self._take, self._form, self.verdict, tr = take, Form(), Verdict(), self.tr
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Block numbers"))
        self.fields = {
            name: self._form.add(
                name,
                NumberField(None, 1, 65535, whole=True, optional=tr("leave out")),
                tip=tr("Its number in the controller: 10 for DB10"),
            )
            for name in names
        }
        self.verdict.say(
            tr("Give each data block's number."),
            tr("A source does not hold it. The project tree shows it after the name, as in [DB10]."),
        )
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QScrollArea.Shape.NoFrame)
        scroll.setWidget(as_widget(column(self._form, None)))
        self.next = button(tr("Continue"), tr("Work out the addresses"), self._continue, primary=True)
        self.next.setDefault(True)
        cancel = button(tr("Cancel"), tr("Import nothing"), self.reject)
        self.setLayout(column(self.verdict, (scroll, 1), row(None, cancel, self.next), margin=10))
        fit_screen(self, 520, 160 + 34 * min(len(names), 10))
        self.fields[names[0]].setFocus()

    def _continue(self) -> None:
        numbers = {name: int(field.number()) for name, field in self.fields.items() if field.value()}
        if problem := self._form.problem() or ("" if numbers else self.tr("Give at least one number.")):
            self.verdict.fail(problem)
        else:
            self.accept()
            self._take(numbers)
