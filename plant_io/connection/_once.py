"""Looking at a device once, without recording."""

import time as clock
from contextlib import closing

from plant_io._driver import Credentials, Traffic, scaled
from plant_io.connection._drivers import driver_for
from plant_io.connection._judge import TagState
from plant_io.connection._probe import Probe, probe_with
from plant_io.devices import Device, Table, check_device
from workbench.signals import Reading


def read_once(
    device: Device, credentials: Credentials | None = None, traffic: Traffic | None = None
) -> dict[str, TagState]:
    """Connect, read every tag, and disconnect. Raises `LinkError` if the device cannot be reached."""
    check_device(device)
    with closing(driver_for(device, traffic or Traffic(), credentials or Credentials())) as driver:
        driver.open()
        samples = list(map(scaled, device.points, driver.poll(device.points)))
    time, seen = clock.time(), clock.monotonic()
    return {
        point.name: TagState(Reading(time, sample.value, sample.quality), sample.detail, seen)
        for point, sample in zip(device.points, samples, strict=True)
    }


def probe(device: Device, table: Table, address: int) -> Probe:
    """Connect, read one Modbus address in every way that it could be meant, and disconnect."""
    check_device(device)
    with closing(driver_for(device, Traffic(), Credentials())) as driver:
        driver.open()
        return probe_with(driver, table, address)
