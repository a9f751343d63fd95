"""A project's control loops: step test, fit, tune, write and put back, with no window needed."""

from projects.loop_setups import (
    COMPARISONS,
    FITS,
    LOOPS,
    TUNING_CHANGES,
    FitRequest,
    FitResult,
    LoopSetup,
    TuningChange,
    find_loop,
    save_loop,
)
from projects.loop_setups import CURRENT_LOOP as CURRENT_LOOP
from projects.loop_setups import SPARE_FITS as SPARE_FITS
from projects.loop_setups import setpoint_tag as setpoint_tag
from projects.loop_setups import with_loop as with_loop
from projects.loop_setups import with_output as with_output
from projects.loops._blocks import with_block as with_block
from projects.loops._check import CHECK_TITLE as CHECK_TITLE
from projects.loops._check import SETPOINT_CHECKS, SetpointCheck, checks_of, plan_check, start_check
from projects.loops._check import before_and_after as before_and_after
from projects.loops._health import fault_of as fault_of
from projects.loops._health import known_fault as known_fault
from projects.loops._health import suspicion_of as suspicion_of
from projects.loops._names import free_loop_name as free_loop_name
from projects.loops._running import model_tag
from projects.loops._service import LIVE_MODELS, LiveModels
from projects.loops._tuning import chosen_tuning as chosen_tuning
from projects.loops._tuning import compare_loop as compare_loop
from projects.loops._tuning import current_comparison as current_comparison
from projects.loops._tuning import guessed_type as guessed_type
from projects.loops._tuning import process_of, tune_loop
from projects.loops._tuning import purpose_of as purpose_of
from projects.loops._tuning import tuning_problem as tuning_problem
from projects.loops._work import draft_loop as draft_loop
from projects.loops._work import fit_loop, suggested_request, swap_fits
from projects.loops._work import read_input as read_input
from projects.loops._writing import PUT_BACK as PUT_BACK
from projects.loops._writing import put_back_tuning, read_present, write_tuning
from projects.loops._writing import record_change as record_change
from projects.loops._writing import tuning_values as tuning_values
from projects.loops._writing import values_to_put_back as values_to_put_back
from projects.step_test import STEP_RUN, StepPlan, StepRun, StepStatus, StepTest

__all__ = [
    "COMPARISONS",
    "FITS",
    "LIVE_MODELS",
    "LOOPS",
    "SETPOINT_CHECKS",
    "STEP_RUN",
    "TUNING_CHANGES",
    "FitRequest",
    "FitResult",
    "LiveModels",
    "LoopSetup",
    "SetpointCheck",
    "StepPlan",
    "StepRun",
    "StepStatus",
    "StepTest",
    "TuningChange",
    "checks_of",
    "find_loop",
    "fit_loop",
    "model_tag",
    "plan_check",
    "process_of",
    "put_back_tuning",
    "read_present",
    "save_loop",
    "start_check",
    "suggested_request",
    "swap_fits",
    "tune_loop",
    "write_tuning",
]
