"""`correct --live` in flat memory: a `Raw` that corrects its source as it is read."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._arrays import Floats
from .._corrector import Corrector, to_counts
from .._errors import InputError
from .._eye import EyeSamples
from .._progress import Progress
from .._signals import plausible
from .job import Job, Options, prepare
from .passes import artifact_offsets, offsets

_OPENING_S = 240.0
_BLOCK_VALUES = 2**18


def correct_lazily(
    source: mne.io.BaseRaw, eye: EyeSamples | None, options: Options, progress: Progress
) -> "tuple[mne.io.BaseRaw, Reader] | None":
    """None if the opening minutes, from which the choices are made, cannot stand for the whole."""
    duration = source.n_times / source.info["sfreq"]
    if duration <= _OPENING_S:
        return None
    try:
        job = prepare(source.copy().crop(tmax=_OPENING_S, verbose="error"), eye, options)
    except InputError:
        return None
    given = job.sources.eye_channels if eye is None else eye.signals
    if job.eye is not None and set(job.eye.signals) != set(given):
        return None
    if eye is not None and job.eye is not None:
        opening, whole = (plausible.usable_eye(eye, s)[1] for s in (_OPENING_S, duration))
        job = replace(job, warnings=[note for note in job.warnings if note not in opening] + whole)

    reader = Reader(source, eye, job, progress)
    raw = _CorrectedRaw(
        source.info.copy(),
        first_samps=[source.first_samp],
        last_samps=[source.last_samp],
        raw_extras=[{"reader": reader}],
        orig_format=source.orig_format,
        buffer_size_sec=source.buffer_size_sec,
        verbose="error",
    )
    raw._annotations = source.annotations  # the setter would shift undated onsets a second time
    return raw, reader


class Reader:
    """Keeps its place while it is read forwards, and starts again if it is read backwards."""

    def __init__(
        self, source: mne.io.BaseRaw, eye: EyeSamples | None, job: Job, progress: Progress
    ) -> None:
        self._source, self._eye, self._job, self._progress = source, eye, job, progress
        self._offsets, self._furthest = offsets(job), 0
        self._rows = [source.ch_names.index(name) for name in job.channels]
        self._rewind()

    @property
    def job(self) -> Job:
        """With the missing samples counted over all that has been read."""
        opening = np.count_nonzero(~np.isfinite(self._job.volts[: len(self._rows)]), axis=1)
        stale, notes = (
            plausible.note_missing(counts, self._job.channels, "EEG")
            for counts in (opening, self._missing)
        )
        return replace(
            self._job, warnings=notes + [w for w in self._job.warnings if w not in stale]
        )

    def _rewind(self) -> None:
        self._blocks = self._corrected_blocks()
        self._first, self._held = 0, np.empty((len(self._source.ch_names), 0))
        self._missing = np.zeros(len(self._rows), np.int64)

    def read(self, start: int, stop: int) -> Floats:
        """Every channel, at samples numbered as in the source's file."""
        start, stop = start - self._source.first_samp, stop - self._source.first_samp
        if start < self._first:
            self._rewind()
        while self._first + self._held.shape[1] < stop:
            passed = min(start - self._first, self._held.shape[1])
            self._held = np.hstack([self._held[:, passed:], next(self._blocks)])
            self._first += passed
        if stop > self._furthest:
            self._furthest = stop
            self._progress(stop / self._source.n_times)
        return self._held[:, start - self._first : stop - self._first]

    def _corrected_blocks(self) -> Iterator[Floats]:
        source, settings, sources = self._source, self._job.settings, self._job.sources
        corrector, size = Corrector(settings), max(_BLOCK_VALUES // len(source.ch_names), 1)
        baselines = artifact_offsets(self._job)
        waiting = np.empty((len(source.ch_names), 0))
        for start in range(0, source.n_times, size):
            stop = min(start + size, source.n_times)
            block = source.get_data(start=start, stop=stop, verbose="error")
            self._missing += np.count_nonzero(~np.isfinite(block[self._rows]), axis=1)
            piece = mne.io.RawArray(block, source.info, copy="info", verbose="error")
            eye = sources.eye(piece, start) if sources.eye_channels else None
            if self._eye is not None and not settings.eog:
                # The core also looks at the second before the first block and after the last.
                before_s, after_s = start == 0, stop == source.n_times
                eye = self._eye.between(
                    start / settings.rate - before_s, stop / settings.rate + after_s
                )
            volts = np.vstack([block[self._rows], sources.eog_volts(piece)])
            counts = to_counts(volts - self._offsets, settings.count_volts)
            ready = corrector.process_counts(counts, eye)
            if stop == source.n_times:
                ready = np.hstack([ready, corrector.flush_counts()])

            done, waiting = np.hsplit(np.hstack([waiting, block]), [ready.shape[1]])
            eeg = slice(len(self._rows))
            before = to_counts(done[self._rows] - self._offsets[eeg], settings.count_volts)
            done[self._rows] -= baselines[eeg]
            done[self._rows] -= (before - ready[eeg]) * settings.count_volts
            yield done


class _CorrectedRaw(mne.io.BaseRaw):  # type: ignore[misc]
    def _read_segment_file(
        self, data: Floats, picks: Any, _: int, start: int, stop: int, cals: Floats, mult: Any
    ) -> None:
        # The source has applied its calibration and projectors already.
        data[:] = self._raw_extras[0]["reader"].read(start, stop)[picks]
