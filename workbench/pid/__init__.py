"""PID control: the block, tuning rules, loop analysis, the optimiser and controller dialects."""

from workbench.pid._assessment import Assessment, assess
from workbench.pid._assessment import gain_jump as gain_jump
from workbench.pid._assessment import settling_text as settling_text
from workbench.pid._block import DeadTime, PidBlock
from workbench.pid._check import StepCheck, StepFigures, check_step
from workbench.pid._compare import Comparison, compare_tunings
from workbench.pid._dialects import Dialect, Spans
from workbench.pid._frequency import Margins, frequency_response, margins
from workbench.pid._loop import Loop, model_error_cases
from workbench.pid._makes import DIALECTS, find_dialect
from workbench.pid._noise import valve_movement
from workbench.pid._optimizer import Criterion, Goal, optimize_tuning
from workbench.pid._purpose import LoopType, Purpose, guess_loop_type
from workbench.pid._recommend import recommend_tuning
from workbench.pid._response import Performance, Response, simulate_loop
from workbench.pid._rules import Rule, default_closed_loop_time, imc_tuning, tuning_rules
from workbench.pid._settings import Algorithm, Controller, Mode, Tuning

__all__ = [
    "DIALECTS",
    "Algorithm",
    "Assessment",
    "Comparison",
    "Controller",
    "Criterion",
    "DeadTime",
    "Dialect",
    "Goal",
    "Loop",
    "LoopType",
    "Margins",
    "Mode",
    "Performance",
    "PidBlock",
    "Purpose",
    "Response",
    "Rule",
    "Spans",
    "StepCheck",
    "StepFigures",
    "Tuning",
    "assess",
    "check_step",
    "compare_tunings",
    "default_closed_loop_time",
    "find_dialect",
    "frequency_response",
    "guess_loop_type",
    "imc_tuning",
    "margins",
    "model_error_cases",
    "optimize_tuning",
    "recommend_tuning",
    "simulate_loop",
    "tuning_rules",
    "valve_movement",
]
