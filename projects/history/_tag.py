"""What is held in memory about each tag."""

import json
import sqlite3
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from projects.history import _chunks
from projects.history._recent import Tail
from workbench.errors import InputError
from workbench.signals import Origin, TagInfo, TimeBase, can_join, joined_states
from workbench.wording import in_quotes

# Labels are entries of a journal, under the tag's id in place of a time, so that they are saved in one
# transaction with the samples that they explain.
_STATES = "history.states"
_MADE_UP = (Origin.SIMULATED, Origin.GENERATED)
_COUNTS = {TimeBase.UTC: "dates and times", TimeBase.ELAPSED: "elapsed seconds", TimeBase.SAMPLE: "samples"}


class Index(NamedTuple):
    """A tag's chunks in rising time."""

    ids: tuple[int, ...] = ()
    firsts: tuple[float, ...] = ()
    lasts: tuple[float, ...] = ()
    counts: tuple[int, ...] = ()
    bad: tuple[int, ...] = ()


@dataclass(eq=False, slots=True)
class Tag:
    id: int
    info: TagInfo
    stored: tuple[float, float] | None = None
    """The span of its chunks."""
    tails: list[Tail] = field(default_factory=lambda: [Tail()])
    """New samples go to the last. Any before it are on their way into chunks. Later ones win."""
    index: Index | None = None
    declared: TagInfo | None = None
    in_recent: bool = False
    """Whether the `recent` table may hold samples of it."""

    def span(self) -> tuple[float, float] | None:
        spans = [(tail.times[0], tail.times[-1]) for tail in self.tails if tail.times]
        if self.stored:
            spans.append(self.stored)
        return (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None

    def described_as(self, new: TagInfo) -> TagInfo:
        """The description that is true of the samples held and of those to come."""
        old = self.info
        if self.span() is None:
            return new
        if new.time_base != old.time_base:
            raise InputError(
                f"Tag {in_quotes(old.name)} has a history by {_COUNTS[old.time_base]}, so readings by "
                f"{_COUNTS[new.time_base]} cannot join it. Give one of them another name, or delete the tag"
            )
        if not can_join(old.states, new.states):
            held, other = ("states", "numbers") if old.states else ("numbers", "states")
            raise InputError(
                f"Tag {in_quotes(old.name)} has a history of {held}, so {other} cannot join it. "
                "Give one of them "
                "another name, or delete the tag"
            )
        return replace(
            new,
            states=joined_states(old.states, new.states),
            unit=new.unit or old.unit,
            description=new.description or old.description,
            origin=old.origin if old.origin in _MADE_UP and new.origin not in _MADE_UP else new.origin,
        )


def save_tag(connection: sqlite3.Connection, id_: int, info: TagInfo) -> None:
    row = (id_, info.name, info.unit, info.description, str(info.origin), str(info.time_base))
    connection.execute("INSERT OR REPLACE INTO tags VALUES (?, ?, ?, ?, ?, ?)", row)
    connection.execute("DELETE FROM entries WHERE journal = ? AND time = ?", (_STATES, id_))
    if info.states:
        entry = (_STATES, id_, json.dumps(info.states))
        connection.execute("INSERT INTO entries (journal, time, body) VALUES (?, ?, ?)", entry)


def delete_tag(connection: sqlite3.Connection, id_: int) -> None:
    connection.execute("DELETE FROM chunks WHERE tag = ?", (id_,))
    connection.execute("DELETE FROM entries WHERE journal = ? AND time = ?", (_STATES, id_))
    connection.execute("DELETE FROM tags WHERE id = ?", (id_,))


def load_tags(connection: sqlite3.Connection) -> list[Tag]:
    rows = connection.execute("SELECT * FROM tags ORDER BY id").fetchall()
    labels = connection.execute("SELECT time, body FROM entries WHERE journal = ?", (_STATES,)).fetchall()
    try:
        states = {id_: tuple(map(str, json.loads(body))) for id_, body in labels}
        return [
            Tag(
                id_,
                TagInfo(name, unit, text, Origin(origin), TimeBase(base), states.get(id_, ())),
                _chunks.span(connection, id_),
            )
            for id_, name, unit, text, origin, base in rows
        ]
    except (TypeError, ValueError) as error:
        raise sqlite3.DatabaseError(f"history tags: {error}") from error


def load_index(connection: sqlite3.Connection, tag: int) -> Index:
    query = "SELECT id, first, last, count, bad FROM chunks WHERE tag = ? ORDER BY first"
    return Index(*zip(*connection.execute(query, (tag,)), strict=True))
