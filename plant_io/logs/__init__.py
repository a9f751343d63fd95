"""The one reader for logs, lab sheets and plain tables: CSV, text and workbooks, in any usual dialect."""

from plant_io.logs._encoding import detect_encoding as detect_encoding
from plant_io.logs._log import Log
from plant_io.logs._merge import merge_logs
from plant_io.logs._notes import Notes as Notes
from plant_io.logs._options import LogOptions
from plant_io.logs._options import Undecided as Undecided
from plant_io.logs._preview import Preview as Preview
from plant_io.logs._preview import file_kind as file_kind
from plant_io.logs._preview import preview_file as preview_file
from plant_io.logs._read import read_log, read_logs
from plant_io.logs._table import Table, parse_table, read_table
from plant_io.logs._zones import find_zone

__all__ = [
    "Log",
    "LogOptions",
    "Table",
    "find_zone",
    "merge_logs",
    "parse_table",
    "read_log",
    "read_logs",
    "read_table",
]
