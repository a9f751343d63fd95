"""Readings made ready for fitting, and what had to be left out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.arrays import BoolArray, FloatArray
from workbench.dynamics._model import Held
from workbench.errors import InputError
from workbench.signals import Series
from workbench.wording import counted, plural

MOST_INPUTS = 8
_FEWEST_SAMPLES = 12
_LARGEST_VALUE = 1e30
_FAULT_CODES = (999.9, 9999, 99999, 999999, 32767, 32768, 65535)


@dataclass(frozen=True, eq=False)
class Data:
    time: FloatArray
    value: FloatArray
    inputs: tuple[Held, ...]
    centres: tuple[float, ...]
    start: float
    span: float
    step: float
    """The usual time between samples."""
    limits: tuple[float, float]
    """Where the measurement saturates."""
    whitener: FloatArray | None = None
    """A filter that the residuals pass through before they are squared."""
    at_rest: bool = False
    """Whether the process was seen, or said, to be still before the first move."""

    def only(self, chosen: BoolArray) -> "Data":
        return replace(self, time=self.time[chosen], value=self.value[chosen])

    def since(self, start: float) -> "Data":
        later = self.only(self.time >= start)
        span, at_rest = float(later.time[-1] - later.time[0]), self.at_rest and start <= self.start
        return replace(later, start=float(later.time[0]), span=span, at_rest=at_rest)

    def unbroken(self) -> "Data | None":
        """If long gaps break the record, its fullest piece in which every input moves."""
        gaps = np.flatnonzero(np.diff(self.time) > max(40 * self.step, 0.05 * self.span)) + 1
        moves = [self.moves(index) for index in range(len(self.inputs))]
        for piece in sorted(np.split(self.time, gaps), key=len, reverse=True) if len(gaps) else ():
            if len(piece) >= _FEWEST_SAMPLES and all(((m > piece[0]) & (m < piece[-1])).any() for m in moves):
                return self.only(self.time <= piece[-1]).since(piece[0])
        return None

    def thinned(self, most: int) -> "Data":
        """At most `most` samples, drawn unevenly so that a periodic test cannot hide between them."""
        if len(self.time) <= most:
            return self
        edges = np.linspace(0, len(self.time), most + 1).astype(int)
        index = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        return replace(self, time=self.time[index], value=self.value[index])

    def moves(self, index: int) -> FloatArray:
        """The times at which an input has moved by a tenth of its range since the time before."""
        signal = self.inputs[index]
        bands = np.round((signal.value - signal.value[0]) / (0.2 * np.ptp(signal.value)))
        return signal.time[1:][np.diff(bands) != 0]


def prepare(
    inputs: Mapping[str, Series], output: Series, name: str, before: Mapping[str, float]
) -> tuple[Data, list[str]]:
    """`before` holds the value at which an input stood until its first reading."""
    if not 1 <= len(inputs) <= MOST_INPUTS:
        raise InputError(f"choose from 1 to {MOST_INPUTS} inputs")
    if name in inputs:
        raise InputError(f"{name} is both the output and an input")
    for tag, stood in before.items():
        if tag not in inputs or not abs(stood) < _LARGEST_VALUE:
            raise InputError(f"the value before the log must be a number, and {tag} one of the inputs")
    notes: list[str] = []
    time, value = _usable(output, name, "left out", notes, zeros=True)
    if len(time) < _FEWEST_SAMPLES or time[-1] <= time[0]:
        raise InputError(
            f"{name} has {counted(len(time), 'good reading')} here; a model needs {_FEWEST_SAMPLES} or more"
        )
    signals = []
    for tag, series in inputs.items():
        known = Series.of(
            *_usable(series.between(None, time[-1]), tag, "bridged by the last good one", notes)
        )
        if not len(known):
            raise InputError(f"{tag} has no good reading in this stretch")
        if tag in before:
            notes.append(f"{tag} is taken to have stood at {before[tag]:g} until its first reading.")
            earlier = known.time[0] - 1e-3 * (time[-1] - time[0]) / len(time)
            known = Series.of(np.append(earlier, known.time), np.append(before[tag], known.value))
        signals.append(Held.of(known))
        moved = signals[-1].value[signals[-1].time < time[-1]]
        if not len(moved) or np.ptp(moved) <= 1e-12 * np.abs(moved).max():
            raise InputError(
                f"{tag} never moves in this stretch, so its effect cannot be seen: "
                "choose a stretch that starts before a step, give its value before the log, or leave it out"
            )
    covered = time >= max(signal.time[0] for signal in signals) - 2 * np.median(np.diff(time))
    if covered.sum() < _FEWEST_SAMPLES:
        raise InputError(
            f"{name} has only {counted(covered.sum(), 'good reading')} from the time that all inputs have one"
        )
    if not covered.all():
        early = counted((~covered).sum(), "reading was", "readings were")
        notes.append(f"{name}: {early} left out, being from before the inputs begin.")
    time, value = time[covered], value[covered]
    if np.ptp(value) <= 1e-12 * np.abs(value).max():
        raise InputError(f"{name} never moves in this stretch, so there is nothing to fit")
    centres = tuple(float(signal.at(time).mean()) for signal in signals)
    centred = tuple(Held(s.time, s.value - centre) for s, centre in zip(signals, centres, strict=True))
    steps = np.diff(time)
    span = float(time[-1] - time[0])
    step = float(np.median(steps[steps > 0]))
    data = Data(time, value, centred, centres, float(time[0]), span, step, _saturation(value))
    return replace(data, at_rest=_starts_at_rest(data)), notes


def _starts_at_rest(data: Data) -> bool:
    """Whether the measurement lies still until an input first moves, or that move is where the data begin."""
    first = min(data.moves(index)[0] for index in range(len(data.inputs)))
    if any(np.ptp(signal.value[signal.time < first]) > 0.02 * np.ptp(signal.value) for signal in data.inputs):
        return False
    time, lead = data.time[data.time < first], data.value[data.time < first]
    if len(lead) < 8:
        return bool(abs(first - data.start) < 0.5 * data.step)
    change = abs(np.polyfit((time - time[0]) / (np.ptp(time) or 1.0), lead, 1)[0])
    noise = np.diff(lead).std() / np.sqrt(2)
    # A slope that would add up to much over the whole stretch is no rest.
    still = change < 0.15 * np.ptp(data.value) * np.ptp(time) / data.span + 7 * noise / np.sqrt(len(lead))
    return bool(still and lead.std() < 2 * noise + 0.01 * np.ptp(data.value))


def _usable(
    series: Series, name: str, fate: str, notes: list[str], zeros: bool = False
) -> tuple[FloatArray, FloatArray]:
    good = series.good & (np.abs(series.value) < _LARGEST_VALUE)
    time, value = series.time[good], series.value[good]
    if not good.all():
        notes.append(f"{name}: {counted((~good).sum(), 'bad reading was', 'bad readings were')} {fate}.")
    lost = _dropouts(value, zeros)
    if lost.any():
        looks = plural(lost.sum(), "looks like a fault, and was", "look like a fault, and were")
        notes.append(f"{name}: {counted(lost.sum(), 'reading')} of {value[lost][0]:g} {looks} {fate}.")
        time, value = time[~lost], value[~lost]
    wild = _spikes(value)
    if wild.any():
        were = plural(wild.sum(), "was", "were")
        notes.append(f"{name}: {counted(wild.sum(), 'spike')} far outside its range {were} {fate}.")
    return time[~wild], value[~wild]


def _dropouts(value: FloatArray, zeros: bool) -> BoolArray:
    """Spells at a fault code far from all the other readings. `zeros` counts 0 as one, as for a sensor."""
    for code in (value.min(), value.max()) if len(value) >= 30 else ():
        there = value == code
        if (abs(code) in _FAULT_CODES or (zeros and code == 0)) and 3 < there.sum() < 0.3 * len(value):
            rest = value[~there]
            far = np.abs(rest - code).min() > 3 * np.ptp(rest)
            # If the rest is only noise, the spell at 0 is the response itself: a flow that was shut off.
            if far and (code or np.diff(rest).std() < 0.5 * rest.std()):
                return np.asarray(there)
    return np.zeros(len(value), bool)


def _spikes(value: FloatArray) -> BoolArray:
    """Lone readings far outside all that the signal otherwise does, such as -9999 or a dropout to 0."""
    if len(value) < 30:
        return np.zeros(len(value), bool)
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(value, 7), axis=1)
    room = np.ptp(smooth) + 8 * np.quantile(np.abs(np.diff(value)), 0.7)
    wild = (value < smooth.min() - room) | (value > smooth.max() + room)
    return wild & (room > 0)


def held_out(data: Data) -> tuple[BoolArray, bool]:
    """The samples to keep from the fit, and whether they hold moves that the fit has not seen.

    That is the last 30 % if the inputs move both there and before. One bump has no such part, so then every
    third short block is kept back.
    """
    cut = data.time[int(0.7 * len(data.time))]
    moves = [data.moves(index) for index in range(len(data.inputs))]
    early = all((times < cut - 0.15 * data.span).any() for times in moves)
    late = any(
        ((times > cut - 0.05 * data.span) & (times < data.time[-1] - 0.1 * data.span)).any()
        for times in moves
    )
    if early and late and len(data.time) >= 60 and sum(map(len, moves)) >= 4:
        return data.time >= cut, True
    block = max(1, min(len(data.time) // 90, 20))
    return np.arange(len(data.time)) // block % 3 == 1, False


def _saturation(value: FloatArray) -> tuple[float, float]:
    """The ends of the range that a lively measurement runs into and lies flat at, as in a full tank."""
    steps = np.abs(np.diff(value))
    inside = (value[1:] > value.min()) & (value[1:] < value.max())
    # A coarse signal lies flat anywhere, and a noise-free one wherever it has settled.
    if inside.mean() < 0.5 or (steps[inside] == 0).mean() > 0.2:
        return -np.inf, np.inf

    def limit(end: float, otherwise: float) -> float:
        there = value[1:] == end
        arrivals = steps[there & (steps > 0)]
        flat = (there & (steps == 0)).sum() >= max(10, 0.02 * len(value))
        return (
            end if flat and len(arrivals) and arrivals.max() > 0.5 * np.median(steps[inside]) else otherwise
        )

    return limit(float(value.min()), -np.inf), limit(float(value.max()), np.inf)
