"""The catalytic reformer: its model, identification against the plant, and optimisation."""

from workbench.reformer._advice import Advice, advise
from workbench.reformer._advisor import next_move as next_move
from workbench.reformer._ageing import InletChart as InletChart
from workbench.reformer._ageing import inlet_chart as inlet_chart
from workbench.reformer._basis import VOLUME_PCT as VOLUME_PCT
from workbench.reformer._basis import gas_for_hydrogen_ratio as gas_for_hydrogen_ratio
from workbench.reformer._basis import shares_by_mass as shares_by_mass
from workbench.reformer._basis import yield_by_mass as yield_by_mass
from workbench.reformer._belief import Belief as Belief
from workbench.reformer._belief import first_belief as first_belief
from workbench.reformer._block import Block as Block
from workbench.reformer._briefing import Briefing, brief
from workbench.reformer._catalyst import (
    CatalystIndex,
    activity,
    decay_rate_per_day,
    hydrogen_pressure_atm,
    life_days,
    severity,
)
from workbench.reformer._catalyst import ln_rate_factors as ln_rate_factors
from workbench.reformer._config import GAS_CONSTANT_KJ_MOL_K as GAS_CONSTANT_KJ_MOL_K
from workbench.reformer._config import (
    GAS_NAMES,
    MAX_REACTORS,
    MULTIPLIER_NAMES,
    Accuracy,
    Correction,
    DecayLaw,
    Equilibrium,
    Kinetics,
    Limits,
    Properties,
    Reaction,
    Reactor,
    Reformer,
    Response,
)
from workbench.reformer._config import REFERENCE_K as REFERENCE_K
from workbench.reformer._config import ZERO_CELSIUS_K as ZERO_CELSIUS_K
from workbench.reformer._config import require_within as require_within
from workbench.reformer._filter import USUAL_UPSET as USUAL_UPSET
from workbench.reformer._filter import Step as Step
from workbench.reformer._filter import assimilate as assimilate
from workbench.reformer._identify import Identification, Method, Residual, identify
from workbench.reformer._identify import by_reactor as by_reactor
from workbench.reformer._limits import widened_defaults as widened_defaults
from workbench.reformer._model import Prediction, Profile, ReactorOutput, predict, profile
from workbench.reformer._move import FREED_GAS_PCT as FREED_GAS_PCT
from workbench.reformer._move import Interval, MovePolicy, NextMove
from workbench.reformer._optimize import TradeOff, optimize, trade_off
from workbench.reformer._optimum import Conflict, FittedRange, OperatingPoint, Optimum
from workbench.reformer._problem import Constraint, MoveLimits, Task, Trials
from workbench.reformer._regime import FRACTION_SUM as FRACTION_SUM
from workbench.reformer._regime import POSSIBLE as POSSIBLE
from workbench.reformer._regime import Measurements, Outlet, Regime
from workbench.reformer._regime import check_conditions as check_conditions
from workbench.reformer._sensitivity import Sensitivity, sensitivities
from workbench.reformer._study import Comparison, Study, identify_regimes
from workbench.reformer._trust import last_check as last_check

__all__ = [
    "GAS_NAMES",
    "MAX_REACTORS",
    "MULTIPLIER_NAMES",
    "Accuracy",
    "Advice",
    "Briefing",
    "CatalystIndex",
    "Comparison",
    "Conflict",
    "Constraint",
    "Correction",
    "DecayLaw",
    "Equilibrium",
    "FittedRange",
    "Identification",
    "Interval",
    "Kinetics",
    "Limits",
    "Measurements",
    "Method",
    "MoveLimits",
    "MovePolicy",
    "NextMove",
    "OperatingPoint",
    "Optimum",
    "Outlet",
    "Prediction",
    "Profile",
    "Properties",
    "Reaction",
    "Reactor",
    "ReactorOutput",
    "Reformer",
    "Regime",
    "Residual",
    "Response",
    "Sensitivity",
    "Study",
    "Task",
    "TradeOff",
    "Trials",
    "activity",
    "advise",
    "brief",
    "decay_rate_per_day",
    "hydrogen_pressure_atm",
    "identify",
    "identify_regimes",
    "life_days",
    "optimize",
    "predict",
    "profile",
    "sensitivities",
    "severity",
    "trade_off",
]
