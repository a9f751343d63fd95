"""A project saved by any release opens whole."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from projects.history import history_of
from projects.live import DEVICES
from projects.store import Project
from projects.store._schema import FORMAT_VERSION
from tests.fixtures.stored import declared, history_summary
from ui.reports.document import gather_report, report_html

FOLDER = Path(__file__).parents[1] / "fixtures" / "projects"
GENERATED = "format-1-generated"


@pytest.fixture(params=[*(f"format-{n}" for n in range(1, FORMAT_VERSION + 1)), GENERATED])
def saved(request, tmp_path):
    return Path(shutil.copy(FOLDER / f"{request.param}.pwb", tmp_path))


def lost(stored, loaded, place):
    """The places where loading dropped or changed something. Added fields are no loss."""
    if isinstance(stored, dict) and isinstance(loaded, dict):
        return [p for key in stored for p in lost(stored[key], loaded.get(key, "absent"), f"{place}.{key}")]
    if isinstance(stored, list) and isinstance(loaded, list) and len(stored) == len(loaded):
        return [p for old, new in zip(stored, loaded, strict=True) for p in lost(old, new, f"{place}[]")]
    return [] if stored == loaded or (stored != stored and loaded != loaded) else [place]


def test_every_stored_field_and_sample_is_loaded(saved):
    keys, losses = declared(), []
    with Project.open(saved) as project, closing(sqlite3.connect(saved)) as file:
        for key, body in file.execute("SELECT key, body FROM documents"):
            losses += lost(json.loads(body), json.loads(keys[key]._encode(project.get(keys[key]))), key)
        # The labels of state tags are in the history's summary.
        journals = file.execute("SELECT DISTINCT journal FROM entries WHERE journal != 'history.states'")
        for (key,) in journals.fetchall():
            bodies = file.execute("SELECT body FROM entries WHERE journal = ? ORDER BY time, id", (key,))
            loaded = [json.loads(keys[key]._encode(entry.value)) for entry in project.entries(keys[key])]
            losses += lost([json.loads(body) for (body,) in bodies], loaded, key)
        expected = json.loads((FOLDER / f"{saved.stem}.history.json").read_text("utf-8"))
        assert history_summary(project) == expected
    assert not set(losses)


def test_it_shows_in_every_panel_and_in_the_report(saved, bare):
    bare.open(saved)
    for panel_id in bare.window.docks:
        bare.panel(panel_id).grab()
    assert not bare.notice
    assert not bare.runner.sources
    lead = "Lower all inlets" if saved.stem == GENERATED else "Predicted yield"
    assert bare.panel("optimizer").verdict.text().startswith(lead)
    titles = " ".join(section.title for section in gather_report(bare.project).sections).lower()
    assert all(
        word in titles for word in ("data used", "reformer", "soft sensor", "loop", "column", "writes")
    )


@pytest.mark.parametrize("saved", [GENERATED], indirect=True)
def test_grades_surveys_checks_moves_and_controllers_come_back(saved, bare):
    bare.open(saved)
    assert history_of(bare.project).tag("PIC810 mode").states == ("AUTO", "MAN")
    assert {"s7", "logix"} <= {device.url.partition(":")[0] for device in bare.project.get(DEVICES)}
    shown = {"loop_health": "FIC101", "valve_test": "sticks", "catalyst": "days"}
    for panel_id, words in shown.items():
        assert words in bare.panel(panel_id).verdict.text()
    page = report_html(gather_report(bare.project))
    for words in (
        "Recommended",
        "The proposed tuning is left out",
        "Set-point step of",
        "AIC703.MV was NOT put back",
        "The valve sticks",
        "Locally weighted",
        "log scale",
        "LD-2",
        "DB1.DBD4, Real",
        "Program:Main.TI902",
    ):
        assert words in page
