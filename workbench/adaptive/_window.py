"""From recent readings to one steady regime, or to the reason why there is none."""

import math
from collections import deque
from collections.abc import Iterable
from statistics import fmean

from workbench.adaptive._assembly import Analyses, by_mass, regime_of
from workbench.adaptive._mapping import Kind, Link, Role, TagMap, roles, set_point_roles
from workbench.adaptive._records import SetPoints, Snapshot
from workbench.adaptive._settings import CycleSettings
from workbench.lab import LabResults
from workbench.reformer import Accuracy, Reformer
from workbench.signals import Quality, Reading
from workbench.wording import counted, format_duration

_MOST_BAD_SHARE = 0.2
FEWEST_FROZEN = 5
_FOLLOWING_TOLERANCES = 2.0


class _Unusable(Exception):
    pass


class _Track:
    """One tag's readings in the window, with the one before it."""

    def __init__(self) -> None:
        self.readings: deque[Reading] = deque()
        self.changed_at = -math.inf
        self.repeats = 0

    def add(self, reading: Reading) -> None:
        if self.readings and reading.time <= self.readings[-1].time:
            # As in history, a reading at the same time replaces the one before.
            if reading.time < self.readings[-1].time:
                return
            self.readings.pop()
        if self.readings and reading.value == self.readings[-1].value:
            self.repeats += 1
        else:
            self.changed_at, self.repeats = reading.time, 0
        self.readings.append(reading)

    def since(self, start: float) -> list[Reading]:
        while len(self.readings) > 1 and self.readings[1].time <= start:
            self.readings.popleft()
        return [reading for reading in self.readings if reading.time > start]


class Window:
    """Takes readings in time order, and judges the last `window_s` of them."""

    def __init__(self, tags: TagMap, reactors: int) -> None:
        self._reactors, self._tags = reactors, tags
        self._links = [(role, tags[role.key]) for role in roles(reactors) if role.key in tags]
        self._tracks = {link.tag: _Track() for _, link in self._links if link.tag}

    @property
    def tags(self) -> list[str]:
        return list(self._tracks)

    def add(self, readings: Iterable[tuple[str, Reading]]) -> None:
        for name, reading in readings:
            if track := self._tracks.get(name):
                track.add(reading)

    def snapshot(
        self, time: float, reformer: Reformer, settings: CycleSettings, analyses: Analyses | None = None
    ) -> Snapshot:
        """`analyses` give the inputs that are mapped to lab qualities."""
        judge = _Judge(time, reformer.accuracy, settings)
        # Every track is trimmed before any can fail, so that memory stays flat through a long fault.
        recent = {name: track.since(judge.start) for name, track in self._tracks.items()}
        try:
            for role, link in self._links:
                if link.tag:
                    judge.read(role, link, self._tracks[link.tag], recent[link.tag])
                elif link.fixed is not None and role.is_input:
                    judge.accept(role, link, link.fixed)
            judge.require_new_analyses()
            values = by_mass(judge.values, self._tags, self._reactors)
            for role, link in self._links:
                if link.lab and role.is_input:
                    values |= judge.from_lab(role, link, (analyses or {}).get(role.key))
        except _Unusable as problem:
            return Snapshot(str(problem))
        if judge.unsteady:
            span = format_duration(settings.window_s)
            text = f"The unit is not steady: {judge.unsteady[0]} in the last {span}."
            return Snapshot(text, unsteady=True)
        regime, moved = regime_of(values, self._tags, self._reactors), set_point_roles(self._reactors)
        values["feed"] = regime.feed_m3_h
        return Snapshot(
            regime=regime,
            set_points=SetPoints.of([values.get(r.key, values[r.key.removesuffix("_sp")]) for r in moved]),
            samples=min((len(judge.series[key]) for key in judge.series), default=1),
            not_following=next(filter(None, map(judge.not_following, moved)), ""),
        )


