"""Reading and writing tags by name over one link.

Each reply states its tag's type, and is decoded by that. pylogix would go by the type that it saw first,
which a download can change.
"""

import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from plant_io._driver import NotSent, Raw, Rejected, Unsure
from plant_io.devices import LogixName, parse_logix_name
from plant_io.logix._link import Link
from plant_io.logix._replies import (
    BUSY,
    PARTIAL,
    SOME_FAILED,
    TOO_LARGE,
    UNSUPPORTED,
    Garbled,
    Reply,
    parts,
)
from plant_io.logix._types import ATOMS, BOOL, DWORD, UNSIGNED, Atom
from workbench.errors import InputError
from workbench.signals import Quality
from workbench.wording import counted

_READ = 0x4C
_BATCH_BYTES = 12
_ITEM_BYTES = 16
"""The most that one number takes in a batch's reply."""
_NO_NUMBER = Raw.bad(
    Quality.NOT_A_NUMBER, "The tag holds a structure, text or a time. Name a member, such as TIC101.PV"
)
_WHOLE_BOOLS = Raw.bad(Quality.NOT_A_NUMBER, "The tag is an array of BOOL. Name one, such as Flags[3]")
_CHANGED = Raw.bad(Quality.REFUSED, "The array's type has just changed in the controller")


class _Place(NamedTuple):
    """The number that is asked for, and which bit of it is meant, if any."""

    name: LogixName
    path: bytes
    request: bytes
    bit: int | None
    packed: bool = False
    """An element of an array of BOOL, which the controller serves as 32 to a DWORD."""


