"""The one-folder build: `python dev.py build`."""

import hashlib
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.config import CONF
from PyInstaller.depend.bindepend import get_imports

ROOT = Path(CONF["specpath"])
WORK = Path(CONF["workpath"])
NAME = "plant-workbench"
WINDOWS = sys.platform == "win32"
sys.path.insert(0, str(ROOT))

from ui.startup import kernel_archive  # noqa: E402
from workbench import __version__  # noqa: E402

KERNELS = WORK / kernel_archive.NAME
SOURCES = sorted(
    path
    for package in ("ui", "projects", "plant_io", "workbench", "resources")
    for path in (ROOT / package).rglob("*.py")
)

# Development tools that libraries import if they can, and parts of libraries that the program never loads.
UNUSED = {
    "": "matplotlib PIL pandas statsmodels control openpyxl psutil IPython tkinter rich pytest _pytest "
    "hypothesis mypy pygments setuptools pkg_resources distutils pydoc_data readline polars lxml",
    "PySide6.Qt": "Qml Quick Network DBus Test UiTools Designer Sql",
    "pyqtgraph.": "examples opengl",
    "scipy.": "cluster fftpack io odr signal",
    "sklearn.": "cluster datasets decomposition ensemble feature_extraction manifold neighbors tree",
}
UNUSED_MODULES = [prefix + name for prefix, names in UNUSED.items() for name in names.split()]
UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?translations/"
    r"|Qt6(Qml|Quick|Pdf|VirtualKeyboard|Network|EglFS|EglFs|Wayland|WlShell)"
    r"|plugins/(egldeviceintegrations|generic|networkinformation|tls|wayland|platformthemes|imageformats/(?!.*ico))"
    r"|plugins/platforms/libq(eglfs|linuxfb|minimal|vkkhr|vnc|wayland)"
    r"|opengl32sw\.dll|sklearn/datasets/|tbbpool|xcbglintegrations|pyqtgraph/icons/peegee/|pytz/zoneinfo/"
    r"|^sklearn/.*(\.(pyx|pxd|pxi|tp|h|c|cpp|md)|meson\.build)$"
)


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def data_files():
    for folder, target in ((ROOT / "resources", "resources"), (ROOT / "docs", "resources/manual")):
        for path in folder.rglob("*"):
            if path.is_file() and path.suffix not in (".py", ".pyc"):
                yield str(path), str(Path(target) / path.parent.relative_to(folder))


def from_system(source):
    return source.startswith(("/lib", "/usr/lib")) and "python" not in source


def without_orphans(binaries):
    """Drop the system libraries that only the files left out had asked for, such as GTK's."""
    system = {name: source for name, source, _ in binaries if from_system(source)}
    waiting = [source for name, source, kind in binaries if name not in system and kind != "SYMLINK"]
    while waiting and system:
        waiting += [system.pop(name) for name, _ in get_imports(waiting.pop()) if name in system]
    return [entry for entry in binaries if entry[0] not in system]


def strip_symbols(folder):
    """Qt comes stripped, and strip damages the libraries that wheels have relinked into *.libs."""
    for path in folder.rglob("*.so*"):
        if path.is_symlink() or re.search(r"\.libs/|PySide6/", path.as_posix()):
            continue
        if b".libs" not in subprocess.check_output(["readelf", "--dynamic", path]):
            subprocess.run(["strip", path], check=True)


def link_copies(folder):
    """numpy and scipy each bring the same Fortran runtime."""
    first = {}
    for path in sorted(folder.glob("_internal/*.libs/*")):
        original = first.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
        if original != path:
            path.unlink()
            path.symlink_to(Path("..", original.parent.name, original.name))


def version_resource():
    """What Windows shows under Properties > Details."""
    from PyInstaller.utils.win32 import versioninfo as v

    numbers = (*map(int, re.findall(r"\d+", __version__)[:3]), 0)
    texts = {
        "ProductName": "Plant Workbench",
        "FileDescription": "Plant Workbench",
        "ProductVersion": __version__,
        "FileVersion": __version__,
    }
    table = v.StringTable("040904B0", [v.StringStruct(*pair) for pair in texts.items()])
    kids = [v.StringFileInfo([table]), v.VarFileInfo([v.VarStruct("Translation", [0x409, 1200])])]
    return v.VSVersionInfo(v.FixedFileInfo(filevers=numbers, prodvers=numbers), kids)


