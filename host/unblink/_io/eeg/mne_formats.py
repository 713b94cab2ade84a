"""The formats that MNE reads, with checks on what their headers claim."""

import re
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from ..._errors import InputError
from ..._signals.channels import kind_by_name
from ..lazy_raw import derived_raw
from ..limits import check_size
from ..recording import Recording
from ..units import VOLTAGE_TYPES, VOLTS, is_voltage, volts_per
from .edf_header import EdfHeader, is_edf, read_header
from .mne_readers import failure_reason, is_fif, open_edf, open_raw
from .stamped import annotate

_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_MARKER_FILE = re.compile(rb"^MarkerFile *= *([^\r\n]+)", re.MULTILINE)
_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,(\d{20})", re.MULTILINE)


def companions(path: Path) -> list[Path]:
    """The other files of a recording that has several."""
    header = _HEADERS.get(path.suffix.lower(), path.suffix.lower())
    endings = [header, *(ending for ending, own in _HEADERS.items() if own == header)]
    return [file for ending in endings if (file := path.with_suffix(ending)).is_file()]


def read_with_mne(path: Path, rate: float | None, unit: str | None, preload: bool) -> Recording:
    if path.suffix.lower() in _HEADERS:
        headers = (path.with_suffix(end) for end in (_HEADERS[path.suffix.lower()], ".lay"))
        path = next(filter(Path.is_file, headers), path)
    named = path.suffix.lower() in (".edf", ".bdf") and not is_fif(path)
    edf = read_header(path) if named or is_edf(path) else None
    try:
        raw = open_edf(path, edf.width) if edf else open_raw(path)
        check_size(path, len(raw.ch_names), raw.n_times)
        # MNE resamples slower channels in each piece that it reads, which spoils the edges.
        if preload or (edf and edf.mixed_rates):
            raw.load_data(verbose="error")
        else:
            raw.get_data(start=raw.n_times - 1, verbose="error")  # fails now if the file is cut
    except (InputError, MemoryError):
        raise
    except Exception as error:  # MNE's readers fail in any way on a damaged file
        raise InputError(
            f"cannot read {path} as a recording: {failure_reason(path, error)}"
        ) from error
    if rate is not None and abs(rate / raw.info["sfreq"] - 1) > 1e-4:
        raise InputError(f"{path} states its rate, {raw.info['sfreq']:g} Hz; leave out --rate")
    notes, pauses = [], _brainvision_pauses(path, raw.info["sfreq"])
    if edf:
        _mend_edf(raw, edf)
        notes, pauses = edf.warnings, edf.pauses
        if path.suffix.lower() != (true := ".bdf" if edf.width == 3 else ".edf"):
            notes.append(f"{path} holds {8 * edf.width}-bit samples, and was read as a {true} file")
    _keep_eeg_filters(raw)
    files = [Path(file) for file in raw.filenames if file]
    raw = raw if unit is None else _in_unit(raw, unit)
    return Recording(path, raw, None, notes, files, pauses=pauses)


def _mend_edf(raw: mne.io.BaseRaw, edf: EdfHeader) -> None:
    _retype_unitless(raw)
    if edf.fraction and raw.info["meas_date"]:
        with suppress(OverflowError):
            raw.set_meas_date(raw.info["meas_date"] + timedelta(seconds=edf.fraction))
    if edf.pauses:
        raw.set_annotations(None)
        joints = [(at, 0.0, f"{word} boundary") for at in edf.pauses for word in ("BAD", "EDGE")]
        annotate(raw, [mark for mark in edf.marks if 0 <= mark[0] <= raw.duration] + joints)


def _keep_eeg_filters(raw: mne.io.BaseRaw) -> None:
    """EDF and GDF state filters for each channel. MNE takes the narrowest, which may be EMG's."""
    stated, kinds, nyquist = raw._raw_extras[0], raw.get_channel_types(), raw.info["sfreq"] / 2
    eeg = [i for i, name in enumerate(raw.ch_names) if kinds[i] == kind_by_name(name) == "eeg"]
    if not eeg or not isinstance(stated, dict):
        return
    for key, unfiltered in (("highpass", 0.0), ("lowpass", nyquist)):
        each = stated[key][stated["sel"]] if np.size(stated.get(key, ())) > 1 else ()
        if len({*each}) > 1:
            hertz, usual = unfiltered, Counter(each[i] for i in eeg).most_common(1)[0][0]
            with suppress(ValueError):  # a word, such as DC
                hertz = float(usual) if 0 < float(usual) <= nyquist else unfiltered
            with raw.info._unlock():
                raw.info[key] = hertz


def _marker_file(header: Path) -> Path:
    """The one that a BrainVision header names, which renaming the header does not change."""
    found = _MARKER_FILE.search(header.read_bytes())
    named = header.parent / found[1].decode(errors="replace").strip() if found else None
    return named if named and named.is_file() else header.with_suffix(".vmrk")


def _brainvision_pauses(path: Path, rate: float) -> dict[float, float]:
    """From the dates of its segments, which MNE does not keep."""
    pauses = {}
    if path.suffix.lower() == ".vhdr":
        with suppress(OSError, ValueError):
            starts = [
                ((int(sample) - 1) / rate, datetime.strptime(date.decode(), "%Y%m%d%H%M%S%f"))
                for sample, date in _SEGMENT.findall(_marker_file(path).read_bytes())
            ]
            for (before, then), (place, now) in pairwise(starts):
                pauses[place] = (now - then).total_seconds() - (place - before)
    return pauses


def _in_unit(raw: mne.io.BaseRaw, unit: str) -> mne.io.BaseRaw:
    factors = np.where(is_voltage(raw.info), volts_per(unit), 1)[:, None]
    if raw.preload:
        for place in np.flatnonzero(factors != 1):
            raw[place, :] = raw.get_data([place]) * factors[place]
        return raw
    return derived_raw(
        raw,
        lambda picks, start, stop: (
            raw.get_data(picks, start, stop, verbose="error") * factors[picks]
        ),
    )


def _retype_unitless(raw: mne.io.BaseRaw) -> None:
    """MNE calls every channel EEG. Where the EEG has its unit, one without is something else."""
    stated = {name for name, unit in raw._orig_units.items() if unit.casefold() in VOLTS}
    eeg_stated = any(kind_by_name(name) == "eeg" for name in stated)
    kinds = {}
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        guess = kind_by_name(name)
        if kind == "eeg" and name not in stated and (eeg_stated or guess not in VOLTAGE_TYPES):
            kinds[name] = "stim" if guess == "stim" else "misc"
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")
