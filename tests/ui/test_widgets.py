from datetime import UTC, datetime

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QHeaderView, QLabel, QStyleOptionViewItem

from ui.presentation.times import clock_ticks
from ui.widgets.fields import Form, NumberField
from ui.widgets.layout import as_widget, column
from ui.widgets.plot import Plot
from ui.widgets.plot_view import PlotView
from ui.widgets.table import Column, DataTable


@pytest.fixture
def form(qtbot):
    form = Form()
    form.field = form.add("Inlet", NumberField(500, 470, 530), "°C", tip="Reactor inlet")
    form.committed = []
    form.field.committed.connect(form.committed.append)
    form.page = as_widget(form)
    qtbot.addWidget(form.page)
    form.page.show()
    return form


def enter(qtbot, field, text):
    field.selectAll()
    field.insert(text)
    qtbot.keyClick(field, Qt.Key_Return)


@pytest.mark.parametrize("text", ["482.5", "482,5", " 4.825e2 "])
def test_a_number_is_taken_with_either_decimal_mark(qtbot, form, text):
    enter(qtbot, form.field, text)
    assert form.committed == [482.5]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("4820", "Must be from 470 to 530."),
        ("hot", "Type a number."),
        ("nan", "Type a number."),
        ("", "Type a number."),
    ],
)
def test_a_bad_number_is_flagged_in_place_and_not_clipped(qtbot, form, text, problem):
    enter(qtbot, form.field, text)
    form.field.set_value(500)  # as a redraw would
    assert (form.committed, form.field.value(), form.problem()) == ([], 500, f"Inlet: {problem}")
    assert problem in [label.text() for label in form.page.findChildren(QLabel) if label.isVisible()]


def test_a_table_copies_full_values_and_no_formulas(qtbot):
    table = DataTable([Column("Tag"), Column("Value", "°C", ".1f")])
    table.set_rows([("=1+1", -1.23456), ("a\tb", float("nan"))])
    assert table.shown(0, 1) == "-1.2"
    table.copy_all()
    assert QApplication.clipboard().text() == 'Tag\tValue (°C)\n\'=1+1\t-1.23456\n"a\tb"\t\n'


def test_a_paste_reports_editable_cells_and_may_add_rows(qtbot):
    table = DataTable([Column("Tag"), Column("Low", editable=True), Column("Now")])
    table.set_rows([("a", 1.0, 5.0)])
    edits = []
    table.edited.connect(edits.extend)
    table.setCurrentIndex(table.model().index(0, 1))
    QApplication.clipboard().setText("2\t9\r\n3\t9\r\n")
    table.paste()
    assert edits == [(0, 1, "2"), (1, 1, "3")]
    assert table.rows == [("a", 1.0, 5.0)]


def test_plot_text_stays_text(qtbot):
    plot = Plot("<i>t</i>", title="<b>x</b>")
    qtbot.addWidget(plot)
    plot.line([0, 1], [0, 1], "<u>y</u>")
    plot.rule(0.5, "{limit}")
    plot.show()
    texts = {item.toPlainText().strip() for item in plot.view.scene().items() if hasattr(item, "toPlainText")}
    assert {"<i>t</i>", "<b>x</b>", "<u>y</u>", "{limit}"} <= texts


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        ((2025, 3, 30), ["01:00", "03:00", "04:00", "05:00"]),
        ((2025, 10, 26), ["02:00", "02:00", "03:00", "04:00"]),
    ],
)
def test_axis_labels_stay_right_across_a_clock_change(day, labels):
    start = datetime(*day, tzinfo=UTC).timestamp()
    assert [text for _, text in clock_ticks(start, start + 3 * 3600, 3, "Europe/Berlin")] == labels


def test_long_spans_tick_on_months():
    start, end = (datetime(2025, month, 10, tzinfo=UTC).timestamp() for month in (1, 10))
    assert [text for _, text in clock_ticks(start, end, 4, "UTC")] == ["Apr 2025", "Jul 2025", "Oct 2025"]


def test_a_refresh_keeps_the_selection_of_a_field_just_tabbed_into(qtbot):
    field = NumberField(10)
    qtbot.addWidget(field)
    field.selectAll()
    field.set_value(10)
    qtbot.keyClicks(field, "16\r")
    assert field.value() == 16


def test_stacked_plots_made_when_shown_span_the_data_and_move_together(qtbot):
    upper, lower = Plot(), Plot()
    lower.stack_under(upper)
    upper.line([100, 200], [0, 1])
    lower.line([120, 150], [5, 6])
    page = as_widget(column(upper, lower))
    qtbot.addWidget(page)
    page.show()
    qtbot.waitUntil(lambda: lower.findChild(PlotView) is not None and not Plot.awaiting_view)
    qtbot.waitUntil(lambda: lower.view.viewRange()[0] == pytest.approx([100, 200], abs=12))
    qtbot.keyClick(lower, Qt.Key.Key_Plus)
    assert upper.view.viewRange()[0] == lower.view.viewRange()[0] and upper.view.viewRange()[0][0] > 100


def test_a_column_as_wide_as_its_contents_shortens_nothing(qtbot):
    table = DataTable([Column("Gain")])
    qtbot.addWidget(table)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.show()
    for count, text in enumerate(
        ("+1.52 (+0.86 to +2.17)", "-0.76 (-1.06 to -0.45)", "11111111111111111"), 1
    ):
        table.set_rows([(text,)] * count)
        index, option = table.model().index(0, 0), QStyleOptionViewItem()
        table.initViewItemOption(option)
        option.rect = table.visualRect(index)
        assert table.itemDelegate().styled(option, index).text == text


def test_a_legend_stays_under_the_plot_while_it_is_filled_again(bare):
    plot = Plot("Time (s)", "Level (%)")
    bare.qtbot.addWidget(plot)
    plot.resize(500, 300)
    plot.show()
    plot.line([0, 1], [0, 1], "Level")
    bare.wait_until(lambda: plot.view._legend.y() > 200)
    plot.reset()
    plot.line([0, 1], [1, 0], "Level")
    assert plot.view._legend.y() > 200
