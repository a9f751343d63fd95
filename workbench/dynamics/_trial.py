"""The first-order fit that every model starts from, and the faults of data that can mislead it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.arrays import BoolArray
from workbench.dynamics._data import Data, held_out
from workbench.dynamics._fitting import Fit, refine, whiten
from workbench.dynamics._linear import fit_first_order, fit_integrating, fit_second_order
from workbench.dynamics._noise import has_feedback, noise_polynomial
from workbench.wording import counted, plural

MOST_SEARCHED, MOST_FITTED = 1500, 20000


class Trial(NamedTuple):
    first: Fit
    training: Data
    kept_back: BoolArray
    new_moves: bool


def _first_trial(everything: Data, closed_loop: bool | None) -> Trial:
    """Split the data and fit first order, from which every other model starts."""
    kept_back, new_moves = held_out(everything)
    training = everything.only(~kept_back).since(everything.start)
    first = fit_first_order(training.thinned(MOST_SEARCHED), training)
    if closed_loop is None:
        closed_loop = has_feedback(
            replace(first, data=everything.only(np.arange(len(kept_back)) < MOST_FITTED))
        )
    if closed_loop:
        # Whitening needs neighbouring samples, so a long record is cut short rather than thinned.
        if len(training.time) > 3 * MOST_SEARCHED and all(
            (training.moves(k) < training.time[3 * MOST_SEARCHED]).sum() > 8
            for k in range(len(training.inputs))
        ):
            training = training.only(np.arange(len(training.time)) < 3 * MOST_SEARCHED).since(training.start)
        training = training.thinned(MOST_FITTED)
        for _ in range(2):
            training = whitened(first, training)
            first = fit_first_order(training, training)
    return Trial(first, training, kept_back, new_moves)


def first_fit(data: Data, closed_loop: bool | None, notes: list[str]) -> tuple[Data, Trial]:
    """The data to use, and their first fit."""
    if not data.at_rest:
        return _from_unknown_past(data, closed_loop, notes)
    rested = _first_trial(data, closed_loop)
    noise = np.diff(data.value).std()
    if len(data.moves(0)) <= 3 or rested.first.error(rested.first.data) < 2 * noise:
        return data, rested
    # A long dead time can make a busy process look still. Only a far better fit overrules a rest, as a model
    # of the wrong shape also gains from a free start.
    remarks: list[str] = []
    later, trial = _from_unknown_past(replace(data, at_rest=False), closed_loop, remarks)
    shapes = (
        rested.first,
        fit_second_order(rested.first),
        fit_integrating(rested.first, rested.training),
    )
    same = replace(trial.first.data, start=data.start)
    if trial.first.error(trial.first.data) > 0.2 * min(fit.error(same) for fit in shapes):
        return data, rested
    notes += remarks
    return later, trial


def _from_unknown_past(data: Data, closed_loop: bool | None, notes: list[str]) -> tuple[Data, Trial]:
    """For a dead time, the output answers moves from before the data; if that shows, those samples go."""

    def reach(trial: Trial) -> float:
        return max(kernel.delay for kernel in trial.first.structure.kernels) + data.step

    def error(trial: Trial, part: Data) -> float:
        return trial.first.error(part.thinned(MOST_FITTED)) + 1e-4 * float(data.value.std())

    whole = _first_trial(data, closed_loop)
    closed_loop, cut = whole.training.whitener is not None, data.start + 1.3 * reach(whole)
    early = whole.training.time < cut
    # Before a lone step, an earlier move could not be told from the step itself.
    busy = any(len(data.moves(index)) > 3 for index in range(len(data.inputs)))
    if not busy or early.mean() > 0.6 or (~early).sum() < 30:
        return data, whole
    misfit = error(whole, whole.training.only(early)) / error(whole, whole.training.only(~early))
    if misfit < (2.0 if closed_loop else 1.1):
        return data, whole
    trial = _first_trial(later := data.since(cut), closed_loop)
    if misfit < 3 and error(trial, trial.training) > 0.8 * error(whole, trial.training):
        return data, whole
    if not 0.5 < reach(trial) / (cut - data.start) <= 1 and reach(trial) < 0.4 * data.span:
        trial = _first_trial(later := data.since(data.start + reach(trial)), closed_loop)
    lost = len(data.time) - len(later.time)
    notes.append(
        f"The first {counted(lost, 'reading answers', 'readings answer')} moves from before the "
        f"stretch, and {plural(lost, 'was', 'were')} left out."
    )
    return later, trial


def whitened(fit: Fit, data: Data) -> Data:
    return replace(data, whitener=noise_polynomial(data.value - fit.simulate(data)))


def despite_drift(fit: Fit, everything: Data) -> Fit | None:
    """A first-order fit to the changes rather than the levels, if it shows `fit` to be dangerously wrong.

    Drift and nonlinearity pull a fit to levels towards too short a dead time, or pair one step with the
    answer to another, which can turn the sign. Where the answer begins is plain in the changes.
    """
    data = everything.only(np.arange(len(everything.time)) % -(-len(everything.time) // MOST_SEARCHED) == 0)
    residual = data.value - fit.simulate(data)
    if (
        len(residual) < 60
        or np.diff(residual).std() > 0.5 * residual.std()
        or residual.std() < 0.01 * data.value.std()
    ):
        return None
    data = whitened(fit, replace(data, step=float(np.median(np.diff(data.time))) or data.step))
    if sooner := _answer_within_dead_time(fit, data):
        return refine(sooner.structure, whitened(refine(sooner.structure, data), data))
    other = fit_first_order(data, data)
    other = refine(other.structure, whitened(other, data))
    old, new = fit.structure.kernels[0], other.structure.kernels[0]
    turned = fit.weights[1] * other.weights[1] < 0
    late = new.delay > 2 * (old.delay + min(old.form, 0.25) * old.lag) + data.step
    misses = whiten(residual, other.data.whitener)
    as_it_was = replace(other, residual=misses - misses.mean())
    return other if (turned or late) and other.beats(as_it_was, 1) else None


def _answer_within_dead_time(fit: Fit, data: Data) -> Fit | None:
    """A fit to the time in which `fit` says nothing can have happened yet, if it holds two answers."""
    if len(data.inputs) > 1:
        return None
    moves = data.moves(0)
    end = moves[0] + fit.structure.kernels[0].delay
    quiet = replace(data.only(data.time < end), whitener=None)
    if (
        len(moves) < 2
        or end <= moves[1]
        or len(quiet.time) < 20
        or np.ptp(quiet.value) < 0.15 * np.ptp(data.value)
    ):
        return None
    sooner = fit_first_order(quiet := quiet.since(data.start), quiet)
    prompt = sooner.structure.kernels[0].delay < (moves[1] - moves[0]) / 2
    return sooner if prompt and sooner.error(quiet) < 0.25 * quiet.value.std() else None
