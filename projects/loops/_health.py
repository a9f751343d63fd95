"""What a loop's health says about modelling and tuning it."""

from projects.loop_health import VALVE_TESTS, diagnosis_of
from projects.loop_setups import FITS, LoopSetup
from projects.store import Project
from workbench.loop_health import Diagnosis, fault_in


def known_fault(project: Project, setup: LoopSetup) -> str:
    """From a valve test, which outranks what routine data suggest; else from the survey or the fit."""
    measured, fit = setup.request.output, project.get(FITS).get(setup.name)
    health, test = diagnosis_of(project, measured), project.get(VALVE_TESTS).get(measured)
    if test and test.result.finding == "sticks":
        return test.verdict
    if test and test.result.finding == "free":
        return fault_in(health) if health and health.diagnosis is Diagnosis.FROZEN else ""
    return fault_in(health) or (fit.fault if fit and fit.request.path == setup.request.path else "")


def fault_of(project: Project, setup: LoopSetup) -> str:
    """What must be repaired before the loop is tuned, unless the engineer has said that it was."""
    fault = known_fault(project, setup)
    return "" if fault == setup.repaired else fault


def suspicion_of(project: Project, setup: LoopSetup) -> str:
    """What the survey found that is a reason for care, but not for withholding a tuning."""
    measured = setup.request.output
    health, test = diagnosis_of(project, measured), project.get(VALVE_TESTS).get(measured)
    if health is None or fault_in(health) or not health.diagnosis.repair_first:
        return ""
    cleared = health.diagnosis is Diagnosis.STICTION and test and test.result.finding == "free"
    return "" if cleared else health.advice
