"""The Lab results panel: results as they come, and the deployed sensor that learns from them."""

import math
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QLineEdit

from plant_io.source import SourceKind
from projects.history import TAGS_KEY
from projects.lab import LAB, LAB_RECEIVED, LabQuality, LabResults, lab_quality, with_quality
from projects.live import DEVICES, Live
from projects.services.softsensor import SoftSensors
from projects.softsensor import (
    BUILT,
    DEPLOYED,
    SETUPS,
    SPEC_LIMITS,
    Deployed,
    Outlet,
    SpecLimits,
    control_drawbacks,
    deploy,
    exported,
    quality_results,
    recorded_results,
    recorded_times,
    withdraw,
)
from ui.panels.softsensor import charts
from ui.panels.softsensor.base import QUALITY_KEY, SensorPanel
from ui.panels.softsensor.results import ResultsTable
from ui.presentation.colours import SERIES
from ui.project_widgets.tags import TagChoice
from ui.project_widgets.writes import ask_to_arm
from ui.shell.context import SOURCES_KEY, Context
from ui.widgets import dialogs
from ui.widgets.fields import Choice, NumberField
from ui.widgets.layout import button, column, row, scrolling, split
from ui.widgets.plot import Plot
from workbench.errors import InputError
from workbench.signals import Series
from workbench.softsensor import Scale

_RESULTS_IN_VIEW = 40


def _as_known(value: float, band: float) -> str:
    """To the decimals of a band of two figures, so that the digits claim no more than is known."""
    if not 1e-6 < band < 1e6:
        return f"{value:.5g}"
    return f"{value:.{max(0, 1 - math.floor(math.log10(band)))}f}"


