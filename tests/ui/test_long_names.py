"""Every panel and dialog, in a project of 600 tags with long names."""

import shutil
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QStyleOptionViewItem,
    QTabWidget,
)

from plant_io.devices import Device
from projects.adaptive import TAG_MAP
from projects.live import DEVICES
from projects.store import Project
from tests.fixtures.long_names import NAMES, OP, PV, SP, add_findings, fill
from tests.ui.test_every_panel import PANELS
from ui.panels.connection.browsing import BrowseDialog
from ui.panels.reformer.tag_mapping import MappingView
from ui.project_widgets.writes import confirm_write
from ui.widgets.cells import FittingDelegate
from ui.widgets.fields import Choice
from ui.widgets.plot import Plot
from ui.widgets.search import SearchPopup
from ui.widgets.text import as_markup

ROOM = (1340, 540)
STEMS = {name[:50] for name in NAMES}
Key = Qt.Key


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.pwb"
    with Project.create(path) as project:
        fill(project)
        add_findings(project)
    return path


@pytest.fixture
def plant(bare, made):
    bare.open(shutil.copy(made, bare.folder))
    return bare


def names_a_tag(text):
    return isinstance(text, str) and any(stem in text for stem in STEMS)


def cells_in_view(view):
    """The indexes of long names that can be seen."""
    area = view.viewport().rect()
    spots = (QPoint(x, y) for x in range(30, area.width(), 60) for y in range(4, area.height(), 12))
    return [index for index in dict.fromkeys(map(view.indexAt, spots)) if names_a_tag(index.data())]


def drawn(view, index):
    option = QStyleOptionViewItem()
    view.initViewItemOption(option)
    option.rect = view.visualRect(index)
    return view.itemDelegateForIndex(index).styled(option, index).text


def list_faults(view):
    shown = {}
    for index in cells_in_view(view):
        whole = index.data()
        if not isinstance(view.itemDelegateForIndex(index), FittingDelegate):
            yield f"{whole} would be cut at its end"
        elif shown.setdefault((index.column(), drawn(view, index)), whole) != whole:
            yield f"two names read {drawn(view, index)}"
        if as_markup(whole)[6:-7] not in (index.data(Qt.ItemDataRole.ToolTipRole) or ""):
            yield f"{whole} has no tooltip"


def chooser_faults(box):
    if any(names_a_tag(box.itemText(place)) for place in range(min(box.count(), 30))):
        if not (isinstance(box, Choice) and box.searches):
            yield f"{box.accessibleName()} offers tags with no search"
        elif box.isVisible() and names_a_tag(box.currentText()):
            if box.fontMetrics().horizontalAdvance(box.styled().currentText) > box.width():
                yield f"{box.accessibleName()} is cut"
            if as_markup(box.currentText())[6:-7] not in box.whole_tip():
                yield f"{box.accessibleName()} has no tooltip with its name"


def title_faults(plot):
    for side in ("left", "bottom"):
        title, room = plot.view.getPlotItem().getAxis(side).label, plot.view.rect()
        box = title.sceneBoundingRect().adjusted(4, 4, -4, -4)  # less the text's own margin
        ends = (
            (box.top(), room.height() - box.bottom())
            if side == "left"
            else (box.left(), room.width() - box.right())
        )
        if title.isVisible() and min(ends) < 0:
            yield f"the title {title.toPlainText()!r} does not fit"


def name_faults(widget):
    needed = widget.minimumSizeHint()
    if needed.width() > ROOM[0] or needed.height() > ROOM[1]:
        yield f"needs {needed.width()}x{needed.height()} pixels"

    def visible(kind):
        return [child for child in widget.findChildren(kind) if child.isVisible()]

    for box in widget.findChildren(QComboBox):
        yield from chooser_faults(box)
    for view in visible(QAbstractItemView):
        yield from () if isinstance(view, QHeaderView) else list_faults(view)
    for plot in visible(Plot):
        yield from title_faults(plot)
    for text in (*visible(QLabel), *visible(QAbstractButton)):
        if names_a_tag(text.property("text")):
            yield f"{text.text()!r} is not shortened"
        elif names_a_tag(text.text()) and not names_a_tag(text.toolTip()):
            yield f"{text.text()!r} has no tooltip"


