"""Generated data for the examples, from published models."""

import math
from collections.abc import Mapping

import numpy as np

from projects.history import history_of
from projects.loop_setups import COMPARISONS, FITS, LOOPS, FitRequest, LoopSetup, save_loop
from projects.loops import fit_loop, tune_loop
from projects.store import Project
from workbench.arrays import FloatArray
from workbench.dynamics import Identification, Kernel, Model, Process, Shape
from workbench.pid import Controller, DeadTime, LoopType, Mode, PidBlock, Purpose, Spans, Tuning, find_dialect
from workbench.progress import Progress, part_of
from workbench.signals import Origin, Series, TagInfo

_START = 1_740_960_000.0  # 2025-03-03 UTC
# Snegirev (2018): the process, and the tuning that his optimiser found.
_MTBE = {
    "MSBE": (Process(-0.0951, 1254, 9300), Tuning(-0.4785, 1128, 1000), 6.6),
    "Dimers": (Process(-0.0534, 3006, 7320), Tuning(-3.541, 3489, 1000), 6.0),
}
_FLOW = "Methanol flow SV"


def _store(project: Project, times: FloatArray, tags: Mapping[tuple[str, str, str], FloatArray]) -> None:
    infos = [TagInfo(name, unit, f"{what} (generated)", Origin.GENERATED) for name, unit, what in tags]
    history_of(project).write_many(
        [(i, Series.of(times, v)) for i, v in zip(infos, tags.values(), strict=True)]
    )


def _times(count: int, step_s: float) -> FloatArray:
    return np.linspace(_START, _START + (count - 1) * step_s, count)


