import subprocess
import sys
from pathlib import Path

import pytest

from ui.cli.output import Output, table
from workbench.discovery import module_names


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.check_output(
            [sys.executable, "-c", script], text=True, cwd=Path(__file__).parents[2]
        ).split()
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["reformr"], "no command named 'reformr'"),
        (["missing.pwb"], "missing.pwb: no such project file"),
        (["--example", "nothing"], "no example named 'nothing'"),
        (["report", "missing.pwb", "-o", "r.html"], "missing.pwb: no such project file"),
        (["report"], "arguments are required"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(cli, arguments, cause):
    result = cli(*arguments)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


@pytest.mark.parametrize("command", module_names("ui.cli.commands"))
def test_every_command_has_help_and_is_in_the_manual(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert "--json" in capsys.readouterr().out
    assert f"`{command}" in (Path(__file__).parents[2] / "docs/reference/command-line.md").read_text("utf-8")


def test_json_has_null_where_a_figure_does_not_exist():
    assert (
        "".join(Output("", {"a": [float("nan"), float("inf"), 1.5]}).as_json().split())
        == '{"a":[null,null,1.5]}'
    )


def test_a_tag_name_cannot_send_codes_to_the_terminal():
    assert table(["tag", "mean"], [["\x1b[2J", 1.5]]).splitlines()[1].split() == ["[2J", "1.5"]


def test_the_window_starts_without_the_heavy_libraries():
    loaded = modules_after(
        "from ui.shell.application import MainWindow, make_application\nmake_application()\nMainWindow()"
    )
    assert not loaded & {"scipy", "pandas", "numba", "sklearn", "pint", "pymodbus", "asyncua"}
