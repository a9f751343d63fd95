"""Separable least squares: kernels are searched, and the coefficients are solved for at every step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from workbench.arrays import FloatArray
from workbench.dynamics._data import Data
from workbench.dynamics._model import Kernel, Model, Shape, Term, multiply
from workbench.dynamics._process import Process


class Start(IntEnum):
    """What is fitted about the time before the data began."""

    REST = 0  # near rest: the state is drawn towards 0 with the weight of one reading
    STATE = 1  # the lags had not settled


@dataclass(frozen=True, eq=False)
class Structure:
    kernels: tuple[Kernel, ...]
    terms: tuple[Term, ...]
    start: Start = Start.STATE
    penalty: FloatArray | None = None
    """Rows that regularise the coefficients, for columns scaled to unit length."""
    low: float = -math.inf
    high: float = math.inf
    drifts: bool = False
    """Whether a steady drift is fitted beside the model. It belongs to these data, not to the process."""

    @property
    def first_state(self) -> int:
        """The column at which those of the start begin."""
        return len(self.terms) + self.drifts

    @property
    def saturates(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def with_kernel(self, index: int, kernel: Kernel) -> "Structure":
        return replace(self, kernels=(*self.kernels[:index], kernel, *self.kernels[index + 1 :]))


def first_order_terms(kernels: Sequence[Kernel]) -> tuple[Term, ...]:
    """A constant and every kernel output. All integrators share one drift."""
    terms: list[Term] = [()]
    for index, kernel in enumerate(kernels):
        drifts = kernel.shape is Shape.INTEGRATOR and all(
            k.shape is not kernel.shape for k in kernels[:index]
        )
        count = 2 if drifts or kernel.shape is Shape.LEAD_LAG else kernel.count
        terms += [((index, place),) for place in range(count)]
    return tuple(terms)


def start_columns(kernels: Sequence[Kernel], start: Start, since: FloatArray) -> list[FloatArray]:
    """The shapes that an unknown past can leave in the output, `since` the data began."""
    slowest = max(kernels, key=lambda kernel: kernel.time_constant)
    fade = slowest.time_constant / (5 if slowest.shape is Shape.WINDOWS else 1)
    columns = []
    if slowest.shape is Shape.SECOND_ORDER:
        process = slowest.process(1.0)
        if process.damping < 1:
            turn = since / process.tau * complex(-process.damping, math.sqrt(1 - process.damping**2))
            columns = [np.exp(turn).real, np.exp(turn).imag]
        else:
            slow = np.exp(-since / process.tau)
            columns = [slow, slow - np.exp(-since / (0.999 * process.tau2))]
    elif fade:
        columns = [np.exp(-since / fade)]
        if slowest.count > 1 or slowest.shape is Shape.VARYING:
            columns.append(columns[0] * since / fade)
    return columns


def whiten(values: FloatArray, polynomial: FloatArray | None) -> FloatArray:
    if polynomial is None:
        return values
    order = len(polynomial) - 1
    return np.asarray(
        sum(weight * values[order - k : len(values) - k] for k, weight in enumerate(polynomial))
    )


def solve(columns: FloatArray, target: FloatArray, penalty: FloatArray | None = None) -> FloatArray:
    """Least squares by scaled normal equations; directions that the data do not determine get 0."""
    gram = columns.T @ columns
    scale = np.sqrt(gram.diagonal())
    scale[scale < 1e-150] = np.inf
    gram = gram / scale / scale[:, None]
    if penalty is not None:
        gram[: penalty.shape[1], : penalty.shape[1]] += penalty.T @ penalty
    values, vectors = np.linalg.eigh(gram)
    vectors = vectors[:, values > 1e-12 * values[-1]]
    return np.asarray(
        vectors @ (vectors.T @ (columns.T @ target / scale) / values[-vectors.shape[1] :]) / scale
    )


def design(
    structure: Structure, data: Data, outputs: Sequence[Sequence[FloatArray]] | None = None
) -> FloatArray:
    """A column per term, then the drift's and those of the start."""
    outputs = outputs or [
        kernel.outputs(data.inputs[kernel.input], data.time) for kernel in structure.kernels
    ]
    start = start_columns(structure.kernels, structure.start, data.time - data.start)
    return np.vstack(
        [multiply(structure.terms, outputs).T, *[data.time - data.start] * structure.drifts, *start]
    ).T


