"""Where the program keeps its own files. PLANT_WORKBENCH_HOME moves them all, for a portable install."""

import os
from pathlib import Path

import platformdirs

_NAME = "plant-workbench"


def _folder(name: str, usual: Path) -> Path:
    home = os.environ.get("PLANT_WORKBENCH_HOME")
    return Path(home) / name if home else usual


def config_folder() -> Path:
    return _folder("config", platformdirs.user_config_path(_NAME, appauthor=False))


def log_folder() -> Path:
    return _folder("logs", platformdirs.user_log_path(_NAME, appauthor=False))


def projects_folder() -> Path:
    """Where examples and projects started without a name are made."""
    return _folder("projects", platformdirs.user_documents_path() / "Plant Workbench")
