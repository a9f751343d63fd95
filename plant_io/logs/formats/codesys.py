"""Traces of CODESYS and the tools built on it, such as ctrlX PLC: saved as CSV, as text or as XML."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from plant_io.logs._grid import Block, Extent, to_block
from plant_io.logs._options import TimeFormat
from plant_io.logs.formats._recording import Field, File, Recording, cells_of
from workbench.progress import Progress
from workbench.wording import counted, listed

TITLE = "CODESYS trace"

_BY_VARIABLE = (Field("tag", "Variable"), Field("time", "Time"), Field("value", "Value"))
_IN_MILLISECONDS, _IN_MICROSECONDS = 0x10, 0x20  # bits of the trace's Flags
_TIME_HEADING = r"[^\W\d_]+ ?\((ms|[µμu]s)\)"
_NAME = re.compile(r"(?:\[[^\]]*\]|[^\s;])+")  # an array's index may hold a space
_MOST_XML_BYTES = 100 << 20


def read(file: File) -> Recording | None:
    if found := file.find(r'"?\[key\]"? *([;,\t])[ "]*\[value\]', 6):
        return _csv(file, found[1][1])
    if file.find(r".*\bTrace: ", 1) and (found := file.find(rf"{_TIME_HEADING}([ \t;])", 6)):
        return _text(file, found[0], found[1][1], found[1][2])
    if re.match(r"\s*(?:<\?xml[^>]*>\s*)?<Trace[\s>]", "\n".join(file.head[:3])):
        return _xml(file)
    return None


def _unit(in_microseconds: bool) -> TimeFormat:
    return "microseconds" if in_microseconds else "milliseconds"


def _csv(file: File, separator: str) -> Recording:
    """Settings as `key; value`; then for each variable its own, and its samples as `; time; value`."""
    grid, found = file.grid(separator), file.find(rf"Flags *{separator} *(\d{{1,10}})\b", 600)
    flags = int(found[1][1]) if found else 0
    if not flags & (_IN_MILLISECONDS | _IN_MICROSECONDS):
        file.notes.add("The trace does not give the unit of its times, which were read as milliseconds")

    def blocks(progress: Progress, _whole: bool) -> Iterator[Block]:
        name, unsampled = "", dict[str, None]()
        for lines in grid.lines(progress):
            rows = []
            for number, line in lines:
                key, *rest = cells_of(line, separator) or [""] if '"' in line else line.split(separator, 2)
                if not key.strip() and len(rest) > 1:
                    rows.append((number, [name, rest[0].strip(), rest[1].strip(f" {separator}")]))
                    unsampled.pop(name, None)
                elif re.fullmatch(r"\d+\.Variable", key.strip()):
                    name = separator.join(rest).strip(f" {separator}")
                    unsampled[name] = None
                elif not key.strip() and any(rest):
                    file.notes.rows("skipped: a time with no value", [number], line)
            yield to_block(rows, Extent(1, 3), separator, file.notes)
        if unsampled:
            file.notes.add(f"Left out as empty: {listed(list(unsampled))}")

    return Recording(_BY_VARIABLE, blocks, _unit(bool(flags & _IN_MICROSECONDS)), grid.sample, separator)


def _text(file: File, row: int, unit: str, separator: str) -> Recording:
    """A title, the project's path, then a column per variable, with one time or a time for each."""
    names, grid = _NAME.findall(file.head[row - 1]), file.grid(separator)
    fields = [Field("time" if re.fullmatch(_TIME_HEADING, name) else "value", name) for name in names]
    fields[0] = Field("time", names[0])

    def blocks(progress: Progress, _whole: bool) -> Iterator[Block]:
        for lines in grid.lines(progress):
            rows = ((n, line.split(separator.strip(" ") or None)) for n, line in lines if n > row)
            yield to_block(rows, Extent(row + 1, len(fields)), separator, file.notes)

    written = [(n, _NAME.findall(line) if n >= row else [line]) for n, line in enumerate(file.head, 1)]
    return Recording(fields, blocks, _unit(unit.lower() != "ms"), written, separator, row)


def _xml(file: File) -> Recording:
    """Each variable has one list of values and one of times, so the file is held in memory whole."""
    if file.path.stat().st_size > _MOST_XML_BYTES:
        raise file.notes.error(f"over {_MOST_XML_BYTES >> 20} MB, the limit for XML. Save the trace as CSV")
    text = file.path.read_text(file.options.encoding, "replace").lstrip("\ufeff")
    flag = re.search(r'Name="MicroSeconds"[^>]*>\s*(True|False)', text)
    if not flag:
        file.notes.add("The trace does not give the unit of its times, which were read as milliseconds")

    def blocks(progress: Progress, _whole: bool) -> Iterator[Block]:
        try:
            # The signature has left no room for a document type, and so for no entities.
            variables = list(ElementTree.fromstring(text[text.index("<Trace") :]).iter("TraceVariable"))
        except ElementTree.ParseError as error:
            raise file.notes.error(f"the trace is damaged ({error})") from error
        done = 0
        for index, variable in enumerate(variables):
            name = variable.get("VarName", "")
            progress(index / len(variables), f"Reading {name}")
            times, values = ((variable.findtext(part) or "").split(",") for part in ("Timestamps", "Values"))
            if len(times) != len(values):
                raise file.notes.error(
                    f"{name} has {counted(len(values), 'value')} for {counted(len(times), 'time')}"
                )
            if not times[0].strip():
                file.notes.add(f"Left out as empty: {name}")
                continue
            yield Block(np.arange(done, done + len(times)) + 1, [[name] * len(times), times, values])
            done += len(times)

    return Recording(_BY_VARIABLE, blocks, _unit(bool(flag and flag[1] == "True")))
