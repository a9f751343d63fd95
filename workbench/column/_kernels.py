"""The stage equations. Stages count from 0 here; flows are in kmol/h and time is in hours."""

import math

import numpy as np

from workbench.arrays import FloatArray
from workbench.compiled import FilledMatrix, Matrix, Vector, kernel

Flows = tuple[int, float, float, float]
"""The feed stage's index, then feed, distillate and reflux."""


@kernel
def accumulation(x: Matrix, alpha: Vector, z: Vector, flows: Flows) -> FloatArray:
    """H·dx/dt by stage and component."""
    feed_index, feed, distillate, reflux = flows
    stages, count = x.shape
    net = np.zeros((stages, count))
    for j in range(1, stages):
        liquid = reflux + feed if j > feed_index else reflux
        gamma = 0.0
        for i in range(count):
            gamma += alpha[i] * x[j, i]
        for i in range(count):
            upwards = (reflux + distillate) * alpha[i] * x[j, i] / gamma - liquid * x[j - 1, i]
            net[j - 1, i] += upwards
            net[j, i] -= upwards
    for i in range(count):
        net[0, i] -= distillate * x[0, i]
        net[feed_index, i] += feed * z[i]
        net[stages - 1, i] -= (feed - distillate) * x[stages - 1, i]
    return net


@kernel
def march(x: FilledMatrix, alpha: Vector, z: Vector, flows: Flows, reach: Vector, steps: int) -> None:
    """Midpoint steps, in place. `reach` is each stage's step length divided by its holdup."""
    middle = np.empty(x.shape)
    for _ in range(steps):
        net = accumulation(x, alpha, z, flows)
        for j, i in np.ndindex(x.shape):
            middle[j, i] = x[j, i] + 0.5 * reach[j] * net[j, i]
        net = accumulation(middle, alpha, z, flows)
        for j, i in np.ndindex(x.shape):
            x[j, i] += reach[j] * net[j, i]


@kernel
def _log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@kernel
def _log_theta(log_ratio: FloatArray, fed: FloatArray, distillate: float) -> float:
    """Solves Σ fedᵢ/(1 + θ·ratioᵢ) = distillate, by Newton's method inside a bracket.

    What strays up is weighed against what strays down, so that traces decide a sharp split.
    """
    low, high, log_theta = -1e5, 1e5, 0.0
    for _ in range(200):
        spare, up, down, up_slope, down_slope = distillate, 1e-300, 1e-300, 0.0, 0.0
        for i in range(len(fed)):
            stray = 1 / (1 + math.exp(abs(log_ratio[i] + log_theta)))
            if log_ratio[i] + log_theta > 0:
                up += fed[i] * stray
                up_slope += fed[i] * stray * (1 - stray)
            else:
                spare -= fed[i]
                down += fed[i] * stray
                down_slope += fed[i] * stray * (1 - stray)
        up, down = up + max(-spare, 0.0), down + max(spare, 0.0)
        excess = math.log(up) - math.log(down)
        if abs(excess) < 1e-14 or high - low < 1e-14 * (1 + abs(log_theta)):
            break
        low, high = (log_theta, high) if excess > 0 else (low, log_theta)
        log_theta += excess / (up_slope / up + down_slope / down)
        if not low < log_theta < high:
            log_theta = (low + high) / 2
    return log_theta


@kernel
def theta_pass(log_gamma: Vector, alpha: Vector, z: Vector, flows: Flows, x: FilledMatrix) -> FloatArray:
    """One pass of Thiele-Geddes with Holland's θ correction: fills `x` and returns the new ln γ.

    Each component is followed from both ends to the feed, in logarithms and with no subtraction, so a
    trace of 1e-100 is as exact as a main component.
    """
    feed_index, feed, distillate, reflux = flows
    stages, count = x.shape
    log_d, log_b, log_v = math.log(distillate), math.log(feed - distillate), math.log(reflux + distillate)
    log_r, log_l = math.log(reflux), math.log(reflux + feed)
    log_ratio, fed = np.empty(count), np.empty(count)
    for i in range(count):
        log_alpha, fed[i] = math.log(alpha[i]), feed * z[i]
        x[stages - 1, i] = -log_b
        for j in range(stages - 1, feed_index, -1):
            x[j - 1, i] = _log_add(log_v + log_alpha - log_gamma[j] + x[j, i], 0.0) - log_l
        from_below = x[feed_index, i]
        x[0, i] = -log_d
        for j in range(1, feed_index + 1):
            x[j, i] = _log_add(log_r + x[j - 1, i], 0.0) - log_v + log_gamma[j] - log_alpha
        log_ratio[i] = x[feed_index, i] - from_below
    log_theta = _log_theta(log_ratio, fed, distillate)
    for i in range(count):
        top = np.log(fed[i]) - _log_add(0.0, log_ratio[i] + log_theta)
        for j in range(stages):
            x[j, i] += top if j <= feed_index else top + log_ratio[i] + log_theta
    renewed = np.empty(stages)
    for j in range(stages):
        largest, total, gamma = -math.inf, 0.0, 0.0
        for i in range(count):
            largest = max(largest, x[j, i])
        for i in range(count):
            x[j, i] = math.exp(x[j, i] - largest)
            total += x[j, i]
        for i in range(count):
            x[j, i] /= total
            gamma += alpha[i] * x[j, i]
        renewed[j] = math.log(gamma)
    return renewed


@kernel
def theta_slopes(log_gamma: Vector, alpha: Vector, z: Vector, flows: Flows) -> FloatArray:
    """The Jacobian of `theta_pass`, by differences: it steers the solver and does not limit its accuracy."""
    stages = len(log_gamma)
    x, slopes, nudged = np.empty((stages, len(alpha))), np.empty((stages, stages)), log_gamma.copy()
    base = theta_pass(log_gamma, alpha, z, flows, x)
    for k in range(stages):
        nudged[k] += 1e-7
        moved = theta_pass(nudged, alpha, z, flows, x)
        nudged[k] = log_gamma[k]
        for j in range(stages):
            slopes[j, k] = (moved[j] - base[j]) / 1e-7
    return slopes
