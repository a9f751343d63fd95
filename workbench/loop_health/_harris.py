"""The minimum-variance index of Harris."""

import numpy as np
import scipy

from workbench.arrays import BoolArray, FloatArray
from workbench.loop_health._kernels import recursive
from workbench.loop_health._oscillation import centred

FEWEST_SAMPLES = 150
_LONGEST_HORIZON = 20


def harris_index(error: FloatArray, dead_time: float, use: BoolArray | None = None) -> float | None:
    """The least variance that any controller could leave, over the variance there is. 1 is the best.

    An autoregression gives the error's response ψ to its own surprises. No controller can act on one for
    b = 1 + ⌊dead time⌋ samples, so the least variance is σ²·(ψ₀² + … + ψ_{b-1}²).
    `dead_time` is in samples. None if there are too few of them, or the error never moves.
    """
    use = np.isfinite(error) if use is None else use
    every = 1 + int(dead_time / _LONGEST_HORIZON)
    error, use, horizon = error[::every], use[::every], 1 + int(dead_time / every + 1e-6)
    count = int(use.sum())
    if count < max(FEWEST_SAMPLES, 15 * horizon) or not np.ptp(error[use]):
        return None
    order = min(30 + horizon, count // 15)
    size = scipy.fft.next_fast_len(len(error) + order, real=True)
    covariance = scipy.fft.irfft(np.abs(scipy.fft.rfft(centred(error, use), size)) ** 2, size)[: order + 1]
    covariance /= covariance[0] * (1 + 1e-9)
    covariance[0] = 1.0
    weights = scipy.linalg.solve_toeplitz(covariance[:-1], covariance[1:])
    surprise = (1 - weights @ covariance[1:]) * count / (count - order)
    (response,) = recursive(np.eye(1, horizon), weights)
    return float(np.clip(surprise * (response @ response), 0, 1))
