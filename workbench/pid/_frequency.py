"""The loop in the frequency domain, with its dead time exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.arrays import FloatArray
from workbench.dynamics import Process
from workbench.pid._settings import Controller, Tuning

RESOLVED_RAD = 60.0
"""Beyond this much dead-time phase the loop circles so fast that only its magnitude matters."""


@dataclass(frozen=True)
class Margins:
    stable: bool
    gain_margin: float
    """The factor by which the gain may rise. Below 1 for an unstable loop."""
    phase_margin_deg: float
    ms: float
    """The peak of 1/|1 + L|. Infinite for an unstable loop."""
    crossover_rad_s: float
    """The highest frequency at which the loop gain is 1, or NaN."""


def frequency_response(
    process: Process, tuning: Tuning, controller: Controller, omega: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The magnitude and the unwrapped phase, in radians, of the loop L = C·G at `omega` in rad/s.

    A control period counts as half a period of dead time and of derivative filtering.
    """
    s = 1j * omega
    kp, ki, kd, lag, *_ = controller.gains(1.0, tuning.ti, tuning.td)
    control = kp + ki / s + kd * s / ((lag + controller.scan_s / 2) * s + 1)
    a2, a1, a0 = process.denominator
    below = a0 - a2 * omega**2 + a1 * s
    rest = (process.lead * s + 1) / (controller.pv_filter_s * s + 1)
    gain = tuning.kc * process.gain
    phase = np.angle(control) + np.angle(rest) - np.angle(below)
    phase -= omega * (process.delay + controller.scan_s / 2) + math.pi * (gain < 0)
    return abs(gain) * np.abs(control * rest / below), phase


def seen_by_block(process: Process, controller: Controller, omega: FloatArray) -> np.ndarray:
    """The complex response from the block's output round to its filtered measurement."""
    s = 1j * omega
    a2, a1, a0 = process.denominator
    late = np.exp(-(process.delay + controller.scan_s / 2) * s)
    below = (a2 * s**2 + a1 * s + a0) * (controller.pv_filter_s * s + 1)
    return np.asarray(process.gain * (process.lead * s + 1) * late / below)


def margins(process: Process, tuning: Tuning, controller: Controller | None = None) -> Margins:
    """Stability by the Nyquist criterion, and the distances from it. The wrong action counts as unstable."""
    return _margins(process, tuning, controller or Controller())


@lru_cache(maxsize=8)  # an assessment asks again for each response that it simulates
def _margins(process: Process, tuning: Tuning, controller: Controller) -> Margins:
    def loop(omega: FloatArray) -> tuple[FloatArray, FloatArray]:
        return frequency_response(process, tuning, controller, omega)

    delay = process.delay + controller.scan_s / 2
    omega = frequency_grid(corner_times(process, tuning, controller), delay, 40)
    size, phase = loop(omega)
    far = size[omega * delay >= RESOLVED_RAD].max(initial=0.0)

    crossings = _roots(lambda w: np.log(loop(w)[0]), omega, np.flatnonzero(np.diff(size > 1)))
    angles = loop(crossings)[1]
    # Each stretch with |L| > 1 must leave on the turn on which it entered, or it has gone round -1.
    turns = np.floor((angles + math.pi) / (2 * math.pi))
    leaving = np.arange(len(turns)) % 2 == (0 if size[0] > 1 else 1)
    stable = tuning.kc * process.gain > 0 and far < 1 and turns[leaving].sum() == turns[~leaving].sum()

    half_turns = np.diff(np.floor((phase + math.pi) / (2 * math.pi))) != 0
    opposed = np.flatnonzero(half_turns & (omega[1:] * delay <= RESOLVED_RAD))
    sizes = np.append(loop(_roots(lambda w: np.sin(loop(w)[1]), omega, opposed))[0], far)
    nearest = sizes[sizes < 1].max(initial=0.0) if stable else sizes.max()
    spare = np.degrees((angles + 2 * math.pi) % (2 * math.pi) - math.pi)
    return Margins(
        bool(stable),
        1 / float(nearest) if nearest else math.inf,
        float(spare[np.abs(spare).argmin()]) if len(spare) else math.inf,
        max(_peak_sensitivity(loop, omega), 1 / (1 - float(far))) if stable else math.inf,
        float(crossings[-1]) if len(crossings) else math.nan,
    )


def corner_times(process: Process, tuning: Tuning, controller: Controller) -> list[float]:
    """Times near whose inverse something happens to the loop."""
    gain = abs(tuning.kc * process.gain)
    times = [process.tau, process.tau2, process.delay, controller.scan_s, tuning.ti, tuning.td]
    times += [tuning.td * controller.filter_ratio, controller.pv_filter_s, -process.lead]
    a2, a1, _ = process.denominator
    times += [a1 / gain, tuning.ti / gain * (not process.integrating), a2 / (gain * tuning.td or math.inf)]
    return [time for time in times if 0 < time < math.inf]


def frequency_grid(times: list[float], delay: float, per_decade: int) -> FloatArray:
    """Frequencies well past both ends of `times`, close enough to follow the dead time's turns."""
    low, high = math.log10(0.01 / max(times)), math.log10(1000 / min(times))
    omega = np.logspace(low, high, int((high - low) * per_decade))
    return np.union1d(omega, np.linspace(1, RESOLVED_RAD, 12 * per_decade) / delay) if delay else omega


def _roots(function: Callable[[FloatArray], FloatArray], omega: FloatArray, left: np.ndarray) -> FloatArray:
    """Zeros between omega[left] and the next point, by false position."""
    low, high = omega[left], omega[left + 1]
    at_low, at_high = function(low), function(high)
    middle = low
    for _ in range(4):
        gap = at_low - at_high
        middle = low + (high - low) * np.clip(at_low / np.where(gap == 0, 1.0, gap), 0, 1)
        value = function(middle)
        same = value * at_low > 0
        low, at_low = np.where(same, middle, low), np.where(same, value, at_low)
        high, at_high = np.where(same, high, middle), np.where(same, at_high, value)
    return middle


def _peak_sensitivity(
    loop: Callable[[FloatArray], tuple[FloatArray, FloatArray]], omega: FloatArray
) -> float:
    for _ in range(3):
        size, phase = loop(omega)
        distance = np.abs(1 + size * np.exp(1j * phase))
        best = int(distance.argmin())
        omega = np.linspace(omega[max(best - 1, 0)], omega[min(best + 1, len(omega) - 1)], 21)
    return 1 / float(distance[best])
