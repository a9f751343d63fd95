"""Formulas over tags."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.signals._operations import FUNCTIONS, MEMORIES, OPERATORS, Memory
from workbench.signals._parser import Parser, Step
from workbench.signals._records import Series
from workbench.wording import in_quotes


@dataclass(frozen=True)
class Formula:
    """Make one with `parse_formula`, and store its `text`. No result depends on a later sample."""

    text: str
    steps: tuple[Step, ...] = field(repr=False, compare=False)
    """In postfix order: each takes its `arguments` from a stack and leaves one result."""

    @cached_property
    def tags(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.name for step in self.steps if step.kind == "tag"))

    @cached_property
    def has_free_mean(self) -> bool:
        """Whether a `dev(x)` still follows the mean so far, rather than one that `frozen` has fixed."""
        return any(_is_free_mean(step) for step in self.steps)

    @cached_property
    def memory_s(self) -> float:
        """How far back a result looks, not counting the last sample before that, which is held."""
        if self.has_free_mean:
            return math.inf
        stack: list[float] = []
        for step in self.steps:
            own = MEMORIES[step.name][1] * step.value if step.kind == "memory" else 0.0
            stack.append(own + max((stack.pop() for _ in range(step.arguments)), default=0.0))
        return stack[0]

    def evaluate(self, inputs: Mapping[str, Series], times: ArrayLike | None = None) -> Series:
        """The result at each time that any input has a sample, or as last known at `times`.

        Every input holds its value until its next sample. The result is bad where an input that it uses
        is bad or has not begun, and where the arithmetic fails, as in ln(0).
        """
        grid, values = self._aligned(inputs)
        result = Series.of(grid, self.start().advance(grid, values))
        return result if times is None else Series.of(times, result.held_at(times))

    def frozen(
        self, inputs: Mapping[str, Series], start: float | None = None, end: float | None = None
    ) -> Formula:
        """With each `dev(x)` rewritten as `dev(x, m)`, m being the mean of x from `start` to `end`."""
        if not self.has_free_mean:
            return self
        means: dict[int, float] = {}

        def deviation(place: int, times: FloatArray, values: FloatArray) -> FloatArray:
            stretch = Series.of(times, values).between(start, end)
            if not stretch.good.any() or not math.isfinite(mean := float(np.nanmean(stretch.value))):
                raise InputError(f"dev in {in_quotes(self.text)} has no good readings to take the mean of")
            means[place] = float(f"{mean:.12g}")
            return values - means[place]

        run = self.start()
        for index, step in enumerate(self.steps):
            if _is_free_mean(step):
                run._memories[index] = partial(deviation, step.closes_at)
        run.advance(*self._aligned(inputs))
        if not means:
            raise InputError(f"dev in {in_quotes(self.text)} has no readings to take the mean of")
        text = self.text
        for place in sorted(means, reverse=True):
            text = f"{text[:place]}, {means[place]:.12g}{text[place:]}"
        return parse_formula(text)

    def start(self) -> FormulaRun:
        """For data that comes a piece or a sample at a time."""
        return FormulaRun(self.steps)

    def _aligned(self, inputs: Mapping[str, Series]) -> tuple[FloatArray, dict[str, FloatArray]]:
        if missing := [name for name in self.tags if name not in inputs]:
            raise InputError(f"The formula uses {in_quotes(missing[0])}, and there is no tag of that name")
        grid = common_times([inputs[name].time for name in self.tags])
        return grid, {name: inputs[name].held_at(grid) for name in self.tags}


class FormulaRun:
    """A formula with the state of its lags and filters."""

    def __init__(self, steps: tuple[Step, ...]) -> None:
        self._steps = steps
        self._memories: dict[int, Memory] = {
            index: MEMORIES[step.name][0](step.value)
            for index, step in enumerate(steps)
            if step.kind == "memory"
        }

    def advance(self, times: FloatArray, values: Mapping[str, FloatArray]) -> FloatArray:
        """The results at `times`, which follow those of the last call, from each tag's values at them."""
        if not len(times):
            return np.empty(0)
        stack: list[FloatArray] = []
        with np.errstate(all="ignore"):
            for index, step in enumerate(self._steps):
                arguments = [stack.pop() for _ in range(step.arguments)][::-1]
                if step.kind == "number":
                    stack.append(np.broadcast_to(step.value, times.shape))
                    continue
                if step.kind == "tag":
                    result = values[step.name]
                elif step.kind == "memory":
                    result = self._memories[index](times, *arguments)
                else:
                    apply = OPERATORS[step.name] if step.kind == "operator" else FUNCTIONS[step.name][0]
                    result = apply(*arguments)
                stack.append(np.where(np.isfinite(result), result, np.nan))
        return stack[0]


def _is_free_mean(step: Step) -> bool:
    return step.kind == "memory" and step.name == "dev"


def common_times(times: list[FloatArray]) -> FloatArray:
    """Every time that any of the rising arrays holds."""
    if all(np.array_equal(other, times[0]) for other in times[1:]):
        return times[0]
    return np.unique(np.concatenate(times))


def parse_formula(text: str) -> Formula:
    """Parse, for example, `ln([PI-101]) * dev(F / lag(F, 5 min))^2`. A mistake is refused by its place."""
    formula = Formula(text, tuple(Parser(text).steps))
    if not formula.tags:
        raise InputError("The formula uses no tag. Put a tag name that starts with a digit in [brackets]")
    return formula
