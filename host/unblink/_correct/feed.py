"""What a pass of the core reads and writes, a block at a time."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from .._core.corrector import Corrector
from .._core.eye import EyeSamples
from .._core.settings import Settings
from .._signals.spool import Scratch
from .._types import Counts, Mask

_BLOCK_VALUES, _BLOCK_FRAMES = 2**18, 2**13  # the most of each; a block then stays in the cache
EYE_MARGIN_S = 1.0  # the core also looks at the eye samples this far before and after the EEG


def blocks(channels: int, length: int) -> list[slice]:
    step = min(max(1, _BLOCK_VALUES // channels), _BLOCK_FRAMES)
    return [slice(i, min(i + step, length)) for i in range(0, length, step)]


class Output(NamedTuple):
    """A block that has been through the core."""

    part: slice
    counts: Counts  # as they went in
    corrected: Counts
    flagged: Mask
    basis: tuple[str, ...]  # as the latest block that went in left it

    def mirrored(self, feed: "Feed") -> "Output":
        counts, corrected = self.counts[:, ::-1], self.corrected[:, ::-1]
        return Output(feed.mirror(self.part), counts, corrected, self.flagged[::-1], self.basis)


@dataclass(frozen=True)
class Feed:
    """A recording as the core takes it."""

    settings: Settings
    samples: int
    counts: Callable[[slice], Counts]
    eye: Callable[[float, float], EyeSamples] | None  # those from one time up to another

    def blocks(self) -> list[slice]:
        return blocks(self.settings.channels, self.samples)

    def through(self, corrector: Corrector, length: int, frozen_for: int) -> Iterator[Output]:
        """The first `length` samples, of which the first `frozen_for` teach nothing.

        The core is behind, so a block comes back once later ones have gone in.
        """
        waiting: deque[tuple[slice, Counts]] = deque()

        def results() -> Iterator[tuple[Counts, tuple[str, ...]]]:
            starts = (part.start for part in blocks(self.settings.channels, length))
            for part in starmap(slice, pairwise(sorted({frozen_for, length, *starts}))):
                corrector.frozen = part.start < frozen_for
                waiting.append((part, counts := self.counts(part)))
                eye = self._eye_during(part, part.stop == length)
                yield corrector.process_counts(counts, eye), corrector.basis
            basis = corrector.basis  # before the flush, which looks like a loss of every signal
            yield corrector.flush_counts(), basis

        ready, flags = np.empty((0, self.settings.channels), np.int32), np.empty(0, bool)
        for result, basis in results():
            ready = np.concatenate([ready, result.T]) if len(ready) else result.T
            flags = np.append(flags, corrector.flagged)
            while waiting and (size := waiting[0][1].shape[1]) <= len(ready):
                yield Output(*waiting.popleft(), ready[:size].T, flags[:size], basis)
                ready, flags = ready[size:], flags[size:]

    def _eye_during(self, part: slice, last: bool) -> EyeSamples | None:
        start, stop = part.start / self.settings.rate, part.stop / self.settings.rate
        span = start - EYE_MARGIN_S * (part.start == 0), stop + EYE_MARGIN_S * last
        return self.eye(*span) if self.eye else None

    def mirror(self, part: slice) -> slice:
        return slice(self.samples - part.stop, self.samples - part.start)

    def backwards(self) -> "Feed":
        end, forwards = (self.samples - 1) / self.settings.rate, self.eye

        def eye(start: float, stop: float) -> EyeSamples:
            assert forwards is not None
            found = forwards(end - stop, end - start)
            return EyeSamples(
                end - found.time[::-1], **{n: v[::-1] for n, v in found.signals.items()}
            )

        return replace(
            self,
            counts=lambda part: self.counts(self.mirror(part))[:, ::-1],
            eye=eye if forwards else None,
        )


class Shelf:
    """Counts for a whole recording, in memory or else in a temporary file."""

    def __init__(self, channels: int, samples: int, in_memory: bool) -> None:
        self._channels = channels
        self._frames = np.empty((samples, channels), np.int32) if in_memory else None
        self._scratch = Scratch()

    def put(self, part: slice, counts: Counts) -> None:
        if self._frames is None:
            self._scratch.write(part.start * self._channels * 4, counts.T.tobytes())
        else:
            self._frames[part] = counts.T

    def get(self, part: slice) -> Counts:
        if self._frames is not None:
            return self._frames[part].T
        width = self._channels * 4
        data = self._scratch.read(part.start * width, (part.stop - part.start) * width)
        return np.frombuffer(data, np.int32).reshape(-1, self._channels).T
