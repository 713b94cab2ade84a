"""Looks into a file without trusting it to be there, to open, or to be small."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError


@contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Turns the system's errors into one that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def require_file(path: Path) -> None:
    """A folder will do, as some formats are folders."""
    with reading(path):
        try:
            size = path.stat().st_size
        except FileNotFoundError:
            raise InputError(f"cannot read {path}: there is no such file") from None
    if path.is_file() and size == 0:
        raise InputError(f"cannot read {path}: the file is empty")


def read_at_most(path: Path, size: int, name: str | None = None) -> bytes:
    """`name` stands for the path in the error."""
    with reading(name or path), path.open("rb") as file:
        return file.read(size)


def first_bytes(path: Path) -> bytes:
    """Enough to tell the format. Empty if it will not open; its reader then says why."""
    try:
        return read_at_most(path, 128)
    except InputError:
        return b""
