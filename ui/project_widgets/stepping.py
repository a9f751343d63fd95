"""The way into and out of a step test, whichever panel planned it."""

from collections.abc import Callable

from projects.live import Live
from projects.loop_health import mode_caution
from projects.step_test import StepPlan, StepTest
from ui.project_widgets.writes import ask_to_arm
from ui.shell.panel import Panel
from ui.widgets import dialogs
from workbench.errors import InputError
from workbench.wording import format_duration


class Stepper:
    """`refuse` is told why a test cannot start or stop, and "" once nothing is in the way."""

    def __init__(
        self, panel: Panel, make_plan: Callable[[], StepPlan], refuse: Callable[[str], None]
    ) -> None:
        self._panel, self._make_plan, self._refuse = panel, make_plan, refuse
        self._test, self._guard = panel.runner.service(StepTest), panel.runner.service(Live).guard

    def start(
        self,
        caption: str,
        describe: Callable[[StepPlan, float], str],
        begin: Callable[[StepPlan, float], object],
    ) -> None:
        """Check the plan, arm and confirm. Both functions get the plan and the value it starts from."""
        panel = self._panel
        try:
            plan = self._make_plan()
            problem = self._test.problem(plan, need_armed=False)
        except InputError as error:
            problem = str(error)
        self._refuse(problem)
        if problem:
            return
        device, start = self._guard.device_of(plan.moved), self._guard.present(plan.moved)
        if device is None or start is None or not panel.context.may_write():
            return
        if device.name not in self._guard.armed:
            ask_to_arm(panel.context, device.name).accepted.connect(
                lambda: self.start(caption, describe, begin)
            )
            return
        ending = panel.tr("This takes {}, and is aborted if {} moves by over {:g}.").format(
            format_duration(plan.duration_s), plan.watched, plan.abort_deviation
        )
        caution = mode_caution(panel.project, plan, panel.runner.now or 0.0)
        question = "\n\n".join(filter(None, (caution, f"{describe(plan, start)}\n{ending}")))
        if dialogs.ask_to_confirm(panel, question, caption):
            panel.run_job("start", "", lambda _: begin(plan, start), lambda _: None, self._refuse)

    def abort(self) -> None:
        self._panel.run_job("abort", "", lambda _: self._test.abort(), lambda _: None, self._refuse)
