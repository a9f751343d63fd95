"""One tuning's figures."""

import math
from dataclasses import dataclass

from workbench.errors import InputError
from workbench.pid._frequency import Margins, margins
from workbench.pid._loop import Loop
from workbench.pid._noise import valve_movement
from workbench.pid._optimizer import Goal
from workbench.pid._response import Performance
from workbench.pid._robustness import worst_ms
from workbench.pid._rules import method_title
from workbench.pid._settings import Tuning
from workbench.wording import format_duration, rounded

_LARGE_CHANGE = 3.0
_FRAGILE_MS = 4.0


@dataclass(frozen=True)
class Assessment:
    method: str
    tuning: Tuning
    margins: Margins
    setpoint: Performance
    load: Performance
    missed: tuple[str, ...]
    """The limits that it breaks."""
    warning: str = ""
    worst_ms: float | None = None
    """The highest Ms with 25 % errors in gain, lags and dead time."""
    output_noise_pct: float | None = None
    """The output's standard deviation from noise, in % of its span. None if the noise is not known."""
    travel_pct_per_h: float | None = None
    unsettable: str = ""
    """Why the make cannot take it."""

    @property
    def title(self) -> str:
        return method_title(self.method)

    @property
    def remark(self) -> str:
        if not self.margins.stable:
            return "UNSTABLE"
        fragile = "not robust to model error" if (self.worst_ms or 0) > _FRAGILE_MS else ""
        missed = f"over the goal's limit: {', '.join(self.missed)}" if self.missed else ""
        offset = "leaves an offset" if self.setpoint.offset or self.load.offset else ""
        endless = "does not settle" if self.setpoint.settling_time == math.inf else ""
        unsettable = self.unsettable and f"cannot be set: {self.unsettable}"
        return "; ".join(filter(None, (unsettable, endless, fragile, missed, offset, self.warning)))


def settling_text(seconds: float) -> str:
    return format_duration(seconds) if math.isfinite(seconds) else "too long to simulate"


def gain_jump(present: Tuning | None, new: Tuning) -> str:
    """What to say if the gain would change by more than three times, or change its sign; else ""."""
    ratio = new.kc / present.kc if present else 1.0
    if ratio < 0:
        return "the opposite action to the present tuning"
    if ratio > _LARGE_CHANGE:
        return f"{rounded(ratio, 2)} times the present gain"
    return f"1/{rounded(1 / ratio, 2)} of the present gain" if ratio < 1 / _LARGE_CHANGE else ""


def _unsettable(loop: Loop, tuning: Tuning) -> str:
    try:
        return loop.make.out_of_range(loop.make.numbers(tuning, loop.spans))
    except InputError:
        return "the make needs integral action" if tuning.ti == math.inf else "it has no series form"


def assess(loop: Loop, tuning: Tuning, goal: Goal | None = None, method: str = "present") -> Assessment:
    robustness = margins(loop.process, tuning, loop.controller)
    setpoint, load = loop.respond(tuning)[1], loop.respond(tuning, load=True)[1]
    noisy = robustness.stable and loop.noise is not None
    spread, travel = valve_movement(loop, tuning) if noisy else (None, None)
    return Assessment(
        method,
        tuning,
        robustness,
        setpoint,
        load,
        (goal or Goal()).missed_by(setpoint, robustness),
        worst_ms=max(worst_ms(loop, tuning), robustness.ms) if robustness.stable else math.inf,
        output_noise_pct=spread,
        travel_pct_per_h=travel,
        unsettable=_unsettable(loop, tuning),
    )
