"""Settings that belong to the user and not to a project: theme, layout, recent files."""

from PySide6.QtCore import QSettings

from projects.folders import config_folder


def preferences() -> QSettings:
    return QSettings(str(config_folder() / "preferences.ini"), QSettings.Format.IniFormat)
