"""Typed names for what a project stores, and their JSON form."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from workbench.errors import InputError

_T = TypeVar("_T")


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else to_jsonable_python(value)


class _Typed(Generic[_T]):
    def __init__(self, key: str, shape: Any) -> None:
        self.key = key
        self._shape = shape

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        # A list lets the configuration reach plain dataclasses, which accept none of their own.
        return TypeAdapter(list[self._shape], config=ConfigDict(arbitrary_types_allowed=True))  # type: ignore[name-defined]

    def _encode(self, value: _T) -> str:
        # The standard encoder keeps NaN and infinity, which pydantic's would turn into null.
        plain = self._adapter.dump_python([value], warnings=False)[0]
        return json.dumps(plain, default=_plain, separators=(",", ":"))

    def _decode(self, text: str, file_name: str) -> _T:
        try:
            value: _T = self._adapter.validate_python([json.loads(text)])[0]
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(str(part) for part in (self.key, *first["loc"][1:]))
            raise InputError(f"{file_name}: {place} is damaged: {first['msg']}") from error
        except ValueError as error:
            raise InputError(f"{file_name}: {self.key} is damaged: {error}") from error
        return value


declared_documents: dict[str, "Document[Any]"] = {}
"""By key, those of the modules that have been imported."""


class Document(_Typed[_T]):
    """A value that a project holds once, such as a configuration or the latest result.

    `shape` is any type pydantic understands: frozen dataclasses, tuples, unions, `FloatArray`.
    Values are shared between threads, so they must not be changed in place.
    `former` is the default in files that were made before `default` took its place.
    """

    def __init__(self, key: str, shape: Any, default: _T, *, former: _T | None = None) -> None:
        super().__init__(key, shape)
        self.default = default
        self.former = former
        declared_documents[key] = self


DEFAULTS = Document("defaults", int, 1)
"""Stored as 2 when a project is made. A file without it keeps each document's `former` default."""


class Journal(_Typed[_T]):
    """A list that grows over time, such as events, cycles or the audit trail."""

    def __init__(self, key: str, shape: type[_T]) -> None:
        super().__init__(key, shape)


@dataclass(frozen=True)
class Entry(Generic[_T]):
    id: int
    time: float
    value: _T
