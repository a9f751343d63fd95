import itertools

from projects.loop_setups import COMPARISONS, FITS, LOOPS, TUNING_CHANGES
from projects.loops._check import SETPOINT_CHECKS
from projects.store import Project


def free_loop_name(project: Project, wanted: str = "", stem: str = "Loop") -> str:
    """A name that no loop has had, so that a new one inherits no results or written tunings."""
    taken = {
        *project.get(FITS),
        *project.get(COMPARISONS),
        *project.get(SETPOINT_CHECKS),
        *(setup.name for setup in project.get(LOOPS)),
        *(entry.value.loop for entry in project.entries(TUNING_CHANGES)),
    }
    names = (f"{wanted or stem} {number}" for number in itertools.count(1 + bool(wanted)))
    return next(name for name in itertools.chain([wanted], names) if name and name not in taken)
