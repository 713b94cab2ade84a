"""`correct` in flat memory: the artifact goes to a temporary file, and is subtracted on reading."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from .._core.eye import EyeSamples
from .._core.methods import DEFAULT_METHOD, METHODS
from .._errors import InputError
from .._io.lazy_raw import derived_raw, stretch_of, stretches
from .._signals import plausible
from .._signals.eye_series import EyeSeries
from .._signals.lag import Lag, estimate_lag
from .._types import Floats, Progress
from .average import averaged_channels, restore_average
from .counts import Converter, judging_step
from .feed import EYE_MARGIN_S, Feed, Shelf
from .guard import BandPower, Powers
from .job import NO_LAG_FOUND, Job, Options, prepare
from .outcome import annotate
from .passes import Passes

_OPENING_S = 240.0
_LARGEST_IN_MEMORY = 25_000_000  # values
_LAG_STRETCHES = 6


class LazyResult(NamedTuple):
    corrected: mne.io.BaseRaw
    job: Job
    before: Powers  # of the source, for the last check


def suits_pieces(source: mne.io.BaseRaw, options: Options) -> bool:
    """Offline it is only for a large recording, since choices made from the whole are better."""
    if (options.get("method") or DEFAULT_METHOD) not in METHODS or source.duration <= _OPENING_S:
        return False
    large = source.n_times * len(source.ch_names) > _LARGEST_IN_MEMORY
    return bool(options.get("live") or (large and not options.get("blinks_from")))


def correct_lazily(
    source: mne.io.BaseRaw, eye: EyeSeries | None, options: Options, progress: Progress
) -> LazyResult | None:
    """None if the opening minutes, from which the choices are made, cannot stand for the whole."""
    rate = source.info["sfreq"]
    opening = stretch_of(source, 0, round(_OPENING_S * rate))
    opening_eye = eye and eye.between(-EYE_MARGIN_S, _OPENING_S + EYE_MARGIN_S)
    try:
        job = prepare(opening, opening_eye.whole() if opening_eye else None, options)
    except InputError:
        return None

    found = _survey(source, job)
    stale = _missing_notes(job, plausible.count_missing(job.rows))
    notes = _missing_notes(job, found.missing)
    eye = None if job.eye is None else eye
    if eye is not None and opening_eye is not None:
        names, eye_notes = plausible.check_eye(eye, source.n_times / rate)
        if set(names) != set(job.settings.signals):
            return None
        stale += plausible.check_eye(opening_eye, opening.n_times / rate)[1]
        notes += eye_notes
        if "openness" in names:
            lid_range = plausible.lid_range(eye.signals["openness"])
            job = replace(job, settings=replace(job.settings, lid_range=lid_range))
    job = replace(job, warnings=notes + [note for note in job.warnings if note not in stale])
    if eye is not None and not options.get("live"):
        job = job if job.lag_source == "given" else _with_whole_lag(job, source, eye)
        assert job.lag is not None
        eye = replace(eye, time=eye.time.map(partial(_on_time, job.lag, source.n_times / rate)))
    converter = Converter(job.settings, found.judged)
    corrected, job = _corrected(source, eye, job, converter, bool(options.get("live")), progress)
    return LazyResult(corrected, job, found.powers)


def _on_time(lag: Lag, duration: float, times: Floats) -> Floats:
    return lag.remove(EyeSamples(times), duration).time


def _with_whole_lag(job: Job, source: mne.io.BaseRaw, eye: EyeSeries) -> Job:
    """The straight line through the lags of several stretches, in place of the opening's."""
    rate, size = job.settings.rate, job.samples
    count, places, lags = min(-(-source.n_times // size), _LAG_STRETCHES), [], []
    for start in np.linspace(0, source.n_times - size, count).astype(int):
        rows = _job_rows(job, source, slice(start, start + size))
        near = eye.between(
            start / rate - EYE_MARGIN_S, (start + size) / rate + EYE_MARGIN_S
        ).whole()
        if lag := estimate_lag(rows, rate, EyeSamples(near.time - start / rate, **near.signals)):
            places.append((start + size / 2) / source.n_times - 0.5)
            lags.append(lag.middle)
    if not lags:
        return job
    drift, middle = np.polyfit(places, lags, 1) if len(lags) > 1 else (0, lags[0])
    notes = [note for note in job.warnings if note != NO_LAG_FOUND]
    return replace(
        job, lag=Lag(float(middle), float(drift)), lag_source="estimated", warnings=notes
    )


def _corrected(
    source: mne.io.BaseRaw,
    eye: EyeSeries | None,
    job: Job,
    converter: Converter,
    live: bool,
    progress: Progress,
) -> tuple[mne.io.BaseRaw, Job]:
    feed = Feed(
        job.settings,
        int(source.n_times),
        lambda part: converter.counts(_job_rows(job, source, part)),
        None if eye is None else lambda start, stop: eye.between(start, stop).whole(),
    )
    passes = Passes(feed, live, progress, in_memory=False)
    artifacts = Shelf(len(job.channels), feed.samples, in_memory=False)
    for part, artifact in passes.artifacts():
        artifacts.put(part, artifact[: len(job.channels)])
    rows = [source.ch_names.index(name) for name in job.channels]
    averaged = [] if live else averaged_channels(source)

    def read(picks: NDArray[np.intp], start: int, stop: int) -> Floats:
        block: Floats = source.get_data(start=start, stop=stop, verbose="error")
        converter.subtract(
            [block[row] for row in rows], np.s_[:], artifacts.get(slice(start, stop))
        )
        restore_average(block, source.ch_names, averaged, job.channels)
        return block[picks]

    corrected = derived_raw(source, read)
    annotate(corrected, passes.outcome)
    return corrected, replace(job, outcome=passes.outcome)


@dataclass(frozen=True)
class _Survey:
    """What must be known of the whole recording before its first sample is corrected."""

    judged: Floats  # see Converter
    missing: NDArray[np.int64]  # in each row of the job
    powers: Powers


def _survey(source: mne.io.BaseRaw, job: Job) -> _Survey:
    step, judged = judging_step(source.n_times), []
    missing, meter = np.zeros(len(job.rows), np.int64), BandPower(job.settings.rate)
    for start, block in stretches(source):
        meter.add(block)
        volts = _rows_in(block, job, source.ch_names)
        judged.append(volts[:, -start % step :: step].copy())
        missing += plausible.count_missing(volts)
    return _Survey(np.hstack(judged), missing, meter.result())


def _missing_notes(job: Job, counts: NDArray[np.int64]) -> list[str]:
    eeg, eog = np.split(counts, [len(job.channels)])
    notes = plausible.note_missing(eeg, job.channels, "EEG")
    return notes + plausible.note_missing(eog, job.references[: eog.size], "EOG")


def _rows_in(block: Floats, job: Job, names: list[str]) -> Floats:
    """What `job.rows` hold of the opening, for any block of all the channels."""
    eeg = block[[names.index(name) for name in job.channels]]
    return np.vstack([eeg, job.sources.eog_rows(names, block)])


def _job_rows(job: Job, source: mne.io.BaseRaw, part: slice) -> Floats:
    block = source.get_data(start=part.start, stop=part.stop, verbose="error")
    return _rows_in(block, job, source.ch_names)
