"""Where a packaged build keeps compiled kernels.

Left alone, numba keys that cache by the working directory and by the launcher, so a start from another folder
would compile everything again. Here it is keyed by the build alone, and lives in the user's cache folder, as
the program's own may be read-only.
"""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from projects.folders import cache_folder
from resources import resource_path


def use_build_cache() -> None:
    """Call before numba is imported."""
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__name__}.{_BuildLocator.__name__}"
    _folder()


@cache
def _folder() -> Path:
    folder = cache_folder() / "kernels" / resource_path("build-id.txt").read_text("ascii").strip()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # With no folder of its own the program still runs, and compiles at each start.
        folder = Path(tempfile.mkdtemp())
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


class _BuildLocator:
    """The interface of numba.core.caching's locators."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._function = function
        self._py_file = file  # numba names it in warnings

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_BuildLocator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_folder() / self._function.__module__)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _folder().name

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)
