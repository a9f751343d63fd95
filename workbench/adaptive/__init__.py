"""The adaptive cycle: keeping the reformer model true to the unit, and the unit at the model's optimum."""

from workbench.adaptive._assembly import Analyses as Analyses
from workbench.adaptive._assembly import in_model_units as in_model_units
from workbench.adaptive._catalyst import DAY_S as DAY_S
from workbench.adaptive._catalyst import (
    CatalystHistory,
    CatalystPoint,
    RunMark,
)
from workbench.adaptive._catalyst import catalyst_history as catalyst_history
from workbench.adaptive._controller import Controller
from workbench.adaptive._cycle import filter_step as filter_step
from workbench.adaptive._cycle import identify_cycle, run_cycle
from workbench.adaptive._late_results import REMEMBERED_S as REMEMBERED_S
from workbench.adaptive._late_results import with_lab as with_lab
from workbench.adaptive._life import Life, remaining_life
from workbench.adaptive._mapping import Kind, Link, Role, mapping_problem, roles, suggest_mapping
from workbench.adaptive._mapping import link_to as link_to
from workbench.adaptive._mapping import set_point_roles as set_point_roles
from workbench.adaptive._moves import advice_for as advice_for
from workbench.adaptive._moves import operating_regime as operating_regime
from workbench.adaptive._neural import NeuralStart, Saving, train_neural_start
from workbench.adaptive._records import (
    Cycle,
    CycleFit,
    CycleInputs,
    Estimate,
    Plan,
    Product,
    SetPoints,
    Setup,
    Snapshot,
    StartOfRun,
    Status,
)
from workbench.adaptive._review import CatalystReview, review_catalyst
from workbench.adaptive._review import charted as charted
from workbench.adaptive._sampling import regimes_at_samples as regimes_at_samples
from workbench.adaptive._sampling import sample_times as sample_times
from workbench.adaptive._scores import Score, score_cycles
from workbench.adaptive._settings import CycleSettings, Mode
from workbench.adaptive._window import FEWEST_FROZEN as FEWEST_FROZEN
from workbench.adaptive._window import Window

__all__ = [
    "CatalystHistory",
    "CatalystPoint",
    "CatalystReview",
    "Controller",
    "Cycle",
    "CycleFit",
    "CycleInputs",
    "CycleSettings",
    "Estimate",
    "Kind",
    "Life",
    "Link",
    "Mode",
    "NeuralStart",
    "Plan",
    "Product",
    "Role",
    "RunMark",
    "Saving",
    "Score",
    "SetPoints",
    "Setup",
    "Snapshot",
    "StartOfRun",
    "Status",
    "Window",
    "identify_cycle",
    "mapping_problem",
    "remaining_life",
    "review_catalyst",
    "roles",
    "run_cycle",
    "score_cycles",
    "suggest_mapping",
    "train_neural_start",
]
