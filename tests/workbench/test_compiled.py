import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from workbench.column._kernels import accumulation
from workbench.dynamics._filters import laguerre_bank, recursive
from workbench.loop_health import _kernels as health_kernels
from workbench.pid._kernels import read_figures

ROOT = Path(__file__).parents[2]
SOURCE = """
from workbench.compiled import Kernel, Vector, kernel

@kernel
def _half(value):
    return value / 2

@kernel
def middle(ends: Vector) -> float:
    return _half(ends[0] + ends[1])
"""


def test_arguments_of_any_type_and_layout_share_one_compilation():
    columns = np.arange(12.0).reshape(4, 3)
    frozen = columns.copy()
    frozen.flags.writeable = False
    strided = np.repeat(columns, 2, axis=1)[:, ::2]
    for given in (
        columns,
        frozen,
        strided,
        np.asfortranarray(columns),
        columns.astype(int),
        columns.tolist(),
    ):
        np.testing.assert_array_equal(recursive(given, [1, -1]), columns.cumsum(axis=0))
    assert len(recursive._dispatcher.signatures) == 1
    x, alpha = np.full((3, 2), 0.5), np.array([2.0, 1.0])
    np.testing.assert_array_equal(
        accumulation(x, alpha, x[0], (np.int32(1), 10, 4, 8)),
        accumulation(x, alpha, x[0], (1, 10.0, 4.0, 8.0)),
    )


def test_what_would_lose_results_or_digits_is_refused():
    ones = np.ones(4)
    with pytest.raises(TypeError):
        read_figures(ones, ones, 1, 1, 1, 0.02, np.empty(22)[::2])
    with pytest.raises(TypeError):
        laguerre_bank(ones, 0, 0.5, 2.5)
    with pytest.raises(TypeError):
        recursive(ones, ones)


def test_the_disk_cache_is_used_and_mends_itself(tmp_path):
    (tmp_path / "loops.py").write_text(SOURCE, "utf-8")
    code = f"import sys; sys.path += [{str(ROOT)!r}, {str(tmp_path)!r}]; from loops import *; "
    code += "print(middle([1, 4]), len(Kernel.compiled_here), 'scipy.linalg' in sys.modules)"

    def launch():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()

    assert launch()[:2] == ["2.5", "1"]
    for path in tmp_path.rglob("*.nb[ci]"):
        path.write_bytes(path.read_bytes()[:40])
    assert launch()[:2] == ["2.5", "1"]
    assert launch() == ["2.5", "0", "False"]


def test_the_recursive_filter_of_loop_health_agrees_with_scipy():
    rows = np.random.default_rng(0).normal(size=(3, 50))
    expected = lfilter([1], [1, -0.9, 0.3, -0.1], rows)
    np.testing.assert_allclose(health_kernels.recursive(rows, [0.9, -0.3, 0.1]), expected)
