import time as clock
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, TypeVar

from asyncua import ua

from plant_io._driver import Credentials, LinkError, NotSent, Raw, Rejected, Traffic, Unsure
from plant_io.devices import DataType, Device, Point, decode, encode
from plant_io.opcua._reader import Reader
from plant_io.opcua._session import Session
from workbench.errors import InputError
from workbench.signals import Quality
from workbench.wording import counted

_T = TypeVar("_T")

_TYPES = {
    "Boolean": DataType.BIT,
    "SByte": DataType.INT16,
    "Byte": DataType.UINT16,
    "Int16": DataType.INT16,
    "UInt16": DataType.UINT16,
    "Int32": DataType.INT32,
    "UInt32": DataType.UINT32,
    "Int64": DataType.INT64,
    "UInt64": DataType.UINT64,
    "Float": DataType.FLOAT32,
    "Double": DataType.FLOAT64,
}
_BYTES = {"SByte": range(-128, 128), "Byte": range(256)}
_REFUSALS = ("BadNodeId", "BadAttributeIdInvalid", "BadNotReadable", "BadUserAccessDenied")
# The results of a Write which say that the node or the value was not acceptable, so that nothing was done.
_NO_EFFECT = (
    *("BadNodeId", "BadAttributeIdInvalid", "BadIndexRange", "BadWriteNotSupported", "BadNotWritable"),
    *("BadUserAccessDenied", "BadSecurityModeInsufficient", "BadOutOfRange", "BadTypeMismatch"),
)
_TOO_SLOW = Raw.bad(
    Quality.BAD, "The server answers, but not for this node within the time-out: check its source"
)
_NO_SUCH_NODE = Raw.bad(Quality.REFUSED, "Not a node id of this server: use the form ns=2;s=TI101, or browse")


class OpcUaDriver:
    """Reads the tags at each poll. A subscription that has died looks just like a steady plant."""

    def __init__(self, device: Device, traffic: Traffic, credentials: Credentials) -> None:
        self._device, self._traffic, self._credentials = device, traffic, credentials
        self._reader = Reader(device.endpoint.place)
        self._session: Session | None = None
        self._known: dict[str, tuple[Any, str]] = {}
        """By the node's text: its id and type when it was last read as good in this session."""

    def open(self) -> None:
        self._known = {}
        session = self._session = Session(self._device, self._credentials)
        self._ask("open a session", session, session.connect())

    def close(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()

    def poll(self, points: Sequence[Point]) -> list[Raw]:
        session = self._open_session(LinkError)
        return self._ask(
            f"check the server, read {counted(len(points), 'value')}", session, self._poll(session, points)
        )

    def read(self, point: Point) -> Raw:
        session = self._open_session(LinkError)
        return self._ask(f"read {point.node}", session, self._read(session, [point]))[0]

    def nearest(self, point: Point, raw: float) -> float:
        self._open_session(InputError)
        _, name = self._known.get(point.node, (None, ""))
        if name not in _TYPES:
            raise InputError("the server has not shown it to hold a single number")
        held = decode(encode(raw, _TYPES[name]), _TYPES[name])
        if name in _BYTES and held not in _BYTES[name]:
            raise InputError(f"the raw value {raw:g} does not fit the type {name}")
        return held

    def send(self, point: Point, raw: float, permit: Callable[[], None]) -> None:
        session = self._open_session(NotSent)
        work = self._write(session, point, raw, permit)
        status = self._ask(f"write {raw:.7g} to {point.node}", session, work)
        if not status.is_good():
            self._traffic.failed(status.name)
            raise (Rejected if status.name.startswith(_NO_EFFECT) else Unsure)(f"{status.name}: {status.doc}")

    def _open_session(self, otherwise: type[InputError]) -> Session:
        if (session := self._session) is None:
            raise otherwise(f"the connection to {self._device.endpoint.place} is closed")
        return session

    def _ask(self, what: str, session: Session, work: Coroutine[Any, Any, _T]) -> _T:
        self._traffic.sent(what)
        start = clock.monotonic()
        try:
            result = session.run(work)
        except InputError as error:
            self._traffic.failed(str(error))
            raise
        self._traffic.answered(clock.monotonic() - start, "reply")
        return result

    async def _poll(self, session: Session, points: Sequence[Point]) -> list[Raw]:
        await self._reader.require_running(session)
        return await self._read(session, points)

    async def _read(self, session: Session, points: Sequence[Point]) -> list[Raw]:
        nodes = await session.node_ids([point.node for point in points])
        found = await self._reader.values(session, [node for node in nodes if node is not None])
        raws = []
        for point, node in zip(points, nodes, strict=True):
            value = found.get(node)
            raws.append(_NO_SUCH_NODE if node is None else _TOO_SLOW if value is None else _raw(value))
            if value is not None and not raws[-1].quality:
                self._known[point.node] = node, value.Value.VariantType.name
        return raws

    async def _write(self, session: Session, point: Point, raw: float, permit: Callable[[], None]) -> Any:
        if point.node not in self._known:
            raise NotSent("the connection was made anew")
        node, name = self._known[point.node]
        number = bool(raw) if name == "Boolean" else raw if name in ("Float", "Double") else int(raw)
        # The node's own type, and the value alone: many servers refuse a time stamp or a status.
        value = ua.DataValue(ua.Variant(number, ua.VariantType[name]), StatusCode=None)
        permit()
        return await session.write(node, value)


def _raw(value: Any) -> Raw:
    status = value.StatusCode
    if status is not None and not status.is_good():
        quality = Quality.UNCERTAIN if status.is_uncertain() else Quality.BAD
        return Raw.bad(
            Quality.REFUSED if status.name.startswith(_REFUSALS) else quality, f"{status.name}: {status.doc}"
        )
    number = value.Value.Value if value.Value is not None else None
    if not isinstance(number, int | float):
        return Raw.bad(Quality.NOT_A_NUMBER, "The node does not hold a single number")
    return Raw(float(number))
