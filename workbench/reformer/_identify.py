"""Finding the multipliers that make the model agree with one regime's measurements."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.reformer._block import Block
from workbench.reformer._config import MULTIPLIER_NAMES, Correction, Reformer
from workbench.reformer._fit import Fit, Solution, gauss_newton, step_halving
from workbench.reformer._model import Prediction, prediction_from
from workbench.reformer._regime import Regime
from workbench.wording import counted

Method = Literal["gauss-newton", "step-halving"]
_SEARCHES = {"gauss-newton": gauss_newton, "step-halving": step_halving}
_POOR_FIT_SIGMAS = 3.0
_SAME_EFFECT_COSINE = 0.95

Multiplier = tuple[int, int]
"""A reactor and a place in `MULTIPLIER_NAMES`, both counted from 0."""


def quantity_label(quantity: str, reactor: int | None) -> str:
    name = "outlet temperature" if quantity == "t_out" else quantity
    return name if reactor is None else f"reactor {reactor + 1} {name}"


@dataclass(frozen=True)
class Residual:
    quantity: str
    """t_out, aromatics, naphthenes, paraffins, yield, octane or hydrogen."""
    reactor: int | None
    """Counted from 0; None for the block's product."""
    plant: float
    model: float
    sigma: float

    @property
    def error(self) -> float:
        return self.model - self.plant

    @property
    def label(self) -> str:
        return quantity_label(self.quantity, self.reactor)

    @property
    def poor(self) -> bool:
        return abs(self.error) > _POOR_FIT_SIGMAS * self.sigma


@dataclass(frozen=True)
class Identification:
    correction: Correction
    prediction: Prediction
    residuals: tuple[Residual, ...]
    uncertainty: tuple[tuple[float, ...], ...]
    """The standard deviation of each ln(multiplier): about its relative error."""
    undetermined: tuple[Multiplier, ...]
    """Those whose uncertainty the data did not halve: they rest mainly on the previous estimate."""
    confounded: tuple[tuple[Multiplier, ...], ...]
    """Groups of undetermined multipliers that act alike on everything measured."""
    at_bound: tuple[Multiplier, ...]
    determined_combinations: float
    """How many independent combinations of the unknowns the data fix."""
    converged: bool
    iterations: int
    evaluations: int
    """Runs of the whole block, those for derivatives included."""

    @property
    def poor(self) -> bool:
        return any(residual.poor for residual in self.residuals)

    @property
    def explanation(self) -> str:
        """What the data can and cannot tell, in words."""
        total = 5 * len(self.uncertainty)
        if not self.residuals:
            return "Nothing was measured in this regime, so it keeps the previous estimate."
        text = (
            f"The data fix about {counted(round(self.determined_combinations), 'combination')} of the "
            f"unknowns, and {total - len(self.undetermined)} of the {counted(total, 'multiplier')} on "
            "their own."
        )
        alike = "; also ".join(map(_group_text, self.confounded))
        return f"{text} Cannot be told apart: {alike}." if alike else text

    def multiplier_text(self, reactor: int, index: int) -> str:
        """Such as "0.84 ±29%", followed by ? if it is not determined, or ! if it is at a bound."""
        which = reactor, index
        mark = " !" if which in self.at_bound else " ?" if which in self.undetermined else ""
        value, spread = self.correction.multipliers[reactor][index], self.uncertainty[reactor][index]
        return f"{value:.2f} ±{100 * spread:.0f}%{mark}"

    def reactor_status(
        self, reactor: int
    ) -> Literal["poor fit", "at a bound", "fits", "inferred", "no data"]:
        """`inferred` means that nothing was measured at this reactor's own outlet."""
        own = [residual for residual in self.residuals if residual.reactor == reactor]
        if any(r.poor for r in own or self.residuals):
            return "poor fit"
        if any(bed == reactor for bed, _ in self.at_bound):
            return "at a bound"
        return "fits" if own else "inferred" if self.residuals else "no data"


def _group_text(group: tuple[Multiplier, ...]) -> str:
    beds: dict[int, list[str]] = {}
    for bed, index in group:
        beds.setdefault(index, []).append(f"R{bed + 1}")
    return " and ".join(f"{MULTIPLIER_NAMES[index]} ({', '.join(names)})" for index, names in beds.items())


