"""The Connection panel."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from plant_io.connection import Connection, TagState, Traffic, read_once
from plant_io.devices import DataType, Device, Point, Protocol
from projects.live import DEVICES, Live
from projects.simulation import Simulation
from projects.step_test import StepTest
from ui.panels.connection.devices import free_name, is_modbus, require_nothing_moved, store_device
from ui.panels.connection.form import PROTOCOLS, DeviceForm
from ui.panels.connection.tools import TagTools
from ui.project_widgets.writes import GUARD_KEY, ask_to_arm
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.fields import Choice
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.text import Tone, Verdict, set_style
from workbench.errors import InputError
from workbench.wording import counted

if TYPE_CHECKING:
    from plant_io.opcua import Certificate

_Words = tuple[str, str, Tone]


@dataclass
class _Test:
    """What the last Test of a device found."""

    device: Device | None = None
    traffic: Traffic | None = None
    states: dict[str, TagState] = field(default_factory=dict)


class ConnectionPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.live = self.runner.service(Live)
        self._name: str | None = None
        self._device: Device | None = None
        self._adding = False
        self._test = _Test()
        self._words: _Words | None = None
        """What the verdict says in place of the link's state, until the next action."""
        tr = self.tr
        self.verdict, self.form, self.choice = Verdict(), DeviceForm(), Choice()
        self.tools = TagTools(self, self._reachable_device)
        self.choice.setToolTip(tr("The device shown. Any number can be connected at once."))
        new = tr("Describe a controller. Nothing is connected until you ask.")
        self.add = button(tr("New"), new, self._add)
        self.remove = button(
            tr("Delete"), tr("Take this device out of the project. Its history stays."), self._remove
        )
        for small in (self.add, self.remove):
            small.setFixedWidth(small.fontMetrics().horizontalAdvance(small.text()) + 20)
        self.test = button(tr("Test"), tr("Read once, and record nothing"), self._start_test)
        self.link = button(
            tr("Connect"), tr("Start or stop reading and recording"), self._toggle_link, primary=True
        )
        self.arm = button(
            tr("Arm writes…"), tr("Allow writes to this device, or stop them"), self._toggle_arming
        )
        left = column(
            row((self.choice, 1), self.add, self.remove),
            (scrolling(self.form), 1),
            row(self.test, self.link, self.arm),
        )
        content = column(self.verdict, (split((left, 320), (self.tools, 1000)), 1))
        self.state = EmptyState(content, button(tr("Add a device"), new, self._add, primary=True))
        self.setLayout(column(self.state, margin=6))
        self.choice.chosen.connect(self._choose)
        self.form.edited.connect(self._form_edited)
        self.form.trust_wanted.connect(self._fetch_certificate)
        self.watch(self._show, DEVICES, SOURCES_KEY, GUARD_KEY)
        self.every(500, self._show_live)

    def request(self, **request: Any) -> None:
        """`new=True` starts a new device; `device=NAME` shows one."""
        if request.get("new"):
            self._add()
        elif "device" in request:
            self._choose(request["device"])

    def _choose(self, name: str | None) -> None:
        if name is not None:
            self._name, self._adding, self._words = name, False, None
            self._show()

    def _add(self) -> None:
        if self.context.may_write():
            self._name, self._device, self._adding, self._words = None, None, True, None
            taken = {device.name for device in self.project.get(DEVICES)}
            self.form.show_device(Device(free_name(self.tr("Controller"), taken), ""), "")
            self._show()
            self.form.host.setFocus()

    def _may_disconnect(self) -> bool:
        try:
            require_nothing_moved(self.context, self._name)
        except InputError as error:
            self.context.notify(str(error), "warning")
            if self.runner.service(StepTest).device == self._name:
                self.context.show_panel("step_test")
            return False
        return True

    def _remove(self) -> None:
        if not self._may_disconnect():
            return
        if self._name in self.live.connections:
            question = self.tr("{} is being recorded. Disconnect and delete it?").format(self._name)
            if not dialogs.ask_to_confirm(self, question, self.tr("Delete")):
                return
        if not self._adding:
            others = tuple(device for device in self.project.get(DEVICES) if device.name != self._name)
            self.context.edit(DEVICES, others, self.tr("delete device"))
        self._adding, self._words = False, None
        self._show()

    def _show(self) -> None:
        devices = self.project.get(DEVICES)
        if not devices and not self._adding:
            self._device = None
            advice = self.tr(
                "Add a Modbus, OPC UA, Siemens S7 or Rockwell Logix device to record its tags. "
                "Nothing is written until you arm it."
            )
            self.state.show_empty(self.tr("No devices yet"), advice)
            return
        device = None if self._adding else self.live.device(self._name or "") or devices[-1]
        if device and device != self._device:
            self._name, self._words = device.name, None
            self.form.show_device(device, self.live.credentials(device).password)
        self._device = device
        options: list[tuple[str | None, str]] = [(other.name, other.name) for other in devices]
        self.choice.set_options(options + [(None, self.tr("New device"))] * self._adding)
        self.choice.set_value(self._name)
        self.choice.setMinimumContentsLength(8)
        self.state.show_content()
        self.tools.show_device(device)
        self._show_live()

    def _show_live(self) -> None:
        if self.state.empty:
            return
        connection, armed = self.live.connections.get(self._name or ""), self._name in self.live.guard.armed
        if connection:
            self.tools.show_live(connection.state, connection.traffic)
        else:
            test = self._test if self._test.device == self._device else _Test()
            self.tools.show_live(test.states.get, test.traffic)
        self.verdict.say(
            *(self._words or (self._link_words(connection) if connection else self._idle_words()))
        )
        busy = self.job_running("link")
        self.link.setText(self.tr("Disconnect") if connection else self.tr("Connect"))
        set_style(self.link, "primary", connection is None)
        self.link.setEnabled(not busy)
        self.test.setEnabled(not busy and connection is None)
        self.arm.setText(self.tr("Disarm") if armed else self.tr("Arm writes…"))
        self.arm.setEnabled(connection is not None and connection.up)

    def _idle_words(self) -> _Words:
        if (device := self._device) is None:
            return (
                self.tr("Type the device's address."),
                self.tr("Nothing is connected until you ask."),
                "plain",
            )
        advice = (
            self.tr("Test it, or add its tags.")
            if not device.points
            else self.tr("Connect starts recording.")
        )
        place = f"{PROTOCOLS[device.endpoint.protocol]}, {device.endpoint.place}"
        return self.tr("{} is not connected.").format(device.name), f"{place}. {advice}", "plain"

    def _link_words(self, connection: Connection) -> _Words:
        name, problem = connection.name, connection.problem
        if not connection.up:
            if not problem:
                return self.tr("Connecting to {}…").format(name), connection.device.endpoint.place, "plain"
            return self.tr("{} has no link.").format(name), f"{problem}.", "alarm"
        if connection.warning:
            return self.tr("{} is not being recorded.").format(name), f"{connection.warning}.", "alarm"
        states = {point.name: connection.state(point.name) for point in connection.device.points}
        summary, detail, tone = self._quality_words(states, connection.traffic)
        return self.tr("Recording {}: {}").format(name, summary), detail, tone

    def _quality_words(self, states: dict[str, Any], traffic: Traffic) -> _Words:
        bad = [(name, state) for name, state in states.items() if state and not state.reading.good]
        detail = self.tr("Requests: {:,}. Errors: {:,}. Round trip: {:.1f} ms.").format(
            traffic.requests, traffic.errors, 1000 * (traffic.round_trip_s or 0)
        )
        summary = self.tr("{} of {} good.").format(
            len(states) - len(bad), counted(len(states), self.tr("tag"))
        )
        if bad:
            return summary, f"{bad[0][0]}: {bad[0][1].detail.rstrip('.')}. {detail}", "warning"
        return summary, detail, "good"

    def _say(self, sentence: str, detail: str = "", tone: Tone = "alarm") -> None:
        self._words = sentence, detail, tone
        self._show_live()

    def _form_edited(self) -> None:
        # A field also loses the focus when the window closes.
        if not self._closing and not self.state.empty:
            self._typed_device(quiet=self._adding and not self.form.host.text())

    def _typed_device(self, quiet: bool = False) -> Device | None:
        """Store what the form holds. None, with the reason shown, if that is no usable device yet."""
        try:
            device = self.form.device()
            # A password typed for one server is not carried over to another.
            moved = self._device is not None and self._device.url != device.url
            if not moved and self.form.password.text() != self.live.credentials(device).password:
                self.live.set_password(device, self.form.password.text())
            store_device(self.context, self._name, device, self.tr("device settings"))
        except InputError as error:
            if not quiet:
                self._say(str(error), self.tr("These settings are not stored yet."))
            return None
        self._name, self._adding, self._words = device.name, False, None
        self._show()
        return device

    def _reachable_device(self) -> Device | None:
        """The port of a simulator that has stopped may since have gone to another program."""
        device = self._typed_device()
        if device and device.simulated and self.runner.service(Simulation).simulator is None:
            self._say(
                self.tr("This simulator is not running."), self.tr("Start it from the Plant menu."), "warning"
            )
            return None
        return device

    def _toggle_link(self) -> None:
        live, name = self.live, self._name or ""
        if not self._may_disconnect():
            return
        if name in live.connections:
            live.guard.disarm(name, "it was disconnected")
            self._words = None
            self.run_job("link", "", lambda _: live.disconnect(name), lambda _: None, self._say, self._show)
        elif device := self._reachable_device():
            self.run_job(
                "link", "", lambda _: live.connect(device.name), lambda _: None, self._say, self._show
            )
        self._show_live()

    def _toggle_arming(self) -> None:
        if self._name in self.live.guard.armed:
            self.live.guard.disarm(self._name)
        elif self._name:
            ask_to_arm(self.context, self._name)

    def _start_test(self) -> None:
        if device := self._reachable_device():
            traffic, credentials = Traffic(), self.live.credentials(device)
            # Any answer proves the link, even one that refuses the address.
            node = {Protocol.OPC_UA: "i=2259", Protocol.S7: "MB0"}.get(device.endpoint.protocol, "test")
            any_tag = Point("test", 0, DataType.UINT16, node="" if is_modbus(device) else node)
            asked = device if device.points else replace(device, points=(any_tag,))
            self._test = _Test(device, traffic)
            self.run_job(
                "link",
                "",
                lambda _: read_once(asked, credentials, traffic),
                lambda states: self._tested(device, states, traffic),
                lambda message: self._say(
                    self.tr("{} did not pass the test.").format(device.name), f"{message}."
                ),
                self._show_live,
            )
            self._say(self.tr("Testing {}…").format(device.name), device.endpoint.place, "plain")

    def _tested(self, device: Device, states: dict[str, TagState], traffic: Traffic) -> None:
        if device.points:
            self._test.states = states
            summary, detail, tone = self._quality_words(states, traffic)
            self._say(self.tr("{} answers: {}").format(device.name, summary), detail, tone)
        else:
            detail = self.tr("Round trip: {:.1f} ms. Add its tags next.").format(
                1000 * (traffic.round_trip_s or 0)
            )
            self._say(self.tr("{} answers.").format(device.name), detail, "good")

    def _fetch_certificate(self) -> None:
        if device := self._typed_device():

            def fetch(_: object) -> "Certificate":
                from plant_io.opcua import server_certificate

                return server_certificate(device)

            self.run_job(
                "trust",
                self.tr("Fetching the certificate"),
                fetch,
                lambda c: self._trust(device, c),
                self._say,
            )

    def _trust(self, device: Device, certificate: "Certificate") -> None:
        digests = {"SHA-256": certificate.fingerprint, "SHA-1": certificate.thumbprint}
        lines = [
            self.tr("Trust this certificate of {}?").format(device.endpoint.place),
            self.tr("{}, valid until {:%Y-%m-%d}").format(certificate.subject, certificate.expires),
            *(f"{kind}: {bytes.fromhex(digits).hex(' ', 2).upper()}" for kind, digits in digests.items()),
            self.tr("Compare the fingerprint with the one that the server itself shows."),
        ]
        if device.trusted_certificate not in ("", certificate.fingerprint):
            lines.append(self.tr("It is NOT the certificate that was trusted before."))
        if dialogs.ask_to_confirm(self, "\n\n".join(lines), self.tr("Trust")) and self._device == device:
            trusting = replace(device, trusted_certificate=certificate.fingerprint)
            store_device(self.context, device.name, trusting, self.tr("trust certificate"))
