"""Which tag stands for which of the model's inputs, measurements and set points."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property
from typing import TypeVar

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer import POSSIBLE, VOLUME_PCT
from workbench.signals import TagInfo
from workbench.units import Quantity, convert, find_unit, parse_unit, spells_volume_pct, units_of
from workbench.wording import listed

LUMPS = ("aromatics", "naphthenes", "paraffins")
NOMINAL_DENSITY = 750.0
_Value = TypeVar("_Value", float, FloatArray)


class Kind(StrEnum):
    CONDITION = "condition"  # a meter on what goes in: averaged, and must be steady
    FEED = "feed property"  # the latest value serves for hours
    METER = "meter"  # a meter on what comes out: averaged
    ANALYSIS = "analysis"  # the latest value, which must be new
    SET_POINT = "set point"


@dataclass(frozen=True)
class Role:
    """A place in the model that a tag can fill. Its key is stored in project files."""

    key: str
    title: str
    kind: Kind
    quantity: Quantity | None
    possible: tuple[float, float]
    clues: tuple[str, ...]
    """Patterns that a fitting tag's name or description has all of."""
    other_units: tuple[str, ...] = ()
    """Those that no factor converts, such as vol %: the rest of the regime is needed for that."""
    optional: bool = False

    @cached_property
    def unit(self) -> str:
        return units_of(self.quantity)[0] if self.quantity else self.other_units[0]

    @property
    def is_input(self) -> bool:
        return self.kind in (Kind.CONDITION, Kind.FEED)

    @property
    def required(self) -> bool:
        return self.is_input and not self.optional

    @property
    def takes_lab(self) -> bool:
        return self.kind in (Kind.FEED, Kind.ANALYSIS) or self.key == "yield"

    def find_unit(self, text: str) -> str | None:
        """The label of the unit that `text` spells, if this role can take it."""
        if VOLUME_PCT in self.other_units and spells_volume_pct(text):
            return VOLUME_PCT
        if self.quantity is None:
            plain = text.casefold().replace(" ", "")
            same = (unit for unit in self.other_units if unit.casefold().replace(" ", "") == plain)
            return next(same, self.unit if self.unit.endswith("%") and plain.endswith("%") else None)
        by_mass = find_unit(text, "mass_flow")
        return find_unit(text, self.quantity) or (by_mass if by_mass in self.other_units else None)

    def parse_unit(self, text: str) -> str:
        if label := self.find_unit(text):
            return label
        if self.quantity:
            return parse_unit(text, self.quantity)
        raise InputError(f"{text!r} is not a known unit here; use {' or '.join(self.other_units)}")


@dataclass(frozen=True)
class Link:
    """A tag or a lab quality, and the unit it is in; or, for an input, a fixed value in that unit."""

    tag: str = ""
    unit: str = ""
    fixed: float | None = None
    lab: str = ""

    @property
    def filled(self) -> bool:
        return bool(self.tag or self.lab) or self.fixed is not None

    def by_mass(self, role: Role) -> bool:
        return role.quantity == "liquid_flow" and self.unit in role.other_units

    def to_model(self, value: _Value, role: Role) -> _Value:
        """A flow by mass is taken at `NOMINAL_DENSITY`, and a share by volume is left as it is."""
        if self.by_mass(role):
            return convert(value, self.unit, "mass_flow", to="kg/h") / NOMINAL_DENSITY
        if role.quantity is None or self.unit in ("", role.unit, *role.other_units):
            return value
        return convert(value, self.unit, role.quantity)

    def from_model(self, value: float, role: Role) -> float:
        assert role.quantity
        return convert(value, role.unit, role.quantity, to=self.unit or role.unit)


TagMap = Mapping[str, Link]
"""By role key."""

_FEED, _INLET = r"\b(feed|charge)\b", r"\b(inlet|in)\b"
_PERCENT, _BY_VOLUME, _BY_MASS = POSSIBLE["wt_pct"], (VOLUME_PCT,), units_of("mass_flow")


@cache
def roles(reactors: int) -> tuple[Role, ...]:
    moved = list(_moved(reactors))
    set_points = (
        Role(f"{r.key}_sp", f"{r.title} set point", Kind.SET_POINT, r.quantity, r.possible, r.clues)
        for r in moved
    )
    return (*moved, *_other_inputs(), *_measurements(reactors), *set_points)


def set_point_roles(reactors: int) -> tuple[Role, ...]:
    """Each inlet, the recycle gas, then the feed."""
    return roles(reactors)[-reactors - 2 :]


def _moved(reactors: int) -> Iterator[Role]:
    kind = Kind.CONDITION
    for n in range(1, reactors + 1):
        clues = (rf"\b{n}\b", _INLET)
        yield Role(f"t_in_{n}", f"Reactor {n} inlet", kind, "temperature", POSSIBLE["t_in_degC"], clues)
    yield Role("recycle_gas", "Recycle gas", kind, "gas_flow", POSSIBLE["recycle_gas_nm3_h"], ("recycle",))
    yield Role("feed", "Feed flow", kind, "liquid_flow", POSSIBLE["feed_m3_h"], (_FEED,), _BY_MASS)


