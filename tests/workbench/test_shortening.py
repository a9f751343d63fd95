import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fixtures.long_names import NAMES, PV
from workbench.shortening import Shortener

FAMILY = Shortener(NAMES)


def is_cut_from(short, name):
    """Whether it is pieces of the name, in order, with … wherever something is missing."""
    pieces, place = short.split("…"), 0
    for piece in pieces:
        place = name.index(piece, place) + len(piece)
    return name.startswith(pieces[0]) and name.endswith(pieces[-1])


@pytest.mark.parametrize("room", [18, 24, 32, 48])
def test_600_names_stay_distinct_where_cutting_the_plain_middle_would_not(room):
    short = [FAMILY.shorten(name, room) for name in NAMES]
    assert len(set(short)) == len(NAMES) == 600 and max(map(len, short)) <= room
    assert all(map(is_cut_from, short, NAMES))
    assert len({name[: room // 2] + name[-room // 2 :] for name in NAMES}) < 450


def test_the_words_that_differ_are_kept_and_the_rest_of_the_room_goes_to_the_ends():
    assert FAMILY.shorten(PV, 20) == "…Unit200…FIC2041.PV"
    assert FAMILY.shorten(PV, 28) == r"\\PISRV01…Unit200…FIC2041.PV"
    assert FAMILY.shorten(PV, 15) == "…200…FIC2041.PV"
    assert FAMILY.shorten(PV, 100) == PV


@pytest.mark.parametrize(
    "pair",
    [
        ("X[3][4]", "X[4][3]"),
        ("Feed.Flow", "Feed_Flow"),
        ("feed", "Feed"),
        ("R1", "R1.R1"),
        ("流量1", "流量2"),
    ],
)
def test_names_that_differ_only_in_order_signs_or_case_stay_distinct(pair):
    names = [f"Refinery.North.Platformer.{middle}.Transmitter.Scaled.Value" for middle in pair]
    assert len({Shortener(names).shorten(name, 24) for name in names}) == 2


@given(st.lists(st.lists(st.sampled_from(["Unit1", "Unit2", "PV", "A", "12"]), min_size=1, max_size=3)))
def test_any_family_stays_distinct_when_its_differences_fit(middles):
    names = {
        f"Refinery.North.Platformer.Section.{'.'.join(words)}.Transmitter.Scaled.Value" for words in middles
    }
    assert len({Shortener(names).shorten(name, 36) for name in names}) == len(names)


@given(st.lists(st.text("aB1._[] (\\é\n", max_size=40), min_size=1), st.integers(1, 30))
def test_any_text_is_made_to_fit(names, room):
    shortener = Shortener(names)
    for name in names:
        assert len(shortener.shorten(name, room)) <= room
        assert len(shortener.fit(f"{name} (t/h)", room)) <= room


def test_in_a_sentence_only_the_names_are_shortened_and_a_title_keeps_its_unit():
    loop = PV.removesuffix(".PV")
    assert FAMILY.within(f"Start with {loop}: '{PV}' is frozen.", 20) == (
        "Start with …Unit200…FIC2041: '…Unit200…FIC2041.PV' is frozen."
    )
    assert FAMILY.fit(f"Change of {PV} (bar(g))", 40) == "Change of …Unit200…FIC2041.PV (bar(g))"
    assert FAMILY.fit("Correlation with the quality (%)", 20) == "Correlation wit… (%)"
