"""Choosing tags. These widgets keep themselves level with the project."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from projects.history import TAGS_KEY
from ui.presentation.times import format_time
from ui.shell.context import Context
from ui.widgets.cells import FittingDelegate
from ui.widgets.fields import Choice
from ui.widgets.layout import button, column, row
from ui.widgets.search import SearchField, matches
from ui.widgets.text import as_markup
from workbench.signals import Origin, TagInfo, TimeBase
from workbench.wording import format_duration

_Accept = Callable[[TagInfo], bool]
_NAME = Qt.ItemDataRole.UserRole
_FEW = 12


def tag_caption(info: TagInfo) -> str:
    return f"{info.name} ({info.unit})" if info.unit else info.name


def tag_tip(info: TagInfo) -> str:
    origin = "" if info.origin is Origin.IMPORTED else f"{info.origin.value.capitalize()} data"
    return as_markup("\n".join(filter(None, (tag_caption(info), info.description, origin))))


def tag_matches(info: TagInfo, search: str) -> bool:
    return matches(search, info.name, info.unit, info.description)


def stretch_text(start: float, end: float, zone: str, base: TimeBase) -> str:
    first, last = (format_time(round(time, 3), zone, base) for time in (start, end))
    if base is TimeBase.SAMPLE:
        return f"{first} to {last.split()[-1]}"
    if base is TimeBase.UTC and first[:10] == last[:10]:
        last = last[11:]
    return f"{first} to {last} ({format_duration(end - start)})"


class TagChoice(Choice):
    """One tag, or None. `chosen` carries its name. A tag that is set but not in the project says so."""

    def __init__(self, context: Context, *, none: str = "", accept: _Accept = lambda _: True) -> None:
        """`none` is the caption of choosing no tag, where that is a proper choice."""
        self._wanted: str | None = None
        self._context, self._accept, self._none = context, accept, none
        super().__init__(of_names=True)
        self.setToolTip(self.tr("Choose a tag. Type words of its name or description to find it"))
        self.chosen.connect(self.set_value)
        context.changed.connect(self._changed)
        self._fill()

    def set_value(self, value: str | None) -> None:
        self._wanted = value or None
        if self._wanted not in self._values and self._values:
            self._fill()
        super().set_value(self._wanted)

    def _changed(self, keys: set[str]) -> None:
        if TAGS_KEY in keys:
            self._fill()

    def _fill(self) -> None:
        wanted = self._wanted
        tags = {info.name: tag_caption(info) for info in self._context.history.tags() if self._accept(info)}
        if wanted and wanted not in tags:
            tags[wanted] = self.tr("{} (no data)").format(wanted)
        none = self._none or (self.tr("Choose a tag") if tags else self.tr("No tags yet"))
        self._values = []
        self.setCurrentIndex(-1)
        self.set_options([(None, none), *tags.items()])
        self.set_value(wanted)


class TagChecklist(QWidget):
    """Several tags, with search. `changed` carries their names, for the engineer's ticks only."""

    changed = Signal(object)

    def __init__(self, context: Context, *, accept: _Accept = lambda _: True) -> None:
        super().__init__()
        self._context, self._accept = context, accept
        self._ticked: tuple[str, ...] = ()
        self._on_top: set[str] = set()
        """Among many tags, those that came ticked are listed first. A click never moves a row."""
        self._infos: list[TagInfo] = []
        self.search, self.list = SearchField(), QListWidget()
        self.list.setItemDelegate(FittingDelegate(self.list))
        self.list.setUniformItemSizes(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setAccessibleName(self.tr("Tags"))
        self.all = button(self.tr("All"), self.tr("Tick every tag listed"), lambda: self._tick_listed(True))
        self.none = button(
            self.tr("None"), self.tr("Untick every tag listed"), lambda: self._tick_listed(False)
        )
        for narrow in (self.all, self.none):
            narrow.setMaximumWidth(self.fontMetrics().horizontalAdvance(narrow.text()) + 24)
        self.setLayout(column(row((self.search, 1), self.all, self.none), (self.list, 1)))
        self.search.textChanged.connect(self._filter)
        self.list.itemChanged.connect(self._item_changed)
        context.changed.connect(self._changed)
        self.refresh()

    def value(self) -> tuple[str, ...]:
        """In the order in which they were ticked."""
        return self._ticked

    def set_value(self, names: Iterable[str]) -> None:
        before, self._ticked = self._ticked, tuple(names)
        if set(before) != set(self._ticked):
            self._on_top = set(self._ticked)
        self.refresh()

    def refresh(self) -> None:
        """Call it when what `accept` answers has changed."""
        history, ticked = self._context.history, set(self._ticked)
        infos = [info for info in history.tags() if self._accept(info) or info.name in ticked]
        infos += [TagInfo(name, self.tr("no data")) for name in self._ticked if not history.tag(name)]
        if len(infos) > _FEW:
            infos.sort(key=lambda info: info.name not in self._on_top)
        self.list.blockSignals(True)
        if infos != self._infos:
            self._infos = infos
            self.list.clear()
            for info in infos:
                item = QListWidgetItem(tag_caption(info), self.list)
                item.setData(_NAME, info.name)
                item.setToolTip(tag_tip(info))
            self._filter()
        for place, info in enumerate(infos):
            state = Qt.CheckState.Checked if info.name in ticked else Qt.CheckState.Unchecked
            self.list.item(place).setCheckState(state)
        self.list.blockSignals(False)

    def _changed(self, keys: set[str]) -> None:
        if TAGS_KEY in keys:
            self.refresh()

    def _filter(self) -> None:
        for place, info in enumerate(self._infos):
            self.list.setRowHidden(place, not tag_matches(info, self.search.text()))

    def _item_changed(self, item: QListWidgetItem) -> None:
        others = tuple(name for name in self._ticked if name != item.data(_NAME))
        self._ticked = (*others, item.data(_NAME)) if item.checkState() == Qt.CheckState.Checked else others
        self.changed.emit(self._ticked)

    def _tick_listed(self, tick: bool) -> None:
        listed = dict.fromkeys(info.name for info in self._infos if tag_matches(info, self.search.text()))
        kept = [name for name in self._ticked if tick or name not in listed]
        self._ticked = tuple(dict.fromkeys([*kept, *listed]) if tick else kept)
        self.refresh()
        self.changed.emit(self._ticked)
