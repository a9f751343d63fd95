"""Tries the wheel, a git install and the packaged build from outside the checkout. Linux only."""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MOST_MEGABYTES = 450
NOBODY = 65534


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], stdout=subprocess.PIPE, text=True, **options)
    if done.returncode:
        sys.exit(f"{done.stdout}\nFailed with exit code {done.returncode}: {command}")
    return done.stdout


def require(condition, failure):
    if not condition:
        sys.exit(failure)


def check_install(source, folder, *arguments):
    """Dependencies are borrowed from .venv by path, which does not bring its link to the checkout along."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", source)
    (site,) = folder.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = {"cwd": folder, "env": os.environ | {"PLANT_WORKBENCH_HOME": str(folder / "home")}}
    manual = Path(run(python, "-c", "import resources; print(resources.manual_path())", **options).strip())
    require(manual.is_relative_to(site) and (manual / "index.md").exists(), f"No manual in {source}")
    print(run(folder / "bin" / "plant-workbench", *arguments, **options))


def check_drivers(launcher, options):
    """The build reads its own simulator, on loopback ports that the system picks."""
    listen = ["--listen", "modbus://127.0.0.1:0", "--listen", "opc.tcp://127.0.0.1:0"]
    command = [launcher, "simulate", *listen, "--for", "120"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as simulator:
        try:
            urls = re.findall(r"\S+://\S+", simulator.stdout.readline())
            require(len(urls) == 2, "The build's simulator did not start")
            places = (["--address", "6", "--type", "float32"], ["--node", "ns=2;s=R1 inlet SP"])
            for url, place in zip(urls, places, strict=True):
                value = json.loads(run(launcher, "read", url, *place, "--json", **options))["value"]
                require(450 < value < 550, f"{url} gave an inlet temperature of {value}")
        finally:
            simulator.terminate()


def check_without_kernels(launcher, options):
    """The compiler is still whole, and what it makes gives the same answer."""
    command = [launcher, "pid", "--gain", "0.8", "--tau", "60", "--delay", "12"]
    ready_made = run(*command, **options)
    (archive,) = launcher.parent.rglob("kernels.zip")
    archive.chmod(0o644)
    archive.write_bytes(b"damaged")
    require(run(*command, **options) == ready_made, "With damaged kernels, the build answers otherwise")


def check_build(scratch):
    """As on a plant PC: unpacked into a read-only folder, run by a plain user with an empty environment."""
    (archive,) = (ROOT / "dist").glob("*.tar.gz")
    place = scratch / "Установка риформинга 35"
    shutil.unpack_archive(archive, place)
    paths = [path for path in place.rglob("*") if not path.is_symlink()]
    megabytes = sum(path.stat().st_size for path in paths if path.is_file()) / 1e6
    require(megabytes < MOST_MEGABYTES, f"The build unpacks to {megabytes:.0f} MB")
    for path in paths:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
    launcher = place / "plant-workbench" / "plant-workbench-cli"

    print(f"The build unpacks to {megabytes:.0f} MB")
    options = {"cwd": place, "env": {}, **user}
    print(checks := run(launcher, "selftest", **options))
    require("none compiled" in checks, "The self-test did not say that the kernels came ready made")
    check_drivers(launcher, options)
    check_without_kernels(launcher, options)


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        scratch.chmod(0o755)
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", scratch, ROOT)
        (wheel,) = scratch.glob("*.whl")
        check_install(wheel, scratch / "wheel", "selftest", "reformer")
        check_install(f"git+{ROOT.as_uri()}", scratch / "git", "--help")
        check_build(scratch)


if __name__ == "__main__":
    main()
