"""Live connections.

A Modbus TCP device in another process serves 2,000 float32 tags, each a noisy value that changes at every
read. The real window, off screen at 1366 by 700 with every service running, polls and records them once a
second. Load is the window's whole process: CPU time over wall time, for 20 s with eight tags in Trends and
20 s with the Connection panel in view. The peer is a bare pymodbus client that only reads and decodes them.

OPC UA is measured in the same way, with eight tags in Trends, against node-opcua in another process, which
`.ci/run` installs. Every poll is a Read of all 2,000 nodes. Its peer is a bare asyncua client.

The soak polls the same tags as fast as they can be recorded, with Trends in view, until 10 million samples
are in the project. Memory is the process's resident size: the median over the second and over the last
fifth of the soak, the first being left to caches that fill once.

The restarts use a device that keeps its own account of what it serves and is sent. A workbench in another
process records from it and writes to it over and over. The device cuts every connection in the
middle of a request 50 times, on every other occasion after applying a write but before answering it. The
workbench tries a write before it arms again. Then it is killed, and started again.
"""

import asyncio
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from asyncua import Client, ua
from pymodbus.client import ModbusTcpClient
from PySide6.QtCore import QEventLoop, QTimer

from benchmarks import Figure
from benchmarks._restarts import rehearse
from plant_io.devices import Device, Point
from projects.live import DEVICES, Live
from projects.runner import Runner
from projects.store import Project
from tests.plant_io.fake_modbus import Server
from tests.plant_io.peers.servers import NodeOpcUa, has_node_opcua
from ui.shell.application import make_application
from ui.shell.window import MainWindow
from ui.startup.off_screen import draw_off_screen

TAGS = 2000
LOAD_S = 20.0
SOAK = 10_000_000
RESTARTS = 50


def measure() -> Iterator[Figure]:
    draw_off_screen()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with _device() as port:
            yield from _in_the_window(Path(folder), port)
        yield from _opc_ua(Path(folder))
        yield from _restarts(Path(folder))


@contextmanager
def _device() -> Iterator[int]:
    command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], stdin=pipe, stdout=pipe) as process:
        assert process.stdout
        yield int(process.stdout.readline())


