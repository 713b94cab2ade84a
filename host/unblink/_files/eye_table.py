"""The plain eye table: CSV with `time` and any of `gaze_x`, `gaze_y` and `openness`."""

from os import PathLike
from pathlib import Path

import numpy as np

from .. import _core
from .._errors import InputError
from .._eye import EyeSamples
from .atomic import replacing
from .table import column_key, read_table


def read_eye(path: str | PathLike[str]) -> EyeSamples:
    """The samples of an eye table."""
    table = read_table(
        Path(path),
        lambda names: "time" in map(column_key, names),
        "time and any of gaze_x, gaze_y and openness",
    )
    keys = [column_key(name) for name in table.names]
    for name in ("time", *_core.SIGNALS):
        if keys.count(name) > 1:
            raise InputError(f"{path} has two columns named {name}")
    signals = {name: table.numbers(keys.index(name)) for name in _core.SIGNALS if name in keys}
    if not signals:
        raise InputError(f"no eye signal: {path} has no column gaze_x, gaze_y or openness")
    time = table.numbers(keys.index("time"))
    wrong = ~np.isfinite(time) | (np.diff(time, prepend=time[0]) < 0)
    if wrong.any():
        row = wrong.argmax()
        fault = "goes backwards" if np.isfinite(time[row]) else "is missing"
        raise InputError(f"{path}, line {table.lines[row]}: the time {fault}")
    return EyeSamples(time, **signals)


def write_eye(eye: EyeSamples, path: Path) -> None:
    with replacing(path) as scratch:
        rows = np.column_stack([eye.time, *eye.signals.values()])
        np.savetxt(scratch, rows, "%.6f", ",", header=",".join(["time", *eye.signals]), comments="")
