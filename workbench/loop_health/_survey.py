"""Many loops at once: ranked, with those that carry one cycle grouped under its likeliest source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.arrays import FloatArray
from workbench.loop_health._advice import OUTSIDE_BELOW, SURE, TUNING_ABOVE, diagnosed
from workbench.loop_health._check import measure, steadied
from workbench.loop_health._health import Diagnosis, LoopHealth
from workbench.loop_health._oscillation import phasor
from workbench.loop_health._samples import LoopReadings, Samples, on_a_grid
from workbench.loop_health._tags import LoopTags
from workbench.progress import Progress, no_progress
from workbench.wording import counted, plural

_SAME_PERIOD = 0.1
_IN_STEP = 0.7
_BEYOND_DOUBT = 0.98


@dataclass(frozen=True)
class SharedCycle:
    period_s: float
    source: str
    """The likeliest, or empty if no loop of the group looks like the cause."""
    loops: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class Survey:
    loops: tuple[LoopHealth, ...]
    """The most pressing first."""
    cycles: tuple[SharedCycle, ...] = ()

    def find(self, name: str) -> LoopHealth | None:
        return next((loop for loop in self.loops if loop.name == name), None)

    @property
    def verdict(self) -> str:
        count, bad = len(self.loops), [loop for loop in self.loops if loop.diagnosis.needs_work]
        unknown = sum(loop.diagnosis is Diagnosis.UNKNOWN for loop in self.loops)
        if count == 1:
            return f"{self.loops[0].name}: {self.loops[0].diagnosis.label.lower()}."
        rest = f" {unknown} could not be judged." if unknown else ""
        if not bad:
            return f"No fault found in {count - unknown} of {counted(count, 'loop')}.{rest}"
        need = plural(len(bad), "needs", "need")
        first = f"Start with {bad[0].name}: {bad[0].diagnosis.action.lower()}."
        return f"{len(bad)} of {counted(count, 'loop')} {need} work. {first}{rest}"


@dataclass(frozen=True, eq=False)
class _Wave:
    time: FloatArray
    wave: np.ndarray
    drives: bytes
    driven_by: bytes
    """Marks of the output's and the set point's moves, which agree between a master and its slave."""


def survey_loops(
    loops: Sequence[LoopTags], read: Callable[[LoopTags], LoopReadings], progress: Progress = no_progress
) -> Survey:
    """Check each loop in turn. `read` is called once for each, so only one loop's data is held at a time."""
    found: dict[str, LoopHealth] = {}
    waves: dict[str, _Wave] = {}
    for done, tags in enumerate(loops):
        progress(0.97 * done / len(loops), f"Checking {tags.name}")
        readings = read(tags)
        samples = on_a_grid(readings)
        health = found[tags.name] = measure(readings, samples)
        if health.period_s:
            waves[tags.name] = _wave(health, samples, health.period_s / samples.step)
    cycles = []
    waiting = sorted(waves, key=lambda name: -_suspicion(found[name]))
    while waiting:
        progress(1 - 0.03 * len(waiting) / len(waves), "Comparing cycles")
        first, *waiting = waiting
        group = _carrying(first, waiting, found, waves)
        if group:
            waiting = [name for name in waiting if name not in group]
            cycles.append(_trace_to_source([first, *group], found, waves))
    ranked = sorted(map(diagnosed, found.values()), key=_rank)
    return Survey(tuple(ranked), tuple(sorted(cycles, key=lambda cycle: -len(cycle.loops))))


def _wave(health: LoopHealth, samples: Samples, period: float) -> _Wave:
    use = samples.controlling
    values = steadied(samples.pv if health.setpoint_cycles else samples.error, use)
    op, sp = (
        b"" if v is None else np.packbits(np.diff(v[-257:]) > 0).tobytes() for v in (samples.op, samples.sp)
    )
    return _Wave(*phasor(values, use, samples.time, period), op, sp)


def _is_master_of(master: _Wave, slave: _Wave) -> bool:
    if len(master.drives) != len(slave.driven_by) or not any(master.drives) or not any(slave.driven_by):
        return False
    one, other = (np.unpackbits(np.frombuffer(marks, np.uint8)) for marks in (master.drives, slave.driven_by))
    return bool(np.mean(one == other) > 0.93)


