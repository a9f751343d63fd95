"""A debutaniser on generated data, from its model to a quality loop closed on a soft sensor."""

from projects.examples import Example, InTwoParts
from projects.store import Project
from workbench.progress import Progress


def _build(project: Project, progress: Progress) -> None:
    from projects.examples._column_rehearsal import build

    build(project, progress)


def _study(project: Project, progress: Progress) -> None:
    from projects import column

    column.solve(project)
    column.analyse(project, progress)


def _verify(project: Project) -> str:
    from projects.examples._column_rehearsal import verify

    return verify(project)


EXAMPLES = (
    Example(
        name="column",
        title="Debutaniser quality loop",
        summary="Column model, soft sensor and a tuned loop that rides out a feed change.",
        panel="trends",
        generated=True,
        build=InTwoParts(_build, _study),
        verify=_verify,
        order=40,
    ),
)
