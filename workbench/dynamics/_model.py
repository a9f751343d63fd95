"""Every model here is a polynomial in the outputs of linear filters, called kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from workbench.arrays import FloatArray
from workbench.dynamics._filters import lagged, laguerre_bank, varying
from workbench.dynamics._process import Process, second_order
from workbench.errors import InputError
from workbench.signals import Series
from workbench.wording import counted


@dataclass(frozen=True, eq=False)
class Held:
    """An input, as the times at which it took a new value."""

    time: FloatArray
    value: FloatArray

    @staticmethod
    def of(series: Series, centre: float = 0.0) -> "Held":
        time, value = series.time[series.good], series.value[series.good]
        new = np.diff(value, prepend=np.nan) != 0
        return Held(time[new], value[new] - centre)

    @cached_property
    def _areas(self) -> FloatArray:
        return np.concatenate([[0.0], np.cumsum(self.value[:-1] * np.diff(self.time))])

    def _index(self, times: FloatArray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.time, times, "right") - 1, 0)

    def at(self, times: FloatArray) -> FloatArray:
        return self.value[self._index(times)]

    def area(self, times: FloatArray) -> FloatArray:
        """The integral from the first sample."""
        index = self._index(times)
        return self._areas[index] + self.value[index] * (times - self.time[index])


class Shape(StrEnum):
    GAIN = "gain"
    INTEGRATOR = "integrator"
    DIFFERENTIATOR = "differentiator"
    FIRST_ORDER = "first-order lag"
    SECOND_ORDER = "second-order lag"
    LEAD_LAG = "lead-lag"
    VARYING = "varying lags"
    WINDOWS = "moving averages"
    LAGUERRE = "Laguerre filters"


@dataclass(frozen=True)
class Kernel:
    """One filter, or a bank of them, on one input.

    | shape | outputs |
    | gain | u |
    | integrator | 1/(s·(lag·s + 1)), and the time, which stands for an unbalanced load |
    | differentiator | lag·s/(lag·s + 1) |
    | first-order lag | 1/(lag·s + 1) |
    | second-order lag | 1/(form·lag²·s² + lag·s + 1) |
    | lead-lag | the first-order lag and the differentiator |
    | varying lags | lags of `lag` and form·lag in series, each times exp(bend·its output) |
    | moving averages | `count` adjoining averages that together reach `lag` back |
    | Laguerre filters | `count` filters with pole `form`, stepped every `lag` |

    A second-order lag, or an integrator with a lag, is multiplied by (lead·s + 1).
    """

    input: int
    shape: Shape
    delay: float = 0.0
    lag: float = 0.0
    form: float = 0.0
    count: int = 1
    bend: float = 0.0
    lead: float = 0.0

    @property
    def time_constant(self) -> float:
        """How slowly it forgets."""
        if self.shape is Shape.LAGUERRE:
            return self.lag / (1 - self.form)
        return self.lag * max(1.0, self.form * (1 if self.shape is Shape.VARYING else 2))

    @property
    def memory(self) -> float:
        if self.shape is Shape.WINDOWS:
            return self.delay + self.lag
        return self.delay + (10 + 3 * self.count) * self.time_constant * (5 if self.bend else 1)

    def outputs(self, signal: Held, times: FloatArray) -> list[FloatArray]:
        times = times - self.delay
        if self.shape is Shape.GAIN:
            return [signal.at(times)]
        if self.shape is Shape.WINDOWS:
            width = self.lag / self.count
            areas = np.array([signal.area(times - k * width) for k in range(self.count + 1)])
            return list((areas[:-1] - areas[1:]) / width)
        if self.shape is Shape.LAGUERRE:
            return self._laguerre(signal, times)
        if self.shape is Shape.VARYING:
            return [varying(signal.time, signal.value, times, self.lag, self.form * self.lag, self.bend)]
        slow = (
            lagged(signal.time, signal.value, times, self.lag, self.form, self.lead)
            if self.lag
            else 0.0 * times
        )
        if self.shape is Shape.INTEGRATOR:
            return [signal.area(times) + (self.lead - self.lag) * slow, times + self.delay - signal.time[0]]
        if self.shape is Shape.DIFFERENTIATOR:
            return [signal.at(times) - slow]
        return [slow, signal.at(times) - slow] if self.shape is Shape.LEAD_LAG else [slow]

    def _laguerre(self, signal: Held, times: FloatArray) -> list[FloatArray]:
        before = np.ceil(min(max(times[0] - signal.time[0], 0.0), self.memory) / self.lag)
        grid = times[0] + self.lag * np.arange(-before, np.ceil((times[-1] - times[0]) / self.lag) + 1)
        means = np.diff(signal.area(grid)) / self.lag
        bank = laguerre_bank(means, float(signal.at(grid[:1])[0]), self.form, self.count)
        return [np.interp(times, grid, column) for column in bank.T]

    def impulse_responses(self, times: FloatArray) -> list[FloatArray]:
        """Of each output, as its mean between successive `times`."""
        steps = self.outputs(Held(np.array([-1.0, 0.0]), np.array([0.0, 1e-6])), times)
        return [
            np.diff(step) / np.diff(times) / 1e-6
            for step in steps[: 1 if self.shape is Shape.INTEGRATOR else None]
        ]

    def process(self, gain: float) -> Process:
        if self.shape is Shape.SECOND_ORDER:
            return replace(second_order(gain, self.lag, self.form, self.delay), lead=self.lead)
        return Process(gain, self.lag, self.delay, integrating=self.shape is Shape.INTEGRATOR, lead=self.lead)

    def describe(self, time_unit: str = "s") -> str:
        if self.shape is Shape.LAGUERRE:
            text = f"{self.count} {self.shape}, pole {self.form:.4g} at a step of {self.lag:.4g} {time_unit}"
        elif self.shape is Shape.WINDOWS:
            text = f"{self.count} {self.shape} over {self.lag:.4g} {time_unit}"
        elif self.shape is Shape.VARYING:
            lags = f"{self.lag:.4g} and {self.form * self.lag:.4g} {time_unit}"
            text = f"lags of {lags} at the input's mean, times exp({self.bend:.3g} per unit above it)"
        elif self.shape is Shape.SECOND_ORDER:
            return f"{self.shape}: {self.process(1.0).describe(time_unit).removeprefix('gain 1, ')}"
        else:
            text = f"{self.shape}, {self.lag:.4g} {time_unit}" if self.lag else str(self.shape)
        text += f", inverse response {-self.lead:.4g} {time_unit}" if self.lead else ""
        return f"{text}, dead time {self.delay:.4g} {time_unit}"


Term = tuple[tuple[int, int], ...]
"""A product of kernel outputs, each named by its kernel's index and its place in that kernel's outputs."""


def multiply(terms: Sequence[Term], outputs: Sequence[Sequence[FloatArray]]) -> FloatArray:
    """A column per term. The empty product is the constant 1."""
    columns = np.ones((len(terms), len(outputs[0][0])))
    for column, term in zip(columns, terms, strict=True):
        for kernel, place in term:
            column *= outputs[kernel][place]
    return columns.T


@dataclass(frozen=True, eq=False)
class Model:
    """y = Σ coefficient·term, held within `low` and `high` where the measurement was seen to saturate.

    Kernels act on each input's deviation from its centre.
    """

    centres: tuple[float, ...]
    kernels: tuple[Kernel, ...]
    terms: tuple[Term, ...]
    coefficients: FloatArray
    low: float = -np.inf
    high: float = np.inf

    @property
    def memory(self) -> float:
        """How far back, in seconds, inputs still matter."""
        return max(kernel.memory for kernel in self.kernels)

    def describe(self, inputs: Sequence[str], time_unit: str = "s") -> list[tuple[str, str]]:
        """The kernels, named g1, g2, ..., and then each term with its coefficient."""
        lines = [
            (f"g{number + 1}", f"{inputs[k.input]} − {self.centres[k.input]:.5g}: {k.describe(time_unit)}")
            for number, k in enumerate(self.kernels)
        ]
        banks = {number for term in self.terms for number, place in term if place}
        for term, coefficient in zip(self.terms, self.coefficients, strict=True):
            factors = [f"g{number + 1}" + f".{place + 1}" * (number in banks) for number, place in term]
            lines.append((" × ".join(factors or ["constant"]), f"coefficient {coefficient:.5g}"))
        return lines

    def columns(self, signals: Sequence[Held], times: FloatArray) -> FloatArray:
        return multiply(self.terms, [kernel.outputs(signals[kernel.input], times) for kernel in self.kernels])

    def simulate(self, inputs: Sequence[Series], times: FloatArray) -> FloatArray:
        """The free run at rising `times`, from rest at each input's first good value."""
        if len(inputs) != len(self.centres) or not all(series.good.any() for series in inputs):
            raise InputError(
                f"the model needs {counted(len(self.centres), 'input')}, each with a good reading"
            )
        signals = [Held.of(series, centre) for series, centre in zip(inputs, self.centres, strict=True)]
        return np.clip(
            self.columns(signals, np.asarray(times, float)) @ self.coefficients, self.low, self.high
        )

    def step_response(self, index: int, times: FloatArray, size: float = 1.0) -> FloatArray:
        """The output's change, per unit of input, after input `index` steps by `size` from its centre."""
        knots = np.array([-1.0, 0.0])
        still = [Held(knots, np.zeros(2))] * len(self.centres)
        moved = [*still[:index], Held(knots, np.array([0.0, size])), *still[index + 1 :]]
        return (self.columns(moved, times) - self.columns(still, times)) @ self.coefficients / size


def step_response(process: Process, times: FloatArray) -> FloatArray:
    """The response to a unit step at time 0."""
    if process.integrating:
        kernel = Kernel(0, Shape.INTEGRATOR, process.delay, process.tau, lead=process.lead)
    else:
        form = process.tau * process.tau2 / process.lag**2
        kernel = Kernel(0, Shape.SECOND_ORDER, process.delay, process.lag, form, lead=process.lead)
    return process.gain * kernel.outputs(Held(np.array([-1.0, 0.0]), np.array([0.0, 1.0])), times)[0]
