"""Values by role, and lab results, put together as a regime in the model's units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from workbench.adaptive._mapping import LUMPS, NOMINAL_DENSITY, Link, TagMap, roles
from workbench.lab import LabResults
from workbench.reformer import VOLUME_PCT, Measurements, Outlet, Regime, shares_by_mass, yield_by_mass

Analyses = Mapping[str, LabResults]
"""By role key, in the model's units."""

_FEED_FIELDS = {
    "density": "density_kg_m3",
    "t50": "t50_degC",
    "recycle_h2": "recycle_h2_mol_pct",
    **{f"feed_{lump}": f"feed_{lump}_wt_pct" for lump in LUMPS},
}
_PRODUCT_FIELDS = {"octane": "octane", "yield": "yield_wt_pct", **{lump: f"{lump}_wt_pct" for lump in LUMPS}}
_NO_LINK = Link()


def is_feed_property(key: str) -> bool:
    return key in _FEED_FIELDS


def by_mass(values: Mapping[str, float], tags: TagMap, reactors: int) -> dict[str, float]:
    """The same values, with each stream's shares by volume turned into wt %."""
    found = dict(values)
    if all(link.unit != VOLUME_PCT for link in tags.values()):
        return found
    for pattern in ("feed_{}", "{}", *(f"{{}}_{n}" for n in range(1, reactors))):
        keys = [pattern.format(lump) for lump in LUMPS]
        volumes = [values.get(key) if tags.get(key, _NO_LINK).unit == VOLUME_PCT else None for key in keys]
        shares = shares_by_mass(volumes, feed=pattern == "feed_{}")
        found |= {key: share for key, share in zip(keys, shares, strict=True) if share is not None}
    return found


def in_model_units(results: Mapping[str, LabResults], tags: TagMap, reactors: int) -> dict[str, LabResults]:
    """Lab results by role key, converted. One that no reformer could give is left out."""
    converted = {}
    for role in roles(reactors):
        if given := results.get(role.key):
            link = tags.get(role.key, _NO_LINK)
            values = link.to_model(given.value, role)
            possible = (values >= role.possible[0]) & (values <= role.possible[1])
            converted[role.key] = replace(given, value=values).where(possible)
    samples: dict[float, dict[str, float]] = {}
    by_volume = [key for key in converted if tags.get(key, _NO_LINK).unit == VOLUME_PCT]
    for key in by_volume:
        for time, value in zip(
            converted[key].sample_time.tolist(), converted[key].value.tolist(), strict=True
        ):
            samples.setdefault(time, {})[key] = value
    samples = {time: by_mass(values, tags, reactors) for time, values in samples.items()}
    for key in by_volume:
        values = np.array([samples[time][key] for time in converted[key].sample_time.tolist()])
        if key == "yield":  # A lab sheet's yield comes without the densities that went with it.
            values = values * yield_by_mass(1.0, NOMINAL_DENSITY, None, None)
        converted[key] = replace(converted[key], value=values)
    return {key: converted.get(key, LabResults.empty()) for key in results}


def regime_of(values: Mapping[str, float], tags: TagMap, reactors: int) -> Regime:
    """`values` have been through `Link.to_model` and `by_mass`."""
    numbers, density = range(1, reactors + 1), values["density"]
    by_role = {role.key: role for role in roles(reactors)}
    feed_by_mass, product_by_mass = (
        tags.get(key, _NO_LINK).by_mass(by_role[key]) for key in ("feed", "product_flow")
    )
    feed = values["feed"] * (NOMINAL_DENSITY / density if feed_by_mass else 1.0)
    aromatics, naphthenes, paraffins = (values.get(lump) for lump in LUMPS)
    mon, octane, made = tags.get("octane", _NO_LINK).unit == "MON", values.get("octane"), values.get("yield")
    link = tags.get("yield", _NO_LINK)
    by_volume = link.unit == VOLUME_PCT and not link.lab
    if made is None and "product_flow" in values:
        by_volume = not product_by_mass
        made = 100 * values["product_flow"] / feed * (1.0 if by_volume else NOMINAL_DENSITY / density)
    if made is not None and by_volume:
        made = yield_by_mass(made, density, aromatics, octane, mon)
    outlets = (Outlet(*(values.get(f"{key}_{n}") for key in ("t_out", *LUMPS))) for n in numbers)
    return Regime(
        feed_m3_h=feed,
        t50_degC=values["t50"],
        density_kg_m3=density,
        feed_aromatics_wt_pct=values["feed_aromatics"],
        feed_naphthenes_wt_pct=values["feed_naphthenes"],
        feed_paraffins_wt_pct=values.get(
            "feed_paraffins", 100 - values["feed_aromatics"] - values["feed_naphthenes"]
        ),
        t_in_degC=tuple(values[f"t_in_{n}"] for n in numbers),
        recycle_gas_nm3_h=values["recycle_gas"],
        pressure_atm=values["pressure"],
        measured=Measurements(aromatics, naphthenes, paraffins, made, octane, tuple(outlets)),
        recycle_h2_mol_pct=values.get("recycle_h2"),
        octane_scale="MON" if mon else "RON",
    )


def with_analyses(regime: Regime, values: Mapping[str, float | None]) -> Regime:
    """With these lab values in place. None takes a measurement out, and leaves a feed property as it is."""
    feed: dict[str, float] = {
        name: value for key, name in _FEED_FIELDS.items() if (value := values.get(key)) is not None
    }
    product = {name: values[key] for key, name in _PRODUCT_FIELDS.items() if key in values}
    outlets = []
    for n, outlet in enumerate(regime.measured.outlets, 1):
        shares = {f"{lump}_wt_pct": values[key] for lump in LUMPS if (key := f"{lump}_{n}") in values}
        outlets.append(replace(outlet, **shares) if shares else outlet)
    regime = replace(regime, **feed, measured=replace(regime.measured, **product, outlets=tuple(outlets)))  # type: ignore[arg-type]
    if "feed_naphthenes" in values and "feed_paraffins" not in values:
        rest = 100 - regime.feed_aromatics_wt_pct - regime.feed_naphthenes_wt_pct
        regime = replace(regime, feed_paraffins_wt_pct=rest)
    return regime
