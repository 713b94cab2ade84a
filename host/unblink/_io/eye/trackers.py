"""The tables that eye trackers export: Tobii Pro Lab, Vive and Pupil Cloud."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import islice, repeat

import numpy as np

from ..._errors import InputError
from ..._signals.series import Series
from ..text.cells import column_key, split_unit
from ..text.encoding import read_lines
from ..text.table import Table, read_table
from ..units import SECONDS
from .columns import (
    Choices,
    Columns,
    SignalSeries,
    angles,
    one_eye,
    one_gaze,
    paired_openness,
    pick_series,
    without_sentinels,
)
from .track import UNIX_CLOCK, EyeRecording, at_times, make_track, within_spans

_VIVE_DIRECTION_BIT, _VIVE_OPENNESS_BIT = 2, 8
_VIVE_CYCLE_MS = 2.0**32
_ROWS_AT_ONCE = 2**16


def columns_of(table: Table) -> Columns:
    units = [split_unit(name)[1] for name in table.names]
    return Columns(str(table.path), table.names, units, table.numbers)


def read_tobii(table: Table, choices: Choices) -> EyeRecording:
    columns = columns_of(table)
    clock = columns.need("recording_timestamp")
    stamps, events = table.times(clock), []
    rows = Series.stepwise([True], [0, stamps.size])
    if (sensor := columns.find("sensor")) is not None:
        rows = _rows_where(table, sensor, lambda name: column_key(name) == "eye_tracker")
    if (event := columns.find("event")) is not None:
        value = columns.find("event_value")
        pairs = zip(
            table.texts(event), repeat("") if value is None else table.texts(value), strict=False
        )
        events = [(i, f"{name} {text}".strip()) for i, (name, text) in enumerate(pairs) if name]
        if sensor is None:
            rows = _rows_where(table, event, lambda name: not name)
    if rows.sum() < 2:
        raise InputError(f"{table.path} has no rows from the eye tracker")
    # Pro Lab exports either unit under one heading; no tracker takes 200 ms over a sample.
    likely = "us" if stamps.select(rows).diff().median() > 200 else "ms"
    stamps = stamps * SECONDS.get(choices.time_unit or columns.units[clock], SECONDS[likely])

    eyes = []
    for side in ("left", "right"):
        if columns.find(f"gaze_direction_{side}_x") is not None:
            x, y, z = (columns[f"gaze_direction_{side}_{axis}"] for axis in "xyz")
            if (valid := columns.get(f"validity_{side}")) is not None and "valid" in (
                word.casefold() for word in table.texts(columns.need(f"validity_{side}"))
            ):
                x = x.blanked(valid.equals(0))
            eyes.append(angles(x, y * -1, z.map(np.abs)))  # y points down the screen
    signals, notes = _chosen(
        columns, choices, one_gaze(eyes) if eyes else {}, paired_openness(columns)
    )
    signals = {name: values.select(rows) for name, values in signals.items()}
    hidden = signals["gaze_x"].map(np.isnan) if "gaze_x" in signals else None
    track = make_track(str(table.path), stamps.select(rows), signals, hidden, notes)
    return replace(track, events=[(stamps[i], text) for i, text in events])


def _rows_where(table: Table, column: int, test: Callable[[str], bool]) -> Series:
    answers = map(lru_cache(test), table.texts(column))
    batches = iter(lambda: list(islice(answers, _ROWS_AT_ONCE)), [])
    return Series.collect(map(np.array, batches))


def read_vive(table: Table, choices: Choices) -> EyeRecording:
    columns, eyes, lids = columns_of(table), [], []
    for side in "lr":
        valid = columns[f"eye_valid_{side}"]
        x, y, z = (columns[f"gaze_direct_{side}_{axis}"] for axis in "xyz")
        x = x.blanked(_without_bit(valid, _VIVE_DIRECTION_BIT))
        eyes.append(angles(x * -1, y, z))  # x points to the wearer's left
        lids.append(columns[f"openness_{side}"].blanked(_without_bit(valid, _VIVE_OPENNESS_BIT)))
    ticks = table.times(columns.need("time_stamp"))
    wraps = ticks.filter(lambda t: np.rint(np.diff(t, prepend=t[:1]) / _VIVE_CYCLE_MS), 1)
    stamps = (ticks - wraps.accumulate(np.add) * _VIVE_CYCLE_MS) / 1e3
    signals, notes = _chosen(columns, choices, one_gaze(eyes), one_eye(lids))
    return make_track(str(table.path), stamps, signals, None, notes)


def _without_bit(flags: Series, bit: int) -> Series:
    return flags.map(lambda values: np.nan_to_num(values).astype(int) & bit == 0)


def read_pupil_cloud(table: Table, choices: Choices) -> EyeRecording:
    """`gaze.csv`, with the eyelids, blinks and events from the files beside it."""
    columns = columns_of(table)
    times = table.times(columns.need("timestamp")) / 1e9
    degrees = ("azimuth", "elevation") if columns.find("azimuth") is not None else ()
    signals, unit = pick_series(columns, replace(choices, gaze=choices.gaze or degrees))
    states = None if "openness" in signals else _beside(table, "3d_eye_states.csv")
    blinks, listed = _beside(table, "blinks.csv"), _beside(table, "events.csv")
    if states and (openness := paired_openness(columns_of(states))) is not None:
        signals["openness"] = at_times(times, columns_of(states)["timestamp"] / 1e9, openness)
    hidden = None if (ids := columns.get("blink_id")) is None else ids.map(np.isfinite)
    if blinks:
        spans = columns_of(blinks)
        hidden = within_spans(times, spans["start_timestamp"] / 1e9, spans["end_timestamp"] / 1e9)
    if hidden is not None and "openness" not in signals:
        # The network guesses a gaze even through shut lids.
        signals = {axis: values.blanked(hidden) for axis, values in signals.items()}
    events = []
    if listed:
        named = columns_of(listed)
        texts = listed.texts(named.need("name"))
        events = list(zip((named["timestamp"] / 1e9).whole().tolist(), texts, strict=True))
    track = make_track(str(table.path), times, signals, hidden, unit.notes(columns.source))
    others = [other for other in (states, blinks, listed) if other]
    notes = [note for other in others for note in other.warnings] + track.warnings
    return EyeRecording(track.eye, UNIX_CLOCK, events, [other.path for other in others], notes)


def _beside(gaze: Table, name: str) -> Table | None:
    """Another table of the same export, unless it is missing or has no rows."""
    path = gaze.path.with_name(name)
    if not path.is_file() or not path.stat().st_size:
        return None
    if len(list(islice(filter(str.strip, read_lines(path)), 2))) < 2:
        return None
    return read_table(
        path, lambda names, _: "recording_id" in map(column_key, names), "recording id"
    )


def _chosen(
    columns: Columns, choices: Choices, gaze: SignalSeries, openness: Series | None
) -> tuple[SignalSeries, list[str]]:
    """The tracker's usual signals, except where the user names other columns; and warnings."""
    lid = {} if openness is None else {"openness": openness}
    if choices.lid:
        lid = {"openness": without_sentinels(columns[choices.lid])}
    if gaze and not choices.gaze:
        return gaze | lid, []
    picked, unit = pick_series(columns, choices)
    return picked | lid, unit.notes(columns.source)
