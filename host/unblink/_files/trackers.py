"""The tables that eye trackers export: Tobii Pro Lab, Vive and Pupil Cloud."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .cells import column_key, split_unit
from .eye_columns import (
    UNIX_CLOCK,
    Choices,
    Columns,
    Signals,
    Track,
    angles,
    make_track,
    one_eye,
    one_gaze,
    paired_openness,
    pick_signals,
    without_sentinels,
)
from .neon import at_times
from .table import Table, read_table
from .units import SECONDS

_VIVE_DIRECTION_BIT, _VIVE_OPENNESS_BIT = 2, 8


def columns_of(table: Table) -> Columns:
    units = [split_unit(name)[1] for name in table.names]
    return Columns(str(table.path), table.names, units, table.numbers)


def stamps_of(table: Table, column: int) -> Floats:
    stamps = table.numbers(column)
    if not (known := np.isfinite(stamps)).all():
        raise InputError(f"{table.place(int(known.argmin()))}: the time is missing")
    return stamps


def read_tobii(table: Table, choices: Choices) -> Track:
    columns = columns_of(table)
    clock = columns.need("recording_timestamp")
    stamps, events = stamps_of(table, clock), []
    rows = np.ones(stamps.size, bool)
    if (sensor := columns.find("sensor")) is not None:
        rows = np.array([column_key(name) == "eye_tracker" for name in table.texts(sensor)])
    if (event := columns.find("event")) is not None:
        names, value = table.texts(event), columns.find("event_value")
        values = [""] * stamps.size if value is None else table.texts(value)
        events = [(i, f"{name} {values[i]}".strip()) for i, name in enumerate(names) if name]
        if sensor is None:
            rows[[i for i, _ in events]] = False
    if rows.sum() < 2:
        raise InputError(f"{table.path} has no rows from the eye tracker")
    # Pro Lab exports either unit under one heading; no tracker takes 200 ms over a sample.
    likely = "us" if np.median(np.diff(stamps[rows])) > 200 else "ms"
    stamps *= SECONDS.get(choices.time_unit or columns.units[clock], SECONDS[likely])

    eyes = []
    for side in ("left", "right"):
        if columns.find(f"gaze_direction_{side}_x") is not None:
            x, y, z = (columns[f"gaze_direction_{side}_{axis}"] for axis in "xyz")
            if (valid := columns.get(f"validity_{side}")) is not None and "valid" in (
                word.casefold() for word in table.texts(columns.need(f"validity_{side}"))
            ):
                x[valid == 0] = np.nan
            eyes.append(angles(x, -y, np.abs(z)))  # y points down the screen
    signals = _chosen(columns, choices, one_gaze(eyes) if eyes else {}, paired_openness(columns))
    signals = {name: values[rows] for name, values in signals.items()}
    hidden = np.isnan(signals["gaze_x"]) if "gaze_x" in signals else None
    track = make_track(str(table.path), stamps[rows], signals, hidden)
    return replace(track, events=[(stamps[i], text) for i, text in events])


def read_vive(table: Table, choices: Choices) -> Track:
    columns, eyes, lids = columns_of(table), [], []
    for side in "lr":
        valid = np.nan_to_num(columns[f"eye_valid_{side}"]).astype(int)
        x, y, z = (columns[f"gaze_direct_{side}_{axis}"] for axis in "xyz")
        x[valid & _VIVE_DIRECTION_BIT == 0] = np.nan
        eyes.append(angles(-x, y, z))  # x points to the wearer's left
        lids.append(np.where(valid & _VIVE_OPENNESS_BIT, columns[f"openness_{side}"], np.nan))
    stamps = np.unwrap(stamps_of(table, columns.need("time_stamp")), period=2.0**32) / 1e3
    signals = _chosen(columns, choices, one_gaze(eyes), one_eye(lids))
    return make_track(str(table.path), stamps, signals)


def read_pupil_cloud(table: Table, choices: Choices) -> Track:
    """`gaze.csv`, with the eyelids, blinks and events from the files beside it."""
    columns = columns_of(table)
    times = stamps_of(table, columns.need("timestamp")) / 1e9
    degrees = ("azimuth", "elevation") if columns.find("azimuth") is not None else ()
    signals = pick_signals(columns, replace(choices, gaze=choices.gaze or degrees))
    files: list[Path] = []

    def beside(name: str) -> Table | None:
        path = table.path.with_name(name)
        if not path.is_file() or len(path.read_bytes()[:4096].strip().splitlines()) < 2:
            return None
        files.append(path)
        return read_table(
            path, lambda names, _: "recording_id" in map(column_key, names), "recording id"
        )

    states = None if "openness" in signals else beside("3d_eye_states.csv")
    if states and (openness := paired_openness(columns_of(states))) is not None:
        signals["openness"] = at_times(times, columns_of(states)["timestamp"] / 1e9, openness)
    hidden = None if (ids := columns.get("blink_id")) is None else np.isfinite(ids)
    if blinks := beside("blinks.csv"):
        hidden, spans = np.zeros(times.size, bool), columns_of(blinks)
        for start, end in zip(spans["start_timestamp"], spans["end_timestamp"], strict=True):
            hidden[slice(*np.searchsorted(times, [start / 1e9, end / 1e9]))] = True
    if hidden is not None and "openness" not in signals:
        for values in signals.values():  # the network guesses a gaze even through shut lids
            values[hidden] = np.nan
    events = []
    if listed := beside("events.csv"):
        named = columns_of(listed)
        texts = listed.texts(named.need("name"))
        events = list(zip((named["timestamp"] / 1e9).tolist(), texts, strict=True))
    track = make_track(str(table.path), times, signals, hidden)
    return replace(track, clock=UNIX_CLOCK, events=events, files=files)


def _chosen(columns: Columns, choices: Choices, gaze: Signals, openness: Floats | None) -> Signals:
    """The tracker's usual signals, except where the user names other columns."""
    usual = gaze | ({} if openness is None else {"openness": openness})
    if usual and not choices.gaze and not choices.lid and (gaze or choices.gaze_scale is None):
        return usual
    if choices.lid and not choices.gaze:
        return usual | {"openness": without_sentinels(columns[choices.lid])}
    picked = pick_signals(columns, choices)
    return picked if choices.lid or openness is None else picked | {"openness": openness}
