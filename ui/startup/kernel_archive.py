"""The archive of compiled kernels that a packaged build brings, so that it never compiles.

`python -m ui.startup.kernel_archive FILE` writes one. A kernel that is missing from it, or damaged, is
compiled when it is first called.
"""

import importlib
import logging
import os
import sys
import zipfile
import zlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from resources import resource_path
from workbench.compiled import Kernel

NAME = "kernels.zip"
_PACKAGES = ("ui", "projects", "plant_io", "workbench")

_log = logging.getLogger(__name__)


def use_archive(path: Path | None = None) -> None:
    Kernel.ready_made = partial(_read, path or resource_path(NAME))


def _read(path: Path, kernel: Kernel) -> bytes | None:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.read(kernel.name)  # checks its CRC, so damaged code is never run
    except (OSError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        _log.warning("%s: %r", path, error)
        return None


def _public_kernels(modules: Iterable[str]) -> list[Kernel]:
    return [
        value
        for module in modules
        for name, value in vars(importlib.import_module(module)).items()
        if isinstance(value, Kernel) and not name.startswith("_")
    ]


def kernels_in_source() -> list[Kernel]:
    root = Path(__file__).parents[2]
    paths = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py"))
    return _public_kernels(
        ".".join(path.relative_to(root).with_suffix("").parts)
        for path in paths
        if "@kernel" in path.read_text("utf-8").splitlines()
    )


def write_archive(path: Path, kernels: Iterable[Kernel]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for kernel in kernels:
            archive.writestr(kernel.name, kernel.machine_code())


def check_archive(path: Path | None = None) -> str:
    """Loads every kernel, and raises if this process has compiled any."""
    with zipfile.ZipFile(path or resource_path(NAME)) as archive:
        kernels = _public_kernels(sorted({name.rpartition(".")[0] for name in archive.namelist()}))
    for kernel in kernels:
        kernel.load()
    if Kernel.compiled_here:
        raise RuntimeError(f"had to compile {', '.join(Kernel.compiled_here)}")
    return f"{len(kernels)} loaded ready made, none compiled"


if __name__ == "__main__":
    # For any processor of this architecture: a plant PC may have no AVX.
    os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    write_archive(Path(sys.argv[1]), kernels_in_source())
