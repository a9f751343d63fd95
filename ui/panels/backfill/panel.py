"""The Server history panel."""

import time as clock
from dataclasses import dataclass
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QProgressBar

from plant_io.devices import Device, Point
from projects.backfill import FILL_GAPS, Backfill, Fetched, FetchedTag, offers_history
from projects.live import DEVICES
from ui.panels.adaptive.time_field import TimeField
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.search import SearchField
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict, label, sentence
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.wording import counted

_DAY_S = 86_400.0
_Words = tuple[str, str, Tone]


def show(context: Context) -> None:
    context.show_panel("backfill")


@dataclass
class _Run:
    """One press of Fetch. The worker fills it in, since a cancel can come after the values were stored."""

    prefix: str
    fraction: float = 0.0
    text: str = ""
    fetched: Fetched | None = None
    problem: str = ""


class BackfillPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr, form = self.tr, Form()
        self._device: Device | None = None
        self._unticked: set[str] = set()
        self._run: _Run | None = None
        self.verdict, self.bar = Verdict(), QProgressBar(textVisible=False)
        self.device = form.add(tr("Device"), Choice(), tip=tr("It need not be connected"))
        ranges = [
            (3600.0, tr("Last hour")),
            (_DAY_S, tr("Last 24 hours")),
            (7 * _DAY_S, tr("Last 7 days")),
            (30 * _DAY_S, tr("Last 30 days")),
            (None, tr("From and to")),
        ]
        self.range = form.add(tr("Range"), Choice(ranges), tip=tr("How far back to go"))
        self.start, self.end = TimeField(context, "", tr("From")), TimeField(context, tr("now"), tr("To"))
        for caption, field in ((tr("From"), self.start), (tr("To"), self.end)):
            form.add(caption, field, tip=field.toolTip())
            field.textEdited.connect(lambda: self.range.set_value(None))
        self.prefix = form.add(
            tr("Prefix"),
            QLineEdit(placeholderText=tr("none")),
            tip=tr("Put before the names, to keep the server's values apart from the recorded ones"),
        )
        self.correct = form.add(
            "",
            QCheckBox(tr("Correct for the server's clock")),
            tip=tr("If it is 2 s or more out today, move its time stamps to line up with recordings"),
        )
        self.correct.setChecked(True)
        form.add_heading(tr("After a lost link"))
        self.fill = form.add(
            "",
            QCheckBox(tr("Fill the gap from the server")),
            tip=tr("For every OPC UA device of the project, where the server keeps history"),
        )
        self.fetch = button(tr("Fetch"), tr("Add the ticked tags' past values"), self._fetch, primary=True)
        self.cancel = button(tr("Cancel"), tr("Stop, and store nothing"), lambda: self.cancel_job("fetch"))
        self.trend = button(tr("Trend"), tr("Plot what was fetched"), self._trend)
        self.verdict.add_widget(self.trend)
        self.table = DataTable(
            [
                Column(tr("Fetch"), editable=True),
                Column(tr("Tag")),
                Column(tr("Unit")),
                Column(tr("Values"), tip=tr("How many the server gave")),
                Column(tr("Not good"), tip=tr("Bad, uncertain or outside the valid range: kept as gaps")),
                Column(tr("Added"), tip=tr("The rest are of times that the project already covers")),
                Column(tr("First")),
                Column(tr("Last")),
                Column(tr("Note")),
            ]
        )
        self.table.horizontalHeader().setStretchLastSection(True)
        self.ticked = label(tone="muted")
        self.search = SearchField()
        self.search.textChanged.connect(self.table.search_for)
        ticks = row(
            button(tr("Tick all"), tr("Fetch every tag listed"), lambda: self._tick_all(True)),
            button(tr("Tick none"), tr("Untick every tag listed"), lambda: self._tick_all(False)),
            self.ticked,
            None,
            (self.search, 1),
        )
        left = column((scrolling(column(form, None)), 1), self.bar, row((self.fetch, 1), self.cancel))
        content = column(self.verdict, (split((left, 300), (column(ticks, (self.table, 1)), 1000)), 1))
        connect = button(
            tr("Open Connection"),
            tr("Add a server and its tags"),
            lambda: context.show_panel("connection"),
            primary=True,
        )
        self.state = EmptyState(content, connect)
        self.setLayout(column(self.state, margin=6))
        self.range.set_value(_DAY_S)
        self._show_range()
        self.range.chosen.connect(lambda _: self._show_range())
        self.device.chosen.connect(lambda _: self._show())
        self.table.edited.connect(self._tick)
        self.fill.clicked.connect(lambda on: context.edit(FILL_GAPS, on, tr("filling of gaps")))
        self.watch(self._show, DEVICES, FILL_GAPS)
        self.every(200, self._show_state)

    @property
    def _points(self) -> tuple[Point, ...]:
        return self._device.points if self._device else ()

    @property
    def _chosen(self) -> list[str]:
        return [point.name for point in self._points if point.name not in self._unticked]

    def _show(self) -> None:
        devices = {device.name: device for device in self.project.get(DEVICES) if offers_history(device)}
        self.device.set_options((name, name) for name in devices)
        before, self._device = self._device, devices.get(self.device.value())
        if self._device is None:
            advice = self.tr("Add an OPC UA device and its tags. Other protocols offer no history.")
            self.state.show_empty(self.tr("No OPC UA tags yet"), advice)
            return
        if before and before.name != self._device.name and not self.job_running("fetch"):
            self._run = None
        self.fill.setChecked(self.project.get(FILL_GAPS))
        self.state.show_content()
        self._show_range()
        self._show_tags()
        self._show_state()

    def _show_range(self) -> None:
        if (length := self.range.value()) is not None:
            self.start.setText(format_time(clock.time() - length, self.context.time_zone))
            self.end.clear()

    def _show_tags(self) -> None:
        fetched = self._run.fetched if self._run else None
        results = {tag.name: tag for tag in fetched.tags} if fetched else {}
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for line, point in enumerate(self._points):
            tag = results.get(point.name)
            cells = self._cells(tag) if tag else [None] * 6
            rows.append([point.name not in self._unticked, point.name, point.unit, *cells])
            if tag and not tag.values:
                marks[line, 8] = "warning", str(cells[-1])
        self.table.set_rows(rows, marks)
        self.ticked.setText(self.tr("{:,} of {:,} ticked").format(len(self._chosen), len(rows)))

    def _cells(self, tag: FetchedTag) -> list[Any]:
        if tag.first is None or tag.last is None:
            return [*[None] * 5, tag.problem or self.tr("The server has no values in this range")]
        times = [format_time(time, self.context.time_zone) for time in (tag.first, tag.last)]
        held = counted(tag.values - tag.added, self.tr("is of a time"), self.tr("are of times"))
        covered = self.tr("{} that the project covers").format(held)
        return [tag.values, tag.bad, tag.added, *times, covered if tag.added < tag.values else ""]

    def _show_state(self) -> None:
        run, busy = self._run, self.job_running("fetch")
        for widget in (self.fetch, self.device):
            widget.setEnabled(not busy)
        self.cancel.setEnabled(busy)
        self.bar.setVisible(busy)
        self.bar.setValue(round(100 * run.fraction) if run else 0)
        self.trend.setVisible(bool(not busy and run and run.fetched and self._with_values(run.fetched)))
        self.verdict.say(*self._words(run, busy))

    def _words(self, run: _Run | None, busy: bool) -> _Words:
        tr = self.tr
        if run is None:
            detail = tr("Values go only where the project has none. Recording carries on meanwhile.")
            return tr("Tick the tags, choose a range and press Fetch."), detail, "plain"
        if busy:
            return f"{run.text or tr('Starting')}…", tr("Nothing is stored until all has arrived."), "plain"
        if run.fetched:
            return self._result_words(run.fetched)
        if run.problem:
            return sentence(run.problem), tr("Nothing was stored."), "alarm"
        return tr("Cancelled."), tr("Nothing was stored."), "plain"

    def _result_words(self, fetched: Fetched) -> _Words:
        tr, given, asked = self.tr, len(self._with_values(fetched)), len(fetched.tags)
        if fetched.added:
            grown = sum(bool(tag.added) for tag in fetched.tags)
            values, tags = counted(fetched.added, tr("value")), counted(asked, tr("tag"))
            head = tr("Added {} to {:,} of {}.").format(values, grown, tags)
        elif given:
            head = tr("Nothing was added: the project already covers these times.")
        else:
            head = tr("The server gave no values.")
        bad = sum(tag.bad for tag in fetched.tags)
        notes = [
            tr("Tags with no values: {:,}; see their notes.").format(asked - given) * (given < asked),
            tr("Values that are not good: {:,}.").format(bad) * bool(bad),
            fetched.clock_note,
        ]
        return head, " ".join(filter(None, notes)), "warning" if given < asked or notes[-1] else "good"

    @staticmethod
    def _with_values(fetched: Fetched) -> list[FetchedTag]:
        return [tag for tag in fetched.tags if tag.values]

    def _tick(self, cells: list[tuple[int, int, str]]) -> None:
        for line, _, text in cells:
            if line < len(self._points):
                change = self._unticked.discard if text == "True" else self._unticked.add
                change(self._points[line].name)
        self._show_tags()

    def _tick_all(self, ticked: bool) -> None:
        lines = (line for line in range(len(self._points)) if not self.table.isRowHidden(line))
        self._tick([(line, 0, str(ticked)) for line in lines])

    def _fetch(self) -> None:
        if self._device is None or not self.context.may_write():
            return
        run = self._run = _Run(self.prefix.text().lstrip())
        self._show_range()
        self._show_tags()
        service, device, tags = self.runner.service(Backfill), self._device.name, self._chosen
        correct = self.correct.isChecked()

        def failed(message: str) -> None:
            run.problem = message

        try:
            start, end = self._span()
        except InputError as error:
            failed(str(error))
            self._show_state()
            return

        def work(progress: Progress) -> None:
            def report(fraction: float, text: str = "", /) -> None:
                progress(fraction, text)
                run.fraction, run.text = fraction, text

            run.fetched = service.fetch(
                device, tags, start, end, report, prefix=run.prefix, correct_clock=correct
            )

        self.run_job("fetch", self.tr("Fetching history"), work, lambda _: None, failed, self._ended)
        self._show_state()

    def _span(self) -> tuple[float, float]:
        now = clock.time()
        if (length := self.range.value()) is not None:
            return now - length, now
        start, end = self.start.time(), self.end.time()
        if start is None:
            raise InputError(self.tr("Type the time to fetch from"))
        return start, now if end is None else end

    def _ended(self) -> None:
        if not self._closing:
            self._show()
            self.table.fit_columns()

    def _trend(self) -> None:
        if (run := self._run) and run.fetched:
            tags = self._with_values(run.fetched)
            times = [time for tag in tags for time in (tag.first, tag.last) if time is not None]
            names = [run.prefix + tag.name for tag in tags]
            self.context.show_panel(
                "trends", tags=names, start=min(times), end=max(max(times), min(times) + 1)
            )
