"""The tabs to the right of the device's settings, and what can be done with its tags."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QStackedWidget, QTabBar, QWidget

from plant_io.connection import TagState, Traffic
from plant_io.devices import (
    Device,
    Notation,
    NumbersNeeded,
    Point,
    Protocol,
    TagImport,
    export_tags,
    import_tags,
)
from projects.live import Alarms, Live
from ui.panels.connection.adding import ProbeDialog
from ui.panels.connection.browsing import BrowseDialog
from ui.panels.connection.devices import is_modbus, store_device
from ui.panels.connection.logix import LogixDialog
from ui.panels.connection.register_list import RegisterListDialog, leaves_questions
from ui.panels.connection.s7 import AddressDialog, BlockNumbersDialog
from ui.panels.connection.tags import VIEWS, TagTable
from ui.panels.connection.traffic import TrafficView
from ui.project_widgets.writes import confirm_write
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.fields import Form, NumberField
from ui.widgets.layout import EmptyState, as_widget, button, column, row
from ui.widgets.search import SearchField
from ui.widgets.text import label
from workbench.errors import InputError
from workbench.wording import counted


class TagTools(QWidget):
    def __init__(self, panel: Panel, typed_device: Callable[[], Device | None]) -> None:
        """`typed_device` gives the device once its form is complete, and otherwise says what is missing."""
        super().__init__()
        self._panel, self._context, self._typed_device = panel, panel.context, typed_device
        self._device: Device | None = None
        self._live: tuple[Callable[[str], TagState | None], Traffic | None] = (lambda _: None, None)
        tr = self.tr
        self.tabs = QTabBar(expanding=False, drawBase=False)
        for title in (*VIEWS, "Traffic"):
            self.tabs.addTab(tr(title))
        self.search = SearchField()
        self.table, self.traffic = TagTable(), TrafficView()
        self.problem = label(tone="alarm", wrap=True)
        self.problem.hide()
        add, load = (
            tr("Probe an address or browse the server, and add tags"),
            tr("Read tags from CSV or xlsx, or from the source of an S7 data block"),
        )
        self.add = button(tr("Add tags…"), add, self._add)
        self.remove = button(
            tr("Remove"), tr("Stop reading the selected tags. Their history stays."), self._remove
        )
        self.load = button(tr("Import…"), load, self._import)
        self.save = button(tr("Export…"), tr("Save the tag table as CSV or xlsx"), self._export)
        self.trend = button(tr("Trend"), tr("Show the selected tags in Trends"), self._trend)
        self.write = button(
            tr("Write…"), tr("Change the selected tag, if it is marked writable"), self._write
        )
        self._buttons = as_widget(
            row(self.add, self.remove, self.load, self.save, None, self.trend, self.write)
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.table)
        self._pages.addWidget(self.traffic)
        content = column(row(self.tabs, None, self.search), (self._pages, 1))
        starts = (
            button(tr("Add tags…"), add, self._add, primary=True),
            button(tr("Import…"), load, self._import),
        )
        self.state = EmptyState(content, *starts)
        self.setLayout(column((self.state, 1), self.problem, self._buttons))
        self.tabs.currentChanged.connect(self._show)
        self.search.textChanged.connect(self._show)
        self.table.device_edited.connect(lambda device: self._store(device, tr("edit tags")))
        self.table.refused.connect(self._say)
        self.table.selectionModel().selectionChanged.connect(self._offer)

    def show_device(self, device: Device | None) -> None:
        if device is None or device is not self._device:
            self._say("")
            self._device = device
            self._show()

    def show_live(self, state_of: Callable[[str], TagState | None], traffic: Traffic | None) -> None:
        self._live = state_of, traffic
        if self._pages.currentWidget() is self.traffic:
            self.traffic.show_traffic(traffic, self._context.time_zone)
        elif not self.state.empty:
            self.table.show_values(state_of, self._context.runner.service(Alarms).states)
        self._offer()

    def _show(self) -> None:
        self._buttons.setVisible(bool(self._device and self._device.points))
        if self._device is None or not self._device.points:
            advice = self.tr("Add tags by address or by browsing the device, or import a table of them.")
            self.state.show_empty(self.tr("No tags yet"), advice)
            return
        self.state.show_content()
        views, index = list(VIEWS), self.tabs.currentIndex()
        self._pages.setCurrentIndex(int(index == len(views)))
        self.search.setEnabled(index < len(views))
        if index < len(views):
            self.table.show_tags(self._device, views[index], self.search.text())
        self.show_live(*self._live)

    def _offer(self) -> None:
        chosen = self._pages.currentWidget() is self.table and self.table.selectionModel().hasSelection()
        for action in (self.remove, self.trend, self.write):
            action.setEnabled(chosen)

    def _say(self, problem: str) -> None:
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))

    def _store(self, device: Device, text: str) -> None:
        try:
            store_device(self._context, device.name, device, text)
            self.show_device(device)
        except InputError as error:
            self._say(self.tr("Not changed. {}").format(error))

    def _add(self) -> None:
        if device := self._typed_device():
            kinds = {Protocol.OPC_UA: BrowseDialog, Protocol.S7: AddressDialog, Protocol.LOGIX: LogixDialog}
            kinds.get(device.endpoint.protocol, ProbeDialog)(self._context, device).open()

    def _remove(self) -> None:
        if device := self._device:
            gone = {point.name for point in self.table.selected_points()}
            heartbeat, clock = ("" if name in gone else name for name in (device.heartbeat, device.clock))
            points = tuple(point for point in device.points if point.name not in gone)
            self.table.clearSelection()
            self._store(
                replace(device, points=points, heartbeat=heartbeat, clock=clock), self.tr("remove tags")
            )

    def _import(self) -> None:
        if device := self._typed_device():
            patterns = (
                self.tr("Tables and sources (*.csv *.tsv *.txt *.xlsx *.db *.scl *.awl);;All files (*)")
                if device.endpoint.protocol is Protocol.S7
                else self.tr("Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)")
            )
            if path := dialogs.ask_open_path(self, self.tr("Import tags"), patterns):
                self._read_file(device, path, {})

    def _read_file(self, device: Device, path: Path, blocks: dict[str, int]) -> None:
        def read(_: object) -> TagImport | NumbersNeeded:
            try:
                return import_tags(device, path, blocks=blocks)
            except NumbersNeeded as question:
                return question

        self._panel.run_job(
            "import", self.tr("Reading tags"), read, partial(self._imported, device, path), self._say
        )

    def _imported(self, before: Device, path: Path, found: TagImport | NumbersNeeded) -> None:
        if isinstance(found, NumbersNeeded):
            BlockNumbersDialog(self, found.names, partial(self._read_file, before, path)).open()
            return
        if leaves_questions(found):
            RegisterListDialog(self._context, before, path, found, partial(self._take, before)).open()
            return
        lines = [
            self.tr("Import {} into {}?").format(counted(len(found.points), self.tr("tag")), before.name)
        ]
        if is_modbus(before):
            wire = self.tr("Addresses are read as sent, counting from 0 (see the Addresses setting).")
            manual = self.tr("Addresses are read as a manual writes them: 40001 is holding register 0.")
            lines.append(wire if found.notation is Notation.WIRE else manual)
        if replaced := sum(before.point(point.name) is not None for point in found.points):
            lines.append(self.tr("Tags of the same name that are replaced: {}.").format(replaced))
        if writable := sum(point.writable for point in found.points):
            lines.append(self.tr("Marked writable: {}. Check their limits.").format(writable))
        if dialogs.ask_to_confirm(self, "\n\n".join([*lines, *found.warnings[:6]]), self.tr("Import")):
            self._take(before, found)

    def _take(self, before: Device, found: TagImport) -> None:
        if self._context.runner.service(Live).device(before.name) == before:
            self._store(found.device, self.tr("import tags"))
        else:
            self._say(self.tr("The device was changed meanwhile. Import the file again."))

    def _export(self) -> None:
        patterns, device = self.tr("CSV (*.csv);;Excel (*.xlsx)"), self._device
        if device and (path := dialogs.ask_save_path(self, self.tr("Export tags"), patterns, "tags.csv")):
            self._panel.run_job(
                "export",
                self.tr("Exporting tags"),
                lambda _: export_tags(device, path),
                lambda _: self._context.notify(self.tr("Saved {}").format(path), "plain"),
                self._say,
            )

    def _trend(self) -> None:
        names = [
            point.name for point in self.table.selected_points() if self._context.history.tag(point.name)
        ]
        self._say("" if names else self.tr("Nothing has been recorded for these tags yet. Connect first."))
        if names:
            self._context.show_panel("trends", tags=names)

    def _write(self) -> None:
        point, *others = self.table.selected_points()
        if others:
            self._say(self.tr("Select one tag to write."))
        elif not point.write_limits:
            self._say(
                self.tr("To write {}, tick Writable and give both limits under Write limits.").format(
                    point.name
                )
            )
        elif self._context.runner.service(Live).guard.point(point.name) is None:
            self._say(self.tr("Connect the device first."))
        else:
            self._say("")
            ValueDialog(self._panel, point).open()


class ValueDialog(QDialog):
    """Asks for the new value, and hands it to the confirmation that every write gets."""

    def __init__(self, panel: Panel, point: Point) -> None:
        super().__init__(panel)
        self._context, self._point, self._form, tr = panel.context, point, Form(), self.tr
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Write {}").format(point.name))
        present = panel.runner.service(Live).guard.present(point.name)
        limits = tr("Limits of {}: {}").format(point.name, point.write_limits)
        self.value = self._form.add(tr("New value"), NumberField(present), point.unit, tip=limits)
        self.reason = self._form.add(
            tr("Reason"), QLineEdit(placeholderText=tr("optional")), tip=tr("Kept in the audit trail")
        )
        self.review = button(
            tr("Review…"), tr("See old and new values before anything is sent"), self._review, primary=True
        )
        self.review.setDefault(True)
        cancel = button(tr("Cancel"), tr("Close this and send nothing"), self.reject)
        note = label(limits, "muted")
        self.setLayout(column(note, self._form, row(None, cancel, self.review), margin=10))
        self.setMinimumWidth(380)
        self.value.selectAll()

    def _review(self) -> None:
        if not self._form.problem() and (value := self.value.value()) is not None:
            reason = ": ".join(filter(None, (self.tr("Manual write"), self.reason.text().strip())))
            self.accept()
            confirm_write(self._context, {self._point.name: value}, reason)
