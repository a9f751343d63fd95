"""Tunings side by side: responses, model error, Bode plot and the table of figures."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QSlider, QTabBar, QWidget

from projects.loops import LoopSetup, chosen_tuning
from ui.panels.loops.common import draw
from ui.presentation.colours import NEUTRAL, SERIES
from ui.reports.blocks import Curve
from ui.reports.loop_curves import bode_curves, response_curves, time_scale, window_s
from ui.widgets.fields import NumberField
from ui.widgets.layout import column, row, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label
from workbench.errors import InputError
from workbench.pid import (
    Assessment,
    Comparison,
    assess,
    default_closed_loop_time,
    model_error_cases,
)

SETPOINT, LOAD, MODEL_ERROR, BODE = range(4)
_NOTCHES_PER_DECADE = 50


@dataclass(frozen=True, eq=False)
class Drawing:
    setup: LoopSetup
    comparison: Comparison
    page: int
    chosen: Assessment | None
    pairs: list[tuple[Curve, Curve]]
    colours: list[str]
    time_unit: str

    @staticmethod
    def of(setup: LoopSetup, comparison: Comparison, page: int, error: float) -> "Drawing":
        loop, chosen = comparison.loop, chosen_tuning(setup, comparison)
        best = next(row for row in comparison.leading if row.method != "present")
        palette = {"present": NEUTRAL, best.method: SERIES[2] if comparison.recommended else SERIES[1]}
        rows = list({r.method: r for r in (comparison.find("present"), best, chosen) if r}.values())
        colours = [palette.get(row.method, SERIES[0]) for row in rows]
        # The slider's curve has no say in the time axis, which would otherwise move with it.
        fixed = [row for row in rows if row.method != "slider"]
        usual = comparison.find("imc") if len(fixed) < len(rows) else None
        seconds = window_s(loop, [*fixed, *filter(None, [usual])], page == LOAD)
        if page == BODE:
            pairs = bode_curves(loop, rows)
        elif page == MODEL_ERROR:
            shown, seconds = chosen or rows[-1], 2 * window_s(loop, [chosen or rows[-1]], False)
            pairs, colours = [], [SERIES[0], SERIES[1], SERIES[4]]
            for name, case in {"as modelled": loop, **model_error_cases(loop, error)}.items():
                judged = assess(case, shown.tuning)
                state = f"Ms {judged.margins.ms:.2f}" if judged.margins.stable else "UNSTABLE"
                pairs.append(response_curves(case, judged, False, seconds, f"{name.capitalize()}: {state}"))
        else:
            pairs = [response_curves(loop, row, page == LOAD, seconds) for row in rows]
        return Drawing(setup, comparison, page, chosen, pairs, colours, time_scale(seconds)[1])


class TuningView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        tr = self.tr
        self.pages = QTabBar()
        self.pages.setDrawBase(False)
        for title in (tr("Set point"), tr("Load"), tr("Model error"), tr("Bode")):
            self.pages.addTab(title)
        self.error = NumberField(20, 1, 90)
        self.error.setMaximumWidth(60)
        self.error.setToolTip(
            tr("Harder: gain and dead time this much higher, lags lower. Slower: the reverse")
        )
        self._percent = label("%")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(-70, 50)
        self.slider.setToolTip(tr("An IMC tuning whose closed-loop time constant λ you set"))
        self.aim = label(tone="muted")
        self.aim.setFixedWidth(self.fontMetrics().horizontalAdvance("λ = 0000000 s"))
        self.slider.setMinimumWidth(70)
        self.slider.setMaximumWidth(240)
        self.left, self.right, self.table = Plot(), Plot(), DataTable()
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setSelectionBehavior(DataTable.SelectionBehavior.SelectRows)
        self.methods: list[str] = []
        self._framed: tuple[object, ...] = ()
        slider = (label(tr("Fast")), (self.slider, 4), label(tr("Robust")), self.aim)
        plots = column(
            row(self.pages, self.error, self._percent, None, *slider), (row(self.left, self.right), 1)
        )
        self.everything = QCheckBox(tr("All rules"))
        self.everything.setToolTip(tr("List every tuning rule, with more figures"))
        self.advice = label(wrap=True)
        self.advice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        below = row((self.advice, 1), column(self.everything, None))
        self.setLayout(column((split((plots, 300), (self.table, 150), vertical=True), 1), below))

    def closed_loop_s(self, comparison: Comparison) -> float:
        usual = default_closed_loop_time(comparison.loop.process, comparison.loop.controller.scan_s)
        return float(f"{usual * 10 ** (self.slider.value() / _NOTCHES_PER_DECADE):.3g}")

    def show_drawing(self, drawing: Drawing) -> None:
        self._show_slider(drawing.setup, drawing.comparison)
        for part in (self.error, self._percent):
            part.setVisible(drawing.page == MODEL_ERROR)
        self._show_plots(drawing)
        self._show_table(drawing)
        comparison = drawing.comparison
        other = comparison.advice and drawing.chosen and drawing.chosen.method != comparison.recommended
        whose = [self.tr("Of the recommended tuning:")] if other and comparison.recommended else []
        self.advice.setText(" ".join([*whose, *comparison.advice, comparison.loop.make.caution]))

    def _show_slider(self, setup: LoopSetup, comparison: Comparison) -> None:
        usual = default_closed_loop_time(comparison.loop.process, comparison.loop.controller.scan_s)
        aim = setup.closed_loop_s or usual
        self.aim.setText(f"λ = {aim:.5g} s" if setup.closed_loop_s else "")
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(round(_NOTCHES_PER_DECADE * math.log10(aim / usual)))
            self.slider.blockSignals(False)

    def _show_plots(self, drawing: Drawing) -> None:
        tr, bode = self.tr, drawing.page == BODE
        across = tr("Frequency (rad/s)") if bode else tr("Time ({})").format(drawing.time_unit)
        ups = (tr("Loop gain (dB)"), tr("Phase (°)")) if bode else (tr("PV change"), tr("Output change"))
        target = 0.0 if drawing.page == LOAD else drawing.comparison.loop.setpoint_step
        rules = (0.0, -180.0) if bode else (target, 0.0)
        framed, self._framed = self._framed, (drawing.comparison, drawing.page)
        for side, plot in enumerate((self.left, self.right)):
            plot.reset()
            plot.set_log_x(bode)
            plot.set_labels(across, ups[side])
            plot.rule(rules[side])
            noisy = bool(side and not bode and drawing.comparison.loop.noise)
            # The noisiest output is drawn first, so that it hides no other.
            drawn = list(zip(drawing.pairs, drawing.colours, strict=True))
            for pair, colour in sorted(drawn, key=lambda one: -noisy * np.abs(np.diff(one[0][side].y)).sum()):
                curve = replace(pair[side], style="dashed") if colour == NEUTRAL and not noisy else pair[side]
                draw(plot, curve, colour, 1 if noisy else 2, named=not side)
            if framed != self._framed:
                plot.show_everything()

    def _listed(self, drawing: Drawing) -> list[Assessment]:
        """The leading tunings and the chosen one, and if asked for the rest, the most robust first."""
        comparison = drawing.comparison
        rest = sorted(comparison.tunings, key=lambda row: row.margins.ms) * self.everything.isChecked()
        rows = [*comparison.leading, *rest, *filter(None, [drawing.chosen])]
        return list({row.method: row for row in rows}.values())

    def _figures(
        self, drawing: Drawing, size: float, unit: str
    ) -> list[tuple[Column, Callable[[Assessment], Any]]]:
        tr, load = self.tr, drawing.page == LOAD
        of = attrgetter("load" if load else "setpoint")
        swing = (
            Column(tr("Peak"), format=".3g") if load else Column(tr("Oversh."), "%", ".1f", tr("Overshoot"))
        )
        figures: list[tuple[Column, Callable[[Assessment], Any]]] = [
            (Column(tr("Settling"), unit), lambda row: of(row).settling_time / size),
            (swing, lambda row: of(row).peak_error if load else of(row).overshoot_pct),
            (Column(tr("Load IAE"), tip=tr("The error that a load step leaves")), attrgetter("load.iae")),
            (Column("Ms", format=".2f", tip=tr("Peak sensitivity")), attrgetter("margins.ms")),
            (
                Column(tr("Worst Ms"), format=".1f", tip=tr("With 25 % errors in the model")),
                attrgetter("worst_ms"),
            ),
            (Column(tr("Travel"), "%/h", tip=tr("Of the valve, from noise")), attrgetter("travel_pct_per_h")),
        ]
        if self.everything.isChecked():
            gain_tip = tr("Gain margin: the factor by which the gain may rise")
            figures.append((Column(tr("GM"), format=".2f", tip=gain_tip), attrgetter("margins.gain_margin")))
            figures.append(
                (Column(tr("PM"), "°", ".0f", tr("Phase margin")), attrgetter("margins.phase_margin_deg"))
            )
            figures += [
                (
                    Column(name, format=".3g", tip=tr("With time in seconds")),
                    attrgetter(f"{'load' if load else 'setpoint'}.{name.lower()}"),
                )
                for name in ("ISE", "IAE", "ITAE", "ITSE")
            ]
        return figures

    def _show_table(self, drawing: Drawing) -> None:
        tr, comparison, listed = self.tr, drawing.comparison, self._listed(drawing)
        dialect, chosen, load = comparison.loop.make, drawing.chosen, drawing.page == LOAD
        quickest = min((row.load if load else row.setpoint).settling_time for row in listed)
        figures = self._figures(drawing, *time_scale(2 * quickest))
        rows, marks = [], dict[tuple[int, int], tuple[Tone, str]]()
        for place, entry in enumerate(listed):
            numbers: tuple[float, ...] = (math.nan,) * 3
            with suppress(InputError):
                gain, integral, derivative = dialect.numbers(entry.tuning, drawing.setup.spans)
                numbers = (gain, integral or math.nan, derivative)
            sound: Tone = "good" if entry.method == comparison.recommended else "plain"
            marks[place, -1] = (sound if entry.margins.stable else "alarm", entry.remark)
            cells = [*(_rounded(n, 4) for n in numbers), *(_rounded(cell(entry), 3) for _, cell in figures)]
            rows.append(
                (entry.title + (tr(": UNSTABLE") if not entry.margins.stable else ""), *cells, entry.remark)
            )
        settings = zip(dialect.labels, dialect.units, strict=True)
        columns = [
            Column(tr("Load step") if load else tr("Set-point step")),
            *(
                Column(name, unit.replace("output/PV unit", "out./PV"), tip=f"{dialect.form} form")
                for name, unit in settings
            ),
            *(heading for heading, _ in figures),
            Column(tr("Remark")),
        ]
        self.methods = [entry.method for entry in listed]
        self.table.set_rows(rows, marks, columns)
        self.table.fit_columns()
        self.table.setColumnWidth(len(columns) - 1, 150)  # it stretches; a long remark is in its tooltip
        if chosen and self.table.selected_rows() != [self.methods.index(chosen.method)]:
            self.table.choose_row(self.methods.index(chosen.method))


def _rounded(number: float | None, digits: int) -> float:
    return float(f"{number:.{digits}g}") if number is not None and math.isfinite(number) else math.nan
