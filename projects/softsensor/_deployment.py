"""One deployed sensor on the runner's thread: estimating, warning and writing."""

import math

import numpy as np

from plant_io.source import Batch, SourceKind
from projects.events import Severity, record_event
from projects.lab import LAB, LAB_RECEIVED, LabResult, LabResults, lab_quality
from projects.marks import EXCLUDED, excluded_at
from projects.runner import Runner
from projects.softsensor._building import estimate_tag, read_inputs_at, read_recent
from projects.softsensor._documents import SPEC_LIMITS, Deployed, SpecLimits
from projects.softsensor._results import quality_results
from projects.softsensor._sending import Sender
from workbench.arrays import FloatArray
from workbench.signals import Quality, Reading
from workbench.softsensor import Estimate, RunningSensor, history_needed
from workbench.wording import counted

_MOST_RESULTS = 5000
_CALM_ESTIMATES = 5


class Deployment:
    def __init__(self, runner: Runner, deployed: Deployed) -> None:
        self.deployed = deployed
        self.estimate: Estimate | None = None
        self.warnings: dict[str, str] = {}
        self.writing = ""
        """What became of the last estimate that was due to be written."""
        self.running: RunningSensor | None = None
        self.tags = history_needed(deployed.sensor)
        self._runner, self._project = runner, runner.project
        self._quality, self._info = deployed.setup.quality, estimate_tag(deployed)
        self.sender = Sender(runner, self._info.name, deployed.outlet, self._warn_of_write)
        periods = [term.signal.period_s for term in deployed.sensor.layout.terms]
        self._period_s = deployed.outlet.period_s or min([*periods, 60.0])
        self._inputs: dict[float, FloatArray] = dict(
            zip(deployed.sample_times.tolist(), deployed.inputs, strict=True)
        )
        self._sources: tuple[object, ...] = ()
        self._results = LabResults.empty()
        self._known = -1
        self._newest: LabResult | None = None
        self._calm: dict[str, int] = {}

    def on_data(self, now: float, batch: Batch) -> None:
        self._follow_results(batch)
        last = self.estimate
        failed = any(tag in self.tags and not reading.good for tag, reading in batch)
        urgent = last is not None and failed and not last.problem and not last.bridged
        if last is None or urgent or now - last.time >= 0.9 * self._period_s:
            tags = read_recent(self._project, self.deployed.sensor, self._runner.read, now, now)
            bridge_bad = self.deployed.outlet.bridge_bad
            self.announce(self._learned(now).estimate(tags, now, bridge_bad=bridge_bad))

    def _follow_results(self, batch: Batch) -> None:
        project, setup = self._project, self.deployed.setup
        sources = (project.get(LAB), project.get(LAB_RECEIVED), project.get(EXCLUDED))
        if len(sources) != len(self._sources) or any(
            a is not b for a, b in zip(sources, self._sources, strict=True)
        ):
            results = quality_results(project, setup)
            results = results.where(results.sample_time >= self.deployed.sample_times[0])
            self._results = results.where(~excluded_at(project, self._quality, results.sample_time))
            self._sources, self._known = sources, -1
        described = lab_quality(project, self._quality)
        for tag, reading in batch:
            if tag != self._quality or not reading.good or (described and described.value_tag):
                continue
            newest = self._results.result(-1) if len(self._results) else None
            new = setup.timed(LabResults.of([reading.time], [reading.value]).shifted(setup.lab_shift_s))
            if newest is None or (new.sample_time[0] > newest.sample_time and reading.value != newest.value):
                self._results, self._known = self._results.merged(new), -1
                # Seldom, since dropping the oldest makes a local model work everything out again.
                if len(self._results) > 1.2 * _MOST_RESULTS:
                    self._results = self._results.where(slice(-_MOST_RESULTS, None))

    def _learned(self, now: float) -> RunningSensor:
        known = self._results.known_at(now)
        if self.running is None or len(known) != self._known:
            sensor, times = self.deployed.sensor, known.sample_time.tolist()
            new = [time for time in times if time not in self._inputs]
            self._inputs.update(
                zip(new, read_inputs_at(self._project, sensor, self._runner.read, np.array(new)), strict=True)
            )
            if len(self._inputs) > 2 * _MOST_RESULTS:
                self._inputs = {time: self._inputs[time] for time in times}
            inputs = np.array([self._inputs[time] for time in times]).reshape(
                len(times), len(sensor.layout.terms)
            )
            self.running, self._known = RunningSensor(sensor, known, inputs, self.running), len(known)
            self._review(self.running, known, now)
        return self.running

    def _review(self, running: RunningSensor, known: LabResults, now: float) -> None:
        """Tell of a new result that is not believed, and of falling behind the last lab result."""
        if len(known) and self._newest != (newest := known.result(-1)):
            if self._newest and running.refusals().get(newest.sample_time) == "implausible":
                text = f"Lab result {newest.value:g} is implausible, and counts only if the next confirms it."
                self._record(Severity.WARNING, text)
            self._newest = newest
        behind, was = running.behind(now), "behind" in self.warnings
        self.warnings = {kind: text for kind, text in self.warnings.items() if kind != "behind"}
        if behind:
            text = (
                f"The sensor has stopped beating the last lab result: error {behind.error:.3g} against "
                f"{behind.held_error:.3g} over the latest {counted(behind.results, 'result')}. "
                "Build it again."
            )
            self.warnings = {**self.warnings, "behind": text}
            if not was:
                self._record(Severity.WARNING, text)
        elif was:
            self._record(Severity.INFO, "The sensor beats the last lab result again.")

    def announce(self, estimate: Estimate, quality: Quality = Quality.BAD) -> None:
        self.estimate = estimate
        good = math.isfinite(estimate.value)
        reading = Reading(estimate.time, estimate.value) if good else Reading.bad(estimate.time, quality)
        self._runner.publish(self._info, reading)
        limits = self._project.get(SPEC_LIMITS).get(self._quality, SpecLimits())
        self._warn("bad", estimate.problem, "No estimate: {}.", "The estimate is good again.")
        self._warn("bridged", ", ".join(estimate.bridged), "Other inputs stand in for {}.", "")
        self._warn("range", ", ".join(estimate.outside), "Outside the training range: {}.", "")
        cleared = "The estimate is within spec again." if good else ""
        self._warn("spec", limits.breach(estimate.value), "The estimate is {}.", cleared)
        self.writing = self.sender.send(estimate.value, good)

    def _warn(self, kind: str, cause: str, raised: str, cleared: str) -> None:
        """A warning shows at once, but Events hears of its end only once it has stayed away."""
        if cause:
            if kind not in self._calm:
                self._record(Severity.WARNING, raised.format(cause))
            self.warnings, self._calm[kind] = {**self.warnings, kind: raised.format(cause)}, 0
        elif kind in self._calm:
            self.warnings = {other: text for other, text in self.warnings.items() if other != kind}
            self._calm[kind] += 1
            if self._calm[kind] >= _CALM_ESTIMATES:
                del self._calm[kind]
                if cleared:
                    self._record(Severity.INFO, cleared)

    def _record(self, severity: Severity, text: str) -> None:
        replay = self._runner.kind is SourceKind.REPLAY
        time = None if replay else self._runner.now
        record_event(self._project, severity, self._info.name, f"In replay: {text}" if replay else text, time)

    def _warn_of_write(self, tag: str, problem: str) -> None:
        self._warn(f"write {tag}", problem, "Not written: {}", "")
