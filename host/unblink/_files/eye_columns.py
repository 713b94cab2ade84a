"""Eye signals from named columns: degrees, NaN for what is lost, and one eye from two."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import scipy  # its submodules load on first use

from .._arrays import Floats, Mask
from .._errors import InputError
from .._eye import EyeSamples
from .._signals.plausible import brief_list
from .cells import column_key
from .timeline import steady_stamps

Signals: TypeAlias = dict[str, Floats]

EEG_CLOCK, UNIX_CLOCK, OWN_CLOCK = "eeg", "unix", "own"
_NAMES = {
    "gaze_x": ("gaze_x", "gazex", "azimuth", "gaze_point_x"),
    "gaze_y": ("gaze_y", "gazey", "elevation", "gaze_point_y"),
    "openness": ("openness", "eye_openness", "eyelid_aperture"),
}
_PAIRED_OPENNESS = ("openness_{}", "eye_openness_{}", "eyelid_aperture_{}", "{}_openness")
_FLAGS = ("valid", "validity", "gaze_valid", "worn")
_PUPILS = ("pupil", "pupil_size", "pupil_diameter", "pupil_area")
_SENTINELS = (999, 9999, 99999, 999999, 32767, 32768, 65535)
_LEAST_CONFIDENCE = 0.6  # Pupil Labs' own advice
_BLINK_S = (0.03, 1.0)
_LID_TRAVEL_S = 0.06


@dataclass(frozen=True)
class Choices:
    """What the user says about an eye file."""

    gaze: Sequence[str] = ()
    lid: str | None = None
    time: str | None = None
    time_unit: str | None = None
    gaze_scale: float | None = None  # degrees in one unit of the file's gaze


@dataclass(frozen=True)
class Track:
    """Eye samples on the clock that they were recorded with."""

    eye: EyeSamples
    clock: str = OWN_CLOCK
    events: list[tuple[float, str]] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Columns:
    source: str
    names: Sequence[str]
    units: Sequence[str]
    read: Callable[[int], Floats]

    def find(self, *wanted: str) -> int | None:
        """The first of these that is there."""
        keys = [column_key(name) for name in self.names]
        for name in wanted:
            found = [i for i, key in enumerate(keys) if key == column_key(name)]
            found = [i for i in found if self.names[i] == name != keys[i]] or found
            if len(found) > 1:
                raise InputError(f"{self.source} has two columns named {name}")
            if found:
                return found[0]
        return None

    def need(self, name: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{self.source} has no column {name!r}; it has {brief_list(self.names)}"
            )
        return found

    def get(self, *wanted: str) -> Floats | None:
        return None if (found := self.find(*wanted)) is None else self.read(found)

    def __getitem__(self, name: str) -> Floats:
        return self.read(self.need(name))


def pick_signals(columns: Columns, choices: Choices) -> Signals:
    """The columns that the user named, and for the rest those with the usual names."""
    if len(choices.gaze) > 2:
        raise InputError(f"gaze takes at most two columns, X,Y, not {len(choices.gaze)}")
    signals = _gaze(columns, choices)
    lid = columns.need(choices.lid) if choices.lid else columns.find(*_NAMES["openness"])
    openness = paired_openness(columns) if lid is None else without_sentinels(columns.read(lid))
    if openness is not None:
        if (coded := openness == -1).any() and not np.any(openness[~coded] < 0):
            openness[coded] = np.nan
        signals["openness"] = openness
    if not signals:
        raise InputError(
            f"no eye signal: {columns.source} has no column gaze_x, gaze_y or openness; "
            f"pick from {brief_list(columns.names)} with --gaze X,Y and --lid"
        )

    lost = np.zeros(next(iter(signals.values())).size, bool)
    if (flags := columns.get(*_FLAGS)) is not None:
        lost |= flags == 0
        # A lid is still measured when the pupil is lost, unless one number fills all those rows.
        if openness is not None and lost.sum() > 1 and np.ptp(openness[lost]) == 0:
            openness[lost] = np.nan
    if (pupil := columns.get(*_PUPILS)) is not None and np.any(pupil > 0):
        lost |= pupil <= 0
    if columns.find("norm_pos_x") is not None:
        lost |= columns["confidence"] < _LEAST_CONFIDENCE
    for axis in signals.keys() - {"openness"}:
        signals[axis][lost] = np.nan
    return signals


def _gaze(columns: Columns, choices: Choices) -> Signals:
    axes = ("gaze_x", "gaze_y")
    if choices.gaze:
        found = dict(zip(axes, map(columns.need, choices.gaze), strict=False))
    elif columns.find("gaze_point_3d_z") is not None:  # Pupil Core: y points down
        x, y, z = (columns[f"gaze_point_3d_{axis}"] for axis in "xyz")
        return angles(x, -y, np.abs(z))
    else:
        found = {axis: i for axis in axes if (i := columns.find(*_NAMES[axis])) is not None}

    signals = {}
    for axis, i in found.items():
        values, unit = without_sentinels(columns.read(i)), columns.units[i]
        if choices.gaze_scale is not None:
            middle = np.nanmedian(values) if np.isfinite(values).any() else 0
            values = (values - middle) * choices.gaze_scale
        elif unit in ("rad", "radians"):
            values = np.degrees(values)
        elif re.search(r"px|pixel|norm|mm", unit) or "norm" in columns.names[i].casefold():
            raise InputError(
                f"{columns.names[i]} in {columns.source} is not in degrees; "
                "give the degrees in one of its units with --gaze-scale"
            )
        signals[axis] = values
    return signals


def paired_openness(columns: Columns) -> Floats | None:
    eyes = [
        columns.get(*(form.format(word) for form in _PAIRED_OPENNESS for word in (side, side[0])))
        for side in ("left", "right")
    ]
    found = [without_sentinels(np.where(v == -1, np.nan, v)) for v in eyes if v is not None]
    return one_eye(found) if found else None


def without_sentinels(values: Floats) -> Floats:
    """NaN for the huge numbers that trackers write when they have no value."""
    size = np.abs(values)
    suspect = np.isin(size, _SENTINELS) | (size >= 1e8)
    others = size[~suspect & np.isfinite(size)]
    usual = np.percentile(others, 90) if others.size else 0.0
    lost = (suspect & (size > 5 * usual)) | ((size >= 1e3) & (size > 100 * usual) & (usual > 0))
    return np.where(lost | np.isinf(size), np.nan, values)


def angles(right: Floats, up: Floats, ahead: Floats) -> Signals:
    """Azimuth and elevation of a direction. A vector of no length is lost."""
    level = np.hypot(right, ahead)
    level = np.where(np.hypot(level, up) > 0, level, np.nan)
    return {
        "gaze_x": np.where(np.isnan(level), np.nan, np.degrees(np.arctan2(right, ahead))),
        "gaze_y": np.degrees(np.arctan2(up, level)),
    }


def one_eye(eyes: Sequence[Floats]) -> Floats:
    """The mean of two eyes. Where one is lost the other stands in, without a step."""
    if len(eyes) == 1:
        return eyes[0]
    left, right = eyes
    both = np.isfinite(left - right)
    half = np.median((left - right)[both]) / 2 if both.any() else 0.0
    return np.where(both, (left + right) / 2, np.where(np.isnan(left), right + half, left - half))


def one_gaze(eyes: Sequence[Signals]) -> Signals:
    return {axis: one_eye([eye[axis] for eye in eyes]) for axis in ("gaze_x", "gaze_y")}


def make_track(source: str, stamps: Floats, signals: Signals, hidden: Mask | None = None) -> Track:
    """`hidden` marks where the pupil is covered, which stands in for a missing lid signal."""
    times, notes = steady_stamps(stamps, source)
    order = np.argsort(times, kind="stable")
    times, signals = times[order], {name: values[order] for name, values in signals.items()}
    if hidden is not None and not np.isfinite(signals.get("openness", np.nan)).any():
        signals["openness"] = _openness_from_blinks(times, hidden[order])
        notes.append(
            f"{source} has no eyelid signal; blinks were inferred, so more of them remains"
        )
    return Track(EyeSamples(times, **signals), warnings=notes)


def _openness_from_blinks(times: Floats, hidden: Mask) -> Floats:
    """1 while open and 0 in a blink. A longer loss may be a glance away, so it stays unknown."""
    shut, unknown = np.zeros(times.size), np.zeros(times.size, bool)
    edges = np.flatnonzero(np.diff(hidden, prepend=False, append=False))
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        length = times[stop - 1] - times[start]
        shut[start:stop] = _BLINK_S[0] <= length <= _BLINK_S[1]
        unknown[start:stop] = length > _BLINK_S[1]
    period = np.median(np.diff(times)) if times.size > 1 else 0
    width = int(min(_LID_TRAVEL_S / period, times.size)) | 1 if period > 0 else 1
    return np.where(unknown, np.nan, 1 - scipy.ndimage.uniform_filter1d(shut, width).clip(0, 1))
