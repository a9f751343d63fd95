"""The reactor equations and their integration, compiled.

The state is (A, N, P, H₂, G) in kmol/h and T in K. A row of `beds` is: catalyst kg, pressure Pa, four
rate constants, two equilibrium constants, those six's slopes in K, four heats, those six's slopes with the
carbon number, four orders in hydrogen and four in naphtha, less 1, and four slopes with the aromatics.
 `stream` is: carbon number, the recycle
gas's hydrogen fraction, and (a, b) of cp = a + b·T for naphtha, hydrogen, light gas and the recycle gas's
hydrocarbons, then the four octane factors and the exchanger's approach. `feed` is kg/h and the mass fractions
of A and N. A row of `multipliers` is the five, then what the names from `ACTIVATION` on say.
"""

import math

import numpy as np

from workbench.arrays import FloatArray
from workbench.compiled import Cube, Matrix, Vector, kernel

T_OUT, AROMATICS, NAPHTHENES, PARAFFINS, YIELD, OCTANE, HYDROGEN, GAS, DUTY = range(9)
OUTPUTS = 9
ACTIVATION, NAPHTHA_ORDER, OCTANE_SLOPE, YIELD_PER_TILT, YIELD_PER_GAS = 5, 8, 9, 10, 11
PER_FEED, FEED_SHIFT, ABOUT, ADJUSTMENTS = 12, 21, 24, 30

_USUAL_HYDROGEN_PA = 1_013_250.0
_USUAL_NAPHTHA = 0.125
_K_PER_KJ_MOL = 120.272
USUAL_BED_K = 748.15
_CARBON, _HYDROGEN_ORDER, _NAPHTHA_ORDER, _AROMATICS_SLOPE = 18, 24, 28, 32

_MAX_STEPS = 200_000
# Dormand-Prince 5(4). The last row is also the solution, so its slope starts the next step.
_TABLEAU = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@kernel
def _heat_capacity(y: FloatArray, t: float, stream: FloatArray, inert: float) -> float:
    """Of the whole stream, in kJ/(h·K)."""
    moles = y[0] + y[1] + y[2]
    mass = 14.0 * stream[0] * moles - 6.0 * y[0] + 2.0 * y[2]
    return float(
        mass * (stream[2] + stream[3] * t) * (4.0 - 1.03 * mass / (mass + 44.29 * moles))
        + y[3] * (stream[4] + stream[5] * t)
        + y[4] * (stream[6] + stream[7] * t)
        + inert * (stream[8] + stream[9] * t)
    )


@kernel
def _exponent(bed: FloatArray, i: int, x: float, rich: float, dense: float, spent: float) -> float:
    """All that multiplies reaction i's constant, summed as logarithms so that it costs one exponential."""
    orders = bed[_HYDROGEN_ORDER + i] * rich + bed[_NAPHTHA_ORDER + i] * dense
    return float(bed[8 + i] * x + orders + bed[_AROMATICS_SLOPE + i] * spent)


