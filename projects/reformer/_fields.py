"""The columns of a regime table, and a regime as a row of cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from workbench.errors import InputError
from workbench.reformer import FRACTION_SUM, POSSIBLE, Measurements, Outlet, Regime
from workbench.units import Quantity, units_of

MAX_REGIMES = 2000
LUMPS = ("aromatics", "naphthenes", "paraffins")
TYPICAL = Regime(105.0, 124.0, 742.0, 11.5, 30.0, 58.5, (500.0, 500.0, 500.0), 140_000.0, 15.0, name="1")

Cells = Mapping[str, float | None]


@dataclass(frozen=True)
class Field:
    key: str
    """Its heading in an exported table, unit included."""
    title: str
    quantity: Quantity | None
    possible: tuple[float, float]
    required: bool = False
    at_outlet: bool = False
    plain_unit: str = ""
    """Of a field that has no `quantity`."""
    seldom: bool = False
    """The grid shows it only where the table has it."""

    @property
    def unit(self) -> str:
        return units_of(self.quantity)[0] if self.quantity else self.plain_unit

    def fault(self, value: float | None) -> str:
        """Why the cell cannot be, or ""."""
        if value is None:
            return "a value is needed" if self.required else ""
        low, high = self.possible
        if low <= value <= high:
            return ""
        allowed = f"above 0 and at most {high:,.0f}" if 0 < low < 1 else f"from {low:g} to {high:g}"
        return f"{f'{value:g} {self.unit}'.strip()} is impossible: it must be {allowed}"


@cache
def fields_for(reactors: int) -> tuple[Field, ...]:
    """The conditions, then the product's measurements, then each reactor's."""

    def condition(key: str, title: str, quantity: Quantity, kind: str = "") -> Field:
        return Field(key, title, quantity, POSSIBLE[kind or key], required=True)

    numbers, share = range(1, reactors + 1), POSSIBLE["wt_pct"]
    outlets = []
    for i in numbers:
        outlets.append(Field(f"t_out_{i}_degC", f"Outlet {i}", "temperature", POSSIBLE["t_out_degC"]))
        outlets += [Field(f"{x}_out_{i}_wt_pct", f"Outlet {i} {x}", "mass_fraction", share) for x in LUMPS]
    return (
        condition("feed_m3_h", "Feed", "liquid_flow"),
        condition("t50_degC", "Feed T50", "temperature"),
        condition("density_kg_m3", "Feed density", "density"),
        *(condition(f"feed_{x}_wt_pct", f"Feed {x}", "mass_fraction", "wt_pct") for x in LUMPS),
        *(condition(f"t_in_{i}_degC", f"Inlet {i}", "temperature", "t_in_degC") for i in numbers),
        condition("recycle_gas_nm3_h", "Recycle gas", "gas_flow"),
        condition("pressure_atm", "Pressure", "pressure"),
        *(Field(f"product_{x}_wt_pct", f"Product {x}", "mass_fraction", share) for x in LUMPS),
        Field("yield_wt_pct", "Yield", "mass_fraction", POSSIBLE["yield_wt_pct"]),
        Field("octane", "Lab octane", None, POSSIBLE["octane"]),
        *(replace(field, at_outlet=True) for field in outlets),
        Field("hydrogen_wt_pct", "Hydrogen yield", "mass_fraction", POSSIBLE["hydrogen_wt_pct"], seldom=True),
        Field(
            "recycle_h2_mol_pct",
            "Recycle purity",
            None,
            POSSIBLE["recycle_h2_mol_pct"],
            plain_unit="mol %",
            seldom=True,
        ),
        Field(
            "feed_processed_t",
            "Feed processed",
            None,
            POSSIBLE["feed_processed_t"],
            plain_unit="t",
            seldom=True,
        ),
        *(
            Field(f"pressure_{i}_atm", f"Pressure {i}", "pressure", POSSIBLE["pressure_atm"], seldom=True)
            for i in numbers
        ),
    )


@cache
def stand_ins_for(reactors: int) -> dict[str, Field]:
    """Columns that a table may have in place of a field, by that field's key. Importing converts them."""
    drops = {
        f"t_out_{i}_degC": Field(
            f"dt_{i}_degC", f"Drop {i}", None, (-50, 200), at_outlet=True, plain_unit="°C"
        )
        for i in range(1, reactors + 1)
    }
    ratio = Field("h2_to_feed_mol", "H2 to feed", None, (0.3, 40), plain_unit="mol/mol")
    return {"recycle_gas_nm3_h": ratio, "octane": Field("mon", "Lab MON", None, POSSIBLE["octane"]), **drops}


