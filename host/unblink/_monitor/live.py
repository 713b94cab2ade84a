"""A device as the monitor's source. Its own threads read, record and command; none waits for Qt."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from time import perf_counter
from typing import Self

import numpy as np

from .._device.blocking import Device
from .._device.calibration.cues import Cue
from .._device.calibration.fit import Calibration
from .._device.calibration.guide import Guide
from .._device.live import StreamStatus
from .._errors import UnblinkError
from .._signals import impedance
from .._stream.blocks import STREAMS, Block
from .._stream.health.verdicts import Verdict, expired
from .._types import Floats
from .history import FAULT, LONGEST_SPAN, RAW, History
from .rates import RateMeter
from .recorder import Recorder

_SILENT_SECONDS = 1.0
_RATE_SECONDS = 4.0


class LiveSource:
    from_device = True

    def __init__(
        self,
        device: Device,
        seconds: float | None = None,
        record: Path | None = None,
        overwrite: bool = False,
    ) -> None:
        self.device, self.name = device, device.name
        self.span: float = LONGEST_SPAN  # the seconds before the right edge that must be at hand
        self.held: int | None = None  # the right edge, while it does not follow the stream
        # An amplifier with neither camera nor EOG can still be watched.
        streams = STREAMS if device.settings().get("references", True) else ("raw",)
        self.stream = device.stream(seconds, streams=streams, reconnect=math.inf)
        self.history = History(self.stream.info)
        self.notices: deque[str] = deque(maxlen=16)  # refusals and the like, for the window to take
        self.failure: str | None = None  # what ended the stream or a recording
        self.recorder = Recorder(record, self.stream.info, overwrite) if record else None
        self.recordings = [record] if record else []
        self._started = self._arrived = perf_counter()
        self._seconds = seconds
        self._received = 0
        self._rate = RateMeter(_RATE_SECONDS)
        self._guide: Guide | None = None
        self._tap: SimpleQueue[Block | None] | None = None
        self._workers = ThreadPoolExecutor(1, "monitor-commands")
        self._reader = threading.Thread(target=self._read, name="monitor-reader", daemon=True)
        self._reader.start()

    def _read(self) -> None:
        try:
            for block in self.stream:
                self._record(block)
                self.history.add(block)
                self._arrived, self._received = perf_counter(), self._received + len(block)
                if tap := self._tap:
                    tap.put(block)
        except Exception as error:  # in a thread it would otherwise pass for a clean end
            self.failure = str(error) if isinstance(error, UnblinkError) else repr(error)
        finally:
            self._record(None)
            if tap := self._tap:
                tap.put(None)

    def _record(self, block: Block | None) -> None:
        """None is the stream's end. A full disk ends the recording, but not the monitor."""
        if (recorder := self.recorder) is None:
            return
        try:
            if block is None:
                recorder.close(self.stream._async._ending)
            else:
                recorder.write(block)
        except UnblinkError as error:
            self.failure, self.recorder = str(error), None
        else:
            if recorder.closed:
                self.recorder = None
                self.notices.append(f"Wrote {recorder.path}")

    @property
    def status(self) -> StreamStatus:
        status = self.stream.status
        if self.ended and self.failure:
            return replace(status, health=expired(status.health, link=Verdict("lost", False)))
        return status

    @property
    def ended(self) -> bool:
        return not self._reader.is_alive()

    @property
    def lost(self) -> bool:
        silent = perf_counter() - self._arrived > _SILENT_SECONDS
        return not self.ended and silent and (self._received > 0 or not self.status.connected)

    def advance(self) -> int:
        """The sample at the window's right edge."""
        now = self._now()
        if self.held is None:
            return now
        oldest = self.history.latest.stop - self.history.length
        self.held = min(max(self.held, oldest + round(self.span * self.history.info.rate)), now)
        return self.held

    def scroll(self, seconds: float) -> None:
        """Holds the view there; or lets it go, once it is back at the present."""
        wanted = max(self.advance() + round(seconds * self.history.info.rate), 0)
        self.held = wanted if wanted < self._now() else None

    def _now(self) -> int:
        """It moves on while the device is lost."""
        if not self.lost:
            return self.history.latest.stop
        now = perf_counter()
        if self._seconds and now > self._started + self._seconds and not self.status.connected:
            self.stream.stop()
        return self.history.latest.stop + round((now - self._arrived) * self.history.info.rate)

    def samples_per_second(self) -> float:
        return self._rate.per_second(self._received)

    def toggle_recording(self) -> None:
        """A new recording is named by the time, in the folder of the one before."""
        if recorder := self.recorder:
            recorder.stop_at(perf_counter())
            return
        if self.ended:
            raise UnblinkError("the stream has ended, so there is nothing to record")
        folder = self.recordings[-1].parent if self.recordings else Path.cwd()
        stem = f"unblink-{datetime.now():%Y%m%d-%H%M%S}"
        paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.xdf" for n in count(1))
        self.recorder = Recorder(next(p for p in paths if not p.exists()), self.stream.info)
        self.recordings.append(self.recorder.path)
        self.stream.resnapshot()

    def set_method(self, method: str) -> Future[None]:
        return self._command(lambda: self.device.configure(method=method))

    def freeze(self, frozen: bool) -> Future[None]:
        return self._command(lambda: self.device.freeze(frozen))

    def measure_impedance(self, on: bool) -> Future[None]:
        return self._command(
            lambda: self.device._thread.run(self.device._async._inject_current(on))
        )

    def impedances(self) -> Floats | None:
        """Ohms over the last seconds, while the current flows; NaN until there are enough."""
        latest, rate = self.history.latest, self.history.info.rate
        if not (latest.setup and latest.setup.measures_impedance):
            return None
        start = latest.stop - round(impedance.SECONDS * rate)
        if self.lost or self.ended or start < latest.changed_at + impedance.SETTLING_SECONDS * rate:
            return np.full(len(self.history.info.channels), np.nan)
        layers = self.history.eeg(start, latest.stop)
        return impedance.impedances(layers[RAW] * 1e-6, layers[FAULT] > 0, rate)

    def _command(self, command: Callable[[], object]) -> Future[None]:
        def attempt() -> None:
            try:
                command()
            except UnblinkError as error:
                self.notices.append(str(error))

        return self._workers.submit(attempt)

    def calibrate(self, guide: Guide, cues: Sequence[Cue]) -> Future[Calibration]:
        """On the running stream, so that a recording goes on."""

        def work() -> Calibration:
            self._tap = tap = SimpleQueue[Block | None]()
            self.stream.mark("calibration start")
            try:
                blocks = () if self.ended else iter(tap.get, None)
                return guide.calibrate_on(self.stream.info, blocks, cues)
            finally:
                self._tap = None
                self.stream.mark("calibration end")

        self._guide = guide
        return self._workers.submit(work)

    def close(self) -> None:
        """Returns once the recording holds everything up to this moment."""
        if self._guide:
            self._guide.cancel()
        self.stream.stop()
        try:
            self._reader.join()
        except KeyboardInterrupt:
            with suppress(UnblinkError):
                self.stream.close()
            self._reader.join()
            raise
        finally:
            self._workers.shutdown(cancel_futures=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
