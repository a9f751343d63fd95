"""Every public name, argument, flag and JSON key of a release is still offered."""

import json
from pathlib import Path

import pytest

from tests.fixtures.interface import command_flags, python_names, python_traits
from tests.fixtures.json_keys import answer_shape, shape

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted((Path(__file__).parent / "fixtures" / "releases").glob("*.json"))
}


def still_serves(old, new):
    """Whether every call that fitted the old arguments fits the new ones."""
    names = [[argument.strip("*?") for argument in given] for given in (old, new)]
    by_place = [[argument.strip("?") for argument in given if argument[0] != "*"] for given in (old, new)]
    needed = [{argument.strip("*") for argument in given if argument[-1] != "?"} for given in (old, new)]
    return (
        set(names[0]) <= set(names[1])
        and by_place[1][: len(by_place[0])] == by_place[0]
        and needed[1] <= needed[0]
    )


def test_the_check_tells_an_addition_from_a_break():
    assert still_serves(["a", "b?"], ["a", "b?", "c?", "*d?"])
    for broken in (["a"], ["a", "b"], ["a", "c?", "b?"], ["a", "*b?"], ["a", "b?", "*c"]):
        assert not still_serves(["a", "b?"], broken)


def missing(old, new):
    return [
        f"{name} {item}" for name, items in old.items() for item in items if item not in new.get(name, ())
    ]


def changed_keys(old, new):
    """The places that are gone, or hold another kind of value. What was only null may be anything."""
    broken = []
    for place, kinds in old.items():
        allowed = set(kinds.replace("number", "number|whole").split("|"))
        if place not in new or (kinds != "null" and not set(new[place].split("|")) <= allowed):
            broken.append(f"{place}: {kinds} became {new.get(place, 'absent')}")
    return broken


def test_the_check_of_keys_tells_an_addition_from_a_break():
    old = shape({"rows": [{"mean": 1.5, "count": 2}], "note": None})
    assert not changed_keys(old, shape({"rows": [{"mean": 1, "count": 2, "max": 3}], "note": "", "more": 1}))
    for row in (
        {"count": 2},
        {"mean": "1.5", "count": 2},
        {"mean": None, "count": 2},
        {"mean": 1, "count": 2.0},
    ):
        assert len(changed_keys(old, shape({"rows": [row], "note": None}))) == 1


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_arguments_are_kept(release):
    offered, names = RELEASES[release]["python"], python_names()
    assert not [
        name for name, old in offered.items() if name not in names or not still_serves(old, names[name])
    ]
    assert not missing(RELEASES[release]["traits"], python_traits())


@pytest.mark.parametrize("release", RELEASES)
def test_flags_are_kept(release):
    offered, flags = RELEASES[release]["commands"], command_flags()
    assert not missing(offered, flags)
    needed = {command: [flag for flag in flags[command] if flag.endswith("is needed")] for command in offered}
    assert not missing(needed, offered)


@pytest.mark.parametrize(
    ("release", "call"), [(name, call) for name, offered in RELEASES.items() for call in offered["json"]]
)
def test_json_keys_are_kept(release, call, tmp_path, qapp):
    assert not changed_keys(RELEASES[release]["json"][call], answer_shape(call, tmp_path))
