"""Widgets that panels share and that work on the open project."""
