"""The advice as a cycle's plan: whether this mode and this unit allow the move, and the feed's own walk."""

from dataclasses import replace
from functools import lru_cache

from workbench.adaptive._records import CycleInputs, Plan, Product, SetPoints, Setup, Snapshot, Status
from workbench.adaptive._settings import Mode
from workbench.reformer import NextMove, Reformer, Regime, Step, last_check, next_move

# Set points stay this far inside the limits, as room for instrument error and for a change of feed.
_INLET_ROOM_DEGC = 0.6
_RATIO_ROOM = 0.03


def plan_move(setup: Setup, inputs: CycleInputs, step: Step, activity: float) -> tuple[Status, str, Plan]:
    now = inputs.snapshot.set_points
    assert now
    feed, advice = _next_feed(setup, now.feed_m3_h), advice_for(setup, inputs, step, activity)
    target = SetPoints(advice.t_in_degC, advice.recycle_gas_nm3_h, feed)
    remarks = tuple(filter(None, (*advice.cautions, last_check(step.belief, ("octane",)))))
    gain = advice.yield_gain if advice.advised else None
    products = Product.of(advice.present), Product.of(advice.predicted)
    plan = Plan(target, *products, advice.reason, None, gain, advice.margin or None, remarks)
    if not advice.feasible:
        return Status.INFEASIBLE, advice.reason, plan
    if inputs.mode is Mode.MONITOR:
        return Status.MONITORED, advice.reason, plan
    if blocked := _blocked(setup, inputs) or advice.reason * advice.withheld:
        return Status.BLOCKED, blocked, plan
    if feed != now.feed_m3_h:
        walk = f"Take the feed to {feed:.1f} m³/h, towards its target."
        return Status.ADVISED, f"{walk} {advice.reason * advice.advised}".strip(), replace(plan, move=target)
    if advice.advised:
        return Status.ADVISED, advice.reason, replace(plan, move=target)
    return Status.AT_OPTIMUM, advice.reason, plan


def advice_for(
    setup: Setup, inputs: CycleInputs, step: Step, activity: float, in_full: bool = False
) -> NextMove:
    """`in_full` also gives the interval of a part that is too small to be advised."""
    settings, regime = setup.settings, operating_regime(inputs.snapshot)
    feed = _next_feed(setup, regime.feed_m3_h)
    return next_move(
        _with_room(setup.reformer),
        regime if inputs.snapshot.not_following else replace(regime, feed_m3_h=feed),
        step.belief,
        step.identification,
        settings.task,
        settings.policy,
        activity=activity,
        octane_checked=inputs.octane_bias is not None,
        slopes=None if in_full else step.slopes,
    )


def operating_regime(snapshot: Snapshot) -> Regime:
    """Set points are free of noise, so they stand for the unit while its loops follow them."""
    assert snapshot.regime
    if snapshot.not_following or not (points := snapshot.set_points):
        return snapshot.regime
    return replace(
        snapshot.regime,
        t_in_degC=points.t_in_degC,
        recycle_gas_nm3_h=points.recycle_gas_nm3_h,
        feed_m3_h=points.feed_m3_h,
    )


def _blocked(setup: Setup, inputs: CycleInputs) -> str:
    if missing := setup.settings.missing_limit:
        return f"The task needs a minimum {missing}."
    checked = inputs.octane_bias is not None or setup.reformer.properties.octane_bias
    if setup.settings.task.min_octane is not None and not checked:
        return "The octane limit needs a lab result, sampled during a cycle of the last 14 days."
    return inputs.snapshot.not_following


def _next_feed(setup: Setup, present: float) -> float:
    """Only a target moves the feed. The limits may stop it short, but never turn it round."""
    limits, settings = setup.reformer.limits, setup.settings
    low, high = min(limits.feed_min_m3_h, present), max(limits.feed_max_m3_h, present)
    wanted = min(max(settings.feed_target_m3_h or present, low), high)
    if abs(wanted - present) < 1e-5 * present:  # a 32-bit register's rounding
        return present
    return present + min(max(wanted - present, -settings.max_move_feed_m3_h), settings.max_move_feed_m3_h)


@lru_cache(4)
def _with_room(reformer: Reformer) -> Reformer:
    reactors = []
    for bed in reformer.reactors:
        room = min(_INLET_ROOM_DEGC, (bed.t_in_max_degC - bed.t_in_min_degC) / 2.001)
        low, high = bed.t_in_min_degC + room, bed.t_in_max_degC - room
        reactors.append(replace(bed, t_in_min_degC=low, t_in_max_degC=high))
    low, high = reformer.limits.gas_ratio_min, reformer.limits.gas_ratio_max
    room = min(_RATIO_ROOM, (high - low) / (high + low) / 1.001)
    limits = replace(reformer.limits, gas_ratio_min=low * (1 + room), gas_ratio_max=high * (1 - room))
    return replace(reformer, reactors=tuple(reactors), limits=limits)
