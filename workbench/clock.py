"""An instant as a date and time."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LATEST = 250e9  # datetime ends with the year 9999
EARLIEST = -60e9


def local_time(time: float, zone: str) -> datetime:
    # Unlike fromtimestamp, this also works before 1970 on Windows.
    return (_EPOCH + timedelta(seconds=min(max(time, EARLIEST), LATEST))).astimezone(ZoneInfo(zone))