def _steps(random: np.random.Generator, count: int, shortest: int, longest: int) -> FloatArray:
    """Levels from -1 to 1, each held for a random number of samples."""
    lengths = random.integers(shortest, longest, count // shortest + 1)
    return np.repeat(random.uniform(-1, 1, len(lengths)), lengths)[:count]


def _through(kernel: Kernel, times: FloatArray, values: FloatArray) -> FloatArray:
    return Model((0.0,), (kernel,), (((0, 0),),), np.ones(1)).simulate([Series.of(times, values)], times)


def build_mtbe(project: Project, progress: Progress) -> None:
    """Five days of steps in the methanol flow's set point, then two with the MSBE loop cascaded onto it."""
    random, count, bumped = np.random.default_rng(7), 7 * 720, 5 * 720
    times = _times(count, 120)
    bumps = 20 + 2.5 * _steps(random, count, 120, 260)
    reactor, load = 4 + 0.3 * _steps(random, count, 300, 700), 60 + 3 * _steps(random, count, 300, 700)
    upsets = {
        name: _through(Kernel(0, Shape.FIRST_ORDER, 3600, 2400), times, by_reactor * (reactor - 4))
        + _through(Kernel(0, Shape.FIRST_ORDER, 1800, 3000), times, by_load * (load - 60))
        + random.normal(0, 0.003, count)
        for name, by_reactor, by_load in (("MSBE", 0.12, 0.015), ("Dimers", -0.08, 0.01))
    }
    flow = PidBlock(Tuning(0.8, 12.0), Controller(low=0, high=100), setpoint=20, output=50)
    quality = PidBlock(
        _MTBE["MSBE"][1], Controller(filter_ratio=0.1, low=10, high=30), setpoint=1.5, output=20
    )
    pipes = {name: DeadTime(process.delay) for name, (process, *_) in _MTBE.items()}
    effects, measured, rows = dict.fromkeys(_MTBE, 0.0), 20.0, []
    for k in range(count):
        sensors = [
            base + effects[name] + upsets[name].item(k) for name, base in (("MSBE", 1.5), ("Dimers", 1.2))
        ]
        flow.mode, flow.setpoint = (Mode.AUT, bumps.item(k)) if k < bumped else (Mode.CAS, flow.setpoint)
        quality.setpoint = 1.5 if k < bumped + 720 else 1.35
        quality.step_cascade(sensors[0], flow, measured, 120.0 / 12)
        rows.append((*sensors, quality.setpoint, flow.setpoint, measured + random.normal(0, 0.03)))
        for _ in range(11):
            measured += (0.4 * flow.output - measured) * -math.expm1(-10 / 8)
            if k < bumped:  # the master only tracks
                flow.step(measured, 10.0)
            else:
                quality.step_cascade(sensors[0], flow, measured, 10.0)
        for name, (process, *_) in _MTBE.items():
            for span, push in pipes[name].step(measured - 20, 120.0):
                effects[name] += (process.gain * push - effects[name]) * -math.expm1(-span / process.tau)
    names = [
        ("MSBE estimate", "%", "Soft sensor: MSBE in the product"),
        ("Dimers estimate", "%", "Soft sensor: dimers in the product"),
        ("MSBE SV", "%", "Set point of the MSBE loop, which is closed for the last two days"),
        (_FLOW, "t/h", "Set point of the methanol flow loop"),
        ("Methanol flow", "t/h", "Methanol to the column"),
    ]
    tags = dict(zip(names, np.array(rows).T, strict=True))
    _store(
        project,
        times,
        {**tags, ("Reactor methanol", "t/h", "Disturbance"): reactor, ("Load", "t/h", "Unit load"): load},
    )
    spans = Spans(pv=5, output=20)
    for name, (_, published, _) in _MTBE.items():
        request = FitRequest(
            f"{name} estimate", (_FLOW, "Reactor methanol", "Load"), times[0], times[bumped], "fopdt"
        )
        band, integral, derivative = find_dialect("yokogawa").numbers(published, spans)
        present = (round(band, 1), integral, derivative)
        setup = LoopSetup(
            name,
            request,
            controller=Controller(filter_ratio=0.1, scan_s=10),
            dialect="yokogawa",
            spans=spans,
            present=present,
            setpoint_step=0.1,
            purpose=Purpose(LoopType.QUALITY),
        )
        save_loop(project, setup)
    _fit_and_tune(project, "MSBE", progress)


def finish_mtbe(project: Project, progress: Progress) -> None:
    _fit_and_tune(project, "Dimers", progress)


def verify_mtbe(project: Project) -> str:
    lines = []
    for name, (truth, _, hours) in _MTBE.items():
        comparison = project.get(COMPARISONS)[name]
        found, best = comparison.loop.process, comparison.find(comparison.recommended)
        fastest = comparison.find("optimized")
        if abs(found.gain / truth.gain - 1) > 0.05 or abs(found.delay / truth.delay - 1) > 0.05:
            raise AssertionError(f"{name} was not recovered: {found.describe()}")
        if doubts := project.get(FITS)[name].identification.warnings:
            raise AssertionError(f"{name}: {doubts[0]}")
        if not (best and fastest) or best.margins.ms > 1.4 or fastest.setpoint.settling_time > hours * 3600:
            raise AssertionError(f"{name}: {comparison.verdict}")
        lines.append(f"{name}: {comparison.verdict}")
    return " ".join(lines)


def build_pet(project: Project, progress: Progress) -> None:
    """ν = ν₀ + A₁·(g₁∗T) + A₂·(g₂∗P) + A₃·(g₃∗T)·(g₄∗P). The form is published, the numbers invented."""
    random, count = np.random.default_rng(11), 2400
    times = _times(count, 120)
    heat, vacuum, feed = (_steps(random, count, 25, 90) for _ in range(3))

    def kernel(values: FloatArray, lag: float, form: float) -> FloatArray:
        return _through(Kernel(0, Shape.SECOND_ORDER, 240, lag, form), times, values)

    base = 0.30 + 0.008 * feed + 0.03 * kernel(heat, 2400, 0.2) - 0.02 * kernel(vacuum, 1500, 0.18)
    viscosity = (
        base - 0.014 * kernel(heat, 2000, 0.2) * kernel(vacuum, 1300, 0.2) + random.normal(0, 0.0015, count)
    )
    tags = {
        ("Viscosity", "dl/g", "Intrinsic viscosity leaving the reactor"): viscosity,
        ("Temperature", "°C", "Reactor temperature"): 278 + 4 * heat,
        ("Pressure", "kPa", "Reactor pressure"): 2 + 0.6 * vacuum,
        ("Feed viscosity", "dl/g", "Intrinsic viscosity of the feed"): 0.16 + 0.008 * feed,
    }
    _store(project, times, tags)
    request = FitRequest("Viscosity", ("Temperature", "Pressure", "Feed viscosity"), kind="volterra")
    _fit(project, LoopSetup("PET viscosity", request, setpoint_step=0.01), progress)


def build_urea(project: Project, progress: Progress) -> None:
    """Three Laguerre filters with pole 0.9, and the published linear and squared coefficients."""
    random, count = np.random.default_rng(3), 2000
    times = _times(count, 60)
    pressure = 0.25 * _steps(random, count, 8, 60)
    terms = ((), *(((0, k),) for k in range(3)), *(((0, k), (0, k)) for k in range(3)))
    weights = np.array([188.0, 1.5233, 0.7701, -0.5774, -0.6057, 0.7374, -0.4357])
    model = Model((0.0,), (Kernel(0, Shape.LAGUERRE, 0.0, 60.0, 0.9, 3),), terms, weights)
    temperature = model.simulate([Series.of(times, pressure)], times) + random.normal(0, 0.03, count)
    tags = {
        ("Outlet temperature", "°C", "Urea reactor outlet"): temperature,
        ("CO2 pressure", "MPa", "Carbon dioxide to the reactor"): 14.5 + pressure,
    }
    _store(project, times, tags)
    request = FitRequest("Outlet temperature", ("CO2 pressure",))
    _fit(project, LoopSetup("Urea temperature", request, load_step=0.1), progress)


def _fit(project: Project, setup: LoopSetup, progress: Progress) -> None:
    save_loop(project, setup)
    fit_loop(project, setup.name, progress)


def tune_all(project: Project, progress: Progress) -> None:
    for setup in project.get(LOOPS):
        tune_loop(project, setup.name, progress)


def _fit_and_tune(project: Project, name: str, progress: Progress) -> None:
    fit_loop(project, name, part_of(progress, 0, 0.7))
    tune_loop(project, name, part_of(progress, 0.7, 1))


def verify_nonlinear(project: Project) -> str:
    """The nonlinear model must clearly beat the linear one on the validation samples."""
    (fit,) = project.get(FITS).values()
    found: Identification = fit.identification
    linear = next(c.validation_rmse for c in found.candidates if c.kind == found.linear_kind)
    if found.kind not in ("volterra", "laguerre") or found.validation_rmse > 0.7 * linear:
        raise AssertionError(f"{found.title} does not beat the linear model's {linear:.3g}. {found.evidence}")
    return f"{found.title}. {found.evidence} Linear: {linear:.3g}."
