"""The one way hot loops are compiled. numba is not imported until one is called.

A kernel that Python calls is compiled for just the types in its annotations, and arguments are converted to
them. So no data can ask for a second compilation, and a packaged build can bring every kernel ready made.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, update_wrapper
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Layout:
    """Of an array argument, which is in C order."""

    dimensions: int
    dtype: str = "float64"
    filled: bool = False
    """Whether the kernel writes to it. Such an array is never converted, as a copy would take the results."""

    def convert(self, array: Any) -> Any:
        return array if self.filled else np.asarray(array, self.dtype, order="C")


Vector = Annotated[NDArray[np.float64], Layout(1)]
Matrix = Annotated[NDArray[np.float64], Layout(2)]
Cube = Annotated[NDArray[np.float64], Layout(3)]
FilledVector = Annotated[NDArray[np.float64], Layout(1, filled=True)]
FilledMatrix = Annotated[NDArray[np.float64], Layout(2, filled=True)]

_Kind = Layout | type | tuple[Any, ...]


def _kind(annotation: Any) -> _Kind:
    if get_origin(annotation) is tuple:
        return tuple(map(_kind, get_args(annotation)))
    kind = get_args(annotation)[-1] if get_origin(annotation) is Annotated else annotation
    if not isinstance(kind, Layout) and kind not in (float, int, bool):
        raise TypeError(f"Python can give a kernel numbers, and arrays with a Layout; not {annotation}")
    return cast(_Kind, kind)


def _converter(kind: _Kind) -> Callable[[Any], Any]:
    if isinstance(kind, tuple):
        parts = [_converter(part) for part in kind]
        return lambda values: tuple([part(value) for part, value in zip(parts, values, strict=True)])
    return kind.convert if isinstance(kind, Layout) else operator.index if kind is int else kind


class Kernel:
    ready_made: Callable[["Kernel"], bytes | None] | None = None
    """Set by a packaged build, to find a kernel's `machine_code`. numba's disk cache is then not used."""
    compiled_here: list[str] = []  # noqa: RUF012 - one list for the process
    """The kernels that this process had to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__name__}"
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*self._convert(arguments))

    def load(self) -> None:
        """Do now what the first call would have to."""
        _ = self._dispatcher

    def machine_code(self) -> bytes:
        from workbench import _machine_code

        return _machine_code.dumped(self.function, self._kinds)

    @cached_property
    def _kinds(self) -> tuple[_Kind, ...]:
        return tuple(
            _kind(value) for name, value in self.function.__annotations__.items() if name != "return"
        )

    @cached_property
    def _convert(self) -> Callable[[Any], Any]:
        return _converter(self._kinds)

    @cached_property
    def _dispatcher(self) -> Any:
        from workbench import _machine_code

        if Kernel.ready_made:
            dispatcher = _machine_code.restored(self.function, self._kinds, Kernel.ready_made(self))
        else:
            dispatcher = _machine_code.cached(self.function, self._kinds)
        if dispatcher.stats.cache_misses:
            Kernel.compiled_here.append(self.name)
        return dispatcher

    @cached_property
    def _numba_type_(self) -> Any:
        """What numba looks for when another kernel calls this one."""
        from workbench import _machine_code

        self._callee, numba_type = _machine_code.callee(self.function)  # the type holds it only weakly
        return numba_type


def kernel(function: _Function) -> _Function:
    """Compile on first call, keep the machine code on disk, and release the GIL while running.

    Division follows numpy (inf or NaN, no exception). The disk cache notices edits to the kernel's own
    file only, so kernels that call each other belong in one file. One that only other kernels call has a
    private name, and needs no layouts.
    """
    return cast(_Function, Kernel(function))
