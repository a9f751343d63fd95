"""Which control loops need work, and why, from their routine data.

Its modules import plain `scipy`, which loads each part on first use, so finding loops by name stays quick.
"""

from workbench.loop_health._advice import fault_in as fault_in
from workbench.loop_health._check import check_loop
from workbench.loop_health._compare import Change, compare_surveys
from workbench.loop_health._compare import comparison_verdict as comparison_verdict
from workbench.loop_health._evidence import Evidence as Evidence
from workbench.loop_health._evidence import evidence_of as evidence_of
from workbench.loop_health._generated import GeneratedLoop as GeneratedLoop
from workbench.loop_health._generated import Run as Run
from workbench.loop_health._generated import run as run
from workbench.loop_health._generated import wander as wander
from workbench.loop_health._harris import harris_index
from workbench.loop_health._health import Diagnosis, LoopHealth
from workbench.loop_health._moves import Moves, best_moves
from workbench.loop_health._samples import LoopReadings
from workbench.loop_health._samples import on_a_grid as on_a_grid
from workbench.loop_health._small_steps import ValveTest
from workbench.loop_health._small_steps import measure_band as measure_band
from workbench.loop_health._small_steps import staircase as staircase
from workbench.loop_health._survey import SharedCycle, Survey, survey_loops
from workbench.loop_health._tags import LoopTags, find_loops

__all__ = [
    "Change",
    "Diagnosis",
    "LoopHealth",
    "LoopReadings",
    "LoopTags",
    "Moves",
    "SharedCycle",
    "Survey",
    "ValveTest",
    "best_moves",
    "check_loop",
    "compare_surveys",
    "find_loops",
    "harris_index",
    "survey_loops",
]
