"""Half a catalyst run of the simulated reformer, with every advised move accepted."""

from projects.examples import Example
from projects.store import Project
from workbench.progress import Progress

_START = 1_735_689_600.0  # 2025-01-01
_DAYS = 120
# To build quickly, the run has a cycle every three days, with larger moves, but for its first and last hours.
_SPARSE_DAYS = 3
_FIRST_CYCLES, _LAST_CYCLES = 6, 36


def _build(project: Project, progress: Progress) -> None:
    from dataclasses import replace

    from plant_io.simulator.plants.reformer import ReformerPlant
    from plant_io.source import SourceKind
    from projects.adaptive import CYCLE_SETTINGS, RUN_MARKS, StoredController, published
    from projects.history import history_of
    from projects.reformer import reformer_of
    from projects.rehearsal import SIMULATED_SETTINGS, Rehearsal, set_up_for_simulator
    from workbench.adaptive import Mode, RunMark
    from workbench.signals import Origin

    plant, history = ReformerPlant(_START), history_of(project)
    rehearsal = Rehearsal(plant)
    set_up_for_simulator(project, plant)
    project.put(RUN_MARKS, (RunMark(_START),))
    controller, reformer = StoredController(project, SourceKind.SIMULATED, _START), reformer_of(project)
    sparse = replace(SIMULATED_SETTINGS, period_s=_SPARSE_DAYS * 86_400.0, max_move_degC=5.0)
    plan = (
        [SIMULATED_SETTINGS] * _FIRST_CYCLES
        + [sparse] * (_DAYS // _SPARSE_DAYS)
        + [SIMULATED_SETTINGS] * _LAST_CYCLES
    )
    for done, settings in enumerate(plan):
        progress(done / len(plan), "Running the simulated reformer")
        if project.get(CYCLE_SETTINGS) is not settings:
            project.put(CYCLE_SETTINGS, settings)
        known = rehearsal.analyses
        snapshot = rehearsal.snapshot(reformer, settings)
        if rehearsal.analyses is not known:
            rehearsal.record_lab(project)
        cycle = controller.cycle(plant.time, snapshot, reformer, Mode.ADVISE)
        controller.store(cycle)
        rehearsal.accept(cycle)
        for tag, reading in published(cycle, 3, Origin.SIMULATED):
            history.declare(tag)
            history.append([(tag.name, reading)])
    rehearsal.record_into(project)


def _verify(project: Project) -> str:
    from projects.adaptive import cycle_log
    from projects.reformer import reformer_of
    from workbench.adaptive import review_catalyst, score_cycles

    log = cycle_log(project)
    review = review_catalyst(reformer_of(project), log.points(project))
    (made,) = (score for score in score_cycles(log.latest(project, 200)) if score.quantity == "yield")
    errors = f"Yield forecast {made.forecast:.2f}, last reading {made.last_measurement:.2f}."
    if not made.forecast < min(made.last_measurement, made.uncorrected):
        raise AssertionError(f"the forecast is no better than its baselines. {errors}")
    if review is None or review.life is None or not 60 < review.life.days < 300:
        raise AssertionError(f"the remaining life is missing or implausible. {review and review.verdict}")
    return f"{errors} {review.verdict}"


EXAMPLES = [
    Example(
        name="adaptive",
        title="Adaptive reformer control",
        summary="Four months of a simulated unit, with a cycle every three days: activity and life.",
        panel="catalyst",
        generated=True,
        build=_build,
        verify=_verify,
        order=10,
    )
]
