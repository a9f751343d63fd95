"""The PID panel's settings: the loop, its controller, the optimiser's goal, and the tuning's tags."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from PySide6.QtWidgets import QCheckBox, QTabWidget

from projects.loops import LoopSetup, guessed_type, known_fault
from ui.panels.loops.common import LoopPanel
from ui.project_widgets.tags import TagChoice
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import column, scrolling
from ui.widgets.text import label, sentence
from workbench.errors import InputError
from workbench.pid import DIALECTS, Algorithm, Criterion, LoopType, Mode, find_dialect


def _replaced(record: Any, path: list[str], value: object) -> Any:
    inner = _replaced(getattr(record, path[0]), path[1:], value) if path[1:] else value
    return replace(record, **{path[0]: inner})


class TuningForms(QTabWidget):
    def __init__(self, panel: LoopPanel) -> None:
        super().__init__()
        self._panel = panel
        self._fillers: list[Callable[[LoopSetup], object]] = []
        self._shown: tuple[object, ...] = ()
        self.fields: dict[str, Any] = {}
        self._purpose, self._controller = Form(), Form()
        pages = {
            self.tr("Loop"): self._purpose_form(),
            self.tr("Controller"): self._controller_form(),
            self.tr("Goal"): self._goal_form(),
            self.tr("Limits"): self._limits_form(),
            self.tr("Tags"): self._tags_form(),
        }
        for title, form in pages.items():
            self.addTab(scrolling(column(form, None, margin=6)), title)

    def _set(self, path: str, field: Any, empty: object, value: object) -> None:
        try:
            setup = _replaced(self._panel.setup, path.split("."), empty if value is None else value)
        except InputError as error:
            field.flag(sentence(str(error)))
        else:
            self._panel.store(setup, self.tr("tuning settings"))

    def _bind(self, path: str, field: Any, empty: object = None) -> Any:
        """Tie a field to a dotted path in the loop's setup. `empty` is stored for an empty field."""
        is_box = isinstance(field, QCheckBox)
        signal = field.clicked if is_box else field.chosen if isinstance(field, Choice) else field.committed
        signal.connect(
            lambda *given: self._set(path, field, empty, field.isChecked() if is_box else given[0])
        )

        def fill(setup: LoopSetup) -> None:
            value = reduce(getattr, path.split("."), setup)
            (field.setChecked if is_box else field.set_value)(None if value == empty else value)

        self._fillers.append(fill)
        self.fields[path] = field
        return field

    def _limit(self, path: str, low: float = 0.0, empty: float = math.inf) -> NumberField:
        field: NumberField = self._bind(path, NumberField(None, low, optional=self.tr("no limit")), empty)
        return field

    def _purpose_form(self) -> Form:
        tr, form, bind = self.tr, self._purpose, self._bind
        tip = tr("Flow and level get no derivative. An averaging level uses its room to smooth the flow")
        form.add(tr("Type"), bind("purpose.loop_type", Choice()), tip=tip)
        tip = tr("The largest change of load that the vessel must take, as a share of the output's span")
        field = NumberField(None, 0, 100, optional=tr("worst: 100"))
        form.add(tr("Upset"), bind("purpose.upset_pct", field), "%", tip=tip)
        tip = tr("How far that upset may take the level from its set point, as a share of its span")
        form.add(tr("Room"), bind("purpose.room_pct", NumberField(20, 0, 100)), "± %", tip=tip)
        tip = tr("How often the controller runs. With 0, the tuning must stand up to a second")
        form.add(tr("Control period"), bind("controller.scan_s", NumberField(0, 0)), "s", tip=tip)
        tip = tr("The measurement's standard deviation while all is steady, before the filter below")
        form.add(
            tr("Noise"),
            bind("noise", NumberField(None, 0, optional=tr("from the fit"))),
            tr("PV units"),
            tip=tip,
        )
        tip = tr("A filter on the measurement, as it is or will be set in the controller. It is not written")
        form.add(tr("PV filter"), bind("controller.pv_filter_s", NumberField(0, 0)), "s", tip=tip)
        tip = tr("How much noise may move the valve: its standard deviation, as a share of the output's span")
        form.add(tr("Noise budget"), bind("purpose.output_noise_pct", NumberField(0.3, 0)), "%", tip=tip)
        tip = tr("Peak sensitivity of the recommended tuning: 1.4 is robust, 2 is aggressive")
        form.add(tr("Ms"), bind("purpose.ms", NumberField(None, 1.1, 2, optional=tr("about 1.4"))), tip=tip)
        tip = tr("Recommend a tuning in spite of what the loop's health showed")
        self.repaired = form.add("", QCheckBox(tr("The fault has been repaired")), tip=tip)
        self.repaired.clicked.connect(self._repaired_clicked)
        return form

    def _repaired_clicked(self, ticked: bool) -> None:
        panel = self._panel
        panel.change(self.tr("repair"), repaired=known_fault(panel.project, panel.setup) if ticked else "")

    def _controller_form(self) -> Form:
        tr, form, bind = self.tr, self._controller, self._bind
        tip = tr("Sets the form and the units. Changing it translates the present tuning")
        self.dialect = form.add(tr("Make"), Choice((d.name, d.title) for d in DIALECTS), tip=tip)
        self.dialect.chosen.connect(self._dialect_chosen)
        tip = tr("I-PD: P and D act on the measurement. PI-D: only D does. PID: all act on the error")
        form.add(
            tr("Algorithm"), bind("controller.algorithm", Choice((a, a.label) for a in Algorithm)), tip=tip
        )
        modes = Choice((mode, mode.value) for mode in Mode if mode is not Mode.MAN)
        form.add(tr("Mode"), bind("mode", modes), tip=tr("The automatic algorithms depend on the mode"))
        tip = tr(
            "High end less low end of the range, as configured in the controller. The gain depends on it"
        )
        form.add(tr("PV span"), bind("spans.pv", NumberField(100, 0)), tr("PV units"), tip=tip)
        form.add(tr("Output span"), bind("spans.output", NumberField(100, 0)), tr("out. units"), tip=tip)
        form.add_heading(tr("Present tuning"))
        self.names = [label() for _ in range(3)]
        self.present = []
        for name in self.names:
            field = NumberField(None, optional=tr("not known"))
            line = form.rowCount()
            form.add(
                " ", field, " ", tip=tr("As the controller shows it now. An integral setting of 0 is off")
            )
            form.addWidget(name, line, 0)
            field.committed.connect(self._present_typed)
            self.present.append(field)
        return form

    def _goal_form(self) -> Form:
        tr, form, bind = self.tr, Form(), self._bind
        note = tr("For the Optimised row. A limit that you change binds the recommended tuning too.")
        form.add("", label(note, "muted", wrap=True), tip=note)
        criteria = Choice((c, tr("Settling time") if c is Criterion.SETTLING else c.name) for c in Criterion)
        form.add(tr("Minimise"), bind("goal.criterion", criteria), tip=tr("Settling is to within 5 %"))
        responses = Choice([(False, tr("Set-point step")), (True, tr("Load step"))])
        tip = tr("The limits below always apply to the set-point response")
        form.add(tr("After a"), bind("goal.for_load", responses), tip=tip)
        tip = tr("Leave it off where the measurement is noisy")
        form.add("", bind("goal.derivative", QCheckBox(tr("Allow derivative action"))), tip=tip)
        tip = tr("How far the measurement may pass the new set point")
        form.add(tr("Overshoot"), self._limit("goal.overshoot_pct"), "%", tip=tip)
        tip = tr("Peak sensitivity: 1.4 is robust, 2 is aggressive")
        form.add(tr("Ms"), bind("goal.ms", NumberField(2, 1.05, 10)), tip=tip)
        tip = tr("How far it may fall back after first reaching the set point")
        form.add(tr("Undershoot"), self._limit("goal.undershoot_pct"), "%", tip=tip)
        form.add(tr("Rise time"), self._limit("goal.rise_time_s"), "s", tip=tr("From 10 % to 90 %"))
        tip = tr("How far the output may move from where it started")
        form.add(tr("Output move"), self._limit("goal.output_move"), tr("out. units"), tip=tip)
        return form

    def _limits_form(self) -> Form:
        tr, form, bind = self.tr, Form(), self._bind
        out = tr("out. units")
        tip = tr("The step by which tunings are judged")
        form.add(tr("Set-point step"), bind("setpoint_step", NumberField(1)), tr("PV units"), tip=tip)
        form.add(
            tr("Load step"), bind("load_step", NumberField(1)), out, tip=tr("Added at the process input")
        )
        tip = tr("The derivative's filter time, as a fraction of the derivative time")
        form.add(tr("D filter"), bind("controller.filter_ratio", NumberField(0, 0, 10)), "× Td", tip=tip)
        tip = tr("The output's limit, counted from where it stands")
        form.add(tr("Room above"), self._limit("controller.high"), out, tip=tip)
        form.add(
            tr("Room below"),
            self._limit("controller.low", -math.inf, -math.inf),
            out,
            tip=tip + tr(" (negative)"),
        )
        form.add(
            tr("Output rate"), self._limit("controller.rate_per_s"), tr("per s"), tip=tr("Its rate limit")
        )
        return form

    def _tags_form(self) -> Form:
        tr, form = self.tr, Form()
        tip = tr("The controller's tag for this setting, in the make's units. To write it, mark it writable")
        captions = (tr("Gain or band"), tr("Integral"), tr("Derivative"))
        self.tags = [
            form.add(text, TagChoice(self._panel.context, none=tr("None")), tip=tip) for text in captions
        ]
        for place, choice in enumerate(self.tags):
            choice.chosen.connect(partial(self._tag_chosen, place))
        note = tr("While these tags are connected, the present tuning is read from them.")
        form.add("", label(note, "muted", wrap=True), tip=note)
        return form

    def _tag_chosen(self, place: int, tag: str | None) -> None:
        tags = list(self._panel.setup.tuning_tags)
        tags[place] = tag or ""
        self._panel.change(self.tr("tuning tags"), tuning_tags=tuple(tags))

    def _dialect_chosen(self, name: str) -> None:
        setup, new, present = self._panel.setup, find_dialect(name), None
        if setup.present:
            with suppress(InputError):
                tuning = find_dialect(setup.dialect).tuning(
                    setup.present, setup.spans, self._panel.property("direct")
                )
                present = new.numbers(tuning, setup.spans)
        controller = new.usual(setup.controller)
        self._panel.change(
            self.tr("make of controller"), dialect=name, present=present, controller=controller
        )

    def _present_typed(self) -> None:
        gain, integral, derivative = (field.value() for field in self.present)
        known = gain is not None and integral is not None
        self._panel.change(
            self.tr("present tuning"), present=(gain, integral, derivative or 0.0) if known else None
        )

    def show_setup(self, setup: LoopSetup, present_is_read: bool) -> None:
        dialect, form, project = find_dialect(setup.dialect), self._controller, self._panel.project
        guess = guessed_type(project, setup)
        guessed = (
            self.tr("{} (by its tag)").format(guess.label.capitalize()) if guess else self.tr("Not known")
        )
        kinds = [(None, guessed), *((kind, kind.label.capitalize()) for kind in LoopType)]
        self.fields["purpose.loop_type"].set_options(kinds)
        self.fields["controller.algorithm"].set_options(
            (a, dialect.algorithm_label(a)) for a in dialect.algorithms
        )
        for fill in self._fillers:
            fill(replace(setup, controller=dialect.adopt(setup.controller)))
        averaging = (setup.purpose.loop_type or guess) is LoopType.LEVEL
        for path in ("purpose.upset_pct", "purpose.room_pct"):
            self._purpose.show_row(self.fields[path], averaging)
        fault = known_fault(project, setup)
        self._purpose.show_row(self.repaired, bool(fault))
        self.repaired.setChecked(bool(fault) and fault == setup.repaired)
        self.dialect.set_value(setup.dialect)
        form.show_row(self.fields["mode"], "automatic" in setup.controller.algorithm)
        form.show_row(self.fields["spans.pv"], averaging or dialect.gain in ("band", "normalised"))
        # Half a typed tuning is not stored, and must not be wiped by a redraw.
        fresh, self._shown = self._shown != (setup.name, setup.present), (setup.name, setup.present)
        for place, field in enumerate(self.present):
            self.names[place].setText(dialect.labels[place])
            field.setAccessibleName(dialect.labels[place])
            form.set_unit(field, dialect.units[place].replace("output/PV unit", "out./PV"))
            field.setEnabled(not present_is_read)
            if fresh:
                field.set_value(setup.present[place] if setup.present else None)
            self.tags[place].set_value(setup.tuning_tags[place])
