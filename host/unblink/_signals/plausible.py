"""Checks that signals are what they are said to be. Each raises, or returns its warnings."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._core.eye import EyeSamples
from .._errors import InputError
from .._types import Floats, Rows
from .channels import Eog
from .eye_series import EyeSeries
from .series import Series, percentiles

_LARGEST_CHANGE_V = 3e-3  # typical, within 0.1 s
_SMALLEST_CHANGE_V = 1e-7  # the largest, within 0.1 s
_LEAST_NOISE_UV = 0.2  # within 0.1 s
_LEAST_COVERAGE = 0.9
_SHARED_BRAIN_SIGNAL = 0.3
_BIPOLAR_NAME = re.compile(r"[VH][ _]?EOG|EOG[ _]?[VH]$|bipolar|EOG\w*-EOG", re.IGNORECASE)


def brief_list(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def check_volts(volts: Rows, rate: float, names: Sequence[str], kind: str) -> list[str]:
    """A wrong unit is a factor of 1,000 or more, which changes over a tenth of a second show."""
    step = max(1, min(round(rate / 10), volts[0].size // 10))
    typical, largest = np.zeros((2, len(volts)))
    for i, row in enumerate(volts):
        changes = np.abs(np.diff(row[::step]))
        changes = changes[np.isfinite(changes)]
        if changes.size:
            typical[i], largest[i] = percentiles(changes, [50, 99.9])
    moving = largest > 0
    if moving.any() and np.median(typical[moving]) > _LARGEST_CHANGE_V:
        raise InputError(
            f"implausible unit: the {kind} typically moves {np.median(typical[moving]):.3g} V in "
            "0.1 s; if its numbers are microvolts or millivolts, say so with --unit uV or --unit mV"
        )
    if moving.any() and np.median(largest[moving]) < _SMALLEST_CHANGE_V:
        raise InputError(
            f"implausible unit: the {kind} moves at most {np.median(largest[moving]) * 1e6:.3g} uV "
            "in 0.1 s; its numbers may be volts taken for microvolts (for CSV, see --unit)"
        )
    if kind == "EOG" and not moving.any():
        raise InputError(f"no eye signal: the EOG ({brief_list(names)}) is flat")

    notes = []
    if flat := [name for name, moves in zip(names, moving, strict=True) if not moves]:
        notes.append(f"flat {kind}: {brief_list(flat)}")
    return notes + note_missing(count_missing(volts), names, kind)


def count_missing(volts: Rows) -> NDArray[np.int64]:
    return np.array([row.size - np.count_nonzero(np.isfinite(row)) for row in volts])


def note_missing(counts: Iterable[int], names: Sequence[str], kind: str) -> list[str]:
    holed = {name: count for name, count in zip(names, counts, strict=True) if count}
    if not holed:
        return []
    return [
        f"{sum(holed.values())} {kind} samples in {brief_list(list(holed))} are NaN or infinite; "
        "they were left as they are and not learnt from"
    ]


def too_small_for_microvolts(channels: Sequence[Series], rate: float) -> bool:
    """Whether numbers of no stated unit move less than any amplifier's noise would."""
    moves = []
    for values in channels:
        step = max(1, min(round(rate / 10), values.size // 10))
        changes = values.finite()[::step].diff().map(np.abs)
        if changes.any():
            moves.append(changes.select(changes > 0).percentile(75))
    return bool(moves) and bool(np.median(moves) < _LEAST_NOISE_UV)


def usable_eye(eye: EyeSamples, duration: float) -> tuple[EyeSamples, list[str]]:
    """The eye samples without the signals that are lost throughout the EEG."""
    names, notes = check_eye(EyeSeries.of(eye), duration)
    return EyeSamples(eye.time, **{name: eye.signals[name] for name in names}), notes


def check_eye(eye: EyeSeries, duration: float) -> tuple[list[str], list[str]]:
    """The signals that are not lost throughout the EEG, and warnings."""
    if eye.time.size > 1 and (interval := eye.time.diff().median()) >= 0.25:
        raise InputError(
            f"implausible unit: the eye samples are {interval:g} s apart; time must be in seconds"
        )
    during = eye.between(0, duration)
    if eye.time.size and not during.time.size:
        raise InputError(
            f"no time overlap: the eye samples run from {eye.time[0]:.1f} to {eye.time[-1]:.1f} s "
            f"and the EEG from 0 to {duration:.1f} s; time must count from the first EEG sample"
        )
    seen = {name: finite for name, v in during.signals.items() if (finite := v.finite()).size}
    if not seen:
        raise InputError("no eye signal: every gaze and openness sample is lost")

    notes = [f"{name} is lost throughout" for name in eye.signals if name not in seen]
    if during.time[-1] - during.time[0] < _LEAST_COVERAGE * duration - 0.25:
        notes.append(
            f"the eye samples cover only {during.time[0]:.1f} to {during.time[-1]:.1f} s of "
            f"{duration:.1f} s; the camera corrects nothing outside that"
        )
    if all(values.ptp() == 0 for values in seen.values()):
        notes.append("the eye signals never change, so they explain no artifact")
    notes += _check_gaze([values for name, values in seen.items() if name != "openness"])
    if "openness" in seen and _dip_ratio(seen["openness"] * -1) > 4:
        notes.append("openness has peaks where blinks make dips; it must be larger when more open")
    return list(seen), notes


def _check_gaze(axes: list[Series]) -> list[str]:
    reach = max((axis.map(np.abs).percentile(95) for axis in axes), default=0.0)
    if reach > 90:
        raise InputError(f"implausible unit: gaze reaches {reach:.4g}; it must be in degrees")
    if reach > 60:
        return [f"gaze reaches {reach:.0f} degrees and is clipped at 60; 0 must be straight ahead"]
    if 0 < reach < 1.1:
        return [f"gaze stays within {reach:.2f}; if that is not degrees, little will be removed"]
    return []


def _dip_ratio(openness: Series) -> float:
    """How much further the signal falls below its median than it rises above it."""
    lowest, middle, highest = map(openness.percentile, (0.2, 50, 99.8))
    return float((middle - lowest) / max(highest - middle, 1e-12 * (highest - lowest), 1e-300))


def lid_range(openness: Floats | Series) -> tuple[float, float]:
    """`Settings.lid_range` for a whole recording: (0, 1) wherever the core can cope with that."""
    seen = Series.of(openness).finite()
    lowest, level = map(seen.percentile, (0.2, 85))
    offset = lowest < -0.25 * level or (lowest > 0.7 * level and _dip_ratio(seen) > 3)
    if offset and level > lowest:
        return lowest, level
    return (0.0, 1.0) if 1 / 16 <= level <= 1024 or level <= 0 else (0.0, level)


def check_eog(eog: Sequence[Eog], volts: Floats, eeg: Rows, rate: float) -> list[str]:
    names, single = [str(e) for e in eog], [i for i, e in enumerate(eog) if e.minus is None]
    notes = check_volts(volts, rate, names, "EOG")
    return notes + _check_bipolar(volts[single], eeg, rate, [names[i] for i in single])


def _check_bipolar(eog: Floats, eeg: Rows, rate: float, names: Sequence[str]) -> list[str]:
    """EOG against the EEG's own reference follows its neighbours, even at 8 to 25 Hz."""
    if all(_BIPOLAR_NAME.search(name) for name in names):
        return []
    minute = np.array([row[: round(60 * rate)] for row in (*eog, *eeg)])
    spectra = np.fft.rfft(np.nan_to_num(np.diff(minute), posinf=0, neginf=0))
    hertz = np.arange(spectra.shape[1]) * rate / minute.shape[1]
    band = spectra[:, (hertz >= 8) & (hertz <= 25)]
    band /= np.maximum(np.linalg.norm(band, axis=1, keepdims=True), 1e-30)
    shared = (band[: len(eog)] @ band[len(eog) :].conj().T).real.max(axis=1)
    shared *= [not _BIPOLAR_NAME.search(name) for name in names]
    suspects = [name for name, r in zip(names, shared, strict=True) if r > _SHARED_BRAIN_SIGNAL]
    if not suspects:
        return []
    example = "-".join(suspects[:2]) if len(suspects) > 1 else "ABOVE-BELOW"
    return [
        f"{brief_list(suspects)}: monopolar EOG that shares the EEG's reference takes brain signal "
        f"with it (correlation {shared.max():.2f} at 8-25 Hz); prefer a bipolar pair, "
        f"such as --eog {example}"
    ]
