"""The input layer: every command that reads EEG or eye signals from files comes through here."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypedDict

import mne

from .._eye import EyeSamples
from .eye_table import read_eye
from .recording import read_recording


class InputOptions(TypedDict, total=False):
    """What the files may not say themselves. docs/python-api.md describes them."""

    eye: str | PathLike[str] | None
    rate: float | None
    unit: str | None


@dataclass(frozen=True)
class Input:
    raw: mne.io.BaseRaw
    eye: EyeSamples | None  # in seconds from the first EEG sample
    files: list[Path]  # all that were read, which no output may replace
    warnings: list[str]


def open_input(path: Path, options: InputOptions) -> Input:
    raw = read_recording(path, options.get("rate"), options.get("unit"))
    eye = options.get("eye")
    files = [Path(file) for file in (path, eye, *raw.filenames) if file is not None]
    return Input(raw, None if eye is None else read_eye(eye), files, [])
