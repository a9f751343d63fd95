"""Uses once each library that no example needs, since a trimmed build could lack a part of it."""

import tempfile
from pathlib import Path

import numpy as np
from asyncua import ua
from charset_normalizer import from_bytes
from pylogix.lgx_response import Response
from sklearn.neural_network import MLPRegressor
from snap7.s7protocol import S7Protocol

from plant_io.export import write_table
from plant_io.logs import LogOptions, read_log
from workbench.units import convert


def check_libraries() -> str:
    """Returns what was tried, or raises."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.xlsx")
        write_table(path, ["Time", "Flow"], [["1970-01-02 03:00", 1.5], ["1970-01-02 04:00", 2.5]])
        flow = read_log(path, LogOptions(time_zone="Europe/Moscow")).series("Flow")
    inputs = np.random.default_rng(0).normal(size=(20, 2))
    output = inputs.sum(axis=1)
    held = {
        "workbooks": flow.value.tolist() == [1.5, 2.5],
        "time zones": flow.time[0] == 86_400,
        "code pages": from_bytes("Температура на входе в реактор".encode("cp1251")).best() is not None,
        "OPC UA": ua.NodeId.from_string("ns=2;s=Flow").Identifier == "Flow",
        "EtherNet/IP": Response("Flow", 1.5, 0).Status == "Success",
        "S7": S7Protocol().build_multi_read_request([(0x84, 1, 4, 4)]).hex().endswith("0004000184000020"),
        "units": np.isclose(convert(212.0, "°F", "temperature"), 100),
        "neural networks": np.isfinite(MLPRegressor(random_state=0).partial_fit(inputs, output).loss_),
    }
    if wrong := [name for name, holds in held.items() if not holds]:
        raise RuntimeError(f"wrong results from {', '.join(wrong)}")
    return ", ".join(held)
