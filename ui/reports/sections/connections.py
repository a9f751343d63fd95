"""The devices that were read, and the alarms that were set."""

from collections import Counter

from plant_io.devices import Device, Notation, Point, Protocol, format_address, s7_place
from projects.events import EVENTS, Severity
from projects.live import ALARMS, DEVICES
from projects.store import Project
from ui.reports.blocks import Block, Paragraph, Section, Table
from workbench.wording import counted

ORDER = 96
_MOST_TAGS = 1000


def sections(project: Project) -> list[Section]:
    blocks: list[Block] = [block for device in project.get(DEVICES) for block in _device(device)]
    if limits := project.get(ALARMS):
        events = (entry.value for entry in project.entries(EVENTS))
        raised = Counter(event.source for event in events if event.severity is Severity.ALARM)
        headers = ["Tag", "Low-low", "Low", "High", "High-high", "Deadband", "Times raised"]
        rows = [(a.tag, a.low_low, a.low, a.high, a.high_high, a.deadband, raised[a.tag]) for a in limits]
        blocks.append(Table("Alarm limits", headers, rows))
    return [Section("Connections and alarms", blocks, appendix=True)] if blocks else []


def _device(device: Device) -> list[Block]:
    kind = "is a simulator, not a plant. It is" if device.simulated else "is"
    text = f"{device.name} {kind} read every {device.poll_s:g} s at {device.url}."
    text += f" Its heartbeat tag is {device.heartbeat}." if device.heartbeat else ""
    listed = [point for place, point in enumerate(device.points) if place < _MOST_TAGS or point.writable]
    if len(listed) < len(device.points):
        text += (
            f" Of its {counted(len(device.points), 'tag')}, the first {_MOST_TAGS:,} "
            "and all writable ones are listed."
        )
    rows = [(p.name, _place(p, device), p.unit, p.description, p.write_limits or "read only") for p in listed]
    headers = ["Tag", "Address", "Unit", "Description", "Write limits"]
    return [Paragraph(text), *([Table(f"Tags of {device.name}", headers, rows)] if rows else [])]


def _place(point: Point, device: Device) -> str:
    if device.endpoint.protocol is Protocol.S7:
        return f"{point.node}, {s7_place(point).type_name}"
    if point.address is None or not device.endpoint.protocol.modbus:
        return point.node
    table = f"{point.table} " if device.notation is Notation.WIRE else ""
    return f"{table}{format_address(point.table, point.address, device.notation)}, {point.type} {point.order}"
