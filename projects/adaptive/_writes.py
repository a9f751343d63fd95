"""A planned move as values for the controller's tags, and writing it in closed loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from plant_io.guard import Outcome, WriteError, WriteGuard
from projects.moves import Moves
from projects.runner import Runner
from workbench.adaptive import Cycle, CycleSettings, Link, Mode, Status, set_point_roles
from workbench.errors import InputError

_ROUNDING = 1e-6
_MOST_LAG_S = 10.0


@dataclass(frozen=True)
class TagMove:
    """By tag, in each tag's own unit."""

    old: dict[str, float]
    new: dict[str, float]


def tag_move(cycle: Cycle, tags: Mapping[str, Link]) -> TagMove:
    """The set points that the cycle would change. All of them must be mapped: half a move is another move."""
    present, move = cycle.inputs.snapshot.set_points, cycle.plan and cycle.plan.move
    if not (present and move):
        raise InputError("This cycle has no move to make.")
    found = TagMove({}, {})
    for role, old, new in zip(set_point_roles(len(move.t_in_degC)), present.values, move.values, strict=True):
        if abs(new - old) > _ROUNDING * old:
            link = tags.get(role.key, Link())
            if not link.tag:
                raise InputError(f"{role.title} is not mapped. Map it, or set its move limit to 0.")
            found.old[link.tag], found.new[link.tag] = link.from_model(old, role), link.from_model(new, role)
    return found


def write_move(
    runner: Runner,
    cycle: Cycle,
    tags: Mapping[str, Link],
    mode: Callable[[], Mode],
    open_loop: Callable[[str], None],
) -> Cycle:
    """The cycle as it ended: written, blocked, or only advised if the loop was opened meanwhile."""
    try:
        if mode() is not Mode.CLOSED_LOOP:
            return cycle
        if runner.lag_s > _MOST_LAG_S:
            raise InputError(f"The calculation is {runner.lag_s:.0f} s behind the data.")
        move = tag_move(cycle, tags)
        moves = runner.service(Moves)
        if problem := next(filter(None, map(moves.problem, move.new)), ""):
            raise InputError(problem)
        moves.change(move.new, f"closed loop: {cycle.reason}", expected=move.old)
    except InputError as error:
        if isinstance(error, WriteError) and (error.applied or error.failed.outcome is not Outcome.REFUSED):
            open_loop("a write did not go through")
        return replace(cycle, status=Status.BLOCKED, reason=f"{str(error).rstrip('.')}.")
    return replace(cycle, status=Status.WRITTEN)


def devices_to_arm(
    guard: WriteGuard, tags: Mapping[str, Link], settings: CycleSettings, reactors: int
) -> frozenset[str]:
    """The devices that closed loop would write to. Raises `InputError` if it could not work at all."""
    if missing := settings.missing_limit:
        raise InputError(f"Closed loop needs a minimum {missing}.")
    moved = [*[settings.max_move_degC] * reactors, settings.max_move_gas_pct, settings.feed_target_m3_h]
    devices = set()
    for role, moves in zip(set_point_roles(reactors), moved, strict=True):
        if not moves:
            continue
        tag = tags.get(role.key, Link()).tag
        if not tag:
            raise InputError(f"Closed loop needs a tag for {role.title}. Map it, or set its move limit to 0.")
        device, point = guard.device_of(tag), guard.point(tag)
        if device is None or point is None:
            raise InputError(f"Closed loop needs a live connection: no connected device has the tag {tag}.")
        if not point.writable or point.low is None or point.high is None:
            raise InputError(f"Closed loop needs {tag} to be marked writable, with limits, in the tag table.")
        devices.add(device.name)
    if not devices:
        raise InputError("Closed loop has nothing to move: every move limit is 0.")
    return frozenset(devices)
