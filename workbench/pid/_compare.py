"""Tunings side by side, and the one to recommend."""

import math
from dataclasses import dataclass, replace
from functools import partial

from workbench.pid._advice import advice, cautions, good_enough
from workbench.pid._assessment import Assessment, assess, gain_jump, settling_text
from workbench.pid._loop import MODEL_ERROR, Loop
from workbench.pid._noise import FilterAdvice, advise_filter
from workbench.pid._optimizer import Goal, optimize_tuning
from workbench.pid._purpose import Purpose
from workbench.pid._recommend import recommend_tuning
from workbench.pid._rules import Rule, tuning_rules
from workbench.pid._settings import Tuning
from workbench.progress import Progress, no_progress, part_of

_LIMITED = "A robust tuning would break the limit on"
_LEADING = ("present", "recommended", "needed", "halfway", "optimized", "simc-pi", "imc-pi")


@dataclass(frozen=True)
class Comparison:
    loop: Loop
    goal: Goal
    tunings: tuple[Assessment, ...]
    recommended: str | None
    """The method of the tuning to use, if there is one."""
    notes: tuple[str, ...] = ()
    """Reasons for care, the gravest first."""
    purpose: Purpose | None = None
    """None in a stored comparison that ranked the tunings by the optimiser's goal alone."""
    advice: tuple[str, ...] = ()
    """What was assumed, and what else would help."""
    pv_filter: FilterAdvice | None = None
    obstacle: str = ""
    """Why nothing is recommended."""
    leave_alone: bool = False
    """The present tuning is about as good as the recommended one."""

    def find(self, method: str | None) -> Assessment | None:
        return next((row for row in self.tunings if row.method == method), None)

    @property
    def leading(self) -> tuple[Assessment, ...]:
        """The four tunings to look at first."""
        return tuple(filter(None, map(self.find, _LEADING)))[:4]

    @property
    def verdict(self) -> str:
        best, present = self.find(self.recommended), self.find("present")
        if best is None:
            return f"No tuning is recommended. {self.obstacle or 'None is within the limits.'}"
        kind = self.purpose and self.purpose.loop_type
        name = f"The recommended {kind.label} tuning" if kind else "The recommended tuning"
        name = name if best.method == "recommended" else best.title
        text = (
            f"{name} is predicted to settle in {settling_text(best.setpoint.settling_time)} with "
            f"{best.setpoint.overshoot_pct:.0f} % overshoot and Ms {best.margins.ms:.2f}"
        )
        if best.worst_ms:
            text += f" ({best.worst_ms:.1f} if the model is {100 * MODEL_ERROR:g} % out)"
        if present is None or present is best:
            return f"{text}."
        if not present.margins.stable:
            return f"{text}; the present tuning is unstable on this model."
        slow = settling_text(present.setpoint.settling_time)
        leave = " It is about as good, and can be left alone." * self.leave_alone
        return f"{text}; the present tuning takes {slow}, with Ms {present.margins.ms:.2f}.{leave}"


