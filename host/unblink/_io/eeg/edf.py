"""Recordings as EDF+ and BDF+, which hold whole records of integers and no NaN.

They are written block by block, which the EDF libraries cannot do with annotations of any number.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path

import mne
import numpy as np

from ..._signals.channels import kind_by_name
from ..._signals.plausible import brief_list
from ..._types import Floats
from ..blocks import blocks, start_of
from ..units import is_voltage
from .edf_ranges import Survey, choose_ranges, survey
from .stamped import Mark

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def write_edf(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    """Returns a warning for each thing that the format could not hold as it was."""
    width = 3 if path.suffix.lower() == ".bdf" else 2
    top = 2 ** (8 * width - 1)
    notes: list[str] = []
    size, duration = _record(raw.n_times, raw.info["sfreq"], notes)
    records, start = -(-raw.n_times // size), start_of(raw)
    if start and not 1985 <= start.year <= 2084:
        notes.append(f"the start date, {start.date()}, is outside what EDF holds and was left out")
        start = None
    labels, found = edf_labels(raw.ch_names, notes), survey(raw)
    ranges = choose_ranges(raw, found, top, notes)

    # The header's time is whole seconds; every onset carries the rest.
    fraction = start.microsecond / 1e6 if start else 0.0
    events = _events(raw, found, labels, records * size - raw.n_times, notes)
    lists = [_annotation(fraction + onset, length, text) for onset, length, text in sorted(events)]
    room = len(f"+{records * duration + 1:.7f}...") + max(map(len, lists), default=0)
    room = -(-(room + sum(map(len, lists)) // records + 1) // width) * width
    texts = _annotation_records(lists, fraction, duration, room)

    low, high = np.array(ranges, dtype=float).T[:, :, None]
    clipped, held = np.zeros(len(labels), int), found.first[:, None]
    with path.open("wb") as file:
        file.write(_header(raw, labels, ranges, start, (records, duration, size, room), width))
        for _, block in blocks(raw, size):
            clipped += np.count_nonzero(np.isfinite(block) & ((block < low) | (block > high)), 1)
            block = _without_holes(block, held)
            held = block[:, -1:]
            block = np.pad(block.clip(low, high), ((0, 0), (0, -block.shape[1] % size)), "edge")
            counts = np.rint((block - low) * ((2 * top - 1) / (high - low)) - top).astype("<i4")
            octets = counts.view(np.uint8).reshape(len(labels), -1, size, 4)[..., :width]
            for record in octets.swapaxes(0, 1):
                file.write(record.tobytes() + next(texts))
    if clipped.any():
        names = brief_list([labels[i] for i in np.flatnonzero(clipped)])
        notes.append(f"{clipped.sum()} samples of {names} were clipped; FIF would keep them")
    return notes


def _without_holes(block: Floats, held: Floats) -> Floats:
    """The last value is held through what is not finite."""
    seen = np.isfinite(block)
    if seen.all():
        return block
    last = np.maximum.accumulate(seen * np.arange(1, block.shape[1] + 1), axis=1)
    return np.take_along_axis(np.hstack([held, block]), last, axis=1)


def _events(
    raw: mne.io.BaseRaw, found: Survey, labels: list[str], padding: int, notes: list[str]
) -> list[Mark]:
    rate, voltage = raw.info["sfreq"], is_voltage(raw.info)
    events = [
        (e["onset"] - raw.first_time, e["duration"], e["description"]) for e in raw.annotations
    ]
    marked = {
        (round(onset * rate), round((onset + length) * rate))
        for onset, length, text in events
        if text.upper().startswith("BAD")
    }
    for (first, stop), channels in found.holes.items():
        if (first, stop) not in marked:
            names = brief_list([labels[i] for i in channels])
            text = f"{'BAD_' * bool(voltage[channels].any())}missing {names}"
            events.append((first / rate, (stop - first) / rate, text))
    if filled := sorted({i for channels in found.holes.values() for i in channels}):
        names = brief_list([labels[i] for i in filled])
        notes.append(f"NaN in {names} was filled with the value before, and annotated")
    if padding:
        events.append((raw.n_times / rate, padding / rate, "BAD_ACQ_SKIP"))
        notes.append(f"{padding} samples were added to fill the last record, and annotated")
    return events


def _decimal(seconds: float, sign: str = "") -> str:
    return f"{seconds:{sign}.7f}".rstrip("0").rstrip(".")


def _annotation(onset: float, length: float, text: str) -> bytes:
    lasting = f"\x15{_decimal(length)}" if length > 0 else ""
    return f"{_decimal(onset, '+')}{lasting}\x14{_plain(text)}\x14\0".encode(errors="replace")


def _annotation_records(
    lists: list[bytes], fraction: float, duration: float, room: int
) -> Iterator[bytes]:
    """Each record's own time, then as many annotations as fit; any record may hold any."""
    waiting = lists[::-1]
    for record in count():
        text = _annotation(fraction + record * duration, 0, "")
        while waiting and len(text) + len(waiting[-1]) <= room:
            text += waiting.pop()
        yield text.ljust(room, b"\0")


