"""The real window, off screen unless QT_QPA_PLATFORM says otherwise: 8 channels at 1 kHz."""

import asyncio
import os
import tempfile
from collections import deque
from dataclasses import replace
from itertools import count
from pathlib import Path
from time import perf_counter, process_time, thread_time
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer

import unblink
from unblink._core import binding
from unblink._monitor.live import LiveSource
from unblink._monitor.look import application
from unblink._monitor.window import MonitorWindow
from unblink._stream.chunks import Chunk, Snapshot
from unblink._stream.rerun import run_chunk
from unblink._types import Floats, Mask

_RATE = 1000
_FILLING_SECONDS, _TIMED_SECONDS = 10, 10
_HOUR_SECONDS = 3600


def _run_for(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def _require_sound(source: LiveSource, samples: int) -> None:
    """A window with nothing to draw would be quick, and its memory flat."""
    status = source.status
    if source.failure or status.samples + status.lost < samples or not status.bit_exact:
        raise SystemExit(
            f"no figure, as the stream failed after {status.samples} samples: "
            f"{source.failure or f'bit-exact: {status.bit_exact}'}"
        )


class _Stopwatch(QObject):
    """From the link's delivery of each block until the window has been painted and flushed."""

    def __init__(self, window: MonitorWindow, stream: unblink.AsyncStream) -> None:
        super().__init__()
        self._traces, self.waits = window.traces, list[float]()
        self._arrivals: deque[tuple[int, float]] = deque()
        deliver = stream._deliver

        def timed(chunk: Chunk, time: Floats, device_time: Floats) -> None:
            self._arrivals.append((chunk.start, perf_counter()))
            deliver(chunk, time, device_time)

        stream._deliver = timed  # type: ignore[method-assign]
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.UpdateRequest:
            return False
        watched.event(event)
        while self._arrivals and self._arrivals[0][0] < self._traces.drawn_until:
            self.waits.append(perf_counter() - self._arrivals.popleft()[1])
        return True


def _time_frames(device: unblink.Device, size: tuple[int, int]) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        LiveSource(device, record=Path(folder, "session.xdf")) as source,
    ):
        window = MonitorWindow(source)
        window.resize(*size)
        window.show()
        _run_for(_FILLING_SECONDS)
        watch = _Stopwatch(window, source.stream._async)
        frames, began, cpu = window.traces.frames, perf_counter(), process_time()
        drawing = thread_time()
        _run_for(_TIMED_SECONDS)
        frames, drawing = window.traces.frames - frames, thread_time() - drawing
        seconds, cpu = perf_counter() - began, process_time() - cpu
        window.close()
    _require_sound(source, (_FILLING_SECONDS + _TIMED_SECONDS - 1) * _RATE)
    middle, high, worst = np.percentile(watch.waits, [50, 99, 100]) * 1000
    print(
        f"{window.width()}x{window.height()}, recording: "
        f"{frames / seconds:.0f} frames/s (target 30), "
        f"{drawing / frames * 1000:.1f} ms of CPU each; "
        f"arrival to screen {middle:.0f} ms median, {high:.0f} at the 99th "
        f"percentile, {worst:.0f} worst (target 100); {cpu / seconds:.0%} of a core with the "
        f"emulator's feed; {source.status.lost} samples lost"
    )


class _Hurried(unblink.AsyncStream):
    """The same chunks over and over, corrected anew, as fast as they are read."""

    def __init__(self, info: unblink.StreamInfo, chunks: list[Chunk]) -> None:
        super().__init__(info, _HOUR_SECONDS)
        self._chunks = chunks
        self.allowed = 0  # samples

    async def _produce(self) -> None:
        setup, start = self._chunks[0].setup, 0
        core = binding.Core(setup.core, setup.references)
        self._offer(Snapshot(0, setup, core.save()))
        held: deque[Chunk] = deque()
        corrected, flags = np.empty((0, len(self.info.channels)), np.int32), list[Mask]()
        for turn in count():
            held.append(replace(self._chunks[turn % len(self._chunks)], start=start, hash=None))
            start = held[-1].stop
            corrected = np.vstack([corrected, run_chunk(core, held[-1], flags)])
            while held and len(corrected) >= len(held[0]):
                chunk = held.popleft()
                ready, corrected = np.split(corrected, [len(chunk)])
                flagged, *flags = np.split(np.concatenate(flags), [len(chunk)])
                time = np.arange(chunk.start, chunk.stop, dtype=np.float64) / _RATE
                self._deliver(replace(chunk, corrected=ready, flagged=flagged), time, time)
            while start > self.allowed:
                await asyncio.sleep(0.002)

    async def _release(self) -> None:
        pass


class _HurriedDevice(unblink.AsyncDevice):
    def __init__(self, info: unblink.StreamInfo, chunks: list[Chunk]) -> None:
        super().__init__(info.device)
        self.hurried = _Hurried(info, chunks)

    async def info(self) -> dict[str, Any]:
        return {}

    async def settings(self) -> dict[str, Any]:
        return {}

    async def _open_stream(
        self, streams: tuple[str, ...], seconds: float | None, reconnect: float
    ) -> unblink.AsyncStream:
        return self.hurried._start()


def _join(chunks: list[Chunk]) -> Chunk:
    """Their input as one chunk, to be corrected anew."""
    eyes = [chunk.eye.copy() for chunk in chunks]
    for eye, chunk in zip(eyes, chunks, strict=True):
        eye["step"] += chunk.start - chunks[0].start
    raw = np.vstack([chunk.raw for chunk in chunks if chunk.raw is not None])
    lead_off = np.vstack([chunk.lead_off for chunk in chunks])
    return replace(chunks[0], raw=raw, lead_off=lead_off, eye=np.hstack(eyes), flagged=None)


def _resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _watch_memory(device: unblink.Device) -> None:
    """Each frame moves on by 2 s, and brings every part of the window up to date."""
    with device.stream(5) as stream:
        short = [block._chunk for block in stream]
    hurried = _HurriedDevice(stream.info, [_join(short[i : i + 10]) for i in range(0, 240, 10)])
    app, sizes = application(), {}
    with unblink.Device(asyncio.sleep(0, hurried)) as replayed, LiveSource(replayed) as source:
        window = MonitorWindow(source)
        window.resize(1280, 800)
        window.show()
        for second in range(2, _HOUR_SECONDS + 1, 2):
            hurried.hurried.allowed = (second + 1) * _RATE
            source.stream.mark("marker", second)
            while source.history.latest.stop < second * _RATE and not source.ended:
                _run_for(0.002)
            window.refresh()
            app.processEvents()
            if second in (300, 1200, 2400, _HOUR_SECONDS):
                sizes[second // 60] = _resident_megabytes()
        window.close()
    _require_sound(source, _HOUR_SECONDS * _RATE)
    print("Resident memory:", ", ".join(f"{mb:.1f} MB at {at} min" for at, mb in sizes.items()))
    print(f"  {source.status.samples} samples, all bit-exact; {window.traces.frames} frames")


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    with unblink.connect("sim") as device:
        method = device.configure(rate=_RATE)["method"]
        print(f"8 channels at {_RATE} Hz from sim, corrected with {method}")
        for size in ((1280, 800), (1920, 1080)):
            _time_frames(device, size)
        if Path("/proc/self/statm").exists():
            _watch_memory(device)
