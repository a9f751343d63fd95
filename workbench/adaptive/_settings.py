"""What the engineer can set about the cycle."""

from dataclasses import dataclass, field
from enum import StrEnum

from workbench.errors import InputError
from workbench.reformer import Accuracy, Method, MovePolicy, Task, require_within


class Mode(StrEnum):
    MONITOR = "monitor"
    ADVISE = "advise"
    CLOSED_LOOP = "closed loop"


@dataclass(frozen=True)
class CycleSettings:
    task: Task = field(default_factory=Task)
    period_s: float = 600.0
    window_s: float = 1200.0
    """Meters are averaged over it, and the unit must be steady in it. It must cover the analyser's delay."""
    margin: float = 0.3
    """The least that is kept above the octane and yield limits. The forecast's own error may ask for more."""
    deadband: float = 0.15
    """No move is made for an octane or yield that is this near its aim, unless it gains `min_gain`."""
    min_gain: float = 0.02
    """In points of the task's goal, or tens of per cent of catalyst life."""
    max_move_degC: float = 1.0
    max_move_gas_pct: float = 0.0
    """0 holds the recycle gas."""
    max_move_feed_m3_h: float = 1.0
    feed_target_m3_h: float | None = None
    """None leaves the feed alone."""
    method: Method = "gauss-newton"
    neural_start: bool = False
    """Off, as it costs the filter more runs of the model than it saves."""
    drift_pct: float | None = Accuracy().drift_pct
    """How far a rate multiplier may wander in a day, as one standard deviation. None: the reformer's."""
    poor_fit_sigmas: float = 6.0
    steady_degC: float = 1.0
    steady_flow_pct: float = 1.0
    steady_feed_wt_pct: float = 1.0
    frozen_s: float | None = 1800.0
    feed_analysis_age_s: float = 8 * 86_400.0
    lab_quality: str = "Octane"
    """Gives the octane, unless the tag mapping names another source."""

    def __post_init__(self) -> None:
        require_within("the cycle period in seconds", self.period_s, 1, 31 * 86_400)
        require_within("the averaging window in seconds", self.window_s, 1, 31 * 86_400)
        for name in ("margin", "deadband", "min_gain", "max_move_degC", "max_move_gas_pct"):
            require_within(name.replace("_", " "), getattr(self, name), 0, 20)
        require_within("the feed's move limit in m³/h", self.max_move_feed_m3_h, 0, 100)
        require_within("the feed target in m³/h", self.feed_target_m3_h, 1e-3, 2000)
        for name in ("drift_pct", "poor_fit_sigmas", "steady_degC", "steady_flow_pct", "steady_feed_wt_pct"):
            require_within(name.replace("_", " "), getattr(self, name), 0.01, 1000)
        for name in ("frozen_s", "feed_analysis_age_s"):
            require_within(name.replace("_", " "), getattr(self, name), 1, 1e9)
        if self.method not in ("gauss-newton", "step-halving"):
            raise InputError(f"no identification method named {self.method!r}")

    @property
    def policy(self) -> MovePolicy:
        """The range that a cycle has seen is of its own making, so it keeps to the configured limits."""
        return MovePolicy(
            max_move_degC=self.max_move_degC,
            max_move_gas_pct=self.max_move_gas_pct,
            within_range=False,
            least_margin=self.margin,
            deadband=self.deadband,
            min_gain=self.min_gain,
            poor_fit_sigmas=1000.0,  # The cycle has judged the fit already.
        )

    @property
    def missing_limit(self) -> str:
        """A repeated task needs fixed limits: "no worse than now" would follow the unit as it drifts."""
        if self.task.goal in ("yield", "life") and self.task.min_octane is None:
            return "octane"
        if self.task.goal in ("octane", "life") and self.task.min_yield is None:
            return "yield"
        return ""
