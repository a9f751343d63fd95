"""New, Open, Save As, examples, recent projects, and the commands that need a project."""

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import tzlocal
from PySide6.QtCore import QObject, Signal

from projects.examples import InTwoParts, begin_example, find_example
from projects.folders import projects_folder
from projects.moves import Moves
from projects.runner import Runner
from projects.settings import SETTINGS
from projects.store import Project
from ui.shell.features import Command, all_features, load
from ui.shell.frame import Frame
from ui.shell.idle import AFTERWARDS, when_drawn
from ui.widgets import dialogs
from ui.widgets.preferences import preferences
from workbench.errors import InputError
from workbench.progress import Progress

_SUFFIX = ".pwb"
_MOST_RECENT = 10


def _is_project(path: Path) -> bool:
    return path.suffix.lower() == _SUFFIX


def recent_projects() -> list[Path]:
    # Not checked for existence here: asking an unreachable network drive would hang the window.
    return [Path(line) for line in str(preferences().value("recent", "")).splitlines()]


def _free_path(name: str) -> Path:
    folder = projects_folder()
    folder.mkdir(parents=True, exist_ok=True)
    names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := folder / f"{name}{_SUFFIX}").exists())


def _create(path: Path) -> Project:
    project = Project.create(path)
    try:
        zone = ZoneInfo(tzlocal.get_localzone_name() or "UTC").key
    except (LookupError, ValueError, OSError):
        zone = "UTC"
    project.update(SETTINGS, lambda settings: replace(settings, time_zone=zone.replace("Etc/UTC", "UTC")))
    return project


class ProjectFiles(QObject):
    recent_changed = Signal()

    def __init__(self, window: Frame) -> None:
        super().__init__(window)
        self._window = window
        self._patterns = self.tr("Plant Workbench project (*.pwb)")

    def new(self) -> None:
        path = dialogs.ask_save_path(self._window, self.tr("New project"), self._patterns, "Unit.pwb")
        if path is None:
            return
        if path.exists():
            # A project holds recordings and an audit trail, which one slip must not destroy.
            raise InputError(f"{path}: a new project never replaces a file. Choose another name")
        self._switch(self.tr("Creating the project"), lambda _: _create(path))

    def _new_unnamed(self, name: str, then: Callable[[], object]) -> None:
        """For a first click that needs a project: make one in the user's documents, without asking."""

        def opened() -> None:
            self._say_where()
            then()

        self._switch(self.tr("Creating the project"), lambda _: _create(_free_path(name)), opened)

    def ask_open(self) -> None:
        if path := dialogs.ask_open_path(self._window, self.tr("Open project"), self._patterns):
            self.open(path)

    def open(self, path: Path) -> None:
        context = self._window.context
        if context and context.project.path == path.resolve():
            if not context.project.read_only:
                return
            # Opening it again is how a viewer takes over once the other program has gone.
            if not self._window.close_project():
                return
        self._switch(self.tr("Opening {}").format(path.name), lambda _: Project.open(path))

    def open_example(self, name: str) -> None:
        example = find_example(name)

        def opened() -> None:
            self._say_where()
            self._window.show_panel(example.panel)
            if isinstance(example.build, InTwoParts):
                self._finish_example(example.build)

        title = self.tr("Working out the example")
        self._switch(title, lambda progress: begin_example(name, _free_path(name), progress), opened)

    def _finish_example(self, build: InTwoParts) -> None:
        context, drawn = self._window.context, threading.Event()
        assert context is not None

        def work(progress: Progress) -> None:
            # Until then it would only slow the drawing of the first result.
            while not drawn.wait(0.05):
                progress(0.0)
            build.rest(context.project, progress)

        context.jobs.start(AFTERWARDS, self.tr("Working out the rest of the example"), work, lambda _: None)
        when_drawn(self._window, drawn.set)

    def run_command(self, command_id: str, paths: Sequence[Path] = ()) -> None:
        command = next(command for command in all_features().commands if command.id == command_id)
        if (context := self._window.context) is None:
            name = paths[0].stem if paths else command.project_name
            self._new_unnamed(name, partial(self.run_command, command_id, paths))
            return
        arguments = (context, list(paths)) if command.takes_drops else (context,)
        context.jobs.start(
            f"command.{command_id}", "", lambda _: load(command.code), lambda run: run(*arguments)
        )

    def open_paths(self, paths: Sequence[Path]) -> None:
        """A project file is opened; anything else goes to the importer."""
        importer: Command | None = next((c for c in all_features().commands if c.takes_drops), None)
        if paths and (_is_project(paths[0]) or importer is None):
            self.open(paths[0])
        elif paths and importer:
            self.run_command(importer.id, paths)

    def save_as(self) -> None:
        if (context := self._window.context) is None:
            return
        project = context.project
        path = dialogs.ask_save_path(self._window, self.tr("Save As"), self._patterns, project.path.name)
        # Sources stop first, or samples recorded during the copy would be missing from it.
        if path and self._window.may_stop_sources():

            def copy(progress: Progress) -> Project:
                context.runner.service(Moves).put_all_back("the project was saved under another name")
                for name in context.runner.sources:
                    context.runner.remove_source(name)
                if not project.read_only:
                    context.history.flush()
                return Project.open(project.copy_to(path, progress))

            self._switch(self.tr("Saving a copy"), copy, confirmed=True)

    def _say_where(self) -> None:
        if context := self._window.context:
            self._window.notify(self.tr("Saved as you work, in {}").format(context.project.path), "plain")

    def _switch(
        self,
        title: str,
        get_project: Callable[[Progress], Project],
        then: Callable[[], object] | None = None,
        confirmed: bool = False,
    ) -> None:
        """The present project stays open until the next one is ready, so a failure loses nothing."""
        window = self._window
        if window.jobs.is_running("project") or not (confirmed or window.may_stop_sources()):
            return
        unclaimed: list[Runner] = []

        def prepare(progress: Progress) -> None:
            project = get_project(progress)
            try:
                for widget in all_features().bar_widgets:
                    load(widget.code)
                project.decode_ahead()
                unclaimed.append(Runner(project))
            except BaseException:
                project.close()
                raise

        def adopt(_: None) -> None:
            if window.context is not None:
                window.make_way()
                window.jobs.start("project", "", lambda _: None, adopt, ended=discard)
                return
            runner = unclaimed.pop()
            window.adopt(runner)
            self._remember(runner.project.path)
            if then:
                then()

        def discard() -> None:
            window.setUpdatesEnabled(True)
            for runner in unclaimed:
                runner.close()
                runner.project.close()

        window.jobs.start("project", title, prepare, adopt, ended=discard)

    def _remember(self, path: Path) -> None:
        paths = [path, *(other for other in recent_projects() if other != path)][:_MOST_RECENT]
        preferences().setValue("recent", "\n".join(map(str, paths)))
        self.recent_changed.emit()
