from ui.shell import library_check
from ui.shell.selftest import check_libraries


def test_the_libraries_hold():
    check = check_libraries()
    assert check.passed, check.detail


def test_a_library_that_gives_a_wrong_result_fails_the_check(monkeypatch):
    monkeypatch.setattr(library_check, "convert", lambda *_: 0.0)
    check = check_libraries()
    assert (check.passed, check.detail) == (False, "RuntimeError: wrong results from units")
