"""From the camera's own numbers to degrees and a lid from 0 to 1, found from the cues."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import binding
from ..._core.eye import EyeSamples
from ..._core.wire import WIRE
from ..._errors import UnblinkError
from ..._types import Floats
from .cues import Cue

Shown = Sequence[tuple[float, Cue]]  # each cue, after the time at which it was given

_ARRIVED_SECONDS = 0.75  # a reaction, a saccade and the camera's lag
_FEWEST_DOTS = 0.75
_WORST_ERROR = 0.2  # of the dots' RMS distance from their centre, on either axis
_FEWEST_BLINKS = 2 / 3
_BLINK_JITTERS = 10
_GAZE_UNITS = np.array([WIRE["GAZE_GAIN_ONE"], WIRE["GAZE_GAIN_ONE"], binding.GAZE_PER_DEGREE])
_LID_UNIT = WIRE["OPENING_PER_UNIT"]


class PoorCalibration(UnblinkError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"calibration refused, and nothing was stored: {reason}")


@dataclass(frozen=True, eq=False)
class EyeMap:
    gaze: Floats  # degrees = gaze @ (x, y, 1)
    lid_range: tuple[float, float]  # shut, and open

    @classmethod
    def from_wire(cls, fields: Mapping[str, Any]) -> "EyeMap":
        shut, gain = fields["lid"][0] / _LID_UNIT, fields["lid"][1] / WIRE["LID_GAIN_ONE"]
        gaze = np.array([fields["gaze_x"], fields["gaze_y"]]) / _GAZE_UNITS
        return cls(gaze, (shut, shut + 1 / gain))

    def to_wire(self) -> dict[str, list[int]]:
        x, y = np.rint(self.gaze * _GAZE_UNITS).astype(int).tolist()
        shut, wide = self.lid_range
        lid = [round(shut * _LID_UNIT), round(WIRE["LID_GAIN_ONE"] / (wide - shut))]
        return {"gaze_x": x, "gaze_y": y, "lid": lid}

    def after(self, first: "EyeMap") -> "EyeMap":
        """The one map that does what `first` and then this one do."""
        shut, wide = first.lid_range
        low, high = (shut + (wide - shut) * level for level in self.lid_range)
        return EyeMap(self.gaze @ np.vstack([first.gaze, [0, 0, 1]]), (low, high))

    def apply(self, samples: NDArray[np.void]) -> NDArray[np.void]:
        """To a chunk's camera samples."""
        mapped = samples.copy()
        unit = np.full(len(samples), binding.GAZE_PER_DEGREE)
        gaze = self.gaze @ np.array([samples["gaze_x"], samples["gaze_y"], unit])
        mapped["gaze_x"], mapped["gaze_y"] = np.rint(gaze.clip(-binding.GAZE_MAX, binding.GAZE_MAX))
        shut, wide = self.lid_range
        opening = (samples["opening"] - shut * _LID_UNIT) / (wide - shut)
        mapped["opening"] = np.rint(opening.clip(-binding.LID_MAX, binding.LID_MAX))
        return mapped


UNMAPPED = EyeMap(np.eye(2, 3), (0.0, 1.0))


def _during(eye: EyeSamples, name: str, start: float, stop: float) -> Floats:
    values = eye.between(start, stop).signals[name]
    seen: Floats = values[np.isfinite(values)]
    return seen


def fit_gaze(eye: EyeSamples, shown: Shown) -> tuple[Floats, float]:
    """The map, and its RMS error at the dots in degrees."""
    looks = [(time, cue) for time, cue in shown if not cue.blink]
    rows, places = [], []
    for time, cue in looks:
        span = time + _ARRIVED_SECONDS, time + cue.seconds
        x, y = (_during(eye, name, *span) for name in ("gaze_x", "gaze_y"))
        if len(x) >= 3:
            rows.append([np.median(x), np.median(y), 1])
            places.append([cue.x, cue.y])
    if len(rows) < _FEWEST_DOTS * len(looks):
        raise PoorCalibration(
            f"the camera saw the pupil at only {len(rows)} of {len(looks)} dots; adjust it"
        )

    seen, dots = np.array(rows), np.array(places)
    while True:
        gaze: Floats = np.linalg.lstsq(seen, dots)[0].astype(np.float64)
        misses = seen @ gaze - dots
        distances = np.hypot(*misses.T)
        # A dot or two may be missed through a lapse of attention.
        lapse = distances.max() > 2.5 * np.median(distances) + 0.3
        if not lapse or len(dots) <= len(looks) - 2:
            break
        seen, dots = (np.delete(a, distances.argmax(), axis=0) for a in (seen, dots))
    error = float(np.sqrt(np.mean(distances**2)))
    if (misses.std(axis=0) > _WORST_ERROR * dots.std(axis=0)).any():
        raise PoorCalibration(
            f"the eyes did not follow the dot (off by {error:.1f} degrees); keep the head still"
        )
    return gaze.T, error


def fit_lid(eye: EyeSamples, shown: Shown) -> tuple[tuple[float, float], int]:
    """The range from shut to open, and how many of the cued blinks were seen."""
    openness = _during(eye, "openness", -np.inf, np.inf)
    if len(openness) < len(eye) / 2:
        raise PoorCalibration("the camera seldom saw the lid; adjust it")
    wide = float(np.median(openness))
    jitter = np.median(np.abs(np.diff(openness)))
    cued = [_during(eye, "openness", t, t + cue.seconds) for t, cue in shown if cue.blink]
    depths = np.array([wide - values.min(initial=wide) for values in cued])
    blinks = depths[depths > max(_BLINK_JITTERS * jitter, np.median(depths) / 2, abs(wide) / 10)]
    if len(blinks) < _FEWEST_BLINKS * len(cued):
        raise PoorCalibration(
            f"only {len(blinks)} of {len(cued)} blinks were seen; blink fully at each cue"
        )
    return (wide - float(np.median(blinks)), wide), len(blinks)
