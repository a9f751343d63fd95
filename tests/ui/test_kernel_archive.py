import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ui.startup.kernel_archive import check_archive, kernels_in_source, use_archive
from workbench import _machine_code
from workbench.compiled import Kernel
from workbench.softsensor import _kernels

SMOOTH = _kernels.smooth.name
WRITE = """
import sys
from ui.startup.kernel_archive import write_archive
from workbench.softsensor._kernels import smooth
write_archive(sys.argv[1], [smooth])
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("build") / "kernels.zip"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run(
        [sys.executable, "-c", WRITE, path], cwd=Path(__file__).parents[2], env=environment, check=True
    )
    return path


@pytest.fixture
def packaged(monkeypatch):
    """Calls the kernel as a new packaged program with this archive would; returns what it compiled."""
    monkeypatch.setattr(Kernel, "ready_made", None)
    monkeypatch.setattr(Kernel, "compiled_here", [])

    def call(path):
        use_archive(path)
        smooth = Kernel(_kernels.smooth.function)
        assert smooth(np.ones((2, 1)), 0.5).ravel().tolist() == [0, 0.5, 0.75]
        return Kernel.compiled_here

    return call


def test_a_ready_made_kernel_is_not_compiled(archive, packaged):
    assert packaged(archive) == []


@pytest.mark.parametrize("fault", ["no file", "no entry", "a flipped bit", "another version"])
def test_an_unusable_kernel_is_compiled_and_fails_the_self_test(
    archive, packaged, tmp_path, monkeypatch, fault
):
    path, content = tmp_path / "kernels.zip", bytearray(archive.read_bytes())
    if fault == "no entry":
        zipfile.ZipFile(path, "w").close()
    elif fault == "a flipped bit":
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    elif fault == "another version":
        monkeypatch.setattr(_machine_code, "__version__", "0.1")
        path = archive
    assert packaged(path) == [SMOOTH]
    with pytest.raises((RuntimeError, FileNotFoundError), match=r"had to compile .*smooth|kernels\.zip"):
        check_archive(path)


def test_code_for_this_processor_alone_is_never_shipped():
    with pytest.raises(RuntimeError, match="generic"):
        _kernels.smooth.machine_code()


def test_every_kernel_that_python_calls_is_found_and_states_its_types():
    kernels = {kernel.name: kernel for kernel in kernels_in_source()}
    assert {SMOOTH, "plant_io.logs._scan.find_cells", "workbench.reformer._kernel.run_trials"} < set(kernels)
    for kernel in kernels.values():
        assert len(kernel._kinds) == kernel.function.__code__.co_argcount
