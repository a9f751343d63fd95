"""One turn of the cycle: identify, judge the catalyst, and plan a move."""

import math
from dataclasses import replace
from functools import lru_cache

from workbench.adaptive._moves import operating_regime, plan_move
from workbench.adaptive._records import Cycle, CycleFit, CycleInputs, Estimate, Product, Setup, Status
from workbench.adaptive._settings import Mode
from workbench.errors import InputError
from workbench.reformer import (
    USUAL_UPSET,
    Block,
    CatalystIndex,
    Correction,
    Identification,
    Reformer,
    Regime,
    Residual,
    Step,
    activity,
    assimilate,
    first_belief,
    predict,
    severity,
)

# Averaging removes noise, but not an instrument's own error.
_MOST_AVERAGED = 4
_MOST_TRUST = 20.0


def run_cycle(setup: Setup, inputs: CycleInputs, start: Correction | None = None) -> Cycle:
    """The same setup and inputs give the same cycle. `start` is only where the search sets out.

    Nothing is written here: in closed loop, a move comes back as `Status.ADVISED` for the caller to make.
    """
    if inputs.snapshot.regime is None:
        status = Status.UNSTEADY if inputs.snapshot.unsteady else Status.BAD_DATA
        return Cycle(inputs, status, inputs.snapshot.problem, inputs.previous)
    try:
        return _run(setup, inputs, inputs.snapshot.regime, start)
    except InputError as error:
        return Cycle(
            inputs, Status.BAD_DATA, f"The model refuses these conditions: {error}.", inputs.previous
        )


def _run(setup: Setup, inputs: CycleInputs, regime: Regime, start: Correction | None) -> Cycle:
    reformer, previous, limit = setup.reformer, inputs.previous, setup.settings.poor_fit_sigmas
    # A sudden change that only meters report may be a meter's fault, so only Monitor mode learns it.
    spread = 0.0
    step = filter_step(setup, inputs, spread, start)
    if _misfit(step.identification, inputs) > limit and inputs.mode is Mode.MONITOR and previous:
        spread = reformer.accuracy.rate_spread
        step = filter_step(setup, inputs, spread, start)
    found = step.identification
    fit = CycleFit(
        fitted=Product.of(found.prediction),
        forecast=Product.of(step.forecast) if previous else None,
        uncorrected=Product.of(predict(reformer, regime)),
        t_out_degC=tuple(bed.t_out_degC for bed in found.prediction.reactors),
        aromatics_wt_pct=tuple(bed.aromatics_wt_pct for bed in found.prediction.reactors),
        spread=spread,
        misfit=_misfit(found, inputs),
        evaluations=found.evaluations,
        neural_start=start is not None,
    )
    if fit.misfit > limit or not found.converged:
        return Cycle(inputs, Status.POOR_FIT, _poor_fit(found, inputs, fit.misfit > limit), previous, fit)
    kd, estimate = _activity(setup, found.correction), estimate_after(inputs, step)
    status, reason, plan = plan_move(setup, inputs, step, kd.block if math.isfinite(kd.block) else 1.0)
    return Cycle(
        inputs, status, reason, estimate, fit, severity(reformer, regime, found.correction), kd, plan
    )


def estimate_after(inputs: CycleInputs, step: Step) -> Estimate:
    count = inputs.previous.count if inputs.previous and not inputs.restart else 0
    return Estimate(step.correction, inputs.time, count + 1, step.belief.kinetics, step.belief)


def prior_of(setup: Setup, inputs: CycleInputs) -> Correction:
    prior = inputs.previous.correction if inputs.previous else setup.reformer.correction
    return prior if inputs.octane_bias is None else replace(prior, octane_bias=inputs.octane_bias)


def filter_step(setup: Setup, inputs: CycleInputs, spread: float, start: Correction | None = None) -> Step:
    if inputs.snapshot.regime is None:
        raise InputError(f"this cycle has no usable data: {inputs.snapshot.problem}")
    reformer = _as_averaged(
        setup.reformer, min(inputs.snapshot.samples, _MOST_AVERAGED), setup.settings.drift_pct
    )
    regime, previous = operating_regime(inputs.snapshot), inputs.previous
    belief = previous.belief if previous else None
    if belief is None:
        trust = min((previous.count + 1) ** 0.75, _MOST_TRUST) if previous else 1.0
        belief = first_belief(Block(reformer, regime), prior_of(setup, inputs), trust)
        belief = replace(belief, time=previous.time if previous else inputs.time, feed_processed_t=0.0)
    hours = max(inputs.time - (belief.time or 0.0), 0.0) / 3600
    processed = 0.0 if inputs.restart else (belief.feed_processed_t or 0.0) + hours * regime.feed_kg_h / 1000
    regime = replace(regime, time=inputs.time, feed_processed_t=processed)
    upset = max(spread, USUAL_UPSET if regime.measured.octane is not None else 0.0)
    return assimilate(
        reformer, regime, belief, setup.settings.method, start, restart=inputs.restart, upset_spread=upset
    )


def identify_cycle(
    setup: Setup, inputs: CycleInputs, spread: float, start: Correction | None = None
) -> Identification:
    """A cycle's identification, with all its residuals and uncertainties. `spread` is its fit's."""
    return filter_step(setup, inputs, spread, start).identification


@lru_cache(8)
def _as_averaged(reformer: Reformer, samples: int, drift_pct: float | None) -> Reformer:
    accuracy, gain = reformer.accuracy, math.sqrt(samples)
    better = replace(
        accuracy,
        temperature_pct=accuracy.temperature_pct / gain,
        flow_pct=accuracy.flow_pct / gain,
        drift_pct=drift_pct or accuracy.drift_pct,
    )
    return replace(reformer, accuracy=better)


def _sigmas(residual: Residual) -> float:
    return abs(residual.error) / residual.sigma


def _instruments(found: Identification, inputs: CycleInputs) -> list[Residual]:
    """A lab's slip is weighed down by the filter, and is no reason to hold the unit."""
    keys = [r.quantity if r.reactor is None else f"{r.quantity}_{r.reactor + 1}" for r in found.residuals]
    return [r for r, key in zip(found.residuals, keys, strict=True) if key not in inputs.from_lab]


def _misfit(found: Identification, inputs: CycleInputs) -> float:
    return max(map(_sigmas, _instruments(found, inputs)), default=0.0)


def _poor_fit(found: Identification, inputs: CycleInputs, too_far: bool) -> str:
    if not too_far:
        return "Identification did not converge."
    worst = max(_instruments(found, inputs), key=_sigmas)
    what = f"product {worst.label}" if worst.reactor is None else worst.label
    advice = (
        "Check the instrument and the reactors' configuration."
        if inputs.mode is Mode.MONITOR
        else "Check the instrument; if it is right, switch to Monitor for a cycle, which relearns freely."
    )
    return f"Poor fit: {what} is {worst.plant:.1f}, but the model gives {worst.model:.1f}. {advice}"


def _activity(setup: Setup, correction: Correction) -> CatalystIndex:
    if (start := setup.start_of_run) is None:
        return CatalystIndex(1.0, (1.0,) * len(setup.reformer.reactors))
    return activity(setup.reformer, start.reference, correction, start.correction)
