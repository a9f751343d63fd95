"""The two questions that come before any write from the window: arm this device? send these values?"""

from collections.abc import Callable, Iterable, Mapping, Sequence

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from plant_io.devices import Device
from plant_io.guard import AuditRecord, WriteError
from projects.live import Live
from projects.moves import Move, Moves, MoveState
from ui.shell.context import Context
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict, label

GUARD_KEY = "live.guard"
"""Watch it to learn that a device was armed or disarmed."""


def ask_to_arm(context: Context, device: str, parent: QWidget | None = None) -> "ArmDialog":
    """Open the dialog that arms a device. Its `accepted` signal fires once that is done."""
    dialog = ArmDialog(context, device, parent)
    dialog.open()
    return dialog


def confirm_write(
    context: Context,
    values: Mapping[str, float],
    reason: str,
    written: Callable[[list[AuditRecord]], object] | None = None,
    caution: str = "",
) -> "WriteDialog":
    """Show old and new values, offer to arm, and write them as one group if the engineer agrees.

    `written` gets the records of what was applied: all of the values, or the first few of a group that
    stopped. It is not called if nothing was. `caution` is what the engineer should check first.
    """
    dialog = WriteDialog(context, values, reason, caution)
    if written:
        dialog.written.connect(written)
    dialog.open()
    return dialog


def confirm_put_back(context: Context, moves: Sequence[Move]) -> "WriteDialog":
    """Offer to write the starting values of tags that were left moved."""
    moves = [move for move in moves if not move.at_start]
    others = ", ".join(move.tag for move in moves if move.found is not None and move.found != move.held)
    caution = context.tr("Something else has set {} since. Agree this with the operator first.")
    reason = f"{moves[0].owner}: back to the start" if len(moves) == 1 else "Back to the start"
    values = {move.tag: move.start for move in moves}
    return confirm_write(context, values, reason, caution=others and caution.format(others))


class _GuardDialog(QDialog):
    """Enter never confirms, and the dialog stays until the device has answered."""

    def __init__(self, context: Context, title: str, parent: QWidget | None) -> None:
        super().__init__(parent or context.window)
        self.context = context
        self.live = context.runner.service(Live)
        self.guard = self.live.guard
        self.busy = False
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.verdict = Verdict()
        self.table = DataTable()
        self.table.horizontalHeader().setStretchLastSection(True)
        self.cancel = button(self.tr("Cancel"), self.tr("Close this and send nothing"), self.reject)
        self.cancel.setDefault(True)
        self.timer = QTimer(self, interval=250)
        context.destroyed.connect(self.close)
        # The window's own shortcut is blocked while a dialog is open.
        QShortcut(QKeySequence("Ctrl+Shift+D"), self).activated.connect(lambda: self.guard.disarm())

    def reject(self) -> None:
        if not self.busy:
            super().reject()

    def room_for(self, tags: Iterable[str]) -> int:
        """The extra width in which long names can be read whole before they are written."""
        return max(0, max(map(self.fontMetrics().horizontalAdvance, tags), default=0) - 120)

    def place(self, device: Device) -> str:
        kind = self.tr("the simulator") if device.simulated else self.tr("a real device")
        return self.tr("{} at {}").format(kind, device.endpoint.place)


