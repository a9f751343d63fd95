"""Drawing a built sensor."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication
from PySide6.QtGui import QFont, QPainterPath, QTransform

from projects.softsensor import Built, SpecLimits
from ui.presentation.colours import NEUTRAL, SERIES, series_colour
from ui.widgets.known_tags import fitted
from ui.widgets.plot import Plot
from ui.widgets.theme import theme
from workbench.arrays import IntArray
from workbench.softsensor import SensorResult

_MOST_CURVES = 8
_MOST_CELLS = 20
_ROW_CAPTION_PIXELS = 220


def tr(text: str) -> str:
    return QCoreApplication.translate("softsensor", text)


def dot_size(count: int) -> int:
    return 6 if count < 400 else 3


def draw_limits(plot: Plot, limits: SpecLimits) -> None:
    for text, limit in ((tr("Low limit"), limits.low), (tr("High limit"), limits.high)):
        if limit is not None:
            plot.rule(limit, text, theme().alarm)


def draw_estimates(plot: Plot, built: Built, limits: SpecLimits, rival: int | None) -> None:
    """`rival` is a row of the candidates' table to draw beside the chosen one."""
    result = built.result
    time, value, first = result.lab.sample_time, result.lab.value, result.first_scored
    plot.reset()
    plot.set_labels(y=built.caption)
    low, high = result.band_edges
    plot.band(time[first:], low[first:], high[first:])
    plot.line(time[: first + 1], result.estimates[: first + 1], tr("Training part"), NEUTRAL, width=1)
    plot.line(time[first:], result.estimates[first:], tr("Estimate, with 95 % band"), width=1.5)
    if rival is not None and rival != result.chosen:
        other = result.candidates[rival].estimates if rival < len(result.candidates) else result.held
        plot.line(time[first:], other[first:], result.candidate_rows()[rival][0], SERIES[2], width=1)
    plot.points(
        time[~result.rejected], value[~result.rejected], tr("Lab"), SERIES[1], size=dot_size(len(time)) - 1
    )
    if result.rejected.any():
        plot.points(
            time[result.rejected], value[result.rejected], tr("Late or implausible"), SERIES[7], symbol="x"
        )
    plot.rule(float(time[first]), vertical=True)
    draw_limits(plot, limits)


def show_believed(plot: Plot, result: SensorResult) -> None:
    """All but the suspect results, one of which would flatten the rest."""
    plot.show_everything()
    if result.suspects:
        time, value = result.lab.sample_time, np.delete(result.lab.value, result.suspects)
        margin = 0.15 * float(np.ptp(value))
        plot.set_range((time[0], time[-1]), (value.min() - margin, value.max() + margin))


def _scored(result: SensorResult) -> IntArray:
    return np.setdiff1d(np.arange(result.first_scored, len(result.lab)), np.array(result.suspects, int))


def draw_parity(plot: Plot, result: SensorResult) -> None:
    value, estimates = result.lab.value[_scored(result)], result.estimates[_scored(result)]
    plot.reset()
    ends = [value.min(), value.max()]
    plot.line(ends, ends, colour=NEUTRAL, dashed=True, width=1)
    plot.points(value, estimates, size=dot_size(len(value)))


def draw_residuals(plot: Plot, result: SensorResult) -> None:
    scored = _scored(result)
    held = np.where(np.isin(result.held, result.lab.value[list(result.suspects)]), np.nan, result.held)
    time, value = result.lab.sample_time[scored], result.lab.value[scored]
    plot.reset()
    plot.rule(0)
    size = dot_size(len(time)) - 1
    plot.points(time, value - held[scored], tr("Holding the lab result"), NEUTRAL, size=size, hollow=True)
    plot.points(time, value - result.estimates[scored], tr("Sensor"), size=size)


def draw_coefficients(plot: Plot, result: SensorResult) -> None:
    layout = result.sensor.layout
    effects = result.coefficients[:, :-1] * layout.column_scale
    plot.reset()
    for order, column in enumerate(np.argsort(-np.abs(effects[-1]))[:_MOST_CURVES]):
        name = layout.names[column]
        plot.line(result.coefficient_times, effects[:, column], name, series_colour(order), width=1.5)


