"""Where a file's contents go: to history, to the lab results or to the reformer's regimes."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from plant_io.logs import Log, LogOptions, Preview, merge_logs, preview_file, read_log
from projects.imports import Imported
from projects.lab import LAB, results_in, with_results
from ui.panels.importer.memory import Target
from ui.shell.context import Context
from workbench.errors import InputError
from workbench.progress import Progress, part_of
from workbench.signals import TimeBase
from workbench.wording import counted, listed

_TAGS_PLOTTED = 4
_LAB_GAP_S = 3600
_LAB_NAME = re.compile(r"(?<![^\W\d_])(lab|lims|labor|laboratory|лаб\w*)(?![^\W\d_])", re.IGNORECASE)


def likely_target(path: Path, preview: Preview, options: LogOptions) -> Target:
    if preview.decided.arrival_column or _LAB_NAME.search(path.stem):
        return "lab"
    if preview.log and preview.whole and _is_sparse(preview.log):
        return "lab"
    if preview.log and preview.whole and preview.log.time_base is TimeBase.SAMPLE:
        from projects.reformer import FIELDS, guess_columns

        table = preview_file(path, options, as_table=True).table
        if table and sum(FIELDS[key].required for key in guess_columns(table) if key in FIELDS) >= 7:
            return "regimes"
    return "tags"


def _is_sparse(log: Log) -> bool:
    """Samples taken by hand come hours apart, and not on a logger's beat or not with every test each time."""
    if log.time_base is not TimeBase.UTC or log.decided.format != "table":
        return False
    times = [series.time[series.good] for info, series in log.items() if not info.states]
    gaps = [np.diff(own) for own in times if len(own) > 2]
    if not gaps or min(map(np.median, gaps)) < _LAB_GAP_S:
        return False
    off_beat = np.concatenate([np.abs(own / np.median(own) - 1) > 0.002 for own in gaps])
    filled = sum(map(len, times)) / (len(times) * len(np.unique(np.concatenate(times))))
    return bool(off_beat.mean() > 0.3 or filled < 0.7)


def read_all(files: Sequence[tuple[Path, LogOptions]], progress: Progress) -> Log:
    steps = (part_of(progress, done / len(files), (done + 1) / len(files)) for done in range(len(files)))
    return merge_logs([read_log(*file, step) for file, step in zip(files, steps, strict=True)])


def show_imported(context: Context, imported: Imported) -> None:
    message = context.tr("Imported {} from {}: {}, {:,} of them bad.").format(
        counted(len(imported.tags), context.tr("tag")),
        imported.source,
        counted(imported.samples, context.tr("sample")),
        imported.bad,
    )
    if imported.warnings:
        message += context.tr(" Events lists what was skipped or assumed.")
    context.notify(message, "plain")
    plotted = imported.tags[:_TAGS_PLOTTED]
    spans = [span for name in plotted if (span := context.history.span(name))]
    start, end = min(span[0] for span in spans), max(span[1] for span in spans)
    context.show_panel("trends", tags=plotted, start=start, end=end)


def store_lab_results(context: Context, log: Log) -> str:
    """Every column of results becomes a quality. Returns the name of the first."""
    lab, counts = context.project.get(LAB), {}
    for info in log.tags:
        if not info.states and len(results := results_in(log, info.name)):
            lab, counts[info.name] = with_results(lab, info.name, results, info.unit), len(results)
    if not counts:
        raise InputError(f"{log.source} holds no results")
    context.edit(LAB, lab, context.tr("importing lab results"))
    qualities = listed([f"{name} ({count})" for name, count in counts.items()], 8)
    context.notify(context.tr("Imported results of {}.").format(qualities), "plain")
    return next(iter(counts))
