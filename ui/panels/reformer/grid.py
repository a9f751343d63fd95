"""Regimes as the rows of a grid, and edits of that grid as regimes."""

from collections.abc import Sequence
from dataclasses import replace

from projects.reformer import MAX_REGIMES, Field, cells_of, regime_from
from ui.widgets.fields import parse_number
from ui.widgets.table import Column
from workbench.errors import InputError
from workbench.reformer import Regime


def grid_columns(fields: Sequence[Field], *, editable: bool) -> list[Column]:
    def made(field: Field) -> Column:
        first, _, rest = field.title.rpartition(" ")
        title = f"{first}\n{rest}" if first and not rest.isdecimal() else field.title
        tip = "Needed" if field.required else "Measured; leave it empty if it was not"
        return Column(title, field.unit, ".6g" if field.quantity != "gas_flow" else ".0f", tip, editable)

    return [Column("Regime", editable=editable), *map(made, fields)]


class GridRows(Sequence[list[object]]):
    """Made as they are drawn, as a long table would otherwise hold the window."""

    def __init__(self, regimes: Sequence[Regime], fields: Sequence[Field]) -> None:
        self._regimes, self._fields = regimes, fields
        self._made: dict[int, list[object]] = {}

    def __len__(self) -> int:
        return len(self._regimes)

    def __getitem__(self, row: int) -> list[object]:  # type: ignore[override]
        if row not in self._made:
            cells = cells_of(self._regimes[row])
            self._made[row] = [self._regimes[row].name, *(cells[field.key] for field in self._fields)]
        return self._made[row]


def edited(
    regimes: Sequence[Regime], fields: Sequence[Field], cells: Sequence[tuple[int, int, str]]
) -> tuple[Regime, ...]:
    """All of the cells or none. Rows past the end are added, and must be complete."""
    result, count = list(regimes), len(regimes[0].t_in_degC)
    by_row: dict[int, dict[int, str]] = {}
    for row, column, text in cells:
        by_row.setdefault(row, {})[column] = text.strip()
    for row, texts in sorted(by_row.items()):
        place, known = f"Row {row + 1}", row < len(regimes)
        if row >= MAX_REGIMES:
            raise InputError(f"{place}: a regime table holds at most {MAX_REGIMES:,} rows")
        name = texts.pop(0, regimes[row].name if known else "") or str(row + 1)
        values = cells_of(regimes[row]) if known else {}
        for column, text in texts.items():
            field = fields[column - 1]
            values[field.key] = parse_number(text)
            if text and values[field.key] is None:
                raise InputError(f"{place}, column {field.title}: {text[:40]!r} is not a number")
        result[row : row + 1] = [
            regime_from(
                name, values, count, place, regimes[row] if known else replace(regimes[-1], time=None)
            )
        ]
    return tuple(result)
