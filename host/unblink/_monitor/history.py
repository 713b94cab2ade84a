"""The last half minute of a stream, in memory of a fixed size."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._stream.blocks import Block, Marker, StreamInfo
from .._stream.chunks import Setup
from .._stream.health.signals import Second
from .._types import Floats, Mask

LONGEST_SPAN = 30
SECONDS = LONGEST_SPAN + 4  # with a run-up for the display filters
RAW, CORRECTED, FAULT = range(3)
LEAD_OFF, RAILED = 1, 2  # values in the FAULT layer
_EYE_HZ = 500  # the most eye samples a second that are kept


class Ring:
    """Rows by sample number. What was skipped, or is no longer or not yet held, is NaN."""

    def __init__(self, shape: tuple[int, ...], length: int) -> None:
        self._values = np.full((*shape, length), np.nan)
        self.length, self.stop = length, 0

    def clear(self, stop: int = 0) -> None:
        self._values[:] = np.nan
        self.stop = stop

    def write(self, start: int, values: Floats) -> None:
        skipped = np.arange(max(self.stop, start - self.length), start)
        self._values[..., skipped % self.length] = np.nan
        self.stop = start + values.shape[-1]
        kept = values[..., -self.length :]
        self._values[..., np.arange(self.stop - kept.shape[-1], self.stop) % self.length] = kept

    def read(self, start: int, stop: int) -> Floats:
        values = np.full((*self._values.shape[:-1], stop - start), np.nan)
        first, last = max(start, self.stop - self.length), min(stop, self.stop)
        while first < last:
            place = first % self.length
            count = min(last - first, self.length - place)
            values[..., first - start :][..., :count] = self._values[..., place : place + count]
            first += count
        return values


@dataclass(frozen=True)
class Latest:
    stop: int = 0  # the sample after the newest
    setup: Setup | None = None
    frozen: bool = False
    changed_at: int = 0  # the sample at which the core last started anew

    @property
    def hosted(self) -> bool:
        """Whether the host did the correcting, in place of the device."""
        return self.setup is not None and self.setup.hosted


class History:
    """One thread adds and another reads. Either holds the lock only while it copies."""

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self.latest = Latest()
        self.generation = 0  # goes up when the past is replaced
        self.length = round(SECONDS * info.rate)
        self._eeg = Ring((3, len(info.channels)), self.length)
        self._arrived = Ring((), self.length)  # 1 where a sample is flagged
        self._eye = Ring((4,), SECONDS * _EYE_HZ)
        self._eye_slot = np.nan  # of the last one, counted at that rate
        self._markers: deque[Marker] = deque(maxlen=256)
        self._lock = threading.Lock()

    def clear(self) -> None:
        with self._lock:
            self._eeg.clear()
            self._arrived.clear()
            self._eye.clear()
            self._markers.clear()
            self.latest = Latest()
            self.generation += 1

    def add(self, block: Block) -> None:
        chunk = block._chunk
        faults = np.where(block.lead_off, LEAD_OFF, block.railed * RAILED)
        layers = np.array([block.raw * 1e6, block.corrected * 1e6, faults])
        changed_at = self.latest.changed_at if chunk.setup is self.latest.setup else block.start
        latest = Latest(chunk.stop, chunk.setup, chunk.frozen, changed_at)
        self._write(layers, chunk.eye_rows(self.info.rate), block.markers, latest, block.flagged)

    def add_second(self, second: Second, markers: Sequence[Marker]) -> None:
        corrected = second.raw * np.nan if second.corrected is None else second.corrected
        layers = np.array([second.raw, corrected, np.zeros_like(corrected)])
        eye = second.eye.copy()
        eye[0] *= self.info.rate
        self._write(layers, eye, markers, Latest(second.start + second.raw.shape[1]))

    def _write(
        self,
        layers: Floats,
        eye: Floats,
        markers: Sequence[Marker],
        latest: Latest,
        flagged: Mask | bool = False,
    ) -> None:
        start = latest.stop - layers.shape[2]
        slots = np.append(self._eye_slot, np.floor(eye[0] / self.info.rate * _EYE_HZ))
        eye, self._eye_slot = eye[:, np.diff(slots) != 0], slots[-1]
        with self._lock:
            self._eeg.write(start, layers)
            self._arrived.write(start, np.zeros(layers.shape[2]) + flagged)
            self._eye.write(self._eye.stop, eye)
            self._markers.extend(markers)
            self.latest = latest

    def eeg(self, start: int, stop: int) -> Floats:
        """Layers by channels by samples, in microvolts."""
        with self._lock:
            return self._eeg.read(start, stop)

    def lost(self, start: int, stop: int) -> Mask:
        with self._lock:
            return np.isnan(self._arrived.read(start, stop))

    def flagged(self, start: int, stop: int) -> Mask:
        with self._lock:
            return self._arrived.read(start, stop) > 0

    def eye(self, start: int, stop: int) -> Floats:
        """Rows: the place on the samples' timeline, gaze x and y, and openness."""
        most = round((self.latest.stop - start) / self.info.rate * _EYE_HZ)
        with self._lock:
            rows = self._eye.read(self._eye.stop - max(most, 0), self._eye.stop)
        return rows[:, (rows[0] >= start) & (rows[0] < stop)]

    def markers(self, start: int, stop: int) -> list[Marker]:
        with self._lock:
            return [marker for marker in self._markers if start <= marker.sample < stop]


def sound(layers: Floats) -> Floats:
    """Raw and corrected, with NaN where an electrode was off or railed."""
    return np.where(layers[FAULT] > 0, np.nan, layers[:FAULT])
