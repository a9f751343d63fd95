"""The one way hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call, keep the machine code on disk, and release the GIL while running.

    Division follows numpy (inf or NaN, no exception). The disk cache notices edits to the kernel's own
    file only, so kernels that call each other belong in one file.
    """
    return cast(_Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
