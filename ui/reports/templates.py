"""Filling the report's templates. Every value is escaped."""

import re
from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from resources import resource_path
from ui.presentation.cells import cell_text, is_number

_BREAK = "\N{ZERO WIDTH SPACE}"
_LONG_WORD = re.compile(r"\S{25,}")
_PART = re.compile(r"[^._/]{1,16}[._/]?|[._/]")


def breakable(text: str) -> str:
    """Lets a long tag name break after its dots, so that it does not squeeze the other columns."""
    return _LONG_WORD.sub(lambda word: _BREAK.join(_PART.findall(word[0])), text)


def _breakable_html(text: str) -> Markup:
    """With an element in place of the character, so that a name can still be copied and searched for."""
    return Markup("<wbr>").join(breakable(text).split(_BREAK))


def _figure_columns(rows: Sequence[Sequence[object]]) -> list[int]:
    """The columns that hold only numbers, which are set to the right with their headings."""
    columns = ([cell_text(value) for value in column] for column in zip(*rows, strict=False))
    return [place for place, cells in enumerate(columns) if any(cells) and all(map(is_number, cells))]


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
    environment.filters["breakable"] = breakable
    environment.filters["breakable_html"] = _breakable_html
    environment.filters["figure_columns"] = _figure_columns
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
