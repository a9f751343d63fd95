"""Walking forward: results are taken in the order they arrive, and each estimate sees only earlier ones.

Validation and a deployed sensor share this code.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from workbench.arrays import BoolArray, FloatArray, IntArray
from workbench.softsensor import _kernels
from workbench.softsensor._local import Recall, corrections
from workbench.softsensor._pairs import Pairs, fitting_rows, pair, smoothed
from workbench.softsensor._recipe import Method, Scale
from workbench.softsensor._sensor import Estimator, Layout, Sensor
from workbench.softsensor._timeline import Timeline, counted

LEAST_TO_ADAPT = 5
_LEAST_RIDGE = 1e-8
_LEAST_TRUST = 0.1


def _adapted(layout: Layout, estimator: Estimator, pairs: Pairs) -> FloatArray:
    """Coefficients and intercept after each usable result."""
    x, y = fitting_rows(layout, estimator, pairs)
    level = float(estimator.intercept and not estimator.fit_changes)
    rows = np.ascontiguousarray(np.column_stack([x, np.full(len(x), level)]))
    penalty = np.append(np.full(x.shape[1], max(estimator.ridge, _LEAST_RIDGE)), _LEAST_RIDGE)
    if estimator.method == Method.WINDOW:
        bisquare = estimator.norm == "bisquare"
        return _kernels.window_track(rows, y, penalty, bisquare, 1e-2, estimator.width, estimator.refit_every)
    clip, forgetting = estimator.reject_sigmas * 0.6, float(estimator.forgetting)
    return _kernels.rls_track(rows, y.reshape(-1, 1), forgetting, 1 / penalty, clip)[0][:, 0]


class Walk:
    """A model's state after every arrival, and its estimate for every lab result.

    All is on the model's scale but `estimates`, which are in the quality's unit.
    """

    def __init__(
        self,
        layout: Layout,
        estimator: Estimator,
        fixed: FloatArray,
        pairs: Pairs,
        recall: Recall | None = None,
        local_from: int = 0,
    ) -> None:
        """Rows before `local_from` go without a local correction, which saves time if none is scored."""
        self.layout, self.estimator, self.pairs = layout, estimator, pairs
        timeline, usable = pairs.timeline, pairs.usable
        self._seen = seen = counted(usable)
        adapts = estimator.method.adapts
        self._track = _adapted(layout, estimator, pairs) if adapts else np.tile(fixed, (seen[-1] + 1, 1))
        columns = layout.expanded(pairs.scaled)
        self._x = columns[usable]
        local = self._own_corrections(columns, recall or Recall(), local_from)
        self.late = timeline.superseded | (timeline.arrival - timeline.sample_time > estimator.late_s + 1e-3)
        self.implausible = timeline.skipped & ~usable
        bias, self.implausible[usable] = _kernels.bias_track(
            np.ascontiguousarray(np.column_stack([self._x, np.ones(seen[-1])])),
            (pairs.target - local)[usable],
            np.ascontiguousarray(self._track),
            ~(self.late | timeline.skipped)[usable],
            float(estimator.bias_gain),
            float(estimator.reject_sigmas),
        )
        self.theta, self.bias = self._track[seen], bias[seen]
        self.ready = seen >= (LEAST_TO_ADAPT if adapts else 0)
        self.trust = np.ones(len(seen))
        guarded = estimator.safeguard_memory > 0
        self.modelled = (pairs.sound | pairs.upset & (not guarded)) & self.ready[timeline.state]
        self.model = self.linear(columns, timeline.state) + local
        if guarded:
            self.trust = self._earned_trust(self._guarded(self.model, pairs.scaled, timeline.state))
        claims = self._guarded(self.model, pairs.scaled, timeline.state)
        self.forecasts = np.where(self.modelled, claims, timeline.held[timeline.state])
        self.estimates = layout.quality_scale.back(self.forecasts)

    def _corrections(self, columns: FloatArray, state: IntArray) -> FloatArray:
        if self.estimator.method != Method.LOCAL:
            return np.zeros(len(columns))
        y = self.pairs.target[self.pairs.usable]
        return corrections(self.estimator, self._x, y, self._track, columns, self._seen[state])

    def _own_corrections(self, columns: FloatArray, recall: Recall, first: int) -> FloatArray:
        if self.estimator.method != Method.LOCAL:
            return np.zeros(len(columns))
        pairs, state = self.pairs, self.pairs.timeline.state
        table = np.column_stack([columns, pairs.target, pairs.usable, state])
        known = np.zeros(first) if first else recall.known(table)
        values = np.append(known, self._corrections(columns[len(known) :], state[len(known) :]))
        recall.keep(table, values)
        return values

    def linear(self, columns: FloatArray, state: IntArray) -> FloatArray:
        theta = self.theta[state]
        value = np.sum(theta[:, :-1] * columns, axis=1) + theta[:, -1] + self.bias[state]
        return value + self.layout.quality_centre

    def forecast(self, scaled: FloatArray, state: IntArray) -> FloatArray:
        columns = self.layout.expanded(scaled)
        return self._guarded(self.linear(columns, state) + self._corrections(columns, state), scaled, state)

    def _guarded(self, value: FloatArray, scaled: FloatArray, state: IntArray) -> FloatArray:
        if not self.estimator.safeguard_memory:
            return value
        low, high, usual = self._lab_so_far[:, state]
        held, scale = self.pairs.timeline.held[state], self.layout.quality_scale
        ceiling = 2 * high - low
        if scale.kind == Scale.LOG:
            ceiling = scale.forward(2 * scale.back(high) - scale.back(low))
        claim = np.clip(value, 2 * low - high, ceiling) - held
        if self.layout.screened:
            # An unheard-of move is most likely a start-up if the inputs sag together, and may be if one does.
            short = self.layout.shortfall(scaled)
            most = np.where((short > 0.1) & (usual > 0), np.where(short > 0.3, 2.5, 4.0) * usual, np.inf)
            claim = np.clip(claim, -most, most) * ~(self.layout.sagging(scaled) & (np.abs(claim) > 3 * usual))
        return np.where(high > low, held + self.trust[state] * claim + self._hedge[state], value)

    @cached_property
    def _lab_so_far(self) -> FloatArray:
        """By state, the lowest and highest result and the RMS error of holding the last one."""
        timeline = self.pairs.timeline
        value = np.where(timeline.skipped, np.nan, timeline.value)
        moves = np.nan_to_num(value - timeline.held[timeline.state])
        usual = np.sqrt(np.cumsum(moves**2) / np.arange(1, len(moves) + 1))
        figures = [np.fmin.accumulate(value), np.fmax.accumulate(value), usual]
        return np.column_stack([np.full(3, np.nan), np.array(figures)])

    @cached_property
    def _hedge(self) -> FloatArray:
        """By state, a small move towards a doubted result while the next has yet to say if it was a step."""
        timeline, usable = self.pairs.timeline, self.pairs.usable
        if timeline.in_flight > 2:
            return np.zeros(len(timeline) + 1)
        errors = np.where(self.modelled & usable, timeline.value - self.model, 0.0)
        believed = self.modelled & ~timeline.skipped
        most = 1.5 * np.sqrt(np.cumsum(errors**2 * believed) / np.maximum(np.cumsum(believed), 1))
        return np.append(0.0, np.clip(0.25 * errors, -most, most) * timeline.skipped)

    def _confirming(self, model: FloatArray) -> BoolArray:
        """Results much nearer to the last one, believed or not, than the model is."""
        timeline = self.pairs.timeline
        last = timeline.newest[timeline.state]
        return np.abs(timeline.value - last) < 0.5 * np.abs(model - last)

    def _earned_trust(self, model: FloatArray) -> FloatArray:
        """The recent least-squares weight, 0 to 1, of the model's departure from the held result."""
        timeline = self.pairs.timeline
        # A step that the lab confirms while the inputs are bad is one that the model has not vouched for.
        model = np.where(self.modelled, model, timeline.held[timeline.state])
        confirming = self._confirming(model)
        held = np.where(confirming, timeline.newest[timeline.state], timeline.held[timeline.state])
        kept = np.isfinite(held) & (confirming | self.modelled & ~(self.implausible | timeline.skipped))
        claimed, actual = (model - held)[kept], (timeline.value - held)[kept]
        products, trust = np.column_stack([claimed * actual, claimed**2]), np.ones(len(claimed) + 1)
        # A weight scatters, the more so over few results, so only a clear shortfall from 1 is followed.
        memory = self.estimator.safeguard_memory
        for results, allowance in ((memory, 1.1), (memory / 4, 1.6)):
            sums = smoothed(products, 1 / results)
            weight = np.divide(sums[:, 0], sums[:, 1], out=np.ones(len(sums)), where=sums[:, 1] > 0)
            trust = np.minimum(trust, allowance * np.maximum(weight, 0))
        return np.where(trust < _LEAST_TRUST, 0.0, trust)[counted(kept)]

    def doubted(self) -> BoolArray:
        """Implausible results that also leave the last one, and were not judged by one such."""
        timeline, reach = self.pairs.timeline, self.layout.past_results
        error, move = (timeline.value - guess for guess in (self.model, timeline.held[timeline.state]))
        lone = self.implausible & ~self._confirming(self.model) & (move * error > 0.5 * error**2)
        doubted = np.zeros(len(timeline), bool)
        for row in np.flatnonzero(lone & self.pairs.usable):
            state = timeline.state[row]
            doubted[row] = not doubted[max(state - reach, 0) : state].any()
        return doubted

    def plain_coefficients(self) -> FloatArray:
        """By state, coefficients in the inputs' own units, then the intercept plus the bias."""
        slopes, level = self.layout.in_own_units(self.theta[:, :-1], self.theta[:, -1] + self.bias)
        return np.column_stack([slopes, level])


def walk_of(sensor: Sensor, timeline: Timeline, inputs: FloatArray, recall: Recall | None = None) -> Walk:
    """A result that the model finds implausible is neither held nor a past result either."""
    layout, estimator, recall = sensor.layout, sensor.estimator, recall or Recall()
    walk = Walk(layout, estimator, sensor.fixed, pair(layout, timeline, inputs), recall)
    if not (doubted := walk.doubted()).any():
        return walk
    return Walk(layout, estimator, sensor.fixed, pair(layout, timeline, inputs, doubted), recall)