def draw_widths(errors: Plot, criteria: Plot, result: SensorResult) -> None:
    errors.reset()
    criteria.reset()
    if (sweep := result.widths) is None:
        return
    errors.line(sweep.widths, sweep.rmse, tr("RMSE"))
    errors.line(sweep.widths, sweep.mae, tr("MAE"), SERIES[2])
    ends = sweep.widths[[0, -1]]
    errors.line(ends, [sweep.fixed_rmse] * 2, tr("Fixed"), SERIES[1], dashed=True, width=1)
    errors.line(ends, [sweep.baseline_rmse] * 2, tr("Hold"), NEUTRAL, dashed=True, width=1)
    curves = {tr("Error"): sweep.rmse, tr("Variability"): sweep.variability, tr("Adequacy"): sweep.adequacy}
    for index, (name, curve) in enumerate(curves.items()):
        scaled = (curve - curve.min()) / (np.ptp(curve) or 1)
        criteria.line(sweep.widths, scaled, name, series_colour(index), width=1)
    criteria.line(sweep.widths, sweep.combined, tr("Combined"), SERIES[4])
    if width := result.sensor.estimator.width:
        criteria.rule(width, tr("chosen"), vertical=True)


def _strongest(result: SensorResult, most: int) -> list[int]:
    """Positions among the inputs on offer: those in the model first, then the best correlated."""
    found = result.exploration
    strength = np.abs(found.correlation[-1, :-1]) + np.isin(found.names, result.inputs)
    return np.argsort(-strength, kind="stable")[:most].tolist()


def draw_correlation(plot: Plot, built: Built) -> None:
    found = built.result.exploration
    shown = [len(found.names), *_strongest(built.result, _MOST_CELLS - 1)]
    names = [(*found.names, built.setup.quality)[index] for index in shown]
    matrix = found.correlation[np.ix_(shown, shown)]
    colours = pg.ColorMap([0, 0.5, 1], [SERIES[1], theme().base, SERIES[0]])
    plot.reset()
    image = pg.ImageItem(matrix, levels=(-1, 1), lut=colours.getLookupTable(nPts=255))
    image.setRect(-0.5, -0.5, len(shown), len(shown))
    plot.add(image)
    # One item for all figures: hundreds of text items would hold the window.
    spots = [
        {"pos": place, "symbol": _figure(f"{value:.2f}"), "size": 30}
        for place, value in np.ndenumerate(matrix)
    ]
    plot.add(pg.ScatterPlotItem(spots, pen=None, brush=theme().text, antialias=True))
    item = plot.view.getPlotItem()
    item.invertY()
    item.showGrid(False, False)
    captions = [fitted(name, plot.font(), _ROW_CAPTION_PIXELS) for name in names]
    item.getAxis("left").setTicks([[(n, f"{caption}  {n + 1}") for n, caption in enumerate(captions)]])
    item.getAxis("bottom").setTicks([[(n, str(n + 1)) for n in range(len(names))]])
    item.setRange(xRange=(-0.5, len(shown) - 0.5), yRange=(-0.5, len(shown) - 0.5), padding=0)


@cache
def _figure(text: str) -> QPainterPath:
    """The text as a scatter symbol, which is one unit wide."""
    font, path = QFont(), QPainterPath()
    font.setPixelSize(44)
    path.addText(0, 0, font, text)
    centre = path.boundingRect().center()
    return QTransform().scale(1 / 120, 1 / 120).translate(-centre.x(), -centre.y()).map(path)


def draw_delays(plot: Plot, result: SensorResult, unit_s: float) -> None:
    found = result.exploration
    plot.reset()
    plot.rule(0)
    for order, index in enumerate(_strongest(result, _MOST_CURVES)):
        delays, strength = found.delays_s[index] / unit_s, found.delay_correlation[index]
        best = [np.abs(strength).argmax()]
        plot.line(delays, strength, found.names[index], series_colour(order), width=1.5)
        plot.points(delays[best], strength[best], colour=series_colour(order))


def draw_lasso(path_plot: Plot, error_plot: Plot, result: SensorResult) -> None:
    path = result.exploration.lasso
    penalties = np.log10(path.penalties)
    path_plot.reset()
    error_plot.reset()
    for order, index in enumerate(np.argsort(-np.abs(path.coefficients[path.chosen]), kind="stable")):
        named = order < _MOST_CURVES and path.coefficients[path.chosen, index] != 0
        name, colour = (path.names[index], series_colour(order)) if named else ("", NEUTRAL)
        if path.coefficients[:, index].any():
            path_plot.line(penalties, path.coefficients[:, index], name, colour, width=2 if named else 1)
    error_plot.line(penalties, path.validation_rmse)
    for plot in (path_plot, error_plot):
        plot.rule(float(penalties[path.chosen]), tr("chosen"), vertical=True)
