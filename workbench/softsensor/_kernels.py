"""The hot loops. They call each other, so they share a file, and use plain loops, which compile quickly."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from workbench.arrays import BoolArray, FloatArray
from workbench.compiled import FilledVector, Layout, Matrix, Vector, kernel

MAD_OF_NORMAL = 0.6744897501960817
HUBER_K = 1.345
BISQUARE_K = 4.685


@kernel
def _solve(matrix: FloatArray, right: FloatArray, out: FloatArray) -> None:
    """Cholesky, in the lower triangle of `matrix`. A column that repeats earlier ones gets a zero."""
    size = len(right)
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        inverse = 1.0 / math.sqrt(pivot) if pivot > 1e-13 * matrix[j, j] else 0.0
        for i in range(j + 1, size):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * inverse
        matrix[j, j] = inverse
        total = right[j]
        for k in range(j):
            total -= matrix[j, k] * out[k]
        out[j] = total * inverse
    for j in range(size - 1, -1, -1):
        total = out[j]
        for k in range(j + 1, size):
            total -= matrix[k, j] * out[k]
        out[j] = total * matrix[j, j]


@kernel
def _median(values: FloatArray) -> float:
    """By quickselect, which reorders `values`."""
    middle = len(values) // 2
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    if len(values) % 2:
        return values[middle]
    below = values[0]
    for i in range(1, middle):
        below = max(below, values[i])
    return 0.5 * (below + values[middle])


@kernel
def _add_row(normal: FloatArray, right: FloatArray, row: FloatArray, y: float, weight: float) -> None:
    for a in range(len(row)):
        scaled = weight * row[a]
        right[a] += scaled * y
        for b in range(a + 1):
            normal[a, b] += scaled * row[b]


@kernel
def irls(
    x: Matrix, y: Vector, penalty: Vector, bisquare: bool, tolerance: float, theta: FilledVector
) -> None:
    """Robust ridge regression into `theta`, starting from least squares."""
    rows, size = x.shape
    normal, factor = np.zeros((size, size)), np.zeros((size, size))
    right, weight, residual, scratch = np.zeros(size), np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for a in range(size):
        normal[a, a] = penalty[a]
    sigma = math.inf
    for _ in range(200):
        for i in range(rows):
            ratio = abs(residual[i]) / sigma
            if bisquare:
                new = (1.0 - (ratio / BISQUARE_K) ** 2) ** 2 if ratio < BISQUARE_K else 0.0
            else:
                new = 1.0 if ratio <= HUBER_K else HUBER_K / ratio
            # Most Huber weights stay at one, so only the changes are added.
            if new != weight[i]:
                _add_row(normal, right, x[i], y[i], new - weight[i])
                weight[i] = new
        for a in range(size):
            for b in range(a + 1):
                factor[a, b] = normal[a, b]
        _solve(factor, right, theta)
        moved = largest = 0.0
        for i in range(rows):
            error = y[i]
            for a in range(size):
                error -= x[i, a] * theta[a]
            moved = max(moved, abs(error - residual[i]))
            largest = max(largest, abs(y[i]))
            residual[i], scratch[i] = error, abs(error)
        sigma = _median(scratch) / MAD_OF_NORMAL
        if moved <= tolerance * sigma or sigma <= 1e-12 * largest:
            break


@kernel
def window_track(
    x: Matrix,
    y: Vector,
    penalty: Vector,
    bisquare: bool,
    tolerance: float,
    width: int,
    every: int,
) -> FloatArray:
    """Row k holds the robust fit to the last `width` of the first k rows."""
    rows, size = x.shape
    track = np.zeros((rows + 1, size))
    for k in range(1, rows + 1):
        if k % every == 0:
            first = max(0, k - width)
            irls(x[first:k], y[first:k], penalty, bisquare, tolerance, track[k])
        else:
            for a in range(size):
                track[k, a] = track[k - 1, a]
    return track


@kernel
def _downdate(covariance: FloatArray, direction: FloatArray, factor: float, forgetting: float) -> None:
    """P = (P − factor·v·vᵀ)/λ. Multiplying v by v first keeps P exactly symmetric."""
    inverse = 1.0 / forgetting
    for a in range(len(direction)):
        for b in range(len(direction)):
            covariance[a, b] = (covariance[a, b] - direction[a] * direction[b] * factor) * inverse


@kernel
def rls_track(
    x: Matrix, y: Matrix, forgetting: float, start: Vector, clip_sigmas: float
) -> tuple[FloatArray, FloatArray]:
    """Coefficients by row, output and input, and the last P. `start` is the diagonal of P₀."""
    rows, size = x.shape
    outputs = y.shape[1]
    track, covariance = np.zeros((rows + 1, outputs, size)), np.zeros((size, size))
    direction, variance = np.zeros(size), np.zeros(outputs)
    for a in range(size):
        covariance[a, a] = start[a]
    for k in range(rows):
        spread = forgetting
        for a in range(size):
            total = 0.0
            for b in range(size):
                total += covariance[a, b] * x[k, b]
            direction[a] = total
            spread += x[k, a] * total
        for output in range(outputs):
            error = y[k, output]
            for a in range(size):
                error -= x[k, a] * track[k, output, a]
            if clip_sigmas < math.inf:
                limit = clip_sigmas * math.sqrt(variance[output] * spread)
                if k >= 8 and limit > 0.0:
                    error = min(max(error, -limit), limit)
                variance[output] += max(1.0 / (k + 1), 0.05) * (error * error / spread - variance[output])
            for a in range(size):
                track[k + 1, output, a] = track[k, output, a] + direction[a] * error / spread
        _downdate(covariance, direction, 1.0 / spread, forgetting)
        for a in range(size):
            # Against wind-up: a made-up reading that agrees with θ brings this variance back to its start.
            if covariance[a, a] > 2.0 * start[a]:
                for b in range(size):
                    direction[b] = covariance[a, b]
                _downdate(covariance, direction, (direction[a] - start[a]) / direction[a] ** 2, 1.0)
    return track, covariance


@kernel
def bias_track(
    x: Matrix,
    y: Vector,
    theta: Matrix,
    timely: Annotated[NDArray[np.bool_], Layout(1, "bool_")],
    gain: float,
    reject_sigmas: float,
) -> tuple[FloatArray, BoolArray]:
    """The bias after each result, and which results were implausible.

    The bias is kept as smoothed inputs and a smoothed result, so it stays right when θ moves.
    """
    rows, size = x.shape
    bias, implausible, level = np.zeros(rows + 1), np.zeros(rows, np.bool_), np.zeros(size)
    level_y = variance = doubted = 0.0
    for k in range(rows):
        error = y[k] - bias[k]
        for a in range(size):
            error -= theta[k, a] * x[k, a]
        limit = reject_sigmas * math.sqrt(variance) if k >= 8 and variance > 0.0 else math.inf
        # A second result on the same side confirms the first: the process has moved.
        implausible[k] = abs(error) > limit and error * doubted <= 0.0
        doubted = error if abs(error) > limit else 0.0
        variance += max(1.0 / (k + 1), 0.05) * (min(abs(error), limit) ** 2 - variance)
        step = gain if timely[k] and not implausible[k] else 0.0
        level_y += step * (y[k] - level_y)
        total = level_y
        for a in range(size):
            level[a] += step * (x[k, a] - level[a])
            total -= theta[k + 1, a] * level[a]
        bias[k + 1] = total
    return bias, implausible


@kernel
def smooth(values: Matrix, gain: float) -> FloatArray:
    rows, size = values.shape
    level = np.zeros((rows + 1, size))
    for k in range(rows):
        for a in range(size):
            level[k + 1, a] = level[k, a] + gain * (values[k, a] - level[k, a])
    return level


@kernel
def local_corrections(
    x: Matrix,
    y: Vector,
    theta: Matrix,
    queries: Matrix,
    seen: Annotated[NDArray[np.int64], Layout(1, "int64")],
    neighbours: int,
    ridge: float,
    ages: Vector,
) -> FloatArray:
    """For each query, a weighted ridge fit to what its `theta` misses in the first `seen` rows.

    A row's weight is exp(−3·(d − d₁)/(dₖ − d₁)), where d₁ and dₖ are the distances of the nearest row and
    of the k-th. `ages` adds to the squared distance, and its length is how many rows are remembered.
    """
    size = x.shape[1]
    out, distance, nearest = np.zeros(len(queries)), np.zeros(len(ages)), np.zeros(neighbours + 1)
    normal, right = np.zeros((size + 1, size + 1)), np.zeros(size + 1)
    row, fitted = np.zeros(size + 1), np.zeros(size + 1)
    row[size] = 1.0
    for q in range(len(queries)):
        count, found = min(seen[q], len(ages)), 0
        for back in range(count):
            total = ages[back]
            for a in range(size):
                total += (x[seen[q] - 1 - back, a] - queries[q, a]) ** 2
            distance[back] = total
            if found < neighbours or total < nearest[found - 1]:
                place = found
                while place > 0 and nearest[place - 1] > total:
                    nearest[place] = nearest[place - 1]
                    place -= 1
                nearest[place] = total
                found = min(found + 1, neighbours)
        if not found:
            continue
        least = math.sqrt(nearest[0])
        width = max(math.sqrt(nearest[found - 1]) - least, 1e-9) / 3
        for a in range(size + 1):
            right[a] = 0.0
            for b in range(a + 1):
                normal[a, b] = ridge if a == b and a < size else 0.0
        furthest = (least + 5 * width) ** 2
        for back in range(count):
            if distance[back] <= furthest:
                i = seen[q] - 1 - back
                missed = y[i] - theta[q, size]
                for a in range(size):
                    row[a] = x[i, a] - queries[q, a]
                    missed -= theta[q, a] * x[i, a]
                _add_row(normal, right, row, missed, math.exp((least - math.sqrt(distance[back])) / width))
        _solve(normal, right, fitted)
        out[q] = fitted[size]
    return out


@kernel
def lasso_path(gram: Matrix, toward: Vector, penalties: Vector, tolerance: float) -> FloatArray:
    """By penalty, the θ that minimises ½θᵀGθ − θᵀb + λ·Σ|θ|, by coordinate descent."""
    size = len(toward)
    path, theta, fitted = np.zeros((len(penalties), size)), np.zeros(size), np.zeros(size)
    for k in range(len(penalties)):
        for _ in range(1000):
            moved = 0.0
            for a in range(size):
                pull = toward[a] - fitted[a] + gram[a, a] * theta[a]
                excess = abs(pull) - penalties[k]
                step = (math.copysign(excess, pull) / gram[a, a] if excess > 0.0 else 0.0) - theta[a]
                if step != 0.0:
                    theta[a] += step
                    moved = max(moved, abs(step))
                    for b in range(size):
                        fitted[b] += gram[a, b] * step
            if moved <= tolerance:
                break
        for a in range(size):
            path[k, a] = theta[a]
    return path
