"""A unit whose loops have the usual faults. It is generated, so that the truth is known."""

from importlib import import_module

from projects.examples import Example

_CODE = "projects.examples._loop_survey"

EXAMPLES = [
    Example(
        name="loop-health",
        title="Loop health survey",
        summary="Thirteen loops of a debutaniser: find the sticking valve, and see what a repair did.",
        panel="loop_health",
        generated=True,
        build=lambda project, progress: import_module(_CODE).build(project, progress),
        verify=lambda project: import_module(_CODE).verify(project),
        order=29,
    )
]
