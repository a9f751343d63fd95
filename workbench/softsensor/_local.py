"""The locally weighted model: a correction to the linear one, fitted afresh to the likest results."""

import numpy as np

from workbench.arrays import FloatArray, IntArray
from workbench.softsensor import _kernels
from workbench.softsensor._sensor import Estimator

_MOST_REMEMBERED = 5000
_AGE_UNIT = 20
_AGES = np.log1p(np.arange(_MOST_REMEMBERED) / _AGE_UNIT) ** 2


def corrections(
    estimator: Estimator, x: FloatArray, y: FloatArray, theta: FloatArray, rows: FloatArray, seen: IntArray
) -> FloatArray:
    """For each of `rows`, from the first `seen` of `x` and `y`, and the coefficients after so many."""
    x, y, theta, rows = (np.array(values, order="C") for values in (x, y, theta[seen], rows))
    ages = _AGES * estimator.ageing**2 * x.shape[1]
    return _kernels.local_corrections(
        x, y, theta, rows, seen.astype(np.int64), estimator.neighbours, float(estimator.local_ridge), ages
    )


class Recall:
    """Corrections already worked out. Each depends on earlier rows only, so a new result changes none."""

    def __init__(self) -> None:
        self._known: list[tuple[FloatArray, FloatArray]] = []

    def known(self, table: FloatArray) -> FloatArray:
        """Those of the leading rows that are as they were. `table` holds all that they depend on."""
        longest = np.empty(0)
        for earlier, values in self._known:
            count = min(len(earlier), len(table))
            same = int(np.argmax(np.append((earlier[:count] != table[:count]).any(axis=1), True)))
            longest = values[:same] if same > len(longest) else longest
        return longest

    def keep(self, table: FloatArray, values: FloatArray) -> None:
        self._known = [*self._known[-1:], (table, values)]
