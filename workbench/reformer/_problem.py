"""An optimisation task as bounds, an objective and margins over scaled moves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer import _kernel
from workbench.reformer._block import NM3_PER_KMOL, Block
from workbench.reformer._catalyst import decay_rates, severities
from workbench.reformer._config import Correction, require_within
from workbench.wording import plural

Goal = Literal["yield", "octane", "max-octane", "life"]
Solver = Literal["slsqp", "nelder-mead"]

# One scaled unit of either changes the yield by about as much, which is what the solvers like.
_KELVIN_PER_UNIT = 10.0
_RATIO_PER_UNIT = 2.0


@dataclass(frozen=True)
class Task:
    """A limit left as None is the present value where the goal needs that limit, and off elsewhere."""

    goal: Goal = "yield"
    min_octane: float | None = None
    min_yield: float | None = None
    solver: Solver = "slsqp"
    """`nelder-mead` is followed by Hooke-Jeeves."""

    def __post_init__(self) -> None:
        for what, value, known in (("task", self.goal, Goal), ("solver", self.solver, Solver)):
            if value not in get_args(known):
                raise InputError(f"no {what} named {value!r}; there are: {', '.join(get_args(known))}")
        require_within("the minimum octane", self.min_octane, 0, 200)
        require_within("the minimum yield in wt %", self.min_yield, 0, 110)


@dataclass(frozen=True)
class MoveLimits:
    """How far the optimum may lie from the regime's own settings."""

    t_in_degC: float = math.inf
    recycle_gas_nm3_h: float = math.inf

    def __post_init__(self) -> None:
        require_within("a move limit", min(self.t_in_degC, self.recycle_gas_nm3_h), 0, math.inf)


class Trials:
    """Candidate settings and what the model makes of them. Each array has a row per candidate."""

    def __init__(
        self, block: Block, moves: FloatArray, multipliers: FloatArray, octane_bias: float | FloatArray
    ) -> None:
        self._block, self._moves, self._multipliers = block, moves, multipliers
        self._out = block.run(moves, multipliers)
        self.t_in_degC: FloatArray = moves[:, :-1]
        self.recycle_gas_nm3_h: FloatArray = moves[:, -1] * NM3_PER_KMOL
        self.aromatics_wt_pct: FloatArray = self._out[:, -1, _kernel.AROMATICS]
        self.yield_wt_pct: FloatArray = self._out[:, -1, _kernel.YIELD]
        self.octane: FloatArray = self._out[:, -1, _kernel.OCTANE] + octane_bias
        self.heater_duty_mw: FloatArray = self._out[:, :, _kernel.DUTY]

    def severity(self, reactor: int | None = None) -> FloatArray:
        return severities(self._block, self._moves, self._multipliers, self._out, reactor)

    def decay_rate_per_day(self) -> FloatArray:
        return decay_rates(self._block, self._moves)


Objective = Callable[[Trials], FloatArray]


@dataclass(frozen=True)
class Constraint:
    name: str
    value: Objective
    limit: float
    kind: Literal["minimum", "maximum"] = "minimum"
    scale: float = 1.0
    """A change of the value that matters about as much as one octane point."""

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def per_unit(self) -> float:
        return (1 if self.kind == "minimum" else -1) / self.scale

    def margin(self, trials: Trials) -> FloatArray:
        return (self.value(trials) - self.limit) * self.per_unit


OBJECTIVES: dict[Goal, Objective] = {
    "yield": lambda trials: trials.yield_wt_pct,
    "octane": lambda trials: trials.octane,
    "max-octane": lambda trials: trials.octane,
    # Life is inversely proportional to the rate, whatever the present activity.
    "life": lambda trials: -10 * np.log(trials.decay_rate_per_day()),
}