def identify(
    reformer: Reformer,
    regime: Regime,
    prior: Correction | None = None,
    start: Correction | None = None,
    *,
    method: Method = "gauss-newton",
    prior_covariance: FloatArray | None = None,
) -> Identification:
    """Minimise Σ((model − plant)/σ)² + (x − x_prior)ᵀ·S⁻¹·(x − x_prior) within the multipliers' bounds.

    x is ln(multiplier), five for each reactor, and then the octane bias; σ and the covariance S come
    from `reformer.accuracy`, unless `prior_covariance` gives S. `prior` is the previous
    estimate (default: the configured multipliers). `start` is only where the search sets out (default:
    the prior).
    """
    fit = Fit(Block(reformer, regime), prior := prior or reformer.correction, prior_covariance)
    found = search(method)(fit, fit.unknowns(start) if start and fit.observations else fit.prior, None)
    # That the reactors move alike is an assumption, so it is not allowed to shrink the uncertainty.
    covariance = np.linalg.inv(found.jacobian.T @ found.jacobian + np.diag(fit.spread**-2))
    correction = replace(prior, multipliers=by_reactor(np.exp(found.x[:-1])), octane_bias=float(found.x[-1]))
    return identification(fit, found, correction, np.asarray(covariance, dtype=float), fit.spread, fit.sigmas)


def search(method: Method) -> Callable[[Fit, FloatArray, FloatArray | None], Solution]:
    if method not in _SEARCHES:
        raise InputError(f"no identification method named {method!r}; there are: {', '.join(_SEARCHES)}")
    return _SEARCHES[method]


def identification(
    fit: Fit,
    found: Solution,
    correction: Correction,
    covariance: FloatArray,
    spread: FloatArray,
    sigmas: FloatArray,
) -> Identification:
    """`spread` is what the uncertainty would be with no data, and `sigmas` judge the residuals."""
    information, block, rates = found.jacobian.T @ found.jacobian, fit.block, slice(fit.bias)
    deviation = np.sqrt(np.diag(covariance))[rates]
    undetermined = deviation > spread[rates] / 2
    models = (found.errors * fit.sigmas - fit.linear[:, fit.bias + 1 :] @ found.x[fit.bias + 1 :]).tolist()
    return Identification(
        correction=correction,
        prediction=prediction_from(block, block.moves[0], found.out[0], float(found.x[fit.bias])),
        residuals=tuple(
            Residual(o.quantity, o.reactor, o.value, o.value + error, sigma)
            for o, error, sigma in zip(fit.observations, models, sigmas.tolist(), strict=True)
        ),
        uncertainty=by_reactor(deviation),
        undetermined=_named(undetermined),
        confounded=_alike(information[rates, rates], spread, np.flatnonzero(undetermined).tolist()),
        at_bound=_named((((found.x <= fit.low) | (found.x >= fit.high)) & (fit.low < fit.high))[rates]),
        determined_combinations=float((covariance * information).sum()),
        converged=found.converged,
        iterations=found.iterations,
        evaluations=block.evaluations,
    )


def by_reactor(x: FloatArray) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, x.reshape(-1, 5).tolist()))


def _named(chosen: np.ndarray) -> tuple[Multiplier, ...]:
    return tuple(divmod(index, 5) for index in np.flatnonzero(chosen).tolist())


def _alike(
    information: FloatArray, spread: FloatArray, among: list[int]
) -> tuple[tuple[Multiplier, ...], ...]:
    """Group the multipliers that do move the measurements, but in nearly the same proportions."""
    products = information.tolist()
    groups: list[list[int]] = []
    for i in among:
        if products[i][i] * spread[i] ** 2 < 1:
            continue
        for group in groups:
            if all(
                abs(products[i][j]) > _SAME_EFFECT_COSINE * math.sqrt(products[i][i] * products[j][j])
                for j in group
            ):
                group.append(i)
                break
        else:
            groups.append([i])
    return tuple(tuple(divmod(i, 5) for i in group) for group in groups if len(group) > 1)
