"""The part of the main window that shows a project: its bars, its panels and the message above them."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QActionGroup, QUndoGroup
from PySide6.QtWidgets import QMainWindow, QSizePolicy, QStackedWidget, QToolBar, QToolButton, QWidget

from plant_io.source import SourceKind
from projects.moves import closing_note
from projects.runner import Runner
from projects.store import Document
from ui.shell.context import Context
from ui.shell.docking import Docking
from ui.shell.features import WORKSPACES, all_features, load
from ui.shell.jobs import Jobs
from ui.shell.manual import Manual
from ui.shell.panel import Panel
from ui.shell.status import DataStatus, JobStatus
from ui.widgets import dialogs
from ui.widgets.layout import as_widget, button, column, row, scrolling
from ui.widgets.text import Tone, Verdict
from ui.widgets.theme import style_sheet, themes

_LAST_PANEL: Document[str] = Document("window.panel", str, "")


class Frame(QMainWindow):
    project_changed = Signal()
    command_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._restyle()
        themes.changed.connect(self._restyle)
        self.context: Context | None = None
        self.jobs = Jobs(self)
        """For work that outlives a project: opening and closing one."""
        self.undo_group = QUndoGroup(self)
        self.job_status = JobStatus()
        self.manual: Manual | None = None
        self.docking = Docking()
        self.docks = self.docking.docks
        self._bar_widgets: list[QWidget] = []
        self._make_workspace_actions()
        self._lay_out()
        self.jobs.refused.connect(lambda message: self.notify(message, "alarm"))
        for dock in self.docks.values():
            dock.help_wanted.connect(self.show_manual)
        self._show_project()

    def _restyle(self) -> None:
        self.setStyleSheet(style_sheet())

    def _make_workspace_actions(self) -> None:
        self.workspace_actions: dict[str, QAction] = {}
        group = QActionGroup(self)
        for name, title in WORKSPACES.items():
            if name not in self.docking.workspaces:
                continue
            action = self.workspace_actions[name] = group.addAction(self.tr(title))
            action.setCheckable(True)
            action.setShortcut(f"Ctrl+{len(self.workspace_actions)}")
            panels = ", ".join(dock.windowTitle() for dock in self.docking.workspaces[name].own)
            action.setToolTip(f"{panels} ({action.shortcut().toString()})")
            action.triggered.connect(lambda _=False, name=name: self.docking.enter_workspace(name))
        self.docking.entered.connect(lambda name: self.workspace_actions[name].setChecked(True))

    def _lay_out(self) -> None:
        self._toolbar = QToolBar(self.tr("Workspaces"), movable=False)
        self._toolbar.setObjectName("workspaces")
        self._toolbar.toggleViewAction().setVisible(False)
        for action in self.workspace_actions.values():
            switch = QToolButton()
            switch.setObjectName("workspace")
            switch.setDefaultAction(action)
            self._toolbar.addWidget(switch)
        self._bars = {"top": row(None), "status": row()}
        top = as_widget(self._bars["top"])
        # A tool bar hides a widget whose wish for room it cannot meet, so this one states none.
        top.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._toolbar.addWidget(top)
        self.addToolBar(self._toolbar)
        self.statusBar().addPermanentWidget(self.job_status)
        self.statusBar().addPermanentWidget(as_widget(self._bars["status"]))
        self.job_status.hide()
        self.notice = Verdict()
        self.notice.add_widget(button(self.tr("Close"), self.tr("Hide this message"), self.notice.hide))
        self._pages = QStackedWidget()
        self._start = scrolling(QWidget())
        for page in (self._start, self.docking):
            self._pages.addWidget(page)
        self._noticed: tuple[str, Tone] = ("", "plain")
        centre = column(self.notice, (self._pages, 1))
        centre.setSpacing(0)
        self.setCentralWidget(as_widget(centre))
        self.notice.hide()

    def set_start_page(self, page: QWidget) -> None:
        """What is shown while no project is open."""
        self._start.setWidget(page)

    def notify(self, message: str, tone: Tone = "warning", detail: str = "") -> None:
        if tone not in ("plain", "muted"):
            self._noticed = message, tone
            self.notice.say(message, detail, tone)
            self.notice.show()
        else:
            self.statusBar().showMessage(message, 12_000)

    def _revise_notice(self, old: str, new: str) -> None:
        message, tone = self._noticed
        if message == old and not self.notice.isHidden():
            self.notify(new, tone) if new else self.notice.hide()

    def adopt(self, runner: Runner) -> None:
        """Show this runner's project in place of the present one. The window closes both in the end."""
        self._release_project()
        context = self.context = Context(runner, self)
        context.noticed.connect(self.notify)
        context.revised.connect(self._revise_notice)
        context.panel_wanted.connect(lambda panel_id, request: self.show_panel(panel_id, **request))
        context.command_wanted.connect(self.command_wanted)
        context.manual_wanted.connect(self.show_manual)
        self.undo_group.addStack(context.undo_stack)
        self.undo_group.setActiveStack(context.undo_stack)
        self._add_bar_widget("status", DataStatus(context))
        for spec in all_features().bar_widgets:
            self._add_bar_widget(spec.bar, load(spec.code)(context))
        self._show_project()
        self.docking.open(context)
        self._pages.setFocus()
        last = context.project.get(_LAST_PANEL)
        if last in self.docks:
            self.show_panel(last)
        context.may_write()

    def make_way(self) -> None:
        """Close the project ahead of `adopt`, as both at once hold the window too long.

        The old picture stays up until `setUpdatesEnabled`, so that the start page does not flash.
        """
        self._release_project()
        self.setUpdatesEnabled(False)

    def _add_bar_widget(self, bar: str, widget: QWidget) -> None:
        self._bar_widgets.append(widget)
        self._bars[bar].addWidget(widget)

    def _show_project(self) -> None:
        context = self.context
        self.notice.hide()
        self.job_status.follow(self.jobs, *([context.jobs] if context else []))
        self._toolbar.setVisible(context is not None)
        for action in self.workspace_actions.values():
            action.setEnabled(context is not None)
        name = self.tr("Plant Workbench")
        self.setWindowTitle(f"{context.project.path.stem} – {name}" if context else name)
        self._pages.setCurrentWidget(self.docking if context else self._start)
        self.project_changed.emit()

    def may_stop_sources(self) -> bool:
        if self.context is None or self.context.runner.kind is not SourceKind.LIVE:
            return True
        question = self.tr("This disconnects from {}. Recording and all writes stop.")
        parts = question.format(", ".join(self.context.runner.sources)), closing_note(self.context.project)
        return dialogs.ask_to_confirm(self, "\n\n".join(filter(None, parts)), self.tr("Disconnect"))

    def close_project(self) -> bool:
        if not self.may_stop_sources():
            return False
        self._release_project()
        return True

    def _release_project(self) -> None:
        context = self.context
        if context is None:
            return
        self.statusBar().showMessage(self.tr("Closing: waiting for running work…"))
        for panel in self.findChildren(Panel):
            if panel.context is context:
                panel.closing()
        workspace = self.docking.workspace
        in_front = (dock for dock in workspace.own if dock.in_front and not dock.isFloating())
        if not context.project.read_only and (dock := next(in_front, None)):
            context.project.put(_LAST_PANEL, dock.spec.id)
        self.context = None
        self.undo_group.removeStack(context.undo_stack)
        context.detach()
        while self._bar_widgets:
            self._bar_widgets[-1].hide()
            self._bar_widgets.pop().deleteLater()
        self._show_project()
        self.docking.put_away()
        context.deleteLater()
        try:
            context.runner.close()
        finally:
            context.project.close()
            self.statusBar().clearMessage()

    def show_panel(self, panel_id: str, **request: Any) -> None:
        self.docking.show_panel(panel_id, request)

    def show_manual(self, page: str) -> None:
        self.manual = self.manual or Manual(self)
        self.manual.open_page(page)

    def show_panel_help(self) -> None:
        dock = self.docking.front_dock()
        self.show_manual(dock.spec.help if dock else "tutorial.md")
