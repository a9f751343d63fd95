"""Soft sensors on generated data: a visbreaker, a crude column and an MTBE column."""

from functools import partial

from projects.examples import Example
from projects.store import Project
from workbench.progress import Progress, part_of


def _build(template: str, project: Project, progress: Progress) -> None:
    from projects.history import history_of
    from projects.lab import add_results
    from projects.softsensor import SPEC_LIMITS, Setup, SpecLimits, build, deploy
    from workbench.softsensor import crude_k102, mtbe, visbreaker

    unit = {"visbreaker": visbreaker, "crude-k102": crude_k102, "mtbe": mtbe}[template]()
    history_of(project).write_many(unit.tags)
    project.put(SPEC_LIMITS, {q.name: SpecLimits(q.low, q.high) for q in unit.qualities})
    for quality in unit.qualities:
        add_results(project, quality.name, quality.lab, quality.unit)
    share = 1 / len(unit.qualities)
    for done, quality in enumerate(unit.qualities):
        build(
            project, Setup(quality.name, quality.recipe), part_of(progress, done * share, (done + 1) * share)
        )
        deploy(project, quality.name)


def _verify(project: Project) -> str:
    from projects.softsensor import BUILT

    results = {name: built.result for name, built in project.get(BUILT).items()}
    figures = "; ".join(f"{name} {r.rmse:.3g} against {r.baseline_rmse:.3g}" for name, r in results.items())
    if not results or any(result.outcome != "better" for result in results.values()):
        raise AssertionError(f"a sensor does not beat holding the lab result: {figures}")
    return f"RMSE beside holding the lab result: {figures}"


EXAMPLES = tuple(
    Example(name, title, summary, "sensor_model", True, partial(_build, name), _verify, order)
    for order, (name, title, summary) in enumerate(
        (
            (
                "mtbe",
                "MTBE column soft sensors",
                "Two impurities from late lab results by a robust moving window.",
            ),
            (
                "visbreaker",
                "Visbreaker fractionator",
                "Five outputs by recursive least squares, with coefficients converging.",
            ),
            (
                "crude-k102",
                "Crude column K-102",
                "Three cut points by least squares on heat and mass balance formulas.",
            ),
        ),
        20,
    )
)
