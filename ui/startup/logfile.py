"""The program's log file."""

import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path

from projects.folders import log_folder

_HANDLER = "plant-workbench"


def log_path() -> Path:
    return log_folder() / "plant-workbench.log"


def start_logging() -> None:
    """Send logging to a file of bounded size. A folder that cannot be written must not stop the program."""
    root = logging.getLogger()
    if any(handler.name == _HANDLER for handler in root.handlers):
        return
    handler: logging.Handler
    try:
        log_folder().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=2_000_000, backupCount=3, encoding="utf-8")
    except OSError:
        handler = logging.NullHandler()
    handler.name = _HANDLER
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    root.addHandler(handler)
    logging.captureWarnings(True)
    for package in ("ui", "projects", "plant_io", "workbench"):
        logging.getLogger(package).setLevel(logging.INFO)
