"""Building and deploying sensors from a project's history and lab results."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from projects.events import Severity, record_event
from projects.history import history_of
from projects.lab import LAB, lab_quality
from projects.live import DEVICES
from projects.marks import excluded_at, without_excluded
from projects.settings import SETTINGS
from projects.softsensor._documents import BUILT, DEPLOYED, SETUPS, Built, Deployed, Outlet, Setup
from projects.softsensor._results import form_note, quality_results
from projects.store import Project
from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.progress import Progress, no_progress
from workbench.signals import Origin, Series, TagInfo, TimeBase, parse_formula
from workbench.softsensor import (
    Input,
    InputChoice,
    Method,
    Recipe,
    Scale,
    Sensor,
    SensorResult,
    TagsOnDemand,
    build_sensor,
    history_needed,
    inputs_at,
    structured_text,
)
from workbench.wording import in_quotes

ESTIMATE_OF = "Soft sensor estimate of "
_RESULTS_PER_READ = 50


def time_base_of(project: Project, quality: str) -> TimeBase:
    """That of the quality's tag, or else of most of the project's tags."""
    history = history_of(project)
    bases = [info.time_base for info in history.tags()] or [TimeBase.UTC]
    own = history.tag(quality)
    return own.time_base if own else max(TimeBase, key=bases.count)


def offered_tags(project: Project, quality: str) -> list[TagInfo]:
    """Tags that may be inputs: no lab result and no estimate, since they would give the answer away."""
    barred = {quality} | {name for q in project.get(LAB) for name in (q.name, q.value_tag, q.time_tag)}
    barred |= {deployed.outlet.write_tag for deployed in project.get(DEPLOYED).values()}
    barred |= {name for device in project.get(DEVICES) for name in (device.clock, device.heartbeat)}
    base = time_base_of(project, quality)
    return [
        info
        for info in history_of(project).tags()
        if info.name not in barred and info.time_base == base and not info.description.startswith(ESTIMATE_OF)
    ]


def input_tags(project: Project, setup: Setup) -> list[str]:
    """The tags behind the setup's inputs."""
    history = history_of(project)
    names: list[str] = []
    for item in setup.recipe.inputs:
        names += [item.formula] if history.tag(item.formula) else parse_formula(item.formula).tags
    quality = lab_quality(project, setup.quality)
    for name in names:
        if history.tag(name) is None:
            raise InputError(f"there is no tag named {in_quotes(name)}")
        if name in (setup.quality, quality and quality.value_tag):
            raise InputError(f"{name} is the quality itself. To use earlier results, set Past results")
    names = names or [info.name for info in offered_tags(project, setup.quality)]
    return list(dict.fromkeys([*names, *filter(history.tag, setup.recipe.grade_tags)]))


def read_inputs(project: Project, setup: Setup, progress: Progress = no_progress) -> Mapping[str, Series]:
    """Each tag is read when it is asked for, so a year of many tags need not fit in memory."""
    history, names = history_of(project), input_tags(project, setup)

    def read(name: str) -> Series:
        progress(names.index(name) / len(names), f"Reading {name}")
        return without_excluded(project, name, history.read(name, setup.start, setup.end))

    return TagsOnDemand(names, read)


def build(project: Project, setup: Setup, progress: Progress = no_progress) -> SensorResult:
    """Build the sensor of `setup.quality` and store it. One that is deployed runs on unchanged."""
    project.require_writable()
    history = history_of(project)
    lab = quality_results(project, setup)
    if not len(lab):
        raise InputError(f"{setup.quality} has no lab results: import a lab sheet or type them in")
    tags = read_inputs(project, setup)
    infos = [info for info in map(history.tag, tags) if info]
    lab = lab.where(~excluded_at(project, setup.quality, lab.sample_time))
    zone = project.get(SETTINGS).time_zone
    result = build_sensor(tags, lab, setup.recipe, progress, infos=infos, time_zone=zone)
    result = replace(result, notes=(*result.notes, *form_note(project, setup.quality)))
    progress(1)
    described = lab_quality(project, setup.quality)
    tag = history.tag(setup.quality)
    unit = (described.unit if described else "") or (tag.unit if tag else "")
    generated = any(info.origin in (Origin.GENERATED, Origin.SIMULATED) for info in infos)
    built = Built(setup, result, unit, infos[0].time_base, generated, time.time())
    project.update(SETUPS, lambda setups: {**setups, setup.quality: setups.get(setup.quality, setup)})
    project.update(BUILT, lambda others: {**others, setup.quality: built})
    return result


def with_inputs_fixed(setup: Setup, result: SensorResult) -> Setup:
    """The setup that names the inputs and delays which were chosen, so that they can be changed."""
    layout = result.sensor.layout
    inputs = tuple(dict.fromkeys(Input(t.signal.source, t.delay_s, t.average_s) for t in layout.terms))
    recipe = replace(setup.recipe, inputs=inputs, choice=InputChoice.ALL, past_results=layout.past_results)
    if layout.products:
        recipe = replace(recipe, curves=True)
    if layout.quality_scale.kind != Scale.LINEAR:
        recipe = replace(recipe, scale=layout.quality_scale.kind)
    return replace(setup, recipe=recipe)


