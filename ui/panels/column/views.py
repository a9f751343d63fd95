"""What the two panels show alike."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from ui.presentation.column_tables import Rows
from ui.widgets.layout import column
from ui.widgets.table import Column, DataTable, Marks
from workbench.column import Column as Described


def show_rows(table: DataTable, rows: Rows, marks: Marks | None = None) -> None:
    table.set_rows(rows.rows, marks, [Column(header, format=".4g") for header in rows.headers])


class Pages(QTabWidget):
    """Tabs that are built when first opened, and drawn only when in front."""

    def __init__(self, pages: Mapping[str, Callable[[], QWidget]], draw: Callable[[Any], object]) -> None:
        super().__init__()
        self._makers, self._draw = list(pages.values()), draw
        self._made: dict[int, QWidget] = {}
        for title in pages:
            self.addTab(QWidget(), title)
        self.currentChanged.connect(lambda _: self.redraw())

    @property
    def page(self) -> Any:
        index = self.currentIndex()
        if index not in self._made:
            self._made[index] = self._makers[index]()
            self.currentWidget().setLayout(column(self._made[index], margin=4))
            self.currentWidget().setAutoFillBackground(True)
            self._made[index].show()
        return self._made[index]

    def redraw(self) -> None:
        self._draw(self.page)


def component_options(described: Described, chosen: str, automatic: str) -> list[tuple[str, str]]:
    """A choice that has since been renamed or removed stays on offer, so that it can be seen and changed."""
    names = dict.fromkeys(filter(None, [*described.names, chosen]))
    return [("", automatic), *((name, name) for name in names)]
