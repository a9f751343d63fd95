"""Example projects. Each module here defines `EXAMPLES` and imports nothing heavy until one is built."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from projects.settings import SETTINGS
from projects.store import Project
from workbench.discovery import import_modules
from workbench.errors import InputError
from workbench.progress import Progress, no_progress, part_of

__all__ = ["Example", "all_examples", "create_example", "find_example"]


_Work = Callable[[Project, Progress], None]


@dataclass(frozen=True)
class InTwoParts:
    """An example's `build` whose first part gives the result that it opens on."""

    first: _Work
    rest: _Work

    def __call__(self, project: Project, progress: Progress) -> None:
        self.first(project, part_of(progress, 0, 0.6))
        self.rest(project, part_of(progress, 0.6, 1))


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    summary: str
    panel: str
    """The id of the panel that shows its results."""
    generated: bool
    build: _Work
    """Fills an empty project with data, configuration and results."""
    verify: Callable[[Project], str]
    """Judges the built results for `selftest`: returns a line of figures, or raises if they do not hold."""
    order: int = 100


def all_examples() -> list[Example]:
    found = [example for module in import_modules(__name__) for example in module.EXAMPLES]
    return sorted(found, key=lambda example: (example.order, example.name))


def find_example(name: str) -> Example:
    examples = {example.name: example for example in all_examples()}
    if name not in examples:
        raise InputError(f"no example named {name!r}; there are: {', '.join(examples)}")
    return examples[name]


def create_example(name: str, path: str | Path, progress: Progress = no_progress) -> Project:
    """Build the example as a new project file and return it open. A failed build leaves no file."""
    example = find_example(name)
    return _created(example, example.build, path, progress)


def begin_example(name: str, path: Path, progress: Progress) -> Project:
    """As `create_example`, but of a build in two parts only the first is done."""
    example = find_example(name)
    work = example.build.first if isinstance(example.build, InTwoParts) else example.build
    return _created(example, work, path, progress)


def _created(example: Example, work: _Work, path: str | Path, progress: Progress) -> Project:
    project = Project.create(path)
    try:
        project.update(SETTINGS, lambda s: replace(s, unit_name=example.title, generated=example.generated))
        work(project, progress)
        project.flush()
    except BaseException:
        project.close()
        project.path.unlink()
        raise
    return project
