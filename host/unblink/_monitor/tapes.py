"""What can be played back: a session, any other recording, or a recording and its correction."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from .._check.verify.session import checking
from .._correct.choices import stated
from .._device.live import StreamStatus
from .._errors import InputError
from .._io.inputs import InputOptions, open_input
from .._io.recording import Recording
from .._io.session.reader import Session, is_session
from .._signals.channels import find_eeg, find_eog
from .._signals.plausible import brief_list
from .._stream.blocks import STREAMS, Marker, StreamInfo
from .._stream.checker import Checker, SnapshotError
from .._stream.health.correction import LEARNING_SECONDS
from .._stream.health.judge import Judge
from .._stream.health.signals import Second, SignalJudge
from .._stream.health.verdicts import Health
from .._types import Floats
from .history import History

_SAME_RATE = 1e-5  # EDF and FIF each round it


class Tape(Protocol):
    info: StreamInfo
    samples: int
    warnings: list[str]
    legend: tuple[str, str]  # for the raw and the corrected traces

    def play(self, history: History, start: int) -> Iterator[Health]:
        """Adds the samples from about `start` on, some at each step, and gives their health."""

    def check(self) -> Iterator[None]:
        """Work for idle moments, in small steps."""

    def status(self) -> StreamStatus: ...


def open_tape(paths: Sequence[Path], reading: InputOptions, eeg: Sequence[str] | None) -> Tape:
    if len(paths) == 1 and is_session(paths[0]):
        tape = SessionTape(paths[0])
        if eeg or stated(reading):
            tape.warnings.append("a session plays as it was recorded, without the input options")
        return tape
    try:
        return FileTape(paths, reading, eeg)
    except InputError as error:
        if len(paths) == 1 and paths[0].suffix == ".xdf" and paths[0].exists():
            raise InputError(f"{error} (it is not a session that unblink recorded)") from None
        raise


def _status(samples: int, checker: Checker, gaps: Sequence[int], segments: int) -> StreamStatus:
    return StreamStatus(
        connected=True,
        samples=samples,
        lost=sum(gaps),
        gaps=len(gaps),
        segments=segments,
        checked=checker.checked,
        differing=checker.differing,
        differing_hashes=checker.differing_hashes,
        first_difference=checker.first_difference,
        dropped_frames=0,
        reconnections=0,
        delay=0.0,
        other_core=checker.other_core,
    )


class SessionTape:
    """The whole session is checked against the host's core, wherever it is playing."""

    legend = ("raw", "corrected")

    def __init__(self, path: Path) -> None:
        self._session = session = Session(path)
        self.info, self.samples, self.warnings = session.info, session.samples, [*session.warnings]
        self._checker = Checker()

    def play(self, history: History, start: int) -> Iterator[Health]:
        begun = max((first for first, _ in self._session.changes if first <= start), default=start)
        judge = Judge(self.info, learnt=start - begun > LEARNING_SECONDS * self.info.rate)
        for block in self._session.blocks(start):
            history.add(block)
            judge.add(block)
            yield judge.health

    def check(self) -> Iterator[None]:
        try:
            if set(STREAMS) <= set(self.info.streams):
                yield from checking(self._session, self._checker)
        except SnapshotError as error:
            if not self._checker.other_core:
                raise InputError(f"{self._session.path} is damaged: {error}") from None

    def status(self) -> StreamStatus:
        gaps = [gap.length for gap in self._session.gaps]
        segments = len({setup.segment for setup in self._session.setups})
        return _status(self.samples, self._checker, gaps, segments)


class FileTape:
    """The samples stay on disk. Of two files, the second is the first, corrected."""

    def __init__(
        self, paths: Sequence[Path], reading: InputOptions, eeg: Sequence[str] | None
    ) -> None:
        first = open_input(paths[0], reading, preload=False)
        self._files = [
            first,
            *(open_input(path, {}, preload=False, own_eye=False) for path in paths[1:]),
        ]
        self._eye, rate = first.eye_series, first.raw.info["sfreq"]
        self.warnings = [note for file in self._files for note in file.warnings]
        self.legend = (paths[0].name, paths[-1].name)
        self.samples = min(int(file.raw.n_times) for file in self._files)
        channels = _voltages(first, eeg)
        for other in self._files[1:]:
            channels = self._shared(channels, first, other)
        streams = (*STREAMS[: len(paths)], *["eye"] * (self._eye is not None))
        self.info = StreamInfo(paths[0].name, tuple(channels), rate, streams)
        events = first.raw.annotations
        onsets = events.onset - first.raw.first_time
        self._markers = [
            Marker(str(text), onset, round(onset * rate))
            for onset, text in zip(onsets.tolist(), events.description, strict=True)
        ]

    def _shared(self, channels: list[str], first: Recording, other: Recording) -> list[str]:
        rates = [file.raw.info["sfreq"] for file in (first, other)]
        if abs(rates[0] / rates[1] - 1) > _SAME_RATE:
            raise InputError(
                f"{first.path} is at {rates[0]:g} Hz and {other.path} at {rates[1]:g} Hz, "
                "so one is not the other's correction"
            )
        if abs(first.raw.n_times - other.raw.n_times) > rates[0]:
            self.warnings.append("the files differ in length, and play as far as the shorter")
        if not (shared := [name for name in channels if name in other.raw.ch_names]):
            raise InputError(f"{other.path} has none of the channels {brief_list(channels)}")
        return shared

    def play(self, history: History, start: int) -> Iterator[Health]:
        rate, length = self.info.rate, max(round(self.info.rate), 1)
        judge, health = SignalJudge(self.info.channels, rate), Health()
        judge.begin(
            [*self._eye.signals] if self._eye else [], learnt=start > LEARNING_SECONDS * rate
        )
        for first in range(start // length * length, self.samples, length):
            stop = min(first + length, self.samples)
            raw, *corrected = (self._microvolts(file, first, stop) for file in self._files)
            eye = self._eye.between(first / rate, stop / rate).whole() if self._eye else None
            second = Second.of(first, raw, corrected[0] if corrected else None, eye)
            history.add_second(second, [m for m in self._markers if first <= m.sample < stop])
            health = judge.judge(second) if stop - first == length else health
            yield health

    def _microvolts(self, file: Recording, start: int, stop: int) -> Floats:
        picks = [*map(file.raw.ch_names.index, self.info.channels)]
        return np.asarray(file.raw.get_data(picks, start, stop, verbose="error") * 1e6)

    def check(self) -> Iterator[None]:
        return iter(())

    def status(self) -> StreamStatus:
        return _status(self.samples, Checker(), [], 1)


def _voltages(file: Recording, wanted: Sequence[str] | None) -> list[str]:
    """The channels named; or else the EEG, and then the EOG."""
    eog = [] if wanted else [reference.plus for reference in find_eog(file.raw.info, None)]
    try:
        return [*find_eeg(file.raw.info, wanted, {*eog, *file.eye_channels}), *eog]
    except InputError:
        if not eog:
            raise
        return eog
