"""Proves an installation: each example is built, judged, shown in every panel and reported on."""

import logging
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtWidgets import QApplication

from projects.examples import Example, create_example
from projects.runner import Runner
from ui.reports.document import write_report
from ui.shell.application import make_application
from ui.shell.idle import is_busy
from ui.shell.window import MainWindow
from ui.startup.kernel_archive import check_archive
from ui.startup.off_screen import draw_off_screen

_log = logging.getLogger(__name__)
_PATIENCE_S = 300


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@contextmanager
def scratch_home() -> Iterator[Path]:
    """Keeps the user's layout and recent projects out of it, and as they were."""
    name = "PLANT_WORKBENCH_HOME"
    before = os.environ.get(name)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ[name] = folder
        try:
            yield Path(folder)
        finally:
            os.environ.pop(name)
            os.environ.update({} if before is None else {name: before})


def settle(window: MainWindow, quiet_s: float = 0.0) -> None:
    """Run the window until its jobs have ended and their results are drawn, and `quiet_s` longer."""
    started = busy_at = time.monotonic()
    while True:
        QApplication.processEvents()
        now = time.monotonic()
        if is_busy(window):
            busy_at = now
        elif now - busy_at >= quiet_s:
            return
        if now - started > _PATIENCE_S:
            raise TimeoutError("a job did not end")
        time.sleep(0.005)


def _check(window: MainWindow, example: Example, folder: Path) -> str:
    project = create_example(example.name, folder / f"{example.name}.pwb")
    window.adopt(Runner(project))
    figures = example.verify(project)
    for panel_id, dock in window.docks.items():
        window.show_panel(panel_id)
        settle(window)
        dock.make_panel().grab()
        settle(window)
    if window.notice.isVisible():
        raise RuntimeError(window.notice.text())
    write_report(project, folder / "report.pdf")
    return figures


def check_libraries() -> Check:
    try:
        # Imported here, so that a missing part is a failed check like any other.
        from ui.shell import library_check

        return Check("libraries", True, library_check.check_libraries())
    except Exception as error:
        _log.exception("Self-test of the libraries failed")
        return Check("libraries", False, f"{type(error).__name__}: {error}")


def check_kernels() -> Check:
    """For a packaged build, after all else has run."""
    try:
        return Check("kernels", True, check_archive())
    except Exception as error:
        _log.exception("Self-test of the kernels failed")
        return Check("kernels", False, f"{type(error).__name__}: {error}")


def check_examples(examples: Sequence[Example]) -> list[Check]:
    draw_off_screen()
    checks = []
    errors: list[BaseException] = []
    hook, sys.excepthook = sys.excepthook, lambda _, error, __: errors.append(error)
    with scratch_home() as folder:
        make_application()
        window = MainWindow()
        window.show()
        for example in examples:
            try:
                detail = _check(window, example, folder)
            except Exception as error:
                errors.append(error)
            if errors:
                _log.error("Self-test of %s failed", example.name, exc_info=errors[0])
                detail = f"{type(errors[0]).__name__}: {errors[0]}"
            checks.append(Check(example.name, not errors, detail))
            errors.clear()
        window.shut_down()
    sys.excepthook = hook
    return checks
