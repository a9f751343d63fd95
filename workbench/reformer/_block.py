"""A reformer and one regime, packed into arrays once so that each evaluation costs microseconds."""

from functools import lru_cache
from itertools import zip_longest

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer._config import (
    GAS_CONSTANT_KJ_MOL_K,
    Correction,
    Properties,
    Reactor,
    Reformer,
    Response,
)
from workbench.reformer._kernel import run_trials
from workbench.reformer._regime import MON_OFFSET, MON_PER_RON, Regime, check_conditions
from workbench.wording import counted

NM3_PER_KMOL = 22.414
PA_PER_ATM = 101_325.0
TOLERANCE = 1e-6


class Block:
    def __init__(self, reformer: Reformer, regime: Regime, tolerance: float = TOLERANCE) -> None:
        check_conditions(regime, len(reformer.reactors))
        self.reformer, self.regime = reformer, regime
        self.count = len(reformer.reactors)
        self.evaluations, self._tolerance = 0, tolerance
        self.carbon_number, self.feed_kmol_h = feed_moles(reformer.properties, regime)
        total = sum(regime.feed_wt_pct)
        self.feed = np.array([regime.feed_kg_h, *(share / total for share in regime.feed_wt_pct[:2])])
        self.feed_aromatics_wt_pct = 100 * regime.feed_aromatics_wt_pct / total
        self.stream = _stream_row(reformer.properties, regime, self.carbon_number)
        self.beds = _bed_rows(reformer.reactors, regime)
        self.catalyst_shares = self.beds[:, 0] / reformer.catalyst_kg
        self.moves = np.array([[*regime.t_in_degC, regime.recycle_gas_nm3_h / NM3_PER_KMOL]], dtype=float)

    def multipliers(self, correction: Correction) -> FloatArray:
        """Shaped (1, reactor, `ADJUSTMENTS`) for `run`."""
        rows = correction.multipliers
        if len(rows) != self.count or any(len(row) != 5 for row in rows):
            raise InputError(
                f"the correction needs five multipliers a reactor, for {counted(self.count, 'reactor')}"
            )
        if not all(0 <= value < 1e6 for row in rows for value in row):
            raise InputError("a multiplier must be a positive number")
        learnt = (*response_row(correction.response), *correction.feed_shift, *correction.response.about)
        return np.array([[(*row, *learnt) for row in rows]], dtype=float)

    def run(self, moves: FloatArray, multipliers: FloatArray) -> FloatArray:
        """See `run_trials`. Octane is without the lab bias."""
        out = run_trials(self.beds, self.stream, self.feed, moves, multipliers, self._tolerance)
        self.evaluations += len(out)
        return out

    def solved(self, out: FloatArray) -> FloatArray:
        if np.isnan(out[:, -1, 0]).any():
            cause = "cracking uses up all the hydrogen, or the rates are far too high"
            advice = "Check the recycle gas flow, the catalyst mass and the multipliers"
            raise InputError(self.regime.about(f"the model has no solution: {cause}. {advice}"))
        return out


def response_row(response: Response) -> tuple[float, ...]:
    """In the kernel's order."""
    slopes = response.octane_per_aromatics, response.yield_per_tilt, response.yield_per_gas
    return (*response.activation_kj_mol, response.naphtha_order, *slopes, *response.per_feed)


def feed_moles(properties: Properties, regime: Regime) -> tuple[float, float]:
    """The carbon number n that gives the feed its molar mass, and the feed in kmol/h."""
    a, b, c = properties.molar_mass
    molar_mass = a + b * regime.t50_degC + c * regime.t50_degC**2
    if not 60 <= molar_mass <= 300:
        raise InputError(
            regime.about(f"the feed's molar mass comes out at {molar_mass:g}, outside 60 to 300")
        )
    total = sum(regime.feed_wt_pct)
    w_a, w_n, w_p = (share / total for share in regime.feed_wt_pct)
    m_n = molar_mass
    for _ in range(6):  # Each pass gains more than two digits.
        m_n += molar_mass - 1 / (w_a / (m_n - 6) + w_n / m_n + w_p / (m_n + 2))
    return m_n / 14, regime.feed_kg_h / molar_mass


def _stream_row(properties: Properties, regime: Regime, carbon_number: float) -> FloatArray:
    hydrogen, *hydrocarbons = properties.recycle_mol_pct
    slopes = [
        (hot - cold) / 100 for cold, hot in zip(properties.gas_cp_700k, properties.gas_cp_800k, strict=True)
    ]
    offsets = [cold - 700 * slope for cold, slope in zip(properties.gas_cp_700k, slopes, strict=True)]
    total = sum(hydrocarbons)
    inert = [
        sum(share * term for share, term in zip(hydrocarbons, terms[1:], strict=True)) / (total or 1.0)
        for terms in (offsets, slopes)
    ]
    light_gas = sum(offsets[1:]) / 5, sum(slopes[1:]) / 5
    capacities = (*properties.naphtha_cp, offsets[0], slopes[0], *light_gas, *inert)
    purity = (
        hydrogen / (hydrogen + total)
        if regime.recycle_h2_mol_pct is None
        else regime.recycle_h2_mol_pct / 100
    )
    octane = properties.octane
    if regime.octane_scale == "MON":  # The three fractions sum to 1, so each carries the offset.
        a, n, p, square = (MON_PER_RON * factor for factor in octane)
        octane = a + MON_OFFSET, n + MON_OFFSET, p + MON_OFFSET, square
    return np.array([carbon_number, purity, *capacities, *octane, properties.exchanger_approach_k])


def _bed_rows(reactors: tuple[Reactor, ...], regime: Regime) -> FloatArray:
    rows, pressure = np.array([_constants(_ByIdentity(reactor)) for reactor in reactors]), regime.pressure_atm
    for row, reactor, measured in zip_longest(rows, reactors, regime.reactor_pressures_atm):
        pressure = (measured or pressure) - reactor.pressure_drop_atm
        if pressure <= 0:
            raise InputError(regime.about("the reactors' pressure drops add up to more than the pressure"))
        row[1] = (pressure + reactor.pressure_drop_atm / 2) * PA_PER_ATM
    return rows


class _ByIdentity:
    """A cache key that is quicker than hashing every constant."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor = reactor

    def __hash__(self) -> int:
        return id(self.reactor)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.reactor is self.reactor


@lru_cache(32)
def _constants(key: _ByIdentity) -> FloatArray:
    """A bed's row, without its pressure."""
    reactor, reactions = key.reactor, key.reactor.reactions
    equilibria = reactor.aromatization_equilibrium, reactor.ring_opening_equilibrium
    row = [
        reactor.catalyst_kg,
        0.0,
        *[reaction.rate_constant for reaction in reactions],
        *[equilibrium.constant for equilibrium in equilibria],
        *[reaction.activation_kj_mol / GAS_CONSTANT_KJ_MOL_K for reaction in reactions],
        *[equilibrium.slope_k for equilibrium in equilibria],
        *[reaction.heat_kj_kmol for reaction in reactions],
        *[constant.carbon_slope for constant in (*reactions, *equilibria)],
        *[reaction.hydrogen_order for reaction in reactions],
        *[reaction.naphtha_order - 1 for reaction in reactions],
        *[reaction.aromatics_slope for reaction in reactions],
    ]
    return np.array(row, dtype=float)
