"""A project's soft sensors: build one from history and lab results, then deploy it as a tag."""

from projects.softsensor._building import ESTIMATE_OF as ESTIMATE_OF
from projects.softsensor._building import build, deploy, withdraw
from projects.softsensor._building import control_drawbacks as control_drawbacks
from projects.softsensor._building import exported as exported
from projects.softsensor._building import for_control as for_control
from projects.softsensor._building import input_tags as input_tags
from projects.softsensor._building import offered_tags as offered_tags
from projects.softsensor._building import read_inputs as read_inputs
from projects.softsensor._building import time_base_of as time_base_of
from projects.softsensor._building import with_inputs_fixed as with_inputs_fixed
from projects.softsensor._deployment import Deployment as Deployment
from projects.softsensor._documents import (
    BUILT,
    DEPLOYED,
    SETUPS,
    SPEC_LIMITS,
    Built,
    Deployed,
    Outlet,
    Setup,
    SpecLimits,
)
from projects.softsensor._results import quality_results
from projects.softsensor._results import recorded_results as recorded_results
from projects.softsensor._results import recorded_times as recorded_times

__all__ = [
    "BUILT",
    "DEPLOYED",
    "SETUPS",
    "SPEC_LIMITS",
    "Built",
    "Deployed",
    "Outlet",
    "Setup",
    "SpecLimits",
    "build",
    "deploy",
    "quality_results",
    "withdraw",
]