def catalyst_constraints(block: Block, activity: float) -> list[Constraint]:
    limits, found = block.reformer.limits, []
    for reactor, limit in (
        (None, limits.severity_max),
        *enumerate(r.severity_max for r in block.reformer.reactors),
    ):
        if limit is not None:
            name = "severity" if reactor is None else f"reactor {reactor + 1} severity"
            found.append(Constraint(name, _severity_of(reactor), limit, "maximum", 0.02))
    if limits.activity_min is not None:
        days = limits.activity_horizon_days

        def activity_then(trials: Trials) -> FloatArray:
            return activity * np.exp(-days * trials.decay_rate_per_day())

        found.append(
            Constraint(
                f"activity in {days:g} {plural(days, 'day')}", activity_then, limits.activity_min, scale=0.01
            )
        )
    return found


def furnace_constraints(block: Block) -> list[Constraint]:
    return [
        Constraint(f"furnace {index + 1} duty", _duty_of(index), reactor.duty_max_mw, "maximum", 0.5)
        for index, reactor in enumerate(block.reformer.reactors)
        if reactor.duty_max_mw is not None
    ]


def _duty_of(reactor: int) -> Objective:
    return lambda trials: trials.heater_duty_mw[:, reactor]


def _severity_of(reactor: int | None) -> Objective:
    return lambda trials: trials.severity(reactor)


class Space:
    """The moves that are allowed. A point x is each inlet temperature and the gas flow, scaled."""

    def __init__(self, block: Block, correction: Correction, max_move: MoveLimits) -> None:
        reactors, limits = block.reformer.reactors, block.reformer.limits
        self.block, self.correction = block, correction
        self._multipliers = block.multipliers(correction)
        self.unit = np.array([*[_KELVIN_PER_UNIT] * block.count, _RATIO_PER_UNIT * block.feed_kmol_h])
        self.present = block.moves[0] / self.unit
        compressor = (limits.recycle_gas_max_nm3_h or math.inf) / NM3_PER_KMOL
        self._by_compressor = compressor < limits.gas_ratio_max * block.feed_kmol_h
        self._floor = [
            *(r.t_in_min_degC for r in reactors),
            min(limits.gas_ratio_min * block.feed_kmol_h, compressor),
        ] / self.unit
        self._ceiling = [
            *(r.t_in_max_degC for r in reactors),
            min(limits.gas_ratio_max * block.feed_kmol_h, compressor),
        ] / self.unit
        reach = [*[max_move.t_in_degC] * block.count, max_move.recycle_gas_nm3_h / NM3_PER_KMOL] / self.unit
        # A setting that is outside its limits by more than one move heads for them as fast as it may.
        self.low = np.clip(self._floor, self.present - reach, self.present + reach)
        self.high = np.clip(self._ceiling, self.present - reach, self.present + reach)
        self.names = [*(f"reactor {i + 1} inlet" for i in range(block.count)), "gas-to-feed ratio"]

    def bounded(self, x: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(x, self.low), self.high)

    def trials(self, xs: FloatArray) -> Trials:
        return Trials(self.block, xs * self.unit, self._multipliers, self.correction.octane_bias)

    def scores(self, xs: FloatArray, objective: Objective, constraints: Sequence[Constraint]) -> FloatArray:
        """A row for the objective, then one for each margin; very bad where the model has no solution."""
        trials = self.trials(xs)
        scores = np.array([objective(trials), *[constraint.margin(trials) for constraint in constraints]])
        scores[np.isnan(scores + trials.octane)] = -1e3
        return scores

    def bounds_met(self, x: FloatArray) -> list[str]:
        met = []
        for i, name in enumerate(self.names):
            if i == self.block.count and self._by_compressor and abs(x[i] - self._ceiling[i]) < 1e-3:
                met.append("maximum recycle gas")
            elif abs(x[i] - self._floor[i]) < 1e-3:
                met.append(f"minimum {name}")
            elif abs(x[i] - self._ceiling[i]) < 1e-3:
                met.append(f"maximum {name}")
            elif min(x[i] - self.low[i], self.high[i] - x[i]) < 1e-4:
                met.append(f"move limit of {name}")
        return met

    def still_outside(self) -> list[str]:
        outside = (self.high < self._floor) | (self.low > self._ceiling)
        return [name for name, out in zip(self.names, outside, strict=True) if out]
