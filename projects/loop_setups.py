"""What a project keeps about each of its control loops."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from projects.store import Document, Journal, Project
from workbench.dynamics import Identification, Process
from workbench.errors import InputError
from workbench.loop_health import find_loops
from workbench.pid import Comparison, Controller, Goal, Mode, Purpose, Spans
from workbench.signals import Origin, TimeBase
from workbench.wording import in_quotes

Numbers = tuple[float, float, float]


@dataclass(frozen=True)
class FitRequest:
    output: str = ""
    inputs: tuple[str, ...] = ()
    """The first is the one that the controller moves; the rest are disturbances."""
    start: float | None = None
    end: float | None = None
    kind: str = "auto"
    closed_loop: bool | None = None
    setpoint: str = ""
    """The set point's tag. If empty, one is looked for by the measurement's name."""
    before: float | None = None
    """The value at which the first input stood until the stretch began."""

    @property
    def path(self) -> tuple[str, ...]:
        """The tags that make it a model of one loop."""
        return self.output, *self.inputs[:1]


@dataclass(frozen=True)
class LoopSetup:
    name: str
    request: FitRequest = field(default_factory=FitRequest)
    typed: Process | None = None
    """A model that was typed in. Tuning uses it in place of the fit."""
    sample_s: float | None = None
    """Seconds per sample, for a log that has no times."""
    controller: Controller = field(default_factory=Controller)
    mode: Mode = Mode.AUT
    goal: Goal = field(default_factory=Goal)
    setpoint_step: float = 1.0
    load_step: float = 1.0
    dialect: str = "ideal"
    spans: Spans = field(default_factory=Spans)
    present: Numbers | None = None
    """The controller's settings now, in its dialect."""
    tuning_tags: tuple[str, str, str] = ("", "", "")
    """Where the controller keeps those three settings. The derivative's may be left empty for a PI."""
    chosen: str = ""
    """The method that the engineer picked; empty for the recommended one."""
    closed_loop_s: float | None = None
    """The slider's λ."""
    purpose: Purpose = field(default_factory=Purpose)
    """With no loop type, one is guessed from the measurement's tag."""
    noise: float | None = None
    """The measurement's noise, in place of the fit's."""
    repaired: str = ""
    """The fault that the engineer says has been put right, in the words in which it was shown."""
    set_through: tuple[tuple[str, str], ...] = ()
    """Pairs of a tag that the controller works out, and the one that an operator sets in its place."""

    def tag_to_move(self, tag: str) -> str:
        return dict(self.set_through).get(tag, tag)


@dataclass(frozen=True, eq=False)
class FitResult:
    request: FitRequest
    identification: Identification
    time_base: TimeBase
    origin: Origin
    units: tuple[str, ...]
    """The output's, then each input's."""
    held_back: str = ""
    """Why this fit did not replace the loop's model."""
    fault: str = ""
    """What must be repaired before the loop is tuned, if these data show that."""

    @property
    def time_unit(self) -> str:
        return "samples" if self.time_base is TimeBase.SAMPLE else "s"

    @property
    def made_up(self) -> bool:
        return self.origin in (Origin.GENERATED, Origin.SIMULATED)

    @property
    def verdict(self) -> str:
        found = self.identification
        linear = found.paths[0].process.describe(self.time_unit)
        if found.kind == found.linear_kind:
            return f"{found.inputs[0]} → {found.output}: {linear}."
        return f"{found.title}. For tuning, {found.inputs[0]} → {found.output}: {linear}."

    @property
    def evidence(self) -> str:
        found = self.identification
        weak = "" if found.new_moves else " Validation is on gaps in the same test, a weak check."
        return found.evidence + weak + (f" The data are {self.origin}." if self.made_up else "")


@dataclass(frozen=True)
class TuningChange:
    """Settings that were written, as (tag, old, new). The new value is NaN if it could not be read back."""

    loop: str
    what: str
    values: tuple[tuple[str, float, float], ...]
    complete: bool = True
    put_back: bool = False


LOOPS: Document[tuple[LoopSetup, ...]] = Document("loops.setups", tuple[LoopSetup, ...], ())
CURRENT_LOOP: Document[str] = Document("loops.current", str, "")
FITS: Document[dict[str, FitResult]] = Document("loops.fits", dict[str, FitResult], {})
SPARE_FITS: Document[dict[str, FitResult]] = Document("loops.spare_fits", dict[str, FitResult], {})
"""The model that the one in `FITS` replaced, or a later one that was held back."""
COMPARISONS: Document[dict[str, Comparison]] = Document("loops.tunings", dict[str, Comparison], {})
TUNING_CHANGES = Journal("loops.changes", TuningChange)


def find_loop(project: Project, name: str) -> LoopSetup:
    for setup in project.get(LOOPS):
        if setup.name == name:
            return setup
    raise InputError(f"this project has no loop named {in_quotes(name)}")


def with_loop(setups: tuple[LoopSetup, ...], setup: LoopSetup) -> tuple[LoopSetup, ...]:
    if any(other.name == setup.name for other in setups):
        return tuple(setup if other.name == setup.name else other for other in setups)
    return (*setups, setup)


def save_loop(project: Project, setup: LoopSetup) -> None:
    """Add the loop, or replace the one of its name."""
    project.update(LOOPS, lambda setups: with_loop(setups, setup))


_SIBLINGS = (
    ("MV", "OP", "OUT", "CV"),
    ("PB", "GAIN", "KC", "KP"),
    ("TI", "RESET", "KI"),
    ("TD", "RATE", "KD"),
)


def _siblings(output: str, tags: Collection[str]) -> list[str]:
    """For NAME.PV or plain PV, the tag of each kind in `_SIBLINGS`, or ""."""
    match = re.fullmatch(r"(.*[._/: ]|)PV", output, re.IGNORECASE)
    known = {tag.upper(): tag for tag in tags} if match else {}
    stem = match[1].upper() if match else ""
    return [next((known[stem + end] for end in ends if stem + end in known), "") for ends in _SIBLINGS]


def setpoint_tag(request: FitRequest, tags: Collection[str]) -> str:
    return request.setpoint or next((loop.sp for loop in find_loops(tags) if loop.pv == request.output), "")


def with_output(setup: LoopSetup, output: str, tags: Collection[str]) -> LoopSetup:
    """The loop with a new measurement and, if that is NAME.PV, the tags that go with it by their names."""
    request = replace(
        setup.request, output=output, inputs=tuple(t for t in setup.request.inputs if t != output)
    )
    moved, gain, integral, derivative = _siblings(output, tags)
    if moved:
        request = replace(request, inputs=(moved,))
    if output == setup.request.output:
        return replace(setup, request=request)
    # All this belonged to another controller.
    dialect = "yokogawa" if gain.upper().endswith("PB") else setup.dialect
    return replace(
        setup,
        request=replace(request, setpoint="", before=None),
        tuning_tags=(gain, integral, derivative),
        present=None,
        dialect=dialect,
        purpose=replace(setup.purpose, loop_type=None),
        noise=None,
        repaired="",
    )
