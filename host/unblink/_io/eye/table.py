"""The plain eye table: CSV with `time` and any of `gaze_x`, `gaze_y` and `openness`."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..._core.eye import EyeSamples
from ..._errors import InputError, UnblinkWarning
from ..._signals.channels import kind_by_name
from ..atomic import replacing
from ..text.cells import column_key
from ..text.table import Table, read_table
from ..timeline import LONGEST_GAP_S
from ..units import TIME_KEYS, seconds_per, unix_date
from .columns import Choices
from .track import EEG_CLOCK, OWN_CLOCK, UNIX_CLOCK, EyeRecording, track_of
from .trackers import columns_of

_CLOCK_KEYS = (*TIME_KEYS, "gaze_timestamp", "lsl_timestamp", "system_time_stamp")
_TRACKER_KEYS = ("recording_timestamp", "start_timestamp")


def read_eye(path: str | PathLike[str]) -> EyeSamples:
    """Read a plain eye table.

    Parameters
    ----------
    path : path-like
        A text table with `time` (seconds) and any of `gaze_x`, `gaze_y` (degrees) and `openness`
        (any unit, larger is more open). Lost samples are empty or NaN.

    Returns
    -------
    EyeSamples
        The samples with the table's own times; nothing is aligned.

    Raises
    ------
    InputError
        If the file cannot be read, has no time or no eye signal, or its time goes backwards.

    Warns
    -----
    UnblinkWarning
        If gaze in pixels or screen units was scaled, blinks were inferred from lost gaze, or a
        last row was left out because it is cut off or holds totals.
    """
    table = open_eye_table(Path(path), Choices())
    track = table_track(table, Choices())
    for note in table.warnings + track.warnings:
        warnings.warn(note, UnblinkWarning, stacklevel=2)
    return track.eye.whole()


def write_eye(eye: EyeSamples, path: Path) -> None:
    with replacing(path) as scratch:
        rows = np.column_stack([eye.time, *eye.signals.values()])
        formats = ["%.6f"] + ["%.9g"] * len(eye.signals)  # openness has any scale
        header = ",".join(["time", *eye.signals])
        with scratch.open("w", encoding="utf-8") as file:
            np.savetxt(file, rows, formats, ",", header=header, comments="")


def open_eye_table(path: Path, choices: Choices) -> Table:
    clocks = {column_key(choices.time)} if choices.time else {*_CLOCK_KEYS, *_TRACKER_KEYS}

    def is_header(names: Sequence[str], _: Sequence[str]) -> bool:
        # A line such as `Time,12:30` above the table is no header.
        named = bool(clocks.intersection(map(column_key, names)))
        return named and not any(re.fullmatch(r"\d[\d:./ -]*([AP]M)?", name) for name in names)

    expected = "time and any of gaze_x, gaze_y and openness; --eye-time names another time column"
    return read_table(path, is_header, f"a column {choices.time!r}" if choices.time else expected)


def table_track(table: Table, choices: Choices) -> EyeRecording:
    """Any table of named columns. Only under the heading `time` is it on the EEG's clock."""
    columns = columns_of(table)
    clock = columns.need(choices.time) if choices.time else columns.find(*_CLOCK_KEYS)
    if clock is None:
        raise InputError(f"{table.path} has no time column; name it with --eye-time")
    stamps = table.times(clock)
    usual = "us" if table.keys[clock] == "system_time_stamp" else ""  # Tobii's SDK
    stamps = stamps * seconds_per(choices.time_unit or columns.units[clock] or usual, stamps)
    kind = UNIX_CLOCK if unix_date(stamps[0]) else OWN_CLOCK
    dated = ":" in columns.units[clock]  # Gazepoint heads its own time with when it started
    if kind == OWN_CLOCK and table.keys[clock] == "time" and not dated:
        kind = EEG_CLOCK
        if (back := (stamps.diff() < 0).first_place()) is not None:
            raise InputError(f"{table.place(back + 1)}: the time goes backwards")

    marked = [i for i, name in enumerate(table.names) if kind_by_name(name) == "stim"]
    events = [(stamps[row], text) for i in marked for row, _, text in table.markers(i)]
    # On the EEG's clock, a long pause is no jump of the clock.
    paused = kind == EEG_CLOCK and stamps.size > 1 and stamps.diff().max() > LONGEST_GAP_S
    track = track_of(columns, stamps, choices, steady=paused)
    return replace(track, clock=kind, events=events)
