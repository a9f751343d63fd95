"""Joins sources, history and the services that act on data, for the window and for headless use alike."""

from projects.runner._runner import Runner, Service

__all__ = ["Runner", "Service"]
