"""The reformer in a project: its configuration, its regime table and its stored results."""

from projects.reformer._documents import (
    ADVICE,
    CHOICES,
    REFORMER,
    REGIMES,
    STUDY,
    Choices,
    current_advice,
    current_briefing,
    current_study,
    reformer_of,
    run_identification,
    run_optimisation,
)
from projects.reformer._fields import MAX_REGIMES as MAX_REGIMES
from projects.reformer._fields import TYPICAL as TYPICAL
from projects.reformer._fields import Field as Field
from projects.reformer._fields import cells_of as cells_of
from projects.reformer._fields import fields_for as fields_for
from projects.reformer._fields import importable_fields as importable_fields
from projects.reformer._fields import regime_from as regime_from
from projects.reformer._fields import stand_ins_for as stand_ins_for
from projects.reformer._fields import with_reactors as with_reactors
from projects.reformer._headings import NAME_KEY as NAME_KEY
from projects.reformer._headings import TIME_KEY as TIME_KEY
from projects.reformer._headings import guess_all as guess_all
from projects.reformer._kept_as import units_for as units_for
from projects.reformer._summary import UNRESTRICTED as UNRESTRICTED
from projects.reformer._summary import advice_table as advice_table
from projects.reformer._summary import comparison as comparison
from projects.reformer._summary import gain_table as gain_table
from projects.reformer._summary import headline as headline
from projects.reformer._summary import move_table as move_table
from projects.reformer._summary import remarks as remarks
from projects.reformer._summary import sensitivity_table as sensitivity_table
from projects.reformer._tables import FIELDS as FIELDS
from projects.reformer._tables import Mapped as Mapped
from projects.reformer._tables import RegimeTable, read_regimes, write_regimes
from projects.reformer._tables import guess_columns as guess_columns
from projects.reformer._tables import in_time_order as in_time_order
from projects.reformer._tables import map_column as map_column
from projects.reformer._tables import missing_fields as missing_fields
from projects.reformer._tables import reactors_in as reactors_in
from projects.reformer._tables import regime_name as regime_name
from projects.reformer._tables import regimes_from as regimes_from

__all__ = [
    "ADVICE",
    "CHOICES",
    "REFORMER",
    "REGIMES",
    "STUDY",
    "Choices",
    "RegimeTable",
    "current_advice",
    "current_briefing",
    "current_study",
    "read_regimes",
    "reformer_of",
    "run_identification",
    "run_optimisation",
    "write_regimes",
]
