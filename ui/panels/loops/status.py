"""A step test stays in view from every workspace."""

from PySide6.QtWidgets import QToolButton

from projects.step_test import STEP_RUN, StepStatus
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.layout import row


class StepTestStatus(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state = QToolButton()
        self.state.setText(self.tr("STEP TEST"))
        self.state.setToolTip(self.tr("Open the Step test panel"))
        self.state.clicked.connect(lambda: context.show_panel("step_test"))
        self.setLayout(row(self.state))
        self.watch(self._show, STEP_RUN)
        self._show()

    def _show(self) -> None:
        run = self.project.get(STEP_RUN)
        self.state.setVisible(run is not None and run.status is StepStatus.RUNNING)
