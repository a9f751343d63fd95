import math
import sqlite3
import struct
import subprocess
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from projects.history import HISTORY_KEY, RETENTION, TAGS_KEY, Retention, _cache, _chunks, history_of
from projects.store import Project
from workbench.errors import InputError
from workbench.progress import Cancelled
from workbench.signals import Origin, Quality, Reading, Series, TagInfo, TimeBase

A = TagInfo("a", "degC")

times = st.integers(0, 60).map(float)
samples = st.lists(st.tuples(times, st.one_of(st.floats(-9, 9), st.just(math.nan))), max_size=30)
names = st.sampled_from("ab")
steps = st.one_of(
    st.tuples(st.sampled_from(["append", "write", "replace"]), names, samples),
    st.tuples(st.just("remove"), names, st.tuples(times, times)),
    st.tuples(st.sampled_from(["fold", "reopen", "delete"]), names, st.none()),
)


def agrees(history, model, low, high):
    for name, held in model.items():
        ordered = sorted(held)
        inside = [time for time in ordered if low <= time <= high]
        series = history.read(name, low, high)
        assert series.time.tolist() == inside
        np.testing.assert_array_equal(series.value, [held[time] for time in inside])
        np.testing.assert_array_equal(series.good, ~np.isnan(series.value))
        assert history.count(name, low, high) == (len(inside), sum(math.isnan(held[t]) for t in inside))
        assert [time for piece in history.pieces(name) for time in piece.time] == ordered
        assert history.span(name) == ((ordered[0], ordered[-1]) if held else None)
        before, after = [t for t in ordered if t <= low], [t for t in ordered if t > low]
        for found, wanted in (
            (history.last(name, low), before[-1:]),
            (history.following(name, low), after[:1]),
        ):
            np.testing.assert_equal(found and found[:2], (wanted[0], held[wanted[0]]) if wanted else None)


@given(st.lists(steps, max_size=14), times, times)
def test_behaves_like_a_dictionary_for_owner_and_viewer(monkeypatch, script, low, high):
    monkeypatch.setattr(_chunks, "CHUNK_SAMPLES", 7)
    model = {"a": {}, "b": {}}
    with tempfile.TemporaryDirectory() as folder:
        project = Project.create(Path(folder) / "p.pwb")
        viewer = Project.open(project.path, read_only=True)
        for action, name, data in script:
            history = history_of(project)
            if action in ("replace", "delete"):
                model[name] = {}
            if action == "append":
                history.append([(name, Reading(*sample)) for sample in data])
            elif action in ("write", "replace"):
                series = Series.of([time for time, _ in data], [value for _, value in data])
                history.write(TagInfo(name), series, replace=action == "replace")
            elif action == "remove":
                history.remove([name], *data)
                model[name] = {t: v for t, v in model[name].items() if not data[0] <= t <= data[1]}
            elif action == "delete":
                history.delete(name)
            elif action == "fold":
                history._fold_all()
            else:
                project.close()
                project = Project.open(project.path)
            if isinstance(data, list):
                model[name].update(data)
            agrees(history_of(project), model, low, high)
            history_of(project).flush()
            viewer.refresh()
            agrees(history_of(viewer), model, low, high)
        viewer.close()
        project.close()


def test_an_overview_is_small_and_keeps_a_spike_and_a_bad_reading(project):
    values = np.sin(np.arange(1_000_000) / 5e4)
    values[[123_457, 700_001]] = 9.0, np.nan
    history = history_of(project)
    history.write(A, Series.of(np.arange(1e6), values))
    for resolution, most in ((1e3, 40_000), (3e3, 2_500), (1e5, 1_000)):
        seen = history.overview("a", 0, 1e6, resolution)
        assert len(seen) < most
        assert seen.time[np.nanargmax(seen.value)] == 123_457
        assert seen.time[~seen.good].tolist() == [700_001]
        np.testing.assert_array_equal(seen.value, values[seen.time.astype(int)])


@pytest.mark.parametrize("resolution", [50, 200, 2100, 20_000])
def test_an_overview_holds_the_extremes_of_every_stretch_near_their_place(project, resolution):
    values = np.random.default_rng(1).standard_t(3, 200_000)
    values[50_000:90_000] = np.linspace(0, 1, 40_000)  # where an outline has its fewest points
    history = history_of(project)
    history.write(A, Series.of(np.arange(2e5), values))
    seen = history.overview("a", 1234, 190_000, resolution)
    assert (seen.time[0], seen.time[-1]) == (1234, 190_000)
    assert np.diff(seen.time).max() <= resolution
    for start in range(1234, 190_000 - resolution, 997):
        true = values[start : start + resolution]
        near = seen.between(start - resolution, start + 2 * resolution).value
        assert near.min() <= true.min() and near.max() >= true.max()


def test_a_quick_overview_is_refused_until_the_chunks_have_been_read(project):
    history = history_of(project)
    history.write(A, Series.of(np.arange(1e5), np.arange(1e5)))
    assert history.quick_overview("a", 0, 1e5, 500, 6) is None
    for most_read in (7, 0):
        quick = history.quick_overview("a", 0, 1e5, 500, most_read)
        np.testing.assert_array_equal(quick.value, history.overview("a", 0, 1e5, 500).value)


def test_reading_samples_does_not_push_a_wide_view_out_of_the_cache(project, monkeypatch):
    monkeypatch.setattr(_cache, "_MOST_BYTES", 2**20)
    history = history_of(project)
    history.write(A, Series.of(np.arange(5e5), np.zeros(500_000)))
    history.overview("a", 0, 5e5, 3000)
    history.read("a")
    assert history.quick_overview("a", 0, 5e5, 3000, 0) is not None
    assert history.quick_overview("a", 0, 5e5, 1, 25) is None