class ArmDialog(_GuardDialog):
    def __init__(self, context: Context, name: str, parent: QWidget | None = None) -> None:
        super().__init__(context, context.tr("Arm writes"), parent)
        self._name = name
        self._device = self.live.device(name)
        self.sure = QCheckBox(self.tr("The unit's operator knows, and I may change these values"))
        self.sure.setToolTip(self.tr("Tick this to enable the Arm button"))
        self.arm = button(self.tr("Arm"), self.tr("Allow writes to this device"), self._arm, primary=True)
        note = self.tr(
            "Arming ends when you disarm, the link drops, the device's settings change or the project "
            "closes. Plant Workbench is not a safety system: the controller must enforce its own limits."
        )
        buttons = row(self.sure, None, self.cancel, self.arm)
        self.unasked = label(tone="warning", wrap=True)
        self.setLayout(
            column(
                self.verdict,
                self.unasked,
                (self.table, 1),
                label(note, "muted", wrap=True),
                buttons,
                margin=10,
            )
        )
        self._listed: dict[str, str] | None = None
        self.sure.toggled.connect(self._show)
        self.timer.timeout.connect(self._show)
        self.timer.start()
        points = self._device.points if self._device else ()
        fit_screen(self, 720 + self.room_for(point.name for point in points if point.write_limits), 420)
        self._show()

    def _list(self, device: Device) -> None:
        """What writes by itself goes first, and has to be agreed to again if it changes."""
        points = [point for point in device.points if point.write_limits]
        found = self.live.unasked_writes(device)
        unasked = {point.name: found[point.name] for point in points if point.name in found}
        if unasked == self._listed:
            return
        self._listed = unasked
        self.sure.setChecked(False)
        points.sort(key=lambda point: point.name not in unasked)
        self.table.set_rows(
            [
                (p.name, p.unit, p.write_limits, unasked.get(p.name, self.tr("only when you ask")))
                for p in points
            ],
            {(line, 3): ("warning", "") for line in range(len(unasked))},
            [Column(self.tr(title)) for title in ("Writable tag", "Unit", "Limits", "Written")],
        )
        listed = "; ".join(f"{tag} ({what})" for tag, what in unasked.items() if tag != device.heartbeat)
        self.unasked.setText(self.tr("Arming starts these writes at once: {}.").format(listed))
        self.unasked.setVisible(bool(listed))

    def _show(self) -> None:
        if self._device:
            self._list(self._device)
        problem = self.guard.arming_problem(self._name)
        if self.live.device(self._name) != self._device:
            problem = self.tr("its settings have changed since this was opened")
        self.arm.setEnabled(self.sure.isChecked() and not problem and not self.busy)
        if problem or self._device is None:
            self.verdict.fail(self.tr("{} cannot be armed: {}.").format(self._name, problem))
            return
        beat = self.tr("It has no heartbeat, so it cannot tell if this program stops.")
        if self._device.heartbeat:
            beat = self.tr("The heartbeat on {} starts at once.").format(self._device.heartbeat)
        detail = self.tr("This is {}. {}").format(self.place(self._device), beat)
        self.verdict.say(self.tr("Allow writes to {}?").format(self._name), detail, "warning")

    def _arm(self) -> None:
        self.busy = True
        self._show()
        guard, name = self.guard, self._name
        self.context.jobs.start(
            f"arm {id(self)}",
            "",
            lambda _: guard.arm(name, "confirmed in the window"),
            lambda _: self.accept(),
            self._failed,
        )

    def _failed(self, message: str) -> None:
        self.busy = False
        self.timer.stop()
        self.verdict.fail(message)


