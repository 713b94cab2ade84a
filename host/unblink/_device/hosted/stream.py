"""An amplifier's stream, with the host's core in the place of the headset's."""

import asyncio
from dataclasses import replace
from time import perf_counter
from typing import Self

import numpy as np

from ..._core.corrector import MISSING, to_counts
from ..._core.wire import FRAME_EYE
from ..._stream.blocks import StreamInfo
from ..._stream.chunks import Chunk, Setup
from ..._types import Floats
from ..link.transport import LinkError
from ..live import AsyncStream, StreamStatus
from .correction import POLL_S, HostCorrection
from .merging import EogQueue, WaitingRoom
from .pacing import Run
from .rig import Rig
from .silence import SILENT_S, Silence

_MOST_SAMPLES = 512  # in a chunk


class HostedStream(AsyncStream):
    def __init__(
        self, rig: Rig, setup: Setup, info: StreamInfo, seconds: float | None, reconnect: float
    ) -> None:
        super().__init__(info, seconds)
        self.frozen = False
        self._rig, self._setup, self._reconnect_seconds = rig, setup, reconnect
        self._correction = HostCorrection(rig.hosting, info, self._deliver, self._offer, self.mark)
        self._waiting = WaitingRoom[Run]()
        self._eog = EogQueue(len(rig.eog.layout.names), rig.eog.layout.rate) if rig.eog else None
        self._origin: int | None = None  # the amplifier's number for the stream's first sample
        self._levels: Floats | None = None  # of the trigger channels

    @property
    def status(self) -> StreamStatus:
        return replace(super().status, camera=self._rig.hosting.camera_status())

    async def open(self) -> Self:
        if self._rig.markers:
            self._rig.markers.read()  # from before the start
        await asyncio.to_thread(self._rig.amplifier.start)
        await asyncio.to_thread(self._rig.hosting.start)
        return self._start()

    async def _release(self) -> None:
        self._correction.close()
        await asyncio.to_thread(self._rig.amplifier.stop)

    async def _produce(self) -> None:
        silence = Silence()
        while True:
            await asyncio.sleep(POLL_S)
            try:
                runs, now = self._rig.amplifier.read(), perf_counter()
            except EOFError:
                for run in self._waiting.release(np.inf, np.inf):
                    self._take(run)
                self._correction.flush()
                return
            for run in runs:
                self._waiting.add(run, run.time[-1], now)
            for run in self._waiting.release(self._read_others(), now, self._rig.hosting.lag):
                self._take(run)
            await self._correction.follow_lag()
            if runs:
                self._reconnections += not self._connected
                self._connected = True
                silence.end()
            elif (silent := silence.seconds()) > SILENT_S:
                self._connected = False
                self._correction.flush()
                if silent > SILENT_S + self._reconnect_seconds:
                    raise LinkError(f"{self.info.device} sent no samples for {silent:.0f} s")

    def _read_others(self) -> float:
        """Returns the time that the stream beside the EEG has reached."""
        rig = self._rig
        for text, time in rig.markers.read() if rig.markers else ():
            self.mark(text, time)
        if rig.eog and self._eog:
            for run in rig.eog.read():
                self._eog.add(run)
            return self._eog.reached
        return self._correction.read_eye()

    def _take(self, run: Run) -> None:
        self._origin = run.start if self._origin is None else self._origin
        self._mark_triggers(run)
        volts = np.hstack([run.values, self._eog.take(run.time)]) if self._eog else run.values
        counts = to_counts(volts[:, self._rig.columns], self._rig.settings.count_volts)
        for first in range(0, len(counts), _MOST_SAMPLES):
            part, start = slice(first, first + _MOST_SAMPLES), run.start - self._origin + first
            raw, no_eye = np.ascontiguousarray(counts[part]), np.empty(0, FRAME_EYE)
            absent = (raw == MISSING).astype(np.uint8)
            chunk = Chunk(start, self._setup, raw, None, absent, no_eye, frozen=self.frozen)
            numbers = np.arange(chunk.start, chunk.stop, dtype=np.float64)
            self._correction.take(chunk, run.time[part], numbers / self.info.rate)

    def _mark_triggers(self, run: Run) -> None:
        levels = np.nan_to_num(run.values[:, self._rig.triggers])
        before = np.vstack([levels[:1] if self._levels is None else self._levels, levels[:-1]])
        for sample, column in np.argwhere((levels != before) & (levels != 0)):
            self.mark(f"{levels[sample, column]:.15g}", float(run.time[sample]))
        self._levels = levels[-1:]
