"""A running stream, whatever the device."""

import asyncio
import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field
from time import perf_counter
from typing import Self

from .._errors import InputError, check_seconds
from .._stream.blocks import Block, StreamInfo
from .._stream.checker import Difference
from .._stream.chunks import Chunk, Snapshot
from .._stream.health.judge import Judge
from .._stream.health.verdicts import Health, Verdict, expired
from .._stream.timeline import BlockAssembler, Ending
from .._types import Floats

_SETTLING_SECONDS = 4.0  # the longest that the end waits for its last samples to be checked
_STARTING_SECONDS = 4.0  # in which no first sample is missed yet
_STALE_SECONDS = 1.5  # without samples, after which no verdict stands


@dataclass(frozen=True)
class CameraStatus:
    """How the camera that `connect` was given has done since the stream began.

    Attributes
    ----------
    source : str
        Its name, without the parts of an address that could hold a password.
    connected : bool
        Whether it is there now.
    frames, dropped, reconnections : int
        Frames that were tracked; those that came damaged or too late; and times it was found again.
    lag : float
        Seconds that are taken off the frames' times.
    lag_from : str
        "default", "option", "calibration", or "signals" once it has been found.
    failure : str or None
        Why frames are not being tracked, or saved.
    """

    source: str
    connected: bool
    frames: int
    dropped: int
    reconnections: int
    lag: float
    lag_from: str
    failure: str | None

    def describe_lag(self) -> str:
        """The lag and where it is from, in words."""
        origins = {
            "default": "assumed, as the eyes have not shown it",
            "option": "as given",
            "calibration": "from the calibration",
            "signals": "found from the signals",
        }
        return f"lag {self.lag * 1e3:.0f} ms, {origins[self.lag_from]}"


@dataclass(frozen=True)
class StreamStatus:
    """What a stream has received, lost and checked. The counts are of samples, unless named.

    Attributes
    ----------
    connected : bool
        Whether the device is there now.
    samples, lost : int
        On the timeline as far as it has been read, lost ones included; and those that were lost.
    gaps, segments, reconnections : int
        Runs of lost samples; stretches between reboots; and times that the device was found again.
    checked, differing, differing_hashes : int
        Samples that the host's core has computed too; those of them that are not equal in every
        bit; and hashes of the state that are not.
    first_difference
        Where that first happened, or None.
    dropped_frames : int
        Data frames that the device dropped, as the link was too slow.
    delay : float
        Seconds from the newest sample's time to its arrival.
    other_core : str or None
        How the device's core differs from the host's, if it does.
    health : Health
        Now; or once the stream has ended, at its end.
    camera : CameraStatus or None
        Of a camera on the host.
    """

    connected: bool
    samples: int
    lost: int
    gaps: int
    segments: int
    checked: int
    differing: int
    differing_hashes: int
    first_difference: Difference | None
    dropped_frames: int
    reconnections: int
    delay: float
    other_core: str | None = None
    health: Health = field(default_factory=Health)
    camera: CameraStatus | None = None

    @property
    def bit_exact(self) -> bool | None:
        """Whether the host's core agrees with the device's in every bit; None before a check."""
        if self.other_core and not self.checked:
            return False  # its states cannot even be loaded
        return self.first_difference is None if self.checked or self.first_difference else None


