"""Runs the core over a whole recording: once as the headset would, or with hindsight."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import mne
import numpy as np

from .._core.corrector import Corrector
from .._core.eye import EyeSamples
from .._core.methods import METHODS
from .._signals.series import runs
from .._signals.threads import map_in_threads
from .._types import Counts, Floats, Progress, unwatched
from .counts import Converter, judging_step
from .feed import Feed, Output, Shelf, blocks
from .highpass import DECLARED_FROM_HZ
from .job import Job, Options, prepare
from .outcome import Outcome, annotate

_WARM_UP_S = 240.0
_SETTLING_S = 3.0
_COMPARED_HZ = 5


def job_counts(job: Job) -> Counts:
    """The job's channels in ADC counts, in the frame-by-frame order that the core reads."""
    converter, counts = _converter(job), np.empty((len(job.rows), job.samples), np.int32, order="F")

    def convert(part: slice) -> None:
        counts[:, part] = converter.counts(job.volts(part))

    map_in_threads(convert, blocks(*counts.shape))
    return counts


def _converter(job: Job) -> Converter:
    return Converter(job.settings, job.volts(np.s_[:: judging_step(job.samples)]))


def correct_with_core(
    raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options, progress: Progress = unwatched
) -> Job:
    """Correct a preloaded `raw` in place."""
    job = prepare(raw, eye, options)
    converter, counts = _converter(job), job_counts(job)
    eye_between = None if job.eye is None else job.eye.between
    feed = Feed(job.settings, job.samples, lambda part: counts[:, part], eye_between)
    passes = Passes(feed, bool(options.get("live")), progress, in_memory=True)
    map_in_threads(lambda found: converter.subtract(job.rows, *found), passes.artifacts())
    annotate(raw, passes.outcome)
    return replace(job, outcome=passes.outcome)


class Passes:
    """Offline, each pass begins with a rehearsal on its first minutes."""

    def __init__(self, feed: Feed, live: bool, progress: Progress, in_memory: bool) -> None:
        self.outcome, self._feed, self._progress = Outcome(), feed, progress
        settings, method = feed.settings, METHODS[feed.settings.method]
        self._both_ways = method.both_ways and not live
        highpassed = settings.input_highpass >= DECLARED_FROM_HZ
        self._polishes = self._both_ways and highpassed and not method.reads_eeg
        self._in_memory = in_memory
        self._rehearsed = 0 if live else min(feed.samples, round(_WARM_UP_S * settings.rate))
        one_after_another = 1 + (self._both_ways and not in_memory) + 2 * self._polishes
        self._done, self._total = 0, one_after_another * (self._rehearsed + feed.samples)

    def artifacts(self) -> Iterator[tuple[slice, Counts]]:
        """Block by block, each with its place in the recording."""
        feed = self._feed
        if not self._both_ways:
            return ((out.part, out.counts - out.corrected) for out in self._run(feed, False))
        corrected = self._blended()
        if self._polishes:
            # A zero-phase high-pass spreads an artifact both ways, and each pass sees only one.
            for backwards in (True, False):
                corrected = self._shelved(replace(feed, counts=corrected), backwards)[0].get
        return ((part, feed.counts(part) - corrected(part)) for part in feed.blocks())

    def _blended(self) -> Callable[[slice], Counts]:
        """The forward pass, moved towards the backward one as far as helps, up to half."""
        (forward, ahead), (backward, behind) = self._each_way()
        gap = ahead - behind
        best = np.sum(ahead * gap, axis=1) / np.maximum(np.sum(gap**2, axis=1), 1)
        share = np.clip(best, 0, 0.5)[:, None]

        def blend(part: slice) -> Counts:
            # At its own start the backward pass has nothing to go by.
            left = self._feed.samples - 1 - np.arange(part.start, part.stop)
            settled = np.minimum(left / self._feed.settings.rate / _SETTLING_S, 1)
            counts = forward.get(part)
            step = (backward.get(part) - counts) * (share * settled if settled[-1] < 1 else share)
            blended: Counts = counts + np.rint(step, out=step).astype(np.int32)
            return blended

        return blend

    def _each_way(self) -> list[tuple[Shelf, Floats]]:
        """Side by side where the recording is in memory, as the core runs without the GIL."""
        if not self._in_memory:
            return [self._shelved(self._feed, backwards) for backwards in (False, True)]
        with ThreadPoolExecutor(1) as pool:
            backward = pool.submit(self._shelved, self._feed, True, watched=False)
            return [self._shelved(self._feed, False), backward.result()]

    def _shelved(self, feed: Feed, backwards: bool, watched: bool = True) -> tuple[Shelf, Floats]:
        """One pass's corrected counts, and their changes five times a second."""
        shelf = Shelf(feed.settings.channels, feed.samples, self._in_memory)
        step, sampled = round(feed.settings.rate / _COMPARED_HZ), []
        for out in self._run(feed, backwards, watched):
            shelf.put(out.part, out.corrected)
            sampled.append(out.corrected[:, -out.part.start % step :: step].copy())
        return shelf, np.diff(np.hstack(sampled[::-1] if backwards else sampled).astype(float))

    def _run(self, feed: Feed, backwards: bool, watched: bool = True) -> Iterator[Output]:
        """The blocks of one pass, each turned to run forwards."""
        feed = feed.backwards() if backwards else feed
        corrector = Corrector(feed.settings)

        def outputs(length: int, frozen_for: int = 0) -> Iterator[Output]:
            for out in feed.through(corrector, length, frozen_for):
                self.outcome.rested_on(out.basis)
                if watched:
                    self._done += out.part.stop - out.part.start
                    self._progress(self._done / self._total)
                yield out

        # Weights that proved nothing are fitted to noise, and would seem to predict it if they
        # were tested on it again. So that stretch teaches only once.
        bases = [out.basis for out in outputs(self._rehearsed)] if self._rehearsed else [()]
        for out in outputs(feed.samples, frozen_for=0 if bases[-1] else self._rehearsed):
            turned = out.mirrored(feed) if backwards else out
            self.outcome.add(runs(turned.flagged) + turned.part.start)
            yield turned
