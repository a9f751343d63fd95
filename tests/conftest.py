import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ui.startup.off_screen import draw_off_screen

if os.environ.get("QT_QPA_PLATFORM", "offscreen") == "offscreen":
    draw_off_screen()
# The matrices are small, and idle BLAS threads spin against the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keeps settings, logs and example copies out of the real user's folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PLANT_WORKBENCH_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def public_data():
    """Other people's measurements, which are read in place and never committed."""
    folder = Path(__file__).parents[2] / "shared" / "data" / "public"
    if not folder.is_dir():
        pytest.skip("../shared/data/public is absent")
    return folder


@pytest.fixture
def project(tmp_path):
    from projects.store import Project

    with Project.create(tmp_path / "test.pwb") as opened:
        yield opened


@dataclass
class CommandResult:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: cli("pid", "--gain", 2, "--json").json"""
    from ui.cli import main

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return CommandResult(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def example_file(tmp_path_factory):
    """The path of a built example, made once for all workers. Copy it before changing it."""
    from filelock import FileLock

    from projects.examples import create_example

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "examples"
    folder.mkdir(exist_ok=True)

    def build(name):
        path = folder / f"{name}.pwb"
        with FileLock(folder / f"{name}.building"):
            if not path.exists():
                create_example(name, path).close()
        return path

    return build
