"""Readings, series and tags: the shapes in which plant data moves through the program. Formulas over them."""

from workbench.signals._decimation import envelope as envelope
from workbench.signals._decimation import outline as outline
from workbench.signals._formula import Formula, FormulaRun, parse_formula
from workbench.signals._formula import common_times as common_times
from workbench.signals._joining import in_order as in_order
from workbench.signals._joining import joined as joined
from workbench.signals._joining import pick as pick
from workbench.signals._parser import Step as Step
from workbench.signals._parser import quote_tag
from workbench.signals._records import Origin, Quality, Reading, Series, TagInfo, TimeBase
from workbench.signals._states import SWITCH_WORDS as SWITCH_WORDS
from workbench.signals._states import can_join as can_join
from workbench.signals._states import joined_states as joined_states
from workbench.signals._states import recoded as recoded
from workbench.signals._statistics import Moments as Moments
from workbench.signals._statistics import Statistics, summarise

__all__ = [
    "Formula",
    "FormulaRun",
    "Origin",
    "Quality",
    "Reading",
    "Series",
    "Statistics",
    "TagInfo",
    "TimeBase",
    "parse_formula",
    "quote_tag",
    "summarise",
]
