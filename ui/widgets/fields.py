"""Input fields that carry their unit and tooltip, and flag a bad value in place."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QKeySequence, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QGridLayout,
    QLineEdit,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolTip,
    QWidget,
)

from ui.widgets.known_tags import fitted, known_tags
from ui.widgets.search import SearchPopup
from ui.widgets.text import as_markup, heading, label, set_style
from workbench.shortening import Shortener

_Field = TypeVar("_Field", bound=QWidget)
_MOST_UNSEARCHED = 20


def parse_number(text: str) -> float | None:
    """A typed number, with a decimal point or comma; None if it is not a finite number."""
    cleaned = "".join(text.replace("−", "-").split())
    if cleaned.count(",") == 1 and "." not in cleaned:
        cleaned = cleaned.replace(",", ".")
    try:
        value = float(cleaned)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in cleaned else None


class NumberField(QLineEdit):
    """A number within limits. Out of range is refused and said, never clipped.

    `committed` fires when the engineer finishes typing a new, valid value; `set_value` never fires it.
    With `optional`, an empty field means None and shows that word (such as "off").
    """

    committed = Signal(object)
    problem_changed = Signal(str)

    def __init__(
        self,
        value: float | None = None,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        *,
        whole: bool = False,
        optional: str = "",
        digits: int = 7,
    ) -> None:
        super().__init__()
        self.minimum, self.maximum = minimum, maximum
        self._whole, self._optional, self._digits = whole, bool(optional), digits
        self._value = value
        self.problem = ""
        self.setPlaceholderText(optional)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 8))
        self.setMaximumWidth(self.fontMetrics().horizontalAdvance("0" * 15))
        self.editingFinished.connect(self.commit)
        self.set_value(value)

    def value(self) -> float | None:
        """The last valid value. Check `problem` before acting on it."""
        return self._value

    def number(self) -> float:
        """The value of a field that is never empty."""
        assert self._value is not None
        return self._value

    def set_value(self, value: float | None) -> None:
        # A refresh must not wipe what is being typed, or a refused entry with its explanation.
        if value == self._value and (self.isModified() or self.problem):
            return
        self._value = value
        # Setting the same text would drop the selection that Tab has just made.
        if self.text() != self._shown():
            self.setText(self._shown())
        self.setModified(False)
        self.flag("")

    def _shown(self) -> str:
        return "" if self._value is None else f"{self._value:.{self._digits}g}"

    def flag(self, problem: str) -> None:
        """Mark the field with a reason, or clear the mark. Panels use it for checks across fields."""
        self.problem = problem
        set_style(self, "invalid", bool(problem))
        self.problem_changed.emit(problem)

    def commit(self) -> None:
        text = self.text().strip()
        self.setModified(False)
        if text == self._shown():
            self.flag("")
            return
        value = parse_number(text)
        self.flag("" if not text and self._optional else self._fault(value))
        if not self.problem:
            self._value = int(value) if self._whole and value is not None else value
            self.setText(self._shown())
            self.committed.emit(self._value)

    def event(self, event: QEvent) -> bool:
        # Once an entry is committed, Undo and Redo are the project's; a line edit would keep them to itself.
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and not self.isModified()
        ):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                event.ignore()
                return True
        return super().event(event)

    def _fault(self, value: float | None) -> str:
        if value is None:
            return self.tr("Type a number.")
        if self._whole and value != int(value):
            return self.tr("Type a whole number.")
        if self.minimum <= value <= self.maximum:
            return ""
        if math.isinf(self.maximum):
            return self.tr("Must be at least {:g}.").format(self.minimum)
        if math.isinf(self.minimum):
            return self.tr("Must be at most {:g}.").format(self.maximum)
        return self.tr("Must be from {:g} to {:g}.").format(self.minimum, self.maximum)


class Choice(QComboBox):
    """Values with captions. `chosen` fires for the engineer's choices only.

    One that offers tags, or many options, drops a list that searches captions and descriptions as you type.
    """

    chosen = Signal(object)

    def __init__(self, options: Iterable[tuple[Any, str]] = (), *, of_names: bool = False) -> None:
        """`of_names` is for tags, loops and columns, which are searched however few they are."""
        super().__init__()
        self._values: list[Any] = []
        self._captions: list[str] = []
        self._of_names = of_names
        self._family: Shortener | None = None
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.set_options(options)
        self.activated.connect(lambda index: self.chosen.emit(self._values[index]))

    def set_options(self, options: Iterable[tuple[Any, str]]) -> None:
        """Keeps the present value if it is still offered."""
        pairs = list(options)
        captions = [caption for _, caption in pairs]
        present = self.value()
        self._values = [value for value, _ in pairs]
        if captions != self._captions:
            self._captions, self._family = captions, None
            self.clear()
            self.addItems(captions)
            self.setMinimumContentsLength(min(16, max(map(len, captions), default=6)))
        self.set_value(present)

    def minimumSizeHint(self) -> QSize:
        # A caption that is cut is whole in the tooltip, so this may give way in a narrow panel.
        hint = super().minimumSizeHint()
        return QSize(min(hint.width(), self.fontMetrics().horizontalAdvance("0" * 10) + 30), hint.height())

    @property
    def searches(self) -> bool:
        return self._of_names or self.count() > _MOST_UNSEARCHED

    def _among(self) -> Shortener:
        self._family = self._family or Shortener(self._captions)
        return self._family

    def _description(self, index: int) -> str:
        info = known_tags.get(self._values[index]) or known_tags.named_in(self._captions[index])
        return info.description if info else ""

    def showPopup(self) -> None:
        if self.searches:
            self.search_for("")
        else:
            self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 24))
            super().showPopup()

    def search_for(self, text: str) -> SearchPopup:
        # The options may change while the list is open, so it picks by value.
        values = self._values
        offers = [(caption, self._description(index)) for index, caption in enumerate(self._captions)]
        popup = SearchPopup(self, offers, self.currentIndex(), self._among)
        popup.picked.connect(lambda index: self._pick(values[index]))
        popup.search.setText(text)
        return popup

    def _pick(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))
            self.activated.emit(self.currentIndex())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.searches and event.matches(QKeySequence.StandardKey.Paste):
            self.search_for(QApplication.clipboard().text().strip())
        elif self.searches and event.text().strip() and event.text().isprintable():
            self.search_for(event.text())
        else:
            super().keyPressEvent(event)

    def styled(self) -> QStyleOptionComboBox:
        """The box as it is drawn."""
        box = QStyleOptionComboBox()
        self.initStyleOption(box)
        field = self.style().subControlRect(
            QStyle.ComplexControl.CC_ComboBox, box, QStyle.SubControl.SC_ComboBoxEditField, self
        )
        among = self._among if self._of_names else None
        box.currentText = fitted(self.currentText(), self.font(), field.width() - 2, among)
        return box

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, box = QStylePainter(self), self.styled()
        painter.setPen(self.palette().text().color())
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, box)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, box)

    def whole_tip(self) -> str:
        """The tooltip, under the whole caption if that is cut or has a description."""
        note = self._description(self.currentIndex()) if self.currentIndex() >= 0 else ""
        if not note and self.styled().currentText == self.currentText():
            return self.toolTip()
        whole = as_markup(f"{self.currentText()}\n{note}".strip())
        return f"<p style='white-space:pre'>{whole}</p>{self.toolTip()}"

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            QToolTip.showText(event.globalPos(), self.whole_tip(), self)
            return True
        return super().event(event)

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_value(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling past a form must not change its settings.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Form(QGridLayout):
    """Rows of caption, field and unit. A number field's problem appears beneath it."""

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setHorizontalSpacing(6)
        self.setVerticalSpacing(4)
        self.setColumnStretch(2, 1)
        self._rows: dict[QWidget, list[QWidget]] = {}
        self._units: dict[QWidget, Any] = {}

    def add_heading(self, text: str) -> QWidget:
        made = heading(text)
        made.setContentsMargins(0, 6 if self.count() else 0, 0, 0)
        self.addWidget(made, self.rowCount(), 0, 1, 3)
        return made

    def add(self, caption: str, field: _Field, unit: str = "", *, tip: str) -> _Field:
        """With no caption the field fills the row, as a check box or button should."""
        line = self.rowCount()
        parts: list[QWidget] = [field]
        has_unit = bool(unit) or isinstance(field, NumberField)
        if caption:
            name = label(caption)
            field.setAccessibleName(caption)
            self.addWidget(name, line, 0)
            self.addWidget(field, line, 1, 1, 1 if has_unit else 2)
            parts.append(name)
        else:
            self.addWidget(field, line, 0, 1, 3)
        if caption and has_unit:
            self._units[field] = label(unit, "muted")
            self.addWidget(self._units[field], line, 2)
            parts.append(self._units[field])
        for part in parts:
            part.setToolTip(as_markup(tip))
        if isinstance(field, NumberField):
            problem = label(tone="alarm", wrap=True)
            self.addWidget(problem, line + 1, 0, 1, 3)
            problem.hide()
            field.problem_changed.connect(problem.setText)
            field.problem_changed.connect(lambda text: problem.setHidden(not text))
        self._rows[field] = parts
        return field

    def set_unit(self, field: QWidget, unit: str) -> None:
        self._units[field].setText(unit)

    def show_row(self, field: QWidget, shown: bool) -> None:
        for part in self._rows[field]:
            part.setHidden(not shown)

    def problem(self) -> str:
        """The first refused entry among the rows shown, named, or "". Ask before starting work."""
        for field in self._rows:
            if isinstance(field, NumberField) and not field.isHidden():
                if field.isModified():
                    field.commit()
                if field.problem:
                    return f"{field.accessibleName()}: {field.problem}"
        return ""