def tour(plant, widget):
    """The faults on each of its tabs."""
    yield from name_faults(widget)
    for tabs in widget.findChildren(QTabWidget):
        for place in range(1, tabs.count()) if tabs.isVisible() else ():
            tabs.setCurrentIndex(place)
            plant.settle()
            yield from name_faults(widget)


def test_every_panel_fits_searches_and_keeps_names_distinct(plant):
    # The column's panels name no tags, and solve a column when shown.
    panels = [name for name in PANELS if name not in ("column_profiles", "observability")]
    assert not [f"{name}: {fault}" for name in panels for fault in tour(plant, plant.panel(name))]
    tags = plant.panel("trends").tag_list
    assert all(part in drawn(tags, tags.model().index(0, 0)) for part in ("…", "200", "FIC2041.PV"))


def test_a_trends_legend_takes_more_lines_rather_than_lose_the_names(plant):
    canvas = plant.panel("trends").canvas
    plant.wait_until(lambda: len(canvas.legend) == 9)
    boxes = dict(canvas.legend)
    assert min(box.width() for box in boxes.values()) > 200
    assert all(canvas.legend_at(box.center()) == tag for tag, box in boxes.items())
    for strip in canvas.scene.strips:
        assert all(strip.legend.contains(boxes[curve.tag]) for curve in strip.curves)
    plant.qtbot.mouseMove(canvas, boxes[SP].center().toPoint())
    plant.wait_until(lambda: SP in canvas.toolTip())


def test_so_does_every_dialog_that_shows_tags(plant):
    log = plant.folder / "new.csv"
    lines = [
        ["Time", *(f"{name}.Raw" for name in NAMES[:18])],
        *([f"2025-01-01 00:0{n}", *"5" * 18] for n in range(5)),
    ]
    log.write_text("\n".join(map(",".join, lines)), encoding="utf-8")
    plant.will_choose(log)
    for open_it in (
        lambda: plant.click(plant.panel("trends").formula),
        lambda: plant.click(plant.panel("trends").stored),
        lambda: plant.click(plant.button(plant.panel("loop_health"), "Edit loops…")),
        lambda: plant.menu("import_log"),
        lambda: confirm_write(plant.context, {SP: 51}, "Trial"),
    ):
        open_it()
        plant.settle()
        dialog = plant.dialog()
        assert not [*tour(plant, dialog)], dialog.windowTitle()
        dialog.reject()


def test_the_check_finds_a_plain_combo_box_and_a_plain_label(plant):
    panel = plant.panel("alarms")
    QComboBox(panel).addItems(NAMES[:3])
    QLabel(PV, panel).show()
    assert len([*name_faults(panel)]) == 2


def search(plant, box, text):
    """Type into a closed chooser, as one does after tabbing to it."""
    plant.qtbot.keyClicks(box, text[0])
    (popup,) = [popup for popup in box.findChildren(SearchPopup) if popup.isVisible()]
    plant.qtbot.keyClicks(popup.search, text[1:])
    return popup


def test_a_chooser_finds_by_words_of_name_and_description_and_changes_only_on_enter(plant):
    panel = plant.panel("dynamics")
    popup = search(plant, panel.moved, "reflux unit300")
    assert popup.captions == [
        f"{name} ({unit})" for name, unit in zip(NAMES[12:15], ("t/h", "t/h", "%"), strict=True)
    ]
    plant.qtbot.keyClick(popup.search, Key.Key_Escape)
    popup = search(plant, panel.moved, "no such tag")
    plant.qtbot.keyClick(popup.search, Key.Key_Return)
    assert popup.isVisible() and popup.count.text() == "Nothing matches" and panel.moved.value() == OP
    popup.search.setText("reflux unit300")
    for key in (Key.Key_Down, Key.Key_Down, Key.Key_Return):
        plant.qtbot.keyClick(popup.search, key)
    plant.settle()
    assert panel.setup.request.inputs == (NAMES[14],)

    popup = search(plant, panel.moved, "train b 12")
    assert "train B reactor 1 bed thermocouple 12 " in popup.captions[0]
    popup.search.setText("level area 2")
    assert "/Area2/" in popup.captions[0]
    popup.search.setText("cell[2]*[3]")
    assert len(popup.captions) == 1
    popup.close()


