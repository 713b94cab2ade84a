"""A wearer whose camera gives the firmware frames, in place of ready-made samples."""

import numpy as np

from ..eye_frames import Frame, Look, Renderer
from .bench import TICK_SECONDS
from .worlds import Ticks, Wearer


class FilmedWearer(Wearer):
    """The camera takes up to 200 frames a second."""

    def __init__(
        self,
        seed: int = 0,
        *,
        look: Look | None = None,
        camera_rate: float = 60.0,
        camera_lag: float = 0.03,
        blink_rate: float = 0.25,
    ) -> None:
        super().__init__(
            seed, camera_rate=camera_rate, camera_lag=camera_lag, blink_rate=blink_rate
        )
        self._renderer = Renderer(look, seed)

    def film(self, first: int, ticks: Ticks) -> list[Frame]:
        """A frame for each of these ticks at which the camera fires."""
        fired = np.flatnonzero(ticks["camera_fired"])
        stamps = (first + fired) * TICK_SECONDS - ticks["camera_early_us"][fired] * 1e-6
        (right, up), closure = self.eyes(stamps - self.camera_lag)
        return [self._renderer.frame(*pose) for pose in np.c_[right, up, closure].tolist()]
