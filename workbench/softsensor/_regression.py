"""Linear estimators on plain matrices: a row per sample and a column per input."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.softsensor import _kernels
from workbench.softsensor._recipe import Norm


@dataclass(frozen=True, eq=False)
class Fit:
    """y ≈ intercept + x·coefficients. Every figure describes the fitted rows, and none is a forecast."""

    intercept: float
    coefficients: FloatArray
    intercept_error: float
    standard_errors: FloatArray
    r2: float
    f_statistic: float
    f_p_value: float
    """The chance of so large an F = (R²/d)/((1 − R²)/(n − d − 1)) if no input mattered."""


@dataclass(frozen=True, eq=False)
class RecursiveFit:
    track: FloatArray
    """Coefficients after 0, 1, … n rows: by row and input, or by row, output and input."""
    covariance: FloatArray


def least_squares(x: ArrayLike, y: ArrayLike, *, ridge: float = 0.0, intercept: bool = True) -> Fit:
    """Minimise Σ(y − θ₀ − x·θ)² + ridge·Σθ². Inputs that repeat each other share their coefficient."""
    rows, target = _checked(x, y, intercept)
    solver = _solver(rows, ridge, intercept)
    theta = solver @ target
    used = float(np.sum(rows * solver.T))
    variance = _per_degree(float(np.sum((target - rows @ theta) ** 2)), len(target) - used)
    return _fit(rows, target, theta, np.sqrt(variance * np.sum(solver**2, axis=1)), used, intercept)


def robust_regression(
    x: ArrayLike, y: ArrayLike, norm: Norm = "huber", *, ridge: float = 0.0, intercept: bool = True
) -> Fit:
    """IRLS with Huber (k = 1.345σ) or bisquare (k = 4.685σ) weights, where σ = median|residual|/0.6745.

    Standard errors are Huber's, with his correction for small samples.
    """
    rows, target = _checked(x, y, intercept)
    theta = np.zeros(rows.shape[1])
    _kernels.irls(rows, target, _penalty(rows, ridge, intercept), norm == "bisquare", 1e-9, theta)
    solver = _solver(rows, ridge, intercept)
    used = float(np.sum(rows * solver.T))
    variance = _robust_variance(target - rows @ theta, norm, used)
    return _fit(rows, target, theta, np.sqrt(variance * np.sum(solver**2, axis=1)), used, intercept)


def partial_least_squares(x: ArrayLike, y: ArrayLike, components: int) -> Fit:
    """PLS on inputs as they are scaled. Standard errors are by a jackknife over blocks of rows."""
    rows, target = _checked(x, y, True)
    if components < 1:
        raise InputError("PLS needs at least one component")
    theta = pls_coefficients(rows[:, :-1], target, components)
    errors = _jackknife(lambda keep: pls_coefficients(rows[keep, :-1], target[keep], components), len(target))
    return _fit(rows, target, theta, errors, min(components, rows.shape[1] - 1) + 1, True)


def pls_coefficients(x: FloatArray, y: FloatArray, components: int) -> FloatArray:
    """The coefficients, then the intercept. Importing scikit-learn for this would double a build's time."""
    left, missed = x - x.mean(axis=0), y - y.mean()
    slopes, unmix = np.zeros(x.shape[1]), np.eye(x.shape[1])
    least = 1e-12 * float(np.linalg.norm(left) * np.linalg.norm(missed))
    for _ in range(min(components, *x.shape)):
        weights = missed @ left
        if np.linalg.norm(weights) <= least:
            break
        scores = left @ weights
        loadings, share = scores @ left / (scores @ scores), scores @ missed / (scores @ scores)
        direction = unmix @ weights
        slopes += share * direction
        unmix -= np.outer(direction, loadings)
        left, missed = left - np.outer(scores, loadings), missed - share * scores
    return np.append(slopes, y.mean() - x.mean(axis=0) @ slopes)


def recursive_least_squares(
    x: ArrayLike, y: ArrayLike, *, forgetting: float = 1.0, start_variance: float = 1e6
) -> RecursiveFit:
    """K = P·h/(λ + hᵀP·h); θ += K·(y − hᵀθ); P = (I − K·hᵀ)·P/λ, from θ = 0 and P = G·I.

    `y` may have a column per output. There is no intercept: add a column of ones for one.
    A diagonal entry of P that passes 2·G is brought back to G, so still inputs cannot wind P up.
    """
    rows, target = _checked(x, y, False, several=True)
    if not 0 < forgetting <= 1:
        raise InputError(f"the forgetting factor must be above 0 and at most 1, not {forgetting:g}")
    if not 0 < start_variance < math.inf:
        raise InputError(f"the starting variance must be above 0, not {start_variance:g}")
    start = np.full(rows.shape[1], float(start_variance))
    track, covariance = _kernels.rls_track(
        rows, target.reshape(len(rows), -1), float(forgetting), start, math.inf
    )
    return RecursiveFit(track[:, 0] if target.ndim == 1 else track, covariance)


