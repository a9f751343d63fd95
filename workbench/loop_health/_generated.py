"""A control loop with the usual faults, to generate data whose truth is known."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import FloatArray
from workbench.loop_health._kernels import CHOUDHURY, HE, KANO, recursive, run_loop

_NONE = 1e-9
_VALVES = {"kano": KANO, "choudhury": CHOUDHURY, "he": HE}


@dataclass(frozen=True)
class GeneratedLoop:
    """Times are in controller scans. The process has a gain of 1, unless `slope` makes it an integrator."""

    gain: float
    reset: float
    rate: float = 0.0
    lag: float = 0.0
    second_lag: float = 0.0
    sensor_lag: float = 0.0
    delay: int = 0
    slope: float = 0.0
    curvature: float = 0.0
    quantum: float = 0.0
    gap: float = 0.0
    """Errors within this are ignored by the controller."""
    limits: tuple[float, float] = (-50.0, 50.0)
    master: tuple[float, float] = (0.0, 1.0)
    """Gain and reset time of a level controller above. The set point given is then that level's inflow."""
    valve: Literal["kano", "choudhury", "he"] = "kano"
    band: float = 0.0
    jump: float = 0.0
    stem_lag: float = 0.0
    positioner: tuple[float, float] = (0.0, 0.0)
    """Its gain, and the lag of the air behind it. For He's valve only."""


class Run(NamedTuple):
    sp: FloatArray
    pv: FloatArray
    op: FloatArray
    stem: FloatArray


def run(
    loop: GeneratedLoop,
    scans: int,
    *,
    setpoint: ArrayLike = 0.0,
    load: ArrayLike = 0.0,
    upset: ArrayLike = 0.0,
    noise: ArrayLike = 0.0,
    friction: ArrayLike = 1.0,
) -> Run:
    """`load` enters beside the valve, `upset` at the measurement. `friction` scales each sticking in turn."""
    lags = [max(lag, _NONE) for lag in (loop.lag, loop.second_lag, loop.sensor_lag)]
    process = [*lags, loop.delay, loop.slope, max(loop.curvature, _NONE), loop.quantum]
    controller = [loop.gain, loop.reset, loop.rate, loop.gap, *loop.limits, *loop.master]
    valve = [_VALVES[loop.valve], loop.band, loop.jump, max(loop.stem_lag, _NONE), *loop.positioner]
    inputs = np.empty((5, scans))
    for row, values in zip(inputs, (setpoint, load, upset, noise, friction), strict=True):
        row[:] = values
    return Run(*run_loop(np.array(process, float), np.array(controller, float), np.array(valve), inputs))


def wander(random: np.random.Generator, count: int, lag: float, order: int = 1) -> FloatArray:
    """Noise that changes over about `lag` samples, with a mean of 0 and a spread of 1."""
    values, pole = random.standard_normal(count), np.exp(-1 / max(lag, _NONE))
    for _ in range(order):
        (values,) = recursive((1 - pole) * values[None], np.array([pole]))
    return (values - values.mean()) / values.std()
