"""Runs the deployed soft sensors on live and replayed data."""

import math

from plant_io.source import Batch, SourceKind
from projects.runner import Runner, Service
from projects.softsensor import DEPLOYED, Deployment
from workbench.signals import Quality
from workbench.softsensor import Estimate


class SoftSensors(Service):
    order = 40

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.deployments: dict[str, Deployment] = {}
        """By quality. Panels may read it from any thread."""
        self._settings: object = None

    def reset(self, time: float) -> None:
        self.deployments, self._settings = {}, None

    def on_data(self, now: float, batch: Batch) -> None:
        self._follow_settings()
        for deployment in self.deployments.values():
            deployment.on_data(now, batch)
            deployment.sender.feed()

    def standing_writes(self) -> dict[str, str]:
        found = {}
        for quality, deployed in self.runner.project.get(DEPLOYED).items():
            found[deployed.outlet.write_tag] = f"each estimate of the soft sensor for {quality}"
            found[deployed.outlet.status_tag] = f"whether the soft sensor for {quality} is good, as 1 or 0"
        return found

    def _follow_settings(self) -> None:
        settings = self.runner.project.get(DEPLOYED)
        if settings is self._settings:
            return
        kept = {name: old for name, old in self.deployments.items() if old.deployed is settings.get(name)}
        for name, old in self.deployments.items():
            if name not in settings or settings[name].outlet != old.deployed.outlet:
                self._stop(old, "it was stopped", Quality.BAD)
        self.deployments = {
            name: kept.get(name) or Deployment(self.runner, d) for name, d in settings.items()
        }
        self._settings = settings

    def on_link(self, source: str, up: bool) -> None:
        found = self.runner.sources.get(source)
        if up or found is None or found.kind is SourceKind.REPLAY:
            return
        for deployment in self.deployments.values():
            if any(info.name in deployment.tags for info in found.tags):
                self._stop(deployment, f"there is no link to {source}", Quality.NO_LINK)

    def _stop(self, deployment: Deployment, why: str, quality: Quality) -> None:
        if (last := deployment.estimate) is not None and not last.problem:
            deployment.announce(Estimate(last.time + 1e-3, math.nan, problem=why), quality)

    def close(self) -> None:
        for deployment in self.deployments.values():
            deployment.sender.send_status(False)


SERVICE = SoftSensors