class Tags:
    def __init__(self, link: Link) -> None:
        self._link, self._plc = link, link.plc
        self._plc.CIPTypes[0xD2] = (2, "WORD", "<H")  # pylogix would write four bytes
        self._batches = not link.micro800
        self._places: dict[str, _Place] = {}
        self._seen: dict[str, tuple[_Place, Atom]] = {}
        """As each tag was last read as good."""
        self._bulky: set[bytes] = set()
        """Requests for structures, whose replies would crowd others out of a batch."""

    def read(self, texts: Sequence[str]) -> list[Raw]:
        located = self._locate(texts)
        replies = self._fetch([place.request for place in located.values() if isinstance(place, _Place)])
        found = {
            text: self._value(text, place, replies[place.request]) if isinstance(place, _Place) else place
            for text, place in located.items()
        }
        return [found[text] for text in texts]

    def nearest(self, text: str, raw: float) -> float:
        if (seen := self._seen.get(text)) is None:
            raise InputError("the controller has not shown it to hold a single number")
        place, atom = seen
        return (atom if place.bit is None else ATOMS[BOOL]).nearest(raw)

    def write(self, text: str, raw: float, permit: Callable[[], None]) -> None:
        if (seen := self._seen.get(text)) is None:
            raise NotSent("the connection was made anew")
        place, atom = seen
        if place.bit is None:
            request = self._plc._add_write_service(place.path, [int(raw) if atom.whole else raw], atom.code)
        else:
            # The controller applies the masks itself, so no other bit is touched.
            mask, ones = 1 << place.bit, 256**atom.size - 1
            masks = (mask, ones) if raw else (0, ones ^ mask)
            request = self._plc._add_mod_write_service(place.path, UNSIGNED[atom.size], *masks)
        reply = self._link.write(f"write {raw:.7g} to {text}", request, permit)
        if reply.status:
            raise (Rejected if reply.rules_out_effect else Unsure)(reply.text)

    def _place(self, name: LogixName, word: str, bit: int | None, packed: bool = False) -> _Place:
        path = self._plc._build_ioi(word, 0)  # with no type at all, it would ask for element 0
        return _Place(name, path, self._plc._add_read_service(path, 1), bit, packed)

    def _locate(self, texts: Sequence[str]) -> dict[str, _Place | Raw]:
        """The first element of each array is read once, to learn whether the array is one of BOOL."""
        located: dict[str, _Place | Raw] = {}
        firsts: dict[str, _Place] = {}
        for text in texts:
            if known := self._places.get(text):
                located[text] = known
                continue
            try:
                name = parse_logix_name(text)
            except InputError as error:
                located[text] = Raw.bad(Quality.REFUSED, str(error))
                continue
            if name.element is None or name.bit is not None or self._link.micro800:
                located[text] = self._places[text] = self._place(name, name.word, name.bit)
            else:
                firsts[text] = self._place(name, f"{name.array}[0]", None)
        replies = self._fetch([first.request for first in firsts.values()])
        for text, first in firsts.items():
            name, reply = first.name, replies[first.request]
            if reply.status not in (0, PARTIAL):
                located[text] = Raw.bad(Quality.REFUSED, reply.text)
            elif _atom(reply) is ATOMS[DWORD]:
                word, bit = divmod(name.element or 0, 32)
                located[text] = self._places[text] = self._place(name, f"{name.array}[{word}]", bit, True)
            else:
                located[text] = self._places[text] = self._place(name, name.word, None)
        return located

    def _value(self, text: str, place: _Place, reply: Reply) -> Raw:
        if reply.status not in (0, PARTIAL):
            self._places.pop(text, None)
            return Raw.bad(Quality.REFUSED, reply.text)
        if (atom := _atom(reply)) is None:
            self._bulky.add(place.request)
            return _NO_NUMBER
        if place.packed != (atom.code == DWORD and not self._link.micro800):
            self._places.pop(text, None)
            return _WHOLE_BOOLS if place.name.element is None or place.name.bit is not None else _CHANGED
        (number,) = struct.unpack_from(atom.format, reply.data, 2)
        if place.bit is not None:
            if not atom.whole or atom.code == BOOL or place.bit >= 8 * atom.size:
                return Raw.bad(Quality.REFUSED, f"The type {atom.name} has no bit {place.bit}")
            number = number >> place.bit & 1
        self._seen[text] = place, atom
        return Raw(float(number))

    def _fetch(self, requests: Sequence[bytes]) -> dict[bytes, Reply]:
        replies: dict[bytes, Reply] = {}
        for batch in self._split(list(dict.fromkeys(requests))):
            replies.update(zip(batch, self._ask(batch), strict=True))
        return replies

    def _split(self, requests: list[bytes]) -> Iterator[list[bytes]]:
        batch, size = list[bytes](), _BATCH_BYTES
        for request in requests:
            if request in self._bulky:
                yield [request]
                continue
            more = max(len(request) + 2, _ITEM_BYTES)
            if batch and size + more > self._link.size:
                yield batch
                batch, size = [], _BATCH_BYTES
            batch.append(request)
            size += more
        if batch:
            yield batch

    def _ask(self, batch: list[bytes]) -> list[Reply]:
        count = len(batch)
        if count == 1 or not self._batches:
            return [self._link.read("read 1 tag", request, _atom) for request in batch]
        starts = itertools.accumulate(map(len, batch[:-1]), initial=2 + 2 * count)
        head = self._plc._build_multi_service_header() + struct.pack(f"<{count + 1}H", count, *starts)
        inner: list[Reply] = []

        def unpack(reply: Reply) -> None:
            if reply.status in (0, SOME_FAILED):
                found = parts(reply.data, count, _READ)
                for part in found:
                    _atom(part)
                inner.extend(found)

        reply = self._link.read(f"read {counted(count, 'tag')}", head + b"".join(batch), unpack)
        if inner:
            return [
                self._ask([request])[0] if part.status in (PARTIAL, TOO_LARGE) else part
                for request, part in zip(batch, inner, strict=True)
            ]
        if reply.status == BUSY:
            return [reply] * count
        self._batches = reply.status != UNSUPPORTED
        return self._ask(batch[: count // 2]) + self._ask(batch[count // 2 :])


def _atom(reply: Reply) -> Atom | None:
    """The type of the number in a read's reply, if it holds one."""
    if reply.status:
        return None
    if len(reply.data) < 2:
        raise Garbled
    atom = ATOMS.get(reply.data[0])
    if atom and not atom.size <= len(reply.data) - 2 <= atom.size + 1:  # one byte may be padded
        raise Garbled
    return atom
