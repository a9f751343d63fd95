"""Regime tables from and to files: which column is what, in which unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from plant_io.export import write_table
from plant_io.logs import LogOptions, Table, find_zone, read_table
from projects.reformer._fields import (
    MAX_REGIMES,
    Field,
    cells_of,
    fields_for,
    importable_fields,
    regime_from,
    stand_ins_for,
)
from projects.reformer._headings import NAME_KEY, TIME_KEY, Guess, guess, guess_all
from projects.reformer._kept_as import as_modelled, converted, find_field_unit, row_times
from workbench.errors import InputError
from workbench.reformer import MAX_REACTORS, VOLUME_PCT, Regime
from workbench.wording import counted, listed

FIELDS = {field.key: field for field in importable_fields(MAX_REACTORS)}
_NOT_MEASURED = {
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "n/a",
    "na",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "н/д",
    "нет",
}


@dataclass(frozen=True)
class RegimeTable:
    regimes: tuple[Regime, ...] = ()
    source: str = ""
    notes: tuple[str, ...] = ()
    """What reading it assumed or left out."""

    @property
    def reactors(self) -> int:
        return len(self.regimes[0].t_in_degC) if self.regimes else 0


@dataclass(frozen=True)
class Mapped:
    column: int
    """Counted from 0."""
    unit: str = ""
    assumed: bool = False
    """The table gave no unit."""


ColumnMap = Mapping[str, Mapped]
"""By field key; `regime` is the column of names, and `time` that of times."""


def map_column(table: Table, column: int, key: str, unit: str = "") -> Mapped:
    """That column as that field. Without `unit`: the heading's, or failing that the likeliest."""
    field = FIELDS.get(key)
    if field is None or not field.unit:
        return Mapped(column)
    found = guess(table.names[column], table.units[column])
    unit = unit or (found.unit if found else table.units[column])
    if unit.strip(" -–"):
        return Mapped(column, find_field_unit(unit, field) or unit)
    largest = np.nanmax(table.numbers(column + 1), initial=0.0)
    if field.quantity == "density" and 0 < largest < 1:
        return Mapped(column, "g/cm³", assumed=True)
    if field.quantity == "mass_fraction" and 0 < largest <= 1.05 and _holds_fractions(table, key):
        return Mapped(column, "fraction", assumed=True)
    return Mapped(column, field.unit, assumed=field.quantity is not None)


def _holds_fractions(table: Table, key: str) -> bool:
    """Under 1 wt % of naphthenes is common, so that column follows the aromatics and paraffins."""
    return "naphthenes" not in key or any(
        found and "aromatics" in found.key and np.nanmax(table.numbers(column + 1), initial=0.0) <= 1
        for column, found in enumerate(guess_all(table.names, table.units))
    )


def guess_columns(table: Table) -> dict[str, Mapped]:
    """A field that two columns claim equally well is left unmapped."""
    claims: dict[str, list[tuple[int, Guess]]] = {}
    for column, found in enumerate(guess_all(table.names, table.units)):
        if found:
            claims.setdefault(found.key, []).append((column, found))
    mapping = {}
    for key, rivals in claims.items():
        (column, best), *others = sorted(rivals, key=lambda claim: claim[1].doubt)
        if key in (NAME_KEY, TIME_KEY) or not others or others[0][1].doubt > best.doubt:
            mapping[key] = map_column(table, column, key, best.unit)
    for key, stand_in in stand_ins_for(MAX_REACTORS).items():
        if key in mapping:
            mapping.pop(stand_in.key, None)
    return mapping


def reactors_in(mapping: ColumnMap) -> int:
    return max((i for i in range(1, MAX_REACTORS + 1) if f"t_in_{i}_degC" in mapping), default=1)


def missing_fields(mapping: ColumnMap, reactors: int = 0) -> list[Field]:
    given = {*mapping, *(key for key, other in stand_ins_for(1).items() if other.key in mapping)}
    given |= {"pressure_atm"} if "pressure_1_atm" in mapping else set()
    return [
        field
        for field in fields_for(reactors or reactors_in(mapping))
        if field.required and field.key not in given
    ]


