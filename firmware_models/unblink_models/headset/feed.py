"""Carries a world to the board's sensors, through the ring in its memory file."""

import threading

import numpy as np

from .bench import TICK_SECONDS, Bench
from .defines import DEFINES
from .worlds import Filmed, Wearer, World

_GAZE_PER_DEGREE = DEFINES["UB_GAZE_PER_DEGREE"]


class Feed:
    """Keeps the bench's ring filled ahead of the board."""

    _PIECE = 1000
    _UNTOUCHED = 20  # ticks that the board may be reading just now
    _FILMED_PIECE = 200  # as frames are slow to draw
    _TICKS_A_FRAME = 5  # at the least

    def __init__(self, bench: Bench, world: World, lead_ticks: int = 5000) -> None:
        self._bench, self.world = bench, world
        self._lead = min(lead_ticks, len(bench.world) - 2 * self._PIECE)
        self._piece = self._PIECE
        if isinstance(world, Filmed):
            self._piece = self._FILMED_PIECE
            self._lead = min(self._lead, len(bench.frames) * self._TICKS_A_FRAME - 2 * self._piece)
        self._filled = self._now = bench["tick"]
        self._cues = bench["cues"]
        self._lock = threading.RLock()

    def now(self) -> int:
        """The board's tick, which here does not wrap."""
        with self._lock:
            self._now += (self._bench["tick"] - self._now) % 2**32
            return self._now

    def fill(self) -> None:
        with self._lock:
            now = self.now()
            self._pass_cue(now)
            self._filled = max(self._filled, now)
            while self._filled < now + self._lead:
                numbers = np.arange(self._filled, self._filled + self._piece)
                ticks = self.world.render(self._filled, self._piece)
                if isinstance(self.world, Filmed) and (fired := ticks["camera_fired"] > 0).any():
                    places = numbers[fired] // self._TICKS_A_FRAME % len(self._bench.frames)
                    self._bench.frames[places] = self.world.film(self._filled, ticks)
                    ticks["camera_frame"][fired] = places + 1
                self._bench.world[numbers % len(self._bench.world)] = ticks
                self._filled += self._piece

    def _pass_cue(self, now: int) -> None:
        bench = self._bench
        if bench["cues"] != self._cues and isinstance(self.world, Wearer):
            self._cues = bench["cues"]
            degrees = bench["cue_x"] / _GAZE_PER_DEGREE, bench["cue_y"] / _GAZE_PER_DEGREE
            self.world.follow(now * TICK_SECONDS, bench["cue_kind"], degrees)
            self._filled = min(self._filled, now + self._UNTOUCHED)

    def refresh(self) -> None:
        """Renders the future anew, after the world was changed."""
        with self._lock:
            self._filled = min(self._filled, self.now() + self._UNTOUCHED)
            self.fill()
