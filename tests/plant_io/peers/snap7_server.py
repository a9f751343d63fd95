"""Snap7's C server, on loopback. Its arguments are the folder of python-snap7 2.1, and the port.

Each line of input is ["get", AREA, START, SIZE], ["set", AREA, START, HEX] or ["make", BLOCK, SIZE].
With a third argument, DB2 is filled with fresh noise that many times a second.
"""

import ctypes
import json
import random
import struct
import sys
import threading
import time

# An embedded Python ignores PYTHONPATH, and would run the client's own server instead.
sys.path.insert(0, sys.argv.pop(1))

from snap7.server import Server
from snap7.type import SrvArea

server, memory = Server(log=False), {}


def make(name, area, number, size):
    memory[name] = (ctypes.c_uint8 * size)()
    server.register_area(area, number, memory[name])


def stir(rate):
    while True:
        memory["DB2"][:] = struct.pack(">2000f", *(random.gauss(480, 2) for _ in range(2000)))
        time.sleep(1 / rate)


make("DB1", SrvArea.DB, 1, 100)
make("DB2", SrvArea.DB, 2, 8000)
for name, area in (("M", SrvArea.MK), ("I", SrvArea.PE), ("Q", SrvArea.PA)):
    make(name, area, 0, 128)
server.start_to("127.0.0.1", int(sys.argv[1]))
if sys.argv[2:]:
    threading.Thread(target=stir, args=(float(sys.argv[2]),), daemon=True).start()
print("null", flush=True)
for line in sys.stdin:
    verb, name, *rest = json.loads(line)
    answer = None
    if verb == "make":
        make(f"DB{name}", SrvArea.DB, name, rest[0])
    elif verb == "set":
        data = bytes.fromhex(rest[1])
        memory[name][rest[0] : rest[0] + len(data)] = data
    else:
        answer = bytes(memory[name][rest[0] : rest[0] + rest[1]]).hex()
    print(json.dumps(answer), flush=True)
