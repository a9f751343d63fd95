"""The report of what was skipped or assumed."""

from collections import Counter
from collections.abc import Iterable

from workbench.errors import InputError
from workbench.wording import counted, listed, plural

_SHOWN = 5


def quoted(text: str) -> str:
    """A cell as a message shows it: short and on one line."""
    text = " ".join(text.split())
    return f"'{text if len(text) <= 40 else text[:39] + '…'}'"


class Notes:
    """Collects one file's warnings and routine decisions. Rows with the same fault share a line."""

    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self._lines: dict[str, None] = {}
        self.decisions: dict[str, None] = {}
        self._rows: dict[str, tuple[list[int], int, str]] = {}
        self._lost: Counter[str] = Counter()

    def add(self, text: str) -> None:
        self._lines[text] = None

    def routine(self, text: str) -> None:
        """A decision that loses no reading and guesses at nothing, so is no warning."""
        self.decisions[text] = None

    def rows(self, what: str, rows: Iterable[int], example: str = "", *, lost: bool = False) -> None:
        """`what` completes "3 rows ...", as in "skipped: no time". `lost` says that they held readings."""
        new = list(rows)
        if new:
            first, count, shown = self._rows.get(what, ([], 0, example))
            self._rows[what] = (first + new[: _SHOWN - len(first)], count + len(new), shown)
            self._lost[what] += len(new) * lost

    @property
    def lost_rows(self) -> int:
        return self._lost.total()

    def worst_loss(self) -> str:
        return self.row_lines()[list(self._rows).index(self._lost.most_common(1)[0][0])]

    def row_lines(self) -> list[str]:
        return [
            f"{counted(count, 'row')} {what} ({plural(count, 'row')} {listed(first, total=count)}"
            f"{': ' + quoted(example) if example else ''})"
            for what, (first, count, example) in self._rows.items()
        ]

    def lines(self) -> tuple[str, ...]:
        return (*self.row_lines(), *self._lines)

    def place(self, row: int | None = None) -> str:
        return self.file_name if row is None else f"{self.file_name}, row {row}"

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")
