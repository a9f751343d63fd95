"""The Mimic panel."""

from collections.abc import Callable

from projects.adaptive import CYCLE_MODE, CYCLE_SETTINGS, TAG_MAP, index_tag, model_tag
from projects.history import HISTORY_KEY
from projects.lab import lab_results
from projects.live import ALARMS, Alarms
from projects.reformer import REFORMER, REGIMES, reformer_of
from projects.runner import Runner
from ui.panels.adaptive.diagram import Diagram, Shown
from ui.panels.adaptive.following import CYCLE_KEYS, FollowingPanel, say_status, shown_log
from ui.panels.reformer.tag_mapping import present_reading
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets.layout import button, column
from ui.widgets.text import Tone, Verdict
from workbench.adaptive import Cycle, Link, Role, roles
from workbench.progress import Progress

_NONE = "–"
_Loaded = tuple[int, dict[str, Shown], Cycle | None]


class MimicPanel(FollowingPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context, 500)
        self.verdict = Verdict()
        tip = self.tr("Map tags, choose the mode, and accept moves")
        self.verdict.add_widget(button(self.tr("Open the cycle"), tip, lambda: context.show_panel("cycle")))
        self.diagram = Diagram()
        self.diagram.chosen.connect(self._show_trend)
        self.setLayout(column(self.verdict, (self.diagram, 1), margin=6))
        self.watch(
            self.reload, *CYCLE_KEYS, HISTORY_KEY, TAG_MAP, CYCLE_MODE, REFORMER, REGIMES, ALARMS, SOURCES_KEY
        )
        self.every(500, self._follow)

    def _follow(self) -> None:
        if self.runner.kind:
            self.reload()

    def load(self) -> Callable[[Progress], _Loaded]:
        runner, log = self.runner, shown_log(self.runner)

        def read(_: Progress) -> _Loaded:
            values = _Values(runner)
            return values.reactors, values.readouts(), next(iter(log.latest(runner.project, 1)), None)

        return read

    def loaded(self, result: _Loaded) -> None:
        reactors, shown, last = result
        say_status(self.verdict, self.context, last)
        self.diagram.display(reactors, shown)

    def _show_trend(self, tags: tuple[str, ...]) -> None:
        if tags:
            self.context.show_panel("trends", tags=list(tags))
        else:
            self.context.show_panel("cycle", tab="tags")


class _Values:
    """The plant's latest readings in the model's units, beside the last cycle's fitted values."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._tags = runner.project.get(TAG_MAP)
        self.reactors = len(reformer_of(runner.project).reactors)
        self._roles = {role.key: role for role in roles(self.reactors)}

    def readouts(self) -> dict[str, Shown]:
        """In the order in which the keyboard reaches them."""
        shown = {
            "feed": self._input("feed", "Feed"),
            "feed_aromatics": self._input("feed_aromatics", "Aromatics"),
            "feed_naphthenes": self._input("feed_naphthenes", "Naphthenes"),
            "pressure": self._input("pressure", "Pressure"),
            "recycle_gas": self._input("recycle_gas", "Recycle gas"),
        }
        for n in range(1, self.reactors + 1):
            shown[f"t_in_{n}"] = self._input(f"t_in_{n}", f"R{n} inlet")
            shown[f"t_out_{n}"] = self._measured(f"t_out_{n}", f"R{n} outlet")
            shown[f"catalyst_{n}"] = self._catalyst(f"R{n} catalyst", n)
            if n < self.reactors:
                shown[f"aromatics_{n}"] = self._measured(f"aromatics_{n}", f"R{n} aromatics")
        shown["aromatics"] = self._measured("aromatics", "Aromatics")
        shown["yield"] = self._measured("yield", "Yield")
        return shown | {"octane": self._octane(), "catalyst": self._catalyst("All catalyst", None)}

    def _input(self, key: str, title: str) -> Shown:
        role, set_point = self._roles[key], self._roles.get(f"{key}_sp")
        values, tags = (
            [(self._source(role), self._plant(role))],
            [self._link(role).tag or self._link(role).lab],
        )
        if set_point and self._link(set_point).tag:
            values.append(("SP", self._plant(set_point)))
            tags.append(self._link(set_point).tag)
        return self._shown(f"{title}, {self._unit(role)}", values, tags, tags)

    def _measured(self, key: str, title: str) -> Shown:
        role = self._roles[key]
        values = [
            (self._source(role), self._plant(role)),
            ("model", self._model(model_tag(key), _digits(role))),
        ]
        tags = [self._link(role).tag, model_tag(key)]
        return self._shown(f"{title}, {role.unit}", values, tags, tags[:1])

    def _octane(self) -> Shown:
        project = self._runner.project
        name = self._link(self._roles["octane"]).lab or project.get(CYCLE_SETTINGS).lab_quality
        result = lab_results(project, name).latest(self._runner.now or float("inf"))
        values = [
            ("lab", f"{result.value:.1f}" if result else _NONE),
            ("model", self._model(model_tag("octane"), 2)),
        ]
        return self._shown("Octane", values, [name, model_tag("octane")], [])

    def _catalyst(self, title: str, reactor: int | None) -> Shown:
        tags = [index_tag(index, reactor) for index in ("Kd", "Kg")]
        return self._shown(title, [(tag[-2:], self._model(tag, 3)) for tag in tags], tags, [])

    def _unit(self, role: Role) -> str:
        return self._link(role).unit if self._link(role).unit == "vol %" else role.unit

    def _link(self, role: Role) -> Link:
        return self._tags.get(role.key, Link())

    def _source(self, role: Role) -> str:
        return "lab" if self._link(role).lab else "plant"

    def _plant(self, role: Role) -> str:
        link = self._link(role)
        reading = present_reading(self._runner, link.tag) if link.tag else None
        raw = reading.value if reading and reading.good else None if link.tag else link.fixed
        if link.lab and (
            result := lab_results(self._runner.project, link.lab).latest(self._runner.now or float("inf"))
        ):
            raw = result.value
        return _NONE if raw is None else f"{link.to_model(raw, role):.{_digits(role)}f}"

    def _model(self, tag: str, digits: int) -> str:
        reading = present_reading(self._runner, tag)
        return f"{reading.value:.{digits}f}" if reading and reading.good else _NONE

    def _shown(
        self, title: str, values: list[tuple[str, str]], tags: list[str], measured: list[str]
    ) -> Shown:
        known = tuple(tag for tag in tags if self._runner.history.tag(tag))
        return Shown(title, tuple(values), known, *self._state(known, measured))

    def _state(self, tags: tuple[str, ...], measured: list[str]) -> tuple[str, Tone]:
        for tag in filter(None, measured):
            if (reading := present_reading(self._runner, tag)) and not reading.good:
                lost = reading.quality.label == "no link"
                return ("no link", "warning") if lost else ("✕ bad", "alarm")
        alarms = self._runner.service(Alarms)
        for state in filter(None, map(alarms.state, tags)):
            if state.active:
                return f"{'▲' if state.level > 0 else '▼'} {state.level.label}", "alarm"
            return f"was {state.worst.label}", "warning"
        return "", "plain"


def _digits(role: Role) -> int:
    return {"gas_flow": 0, "mass_fraction": 2}.get(role.quantity or "", 1)
