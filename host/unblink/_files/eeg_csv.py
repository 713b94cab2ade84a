"""Recordings as CSV: `time` in seconds, a column for each channel, voltages in microvolts."""

import csv
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from .. import _core
from .._arrays import Floats
from .._errors import InputError
from .table import Table, column_key, read_table
from .units import is_voltage

_ANNOTATION_COLUMNS = ["annotation", "annotation_duration"]
_JOINT = " | "
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 10_000


def as_text(cell: str) -> str:
    """Marked so that a spreadsheet does not run it as a formula."""
    return "'" + cell if cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def _unmarked(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell


def write_csv(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    rate, voltage = raw.info["sfreq"], is_voltage(raw.info)
    events: dict[int, list[tuple[str, float]]] = {}
    for event in raw.annotations:
        sample = min(round((event["onset"] - raw.first_time) * rate), raw.n_times - 1)
        events.setdefault(sample, []).append((event["description"], event["duration"]))
    numbers = ",".join(["%.6f", *("%.4f" if volts else "%.9g" for volts in voltage)])

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *map(as_text, raw.ch_names), *_ANNOTATION_COLUMNS * bool(events)])
        for start in range(0, raw.n_times, _ROWS_AT_ONCE):
            block = raw.get_data(start=start, stop=min(start + _ROWS_AT_ONCE, raw.n_times))
            for sample, row in enumerate((block.T * np.where(voltage, 1e6, 1)).tolist(), start):
                file.write(numbers % (sample / rate, *row))
                if sample in events:
                    texts, lengths = zip(*events[sample], strict=True)
                    durations = _JOINT.join(f"{length:g}" for length in lengths)
                    writer.writerow(["", as_text(_JOINT.join(texts)), durations])
                else:
                    file.write(",,\n" if events else "\n")
    return []


def _is_header(names: Sequence[str]) -> bool:
    named = [name for name in names if name]
    return len(named) > 1 and not any(_is_number(name) for name in named[:1])


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def read_csv(path: Path, rate: float | None, volts: float) -> mne.io.BaseRaw:
    table = read_table(path, _is_header, "the channels' names")
    keys = [column_key(name) for name in table.names]
    columns = [i for i, key in enumerate(keys) if key not in ("", "time", *_ANNOTATION_COLUMNS)]
    if rate is None:
        if "time" not in keys:
            raise InputError(f"{path} has no time column; give its sample rate with --rate")
        rate = _rate_of(table, table.numbers(keys.index("time")))
    types = ["misc" if keys[i] in _core.SIGNALS else "eeg" for i in columns]
    info = mne.create_info([_unmarked(table.names[i]) for i in columns], rate, types)
    data = np.array([table.numbers(i) for i in columns])
    data[is_voltage(info)] *= volts
    raw = mne.io.RawArray(data, info, verbose="error")
    if keys[-2:] == _ANNOTATION_COLUMNS:
        for sample, row in enumerate(table.rows):
            text, durations = row[len(keys) - 2 : len(keys)]
            lengths = [float(length or 0) for length in durations.split(_JOINT)]
            texts = _unmarked(text).split(_JOINT, len(lengths) - 1) if text else []
            for description, length in zip(texts, lengths, strict=False):
                raw.annotations.append(sample / rate, length, description)
    return raw


def _rate_of(table: Table, times: Floats) -> float:
    span = times[-1] - times[0]
    if not span > 0:
        raise InputError(f"the times in {table.path} do not advance; give the rate with --rate")
    period = span / (times.size - 1)
    uneven = ~(np.abs(np.diff(times) - period) < 0.5 * period)
    if uneven.any():
        raise InputError(
            f"{table.path}, line {table.lines[uneven.argmax() + 1]}: the times are uneven; "
            "if no sample is missing, give the rate with --rate"
        )
    # Times are rounded in the file, so a whole number of hertz that fits them is the true rate.
    whole = max(round(1 / period), 1)
    return float(whole if abs((times.size - 1) / whole - span) < 0.1 * period else 1 / period)
