"""Siemens S7 controllers, over ISO on TCP."""

from plant_io.s7._driver import S7Driver as S7Driver