def system_notices(binaries):
    """The copyright files of the system libraries that were copied in, where the system lists them."""
    if not shutil.which("dpkg"):
        return {}
    names = [f"*/{Path(source).name}" for _, source, _ in binaries if from_system(source)]
    owners = subprocess.run(["dpkg", "-S", *names], capture_output=True, text=True).stdout.splitlines()
    packages = sorted({line.partition(":")[0] for line in owners})
    return {name: [path] for name in packages if (path := Path("/usr/share/doc", name, "copyright")).exists()}


def write_licences(analysis, folder):
    """A folder per bundled package with the licence texts that it ships, and an index."""
    bundled = {re.split(r"[./\\]", name)[0] for name, *_ in analysis.pure + analysis.binaries}
    providers = metadata.packages_distributions()
    names = {name for top in bundled for name in providers.get(top, ())} - {NAME} | {"pyinstaller"}
    notices, index = system_notices(analysis.binaries), []
    for package in map(metadata.distribution, sorted(names, key=str.lower)):
        facts = package.metadata
        classified = [
            line.split(" :: ")[-1] for line in facts.get_all("Classifier", []) if "License ::" in line
        ]
        terms = facts.get("License-Expression") or ", ".join(classified) or facts.get("License", "")[:80]
        index.append(f"{package.name} {package.version}: {terms}")
        wanted = re.compile(r"(?i)(licen[cs]e|copying|notice)(?!.*\.pyc?$)")
        notices[package.name] = [file.locate() for file in package.files if wanted.search(str(file))]
    python = (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt"))
    notices["Python"] = [path for path in python if path.exists()]
    notices["Qt"] = sorted((ROOT / "resources" / "licences").iterdir())
    for name, paths in notices.items():
        for number, path in enumerate(map(Path, paths)):
            (folder / name).mkdir(parents=True, exist_ok=True)
            taken = (folder / name / path.name).exists()
            shutil.copyfile(path, folder / name / (f"{number}-{path.name}" if taken else path.name))
    (folder / "INDEX.txt").write_text("\n".join([*index, ""]), "utf-8")


WORK.mkdir(parents=True, exist_ok=True)
# In a process of its own, as numba fixes the processor that it compiles for on import.
compiling = subprocess.Popen([sys.executable, "-m", kernel_archive.__name__, KERNELS], cwd=ROOT)
analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    # Features are found by file and loaded by name, which the analysis cannot follow.
    hiddenimports=[*map(dotted, SOURCES), "tzdata"],
    datas=list(data_files()),
    excludes=UNUSED_MODULES,
)
binaries, datas = (
    [entry for entry in entries if not UNUSED_FILES.search(entry[0].replace("\\", "/"))]
    for entries in (analysis.binaries, analysis.datas)
)
analysis.binaries = without_orphans(binaries)
modules = PYZ(analysis.pure)
launchers = [
    EXE(
        modules,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        icon=str(ROOT / "resources" / "icons" / f"{NAME}.ico") if WINDOWS else None,
        version=version_resource() if WINDOWS else None,
    )
    for name, console in ((NAME, False), (f"{NAME}-cli", True))
    if WINDOWS or not console
]
if compiling.wait():
    sys.exit("The kernels could not be compiled; the reason is above.")
datas.append((str(Path("resources", KERNELS.name)), str(KERNELS), "DATA"))
COLLECT(*launchers, analysis.binaries, datas, name=NAME)

DIST = Path(CONF["distpath"]) / NAME
if not WINDOWS:
    # Only Windows tells windowed programs from console ones, so one file can serve as both.
    (DIST / f"{NAME}-cli").symlink_to(NAME)
    strip_symbols(DIST)
    link_copies(DIST)
write_licences(analysis, DIST / "licences")
shutil.copyfile(ROOT / "LICENSE", DIST / "LICENSE.txt")
shutil.copyfile(ROOT / "resources" / "icons" / f"{NAME}.png", DIST / f"{NAME}.png")
(DIST / "VERSION.txt").write_text(f"Plant Workbench {__version__}\n", "ascii")
