"""The health of a project's control loops, with no window needed."""

from projects.loop_health._documents import BEFORE, GROUPING, SURVEY, Grouping, StoredSurvey
from projects.loop_health._sheets import export_survey
from projects.loop_health._sheets import survey_sheets as survey_sheets
from projects.loop_health._valve_test import VALVE_TESTS, not_in_manual, record_valve_test, valve_test_plan
from projects.loop_health._valve_test import mode_caution as mode_caution
from projects.loop_health._valve_test import valve_run as valve_run
from projects.loop_health._work import changes_of as changes_of
from projects.loop_health._work import compare_stretches, diagnose, diagnosis_of, loops_of, survey_project
from projects.loop_health._work import grouping_for as grouping_for
from projects.loop_health._work import read_loop as read_loop

__all__ = [
    "BEFORE",
    "GROUPING",
    "SURVEY",
    "VALVE_TESTS",
    "Grouping",
    "StoredSurvey",
    "compare_stretches",
    "diagnose",
    "diagnosis_of",
    "export_survey",
    "loops_of",
    "not_in_manual",
    "record_valve_test",
    "survey_project",
    "valve_test_plan",
]