@kernel
def _slopes(
    y: FloatArray, bed: FloatArray, m: FloatArray, stream: FloatArray, inert: float, k: FloatArray, row: int
) -> None:
    a, n, p, h, g, t = y[0], y[1], y[2], y[3], y[4], y[5]
    carbon = stream[0]
    per_total = 1.0 / (a + n + p + h + g + inert)
    per_flow = bed[1] * per_total
    p_h = h * per_flow
    x = 1.0 / 773.15 - 1.0 / t
    rich = math.log(max(p_h, 1.0) / _USUAL_HYDROGEN_PA)
    dense = math.log(max((a + n + p) * per_total, 1e-9) / _USUAL_NAPHTHA)
    spent = a / (a + n + p) - 0.5
    e1, e2 = _exponent(bed, 0, x, rich, dense, spent), _exponent(bed, 1, x, rich, dense, spent)
    e3, e4 = _exponent(bed, 2, x, rich, dense, spent), _exponent(bed, 3, x, rich, dense, spent)
    reverse1 = a * p_h * p_h * p_h * math.exp(-bed[12] * x) / bed[6]
    reverse2 = p * math.exp(-bed[13] * x) / bed[7]
    r1 = m[0] * bed[2] * math.exp(e1) * per_flow * (n - reverse1)
    r2 = m[1] * bed[3] * math.exp(e2) * per_flow * (n * p_h - reverse2)
    cracking = math.exp(e3)
    r3 = m[2] * bed[4] * cracking * n * per_total
    if e4 != e3:
        cracking = math.exp(e4)
    r4 = m[3] * bed[5] * cracking * p * per_total
    h3, h4 = r3 * carbon / 3.0, r4 * (carbon - 3.0) / 3.0
    k[row, 0] = r1
    k[row, 1] = -r1 - r2 - r3
    k[row, 2] = r2 - r4
    k[row, 3] = 3.0 * r1 - r2 - h3 - h4
    k[row, 4] = (r3 + r4) * carbon / 3.0
    heat = bed[14] * r1 + bed[15] * r2 + bed[16] * h3 + bed[17] * h4
    k[row, 5] = -heat / (m[4] * _heat_capacity(y, t, stream, inert))


@kernel
def _adjust_bed(bed: FloatArray, given: FloatArray, m: FloatArray, feed: tuple[float, float, float]) -> None:
    """Fill `bed` with the constants for this feed and the learnt response."""
    for i in range(len(bed)):
        bed[i] = given[i]
    # The naphtha's mole fraction at which the learnt order has no effect: about that of the middle bed.
    dense = -math.log((m[ABOUT + 2] + 2.5) * _USUAL_NAPHTHA)
    for i in range(6):
        exponent = bed[_CARBON + i] * (feed[2] - 8.0)
        if i < 4:
            kind = min(i, 2)
            for j in range(3):
                exponent += m[PER_FEED + 3 * j + kind] * (feed[j] - m[ABOUT + 3 + j])
            slope = _K_PER_KJ_MOL * m[ACTIVATION + kind]
            bed[8 + i] += slope
            bed[_NAPHTHA_ORDER + i] += m[NAPHTHA_ORDER]
            exponent += slope * (1.0 / USUAL_BED_K - 1.0 / 773.15) - m[NAPHTHA_ORDER] * dense
        bed[2 + i] *= math.exp(exponent)


@kernel
def _duty_mw(y: FloatArray, cold_k: float, hot_k: float, stream: FloatArray, inert: float) -> float:
    return _heat_capacity(y, (cold_k + hot_k) / 2.0, stream, inert) * (hot_k - cold_k) / 3.6e6


@kernel
def _cross_bed(
    y: FloatArray,
    bed: FloatArray,
    m: FloatArray,
    stream: FloatArray,
    inert: float,
    tolerance: float,
    k: FloatArray,
    trial: FloatArray,
) -> bool:
    """Advance `y` through one bed. A step's error is held to `tolerance` of the naphtha flow and of 200 K."""
    per_flow, per_kelvin = 1.0 / (tolerance * (y[0] + y[1] + y[2])), 1.0 / (tolerance * 200.0)
    left, step = bed[0], bed[0] / 8.0
    _slopes(y, bed, m, stream, inert, k, 0)
    for _ in range(_MAX_STEPS):
        step = min(step, left)
        for stage in range(6):
            for i in range(6):
                slope = 0.0
                for j in range(stage + 1):
                    slope += _TABLEAU[stage, j] * k[j, i]
                trial[i] = y[i] + step * slope
            _slopes(trial, bed, m, stream, inert, k, stage + 1)
        squares = 1e-20
        for i in range(6):
            slope = 0.0
            for j in range(7):
                slope += _ERROR[j] * k[j, i]
            squares += (step * slope * (per_kelvin if i == 5 else per_flow)) ** 2
        if squares <= 1.0:
            for i in range(6):
                y[i], k[0, i] = trial[i], k[6, i]
            left -= step
            if left <= 0.0:
                return y[3] > 0.0
            if y[3] <= 0.0:
                return False
        step *= min(5.0, max(0.2, 0.9 * squares**-0.1)) if math.isfinite(squares) else 0.2
        if step < 1e-12 * bed[0]:
            return False
    return False