class AsyncStream(ABC):
    """A `Stream` for asyncio: `async for block in stream`. `AsyncDevice.stream` makes one.

    A device's subclass implements `_produce`, which calls `_deliver` and `_offer`.
    """

    def __init__(self, info: StreamInfo, seconds: float | None) -> None:
        check_seconds(seconds)
        length = None if seconds is None else max(round(seconds * info.rate), 1)
        self._timeline = BlockAssembler(info, length)
        self._judge = Judge(info)
        self._heard: float | None = None  # when samples last came
        self._opened, self._closed = perf_counter(), math.inf
        self._connected = True
        self._dropped_frames = 0
        self._reconnections = 0
        self._delay = 0.0
        self._changed = asyncio.Event()
        self._ending: Ending | None = None
        self._error: BaseException | None = None
        self._producer: asyncio.Task[None] | None = None
        self._cleanup: asyncio.Task[None] | None = None
        self._deadline: asyncio.TimerHandle | None = None

    @abstractmethod
    async def _produce(self) -> None:
        """Runs until it is cancelled, the source ends, or it raises what the reader should see."""

    @abstractmethod
    async def _release(self) -> None:
        """Tells the device to stop. Called once, after `_produce`."""

    def _start(self) -> Self:
        self._producer = asyncio.create_task(self._produce())
        self._cleanup = asyncio.create_task(self._clean_up(self._producer))
        return self

    async def _clean_up(self, producer: asyncio.Task[None]) -> None:
        await asyncio.wait([producer])
        self._closed = perf_counter()
        self._error = None if producer.cancelled() else producer.exception()
        if self._deadline:
            self._deadline.cancel()
        try:
            await self._release()
        finally:
            self._changed.set()

    def _deliver(self, chunk: Chunk, time: Floats, device_time: Floats) -> None:
        if block := self._timeline.add(chunk, time, device_time):
            self._judge.add(block)
            self._timeline.true_rate = self._judge.health.true_rate or self.info.rate
        self._heard = perf_counter()
        self._delay = self._heard - float(time[-1])
        self._changed.set()
        self._end_if_due()

    def _offer(self, snapshot: Snapshot) -> None:
        self._timeline.offer(snapshot)
        self._end_if_due()

    def _end_if_due(self) -> None:
        if self._producer and self._timeline.settled:
            self._producer.cancel()
        elif self._timeline.complete:
            self._end_soon()

    def _end_soon(self) -> None:
        if self._producer and not self._deadline:
            loop = self._producer.get_loop()
            self._deadline = loop.call_later(_SETTLING_SECONDS, self._producer.cancel)

    @property
    def info(self) -> StreamInfo:
        """As `Stream.info`."""
        return self._timeline.info

    @property
    def status(self) -> StreamStatus:
        """As `Stream.status`."""
        timeline, checker = self._timeline, self._timeline.checker
        return StreamStatus(
            connected=self._connected,
            samples=timeline.read,
            lost=timeline.lost,
            gaps=timeline.gaps,
            segments=timeline.segments,
            checked=checker.checked,
            differing=checker.differing,
            differing_hashes=checker.differing_hashes,
            first_difference=checker.first_difference,
            dropped_frames=self._dropped_frames,
            reconnections=self._reconnections,
            delay=self._delay,
            other_core=checker.other_core,
            health=self._health(),
        )

    def _health(self) -> Health:
        health, now = self._judge.health, min(perf_counter(), self._closed)
        if self._heard is None and now < self._opened + _STARTING_SECONDS:
            return health
        if not self._connected or self._error or now > (self._heard or 0) + _STALE_SECONDS:
            return expired(health, **self._explain_silence(now))
        return health

    def _explain_silence(self, now: float) -> dict[str, Verdict]:
        """What is still known while no samples come, by part."""
        return {"link": Verdict("lost", False, "no samples arrive")}

    def mark(self, text: str, time: float | None = None) -> None:
        """As `Stream.mark`."""
        time = perf_counter() if time is None else time
        if not math.isfinite(time):
            raise InputError("a marker's time must be a finite number")
        self._timeline.mark(str(text), time)

    def stop(self) -> None:
        """As `Stream.stop`."""
        self._timeline.stop_at(perf_counter())
        self._end_soon()
        if self._producer and not self._connected:
            self._producer.cancel()

    async def _resnapshot(self) -> None:
        """Gives a coming block a snapshot, for a recording that begins in mid-stream."""
        self._timeline.resnapshot()

    async def close(self) -> None:
        """As `Stream.close`."""
        if self._producer and self._cleanup:
            self._producer.cancel()
            await asyncio.shield(self._cleanup)

    @property
    def ended(self) -> bool:
        """As `Stream.ended`."""
        return self._ending is not None

    async def read(self, timeout: float | None = None) -> Block | None:
        """As `Stream.read`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while (block := self._timeline.take()) is None:
                    if self._cleanup is None or self._cleanup.done():
                        break
                    self._changed.clear()
                    await self._changed.wait()
                else:
                    return block
                self._ending = self._ending or self._timeline.finish()
        if self._ending and self._error:
            error, self._error = self._error, None
            raise error
        return None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Block:
        if (block := await self.read()) is None:
            raise StopAsyncIteration
        return block

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
