"""Chunks kept in memory, up to a fixed size."""

from collections import OrderedDict
from collections.abc import Iterable

from projects.history._chunks import DETAILS
from workbench.signals import Series

_MOST_BYTES = 96 * 2**20
_ENTRY_BYTES = 700  # of Python objects round the arrays


def _size(series: Series) -> int:
    return 17 * len(series) + _ENTRY_BYTES


class ChunkCache:
    """The detail that takes most room gives way, so that samples never push out the sketches of a wide view.

    The caller holds the history's lock.
    """

    def __init__(self) -> None:
        self._held: dict[str, OrderedDict[int, Series]] = {detail: OrderedDict() for detail in DETAILS}
        self._bytes = dict.fromkeys(DETAILS, 0)

    def get(self, chunk: int, detail: str) -> Series | None:
        held = self._held[detail]
        if (series := held.get(chunk)) is not None:
            held.move_to_end(chunk)
        return series

    def keep(self, chunk: int, detail: str, series: Series) -> None:
        if chunk not in self._held[detail]:
            self._held[detail][chunk] = series
            self._bytes[detail] += _size(series)
        while sum(self._bytes.values()) > _MOST_BYTES:
            largest = max(self._bytes, key=self._bytes.__getitem__)
            self._bytes[largest] -= _size(self._held[largest].popitem(last=False)[1])

    def forget(self, chunks: Iterable[int]) -> None:
        """Rewritten chunks leave at once, so that following a recording does not fill the cache."""
        for chunk in chunks:
            for detail, held in self._held.items():
                if (series := held.pop(chunk, None)) is not None:
                    self._bytes[detail] -= _size(series)
