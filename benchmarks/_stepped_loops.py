"""Linear PI loops that follow set-point steps, solved by scipy and none of the product's code."""

import numpy as np
from scipy.signal import lfilter

from workbench.loop_health import LoopReadings, LoopTags
from workbench.signals import Series


def stepped_loop(seed, slowness, integrating=False):
    """Lambda-tuned to be `slowness` times as slow as its process, with noise and a wandering load."""
    random = np.random.default_rng([seed, round(10 * slowness), integrating])
    lag = np.exp(random.uniform(np.log(3), np.log(60)))
    second, delay = lag * random.uniform(0.01, 0.6), 1 + int(lag * random.uniform(0, 0.8))
    gain, own_time = random.choice([-1, 1]) * random.uniform(0.3, 3), lag + second + delay
    closed_time = max(slowness * own_time, 2 * (delay + second))
    if integrating:
        pole, inflow, reset = 1.0, 1 / lag, 4 * closed_time * random.uniform(0.7, 3)
    else:
        pole, inflow, reset = np.exp(-1 / lag), -np.expm1(-1 / lag), lag * random.uniform(0.5, 1.3)
    controller = (lag if integrating else reset) / gain / closed_time * np.array([1 + 1 / reset, -1])
    process = np.r_[np.zeros(delay), -gain * inflow * np.expm1(-1 / second)]
    poles = np.poly([pole, np.exp(-1 / second), 1])
    closed = np.polynomial.polynomial.polyadd(poles, np.convolve(process, controller))

    steps = random.choice([-2.0, -1.0, 1.0, 2.0], random.integers(3, 9))
    sp = np.repeat(np.cumsum([0, *steps]), 20 + int(closed_time * random.uniform(4, 15)))
    memory = np.exp(-1 / own_time / random.uniform(1, 20))
    wander = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(sp)))
    upset = wander * random.uniform(0.02, 0.4) + random.normal(size=len(sp)) * random.uniform(0.005, 0.1)
    error = lfilter(poles, closed, sp - upset)
    signals = sp - error, sp, lfilter(controller, [1, -1], error)
    time = 5.0 * np.arange(len(sp))
    return LoopReadings(LoopTags("Loop", "PV", "SP", "OP"), *(Series.of(time, 50 + v) for v in signals))
