"""Writing a file so that a failure leaves the old one as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from workbench.errors import InputError


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields the path to write to, which takes `target`'s place only if the block ends well."""
    partial = target.with_name(f"{target.name}.partial")
    try:
        try:
            yield partial
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        hint = ". Close it if another program has it open" if isinstance(error, PermissionError) else ""
        raise InputError(f"{target}: cannot be written ({error.strerror}){hint}") from error
