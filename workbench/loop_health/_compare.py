"""The same loops over two stretches, such as before and after a repair."""

from dataclasses import dataclass
from typing import Literal

from workbench.loop_health._health import Diagnosis, LoopHealth
from workbench.loop_health._survey import Survey
from workbench.wording import rounded

Outcome = Literal["worse", "better", "changed", "same", "unknown"]

_CLEAR_RATIO = 1.5  # disturbances alone often change a spread by less, from one day to the next
_ORDER: tuple[Outcome, ...] = ("worse", "better", "changed", "same", "unknown")


@dataclass(frozen=True)
class Change:
    before: LoopHealth
    after: LoopHealth
    outcome: Outcome
    summary: str


def compare_surveys(before: Survey, after: Survey) -> tuple[Change, ...]:
    """A change for each loop that is in both: those that got worse first."""
    earlier = {loop.name: loop for loop in before.loops}
    changes = [_change(earlier[loop.name], loop) for loop in after.loops if loop.name in earlier]
    return tuple(sorted(changes, key=lambda change: _ORDER.index(change.outcome)))


def comparison_verdict(changes: tuple[Change, ...]) -> str:
    words = {"changed": "with another fault", "same": "much the same", "unknown": "not comparable"}
    counts = {outcome: sum(change.outcome == outcome for change in changes) for outcome in _ORDER}
    parts = [f"{count} {words.get(outcome, outcome)}" for outcome, count in counts.items() if count]
    return f"From before to after: {', '.join(parts) or 'no loop is in both'}."


def _change(before: LoopHealth, after: LoopHealth) -> Change:
    was, now = before.diagnosis, after.diagnosis
    if Diagnosis.UNKNOWN in (was, now):
        return Change(before, after, "unknown", "One of the stretches cannot be judged.")
    summary = f"{was.label}, in both." if was is now else f"{was.label}, then {now.label.lower()}."
    ratio = 1.0
    if before.error_spread and after.error_spread:
        ratio = after.error_spread / before.error_spread
        summary += f" Error spread {rounded(before.error_spread, 2)} → {rounded(after.error_spread, 2)}."
    outcome: Outcome = "same" if was is now else "changed"
    if was.needs_work != now.needs_work:
        outcome = "worse" if now.needs_work else "better"
    elif was is now and not 1 / _CLEAR_RATIO < ratio < _CLEAR_RATIO:
        outcome = "worse" if ratio > 1 else "better"
    return Change(before, after, outcome, summary)
