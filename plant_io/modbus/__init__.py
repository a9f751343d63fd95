"""Modbus TCP, RTU, ASCII and their tunnelled forms. Use it through `plant_io.connection`."""

from plant_io.modbus._driver import ModbusDriver as ModbusDriver
