"""A session, or any other recording, as stretches that a headset can take."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from unblink_models.stream import CoreInput

from ..._core.corrector import MISSING, make_core
from ..._core.methods import method_numbered
from ..._core.wire import WIRE
from ..._correct.choices import correction_choices, stated
from ..._correct.job import Options, prepare
from ..._correct.passes import job_counts
from ..._errors import InputError, check_seconds
from ..._io.inputs import InputOptions, open_input
from ..._io.session.reader import Session, is_session
from ..._signals.words import counted
from ..._stream.chunks import Chunk
from ..._types import Micros
from ..verify.streams import make_stream, narrowed, shortened
from . import film
from .stretch import Stretch

_LONGEST_FILLED_GAP_SECONDS = 5
_FASTEST_CAMERA_HZ = WIRE["FASTEST_CAMERA_HZ"]


@dataclass(frozen=True)
class Case:
    path: Path
    channels: Sequence[str]
    stretches: Sequence[Stretch]
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()  # that were read besides

    @property
    def rate(self) -> float:
        return self.stretches[0].rate

    @property
    def layout(self) -> str:
        return f"{counted(len(self.channels), 'channel')} at {self.rate:g} Hz"

    @property
    def samples(self) -> int:
        return sum(stretch.length for stretch in self.stretches)

    @property
    def methods(self) -> list[str]:
        numbers = dict.fromkeys(s.stream.settings["method"] for s in self.stretches)
        return [method_numbered(number).name for number in numbers]

    @cached_property
    def digest(self) -> str:
        """Of the samples. Settings are left out, as a changed default should show in the output."""
        digest = hashlib.sha256()
        for stretch in self.stretches:
            stream = stretch.stream
            seen = stream.eye[["gaze_x", "gaze_y", "valid"]].tolist()
            for values in (stretch.start, stretch.raw, stream.faults[: stretch.length], seen):
                digest.update(np.asarray(values, "<i4").tobytes())
        return digest.hexdigest()[:16]


def load_case(
    path: Path,
    reading: InputOptions,
    options: Options,
    seconds: float | None = None,
    blessed: str | None = None,
) -> Case:
    """A session keeps its own settings, unless options describe it as a mere recording.

    A recording keeps the method that it was `blessed` with, unless options name another.
    """
    check_seconds(seconds)
    described = stated(reading, options) - {"live"}
    if path.name.endswith(film.SUFFIX):
        if described:
            raise InputError(f"{path} is a film, which takes no input or method options")
        names, stretch = film.load_film(path, seconds)
        return Case(path, names, [stretch])
    if not described and is_session(path):
        return _session_case(Session(path), seconds)
    method = options.get("method") or blessed
    return _recording_case(path, reading, options | {"method": method}, seconds)


def _fit(stream: CoreInput, names: Sequence[str]) -> tuple[CoreInput, list[str], list[str]]:
    """As many channels as a headset has, their names, and a warning if some are left out."""
    stream, kept = narrowed(stream, range(len(names)), WIRE["FRAME_CHANNELS"])
    played = [names[c] for c in kept]
    note = f"replaying {', '.join(played)}; choose other channels with --eeg"
    return stream, played, [note] * (len(played) < len(names))


def _recording_case(
    path: Path, reading: InputOptions, options: Options, seconds: float | None
) -> Case:
    given = open_input(path, reading)
    job = prepare(given.raw, given.eye, correction_choices(given, {**options, "live": True}))
    make_core(job.settings)  # for its refusal
    stream = make_stream(job.settings, job_counts(job), job.eye)
    if seconds is not None:
        stream = shortened(stream, max(round(seconds * job.settings.rate), 1))
    stream, names, notes = _fit(stream, job.channels + list(map(str, job.sources.eog)))

    steps = np.searchsorted(stream.times_us, stream.eye_times_us)
    kept = np.flatnonzero(steps < len(stream.times_us))
    if len(kept) > 1.05 * _FASTEST_CAMERA_HZ * (len(stream.times_us) / job.settings.rate + 1):
        notes.append(f"the eye signals are thinned to {_FASTEST_CAMERA_HZ} Hz, as a camera's")
        slots = stream.eye_times_us[kept] * _FASTEST_CAMERA_HZ // 1_000_000
        kept = kept[np.unique(slots, return_index=True)[1]]
    kept = kept[_latest_of_each(steps[kept])]
    ages = stream.times_us[steps[kept]] - stream.eye_times_us[kept]
    stretch = Stretch.of(0, replace(stream, eye=stream.eye[kept]), steps[kept], ages)
    return Case(path, names, [stretch], [*given.warnings, *job.warnings, *notes], given.files)


def _latest_of_each(steps: Micros) -> Micros:
    """The places of the camera samples that the firmware has room for, before each EEG sample."""
    behind = np.searchsorted(steps, steps, "right") - np.arange(len(steps))
    return np.flatnonzero(behind <= WIRE["INPUT_EYE_SAMPLES"])


def _session_case(session: Session, seconds: float | None) -> Case:
    needs_eye = any(not setup.references for setup in session.setups)
    for name in ("raw", "eye")[: 1 + needs_eye]:
        if name not in session.info.streams:
            raise InputError(f"{session.path} cannot be replayed: it has no {name} stream")
    stop = session.samples if seconds is None else max(round(seconds * session.info.rate), 1)
    stretches, names, notes = [], list(session.info.channels), list[str]()
    for chunks in _runs(session, stop):
        stream, steps = _join(chunks)
        stream, names, notes = _fit(stream, session.info.channels)
        kept = _latest_of_each(steps)
        stream = replace(stream, eye=stream.eye[kept])
        try:
            stretches.append(Stretch.of(chunks[0].start, stream, steps[kept], stream.eye["age_us"]))
        except (KeyError, ValueError, OverflowError) as error:
            raise InputError(
                f"{session.path} has settings that the core refuses: {error}"
            ) from None
    if not stretches:
        raise InputError(f"{session.path} has no samples to replay")
    return Case(session.path, names, stretches, [*session.warnings, *notes])


def _runs(session: Session, stop: int) -> Iterator[list[Chunk]]:
    """Parted where the settings change, or many samples are lost."""
    longest_gap = _LONGEST_FILLED_GAP_SECONDS * session.info.rate
    run: list[Chunk] = []
    for chunk in session.chunks():
        if chunk.start >= stop:
            break
        if run and (chunk.setup is not run[-1].setup or chunk.start - run[-1].stop > longest_gap):
            yield run
            run = []
        run.append(chunk.between(0, stop))
    if run:
        yield run


def _join(chunks: Sequence[Chunk]) -> tuple[CoreInput, Micros]:
    """With missing samples in the gaps; and the EEG sample that each camera sample preceded."""
    origin, setup = chunks[0].start, chunks[0].setup
    shape = (chunks[-1].stop - origin, chunks[0].lead_off.shape[1])
    counts, faults = np.full(shape, MISSING, np.int32), np.zeros(shape, bool)
    frozen = np.zeros(shape[0], bool)
    for chunk in chunks:
        assert chunk.raw is not None
        here = slice(chunk.start - origin, chunk.stop - origin)
        counts[here], faults[here], frozen[here] = chunk.raw, chunk.lead_off, chunk.frozen
    steps = np.concatenate([c.eye["step"].astype(np.int64) + c.start - origin for c in chunks])
    eye, no_times = np.concatenate([chunk.eye for chunk in chunks]), np.empty(0, np.int64)
    stream = CoreInput(
        setup.core, setup.references, no_times, counts, faults, frozen, no_times, eye
    )
    return stream, steps
