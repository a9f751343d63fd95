"""Runs fitted dynamic models on arriving data, each as a tag, and adapts them."""

from plant_io.source import Batch
from projects.loop_setups import FITS
from projects.loops._running import RunningModel
from projects.runner import Runner, Service
from projects.store import Document

LIVE_MODELS: Document[dict[str, float]] = Document("loops.live_models", dict[str, float], {})
"""By loop, the adaptation's memory in seconds."""


class LiveModels(Service):
    order = 60

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.running: dict[str, RunningModel] = {}

    def reset(self, time: float) -> None:
        self.running = {}

    def on_data(self, now: float, batch: Batch) -> None:
        wanted = self.runner.project.get(LIVE_MODELS)
        fits, running = self.runner.project.get(FITS), {}
        for name in wanted.keys() & fits.keys():
            model = self.running.get(name)
            if model is None or model.fit is not fits[name] or model.memory_s != wanted[name]:
                model = RunningModel(self.runner, name, fits[name], wanted[name], now)
            running[name] = model
        self.running = running
        for name in sorted(running):
            running[name].on_data(now, batch)
