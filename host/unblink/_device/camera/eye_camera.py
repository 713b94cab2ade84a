"""A camera as a source of eye samples."""

import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._errors import InputError
from ..._track.still import Framing
from ..._track.video import import_av
from ..._types import Floats
from ..link.transport import LinkError
from .address import Address
from .capture import Capture, Shot
from .clocks import ArrivalClock
from .saving import VideoSaver
from .watching import Watcher

if TYPE_CHECKING:
    from av import VideoFrame

_FIRST_FRAME_S = 15.0  # an RTSP camera may send a whole picture only every ten seconds
_POLL_S = 0.05
_LOST_S = 1.0
_STALE_S = 0.4  # a frame that has waited this long for the tracker is dropped
_HOPELESS_S = 2.0
_KEPT_SAMPLES = 24_000  # two minutes, as long as an amplifier's samples can be held up


@dataclass(frozen=True)
class Sight:
    """The newest frame, and what the tracker made of it."""

    frame: "VideoFrame"
    framing: Framing
    result: np.void  # of camera_binding.RESULT

    def picture(self, framing: Framing) -> Image.Image:
        return framing.apply(self.frame).picture


class EyeCamera:
    """Opening blocks until a frame has been tracked. Assign `watcher` to change the framing."""

    def __init__(self, address: Address, watcher: Watcher) -> None:
        self.address, self.watcher = address, watcher
        self.sight: Sight | None = None
        self.frames = self.dropped = 0
        self.saver: VideoSaver | None = None
        self._av = import_av()
        self._heard = -np.inf
        self._latest = -np.inf  # the newest sample's time
        self._skipping = False
        self._failure: Exception | None = None
        self._tried = threading.Event()
        self._shots: SimpleQueue[Shot | None] = SimpleQueue()
        self._samples: deque[tuple[float, NDArray[np.void]]] = deque(maxlen=_KEPT_SAMPLES)
        self._capture = Capture(address, self._receive)
        self._thread = threading.Thread(target=self._run, name="camera-tracker", daemon=True)
        self._thread.start()
        try:
            if not self._tried.wait(_FIRST_FRAME_S):
                raise LinkError(f"the camera {address.name} sends no picture that can be decoded")
            if self._failure:
                raise self._failure
        except BaseException:
            self.close()
            raise

    @property
    def connected(self) -> bool:
        return perf_counter() < self._heard + _LOST_S

    @property
    def why_silent(self) -> str:
        ended = self.address.kind == "file"
        return "The video has ended" if ended else "The camera is lost; reconnecting"

    @property
    def reconnections(self) -> int:
        return self._capture.reconnections

    @property
    def failure(self) -> str | None:
        """Why the newest frame could not be tracked, or else why the video is not being saved."""
        if self._failure:
            return str(self._failure)
        return self.saver.failure if self.saver else None

    def start(self, video: Path | None) -> None:
        """With a stream. A file plays from its beginning, and `video` is saved from now on."""
        if self.address.kind == "file":
            self._capture.close()
            self._capture = Capture(self.address, self._receive)
        self.frames = self.dropped = self._capture.reconnections = 0
        if video and not self.saver:
            self.saver = VideoSaver(video)

    def read(self) -> tuple[Floats, NDArray[np.void]] | None:
        """The times and the samples that have come since the last call."""
        if not (new := [self._samples.popleft() for _ in range(len(self._samples))]):
            return None
        return np.array([time for time, _ in new]), np.concatenate([sample for _, sample in new])

    def _receive(self, shot: Shot) -> None:
        self._heard = shot.arrival
        self._shots.put(shot)

    def _run(self) -> None:
        clock, decoder = ArrivalClock[Shot](), None
        while True:
            with suppress(Empty):
                if (shot := self._shots.get(timeout=_POLL_S)) is None:
                    return
                if shot.decoder is not decoder:
                    clock, decoder = ArrivalClock(), shot.decoder
                if shot.taken is None:
                    clock.add(shot.arrival, shot)
                else:
                    self._decode(shot.taken, shot, perf_counter() - shot.arrival)
            if self._shots.empty():  # or the clock would lose patience for frames that are here
                began = perf_counter()
                for taken, held in clock.release(began):
                    self._decode(taken, held, perf_counter() - began)

    def _decode(self, taken: float, shot: Shot, waited: float) -> None:
        stale = waited > _STALE_S
        if shot.decoder.codec.intra_only:
            self._skipping = stale
        else:  # the frames up to the next key frame go too, so this is the last resort
            self._skipping = waited > _HOPELESS_S or (
                self._skipping and not shot.packet.is_keyframe
            )
        if self._skipping:
            self.dropped += 1
            return
        shot.packet.pts, shot.packet.dts = round(taken * 1e6), None  # frames may be reordered
        try:
            frames = shot.decoder.decode(shot.packet)
        except self._av.FFmpegError:
            self.dropped += 1
            return
        for frame in frames:
            time = taken if frame.pts is None else frame.pts / 1e6
            if stale or time <= self._latest:
                self.dropped += 1
            else:
                self._track(time, frame)

    def _track(self, time: float, frame: "VideoFrame") -> None:
        watcher = self.watcher
        try:
            result, sample = watcher.track(time, frame)
        except InputError as error:  # the crop does not fit, as the camera's size has changed
            self._failure, self.dropped = error, self.dropped + 1
        else:
            self._failure, self._latest, self.frames = None, time, self.frames + 1
            self._samples.append((time, sample))
            self.sight = Sight(frame, watcher.framing, result[0])
        if self.saver:
            self.saver.add(time, frame)
        self._tried.set()

    def close(self) -> None:
        self._capture.close()
        self._shots.put(None)
        self._thread.join()
        if self.saver:
            self.saver.close()
