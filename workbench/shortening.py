"""Long names cut in the middle, keeping the words that tell each from the others."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, pairwise, zip_longest

Measure = Callable[[str], float]

# A word ends at a sign, where camelCase turns, or after 16 letters. An index keeps its brackets.
_WORD = re.compile(r"[\[(]?[^\W_](?:(?<![a-z])[^\W_]|[^\W_A-Z]){0,15}[\])]?")
_WORD_START = re.compile(r"(?<![^\W_])\S")
_BARE = re.compile(r"\W?(\d+|\w)\W?")
_UNIT = re.compile(r" \((?:[^()]|\(\w\)){1,14}\)$")
_SHORTEST_FOUND = 12
_LEAST_OF_A_NAME = "0" * 16


class Shortener:
    """Shortens names among a family of them. `measure` gives a text's width, in the unit of `room`.

    Two names of the family come out alike only if the words in which they differ do not fit.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = sorted(set(names))
        self._heads = {name[:_SHORTEST_FOUND] for name in self._names}

    @cached_property
    def _holding(self) -> dict[str, set[str]]:
        holding = defaultdict(set)
        for name in self._names:
            for word in _WORD.findall(name):
                holding[word].add(name)
        return dict(holding)

    def shorten(self, name: str, room: float, measure: Measure = len) -> str:
        if measure(name) <= room:
            return name
        words = [range(*found.span()) for found in _WORD.finditer(name)] or [range(len(name))]
        words[0] = range(words[0].stop)
        words[-1] = range(words[-1].start, len(name))
        telling = self._telling(name, words)
        kept = {*chain(*telling)}
        if measure(_shown(name, kept)) > room:
            return _squeezed(name, telling, room, measure)
        # A bare number says little without the word before it.
        nouns = [
            noun
            for noun, word in pairwise(words)
            if word in telling and _BARE.fullmatch(name, word.start, word.stop)
        ]
        for word in (words[-1], *nouns) if len(words[-1]) < 5 else (*nouns, words[-1]):
            if measure(_shown(name, kept.union(word))) <= room:
                kept.update(word)
        # The end of a name says most, so it gets two words for each one of the start.
        backwards, stopped = [(-1, word) for word in reversed(words)], set()
        turns = zip_longest(backwards[::2], backwards[1::2], [(1, word) for word in words])
        for side, word in filter(None, chain(*turns)):
            if side not in stopped and measure(_shown(name, kept.union(word))) <= room:
                kept.update(word)
            else:
                stopped.add(side)
        return _shown(name, kept)

    def _telling(self, name: str, words: list[range]) -> list[range]:
        """Few words that no other name has all of."""
        text_at = dict(zip(words, _WORD.findall(name), strict=False))
        left = {word: self._holding.get(text, set()) for word, text in text_at.items()}
        rivals, telling = None, []
        while left:
            if rivals is not None:
                left = {word: holders & rivals for word, holders in left.items()}
            best = min(reversed(left), key=lambda word: len(left[word]))
            if rivals is not None and len(left[best]) == len(rivals):
                break
            rivals = left.pop(best)
            telling += [word for word in words if text_at.get(word) == text_at[best]]
        for rival in rivals or ():
            # The same words in another order, or with other signs between them.
            if rival != name and set(_WORD.findall(rival)) == set(text_at.values()):
                parting = len(_shared_start(name, rival))
                before = max((word for word in words if word.start < parting), key=min, default=words[0])
                after = next((word for word in words if word.stop > parting), words[-1])
                telling += [before, after]
        return telling or words[-1:]

    def begins_a_name(self, text: str) -> bool:
        place = bisect_left(self._names, text)
        return any(name.startswith(text) for name in self._names[place : place + 1])

    def found_in(self, text: str) -> Iterator[tuple[int, int]]:
        """Where a text holds a long name of the family, or the start of one, as a loop's name is."""
        end = 0
        for start in (found.start() for found in _WORD_START.finditer(text)):
            if start >= end and text[start : start + _SHORTEST_FOUND] in self._heads:
                rest = text[start:]
                place = bisect_left(self._names, rest)
                beside = self._names[max(place - 1, 0) : place + 1]
                name = max((_shared_start(rest, other) for other in beside), key=len)
                if name not in beside or rest[len(name) :][:1].isalnum():
                    # It only begins like one of the family, so it runs to the next space.
                    more = (
                        "" if name.endswith(" ") else rest[len(name) :].partition(" ")[0].partition("\n")[0]
                    )
                    name = (name + more).rstrip(" .,:;?'")
                end = start + len(name)
                yield start, end

    def within(self, text: str, room: float, measure: Measure = len) -> str:
        """The text, with each name in it shortened to `room`."""
        for start, end in reversed([*self.found_in(text)]):
            text = text[:start] + self.shorten(text[start:end], room, measure) + text[end:]
        return text

    def fit(self, text: str, room: float, measure: Measure = len, *, is_name: bool = False) -> str:
        """One line that fits. Its names give way first, then its end; a closing unit in brackets stays.

        With `is_name`, a text that holds none of the family is taken to be a name all the same.
        """
        if measure(text) <= room:
            return text
        unit = found[0] if (found := _UNIT.search(text)) and measure(found[0]) < room / 2 else ""
        text, room = text.removesuffix(unit), room - measure(unit)
        if names := [text[start:end] for start, end in self.found_in(text)]:
            share = (room - measure(text) + sum(map(measure, names))) / len(names)
            text = self.within(text, max(share, min(room, measure(_LEAST_OF_A_NAME))), measure)
        elif is_name:
            text = self.shorten(text, room, measure)
        if measure(text) > room:
            fitting = bisect_left(range(len(text)), True, key=lambda n: measure(f"{text[:n]}…") > room)
            text = f"{text[: max(fitting - 1, 0)].rstrip('… ')}…"
        return text + unit


def _shared_start(one: str, other: str) -> str:
    pairs = enumerate(zip_longest(one, other))
    return one[: next((place for place, (ours, theirs) in pairs if ours != theirs), None)]


def _shown(name: str, kept: set[int]) -> str:
    """The letters kept, with … for each gap. A gap of nothing but signs stays as it is."""
    parts, last = [], -1
    for place in (*sorted(kept), len(name)):
        if gap := name[last + 1 : place]:
            parts.append("…" if len(gap) > 3 or _WORD.search(gap) else gap)
        parts.append(name[place : place + 1])
        last = place
    return "".join(parts)


def _squeezed(name: str, words: list[range], room: float, measure: Measure) -> str:
    """Letters go from the start of a word that ends in a number, and from the end of any other."""
    words = list(dict.fromkeys(words))

    def spare(word: range) -> tuple[bool, int]:
        """Unit200 can do without its letters, but FIC2041 is then as TIC2041."""
        return len(word) > 3 and any(name[place].islower() for place in word), len(word)

    while measure(shown := _shown(name, {*chain(*words)})) > room and any(words):
        word = max(words, key=spare)
        words[words.index(word)] = word[1:] if name[word[-1]] in "0123456789])" else word[:-1]
    return shown if any(words) else "…"
