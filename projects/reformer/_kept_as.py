"""A table's columns as units keep them, and what the model needs in their place."""

import csv
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from plant_io.logs import LogOptions, Table, read_log
from projects.reformer._fields import LUMPS, Cells, Field, regime_from
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer import VOLUME_PCT, Properties, gas_for_hydrogen_ratio, shares_by_mass, yield_by_mass
from workbench.signals import TimeBase
from workbench.units import convert, find_unit, spells_volume_pct, units_of

# What multiplies a value to give the field's own unit, which comes first.
_PLAIN_UNITS = {
    "°C": {"°C": 1.0, "K": 1.0, "°F": 1 / 1.8},
    "t": {"t": 1.0, "kt": 1000.0, "kg": 0.001},
    "mol %": {"mol %": 1.0, "fraction": 100.0},
    "mol/mol": {"mol/mol": 1.0},
}


def units_for(field: Field) -> tuple[str, ...]:
    if field.quantity is None:
        return tuple(_PLAIN_UNITS.get(field.unit, ()))
    by_volume = field.quantity == "mass_fraction" and field.key != "hydrogen_wt_pct"
    by_mass = units_of("mass_flow") if field.quantity == "liquid_flow" else ()
    return (*units_of(field.quantity), *by_mass, *[VOLUME_PCT] * by_volume)


def find_field_unit(text: str, field: Field) -> str | None:
    plain = text.casefold().replace(" ", "")
    spelt = [
        find_unit(text, quantity)
        for quantity in (field.quantity or "temperature", "mass_flow", "mass_fraction")
    ]
    spelt += [
        VOLUME_PCT * spells_volume_pct(text),
        *(u for u in units_for(field) if u.casefold().replace(" ", "") == plain),
    ]
    if field.unit == "mol %" and (
        "%" in plain or "pct" in plain
    ):  # A gas's share by volume is that by moles.
        return field.unit
    if field.unit == "mol/mol" and plain.startswith("mol"):
        return field.unit
    return next(
        (unit for unit in spelt if unit in units_for(field)),
        "t" if field.unit == "t" and plain.startswith(("ton", "т")) else None,
    )


def converted(values: FloatArray, field: Field, unit: str, densities: list[float | None]) -> FloatArray:
    """Into the field's own unit. Shares by volume wait for `as_modelled`."""
    if not field.unit or (unit == VOLUME_PCT and unit in units_for(field)):
        return values
    if field.quantity is None:
        if (factor := _PLAIN_UNITS[field.unit].get(unit or field.unit)) is None:
            raise InputError(f"{unit!r} is not a known unit here; use {' or '.join(units_for(field))}")
        return values * factor
    with np.errstate(all="ignore"):
        if field.quantity == "liquid_flow" and find_unit(unit, "mass_flow"):
            return convert(values, unit, "mass_flow", to="kg/h") / np.array(densities)
        return convert(values, unit or field.unit, field.quantity)


def as_modelled(row: Cells, units: Mapping[str, str], reactors: int, place: str) -> Cells:
    """A row with its stand-ins and its shares by volume replaced."""
    cells = dict(row)
    for pattern in (
        "feed_{}_wt_pct",
        "product_{}_wt_pct",
        *(f"{{}}_out_{i + 1}_wt_pct" for i in range(reactors)),
    ):
        keys = [key for lump in LUMPS if units.get(key := pattern.format(lump)) == VOLUME_PCT]
        volumes = [row.get(key) if (key := pattern.format(lump)) in keys else None for lump in LUMPS]
        shares = zip(LUMPS, shares_by_mass(volumes, feed=pattern.startswith("feed")), strict=True)
        cells |= {pattern.format(lump): share for lump, share in shares if share is not None}
    if "mon" in row:
        cells["octane"] = row["mon"]
    if (
        units.get("yield_wt_pct") == VOLUME_PCT
        and (made := row["yield_wt_pct"])
        and (density := row["density_kg_m3"])
    ):
        aromatics = cells.get("product_aromatics_wt_pct")
        cells["yield_wt_pct"] = yield_by_mass(made, density, aromatics, cells.get("octane"), "mon" in row)
    for i in range(1, reactors + 1):
        if (drop := row.get(f"dt_{i}_degC")) is not None and (inlet := row[f"t_in_{i}_degC"]):
            cells[f"t_out_{i}_degC"] = inlet - drop
    if "pressure_atm" not in row:
        cells["pressure_atm"] = row["pressure_1_atm"]
    if "h2_to_feed_mol" in row:
        if (ratio := row["h2_to_feed_mol"]) is None:
            raise InputError(f"{place}, column H2 to feed: a value is needed")
        cells["recycle_h2_mol_pct"] = row.get("recycle_h2_mol_pct") or Properties().recycle_mol_pct[0]
        regime = regime_from("", cells | {"recycle_gas_nm3_h": 1.0}, reactors, place)
        cells["recycle_gas_nm3_h"] = round(gas_for_hydrogen_ratio(regime, ratio), 3)
    # Twelve figures drop the dust of converting, so that an export reads back the same.
    return {key: value and float(f"{value:.12g}") for key, value in cells.items()}


def row_times(table: Table, column: int) -> tuple[list[float | None], list[str]]:
    """Each row's time, as the log reader understands it. Where it does not, there are none, and a note."""
    texts, heading = table.texts(column + 1), table.headings[column] or table.names[column]
    distinct = list(dict.fromkeys(filter(None, texts)))
    given = table.decided
    options = LogOptions(
        time_columns=(1,),
        time_zone=given.time_zone,
        date_order=given.date_order,
        header_row=1,
        separator="\t",
    )
    try:
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder) / "times.txt").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter="\t").writerows(
                    [(heading, "value"), *zip(distinct, range(len(distinct)), strict=True)]
                )
            log = read_log(path, options)
        series = log.series("value")
        found = {
            distinct[int(index)]: time
            for index, time in zip(series.value.tolist(), series.time.tolist(), strict=True)
        }
        if unread := [row for row, text in zip(table.row_numbers, texts, strict=True) if text not in found]:
            raise InputError(f"row {unread[0]} holds no time")
        if log.time_base is not TimeBase.UTC and np.ptp(series.time) < 3600 * (len(series) - 1):
            raise InputError("it holds no dates")
    except InputError as error:
        cause = str(error).removeprefix("times.txt").lstrip(":, ").rstrip(".")
        return [None] * len(texts), [
            f"{table.names[column]} was not used as the time, so the rows are taken in their order: {cause}."
        ]
    return [found[text] for text in texts], []
