"""Compiled filters. An input is held between its samples, and was at its first value for ever before."""

import math

import numpy as np

from workbench.arrays import FloatArray
from workbench.compiled import Matrix, Vector, kernel


@kernel
def _decay(span: float, lag: float, shape: float) -> tuple[float, float]:
    """What is left after `span` of a unit offset, and of a unit slope, in shape·lag²·y'' + lag·y' + y = 0."""
    if shape == 0:
        return math.exp(-span / lag), 0.0
    centre = 0.5 / (shape * lag)
    root = math.sqrt(abs(1 - 4 * shape))
    if root < 1e-5:
        fade = math.exp(-centre * span)
        return fade * (1 + centre * span), fade * span
    spread = centre * root
    if shape > 0.25:
        fade = math.exp(-centre * span)
        swing = fade * math.sin(spread * span) / spread
        return fade * math.cos(spread * span) + centre * swing, swing
    slow_rate = 2 / (lag * (1 + root))
    slow, fast = math.exp(-slow_rate * span), math.exp(-(centre + spread) * span)
    swing = (slow - fast) / (2 * spread)
    return slow + slow_rate * swing, swing


@kernel
def lagged(knots: Vector, values: Vector, times: Vector, lag: float, shape: float, lead: float) -> FloatArray:
    """The exact output of (lead·s + 1)/(shape·lag²·s² + lag·s + 1) at rising `times`.

    A lead counts only with a shape.
    """
    out = np.empty(len(times))
    stiffness = 1 / (shape * lag * lag) if shape else 0.0
    index, offset, slope = 0, 0.0, 0.0
    known, keep, swing = -1.0, 0.0, 0.0
    for k in range(len(times)):
        while index + 1 < len(knots) and knots[index + 1] <= times[k]:
            span = knots[index + 1] - knots[index]
            if span != known:
                known = span
                keep, swing = _decay(span, lag, shape)
            offset, slope = (
                keep * offset + swing * slope + values[index] - values[index + 1],
                (keep - lag * stiffness * swing) * slope - stiffness * swing * offset,
            )
            index += 1
        left, pushed = _decay(max(times[k] - knots[index], 0.0), lag, shape)
        out[k] = values[index] + left * offset + pushed * slope
        out[k] += lead * ((left - lag * stiffness * pushed) * slope - stiffness * pushed * offset)
    return out


@kernel
def varying(
    knots: Vector, values: Vector, times: Vector, lag: float, second: float, bend: float
) -> FloatArray:
    """Two lags in series, each scaled by exp(bend·its own output), by a factor of 20 at most."""
    out = np.empty(len(times))
    index, now = 0, min(knots[0], times[0])
    inner = outer = values[0]
    for k in range(len(times)):
        while now < times[k]:
            while index + 1 < len(knots) and knots[index + 1] <= now:
                index += 1
            end = min(times[k], knots[index + 1]) if index + 1 < len(knots) else times[k]
            parts = int(min(1 + 16 * (end - now) / (lag + second), 200))
            span = (end - now) / parts
            for _ in range(parts):
                before = inner
                slowing = math.exp(min(max(bend * inner, -3.0), 3.0))
                inner -= (values[index] - inner) * math.expm1(-span / (lag * slowing))
                slowing = math.exp(min(max(bend * outer, -3.0), 3.0))
                outer -= (0.5 * (before + inner) - outer) * math.expm1(-span / (second * slowing))
            now = end
        out[k] = outer
    return out


@kernel
def laguerre_bank(values: Vector, first: float, pole: float, count: int) -> FloatArray:
    """L₁ = √(1−a²)/(z−a), Lᵢ₊₁ = Lᵢ·(1−a·z)/(z−a), from rest at `first`. One row more than `values`."""
    out = np.empty((len(values) + 1, count))
    gain = math.sqrt(1 - pole * pole)
    out[0, :] = first * gain / (1 - pole)
    for k in range(len(values)):
        out[k + 1, 0] = pole * out[k, 0] + gain * values[k]
        for i in range(1, count):
            out[k + 1, i] = pole * (out[k, i] - out[k + 1, i - 1]) + out[k, i - 1]
    return out


@kernel
def recursive(columns: Matrix, polynomial: Vector) -> FloatArray:
    """Each column through 1/A(z), where A's first coefficient is 1."""
    out = columns.copy()
    for k in range(len(out)):
        for back in range(1, min(len(polynomial), k + 1)):
            for j in range(out.shape[1]):
                out[k, j] -= polynomial[back] * out[k - back, j]
    return out


@kernel
def whitened_products(
    columns: Matrix, gaps: Vector, colour: float, memory: float, wander: float, veer: float
) -> tuple[FloatArray, float]:
    """Xᵀ·Σ⁻¹·X and ln det Σ, by a Kalman filter, for rows that are `gaps` after the one before.

    Σ is white noise of variance 1, first-order noise of variance `colour` and time constant `memory`, a
    random walk that gains the variance `wander` in unit time, and one whose slope gains `veer`.
    """
    count = columns.shape[1]
    states, surprise, products = np.zeros((3, count)), np.empty(count), np.zeros((count, count))
    cc, cl, cs, ll, ls, ss = colour, 0.0, 0.0, 0.0, 0.0, 0.0  # covariances of colour, level and slope
    log_det, known, keep = 0.0, -1.0, 0.0
    for k in range(len(columns)):
        gap = gaps[k]
        if gap != known:
            known, keep = gap, math.exp(-gap / memory)
        cc, cl, cs = keep * keep * (cc - colour) + colour, keep * (cl + gap * cs), keep * cs
        ll += gap * (2 * ls + gap * ss + wander + veer * gap * gap / 3)
        ls += gap * (ss + veer * gap / 2)
        ss += veer * gap
        to_colour, to_level, to_slope = cc + cl, cl + ll, cs + ls
        weight = 1 / max(to_colour + to_level + 1, 1.0)
        log_det -= math.log(weight)
        for j in range(count):
            own, level = keep * states[0, j], states[1, j] + gap * states[2, j]
            surprise[j] = columns[k, j] - own - level
            share = surprise[j] * weight
            states[0, j], states[1, j] = own + to_colour * share, level + to_level * share
            states[2, j] += to_slope * share
            for i in range(j + 1):
                products[j, i] += share * surprise[i]
        cc -= to_colour * to_colour * weight
        cl -= to_colour * to_level * weight
        cs -= to_colour * to_slope * weight
        ll -= to_level * to_level * weight
        ls -= to_level * to_slope * weight
        ss -= to_slope * to_slope * weight
    for j in range(count):
        for i in range(j):
            products[i, j] = products[j, i]
    return products, log_det
