"""What is known about one loop after it has been checked."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from workbench.loop_health._tags import LoopTags
from workbench.signals import TimeBase
from workbench.wording import format_duration


class Diagnosis(StrEnum):
    """From the most to the least pressing."""

    FROZEN = "frozen"
    STICTION = "stiction"
    UNRESPONSIVE = "unresponsive"
    TUNING = "tuning"
    SATURATED = "saturated"
    DISTURBANCE = "disturbance"
    OSCILLATING = "oscillating"
    MANUAL = "manual"
    QUANTISED = "quantised"
    NOISY = "noisy"
    SLUGGISH = "sluggish"
    UNKNOWN = "unknown"
    HEALTHY = "healthy"

    @property
    def label(self) -> str:
        return _WORDS[self][0]

    @property
    def action(self) -> str:
        return _WORDS[self][1]

    @property
    def needs_work(self) -> bool:
        return self not in (Diagnosis.UNKNOWN, Diagnosis.HEALTHY)

    @property
    def repair_first(self) -> bool:
        """No model or tuning from this loop's data should be trusted until the fault is put right."""
        return self in (Diagnosis.STICTION, Diagnosis.UNRESPONSIVE, Diagnosis.FROZEN, Diagnosis.QUANTISED)


_WORDS = {
    Diagnosis.FROZEN: ("Frozen measurement", "Check the sensor"),
    Diagnosis.STICTION: ("Sticking valve", "Repair the valve"),
    Diagnosis.UNRESPONSIVE: ("No answer to the output", "Check the valve"),
    Diagnosis.TUNING: ("Cycles by its tuning", "Retune"),
    Diagnosis.SATURATED: ("At a limit", "Check the valve's capacity"),
    Diagnosis.DISTURBANCE: ("Cycle from outside", "Look upstream"),
    Diagnosis.OSCILLATING: ("Cycles, cause unclear", "Try it in manual"),
    Diagnosis.MANUAL: ("In manual", "Ask why"),
    Diagnosis.QUANTISED: ("Coarse measurement", "Check the sensor"),
    Diagnosis.NOISY: ("Noisy measurement", "Check the sensor"),
    Diagnosis.SLUGGISH: ("Slow to recover", "Retune"),
    Diagnosis.UNKNOWN: ("Cannot be judged", "Get better data"),
    Diagnosis.HEALTHY: ("No fault found", "Leave alone"),
}


@dataclass(frozen=True)
class LoopHealth:
    """None means that the data cannot tell. Times are in samples for a log that has no clock."""

    tags: LoopTags
    diagnosis: Diagnosis = Diagnosis.UNKNOWN
    advice: str = ""
    """What was seen, and what to do next."""
    caveats: tuple[str, ...] = ()
    time_base: TimeBase = TimeBase.UTC
    start: float | None = None
    end: float | None = None
    samples: int = 0
    step_s: float | None = None
    bad_pct: float | None = None
    manual_pct: float | None = None
    mode_known: bool = False
    """Otherwise manual is inferred from an output that rests."""
    limit_pct: float | None = None
    at_both_limits: bool = False
    frozen_pct: float | None = None
    error_mean: float | None = None
    error_spread: float | None = None
    """Standard deviation in automatic, in the measurement's unit."""
    oscillating: bool = False
    period_s: float | None = None
    regularity: float | None = None
    amplitude: float | None = None
    cycle_pct: float | None = None
    """The cycle's share of the variance."""
    setpoint_cycles: bool = False
    harris: float | None = None
    dead_time_s: float | None = None
    dead_time_assumed: bool = True
    travel_per_h: float | None = None
    reversals_per_h: float | None = None
    """Both are per 1,000 samples for a log that has no clock."""
    output_shift: float | None = None
    """From the start of the time in automatic to its end."""
    noise: float | None = None
    noisy: bool = False
    resolution: float | None = None
    quantised: bool = False
    compression: float | None = None
    stiction: Literal["yes", "no", "undecided"] = "undecided"
    stiction_score: float | None = None
    stiction_size: float | None = None
    """In the output's unit."""
    tuning_share: float | None = None
    """For a cycle that is not stiction: near 1 if it looks like tuning, near 0 if it comes from outside."""
    harmonics: float | None = None
    """The third harmonic that keeps step with the cycle: 0 for a sine, 0.33 for a square wave."""
    source: str = ""
    """The loop whose cycle this one carries."""
    followers: tuple[str, ...] = ()
    clearest: tuple[float, float] | None = None
    """The stretch that shows the diagnosis best."""
    sketch: tuple[int, ...] = ()
    """The measurement over that stretch, from 0 to 99, and -1 in a gap."""
    setpoint_time_s: float | None = None
    """To cover 63 % of a step in the set point."""
    output_creeps: bool = False
    """It follows those steps at least four times as slowly as its process could in manual."""

    @property
    def name(self) -> str:
        return self.tags.name

    @property
    def compressed(self) -> bool:
        return (self.compression or 1.0) >= 3

    @property
    def off_setpoint(self) -> bool:
        return abs(self.error_mean or 0) > 2 * (self.error_spread or 0)

    def duration(self, time: float) -> str:
        return format_duration(time, in_samples=self.time_base is TimeBase.SAMPLE)
