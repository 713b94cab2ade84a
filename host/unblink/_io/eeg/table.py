"""EEG in text tables: plain CSV, muse-lsl, Mind Monitor, Emotiv, OpenBCI, BrainFlow."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._signals.channels import is_clock_name, is_electrode_name, kind_by_name
from ..._signals.plausible import brief_list
from ..._signals.series import Series
from ..recording import Recording
from ..text.cells import is_number, is_unit, split_unit
from ..text.encoding import read_lines
from ..text.table import Table, read_table
from ..timeline import Timeline, fit_timeline
from ..units import SECONDS, TIME_KEYS, VOLTAGE_TYPES, VOLTS, seconds_per, unix_date
from .csv_output import ANNOTATION_COLUMNS, read_annotations, unmarked
from .headerless import with_header
from .kinds import describe_kinds, judge_kinds
from .stamped import Channel, Mark, Naming, annotate, build_raw

_COUNTER_KEYS = ("sample_index", "index", "sample", "samples", "counter")
# The columns that tell each vendor's table. All of them are in microvolts.
_VENDOR_KEYS = {
    "OpenBCI": {"exg_channel_0"},
    "muse-lsl": {"timestamps", "tp9", "af7", "af8", "tp10"},
    "Mind Monitor": {"raw_tp9", "raw_af7"},
    "Emotiv": {"eeg_counter"},
}
_USUAL_HZ = {
    "muse-lsl": (256,),
    "Mind Monitor": (256, 220),
    "Emotiv": (128, 256),
    "BrainFlow": (125, 200, 250, 256, 500, 512, 1000, 1024, 1600, 2000),
}
_EYE_TRACKER_KEYS = {"recording_timestamp", "gaze_direct_l_x", "gaze_timestamp", "recording_id"}
_DECLARED_RATE = re.compile(
    r"sampl\w*[ _](?:rate|freq\w*)\W*(?:hz\W*|eeg_)?(\d+(?:[.,]\d+)?)", re.IGNORECASE
)
_SLOWEST_HZ = 4.0  # below this, a time column of no stated unit is not in seconds


def read_eeg_table(path: Path, rate: float | None, unit: str | None, naming: Naming) -> Recording:
    decoding: list[str] = []
    headed = with_header(path, read_lines(path, decoding), naming.columns)
    expected = "the channels' names; name its columns with --columns"
    table = read_table(path, _is_header, expected, headed.lines, headed.added)
    if _EYE_TRACKER_KEYS.intersection(table.keys):
        raise InputError(f"{path} is from an eye tracker; give it with --eye, beside the EEG")
    vendor = next((name for name, keys in _VENDOR_KEYS.items() if keys <= {*table.keys}), "")
    vendor = "BrainFlow" if headed.is_brainflow else vendor
    # Mind Monitor gives each event a row of its own, which is no sample.
    sampled = None
    if vendor == "Mind Monitor" and "elements" in table.keys:
        sampled = table.numbers(table.keys.index("raw_tp9")).map(np.isfinite).stored()
        if not sampled.any():
            raise InputError(f"{path} holds no raw EEG")

    clock = _clock(table)
    timing, notes = _timing(table, clock, sampled, rate, vendor)
    channels, words = _channels(table, naming, vendor, clock)
    if sampled is not None:
        channels = [replace(c, values=c.values.select(sampled)) for c in channels]
    channels = judge_kinds(channels, naming)
    if vendor:
        channels = [replace(channel, unit="uv") for channel in channels]
    raw = build_raw(path, channels, timing, unit)
    timeline = timing if isinstance(timing, Timeline) else None
    slots = timeline.slots if timeline else Series.counting(int(raw.n_times))
    times = slots / raw.info["sfreq"]
    marked = [i for i in words if kind_by_name(table.names[i]) == "stim"]
    annotate(raw, _text_marks(table, marked, times, sampled))
    if vendor:
        annotate(raw, _coded_marks(channels, times))
    if skipped := [table.names[i] for i in words if i not in marked]:
        notes.append(f"columns of text were left out: {brief_list(skipped)}")

    raw.set_meas_date(_start(table, timeline))
    guessed = vendor == "BrainFlow" or (clock is not None and table.keys[clock] not in TIME_KEYS)
    timed = [f"time: {table.names[clock]}"] if clock is not None and timeline and guessed else []
    notes += describe_kinds(str(path), channels, naming, timed)
    return Recording(path, raw, timeline, decoding + table.warnings + notes)


def _text_marks(
    table: Table, columns: Sequence[int], times: Series, sampled: Series | None
) -> list[Mark]:
    """A row that is not `sampled` marks the sample before it."""
    marks = read_annotations(table, times) if sampled is None else []
    places = Series.counting(table.rows)
    if sampled is not None:
        places = (sampled * 1).accumulate(np.add).map(lambda count: np.maximum(count - 1, 0))
    for column in columns:
        for first, last, text in table.markers(column):
            onset, end = (times[int(places[row])] for row in (first, last))
            marks.append((onset, end - onset, text))
    return marks


def _coded_marks(channels: Sequence[Channel], times: Series) -> list[Mark]:
    """Each step to a code on a trigger channel."""
    marks = []
    for codes in (channel.values for channel in channels if channel.kind == "stim"):
        onsets = codes.filter(lambda some: (np.diff(some, prepend=0) != 0) & (some != 0), 1)
        marks += [(times[i], 0.0, f"{codes[i]:g}") for i in onsets.places().tolist()]
    return marks


def _is_header(names: Sequence[str], below: Sequence[str]) -> bool:
    named, cells = [name for name in names if name], [cell for cell in below if cell.strip()]
    if is_number(named[0]) or len(named) < len(cells) - 1:
        return False
    if not cells:
        return len(named) > 1
    over_numbers = [n for n, cell in zip(names, below, strict=False) if is_number(cell)]
    known = [n for n in over_numbers if is_clock_name(n) or is_electrode_name(n)]
    mostly_numbers = 2 * sum(map(is_number, cells)) > len(cells)
    return is_number(cells[0]) or mostly_numbers or sum(not is_number(n) for n in known) > 1


def _channels(
    table: Table, naming: Naming, vendor: str, clock: int | None
) -> tuple[list[Channel], list[int]]:
    """The columns of numbers, and the places of the columns of words."""
    channels, words = [], []
    for i, (heading, key) in enumerate(zip(table.names, table.keys, strict=True)):
        if not heading or i == clock or key in (*TIME_KEYS, *_COUNTER_KEYS, *ANNOTATION_COLUMNS):
            continue
        if vendor == "OpenBCI" and not key.startswith(
            ("exg", "accel", "analog", "digital", "marker")
        ):
            continue
        has_labels = kind_by_name(heading) == "stim" and not table.is_numeric(i)
        if has_labels or table.is_text(i) or key == "elements":
            words.append(i)
            continue
        if is_clock_name(heading) and _only_rises(table.numbers(i)):
            continue
        name, unit = split_unit(heading)
        kind = "misc" if naming.is_eye(heading) else kind_by_name(name)
        if kind in VOLTAGE_TYPES and is_unit(unit) and unit not in VOLTS and heading[-1] in ")]":
            kind = "misc"
        prefix = {"Emotiv": "eeg_", "Mind Monitor": "raw_"}.get(vendor, "")
        if kind == "eeg" and not key.startswith(prefix):
            kind = "misc"
        name = unmarked(name if unit in VOLTS else heading)
        channels.append(Channel(name, kind, unit, table.numbers(i)))
    return channels, words


def _only_rises(values: Series) -> bool:
    return (values.diff() > 0).any() and not (values.diff() < 0).any()


def _advance(table: Table, column: int) -> float:
    """The share of the rows at which a column goes up; 0 for one that often goes down."""
    steps = table.numbers(column).diff()
    return (steps > 0).mean() if steps.size and (steps < 0).mean() < 0.2 else 0.0


def _clocks(table: Table) -> list[int]:
    """The columns whose names suggest a clock, with the usual names first."""
    usual = [i for key in TIME_KEYS for i, own in enumerate(table.keys) if own == key]
    others = [i for i, name in enumerate(table.names) if is_clock_name(name) and i not in usual]
    return [i for i in usual + others if not table.is_text(i)]


def _clock(table: Table) -> int | None:
    """The first with a usual name, unless another is much finer."""
    shares = {i: _advance(table, i) for i in _clocks(table)}
    usual = next((i for i in shares if table.keys[i] in TIME_KEYS), None)
    finest = max(shares, key=shares.__getitem__, default=None)
    if finest is None or not shares[finest]:
        return usual
    return finest if usual is None or 0 < 20 * shares[usual] < shares[finest] else usual


def _start(table: Table, timeline: Timeline | None) -> datetime | None:
    """From a column of Unix time, whether or not it is the one that times the samples."""
    dates = [unix_date(timeline.start)] if timeline else []
    for i in _clocks(table):
        if (first := table.numbers(i)[:1].finite()).size:
            date = unix_date(first[0] * seconds_per("", first))
            dates.insert(0 if table.keys[i] == "unix_time" else len(dates), date)
    return next(filter(None, dates), None)


def _counts(table: Table) -> Series | None:
    """Sample numbers from OpenBCI's wrapping counter, if it behaves like one."""
    if "sample_index" not in table.keys:
        return None
    counter = table.numbers(table.keys.index("sample_index"))
    if counter.size < 3 or not counter.map(np.isfinite).all():
        return None
    step = counter.diff().median()
    if step not in (1, 2):
        return None
    cycle = counter.ptp() + step
    steps = counter.filter(lambda c: np.diff(c, prepend=c[:1] - step) % cycle / step, 1)
    if steps[1:].equals(1).mean() < 0.9:
        return None
    counts = steps.map(lambda s: np.maximum(s, 1)).accumulate(np.add) - 1
    return counts.map(lambda c: c.astype(np.int64))


