"""From a live camera's pictures to eye samples."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._core import binding, camera_binding
from ..._track.still import Framing
from ..._track.tracking import Geometry, usual_geometry

if TYPE_CHECKING:
    from av import VideoFrame

_FIRST_PUPILS = 20
_EYELESS_S = 10.0


class Watcher:
    """Tracks one framing. Without a `geometry`, the first gaze counts as straight ahead."""

    def __init__(self, framing: Framing, geometry: Geometry | None = None) -> None:
        self.framing, self.geometry = framing, geometry
        self.pinned = geometry is not None  # by a calibration
        self._tracker = camera_binding.Camera()
        self._pupils: list[NDArray[np.void]] = []
        self._eyeless_since: float | None = None

    def track(self, time: float, frame: "VideoFrame") -> tuple[NDArray[np.void], NDArray[np.void]]:
        """The tracker's result and the core's sample, each in an array of one."""
        result = self._tracker.track(self.framing.apply(frame).for_tracker()[None])
        valid = int(result["valid"][0])
        if valid or self._eyeless_since is None:
            self._eyeless_since = None if valid else time
        elif time > self._eyeless_since + _EYELESS_S and not self.pinned:
            self.geometry, self._pupils = None, []  # the camera is being put on, or moved
        if self.geometry is None and valid & binding.VALID_GAZE:
            self._pupils.append(result)
            if len(self._pupils) == _FIRST_PUPILS:
                self.geometry = usual_geometry(np.concatenate(self._pupils))
        if self.geometry is None:
            return result, np.zeros(1, binding.EYE_SAMPLE)
        return result, camera_binding.samples(result, [0], self.geometry)
