"""One OPC UA session, from login to close. It never reconnects: a new one is made instead."""

import asyncio
import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from asyncua import Client, ua

from plant_io._driver import Credentials, LinkError, discard_unsent
from plant_io.devices import Device
from plant_io.opcua._loop import Loop
from plant_io.opcua._security import APPLICATION, refusal, secure
from workbench.wording import counted

# Small controllers limit the nodes in one request, and not all of them say so.
_MOST_NODES = 100
_LIMITS = (
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
)
_TOO_MUCH = (
    ua.uaerrors.BadTooManyOperations,
    ua.uaerrors.BadResponseTooLarge,
    ua.uaerrors.BadRequestTooLarge,
)


class Session:
    def __init__(self, device: Device, credentials: Credentials) -> None:
        self._device, self._credentials = device, credentials
        self._loop = Loop(device.endpoint.place)
        self.run = self._loop.run
        self.client: Any = None
        self.most_reads = self.most_paths = _MOST_NODES

    async def connect(self) -> None:
        timeout_s = self._device.timeout_s
        self.client = Client(self._device.endpoint.url, timeout_s, watchdog_intervall=max(timeout_s, 5.0))
        self.client.name = self.client.description = APPLICATION
        # A controller has few sessions, and one left behind by a pulled cable must not hold its place long.
        self.client.session_timeout = 60_000
        await secure(self.client, self._device, self._credentials)
        try:
            await self.client.connect()
        except Exception as error:
            raise refusal(self._device, self._credentials, error) or error from None
        self.most_reads, self.most_paths = [await self._limit(node) for node in _LIMITS]

    async def _limit(self, node: int) -> int:
        (value,) = await self.attributes([ua.NodeId(node)])
        stated = value.Value.Value if value.Value is not None else None
        return min(stated, _MOST_NODES) if isinstance(stated, int) and stated > 0 else _MOST_NODES

    def close(self) -> None:
        with suppress(LinkError):
            self.run(self._disconnect())
        self._loop.close()

    async def _disconnect(self) -> None:
        if self.client:
            try:
                if self.client.uaclient.has_session:
                    await asyncio.wait_for(self.client.disconnect(), 1.0)
            finally:
                self.client.disconnect_socket()

    async def write(self, node: Any, value: Any) -> Any:
        """The server's status. If none comes, the socket is dropped with whatever it has not delivered."""
        if not self.client.uaclient.has_transport:
            raise ConnectionResetError
        transport = self.client.uaclient.protocol.transport
        discard_unsent(transport.get_extra_info("socket"))
        try:
            return (await self.client.uaclient.write_attributes([node], [value], ua.AttributeIds.Value))[0]
        except BaseException:
            transport.abort()
            raise

    async def attributes(self, nodes: Sequence[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        values: list[Any] = []
        while part := list(nodes[len(values) : len(values) + self.most_reads]):
            try:
                answers = await self.client.uaclient.read_attributes(part, attribute)
            except _TOO_MUCH:
                if len(part) == 1:
                    raise
                self.most_reads = len(part) // 2
                continue
            if len(answers) != len(part):
                raise LinkError(
                    f"{self._device.endpoint.place} gave {counted(len(answers), 'value')} "
                    f"for {counted(len(part), 'node')}"
                )
            values += answers
        return values

    async def node_ids(self, texts: Sequence[str]) -> list[Any]:
        """None for what is no node id. `nsu=URI;s=NAME` is looked up anew, as a download may renumber it."""
        texts = [text.strip() for text in texts]
        by_uri = any(text.startswith("nsu=") for text in texts)
        namespaces = await self.client.get_namespace_array() if by_uri else []
        return [_node_id(_numbered(text, namespaces)) for text in texts]


def _numbered(text: str, namespaces: list[str]) -> str:
    if not text.startswith("nsu="):
        return text
    uri, _, rest = text[4:].partition(";")
    return f"ns={namespaces.index(uri)};{rest}" if uri in namespaces else ""


@lru_cache(maxsize=65_536)
def _node_id(text: str) -> Any:
    try:
        node = ua.NodeId.from_string(text)
        ua.ua_binary.nodeid_to_binary(node)
    except (ua.UaError, ValueError, struct.error):
        return None
    return node
