"""Tag tables as CSV or xlsx files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from plant_io.devices._checks import check_device
from plant_io.devices._fields import NOTATIONS, TITLES, UNITS, cell, keys_for, title
from plant_io.devices._headings import is_header
from plant_io.devices._model import Device, Notation, Point
from plant_io.devices._register_list import ListReading, RegisterList
from plant_io.devices._s7_blocks import block_points, source_text
from plant_io.devices._url import Protocol
from plant_io.export import write_table


@dataclass(frozen=True)
class TagImport:
    device: Device
    """With the file's tags added, each replacing any tag of its name."""
    points: tuple[Point, ...]
    notation: Notation
    """How the addresses were read."""
    warnings: tuple[str, ...]
    assumed: ListReading = field(default_factory=ListReading)
    """What the file leaves open, and how that was read."""


def export_tags(device: Device, path: str | Path) -> None:
    """The address column's heading names its notation, so the file reads back alike in any project."""
    protocol = device.endpoint.protocol
    keys = keys_for(protocol, TITLES)
    units = {**UNITS, "address": NOTATIONS[device.notation]}
    headers = [f"{TITLES[key]} ({units[key]})" if key in units else title(key, protocol) for key in keys]
    cells = ([cell(point, key, device.notation, protocol) for key in keys] for point in device.points)
    write_table(
        path, headers, ([("no", "yes")[c] if isinstance(c, bool) else c for c in row] for row in cells)
    )


def import_tags(
    device: Device,
    path: str | Path,
    reading: ListReading | None = None,
    *,
    blocks: Mapping[str, int] | None = None,
) -> TagImport:
    """Read a tag table, a Kepware export, a manual's register map, or an S7 data block's source.

    Addresses are in the notation that `reading` or their heading names, or else in the device's. Those that
    look like 40001 are never taken as wire addresses without a warning. `blocks` gives the numbers of a
    source's data blocks, by name.
    """
    if device.endpoint.protocol is Protocol.S7 and (text := source_text(Path(path))) is not None:
        points, warnings = block_points(text, Path(path).name, blocks or {})
        return TagImport(_with(device, points), tuple(points), Notation.WIRE, tuple(warnings))
    from plant_io.logs import LogOptions, preview_file, read_table

    # A list is mostly text, so its headings are a surer guide to where it starts than its numbers are.
    rows = preview_file(path, LogOptions(), as_table=True).rows
    row = next((number for number, cells in rows if is_header(cells)), None)
    options = LogOptions(header_row=row, units_row=0, first_row=row + 1) if row else None
    table = read_table(path, options, keep_summaries=True)
    found = RegisterList(table, device, reading or ListReading())
    merged = _with(device, found.points)
    notation = Notation.MANUAL if found.addresses == "manual" else Notation.WIRE
    return TagImport(merged, found.points, notation, (*found.warnings, *table.warnings), found.assumed)


def _with(device: Device, added: Iterable[Point]) -> Device:
    points = {point.name: point for point in (*device.points, *added)}
    merged = replace(device, points=tuple(points.values()))
    check_device(merged)
    return merged