def importable_fields(reactors: int) -> list[Field]:
    """Each field, followed by its stand-in."""
    others = stand_ins_for(reactors)
    return [found for field in fields_for(reactors) for found in (field, others.get(field.key)) if found]


def cells_of(regime: Regime) -> dict[str, float | None]:
    count, measured = len(regime.t_in_degC), regime.measured
    values: list[float | None] = [
        regime.feed_m3_h,
        regime.t50_degC,
        regime.density_kg_m3,
        *regime.feed_wt_pct,
    ]
    values += [*regime.t_in_degC, regime.recycle_gas_nm3_h, regime.pressure_atm]
    values += [measured.aromatics_wt_pct, measured.naphthenes_wt_pct, measured.paraffins_wt_pct]
    values += [measured.yield_wt_pct, measured.octane]
    for outlet in (*measured.outlets, *[Outlet()] * count)[:count]:
        values += vars(outlet).values()
    values += [measured.hydrogen_wt_pct, regime.recycle_h2_mol_pct, regime.feed_processed_t]
    values += (*regime.reactor_pressures_atm, *[None] * count)[:count]
    return {field.key: value for field, value in zip(fields_for(count), values, strict=True)}


def regime_from(name: str, cells: Cells, reactors: int, place: str, like: Regime | None = None) -> Regime:
    """Cells are in each field's own unit. `place` starts the message if one is refused.

    What no cell holds, the time and the octane's scale, is taken from `like`.
    """
    for field in fields_for(reactors):
        if fault := field.fault(cells.get(field.key)):
            raise InputError(f"{place}, column {field.title}: {fault}")
    needed = {key: value for key, value in cells.items() if value is not None}
    a, n, p = (needed[f"feed_{x}_wt_pct"] for x in LUMPS)
    if not FRACTION_SUM[0] <= a + n + p <= FRACTION_SUM[1]:
        raise InputError(f"{place}: the feed's aromatics, naphthenes and paraffins sum to {a + n + p:g} wt %")
    numbers = range(1, reactors + 1)
    outlets = tuple(
        Outlet(cells.get(f"t_out_{i}_degC"), *(cells.get(f"{x}_out_{i}_wt_pct") for x in LUMPS))
        for i in numbers
    )
    measured = Measurements(
        *(cells.get(key) for key in (*(f"product_{x}_wt_pct" for x in LUMPS), "yield_wt_pct", "octane")),  # type: ignore[arg-type]
    )
    measured = replace(
        measured,
        outlets=outlets if set(outlets) != {Outlet()} else (),
        hydrogen_wt_pct=cells.get("hydrogen_wt_pct"),
    )
    for sample in (measured, *measured.outlets):
        shares = [getattr(sample, f"{x}_wt_pct") for x in LUMPS]
        total = sum(filter(None, shares))
        if total > FRACTION_SUM[1] or (None not in shares and total < FRACTION_SUM[0]):
            raise InputError(f"{place}: measured aromatics, naphthenes and paraffins sum to {total:g} wt %")
    feed = needed["feed_m3_h"], needed["t50_degC"], needed["density_kg_m3"]
    inlets = tuple(needed[f"t_in_{i}_degC"] for i in numbers)
    pressures = tuple(cells.get(f"pressure_{i}_atm") for i in numbers)
    return Regime(
        *(*feed, a, n, p, inlets, needed["recycle_gas_nm3_h"], needed["pressure_atm"], measured, name),
        time=like.time if like else None,
        feed_processed_t=cells.get("feed_processed_t"),
        recycle_h2_mol_pct=cells.get("recycle_h2_mol_pct"),
        reactor_pressures_atm=pressures if any(pressures) else (),
        octane_scale=like.octane_scale if like else "RON",
    )


def with_reactors(regimes: Sequence[Regime], count: int) -> tuple[Regime, ...]:
    """An added reactor gets the last one's inlet temperature."""
    return tuple(
        replace(
            regime,
            t_in_degC=(*regime.t_in_degC, *regime.t_in_degC[-1:] * count)[:count],
            measured=replace(regime.measured, outlets=regime.measured.outlets[:count]),
            reactor_pressures_atm=regime.reactor_pressures_atm[:count],
        )
        for regime in regimes
    )
