"""Soft sensors: estimating a quality that the lab reports late from tags that are read all the time."""

from workbench.softsensor._build import build_sensor
from workbench.softsensor._recipe import Criterion, Input, InputChoice, Method, Recipe, Scale
from workbench.softsensor._regression import (
    Fit,
    least_squares,
    moving_window,
    partial_least_squares,
    recursive_least_squares,
    robust_regression,
)
from workbench.softsensor._result import SensorResult
from workbench.softsensor._running import Estimate, RunningSensor, history_needed, inputs_at
from workbench.softsensor._sensor import Sensor
from workbench.softsensor._signals import TagsOnDemand as TagsOnDemand
from workbench.softsensor._steady import find_unsteady
from workbench.softsensor._structured_text import structured_text
from workbench.softsensor._templates import crude_k102 as crude_k102
from workbench.softsensor._templates import mtbe as mtbe
from workbench.softsensor._templates import visbreaker as visbreaker

__all__ = [
    "Criterion",
    "Estimate",
    "Fit",
    "Input",
    "InputChoice",
    "Method",
    "Recipe",
    "RunningSensor",
    "Scale",
    "Sensor",
    "SensorResult",
    "build_sensor",
    "find_unsteady",
    "history_needed",
    "inputs_at",
    "least_squares",
    "moving_window",
    "partial_least_squares",
    "recursive_least_squares",
    "robust_regression",
    "structured_text",
]
