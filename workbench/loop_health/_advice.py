"""From a loop's figures to one diagnosis, and a sentence that says what to do next."""

from dataclasses import replace

from workbench.loop_health._health import Diagnosis, LoopHealth
from workbench.pid import LoopType
from workbench.wording import counted, rounded

_SLUGGISH_BELOW = 0.2
_SLUGGISH_BELOW_IF_ASSUMED = 0.08
SURE = 0.8
TUNING_ABOVE, OUTSIDE_BELOW = 0.6, 0.3


def diagnosed(health: LoopHealth) -> LoopHealth:
    diagnosis, advice = _first_fault(health)
    if followers := health.followers:
        others = followers[0] if len(followers) == 1 else counted(len(followers), "other loop")
        advice += f" It is the likeliest source of the cycle in {others}."
    return replace(health, diagnosis=diagnosis, advice=advice)


def _first_fault(health: LoopHealth) -> tuple[Diagnosis, str]:
    frozen, manual, limited = (pct or 0.0 for pct in (health.frozen_pct, health.manual_pct, health.limit_pct))
    if frozen >= 10 or (frozen >= 2 and health.stiction != "yes" and not health.oscillating):
        return Diagnosis.FROZEN, (
            f"The measurement stands at one number for {frozen:.0f} % of the time. Check the transmitter, "
            "its impulse lines and its link to the historian. If they are sound, the valve is shut or seized."
        )
    if health.stiction == "yes":
        return Diagnosis.STICTION, _sticking(health)
    if manual >= 50:
        return Diagnosis.MANUAL, _in_manual(health, manual)
    if limited >= 20 and not (health.oscillating and health.at_both_limits):
        return Diagnosis.SATURATED, (
            f"The output is at a limit for {limited:.0f} % of the time, where it cannot control. Check the "
            "valve's size, its bypass, the output limits and whether the set point can be reached."
        )
    if health.off_setpoint and abs(health.output_shift or 0) >= 5:
        return Diagnosis.UNRESPONSIVE, (
            f"{_offset(health)}, though the output has moved by {abs(health.output_shift or 0):.0f} %. Check "
            "that the valve moves and is not blocked in, then the sensor."
        )
    if health.quantised and not health.source:
        return Diagnosis.QUANTISED, (
            f"The measurement moves in steps of {rounded(health.resolution or 0, 2)}, as large as the error "
            "itself. Check the transmitter's range and the historian's resolution."
        )
    if health.oscillating:
        return _cycling(health)
    if manual >= 20:
        return Diagnosis.MANUAL, _in_manual(health, manual)
    if health.noisy:
        return Diagnosis.NOISY, (
            f"The error is mostly noise (±{rounded(health.noise or 0, 2)}), and the valve chases it. "
            "Check the sensor and its mounting, then filter it or lower the gain."
        )
    if health.error_spread is None or (health.compressed and health.stiction == "undecided"):
        return Diagnosis.UNKNOWN, health.caveats[
            -1
        ] if health.caveats else "There is too little time in control."
    if health.compressed:
        return Diagnosis.UNKNOWN, (
            f"No cycle or sticking shows, but the historian kept only one reading in "
            f"{health.compression:.0f}. Export it uncompressed, or record it live."
        )
    return _sluggish(health) or (Diagnosis.HEALTHY, _sound(health))


def _period(health: LoopHealth) -> str:
    return health.duration(health.period_s or 0)


def _step_time(health: LoopHealth) -> str:
    return f"It takes about {health.duration(health.setpoint_time_s or 0)} to follow a set-point step"


def _offset(health: LoopHealth) -> str:
    mean = health.error_mean or 0
    side = "below" if mean > 0 else "above"
    return f"The measurement stays about {rounded(abs(mean), 2)} {side} its set point"


def _sticking(health: LoopHealth) -> str:
    sure = (health.stiction_score or 0) >= SURE
    size = rounded(health.stiction_size or 0, 2)
    cycle = f", and the loop cycles every {_period(health)}" if health.oscillating else ""
    return (
        f"The valve {'sticks' if sure else 'may stick'} for about {size} % of "
        f"output{cycle}. Confirm it with small steps in manual, then have the valve and its positioner "
        "serviced: tuning will not cure it."
    )


