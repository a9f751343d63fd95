"""Snap7's C server in a process of its own. It shares no code with the pure Python client."""

import json
import os
import socket
import sys
from contextlib import ExitStack

from tests.plant_io.peers.servers import HERE, MODULES, _running

FOLDER = MODULES.parent / "snap7"


def has_snap7():
    return any((FOLDER / "snap7" / "lib").glob("*.dll" if os.name == "nt" else "lib*"))


class Snap7(ExitStack):
    """DB1 of 100 bytes, DB2 of 8,000, and M, I and Q of 128. `ask` takes the commands of snap7_server.py."""

    def __init__(self, *arguments):
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"s7://127.0.0.1:{self.port}"
        command = (sys.executable, HERE / "snap7_server.py", FOLDER, self.port, *arguments)
        self._process = self.enter_context(_running(*command))
        assert self._process.stdout.readline(), "Snap7's server did not start"

    def ask(self, *command):
        print(json.dumps(command), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())