def _other_inputs() -> Iterator[Role]:
    yield Role("pressure", "Pressure", Kind.CONDITION, "pressure", POSSIBLE["pressure_atm"], ("pressure",))
    yield Role("density", "Feed density", Kind.FEED, "density", POSSIBLE["density_kg_m3"], ("density",))
    yield Role("t50", "Feed 50 % point", Kind.FEED, "temperature", POSSIBLE["t50_degC"], (r"\b50\b",))
    for lump in LUMPS:
        clues, rest = (_FEED, _clue(lump)), lump == "paraffins"
        yield Role(
            f"feed_{lump}", f"Feed {lump}", Kind.FEED, "mass_fraction", _PERCENT, clues, _BY_VOLUME, rest
        )
    possible, clues = POSSIBLE["recycle_h2_mol_pct"], ("recycle|purity", r"purity|hydrogen|\bh 2\b")
    yield Role(
        "recycle_h2", "Recycle gas hydrogen", Kind.FEED, None, possible, clues, ("mol %",), optional=True
    )


def _clue(lump: str) -> str:
    return "naphthen" if lump == "naphthenes" else lump[:4]


def _measurements(reactors: int) -> Iterator[Role]:
    for n in range(1, reactors + 1):
        title, number = f"Reactor {n} outlet", rf"\b{n}\b"
        clues = (number, r"\b(outlet|out)\b")
        yield Role(f"t_out_{n}", title, Kind.METER, "temperature", POSSIBLE["t_out_degC"], clues)
        for lump in LUMPS if n < reactors else ():
            clues = (number, _clue(lump))
            yield Role(
                f"{lump}_{n}", f"{title} {lump}", Kind.ANALYSIS, "mass_fraction", _PERCENT, clues, _BY_VOLUME
            )
    for lump in LUMPS:
        clues = ("product|reformate", _clue(lump))
        yield Role(lump, f"Product {lump}", Kind.ANALYSIS, "mass_fraction", _PERCENT, clues, _BY_VOLUME)
    clues = (r"octane|\b(ron|mon|ronc)\b", r"^(?!.*\b(feed|time|target|limit)\b)")
    yield Role("octane", "Octane", Kind.ANALYSIS, None, POSSIBLE["octane"], clues, ("RON", "MON"))
    yield Role(
        "yield", "Yield", Kind.METER, "mass_fraction", POSSIBLE["yield_wt_pct"], ("yield",), _BY_VOLUME
    )
    clues = ("product|reformate", r"^(?!.*(arom|naphthen|para|octane|\bron\b|\bmon\b|dens|yield))")
    yield Role(
        "product_flow", "Product flow", Kind.METER, "liquid_flow", POSSIBLE["feed_m3_h"], clues, _BY_MASS
    )


def mapping_problem(tags: TagMap, reactors: int) -> str:
    """Why the cycle cannot run on this mapping, or ""."""
    filled = {key for key, link in tags.items() if link.filled}
    if missing := [role.title for role in roles(reactors) if role.required and role.key not in filled]:
        return f"Not mapped yet: {listed(missing, 3)}."
    if not any(role.key in filled for role in roles(reactors) if role.kind in (Kind.METER, Kind.ANALYSIS)):
        return "No measurement is mapped, so the model has nothing to be fitted to."
    users: dict[tuple[str, str], Role] = {}
    for role in roles(reactors):
        link = tags.get(role.key, Link())
        if (link.tag or link.lab) and (other := users.setdefault((link.tag, link.lab), role)) is not role:
            return f"{link.tag or link.lab} is mapped twice: to {other.title} and to {role.title}."
    return ""


def link_to(tag: TagInfo, role: Role) -> Link:
    """In the tag's own unit if that is understood, or else in the model's."""
    named = (
        "MON"
        if "mon" in _words(tag.name).split()
        else VOLUME_PCT
        if "vol" in _words(tag.name).split()
        else ""
    )
    return Link(tag.name, role.find_unit(named) or role.find_unit(tag.unit) or role.unit)


def suggest_mapping(tags: Iterable[TagInfo], reactors: int) -> dict[str, Link]:
    """Go by English words in names, then in descriptions too. A role with two candidates stays empty."""
    free, found = list(tags), dict[str, Link]()
    for described in (False, True):
        for role in roles(reactors):
            fitting = [] if role.key in found else [tag for tag in free if _fits(tag, role, described)]
            if len(fitting) == 1:
                found[role.key] = link_to(fitting[0], role)
                free.remove(fitting[0])
    return found


def _words(text: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", text.lower()))


def _fits(tag: TagInfo, role: Role, described: bool) -> bool:
    words = _words(f"{tag.name} {tag.description * described}")
    if bool(re.search(r"\b(sp|set ?point)\b", words)) != (role.kind is Kind.SET_POINT):
        return False
    has_unit = not tag.unit.strip("-– ") or role.find_unit(tag.unit)
    return bool(has_unit) and all(re.search(clue, words) for clue in role.clues)
