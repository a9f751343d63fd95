"""The table of a quality's lab results, and the line on which new ones are typed."""

import math
import time as clock
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from PySide6.QtWidgets import QInputDialog, QLineEdit, QWidget

from projects.lab import LAB, LabQuality, LabResults, lab_quality, with_quality
from ui.panels.softsensor.base import SensorPanel
from ui.presentation.times import format_time
from ui.widgets.fields import parse_number
from ui.widgets.layout import button, column, row
from ui.widgets.table import Column, DataTable, Marks
from workbench.errors import InputError
from workbench.signals import TimeBase

_MOST_SHOWN = 1000
_SAMPLED, _VALUE, _ARRIVED, _USED = range(4)


class ResultsTable(QWidget):
    def __init__(self, panel: SensorPanel) -> None:
        super().__init__()
        tr, self._panel = self.tr, panel
        self._shown = LabResults.empty()
        self.value = QLineEdit(placeholderText=tr("Result"))
        self.value.setAccessibleName(tr("Result"))
        self.value.setToolTip(tr("The lab's figure. It counts as known from now on"))
        self.sampled = QLineEdit(placeholderText=tr("Sampled at (now)"))
        self.sampled.setAccessibleName(tr("Sample time"))
        self.sampled.setToolTip(tr("When the sample was drawn, such as 08:30 or 2026-03-01 08:30"))
        for field in (self.value, self.sampled):
            field.returnPressed.connect(self._add)
        titles = (tr("Sampled"), tr("Result"), tr("Arrived"), tr("Used"))
        self.table = DataTable([*(Column(title, editable=True) for title in titles), Column(tr("Note"))])
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.edited.connect(self._edited)
        tools = row(
            (self.value, 1),
            (self.sampled, 2),
            button(tr("Add result"), tr("Record this result"), self._add),
            None,
            panel.import_button(),
            button(
                tr("New quality…"), tr("Start a list of results to type in or to receive"), self._new_quality
            ),
        )
        self.setLayout(column(tools, (self.table, 1)))

    def show_results(self, results: LabResults, notes: dict[float, str]) -> None:
        panel = self._panel
        self._shown = shown = results.where(slice(None, -_MOST_SHOWN - 1, -1))
        struck, zone, base = set(self._quality().struck_out), panel.context.time_zone, panel.time_base
        rows = [
            (
                format_time(at, zone, base),
                value,
                format_time(arrived, zone, base),
                at not in struck,
                notes.get(at, ""),
            )
            for at, arrived, value in map(shown.result, range(len(shown)))
        ]
        marks: Marks = {(n, 4): ("warning", "") for n, cells in enumerate(rows) if cells[-1]}
        self.table.set_rows(rows, marks)

    def _quality(self) -> LabQuality:
        panel = self._panel
        return lab_quality(panel.project, panel.quality) or LabQuality(panel.quality, panel.unit)

    def _store(self, quality: LabQuality, text: str) -> bool:
        return self._panel.context.edit(LAB, with_quality(self._panel.project.get(LAB), quality), text)

    def _now(self) -> float:
        """On the lab's clock, as are all times in the table."""
        panel, now = self._panel, self._panel.runner.now
        if now is None:
            now = clock.time() if panel.time_base is TimeBase.UTC else (panel.history.span() or (0, 0))[1]
        return now - panel.setup.lab_shift_s

    def _time(self, text: str) -> float:
        text, zone = text.strip(), ZoneInfo(self._panel.context.time_zone)
        if self._panel.time_base is not TimeBase.UTC:
            if (number := parse_number(text.removeprefix("sample").removesuffix("s"))) is None:
                raise InputError(self.tr("{!r} is not a sample number or a time in seconds").format(text))
            return number
        try:
            if len(text) <= 8 and ":" in text:
                now = datetime.fromtimestamp(self._now(), zone)
                hour, minute, *_ = map(int, text.split(":"))
                today = now.replace(hour=hour, minute=minute, second=0, microsecond=0)
                return (today - timedelta(days=today > now)).timestamp()
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, OverflowError) as error:
            raise InputError(self.tr("{!r} is not a time like 2026-03-01 08:30").format(text)) from error

    def _number(self, text: str) -> float:
        if (value := parse_number(text)) is None:
            raise InputError(self.tr("{!r} is not a number").format(text))
        return value

    def _add(self) -> None:
        quality, now = self._quality(), self._now()
        try:
            value = self._number(self.value.text())
            sampled = self._time(self.sampled.text()) if self.sampled.text().strip() else now
            if sampled > now:
                raise InputError(self.tr("its sample time is in the future"))
            results = quality.results.merged(LabResults.of([sampled], [value], [self._arrival(sampled)]))
            if self._store(replace(quality, results=results), self.tr("lab result")):
                self.value.clear()
                self.sampled.clear()
        except InputError as error:
            self._panel.context.notify(self.tr("The result was not added: {}.").format(error))

    def _arrival(self, sampled: float) -> float:
        """With no data running, old results are being copied in, and the lab delay says when they came."""
        return sampled if self._panel.runner.now is None else max(self._now(), sampled)

    def _edited(self, cells: list[tuple[int, int, str]]) -> None:
        quality, by_row = self._quality(), dict[int, dict[int, str]]()
        for place, field, text in cells:
            by_row.setdefault(place, {})[field] = text
        try:
            for place, texts in by_row.items():
                quality = self._changed(quality, place, texts)
        except InputError as error:
            self._panel.context.notify(self.tr("Row {} was not changed: {}.").format(place + 1, error))
        else:
            self._store(quality, self.tr("lab results"))

    def _changed(self, quality: LabQuality, place: int, texts: dict[int, str]) -> LabQuality:
        # A row pasted whole is a new result, wherever the cursor stood.
        whole = bool(texts.get(_SAMPLED) and texts.get(_VALUE))
        if not whole and place >= len(self._shown):
            raise InputError(self.tr("a new result needs a sample time and a value"))
        old = None if whole else self._shown.result(place)
        own, struck = quality.results, set(quality.struck_out)
        if old and set(texts) == {_USED}:
            struck = struck - {old.sample_time} if texts[_USED] == "True" else struck | {old.sample_time}
            return replace(quality, struck_out=tuple(sorted(struck)))
        if old and (_SAMPLED in texts or texts.get(_VALUE) == ""):
            # A result that came from a tag or a device cannot be removed, only struck out.
            if old.sample_time not in own.sample_time:
                struck.add(old.sample_time)
            own = own.where(own.sample_time != old.sample_time)
        if texts.get(_VALUE) != "" or not old:
            sampled, arrived, value = old or (math.nan, -math.inf, math.nan)
            sampled = self._time(texts[_SAMPLED]) if _SAMPLED in texts else sampled
            value = self._number(texts[_VALUE]) if _VALUE in texts else value
            arrived = self._time(texts[_ARRIVED]) if texts.get(_ARRIVED) else max(arrived, sampled)
            own = own.merged(LabResults.of([sampled], [value], [arrived]))
        return replace(quality, results=own, struck_out=tuple(sorted(struck)))

    def _new_quality(self) -> None:
        dialog = QInputDialog(self)
        dialog.setWindowTitle(self.tr("New quality"))
        dialog.setLabelText(self.tr("Name, with its unit in brackets, such as Sulphur (ppm)"))
        dialog.textValueSelected.connect(self._named)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _named(self, text: str) -> None:
        name, _, unit = (part.strip() for part in text.strip().removesuffix(")").partition("("))
        if name and (
            lab_quality(self._panel.project, name)
            or self._store(LabQuality(name, unit), self.tr("new quality"))
        ):
            self._panel.show_quality(name)
