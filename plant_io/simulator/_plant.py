from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.discovery import module_names
from workbench.errors import InputError

_PLANTS = "plant_io.simulator.plants"


@dataclass(frozen=True)
class PlantPoint:
    """One value that a simulated control system offers."""

    name: str
    unit: str = ""
    description: str = ""
    limits: tuple[float, float] | None = None
    """Makes the point writable, within this range."""
    max_step: float | None = None
    """The largest single move that the workbench's write guard should allow."""
    sample_time_of: str = ""
    """For a late lab result: this point holds the time at which the named point's sample was drawn."""


@dataclass(frozen=True)
class Upset:
    """Something that the engineer can make happen with a button, such as a feed change."""

    title: str
    apply: Callable[[], None]


class Plant(ABC):
    """A process and its instruments. The simulator calls it from one thread at a time."""

    title: str
    points: Sequence[PlantPoint]
    speed = 1.0
    """Simulated seconds per second that suit a first try."""
    max_step_s = 1.0
    """`step` is never asked for more."""
    poll_s = 0.2
    """How often the workbench polls it, in real seconds."""
    trend: Sequence[str] = ()
    """The points to show first."""

    def __init__(self, time: float, seed: int = 0) -> None:
        self.time = time
        """Seconds since 1970 on the plant's own clock. It has been moved on when `step` is called."""
        self.random = np.random.default_rng(seed)

    @abstractmethod
    def step(self, seconds: float) -> None:
        """Move the process on by `seconds`, to `self.time`, and draw new sensor noise."""

    @abstractmethod
    def read(self) -> Mapping[str, float]:
        """What every point shows now; NaN for a lab result that has not arrived. Changes nothing."""

    @abstractmethod
    def write(self, name: str, value: float) -> None:
        """Take a value that is within the point's limits. `read` must show it at once."""

    def upsets(self) -> Sequence[Upset]:
        return ()

    def advance(self, seconds: float) -> None:
        """Move the clock and the process on, in equal steps of at most `max_step_s`."""
        start, steps = self.time, int(np.ceil(seconds / self.max_step_s))
        for done in range(1, steps + 1):
            self.time = start + seconds * done / steps
            self.step(seconds / steps)


def plant_names() -> list[str]:
    """Quick, because no plant is imported."""
    return module_names(_PLANTS)


def find_plant(name: str) -> type[Plant]:
    if name not in plant_names():
        raise InputError(f"no simulated plant named {name!r}; there are: {', '.join(plant_names())}")
    plant: type[Plant] = importlib.import_module(f"{_PLANTS}.{name}").PLANT
    return plant