def regimes_from(table: Table, mapping: ColumnMap) -> RegimeTable:
    """Convert the mapped columns. The first impossible cell is refused by row and column."""
    _check_mapping(table, mapping)
    count = reactors_in(mapping)
    columns: dict[str, list[float | None]] = {}
    # Density comes first, as a feed given by mass needs it.
    for field in sorted(importable_fields(count), key=lambda field: field.quantity != "density"):
        if field.key in mapping:
            columns[field.key] = _column(table, field, mapping[field.key], columns.get("density_kg_m3", []))
    naming = mapping.get(NAME_KEY) or mapping.get(TIME_KEY)
    names = table.texts(naming.column + 1) if naming else ("",) * len(table)
    times, time_notes = (
        row_times(table, mapping[TIME_KEY].column) if TIME_KEY in mapping else ([None] * len(table), [])
    )
    units, regimes = {key: mapped.unit for key, mapped in mapping.items()}, []
    for row, (name, time) in enumerate(zip(names, times, strict=True)):
        place = f"{table.source}, row {table.row_numbers[row]}"
        cells = as_modelled({key: values[row] for key, values in columns.items()}, units, count, place)
        regime = regime_from(name or str(row + 1), cells, count, place)
        regimes.append(replace(regime, time=time, octane_scale="MON" if "mon" in mapping else "RON"))
    ordered = in_time_order(regimes)
    time_notes += ["The rows were put in time order."] * (ordered != tuple(regimes))
    return RegimeTable(ordered, table.source, (*time_notes, *_notes(table, mapping)))


def regime_name(time: float, zone: str) -> str:
    return datetime.fromtimestamp(time, find_zone(zone)).strftime("%Y-%m-%d %H:%M")


def in_time_order(regimes: Sequence[Regime]) -> tuple[Regime, ...]:
    """Oldest first. Those with no time keep their places."""
    dated = iter(sorted((r for r in regimes if r.time is not None), key=lambda r: r.time or 0.0))
    return tuple(regime if regime.time is None else next(dated) for regime in regimes)


def _check_mapping(table: Table, mapping: ColumnMap) -> None:
    if len(table) > MAX_REGIMES:
        raise InputError(
            f"{table.source}: {counted(len(table), 'row')}, but a regime table holds at most {MAX_REGIMES:,}"
        )
    if missing := missing_fields(mapping):
        listed = ", ".join(f"{field.title} ({field.key})" for field in missing)
        raise InputError(f"{table.source}: no single column was found for {listed}")
    count = reactors_in(mapping)
    for key, other in stand_ins_for(count).items():
        if key in mapping and other.key in mapping:
            raise InputError(f"{table.source}: use either {FIELDS[key].title} or {other.title}, not both")
    known = {NAME_KEY, TIME_KEY, *(field.key for field in importable_fields(count))}
    for key in mapping.keys() - known:
        raise InputError(
            f"{table.source}: there is a column for {FIELDS[key].title}, but inlets for {count} only"
        )
    for name, unit in zip(table.names, table.units, strict=True):
        sixth = guess(name.replace(str(MAX_REACTORS + 1), str(MAX_REACTORS)), unit)
        if str(MAX_REACTORS + 1) in name and sixth and sixth.key == f"t_in_{MAX_REACTORS}_degC":
            raise InputError(f"{table.source}, column {name}: the model has at most {MAX_REACTORS} reactors")


