"""The simulator's controls, beside the workspace buttons while one runs."""

from functools import partial

from PySide6.QtWidgets import QMenu, QToolButton

from plant_io.simulator import SensorFault, Simulator
from projects.simulation import Simulation, stop_simulator
from ui.presentation.times import format_time
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.panel import Panel
from ui.widgets.fields import Choice
from ui.widgets.layout import as_widget, button, row
from ui.widgets.text import as_caption, label

_SPEEDS = (0, 1, 3, 10, 30, 100, 300, 1000)


class SimulatorBar(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._simulation = self.runner.service(Simulation)
        self._failure = ""
        self.clock = label(tone="muted")
        self.clock.setToolTip(self.tr("The simulated plant's own time"))
        self.speed = Choice()
        self.speed.setAccessibleName(self.tr("Simulator speed"))
        self.speed.setToolTip(
            self.tr("Simulated seconds per second. The faster, the further apart the samples")
        )
        self.speed.chosen.connect(self._set_speed)
        self.faults = QToolButton()
        self.faults.setToolTip(self.tr("Rehearse an upset, a broken sensor or a dropped link"))
        self.faults.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu = QMenu(self.faults)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.faults.setMenu(self.menu)
        self.stop = button(self.tr("Stop"), self.tr("Stop the simulator. Its recording is kept"), self._stop)
        self.controls = as_widget(
            row(label(self.tr("Simulator")), self.clock, self.speed, self.faults, self.stop)
        )
        self.setLayout(row(self.controls))
        self.watch(self._show, SOURCES_KEY)
        self.every(500, self._show)
        self._show()

    def _show(self) -> None:
        simulator = self._simulation.simulator
        self.controls.setVisible(simulator is not None)
        if simulator is None:
            return
        self.clock.setText(format_time(simulator.plant.time, self.context.time_zone))
        if not self.speed.view().isVisible():
            speeds = sorted({*_SPEEDS, simulator.plant.speed, simulator.speed})
            self.speed.set_options((s, f"{s:g}×" if s else self.tr("Paused")) for s in speeds)
            self.speed.set_value(simulator.speed)
        count = len(simulator.faults) + (not simulator.link_up)
        self.faults.setText(self.tr("Faults: {} on").format(count) if count else self.tr("Faults, upsets"))
        if simulator.failure and simulator.failure != self._failure:
            self.context.notify(self.tr("The simulated plant stopped: {}").format(simulator.failure), "alarm")
        self._failure = simulator.failure

    def _set_speed(self, speed: float) -> None:
        if simulator := self._simulation.simulator:
            simulator.speed = speed

    def _fill_menu(self) -> None:
        self.menu.clear()
        for old in self.menu.findChildren(QMenu):
            old.deleteLater()
        if (simulator := self._simulation.simulator) is None:
            return
        for upset in simulator.plant.upsets():
            self.menu.addAction(as_caption(self.tr(upset.title)), partial(simulator.upset, upset))
        self.menu.addSeparator()
        link = self.menu.addAction(self.tr("Drop the link"))
        link.setCheckable(True)
        link.setChecked(not simulator.link_up)
        link.toggled.connect(lambda dropped: setattr(simulator, "link_up", not dropped))
        self._add_sensors(simulator, self.tr("Fail a sensor"), SensorFault.FAILED)
        self._add_sensors(simulator, self.tr("Freeze a sensor"), SensorFault.FROZEN)
        mend = self.menu.addAction(self.tr("Mend everything"), partial(_mend, simulator))
        mend.setEnabled(bool(simulator.faults) or not simulator.link_up)

    def _add_sensors(self, simulator: Simulator, title: str, fault: SensorFault) -> None:
        menu = self.menu.addMenu(title)
        for point in simulator.plant.points:
            if point.limits is None and not point.sample_time_of:
                action = menu.addAction(as_caption(point.name))
                action.setCheckable(True)
                action.setChecked(simulator.faults.get(point.name) is fault)
                action.toggled.connect(
                    lambda on, name=point.name: simulator.set_fault(name, fault if on else None)
                )

    def _stop(self) -> None:
        runner = self.runner
        title = self.tr("Stopping the simulator")
        self.context.jobs.start("simulator", title, lambda _: stop_simulator(runner), lambda _: self._show())


def _mend(simulator: Simulator) -> None:
    simulator.link_up = True
    for name in simulator.faults:
        simulator.set_fault(name, None)
