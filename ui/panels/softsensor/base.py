"""What the three soft sensor panels share: the quality in view, its setup, and building."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtWidgets import QPushButton

from projects.history import TAGS_KEY
from projects.lab import LAB, lab_quality
from projects.settings import SETTINGS
from projects.softsensor import BUILT, ESTIMATE_OF, SETUPS, Built, Setup, build, time_base_of
from ui.panels.importer.dialog import import_files
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form
from ui.widgets.layout import button
from ui.widgets.text import Tone, Verdict
from workbench.signals import TimeBase

QUALITY_KEY = "softsensor.quality"
_BUILD_JOB = "softsensor.build"
_TONES: dict[str, Tone] = {"better": "good", "undecided": "warning", "worse": "alarm"}
_in_view: WeakKeyDictionary[Context, str] = WeakKeyDictionary()


class SensorPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.verdict, self.form = Verdict(), Form()
        self.quality_choice = self.form.add(
            self.tr("Quality"),
            Choice(of_names=True),
            tip=self.tr("What to estimate: lab results, or a tag that holds them"),
        )
        self.quality_choice.chosen.connect(self.show_quality)
        self.watch(self._show_qualities, LAB, SETUPS, TAGS_KEY, QUALITY_KEY)

    def _qualities(self) -> list[str]:
        return list(dict.fromkeys([*self.project.get(SETUPS), *(q.name for q in self.project.get(LAB))]))

    @property
    def quality(self) -> str:
        """The one that all three panels show, or ""."""
        known, chosen = self._qualities(), _in_view.get(self.context, "")
        return chosen if chosen in known or self.history.tag(chosen) else next(iter(known), "")

    def show_quality(self, name: str) -> None:
        _in_view[self.context] = name
        self.context.touch(QUALITY_KEY)

    def request(self, **request: Any) -> None:
        if request.get("quality"):
            self.show_quality(request["quality"])

    def _show_qualities(self) -> None:
        known = self._qualities()
        options = [(name, name) for name in known] or [("", self.tr("Choose…"))]
        options += [
            (info.name, self.tr("{} (tag)").format(info.name))
            for info in self.history.tags()
            if info.name not in known and not (info.states or info.description.startswith(ESTIMATE_OF))
        ]
        self.quality_choice.set_options(options)
        self.quality_choice.set_value(self.quality)

    @property
    def setup(self) -> Setup:
        return self.project.get(SETUPS).get(self.quality, Setup(self.quality))

    @property
    def built(self) -> Built | None:
        return self.project.get(BUILT).get(self.quality)

    @property
    def unit(self) -> str:
        described = lab_quality(self.project, self.quality) or self.history.tag(self.quality)
        return described.unit if described else ""

    @property
    def caption(self) -> str:
        return f"{self.quality} ({self.unit})" if self.unit else self.quality

    @property
    def time_base(self) -> TimeBase:
        return time_base_of(self.project, self.quality)

    @property
    def time_unit(self) -> tuple[float, str]:
        """The size and name of the unit in which delays are shown."""
        return (1.0, self.tr("samples")) if self.time_base is TimeBase.SAMPLE else (60.0, self.tr("min"))

    def edit_setup(self, setup: Setup, text: str) -> None:
        if not self.quality:
            self.verdict.fail(self.tr("Choose the quality first."))
        elif setup != self.setup:
            setups = self.project.get(SETUPS)
            self.context.edit(SETUPS, setups | {self.quality: setup}, text)

    def edit_recipe(self, text: str, **changes: Any) -> None:
        self.edit_setup(replace(self.setup, recipe=replace(self.setup.recipe, **changes)), text)

    def import_button(self) -> QPushButton:
        return button(
            self.tr("Import lab sheet…"),
            self.tr("Read results with their sample times from a CSV file or a workbook"),
            lambda: import_files(self.context, (), "lab", self.show_quality),
        )

    def build_button(self) -> QPushButton:
        tip = self.tr("Choose a model on the first half of the lab results and score it on the second")
        return button(self.tr("Build"), tip, self._build, primary=True)

    def _build(self) -> None:
        if problem := self.form.problem() or ("" if self.quality else self.tr("Choose the quality first.")):
            self.verdict.fail(problem)
        elif self.context.may_write():
            project, setup = self.project, self.setup
            self.context.jobs.start(
                _BUILD_JOB,
                self.tr("Building the sensor for {}").format(setup.quality),
                lambda progress: build(project, setup, progress),
                lambda _: self.context.show_panel("sensor_model", quality=setup.quality),
                lambda message: self.verdict.fail(self.tr("Not built: {}").format(message)),
            )

    def say_outcome(self, built: Built) -> None:
        result = built.result
        detail = f"{result.choice} {result.summary}".strip()
        if not (result.lab.arrival_time > result.lab.sample_time).any():
            detail += self.tr(" Results count as known at once: set Lab delay if they are not.")
        if built.generated:
            generated = self.project.get(SETTINGS).generated
            detail += self.tr(" Generated data.") if generated else self.tr(" Simulated data.")
        if built.setup != self.setup:
            self.verdict.say(self.tr("The settings have changed: press Build."), result.verdict, "warning")
            return
        tone = _TONES[result.outcome]
        if result.alerts:
            more = self.tr(" Notes in Model has {} more.").format(len(result.alerts) - 1)
            detail += "\n" + result.alerts[0] + more * (len(result.alerts) > 1)
            tone = "warning" if tone == "good" else tone
        self.verdict.say(result.judgement, detail, tone)

    def offer_shift(self) -> None:
        """Put a button on the verdict that takes up a suggested shift of the lab's clock."""
        tip = self.tr("Add the suggested time to the lab's times, and build again")
        self.shift = button(self.tr("Shift and build"), tip, self._shift)
        self.verdict.add_widget(self.shift)
        self.watch(lambda: self.shift.setVisible(bool(self._suggested_shift_s)), SETUPS, BUILT, QUALITY_KEY)

    @property
    def _suggested_shift_s(self) -> float:
        return self.built.result.lab_shift_s if self.built and self.built.setup == self.setup else 0.0

    def _shift(self) -> None:
        shift_s = self.setup.lab_shift_s + self._suggested_shift_s
        self.edit_setup(replace(self.setup, lab_shift_s=shift_s), self.tr("lab clock"))
        self._build()
