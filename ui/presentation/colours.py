"""The colours of data, alike in panels and reports."""

# Mid-tone hues that read on light and dark backgrounds, so a curve keeps its colour when the theme changes.
SERIES = ("#2f7fd1", "#e0791a", "#2a9d6f", "#c9509b", "#8a6fd6", "#1fa3b5", "#b39514", "#d1524a")
NEUTRAL = "#8a9099"


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]
