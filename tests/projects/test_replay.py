import math
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from projects.calculated import CALCULATED, CalculatedTag, define_calculated, delete_tags, recalculate
from projects.history import _chunks, history_of
from projects.marks import EXCLUDED, Exclusion, without_excluded
from projects.replay import start_replay
from projects.runner import Runner, Service
from projects.services.calculated import CalculatedTags
from projects.store import Project
from ui.reports.sections.data import sections
from workbench.errors import InputError
from workbench.signals import Origin, Series, TagInfo, TimeBase, parse_formula

FORMULA = "filter(a, 2) - lag([FI-1], 7) + avg(a, 5)"


class Witness(Service):
    def __init__(self, runner):
        super().__init__(runner)
        self.seen, self.jumps = [], []

    def on_data(self, now, batch):
        self.seen += [(now, name, reading) for name, reading in batch]

    def reset(self, time):
        self.jumps.append(time)


@pytest.fixture
def runner(project, monkeypatch):
    monkeypatch.setattr(_chunks, "CHUNK_SAMPLES", 50)
    monkeypatch.setattr("projects.history._aligned._PIECE_SAMPLES", 60)
    values = np.random.default_rng(0).normal(size=400)
    values[30] = np.nan
    history_of(project).write(TagInfo("a"), Series.of(np.arange(400), values))
    history_of(project).write(TagInfo("FI-1"), Series.of(np.arange(0.5, 400, 3), np.arange(134)))
    with Runner(project, [CalculatedTags, Witness]) as made:
        yield made


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def values_of(runner, tag):
    return [reading.value for _, name, reading in runner.service(Witness).seen if name == tag]


def test_every_sample_is_played_once_in_order_and_not_recorded_again(runner):
    revision = runner.history.revision
    assert start_replay(runner).wait_until_finished(60)
    seen = runner.service(Witness).seen
    assert [now for now, _, _ in seen] == sorted(reading.time for _, _, reading in seen)
    for tag in ("a", "FI-1"):
        assert_allclose(values_of(runner, tag), runner.history.read(tag).value)
    assert runner.history.revision == revision


def test_step_seek_and_play_again(runner):
    replay = start_replay(runner, playing=False)
    replay.step()
    replay.step()
    wait_for(lambda: runner.now == 1)
    assert len(runner.read("a")) == 2
    replay.seek(200.25)
    wait_for(lambda: runner.now == 200.25 and runner.latest("FI-1"))
    assert runner.latest("FI-1").time == 198.5
    for _ in range(2):
        replay.play()
        assert replay.wait_until_finished(60)
    assert runner.service(Witness).jumps == [0, 200.25, 0]


def test_it_is_never_faster_than_its_speed_and_stops_at_once(runner):
    began = time.monotonic()
    replay = start_replay(runner, 0, 30, speed=100)
    assert replay.wait_until_finished(60)
    assert time.monotonic() - began >= 0.28
    replay.set_speed(1e-6)
    replay.play()
    runner.remove_source(replay.name)
    assert not replay.finished


def test_one_time_base_is_played_and_an_empty_stretch_is_refused(runner):
    runner.history.write(TagInfo("n", time_base=TimeBase.SAMPLE), Series.of([0, 1], [5, 6]))
    with pytest.raises(InputError, match="no history to replay in that stretch"):
        start_replay(runner, 1000)
    start_replay(runner, time_base=TimeBase.SAMPLE).wait_until_finished(60)
    assert {name for _, name, _ in runner.service(Witness).seen} == {"n"}


@pytest.mark.parametrize("start", [0, 252])
def test_calculated_tags_are_the_same_in_one_go_in_pieces_and_replayed(runner, start):
    history = runner.history
    whole = parse_formula(FORMULA).evaluate({tag: history.read(tag) for tag in ("a", "FI-1")})
    define_calculated(runner.project, CalculatedTag("c", FORMULA))
    define_calculated(runner.project, CalculatedTag("d", "2 * c"))
    assert_allclose(history.read("c").value, whole.value)
    runner.project.flush()
    with Project.open(runner.project.path) as viewer, Runner(viewer, [CalculatedTags, Witness]) as other:
        for each in (runner, other):
            start_replay(each, start).wait_until_finished(60)
            expected = 2 * whole.between(start, None).value
            assert_allclose(values_of(each, "d")[-len(expected) :], expected, atol=1e-6)
    assert history.count("d")[0] == len(whole)


def test_changes_reach_the_tags_that_depend_on_them(runner):
    project, history = runner.project, runner.history
    assert define_calculated(project, CalculatedTag("c", "dev([FI-1])")).formula == "dev([FI-1], 66.5)"
    define_calculated(project, CalculatedTag("d", "c + 1"))
    define_calculated(project, CalculatedTag("c", "[FI-1]"))
    history.write(TagInfo("FI-1"), Series.of([500], [7]))
    recalculate(project, ["FI-1"])
    assert history.last("d")[:2] == (500, 8)
    with pytest.raises(InputError, match="circle"):
        define_calculated(project, CalculatedTag("c", "d"))
    with pytest.raises(InputError, match="'d' is calculated from 'c'"):
        delete_tags(project, ["c"])
    delete_tags(project, ["c", "d"])
    assert not project.get(CALCULATED) and not history.tag("d")


@pytest.mark.parametrize(
    ("name", "formula", "cause"),
    [
        ("x", "FI-1", r"Did you mean \[FI-1\]"),
        ("a", "[FI-1]", "already"),
        (" ", "a", "name"),
        ("x", "a+n", "mixes"),
    ],
)
def test_a_tag_that_cannot_be_made_is_refused(runner, name, formula, cause):
    runner.history.write(TagInfo("n", time_base=TimeBase.SAMPLE), Series.of([0], [5]))
    with pytest.raises(InputError, match=cause):
        define_calculated(runner.project, CalculatedTag(name, formula))


def test_exclusions_reach_fits_and_the_report(runner):
    project, history = runner.project, runner.history
    history.write(TagInfo("g", origin=Origin.GENERATED), Series.of([0], [math.nan]))
    project.put(EXCLUDED, (Exclusion(0, 9, "trip"), Exclusion(100, 104, tags=("FI-1",))))
    assert (~without_excluded(project, "a", history.read("a")).good).sum() == 11
    assert (~without_excluded(project, "FI-1", history.read("FI-1")).good).sum() == 4
    (caution, totals, excluded), (tags,) = (section.blocks for section in sections(project))
    assert "535, of which 2" in totals.text and "not measured: 1" in caution.text
    assert tags.rows[0][-2:] == (400, 1) and excluded.rows[0][-2:] == ("all", "trip")
