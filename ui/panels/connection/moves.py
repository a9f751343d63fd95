"""Always in view while it stands: the alarm for a tag that was moved and not put back."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QToolButton

from projects.moves import MOVES, Move, Moves
from ui.project_widgets.writes import confirm_put_back
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.layout import button, column, fit_screen, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Verdict
from ui.widgets.theme import theme
from workbench.wording import counted


class MoveStatus(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._moves = self.runner.service(Moves)
        self.state = QToolButton()
        self.state.setText(self.tr("✕ NOT PUT BACK"))
        self.state.setToolTip(self.tr("See what was left moved, and put it back"))
        self.state.clicked.connect(lambda: MovesDialog(context).open())
        self.setLayout(row(self.state))
        self._told: list[object] = []
        self._notice = ""
        context.changed.connect(self._changed)
        self._changed({MOVES.key})

    def _changed(self, keys: set[str]) -> None:
        if MOVES.key not in keys:
            return
        alarms = self._moves.alarms
        self.state.setVisible(bool(alarms))
        self.state.setStyleSheet(f"color: {theme().alarm}; font-weight: 600")
        # The notice can be closed, and must not come back at each poll of a loop in automatic.
        news: list[object] = [(move.tag, move.state, move.unseen) for move in alarms]
        notice = f"{alarms[0].owner}: {alarms[0].whereabouts}" if alarms else ""
        if len(alarms) > 1:
            others = counted(len(alarms) - 1, self.tr("more is"), self.tr("more are"))
            notice += " " + self.tr("{} listed under NOT PUT BACK.").format(others)
        if notice and news != self._told:
            self.context.notify(notice, "alarm")
        elif self._notice not in ("", notice):
            self.context.revised.emit(self._notice, notice)
        self._told, self._notice = news, notice


class MovesDialog(QDialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window)
        self._context, self._moves, tr = context, context.runner.service(Moves), self.tr
        self.setWindowTitle(tr("Not put back"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.verdict = Verdict()
        numbers = [Column(tr(title), format=".7g") for title in ("Start", "Reads now")]
        self.table = DataTable([Column(tr("Tag")), *numbers, Column(tr("Moved by"))])
        self.table.horizontalHeader().setStretchLastSection(True)
        tip = tr("Write the starting values of the selected tags, or of all")
        self.put_back = button(tr("Put back…"), tip, self._put_back, primary=True)
        tip = tr("End the alarm of the selected tags, or of all: the operator has dealt with them")
        self.leave = button(tr("Leave it"), tip, self._leave)
        close = button(tr("Close"), tr("The alarm stands"), self.reject)
        close.setDefault(True)
        buttons = row(None, close, self.leave, self.put_back)
        self.setLayout(column(self.verdict, (self.table, 1), buttons, margin=10))
        self._listed: list[Move] = []
        context.destroyed.connect(self.close)
        context.changed.connect(self._show)
        self.table.selectionModel().selectionChanged.connect(self._say)
        fit_screen(self, 720, 360)
        self._show()

    def _chosen(self) -> list[Move]:
        lines = [line for line in self.table.selected_rows() if line < len(self._listed)]
        return [self._listed[line] for line in lines] or self._listed

    def _show(self, *_: object) -> None:
        if (alarms := self._moves.alarms) != self._listed:
            self._listed = alarms
            self.table.set_rows([(move.tag, move.start, move.found, move.owner) for move in alarms])
        self._say()

    def _say(self, *_: object) -> None:
        chosen, may = self._chosen(), not self._context.project.read_only
        self.put_back.setEnabled(may and not all(move.at_start for move in chosen))
        self.leave.setEnabled(may and bool(chosen))
        if chosen:
            self.verdict.say(chosen[0].headline, chosen[0].message, "alarm")
        else:
            self.verdict.say(self.tr("No alarm stands."), self.tr("Events says how each one ended."), "good")

    def _put_back(self) -> None:
        chosen = self._chosen()
        self.accept()
        confirm_put_back(self._context, chosen)

    def _leave(self) -> None:
        moves, tags = self._moves, [move.tag for move in self._chosen()]

        def leave(_: object) -> None:
            for tag in tags:
                moves.leave(tag)

        self._context.jobs.start("leave moved", "", leave, lambda _: None)
