"""Changes to which tags are on which plot and axis."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from projects.history import History
from projects.trends import Curve, Plots
from ui.presentation.colours import SERIES
from workbench.errors import InputError
from workbench.wording import in_quotes

MOST_PLOTS = 10
MOST_CURVES = 8
MOST_AXES = 4


def tags_of(plots: Plots) -> tuple[str, ...]:
    return tuple(curve.tag for plot in plots for curve in plot)


def axes_of(plot: Iterable[Curve]) -> list[int]:
    return list(dict.fromkeys(curve.axis for curve in plot))


def without(plots: Plots, tags: Iterable[str]) -> Plots:
    gone = set(tags)
    kept = (tuple(curve for curve in plot if curve.tag not in gone) for plot in plots)
    return tuple(plot for plot in kept if plot)


def changed(plots: Plots, tags: Iterable[str], change: Callable[[Curve], Curve]) -> Plots:
    wanted = set(tags)
    return tuple(tuple(change(c) if c.tag in wanted else c for c in plot) for plot in plots)


def swapped(plots: Plots, first: int, second: int) -> Plots:
    moved = list(plots)
    moved[first], moved[second] = moved[second], moved[first]
    return tuple(moved)


def placed(history: History, plots: Plots, tags: Iterable[str], onto: int | None = None) -> Plots:
    """Put tags on the plot `onto`, or each on a new one. A tag that is plotted already moves."""
    lists = [list(plot) for plot in plots]
    for tag in tags:
        if onto is not None and any(curve.tag == tag for curve in lists[onto]):
            continue
        curves = [curve for plot in lists for curve in plot]
        uses = Counter(curve.colour % len(SERIES) for curve in curves)
        fresh = Curve(tag, min(range(len(SERIES)), key=uses.__getitem__))
        curve = next((curve for curve in curves if curve.tag == tag), fresh)
        lists = [[other for other in plot if other.tag != tag] for plot in lists]
        if onto is None and sum(map(bool, lists)) < MOST_PLOTS:
            lists.append([replace(curve, axis=0, y_range=None)])
            continue
        target = min(filter(None, lists), key=len) if onto is None else lists[onto]
        if len(target) >= MOST_CURVES:
            raise InputError(f"Trends holds {MOST_PLOTS} plots of {MOST_CURVES} tags each. Remove some first")
        target.append(_on_fitting_axis(history, target, curve))
    return tuple(tuple(plot) for plot in lists if plot)


def _on_fitting_axis(history: History, plot: list[Curve], curve: Curve) -> Curve:
    for other in plot:
        if _alike(history, other.tag, curve.tag):
            return replace(curve, axis=other.axis, y_range=other.y_range)
    axes = axes_of(plot)
    if len(axes) >= MOST_AXES:
        raise InputError(f"A plot has at most {MOST_AXES} Y axes. Put {in_quotes(curve.tag)} on another plot")
    return replace(curve, axis=max(axes, default=-1) + 1, y_range=None)


def _alike(history: History, first: str, second: str) -> bool:
    """The same unit; or, where neither has one, values that overlap. State tags need the same states."""
    infos = [info for name in (first, second) if (info := history.tag(name))]
    if any(info.states for info in infos):
        return len({info.states for info in infos}) == 1
    units = {info.unit for info in infos}
    if units != {""}:
        return len(units) == 1
    one, other = (history.overview(name, -np.inf, np.inf, np.inf).value for name in (first, second))
    lows = [np.fmin.reduce(values, initial=np.inf) for values in (one, other)]
    return bool(max(lows) <= min(np.fmax.reduce(values, initial=-np.inf) for values in (one, other)))
