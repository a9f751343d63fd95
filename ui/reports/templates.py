"""Filling the report's templates. Every value is escaped."""

from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from resources import resource_path
from ui.presentation.cells import cell_text, is_number


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(resource_path("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell_text
    environment.tests["figure"] = is_number
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
