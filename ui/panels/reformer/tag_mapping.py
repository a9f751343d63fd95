"""The Tags tab: which tag fills each place in the model, and in which unit."""

from dataclasses import replace
from typing import Any

from projects.adaptive import TAG_MAP, mappable_tags, suggested_links
from projects.history import TAGS_KEY
from projects.lab import LAB, lab_quality, lab_results
from projects.reformer import REFORMER, REGIMES, reformer_of
from projects.runner import Runner
from projects.store import Project
from ui.shell.context import Context
from ui.shell.panel import Panel
from ui.widgets.fields import parse_number
from ui.widgets.layout import button, column, row
from ui.widgets.table import Column, DataTable
from ui.widgets.text import Tone, label, set_style
from workbench.adaptive import Kind, Link, Role, link_to, mapping_problem, roles
from workbench.errors import InputError
from workbench.signals import Reading, TagInfo

_TAG, _UNIT, _FIXED, _READING, _CONVERTED = range(2, 7)
_LAB = "Lab: "
_USES = {
    Kind.CONDITION: "Input",
    Kind.FEED: "Input",
    Kind.METER: "Measured",
    Kind.ANALYSIS: "Measured",
    Kind.SET_POINT: "Set point",
}


def present_reading(runner: Runner, tag: str) -> Reading | None:
    """From the running data or, failing that, from history. Call it from a job."""
    return runner.latest(tag) or runner.history.last(tag, runner.now)


def project_mapping_problem(project: Project) -> str:
    tags = project.get(TAG_MAP)
    return mapping_problem(tags, len(reformer_of(project).reactors))


class MappingView(Panel):
    def __init__(self, context: Context, *, brief: bool = False) -> None:
        """`brief` leaves out the set points, and analyses between reactors that are not mapped."""
        super().__init__(context)
        self._brief = brief
        self._roles: tuple[Role, ...] = ()
        self._refusal = ""
        self.table = DataTable()
        self.table.setEditTriggers(self.table.editTriggers() | DataTable.EditTrigger.SelectedClicked)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.edited.connect(self._edit)
        self.message = label(wrap=True)
        tip = self.tr("Fill the empty rows from the tags' names and descriptions. Check what it finds")
        self.suggest = button(self.tr("Suggest tags"), tip, self._suggest)
        self.setLayout(column(row((self.message, 1), self.suggest), (self.table, 1), margin=4))
        self.watch(self._load, TAG_MAP, TAGS_KEY, LAB, REFORMER, REGIMES)
        self.every(1500, self._refresh)

    def _refresh(self) -> None:
        if self.runner.kind and not self.job_running("load"):
            self._load()

    def _load(self) -> None:
        runner, tags = self.runner, self.project.get(TAG_MAP)
        places = roles(len(reformer_of(self.project).reactors))
        if self._brief:
            places = tuple(
                role for role in places if _usual(role) or (role.kind is Kind.ANALYSIS and role.key in tags)
            )
        self.run_job(
            "load",
            "",
            lambda _: [_describe(runner, role, tags.get(role.key, Link())) for role in places],
            lambda described: self._show(places, described),
        )

    def _show(self, places: tuple[Role, ...], described: list[tuple[list[Any], str]]) -> None:
        self._roles = places
        names = (
            "",
            *(_LAB + quality.name for quality in self.project.get(LAB)),
            *(tag.name for tag in mappable_tags(self.project)),
        )
        columns = [
            Column(self.tr("In the model")),
            Column(self.tr("Use"), tip=self.tr("Every input is needed, and at least one measurement")),
            Column(
                self.tr("Tag or lab quality"),
                tip=self.tr("Double-click to choose"),
                editable=True,
                choices=names,
                of_names=True,
            ),
            Column(
                self.tr("Its unit"),
                tip=self.tr("Type it, such as °F, bar(g), t/h, vol % or MON"),
                editable=True,
            ),
            Column(
                self.tr("Or fixed"), tip=self.tr("For an input that has no tag, in that unit"), editable=True
            ),
            Column(self.tr("Reads")),
            Column(self.tr("The model gets")),
        ]
        marks: dict[tuple[int, int], tuple[Tone, str]] = {
            (index, _CONVERTED): ("warning", problem)
            for index, (_, problem) in enumerate(described)
            if problem
        }
        self.table.set_rows([cells for cells, _ in described], marks, columns)
        self.table.setColumnWidth(_TAG, max(self.table.columnWidth(_TAG), 200))
        self.table.setColumnWidth(_READING, max(self.table.columnWidth(_READING), 80))
        problem = project_mapping_problem(self.project)
        hint = self.tr("Double-click a cell of the third column to choose, or paste a column of names.")
        ready = self.tr("The mapping is complete. Check the last column for wrong units.")
        self.message.setText(
            self._refusal or ((hint if self._brief else f"{problem} {hint}") if problem else ready)
        )
        set_style(self.message, "tone", "alarm" if self._refusal else "plain")

    def _edit(self, cells: list[tuple[int, int, str]]) -> None:
        tags = self.project.get(TAG_MAP).copy()
        self._refusal = ""
        for index, place, text in cells:
            if index < len(self._roles):
                role = self._roles[index]
                try:
                    tags[role.key] = self._changed(tags.get(role.key, Link()), role, place, text)
                except InputError as error:
                    self._refusal = f"{role.title}: {error}."
                    self._load()
                    return
        self._put(tags)

    def _changed(self, link: Link, role: Role, place: int, text: str) -> Link:
        if place == _UNIT:
            return replace(link, unit=role.parse_unit(text) if text else "")
        if not text:
            return replace(link, fixed=None) if place == _FIXED else replace(link, tag="", lab="")
        if place == _TAG:
            if text.startswith(_LAB) and (quality := lab_quality(self.project, text.removeprefix(_LAB))):
                if not role.takes_lab:
                    raise InputError(self.tr("only an analysis can come from the lab"))
                return Link(unit=link_to(TagInfo(quality.name, quality.unit), role).unit, lab=quality.name)
            if (tag := self.history.tag(text)) is None:
                raise InputError(self.tr("the project has no tag named {}").format(text))
            return link_to(tag, role)
        if not role.is_input:
            raise InputError(self.tr("only an input can have a fixed value"))
        if (value := parse_number(text)) is None:
            raise InputError(self.tr("{!r} is not a number").format(text))
        return Link("", link.unit or role.unit, value)

    def _suggest(self) -> None:
        tags, new = (
            self.project.get(TAG_MAP),
            suggested_links(self.project, len(reformer_of(self.project).reactors)),
        )
        self._refusal = "" if new else self.tr("No more tags could be recognised by their names.")
        self._put(tags | new)

    def _put(self, tags: dict[str, Link]) -> None:
        kept = {key: link for key, link in tags.items() if link != Link()}
        if kept != self.project.get(TAG_MAP):
            self.context.edit(TAG_MAP, kept, self.tr("the tag mapping"))
        self._load()


