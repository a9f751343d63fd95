"""The open project's tags, so that any widget can search their descriptions and shorten their names."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from PySide6.QtGui import QFont, QFontMetricsF

from workbench.shortening import Shortener
from workbench.signals import TagInfo

_LETTERS_IN_A_SENTENCE = 44


class _KnownTags:
    def __init__(self) -> None:
        self._source: Callable[[], Iterable[TagInfo]] = tuple
        self._infos: dict[str, TagInfo] = {}
        self._shortener = Shortener(())
        self._stale = False

    def follow(self, source: Callable[[], Iterable[TagInfo]]) -> Callable[[], None]:
        """Returns the function that lets go of `source`."""

        def leave() -> None:
            if self._source is source:
                self._source, self._stale = tuple, True

        self._source, self._stale = source, True
        return leave

    def outdate(self) -> None:
        """From any thread. The source is asked again when next needed."""
        self._stale = True

    def _catch_up(self) -> None:
        if self._stale:
            self._stale = False
            before, self._infos = self._infos, {info.name: info for info in self._source()}
            if before.keys() != self._infos.keys():
                self._shortener = Shortener(self._infos)

    @property
    def shortener(self) -> Shortener:
        self._catch_up()
        return self._shortener

    def get(self, name: object) -> TagInfo | None:
        self._catch_up()
        return self._infos.get(name) if isinstance(name, str) else None

    def named_in(self, text: str) -> TagInfo | None:
        """The tag that a text is, or the first long name in it."""
        names = (text, *(text[start:end] for start, end in self.shortener.found_in(text)))
        return next(filter(None, map(self.get, names)), None)


known_tags = _KnownTags()


def holds_a_name(text: str) -> bool:
    """Whether a text has a long name of a tag in it, or the start of one."""
    return any(known_tags.shortener.found_in(text))


def with_short_names(text: str, letters: int = _LETTERS_IN_A_SENTENCE) -> str:
    return known_tags.shortener.within(text, letters) if len(text) > letters else text


def fitted(text: str, font: QFont, width: float, among: Callable[[], Shortener] | None = None) -> str:
    """One line for that many pixels. `among` gives the family of a name that is no tag of the project."""
    if QFontMetricsF(font).horizontalAdvance(text) <= width:
        return text
    is_stem = known_tags.shortener.begins_a_name(text)
    if among and not (is_stem or known_tags.named_in(text)):
        return _fitted(among(), text, font.toString(), int(width), True)
    return _fitted(known_tags.shortener, text, font.toString(), int(width), " " not in text)


@lru_cache(maxsize=1024)
def _fitted(shortener: Shortener, text: str, font_text: str, width: int, is_name: bool) -> str:
    font = QFont()
    font.fromString(font_text)
    return shortener.fit(text, width, QFontMetricsF(font).horizontalAdvance, is_name=is_name)
