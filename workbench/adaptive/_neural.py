"""The neural start: a perceptron per reactor that guesses the multipliers, for the search to set out from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from workbench.adaptive._catalyst import correction_from
from workbench.adaptive._cycle import identify_cycle, prior_of
from workbench.adaptive._records import Cycle, Setup
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress, no_progress, part_of
from workbench.reformer import Correction, Method, Reformer, Regime, predict
from workbench.wording import counted

FEWEST_EXAMPLES = 50
_HIDDEN = (30, 13)
_EPOCHS = 200
_MOST_TRIALS = 50


@dataclass(frozen=True)
class Perceptron:
    """13-30-13-4 with sigmoid hidden layers. The scaling of inputs and outputs is folded into the weights."""

    weights: tuple[FloatArray, ...]
    biases: tuple[FloatArray, ...]

    def __call__(self, values: FloatArray) -> FloatArray:
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values = 0.5 + 0.5 * np.tanh((values @ weights + bias) / 2)
        return values @ self.weights[-1] + self.biases[-1]


@dataclass(frozen=True)
class Saving:
    """Mean runs of the model per identification, on cycles later than any that was trained on."""

    method: Method
    trials: int
    cold: float
    neural_cold: float
    """These two have no previous estimate to go on, as in the published comparison."""
    last_estimate: float
    neural: float
    """The neural figures include the run that makes the network's inputs."""

    @property
    def over_cold_pct(self) -> float:
        return 100 * (1 - self.neural_cold / self.cold)

    @property
    def over_last_estimate_pct(self) -> float:
        return 100 * (1 - self.neural / self.last_estimate)


@dataclass(frozen=True)
class NeuralStart:
    networks: tuple[Perceptron, ...]
    examples: int
    time: float
    """Of the newest cycle that it has seen, in training or in its trial."""
    saving: Saving

    def pays(self, method: Method) -> bool:
        return method == self.saving.method and self.saving.neural < self.saving.last_estimate

    def guess(self, reformer: Reformer, regime: Regime, previous: Correction) -> Correction:
        return _guess(self.networks, reformer, regime, previous)

    @property
    def verdict(self) -> str:
        s = self.saving
        use = "In use" if self.pays(s.method) else "Not in use, as the last estimate is at least as good"
        return (
            f"{use}. Trained on {counted(self.examples, 'cycle')}, "
            f"and tried on {counted(s.trials, 'later one')}: "
            f"{s.neural:.0f} model runs against {s.last_estimate:.0f} from the last estimate "
            f"({s.over_last_estimate_pct:+.0f} % saved). With no previous estimate, {s.neural_cold:.0f} "
            f"against {s.cold:.0f} from a cold start ({s.over_cold_pct:+.0f} % saved)."
        )


def train_neural_start(
    setup: Setup, cycles: Sequence[Cycle], trials: int | None = None, progress: Progress = no_progress
) -> NeuralStart:
    """Train with momentum on identified cycles, keeping the last `trials` back to measure the saving on."""
    count = len(setup.reformer.reactors)
    usable = [c for c in cycles if c.identified and c.regime and len(c.regime.t_in_degC) == count]
    if len(usable) < FEWEST_EXAMPLES:
        raise InputError(f"the neural start needs {FEWEST_EXAMPLES} identified cycles, and has {len(usable)}")
    trials = trials or min(len(usable) // 5, _MOST_TRIALS)
    taught, unseen = usable[:-trials], usable[-trials:]
    inputs = np.array([_inputs(setup.reformer, c.regime) for c in taught if c.regime])
    outputs = np.log([c.estimate.correction.multipliers for c in taught if c.estimate])
    networks = tuple(
        _train(
            inputs[:, bed], outputs[:, bed, :4], part_of(progress, 0.8 * bed / count, 0.8 * (bed + 1) / count)
        )
        for bed in range(count)
    )
    saving = _measure(networks, setup, unseen, part_of(progress, 0.8, 1.0))
    return NeuralStart(networks, len(taught), usable[-1].time, saving)


def _inputs(reformer: Reformer, regime: Regime) -> FloatArray:
    """A row of 13 per reactor. "Model" is the uncorrected one, which also fills in what is not measured."""
    measured, rows = regime.measured, []
    inlet: Sequence[float] = regime.feed_wt_pct
    for bed, out in enumerate(predict(reformer, regime).reactors):
        outlet = measured.outlets[bed] if bed < len(measured.outlets) else None
        sample = measured if bed == len(regime.t_in_degC) - 1 else outlet
        model = (out.aromatics_wt_pct, out.naphthenes_wt_pct, out.paraffins_wt_pct)
        seen = (
            (sample.aromatics_wt_pct, sample.naphthenes_wt_pct, sample.paraffins_wt_pct) if sample else model
        )
        plant = [guess if value is None else value for value, guess in zip(seen, model, strict=True)]
        t_out = (outlet and outlet.t_degC) or out.t_out_degC
        rows.append(
            [regime.t_in_degC[bed], out.t_out_degC, t_out, *model, *plant, *inlet, regime.pressure_atm]
        )
        inlet = plant
    return np.array(rows)


def _train(inputs: FloatArray, outputs: FloatArray, progress: Progress) -> Perceptron:
    from sklearn.neural_network import MLPRegressor

    in_mean, in_scale = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 0.05)
    out_mean, out_scale = outputs.mean(axis=0), np.maximum(outputs.std(axis=0), 1e-3)
    network = MLPRegressor(
        hidden_layer_sizes=_HIDDEN,
        activation="logistic",
        solver="sgd",
        momentum=0.9,
        learning_rate_init=0.1,
        batch_size=min(100, len(inputs)),
        random_state=0,
    )
    scaled = (inputs - in_mean) / in_scale, (outputs - out_mean) / out_scale
    for epoch in range(_EPOCHS):
        progress(epoch / _EPOCHS, "Training the neural start")
        network.partial_fit(*scaled)
    (first, middle, last), (first_bias, middle_bias, last_bias) = network.coefs_, network.intercepts_
    return Perceptron(
        (first / in_scale[:, None], middle, last * out_scale),
        (first_bias - (in_mean / in_scale) @ first, middle_bias, last_bias * out_scale + out_mean),
    )


def _guess(
    networks: Sequence[Perceptron], reformer: Reformer, regime: Regime, previous: Correction
) -> Correction:
    """The networks give m₁ to m₄; the heat capacity's multiplier stays as it was."""
    logs = np.log(previous.multipliers)
    logs[:, :4] = [network(row) for network, row in zip(networks, _inputs(reformer, regime), strict=True)]
    return replace(correction_from(np.clip(logs, -6, 6)), octane_bias=previous.octane_bias)


def _measure(
    networks: Sequence[Perceptron], setup: Setup, cycles: Sequence[Cycle], progress: Progress
) -> Saving:
    """Solve each cycle with and without its previous estimate, from the usual start and from the guess."""
    runs = []
    for index, cycle in enumerate(cycles):
        progress(index / len(cycles), "Measuring the neural start")
        assert cycle.regime and cycle.fit
        afresh = replace(cycle.inputs, previous=None)
        problems = ((afresh, 0.0), (cycle.inputs, cycle.fit.spread))
        runs.append(
            [
                identify_cycle(setup, inputs, spread, start).evaluations + (start is not None)
                for inputs, spread in problems
                for start in (None, _guess(networks, setup.reformer, cycle.regime, prior_of(setup, inputs)))
            ]
        )
    return Saving(setup.settings.method, len(cycles), *map(fmean, zip(*runs, strict=True)))