def _usual(role: Role) -> bool:
    return role.kind is not Kind.SET_POINT and not (role.kind is Kind.ANALYSIS and role.key[-1].isdigit())


def _describe(runner: Runner, role: Role, link: Link) -> tuple[list[Any], str]:
    """A row's cells, and what is wrong with it."""
    reading = present_reading(runner, link.tag) if link.tag else None
    raw = reading.value if reading and reading.good else None if link.tag else link.fixed
    stated = runner.history.tag(link.tag) if link.tag else lab_quality(runner.project, link.lab)
    if link.lab and len(results := lab_results(runner.project, link.lab)):
        raw = float(results.value[-1])
    shown = problem = ""
    if raw is not None:
        value, (low, high) = link.to_model(raw, role), role.possible
        about = "about " * link.by_mass(role)
        shown = (
            f"{about}{value:.6g} {link.unit if link.unit in role.other_units and not about else role.unit}"
        )
        problem = "" if low <= value <= high else f"impossible; it must be from {low:g} to {high:g}"
        # A plain % says nothing of mass or volume.
        if (
            not problem
            and stated
            and stated.unit.strip("%- ")
            and role.find_unit(stated.unit) != (link.unit or role.unit)
        ):
            problem = f"the tag says it is in {stated.unit}"
    elif link.tag:
        problem = reading.quality.label if reading else "no readings"
    elif link.lab or role.required:
        problem = "no results" if link.lab else "needed"
    note = ": ".join(filter(None, (shown, problem)))
    source = _LAB + link.lab if link.lab else link.tag
    return [
        role.title,
        _USES[role.kind],
        source,
        link.unit or role.unit,
        link.fixed,
        raw if source else None,
        note,
    ], problem
