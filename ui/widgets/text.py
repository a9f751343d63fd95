"""Text that stays text. Qt guesses at markup in labels and tooltips, so a tag named <b>x</b> needs these."""

import html
from typing import Literal

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ui.widgets.known_tags import fitted, with_short_names

Tone = Literal["plain", "muted", "good", "warning", "alarm"]

_MARKS: dict[Tone, str] = {"good": "✓", "warning": "!", "alarm": "✕"}
_WIDEST_WORD = 160


def as_markup(text: str) -> str:
    """For the places that always read markup: tooltips, and pyqtgraph's labels and legends."""
    return f"<span>{html.escape(text).replace(chr(10), '<br>')}</span>" if text else ""


def as_caption(text: str) -> str:
    """For buttons, tabs and menus, where & would mark a shortcut and a long name would not fit."""
    return with_short_names(text).replace("&", "&&")


def sentence(message: object) -> str:
    """An error's message as a verdict. A tag's or a file's name at its start is left as it is."""
    first, gap, rest = str(message).rstrip(". ").partition(" ")
    word = first.rstrip(",:;")
    text = f"{first.capitalize() if word.isalpha() and word.islower() else first}{gap}{rest}"
    return text if text.endswith("?") else f"{text}."


def set_style(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the theme's style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class _Label(QLabel):
    """Shows long tag names shortened. `text()` and the tooltip then have them whole."""

    def __init__(self, text: str, tone: Tone) -> None:
        super().__init__()
        self._whole, self._shortened = "", False
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("tone", tone)
        self.setText(text)

    def text(self) -> str:
        return self._whole

    def setText(self, text: str) -> None:
        shown = with_short_names(text)
        super().setText(shown)
        if self._shortened or shown != text:
            self.setToolTip(as_markup(text) if shown != text else "")
        self._whole, self._shortened = text, shown != text

    def clear(self) -> None:
        self.setText("")

    def minimumSizeHint(self) -> QSize:
        # A word too long to wrap, such as a path, must not widen the panel.
        hint = super().minimumSizeHint()
        return QSize(min(hint.width(), _WIDEST_WORD), hint.height()) if self.wordWrap() else hint


def label(text: str = "", tone: Tone = "plain", *, wrap: bool = False) -> QLabel:
    made = _Label(text, tone)
    made.setWordWrap(wrap)
    return made


def heading(text: str = "", scale: float = 1.0) -> QLabel:
    made = label(text)
    font = made.font()
    font.setBold(True)
    font.setPointSizeF(font.pointSizeF() * scale)
    made.setFont(font)
    return made


def badge(text: str = "", tone: Tone = "muted") -> QLabel:
    """A boxed word for a state. Change its tone with `set_style(badge, "badge", tone)`."""
    made = label(text)
    made.setProperty("badge", tone)
    made.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    return made


class ElidedLabel(_Label):
    """One line that ends in … rather than widening its window."""

    def __init__(self, text: str = "", tone: Tone = "plain") -> None:
        super().__init__(text, tone)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = fitted(self.text(), self.font(), self.width())
        QPainter(self).drawText(self.rect(), self.alignment(), shown)


class Verdict(QFrame):
    """The sentence that leads a panel, with optional detail. Errors of that panel's work go here too."""

    def __init__(self) -> None:
        super().__init__()
        self._mark = heading(scale=1.15)
        self._sentence = heading(scale=1.1)
        self._sentence.setWordWrap(True)
        self._detail = label(wrap=True)
        lines = QVBoxLayout()
        lines.setSpacing(2)
        for line in (self._sentence, self._detail):
            line.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            lines.addWidget(line)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(10, 5, 8, 5)
        self._row.addWidget(self._mark, 0, Qt.AlignmentFlag.AlignTop)
        self._row.addLayout(lines, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.tone: Tone = "plain"
        self.say("")

    def say(self, sentence: str, detail: str = "", tone: Tone = "plain") -> None:
        self.tone = tone
        self._sentence.setText(sentence)
        self._detail.setText(detail)
        self._detail.setVisible(bool(detail))
        self._mark.setText(_MARKS.get(tone, ""))
        self._mark.setVisible(tone in _MARKS)
        set_style(self._mark, "tone", tone)
        set_style(self, "card", tone)

    def fail(self, message: str) -> None:
        """Fits a job's `failed` callback."""
        self.say(message, tone="alarm")

    def add_widget(self, widget: QWidget) -> None:
        """Put a button at the right-hand end."""
        self._row.addWidget(widget, 0, Qt.AlignmentFlag.AlignVCenter)

    def text(self) -> str:
        return f"{self._sentence.text()} {self._detail.text()}".strip()
