"""The command line. It imports no Qt: the window is loaded by name, and only when asked for."""

import argparse
import atexit
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ui.cli.output import Output, add_json_option
from ui.startup.logfile import log_path, start_logging
from workbench import __version__
from workbench.discovery import module_names
from workbench.errors import InputError

_PROGRAM = "plant-workbench"
_COMMANDS = "ui.cli.commands"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack characters that tag names hold.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    start_logging()
    # The matrices are small, and BLAS threads would spin against the window and the pollers.
    for library in ("OPENBLAS", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Loading libraries makes many objects and no garbage, and the last collection would walk them all again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if getattr(sys, "frozen", False):
        from ui.startup.kernel_archive import use_archive

        use_archive()
    try:
        if arguments and arguments[0] in module_names(_COMMANDS):
            return _run_command(arguments[0], arguments[1:])
        return _open_window(arguments)
    except InputError as error:
        return _fail(str(error), 2)
    except BrokenPipeError:
        return 0
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        logging.getLogger(__name__).exception("Unexpected error")
        return _fail(f"unexpected error: {error!r}. Details are in {log_path()}", 1)


def _fail(message: str, exit_code: int) -> int:
    print(f"{_PROGRAM}: {' '.join(message.splitlines())}", file=sys.stderr)
    return exit_code


def _run_command(name: str, arguments: list[str]) -> int:
    command = importlib.import_module(f"{_COMMANDS}.{name}")
    parser = _Parser(prog=f"{_PROGRAM} {name}", description=command.__doc__)
    add_json_option(parser)
    command.configure(parser)
    args = parser.parse_args(arguments)
    args.json = getattr(args, "json", False)
    output: Output = command.run(args)
    if text := output.as_json() if args.json else output.text:
        print(text)
    return output.exit_code


def _command_list() -> str:
    lines = ["commands (each takes --help and --json):"]
    for name in module_names(_COMMANDS):
        summary = importlib.import_module(f"{_COMMANDS}.{name}").__doc__ or name
        lines.append(f"  {name:<12}{summary.splitlines()[0]}")
    return "\n".join(lines)


def _open_window(arguments: list[str]) -> int:
    parser = _Parser(
        prog=_PROGRAM,
        usage=f"{_PROGRAM} [FILE.pwb | --example NAME]\n       {_PROGRAM} COMMAND ...",
        description="With no command, opens the window.",
        epilog=_command_list() if {"-h", "--help"} & set(arguments) else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    start = parser.add_mutually_exclusive_group()
    start.add_argument("project", nargs="?", type=Path, metavar="FILE.pwb", help="the project to open")
    start.add_argument("--example", metavar="NAME", help="open a new copy of an example")
    parser.add_argument("--version", action="version", version=f"Plant Workbench {__version__}")
    if arguments and not arguments[0].startswith("-") and not Path(arguments[0]).suffix:
        parser.error(f"no command named {arguments[0]!r}; there are: {', '.join(module_names(_COMMANDS))}")
    args = parser.parse_args(arguments)
    if args.example:
        from projects.examples import find_example

        find_example(args.example)
    if args.project and not args.project.is_file():
        raise InputError(f"{args.project}: no such project file")
    return int(importlib.import_module("ui.shell.application").run(args.project, args.example))