@dataclass(frozen=True, eq=False)
class Fit:
    structure: Structure
    data: Data
    weights: FloatArray
    residual: FloatArray
    """Measured less simulated, after the data's whitener if it has one."""

    @cached_property
    def squares(self) -> float:
        # The floor keeps rounding error from deciding between models of noise-free data.
        return float(self.residual @ self.residual + 1e-10 * len(self.residual) * self.data.value.var())

    @property
    def misfit(self) -> FloatArray:
        """What is minimised: the residuals, and the state if it should be near rest."""
        state = np.zeros(2)
        if self.structure.start is Start.REST:
            first = self.structure.first_state
            state[: len(self.weights) - first] = self.weights[first:]
        return np.concatenate([self.residual, state])

    @property
    def gain(self) -> float:
        """Of the first input, in a linear model."""
        return float(self.weights[1])

    @property
    def process(self) -> Process:
        return self.structure.kernels[0].process(nonzero(self.gain))

    @property
    def model(self) -> Model:
        shape = self.structure
        coefficients = self.weights[: len(shape.terms)]
        return Model(self.data.centres, shape.kernels, shape.terms, coefficients, shape.low, shape.high)

    def simulate(self, data: Data) -> FloatArray:
        return np.clip(design(self.structure, data) @ self.weights, self.structure.low, self.structure.high)

    def error(self, data: Data) -> float:
        return float(np.sqrt(np.mean((data.value - self.simulate(data)) ** 2)))

    def beats(self, simpler: "Fit", extra: int) -> bool:
        """Whether `extra` more parameters earn their place. Correlated residuals count as fewer."""
        follow = float(np.clip(self.residual[1:] @ self.residual[:-1] / self.squares, 0, 1))
        count = max(len(self.residual) * (1 - follow) / (1 + follow), 12.0)
        return count * math.log(simpler.squares / self.squares) > extra * (math.log(count) + 2)


def nonzero(gain: float) -> float:
    return math.copysign(min(max(abs(gain), 1e-15), 1e15), gain)


def _penalty(structure: Structure, columns: FloatArray) -> FloatArray | None:
    if structure.start is not Start.REST:
        return structure.penalty
    first, count = structure.first_state, columns.shape[1]
    rows = np.eye(count)[first:] / np.maximum(np.linalg.norm(columns[:, first:], axis=0), 1e-6)[:, None]
    if structure.penalty is None:
        return rows
    return np.vstack([rows, np.pad(structure.penalty, ((0, 0), (0, count - structure.penalty.shape[1])))])


def fit_weights(structure: Structure, data: Data, columns: FloatArray | None = None) -> Fit:
    columns = design(structure, data) if columns is None else columns
    level = data.value.mean()
    white, target = whiten(columns, data.whitener), whiten(data.value - level, data.whitener)
    penalty = _penalty(structure, white)
    weights = solve(white, target, penalty)
    residual = target - white @ weights
    weights[0] += level
    if data.whitener is not None:
        # Whitening all but hides the offset, so it is set from the free run.
        weights[0] += np.mean(data.value - columns @ weights)
    elif structure.saturates:
        # A saturated reading only says "at least this much", so it counts only while the model falls short.
        for _ in range(3):
            free = columns @ weights
            beyond = (np.minimum(free, data.value) >= structure.high) | (
                np.maximum(free, data.value) <= structure.low
            )
            weights = solve(columns[~beyond], data.value[~beyond] - level, penalty)
            weights[0] += level
        residual = data.value - np.clip(columns @ weights, structure.low, structure.high)
    return Fit(structure, data, weights, residual)


