"""Zip and gzip archives, unpacked into a temporary folder within the limit on a file's size."""

import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from plant_io.logs._notes import Notes, quoted
from plant_io.logs._options import MAX_ARCHIVE_FILES, MAX_FILE_BYTES, LogOptions
from plant_io.logs._spool import no_room
from plant_io.logs.formats import without_companions
from workbench.errors import InputError
from workbench.progress import Progress
from workbench.wording import counted, listed

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_STEP_BYTES = 1 << 22
_BEYOND_ANY_LOG = 300  # times smaller when packed
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_KIND = re.compile(r" ?\([A-Za-z]{1,9}\)\.[A-Za-z]{3}\Z")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


class _Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True)
class Contents:
    files: dict[Path, str]
    """Each with its name for messages."""
    options: LogOptions
    """For those files."""
    size: int = 0
    names: tuple[str, ...] = ()
    """Of a zip archive with several files, all that could be chosen."""
    decided: dict[str, Any] = field(default_factory=dict)


def is_archive(path: Path) -> bool:
    """By content. A workbook is a zip file too, so one that is damaged goes by its name."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            magic = file.read(4)
        if magic == _ZIP:
            with zipfile.ZipFile(path) as archive:
                return not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
    except _DAMAGE:
        return path.suffix.lower() == ".zip" and path.is_file()
    return magic.startswith(_GZIP)


@contextmanager
def unpacked(path: Path, options: LogOptions, progress: Progress) -> Iterator[Contents]:
    """A file that is no archive stands for itself. In a zip archive, `options.sheet` may name one file."""
    if not is_archive(path):
        yield Contents({path: path.name}, options)
        return
    notes = Notes(path.name)
    with tempfile.TemporaryDirectory(prefix="plant-workbench-", ignore_cleanup_errors=True) as folder:
        try:
            with path.open("rb") as file:
                unpack = _gunzip if file.read(2) == _GZIP else _unzip
            contents = unpack(path, Path(folder), options, notes, progress)
        except InputError:
            raise
        except _DAMAGE as error:
            raise notes.error(f"the archive is damaged or has a password ({error})") from error
        yield contents


def _too_large(notes: Notes) -> InputError:
    return notes.error(
        f"unpacks to over {MAX_FILE_BYTES >> 30} GB, which is the limit. Export shorter stretches"
    )


def _copy(stream: _Stream, target: Path, check: Callable[[int], None]) -> None:
    with target.open("wb", buffering=0) as file:
        while data := stream.read(_STEP_BYTES):
            check(file.tell() + len(data))
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError as error:
                raise no_room(error) from error


def _gunzip(path: Path, folder: Path, options: LogOptions, notes: Notes, progress: Progress) -> Contents:
    size, target = path.stat().st_size, folder / "unpacked"
    with path.open("rb") as packed:
        # The stated size is only the remainder by 4 GB, and that of the last part.
        packed.seek(max(0, size - 4))
        stated = int.from_bytes(packed.read(), "little")
        packed.seek(0)

        def check(done: int) -> None:
            ratio = done / packed.tell()
            is_suspect = done > stated or ratio > _BEYOND_ANY_LOG
            if done > MAX_FILE_BYTES or (is_suspect and ratio * size > MAX_FILE_BYTES):
                raise _too_large(notes)
            progress(0.0, "Unpacking")

        with gzip.GzipFile(fileobj=packed) as stream:
            _copy(stream, target, check)
    return Contents({target: path.name}, options)


def _unzip(path: Path, folder: Path, options: LogOptions, notes: Notes, progress: Progress) -> Contents:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not _CLUTTER.search(m.filename)]
        # The library never gives more of a file than its stated size.
        if sum(member.file_size for member in members) > MAX_FILE_BYTES:
            raise _too_large(notes)
        if not 0 < len(members) <= MAX_ARCHIVE_FILES:
            raise notes.error(
                f"holds {counted(len(members), 'file')}; 1 to {MAX_ARCHIVE_FILES:,} can be read"
            )
        names, sets = dict[Path, str](), dict[str, int]()
        for member in sorted(members, key=lambda member: member.filename):
            # A name in the archive never chooses a place on this disk. Only a kind in brackets is kept,
            # by which the files of a set find each other.
            kind = found[0] if (found := _KIND.search(member.filename)) else ""
            target = folder / f"{sets.setdefault(member.filename.removesuffix(kind), len(sets))}{kind}"
            names[target] = member.filename
            with archive.open(member) as stream:
                _copy(stream, target, lambda _: progress(0.0, "Unpacking"))
    files = without_companions(list(names))
    offered, decided = tuple(names[file] for file in files), {}
    if len(files) > 1 and options.sheet is not None:
        chosen = [file for file in files if names[file].casefold() == options.sheet.casefold()]
        if not chosen:
            raise notes.error(f"no file named {quoted(options.sheet)}; there are {listed(offered)}")
        files, decided, options = chosen, {"sheet": options.sheet}, replace(options, sheet=None)
    return Contents(
        {file: f"{path.name}/{names[file]}" for file in files},
        options,
        sum(file.stat().st_size for file in files),
        offered if len(offered) > 1 else (),
        decided or ({"sheet": None} if len(offered) > 1 else {}),
    )
