"""The Valve test panel: small steps in manual, and the dead band that they show."""

from projects.history import TAGS_KEY
from projects.loop_health import (
    GROUPING,
    VALVE_TESTS,
    loops_of,
    not_in_manual,
    record_valve_test,
    valve_run,
    valve_test_plan,
)
from projects.loops import STEP_RUN, StepPlan, StepRun, StepStatus, StepTest
from ui.presentation.colours import SERIES
from ui.presentation.times import format_time
from ui.project_widgets.stepping import Stepper
from ui.project_widgets.tags import tag_caption
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice, Form, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.text import Tone, Verdict, label, sentence
from workbench.errors import InputError
from workbench.loop_health import LoopTags
from workbench.signals import Series
from workbench.wording import format_duration

_TONES: dict[str, Tone] = {"sticks": "alarm", "free": "good", "unclear": "warning"}
_RECENT_S = 300.0


class ValveTestPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr, form = self.tr, Form()
        self._test = self.runner.service(StepTest)
        self._stepper = Stepper(self, self._checked_plan, self._refuse)
        self._loops: dict[str, LoopTags] = {}
        self._refusal = ""
        self._measured: float | None = None
        self.verdict, self.form = Verdict(), form
        self.loop = form.add(
            tr("Loop"), Choice(of_names=True), tip=tr("The loops of Loop health that have an output tag")
        )
        tip = tr("The band is measured to about one step. The measurement must be seen to follow a few")
        self.step = form.add(tr("Step"), NumberField(0.5, 0.01, 5), "%", tip=tip)
        tip = tr("The valve must move before the first reversal, so go well past the band that you expect")
        self.count = form.add(tr("Steps each way"), NumberField(6, 3, 20, whole=True), tip=tip)
        tip = tr("At least the dead time, and long enough for most of the response")
        self.hold = form.add(tr("Hold each for"), NumberField(20, 1, 3600), "s", tip=tip)
        tip = tr("If the measurement strays this far from its start, the output is put back")
        self.limit = form.add(tr("Abort beyond ±"), NumberField(None, 1e-9, optional=tr("required")), tip=tip)
        self.summary = label(tone="muted", wrap=True)
        self.start = button(
            tr("Start…"), tr("Shows what will be written, and asks"), self._start, primary=True
        )
        self.abort = button(tr("Abort"), tr("Stop, and put the output back"), self._stepper.abort)
        self.plots = Plot(), Plot(), Plot()
        self.plots[1].stack_under(self.plots[0])
        self.simulate = button(
            tr("Simulate the loops"),
            tr("Try it with no plant"),
            lambda: context.run_command("simulate_loops"),
        )
        self.body = EmptyState(row((column(*self.plots[:2]), 3), (self.plots[2], 2)), self.simulate)
        left = column((scrolling(column(form, self.summary, None)), 1), row((self.start, 1), self.abort))
        self.setLayout(column(self.verdict, (split((left, 310), (self.body, 1000)), 1), margin=6))
        self.loop.chosen.connect(self._other_loop)
        for field in (self.step, self.count, self.hold, self.limit):
            field.committed.connect(lambda: self._refuse(""))
        self.watch(self._find_loops, GROUPING, TAGS_KEY)
        self.watch(self._show, STEP_RUN, VALVE_TESTS, GROUPING, TAGS_KEY, SOURCES_KEY)
        self.every(500, lambda: None if self.runner.now is None else self._show())
        # Also while hidden: the next step test would replace this one's record of its moves.
        context.changed.connect(self._measure_when_ended)
        self._measure_when_ended({STEP_RUN.key})

    def request(self, loop: str = "") -> None:  # type: ignore[override]
        self._find_loops()
        if loop != self.loop.value() and self.loop.isEnabled():
            self.loop.set_value(loop)
            self._other_loop()

    def _find_loops(self) -> None:
        first = not self._loops
        self._loops = {loop.name: loop for loop in loops_of(self.project) if loop.op}
        self.loop.set_options((name, name) for name in self._loops)
        if first and (run := valve_run(self.project)):
            self.loop.set_value(
                next((n for n, loop in self._loops.items() if loop.pv == run.plan.watched), None)
            )

    def _other_loop(self) -> None:
        self.limit.set_value(None)  # it was in another loop's unit
        self._refuse("")

    def _refuse(self, message: str) -> None:
        self._refusal = message
        self._show()

    def _checked_plan(self) -> StepPlan:
        loop, now = self._loops[self.loop.value()], self.runner.now
        if problem := self.form.problem():
            raise InputError(problem)
        if (limit := self.limit.value()) is None:
            raise InputError(self.tr("say how far {} may stray before the test is aborted").format(loop.pv))
        plan = valve_test_plan(loop, limit, self.step.number(), int(self.count.number()), self.hold.number())
        if problem := self._test.problem(plan, need_armed=False) or not_in_manual(
            self.project, loop, now or 0.0
        ):
            raise InputError(problem)
        return plan

    def _start(self) -> None:
        test, project, runner, loop = self._test, self.project, self.runner, self._loops[self.loop.value()]

        def begin(plan: StepPlan, start: float) -> None:
            # The operator may have changed the mode while the question stood.
            if problem := not_in_manual(project, loop, runner.now or 0.0):
                raise InputError(problem)
            test.start(plan, start)

        self._stepper.start(self.tr("Start the test"), self._describe, begin)

    def _describe(self, plan: StepPlan, start: float) -> str:
        return self.tr(
            "{} will go in steps of {:g} from {:.6g} up to {:.6g}, down to {:.6g}, and back."
        ).format(plan.moved, plan.size, start, start + max(plan.offsets), start + min(plan.offsets))

    def _measure_when_ended(self, keys: set[str]) -> None:
        project, run = self.project, valve_run(self.project)
        if STEP_RUN.key not in keys or run is None or run.ended is None or project.read_only:
            return
        known = project.get(VALVE_TESTS).get(run.plan.watched)
        if run.started not in (self._measured, known and known.start):
            self._measured = run.started
            self.run_job(
                "measure",
                self.tr("Measuring the valve"),
                lambda _: record_valve_test(project),
                lambda _: None,
                lambda message: self._refuse(f"{run.message} {sentence(message)}"),
            )

    def _show(self) -> None:
        loop, run, now = self._loops.get(self.loop.value()), valve_run(self.project), self.runner.now
        running = bool(run and run.status is StepStatus.RUNNING)
        for field in (self.loop, self.step, self.count, self.hold, self.limit):
            field.setEnabled(not running)
        self.start.setEnabled(bool(loop) and not running and now is not None)
        self.abort.setEnabled(running and not self.project.read_only)
        info = self.history.tag(loop.pv) if loop else None
        self.form.set_unit(self.limit, info.unit if info else "")
        count = self.count.number()
        self.summary.setText(
            self.tr(
                "With the loop in manual and steady, the output goes {:g} % each way and back, in {}. Agree "
                "that with the operator. The test does not change the mode."
            ).format(count * self.step.number(), format_duration((4 * count + 0.25) * self.hold.number()))
        )
        run = run if run and loop and run.plan.watched == loop.pv else None
        record = self.project.get(VALVE_TESTS).get(loop.pv) if loop else None
        self._say(loop, run)
        self.simulate.setVisible(now is None and not self.history.tags())
        span = (now - _RECENT_S, now) if now is not None else None
        if run and (running or not record or record.start != run.started):
            span = run.started, run.ended or now or run.started
        elif record:
            span = record.start, record.end
        if loop is None or span is None:
            advice = self.tr("Connect to the controller, with its output as a writable tag.")
            self.body.show_empty(self.tr("A valve test needs a live loop"), advice)
        elif not self.job_running("read"):
            self.body.show_content()
            history, (start, end) = self.history, span
            self.run_job(
                "read",
                "",
                lambda _: [
                    history.overview(tag, start, end, (end - start) / 900) for tag in (loop.pv, loop.op)
                ],
                lambda found: self._draw(loop, *found),
            )

    def _say(self, loop: LoopTags | None, run: StepRun | None) -> None:
        record = self.project.get(VALVE_TESTS).get(loop.pv) if loop else None
        if run and run.status is StepStatus.NOT_RESTORED:
            self.verdict.say(self.tr("{} was NOT put back.").format(run.plan.moved), run.message, "alarm")
        elif run and run.status is StepStatus.RUNNING:
            left = sum(length for _, length in run.plan.stages[run.stage :])
            self.verdict.say(
                self.tr("Running: {} is at {:.6g}.").format(run.plan.moved, run.held),
                self.tr("Step {} of {}; about {} to go.").format(
                    run.stage, len(run.plan.offsets), format_duration(left)
                ),
                "warning",
            )
        elif self._refusal:
            self.verdict.fail(sentence(self._refusal))
        elif run and (record is None or record.start != run.started):
            self.verdict.say(run.message, tone="plain" if run.status is StepStatus.FINISHED else "warning")
        elif record:
            when = self.tr("Tested at {}.").format(format_time(record.start, self.context.time_zone))
            self.verdict.say(
                record.verdict, f"{when} {run.message if run else ''}", _TONES[record.result.finding]
            )
        else:
            self.verdict.say(
                self.tr("Small steps in manual show how far the output moves before the valve does.")
            )

    def _draw(self, loop: LoopTags, pv: Series, op: Series) -> None:
        captions = [
            tag_caption(info) if (info := self.history.tag(tag)) else tag for tag in (loop.pv, loop.op)
        ]
        for plot in self.plots:
            plot.reset()
        for place, series in enumerate((pv, op)):
            self.plots[place].set_time_axis(self.context.time_zone)
            self.plots[place].set_labels(y=captions[place])
            self.plots[place].line(
                series.time, series.value, colour=SERIES[2 * place], steps=bool(place), width=1
            )
        self.plots[2].set_labels(captions[1], captions[0])
        self.plots[2].line(op.held_at(pv.time), pv.value, width=1)
