"""The sample-by-sample loops: valves that stick, turning points, and a control loop to generate data with."""

import numpy as np

from workbench.arrays import FloatArray, IntArray
from workbench.compiled import Matrix, Vector, kernel

KANO, CHOUDHURY, HE = 0, 1, 2


@kernel
def valve_positions(output: Vector, bands: Vector, jumps: Vector, starts: Vector) -> FloatArray:
    """A row of stem positions for each valve.

    After a reversal the output must travel `band` before the stem moves, and the stem then jumps by `jump`.
    `starts` says where in its band each stem begins, from -1 to 1.
    """
    positions = np.empty((len(bands), len(output)))
    for row in range(len(bands)):
        sliding = (bands[row] - jumps[row]) / 2
        breakaway = sliding + jumps[row]
        stem, moving = output[0] + starts[row] * breakaway, 0.0
        for k in range(len(output)):
            force = output[k] - stem
            if force * moving > sliding + 1e-9 * breakaway or abs(force) > breakaway:
                moving = 1.0 if force > 0 else -1.0
                stem = output[k] - moving * sliding
            else:
                moving = 0.0
            positions[row, k] = stem
    return positions


@kernel
def recursive(rows: Matrix, weights: Vector) -> FloatArray:
    """Each row through y[k] = x[k] + Σ weights[i]·y[k − 1 − i], from rest.

    scipy.signal has this, and takes a second to import.
    """
    out = rows.copy()
    for k in range(out.shape[1]):
        for back in range(min(len(weights), k)):
            # The rows are independent, so the processor works on several at once.
            for row in range(len(out)):
                out[row, k] += weights[back] * out[row, k - 1 - back]
    return out


@kernel
def turning_points(values: Vector, least: float) -> IntArray:
    """Peaks and troughs in turn, each followed by a retreat of more than `least`. NaN is passed over."""
    found = np.empty(len(values), np.int64)
    count, direction, low, high = 0, 0, -1, -1
    for k in range(len(values)):
        if np.isnan(values[k]):
            continue
        if low < 0 or values[k] <= values[low]:
            low = k
        if high < 0 or values[k] >= values[high]:
            high = k
        if direction >= 0 and values[high] - values[k] > least:
            found[count] = high
            count += direction != 0
            direction, low = -1, k
        elif direction <= 0 and values[k] - values[low] > least:
            found[count] = low
            count += direction != 0
            direction, high = 1, k
    return found[:count]


@kernel
def run_loop(process: Vector, controller: Vector, valve: Vector, inputs: Matrix) -> FloatArray:
    """Rows of set point, measurement, output and stem position, as deviations. Times are in steps."""
    lag, second_lag, sensor_lag, delay, slope, curvature, quantum = process
    gain, reset, rate, gap, low, high, master_gain, master_reset = controller
    model, band, jump, stem_lag, boost, air_lag = valve
    setpoints, loads, upsets, noise, friction = inputs[0], inputs[1], inputs[2], inputs[3], inputs[4]
    count, late = inputs.shape[1], int(delay)
    first_share, second_share = 1 - np.exp(-1 / lag), 1 - np.exp(-1 / second_lag)
    sensor_share, stem_share = 1 - np.exp(-1 / sensor_lag), 1 - np.exp(-1 / stem_lag)
    record, flows = np.zeros((4, count)), np.zeros(count)
    first = second = sensed = smoothed = integral = level = level_sum = 0.0
    output = stem = air = travelled = rested_at = 0.0
    direction, stuck, still, slips = 1.0, True, 0, 0
    for k in range(count):
        sensed += sensor_share * (second + upsets[k] + noise[k] - sensed)
        measured = quantum * np.floor(sensed / quantum + 0.5) if quantum else sensed
        setpoint = setpoints[k]
        if master_gain:  # a level above, which this loop drains
            level += setpoint - second
            level_sum += level / master_reset
            setpoint = master_gain * (level + level_sum)
        error = setpoint - measured
        error -= min(max(error, -gap), gap)
        change = (measured - smoothed) / (1 + rate / 8)
        smoothed += change
        integral = min(max(integral + gain * error / reset, low), high)
        before, output = output, min(max(gain * (error - rate * change) + integral, low), high)

        width, slip = band * friction[slips], jump * friction[slips]
        if not band:
            stem = output
        elif model == KANO:
            if not stuck and (output - before) * direction <= 0:
                stuck, rested_at = True, before
            if stuck and -direction * (output - rested_at) > width:
                stuck, direction, slips = False, -direction, slips + 1
            elif stuck and direction * (output - rested_at) > slip:
                stuck = False
            if not stuck:
                stem = output - direction * (width - slip) / 2
        elif model == HE:  # static friction is overcome anew for every move
            air += (output + boost * (output - stem) - air) / (1 + air_lag * (1 + boost))
            if abs(air - stem) > (1 + boost) * (width + slip) / 2:
                stem += np.sign(air - stem) * (abs(air - stem) - (1 + boost) * (width + slip) / 2 + slip)
                slips += 1
        else:  # Choudhury's valve slides on until the output reverses or has rested for two steps
            still = still + 1 if abs(output - before) < 1e-3 * width else 0
            if not stuck and ((output - before) * direction < 0 or still >= 2):
                stuck, rested_at = True, before
            push = direction * (output - rested_at)
            if stuck and (push > slip or push < -width):
                stuck, direction, slips = False, direction if push > 0 else -direction, slips + 1
            if not stuck:
                stem = output - direction * (width - slip) / 2
        travelled += stem_share * (stem - travelled)

        flows[k] = travelled + curvature * travelled * min(max(travelled, -0.4 / curvature), 1 / curvature)
        push = (flows[k - late] if k >= late else 0.0) + loads[k]
        first += slope * push if slope else first_share * (push - first)
        second += second_share * (first - second)
        record[0, k], record[1, k], record[2, k], record[3, k] = setpoint, measured, output, stem
    return record
