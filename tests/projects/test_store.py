import math
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from projects.store import FORMAT_VERSION, Document, Journal, Project, _schema
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Cancelled


@dataclass(frozen=True)
class Sample:
    name: str
    values: FloatArray
    limit: float | None = None


SAMPLE = Document("sample", Sample | None, None)
COUNT = Document("count", int, 0)
NOTES = Journal("notes", str)


@given(st.text(), st.lists(st.floats(), max_size=5), st.none() | st.floats(allow_nan=False))
def test_any_text_and_number_come_back_as_they_were(project, name, values, limit):
    project.put(SAMPLE, Sample(name, np.array(values), limit))
    project.flush()
    with Project.open(project.path) as view:
        found = view.get(SAMPLE)
    assert (found.name, found.limit) == (name, limit)
    np.testing.assert_array_equal(found.values, values)


def test_a_clean_close_leaves_one_file_that_reopens(tmp_path):
    path = tmp_path / "Блок 35 #1 100%?.pwb".replace("?", "" if sys.platform == "win32" else "?")
    with Project.create(path) as project:
        project.put(COUNT, 7)
        project.append(NOTES, 2.0, "later")
        project.append(NOTES, 1.0, "'); DROP TABLE entries; --")
    assert list(tmp_path.iterdir()) == [path]
    with Project.open(path) as project:
        assert not project.read_only
        assert project.get(COUNT) == 7
        assert [entry.value for entry in project.entries(NOTES)] == ["'); DROP TABLE entries; --", "later"]


def test_journal_ranges_and_removal(project):
    for time in range(10):
        project.append(NOTES, time, str(time))
    assert project.remove(NOTES, -math.inf, 1).result() == 2
    assert [entry.value for entry in project.entries(NOTES, end=6, last=2)] == ["5", "6"]
    assert project.count(NOTES) == 8


