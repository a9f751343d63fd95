"""The URL's scheme picks the protocol. Each library is imported only when a device needs it."""

from plant_io._driver import Credentials, Driver, Traffic
from plant_io.devices import Device, Protocol


def driver_for(device: Device, traffic: Traffic, credentials: Credentials) -> Driver:
    if device.endpoint.protocol is Protocol.OPC_UA:
        from plant_io.opcua import OpcUaDriver

        return OpcUaDriver(device, traffic, credentials)
    if device.endpoint.protocol is Protocol.LOGIX:
        from plant_io.logix import LogixDriver

        return LogixDriver(device, traffic)
    if device.endpoint.protocol is Protocol.S7:
        from plant_io.s7 import S7Driver

        return S7Driver(device, traffic)
    from plant_io.modbus import ModbusDriver

    return ModbusDriver(device, traffic)