def _suspicion(health: LoopHealth) -> float:
    """A valve that sticks makes a cycle, and so may tight tuning. Every vessel after it smooths the signs."""
    if health.stiction == "yes":
        return 1 + (health.stiction_score or 0) * (health.harmonics or 0)
    return 0.0 if health.setpoint_cycles else health.tuning_share or 0.0


def _coherence(one: LoopHealth, other: LoopHealth, waves: dict[str, _Wave]) -> float:
    """The same period is not enough among hundreds of loops: the cycles must drift together too."""
    first, second = waves[one.name], waves[other.name]
    if (
        one.time_base is not other.time_base
        or abs((other.period_s or 0) / (one.period_s or 1) - 1) > _SAME_PERIOD
    ):
        return 0.0
    theirs = np.interp(first.time, second.time, second.wave, left=0, right=0)
    both = (theirs != 0) & (first.wave != 0)
    if both.sum() < 36:
        return 0.0
    ours, theirs = first.wave[both], theirs[both]
    return float(abs(np.vdot(ours, theirs)) / (np.linalg.norm(ours) * np.linalg.norm(theirs)))


def _carrying(
    first: str, others: list[str], found: dict[str, LoopHealth], waves: dict[str, _Wave]
) -> list[str]:
    """The loops in step with `first`, less other valves that plainly stick and the loops nearer to those."""
    near = {name: _coherence(found[first], found[name], waves) for name in others}
    group = [name for name in others if near[name] > _IN_STEP]
    rivals = [
        n
        for n in group
        if _as_plain(found[n], found[first])
        and not _is_master_of(waves[n], waves[first])
        and not _is_master_of(waves[first], waves[n])
    ]
    return [
        name
        for name in group
        if name not in rivals
        and all(_coherence(found[rival], found[name], waves) <= near[name] for rival in rivals)
    ]


def _as_plain(loop: LoopHealth, source: LoopHealth) -> bool:
    """Whether its sticking is so plain that it must be its own."""
    sharp = (loop.harmonics or 0) > 0.8 * (source.harmonics or 0)
    return sharp and (loop.stiction_score or 0) > _BEYOND_DOUBT


def _trace_to_source(names: list[str], found: dict[str, LoopHealth], waves: dict[str, _Wave]) -> SharedCycle:
    """`names` has the most suspect first. Notes the source on each loop in `found`."""
    # A master has no valve of its own: what looks like sticking there is its slave's.
    masters = {a for a in names for b in names if a != b and _is_master_of(waves[a], waves[b])}
    sticking = [name for name in names if found[name].stiction == "yes" and name not in masters]
    source = found[(sticking or names)[0]]
    period = source.period_s or 0.0
    if _suspicion(source) < TUNING_ABOVE:
        reason = "None of them looks like the cause, so look for something that they share."
        for name in names:
            found[name] = replace(found[name], tuning_share=min(found[name].tuning_share or 0, OUTSIDE_BELOW))
        return SharedCycle(period, "", tuple(names), reason)
    others = [name for name in names if name != source.name]
    for name in others:
        loop = replace(found[name], source=source.name)
        if loop.stiction == "yes":
            caveat = f"Its cycle has the shape of a sticking valve's, but that is put down to {source.name}."
            loop = replace(loop, stiction="no", stiction_size=None, caveats=(*loop.caveats, caveat))
        found[name] = loop
    found[source.name] = replace(source, followers=tuple(others))
    why = (
        "its valve shows the clearest sticking"
        if source.stiction == "yes"
        else "it looks the most tightly tuned"
    )
    return SharedCycle(
        period, source.name, (source.name, *others), f"{source.name} is the likeliest source: {why}."
    )


def _rank(health: LoopHealth) -> tuple[float, ...]:
    """Sources of shared cycles first, then by the kind of fault, then by how plain it is."""
    plain = {
        Diagnosis.FROZEN: health.frozen_pct,
        Diagnosis.STICTION: health.stiction_size,
        Diagnosis.SATURATED: health.limit_pct,
        Diagnosis.MANUAL: health.manual_pct,
    }.get(health.diagnosis, health.cycle_pct or -(health.harris or 0))
    order: float = list(Diagnosis).index(health.diagnosis)
    if health.diagnosis is Diagnosis.STICTION and (health.stiction_score or 0) < SURE:
        order += 1.5
    elif health.source:  # it needs no work of its own
        order = list(Diagnosis).index(Diagnosis.UNKNOWN) - 0.5
    return -len(health.followers), order, -(plain or 0)
