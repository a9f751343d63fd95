"""Always in view: whether writes are armed, the button that ends that, and alarms."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton

from projects.live import ALARMS, Alarms, Live
from ui.project_widgets.writes import GUARD_KEY
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.layout import row
from ui.widgets.text import as_markup, badge, set_style
from ui.widgets.theme import theme

_ALARM_KEY = "live.alarms"


def new_device(context: Context) -> None:
    context.show_panel("connection", new=True)


def disarm(context: Context) -> None:
    context.runner.service(Live).guard.disarm()
    context.notify(context.tr("Writes are off."), "plain")


class WriteStatus(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        live = self.runner.service(Live)
        self._guard, self._alarms = live.guard, self.runner.service(Alarms)
        self.state = badge()
        self.disarm = QToolButton()
        self.disarm.setText(self.tr("Disarm"))
        self.disarm.setToolTip(self.tr("Stop all writes now (Ctrl+Shift+D)"))
        self.disarm.clicked.connect(lambda: disarm(context))
        self.alarms = QToolButton()
        self.alarms.setToolTip(self.tr("Open the Alarms panel"))
        self.alarms.clicked.connect(lambda: context.show_panel("alarms"))
        self.setLayout(row(self.alarms, self.state, self.disarm))
        self._unsubscribe = (
            self._guard.changed.add(lambda: context.touch(GUARD_KEY)),
            self._alarms.changed.add(lambda: context.touch(_ALARM_KEY)),
        )
        context.destroyed.connect(lambda: [unsubscribe() for unsubscribe in self._unsubscribe])
        self.watch(self._show, GUARD_KEY, _ALARM_KEY, ALARMS)
        self._show()
        self.run_job("resume", "", lambda _: live.resume(), self._resumed)

    def _resumed(self, connections: list[Any]) -> None:
        if connections:
            names = ", ".join(connection.name for connection in connections)
            self.context.notify(
                self.tr("The last recording was cut off, so {} is connected again. Writes are off.").format(
                    names
                )
            )

    def _show(self) -> None:
        armed, states = sorted(self._guard.armed), self._alarms.states
        if armed:
            names = self.fontMetrics().elidedText(", ".join(armed), Qt.TextElideMode.ElideMiddle, 110)
            text, tip = (
                self.tr("ARMED") if states else self.tr("ARMED: {}").format(names),
                self.tr("Writes are allowed to {}").format(", ".join(armed)),
            )
        elif self.project.read_only:
            text = self.tr("NO WRITES FROM HERE")
            tip = self.tr(
                "This view cannot write. A program that has the project open may: see the audit trail."
            )
        else:
            text, tip = self.tr("WRITES OFF"), self.tr("Nothing can be written until a device is armed")
        self.state.setText(text)
        self.state.setToolTip(as_markup(tip))
        set_style(self.state, "badge", "alarm" if armed else "muted")
        self.disarm.setVisible(bool(armed))
        new = any(not state.acknowledged for state in states.values())
        self.alarms.setText(self.tr("Alarms: {}").format(len(states)) + " !" * new)
        self.alarms.setStyleSheet(f"color: {theme().alarm}; font-weight: 600" if new else "")
        self.alarms.setVisible(bool(states))
