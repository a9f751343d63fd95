"""Running Qt with no display."""

import os
from pathlib import Path


def draw_off_screen() -> None:
    """Call before the application is made."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if windows := os.environ.get("WINDIR"):
        # Off screen, Qt does not look for Windows' fonts, and draws each letter as a box twice as wide.
        os.environ.setdefault("QT_QPA_FONTDIR", str(Path(windows, "Fonts")))
