"""The compiled closed loop, and the figures read off its response."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from workbench.arrays import FloatArray
from workbench.compiled import Cube, FilledVector, Layout, Matrix, Vector, kernel

FIGURES = (
    "ise",
    "iae",
    "itae",
    "itse",
    "settling",
    "rise",
    "overshoot",
    "undershoot",
    "move",
    "peak",
    "done",
)


@kernel
def run_loop(
    plant: Matrix,
    whole_steps: int,
    block: Vector,
    dt: float,
    setpoint: float,
    load: float,
    quiet_steps: int,
    noise: Vector,
    pv: FilledVector,
    mv: FilledVector,
) -> int:
    """Fill `pv` and `mv` until the loop has been quiet for `quiet_steps`, diverges, or they are full.

    `plant` is 2 rows of (transition, weight of the delayed output, weight of the one before it).
    `block` is kc, ki, kd, filter time, the two set-point weights, the low, high and rate limits, the value
    at which the measurement should end, the one that counts as divergence, and the measurement's filter time.
    `noise` is added to what the block sees, and may be empty. Returns the steps taken.
    """
    kc, ki, kd, lag, p_weight, d_weight, low, high, rate, final, runaway, pv_lag = block
    a, b, newer0, older0 = plant[0]
    c, d, newer1, older1 = plant[1]
    keep, take, most = lag / (lag + dt), kd / (lag + dt), rate * dt
    y = speed = seen = output = derivative = older = peak = 0.0
    moved, quiet, follow = setpoint, 0, dt / (pv_lag + dt)
    for k in range(len(pv)):
        rise = follow * ((y + noise[k] if len(noise) else y) - seen)
        seen += rise
        change = (keep - 1) * derivative + take * (d_weight * moved - rise)
        derivative += change
        change += kc * (p_weight * moved - rise) + ki * dt * (setpoint - seen)
        output = min(max(output + min(max(change, -most), most), low), high)
        pv[k], mv[k], moved = y, output, 0.0
        newer = mv[k - whole_steps] + load if k >= whole_steps else 0.0
        y, speed = (
            a * y + b * speed + newer0 * newer + older0 * older,
            c * y + d * speed + newer1 * newer + older1 * older,
        )
        older = newer
        peak = max(peak, abs(y))
        quiet = quiet + 1 if abs(y - final) < 2e-4 * peak else 0
        if quiet > quiet_steps or not peak < runaway:
            return k + 1
    return len(pv)


@kernel
def read_figures(
    pv: Vector, mv: Vector, dt: float, setpoint: float, final: float, band: float, out: FilledVector
) -> None:
    """Fill `out` in the order of FIGURES. A load response is judged against its own peak."""
    ise = iae = itae = itse = highest = lowest = move = dip = peak = 0.0
    first = last = math.inf
    size = final if setpoint and final else setpoint or 1.0
    reached = False
    for k in range(len(pv)):
        error, time, share = setpoint - pv[k], k * dt, pv[k] / size
        weight = dt if k else dt / 2
        ise += error * error * weight
        iae += abs(error) * weight
        itae += time * abs(error) * weight
        itse += time * error * error * weight
        peak, move = max(peak, abs(error)), max(move, abs(mv[k]))
        highest, lowest = max(highest, share), min(lowest, share)
        if share >= 0.1 and time < first:
            first = time
        if share >= 0.9 and time < last:
            last = time
        reached = reached or share >= 1
        if reached:
            dip = max(dip, 1 - share)
    width = band * (abs(size) if setpoint else peak)
    k = len(pv) - 1
    while k >= 0 and abs(pv[k] - final) <= width:
        k -= 1
    out[0], out[1], out[2], out[3] = ise, iae, itae, itse
    out[4] = (k + 1) * dt
    out[5] = last - first if last < math.inf else math.inf
    out[6], out[7] = 100 * max(highest - 1, 0.0), 100 * max(dip, -lowest)
    out[8], out[9] = move, peak
    out[10] = k < 0.8 * len(pv) or abs(pv[-1] - final) < 0.01 * width


@kernel
def run_many(
    plant: Matrix,
    whole_steps: int,
    blocks: Matrix,
    dt: float,
    setpoint: float,
    load: float,
    quiet_steps: int,
    steps: int,
    band: float,
) -> FloatArray:
    """The figures of each row of `blocks`."""
    figures = np.empty((len(blocks), 11))
    pv, mv = np.empty(steps), np.empty(steps)
    for row in range(len(blocks)):
        taken = run_loop(plant, whole_steps, blocks[row], dt, setpoint, load, quiet_steps, pv[:0], pv, mv)
        read_figures(pv[:taken], mv[:taken], dt, setpoint, blocks[row, 9], band, figures[row])
    return figures


@kernel
def sensitivity_peaks(
    gains: Cube,
    omega: Vector,
    plants: Annotated[NDArray[np.complex128], Layout(2, "complex128")],
    resolved: Vector,
    limits: Vector,
) -> FloatArray:
    """Ms of each tuning on each plant, and in a last column the first plant's peak of |L/(1 + L)|.

    `gains` is (plant, tuning, kp ki kd lag), and `plants` holds their responses at `omega`. Above a plant's
    `resolved` frequency only its magnitude counts. A tuning is infinite from the first plant on which it is
    unstable or passes that plant's limit.
    """
    peaks = np.full((gains.shape[1], len(plants) + 1), np.inf)
    for row in range(gains.shape[1]):
        for case in range(len(plants)):
            kp, ki, kd, lag = gains[case, row]
            nearest, swing, turns, before = 1.0, 0.0, 0, complex(-1e300, -1e-300)
            for k in range(len(omega)):
                w = omega[k]
                fade = kd * w / (1 + (lag * w) ** 2)
                loop = complex(kp + fade * lag * w, fade - ki / w) * plants[case, k]
                if w > resolved[case]:
                    distance = max(1 - math.sqrt(loop.real**2 + loop.imag**2), 0.0) ** 2
                else:
                    distance = (1 + loop.real) ** 2 + loop.imag**2
                    # Nyquist: the crossings of the real axis left of -1 must cancel.
                    if (loop.imag > 0) != (before.imag > 0):
                        share = before.imag / (before.imag - loop.imag)
                        if before.real + share * (loop.real - before.real) < -1:
                            turns += 1 if loop.imag > 0 else -1
                nearest, before = min(nearest, distance), loop
                if nearest * limits[case] ** 2 < 1 or nearest == 0:
                    turns = 1
                    break
                if not case:
                    swing = max(swing, (loop.real**2 + loop.imag**2) / distance)
            if turns:
                break
            peaks[row, case] = nearest**-0.5
            if not case:
                peaks[row, -1] = swing**0.5
    return peaks
