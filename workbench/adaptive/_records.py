"""What a cycle is given and what it leaves behind. All of it is stored in project files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from workbench.adaptive._settings import CycleSettings, Mode
from workbench.reformer import (
    Belief,
    CatalystIndex,
    Correction,
    Interval,
    Kinetics,
    Prediction,
    Reformer,
    Regime,
)


@dataclass(frozen=True)
class SetPoints:
    t_in_degC: tuple[float, ...]
    recycle_gas_nm3_h: float
    feed_m3_h: float

    @property
    def values(self) -> tuple[float, ...]:
        return (*self.t_in_degC, self.recycle_gas_nm3_h, self.feed_m3_h)

    @staticmethod
    def of(values: Sequence[float]) -> SetPoints:
        *inlets, gas, feed = map(float, values)
        return SetPoints(tuple(inlets), gas, feed)


@dataclass(frozen=True)
class Product:
    aromatics_wt_pct: float
    yield_wt_pct: float
    octane: float

    @staticmethod
    def of(prediction: Prediction) -> Product:
        return Product(prediction.aromatics_wt_pct, prediction.yield_wt_pct, prediction.octane)


@dataclass(frozen=True)
class Snapshot:
    """The unit over one window, in the model's units. With a `problem`, there is nothing else."""

    problem: str = ""
    regime: Regime | None = None
    set_points: SetPoints | None = None
    """The measured value stands in for a set point that is not mapped."""
    samples: int = 1
    """The fewest readings that went into a meter's average."""
    not_following: str = ""
    """Names a loop that is away from its set point."""
    unsteady: bool = False
    """The problem is only that the unit is on the move."""


@dataclass(frozen=True)
class Estimate:
    correction: Correction
    time: float
    count: int
    """How many identifications have gone into it."""
    kinetics: Kinetics = "published"
    belief: Belief | None = field(default=None, compare=False, repr=False)
    """The filter's state. Without it, the filter starts again from `correction`."""


@dataclass(frozen=True)
class StartOfRun:
    """What activity is measured against."""

    time: float
    reference: Regime
    correction: Correction


@dataclass(frozen=True)
class Setup:
    """What stays the same over many cycles."""

    reformer: Reformer
    settings: CycleSettings
    start_of_run: StartOfRun | None = None


@dataclass(frozen=True)
class CycleInputs:
    time: float
    mode: Mode
    snapshot: Snapshot
    previous: Estimate | None = None
    octane_bias: float | None = None
    """From lab results; None while there are none."""
    period_s: float = 600.0
    restart: bool = False
    """The catalyst was regenerated since `previous`."""
    from_lab: tuple[str, ...] = ()
    """The keys of the roles that lab results fill."""
    lab_digest: int = 0
    """Tells whether the lab results known now are still those that were known then."""
    revised_from: float | None = None
    """Late results had the filter run again from this time, to make `previous`."""


class Status(StrEnum):
    BAD_DATA = "bad data"
    UNSTEADY = "unsteady"
    POOR_FIT = "poor fit"
    INFEASIBLE = "infeasible"
    BLOCKED = "blocked"  # a move was due, or might be, but could not be made
    MONITORED = "monitored"
    AT_OPTIMUM = "at optimum"
    ADVISED = "advised"
    WRITTEN = "written"

    @property
    def held(self) -> bool:
        return self not in (Status.MONITORED, Status.AT_OPTIMUM, Status.ADVISED, Status.WRITTEN)


@dataclass(frozen=True)
class CycleFit:
    fitted: Product
    forecast: Product | None
    """From the multipliers of before this cycle's measurements."""
    uncorrected: Product
    t_out_degC: tuple[float, ...]
    aromatics_wt_pct: tuple[float, ...]
    """As fitted, after each reactor."""
    spread: float
    """The standard deviation of ln(multiplier) that a sudden change was allowed."""
    misfit: float
    """The largest residual, in standard deviations of its instrument."""
    evaluations: int
    neural_start: bool


@dataclass(frozen=True)
class Plan:
    """Model predictions, all of them."""

    target: SetPoints
    """What the advice would set, whether or not this mode makes a move."""
    present: Product
    predicted: Product
    verdict: str
    move: SetPoints | None = None
    """The target, if a move is due."""
    yield_gain: Interval | None = None
    margin: float | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cycle:
    inputs: CycleInputs
    status: Status
    reason: str
    estimate: Estimate | None
    """What the next cycle starts from."""
    fit: CycleFit | None = None
    severity: CatalystIndex | None = None
    activity: CatalystIndex | None = None
    plan: Plan | None = None

    @property
    def time(self) -> float:
        return self.inputs.time

    @property
    def regime(self) -> Regime | None:
        return self.inputs.snapshot.regime

    @property
    def identified(self) -> bool:
        return self.status not in (Status.BAD_DATA, Status.UNSTEADY, Status.POOR_FIT)

    @property
    def sentence(self) -> str:
        return f"Set points held. {self.reason}" if self.status.held else self.reason