def _in_manual(health: LoopHealth, manual: float) -> str:
    seen = "It is in manual" if health.mode_known else "The output rests, as in manual,"
    return f"{seen} for {manual:.0f} % of the time. Ask the operators why: that often points to the fault."


def _cycling(health: LoopHealth) -> tuple[Diagnosis, str]:
    seen, share = f"It cycles every {_period(health)}", health.tuning_share
    if health.source:
        return Diagnosis.DISTURBANCE, (
            f"{seen}, in step with {health.source}, which is the likelier source. Put that right first."
        )
    if health.setpoint_cycles:
        return Diagnosis.DISTURBANCE, f"{seen}, and so does its set point. Look at what writes the set point."
    if health.at_both_limits and (health.limit_pct or 0) >= 5:
        return Diagnosis.TUNING, f"{seen}, from one output limit to the other. Lower the gain, then retune."
    if share is not None and share >= TUNING_ABOVE:
        cure = (
            "On a level, lengthen the integral time before lowering the gain"
            if health.tags.loop_type is LoopType.LEVEL
            else "Fit a model and retune"
        )
        return Diagnosis.TUNING, (
            f"{seen}, smoothly, as a loop tuned too tightly does. {cure}; if it still cycles in manual, the "
            "cause is upstream."
        )
    if share is not None and share <= OUTSIDE_BELOW:
        return Diagnosis.DISTURBANCE, (
            f"{seen}, and seems to be answering a cycle from outside. Look upstream for that period; if it "
            "stops in manual, retune instead."
        )
    return Diagnosis.OSCILLATING, (
        f"{seen}, and the data do not show why. Put it in manual for three cycles: if the cycle stops, the "
        "cause is in this loop; if not, look upstream."
    )


def _sluggish(health: LoopHealth) -> tuple[Diagnosis, str] | None:
    """A level may be meant to wander, and with no idea of the dead time a low index says nothing."""
    kind, assumed = health.tags.loop_type, health.dead_time_assumed
    if health.off_setpoint and kind is not LoopType.LEVEL:
        return Diagnosis.SLUGGISH, f"{_offset(health)}. It has too little integral action, or none: retune."
    if health.harris is None or health.error_mean is None or kind is LoopType.LEVEL:
        return None
    if health.harris >= _SLUGGISH_BELOW:
        return None
    if health.output_creeps:
        return Diagnosis.SLUGGISH, (
            f"{_step_time(health)}, because the output only creeps: the process is several times faster. "
            "Unless it is meant to be slow, fit a model and retune."
        )
    if assumed and (not kind or health.harris >= _SLUGGISH_BELOW_IF_ASSUMED):
        return None
    dead_time = f"{'an assumed' if assumed else 'a'} dead time of {health.duration(health.dead_time_s or 0)}"
    return Diagnosis.SLUGGISH, (
        f"Errors linger: the Harris index is {health.harris:.2f} with {dead_time}. If a spread of "
        f"{rounded(health.error_spread or 0, 2)} matters here, fit a model and retune."
    )


def _sound(health: LoopHealth) -> str:
    judged = "cycle, sticking or sensor fault" if health.stiction == "no" else "cycle or sensor fault"
    if health.off_setpoint:
        return f"No {judged} shows. {_offset(health)}, as a level with no integral action does."
    if health.harris is not None and health.harris < _SLUGGISH_BELOW:
        if health.tags.loop_type is LoopType.LEVEL:
            why = "which is right for a level that absorbs surges"
        elif health.error_mean is None:
            why = "but judging that needs its set point"
        else:
            why = "but judging that needs its true dead time: type it or fit a model, and survey again"
        seen = _step_time(health) if health.setpoint_time_s else "Its errors fade slowly"
        return f"No {judged} shows. {seen}, {why}."
    return f"No {judged} shows. Leave it alone."


def fault_in(health: LoopHealth | None) -> str:
    """The advice, if the loop must be repaired before it is tuned. A coarse measurement can be tuned on."""
    if health is None:
        return ""
    sticks = health.diagnosis is Diagnosis.STICTION and (health.stiction_score or 0) >= SURE
    grave = sticks or health.diagnosis is Diagnosis.FROZEN
    return f"{health.diagnosis.action}. {health.advice}" if grave else ""
