from PySide6.QtCore import Qt

from projects.reformer import CHOICES


def test_an_entry_is_undone_while_its_field_has_the_focus(app, qtbot):
    field = app.panel("optimizer").min_octane
    app.window.activateWindow()
    field.setFocus()
    app.wait_until(field.hasFocus)
    app.type(field, 96)
    assert app.project.get(CHOICES).task.min_octane == 96
    qtbot.keyClick(field, "z", Qt.KeyboardModifier.ControlModifier)
    assert app.project.get(CHOICES).task.min_octane is None