def compare_tunings(
    loop: Loop,
    goal: Goal | None = None,
    present: Tuning | None = None,
    closed_loop_s: float | None = None,
    progress: Progress = no_progress,
    *,
    purpose: Purpose | None = None,
) -> Comparison:
    """Assess the present tuning, the one for the `purpose`, the optimiser's for the `goal` and every rule's.

    `closed_loop_s` is IMC's λ.
    """
    goal, purpose = goal or Goal(), purpose or Purpose()
    rules = tuning_rules(loop.process, closed_loop_s, loop.controller.scan_s)
    stated = goal.as_stated(purpose.overshoot_pct)
    rows = [assess(loop, present, goal)] if present else []
    best, obstacle = _recommendation(loop, purpose, stated, part_of(progress, 0, 0.35))
    if best:
        rows.append(replace(best, warning=gain_jump(present, best.tuning)))
        if present and not obstacle and gain_jump(present, best.tuning):
            rows += _halfway(loop, present, best.tuning, stated)
    rules.insert(0, Rule("optimized", _optimized(loop, goal, part_of(progress, 0.35, 0.85))))
    for index, rule in enumerate(rules):
        progress(0.85 + 0.15 * index / len(rules), "Comparing tunings")
        rows.append(replace(assess(loop, rule.tuning, goal, rule.method), warning=rule.warning))
    if obstacle.startswith(_LIMITED) and _within(next(r for r in rows if r.method == "optimized"), stated):
        note = f"{obstacle} This is the optimiser's tuning within your limits, which is less robust."
        return Comparison(loop, goal, tuple(rows), "optimized", (note,), purpose)
    if best is None or obstacle:
        return Comparison(loop, goal, tuple(rows), None, purpose=purpose, obstacle=obstacle)
    by_method = {row.method: row for row in rows}
    pv_filter = advise_filter(loop, best.tuning)
    notes, hints = (
        tuple(cautions(loop, purpose, by_method)),
        tuple(advice(loop, purpose, by_method, pv_filter)),
    )
    leave = good_enough(loop, purpose, by_method)
    return Comparison(loop, goal, tuple(rows), best.method, notes, purpose, hints, pv_filter, "", leave)


def _within(row: Assessment, goal: Goal) -> bool:
    sound = row.worst_ms != math.inf and row.setpoint.settling_time < math.inf and not row.unsettable
    return sound and not goal.missed_by(row.setpoint, row.margins)


def _recommendation(
    loop: Loop, purpose: Purpose, goal: Goal, progress: Progress
) -> tuple[Assessment | None, str]:
    """The tuning for the purpose, and why it cannot be recommended if so."""
    if loop.objection:
        return None, loop.objection
    if tuning := recommend_tuning(loop, purpose, goal, progress):
        found = assess(loop, tuning, goal, "recommended")
        if _within(found, goal):
            return found, ""
    unbounded = replace(loop, dialect="ideal")
    if loop.dialect != "ideal" and (tuning := recommend_tuning(unbounded, purpose, goal)):
        needed = assess(loop, tuning, goal, "needed")
        if needed.unsettable:
            return needed, f"In the one that the loop needs, {needed.unsettable}. Check the spans."
    plain = recommend_tuning(loop, replace(purpose, overshoot_pct=math.inf), Goal(derivative=goal.derivative))
    if plain and (missed := assess(loop, plain, goal).missed):
        return None, f"{_LIMITED} {', '.join(missed)}."
    return None, "None was found that is robust on every model and within the budget for noise."


def _halfway(loop: Loop, present: Tuning, best: Tuning, goal: Goal) -> list[Assessment]:
    """Halfway by ratio, in round numbers. It is no use unless it is robust itself."""
    ti = math.sqrt(present.ti * best.ti) if present.ti < math.inf else 2 * best.ti
    kc = math.copysign(math.sqrt(abs(present.kc * best.kc)), best.kc)
    # Where the gain is lower, an integrator needs a longer integral time or it swings.
    for stretch in (1.0, max(best.kc / kc * best.ti / ti, 1.0)):
        exact = Tuning(kc, ti * stretch, min(best.td, ti * stretch / 4.1))
        tuning = next(loop.make.round_numbers_near(exact, loop.spans, 0.0), exact)
        row = assess(loop, tuning, goal, "halfway")
        if row.margins.ms <= (1.7 if stretch == 1 and abs(kc) < abs(best.kc) else 3.0) and not row.unsettable:
            return [row]
    return []


def _optimized(loop: Loop, goal: Goal, progress: Progress) -> Tuning:
    """Within the make's form and ranges, unless nothing there meets the goal."""
    search = partial(
        optimize_tuning, loop.process, loop.controller, goal, mode=loop.mode, setpoint=loop.setpoint_step
    )
    free = search(progress=part_of(progress, 0, 0.6))
    if not assess(loop, free, goal).unsettable:
        return free
    held = search(progress=part_of(progress, 0.6, 1), dialect=loop.make, spans=loop.spans)
    found = assess(loop, held, goal)
    met = set(found.missed) <= set(assess(loop, free, goal).missed)
    return held if found.margins.stable and met and not found.unsettable else free
