"""Recordings as CSV: `time` in seconds, a column for each channel, voltages in microvolts."""

from itertools import repeat
from pathlib import Path

import mne
import numpy as np

from ..._errors import InputError
from ..._signals.series import Series
from ..blocks import blocks, start_of
from ..text.cells import column_key, to_number
from ..text.table import Table
from ..units import TIME_KEYS, is_voltage
from .stamped import Mark

ANNOTATION_COLUMNS = ["annotation", "annotation_duration"]
_JOINT = " | "
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: str) -> str:
    """Marked so that a spreadsheet does not run it as a formula."""
    return "'" + cell if cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def unmarked(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell


def write_csv(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    rate, start = raw.info["sfreq"], start_of(raw)
    events: dict[int, list[tuple[str, float]]] = {}
    for event in raw.annotations:
        sample = int(np.clip(round((event["onset"] - raw.first_time) * rate), 0, raw.n_times - 1))
        events.setdefault(sample, []).append((event["description"], event["duration"]))
    formats = ["%.6f", *("%.4f" if volts else "%.9g" for volts in is_voltage(raw.info))]
    numbers = ",".join(formats + ["%.6f"] * bool(start))
    taken = (*TIME_KEYS, *ANNOTATION_COLUMNS)
    names = [f"channel {name}" if column_key(name) in taken else name for name in raw.ch_names]
    header = ["time", *map(as_text, names), *["unix_time"] * bool(start)]

    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_line(header + ANNOTATION_COLUMNS * bool(events)))
        for first, block in blocks(raw):
            times = np.arange(first, first + block.shape[1]) / rate
            clock = [times + start.timestamp()] if start else []
            for sample, row in enumerate(np.vstack([times, block, *clock]).T.tolist(), first):
                file.write(numbers % tuple(row))
                if sample in events:
                    file.write(_line(["", *_annotation_cells(events[sample])]))
                else:
                    file.write(",,\n" if events else "\n")
    return []


def _line(cells: list[str]) -> str:
    """Also quotes what a spreadsheet with another separator would split into a new cell."""
    marks = ',;"\t\r\n'
    quoted = ('"' + c.replace('"', '""') + '"' if any(m in c for m in marks) else c for c in cells)
    return ",".join(quoted) + "\n"


def _annotation_cells(events: list[tuple[str, float]]) -> list[str]:
    texts, lengths = zip(*events, strict=True)
    if len(texts) > 1:  # a bar is doubled, so that only a joint is a single one
        texts = tuple(text.replace("|", "||") for text in texts)
    return [as_text(_JOINT.join(texts)), _JOINT.join(f"{length:.9g}" for length in lengths)]


def read_annotations(table: Table, times: Series) -> list[Mark]:
    """What `write_csv` put in the annotation columns."""
    if "annotation" not in table.keys:
        return []
    texts, durations = (
        table.texts(table.keys.index(key)) if key in table.keys else repeat("", times.size)
        for key in ANNOTATION_COLUMNS
    )
    marks = []
    for row, (text, duration) in enumerate(zip(texts, durations, strict=True)):
        if text.strip():
            try:
                lengths = [to_number(part, table.mark) for part in duration.split("|")]
                parts = [unmarked(text)]
                if len(lengths) > 1:
                    parts = [part.replace("||", "|") for part in parts[0].split(_JOINT)]
                pairs = zip(np.nan_to_num(lengths), parts, strict=True)
                marks += [(times[row], length, part) for length, part in pairs]
            except ValueError:
                raise InputError(
                    f"{table.place(row)}: annotation_duration is {duration[:40]!r}, "
                    "not a number for each annotation"
                ) from None
    return marks