def for_control(recipe: Recipe) -> Recipe:
    """The recipe changed so that the estimate answers at once, with a fixed gain, through large moves too."""
    return replace(
        recipe,
        inputs=tuple(dict.fromkeys(Input(item.formula) for item in recipe.inputs)),
        choice=InputChoice.ALL,
        method=Method.RIDGE,
        max_delay_s=0.0,
        past_results=0,
        bias_gain=0.3,
        screen=False,
        safeguard=False,
        scale=Scale.LINEAR,
        curves=False,
    )


def control_drawbacks(sensor: Sensor) -> list[str]:
    """What makes a sensor a poor measurement for a control loop."""
    layout, estimator = sensor.layout, sensor.estimator
    traits = (
        (not layout.terms, "has no inputs"),
        (any(term.delay_s for term in layout.terms), "delays its inputs"),
        (estimator.safeguard_memory or layout.past_results, "leans on earlier lab results"),
        (estimator.method.adapts, "changes its gain as it learns"),
        (layout.products or layout.quality_scale.kind != Scale.LINEAR, "has a gain that varies"),
        (layout.screened, "turns bad in large moves"),
    )
    return [text for applies, text in traits if applies]


def read_recent(
    project: Project, sensor: Sensor, read: Callable[[str, float, float], Series], start: float, end: float
) -> dict[str, Series]:
    """The history that estimates from `start` to `end` need."""
    starts = {tag: start - back for tag, back in history_needed(sensor).items()}
    for tag in {term.signal.grade.tag for term in sensor.layout.terms if term.signal.grade}:
        if before := history_of(project).last(tag, starts[tag]):
            starts[tag] = before.time
    return {tag: read(tag, first, end) for tag, first in starts.items()}


def read_inputs_at(
    project: Project, sensor: Sensor, read: Callable[[str, float, float], Series], times: FloatArray
) -> FloatArray:
    """The sensor's inputs at rising times, reading only the history around them."""
    parts = [np.empty((0, len(sensor.layout.terms)))]
    for first in range(0, len(times), _RESULTS_PER_READ):
        part = times[first : first + _RESULTS_PER_READ]
        parts.append(inputs_at(sensor, read_recent(project, sensor, read, part[0], part[-1]), part))
    return np.vstack(parts)


def exported(built: Built) -> str:
    """The built sensor as structured text."""
    result = built.result
    record = (result.sensor.record or (result.verdict,)) + (
        "It was built on generated data.",
    ) * built.generated
    sensor = replace(result.sensor, record=record, time_base=built.time_base)
    return structured_text(sensor, result.coefficients[-1], built.setup.quality)


def deploy(project: Project, quality: str, outlet: Outlet | None = None) -> str:
    """Run the built sensor on whatever data arrives, live or replayed. Returns the name of its tag."""
    built = project.get(BUILT).get(quality)
    if built is None:
        raise InputError(f"{quality} has no built soft sensor to deploy")
    outlet = outlet or Outlet(f"{quality} estimate")
    _check_outlet(project, built, outlet)
    history, sensor, times = history_of(project), built.result.sensor, built.result.lab.sample_time
    inputs = read_inputs_at(
        project, sensor, lambda tag, *span: without_excluded(project, tag, history.read(tag, *span)), times
    )
    deployed = Deployed(
        built.setup, sensor, outlet, built.unit, built.time_base, times, inputs, built.built_at
    )
    history.declare(estimate_tag(deployed))
    project.update(DEPLOYED, lambda others: {**others, quality: deployed})
    sent = f", to be written to {outlet.write_tag} while armed" if outlet.write_tag else ""
    record_event(project, Severity.INFO, quality, f"Soft sensor deployed as {outlet.tag}{sent}.")
    return outlet.tag


def withdraw(project: Project, quality: str) -> None:
    """Stop a deployed sensor. Its recorded estimates stay."""
    if quality in project.get(DEPLOYED):
        project.update(DEPLOYED, lambda others: {name: d for name, d in others.items() if name != quality})
        record_event(project, Severity.INFO, quality, "Soft sensor stopped.")


def estimate_tag(deployed: Deployed) -> TagInfo:
    description = ESTIMATE_OF + deployed.setup.quality
    return TagInfo(deployed.outlet.tag, deployed.unit, description, Origin.CALCULATED, deployed.time_base)


def _check_outlet(project: Project, built: Built, outlet: Outlet) -> None:
    quality = built.setup.quality
    existing = history_of(project).tag(outlet.tag)
    if not outlet.tag.strip():
        raise InputError("the estimate needs a tag name")
    if outlet.tag == quality or (existing and existing.description != ESTIMATE_OF + quality):
        raise InputError(f"{outlet.tag} is in use: give the estimate another tag name")
    targets = [tag for tag in (outlet.write_tag, outlet.status_tag) if tag]
    taken = {
        tag: f"is written by the sensor of {name}"
        for name, other in project.get(DEPLOYED).items()
        for tag in (other.outlet.write_tag, other.outlet.status_tag)
        if name != quality
    } | dict.fromkeys(history_needed(built.result.sensor), "is one of this sensor's inputs")
    if len(set(targets)) < len(targets):
        raise InputError("the estimate and its status need a point each")
    for tag in targets:
        if tag in taken:
            raise InputError(f"cannot write to {tag}: it {taken[tag]}")
