"""Starting a simulated plant inside the program, and connecting to it over its socket like any device."""

import time as clock
from collections.abc import Iterable
from dataclasses import replace

from plant_io.devices import DataType, Device, Point
from plant_io.simulator import CLOCK, HEARTBEAT, Plant, Register, Simulator, find_plant, node_id, plant_names
from projects.lab import feed_from_tags
from projects.live import DEVICES, Live
from projects.runner import Runner, Service
from projects.store import Project
from workbench.errors import InputError
from workbench.signals import Origin

__all__ = ["Simulation", "simulated_plant", "simulator_device", "start_simulator", "stop_simulator"]

# A restart leaves this much of a gap in the trends.
_PAUSE_S = 60.0


class Simulation(Service):
    """Holds the runner's simulator, and ends it with the runner."""

    order = -10

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.simulator: Simulator | None = None

    def close(self) -> None:
        simulator, self.simulator = self.simulator, None
        if simulator:
            self.runner.remove_source(simulator.plant.title)
            simulator.close()


def simulator_device(simulator: Simulator, url: str) -> Device:
    """The tag table for a simulator that listens at `url`, by Modbus or by OPC UA."""
    plant = simulator.plant
    points = tuple(_point(register, url.startswith("opc")) for register in simulator.registers)
    return Device(
        plant.title, url, points, plant.poll_s, 10.0, HEARTBEAT.name, simulated=True, clock=CLOCK.name
    )


def _point(register: Register, opc_ua: bool) -> Point:
    given = register.point
    low, high = given.limits or (None, None)
    return Point(
        given.name,
        address=None if opc_ua else register.address,
        type=DataType(register.type),
        node=node_id(given) if opc_ua else "",
        unit=given.unit,
        description=given.description,
        writable=given.limits is not None,
        low=low,
        high=high,
        max_step=given.max_step,
    )


def start_simulator(
    runner: Runner,
    plant_name: str = "reformer",
    speed: float | None = None,
    *,
    seed: int = 0,
    url: str = "modbus://127.0.0.1:0",
) -> Simulator:
    """Start a fresh plant in place of any that runs, and connect to it, disarmed. `speed` 0 starts it paused.

    Its clock starts now, or after whatever the project holds from an earlier simulation.
    """
    project, kind = runner.project, find_plant(plant_name)
    project.require_writable()
    _require_own_tags(runner, kind)
    stop_simulator(runner)
    span = runner.history.span(CLOCK.name)
    simulator = Simulator(kind(max(clock.time(), span[1] + _PAUSE_S if span else 0.0), seed), 0.0)
    devices = project.get(DEVICES)
    try:
        device = simulator_device(simulator, simulator.listen(url))
        # Every simulator has the same clock tag, so a project lists only the latest.
        project.put(DEVICES, (*(other for other in devices if not _is_built_in(other)), device))
        runner.service(Live).connect(device.name)
        _prepare(project, plant_name, simulator.plant)
        simulator.speed = kind.speed if speed is None else speed
    except BaseException:
        project.put(DEVICES, devices)
        simulator.close()
        raise
    runner.service(Simulation).simulator = simulator
    runner.sources_changed.notify()
    return simulator


def stop_simulator(runner: Runner) -> None:
    runner.service(Simulation).close()
    runner.settle()
    runner.sources_changed.notify()


def simulated_plant(devices: Iterable[Device]) -> str | None:
    """The name of the plant that these devices were last connected to, if it was a simulated one."""
    titles = {device.name for device in devices if _is_built_in(device)}
    return next((name for name in plant_names() if titles and find_plant(name).title in titles), None)


def _is_built_in(device: Device) -> bool:
    return device.simulated and device.clock == CLOCK.name


def _require_own_tags(runner: Runner, plant: type[Plant]) -> None:
    """Made-up samples must never land among measured ones."""
    real = {tag.name for tag in runner.history.tags() if tag.origin in (Origin.LIVE, Origin.IMPORTED)}
    devices = [device for device in runner.project.get(DEVICES) if not _is_built_in(device)]
    real |= {name for device in devices for name in (device.name, *(point.name for point in device.points))}
    if clash := next((name for name in (plant.title, *(p.name for p in plant.points)) if name in real), None):
        raise InputError(
            f"This project has its own {clash}, as the simulator does. Simulate in a new project"
        )


def _prepare(project: Project, plant_name: str, plant: Plant) -> None:
    units = {point.name: point.unit for point in plant.points}
    for point in plant.points:
        if value_tag := point.sample_time_of:
            feed_from_tags(project, value_tag, value_tag, point.name, units[value_tag])
    if plant_name == "reformer":
        _prepare_cycle(project, plant)


def _prepare_cycle(project: Project, plant: Plant) -> None:
    """Map the tags and start advising, unless the project's cycle is set up for another unit."""
    from plant_io.simulator.plants.reformer import LAB_POINTS
    from projects import adaptive
    from projects.rehearsal import set_up_for_simulator
    from workbench.adaptive import RunMark

    mapped, own = project.get(adaptive.TAG_MAP), {point.name for point in plant.points}
    if any(link.tag and link.tag not in own for link in mapped.values()):
        return
    # A mapping onto the analyses' own tags would wait for a chromatograph that this unit does not have.
    if not mapped or any(link.tag in LAB_POINTS for link in mapped.values()):
        set_up_for_simulator(project, plant)
    mark = RunMark(plant.time)
    project.update(
        adaptive.RUN_MARKS, lambda old: (*old, replace(mark, kind="regeneration") if old else mark)
    )
    if project.get(adaptive.CYCLE_MODE) == "off":
        project.put(adaptive.CYCLE_MODE, "advise")
