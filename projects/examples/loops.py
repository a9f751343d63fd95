"""Loops to identify and tune. No raw data were published for them, so all are generated."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from projects.examples import Example, InTwoParts


def _later(name: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(import_module("projects.examples._loop_examples"), name)(*arguments)


EXAMPLES = [
    Example(
        name="mtbe-loops",
        title="MTBE quality loops",
        summary="Two soft sensors cascaded onto a methanol flow loop, with hours of dead time: tune them.",
        panel="pid",
        generated=True,
        build=InTwoParts(_later("build_mtbe"), _later("finish_mtbe")),
        verify=_later("verify_mtbe"),
        order=30,
    ),
    Example(
        name="pet",
        title="PET viscosity",
        summary="A Volterra model of a polycondensation reactor, with and without its product term.",
        panel="dynamics",
        generated=True,
        build=InTwoParts(_later("build_pet"), _later("tune_all")),
        verify=_later("verify_nonlinear"),
        order=31,
    ),
    Example(
        name="urea",
        title="Urea reactor temperature",
        summary="A nonlinear response to CO₂ pressure, found by the automatic choice of model.",
        panel="dynamics",
        generated=True,
        build=InTwoParts(_later("build_urea"), _later("tune_all")),
        verify=_later("verify_nonlinear"),
        order=32,
    ),
]
