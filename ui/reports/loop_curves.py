"""The curves that the panels and the report both draw."""

import math
from collections.abc import Sequence

import numpy as np

from ui.reports.blocks import Curve
from workbench.arrays import FloatArray
from workbench.dynamics import Identification, step_response
from workbench.pid import Assessment, Loop, StepCheck, StepFigures, frequency_response
from workbench.wording import format_duration

_POINTS = 700


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def step_times(found: Identification, index: int) -> FloatArray:
    settling = max(model.kernels[index].memory for model in found.step_models)
    return np.linspace(
        0, max(0.8 * settling, min(1.2 * found.paths[index].process.settling_time, 3 * settling)), 300
    )


def step_curves(found: Identification, index: int) -> list[Curve]:
    """Per unit of input: the linear model and, for a nonlinear one, its answer to a usual step each way."""
    times = step_times(found, index)
    curves = [Curve("Linear", times, step_response(found.paths[index].process, times))]
    if found.kind not in (found.linear_kind, "fir"):
        for size in (found.moves[index], -found.moves[index]):
            curves.append(
                Curve(f"Step {size:+.2g}", times, found.model.step_response(index, times, size), "dashed")
            )
    return curves


def time_scale(seconds: float) -> tuple[float, str]:
    return (3600.0, "h") if seconds > 20000 else (60.0, "min") if seconds > 1500 else (1.0, "s")


def window_s(loop: Loop, rows: Sequence[Assessment], load: bool) -> float:
    """Long enough to see the tunings settle, but not so long that a sluggish one squeezes the rest."""
    times = [(row.load if load else row.setpoint).settling_time for row in rows]
    finite = [time for time in times if 0 < time < math.inf] or [3 * loop.process.settling_time or 100.0]
    return 1.4 * min(max(finite), 5 * min(finite))


def response_curves(
    loop: Loop, row: Assessment, load: bool, seconds: float, name: str = ""
) -> tuple[Curve, Curve]:
    """The measurement and the output, with the noise, against time in the unit of `time_scale(seconds)`."""
    response = loop.respond(row.tuning, load, seconds, noisy=True)[0]
    keep = np.unique(np.linspace(0, len(response.time) - 1, _POINTS).astype(int))
    time = np.append(0.0, response.time[keep]) / time_scale(seconds)[0]
    pv, mv = np.append(0.0, response.pv[keep]), np.append(0.0, response.mv[keep])
    # An unstable swing is cut off before it dwarfs the other curves.
    reach = 3 * abs(loop.setpoint_step) if not load else 10 * abs(loop.load_step / row.tuning.kc)
    lost = np.cumsum(np.abs(pv) > reach) > 0 if not row.margins.stable or name else np.zeros(len(pv), bool)
    title = name or row.title + ("" if row.margins.stable else " (unstable)")
    return Curve(title, time[~lost], pv[~lost]), Curve(title, time[~lost], mv[~lost])


def bode_curves(loop: Loop, rows: Sequence[Assessment]) -> list[tuple[Curve, Curve]]:
    """Gain in dB and phase in degrees, against the logarithm of the frequency in rad/s."""
    process = loop.process
    centre = next(
        (w for row in rows if (w := row.margins.crossover_rad_s) > 0), 1 / (process.settling_time or 1.0)
    )
    exponents = math.log10(centre) + np.linspace(-1.5, 1.5, 400)
    pairs = []
    for row in rows:
        size, phase = frequency_response(process, row.tuning, loop.controller, 10**exponents)
        degrees = np.where(phase > -2.5 * math.pi, np.degrees(phase), np.nan)
        pairs.append((Curve(row.title, exponents, 20 * np.log10(size)), Curve(row.title, exponents, degrees)))
    return pairs


def check_curves(found: StepCheck) -> tuple[list[Curve], list[Curve], str]:
    """Measured and predicted, for the measurement and for the output, and the unit of their time."""
    size, unit = time_scale(found.time[-1])
    sides = ((found.pv, found.predicted_pv), (found.mv, found.predicted_mv))
    pv, mv = (
        [
            Curve("Measured", found.time / size, measured),
            Curve("Predicted", found.time / size, predicted, "dashed"),
        ]
        for measured, predicted in sides
    )
    return pv, mv, unit


CHECK_HEADINGS = ("Response", "Settings", "Settling", "Overshoot (%)", "Valve travel as polled (%/h)")


def check_cells(what: str, settings: str, figures: StepFigures) -> tuple[str, ...]:
    settling = figures.settling_time
    return (
        what,
        settings,
        "too noisy"
        if settling is None
        else format_duration(settling)
        if settling < math.inf
        else "did not settle",
        f"{figures.overshoot_pct:.0f}",
        f"{float(f'{figures.travel_pct_per_h:.3g}'):g}",
    )
