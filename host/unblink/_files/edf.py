"""Recordings as EDF+ and BDF+, which hold whole records of integers and no NaN."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np

from .._arrays import Floats
from .._plausible import brief_list
from .units import is_voltage

_COARSEST_STEP_UV = 0.5
_LARGEST = 9_999_999.0  # a physical limit has 8 characters


def write_edf(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    """Returns a warning for each thing that the format could not hold as it was."""
    wide = path.suffix.lower() == ".bdf"
    notes: list[str] = []
    size, duration = _record(raw.n_times, raw.info["sfreq"], notes)
    rate, padding = size / duration, -raw.n_times % size
    events = [
        edfio.EdfAnnotation(e["onset"] - raw.first_time, e["duration"], _plain(e["description"]))
        for e in raw.annotations
    ]
    if padding:
        events.append(edfio.EdfAnnotation(raw.n_times / rate, padding / rate, "BAD_ACQ_SKIP"))
        notes.append(f"{padding} samples were added to fill the last record, and annotated")

    signals: list[Any] = []
    filled, kinds = [], raw.get_channel_types()
    for i, (label, volts) in enumerate(
        zip(_labels(raw.ch_names, notes), is_voltage(raw.info), strict=True)
    ):
        values = raw.get_data([i])[0] * (1e6 if volts else 1)
        if gaps := _fill_gaps(values):
            text = f"{'BAD_' * bool(volts)}missing {label}"
            events += [edfio.EdfAnnotation(a / rate, (b - a) / rate, text) for a, b in gaps]
            filled.append(label)
        top = 2**23 if wide else 2**15
        limits = _limits(values, top, "voltage" if volts else kinds[i], label, notes)
        signals.append(
            (edfio.BdfSignal if wide else edfio.EdfSignal)(
                np.pad(values.clip(*limits), (0, padding), "edge"),
                rate,
                label=label,
                physical_dimension="uV" if volts else "",
                physical_range=limits,
                prefiltering=f"HP:{raw.info['highpass']:g}Hz LP:{raw.info['lowpass']:g}Hz",
            )
        )
    if filled:
        notes.append(f"NaN in {brief_list(filled)} was filled with the value before, and annotated")

    start = raw.info["meas_date"] and raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    if start and not 1985 <= start.year <= 2084:
        notes.append(f"the start date, {start.date()}, is outside what EDF holds and was left out")
        start = None
    (edfio.Bdf if wide else edfio.Edf)(
        signals,
        recording=edfio.Recording(startdate=start.date() if start else None),
        starttime=start.time() if start else None,
        data_record_duration=duration,
        annotations=events,
    ).write(path)
    return notes


def _plain(text: str) -> str:
    """Without the control characters that separate EDF+ annotations."""
    return "".join(c if c >= " " else " " for c in text)


def _record(samples: int, rate: float, notes: list[str]) -> tuple[int, float]:
    """Samples and seconds in a record: least padding, then nearest to one second."""
    sizes = range(1, int(10 * rate) + 2)
    seconds = {size: float(f"{size / rate:.6f}"[:8]) for size in sizes}
    errors = {size: abs(seconds[size] * rate / size - 1) for size in sizes}
    # FIF keeps the rate in single precision, so nearer than that counts as exact.
    exact = [size for size in sizes if errors[size] < 1e-7]
    usable = [size for size in exact if seconds[size] >= 0.02] or exact
    if not usable:
        usable = [min(sizes, key=errors.__getitem__)]
        notes.append(f"the rate is stored as {usable[0] / seconds[usable[0]]:.9g} Hz")
    size = min(usable, key=lambda size: (-samples % size, abs(np.log(seconds[size]))))
    return size, seconds[size]


def _labels(names: list[str], notes: list[str]) -> list[str]:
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


def _fill_gaps(values: Floats) -> list[tuple[int, int]]:
    """Hold the last value through what is not finite, and return those stretches."""
    edges = np.flatnonzero(np.diff(~np.isfinite(values), prepend=False, append=False)).tolist()
    gaps = list(zip(edges[::2], edges[1::2], strict=True))
    for start, stop in gaps:
        values[start:stop] = (
            values[start - 1] if start else values[stop] if stop < values.size else 0
        )
    return gaps


def _limits(
    values: Floats, top: int, kind: str, label: str, notes: list[str]
) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if kind == "stim" and np.all(values % 1 == 0) and -top <= low and high < top:
        return -top, top - 1  # so that trigger codes stay exact
    room = _COARSEST_STEP_UV * 2 * top
    if kind == "voltage" and high - low > room:
        # One spike must not coarsen the rest.
        bulk = np.percentile(values, [0.5, 99.5])
        reach = max(room, np.ptp(bulk)) / 2
        low, high = max(low, bulk.mean() - reach), min(high, bulk.mean() + reach)
        if np.ptp(bulk) > room:
            notes.append(f"{label} is stored in steps of {reach / top:.2g} uV; FIF is finer")
    low, high = max(min(low, _LARGEST - 1), -_LARGEST), min(max(high, 1 - _LARGEST), _LARGEST)
    if clipped := np.count_nonzero((values < low) | (values > high)):
        notes.append(f"{clipped} samples of {label} were clipped; FIF would keep them")
    # Rounded outwards, so that the header needs no exponent.
    low, high = np.floor(low * 1e3) / 1e3, np.ceil(high * 1e3) / 1e3
    return float(low), float(high if high > low else low + 1)
