"""The writes that were made, from the audit trail."""

from collections import Counter

from plant_io.guard import AuditRecord, Outcome
from projects.live import DEVICES, audit_trail
from projects.moves import MOVES
from projects.settings import SETTINGS
from projects.store import Entry, Project
from ui.presentation.times import format_time
from ui.reports.blocks import Block, Paragraph, Section, Table
from workbench.wording import counted, plural

ORDER = 90
_MOST_ROWS = 100
_FAILED = (Outcome.REJECTED, Outcome.DIFFERS, Outcome.UNKNOWN)


def sections(project: Project) -> list[Section]:
    trail, zone = audit_trail(project), project.get(SETTINGS).time_zone
    if not trail and not project.get(DEVICES):
        return []
    counts = Counter(entry.value.outcome for entry in trail)
    writes = [entry for entry in trail if entry.value.tag]
    failed = sum(counts[outcome] for outcome in _FAILED)
    verdict = (
        f"Writes applied and read back: {counts[Outcome.APPLIED]}. Sent but not confirmed: {failed}. "
        f"Refused before sending: {counts[Outcome.REFUSED]}."
    )
    blocks: list[Block] = [Paragraph(verdict if writes else "No value was written to any device.", "verdict")]
    for move in project.get(MOVES).values():
        if move.alarm:
            blocks.append(Paragraph(f"An alarm stands. {move.owner}: {move.whereabouts}", "caution"))
    if counts[Outcome.ARMED]:
        text = f"Times armed: {counts[Outcome.ARMED]}. While armed, a device's heartbeat tag is written too."
        blocks.append(Paragraph(text))
    if simulated := sum(entry.value.simulated for entry in writes):
        share = f"{simulated} of {counted(len(writes), 'write')} {plural(simulated, 'was', 'were')}"
        blocks.append(Paragraph(f"{share} for a simulator, not a plant.", "caution"))
    if applied := [entry.value for entry in writes if entry.value.outcome is Outcome.APPLIED]:
        blocks.append(_net_changes(applied))
    listing = [Section("Audit trail", [_listing(writes, zone)], appendix=True)] if writes else []
    return [Section("Writes", blocks), *listing]


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.7g}"


def _net_changes(applied: list[AuditRecord]) -> Table:
    by_tag: dict[tuple[str, str], list[AuditRecord]] = {}
    for record in applied:
        by_tag.setdefault((record.device, record.tag), []).append(record)
    rows = [
        (*key, _number(records[0].old), _number(records[-1].read_back), records[-1].unit, len(records))
        for key, records in by_tag.items()
    ]
    return Table(
        "Each tag, before its first write and after its last",
        ["Device", "Tag", "Before", "After", "Unit", "Writes"],
        rows,
    )


def _listing(writes: list[Entry[AuditRecord]], zone: str) -> Table:
    caption = "Every write that was asked for"
    if len(writes) > _MOST_ROWS:
        # A failure must not drop out of the report for being old.
        writes = [entry for entry in writes[:-_MOST_ROWS] if entry.value.outcome in _FAILED] + writes[
            -_MOST_ROWS:
        ]
        caption = f"The last {_MOST_ROWS} writes and all that failed. The Audit trail panel exports every one"
    rows = []
    for entry in writes:
        record = entry.value
        why = "; ".join(filter(None, (record.reason, record.detail)))
        values = _number(record.old), _number(record.new)
        rows.append(
            (format_time(entry.time, zone), record.tag, *values, str(record.outcome), record.user, why)
        )
    return Table(caption, [f"Time ({zone})", "Tag", "Old", "New", "Outcome", "User", "Reason"], rows)
