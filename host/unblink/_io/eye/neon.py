"""Pupil Labs Neon's own files: records in `.raw`, stamped in `.time`, typed in `.dtype`."""

import ast
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._signals.series import Series
from ..bounded import reading
from ..text.encoding import read_text
from .columns import Choices, Columns, paired_openness
from .track import UNIX_CLOCK, EyeRecording, at_times, make_track, within_spans

# The scene camera's nominal geometry: 1600 x 1200 pixels, 103 degrees across.
_CENTRE, _DEGREES_PER_PIXEL = (800, 600), 103 / 1600
_GAZE_FIELDS = [("x", "<f4"), ("y", "<f4")]


def parts(folder: Path, sensor: str) -> list[Path]:
    """A sensor's `.raw` files, in the order of recording."""
    found = (re.fullmatch(rf"{sensor}[ _]ps(\d+)\.raw", file.name) for file in folder.iterdir())
    return [folder / name[0] for name in sorted(filter(None, found), key=lambda n: int(n[1]))]


def read_neon(folder: Path, choices: Choices) -> EyeRecording:
    times, gaze = _sensor(folder, "gaze")
    scale = choices.gaze_scale or _DEGREES_PER_PIXEL
    signals = {
        "gaze_x": (gaze["x"] - _CENTRE[0]) * scale,
        "gaze_y": (gaze["y"] - _CENTRE[1]) * -scale,
    }
    if parts(folder, "eye_state"):
        own, state = _sensor(folder, "eye_state")
        if (openness := paired_openness(state)) is not None:
            signals["openness"] = at_times(times, own, openness)
    hidden = None
    if "openness" not in signals and any(f.stat().st_size for f in parts(folder, "blinks")):
        blinks = _sensor(folder, "blinks")[1]
        hidden = within_spans(times, blinks["start_timestamp"] / 1e9, blinks["end_timestamp"] / 1e9)

    events = []
    if all((folder / name).is_file() for name in ("event.txt", "event.time")):
        stamps = (_records(folder / "event.time", np.dtype("<i8")) / 1e9).tolist()
        events = list(zip(stamps, read_text(folder / "event.txt").splitlines(), strict=False))
    track = make_track(str(folder), times, signals, hidden)
    native = [f for f in folder.iterdir() if f.suffix in (".raw", ".time", ".dtype")]
    return replace(track, clock=UNIX_CLOCK, events=events, files=native)


def _records(path: Path, dtype: np.dtype[np.generic]) -> NDArray[Any]:
    with reading(path):
        return np.fromfile(path, dtype, path.stat().st_size // dtype.itemsize)


def _sensor(folder: Path, sensor: str) -> tuple[Series, Columns]:
    layout = folder / f"{sensor}.dtype"
    text = repr(_GAZE_FIELDS) if sensor == "gaze" and not layout.exists() else read_text(layout)
    try:
        dtype = np.dtype(ast.literal_eval(text))
        names = list(dtype.names or ())
        if not names or any(dtype[name].kind not in "fiub" for name in names):
            raise TypeError
    except (SyntaxError, TypeError, ValueError):
        raise InputError(f"{layout} does not list numeric fields as Neon does") from None
    stamps, values = [np.empty(0, "<i8")], [np.empty(0, dtype)]
    for part in parts(folder, sensor):
        own, records = _records(part.with_suffix(".time"), np.dtype("<i8")), _records(part, dtype)
        # A recording that was cut off leaves one file a little longer; more means a wrong layout.
        if abs(own.size - records.size) > max(2, 0.05 * own.size):
            raise InputError(f"{part} holds {records.size} samples for {own.size} timestamps")
        stamps.append(own[: records.size])
        values.append(records[: own.size])
    times, joined = np.concatenate(stamps) / 1e9, np.concatenate(values)
    if not times.size:
        raise InputError(f"{folder} holds no Neon {sensor} samples")
    units = [""] * len(names)
    columns = Columns(str(layout), names, units, lambda i: joined[names[i]].astype(float))
    return Series.of(times), columns
