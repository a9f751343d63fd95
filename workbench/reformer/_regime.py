"""One steady state of the unit: what was set, and whatever was measured."""

from dataclasses import dataclass
from typing import Literal

from workbench.errors import InputError
from workbench.wording import counted

POSSIBLE = {
    "feed_m3_h": (1e-6, 2000.0),
    "t50_degC": (50.0, 220.0),
    "density_kg_m3": (600.0, 900.0),
    "wt_pct": (0.0, 100.0),
    "t_in_degC": (350.0, 600.0),
    "t_out_degC": (250.0, 650.0),
    "recycle_gas_nm3_h": (1e-3, 5e6),
    "pressure_atm": (1.0, 100.0),
    "yield_wt_pct": (20.0, 105.0),
    "octane": (30.0, 125.0),
    "hydrogen_wt_pct": (0.0, 8.0),
    "recycle_h2_mol_pct": (20.0, 100.0),
    "feed_processed_t": (0.0, 1e9),
}
"""Outside these ranges a value is a mistake or in another unit, not an unusual reformer."""

OctaneScale = Literal["RON", "MON"]
# A reformate's MON is about 10 below its RON at 96, and rises less. The octane bias takes up the rest.
MON_PER_RON, MON_OFFSET = 0.8, 9.2
FRACTION_SUM = (80.0, 120.0)
_FRACTION_SUM_WARNING = 5.0
_USUAL_GAS_RATIO = (200.0, 5000.0)


@dataclass(frozen=True)
class Outlet:
    """Measured after one reactor. Compositions are of the liquid."""

    t_degC: float | None = None
    aromatics_wt_pct: float | None = None
    naphthenes_wt_pct: float | None = None
    paraffins_wt_pct: float | None = None


@dataclass(frozen=True)
class Measurements:
    aromatics_wt_pct: float | None = None
    naphthenes_wt_pct: float | None = None
    paraffins_wt_pct: float | None = None
    yield_wt_pct: float | None = None
    octane: float | None = None
    outlets: tuple[Outlet, ...] = ()
    hydrogen_wt_pct: float | None = None
    """Made, on feed."""

    @property
    def empty(self) -> bool:
        return self == Measurements(outlets=(Outlet(),) * len(self.outlets))


@dataclass(frozen=True)
class Regime:
    feed_m3_h: float
    t50_degC: float
    density_kg_m3: float
    feed_aromatics_wt_pct: float
    feed_naphthenes_wt_pct: float
    feed_paraffins_wt_pct: float
    t_in_degC: tuple[float, ...]
    recycle_gas_nm3_h: float
    pressure_atm: float
    """Absolute, at the first reactor's inlet."""
    measured: Measurements = Measurements()
    name: str = ""
    time: float | None = None
    feed_processed_t: float | None = None
    """Since the last regeneration, so a fall marks a new cycle."""
    recycle_h2_mol_pct: float | None = None
    """None for the configured gas."""
    reactor_pressures_atm: tuple[float | None, ...] = ()
    """At each reactor's inlet. One that is not given follows from the one before and its configured drop."""
    octane_scale: OctaneScale = "RON"
    """Of the measured octane, and so of every octane that is predicted for this regime."""

    @property
    def feed_kg_h(self) -> float:
        return self.feed_m3_h * self.density_kg_m3

    @property
    def feed_wt_pct(self) -> tuple[float, float, float]:
        return self.feed_aromatics_wt_pct, self.feed_naphthenes_wt_pct, self.feed_paraffins_wt_pct

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if abs((total := sum(self.feed_wt_pct)) - 100) > _FRACTION_SUM_WARNING:
            found.append(f"the feed's fractions sum to {total:.1f} %; they were scaled to 100")
        if (
            not _USUAL_GAS_RATIO[0]
            <= (ratio := self.recycle_gas_nm3_h / self.feed_m3_h)
            <= _USUAL_GAS_RATIO[1]
        ):
            found.append(f"{ratio:.4g} Nm³ of gas per m³ of feed is unusual; check the units of both flows")
        return tuple(map(self.about, found))

    def about(self, text: str) -> str:
        return f"regime {self.name}: {text}" if self.name else text


def check_conditions(regime: Regime, reactors: int) -> None:
    """Refuse operating conditions that no reformer has."""
    if len(regime.t_in_degC) != reactors:
        given = counted(len(regime.t_in_degC), "inlet temperature")
        raise InputError(regime.about(f"{given} for {counted(reactors, 'reactor')}"))
    names = ("feed_m3_h", "t50_degC", "density_kg_m3", "recycle_gas_nm3_h", "pressure_atm")
    values = [(name, getattr(regime, name)) for name in names]
    values += [("t_in_degC", value) for value in regime.t_in_degC]
    values += [("wt_pct", value) for value in regime.feed_wt_pct]
    if len(regime.reactor_pressures_atm) > reactors:
        raise InputError(regime.about(f"pressures are given for more than {counted(reactors, 'reactor')}"))
    optional = [("pressure_atm", value) for value in regime.reactor_pressures_atm]
    optional += [(name, getattr(regime, name)) for name in ("recycle_h2_mol_pct", "feed_processed_t")]
    values += [(name, value) for name, value in optional if value is not None]
    for name, value in values:
        low, high = POSSIBLE[name]
        if not low <= value <= high:
            raise InputError(regime.about(f"{name} is {value:g}, outside {low:g} to {high:g}"))
    total = sum(regime.feed_wt_pct)
    if not FRACTION_SUM[0] <= total <= FRACTION_SUM[1]:
        raise InputError(regime.about(f"the feed's fractions sum to {total:g} %, not about 100"))
