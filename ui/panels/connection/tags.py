"""The tag table: live values, and the editor of each tag's settings."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

from PySide6.QtCore import Signal

from plant_io.connection import TagState
from plant_io.devices import (
    NOTATIONS,
    NUMBERS,
    PLACE_KEYS,
    S7_TYPES,
    TITLES,
    UNITS,
    ByteOrder,
    DataType,
    Device,
    Notation,
    Point,
    Protocol,
    Table,
    cell,
    edited,
    keys_for,
    looks_manual,
    title,
)
from projects.live import AlarmState
from ui.widgets.fields import parse_number
from ui.widgets.search import matches
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone
from workbench.errors import InputError
from workbench.wording import format_duration

VIEWS = {
    "Values": ("name", "value", "unit", "quality", "age", "alarm", "description"),
    "Addresses": ("name", *PLACE_KEYS, "scale", "offset", "unit", "value", "quality"),
    "Checks": ("name", "valid_low", "valid_high", "frozen_after_s", "poll_s", "value", "unit", "quality"),
    "Write limits": ("name", "writable", "low", "high", "max_step", "max_rate_per_min", "value", "unit"),
}
_LIVE = {"value": "Value", "quality": "Quality", "age": "Age", "alarm": "Alarm"}
_CHOICES = {"table": Table, "type": DataType, "order": ByteOrder}
_TIPS = {
    "name": "Its name in Trends and in every model. Renaming it starts a new history.",
    "order": "ABCD: high byte first. CDAB: words swapped. BADC: bytes swapped. DCBA: both.",
    "bit": "For the type bit in a register: 0 is the least significant",
    "scale": "Value = raw × scale + offset",
    "offset": "Value = raw × scale + offset",
    "poll_s": "Leave empty to read it at every poll",
    "valid_low": "Below this the quality is 'under range', as with a broken 4–20 mA loop",
    "valid_high": "Above this the quality is 'over range'",
    "frozen_after_s": "The quality is 'frozen' once the value has not changed for this long",
    "writable": "A write also needs both limits, and an armed device",
    "low": "A lower value is refused, not clipped",
    "high": "A higher value is refused, not clipped",
    "max_step": "The most that one write may change it by",
    "max_rate_per_min": "After one step, the most that writes may move it by in a minute",
    "age": "How long ago it was read",
}


class TagTable(DataTable):
    device_edited = Signal(object)
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._device = Device("", "")
        self._keys: list[str] = []
        self._columns: list[Column] = []
        self._points: list[Point] = []
        self._fixed: list[list[object]] = []
        self.horizontalHeader().setStretchLastSection(True)
        self.edited.connect(self._edit)

    def selected_points(self) -> list[Point]:
        return [self._points[row] for row in self.selected_rows()]

    def show_tags(self, device: Device, view: str, search: str) -> None:
        """Follow with `show_values`."""
        protocol = device.endpoint.protocol
        self._device, self._keys = device, keys_for(protocol, VIEWS[view])
        self._points = [p for p in device.points if matches(search, p.name, p.unit, p.description, p.node)]
        self._fixed = [
            [None if key in _LIVE else cell(point, key, device.notation, protocol) for key in self._keys]
            for point in self._points
        ]
        self._columns = [self._column(key) for key in self._keys]

    def _column(self, key: str) -> Column:
        unit = {**UNITS, "address": NOTATIONS[self._device.notation]}.get(key)
        protocol = self._device.endpoint.protocol
        words = self.tr(_LIVE.get(key) or title(key, protocol))
        choices = S7_TYPES if key == "type" and protocol is Protocol.S7 else _CHOICES.get(key, ())
        return Column(
            f"{words} ({unit})" if unit else words,
            format=".7g",
            tip=self.tr(_TIPS.get(key, "")),
            editable=key in TITLES,
            of_names=key in ("name", "node"),
            choices=tuple(map(str, choices)),
        )

    def show_values(
        self, state_of: Callable[[str], TagState | None], alarms: Mapping[str, AlarmState]
    ) -> None:
        now, at = time.monotonic(), {key: index for index, key in enumerate(self._keys)}
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        from_0 = self._device.notation is Notation.WIRE
        for row, (point, fixed) in enumerate(zip(self._points, self._fixed, strict=True)):
            live: dict[str, object] = {}
            if state := state_of(point.name):
                value, age = state.reading.value, format_duration(round(now - state.seen))
                whole = (value.is_integer() or abs(value) >= 1e7) and abs(value) < 1e15
                live = {
                    "value": round(value) if whole else value,
                    "quality": state.reading.quality.label,
                    "age": age,
                }
                if not state.reading.good:
                    marks[row, at.get("quality", at["value"])] = ("warning", state.detail)
            if (alarm := alarms.get(point.name)) and alarm.active and "alarm" in at:
                live["alarm"] = alarm.level.label
                marks[row, at["alarm"]] = ("alarm", "")
            if "address" in at and from_0 and looks_manual(point.address or 0):
                doubt = self.tr("This looks like a manual's number, but the device's addresses count from 0")
                marks[row, at["address"]] = ("warning", doubt)
            if point.writable and "low" in at:
                for key in ("low", "high"):
                    if getattr(point, key) is None:
                        marks[row, at[key]] = ("warning", self.tr("It cannot be written without both limits"))
            rows.append([live.get(key, shown) for key, shown in zip(self._keys, fixed, strict=True)])
        fresh = self.columns != tuple(self._columns) or len(rows) != len(self.rows)
        self.set_rows(rows, marks, self._columns)
        if fresh:
            self._make_room()

    def _make_room(self) -> None:
        # Values arrive after the columns were fitted.
        letters = {"name": 16, "value": 13, "quality": 13, "node": 30, "bit": 5}
        if self._device.url and self._device.endpoint.protocol is Protocol.S7:
            letters["node"] = 15
        self.fit_columns(
            [self.fontMetrics().horizontalAdvance("0" * letters.get(key, 9)) for key in self._keys]
        )

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        rows: defaultdict[int, dict[str, str | float]] = defaultdict(dict)
        for row, index, text in cells:
            number = parse_number(text) if self._keys[index] in NUMBERS else None
            rows[row][self._keys[index]] = text if number is None else number
        device, changed, added = self._device, {}, []
        for row, texts in sorted(rows.items()):
            old = self._points[row] if row < len(self._points) else None
            try:
                point = edited(old or Point(""), texts, device.notation, device.endpoint.protocol)
            except InputError as error:
                self.refused.emit(f"{old.name if old else self.tr('Row {}').format(row + 1)}: {error}")
                return
            if old:
                changed[old.name] = point
            else:
                added.append(point)
        points = (*(changed.get(point.name, point) for point in device.points), *added)
        heartbeat, clock = (
            changed[name].name if name in changed else name for name in (device.heartbeat, device.clock)
        )
        self.device_edited.emit(replace(device, points=points, heartbeat=heartbeat, clock=clock))