def _header(
    raw: mne.io.BaseRaw,
    labels: list[str],
    ranges: list[tuple[str, str]],
    start: datetime | None,
    layout: tuple[int, float, int, int],
    width: int,
) -> bytes:
    records, duration, size, room = layout
    kind, top = "BDF" if width == 3 else "EDF", 2 ** (8 * width - 1)
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    fields: list[tuple[object, int]] = [
        ("\xffBIOSEMI" if width == 3 else "0", 8),
        ("X X X X", 80),
        (f"Startdate {date} X X X", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (256 * (len(labels) + 2), 8),
        (f"{kind}+C", 44),
        (records, 8),
        (_decimal(duration), 8),
        (len(labels) + 1, 4),
    ]
    filters = f"HP:{raw.info['highpass'] or 0:g}Hz LP:{raw.info['lowpass']:g}Hz"
    # These are the EEG's filters, which muscle and heart channels seldom share.
    kinds = zip(raw.get_channel_types(), map(kind_by_name, raw.ch_names), strict=True)
    stated = ["" if {"emg", "ecg"} & {*both} else filters for both in kinds]
    signals = [
        (label, "", "uV" if volts else "", *limits, -top, top - 1, own, size, "")
        for label, volts, limits, own in zip(
            labels, is_voltage(raw.info), ranges, stated, strict=True
        )
    ]
    signals.append((f"{kind} Annotations", "", "", "-1", "1", -top, top - 1, "", room // width, ""))
    for i, length in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[i], length) for signal in signals]
    return "".join(str(value).ljust(length) for value, length in fields).encode("latin-1")


def _plain(text: str) -> str:
    """Without the control characters that separate EDF+ annotations."""
    return "".join(c if c >= " " else " " for c in text)


def _record(samples: int, rate: float, notes: list[str]) -> tuple[int, float]:
    """Samples and seconds in a record: least padding, then nearest to one second."""
    sizes = range(1, int(10 * rate) + 2)
    seconds = {size: float(f"{size / rate:.6f}"[:8]) for size in sizes}
    errors = {size: abs(seconds[size] * rate / size - 1) for size in sizes}
    # FIF keeps the rate in single precision, so nearer than that counts as exact.
    least = 1e-12 if min(errors.values()) < 1e-12 else 1e-7
    exact = [size for size in sizes if errors[size] < least]
    usable = [size for size in exact if seconds[size] >= 0.02] or exact
    if not usable:
        usable = [min(sizes, key=errors.__getitem__)]
        notes.append(f"the rate is stored as {usable[0] / seconds[usable[0]]:.9g} Hz")
    size = min(
        usable,
        key=lambda size: (
            -samples % size,
            size / seconds[size] != rate,
            abs(np.log(seconds[size])),
        ),
    )
    return size, seconds[size]


def edf_labels(names: list[str], notes: list[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        label = stem = "".join(c if " " <= c <= "~" else "_" for c in name)[:16].strip()
        copies = 0
        while label in labels or label in ("EDF Annotations", "BDF Annotations"):
            copies += 1
            label = f"{stem[:12]}~{copies}"
        labels.append(label)
    if changed := [f"{old} to {new}" for old, new in zip(names, labels, strict=True) if old != new]:
        notes.append(f"labels hold 16 ASCII characters; renamed {brief_list(changed)}")
    return labels
