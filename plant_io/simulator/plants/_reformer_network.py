"""The simulated reformer's chemistry, which shares no equation with the workbench's three lumps.

Paraffins, five-ring and six-ring naphthenes and aromatics of 6 to 10 carbons; paraffins of 1 to 5; hydrogen.
Relative rates and activation energies are Krane's, as extended by J. Ancheyta, Modeling and Simulation of
Catalytic Reactors for Petroleum Refining (2011). `SCALES` brings them to the behaviour of real units.
"""

import math

import numpy as np

from workbench.arrays import FloatArray
from workbench.compiled import FilledMatrix, Vector, kernel

# A stream is kmol/h by family and carbon number. Hydrogen is the paraffin with no carbon.
PARAFFIN, FIVE_RING, SIX_RING, AROMATIC = range(4)
CARBONS = np.arange(11)
MOLAR_MASS = 14.027 * CARBONS + np.array([[2.016], [0.0], [0.0], [-6.048]])

_CLOSURE = np.array([0.0042, 0.0076, 0.0266, 0.05, 0.0243])
_DEHYDROGENATION = np.array([0.1368, 0.0788, 0.215, 0.2205, 0.3198])
_DEALKYLATION = np.array([0.0, 0.0, 0.0001, 0.001, 0.0012])
# A row for each paraffin from C5 on, and a column for each lighter fragment from C1 on.
_CRACKING = np.array(
    [
        [0.0018, 0.0022, 0.0, 0.0, 0.0],
        [0.0018, 0.0016, 0.0025, 0.0, 0.0],
        [0.0027, 0.0018, 0.0043, 0.0, 0.0],
        [0.0019, 0.0056, 0.0034, 0.007, 0.0],
        [0.003, 0.0039, 0.0068, 0.0058, 0.0],
        [0.0015, 0.0054, 0.016, 0.0095, 0.0095],
    ]
)
SCALES = (176.0, 1280.0, 485.0, 233.0, 209.0, 202.0, 0.259, 0.113, 0.567, -0.772, -0.46)
"""Fitted by `benchmarks/_calibrate_truth.py`, which names them."""

_SLICES = 24
_CAPACITY_KJ_KG_K = 3.15


@kernel
def _relax(y: FloatArray, left: int, right: int, n: int, rate: float, ratio: float) -> float:
    """Move two species towards right/left = ratio, exactly, so no rate is too fast. Returns the kmol/h."""
    gap = (ratio * y[left, n] - y[right, n]) / (1.0 + ratio)
    moved = gap * (1.0 - math.exp(-rate * (1.0 + 1.0 / ratio)))
    y[left, n] -= moved
    y[right, n] += moved
    return float(moved)


@kernel
def _crack(y: FloatArray, rate: float) -> float:
    """Returns the kmol/h of hydrogen used."""
    used = 0.0
    for n in range(5, 11):
        total = _CRACKING[n - 5].sum()
        gone = y[PARAFFIN, n] * (1.0 - math.exp(-rate * total))
        y[PARAFFIN, n] -= gone
        for light in range(1, 6):
            made = gone * _CRACKING[n - 5, light - 1] / total
            y[PARAFFIN, light] += made
            y[PARAFFIN, n - light] += made
        used += gone
    return used


@kernel
def cross_bed(
    y: FilledMatrix,
    inlet_k: float,
    pressure_atm: float,
    hours: float,
    activity: float,
    scales: Vector,
) -> float:
    """Take the stream `y` through `hours` kg of catalyst per kg/h of feed. Returns the outlet in K."""
    t, mass = inlet_k, (y * MOLAR_MASS).sum()
    for index in range(_SLICES):
        # Thin slices first, where the temperature falls fastest.
        dose = hours * ((index + 1) ** 2 - index**2) / _SLICES**2
        moles = y.sum()
        p_h = pressure_atm * max(y[PARAFFIN, 0], 1e-9) / moles
        dose *= (8.0 * y[:, 6:].sum() / moles) ** scales[8]
        x = (1.0 / 763.15 - 1.0 / t) / 8.314e-3
        metal = dose * activity * math.exp(125.6 * x)
        acid = dose * activity * math.exp(scales[4] * x) * (p_h / 10.0) ** scales[6]
        # Coke covers the metal first, so cracking fades more slowly.
        cracking = dose * activity**0.8 * math.exp(scales[5] * x) * (p_h / 10.0) ** scales[7]
        heat = hydrogen = 0.0
        for n in range(6, 11):
            opening = math.exp(4450.0 / t - 7.12 - 0.25 * (n - 8) + scales[9]) * p_h
            closed = _relax(y, PARAFFIN, FIVE_RING, n, scales[0] * _CLOSURE[n - 6] * acid, 1.0 / opening)
            _relax(y, FIVE_RING, SIX_RING, n, scales[1] * 0.1 * (n - 5) * acid, 0.25)
            aromatic = math.exp(47.8 - 25_600.0 / t + 0.6 * (n - 8) + scales[10]) / p_h**3
            made = _relax(
                y, SIX_RING, AROMATIC, n, 10 * scales[2] * _DEHYDROGENATION[n - 6] * metal, aromatic
            )
            stripped = y[AROMATIC, n] * (1.0 - math.exp(-scales[3] * _DEALKYLATION[n - 6] * cracking))
            y[AROMATIC, n] -= stripped
            y[AROMATIC, n - 1] += stripped
            y[PARAFFIN, 1] += stripped
            hydrogen += closed + 3.0 * made - stripped
            heat += 38_000.0 * closed + 208_000.0 * made - 48_000.0 * stripped
        used = _crack(y, scales[3] * cracking)
        y[PARAFFIN, 0] += hydrogen - used
        capacity = _CAPACITY_KJ_KG_K * (1.0 + 0.0008 * (t - 748.0)) * (mass - 2.016 * y[PARAFFIN, 0])
        t -= (heat - 54_000.0 * used) / (capacity + 29.6 * y[PARAFFIN, 0])
    return t
