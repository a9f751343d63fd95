"""The Step test panel: bump a live loop through the guard, watch it, and hand the stretch to Dynamics."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QPushButton

from projects.live import Live
from projects.loop_setups import with_output
from projects.loops import STEP_RUN, StepPlan, StepRun, StepStatus, StepTest
from projects.moves import MOVES, Moves
from ui.panels.loops.common import LoopPanel
from ui.presentation.colours import SERIES
from ui.project_widgets.stepping import Stepper
from ui.project_widgets.tags import TagChoice, tag_caption
from ui.project_widgets.writes import GUARD_KEY, confirm_put_back
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets.fields import Form, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.text import label
from workbench.errors import InputError
from workbench.signals import Series
from workbench.wording import format_duration


class StepTestPanel(LoopPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self._test, self._guard = self.runner.service(StepTest), self.runner.service(Live).guard
        self._stepper = Stepper(self, self._plan, self._refuse)
        self._moves = self.runner.service(Moves)
        self.plots = Plot(), Plot()
        self.plots[1].stack_under(self.plots[0])
        self.body = EmptyState(
            column((self.plots[0], 3), (self.plots[1], 2)),
            button(tr("Connect…"), tr("Add a device"), lambda: context.run_command("connect")),
            button(
                tr("Simulate loops"),
                tr("Try it on three simulated loops"),
                lambda: context.run_command("simulate_loops"),
            ),
        )
        self.start = button(
            tr("Start…"), tr("Check the plan, arm, confirm and start"), self._start, primary=True
        )
        self.abort = button(tr("Abort"), tr("Stop now, and put the starting value back"), self._stepper.abort)
        self.fit = button(tr("Fit the model"), tr("Fit this test in Dynamics"), self._fit, primary=True)
        self.restore = button(tr("Put back…"), tr("Write the starting value"), self._restore, primary=True)
        self.leave = button(tr("Leave it"), tr("The operator has dealt with it"), self._leave)
        for action in (self.fit, self.restore, self.leave):
            self.verdict.add_widget(action)
        guide = tr(
            "1. Agree the test with the operator.\n"
            "2. To step a valve, have its loop put in manual. Or step the set point in automatic.\n"
            "3. Wait until the measurement is steady.\n\n"
            "If the link is lost during a step, the starting value cannot be put back: an alarm says so, and "
            "nothing is written until you ask."
        )
        settings = scrolling(column(self._form(), label(guide, "muted", wrap=True), None))
        left = column(self.loop_row(), (settings, 1), row((self.start, 1), (self.abort, 1)))
        self.setLayout(column(self.verdict, (split((left, 310), (self.body, 1000)), 1), margin=6))
        self._filled: object = None
        self._given: StepPlan | None = None
        self._refusal = ""
        self.watch_loop(self._show, STEP_RUN, MOVES, SOURCES_KEY, GUARD_KEY)
        self.every(500, self._show)

    def request(self, **request: Any) -> None:
        """`plan=StepPlan` fills the form in; with `start=True` it goes on to arming and confirming."""
        plan, run = request.get("plan"), self._test.run
        if plan is None or (run and run.status in (StepStatus.RUNNING, StepStatus.NOT_RESTORED)):
            return
        self._fill(run)
        self._show_plan(plan)
        self._show()
        if request.get("start"):
            self._start()

    def _form(self) -> Form:
        tr, form = self.tr, Form()
        self.watched = form.add(
            tr("Watch"), TagChoice(self.context), tip=tr("The measurement, or a soft sensor")
        )
        tip = tr("A valve or a set point, marked writable in Connection")
        self.moved = form.add(tr("Move"), TagChoice(self.context), tip=tip)
        tip = tr("With its sign. Large enough to move the measurement by five times its noise")
        self.step = form.add(tr("Step"), NumberField(5), " ", tip=tip)
        tip = tr("Each step lasts this long: the dead time and four time constants, or more")
        self.hold = form.add(tr("Hold for"), NumberField(300, 0.1), "s", tip=tip)
        tip = tr(
            "The test stops, and the step is taken back, if the measurement strays this far from its start"
        )
        self.limit = form.add(tr("Abort beyond ±"), NumberField(10, 0), " ", tip=tip)
        tip = tr("Twice as long, but shows a sticking valve and gives moves to validate on")
        self.both = form.add("", QCheckBox(tr("Then step the other way")), tip=tip)
        self.watched.chosen.connect(self._watched_chosen)
        self.form = form
        return form

    def _watched_chosen(self, tag: str | None) -> None:
        inputs = with_output(
            self.setup, tag or "", [info.name for info in self.history.tags()]
        ).request.inputs
        self.moved.set_value(self.setup.tag_to_move(inputs[0]) if inputs else self.moved.value())

    def _plan(self) -> StepPlan:
        if problem := self.form.problem():
            raise InputError(problem)
        numbers = self.step.number(), self.hold.number(), self.limit.number()
        plan = StepPlan(self.moved.value() or "", self.watched.value() or "", *numbers, self.both.isChecked())
        given = self._given
        if given is None or (given.moved, given.watched) != (plan.moved, plan.watched):
            return plan
        # A sequence that another panel has planned keeps its shape, in steps of the size typed here.
        offsets = tuple(offset * plan.size / given.size for offset in given.offsets)
        return replace(plan, offsets=offsets, title=given.title)

    def _refuse(self, message: str) -> None:
        self._refusal = message
        self._show()

    def _start(self) -> None:
        self._stepper.start(self.tr("Start the test"), self._describe, self._test.start)

    def _describe(self, plan: StepPlan, start: float) -> str:
        levels = " → ".join(f"{start + offset:.6g}" for offset, _ in plan.stages)
        return self.tr("{} will be written: {}.").format(plan.moved, levels)

    def _leave(self) -> None:
        test = self._test
        if self.context.may_write():
            self.run_job("leave", "", lambda _: test.dismiss(), lambda _: None, self._refuse)

    def _restore(self) -> None:
        if (run := self._test.run) and (move := self._moves.get(run.plan.moved)):
            confirm_put_back(self.context, [move])

    def _fit(self) -> None:
        run, setup = self._test.run, self.setup
        if run is None:
            return
        if setup.request.output not in ("", run.plan.watched):
            self.add.click()
            setup = self.setup
        if setup.request.output != run.plan.watched:
            setup = replace(setup, request=replace(setup.request, inputs=()))
            setup = with_output(setup, run.plan.watched, [info.name for info in self.history.tags()])
        # After set-point steps, the model's input is still the loop's own output.
        inputs = setup.request.inputs or (run.plan.moved,)
        request = replace(setup.request, inputs=inputs, start=run.started, end=run.ended, before=None)
        if self.store(replace(setup, request=request), self.tr("stretch of the step test")):
            self.context.show_panel("dynamics", fit=True)

    def _fill(self, run: StepRun | None) -> None:
        """From the shown loop, or from the last test if it was of that loop."""
        request = self.setup.request
        key = (request.output, request.inputs[:1], run.plan if run else None)
        if key == self._filled:
            return
        self._filled = key
        if run and (
            request.output in ("", run.plan.watched)
            or run.status in (StepStatus.RUNNING, StepStatus.NOT_RESTORED)
        ):
            self._show_plan(run.plan)
            self._given = None
        else:
            self.watched.set_value(request.output)
            self.moved.set_value(self.setup.tag_to_move(request.inputs[0]) if request.inputs else None)

    def _show_plan(self, plan: StepPlan) -> None:
        self._given = plan
        self.watched.set_value(plan.watched)
        self.moved.set_value(plan.moved)
        for field, value in (
            (self.step, plan.size),
            (self.hold, plan.hold_s),
            (self.limit, plan.abort_deviation),
        ):
            field.set_value(value)
        self.both.setChecked(plan.both_ways)

    def _show(self) -> None:
        run = self._test.run
        self._fill(run)
        status = run.status if run else None
        running, stranded = status is StepStatus.RUNNING, status is StepStatus.NOT_RESTORED
        for field in (self.watched, self.moved, self.step, self.hold, self.limit, self.both, self.start):
            field.setEnabled(not running and not stranded)
        self.abort.setEnabled(running and not self.project.read_only)
        move = self._moves.get(run.plan.moved) if run and stranded else None
        self.restore.setVisible(stranded and not (move and move.at_start))
        self.leave.setVisible(stranded)
        self.fit.setVisible(bool(run and run.stage and not running and not stranded))
        for number, tag in ((self.step, self.moved.value()), (self.limit, self.watched.value())):
            info = self.history.tag(tag or "")
            self.form.set_unit(number, info.unit if info else "")
        self._say(run)
        for offer in self.body.findChildren(QPushButton):
            offer.setVisible(self.runner.now is None)
        if self.runner.now is None and (run is None or run.plan.watched != self.watched.value()):
            advice = self.tr("Connect to the controller, or try it on the simulated loops.")
            self.body.show_empty(self.tr("A step test needs a live loop"), advice)
        elif not self.watched.value():
            self.body.show_empty(self.tr("Choose the tag to watch"), self.tr("Its trend will show here."))
        elif not self.job_running("read"):
            self.body.show_content()
            self._read(run if run and run.plan.watched == self.watched.value() else None)

    def _say(self, run: StepRun | None) -> None:
        if run and run.status is StepStatus.NOT_RESTORED:
            move = self._moves.get(run.plan.moved)
            headline = move.headline if move else self.tr("{} was NOT put back.").format(run.plan.moved)
            self.verdict.say(headline, run.message, "alarm")
        elif run and run.status is StepStatus.RUNNING:
            plan, now = run.plan, self.runner.now or run.stage_began
            left = sum(length for _, length in plan.stages[run.stage :]) - (now - run.stage_began)
            present = self._guard.present(plan.moved)
            reads = self.tr("cannot be read") if present is None else self.tr("reads {:.6g}").format(present)
            self.verdict.say(
                self.tr("Running: {} {}.").format(plan.moved, reads),
                self.tr("Stage {} of {}; {} to go.").format(
                    run.stage + 1, len(plan.stages), format_duration(max(round(left), 0))
                ),
                "warning",
            )
        elif self._refusal:
            self.fail(self._refusal)
        elif run:
            self.verdict.say(run.message, tone="good" if run.status is StepStatus.FINISHED else "warning")
        else:
            self.verdict.say(self.tr("Choose what to watch and what to move, then Start."))

    def _read(self, run: StepRun | None) -> None:
        history, tags, hold = self.history, (self.watched.value(), self.moved.value()), self.hold.number()
        now = self.runner.now
        end = now or (run.ended or run.stage_began if run else 0.0)
        start = end - 2 * hold
        if run:
            # A test stays in view until its response has had time to die away; then the plot rolls on.
            first, length = run.started - run.plan.hold_s / 4, run.plan.duration_s + run.plan.hold_s
            start = first if now is None or not run.ended else max(first, end - 2 * length)
            if start >= end:  # a replay of earlier data
                start = end - 2 * hold

        def read(_: object) -> list[Series]:
            return [
                history.overview(t, start, end, (end - start) / 600)
                if t and history.tag(t)
                else Series.empty()
                for t in tags
            ]

        self.run_job("read", "", read, lambda found: self._draw(run, tags, found))

    def _draw(self, run: StepRun | None, tags: tuple[str, str], found: list[Series]) -> None:
        for place, plot in enumerate(self.plots):
            info = self.history.tag(tags[place] or "")
            plot.reset()
            plot.set_time_axis(self.context.time_zone)
            plot.set_labels(y=tag_caption(info) if info else "")
            plot.line(
                found[place].time, found[place].value, colour=SERIES[2 * place], steps=bool(place), width=1
            )
        if run and (run.status is StepStatus.RUNNING or self.runner.now is None):
            for side in (-1, 1):
                self.plots[0].rule(
                    run.start_watched + side * run.plan.abort_deviation, self.tr("abort"), SERIES[7]
                )
