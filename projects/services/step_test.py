"""Runs step tests."""

from projects.step_test import StepTest

SERVICE = StepTest
