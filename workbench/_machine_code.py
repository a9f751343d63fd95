"""All dealings with numba: compiling a kernel, and storing and loading its machine code."""

import logging
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from workbench import __version__

_log = logging.getLogger(__name__)
_Function = Callable[..., Any]
_Kinds = tuple[Any, ...]


def _dispatcher(function: _Function) -> Any:
    return numba.njit(function, nogil=True, error_model="numpy")


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, tuple):
        return numba.types.Tuple([_numba_type(part) for part in kind])
    if isinstance(kind, type):
        return {float: numba.float64, int: numba.int64, bool: numba.boolean}[kind]
    return numba.types.Array(getattr(numba.types, kind.dtype), kind.dimensions, "C", readonly=not kind.filled)


def _ready(function: _Function, kinds: _Kinds, cache: Any) -> Any:
    dispatcher = _dispatcher(function)
    dispatcher._cache = cache
    dispatcher.compile(tuple(map(_numba_type, kinds)))
    dispatcher.disable_compile()
    return dispatcher


def _stamp(function: _Function, context: Any) -> tuple[object, ...]:
    """Machine code is usable where this is the same. It is built for any processor, so none is named."""
    return __version__, numba.__version__, context.codegen().magic_tuple()[0], function.__code__.co_code


class _DiskCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own first loads its whole compiler, and scipy.linalg: half a second that a hit never needs.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception as error:
            _log.warning("The stored code of %s is unusable: %r", self._py_func.__name__, error)
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            try:
                super().save_overload(signature, result)
            except (pickle.UnpicklingError, EOFError):
                self.flush()
                super().save_overload(signature, result)
        except OSError as error:
            _log.warning("The code of %s could not be stored: %s", self._py_func.__name__, error)


class _ReadyMade(NullCache):
    def __init__(self, function: _Function, code: bytes | None) -> None:
        self._function, self._code = function, code

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        try:
            stamp, parts = pickle.loads(self._code or b"")  # noqa: S301 - a part of the program itself
            if stamp != _stamp(self._function, context):
                raise ValueError("it belongs to another build")
            return CompileResult._rebuild(context, *parts)
        except Exception as error:
            _log.warning(
                "Compiling %s, as its ready-made code is unusable: %r", self._function.__name__, error
            )
            return None


def callee(function: _Function) -> tuple[Any, Any]:
    """A dispatcher that compiles for whatever types a calling kernel has, and its numba type."""
    dispatcher = _dispatcher(function)
    return dispatcher, numba.typeof(dispatcher)


def cached(function: _Function, kinds: _Kinds) -> Any:
    try:
        cache = _DiskCache(function)
    except RuntimeError:  # no folder can be written
        cache = NullCache()
    return _ready(function, kinds, cache)


def restored(function: _Function, kinds: _Kinds, code: bytes | None) -> Any:
    return _ready(function, kinds, _ReadyMade(function, code))


def dumped(function: _Function, kinds: _Kinds) -> bytes:
    """For `restored`, on any processor of this architecture."""
    if numba.config.CPU_NAME != "generic" or numba.config.CPU_FEATURES:
        raise RuntimeError("code for other machines needs NUMBA_CPU_NAME=generic, and no NUMBA_CPU_FEATURES")
    dispatcher = _ready(function, kinds, NullCache())
    (result,) = dispatcher.overloads.values()
    if result.library.has_dynamic_globals:
        raise RuntimeError(f"{function.__name__} holds addresses of this process")
    return bytes(serialize.dumps((_stamp(function, dispatcher.targetctx), result._reduce())))
