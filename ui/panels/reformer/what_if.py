"""Sliders that move a copy of a regime."""

from dataclasses import dataclass

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSlider, QWidget

from projects.reformer import Field, cells_of, fields_for, regime_from
from ui.widgets.fields import NumberField
from ui.widgets.text import as_markup, label
from workbench.reformer import MAX_REACTORS, Regime

_STEPS = 600
_BALANCE = "feed_paraffins_wt_pct"
_LUMPS = ("feed_aromatics_wt_pct", "feed_naphthenes_wt_pct")
_OTHERS = ("recycle_gas_nm3_h", "feed_m3_h", "pressure_atm", *_LUMPS, "t50_degC")


@dataclass
class Dial:
    field: Field
    slider: QSlider
    number: NumberField
    widgets: list[QWidget]
    centre: float = 0.0

    @property
    def step(self) -> float:
        """The slider reaches 30 °C, 15 wt %, or 30 % of a flow or pressure, to either side."""
        reach = {"temperature": 30.0, "mass_fraction": 15.0}.get(self.field.quantity or "", 0.3 * self.centre)
        return 2 * reach / _STEPS


class WhatIf(QWidget):
    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.dials: dict[str, Dial] = {}
        self._base: Regime | None = None
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        fields = {field.key: field for field in fields_for(MAX_REACTORS)}
        for key in (*(key for key in fields if key.startswith("t_in")), *_OTHERS):
            self._add(fields[key])

    def _add(self, field: Field) -> None:
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(-_STEPS // 2, _STEPS // 2)
        slider.setSingleStep(5)
        slider.setPageStep(50)
        number = NumberField(None, *field.possible, digits=7)
        number.setFixedWidth(number.minimumWidth() + 10)
        widgets: list[QWidget] = [label(self.tr(field.title)), slider, number, label(field.unit, "muted")]
        dial = self.dials[field.key] = Dial(field, slider, number, widgets)
        tip = self.tr("Changes only this picture, never the table or the plant")
        tip += self.tr(". Paraffins make up the balance") * (field.key in _LUMPS)
        line = self._grid.rowCount()
        for column, widget in enumerate(widgets):
            widget.setToolTip(as_markup(tip))
            widget.setAccessibleName(field.title)
            self._grid.addWidget(widget, line, column)
        slider.valueChanged.connect(lambda position: self._slid(dial, position))
        number.committed.connect(lambda value: self._typed(dial, value))
        number.problem_changed.connect(lambda problem: self.moved.emit() if problem else None)

    def _slid(self, dial: Dial, position: int) -> None:
        low, high = dial.field.possible
        value = float(f"{dial.centre + position * dial.step:.4g}") if position else dial.centre
        dial.number.set_value(min(max(value, low), high))
        self.moved.emit()

    def _typed(self, dial: Dial, value: float) -> None:
        self._place(dial, value)
        self.moved.emit()

    def _place(self, dial: Dial, value: float) -> None:
        dial.slider.blockSignals(True)
        dial.slider.setValue(round(max(-_STEPS, min((value - dial.centre) / dial.step, _STEPS))))
        dial.slider.blockSignals(False)
        dial.number.flag("")
        dial.number.set_value(None)
        dial.number.set_value(value)

    def set_base(self, regime: Regime) -> None:
        """The sliders keep their places for as long as the regime stays the same."""
        if regime != self._base:
            self._base = regime
            self.reset()

    def reset(self) -> None:
        cells = cells_of(self._base) if self._base else {}
        for key, dial in self.dials.items():
            for widget in dial.widgets:
                widget.setHidden(key not in cells)
            if (value := cells.get(key)) is not None:
                dial.centre = value
                self._place(dial, value)

    @property
    def problem(self) -> str:
        return next(
            (f"{d.field.title}: {d.number.problem}" for d in self.dials.values() if d.number.problem), ""
        )

    def regime(self) -> Regime:
        """The base regime itself, while nothing is moved."""
        assert self._base
        cells = cells_of(self._base)
        moved = {
            key: d.number.number()
            for key, d in self.dials.items()
            if key in cells and d.number.value() != d.centre
        }
        if not moved:
            return self._base
        extra = sum(moved[key] - self.dials[key].centre for key in _LUMPS if key in moved)
        cells |= {**moved, _BALANCE: self._base.feed_paraffins_wt_pct - extra}
        if "pressure_atm" in moved:
            rise = moved["pressure_atm"] - self._base.pressure_atm
            cells |= {
                f"pressure_{n}_atm": p + rise for n, p in enumerate(self._base.reactor_pressures_atm, 1) if p
            }
        return regime_from(self._base.name, cells, len(self._base.t_in_degC), self.tr("What if"), self._base)