def test_a_cancelled_write_changes_nothing(project):
    history = history_of(project)
    history.write(A, Series.of([1], [1]))

    def cancel_late(fraction, text=""):
        if fraction > 0.9:
            raise Cancelled

    pairs = [(TagInfo("a", "K"), Series.of([1], [2])), (TagInfo("b"), Series.of([1], [2]))]
    with pytest.raises(Cancelled):
        history.write_many(pairs, cancel_late)
    assert history.tags() == [A]
    assert history.last("a") == Reading(1, 1)


def test_time_bases_never_mix_and_made_up_data_stays_labelled(project):
    history = history_of(project)
    history.write(TagInfo("a", "K", origin=Origin.SIMULATED), Series.of([1], [1]))
    with pytest.raises(InputError, match=r"'a'.*dates and times.*samples"):
        history.write(TagInfo("a", time_base=TimeBase.SAMPLE), Series.of([2], [2]))
    history.declare(TagInfo("a", origin=Origin.LIVE))
    assert history.tag("a") == TagInfo("a", "K", origin=Origin.SIMULATED)


def test_a_bad_reading_keeps_its_cause_and_is_never_a_number(project):
    history = history_of(project)
    history.append([("a", Reading(1, 0.0, Quality.FROZEN)), ("a", Reading(2, math.inf))])
    history._fold_all()
    assert history.read("a").quality.tolist() == [Quality.FROZEN, Quality.BAD]
    assert np.isnan(history.read("a").value).all()
    with pytest.raises(InputError, match="no valid time"):
        history.append([("a", Reading(math.nan, 1))])


def test_changes_are_announced_and_saved_unasked(project):
    keys, saved = [], threading.Event()
    project.changed.add(lambda key: (keys.append(key), key == HISTORY_KEY and saved.set()))
    history_of(project).append([("a", Reading(1, 2))])
    assert saved.wait(60)
    assert keys == [TAGS_KEY, HISTORY_KEY]
    with Project.open(project.path) as viewer:
        assert history_of(viewer).last("a") == Reading(1, 2)
        with pytest.raises(InputError, match="read-only"):
            history_of(viewer).append([("a", Reading(2, 2))])


def test_retention_drops_old_samples_of_recorded_tags_only(project, monkeypatch):
    monkeypatch.setattr(_chunks, "CHUNK_SAMPLES", 10)
    history = history_of(project)
    days = Series.of(np.arange(100) * 86_400, np.ones(100))
    history.write_many([(A, days), (TagInfo("log"), days)])
    project.put(RETENTION, Retention(days=25))
    history.append([("a", Reading(100 * 86_400, 1))])
    history._fold_all()
    assert history.span("a") == (70 * 86_400, 100 * 86_400)
    assert history.count("log") == (100, 0)


def test_readers_miss_nothing_while_samples_move_into_chunks(project):
    history, done = history_of(project), threading.Event()

    def record():
        for second in range(2000):
            history.append([("a", Reading(second, second))])
            if second % 40 == 0:
                history._fold_all()
        done.set()

    thread = threading.Thread(target=record)
    thread.start()
    known = 0
    while not done.wait(0.001):
        values = history.read("a").value
        assert len(values) >= known
        np.testing.assert_array_equal(values, np.arange(known := len(values)))
    thread.join()
    assert history.count("a") == (2000, 0)


RECORDER = """
import sys, time
from projects.history import HISTORY_KEY, _history, history_of
from projects.store import Project
from workbench.signals import Reading
_history._MOST_RECENT_SAMPLES = 500
project = Project.create(sys.argv[1])
history = history_of(project)
for second in range(10**6):
    history.append([(f"t{n}", Reading(second, second)) for n in range(50)])
    time.sleep(0.005)
    if second % 50 == 49:
        history.flush()
        print(second, flush=True)
"""


def test_a_kill_while_recording_keeps_what_was_saved(tmp_path):
    command = [sys.executable, "-c", RECORDER, tmp_path / "k.pwb"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]) as recorder:
        saved = [int(recorder.stdout.readline()) for _ in range(5)][-1]
        recorder.kill()
    with Project.open(tmp_path / "k.pwb") as project:
        for n in range(50):
            values = history_of(project).read(f"t{n}").value
            assert len(values) > saved
            np.testing.assert_array_equal(values, np.arange(len(values)))


def test_the_stored_form_is_as_documented(project):
    history = history_of(project)
    history.write_many(
        [(A, Series.of([10, 12], [1.5, 2.5])), (TagInfo("b"), Series.of([0, 1, 3], [1, np.nan, 3]))]
    )
    history.append([("a", Reading(14, 3.5))])
    project.close()
    with closing(sqlite3.connect(project.path)) as file:
        regular, uneven = file.execute(
            "SELECT tag, first, step, times, qualities, readings, outline FROM chunks"
        )
        assert regular[:6] == (1, 10, 2, None, None, struct.pack("<2d", 1.5, 2.5))
        assert regular[6] == struct.pack("<4d2B", 10, 12, 1.5, 2.5, 0, 0)
        assert uneven[:5] == (2, 0, None, struct.pack("<3d", 0, 1, 3), bytes([0, 1, 0]))
        assert file.execute("SELECT samples FROM recent").fetchall() == [
            (struct.pack("<IddB", 1, 14, 3.5, 0),)
        ]


def test_a_damaged_chunk_is_reported_by_file(project):
    history_of(project).write(A, Series.of([1, 2], [1, 2]))
    project.write(lambda connection: connection.execute("UPDATE chunks SET readings = x'00'").rowcount)
    with pytest.raises(InputError, match=r"test\.pwb.*damaged"):
        history_of(project).read("a")