@kernel
def run_trials(
    beds: Matrix,
    stream: Vector,
    feed: Vector,
    moves: Matrix,
    multipliers: Cube,
    tolerance: float,
) -> FloatArray:
    """Outputs after each bed, shaped (trial, bed, output); NaN from where the integration failed.

    A row of `moves` is each bed's inlet in °C (NaN: not reheated), then the recycle gas in kmol/h.
    `moves` or `multipliers` may have a single row, which then serves every trial.
    """
    trials, count = max(len(moves), len(multipliers)), len(beds)
    out = np.full((trials, count, OUTPUTS), np.nan)
    y, fresh, trial, k = np.empty(6), np.zeros(6), np.empty(6), np.empty((7, 6))
    own, bed = stream.copy(), np.empty(beds.shape[1])
    for index in range(trials):
        move, m = moves[min(index, len(moves) - 1)], multipliers[min(index, len(multipliers) - 1)]
        learnt = m[0]
        own[0] = stream[0] + learnt[FEED_SHIFT + 2]
        m_n = 14.0 * own[0]
        w_a = max(feed[1] + learnt[FEED_SHIFT] / 100.0, 0.0)
        w_n = max(feed[2] + learnt[FEED_SHIFT + 1] / 100.0, 0.0)
        hydrogen = move[count] * stream[1]
        inert = move[count] - hydrogen
        fresh[0], fresh[1] = feed[0] * w_a / (m_n - 6.0), feed[0] * w_n / m_n
        fresh[2], fresh[3] = feed[0] * max(1.0 - w_a - w_n, 0.0) / (m_n + 2.0), hydrogen
        for i in range(6):
            y[i] = fresh[i]
        for place in range(count):
            row, duty = out[index, place], 0.0
            if not math.isnan(move[place]):
                duty = m[place, 4] * _duty_mw(y, y[5], move[place] + 273.15, own, inert)
                y[5] = move[place] + 273.15
            _adjust_bed(bed, beds[place], m[place], (100.0 * w_a, 100.0 * w_n, own[0]))
            if not _cross_bed(y, bed, m[place], own, inert, tolerance, k, trial):
                break
            a, n, p = y[0] * (m_n - 6.0), y[1] * m_n, y[2] * (m_n + 2.0)
            liquid = a + n + p
            a, n, p = a / liquid, n / liquid, p / liquid
            row[T_OUT] = y[5] - 273.15
            row[AROMATICS], row[NAPHTHENES], row[PARAFFINS] = 100.0 * a, 100.0 * n, 100.0 * p
            row[YIELD] = 100.0 * liquid / feed[0]
            row[OCTANE] = stream[10] * a + stream[11] * n + stream[12] * p + stream[13] * a * a
            row[HYDROGEN], row[GAS], row[DUTY] = y[3] - hydrogen, y[4], duty
        preheated = y[5] - stream[14]
        out[index, 0, DUTY] = learnt[4] * _duty_mw(fresh, preheated, move[0] + 273.15, own, inert)
        product, ratio = out[index, count - 1], move[count] / (fresh[0] + fresh[1] + fresh[2])
        product[OCTANE] += learnt[OCTANE_SLOPE] * (product[AROMATICS] - learnt[ABOUT])
        product[YIELD] += learnt[YIELD_PER_TILT] * (move[count - 1] - move[0] - learnt[ABOUT + 1])
        product[YIELD] += learnt[YIELD_PER_GAS] * math.log(ratio / learnt[ABOUT + 2])
    return out
