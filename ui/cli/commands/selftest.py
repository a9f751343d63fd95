"""Open every example off screen, run its job and check the results."""

import argparse
import importlib
import sys

from ui.cli.output import Output, table
from workbench.wording import counted, plural


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="EXAMPLE", help="default: all of them")


def run(args: argparse.Namespace) -> Output:
    from projects.examples import all_examples, find_example

    examples = [find_example(name) for name in args.names] or all_examples()
    # By name, like the window itself: the command line imports no Qt.
    selftest = importlib.import_module("ui.shell.selftest")
    checks = selftest.check_examples(examples)
    parts = [selftest.check_libraries()]
    if getattr(sys, "frozen", False):
        parts.append(selftest.check_kernels())
    every = [*checks, *parts]
    passed = sum(check.passed for check in every)
    rows = [(check.name, "ok" if check.passed else "FAILED", check.detail) for check in every]
    return Output(
        f"{table(('check', 'result', 'detail'), rows)}\n"
        f"{passed} of {counted(len(every), 'check')} {plural(passed, 'holds', 'hold')}",
        {
            "passed": passed == len(every),
            "examples": list(map(vars, checks)),
            **{p.name: vars(p) for p in parts},
        },
        exit_code=0 if passed == len(every) else 1,
    )
