"""BIDS data sets: their EEG with its sidecars, their eye tracking, and a derivative's names."""

import gzip
import json
import shutil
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
from .eye import names
from .eye.columns import Choices, Columns
from .eye.track import EEG_CLOCK, EyeRecording, track_of
from .recording import Recording
from .text.encoding import read_text
from .text.table import read_table

_DESCRIPTION = "dataset_description.json"
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif")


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
    for mark in described.annotations:
        if (round(mark["onset"], 3), mark["description"]) not in known:
            raw.annotations.append(mark["onset"], mark["duration"], mark["description"])
    return recording


def read_bids_eye(path: Path, choices: Choices) -> EyeRecording | None:
    """The first of a recording's `physio` files with eye signals, which is on the EEG's clock."""
    stem = path.name.rpartition("_eeg")[0]
    for file in sorted(path.parent.iterdir()):
        middle = file.name.removeprefix(stem).removesuffix("physio.tsv.gz")
        if file.name != f"{stem}{middle}physio.tsv.gz" or not (
            middle == "_" or middle.startswith("_recording-")
        ):
            continue
        try:
            about: dict[str, Any] = json.loads(read_text(file.with_suffix("").with_suffix(".json")))
            headings, rate, start = (
                about["Columns"],
                float(about["SamplingFrequency"]),
                float(about["StartTime"]),
            )
            if not (names.has_eye_signal(headings) or "x_coordinate" in headings):
                continue
            units = [str(about.get(name, {}).get("Units", "")).casefold() for name in headings]
            with gzip.open(file, "rt", encoding="utf-8-sig") as rows:
                table = read_table(
                    file, lambda *_: True, "", chain(["\t".join(headings) + "\n"], rows), 1
                )
        except InputError:
            raise
        except (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError):
            raise InputError(
                f"cannot read {file}: it is damaged, or its JSON file lacks Columns, "
                "SamplingFrequency or StartTime"
            ) from None
        columns = Columns(str(file), table.names, units, table.numbers)
        track = track_of(columns, Series.counting(table.rows) / rate + start, choices, steady=True)
        return replace(
            track, clock=EEG_CLOCK, files=[file], warnings=table.warnings + track.warnings
        )
    return None


def derivative_name(path: Path, root: Path) -> Path:
    """Within the derivative's folder, and without an ending."""
    return path.relative_to(root).with_name(path.name.rpartition("_eeg")[0] + "_desc-unblink_eeg")


def copy_sidecars(source: Path, output: Path) -> None:
    stems = [path.name.rpartition("_eeg")[0] for path in (source, output)]
    for ending in ("_eeg.json", "_channels.tsv", "_events.tsv", "_events.json"):
        if (sidecar := source.with_name(stems[0] + ending)).is_file():
            shutil.copyfile(sidecar, output.with_name(stems[1] + ending))


def describe_derivative(folder: Path) -> None:
    _mne_bids().make_dataset_description(
        path=folder,
        name="EEG without ocular artifacts",
        dataset_type="derivative",
        generated_by=[{"Name": "unblink", "Version": version("unblink")}],
        verbose="error",
    )
