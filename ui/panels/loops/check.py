"""The Set-point check panel: step a tuned loop, and lay what it does over what was predicted."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from projects.loops import (
    CHECK_TITLE,
    LOOPS,
    SETPOINT_CHECKS,
    STEP_RUN,
    SetpointCheck,
    StepPlan,
    StepRun,
    StepStatus,
    StepTest,
    before_and_after,
    checks_of,
    plan_check,
    start_check,
    tuning_problem,
)
from ui.panels.loops.common import LoopPanel, draw
from ui.presentation.colours import SERIES
from ui.project_widgets.stepping import Stepper
from ui.reports.loop_curves import CHECK_HEADINGS, check_cells, check_curves
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets.fields import Form, NumberField
from ui.widgets.layout import EmptyState, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label, sentence
from workbench.errors import InputError
from workbench.wording import format_duration


class CheckPanel(LoopPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self._test = self.runner.service(StepTest)
        self._stepper = Stepper(self, self._typed_plan, self._refuse)
        self.plots, self.table = (Plot(), Plot()), DataTable([Column(tr(text)) for text in CHECK_HEADINGS])
        self.body = EmptyState(
            split((row(*self.plots), 330), (self.table, 140), vertical=True),
            button(tr("PID tuning"), tr("Choose and write a tuning"), lambda: context.show_panel("pid")),
        )
        self.start = button(
            tr("Start…"), tr("Check the plan, arm, confirm and start"), self._start, primary=True
        )
        self.abort = button(tr("Abort"), tr("Stop now, and put the set point back"), self._stepper.abort)
        self.form = form = Form()
        tip = tr(
            "With its sign. Twenty times the noise shows the response; timing its settling may take more"
        )
        self.step = form.add(tr("Step"), NumberField(1), tr("PV units"), tip=tip)
        tip = tr("Twice the predicted settling time. The set point then goes back, for as long again")
        self.hold = form.add(tr("Hold for"), NumberField(300, 0.1), "s", tip=tip)
        tip = tr("The set point is put back at once if the measurement strays this far from its start")
        self.limit = form.add(tr("Abort beyond ±"), NumberField(2, 0), tr("PV units"), tip=tip)
        guide = tr(
            "1. Agree the step with the operator.\n"
            "2. The loop must be in automatic, and steady at its set point.\n"
            "3. To measure before and after, check once before you write the new tuning."
        )
        settings = scrolling(column(form, label(guide, "muted", wrap=True), None))
        left = column(self.loop_row(), (settings, 1), row((self.start, 1), (self.abort, 1)))
        self.setLayout(column(self.verdict, (split((left, 310), (self.body, 1000)), 1), margin=6))
        self._planned: StepPlan | None = None
        self._checks: tuple[SetpointCheck, ...] = ()
        self._obstacle = self._refusal = ""
        self.watch_loop(self._plan)
        self.watch_loop(self._read, STEP_RUN, SETPOINT_CHECKS, SOURCES_KEY)
        self.every(500, self._follow)

    def _run(self) -> StepRun | None:
        """The last step test, if it is this loop's check."""
        run = self._test.run
        own = run and run.plan.title == CHECK_TITLE and run.plan.watched == self.setup.request.output
        return run if own else None

    def _plan(self) -> None:
        project, name = self.project, self.setup.name
        self.run_job("plan", "", lambda _: plan_check(project, name), self._show_plan, self._no_plan)

    def _show_plan(self, plan: StepPlan) -> None:
        if plan != self._planned:  # what was typed stays until the loop changes
            for field, value in (
                (self.step, plan.size),
                (self.hold, plan.hold_s),
                (self.limit, plan.abort_deviation),
            ):
                field.set_value(value)
        self._planned, self._obstacle, self._refusal = plan, "", ""
        self._say()

    def _no_plan(self, message: str) -> None:
        known = any(self.setup is setup for setup in self.project.get(LOOPS))
        self._planned, self._obstacle = (
            None,
            message if known else self.tr("fit a model and tune the loop first"),
        )
        self._say()

    def _refuse(self, message: str) -> None:
        self._refusal = message
        self._say()

    def _typed_plan(self) -> StepPlan:
        if problem := self._obstacle or self.form.problem():
            raise InputError(problem)
        assert self._planned is not None
        if tuning_problem(self.project, self.setup)[1] is None:
            raise InputError("the present tuning is not known")
        size, limit = self.step.number(), self.limit.number()
        if limit <= abs(size):
            raise InputError("the abort limit must be wider than the step")
        return replace(self._planned, size=size, hold_s=self.hold.number(), abort_deviation=limit)

    def _start(self) -> None:
        begin = partial(start_check, self.runner, self.setup.name)
        self._stepper.start(self.tr("Start the check"), self._describe, begin)

    def _describe(self, plan: StepPlan, start: float) -> str:
        loop, present = tuning_problem(self.project, self.setup)
        assert present is not None
        move = replace(loop, setpoint_step=plan.size).respond(present)[1].output_move
        return self.tr(
            "{} will be written: {:.6g} → {:.6g} → {:.6g}. The output is predicted to move by up to {:.2g}."
        ).format(plan.moved, start, start + plan.size, start, move)

    def _follow(self) -> None:
        if self._checks and not self._checks[-1].ended and not self.job_running("read"):
            self._read()

    def _read(self) -> None:
        project, name = self.project, self.setup.name
        self.run_job("read", "", lambda _: checks_of(project, name), self._show, self._refuse)

    def _show(self, checks: tuple[SetpointCheck, ...]) -> None:
        self._checks = checks
        self._say()
        found = checks[-1].found if checks else None
        if found is None:
            waiting = bool(checks) and not checks[-1].ended
            title = self.tr("Waiting for the step…") if waiting else self.tr("No check yet")
            self.body.show_empty(
                title, self.tr("The measured response will show here, over the predicted one.")
            )
            return
        *sides, unit = check_curves(found)
        ups = (self.tr("PV change"), self.tr("Output change"))
        for side, (plot, (measured, predicted)) in enumerate(zip(self.plots, sides, strict=True)):
            plot.reset()
            plot.set_labels(self.tr("Time after the step ({})").format(unit), ups[side])
            plot.rule(0.0 if side else found.size)
            draw(plot, measured, SERIES[0], 1.5 - side / 2, named=not side)
            draw(
                plot,
                replace(predicted, style="line") if side else predicted,
                SERIES[1],
                2 - side,
                named=not side,
            )
        self.table.set_rows([check_cells(*line) for line in before_and_after(checks)])
        self.table.fit_columns()
        self.body.show_content()

    def _say(self) -> None:
        run, latest = self._run(), self._checks[-1] if self._checks else None
        status = run.status if run else None
        running = status is StepStatus.RUNNING
        for field in (self.step, self.hold, self.limit, self.start):
            field.setEnabled(self._planned is not None and not running)
        self.abort.setEnabled(running and not self.project.read_only)
        if run and running:
            left = run.started + run.plan.duration_s - (self.runner.now or run.started)
            to_go = self.tr("About {} to go.").format(format_duration(max(round(left), 0)))
            self.verdict.say(
                self.tr("Running: {} is at {:.6g}.").format(run.plan.moved, run.held), to_go, "warning"
            )
        elif run and status is StepStatus.NOT_RESTORED:
            self.verdict.fail(run.message)
        elif self._refusal:
            self.fail(self._refusal)
        elif run and status is StepStatus.ABORTED:
            self.verdict.say(run.message, tone="warning")
        elif latest and latest.ended:
            self._say_result(latest)
        elif self._obstacle:
            self.verdict.say(sentence(self._obstacle))
        else:
            self.verdict.say(self.tr("Step the set point, to see whether the loop does what was predicted."))

    def _say_result(self, check: SetpointCheck) -> None:
        detail, stale = sentence(self._obstacle) if self._obstacle else "", False
        if not self._obstacle:
            with suppress(InputError):
                present = tuning_problem(self.project, self.setup)[1]
                stale = present is not None and check.settings(present) != check.settings(check.tuning)
        if stale:
            self.verdict.say(self.tr("The tuning has changed since this check: check again."), check.verdict)
        else:
            self.verdict.say(
                check.verdict, detail, "good" if check.found and check.found.as_predicted else "warning"
            )