class _Judge:
    """The checks on one window. Faults come first, since they are what the engineer must hear about."""

    def __init__(self, time: float, accuracy: Accuracy, settings: CycleSettings) -> None:
        self.time, self.start = time, time - settings.window_s
        self._accuracy, self._settings = accuracy, settings
        self.values: dict[str, float] = {}
        self.series: dict[str, list[float]] = {}
        self.unsteady: list[str] = []
        self._analysers: dict[str, tuple[float, str]] = {}

    def read(self, role: Role, link: Link, track: _Track, recent: list[Reading]) -> None:
        if role.key == "octane" and not (recent and recent[-1].good and track.changed_at > self.start):
            return  # A tag often holds the lab's last octane for a day. It counts only while it is new.
        if not track.readings:
            raise _Unusable(f"{_named(role, link)} has no readings.")
        last = track.readings[-1]
        if not last.good:
            raise _Unusable(f"{_named(role, link)} is bad: {last.quality.label}.")
        if role.kind in (Kind.CONDITION, Kind.METER):
            self._average(role, link, track, recent)
            return
        self.accept(role, link, last.value)
        if role.kind is Kind.ANALYSIS:
            stream = role.key.partition("_")[2] if role.key != "octane" else role.key
            newest = (track.changed_at, _named(role, link))
            self._analysers[stream] = max(newest, self._analysers.get(stream, newest))
        elif role.kind is Kind.FEED:
            self._check_feed(role, link, track)
        else:
            self._check_set_point(role, link, track)

    def accept(self, role: Role, link: Link, raw: float) -> None:
        value, (low, high) = link.to_model(raw, role), role.possible
        if not low <= value <= high:
            raise _Unusable(
                f"{_named(role, link)} reads {value:.6g} {role.unit}, outside {low:g} to {high:g}. "
                "Check the instrument, and the unit in the mapping."
            )
        self.values[role.key] = value

    def from_lab(self, role: Role, link: Link, results: LabResults | None) -> dict[str, float]:
        latest = results.latest(self.time) if results else None
        if latest and self.time - latest.sample_time <= self._settings.feed_analysis_age_s:
            return {role.key: latest.value}
        if role.optional:
            return {}
        if latest is None:
            raise _Unusable(f"{_named(role, link)} has no lab result yet.")
        age = format_duration(self.time - latest.sample_time)
        raise _Unusable(f"{_named(role, link)} is stale: its last lab sample is {age} old.")

    def _average(self, role: Role, link: Link, track: _Track, recent: list[Reading]) -> None:
        if not recent:
            age = format_duration(self.time - track.readings[-1].time)
            raise _Unusable(f"{_named(role, link)} is stale: its last reading is {age} old.")
        good = [reading.value for reading in recent if not reading.quality]
        if any(reading.quality == Quality.NO_LINK for reading in track.readings):
            raise _Unusable(
                f"{_named(role, link)} lost its link in the last {format_duration(self.time - self.start)}."
            )
        if len(good) < (1 - _MOST_BAD_SHARE) * len(recent):
            bad = len(recent) - len(good)
            raise _Unusable(
                f"{_named(role, link)} was bad in {bad} of its last {counted(len(recent), 'reading')}."
            )
        # A controlled pressure is often logged so coarsely that it never changes.
        frozen_s, still_s = self._settings.frozen_s, self.time - track.changed_at
        if frozen_s and still_s >= frozen_s and track.repeats >= FEWEST_FROZEN and role.key != "pressure":
            raise _Unusable(
                f"{_named(role, link)} is frozen: it has not changed for {format_duration(still_s)}."
            )
        for raw in (min(good), max(good), fmean(good)):
            self.accept(role, link, raw)
        self.series[role.key] = good
        if role.kind is Kind.CONDITION and (half := len(good) // 2):
            early, late = (link.to_model(fmean(part), role) for part in (good[:half], good[-half:]))
            if abs(late - early) > self._tolerance(role) + 3 * self._noise(role) * math.sqrt(2 / half):
                self.unsteady.append(f"{_named(role, link)} moved by {late - early:+.3g} {role.unit}")

    def _check_feed(self, role: Role, link: Link, track: _Track) -> None:
        first, last = track.readings[0], track.readings[-1]
        if (age_s := self.time - last.time) > self._settings.feed_analysis_age_s:
            raise _Unusable(
                f"{_named(role, link)} is stale: its last reading is {format_duration(age_s)} old."
            )
        if role.quantity == "mass_fraction" and first.good and self._follows_window(track):
            change = self.values[role.key] - link.to_model(first.value, role)
            if abs(change) > self._settings.steady_feed_wt_pct:
                self.unsteady.append(f"{_named(role, link)} moved by {change:+.1f} wt %")

    def _check_set_point(self, role: Role, link: Link, track: _Track) -> None:
        seen = [reading.value for reading in track.readings if reading.good and reading.time > self.start]
        # A tenth of the tolerance lets the last digit flicker.
        if seen and abs(link.to_model(seen[0], role) - self.values[role.key]) > self._tolerance(role) / 10:
            self.unsteady.append(f"{_named(role, link)} was moved")

    def _follows_window(self, track: _Track) -> bool:
        """False for sparse data, where a change since the reading before says nothing about the window."""
        return sum(reading.time > self.start for reading in track.readings) > 1

    def require_new_analyses(self) -> None:
        span = format_duration(self._settings.window_s)
        for changed_at, name in self._analysers.values():
            if changed_at <= self.start:
                raise _Unusable(f"{name} is stale: there has been no new analysis in the last {span}.")

    def not_following(self, role: Role) -> str:
        measured = role.key.removesuffix("_sp")
        if role.key not in self.values or measured not in self.series:
            return ""
        gap = self.values[measured] - self.values[role.key]
        noise = 4 * self._noise(role) / math.sqrt(len(self.series[measured]))
        if abs(gap) <= _FOLLOWING_TOLERANCES * self._tolerance(role) + noise:
            return ""
        loop = role.title.removesuffix(" set point")
        return f"{loop} is {gap:+.3g} {role.unit} from its set point. Is its controller in manual?"

    def _tolerance(self, role: Role) -> float:
        if role.quantity == "temperature":
            return self._settings.steady_degC
        return self._settings.steady_flow_pct / 100 * self.values[role.key]

    def _noise(self, role: Role) -> float:
        """One reading's standard deviation. A gas meter is half as accurate as a liquid one."""
        accuracy = self._accuracy
        percent = {"temperature": accuracy.temperature_pct, "gas_flow": 2 * accuracy.flow_pct}
        return percent.get(role.quantity or "", accuracy.flow_pct) / 200 * self.values[role.key]


def _named(role: Role, link: Link) -> str:
    name = link.tag or link.lab
    return f"{role.title} ({name})" if name and name != role.title else role.title
