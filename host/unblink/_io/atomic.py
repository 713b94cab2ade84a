"""Output that appears whole or not at all, and never in place of an input."""

import os
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError

_SYNC_BYTES, _SYNC_CHECK_S = 2**23, 0.01


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    try:
        folder = path.is_dir()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if folder:
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    for source in inputs:
        linked = path.exists() and source.exists() and path.samefile(source)
        if linked or path.resolve() == source.resolve():
            raise InputError(f"writing {path} would overwrite {source}; choose another name")


@contextmanager
def _scratch_folder(parent: Path, private: bool) -> Iterator[Path]:
    # On Windows, 0o700 (as in tempfile) gives an owner-only ACL, which files keep when moved out.
    folder = parent / f".unblink-{secrets.token_hex(6)}"
    folder.mkdir(0o700 if private else 0o777)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), *, private: bool = False) -> Iterator[Path]:
    """Yields a scratch path of the same name. Files made beside it, FIF's splits, move too.

    They get the ordinary permissions of the folder. A `private` one is for its owner alone.
    """
    inputs = list(inputs)
    check_destination(path, inputs)
    try:
        with _scratch_folder(path.parent, private) as folder:
            if private:
                (folder / path.name).touch(0o600)
            yield folder / path.name
            made = sorted(folder.iterdir(), key=lambda file: file.name == path.name)
            for file in made:
                check_destination(path.with_name(file.name), inputs)
                _sync(file)
            for file in made:
                file.replace(path.with_name(file.name))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def syncing(path: Path) -> Iterator[None]:
    """Sends a large file to the disk while it is written, so that little is left to wait for."""
    finished = threading.Event()

    def follow() -> None:
        synced = 0
        while not finished.wait(_SYNC_CHECK_S):
            if path.exists() and (size := path.stat().st_size) >= synced + _SYNC_BYTES:
                _sync(path)
                synced = size

    with ThreadPoolExecutor(1) as pool:
        follower = pool.submit(follow)
        try:
            yield
        finally:
            finished.set()
        follower.result()  # Linux reports a failed write to one fsync only


def _sync(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())
