"""The Alarms panel."""

from dataclasses import replace
from typing import Any

from projects.live import ALARMS, AlarmLimits, Alarms, AlarmState, check_alarm
from ui.presentation.times import format_time
from ui.project_widgets.tags import TagChoice
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import parse_number
from ui.widgets.layout import button, column, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, Verdict, label
from workbench.errors import InputError
from workbench.signals import TagInfo
from workbench.wording import counted, plural

_LIMITS = {
    "low_low": "Low-low",
    "low": "Low",
    "high": "High",
    "high_high": "High-high",
    "deadband": "Deadband",
}


class AlarmsPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.alarms, tr = self.runner.service(Alarms), self.tr
        self.verdict = Verdict()
        self.tag = TagChoice(context)
        self.tag.setToolTip(tr("Any tag: live, replayed or calculated"))
        self.add = button(tr("Add"), tr("Add a row for this tag's limits"), self._add)
        self.remove = button(tr("Remove"), tr("Stop watching the selected tags"), self._remove)
        self.acknowledge = button(tr("Acknowledge"), tr("Acknowledge the selected alarms"), self._acknowledge)
        self.acknowledge_all = button(
            tr("Acknowledge all"), tr("Acknowledge every alarm"), self.alarms.acknowledge, primary=True
        )
        tip = tr("In the tag's unit. An alarm ends once the value is back inside its limit by the deadband.")
        limits = [Column(tr(title), tip=tip, editable=True, format=".7g") for title in _LIMITS.values()]
        rest = [Column(tr(title)) for title in ("Value", "Unit", "State", "Since")]
        self.table = DataTable([Column(tr("Tag")), *limits, *rest])
        self.table.horizontalHeader().setStretchLastSection(True)
        self.problem = label(tone="alarm", wrap=True)
        self.problem.hide()
        tools = row(
            label(tr("Tag")),
            (self.tag, 2),
            self.add,
            self.remove,
            None,
            self.acknowledge,
            self.acknowledge_all,
        )
        self.setLayout(column(self.verdict, tools, (self.table, 1), self.problem, margin=6))
        letters = (18, 11, 11, 11, 11, 11, 12, 8, 40)
        self.table.fit_columns([self.fontMetrics().horizontalAdvance("0" * count) for count in letters])
        self.table.edited.connect(self._edit)
        self.watch(self._show, ALARMS)
        self.every(400, self._show)

    def _show(self) -> None:
        configured, states = self.project.get(ALARMS), self.alarms.states
        unchecked = 0
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for line, limits in enumerate(configured):
            reading, state = self.runner.latest(limits.tag), states.get(limits.tag)
            info = self.history.tag(limits.tag) or TagInfo(limits.tag)
            words = self._state_words(state)
            if reading is None or not reading.good:
                unchecked += 1
                why = reading.quality.label if reading else self.tr("no data")
                words = f"{words}; {why}" if state else why.capitalize()
            since = format_time(state.since, self.context.time_zone, info.time_base) if state else ""
            numbers = [getattr(limits, key) for key in _LIMITS]
            rows.append([limits.tag, *numbers, reading.value if reading else None, info.unit, words, since])
            if state:
                marks[line, -1] = ("alarm" if state.active and not state.acknowledged else "warning", "")
        self.table.set_rows(rows, marks)
        waiting = sum(not state.acknowledged for state in states.values())
        chosen = self.table.selectionModel().hasSelection()
        self.add.setEnabled(self.tag.value() is not None)
        self.remove.setEnabled(chosen)
        self.acknowledge.setEnabled(chosen and bool(waiting))
        self.acknowledge_all.setEnabled(bool(waiting))
        self._conclude(len(configured), sum(state.active for state in states.values()), waiting, unchecked)

    def _state_words(self, state: AlarmState | None) -> str:
        if state is None:
            return self.tr("Normal")
        now = state.level.label.capitalize() if state.active else self.tr("Was {}").format(state.worst.label)
        return f"{now}, {self.tr('acknowledged') if state.acknowledged else self.tr('not acknowledged')}"

    def _conclude(self, watched: int, active: int, waiting: int, unchecked: int) -> None:
        note = self.tr("Alarms also go to Events. They do not replace the control system's own.")
        if not watched:
            pick = self.tr("Pick a tag, press Add, and type its limits.")
            advice = (
                pick if self.history.tags() else self.tr("Connect a device or import a log, to have tags.")
            )
            self.verdict.say(self.tr("No alarm limits yet."), advice)
        elif self.runner.kind is None:
            self.verdict.say(
                self.tr("Nothing is being checked."), self.tr("Connect a device or start a replay.")
            )
        elif active or waiting:
            sentence = self.tr("In alarm: {}. Not acknowledged: {}.").format(active, waiting)
            self.verdict.say(sentence, note, "alarm" if waiting else "warning")
        elif unchecked:
            tags, have = counted(watched, self.tr("tag")), plural(unchecked, self.tr("has"), self.tr("have"))
            sentence = self.tr("No alarm, but {} of {} {} no good reading.").format(unchecked, tags, have)
            self.verdict.say(sentence, note, "warning")
        else:
            self.verdict.say(self.tr("No tag is in alarm."), note, "good")

    def _add(self) -> None:
        configured, tag = self.project.get(ALARMS), self.tag.value()
        names = [limits.tag for limits in configured]
        if tag and (
            tag in names or self.context.edit(ALARMS, (*configured, AlarmLimits(tag)), self.tr("add alarm"))
        ):
            self._show()
            self.table.setCurrentIndex(self.table.model().index([*names, tag].index(tag), 1))
            self.table.setFocus()

    def _remove(self) -> None:
        gone, configured = set(self.table.selected_rows()), self.project.get(ALARMS)
        kept = tuple(limits for line, limits in enumerate(configured) if line not in gone)
        self.context.edit(ALARMS, kept, self.tr("remove alarms"))

    def _acknowledge(self) -> None:
        if tags := [self.table.rows[line][0] for line in self.table.selected_rows()]:
            self.alarms.acknowledge(*tags)

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        configured = [*self.project.get(ALARMS)]
        try:
            for line, index, text in cells:
                if line >= len(configured):
                    raise InputError(self.tr("There are more pasted rows than tags. Add the tags first."))
                key, number = list(_LIMITS)[index - 1], parse_number(text)
                if text.strip() and number is None:
                    raise InputError(self.tr("{}: {!r} is not a number").format(configured[line].tag, text))
                change: dict[str, Any] = {key: (number or 0.0) if key == "deadband" else number}
                configured[line] = replace(configured[line], **change)
            for limits in configured:
                check_alarm(limits)
        except InputError as error:
            self.problem.setText(self.tr("Not changed. {}").format(error))
            self.problem.show()
            return
        self.problem.hide()
        self.context.edit(ALARMS, tuple(configured), self.tr("alarm limits"))
