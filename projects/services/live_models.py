"""Runs fitted dynamic models on arriving data."""

from projects.runner import Service

NEEDED_BY = "loops.live_models"


def load() -> type[Service]:
    from projects.loops import LiveModels

    return LiveModels
