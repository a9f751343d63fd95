"""The traffic log of one device."""

from PySide6.QtWidgets import QCheckBox, QWidget

from plant_io.connection import Traffic
from ui.widgets.layout import column, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label
from workbench.clock import local_time


class TrafficView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: object = None
        self.pause = QCheckBox(self.tr("Pause"))
        self.pause.setToolTip(self.tr("Hold the list still. Polling goes on."))
        self.table = DataTable([Column(self.tr(title)) for title in ("Time", "", "Message", "Bytes")])
        self.table.horizontalHeader().setStretchLastSection(True)
        note = label(self.tr("The last 500 messages, newest first. Addresses count from 0."), "muted")
        self.setLayout(column(row(self.pause, note, None), (self.table, 1)))

    def show_traffic(self, traffic: Traffic | None, zone: str) -> None:
        lines = traffic.lines()[::-1] if traffic else []
        if self.pause.isChecked() or lines[:1] == self._shown:
            return
        self._shown = lines[:1]
        rows = [
            (
                local_time(line.time, zone).strftime("%H:%M:%S.%f")[:-3],
                line.direction,
                line.text,
                line.data.hex(" ").upper(),
            )
            for line in lines
        ]
        marks: dict[tuple[int, int], tuple[Tone, str]] = {
            (index, -1): ("warning", "") for index, line in enumerate(lines) if line.direction == "!"
        }
        self.table.set_rows(rows, marks)
