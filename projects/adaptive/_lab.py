"""The project's lab results, by the role that each quality is mapped to."""

from projects.adaptive._documents import CYCLE_SETTINGS, TAG_MAP
from projects.lab import LabResults, lab_results
from projects.store import Project
from workbench.adaptive import Link, in_model_units, roles


def lab_names(project: Project, reactors: int) -> dict[str, str]:
    """By role key. The octane comes from the cycle's own lab quality, unless it is mapped."""
    tags = project.get(TAG_MAP)
    names = {role.key: name for role in roles(reactors) if (name := tags.get(role.key, Link()).lab)}
    return (
        names
        if tags.get("octane", Link()).filled
        else names | {"octane": project.get(CYCLE_SETTINGS).lab_quality}
    )


def lab_analyses(project: Project, reactors: int) -> dict[str, LabResults]:
    results = {key: lab_results(project, name) for key, name in lab_names(project, reactors).items()}
    tags = project.get(TAG_MAP)
    return in_model_units(results, tags, reactors)
