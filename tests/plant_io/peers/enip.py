"""Two EtherNet/IP servers that others wrote. cpppo is GPL, so it only ever runs as a process of its own."""

import os
import socket
from contextlib import contextmanager

from tests.plant_io.fake_modbus import wait_for
from tests.plant_io.peers.servers import HERE, MODULES, _running

PYTHON = MODULES.parent / "enip" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


@contextmanager
def cpppo(*tags):
    """Its port. Tags are given as NAME=TYPE or NAME=TYPE[LENGTH]."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listens():
        assert process.poll() is None, "cpppo has ended"
        with socket.socket() as trial:
            return not trial.connect_ex(("127.0.0.1", port))

    options = ("--no-config", "--no-udp", "-a", f"127.0.0.1:{port}")
    with _running(PYTHON, "-I", "-m", "cpppo.server.enip", *options, *tags) as process:
        wait_for(listens)
        yield port


@contextmanager
def cm_ethernetip(*tags):
    with _running(PYTHON, "-I", HERE / "enip_server.py", *tags) as process:
        yield int(process.stdout.readline())