def _timing(
    table: Table, column: int | None, rows: Series | None, given: float | None, vendor: str
) -> tuple[Timeline | float, list[str]]:
    path, stated = table.path, _DECLARED_RATE.search("".join(table.preamble))
    declared = float(stated[1].replace(",", ".")) if stated else None
    if column is None:
        if rate := given or declared:
            return rate, []
        named = {*TIME_KEYS}.intersection(table.keys)
        fault = "a time column that is not numbers" if named else "no time column"
        raise InputError(f"{path} has {fault}; give its sample rate with --rate")

    if given and not table.numbers(column).map(np.isfinite).all():
        return given, [f"some times are missing in {path}, so all were ignored"]
    stamps, unit = table.times(column), split_unit(table.names[column])[1]
    stamps = stamps if rows is None else stamps.select(rows)
    stamps = stamps * _time_factor(stamps, unit, given or declared)
    counts = _counts(table) if vendor in ("OpenBCI", "BrainFlow") else None
    if not (given or declared) and (usual := _USUAL_HZ.get(vendor)):
        shown = fit_timeline(stamps, usual[0], str(path), counts).rate
        declared = float(min(usual, key=lambda hertz: abs(hertz - shown)))
    timeline = fit_timeline(stamps, given or declared, str(path), counts)
    if vendor == "Mind Monitor" and timeline.rate < _SLOWEST_HZ:
        raise InputError(
            f"{path} holds one sample in {1 / timeline.rate:.2g} s, which is no EEG; "
            "set Mind Monitor's recording interval to Constant"
        )
    if given and timeline.rate != given:
        return given, [f"the times in {path} show {timeline.rate:.6g} Hz; --rate overrode them"]
    if not given and timeline.rate < _SLOWEST_HZ and unit not in SECONDS:
        if declared:
            return declared, [f"the times in {path} are in no known unit, and were ignored"]
        raise InputError(
            f"the times in {path} are {1 / timeline.rate:g} apart, in a unit that it does not "
            "state; give its sample rate with --rate"
        )
    return timeline, list(timeline.warnings)


def _time_factor(stamps: Series, unit: str, rate: float | None) -> float:
    """Seconds in the column's unit. A known rate tells an unstated one."""
    if rate and unit not in SECONDS and stamps.size > 1:
        step = stamps.diff().median()
        for factor in (1e-3, 1e-6, 1e-9):
            if 0.5 < step * factor * rate < 2:
                return factor
    return seconds_per(unit, stamps)
