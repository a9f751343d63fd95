"""How a package in ui/panels says what it adds to the window.

Code is named as "module:attribute" and imported in the background when first needed, so that the window
shows before the engineering libraries have loaded.
"""

import importlib
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from workbench.discovery import import_modules

WorkspaceId = Literal["plant", "reformer", "softsensors", "loops", "column"]

WORKSPACES: dict[WorkspaceId, str] = {
    "plant": "Plant",
    "reformer": "Reformer",
    "softsensors": "Soft sensors",
    "loops": "Loops",
    "column": "Column",
}


@dataclass(frozen=True)
class PanelSpec:
    id: str
    title: str
    purpose: str
    """One line, shown in the panel's title bar."""
    workspace: WorkspaceId
    order: int
    code: str
    """A subclass of `Panel`."""
    help: str
    """The page that F1 opens, relative to docs/."""


@dataclass(frozen=True)
class Command:
    """A menu entry. If no project is open when it is chosen, a new one is made first."""

    id: str
    title: str
    tip: str
    code: str
    """A function of the `Context`; for the command that takes drops, of the context and a list of paths."""
    menu: Literal["file", "plant"] = "plant"
    shortcut: str = ""
    order: int = 50
    on_start_page: bool = False
    takes_drops: bool = False
    """Files dropped on the window go to this command. From the menu, its list of paths is empty."""
    needs_project: bool = False
    """Greyed out while no project is open, as an export should be."""
    project_name: str = "Project"
    """What to call the project, when one has to be made."""


@dataclass(frozen=True)
class BarWidget:
    """Always in view while a project is open: beside the workspace buttons, or in the status bar."""

    code: str
    """A widget class that takes the `Context`. Subclass `Panel` to get `watch` and `every`."""
    bar: Literal["top", "status"] = "status"
    order: int = 50


@dataclass(frozen=True)
class Feature:
    panels: tuple[PanelSpec, ...] = ()
    commands: tuple[Command, ...] = ()
    bar_widgets: tuple[BarWidget, ...] = ()


@cache
def all_features() -> Feature:
    found: list[Feature] = [
        module.FEATURE for module in import_modules("ui.panels") if hasattr(module, "FEATURE")
    ]
    return Feature(
        tuple(sorted((p for feature in found for p in feature.panels), key=lambda panel: panel.order)),
        tuple(sorted((c for feature in found for c in feature.commands), key=lambda command: command.order)),
        tuple(sorted((w for feature in found for w in feature.bar_widgets), key=lambda widget: widget.order)),
    )


def load(code: str) -> Any:
    module, _, attribute = code.partition(":")
    return getattr(importlib.import_module(module), attribute)
