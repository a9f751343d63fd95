"""What a subcommand prints: a readable table, or one JSON object."""

import argparse
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ui.presentation.cells import cell_text, is_number


@dataclass(frozen=True)
class Output:
    text: str
    data: Mapping[str, Any]
    exit_code: int = 0

    def as_json(self) -> str:
        return json.dumps(_strict(self.data), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so a figure that does not exist becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def add_json_option(parser: argparse.ArgumentParser) -> None:
    """For a nested subcommand; top-level ones get the option without asking."""
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object"
    )


def finite_float(text: str) -> float:
    """An argparse type that, unlike `float`, refuses nan and inf."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns, numbers to the right. Floats get five figures; pass strings for another form."""
    cells = [[cell_text(value) for value in row] for row in rows]
    columns = list(zip(headers, *cells, strict=True))
    widths = [max(map(len, column)) for column in columns]
    aligns = [str.rjust if all(map(is_number, column[1:])) else str.ljust for column in columns]
    return "\n".join(
        "  ".join(align(cell, width) for cell, width, align in zip(row, widths, aligns, strict=True)).rstrip()
        for row in (headers, *cells)
    )
