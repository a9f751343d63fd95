"""The adaptive cycle in a project: its tag mapping and settings, its stored cycles, and its service."""

from projects.adaptive._documents import (
    CYCLE_LOGS,
    CYCLE_SETTINGS,
    NEURAL_START,
    RUN_MARKS,
    TAG_MAP,
    CycleLog,
    cycle_log,
)
from projects.adaptive._documents import LAST_KIND as LAST_KIND
from projects.adaptive._from_history import regimes_from_history
from projects.adaptive._published import index_tag as index_tag
from projects.adaptive._published import model_tag as model_tag
from projects.adaptive._published import published as published
from projects.adaptive._readiness import Blocker as Blocker
from projects.adaptive._readiness import cycle_blockers
from projects.adaptive._readiness import with_remedies as with_remedies
from projects.adaptive._reopen import brief_cycle as brief_cycle
from projects.adaptive._reopen import reopen_cycle as reopen_cycle
from projects.adaptive._reopen import with_cycles as with_cycles
from projects.adaptive._service import CYCLE_MODE, AdaptiveCycle
from projects.adaptive._service import ModeName as ModeName
from projects.adaptive._store import StoredController as StoredController
from projects.adaptive._store import train_on_project
from projects.adaptive._suggest import likely_reactors as likely_reactors
from projects.adaptive._suggest import mappable_tags as mappable_tags
from projects.adaptive._suggest import suggested_links as suggested_links
from projects.adaptive._writes import tag_move as tag_move

__all__ = [
    "CYCLE_LOGS",
    "CYCLE_MODE",
    "CYCLE_SETTINGS",
    "NEURAL_START",
    "RUN_MARKS",
    "TAG_MAP",
    "AdaptiveCycle",
    "CycleLog",
    "cycle_blockers",
    "cycle_log",
    "regimes_from_history",
    "train_on_project",
]
