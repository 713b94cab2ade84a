"""The one place where recordings are opened and saved."""

from collections.abc import Callable, Iterable
from pathlib import Path

import mne

from .._errors import InputError
from .atomic import check_destination, replacing
from .edf import write_edf
from .eeg_csv import read_csv, write_csv
from .table import require_file
from .units import is_voltage, volts_per


def read_recording(
    path: Path, rate: float | None = None, unit: str | None = None
) -> mne.io.BaseRaw:
    """`rate` is for files that state none. `unit` says what the voltages really are."""
    require_file(path)
    if rate is not None and not 0 < rate < float("inf"):
        raise InputError(f"the rate must be a positive number, not {rate:g}")
    try:
        if path.suffix.lower() in (".csv", ".tsv"):
            return read_csv(path, rate, volts_per(unit or "uV"))
        raw = mne.io.read_raw(path, preload=True, verbose="error")
    except InputError:
        raise
    except Exception as error:  # MNE's readers fail in any way on a damaged file
        reason = str(error).strip().split("\n")[0] or type(error).__name__
        raise InputError(f"cannot read {path} as a recording: {reason}") from error
    if rate is not None and abs(rate / raw.info["sfreq"] - 1) > 1e-4:
        raise InputError(f"{path} states its rate, {raw.info['sfreq']:g} Hz; leave out --rate")
    if unit is not None:
        factor = volts_per(unit)
        voltages = is_voltage(raw.info).nonzero()[0]
        raw.apply_function(lambda row: row * factor, picks=voltages, verbose="error")
    return raw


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
    with replacing(path, inputs) as scratch:
        return writer(raw, scratch)
