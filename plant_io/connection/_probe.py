"""One Modbus address, decoded as every type in every byte order."""

from contextlib import suppress
from dataclasses import dataclass

from plant_io._driver import Driver, Rejected
from plant_io.devices import ByteOrder, DataType, Point, Table, decode
from workbench.errors import InputError


@dataclass(frozen=True)
class Probe:
    cells: tuple[int, ...]
    """Up to four registers from the address on, or the one bit."""
    values: dict[DataType, dict[ByteOrder, float]]


def probe_with(driver: Driver, table: Table, address: int) -> Probe:
    from plant_io.modbus import ModbusDriver

    if not isinstance(driver, ModbusDriver):
        raise InputError("Only Modbus addresses can be probed. An OPC UA server is browsed")
    if not 0 <= address <= 65535:
        raise InputError(f"{address} is not a wire address, which runs from 0 to 65535")
    point = Point("probe", address, table=table)
    if table.holds_bits:
        (bit,) = driver.cells(point, 1)
        return Probe((bit,), {DataType.BIT: {ByteOrder.ABCD: float(bit)}})
    cells: list[int] = []
    for count in (4, 2):
        if not cells and address + count <= 65536:
            with suppress(Rejected):  # the map may end here
                cells = driver.cells(point, count)
    cells = cells or driver.cells(point, 1)
    kinds: list[DataType] = [
        kind for kind in DataType if kind is not DataType.BIT and kind.registers <= len(cells)
    ]
    values = {kind: {o: decode(cells[: kind.registers], kind, o) for o in ByteOrder} for kind in kinds}
    return Probe(tuple(cells), values)
