"""The menu bar."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Qt, QUrl
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox

from projects.examples import all_examples
from resources import resource_path
from ui.shell.features import all_features
from ui.shell.files import ProjectFiles, recent_projects
from ui.shell.frame import Frame
from ui.shell.manual import CONTENTS
from ui.shell.settings_dialog import SettingsDialog
from ui.startup.logfile import log_path
from ui.widgets.preferences import preferences
from ui.widgets.text import as_caption
from ui.widgets.theme import DARK, LIGHT, Theme, apply_theme, theme
from workbench import __version__


class Menus(QObject):
    def __init__(self, window: Frame, files: ProjectFiles) -> None:
        super().__init__(window)
        self._window = window
        self._files = files
        self.actions: dict[str, QAction] = {}
        self.for_start_page: list[QAction] = []
        self._need_project: list[QAction] = []
        bar = window.menuBar()
        self._file_menu(bar.addMenu(self.tr("&File")))
        self._edit_menu(bar.addMenu(self.tr("&Edit")))
        self._view_menu(bar.addMenu(self.tr("&View")))
        plant = bar.addMenu(self.tr("&Plant"))
        self._add_commands(plant, "plant")
        plant.menuAction().setVisible(not plant.isEmpty())
        self._help_menu(bar.addMenu(self.tr("&Help")))
        window.project_changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        for action in self._need_project:
            action.setEnabled(self._window.context is not None)

    def _add(
        self,
        menu: QMenu,
        name: str,
        text: str,
        run: Callable[[], object],
        shortcut: str = "",
        *,
        tip: str = "",
        needs_project: bool = False,
    ) -> QAction:
        action = menu.addAction(text)
        action.setObjectName(name)
        action.setShortcut(QKeySequence(shortcut))
        action.setStatusTip(tip)
        action.triggered.connect(lambda: run())
        self.actions[name] = action
        if needs_project:
            self._need_project.append(action)
        return action

    def _add_commands(self, menu: QMenu, name: str) -> None:
        for command in all_features().commands:
            if command.menu == name:
                run = partial(self._files.run_command, command.id)
                text, tip = self.tr(command.title), self.tr(command.tip)
                action = self._add(
                    menu,
                    command.id,
                    text,
                    run,
                    command.shortcut,
                    tip=tip,
                    needs_project=command.needs_project,
                )
                if command.on_start_page:
                    self.for_start_page.append(action)

    def _file_menu(self, menu: QMenu) -> None:
        window, files = self._window, self._files
        new_tip = self.tr("An empty project for a unit of your own. Every change is saved as you make it.")
        open_tip = self.tr("Carry on with a project file (.pwb).")
        self.for_start_page += [
            self._add(menu, "new", self.tr("&New project…"), files.new, "Ctrl+N", tip=new_tip),
            self._add(menu, "open", self.tr("&Open project…"), files.ask_open, "Ctrl+O", tip=open_tip),
        ]
        recent = menu.addMenu(self.tr("Open &recent"))
        recent.aboutToShow.connect(partial(self._fill_recent, recent))
        examples = menu.addMenu(self.tr("Open &example"))
        for example in all_examples():
            run = partial(files.open_example, example.name)
            self._add(examples, f"example.{example.name}", as_caption(self.tr(example.title)), run)
        menu.addSeparator()
        self._add_commands(menu, "file")
        menu.addSeparator()
        self._add(menu, "settings", self.tr("Project &settings…"), self._edit_settings, needs_project=True)
        self._add(menu, "save_as", self.tr("Save &As…"), files.save_as, "Ctrl+Shift+S", needs_project=True)
        self._add(
            menu, "close", self.tr("&Close project"), window.close_project, "Ctrl+W", needs_project=True
        )
        menu.addSeparator()
        self._add(menu, "quit", self.tr("&Quit"), window.close, "Ctrl+Q")

    def _fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in recent_projects():
            action = menu.addAction(as_caption(str(path)))
            action.triggered.connect(lambda _=False, path=path: self._files.open(path))
        if menu.isEmpty():
            menu.addAction(self.tr("No projects yet")).setEnabled(False)

    def _edit_settings(self) -> None:
        if self._window.context:
            dialog = SettingsDialog(self._window.context)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.open()

    def _edit_menu(self, menu: QMenu) -> None:
        group = self._window.undo_group
        self.actions["undo"] = group.createUndoAction(self, self.tr("&Undo"))
        self.actions["undo"].setShortcut(QKeySequence("Ctrl+Z"))
        self.actions["redo"] = group.createRedoAction(self, self.tr("&Redo"))
        self.actions["redo"].setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
        # The group would go straight to Qt's own undo and redo, which cannot be refused.
        for name in ("undo", "redo"):
            self.actions[name].triggered.disconnect()
            self.actions[name].triggered.connect(
                lambda _=False, name=name: getattr(group.activeStack(), name)()
            )
        menu.addActions([self.actions["undo"], self.actions["redo"]])
        menu.addSeparator()
        self._add(
            menu,
            "cancel_job",
            self.tr("&Cancel running job"),
            self._window.job_status.cancel_newest,
            "Ctrl+.",
        )

    def _view_menu(self, menu: QMenu) -> None:
        window = self._window
        menu.addActions(list(window.workspace_actions.values()))
        menu.addSeparator()
        panels = menu.addMenu(self.tr("&Panels"))
        self._need_project.append(panels.menuAction())
        for workspace in window.docking.workspaces.values():
            for dock in workspace.own:
                run = partial(window.show_panel, dock.spec.id)
                self._add(panels, f"panel.{dock.spec.id}", dock.windowTitle(), run)
            panels.addSeparator()
        beside = menu.addMenu(self.tr("&Add beside"))
        beside.aboutToShow.connect(partial(window.docking.fill_arrange_menu, beside))
        self._need_project.append(beside.menuAction())
        for name, text, step, keys in (
            ("next_panel", self.tr("&Next panel"), 1, "F6"),
            ("previous_panel", self.tr("Pre&vious panel"), -1, "Shift+F6"),
        ):
            self._add(menu, name, text, partial(window.docking.step_panel, step), keys, needs_project=True)
        self._add(
            menu, "reset_layout", self.tr("&Reset layout"), window.docking.reset_layout, needs_project=True
        )
        menu.addSeparator()
        group = QActionGroup(self)
        for choice, text in ((LIGHT, self.tr("&Light theme")), (DARK, self.tr("&Dark theme"))):
            action = group.addAction(self._add(menu, choice.name, text, partial(_choose_theme, choice)))
            action.setCheckable(True)
            action.setChecked(choice is theme())

    def _help_menu(self, menu: QMenu) -> None:
        window = self._window
        self._add(menu, "help", self.tr("Help for this &panel"), window.show_panel_help, "F1")
        self._add(menu, "tutorial", self.tr("&Tutorial"), partial(window.show_manual, "tutorial.md"))
        self._add(menu, "manual", self.tr("&Manual"), partial(window.show_manual, CONTENTS))
        menu.addSeparator()
        for name, text, folder in (
            ("samples", self.tr("Open the &sample files"), resource_path("examples")),
            ("log", self.tr("Open the &log folder"), log_path().parent),
        ):
            self._add(menu, name, text, partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(folder))))
        self._add(menu, "about", self.tr("&About"), self._about)

    def _about(self) -> None:
        text = self.tr(
            "Plant Workbench {}\n\nIt advises and supervises. It is not a safety system.\n\n"
            "MIT licence. Uses Qt through PySide6 under the LGPL 3."
        )
        QMessageBox.about(self._window, self.tr("About Plant Workbench"), text.format(__version__))


def _choose_theme(choice: Theme) -> None:
    preferences().setValue("theme", choice.name)
    apply_theme(choice)
