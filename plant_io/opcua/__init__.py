"""Looking at an OPC UA server. Reading goes through `plant_io.connection`."""

from plant_io.opcua._archive import Archive as Archive
from plant_io.opcua._archive import NoHistory as NoHistory
from plant_io.opcua._browse import Browser, NodeInfo
from plant_io.opcua._driver import OpcUaDriver as OpcUaDriver
from plant_io.opcua._security import Certificate, server_certificate

__all__ = ["Browser", "Certificate", "NodeInfo", "server_certificate"]