def test_updates_from_many_threads_are_all_kept(project):
    def count():
        for _ in range(100):
            project.update(COUNT, lambda n: n + 1)

    threads = [threading.Thread(target=count) for _ in range(4)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    project.close()
    with Project.open(project.path) as again:
        assert again.get(COUNT) == 400


def test_a_second_opener_views_and_follows_but_cannot_write(project):
    project.flush()
    with Project.open(project.path) as view:
        assert view.read_only_reason == "another Plant Workbench has it open"
        with pytest.raises(InputError, match="read-only"):
            view.put(COUNT, 1)
        assert view.get(COUNT) == 0
        keys = []
        view.changed.add(keys.append)
        project.put(COUNT, 5)
        project.append(NOTES, 0, "new")
        project.flush()
        view.refresh()
        assert (sorted(keys), view.get(COUNT)) == (["count", "notes"], 5)


def make_newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")


def make_foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE other (x)")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (make_newer, "newer"),
        (make_foreign, "not a Plant Workbench project"),
        (lambda path: path.write_bytes(b""), "not a Plant Workbench project"),
        (lambda path: path.write_bytes(b"Time,TI101\n" * 100), "not a Plant Workbench project"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-32768] + b"\xff" * 32768), "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_by_name_and_untouched(tmp_path, spoil, cause):
    path = tmp_path / "unit.pwb"
    with Project.create(path) as project:
        for time in range(300):
            project.append(NOTES, time, "x" * 100)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"unit.pwb.*{cause}"):
        Project.open(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_damaged_document_is_named(project):
    project.write(lambda c: c.execute("""INSERT INTO documents VALUES ('count', '"many"')"""))
    with Project.open(project.path) as view, pytest.raises(InputError, match=r"test\.pwb: count is damaged"):
        view.get(COUNT)


def test_a_failed_transaction_keeps_nothing(project):
    def half(connection):
        connection.execute("INSERT INTO entries (journal, time, body) VALUES ('notes', 0, '\"a\"')")
        raise Cancelled

    with pytest.raises(Cancelled):
        project.write(half)
    assert project.count(NOTES) == 0


def test_a_full_disk_is_reported_and_the_change_is_saved_once_there_is_room(project):
    failures = []
    project.save_failed.add(failures.append)
    project.write(lambda c: c.execute("PRAGMA max_page_count = 1").fetchall())
    project.put(SAMPLE, Sample("x" * 100_000, np.zeros(1)))
    project.write(lambda c: c.execute("PRAGMA max_page_count = 100000").fetchall())
    assert "could not save" in failures[0]
    project.close()
    with Project.open(project.path) as again:
        assert len(again.get(SAMPLE).name) == 100_000


def test_create_never_overwrites(project):
    with pytest.raises(InputError, match="exists already"):
        Project.create(project.path)


def test_save_as_copies_everything_and_spares_a_project_in_use(project, tmp_path):
    project.put(COUNT, 3)
    with Project.open(project.copy_to(tmp_path / "copy.pwb")) as copy:
        assert copy.get(COUNT) == 3
        with pytest.raises(InputError, match="has it open"):
            project.copy_to(copy.path)


def test_an_older_file_is_upgraded_whole_or_not_at_all(project, monkeypatch):
    project.put(COUNT, 3)
    project.close()
    steps = _schema._STEPS
    monkeypatch.setattr(_schema, "FORMAT_VERSION", len(steps) + 1)
    add = "UPDATE documents SET body = body + 1 WHERE key = 'count'"
    monkeypatch.setattr(_schema, "_STEPS", (*steps, (add, "SELECT * FROM missing")))
    with pytest.raises(InputError):
        Project.open(project.path)
    monkeypatch.setattr(_schema, "_STEPS", (*steps, (add,)))
    for _ in range(2):
        with Project.open(project.path) as upgraded:
            assert upgraded.get(COUNT) == 4


KILLED_WRITER = """
import sys, time
from projects.store import Document, Project

project = Project.open(sys.argv[1])
project.put(Document("count", int, 0), 1)

def never_finishes(connection):
    connection.execute("UPDATE documents SET body = '2'")
    # More than SQLite's cache holds, so that half-written pages reach the disk.
    rows = [('"' + "x" * 4000 + '"',)] * 3000
    connection.executemany("INSERT INTO entries (journal, time, body) VALUES ('notes', 0, ?)", rows)
    print("writing", flush=True)
    time.sleep(600)

project.write(never_finishes)
"""


def test_a_kill_during_a_write_leaves_the_file_whole(project):
    project.close()
    command = [sys.executable, "-c", KILLED_WRITER, str(project.path)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parents[2]
    ) as writer:
        try:
            assert writer.stdout.readline().strip() == "writing"
            assert Path(f"{project.path}-wal").stat().st_size > 1e6
            with Project.open(project.path) as view:
                assert view.read_only
        finally:
            writer.kill()
    with Project.open(project.path) as again:
        assert not again.read_only
        assert (again.get(COUNT), again.count(NOTES)) == (1, 0)
        with again.reading() as connection:
            assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_only_a_file_from_before_a_default_changed_keeps_the_former_one(project, tmp_path):
    changed = Document("changed", str, "new", former="old")
    assert project.get(changed) == "new"
    fixture = Path(__file__).parents[1] / "fixtures" / "projects" / "format-1.pwb"
    with Project.open(shutil.copy(fixture, tmp_path)) as old:
        assert old.get(changed) == "old"


def test_a_new_project_copied_without_its_log_is_a_project(project, tmp_path):
    assert Path(f"{project.path}-wal").exists()
    with Project.open(shutil.copy(project.path, tmp_path / "copy.pwb")) as copy:
        assert not copy.read_only


def test_decoding_ahead_changes_no_answer(project):
    number, text = Document("ahead", float, 0.0), Document("ahead.text", str, "")
    project.put(number, 2.0)
    project.put(text, "words")
    project.put(COUNT, 1)
    project.close()
    whole_number, damaged = Document("ahead", int, 0), Document("ahead.text", int, 0)
    with Project.open(project.path) as again:
        again.decode_ahead()
        assert again._ahead["ahead"][0] is whole_number
        assert type(again.get(number)) is float
        with pytest.raises(InputError, match="damaged"):
            again.get(damaged)
        again.put(COUNT, 5)
        assert again.get(COUNT) == 5
