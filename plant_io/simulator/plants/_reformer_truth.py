"""The simulated reformer as it really is. Only its instruments, and scoring, may look in here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plant_io.simulator.plants._reformer_network import (
    AROMATIC,
    CARBONS,
    FIVE_RING,
    MOLAR_MASS,
    PARAFFIN,
    SCALES,
    SIX_RING,
    cross_bed,
)
from workbench.arrays import FloatArray
from workbench.reformer import Regime

CATALYST_KG = (6500.0, 13_000.0, 26_000.0)

_LIQUID = CARBONS >= 5
_MASS_IN_LIQUID = MOLAR_MASS * _LIQUID
# By family, for 5 to 10 carbons. Paraffins are the mix of isomers that a reformer makes.
_DENSITY = np.array(
    [
        [628, 662, 688, 706, 721, 734],
        [750, 753, 762, 773, 785, 795],
        [780, 783, 774, 785, 793, 800],
        [880, 884, 872, 871, 872, 875],
    ],
    dtype=float,
)
_BLENDING_RON = np.array(
    [
        [82, 74, 63, 52, 42, 32],
        [100, 91, 82, 68, 58, 50],
        [83, 83, 75, 68, 58, 50],
        [105, 105, 115, 118, 116, 112],
    ],
    dtype=float,
)
_RECYCLED_HYDROCARBONS = np.array([5.5, 4.5, 3.5, 1.5]) / 15
# ln(activity) lost for each kg of feed per kg of catalyst, at 499 °C and 6 mol of hydrogen per mol of feed.
_COKING = 1.5e-4


@dataclass(frozen=True)
class TrueState:
    t_out_degC: tuple[float, ...]
    temperature_drop: tuple[float, ...]
    compositions: tuple[tuple[float, ...], ...]
    """Aromatics, naphthenes and paraffins after each reactor, in wt % of the liquid."""
    yield_wt_pct: float
    octane: float
    hydrogen_to_feed: float

    @property
    def aromatics_wt_pct(self) -> float:
        return self.compositions[-1][0]

    @property
    def naphthenes_wt_pct(self) -> float:
        return self.compositions[-1][1]


@lru_cache(maxsize=1)  # each step asks twice: for the density, and for the reactions
def _feed_masses(t50_degC: float, wt_pct: tuple[float, ...]) -> FloatArray:
    """Mass fractions by family and carbon number: a bell about the carbon number that boils at t50."""
    bell = np.exp(-0.5 * ((CARBONS - 8 - (t50_degC - 125.6) / 24) / 1.05) ** 2) * (CARBONS >= 6)
    aromatics, naphthenes, paraffins = np.divide(wt_pct, sum(wt_pct))
    return np.outer([paraffins, 0.45 * naphthenes, 0.55 * naphthenes, aromatics], bell / bell.sum())


def feed_density(t50_degC: float, wt_pct: Sequence[float]) -> float:
    return float(1 / (_feed_masses(t50_degC, tuple(wt_pct))[:, 5:] / _DENSITY).sum())


def true_state(
    regime: Regime,
    bed_activity: Sequence[float] | FloatArray = (1.0, 1.0, 1.0),
    catalyst_kg: Sequence[float] = CATALYST_KG,
    scales: Sequence[float] = SCALES,
) -> TrueState:
    masses = regime.feed_kg_h * _feed_masses(regime.t50_degC, tuple(regime.feed_wt_pct))
    stream = np.divide(masses, MOLAR_MASS, out=np.zeros_like(masses), where=masses > 0)
    gas, purity = regime.recycle_gas_nm3_h / 22.414, (regime.recycle_h2_mol_pct or 85.0) / 100
    hydrogen_to_feed = gas * purity / stream.sum()
    stream[PARAFFIN, 0], stream[PARAFFIN, 1:5] = gas * purity, gas * (1 - purity) * _RECYCLED_HYDROCARBONS
    outlets, compositions, fitted = [], [], np.array(scales, dtype=float)
    for inlet, activity, kg in zip(regime.t_in_degC, bed_activity, catalyst_kg, strict=True):
        hours = kg / regime.feed_kg_h
        outlets.append(
            cross_bed(stream, inlet + 273.15, float(regime.pressure_atm), hours, float(activity), fitted)
            - 273.15
        )
        liquid = stream * _MASS_IN_LIQUID
        shares = (100 * liquid.sum(axis=1) / liquid.sum()).tolist()
        compositions.append((shares[AROMATIC], shares[FIVE_RING] + shares[SIX_RING], shares[PARAFFIN]))
    volumes = liquid[:, 5:] / _DENSITY
    return TrueState(
        t_out_degC=tuple(outlets),
        temperature_drop=tuple(inlet - out for inlet, out in zip(regime.t_in_degC, outlets, strict=True)),
        compositions=tuple(compositions),
        yield_wt_pct=float(100 * liquid.sum() / regime.feed_kg_h),
        octane=float((volumes * _BLENDING_RON).sum() / volumes.sum()),
        hydrogen_to_feed=float(hydrogen_to_feed),
    )


def coking_per_day(
    regime: Regime, state: TrueState, bed_activity: FloatArray, catalyst_kg: float
) -> FloatArray:
    """−d ln(activity)/dt of each bed.

    Laydown goes as exp(0.046·T) and (H₂/feed)^−0.96. It slows as the sites are covered, so that with the
    inlets raised to hold the octane, ln(activity) falls about in proportion to the feed processed.
    """
    bed_degC = np.array(regime.t_in_degC) - 0.3 * (np.array(state.temperature_drop) - 45)
    laydown = np.exp(0.046 * (bed_degC - 499)) * (state.hydrogen_to_feed / 6) ** -0.96
    return np.asarray(_COKING * 24 * regime.feed_kg_h / catalyst_kg * laydown * bed_activity**0.8)
