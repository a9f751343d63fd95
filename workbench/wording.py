"""Counts, lists and durations as messages give them."""

from collections.abc import Sequence


def plural(number: float, one: str, many: str = "") -> str:
    """The words that agree with `number`. Without `many`, an s is added."""
    return one if number == 1 else many or f"{one}s"


def counted(number: float, one: str, many: str = "") -> str:
    """The number and its noun, with a verb if need be: `counted(n, "row was", "rows were")`."""
    return f"{number:,.12g} {plural(number, one, many)}"


def listed(items: Sequence[object], most: int = 5, total: int | None = None) -> str:
    """The first few and how many more there are. `total` counts those that `items` lacks as well."""
    hidden = (len(items) if total is None else total) - len(items[:most])
    return ", ".join(map(str, items[:most])) + (f" and {hidden:,} more" if hidden else "")


def in_quotes(name: str) -> str:
    """As `repr`, but a historian's backslashes are not doubled."""
    return repr(name).replace("\\\\", "\\")


def rounded(value: float, figures: int = 3) -> str:
    """To significant figures, with an exponent only from a million."""
    return f"{float(f'{value:.{figures}g}'):g}"


def format_duration(length: float, *, in_samples: bool = False) -> str:
    """Seconds, to three figures in the unit that an engineer would use."""
    if in_samples:
        return counted(float(f"{length:.4g}"), "sample")
    for unit, size, start in (("d", 86400, 2 * 86400), ("h", 3600, 7200), ("min", 60, 180)):
        if abs(length) >= start:
            return f"{rounded(length / size)} {unit}"
    return f"{rounded(length)} s"
