"""The reformer's configuration, its profiles along the beds, and what-if sliders."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from projects.reformer import REFORMER, TYPICAL, reformer_of, with_reactors
from ui.panels.reformer.base import ReformerPanel, State
from ui.panels.reformer.constants import ConstantsTable, reactor_constants, shared_constants
from ui.panels.reformer.what_if import WhatIf
from ui.presentation.colours import NEUTRAL, SERIES
from ui.shell.context import Context
from ui.widgets.fields import Form
from ui.widgets.layout import as_widget, button, column, row, scrolling, split
from ui.widgets.plot import Plot
from ui.widgets.table import Column, DataTable
from ui.widgets.text import label, sentence
from workbench.errors import InputError
from workbench.reformer import (
    CatalystIndex,
    Correction,
    Prediction,
    Profile,
    Reformer,
    Regime,
    predict,
    profile,
    severity,
)


@dataclass(frozen=True)
class _Run:
    regime: Regime
    prediction: Prediction
    profile: Profile
    severity: CatalystIndex


def _run(reformer: Reformer, regime: Regime, correction: Correction) -> _Run:
    inputs = reformer, regime, correction
    return _Run(regime, predict(*inputs), profile(*inputs), severity(*inputs))


class ReactorsPanel(ReformerPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wants_identified = True
        self.tabs = QTabWidget()
        self.tabs.addTab(self._what_if_page(), self.tr("What if"))
        self.reactor_table = ConstantsTable(reactor_constants(), per_reactor=True)
        self.shared_table = ConstantsTable(shared_constants(), per_reactor=False)
        self.count = self.reactor_count_choice()
        restore = button(
            self.tr("Restore defaults"), self.tr("Put back every default constant and limit"), self._restore
        )
        self.tabs.addTab(
            as_widget(
                column(
                    row(label(self.tr("Reactors")), self.count, self.kinetics_choice(), None, restore),
                    self.reactor_table,
                    margin=4,
                )
            ),
            self.tr("Each reactor"),
        )
        self.tabs.addTab(self.shared_table, self.tr("Feed, gas and decay"))
        for table in (self.reactor_table, self.shared_table):
            table.changed.connect(lambda reformer: context.edit(REFORMER, reformer, self.tr("configuration")))
            table.refused.connect(self.verdict.fail)
        self.setLayout(column(self.verdict, (split((self.tabs, 490), (self.display, 850)), 1), margin=6))

    def make_display(self) -> QWidget:
        self.temperatures = Plot(self.tr("Catalyst passed (t)"), "°C", self.tr("Temperature"))
        self.compositions = Plot(
            self.tr("Catalyst passed (t)"), self.tr("wt % of liquid"), self.tr("Composition")
        )
        self._base_curves = [
            plot.line([], [], colour=NEUTRAL, dashed=True, width=1)
            for plot in (self.temperatures, *[self.compositions] * 3)
        ]
        names = self.tr("Aromatics"), self.tr("Naphthenes"), self.tr("Paraffins")
        self._curves = [self.temperatures.line([], [], self.tr("Model"), SERIES[7])]
        self._curves += [self.compositions.line([], [], name, SERIES[i]) for i, name in enumerate(names)]
        self._measured = self.temperatures.points(
            [], [], self.tr("Measured outlet"), SERIES[2], size=10, hollow=True
        )
        self.outlets = DataTable(self._outlet_columns())
        self.block = label(tone="muted", wrap=True)
        return as_widget(column((row(self.temperatures, self.compositions), 1), self.outlets, self.block))

    def _what_if_page(self) -> QWidget:
        form = Form()
        self.regime = self.add_regime_choice(form)
        tip = self.tr("Use the multipliers identified on this regime, not those under Each reactor")
        self.identified = form.add("", QCheckBox(self.tr("Use the identified model")), tip=tip)
        self.identified.clicked.connect(self._model_chosen)
        self.what_if = WhatIf()
        self.what_if.moved.connect(self._calculate)
        self.put_back = button(
            self.tr("Put back"), self.tr("Return the sliders to the regime's values"), self._put_back
        )
        return scrolling(column(form, self.what_if, row(None, self.put_back), None, margin=6))

    def _outlet_columns(self) -> list[Column]:
        made = self.tr("Made so far, from the block's inlet")
        return [
            Column(self.tr("After"), self.tr("reactor")),
            Column(self.tr("Outlet"), "°C", ".1f"),
            Column(self.tr("Drop"), "K", ".1f"),
            *(
                Column(name, "wt %", ".2f")
                for name in map(self.tr, ("Aromatics", "Naphthenes", "Paraffins", "Yield"))
            ),
            Column(self.tr("Hydrogen"), "kmol/h", ".0f", made),
            Column(self.tr("Light gas"), "kmol/h", ".0f", made),
            Column(
                self.tr("Furnace"), "MW", ".1f", self.tr("The heat put into the stream before this reactor")
            ),
            Column(
                self.tr("Severity"),
                "Kg",
                ".3f",
                self.tr("1 − the extra aromatics from 1 °C more at its inlet"),
            ),
        ]

    def _restore(self) -> None:
        defaults = (
            Reformer()
            .with_kinetics((now := reformer_of(self.project)).kinetics)
            .with_reactor_count(len(now.reactors))
        )
        self.context.edit(REFORMER, defaults, self.tr("restoring the defaults"))

    def _put_back(self) -> None:
        self.what_if.reset()
        self._calculate()

    @staticmethod
    def _base(state: State) -> Regime:
        return (
            state.table.regimes[state.row]
            if state.table.regimes
            else with_reactors([TYPICAL], len(state.reformer.reactors))[0]
        )

    def draw(self, state: State) -> None:
        self.reactor_table.show_reformer(state.reformer)
        self.shared_table.show_reformer(state.reformer)
        self.count.set_value(len(state.reformer.reactors))
        self.identified.setEnabled(state.study is not None)
        self.identified.setChecked(state.study is not None and self._wants_identified)
        self.what_if.set_base(self._base(state))
        self._calculate()

    def _model_chosen(self, identified: bool) -> None:
        self._wants_identified = identified
        self._calculate()

    def _calculate(self) -> None:
        if (state := self.state) is None:
            return
        study = state.study if self._wants_identified else None
        correction = study.corrections[state.row] if study else state.reformer.correction
        base = self._base(state)
        self.put_back.setEnabled(True)
        try:
            if self.what_if.problem:
                raise InputError(self.what_if.problem)
            moved = self.what_if.regime()
        except InputError as error:
            self.cancel_job("run")
            self._fail(str(error))
            return
        self.put_back.setEnabled(moved is not base)
        subject = (
            self.tr("Regime {}").format(base.name)
            if state.table.regimes
            else self.tr("A typical regime, as there is no table yet")
        )
        basis = f"{subject}; " + (
            self.tr("identified multipliers.")
            if study
            else self.tr("configured multipliers, not identified.")
        )
        self.run_job(
            "run",
            "",
            lambda _: [_run(state.reformer, regime, correction) for regime in (base, moved)],
            lambda runs: self._show(runs[0], runs[1], basis),
            self._fail,
        )

    def _fail(self, message: str) -> None:
        self.verdict.say(sentence(message), self.tr("There is nothing to show for these values."), "alarm")
        for curve in (*self._curves, *self._base_curves, self._measured):
            curve.setData([], [])
        self.outlets.set_rows([])
        self.block.clear()

    def _show(self, base: _Run, run: _Run, basis: str) -> None:
        moved, p = run.regime is not base.regime, run.prediction

        def figure(name: str) -> str:
            value = getattr(p, name)
            return f"{value:.2f}" + f" ({value - getattr(base.prediction, name):+z.2f})" * moved

        text = self.tr("Predicted yield {} wt %, octane {}, aromatics {} wt %.")
        basis += self.tr(" Dashed curves are the regime as it was.") * moved
        self.verdict.say(text.format(*map(figure, ("yield_wt_pct", "octane", "aromatics_wt_pct"))), basis)
        for curves, shown in ((self._curves, run.profile), (self._base_curves, base.profile)):
            mass, *series = vars(shown).values()
            for curve, values in zip(curves, series, strict=True):
                curve.setData(mass / 1000, values)
        ends = run.profile.catalyst_kg.reshape(len(p.reactors), -1)[:, -1] / 1000
        outlets = [
            (x, o.t_degC) for x, o in zip(ends, base.regime.measured.outlets, strict=False) if o.t_degC
        ]
        self._measured.setData(*np.reshape(outlets, (-1, 2)).T)
        self.outlets.set_rows(
            [
                [
                    i + 1,
                    r.t_out_degC,
                    r.temperature_drop,
                    r.aromatics_wt_pct,
                    r.naphthenes_wt_pct,
                    r.paraffins_wt_pct,
                    r.yield_wt_pct,
                    r.hydrogen_made_kmol_h,
                    r.gas_made_kmol_h,
                    r.heater_duty_mw,
                    kg,
                ]
                for i, (r, kg) in enumerate(zip(p.reactors, run.severity.reactors, strict=True))
            ]
        )
        self.outlets.fit_height(len(p.reactors))
        text = self.tr(
            "Weighted inlet {:.1f} °C · mean pressure {:.1f} atm · space velocity {:.2f} kg/(kg·h) · "
            "gas to feed {:.0f} Nm³/m³, {:.1f} mol/mol · severity {:.3f} · carbon number {:.2f}"
        )
        ratios = p.space_velocity_per_h, p.gas_ratio_nm3_m3, p.gas_ratio_molar
        self.block.setText(
            text.format(
                p.weighted_inlet_degC, p.mean_pressure_atm, *ratios, run.severity.block, p.carbon_number
            )
        )