def free_parameters(kernel: Kernel) -> tuple[str, ...]:
    """The searched fields. A gain's dead time is not one: its effect has no slope to follow."""
    if kernel.shape in (Shape.GAIN, Shape.WINDOWS, Shape.LAGUERRE):
        return ()
    return ("delay", *(name for name in ("lag", "form", "bend", "lead") if getattr(kernel, name)))


class _Coding:
    """A kernel's field as a search variable that starts at 1, so that difference steps never vanish."""

    def __init__(self, kernel: Kernel, name: str, data: Data) -> None:
        self.first, self._step = float(getattr(kernel, name)), data.step
        reach = float(np.ptp(data.inputs[kernel.input].value))
        self._unit, ends = {
            "delay": (max(data.step, min(kernel.lag, data.span / 20)), (0.0, data.span)),
            "bend": (1 / reach, (-20 / reach, 20 / reach)),
            "lag": (0.0, (data.step / 100, 20 * data.span)),
            "form": (0.0, (1e-4, 100.0)),
            "lead": (0.0, (-data.step / 100, -20 * data.span)),
        }[name]
        self._is_delay = name == "delay"
        self.bounds = [
            1 + ((end - self.first) / self._unit if self._unit else math.log(end / self.first))
            for end in ends
        ]

    def value(self, code: float) -> float:
        value = self.first + (code - 1) * self._unit if self._unit else self.first * math.exp(code - 1)
        return 0.0 if self._is_delay and value < 1e-9 * self._step else value


def refine(structure: Structure, data: Data, only: Sequence[int] | None = None, rounds: int = 40) -> Fit:
    """The nearest least-squares optimum over the dead times and lags of the kernels in `only`, or of all."""
    from scipy.optimize import least_squares

    kernels = structure.kernels
    chosen = range(len(kernels)) if only is None else only
    free = [
        (k, name, _Coding(kernels[k], name, data)) for k in chosen for name in free_parameters(kernels[k])
    ]
    if not free:
        return fit_weights(structure, data)

    fields = {
        index: [(name, coding) for k, name, coding in free if k == index] for index in range(len(kernels))
    }

    # A slope moves one variable at a time, so most kernels are as they were.
    @lru_cache(maxsize=4 * len(kernels))
    def kernel_at(index: int, codes: tuple[float, ...]) -> tuple[Kernel, list[FloatArray]]:
        values: dict[str, Any] = {
            name: coding.value(code) for (name, coding), code in zip(fields[index], codes, strict=True)
        }
        kernel = replace(kernels[index], **values)
        return kernel, kernel.outputs(data.inputs[kernel.input], data.time)

    def fit_at(point: FloatArray) -> Fit:
        codes = list(zip(free, point.tolist(), strict=True))
        found = [
            kernel_at(index, tuple([code for (k, _, _), code in codes if k == index])) for index in fields
        ]
        shape = replace(structure, kernels=tuple([kernel for kernel, _ in found]))
        return fit_weights(shape, data, design(shape, data, [outputs for _, outputs in found]))

    low, high = np.array([coding.bounds for *_, coding in free]).T
    scale = (data.value.std() or 1.0) * math.sqrt(len(data.value))
    # A parameter that has no effect overflows inside the solver, harmlessly.
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda point: fit_at(point).misfit / scale,
            np.clip(1.0, low + 1e-3, high - 1e-3),
            bounds=(low, high),
            ftol=1e-6,
            xtol=1e-6,
            gtol=1e-12,
            max_nfev=rounds,
        )
    return fit_at(np.where(found.x - low < 1e-4, low, found.x))


def changed(kernel: Kernel, name: str, value: Any) -> Kernel:
    return replace(kernel, **{name: value})
