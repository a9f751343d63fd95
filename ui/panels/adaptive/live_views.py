"""The Identification and Optimizer panels, with the cycle's results offered beside the regime table's."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox

from projects.adaptive import CycleLog, brief_cycle
from projects.reformer import CHOICES, REGIMES, RegimeTable, reformer_of
from projects.settings import SETTINGS
from projects.store import Project
from ui.panels.adaptive.drift import DriftView
from ui.panels.adaptive.following import CYCLE_KEYS, shown_log
from ui.panels.reformer.base import State
from ui.panels.reformer.identification import IdentificationPanel
from ui.panels.reformer.optimizer import OptimizerPanel
from ui.presentation.times import format_time
from ui.shell.context import Context
from workbench.adaptive import operating_regime
from workbench.errors import InputError
from workbench.reformer import Advice, FittedRange, optimize, widened_defaults

_SEARCHED_CYCLES = 144


def _has_cycles(context: Context) -> bool:
    log = shown_log(context.runner)
    return bool(context.project.entries(log.catalyst, last=1))


class IdentificationWithCycle(IdentificationPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.drift: DriftView | None = None
        self.watch(self._offer_cycle, *CYCLE_KEYS)

    def _offer_cycle(self) -> None:
        if self.drift is None and _has_cycles(self.context):
            self.drift = DriftView(self.context)
            self.pages.addTab(self.drift, self.tr("Adaptive cycle"))
            if not self.project.get(REGIMES).regimes:
                self.pages.setCurrentWidget(self.drift)


class OptimizerWithCycle(OptimizerPanel):
    """On the cycle's data it is the cycle's own advice, and the optimum is a what-if."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.live = QCheckBox(self.tr("Use the last cycle"))
        self.live.setToolTip(
            self.tr("Optimise the unit as the cycle last found it, with its activity and fitted decay law")
        )
        self.live.hide()
        self.live.toggled.connect(self.refresh)
        self.verdict.add_widget(self.live)
        self.watch(self._offer_cycle, *CYCLE_KEYS)

    def _offer_cycle(self) -> None:
        if self.live.isHidden() and _has_cycles(self.context):
            self.live.show()
            self.live.setChecked(not self.project.get(REGIMES).regimes)

    def refresh(self) -> None:
        if not self.live.isChecked():
            super().refresh()
            return
        project, log = self.project, shown_log(self.runner)
        self.run_job("state", "", lambda _: _state_of_cycle(project, log), self._take, self.verdict.fail)

    def run(self) -> None:
        self.refresh() if self.live.isChecked() else super().run()


def _state_of_cycle(project: Project, log: CycleLog) -> State:
    cycles = [cycle for cycle in log.latest(project, _SEARCHED_CYCLES) if cycle.identified]
    if not cycles:
        raise InputError("None of the latest cycles had usable data. The Cycle panel says why.")
    cycle, choices, reformer = cycles[-1], project.get(CHOICES), reformer_of(project)
    assert cycle.regime and cycle.estimate and cycle.activity
    law = log.setup_of(project, cycle).reformer.decay
    if cycle.estimate.kinetics != reformer.kinetics:
        raise InputError("The last cycle used the other kinetics. Run the cycle again.")
    if law.rate_fitted:
        reformer = replace(reformer, decay=replace(law, end_activity=reformer.decay.end_activity))
    regime = replace(
        operating_regime(cycle.inputs.snapshot), name=format_time(cycle.time, project.get(SETTINGS).time_zone)
    )
    correction = cycle.estimate.correction if choices.identified else reformer.correction
    alike = [c for c in cycles if c.regime and len(c.regime.t_in_degC) == len(regime.t_in_degC)]
    seen, kd = FittedRange.of(reformer, [c.regime for c in alike if c.regime]), cycle.activity.block
    unit, _ = widened_defaults(reformer, [regime])
    optimum = optimize(unit, regime, choices.task, correction, activity=kd, fitted_range=seen)
    advice = Advice((optimum,), (correction,), (kd,), choices.identified)
    briefing = brief_cycle(project, log, cycle)
    return State(reformer, RegimeTable((regime,)), choices, None, advice, True, True, 0, briefing)