def _column(table: Table, field: Field, mapped: Mapped, densities: list[float | None]) -> list[float | None]:
    name = table.headings[mapped.column] or table.names[mapped.column]
    try:
        values = converted(table.numbers(mapped.column + 1), field, mapped.unit, densities)
    except InputError as error:
        raise InputError(f"{table.source}, column {name}: {error}") from None
    # Twelve figures drop the dust that converting leaves.
    cells = [None if math.isnan(value) else float(f"{value:.12g}") for value in values.tolist()]
    for row, value, text in zip(table.row_numbers, cells, table.texts(mapped.column + 1), strict=True):
        if value is None and text.casefold() not in _NOT_MEASURED:
            fault = f"{text[:40]!r} is not a number"
        elif (fault := field.fault(value)) and value is not None and mapped.unit != field.unit:
            fault = f"{text} {mapped.unit} = {fault}"
        elif fault and value is not None and mapped.assumed:
            fault += f". The heading gives no unit, so {mapped.unit} was assumed"
        if fault:
            raise InputError(f"{table.source}, row {row}, column {name}: {fault}")
    return cells


def _notes(table: Table, mapping: ColumnMap) -> tuple[str, ...]:
    notes = list(table.warnings)
    if assumed := [f"{table.names[m.column]} as {m.unit}" for m in mapping.values() if m.assumed]:
        notes.append(f"With no unit given, these were read: {', '.join(assumed)}.")
    if by_volume := [table.names[m.column] for m in mapping.values() if m.unit == VOLUME_PCT]:
        notes.append(f"Turned from vol % into wt % with usual densities: {', '.join(by_volume)}.")
    if "h2_to_feed_mol" in mapping and "recycle_h2_mol_pct" not in mapping:
        notes.append("The recycle gas follows from the hydrogen ratio, at an assumed 85 mol % of hydrogen.")
    if "mon" in mapping:
        notes.append("The octane is MON, so every octane shown and every limit is MON too.")
    used = {mapped.column for mapped in mapping.values()}
    if unused := [name for column, name in enumerate(table.names) if column not in used]:
        notes.append(f"Columns not used: {listed(unused, 20)}.")
    return tuple(notes)


def read_regimes(
    path: str | Path,
    options: LogOptions | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> RegimeTable:
    """Read a regime table, recognising its columns and units from the headings.

    `columns` gives a column's name or position, and `units` its unit, by field key where that guess fails.
    """
    table = read_table(path, options)
    mapping = guess_columns(table)
    columns, units = columns or {}, units or {}
    for key in (columns.keys() | units.keys()) - {NAME_KEY, TIME_KEY, *FIELDS}:
        raise InputError(f"no field named {key!r}; there are: {', '.join(f.key for f in fields_for(1))}, …")
    for key, name in columns.items():
        column = table.index(name)
        mapping = {
            other: mapped for other, mapped in mapping.items() if mapped.column != column or other in columns
        }
        mapping[key] = map_column(table, column, key)
        for field, other in stand_ins_for(MAX_REACTORS).items():
            if rival := {field: other.key, other.key: field}.get(key):
                mapping.pop(rival, None)
    for key in units.keys() & mapping.keys():
        mapping[key] = map_column(table, mapping[key].column, key, units[key])
    if missing_fields(mapping):
        try:
            _check_mapping(table, mapping)
        except InputError as error:
            raise InputError(f"{error}. Rename it, or give --column FIELD=COLUMN") from None
    return regimes_from(table, mapping)


def write_regimes(path: str | Path, regimes: Sequence[Regime]) -> None:
    """CSV or xlsx that `read_regimes` reads back. A column with no value is left out."""
    rows: list[dict[str, object]] = [{**cells_of(regime)} for regime in regimes]
    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    for regime, row in zip(regimes, rows, strict=True):
        stamp = None if regime.time is None else datetime.fromtimestamp(regime.time, UTC).isoformat()
        row |= {NAME_KEY: regime.name, TIME_KEY: stamp}
    keys = [NAME_KEY, *[TIME_KEY] * any(row[TIME_KEY] for row in rows), *keys]
    headings = ["mon" if key == "octane" and regimes[0].octane_scale == "MON" else key for key in keys]
    write_table(path, headings, ([row[key] for key in keys] for row in rows))