def moving_window(
    x: ArrayLike, y: ArrayLike, width: int, norm: Norm = "huber", *, ridge: float = 0.0
) -> FloatArray:
    """Row k is the robust fit to the `width` rows before row k: the coefficients, then the intercept."""
    rows, target = _checked(x, y, True)
    if width < 2:
        raise InputError(f"a window needs at least 2 results, not {width}")
    penalty = _penalty(rows, ridge, True)
    return _kernels.window_track(rows, target, penalty, norm == "bisquare", 1e-6, int(width), 1)


def _checked(
    x: ArrayLike, y: ArrayLike, intercept: bool, several: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Writable copies in one memory order, so that each kernel is compiled once."""
    rows, target = np.array(x, dtype=np.float64), np.array(y, dtype=np.float64, order="C")
    if rows.ndim == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or target.ndim not in (1, 1 + several) or len(rows) != len(target) or not len(rows):
        raise InputError("a fit needs at least one result, and a row of inputs for each")
    finite = np.isfinite(rows).all(axis=1) & np.isfinite(target.reshape(len(rows), -1)).all(axis=1)
    if not finite.all():
        raise InputError(f"row {int(np.argmin(finite)) + 1} holds a value that is not a number")
    return np.ascontiguousarray(np.column_stack([rows, np.ones(len(rows))]) if intercept else rows), target


def _penalty(rows: FloatArray, ridge: float, intercept: bool) -> FloatArray:
    if not 0 <= ridge < math.inf:
        raise InputError(f"the ridge penalty must be 0 or more, not {ridge:g}")
    return np.append(np.full(rows.shape[1] - intercept, float(ridge)), [0.0] * intercept)


def _solver(rows: FloatArray, ridge: float, intercept: bool) -> FloatArray:
    """The matrix that turns y into θ."""
    stacked = np.vstack([rows, np.diag(np.sqrt(_penalty(rows, ridge, intercept)))])
    norms = np.linalg.norm(stacked, axis=0)
    norms[norms == 0] = 1.0
    return np.linalg.pinv(stacked / norms, rcond=1e-10)[:, : len(rows)] / norms[:, None]


def _per_degree(total: float, degrees: float) -> float:
    return total / degrees if degrees > 0.5 else math.nan


def _robust_variance(residual: FloatArray, norm: Norm, used: float) -> float:
    sigma = float(np.median(np.abs(residual))) / _kernels.MAD_OF_NORMAL
    if sigma == 0:
        return 0.0
    scaled = residual / sigma
    if norm == "huber":
        psi = np.clip(scaled, -_kernels.HUBER_K, _kernels.HUBER_K)
        slope = (np.abs(scaled) <= _kernels.HUBER_K).astype(float)
    else:
        share = np.minimum((scaled / _kernels.BISQUARE_K) ** 2, 1.0)
        psi, slope = scaled * (1 - share) ** 2, (1 - share) * (1 - 5 * share)
    correction = 1 + used / len(scaled) * slope.var() / slope.mean() ** 2
    return float((correction * sigma / slope.mean()) ** 2 * _per_degree(float(psi @ psi), len(scaled) - used))


def _jackknife(estimate: Callable[[np.ndarray], FloatArray], count: int) -> FloatArray:
    blocks = min(10, count)
    block = np.arange(count) * blocks // count
    if blocks < 3:
        return np.full_like(estimate(block >= 0), np.nan)
    return np.sqrt((blocks - 1) * np.var([estimate(block != left) for left in range(blocks)], axis=0))


def _fit(
    rows: FloatArray, y: FloatArray, theta: FloatArray, errors: FloatArray, used: float, intercept: bool
) -> Fit:
    from scipy.special import fdtrc

    total = float(np.sum((y - y.mean() * intercept) ** 2))
    left = float(np.sum((y - rows @ theta) ** 2))
    degrees, spare = used - intercept, len(y) - used
    f = math.nan
    if degrees > 1e-6 and spare > 0.5 and total > 0:
        f = max(total - left, 0.0) / degrees / (left / spare) if left else math.inf
    size = len(theta) - intercept
    return Fit(
        intercept=float(theta[-1]) if intercept else 0.0,
        coefficients=theta[:size],
        intercept_error=float(errors[-1]) if intercept else 0.0,
        standard_errors=errors[:size],
        r2=1 - left / total if total else math.nan,
        f_statistic=f,
        f_p_value=float(fdtrc(degrees, spare, f)),
    )
