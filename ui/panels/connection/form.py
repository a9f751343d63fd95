"""A device's settings. Filling them in opens no connection."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from plant_io.devices import DataType, Device, Endpoint, Notation, Protocol, Security, parse_url
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import button, column
from ui.widgets.text import label
from workbench.errors import InputError

PROTOCOLS = {
    Protocol.TCP: "Modbus TCP",
    Protocol.RTU: "Modbus RTU (serial)",
    Protocol.ASCII: "Modbus ASCII (serial)",
    Protocol.RTU_OVER_TCP: "Modbus RTU over TCP",
    Protocol.ASCII_OVER_TCP: "Modbus ASCII over TCP",
    Protocol.OPC_UA: "OPC UA",
    Protocol.S7: "Siemens S7",
    Protocol.LOGIX: "Rockwell Logix",
}
_NUMBERS = ("poll_s", "timeout_s", "heartbeat_s", "max_registers", "max_gap")
_CLOCK_TYPES = (DataType.INT32, DataType.UINT32, DataType.INT64, DataType.UINT64, DataType.FLOAT64)
_CHOICES = ("notation", "security", "heartbeat", "clock")


class DeviceForm(QWidget):
    edited = Signal()
    trust_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._base = Device("", "")
        self._form = Form()
        self._add_address()
        self._add_login()
        self._add_polling()
        self.setLayout(column(self._form, None))
        self.layout().setContentsMargins(0, 0, 6, 0)  # type: ignore[union-attr]
        self.protocol.chosen.connect(self._protocol_chosen)
        for number in self.findChildren(NumberField):
            number.committed.connect(self.edited)
        for choice in self.findChildren(Choice):
            choice.setMinimumContentsLength(10)
            choice.chosen.connect(self._chosen)
        for text in (self.name, self.host, self.serial_port, self.path, self.user, self.password):
            text.editingFinished.connect(self.edited)
        self.write_multiple.clicked.connect(self.edited)

    def _add_address(self) -> None:
        add, tr = self._form.add, self.tr
        self.name = add(tr("Name"), QLineEdit(), tip=tr("What Events and the audit trail call this device"))
        self.protocol = add(tr("Protocol"), Choice(PROTOCOLS.items()), tip=tr("How the device is reached"))
        self.host = add(
            tr("Host"),
            QLineEdit(placeholderText=tr("IP address or name")),
            tip=tr("The device's IP address or host name. A whole URL may be pasted here."),
        )
        self.port = add(
            tr("Port"),
            NumberField(502, 1, 65535, whole=True),
            tip=tr("Usually 502 for Modbus, 4840 for OPC UA, 102 for S7 and 44818 for Logix"),
        )
        self.rack = add(tr("Rack"), NumberField(0, 0, 7, whole=True), tip=tr("The CPU's rack, usually 0"))
        self.slot = add(
            tr("Slot"),
            NumberField(0, 0, 255, whole=True, optional=tr("none")),
            tip=tr(
                "The processor's slot, not the network card's. S7-1200 and 1500: 1. S7-300: 2. S7-400 and "
                "ControlLogix: as configured. CompactLogix: 0. Micro800: leave it empty."
            ),
        )
        self.path = add(
            tr("Path"),
            QLineEdit(placeholderText=tr("none")),
            tip=tr("What follows the port in the server's URL"),
        )
        self.serial_port = add(
            tr("Serial port"),
            QLineEdit(placeholderText=tr("COM3 or /dev/ttyUSB0")),
            tip=tr("Several devices may share one port, each with its own unit id"),
        )
        self.baud = add(
            tr("Speed"), NumberField(9600, 50, 4e6, whole=True), tr("baud"), tip=tr("As set on the device")
        )
        framings = [(bits, parity, stop) for bits in (8, 7) for parity in "NEO" for stop in (1, 2)]
        self.framing = add(
            tr("Framing"),
            Choice((framing, "".join(map(str, framing))) for framing in framings),
            tip=tr("Data bits, parity (none, even, odd) and stop bits"),
        )
        self.unit = add(
            tr("Unit id"),
            NumberField(1, 0, 255, whole=True),
            tip=tr("Also called the slave id. Some Modbus TCP devices answer only on 0 or 255."),
        )
        self.notation = add(
            tr("Addresses"),
            Choice([(Notation.WIRE, tr("From 0, as sent")), (Notation.MANUAL, tr("As 40001"))]),
            tip=tr("How addresses are typed and shown. 40001 in a manual is holding register 0 on the wire."),
        )

    def _add_login(self) -> None:
        add, tr = self._form.add, self.tr
        levels = zip(Security, (tr("None"), tr("Sign"), tr("Sign and encrypt")), strict=True)
        self.security = add(tr("Security"), Choice(levels), tip=tr("Signing needs the server's certificate"))
        tip = tr("Fetch the server's certificate, and decide whether to trust it")
        self.trust = add(tr("Certificate"), button("", tip, self.trust_wanted.emit), tip=tip)
        self.user = add(
            tr("User"), QLineEdit(placeholderText=tr("anonymous")), tip=tr("The OPC UA user name")
        )
        self.password = add(
            tr("Password"),
            QLineEdit(echoMode=QLineEdit.EchoMode.Password),
            tip=tr("Remembered until the project is closed, and never stored in it"),
        )
        caution = tr("Without security, the server is not verified and the password may be readable.")
        self._caution = add("", label(caution, "warning", wrap=True), tip="")

    def _add_polling(self) -> None:
        add, tr = self._form.add, self.tr
        self.poll_s = add(tr("Read every"), NumberField(1, 0.01, 86400), "s", tip=tr("The poll interval"))
        self.timeout_s = add(
            tr("Time-out"),
            NumberField(2, 0.05, 60),
            "s",
            tip=tr("How long a reply is waited for. A read is tried again before the link counts as down"),
        )
        self._form.add_heading(tr("Writes"))
        self.heartbeat = add(
            tr("Heartbeat tag"),
            Choice(of_names=True),
            tip=tr(
                "A spare writable tag, with no step or rate limit. It counts while armed, so that the "
                "controller can tell when to fall back"
            ),
        )
        self.heartbeat_s = add(
            tr("Beat every"), NumberField(1, 0.05, 3600), "s", tip=tr("The heartbeat's interval")
        )
        self.write_multiple = add(
            "",
            QCheckBox(tr("Always use functions 15 and 16")),
            tip=tr("For a device that lacks the single-value write functions, 5 and 6"),
        )
        self._form.add_heading(tr("Seldom needed"))
        self.max_registers = add(
            tr("Per request"),
            NumberField(125, 4, 125, whole=True),
            tr("registers"),
            tip=tr("Lower it for a device that refuses long requests"),
        )
        self.max_gap = add(
            tr("Read across"),
            NumberField(0, 0, 125, whole=True),
            tr("unused"),
            tip=tr("Reading across gaps in the map saves requests, but some devices act on being read"),
        )
        self.clock = add(
            tr("Time from"),
            Choice(of_names=True),
            tip=tr("What stamps the samples: this PC, or a tag of seconds since 1970"),
        )

    def show_device(self, device: Device, password: str) -> None:
        """A device with no URL is a new one."""
        self._base = device
        self.name.setText(device.name)
        self.user.setText(device.user)
        self.password.setText(password)
        self._show_endpoint(device.endpoint if device.url else Endpoint(Protocol.TCP))
        counters = {p.name for p in device.points if p.writable and not (p.max_step or p.max_rate_per_min)}
        writable = [p.name for p in device.points if p.name in counters or p.name == device.heartbeat]
        untyped = self.protocol.value() in (Protocol.OPC_UA, Protocol.LOGIX)
        clocks = [
            p.name for p in device.points if untyped or p.type in _CLOCK_TYPES or p.name == device.clock
        ]
        self.heartbeat.set_options([("", self.tr("None")), *((name, name) for name in writable)])
        self.clock.set_options([("", self.tr("This PC")), *((name, name) for name in clocks)])
        for key in (*_NUMBERS, *_CHOICES):
            getattr(self, key).set_value(getattr(device, key))
        for box in self.findChildren(QComboBox):
            box.setMinimumContentsLength(10)
        self.write_multiple.setChecked(device.write_multiple)
        self.trust.setText(self.tr("Trusted; check…") if device.trusted_certificate else self.tr("Trust…"))
        self._show_rows()

    def _show_endpoint(self, endpoint: Endpoint) -> None:
        serial = endpoint.protocol.serial
        self.protocol.set_value(endpoint.protocol)
        self.host.setText(endpoint.host)
        self.serial_port.setText(endpoint.path if serial else "")
        self.path.setText("" if serial else endpoint.path)
        self.port.set_value(endpoint.port)
        self.rack.set_value(endpoint.rack)
        self.slot.set_value(endpoint.slot)
        self.baud.set_value(endpoint.baud)
        self.unit.set_value(endpoint.unit)
        self.framing.set_value((endpoint.data_bits, endpoint.parity, endpoint.stop_bits))

    def _protocol_chosen(self, protocol: Protocol) -> None:
        if self.port.value() in {other.usual_port for other in Protocol}:
            self.port.set_value(protocol.usual_port)
        self.slot.set_value(protocol.usual_slot)

    def _chosen(self) -> None:
        self._show_rows()
        self.edited.emit()

    def _show_rows(self) -> None:
        protocol, secure = self.protocol.value(), self.security.value() is not Security.NONE
        opc, user = protocol is Protocol.OPC_UA, bool(self.user.text().strip())
        groups: list[tuple[bool, tuple[QWidget, ...]]] = [
            (protocol.serial, (self.serial_port, self.baud, self.framing)),
            (not protocol.serial, (self.host, self.port)),
            (
                protocol.modbus,
                (self.unit, self.notation, self.write_multiple, self.max_registers, self.max_gap),
            ),
            (protocol is Protocol.S7, (self.rack,)),
            (protocol in (Protocol.S7, Protocol.LOGIX), (self.slot,)),
            (opc, (self.path, self.security, self.user, self.password)),
            (opc and secure, (self.trust,)),
            (opc and user and not secure, (self._caution,)),
            (bool(self.heartbeat.value()), (self.heartbeat_s,)),
        ]
        for shown, fields in groups:
            for field in fields:
                self._form.show_row(field, shown)

    def device(self) -> Device:
        """What is typed, with the tags of the device shown. Raises `InputError` while it is incomplete."""
        if problem := self._form.problem():
            raise InputError(problem)
        endpoint, base = self._endpoint(), self._base
        moved = not base.url or base.endpoint != endpoint
        return replace(
            base,
            name=self.name.text().strip(),
            url=endpoint.url if moved else base.url,
            simulated=base.simulated and not moved,  # another address may be a real plant's
            user=self.user.text().strip(),
            write_multiple=self.write_multiple.isChecked(),
            **{key: getattr(self, key).value() for key in (*_NUMBERS, *_CHOICES)},
        )

    def _slot(self) -> int | None:
        slot = self.slot.value()
        return None if slot is None else int(slot)

    def _endpoint(self) -> Endpoint:
        protocol, host = self.protocol.value(), self.host.text().strip()
        if not protocol.serial and ("://" in host or host.count(":") == 1):
            pasted = parse_url(host if "://" in host else f"{protocol}://{host}")
            unit, rack, slot = int(self.unit.number()), int(self.rack.number()), self._slot()
            self._show_endpoint(pasted if "://" in host else replace(pasted, unit=unit, rack=rack, slot=slot))
            self._show_rows()
            protocol, host = pasted.protocol, pasted.host
        if not (self.serial_port.text().strip() if protocol.serial else host):
            what = self.tr("serial port") if protocol.serial else self.tr("IP address or host name")
            raise InputError(self.tr("Type the device's {}.").format(what))
        path = self.path.text().strip().removeprefix("/")
        bits, parity, stop = self.framing.value()
        typed = Endpoint(
            protocol,
            host,
            int(self.port.number()),
            self.serial_port.text().strip() if protocol.serial else path and f"/{path}",
            int(self.unit.number()),
            int(self.baud.number()),
            parity,
            bits,
            stop,
            int(self.rack.number()),
            self._slot(),
        )
        return parse_url(typed.url)
