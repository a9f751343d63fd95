"""Every export is parsed by blark and run against the estimates in Python."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.workbench.softsensor.function_block import FunctionBlock
from tests.workbench.softsensor.plants import PlainPlant
from workbench.errors import InputError
from workbench.lab import LabResults
from workbench.signals import Series, TagInfo, TimeBase
from workbench.softsensor import (
    Input,
    InputChoice,
    Method,
    Recipe,
    RunningSensor,
    Scale,
    _templates,
    build_sensor,
    inputs_at,
    structured_text,
)

FIXED = Recipe(method=Method.RIDGE, bias_gain=0, past_results=0)


def export(tags, lab, recipe, **keywords):
    result = build_sensor(tags, lab, recipe, **keywords)
    text = structured_text(result.sensor, result.coefficients[-1], "1 % *) point")
    return result, FunctionBlock(text), re.findall(r"In\d+\w* : LREAL; \(\* ([^:\n]*).* \*\)", text)


def test_the_k102_block_gives_the_validated_estimates():
    unit = _templates.crude_k102()
    quality, tags = unit.qualities[2], unit.series
    result, block, names = export(tags, quality.lab, quality.recipe)
    rows = np.searchsorted(tags["F"].time, result.lab.sample_time[:3])
    table = np.column_stack([tags[name].value for name in names])[: rows[-1] + 1]
    estimates = np.array([block.call(row) for row in table.tolist()])
    assert np.isnan(estimates[:30]).all()
    np.testing.assert_allclose(estimates[rows], result.estimates[:3], rtol=1e-10)


FORMULAS = (
    "lag(ln(A), 3 s) / filter(B, 4 s)",
    "ln(avg(A, 5 s)) - -rate(B, 1 s)^3",
    "if(A > B, exp(A / 9), log10(B)) + min(A, B, 5) * max(A, 2e-7) + (A == B) + abs(sqrt(A) - B^1.5)",
    "A",
)


@pytest.fixture(scope="module")
def awkward():
    random = np.random.default_rng(0)
    time = np.arange(600.0)
    tags = {name: Series.of(time, random.uniform(3, 7, 600)) for name in ("A", "B", "x *) (* y")}
    inputs = (*(Input(text, 2 * n, 3 * n) for n, text in enumerate(FORMULAS)), Input("x *) (* y", 2.5, 0))
    lab = LabResults.of(time[20::10], random.normal(size=58))
    recipe = Recipe(inputs, InputChoice.ALL, Method.RIDGE, ridge=1, bias_gain=0.3, past_results=2)
    recipe = replace(recipe, frozen_after_s=0)
    return tags, lab, *export(tags, lab, recipe)[:2]


def test_every_operation_delay_mean_bias_and_past_result_is_exported(awkward):
    tags, lab, result, block = awkward
    running = RunningSensor(result.sensor, lab, inputs_at(result.sensor, tags, lab.sample_time))
    rows = np.column_stack([series.value for series in tags.values()]).tolist()
    estimates = [block.call([*row, lab.value[-1], lab.value[-2]]) for row in rows]
    expected = [running.estimate(tags, time).value for time in range(591, 600)]
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(estimates[591:], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("values", "good"),
    [
        ([5, 5, 5, 0, 0], False),
        ([-1, 5, 5, 0, 0], True),
        ([5, 5, 500, 0, 0], True),
        ([5, math.nan, 5, 0, 0], True),
        ([5, 5, math.nan, 0, 0], True),
        ([5, math.inf, 5, 0, 0], True),
        ([5, 5, 5, 0, math.nan], True),
    ],
)
def test_a_fault_makes_it_bad_until_its_buffers_are_clean(awkward, values, good):
    block = awkward[-1]
    steady = [block.call([5, 5, 5, 0, 0]) for _ in range(120)][-1]
    assert math.isnan(block.call(values, good))
    after = np.array([block.call([5, 5, 5, 0, 0]) for _ in range(30)])
    assert np.isnan(after[:9]).all()
    np.testing.assert_allclose(after[np.isfinite(after)], steady)
    assert np.isfinite(after[-1])


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("curved", {"curves": True}),
        ("grade", {"curves": True}),
        ("impurity", {"scale": Scale.LOG, "past_results": 1}),
        ("purity", {"scale": Scale.LOGIT, "past_results": 1}),
    ],
)
def test_each_kind_of_model_gives_the_validated_estimates(kind, changes):
    plant = PlainPlant(results=120)
    tags, lab, keywords = plant.case(kind)
    result, block, names = export(tags, lab, replace(FIXED, **changes), **keywords)
    layout = result.sensor.layout
    assert bool(layout.products) == ("curves" in changes)
    assert any(term.delay_s and not term.average_s for term in layout.terms)
    estimates = [
        block.call(
            [*(tags[n].value[row] for n in names), *[lab.latest(time - 1).value] * layout.past_results]
        )
        for row, time in enumerate(plant.time)
        if row >= 900
    ]
    scored = slice(result.first_scored, None)
    np.testing.assert_allclose(np.take(estimates, plant.rows[scored] - 900), result.estimates[scored], 1e-9)


def test_the_block_turns_bad_when_python_does_on_a_frozen_input_or_a_new_grade():
    plant = PlainPlant(results=80)
    tags, lab, _ = plant.case("grade")
    tags["T"].value[1000:1100], tags["Grade"].value[1200:] = 121.5, 3
    infos = [TagInfo("Grade", states=tuple("ABCD"))]
    result, block, names = export(tags, lab, FIXED, infos=infos)
    running = RunningSensor(result.sensor, lab, inputs_at(result.sensor, tags, lab.sample_time))
    bad = {row: math.isnan(block.call([tags[n].value[row] for n in names])) for row in range(900, 1210)}
    for row in (990, 1023, 1024, 1099, 1150, 1199, 1200):
        assert (
            bad[row] == bool(running.estimate(tags, plant.time[row]).problem) == (row in (1024, 1099, 1200))
        )


def header(result):
    text = structured_text(result.sensor, result.coefficients[-1], "Q")
    return " ".join(re.findall(r"\(\* (.*) \*\)", text[: text.index("FUNCTION_BLOCK")]))


def test_inputs_whose_long_names_start_alike_can_be_told_apart():
    plant = PlainPlant(results=60)
    first, second = [*plant.tags.values()][:2]
    tags = {
        rf"\\PISRV01\NorthRefinery.Unit{n}.Reformer.FIC2041.PV": s for n, s in ((200, first), (300, second))
    }
    result = build_sensor(tags, plant.lab(), replace(FIXED, choice=InputChoice.ALL))
    text = structured_text(result.sensor, result.coefficients[-1], "Q")
    assert set(re.findall(r"In\d_(\w+)", text)) == {"Unit200_FIC2041_PV", "Unit300_FIC2041_PV"}


def test_the_header_has_the_verdict_and_the_call_period():
    plant = PlainPlant(results=60)
    result = build_sensor(plant.tags, lab := plant.lab(), FIXED)
    assert result.judgement.startswith("Beats") and result.judgement in header(result)
    assert f"the error is {result.rmse:.3g} on 30 results" in header(result)
    assert "once every 1800 s" in header(result)
    rows = {name: Series.of(np.arange(len(s)), s.value) for name, s in plant.tags.items()}
    infos = [TagInfo("T", time_base=TimeBase.SAMPLE)]
    result = build_sensor(rows, LabResults.of(plant.rows, lab.value), FIXED, infos=infos)
    assert "once for each row" in header(result) and "every 1 s" not in header(result)


def test_a_local_model_says_why_it_cannot_be_exported():
    plant = PlainPlant(results=60)
    result = build_sensor(plant.tags, plant.lab(), Recipe(method=Method.LOCAL))
    assert "cannot be exported" in result.verdict
    with pytest.raises(InputError, match="fitted afresh"):
        header(result)
