"""What is always in view: the kind of data, and running jobs."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QToolButton, QWidget

from plant_io.source import SourceKind
from projects.settings import SETTINGS
from ui.presentation.times import format_time
from ui.shell.context import SOURCES_KEY, Context
from ui.shell.jobs import Job, Jobs
from ui.shell.panel import Panel
from ui.widgets.layout import row
from ui.widgets.text import ElidedLabel, Tone, as_markup, badge, label, set_style


class DataStatus(Panel):
    """LIVE, REPLAY or SIMULATED with the data's clock, and whether the project is generated or read-only."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.kind = badge()
        self.clock = label(tone="muted")
        self.clock.setToolTip(self.tr("The data's clock, in the project's time zone"))
        self.generated = badge(self.tr("GENERATED DATA"), "warning")
        self.generated.setToolTip(self.tr("This project's data was made by a model, not measured."))
        self.read_only = badge(self.tr("READ-ONLY"), "warning")
        self.read_only.setToolTip(as_markup(self.project.read_only_reason))
        self.setLayout(row(self.clock, self.read_only, self.generated, self.kind))
        self.read_only.setVisible(self.project.read_only)
        self.watch(self._show, SOURCES_KEY)
        self.every(500, self._show)

    def _show(self) -> None:
        kind, now = self.runner.kind, self.runner.now
        tone: Tone = "muted" if kind is None else "good" if kind is SourceKind.LIVE else "warning"
        text = self.tr("OFFLINE") if kind is None else self.tr(kind.value)
        if kind is not SourceKind.REPLAY and not all(map(self.runner.link_up, self.runner.sources)):
            text, tone = self.tr("{}: NO LINK").format(text), "alarm"
        self.kind.setText(text)
        set_style(self.kind, "badge", tone)
        self.kind.setToolTip(as_markup("\n".join(self.runner.sources) or self.tr("No source is running.")))
        base = self.runner.time_base
        self.clock.setText("" if now is None else format_time(now, self.context.time_zone, base))
        self.generated.setVisible(self.project.get(SETTINGS).generated)


class JobStatus(QWidget):
    """The newest running job's progress, how many more there are, and a button that cancels it."""

    def __init__(self) -> None:
        super().__init__()
        self._runners: list[Jobs] = []
        self.text = ElidedLabel()
        self.text.setMaximumWidth(460)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(120, 12)
        self.cancel = QToolButton()
        self.cancel.setText(self.tr("Cancel"))
        self.cancel.setToolTip(self.tr("Stop this job (Ctrl+.)"))
        self.cancel.clicked.connect(self.cancel_newest)
        self.setLayout(row(self.text, self.bar, self.cancel))
        self._timer = QTimer(self, interval=150)
        self._timer.timeout.connect(self._show)
        self.hide()

    def follow(self, *runners: Jobs) -> None:
        for jobs in self._runners:
            jobs.changed.disconnect(self._wake)
        self._runners = list(runners)
        for jobs in runners:
            jobs.changed.connect(self._wake)
        self._wake()

    def _wake(self) -> None:
        # Waiting a tick keeps quick jobs from flashing a bar.
        if not self._timer.isActive():
            self._timer.start()

    def _jobs(self) -> list[tuple[Jobs, Job]]:
        return [(jobs, job) for jobs in self._runners for job in jobs.shown]

    def _show(self) -> None:
        running = self._jobs()
        self.setVisible(bool(running))
        if not running:
            self._timer.stop()
            return
        job = running[-1][1]
        detail = self.tr("stopping") if job.cancelled else job.text
        more = self.tr(" (and {} more)").format(len(running) - 1) if len(running) > 1 else ""
        self.text.setText(f"{job.title}{': ' if detail else ''}{detail}{more}")
        self.text.setToolTip(as_markup("\n".join(other.title for _, other in running)))
        self.bar.setMaximum(100 if job.fraction > 0 else 0)
        self.bar.setValue(int(100 * min(1.0, max(0.0, job.fraction))))

    def cancel_newest(self) -> None:
        for jobs, job in reversed(self._jobs()):
            if not job.cancelled:
                jobs.cancel(job.key)
                return
