"""What a project knows about a controller: where it is, its tags, and how their numbers are coded."""

from plant_io.devices._checks import check_device, check_devices
from plant_io.devices._codec import decode, encode
from plant_io.devices._fields import NOTATIONS as NOTATIONS
from plant_io.devices._fields import NUMBERS as NUMBERS
from plant_io.devices._fields import PLACE_KEYS as PLACE_KEYS
from plant_io.devices._fields import TITLES as TITLES
from plant_io.devices._fields import UNITS as UNITS
from plant_io.devices._fields import cell as cell
from plant_io.devices._fields import edited as edited
from plant_io.devices._fields import keys_for as keys_for
from plant_io.devices._fields import title as title
from plant_io.devices._files import TagImport, export_tags, import_tags
from plant_io.devices._logix_name import LogixName as LogixName
from plant_io.devices._logix_name import parse_logix_name as parse_logix_name
from plant_io.devices._model import ByteOrder, DataType, Device, Notation, Point, Security, Table
from plant_io.devices._notation import format_address, parse_address
from plant_io.devices._notation import looks_manual as looks_manual
from plant_io.devices._register_list import ListReading
from plant_io.devices._s7 import S7_TYPES as S7_TYPES
from plant_io.devices._s7 import S7Place as S7Place
from plant_io.devices._s7 import s7_place as s7_place
from plant_io.devices._s7 import typed_place as typed_place
from plant_io.devices._s7_blocks import NumbersNeeded as NumbersNeeded
from plant_io.devices._url import Endpoint, Protocol, parse_url

__all__ = [
    "ByteOrder",
    "DataType",
    "Device",
    "Endpoint",
    "ListReading",
    "Notation",
    "Point",
    "Protocol",
    "Security",
    "Table",
    "TagImport",
    "check_device",
    "check_devices",
    "decode",
    "encode",
    "export_tags",
    "format_address",
    "import_tags",
    "parse_address",
    "parse_url",
]
