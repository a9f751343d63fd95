"""Record a project's devices and run its calculations, with no window, until stopped."""

from __future__ import annotations

import argparse
import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ui.cli.commands._stopping import add_duration_option, until_stopped
from ui.cli.output import Output, finite_float
from workbench.errors import InputError
from workbench.wording import counted

if TYPE_CHECKING:
    from projects.runner import Runner

_LINK_WAIT_S = 30.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT")
    data = parser.add_mutually_exclusive_group()
    data.add_argument(
        "--replay", action="store_true", help="play the history through at full speed, then stop"
    )
    data.add_argument(
        "--simulate", nargs="?", const="reformer", metavar="PLANT", help="run on a simulated plant"
    )
    parser.add_argument("--speed", type=finite_float, metavar="N", help="the simulator's speed")
    parser.add_argument(
        "--mode",
        choices=("off", "monitor", "advise", "closed-loop"),
        help="of the adaptive cycle (default: as the project has it; closed-loop needs --arm)",
    )
    parser.add_argument(
        "--arm",
        action="append",
        default=[],
        metavar="DEVICE",
        help="allow writes to this device, once: a lost link ends it. Never put it in a start-up script",
    )
    add_duration_option(parser)


def run(args: argparse.Namespace) -> Output:
    from projects.adaptive import AdaptiveCycle
    from projects.runner import Runner
    from projects.store import Project

    if args.mode == "closed-loop" and not args.arm:
        raise InputError("--mode closed-loop writes to the plant, so it needs --arm DEVICE")
    if args.replay and args.arm:
        raise InputError("a replay can never write, so it cannot be armed")
    with until_stopped(args.seconds) as ticks, Project.open(args.project) as project, _events() as lines:
        project.require_writable()
        with Runner(project) as runner:
            service = runner.service(AdaptiveCycle)
            if args.mode:
                service.set_mode("advise" if args.mode == "closed-loop" else args.mode)
            finished = _start(runner, args)
            for device in args.arm:
                _arm(runner, device, ticks)
            if args.mode == "closed-loop":
                service.set_mode("closed loop")
            lines.append(f"Running {project.path.name}; the cycle's mode is {service.mode}. Ctrl+C stops it.")
            for _ in ticks:
                while lines and not args.json:
                    print(lines.popleft(), flush=True)
                if finished():
                    break
            mode, kind = service.mode, runner.kind
        return _summary(service.outcomes, mode, kind)


def _start(runner: Runner, args: argparse.Namespace) -> Callable[[], bool]:
    """Start the data. The function returned says whether it has come to an end."""
    from projects.live import DEVICES, Live
    from projects.replay import start_replay
    from projects.simulation import simulated_plant, start_simulator

    if args.replay:
        replay = start_replay(runner)
        return lambda: replay.wait_until_finished(0)
    if not args.simulate and runner.service(Live).connect_all():
        return lambda: False
    devices = runner.project.get(DEVICES)
    if plant := args.simulate or simulated_plant(devices):
        simulator = start_simulator(runner, plant, args.speed)
        return lambda: bool(simulator.failure)
    raise InputError(
        f"{args.project}: it has no device with tags. Add one in the window, or use --replay or --simulate"
    )


def _arm(runner: Runner, device: str, ticks: Iterator[None]) -> None:
    from projects.live import Live

    live, give_up = runner.service(Live), time.monotonic() + _LINK_WAIT_S
    if device not in live.connections:
        raise InputError(
            f"--arm: no connected device is named {device!r}; there are: {', '.join(live.connections)}"
        )
    for _ in ticks:
        if runner.link_up(device) or time.monotonic() > give_up:
            break
    live.guard.arm(device, "asked for on the command line")


@contextmanager
def _events() -> Iterator[deque[str]]:
    """Collects events for the main thread to print, so that a paused console cannot hold up the cycle."""
    lines: deque[str] = deque(maxlen=1000)

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            text = "".join(character if character.isprintable() else " " for character in record.getMessage())
            lines.append(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {text}")

    logger, collector = logging.getLogger("projects.events"), Collector()
    logger.addHandler(collector)
    try:
        yield lines
    finally:
        logger.removeHandler(collector)


def _summary(outcomes: Counter[str], mode: str, kind: str | None) -> Output:
    kinds = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    text = f"Stopped after {counted(outcomes.total(), 'cycle')}" + (f": {kinds}." if kinds else ".")
    return Output(text, {"data": kind, "mode": mode, "cycles": outcomes.total(), "outcomes": dict(outcomes)})
