"""Runs csrc/camera over a whole video, and finds the geometry that the headset would be told."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from .._core import binding, camera_binding
from .._core.eye import EyeSamples
from .._signals.blinks import find_closures
from .._types import Floats, Mask
from .still import Still, tracker_size

Geometry = tuple[int, int, int, int]  # the fields of ub_camera_geometry

_WARM_UP_FRAMES = 600
_BATCH_FRAMES = 32  # taking turns with the decoder after each frame would cost more
_EYE_PER_IRIS_RADIUS = 1.8  # an adult's: about 10.5 mm to 5.9 mm
# The openness below which the eye counts as shut: with the pupil hidden, and with part of it seen.
_SHUT_IF_HIDDEN, _SHUT_IF_COVERED = 0.6, 0.5
_UNCOVERED_Q8 = 192  # of the pupil's edge; a lid that leaves this much is lowered, not shut


def usual_geometry(seen: NDArray[np.void], eye_radius: float | None = None) -> Geometry:
    """From results that have a pupil: the usual gaze is straight ahead, the usual opening open.

    `eye_radius` is in the tracker's pixels; by default it is found from the iris.
    """
    fields = "pupil_x_q8", "pupil_y_q8", "iris_radius_q8", "opening_q8"
    x, y, iris, opening = (int(np.median(seen[field])) for field in fields)
    radius = _EYE_PER_IRIS_RADIUS * iris if eye_radius is None else 256 * eye_radius
    return x, y, int(np.clip(round(radius), 1, 2**30)), max(opening, 256)


@dataclass(frozen=True)
class Tracking:
    time: Floats
    results: NDArray[np.void]  # of camera_binding.RESULT
    scale: float  # pixels of the video for one of the tracker

    @property
    def pupil_seen(self) -> Mask:
        seen: Mask = self.results["valid"] & binding.VALID_GAZE != 0
        return seen

    @property
    def lid_seen(self) -> Mask:
        seen: Mask = self.results["valid"] & binding.VALID_LID != 0
        return seen

    def geometry(self, eye_radius: float | None) -> Geometry:
        """`eye_radius` is in the video's pixels."""
        return usual_geometry(self.results[self.pupil_seen], eye_radius and eye_radius / self.scale)

    def eye(self, geometry: Geometry) -> EyeSamples:
        samples = camera_binding.samples(self.results, np.zeros(self.time.size), geometry)
        return EyeSamples(
            self.time,
            gaze_x=np.where(self.pupil_seen, samples["gaze_x"] / binding.GAZE_PER_DEGREE, np.nan),
            gaze_y=np.where(self.pupil_seen, samples["gaze_y"] / binding.GAZE_PER_DEGREE, np.nan),
            openness=np.where(self.lid_seen, samples["opening"] / camera_binding.OPEN, np.nan),
        )

    def blinks(self, eye: EyeSamples) -> list[int]:
        """The frame of each closure at which the eye is most nearly shut."""
        shut_below = np.select(
            [~self.pupil_seen, self.results["confidence_q8"] < _UNCOVERED_Q8],
            [_SHUT_IF_HIDDEN, _SHUT_IF_COVERED],
        )
        return find_closures(eye.signals["openness"], shut_below)

    def pupil_columns(self) -> dict[str, Floats]:
        """In the pixels of the video after cropping and turning."""
        x, y, radius, confidence = (
            np.where(self.pupil_seen, self.results[f"{name}_q8"] / 256, np.nan)
            for name in ("pupil_x", "pupil_y", "pupil_radius", "confidence")
        )
        return {
            "pupil_x_px": (x + 0.5) * self.scale - 0.5,
            "pupil_y_px": (y + 0.5) * self.scale - 0.5,
            "pupil_diameter_px": 2 * radius * self.scale,
            "pupil_confidence": np.nan_to_num(confidence),
        }


def track_frames(frames: Iterator[Still], start: float) -> Tracking:
    """There must be a frame. Its time becomes `start`."""
    first = next(frames)
    small = ((frame.time, frame.for_tracker()) for frame in chain([first], frames))
    batch = list(islice(small, _WARM_UP_FRAMES))
    camera = camera_binding.Camera()
    # A first look teaches the tracker this eye, so that even a video that starts shut is right.
    camera.track(np.array([pixels for _, pixels in reversed(batch)]))
    times, results = [], []
    while batch:
        times += [time for time, _ in batch]
        results.append(camera.track(np.array([pixels for _, pixels in batch])))
        batch = list(islice(small, _BATCH_FRAMES))
    scale = max(first.size) / max(tracker_size(first.size))
    return Tracking(np.array(times) - first.time + start, np.concatenate(results), scale)
