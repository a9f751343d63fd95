"""ModbusScope's data files: settings behind `//`, then elapsed milliseconds or dates, and the registers."""

from plant_io.logs._kinds import Kind, kind_of
from plant_io.logs._options import TimeFormat
from plant_io.logs.formats._recording import (
    Field,
    File,
    Recording,
    cells_of,
    numbers_of,
    table_blocks,
    value_field,
)

TITLE = "ModbusScope log"

_MS_SINCE_1970 = 1e12


def read(file: File) -> Recording | None:
    if not (found := file.find(r'"?//ModbusScope version"?([,;\t])', 6)):
        return None
    separator, settings, rows = found[1][1], {}, []
    for number, line in enumerate(file.head[found[0] :], found[0] + 1):
        if (cells := cells_of(line, separator)) and cells[0].startswith("//"):
            settings[cells[0][2:]] = cells[1:]
        elif cells:
            rows.append((number, cells))
    if len(rows) < 2:
        raise file.notes.error(f"this {TITLE} holds no samples")
    (row, headings), (_, (first, *_)) = rows[:2]
    sources = settings.get("Expression") or settings.get("Register Address") or []
    fields = [Field("time", headings[0])]
    fields += [value_field(name, "", (*sources[n:], "")[0]) for n, name in enumerate(headings[1:])]
    if (errors := (*settings.get("Communication errors", ()), "0")[0]) != "0":
        file.notes.add(
            f"The file counts {errors} communication error{'s' * (errors != '1')}. ModbusScope writes 0 "
            "for a failed reading; to mark those as bad, set 0 as a bad code"
        )
    form: TimeFormat = "dates"
    if kind_of(first) is Kind.NUMBER:
        form = "epoch-ms" if numbers_of([first])[0] > _MS_SINCE_1970 else "milliseconds"
    grid, began = file.grid(separator), " ".join(settings.get("Start time", ())[:1])
    blocks = table_blocks(grid, row + 1, len(fields))
    return Recording(fields, blocks, form, grid.sample, separator, row, "dmy", began=began)
