"""Picks MNE's reader by what a file holds, and says why one cannot read it."""

import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np

from ..._errors import InputError, install_command
from ..bounded import first_bytes
from ..failures import library_reason

_FIF_MARK = b"\0\0\0\x64\0\0\0\x1f"  # the tag of a file's id, and its type
_CURRY = ("curryreader", "pandas")
_PACKAGES = {".mff": ("mffpy", "defusedxml"), ".nedf": ("defusedxml",), ".mefd": ("pymef",)}
_PACKAGES |= dict.fromkeys((".cdt", ".dpa", ".cef", ".dap", ".rs3"), _CURRY)
_FORMATS = "give a file such as .edf, .bdf, .vhdr, .set, .fif, .xdf or .csv"
_SAMPLES_JUDGED = 2000


def is_fif(path: Path) -> bool:
    return first_bytes(path).startswith(_FIF_MARK)


def open_raw(path: Path) -> mne.io.BaseRaw:
    ending, opening = path.suffix.lower(), first_bytes(path)
    if is_fif(path) or ending == ".fif":  # read_raw imports every reader that MNE has
        return mne.io.read_raw_fif(path, verbose="error")
    if ending == ".mat":
        raise InputError(
            f"cannot read {path}: the layout of a .mat file is its author's own, and is not read; "
            "save it from EEGLAB as .set, or as EDF or CSV"
        )
    if ending == ".cnt" and opening.startswith((b"RIFF", b"RF64")):
        _require(path, "antio")
        return mne.io.read_raw_ant(path, verbose="error")
    if ending == ".cnt":
        return _open_neuroscan(path)
    if ending == ".dat" and b"HeaderLen" in opening:
        return mne.io.read_raw_bci2k(path, verbose="error")
    if ending == ".dat" and any(path.with_suffix(end).is_file() for end in (".dap", ".rs3")):
        _require(path, *_CURRY)
        return mne.io.read_raw_curry(path, verbose="error")
    if ending == ".dat":
        raise InputError(f"cannot read {path}: no header file (.vhdr, .dap or .lay) is beside it")
    _require(path, *_PACKAGES.get(ending, ()))
    if b"MATLAB 7.3" in opening:
        _require(path, "pymatreader")
    return mne.io.read_raw(path, verbose="error")


def open_edf(path: Path, width: int) -> mne.io.BaseRaw:
    """MNE goes by the name's ending, unless it is given an open file, which it reads whole."""
    ending, reader = (".bdf", mne.io.read_raw_bdf) if width == 3 else (".edf", mne.io.read_raw_edf)

    def read(encoding: str) -> mne.io.BaseRaw:
        if path.suffix.lower() == ending:
            return reader(path, encoding=encoding, verbose="error")
        with path.open("rb") as file:
            raw = reader(file, preload=True, encoding=encoding, verbose="error")
        raw._raw_extras[0]["blob"] = raw._init_kwargs["input_fname"] = None  # or it has no copy
        return raw

    try:
        return read("utf8")
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return read("latin1")  # older annotations


def _open_neuroscan(path: Path) -> mne.io.BaseRaw:
    """Its header often does not show whether samples have 16 or 32 bits; the samples do."""
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path, verbose="error")
    # Wide samples that are read as narrow ones alternate between two channels. The reverse
    # mistake hardly shows, so the narrow reading is tried first.
    for bits in ("int16", "int32"):
        with suppress(RuntimeError, ValueError):
            raw = mne.io.read_raw_cnt(
                path, data_format=bits, recompute_n_samples=True, verbose="error"
            )
            rows = raw.get_data(stop=min(raw.n_times, _SAMPLES_JUDGED), verbose="error")
            next_one, next_but_one = (
                np.abs(rows[:, n:] - rows[:, :-n]).mean(axis=1) for n in (1, 2)
            )
            if next_one.any() and np.mean(next_one > 1.5 * next_but_one) < 0.25:
                return raw
    raise InputError(
        f"cannot read {path} as a Neuroscan recording: neither its header nor its samples show "
        "whether they have 16 or 32 bits; export it as EDF"
    )


def _require(path: Path, *packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        how = f"pip install {missing[0]}" if missing == ["pymef"] else install_command("formats")
        raise InputError(f"reading {path} needs {' and '.join(missing)}, which comes with: {how}")


def failure_reason(path: Path, error: Exception) -> str:
    if str(error).startswith(("Unsupported file type", "Could not read file using any")):
        return f"{'it is a folder' if path.is_dir() else 'its format is not known'}; {_FORMATS}"
    if re.search(r"number of trials is|No raw data in", str(error)):
        return "it holds epochs or averages, and no continuous recording"
    return library_reason(error)
