"""The loop in the time domain."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import FloatArray
from workbench.dynamics import Process
from workbench.errors import InputError
from workbench.pid._frequency import Margins, margins
from workbench.pid._kernels import FIGURES, read_figures, run_loop
from workbench.pid._settings import Controller, Mode, Tuning

SETTLING_BAND = 0.05
_MOST_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Response:
    """Changes from the starting values, after a step at time 0."""

    time: FloatArray
    pv: FloatArray
    mv: FloatArray


@dataclass(frozen=True)
class Performance:
    """Figures of one response. Those that do not exist, such as the ISE of a lasting offset, are infinite."""

    ise: float
    iae: float
    itae: float
    itse: float
    settling_time: float
    """Until the measurement stays within 5 % of its change (for a load, of its peak) from where it ends."""
    rise_time: float
    """From 10 % to 90 % of a set-point response."""
    overshoot_pct: float
    undershoot_pct: float
    """The deepest dip after the measurement first reached its final value, or in the wrong direction."""
    output_move: float
    """The output's largest distance from where it started."""
    peak_error: float
    offset: float


def discretised(process: Process, dt: float) -> tuple[FloatArray, int]:
    """The exact step of the process under a held input, and the whole steps of its dead time."""
    from scipy.linalg import expm

    whole, part = divmod(process.delay / dt * (1 + 1e-12), 1.0)
    a2, a1, a0 = process.denominator
    # Time counts in steps, which keeps the matrix well scaled whatever the time constants.
    a2, a1 = a2 / dt**2, a1 / dt
    if a2 > 1e-9 * a1:
        system = np.array([[0, 1, 0], [-a0 / a2, -a1 / a2, 1 / a2], [0, 0, 0]])
    else:
        system = np.array([[-a0, 0, 1], [0, 0, 0], [0, 0, 0]]) / max(a1, 1e-9)
    full, late = expm(system), expm(system * (1 - part))
    weights = process.gain * np.column_stack([late[:2, 2], full[:2, 2] - late[:2, 2]])
    # A lead adds a share of the speed to the measurement, which then serves as the first state.
    mix = np.array([[1, process.lead / dt], [0, 1]])
    return mix @ np.hstack([full[:2, :2] @ (2 * np.eye(2) - mix), weights]), int(min(whole, _MOST_STEPS))


def aligned_step(dt: float, process: Process, controller: Controller) -> float:
    """About `dt`, dividing the dead time to keep corners sharp; or the control period, if that is longer."""
    if controller.scan_s >= dt:
        return controller.scan_s
    return process.delay / round(process.delay / dt) if process.delay > dt else dt


def block_rows(
    process: Process, tunings: FloatArray, controller: Controller, mode: Mode, setpoint: float, load: float
) -> FloatArray:
    """The numbers that `run_loop` takes for a block: a row for each column of (kc, ti, td)."""
    kc, ti, td = tunings
    *gains, p_weight, d_weight = controller.gains(kc, ti, td, mode)
    final: FloatArray | float = setpoint
    if (offset := ti == math.inf).any():
        # With no integral term, an I-PD block would never see its set point at all.
        p_weight = np.where(offset, 1.0, p_weight)
        below = process.denominator[2] + kc * process.gain
        ends = np.divide(
            process.gain * (kc * setpoint + load), below, out=np.full(len(kc), math.inf), where=below != 0
        )
        final = np.where(offset, ends, setpoint)
    runaway = 1e3 * (abs(setpoint) + abs(load / kc) + abs(load * process.gain) * (not process.integrating))
    limits = (controller.low, controller.high, controller.rate_per_s)
    rows = np.empty((len(kc), 12))
    for place, column in enumerate(
        (*gains, p_weight, d_weight, *limits, final, runaway, controller.pv_filter_s)
    ):
        rows[:, place] = column
    return rows


def _time_scales(process: Process, tuning: Tuning, loop: Margins) -> tuple[float, float]:
    """The quickest thing that the steps must resolve, and about the slowest that the run must outlast."""
    lags = process.delay + process.tau + process.tau2 - process.lead
    crossing = 1 / loop.crossover_rad_s if loop.crossover_rad_s > 0 else math.inf
    gain = abs(tuning.kc * process.gain)
    quick = min(crossing, 1 / gain if process.integrating else lags)
    if process.delay and not process.integrating:
        quick = min(quick, max(process.delay, quick / 10))
    reset = tuning.ti * (1 if process.integrating else 1 + 1 / gain) if tuning.ti < math.inf else 0.0
    return quick, max(quick, process.delay, reset)


def simulate_loop(
    process: Process,
    tuning: Tuning,
    controller: Controller | None = None,
    *,
    setpoint: float = 1.0,
    load: float = 0.0,
    mode: Mode = Mode.AUT,
    duration_s: float | None = None,
    step_s: float | None = None,
    noise: float = 0.0,
) -> tuple[Response, Performance]:
    """The response from rest to a set-point step and to a load step at the process input.

    The controller's limits count from the starting output. With no `duration_s` it runs until it is quiet.
    `noise` is the standard deviation of seeded white noise, at each step, on what the controller sees.
    """
    controller = controller or Controller()
    if not (setpoint or load) or not math.isfinite(setpoint + load):
        raise InputError("give a set-point step or a load step other than 0")
    if not all(0 < time < math.inf for time in (duration_s, step_s) if time is not None):
        raise InputError("the duration and the step of a simulation must be above 0")
    stable, quiet_steps = True, _MOST_STEPS
    if duration_s is None or step_s is None:
        loop = margins(process, tuning, controller)
        quick, slow = _time_scales(process, tuning, loop)
        stable = loop.stable
        step_s = step_s or aligned_step(max(quick / 400, min(quick / 100, slow / 10000)), process, controller)
        if duration_s is None:
            quiet_steps = int(min((process.delay + 4 * quick) / step_s, _MOST_STEPS))
            duration_s = (500 * slow + 20 * process.lag) if stable else 12 * (quick + process.delay)
    steps = int(min(duration_s / step_s + 1.5, _MOST_STEPS))
    plant, whole = discretised(process, step_s)
    (block,) = block_rows(
        process, np.array([[tuning.kc], [tuning.ti], [tuning.td]]), controller, mode, setpoint, load
    )
    pv, mv, figures = np.empty(steps), np.empty(steps), np.empty(len(FIGURES))
    jitter = np.random.default_rng(0).normal(0, noise, steps if noise else 0)
    taken = run_loop(plant, whole, block, step_s, float(setpoint), float(load), quiet_steps, jitter, pv, mv)
    pv, mv, final = pv[:taken], mv[:taken], float(block[9])
    read_figures(pv, mv, step_s, float(setpoint), final, SETTLING_BAND, figures)
    if not stable:
        figures[:] = math.inf
    elif not figures[-1]:
        figures[:5] = math.inf
    offset = 0.0 if math.isclose(final, setpoint, rel_tol=1e-9) else setpoint - final
    if offset:
        figures[:4] = math.inf
    figures[-1] = offset
    return Response(np.linspace(0, (taken - 1) * step_s, taken), pv, mv), Performance(*figures.tolist())
