"""The Trends panel."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QLayout, QLineEdit, QMenu, QPushButton, QWidget

from projects.exports import export_history
from projects.history import TAGS_KEY
from projects.marks import EXCLUDED, LIMIT_LINES, NOTES, SELECTION
from projects.trends import PLOTS, SAVED_VIEWS, View
from ui.panels.trends.analysis import SelectionTable, XYPane
from ui.panels.trends.canvas import TrendCanvas
from ui.panels.trends.forms import HistoryDialog, Question
from ui.panels.trends.menus import Menus, offer
from ui.panels.trends.state import TrendState
from ui.panels.trends.tag_list import TagList
from ui.project_widgets.tags import stretch_text
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.features import all_features
from ui.shell.panel import Panel
from ui.widgets import dialogs
from ui.widgets.layout import EmptyState, as_widget, button, column, row, split
from ui.widgets.search import SearchField
from ui.widgets.text import ElidedLabel, as_markup
from workbench.errors import InputError
from workbench.signals import TimeBase
from workbench.wording import format_duration

_LEAST_WIDTH, _NARROW_BELOW = 300, 860
_FRAME_MS = 200
_MOST_REQUESTED = 8
_WIDTHS_S = (60, 600, 3600, 8 * 3600, 86_400, 7 * 86_400)
_HINT = "Drag to pan, wheel to zoom, Shift+drag to select, right-click for notes, limits and axes"


class TrendsPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state = state = TrendState(context, self)
        self.canvas, self.tag_list, self.figures = TrendCanvas(state), TagList(state), SelectionTable(state)
        self.menus = Menus(self.canvas, self.tag_list)
        self.xy: XYPane | None = None
        self._drawn: object = None
        self.search = SearchField()
        self.formula = button(
            self.tr("Formula…"), self.tr("Calculate a tag from others"), self.menus.ask_formula
        )
        self.stored = button(
            self.tr("History…"),
            self.tr("What is stored, how long it is kept, and deleting tags"),
            lambda: HistoryDialog(self, state).open(),
        )
        self._side = as_widget(column(self.search, (self.tag_list, 1), row(self.formula, self.stored)))
        self._plots = split((self.canvas, 700))
        main = column(self._tools(), (self._plots, 1), self._selection_bar(), self.figures)
        starts = [
            button(self.tr(command.title), self.tr(command.tip), partial(context.run_command, command.id))
            for command in all_features().commands
            if command.on_start_page
        ]
        self._halves = split((self._side, 270), (main, 1060))
        self.content = EmptyState(self._halves, *starts)
        self._is_narrow = False
        self.setMinimumWidth(_LEAST_WIDTH)
        self.setLayout(column(self.content, margin=6))
        self.search.textChanged.connect(self.tag_list.show_tags)
        self.search.returnPressed.connect(lambda: state.add(self.tag_list.names[:1]))
        state.changed.connect(self._show)
        state.moved.connect(self._moved)
        self.watch(state.changed.emit, PLOTS, SELECTION, EXCLUDED, NOTES, LIMIT_LINES, SOURCES_KEY)
        self.watch(self._tags_changed, TAGS_KEY)
        self.every(_FRAME_MS, self._follow_data)

    def _tools(self) -> QLayout:
        state = self.state
        self.follow = self._toggle(
            self.tr("Follow"),
            self.tr("Move with the newest data; press again to pause (Space)"),
            self._follow,
        )
        self.width_menu = self._menu_button(
            self.tr("Last"), self.tr("Follow the newest stretch"), self._fill_widths
        )
        self.everything = button(
            self.tr("Show all"), self.tr("The whole history (Home)"), lambda: state.set_range(None)
        )
        self.select = self._toggle(
            self.tr("Select"),
            self.tr(
                "Drag across a stretch to get its figures and to fit on it. Shift+drag does it at any time"
            ),
            lambda on: setattr(self.canvas, "select_mode", on),
        )
        self.show_xy = self._toggle(
            self.tr("XY plot"), self.tr("Plot one tag against another"), self._show_xy
        )
        self.views = self._menu_button(self.tr("Views"), self.tr("Save or recall plots"), self._fill_views)
        self.export = self._menu_button(
            self.tr("Export"), self.tr("As a picture or a table"), self._fill_export
        )
        hint = ElidedLabel(self.tr(_HINT), "muted")
        hint.setToolTip(as_markup(self.tr(_HINT)))
        self.show_tags = self._toggle(
            self.tr("Tags"), self.tr("Show the list of tags"), self._side.setVisible
        )
        self.show_tags.hide()
        first = (self.show_tags, self.follow, self.width_menu, self.everything)
        for made in (*first, self.select, self.show_xy, self.views, self.export):
            made.setFixedWidth(
                self.fontMetrics().horizontalAdvance(made.text()) + (36 if made.menu() else 22)
            )
        second = row(self.select, self.show_xy, (hint, 1), self.views, self.export)
        self._tool_rows = row(row(*first, None), (second, 1))
        return self._tool_rows

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Beside another panel the plots get all the width, and the list comes above them on demand."""
        super().resizeEvent(event)
        narrow = self.width() < _NARROW_BELOW
        if narrow == self._is_narrow:
            return
        self._is_narrow = narrow
        self.show_tags.setVisible(narrow)
        self.show_tags.setChecked(not self.state.tags)
        self._side.setVisible(not narrow or self.show_tags.isChecked())
        self._halves.setOrientation(Qt.Orientation.Vertical if narrow else Qt.Orientation.Horizontal)
        self._halves.setSizes([160, 400] if narrow else [270, self.width() - 270])
        one_row = QBoxLayout.Direction.LeftToRight
        self._tool_rows.setDirection(QBoxLayout.Direction.TopToBottom if narrow else one_row)

    def _toggle(self, text: str, tip: str, toggled: Callable[[bool], object]) -> QPushButton:
        made: QPushButton = button(text, tip, lambda: toggled(made.isChecked()))
        made.setCheckable(True)
        return made

    def _menu_button(self, text: str, tip: str, fill: Callable[[QMenu], None]) -> QPushButton:
        made = button(text, tip, lambda: None)
        menu = QMenu(made)
        menu.aboutToShow.connect(menu.clear)
        menu.aboutToShow.connect(lambda: fill(menu))
        made.setMenu(menu)
        return made

    def _selection_bar(self) -> QWidget:
        self.selected = ElidedLabel()
        self.zoom = button(self.tr("Zoom"), self.tr("Fill the plots with the selection"), self._zoom)
        self.exclude = button(
            self.tr("Exclude…"), self.tr("Keep this stretch out of fits"), self.menus.ask_exclusion
        )
        self.clear = button(
            self.tr("Clear"), self.tr("Select nothing (Esc)"), lambda: self.state.select(None)
        )
        self._bar = as_widget(row((self.selected, 1), self.zoom, self.exclude, self.clear))
        return self._bar

    def request(self, tags: Sequence[str] = (), start: float | None = None, end: float | None = None) -> None:  # type: ignore[override]
        self.state.add(list(tags)[:_MOST_REQUESTED], alone=True)
        if start is not None and end is not None:
            self.state.show(start, end)

    def closing(self) -> None:
        self.state.remember_range()
        for part in filter(None, (self.figures, self.xy)):
            part.closing()
        super().closing()

    def _tags_changed(self) -> None:
        self.figures.forget()
        self.state.changed.emit()

    def _show(self) -> None:
        if not self.history.tags():
            advice = self.tr(
                "Drop a log on this window, or connect to a controller, and its tags appear here."
            )
            self.content.show_empty(self.tr("No data yet"), advice)
            return
        self.content.show_content()
        self.tag_list.show_tags(self.search.text())
        chosen = self.state.selection
        self._bar.setVisible(chosen is not None)
        if chosen:
            stretch = stretch_text(chosen.start, chosen.end, self.context.time_zone, chosen.time_base)
            self.selected.setText(self.tr("Selected {}. Other panels can fit on it.").format(stretch))
        self.figures.refresh()
        self._moved()

    def _moved(self) -> None:
        self.follow.setChecked(self.state.following)
        if self.xy:
            self.xy.refresh_soon()

    def _follow_data(self) -> None:
        if (seen := (self.history.revision, self.runner.now)) != self._drawn:
            self._drawn = seen
            self.canvas.redraw()
            self.tag_list.viewport().update()
            self.figures.refresh()
            self._moved()

    def _follow(self, follow: bool) -> None:
        if follow and self.state.time_range is None:
            start, end = self.state.visible()
            self.state.show(0, max((end - start) / 4, 300), follow=True)
        else:
            self.state.follow(follow)

    def _zoom(self) -> None:
        if chosen := self.state.selection:
            margin = (chosen.end - chosen.start) * 0.03
            self.state.show(chosen.start - margin, chosen.end + margin)

    def _show_xy(self, shown: bool) -> None:
        self.show_xy.setChecked(shown)
        if shown and self.xy is None:
            self.xy = XYPane(self.state)
            self._plots.addWidget(self.xy)
            self._plots.setSizes([640, 400])
        if self.xy:
            self.xy.setVisible(shown)
            numbers = [tag for tag in self.state.tags if (info := self.history.tag(tag)) and not info.states]
            if shown and not self.xy.pair() and len(numbers) > 1:
                self.xy.set_pair(*numbers[:2])
            self.xy.refresh_soon()

    def _fill_widths(self, menu: QMenu) -> None:
        by_sample = self.state.base is TimeBase.SAMPLE
        for width in (100, 1000, 10_000) if by_sample else _WIDTHS_S:
            text = format_duration(width, in_samples=by_sample)
            offer(menu, text, partial(self.state.show, 0, width, True))

    def _fill_views(self, menu: QMenu) -> None:
        views = self.project.get(SAVED_VIEWS)
        for name in views:
            offer(menu, name, partial(self._recall, views[name]))
        menu.addSeparator()
        offer(menu, self.tr("Save this view…"), self._ask_view_name, self.state.tags)
        if views:
            forget = menu.addMenu(self.tr("Delete a view"))
            for name in views:
                others = {key: view for key, view in views.items() if key != name}
                offer(forget, name, partial(self.context.edit, SAVED_VIEWS, others, self.tr("delete view")))
        offer(menu, self.tr("Clear the plots"), lambda: self.state.remove(self.state.tags), self.state.tags)
        offer(menu, self.tr("Notes, exclusions and limits…"), self.menus.show_marks)

    def _ask_view_name(self) -> None:
        dialog = Question(self, self.tr("Save this view"), self.tr("Save"))
        name = dialog.form.add(
            self.tr("Name"), QLineEdit(), tip=self.tr("A view of the same name is replaced")
        )

        def save() -> str | None:
            if not name.text().strip():
                return self.tr("Give it a name.")
            pair = self.xy.pair() if self.xy and self.show_xy.isChecked() else None
            view = View(self.state.plots, self.state.time_range, pair)
            views = self.project.get(SAVED_VIEWS)
            self.context.edit(SAVED_VIEWS, {**views, name.text().strip(): view}, self.tr("save view"))
            return None

        dialog.ask(save)

    def _recall(self, view: View) -> None:
        self.state.set_plots(view.plots, self.tr("recall view"))
        self.state.set_range(view.time_range)
        self._show_xy(view.xy is not None)
        if self.xy and view.xy:
            self.xy.set_pair(*view.xy)

    def _fill_export(self, menu: QMenu) -> None:
        tags, chosen = self.state.tags, self.state.selection
        offer(menu, self.tr("Picture (PNG)…"), self._save_picture, tags)
        offer(
            menu,
            self.tr("Copy the picture"),
            lambda: QApplication.clipboard().setPixmap(self._plots.grab()),
            tags,
        )
        offer(
            menu,
            self.tr("Samples in view (CSV, xlsx)…"),
            partial(self._save_table, self.state.visible()),
            tags,
        )
        span = (chosen.start, chosen.end) if chosen else (0, 0)
        offer(
            menu, self.tr("Selected samples (CSV, xlsx)…"), partial(self._save_table, span), tags and chosen
        )

    def _save_picture(self) -> None:
        if path := dialogs.ask_save_path(
            self, self.tr("Export the trends"), self.tr("Picture (*.png)"), "trends.png"
        ):
            if not self._plots.grab().save(str(path), "PNG"):
                raise InputError(f"{path}: cannot write the picture")
            self.context.notify(self.tr("Saved {}").format(path), "plain")

    def _save_table(self, span: tuple[float, float]) -> None:
        patterns = self.tr("CSV (*.csv);;Excel (*.xlsx)")
        if path := dialogs.ask_save_path(self, self.tr("Export samples"), patterns, "trends.csv"):
            self.run_job(
                f"export {path}",
                self.tr("Exporting samples"),
                partial(export_history, self.project, path, self.state.tags, *span),
                lambda _: self.context.notify(self.tr("Saved {}").format(path), "plain"),
            )
