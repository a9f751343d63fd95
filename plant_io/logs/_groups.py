"""Which rows belong to which tag: by their tag name, and by any column that tells instruments apart."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plant_io.export import unguarded
from plant_io.logs import _words
from plant_io.logs._collect import Collected, Labels
from plant_io.logs._notes import quoted
from plant_io.logs._options import MAX_TAGS
from plant_io.logs._plan import Plan
from plant_io.logs._segments import Segment
from plant_io.logs._source import Source
from workbench.arrays import FloatArray, IntArray
from workbench.wording import listed

_MOST_COLUMNS = 3


class _Names:
    """A column's texts, with those that differ only in case or spacing taken as one."""

    def __init__(self, labels: Labels) -> None:
        spellings: dict[str, Counter[str]] = {}
        keys = []
        for cell, count in zip(labels.known, labels.counts.tolist(), strict=True):
            text = unguarded(_words.tidy(cell))
            # CO is not Co.
            keys.append(_words.folded(text) if len(text) > 2 else text)
            spellings.setdefault(keys[-1], Counter())[text] += count
        numbers = {key: number for number, key in enumerate(spellings)}
        self.number_of = np.array([numbers[key] for key in keys] or [0], np.int64)
        self.texts = [found.most_common(1)[0][0] for found in spellings.values()] or [""]
        self.joined = [list(found) for found in spellings.values() if len(found) > 1]


@dataclass
class _Changes:
    """How a column changes from one row of a tag to the next, by whether time then rises or falls."""

    steady: Counter[float]
    changing: Counter[float]

    @property
    def side_by_side(self) -> bool:
        """Whether its texts take turns, or time starts again with each, as with several instruments."""
        changes, way = self.changing.total(), 1 if self.steady[1] >= self.steady[-1] else -1
        if changes >= max(6, 0.8 * (changes + self.steady.total())):
            return True
        return self.changing[-way] > 0 and self.steady[way] > 20 * self.steady[-way]


class Groups:
    """Show it every segment with `observe`, call `decide`, and then ask for each segment's groups."""

    def __init__(self, source: Source, plan: Plan, collected: Collected) -> None:
        self._source, self._plan, self._notes = source, plan, source.notes
        self._tags = _Names(collected.tags)
        self._labels = {
            c: _Names(collected.labels[c]) for c in plan.group_columns if not collected.labels[c].is_full
        }
        self._changes = {c: _Changes(Counter(), Counter()) for c in self._labels}
        self._last: dict[int, FloatArray] = {}
        self._numbers: dict[str, int] = {}
        self.columns: list[int] = []
        """Those that part the rows, beside the tag's name."""
        self.place = ""
        """The one well, unit or device that the whole file is from, if it says."""

    @property
    def names(self) -> list[str]:
        return list(self._numbers) if self.are_several else [""]

    @property
    def are_several(self) -> bool:
        return bool(self._plan.tag_columns or self.columns)

    def tags_of(self, segment: Segment) -> IntArray:
        if "tag" not in segment:
            return np.zeros(segment["row"].count, np.int64)
        numbers: IntArray = self._tags.number_of[segment["tag"].load()]
        return numbers

    def observe(self, segment: Segment, moments: FloatArray) -> None:
        for column, names in self._labels.items():
            if len(names.texts) < 2:
                continue
            labels = names.number_of[segment["label", column].load()]
            rows = np.column_stack([self.tags_of(segment), labels, moments])
            rows = np.concatenate([self._last.get(column, rows[:0]), rows])
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            tag, label, time = np.diff(rows, axis=0).T
            self._last[column] = rows[np.append(tag != 0, True)]
            changes, ways = self._changes[column], np.sign(np.nan_to_num(time))
            for counts, chosen in ((changes.steady, label == 0), (changes.changing, label != 0)):
                counts.update({way: int(((ways == way) & chosen & (tag == 0)).sum()) for way in (-1, 0, 1)})

    def decide(self) -> None:
        source, options = self._source, self._source.options
        is_overruled = options.tag_column is not None or options.layout == "wide"
        for column, names in self._labels.items():
            changes, label = self._changes[column], source.label(column)
            is_place = _words.names(_words.PLACE, source.names[column])
            parts_rows = changes.side_by_side or (is_place and changes.changing.total() > 0)
            examples = listed([quoted(text) for text in names.texts], most=3)
            if options.group_columns:
                self.columns.append(column)
            elif parts_rows and not is_overruled and options.group_columns is None:
                self.columns.append(column)
                self._notes.routine(
                    f"{label} tells instruments apart ({examples}), so it is part of each name"
                )
            elif parts_rows or (changes.changing.total() and self._plan.tag_columns):
                self._notes.add(
                    f"{label} was not used to tell instruments apart: its {examples} were read as one. "
                    "If they are several, set it as the group column"
                )
            elif is_place and len(names.texts) == 1 and options.group_columns is None:
                self.place = f"{self.place} {names.texts[0]}".strip()
        if len(self.columns) > _MOST_COLUMNS:
            raise self._notes.error(
                f"over {_MOST_COLUMNS} columns tell instruments apart; set the group columns"
            )
        for names in (self._tags, *(self._labels[column] for column in self.columns)):
            for spellings in names.joined:
                self._notes.add(
                    f"Names that differ only in how they are typed were taken as one: {listed(spellings)}"
                )

    def of(self, segment: Segment) -> IntArray:
        """Each row's place in `names`; -1 for a row that is no reading."""
        keys, sizes = self.tags_of(segment), [len(self._tags.texts)]
        for column in self.columns:
            sizes.append(len(self._labels[column].texts))
            keys = keys * sizes[-1] + self._labels[column].number_of[segment["label", column].load()]
        distinct, first, which = np.unique(keys, return_index=True, return_inverse=True)
        numbers = np.full(len(distinct), -1)
        for index in np.argsort(first).tolist():
            tag, *labels = np.unravel_index(distinct[index], sizes)
            name = self._tags.texts[tag]
            if self._plan.tag_columns and (not name or _words.LOGGER_MARK.fullmatch(name)):
                cause = "a mark of the logger, not a reading" if name else "no tag name"
                rows = segment["row"].load()[which == index].tolist()
                self._notes.rows(f"skipped: {cause}", rows, name, lost=not name)
                continue
            parts = (self._labels[c].texts[label] for c, label in zip(self.columns, labels, strict=True))
            numbers[index] = self._numbers.setdefault(
                _words.tidy(" ".join((*parts, name))), len(self._numbers)
            )
        if len(self._numbers) > MAX_TAGS:
            raise self._notes.error(f"the file holds over {MAX_TAGS:,} tags, which is the limit")
        return numbers[which]


def members_of(groups: Sequence[int] | IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each group that has rows, with their indexes."""
    order = np.argsort(np.asarray(groups, np.int16), kind="stable")
    counts = np.bincount(np.asarray(groups) + 1)
    ends = np.cumsum(counts)
    for place in np.flatnonzero(counts[1:]).tolist():
        yield place, order[ends[place] : ends[place + 1]]
