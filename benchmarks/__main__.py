"""Runs benchmarks, prints their figures and, with --write, rewrites their pages in docs/benchmarks/."""

import argparse
import importlib
import inspect
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from workbench.discovery import module_names

_ROOT = Path(__file__).parents[1]
_VERDICTS = {True: "met", False: "**missed**", None: ""}


def _page(name: str) -> str:
    module = importlib.import_module(f"benchmarks.{name}")
    title, _, method = (inspect.getdoc(module) or name).partition("\n")
    rows = [f"| {f.what} | {f.measured} | {f.target} | {_VERDICTS[f.met]} |" for f in module.measure()]
    machine = (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}"
    )
    lines = [
        f"# {title.rstrip('.')}",
        "",
        "| Figure | Measured | Target | |",
        "| --- | --- | --- | --- |",
        *rows,
    ]
    lines += ["", f"Measured with `python -m benchmarks {name}` on {machine}.", "", "## Method", ""]
    return "\n".join([*lines, method.strip(), ""])


def main() -> None:
    known = module_names("benchmarks")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    names = args.names or known
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    if len(names) > 1:
        # A process each, so that one's imports and memory do not colour the next one's figures.
        for name in names:
            command = [sys.executable, "-m", "benchmarks", name, *(["--write"] if args.write else [])]
            subprocess.run(command, cwd=_ROOT, check=True)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["PLANT_WORKBENCH_HOME"] = home
        page = _page(names[0])
    print(page.partition("## Method")[0])
    if args.write:
        target = _ROOT / "docs" / "benchmarks" / f"{names[0]}.md"
        target.parent.mkdir(exist_ok=True)
        target.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
