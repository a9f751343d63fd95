"""Modes and grades are kept as codes with labels; free text is not."""

import pytest

from plant_io.logs import merge_logs
from projects.history import history_of
from projects.imports import import_log
from projects.store import Project
from tests.plant_io.logs.checks import values
from workbench.errors import InputError
from workbench.signals import Series, TagInfo


def sheet(cells, name="X", day=4):
    rows = (f"2025-03-{day:02} 00:{minute:02},{minute}.5,{cell}\n" for minute, cell in enumerate(cells))
    return f"Time,PV,{name}\n" + "".join(rows)


def labels(info, series):
    return [info.label(value) for value in series.value]


@pytest.mark.parametrize(
    ("name", "cells", "wanted"),
    [
        (
            "FIC1.MODE",
            ["MAN", "AUTO", "Bad", "CAS", "AUTO", "auto"],
            ["MAN", "AUTO", "", "CAS", "AUTO", "AUTO"],
        ),
        ("X", ["AUTO"] * 3, None),
        ("X", ["HD-1", "HD-1", "LD 2", "LD 2"], None),
        ("X", ["OFF", "OFF", "OFF", "AUTO"], None),
        ("Grade", ["92", "95", "Premium", "92"], None),
        ("FIC1 status", ["AUTO", "AUTO", "MAN"], None),
    ],
)
def test_states_are_kept(read, name, cells, wanted):
    log = read(sheet(cells, name))
    assert labels(log.tag(name), log.series(name)) == (wanted or cells)
    assert log.series("PV").good.all() and not log.tag("PV").states


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Comment", ["checked", "checked", "late", "late"]),
        ("Analyst", ["AB", "AB", "CD", "CD"]),
        ("X", ["S-101", "S-102", "S-103", "S-104"]),
        ("X", ["pump was changed over by the night shift", "seen"] * 2),
        ("Site", ["North"] * 4),
    ],
)
def test_free_text_is_no_state(read, name, cells):
    log = read(sheet(cells, name))
    assert list(values(log)) == ["PV"] and f"Left out as text: {name}" in log.notes


def test_numbers_with_words_and_switches_stay_numbers(read):
    for cells, wanted in ((["Calib", "Calib", "1.5"], [None, None, 1.5]), (["ON", "OFF", "ON"], [1, 0, 1])):
        log = read(sheet(cells))
        assert (values(log)["X"], log.tag("X").states) == (wanted, ())


def test_each_tag_of_a_long_log_has_its_own_states(read):
    cells = [("PV", 1.5), ("MODE", "MAN"), ("G", "B"), ("PV", "Calib"), ("MODE", "AUTO"), ("G", "B")]
    rows = (f"{tag},2025-03-04 00:0{row // 3},{cell}\n" for row, (tag, cell) in enumerate(cells))
    log = read("Tag,Time,Value\n" + "".join(rows))
    assert values(log) == {"PV": [1.5, None], "MODE": [1, 0], "G": [0, 0]}
    assert [tag.states for tag in log.tags] == [(), ("AUTO", "MAN"), ("B",)]


def test_merged_files_share_their_codes(read):
    first = read(sheet(["MAN", "MAN", "CAS"]))
    log = merge_logs([first, read(sheet(["AUTO", "man"], day=5)), read(sheet(["Bad"] * 2, day=6))])
    assert labels(log.tag("X"), log.series("X")) == ["MAN", "MAN", "CAS", "AUTO", "MAN", "", ""]
    with pytest.raises(InputError, match=r"holds numbers in .* but states"):
        merge_logs([first, read(sheet([1, 2], day=5))])


def test_codes_stay_through_later_imports_and_reopening(read, tmp_path):
    with Project.create(tmp_path / "p.pwb") as project:
        import_log(project, read(sheet(["MAN", "MAN", "CAS"])))
        assert not import_log(project, read(sheet(["MAN", "MAN"]))).warnings
        import_log(project, read(sheet(["AUTO", "Man"], day=5)))
        import_log(project, read(sheet(["Bad", "Bad"], day=6)))
        with pytest.raises(InputError, match="holds states in the project but numbers"):
            import_log(project, read(sheet([1, 2], day=7)))
    with Project.open(tmp_path / "p.pwb") as project:
        history = history_of(project)
        assert history.tag("X").states == ("CAS", "MAN", "AUTO")
        assert labels(history.tag("X"), history.read("X")) == ["MAN", "MAN", "CAS", "AUTO", "MAN", "", ""]
        history.delete("X")
    with Project.open(tmp_path / "p.pwb") as project:
        history_of(project).write(TagInfo("Y"), Series.of([0], [1]))
    with Project.open(tmp_path / "p.pwb") as project:
        assert not history_of(project).tag("Y").states


def test_a_third_state_joins_a_switch(read, project):
    import_log(project, read(sheet(["Run", "Stop"])))
    import_log(project, read(sheet(["Run", "Alarm", "Stop", "Run", "Run", "Run"], day=5)))
    history = history_of(project)
    assert labels(history.tag("X"), history.read("X"))[:5] == ["Run", "Stop", "Run", "Alarm", "Stop"]