class LabPanel(SensorPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        tr = self.tr
        self._service = self.runner.service(SoftSensors)
        self._drawn_at: float | None = None
        self._listed: object = None
        self._add_quality_settings()
        self._add_outlet_settings()
        self.plot, self.results = Plot(), ResultsTable(self)
        self.deploy = button(
            tr("Deploy"), tr("Run the built sensor with these settings"), self._deploy, primary=True
        )
        self.stop = button(tr("Stop"), tr("Stop estimating and writing"), self._stop)
        self.export = button(tr("Export…"), tr("Save the model as IEC 61131-3 structured text"), self._export)
        self.arm = button(tr("Arm…"), tr("Allow writes to the device that gets the estimate"), self._arm)
        self.verdict.add_widget(self.arm)
        left = column((scrolling(column(self.form, None)), 1), row((self.deploy, 1), self.stop, self.export))
        right = split((self.plot, 270), (self.results, 210), vertical=True)
        self.setLayout(column(self.verdict, (split((left, 300), (right, 1000)), 1), margin=6))
        self.watch(self._show_quality, LAB, SPEC_LIMITS, TAGS_KEY, QUALITY_KEY)
        self.watch(self._show_outlet, DEPLOYED, DEVICES, QUALITY_KEY)
        self.watch(
            self._load, LAB, LAB_RECEIVED, SETUPS, BUILT, DEPLOYED, SPEC_LIMITS, QUALITY_KEY, SOURCES_KEY
        )
        self.every(500, self._follow)

    def _add_quality_settings(self) -> None:
        tr, add = self.tr, self.form.add
        tip = tr("An estimate beyond a spec limit raises a warning")
        self.low = add(tr("Low limit"), NumberField(optional=tr("none")), tip=tip)
        self.high = add(tr("High limit"), NumberField(optional=tr("none")), tip=tip)
        self.form.add_heading(tr("Results from a device"))
        tip = tr("The tag in which the lab system or an analyser puts each result")
        self.value_tag = add(tr("Value"), TagChoice(self.context, none=tr("None")), tip=tip)
        tip = tr("The tag that holds the result's sample time, in seconds since 1970")
        self.time_tag = add(tr("Sample time"), TagChoice(self.context, none=tr("When it changes")), tip=tip)
        for limit, tag in ((self.low, self.value_tag), (self.high, self.time_tag)):
            limit.committed.connect(self._limits_edited)
            tag.chosen.connect(self._feed_chosen)

    def _add_outlet_settings(self) -> None:
        tr, add = self.tr, self.form.add
        self.form.add_heading(tr("Deployment"))
        self.tag_name = add(tr("Estimate's tag"), QLineEdit(), tip=tr("The name under which it is recorded"))
        tip = tr("The least time between estimates, and so between writes")
        self.period = add(tr("Every"), NumberField(None, 0.01, optional=tr("auto")), "s", tip=tip)
        tip = tr("A writable point that gets each good estimate, only while its device is armed")
        self.write_tag = add(tr("Write to"), Choice(of_names=True), tip=tip)
        tip = tr("A writable point that gets 1 while the written estimate is good, and 0 while it is not")
        self.status_tag = add(tr("Status to"), Choice(of_names=True), tip=tip)
        tip = tr("Estimate a bad input from the others where they allow it, rather than turning bad")
        self.bridge = add("", QCheckBox(tr("Bridge a bad input")), tip=tip)

    @property
    def _deployed(self) -> Deployed | None:
        return self.project.get(DEPLOYED).get(self.quality)

    @property
    def _limits(self) -> SpecLimits:
        return self.project.get(SPEC_LIMITS).get(self.quality, SpecLimits())

    def _show_quality(self) -> None:
        quality = lab_quality(self.project, self.quality) or LabQuality("")
        for field, limit in ((self.low, self._limits.low), (self.high, self._limits.high)):
            field.set_value(limit)
            self.form.set_unit(field, self.unit)
        self.value_tag.set_value(quality.value_tag)
        self.time_tag.set_value(quality.time_tag)
        for widget in (self.low, self.high, self.value_tag, self.time_tag):
            widget.setEnabled(bool(self.quality))

    def _show_outlet(self) -> None:
        outlet = self._deployed.outlet if self._deployed else Outlet(f"{self.quality} estimate".strip())
        writable = [p.name for device in self.project.get(DEVICES) for p in device.points if p.writable]
        for choice, tag in ((self.write_tag, outlet.write_tag), (self.status_tag, outlet.status_tag)):
            choice.set_options(
                (name, name or self.tr("Nowhere")) for name in dict.fromkeys(["", *writable, tag])
            )
            choice.set_value(tag)
        self.tag_name.setText(outlet.tag)
        self.tag_name.setCursorPosition(0)
        self.period.set_value(outlet.period_s or None)
        self.bridge.setChecked(outlet.bridge_bad)

    def _limits_edited(self) -> None:
        low, high = self.low.value(), self.high.value()
        crossed = low is not None and high is not None and low >= high
        self.high.flag(self.tr("Must be above the low limit.") if crossed else "")
        if not crossed:
            limits = {**self.project.get(SPEC_LIMITS), self.quality: SpecLimits(low, high)}
            self.context.edit(SPEC_LIMITS, limits, self.tr("spec limits"))

    def _feed_chosen(self) -> None:
        quality = lab_quality(self.project, self.quality) or LabQuality(self.quality, self.unit)
        fed = replace(quality, value_tag=self.value_tag.value() or "", time_tag=self.time_tag.value() or "")
        self.context.edit(LAB, with_quality(self.project.get(LAB), fed), self.tr("lab tags"))

    def _deploy(self) -> None:
        if problem := self.form.problem():
            self.context.notify(problem)
            return
        outlet = Outlet(
            self.tag_name.text().strip(),
            self.write_tag.value(),
            self.status_tag.value(),
            self.bridge.isChecked(),
            self.period.value() or 0.0,
        )
        project, quality = self.project, self.quality
        if self.context.may_write() and (not outlet.write_tag or self._confirm(outlet)):
            self.run_job(
                "deploy", self.tr("Deploying"), lambda _: deploy(project, quality, outlet), lambda _: None
            )

    def _confirm(self, outlet: Outlet) -> bool:
        question = self.tr("Write every estimate of {} to {} whenever its device is armed?\n\n{}")
        verdict = self.built.result.verdict if self.built else ""
        if self.built and (drawbacks := control_drawbacks(self.built.result.sensor)):
            advice = self.tr(
                "This sensor {}. For a PID's measurement, use Set up for a control loop in Model."
            )
            verdict += "\n\n" + advice.format("; ".join(drawbacks))
        return dialogs.ask_to_confirm(
            self, question.format(self.quality, outlet.write_tag, verdict), self.tr("Deploy")
        )

    def _unarmed_device(self) -> str:
        guard = self.runner.service(Live).guard
        device = guard.device_of(self._deployed.outlet.write_tag) if self._deployed else None
        return device.name if device and device.name not in guard.armed else ""

    def _arm(self) -> None:
        if device := self._unarmed_device():
            ask_to_arm(self.context, device)

    def _stop(self) -> None:
        if self.context.may_write():
            withdraw(self.project, self.quality)

    def _export(self) -> None:
        if not (built := self.built):
            return
        try:
            text = exported(built)
        except InputError as error:
            self.context.notify(self.tr("Not exported: {}.").format(error))
            return
        title = self.tr("Export structured text")
        if path := dialogs.ask_save_path(self, title, self.tr("Structured text (*.st)"), "soft_sensor.st"):
            self.run_job(
                "export",
                title,
                lambda _: path.write_text(text, encoding="utf-8"),
                lambda _: self.context.notify(self.tr("Saved {}").format(path), "plain"),
            )

    def _follow(self) -> None:
        deployment = self._service.deployments.get(self.quality)
        time = deployment.estimate.time if deployment and deployment.estimate else None
        if time != self._drawn_at and not self.job_running("load"):
            self._load()

    def _load(self) -> None:
        project, history, setup, deployed = self.project, self.history, self.setup, self._deployed
        deployment, now = self._service.deployments.get(self.quality), self.runner.now
        self._drawn_at = deployment.estimate.time if deployment and deployment.estimate else None
        running = deployment.running if deployment else None
        self._say_state()
        refused, notes = self.tr("Did not move the bias: {}"), dict[float, str]()
        if built := self.built:
            suspects = built.result.lab.sample_time[list(built.result.suspects)]
            notes = dict.fromkeys(suspects.tolist(), self.tr("Suspect: correct it or untick Used"))

        def read(_: object) -> tuple[LabResults, LabResults, Series, dict[float, str]]:
            used, estimates = quality_results(project, setup), Series.empty()
            if now is not None:
                used = used.known_at(now).where(slice(-_RESULTS_IN_VIEW, None))
            if deployed and (span := history.span(deployed.outlet.tag)):
                start = max(span[0], used.sample_time[0]) if len(used) else span[0]
                end = span[1] if now is None else now
                estimates = history.overview(deployed.outlet.tag, start, end, max(end - start, 0) / 1000)
            listed = recorded_results(project, setup.quality)
            on_record = recorded_times(project, setup, listed)
            listed = listed if now is None else listed.known_at(now + max(-setup.lab_shift_s, 0))
            listed = listed if setup.stamped_on_arrival else listed.delayed(setup.lab_delay_s)
            causes = {
                time: refused.format(why) for time, why in (running.refusals() if running else {}).items()
            }
            return (
                listed,
                used,
                estimates,
                {on_record.get(t, t): text for t, text in (causes | notes).items()},
            )

        self.run_job("load", "", read, lambda loaded: self._draw(*loaded))

    def _draw(self, listed: LabResults, used: LabResults, estimates: Series, notes: dict[float, str]) -> None:
        state = (listed.value.tobytes(), listed.arrival_time.tobytes(), notes, id(self.project.get(LAB)))
        if (state, self.context.time_zone) != self._listed:
            self._listed = (state, self.context.time_zone)
            self.results.show_results(listed, notes)
        self.plot.reset()
        self.plot.set_time_axis(self.context.time_zone, self.time_base)
        self.plot.set_labels(y=self.caption)
        if len(estimates):
            self.plot.line(estimates.time, estimates.value, self.tr("Estimate"), width=1)
        self.plot.points(
            used.sample_time, used.value, self.tr("Lab"), SERIES[1], size=charts.dot_size(len(used))
        )
        charts.draw_limits(self.plot, self._limits)

    def _say_state(self) -> None:
        tr, built, deployed = self.tr, self.built, self._deployed
        self.deploy.setEnabled(bool(built))
        self.export.setEnabled(bool(built))
        self.stop.setEnabled(bool(deployed))
        self.arm.setVisible(bool(self._unarmed_device()))
        deployment = self._service.deployments.get(self.quality) if self.runner.now is not None else None
        estimate = deployment.estimate if deployment else None
        newer = (
            tr("A newer build is not deployed yet.")
            if deployed and built and not deployed.runs(built)
            else ""
        )
        if not self.quality:
            self.verdict.say(
                tr("No lab results yet."), tr("Import a lab sheet, or make a new quality and type them.")
            )
        elif not built:
            self.verdict.say(
                tr("{} has no soft sensor yet.").format(self.quality), tr("Build one in Inputs.")
            )
        elif not deployed:
            self.verdict.say(tr("The sensor is built. Press Deploy to run it."), built.result.verdict)
        elif not (deployment and estimate):
            advice = tr("It estimates while this program is connected to the plant or replaying. {}")
            self.verdict.say(tr("Deployed as {}.").format(deployed.outlet.tag), advice.format(newer))
        elif estimate.problem:
            failed = any(tag in estimate.problem for tag in deployment.tags)
            helps = failed and len(deployment.tags) > 2 and not deployed.outlet.bridge_bad
            hint = tr('Tick "Bridge a bad input" to let the others stand in for it.') if helps else ""
            if early := self.runner.kind is SourceKind.REPLAY and not failed:
                hint = tr("A replay knows only the results that had arrived by its clock: play on.")
            detail = f"{deployment.writing} {hint}".strip()
            self.verdict.say(
                tr("No estimate: {}.").format(estimate.problem), detail, "warning" if early else "alarm"
            )
        else:
            band = f" ± {estimate.band:.2g}" if math.isfinite(estimate.band) else ""
            if band and deployed.sensor.layout.quality_scale.kind != Scale.LINEAR:
                band = tr(" ({:.4g} to {:.4g})").format(*estimate.edges)
            details = [*deployment.warnings.values(), deployment.writing, newer]
            if estimate.trust < 0.7:
                details.append(tr("The model is in doubt, so this leans on the last lab result."))
            if estimate.time < deployed.sensor.chosen_until:
                details.append(tr("The model was chosen on this stretch, so it is no test."))
            self.verdict.say(
                f"{self.quality}: {_as_known(estimate.value, estimate.band)}{band} {deployed.unit}",
                " ".join(filter(None, details)),
                "warning" if deployment.warnings or self._unarmed_device() else "good",
            )