class WriteDialog(_GuardDialog):
    written = Signal(object)
    changed = Signal(object)
    """As `written`, but also with a write that failed once it had been sent."""

    def __init__(self, context: Context, values: Mapping[str, float], reason: str, caution: str = "") -> None:
        super().__init__(context, context.tr("Write to the controller"), None)
        self._values, self._reason = {tag: float(value) for tag, value in values.items()}, reason
        self._shown: dict[str, float] = {}
        self._unarmed: list[str] = []
        self._moves = context.runner.service(Moves)
        self.arm = button(self.tr("Arm…"), self.tr("Allow writes to the device first"), self._arm)
        self.write = button(
            self.tr("Write"), self.tr("Send the values once, and read them back"), self._write, primary=True
        )
        why = label(self.tr("Reason for the audit trail: {}").format(reason), "muted", wrap=True)
        buttons = row(None, self.cancel, self.arm, self.write)
        self.caution = label(caution, "warning", wrap=True)
        self.setLayout(column(self.verdict, (self.table, 1), self.caution, why, buttons, margin=10))
        self.caution.setVisible(bool(caution))
        self.timer.timeout.connect(self._show)
        self.timer.start()
        fit_screen(self, 680 + self.room_for(values), min(230 + 24 * len(values) + 70 * bool(caution), 560))
        self._show()

    def _show(self) -> None:
        guard, values = self.guard, self._values
        self._shown = {tag: old for tag in values if (old := guard.present(tag)) is not None}
        problems = {tag: text for tag in values if (text := guard.check(tag, values[tag], need_armed=False))}
        for tag in values:
            if (move := self._moves.get(tag)) and move.state is MoveState.HELD:
                problems[tag] = self._moves.problem(tag)
        devices = {device.name: device for tag in values if (device := guard.device_of(tag))}
        self._unarmed = [name for name in devices if name not in guard.armed]
        limits = {tag: point.write_limits if (point := guard.point(tag)) else "" for tag in values}
        self._list(self.tr("Limits"), limits, problems)
        self.arm.setVisible(bool(self._unarmed) and not problems)
        self.write.setEnabled(bool(values) and not problems and not self._unarmed)
        if problems:
            self.verdict.say(
                self.tr("This cannot be written."), "\n".join(list(problems.values())[:4]), "alarm"
            )
        elif self._unarmed:
            sentence = self.tr("Writes to {} are not armed.").format(", ".join(self._unarmed))
            self.verdict.say(sentence, self.tr("Arm it, then write. Nothing has been sent."))
        else:
            places = self.tr("This is {}.").format("; ".join(map(self.place, devices.values())))
            self.verdict.say(self.tr("Write to {}?").format(", ".join(devices)), places, "warning")

    def _list(self, title: str, notes: Mapping[str, str], problems: Mapping[str, str]) -> None:
        rows: list[tuple[object, ...]] = []
        marks: dict[tuple[int, int], tuple[Tone, str]] = {}
        for tag, asked in self._values.items():
            old, new, point = self._shown.get(tag), self.guard.rounded(tag, asked), self.guard.point(tag)
            note = notes[tag]
            if new != asked:
                note = self.tr("rounded from {:.7g} to fit the register; {}").format(asked, note)
                marks[len(rows), 2] = ("warning", note)
            if tag in problems:
                marks[len(rows), -1] = ("alarm", problems[tag])
            change = None if old is None else float(f"{new:.7g}") - float(f"{old:.7g}")
            rows.append((tag, old, new, change, point.unit if point else "", note))
        numbers = [("Old", ".7g"), ("New", ".7g"), ("Change", "+.4g")]
        columns = [Column(self.tr(name), format=form) for name, form in numbers]
        self.table.set_rows(
            rows, marks, [Column(self.tr("Tag")), *columns, Column(self.tr("Unit")), Column(title)]
        )

    def _arm(self) -> None:
        if self._unarmed:
            # The focus would else pass to Write, where one more press of the space bar would send it.
            self.cancel.setFocus()
            ask_to_arm(self.context, self._unarmed[0], self).accepted.connect(self._show)

    def _write(self) -> None:
        self.timer.stop()
        self.busy = True
        self.write.setEnabled(False)
        self.cancel.setEnabled(False)
        self.verdict.say(self.tr("Writing and reading back…"))
        moves, values, reason, shown = self._moves, self._values, self._reason, self._shown

        def send(_: object) -> list[AuditRecord] | WriteError:
            try:
                return moves.change(values, reason, expected=shown)
            except WriteError as error:
                return error

        self.context.jobs.start(f"write {id(self)}", "", send, self._sent, self._stopped)

    def _sent(self, result: list[AuditRecord] | WriteError) -> None:
        self.busy = False
        applied = list(result.applied) if isinstance(result, WriteError) else result
        if applied:
            self.written.emit(applied)
        if changed := list(result.changed) if isinstance(result, WriteError) else result:
            self.changed.emit(changed)
        if isinstance(result, WriteError):
            outcomes = {record.tag: str(record.outcome) for record in (*applied, result.failed)}
            notes = {tag: outcomes.get(tag, self.tr("not sent")) for tag in self._values}
            self._list(self.tr("Result"), notes, {result.failed.tag: result.failed.detail})
            self._stopped(str(result))
            return
        listed = ", ".join(f"{record.tag} = {record.read_back:.7g}" for record in applied)
        self.context.notify(self.tr("Written and read back: {}").format(listed), "plain")
        self.accept()

    def _stopped(self, message: str) -> None:
        self.busy = False
        self.verdict.say(self.tr("The write did not go through in full."), f"{message}.", "alarm")
        self.write.hide()
        self.cancel.setText(self.tr("Close"))
        self.cancel.setEnabled(True)
