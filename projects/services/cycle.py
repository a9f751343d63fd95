"""Runs the reformer's adaptive cycle."""

from projects.runner import Service

NEEDED_BY = "adaptive.mode"


def load() -> type[Service]:
    from projects.adaptive import AdaptiveCycle

    return AdaptiveCycle