def test_a_cell_of_the_mapping_is_searched_and_a_look_changes_nothing(plant):
    panel = plant.panel("cycle")
    plant.click(plant.button(panel, "Map tags"))
    table, before = panel.findChild(MappingView).table, plant.project.get(TAG_MAP)

    def editing(line):
        table.setCurrentIndex(table.model().index(line, 2))
        table.edit(table.currentIndex())
        plant.wait_until(lambda: any(popup.isVisible() for popup in table.findChildren(SearchPopup)))
        return next(popup for popup in table.findChildren(SearchPopup) if popup.isVisible())

    plant.qtbot.keyClick(editing(0).search, Key.Key_Escape)
    popup = editing(1)
    assert plant.project.get(TAG_MAP) == before
    plant.qtbot.keyClicks(popup.search, "tube cell[2]*[3]")
    plant.qtbot.keyClick(popup.search, Key.Key_Return)
    plant.settle()
    assert "Cell[2].TubeSkinTemperatures[3]" in plant.project.get(TAG_MAP)["t_in_2"].tag


def test_actions_on_a_searched_list_leave_the_hidden_tags_alone(plant):
    panel = plant.panel("backfill")
    panel.search.setText("stabiliser reflux unit300")
    plant.click(plant.button(panel, "Tick none"))
    assert [row[1] for row in panel.table.rows if not row[0]] == NAMES[12:15]

    plant.click(plant.panel("trends").stored)
    dialog = plant.dialog()
    dialog.search.setText("fuel gas unit300")
    dialog.table.selectAll()
    plant.click(dialog.delete)
    assert set(NAMES) - {info.name for info in plant.context.history.tags()} == set(NAMES[15:18])


def test_ticked_inputs_are_listed_first_among_hundreds(plant):
    tags = plant.panel("sensor_inputs").tags
    assert [tags.list.item(line).checkState() == Qt.CheckState.Checked for line in range(7)] == [True] * 6 + [
        False
    ]


def node(name, value=1.0, description="", folder=""):
    return SimpleNamespace(
        node=f"ns=3;s={folder}{name}", name=name, value=value, unit="", type="", description=description
    )


def test_variables_of_one_name_are_told_apart_by_their_folders(app):
    app.project.put(DEVICES, (device := Device("PLC", "opc.tcp://127.0.0.1:1"),))
    tree = {"": [node("FIC1", None), node("FIC2", None)]}
    tree["ns=3;s=FIC1"] = [node(name, folder="1") for name in ("PV", "SP", "Gain", "TI7")]
    tree["ns=3;s=FIC2"] = [node(name, folder="2") for name in ("PV", "Gain")]
    dialog = BrowseDialog(app.context, device, tree.__getitem__)
    dialog.open()
    app.settle()
    for folder in map(dialog.tree.topLevelItem, (0, 1)):
        folder.setExpanded(True)
        folder.setSelected(True)
    app.settle()
    app.click(dialog.add)
    names = [point.name for point in app.project.get(DEVICES)[0].points]
    assert names == ["FIC1.PV", "FIC1.SP", "FIC1.Gain", "TI7", "FIC2.PV", "FIC2.Gain"]


def test_a_servers_tree_is_searched_and_only_the_matches_of_a_folder_are_added(plant):
    tags = [node(f"{name}.Raw", description="Fuel gas" * (name == SP)) for name in NAMES[:18]]
    tree = {"": [node("Reformer", None), node("Utilities", None)], "ns=3;s=Reformer": tags}
    dialog = BrowseDialog(plant.context, plant.project.get(DEVICES)[0], tree.__getitem__)
    dialog.open()
    plant.settle()
    folder, unopened = dialog.tree.topLevelItem(0), dialog.tree.topLevelItem(1)
    folder.setExpanded(True)
    plant.settle()
    assert len(cells_in_view(dialog.tree)) > 10 and not [*name_faults(dialog)]
    dialog.search.setText("fuel")
    assert not folder.isHidden() and not unopened.isHidden()
    folder.setSelected(True)
    plant.click(dialog.add)
    assert [point.name for point in plant.project.get(DEVICES)[0].points[600:]] == [f"{SP}.Raw"]


def test_the_inputs_panel_fits_in_letters_13_pixels_wide(plant):
    usual = QApplication.font()
    wide = QFont(usual)
    wide.setLetterSpacing(
        QFont.SpacingType.AbsoluteSpacing, 13 - plant.window.fontMetrics().averageCharWidth()
    )
    QApplication.setFont(wide)
    try:
        assert plant.panel("sensor_inputs").minimumSizeHint().width() <= 1000
    finally:
        QApplication.setFont(usual)
