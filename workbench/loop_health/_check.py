"""Checking one loop over one stretch."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.errors import InputError
from workbench.loop_health import _harris, _stiction
from workbench.loop_health._advice import diagnosed
from workbench.loop_health._filters import noise_of, runs, without_spikes
from workbench.loop_health._following import following
from workbench.loop_health._health import LoopHealth
from workbench.loop_health._instrument import compression_factor, resolution
from workbench.loop_health._kernels import turning_points
from workbench.loop_health._oscillation import find_cycle
from workbench.loop_health._samples import LoopReadings, Samples, on_a_grid
from workbench.pid import LoopType
from workbench.signals import TimeBase
from workbench.wording import counted, plural

_FEWEST = 30
_USUAL_DEAD_TIME_S: dict[LoopType | None, float] = {
    LoopType.FLOW: 10.0,
    LoopType.PRESSURE: 20.0,
    LoopType.LEVEL: 30.0,
    LoopType.TEMPERATURE: 120.0,
    LoopType.QUALITY: 300.0,
}
_USUAL_DEAD_TIME_SAMPLES = 4
_SKETCH_POINTS = 140
_CYCLES_SHOWN = 8


def check_loop(readings: LoopReadings) -> LoopHealth:
    """The figures of one loop, its diagnosis, and the next thing to do about it."""
    return diagnosed(measure(readings, on_a_grid(readings)))


def measure(readings: LoopReadings, samples: Samples) -> LoopHealth:
    tags, count = readings.tags, len(samples.pv)
    if tags.dead_time_s is not None and not 0 <= tags.dead_time_s < np.inf:
        raise InputError(f"{tags.name}: the dead time must be 0 or more")
    health = LoopHealth(tags, time_base=readings.time_base, samples=count, mode_known=samples.mode_known)
    good = np.isfinite(samples.pv)
    if good.sum() < _FEWEST:
        held = f"{plural(good.sum(), 'is', 'are')} {counted(good.sum(), 'good reading')}"
        return _noted(health, f"There {held}, and at least {_FEWEST} are needed.")
    has_op, step = samples.op is not None, resolution(samples.pv)
    health = replace(
        health,
        start=float(samples.time[0]),
        end=float(samples.time[-1]),
        step_s=samples.step,
        bad_pct=_pct(~readings.pv.good),
        manual_pct=_pct(samples.manual[good]) if has_op or samples.mode_known else None,
        limit_pct=_pct(samples.limited[good]) if has_op else None,
        at_both_limits=samples.op is not None and _at_both_ends(samples.op, samples.limited),
        frozen_pct=_pct(samples.frozen[good]),
        resolution=step or None,
    )
    if samples.sp is None:
        health = _noted(health, "There is no set point, so it is taken as constant.")
    if samples.controlling.sum() >= _FEWEST:
        health = _signal(health, samples, step)
        health = _cycle(health, samples)
        health = _against_minimum_variance(health, samples)
        health = _travel(health, samples)
        if followed := following(samples):
            health = replace(health, setpoint_time_s=followed.time_s, output_creeps=followed.creeps)
    return _sketched(_valve(health, samples), samples)


def _at_both_ends(op: FloatArray, limited: BoolArray) -> bool:
    return bool(limited.any() and np.ptp(op[limited]) > 0.9 * (np.nanmax(op) - np.nanmin(op)) > 0)


def _pct(mask: BoolArray) -> float:
    return 100 * float(mask.mean())


def _noted(health: LoopHealth, caveat: str) -> LoopHealth:
    return replace(health, caveats=(*health.caveats, caveat))


def _signal(health: LoopHealth, samples: Samples, step: float) -> LoopHealth:
    use = samples.controlling
    error, pv = samples.error[use], np.where(use, samples.pv, np.nan)
    spread, noise = float(error.std()), noise_of(pv)
    # Only a noise that works the valve is a fault: the error of a well-tuned loop is close to white anyway.
    jitter = 0.0 if samples.op is None else noise_of(np.where(use, samples.op, np.nan))
    coarse = step > 0.45 * spread > 0 and np.mean(np.diff(samples.pv[use]) == 0) > 0.3
    health = replace(
        health,
        error_mean=None if samples.sp is None else float(error.mean()),
        error_spread=spread,
        noise=noise,
        noisy=bool(noise > 0.7 * spread and jitter > 0.75),
        quantised=bool(coarse),
        compression=1.0 if coarse else max(compression_factor(pv, step), 1 / samples.stored_share),
    )
    if health.compressed:
        return _noted(
            health,
            f"The historian kept about one reading in {health.compression:.0f}. That smooths the signal, so "
            "there is no Harris index and the other figures are rough: export it uncompressed.",
        )
    return health


def steadied(values: FloatArray, use: BoolArray) -> FloatArray:
    """With spikes and brief large upsets cut down, so that they do not hide a cycle."""
    kept = values[use]
    low, high = np.percentile(kept[:: 1 + len(kept) // 4000], [10, 90])
    values = without_spikes(np.where(use, values, kept.mean()))
    return np.clip(values, 1.5 * low - high / 2, 1.5 * high - low / 2) if high > low else values


def _between_steps(samples: Samples) -> tuple[FloatArray, BoolArray]:
    """The error, and where to look at it: not while it answers a large step in the set point."""
    use, error = samples.controlling, samples.error
    if samples.sp is not None:
        moves = np.nan_to_num(np.abs(np.diff(samples.sp)))
        steps = 1 + np.flatnonzero(moves > 3 * np.median(np.abs(error[use] - np.median(error[use]))))
        settled = use.copy()
        for start, stop in pairwise([*steps, len(use)] if len(steps) < len(use) / 50 else []):
            settled[start : start + (stop - start) // 3] = False
        use = settled if settled.sum() >= _FEWEST else use
    return steadied(error, use), use


def _cycle(health: LoopHealth, samples: Samples) -> LoopHealth:
    use = samples.controlling
    cycle = find_cycle(*_between_steps(samples))
    led = None if samples.sp is None else find_cycle(samples.sp, use)
    # A loop that follows a cycling set point closely has next to no error, but it cycles all the same.
    # Set points stepped to and fro by hand are a test, and no fault.
    if led and samples.sp is not None and np.mean(np.diff(samples.sp[use]) != 0) < 6 / led.period:
        cycle, led = None if cycle and _in_step(led.period, cycle.period) else cycle, None
    if cycle is None and led:
        cycle = find_cycle(samples.pv, use)
    if cycle is None:
        return health
    return replace(
        health,
        oscillating=True,
        period_s=cycle.period * samples.step,
        regularity=cycle.regularity,
        amplitude=cycle.amplitude,
        cycle_pct=100 * cycle.share,
        setpoint_cycles=bool(
            led and abs(led.period / cycle.period - 1) < 0.12 and led.amplitude > 0.4 * cycle.amplitude
        ),
    )


def _in_step(period: float, harmonic: float) -> bool:
    return any(abs(period / harmonic / order - 1) < 0.06 for order in (1, 3, 5))


def _against_minimum_variance(health: LoopHealth, samples: Samples) -> LoopHealth:
    dead_time = health.tags.dead_time_s
    if dead_time is None:
        usual = _USUAL_DEAD_TIME_S.get(health.tags.loop_type)
        timed = usual and health.time_base is not TimeBase.SAMPLE
        dead_time = usual if usual and timed else _USUAL_DEAD_TIME_SAMPLES * samples.step
    health = replace(health, dead_time_s=dead_time, dead_time_assumed=health.tags.dead_time_s is None)
    if health.compressed:
        return health
    index = _harris.harris_index(samples.error, dead_time / samples.step, samples.regulating)
    if index is None and health.error_spread:
        return _noted(health, "There is too little time in control for a Harris index.")
    return replace(health, harris=index)


def _travel(health: LoopHealth, samples: Samples) -> LoopHealth:
    if samples.op is None:
        return health
    op = np.where(samples.controlling, samples.op, np.nan)
    moves = np.abs(np.diff(op))
    if not (count := int(np.isfinite(moves).sum())):
        return health
    hours = count / 1000 if health.time_base is TimeBase.SAMPLE else count * samples.step / 3600
    # A tenth of a per cent is below what a good positioner answers.
    reversals = len(turning_points(op, min(0.1, 0.1 * float(np.nanmax(op) - np.nanmin(op)))))
    first, last = op[np.isfinite(op)][[0, -1]]
    return replace(
        health,
        travel_per_h=float(np.nansum(moves)) / hours,
        reversals_per_h=reversals / hours,
        output_shift=float(last - first),
    )


def _valve(health: LoopHealth, samples: Samples) -> LoopHealth:
    if samples.op is None:
        return _noted(health, "There is no controller output, so the valve cannot be judged.")
    finding = _stiction.judge_valve(samples, health.oscillating)
    if finding is None:
        return _noted(
            health,
            f"The valve cannot be judged: that takes {_stiction.FEWEST_SAMPLES} readings in a row in "
            "automatic, with both the output and the measurement moving.",
        )
    sticks = finding.score > 0.5
    if health.period_s and health.period_s < 8 * samples.step:
        health = _noted(health, "A cycle has under 8 samples, which hides its shape: log it faster.")
    return replace(
        health,
        stiction="yes" if sticks else "no",
        stiction_score=finding.score,
        stiction_size=finding.band if sticks else None,
        tuning_share=finding.tuning_share,
        harmonics=finding.harmonics,
        clearest=(float(samples.time[finding.start]), float(samples.time[finding.stop - 1]))
        if sticks
        else None,
    )


def _sketched(health: LoopHealth, samples: Samples) -> LoopHealth:
    first, last = 0, len(samples.pv)
    if health.clearest:
        first, last = samples.time.searchsorted(health.clearest) + np.array([0, 1])
    if health.period_s and max(health.frozen_pct or 0, health.limit_pct or 0, health.manual_pct or 0) < 20:
        if not health.clearest:
            first, last = max(runs(samples.controlling).tolist(), key=lambda span: span[1] - span[0])
        first = max(first, last - round(_CYCLES_SHOWN * health.period_s / samples.step))
    values = samples.pv[first:last]
    if len(values) > _SKETCH_POINTS:
        edges = np.linspace(0, len(values), _SKETCH_POINTS // 2, endpoint=False).astype(int)
        lows, highs = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        falling = np.gradient(lows + highs) < 0
        values = np.column_stack([np.where(falling, highs, lows), np.where(falling, lows, highs)]).ravel()
    low, high = np.nanmin(values), np.nanmax(values)
    heights = 99 * (values - low) / (high - low) if high > low else values * 0 + 50
    return replace(
        health,
        clearest=(float(samples.time[first]), float(samples.time[last - 1])),
        sketch=tuple(np.nan_to_num(heights, nan=-1).round().astype(int).tolist()),
    )
