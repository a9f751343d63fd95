"""Writing a tuning through the guard, and putting the old one back."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from plant_io.guard import AuditRecord, Outcome, WriteError
from projects.live import Live
from projects.loop_setups import TUNING_CHANGES, LoopSetup, Numbers, TuningChange, find_loop, save_loop
from projects.loops._tuning import tuning_problem
from projects.moves import Moves
from projects.runner import Runner
from projects.store import Project
from workbench.errors import InputError
from workbench.pid import Tuning, find_dialect, margins

PUT_BACK = "the earlier tuning"


def read_present(runner: Runner, setup: LoopSetup) -> Numbers:
    """The controller's settings at its last poll, in its dialect."""
    guard, labels = runner.service(Live).guard, find_dialect(setup.dialect).labels
    _require_tags(setup)
    values = []
    for tag, label in zip(setup.tuning_tags, labels, strict=True):
        value = guard.present(tag) if tag else 0.0
        if value is None:
            raise InputError(f"{label} cannot be read: {tag} has no good value from a connected device")
        values.append(float(f"{value:.7g}"))
    return values[0], values[1], values[2]


def _require_tags(setup: LoopSetup) -> None:
    named = [tag for tag in setup.tuning_tags if tag]
    if not all(setup.tuning_tags[:2]):
        raise InputError(f"choose the tags that hold the tuning of {setup.name}")
    if len(set(named)) < len(named):
        raise InputError(f"each setting of {setup.name} needs a tag of its own")


def tuning_values(project: Project, setup: LoopSetup, tuning: Tuning) -> dict[str, float]:
    """What to write to which tag, as the make takes it. An unstable or out-of-range tuning is refused."""
    _require_tags(setup)
    loop, _ = tuning_problem(project, setup)
    if not margins(loop.process, tuning, loop.controller).stable:
        raise InputError(f"this tuning is unstable on the model of {setup.name}, so it is not written")
    if tuning.td and not setup.tuning_tags[2]:
        raise InputError("this tuning has derivative action: choose the tag for it, or a PI tuning")
    numbers = loop.make.settings(tuning, setup.spans)
    return {tag: number for tag, number in zip(setup.tuning_tags, numbers, strict=True) if tag}


def _standing(project: Project, name: str) -> tuple[tuple[str, float, float], ...]:
    """The newest write that has not been put back, as (tag, old, new)."""
    standing = []
    for entry in project.entries(TUNING_CHANGES):
        change = entry.value
        if change.loop == name and not change.put_back:
            standing.append(change.values)
        elif change.loop == name and change.complete and standing:
            standing.pop()
    return standing[-1] if standing else ()


def values_to_put_back(project: Project, name: str) -> dict[str, float]:
    """What the tags held before the newest write that has not been put back; empty if there is none."""
    return {tag: old for tag, old, _ in _standing(project, name)}


def record_change(project: Project, name: str, what: str, records: Sequence[AuditRecord], asked: int) -> None:
    """Note the writes that changed a tag or may have, of `asked`, so that they can be put back."""
    values = tuple(
        (r.tag, r.old, math.nan if r.read_back is None else r.read_back) for r in records if r.old is not None
    )
    complete = sum(record.outcome is Outcome.APPLIED for record in records) == asked
    change = TuningChange(name, what, values, complete, what == PUT_BACK)
    project.append(TUNING_CHANGES, time.time(), change, durable=True).result()
    setup = find_loop(project, name)
    held = {tag: float(f"{new:.7g}") for tag, _, new in values if not math.isnan(new)}
    if setup.present or change.complete:
        gain, integral, derivative = map(held.get, setup.tuning_tags, setup.present or (0.0, 0.0, 0.0))
        if gain and integral is not None and derivative is not None:
            save_loop(project, replace(setup, present=(gain, integral, derivative)))


def _write(
    runner: Runner,
    name: str,
    what: str,
    values: Mapping[str, float],
    expected: Mapping[str, float] | None = None,
) -> list[AuditRecord]:
    try:
        records = runner.service(Moves).change(values, f"Tuning of {name}: {what}", expected=expected)
    except WriteError as error:
        if error.changed:
            record_change(runner.project, name, what, error.changed, len(values))
        raise
    record_change(runner.project, name, what, records, len(values))
    return records


def write_tuning(runner: Runner, name: str, tuning: Tuning, what: str = "a new tuning") -> list[AuditRecord]:
    """Write the tuning to the loop's tags, in its dialect. The device must be armed."""
    return _write(runner, name, what, tuning_values(runner.project, find_loop(runner.project, name), tuning))


def put_back_tuning(runner: Runner, name: str) -> list[AuditRecord]:
    """Refused if a setting has been changed by someone else since it was written."""
    guard, moves = runner.service(Live).guard, runner.service(Moves)
    values, expected = {}, {}
    for tag, old, new in _standing(runner.project, name):
        found, move = guard.read(tag), moves.get(tag)
        ours = (old, new, *(move.sent if move else ()))
        values[tag], expected[tag] = old, old if math.isnan(new) else new
        if found is not None and any(guard.alike(tag, found, value) for value in ours):
            expected[tag] = found
    if not values:
        raise InputError(f"no tuning of {name} has been written from this project, so none can be put back")
    return _write(runner, name, PUT_BACK, values, expected)
