"""Reading the history that a server keeps."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Coroutine, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

import numpy as np
from asyncua import ua

from plant_io._driver import Credentials, scaled
from plant_io.devices import Device, Point
from plant_io.opcua._driver import _raw
from plant_io.opcua._session import Session
from workbench.errors import InputError
from workbench.signals import Series, in_order

_T = TypeVar("_T")

_PAGE = 1000
_LEAST_TIMEOUT_S = 30.0  # an archive on disk is slower than a live value
_MOST_IDLE_PAGES = 50
_HISTORY_READ = 0b100  # of a node's AccessLevel
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NO_BOUND = ua.StatusCodes.BadBoundNotFound >> 16
_KEEPS_NONE = "The server keeps no history of it"
_CAUSES = {
    "BadHistoryOperationUnsupported": _KEEPS_NONE,
    "BadHistoryOperationInvalid": _KEEPS_NONE,
    "BadServiceUnsupported": _KEEPS_NONE,
    "BadNotImplemented": _KEEPS_NONE,
    "BadNotSupported": _KEEPS_NONE,
    "BadNotReadable": _KEEPS_NONE,
    "BadUserAccessDenied": "This user may not read its history",
    "BadNodeIdUnknown": "The server has no such node",
}
_TOO_LARGE = ("BadResponseTooLarge", "BadEncodingLimitsExceeded", "BadTooManyOperations")


class NoHistory(InputError):
    """The server does not give this tag's history. It may well give that of others."""


class Archive:
    """A session of its own, so that no poll or write ever queues behind a page. A context manager.

    `attend` is called before each request and ten times a second during it. It may wait, or raise to cancel.
    Times are by the server's clock.
    """

    def __init__(self, device: Device, credentials: Credentials, attend: Callable[[], None]) -> None:
        self._attend, self._page, self._bounds = attend, _PAGE, True
        patient = replace(device, timeout_s=max(device.timeout_s, _LEAST_TIMEOUT_S))
        self._session = Session(patient, credentials)
        try:
            self._run(self._session.connect)
        except BaseException:
            self._session.close()
            raise

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()  # which also frees any continuation point

    def lead_s(self, now: Callable[[], float]) -> float | None:
        """How far the server's clock is ahead of `now`, by the quickest of three reads."""

        async def compare() -> tuple[float, float] | None:
            sent = now()
            (value,) = await self._session.attributes(
                [ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)]
            )
            back, stated = now(), value.Value.Value if value.Value is not None else None
            if not isinstance(stated, datetime) or stated < _EPOCH:
                return None
            return back - sent, _seconds(stated) - (sent + back) / 2

        trials = [trial for _ in range(3) if (trial := self._run(compare))]
        return min(trials)[1] if trials else None

    def kept(self, points: Sequence[Point]) -> list[Point]:
        """Those whose access level says that they have a history."""
        nodes = self._run(lambda: self._session.node_ids([point.node for point in points]))
        known = {point: node for point, node in zip(points, nodes, strict=True) if node is not None}
        levels = self._run(lambda: self._session.attributes([*known.values()], ua.AttributeIds.AccessLevel))
        numbers = [level.Value.Value if level.Value is not None else None for level in levels]
        return [p for p, n in zip(known, numbers, strict=True) if isinstance(n, int) and n & _HISTORY_READ]

    def pages(self, point: Point, start: float, end: float) -> Iterator[Series]:
        """The raw values, scaled and judged as polled ones are. Pages may overlap, and pass either end.

        A continuation point may repeat, expire, or be left out although more is to come. So the end is
        reached only when asking again from the newest value brings nothing newer.
        """
        (node,) = self._run(lambda: self._session.node_ids([point.node]))
        if node is None:
            raise NoHistory("Not a node id of this server")
        token, asked_from, newest, idle = None, start, -math.inf, 0
        while idle < _MOST_IDLE_PAGES:
            status, token, values = self._read(node, asked_from, end, token)
            page = _series(point, values)
            if len(page):
                yield page
            reached = float(page.time[-1]) if len(page) else -math.inf
            idle, newest = 0 if reached > newest else idle + 1, max(newest, reached)
            if token:
                continue
            if status == "BadContinuationPointInvalid" or asked_from < newest < end:
                asked_from = max(asked_from, newest)
            elif len(values) >= self._page and newest < end:
                break  # a whole page at one instant, and no way past it
            else:
                return
        raise NoHistory("The server sends page after page without getting further")

    def _read(self, node: Any, start: float, end: float, token: bytes | None) -> tuple[str, Any, list[Any]]:
        """One page: its status, continuation point and values."""
        while True:
            result = self._run(lambda: self._request(node, start, end, token))
            status = ua.StatusCode(result.StatusCode.value & 0xFFFF0000)
            if not status.is_bad():
                values = getattr(result.HistoryData, "DataValues", None) or []
                return status.name, result.ContinuationPoint, values
            if status.name == "BadNoData" or (token and status.name == "BadContinuationPointInvalid"):
                return status.name, None, []
            if status.name == "BadBoundNotSupported" and self._bounds:
                self._bounds = False
            elif status.name in _TOO_LARGE and self._page > 10:
                self._page //= 2
            elif status.name in _CAUSES:
                raise NoHistory(f"{_CAUSES[status.name]} ({status.name})")
            else:
                raise NoHistory(f"{status.name}: {status.doc}")

    async def _request(self, node: Any, start: float, end: float, token: bytes | None) -> Any:
        details = ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=_EPOCH + timedelta(seconds=start),
            EndTime=_EPOCH + timedelta(seconds=end),
            NumValuesPerNode=self._page,
            ReturnBounds=self._bounds,
        )
        try:
            return await self._session.client.get_node(node).history_read(details, token)
        except ua.UaStatusCodeError as error:
            status = ua.StatusCode(error.code)
            if status.name in _CAUSES or status.name in _TOO_LARGE:
                return ua.HistoryReadResult(status)
            raise

    def _run(self, work: Callable[[], Coroutine[Any, Any, _T]]) -> _T:
        async def begin() -> asyncio.Future[_T]:
            task = asyncio.ensure_future(work())
            # After a cancel nobody takes its error, which asyncio would log.
            task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
            return task

        async def result() -> _T:
            return await task

        self._attend()
        task = self._session.run(begin())
        while not self._session.run(asyncio.wait([task], timeout=0.1))[0]:
            self._attend()
        return self._session.run(result())


def _seconds(moment: datetime) -> float:
    return (moment - _EPOCH).total_seconds()


def _series(point: Point, values: list[Any]) -> Series:
    rows = []
    for value in values:
        if value.StatusCode is not None and value.StatusCode.value >> 16 == _NO_BOUND:
            continue
        stamps = (value.SourceTimestamp, value.ServerTimestamp)
        if (stamp := next((stamp for stamp in stamps if stamp and stamp >= _EPOCH), None)) is None:
            raise NoHistory("The server's values have no time stamps")
        sample = scaled(point, _raw(value))
        rows.append((_seconds(stamp), sample.value, sample.quality))
    return in_order(Series.of(*np.array(rows, dtype=np.float64).reshape(-1, 3).T))
