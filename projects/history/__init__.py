"""The samples of every tag, kept in the project file."""

from projects.history._aligned import aligned as aligned
from projects.history._history import HISTORY_KEY, TAGS_KEY, History, history_of
from projects.history._retention import RETENTION, Retention

__all__ = ["HISTORY_KEY", "RETENTION", "TAGS_KEY", "History", "Retention", "history_of"]
