"""Every decision about reading a file: what was detected, and a field to overrule it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from zoneinfo import available_timezones

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from plant_io.logs import LogOptions, Preview
from plant_io.logs.formats import LAYOUT_OPTIONS, TITLES
from ui.widgets.fields import Choice, Form, NumberField, parse_number
from ui.widgets.text import set_style
from workbench.signals import TimeBase

_Offers = Sequence[tuple[Any, str]]

_ENCODINGS = (
    ("utf-8", "UTF-8"),
    ("utf-16", "UTF-16"),
    ("cp1252", "Western (1252)"),
    ("cp1251", "Cyrillic (1251)"),
    ("cp1250", "Central European (1250)"),
    ("cp866", "Cyrillic DOS (866)"),
    ("cp932", "Japanese (932)"),
    ("gb18030", "Chinese (GB18030)"),
)
_SEPARATORS = ((",", "Comma"), (";", "Semicolon"), ("\t", "Tab"), (" ", "Spaces"), ("|", "Bar"))
_DECIMALS = ((".", "Point: 1.5"), (",", "Comma: 1,5"))
_LAYOUTS = (("wide", "A column per tag"), ("long", "A row per reading"), ("pairs", "A time per tag"))
_TIME_FORMATS = (
    ("dates", "Dates and times"),
    ("parts", "Year, month… columns"),
    *((f"epoch-{unit}", f"Since 1970, in {unit}") for unit in ("s", "ms", "us", "ns")),
    ("local-s", "Since 1970, in local s"),
    ("ticks", ".NET ticks"),
    *(
        (unit, f"Elapsed {unit}")
        for unit in ("microseconds", "milliseconds", "seconds", "minutes", "hours", "days")
    ),
)
_DATE_ORDERS = (("dmy", "Day first"), ("mdy", "Month first"), ("ymd", "Year first"))
_EMPTY_CELLS = (("bad", "Bad readings"), ("skip", "No sample"))
_REPEATS = (("last", "Keep the last"), ("spread", "Space them evenly"))
_UNREADABLE = ((None, "Stop if they are most"), ("skip", "Import the rest"))
_BEYOND_LIMIT = (("bad", "A bad reading"), ("limit", "The limit"), ("half", "Half the limit"))
_OF_TABLES = ("sheet", "encoding", "separator", "decimal", "header_row", "units_row", "first_row")
_COLUMN_FIELDS = ("tag_column", "value_column", "quality_column", "arrival_column")


class Decisions(QObject):
    changed = Signal(object)
    """The new `LogOptions`, in which None still means "detect it"."""

    def __init__(self, form: Form, project_zone: str) -> None:
        """Adds its fields to the end of `form`."""
        super().__init__()
        self.form, self._options = form, LogOptions()
        self.fields: dict[str, Any] = {}
        """By the name of the option."""
        self._offers: dict[str, _Offers] = {}
        self._headings: list[QWidget] = []
        self._detected: dict[str, object] = {}
        self._add_file_fields()
        self._add_time_fields(project_zone)
        self._add_value_fields()

    def _add_file_fields(self) -> None:
        self.form.add_heading(self.tr("File"))
        tip = "A tool's own format is known by its signature. As a general table, its layout can be set"
        self._choice("format", "Format", tip, list(TITLES.items()))
        self._choice("sheet", "Sheet or file", "Which sheet of a workbook, or file of an archive, to read")
        self._choice("encoding", "Encoding", "Change it if names or units look garbled", _ENCODINGS)
        self._choice("separator", "Separator", "What stands between the cells", _SEPARATORS)
        self._choice("decimal", "Decimal mark", "The other mark is read as parting thousands", _DECIMALS)
        self._row("header_row", "Names in row", "0 if the columns have no names", 0)
        self._row("units_row", "Units in row", "0 if there is no row of units", 0)
        self._row("first_row", "Data from row", "Rows above it are left out", 1)

    def _add_time_fields(self, project_zone: str) -> None:
        self._headings.append(self.form.add_heading(self.tr("Time")))
        for name, caption, tip in (
            ("time_columns", "Column", "With none, the rows are indexed by sample"),
            ("clock_column", "And column", "The time of day, where it has a column of its own"),
        ):
            self.fields[name] = self.form.add(self.tr(caption), Choice(of_names=True), tip=self.tr(tip))
            self.fields[name].chosen.connect(self._time_columns_chosen)
        self._choice("time_format", "Written as", "How the time column counts", _TIME_FORMATS)
        self._choice("date_order", "Date order", "Whether 03/04 is in April or in March", _DATE_ORDERS)
        offsets = [f"UTC{hours:+03d}:00" for hours in range(-12, 15) if hours]
        zones = [*offsets, *sorted(available_timezones() - {"localtime", "Factory"})]
        tip = self.tr("For times that name no zone. Choose a UTC offset if the logger keeps no summer time")
        offers = [("", self.tr("Project's: {}").format(project_zone)), *((zone, zone) for zone in zones)]
        self._fixed_choice("time_zone", "Zone", tip, offers)
        start = self._text("start", "Starts at", "Gives elapsed time a date", lambda text: text or None)
        start.setPlaceholderText(self.tr("such as 2025-03-12 20:00"))
        self._choice("repeats", "Repeated times", "For rows that share a time", _REPEATS)

    def _add_value_fields(self) -> None:
        self._headings.append(self.form.add_heading(self.tr("Values")))
        self._choice("layout", "Layout", "How the tags are arranged", _LAYOUTS)
        self._choice("tag_column", "Tag names", "The column that names each row's tag")
        tip = self.tr(
            "A column such as Well or Device, which tells instruments apart. It becomes part of each name"
        )
        self.fields["group_columns"] = self.form.add(self.tr("Group column"), Choice(of_names=True), tip=tip)
        self.fields["group_columns"].chosen.connect(self._group_column_chosen)
        self._choice("value_column", "Values", "The column of readings")
        self._choice("quality_column", "Quality", "The column that says whether a reading is good")
        self._choice("arrival_column", "Result known", "In a lab sheet, when each result was reported")
        tip = "What the quality column holds for a good reading, parted by ;"
        self._text("good_codes", "Good codes", tip, lambda text: _parts(text) or None)
        tip = "Numbers that stand for a failed reading, parted by ;"
        self._text("bad_codes", "Bad numbers", tip, _numbers).setPlaceholderText(self.tr("such as -9999"))
        self._choice("empty_cells", "Empty cells", "A bad reading leaves a gap in the trend", _EMPTY_CELLS)
        tip = self.tr("What a result beyond the method's detection limit becomes")
        self._fixed_choice("beyond_limit", "<0.01 is", tip, [(v, self.tr(t)) for v, t in _BEYOND_LIMIT])
        tip = self.tr("What to do when most of the file's readings cannot be read")
        self._fixed_choice("unreadable", "Unreadable rows", tip, [(v, self.tr(t)) for v, t in _UNREADABLE])

    def _choice(self, name: str, caption: str, tip: str, offers: _Offers = ()) -> None:
        self._offers[name] = [(value, self.tr(text)) for value, text in offers]
        self._fixed_choice(name, caption, self.tr(tip), ())

    def _fixed_choice(self, name: str, caption: str, tip: str, offers: _Offers) -> None:
        self.fields[name] = self.form.add(
            self.tr(caption), Choice(offers, of_names=name in _COLUMN_FIELDS), tip=tip
        )
        self.fields[name].chosen.connect(partial(self._set, name))

    def _row(self, name: str, caption: str, tip: str, least: int) -> None:
        field = NumberField(None, least, 600, whole=True, optional=self.tr("detect"))
        self.fields[name] = self.form.add(self.tr(caption), field, tip=self.tr(tip))
        field.committed.connect(partial(self._set, name))

    def _text(self, name: str, caption: str, tip: str, parse: Callable[[str], object]) -> QLineEdit:
        field = self.fields[name] = self.form.add(self.tr(caption), QLineEdit(), tip=self.tr(tip))

        def commit() -> None:
            try:
                value = parse(field.text().strip())
            except ValueError:
                set_style(field, "invalid", True)
            else:
                set_style(field, "invalid", False)
                field.setModified(False)
                self._set(name, value)

        field.editingFinished.connect(commit)
        return field

    def problem(self) -> str:
        if self.fields["bad_codes"].property("invalid") and self.fields["bad_codes"].isModified():
            return self.tr("Bad numbers: type numbers parted by semicolons, such as -9999; 32767")
        return self.form.problem()

    def _set(self, name: str, value: Any) -> None:
        if value != getattr(self._options, name):
            self._options = replace(self._options, **{name: value})
            self.changed.emit(self._options)

    def _time_columns_chosen(self) -> None:
        first, second = self.fields["time_columns"].value(), self.fields["clock_column"].value()
        if first is None and second is not None:
            first = self._detected.get("time_columns")
        self._set(
            "time_columns", None if first is None else tuple(dict.fromkeys(filter(None, (first, second))))
        )

    def _group_column_chosen(self, column: int | None) -> None:
        self._set("group_columns", None if column is None else (column,) * bool(column))

    def show_state(self, options: LogOptions, preview: Preview, *, as_table: bool) -> None:
        """`options` is what the engineer has set, and `preview` what came of it."""
        self._options, decided = options, preview.decided
        columns = [(0, self.tr("None")), *((i, f"{i}: {c.name}") for i, c in enumerate(preview.columns, 1))]
        self._offers |= dict.fromkeys(_COLUMN_FIELDS, columns)
        self._offers["sheet"] = [(name, name) for name in preview.packed or preview.sheets]
        for name, offers in self._offers.items():
            found = None if name == preview.undecided else getattr(decided, name)
            found = found or 0 if name in _COLUMN_FIELDS and preview.log else found
            found = self.tr("All files") if name == "sheet" and preview.packed else found
            self._offer(name, offers, getattr(options, name), found)
        for place, name in enumerate(("time_columns", "clock_column")):
            given, found = (
                None if each is None else (*each, 0, 0)[place]
                for each in (options.time_columns, decided.time_columns)
            )
            self._offer(name, columns, given, found)
        group = None if options.group_columns is None else (*options.group_columns, 0)[0]
        self._offer(
            "group_columns", columns, group, (*(decided.group_columns or ()), 0)[0] if preview.log else None
        )
        for name in ("header_row", "units_row", "first_row"):
            found = getattr(decided, name)
            self.fields[name].set_value(getattr(options, name))
            self.fields[name].setPlaceholderText(
                self.tr("detect") if found is None else self.tr("found: {}").format(found or self.tr("none"))
            )
        for name in ("time_zone", "beyond_limit", "unreadable"):
            self.fields[name].set_value(getattr(options, name))
        for name, text in (
            ("start", options.start or ""),
            ("good_codes", "; ".join(options.good_codes or ())),
            ("bad_codes", "; ".join(f"{code:.12g}" for code in options.bad_codes)),
        ):
            if not self.fields[name].isModified():
                self.fields[name].setText(text)
        self._show_what_applies(preview, as_table)

    def _offer(self, name: str, offers: _Offers, given: object, found: object) -> None:
        if given is None:
            self._detected[name] = found
        captions = dict(offers)
        known = given is None and found is not None
        first = self.tr("{} (found)").format(captions.get(found, found)) if known else self.tr("Detect")
        extra = [(given, str(given))] if given is not None and given not in captions else []
        self.fields[name].set_options([(None, first), *offers, *extra])
        self.fields[name].set_value(given)

    def _show_what_applies(self, preview: Preview, as_table: bool) -> None:
        decided, options = preview.decided, self._options
        applies = {
            "format": not preview.sheets,
            "sheet": bool(preview.sheets or preview.packed),
            "unreadable": False,
            "encoding": not preview.sheets,
            "separator": not preview.sheets,
            "clock_column": decided.time_format in ("dates", None),
            "date_order": preview.log is None or decided.date_order is not None,
            "start": preview.log is not None and preview.log.time_base is TimeBase.ELAPSED,
            "tag_column": "long" in (decided.layout, options.layout),
            "value_column": "long" in (decided.layout, options.layout),
            "good_codes": any(each.role == "quality" for each in preview.columns),
        }
        if decided.format not in (None, "table"):
            applies |= dict.fromkeys((*LAYOUT_OPTIONS, "clock_column", "decimal"), False)
            applies["encoding"] = decided.encoding is not None
        for name, field in self.fields.items():
            asked = name == preview.undecided
            is_set = getattr(options, name, None) is not None
            shown = asked or is_set or applies.get(name, True)
            self.form.show_row(field, shown and (not as_table or name in _OF_TABLES))
            if isinstance(field, Choice):
                set_style(field, "invalid", asked)
        for heading in self._headings:
            heading.setHidden(as_table)


def _parts(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(";"))))


def _numbers(text: str) -> tuple[float, ...]:
    numbers = [parse_number(part) for part in _parts(text)]
    if None in numbers:
        raise ValueError(text)
    return tuple(number for number in numbers if number is not None)