def _serve() -> None:
    server, random = Server(), np.random.default_rng(0)

    def answer(request: bytes) -> bytes:
        count = int.from_bytes(request[3:5])
        return bytes([3, 2 * count]) + random.normal(480, 2, count // 2).astype(">f4").tobytes()

    server.unit.answer = answer
    print(server.port, flush=True)
    sys.stdin.read()


def _run_until(done: Callable[[], object]) -> None:
    loop, timer = QEventLoop(), QTimer(interval=200)
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


def _open(path: Path, device: Device) -> tuple[Runner, MainWindow]:
    make_application()
    runner, window = Runner(Project.create(path)), MainWindow()
    window.showNormal()
    window.resize(1366, 700)
    window.adopt(runner)
    runner.project.put(DEVICES, (device,))
    runner.service(Live).connect(device.name)
    return runner, window


def _load_in(panel: str, runner: Runner, window: MainWindow, what: str) -> Figure:
    trended = {"tags": [f"TI{number:04d}" for number in range(8)]}
    window.show_panel(panel, **(trended if panel == "trends" else {}))
    _run_until(lambda: window.docks[panel].panel and not window.jobs.busy)
    _load(runner, 5)
    cores, rate = _load(runner, LOAD_S)
    measured = f"{cores:.2f} of a core, at {rate:,.0f} samples a second"
    return Figure(what, measured, "under 0.5", cores < 0.5 and rate > 1890)


def _in_the_window(folder: Path, port: int) -> Iterator[Figure]:
    points = tuple(Point(f"TI{number:04d}", 2 * number, unit="°C") for number in range(TAGS))
    device = Device("PLC", f"modbus://127.0.0.1:{port}", points, timeout_s=30)
    runner, window = _open(folder / "live.pwb", device)
    for panel, what in (("connection", "listed"), ("trends", "trended")):
        yield _load_in(panel, runner, window, f"2,000 tags a second polled, recorded and {what}")
    yield Figure(
        "The same tags only read and decoded by a bare pymodbus client",
        f"{_peer_seconds(port):.3f} of a core",
    )
    runner.project.put(DEVICES, (replace(device, poll_s=0.001),))
    yield from _soak(runner)
    window.shut_down()


def _opc_ua(folder: Path) -> Iterator[Figure]:
    what = "2,000 OPC UA tags a second read, recorded and trended"
    if not has_node_opcua():
        yield Figure(what, "not measured: node-opcua is not installed")
        return
    points = tuple(Point(f"TI{number:04d}", node=f"ns=1;s=T{number}") for number in range(TAGS))
    with NodeOpcUa(folder, TAGS) as server:
        runner, window = _open(folder / "opc.pwb", Device("PLC", server.url, points, timeout_s=30))
        yield _load_in("trends", runner, window, what)
        window.shut_down()
        seconds = asyncio.run(_opc_peer_seconds(server.url, points))
    yield Figure("The same tags only read by a bare asyncua client", f"{seconds:.3f} of a core")


async def _opc_peer_seconds(url: str, points: tuple[Point, ...], polls: int = 10) -> float:
    nodes = [ua.NodeId.from_string(point.node) for point in points]
    async with Client(url, timeout=30) as client:
        start = time.thread_time()
        for _ in range(polls):
            await client.uaclient.read_attributes(nodes, ua.AttributeIds.Value)
        return (time.thread_time() - start) / polls


def _polls(runner: Runner) -> int:
    return int(runner.history.read(f"TI{TAGS - 1:04d}").good.sum())


def _load(runner: Runner, seconds: float) -> tuple[float, float]:
    polls, cpu, start = _polls(runner), time.process_time(), time.monotonic()
    _run_until(lambda: time.monotonic() > start + seconds)
    wall = time.monotonic() - start
    return (time.process_time() - cpu) / wall, TAGS * (_polls(runner) - polls) / wall


def _peer_seconds(port: int, polls: int = 20) -> float:
    with ModbusTcpClient("127.0.0.1", port=port, timeout=30) as client:
        start = time.thread_time()
        for address in [*range(0, 2 * TAGS, 124)] * polls:
            registers = client.read_holding_registers(address, count=min(124, 2 * TAGS - address)).registers
            client.convert_from_registers(registers, client.DATATYPE.FLOAT32)
        return (time.thread_time() - start) / polls


def _soak(runner: Runner) -> Iterator[Figure]:
    process, start, before = psutil.Process(), time.process_time(), _polls(runner)
    sizes: list[tuple[int, float]] = []

    def done() -> bool:
        sizes.append((TAGS * (_polls(runner) - before), process.memory_info().rss / 1e6))
        return sizes[-1][0] >= SOAK

    _run_until(done)
    samples, seconds = sizes[-1][0], time.process_time() - start
    early, late = (
        statistics.median(size for count, size in sizes if fifth <= 5 * count / SOAK <= fifth + 1)
        for fifth in (1, 4)
    )
    measured = f"{early:.0f} MB, then {late:.0f} MB (peak {max(size for _, size in sizes):.0f} MB)"
    yield Figure(
        f"Memory over a soak of {samples / 1e6:.1f} million samples",
        measured,
        "grows under 5 %",
        late < 1.05 * early,
    )
    yield Figure("Recording rate in the soak", f"{samples / seconds:,.0f} samples a second of processor time")


def _restarts(folder: Path) -> Iterator[Figure]:
    tally = rehearse(folder, RESTARTS)
    after_kill = "after the kill" if tally.resumed_after_kill else "not after the kill"
    resumed = f"{tally.resumed} of {RESTARTS} restarts, and {after_kill}"
    yield Figure(
        "Reading resumed unaided", resumed, "always", tally.resumed == RESTARTS and tally.resumed_after_kill
    )
    lost = f"the last {tally.lost_s:.2f} s, and {tally.holes} earlier samples"
    yield Figure("Lost to the kill", lost, "at most the last 2 s", tally.lost_s <= 2 and not tally.holes)
    for what, count, of in (
        ("Writes sent twice", tally.sent_twice, f"{tally.writes} sent, {tally.cut_off} of them unconfirmed"),
        ("Writes sent while disarmed", tally.sent_disarmed, f"{tally.tried_disarmed} tried"),
        ("Writes sent with no audit record", tally.sent_unrecorded, f"{tally.writes} sent"),
    ):
        yield Figure(what, f"{count} of {of}", "none", not count)


if __name__ == "__main__":
    _serve()
