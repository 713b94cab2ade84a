"""The one place where recordings are saved."""

from collections.abc import Callable, Iterable
from pathlib import Path

import mne

from ..._errors import InputError
from ..atomic import check_destination, replacing, syncing
from .csv_output import write_csv
from .edf import write_edf


def _write_fif(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    # Single precision would lose the low bits of anything wider that is only passing through.
    raw.save(
        path, fmt="double" if raw.orig_format in ("double", "int") else "single", verbose="error"
    )
    return []


_WRITERS: dict[str, Callable[[mne.io.BaseRaw, Path], list[str]]] = {
    ".fif": _write_fif,
    ".fif.gz": _write_fif,
    ".bdf": write_edf,
    ".edf": write_edf,
    ".csv": write_csv,
}


def _writer(path: Path) -> Callable[[mne.io.BaseRaw, Path], list[str]]:
    for ending, writer in _WRITERS.items():
        # MNE refuses to save under .FIF.
        if (path.name if writer is _write_fif else path.name.lower()).endswith(ending):
            return writer
    raise InputError(f"cannot write {path}: its name must end in .fif, .bdf, .edf or .csv")


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now what `write_recording` would raise after the work is done."""
    check_destination(path, inputs)
    _writer(path)


def write_recording(raw: mne.io.BaseRaw, path: Path, inputs: Iterable[Path] = ()) -> list[str]:
    """Returns a warning for each thing that the format could not hold as it was."""
    writer = _writer(path)
    with replacing(path, inputs) as scratch, syncing(scratch):
        return writer(raw, scratch)
