"""A thread-safe list of callbacks, for layers that have no Qt signals."""

import logging
from collections.abc import Callable
from typing import Generic, ParamSpec

_P = ParamSpec("_P")
_log = logging.getLogger(__name__)


class Listeners(Generic[_P]):
    def __init__(self) -> None:
        self._callbacks: dict[object, Callable[_P, object]] = {}

    def add(self, callback: Callable[_P, object]) -> Callable[[], object]:
        """Returns the function that removes the callback again."""
        handle = object()
        self._callbacks[handle] = callback
        return lambda: self._callbacks.pop(handle, None)

    def notify(self, *args: _P.args, **kwargs: _P.kwargs) -> None:
        """Calls run on the caller's thread. One that fails must not stop a recording or a write."""
        for callback in list(self._callbacks.values()):
            try:
                callback(*args, **kwargs)
            except Exception:
                _log.exception("A listener failed")
