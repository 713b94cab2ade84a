"""BIDS data sets: their EEG with its sidecars, their eye tracking, and a derivative's names."""

import gzip
import json
import math
import re
import shutil
import zlib
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any

from .._errors import InputError, missing_library
from .._signals.series import Series
from .eeg.mne_formats import read_with_mne
from .eeg.mne_readers import failure_reason
from .eeg.stamped import annotate
from .eye import names
from .eye.columns import Choices, Columns
from .eye.track import EEG_CLOCK, EyeRecording, track_of
from .recording import Recording
from .text.encoding import read_text
from .text.table import Table, read_table

_DESCRIPTION = "dataset_description.json"
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif")
_DEPTH = 4  # of folders above a recording: its kind, session, subject and data set


def _mne_bids() -> ModuleType:
    try:
        import mne_bids
    except ImportError as error:
        raise InputError(f"a BIDS folder {missing_library(error, 'formats')}") from None
    module: ModuleType = mne_bids
    return module


def is_bids(path: Path) -> bool:
    return (path / _DESCRIPTION).is_file()


def bids_recordings(root: Path) -> list[Path]:
    _mne_bids()
    files = (
        f for depth in ("sub-*/eeg", "sub-*/ses-*/eeg") for f in root.glob(f"{depth}/sub-*_eeg.*")
    )
    if not (found := sorted(file for file in files if file.suffix in _ENDINGS)):
        raise InputError(f"the BIDS folder {root} holds no EEG recording")
    return found


def read_bids(
    path: Path, root: Path, rate: float | None, unit: str | None, preload: bool
) -> Recording:
    """As any file of its format, with the channel types, bad channels and events of BIDS."""
    bids, recording = _mne_bids(), read_with_mne(path, rate, unit, preload)
    try:
        place = bids.get_bids_path_from_fname(path, check=False).update(root=root, check=False)
        described = bids.read_raw_bids(place, verbose="error")
    except Exception as error:  # it fails in any way on a sidecar that breaks the rules
        reason = failure_reason(path, error)
        raise InputError(f"cannot read the BIDS files beside {path}: {reason}") from error
    raw = recording.raw
    kinds = zip(described.ch_names, described.get_channel_types(), strict=True)
    typed = {name: kind for name, kind in kinds if name in raw.ch_names}
    raw.set_channel_types(typed, on_unit_change="ignore", verbose="error")
    raw.info["bads"] = [name for name in described.info["bads"] if name in raw.ch_names]
    known = {(round(mark["onset"], 3), mark["description"]) for mark in raw.annotations}
    marks = ((m["onset"], m["duration"], m["description"]) for m in described.annotations)
    annotate(raw, [mark for mark in marks if (round(mark[0], 3), mark[2]) not in known])
    return recording


def read_bids_eye(path: Path, choices: Choices) -> EyeRecording | None:
    """The first of a recording's `physio` files with eye signals, which is on the EEG's clock."""
    own = re.compile(rf"{re.escape(_stem(path))}(_recording-.*)?_physio\.tsv\.gz")
    for file in sorted(path.parent.iterdir()):
        if own.fullmatch(file.name) and (found := _read_physio(file)):
            table, units, times = found
            columns = Columns(str(file), table.names, units, table.numbers)
            track = track_of(columns, times, choices, steady=True)
            notes = table.warnings + track.warnings
            return replace(track, clock=EEG_CLOCK, files=[file], warnings=notes)
    return None


def _read_physio(file: Path) -> tuple[Table, list[str], Series] | None:
    """With each column's unit and each row's time. None if it holds no eye signal."""
    about = _merged(_sidecars(file, "physio.json"))
    try:
        headings = about["Columns"]
        if not (names.has_eye_signal(headings) or "x_coordinate" in headings):
            return None
        rate, start = float(about["SamplingFrequency"]), float(about["StartTime"])
        if not (0 < rate < math.inf and math.isfinite(start)):
            raise ValueError
        units = [str(about.get(name, {}).get("Units", "")).casefold() for name in headings]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"cannot read {file}: it needs a JSON file with Columns, a SamplingFrequency above 0 "
            "and a StartTime"
        ) from None
    try:
        with gzip.open(file, "rt", encoding="utf-8-sig") as rows:
            lines = chain(["\t".join(headings) + "\n"], rows)
            table = read_table(file, lambda *_: True, "", lines, added=1)
    except (OSError, EOFError, UnicodeError, zlib.error):
        raise InputError(f"cannot read {file}: it is damaged") from None
    return table, units, Series.counting(table.rows) / rate + start


def _stem(path: Path) -> str:
    """The entities of a file's name, such as `sub-01_task-rest`."""
    return path.name.rpartition("_")[0]


def _sidecars(path: Path, suffix: str) -> list[Path]:
    """Those that apply to a file, nearest last. One may stand for many, with fewer entities."""
    entities = set(_stem(path).split("_"))
    found: list[Path] = []
    for folder in path.absolute().parents[:_DEPTH]:
        here = [
            *folder.glob(suffix),
            *sorted(folder.glob(f"*_{suffix}"), key=lambda f: len(f.name)),
        ]
        found[:0] = [f for f in here if entities.issuperset(f.name.split("_")[:-1])]
        if is_bids(folder):
            break
    return found


def _merged(sidecars: Iterable[Path]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for sidecar in sidecars:
        text = read_text(sidecar)
        try:
            fields |= json.loads(text)
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{sidecar} is not a JSON object, or is damaged: {error}") from None
    return fields


def derivative_name(path: Path, root: Path) -> Path:
    """Within the derivative's folder, and without an ending."""
    return path.relative_to(root).with_name(_stem(path) + "_desc-unblink_eeg")


def copy_sidecars(source: Path, output: Path) -> None:
    """Inherited ones too, as a derivative is a data set of its own."""
    for suffix in ("eeg.json", "channels.tsv", "events.tsv", "events.json"):
        found, copy = _sidecars(source, suffix), output.with_name(f"{_stem(output)}_{suffix}")
        if len(found) > 1 and suffix.endswith(".json"):
            copy.write_text(json.dumps(_merged(found), indent=4) + "\n", "utf-8")
        elif found:
            shutil.copyfile(found[-1], copy)


def describe_derivative(folder: Path) -> None:
    _mne_bids().make_dataset_description(
        path=folder,
        name="EEG without ocular artifacts",
        dataset_type="derivative",
        generated_by=[{"Name": "unblink", "Version": version("unblink")}],
        verbose="error",
    )
