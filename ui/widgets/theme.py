"""Light and dark themes: calm greys, with colour kept for data and alarms."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from ui.presentation.colours import NEUTRAL, SERIES


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    base: str
    stripe: str
    button: str
    border: str
    text: str
    muted: str
    accent: str
    good: str
    warning: str
    alarm: str
    warning_fill: str
    alarm_fill: str


LIGHT = Theme(
    name="light",
    window="#f1f2f4",
    base="#ffffff",
    stripe="#f6f7f9",
    button="#f7f8f9",
    border="#cdd1d7",
    text="#1d2228",
    muted="#5d6570",
    accent="#2567b0",
    good="#1c7549",
    warning="#945a00",
    alarm="#bb2a22",
    warning_fill="#fdf1d4",
    alarm_fill="#fce3e1",
)
DARK = Theme(
    name="dark",
    window="#2a2d32",
    base="#1d1f23",
    stripe="#24272b",
    button="#383c43",
    border="#4a4f57",
    text="#e3e6ea",
    muted="#a0a7b1",
    accent="#3a7bc8",
    good="#5cc690",
    warning="#eab350",
    alarm="#ff8478",
    warning_fill="#4a3c1c",
    alarm_fill="#562926",
)
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


class _Themes(QObject):
    changed = Signal()
    current = LIGHT
    applied = False


themes = _Themes()


def theme() -> Theme:
    return themes.current


def apply_theme(chosen: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if not themes.applied:
        application.setStyle("Fusion")
    elif chosen is themes.current:
        return
    themes.current, themes.applied = chosen, True
    application.setPalette(_palette(chosen))
    themes.changed.emit()


def _palette(t: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(t.button), QColor(t.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    colours = {
        **dict.fromkeys(texts, t.text),
        role.Base: t.base,
        role.AlternateBase: t.stripe,
        role.ToolTipBase: t.base,
        role.PlaceholderText: t.muted,
        role.Highlight: t.accent,
        role.Accent: t.accent,
        role.HighlightedText: "#ffffff",
        role.Link: SERIES[0],
        role.Mid: t.border,
    }
    for key, colour in colours.items():
        palette.setColor(key, QColor(colour))
    for key in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, key, QColor(NEUTRAL))
    palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(t.window))
    return palette


def style_sheet() -> str:
    """For the main window. On the application, it would restyle a panel at each step of its making."""
    t = theme()
    return f"""
    QToolTip {{ color: {t.text}; background: {t.base}; border: 1px solid {t.border}; padding: 3px; }}
    QLabel[tone="muted"] {{ color: {t.muted}; }}
    QLabel[tone="good"] {{ color: {t.good}; }}
    QLabel[tone="warning"] {{ color: {t.warning}; }}
    QLabel[tone="alarm"] {{ color: {t.alarm}; }}
    QLineEdit[invalid="true"], QComboBox[invalid="true"] {{
        border: 2px solid {t.alarm}; background: {t.alarm_fill};
    }}
    QCheckBox::indicator:unchecked, QAbstractItemView::indicator:unchecked {{
        width: 12px; height: 12px; border: 1px solid {NEUTRAL}; background: {t.base};
    }}
    QFrame[card] {{ background: {t.base}; border: 1px solid {t.border}; }}
    QFrame[card="good"] {{ border-left: 4px solid {t.good}; }}
    QFrame[card="warning"] {{ background: {t.warning_fill}; border-left: 4px solid {t.warning}; }}
    QFrame[card="alarm"] {{ background: {t.alarm_fill}; border-left: 4px solid {t.alarm}; }}
    QPushButton[primary="true"] {{
        background: {t.accent}; color: white; border: 1px solid {t.accent}; border-radius: 3px;
        padding: 4px 14px; font-weight: 600;
    }}
    QPushButton[primary="true"]:hover, QPushButton[primary="true"]:focus {{ border-color: {t.text}; }}
    QPushButton[primary="true"]:disabled {{
        background: {t.window}; color: {NEUTRAL}; border-color: {t.border};
    }}
    QPushButton#tile {{ background: {t.base}; border: 1px solid {t.border}; border-radius: 4px; }}
    QPushButton#tile:hover, QPushButton#tile:focus {{ border: 2px solid {t.accent}; }}
    QToolBar#workspaces {{ border: 0; border-bottom: 1px solid {t.border}; padding: 0 4px; spacing: 2px; }}
    QToolButton#workspace {{ border: 0; border-bottom: 3px solid transparent; padding: 5px 12px 3px 12px; }}
    QToolButton#workspace:hover {{ background: {t.base}; }}
    QToolButton#workspace:focus {{ text-decoration: underline; }}
    QToolButton#workspace:checked {{ border-bottom-color: {t.accent}; background: {t.base}; }}
    QLabel[badge] {{ border: 1px solid {t.border}; border-radius: 3px; padding: 1px 8px; font-weight: 600; }}
    QLabel[badge="muted"] {{ color: {t.muted}; }}
    QLabel[badge="good"] {{ color: {t.good}; border-color: {t.good}; }}
    QLabel[badge="warning"] {{ color: {t.warning}; border-color: {t.warning}; background: {t.warning_fill}; }}
    QLabel[badge="alarm"] {{ color: {t.alarm}; border-color: {t.alarm}; background: {t.alarm_fill}; }}
    QStatusBar::item {{ border: 0; }}
    """
