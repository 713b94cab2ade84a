"""EEG, markers and eye samples from among the streams of an XDF file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._signals.plausible import brief_list
from ..eeg.kinds import describe_kinds
from ..eeg.stamped import GAP_LABEL, Mark, Naming, annotate, build_raw
from ..eye.columns import Choices, gaze_columns
from ..eye.names import LID, has_eye_signal
from ..eye.track import EyeRecording, track_of
from ..recording import Recording
from ..session import layout
from ..session.reader import Session, is_session
from ..timeline import Timeline, fit_timeline, join_resets, unbroken_timeline
from ..units import VOLTAGE_TYPES, VOLTS, unix_date
from .meaning import (
    EYE_KIND,
    MARKER_KIND,
    MarkerDecoder,
    count_sizes,
    eye_columns,
    scaling_notes,
    stream_channels,
)
from .streams import LslStream, read_streams, session_streams


class XdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._session = session = Session(path) if is_session(path) else None
        self._streams, self._header, self.warnings = (
            (session_streams(session), {}, session.warnings) if session else read_streams(path)
        )

    def eeg_stream(self, wanted: str | None) -> LslStream:
        if self._session and wanted and wanted.casefold() in ("raw", "corrected"):
            wanted = f"EEG {wanted}"  # as `export` takes them
        signals = [s for s in self._signals() if not EYE_KIND.search(s.kind)]
        likely = (
            [s for s in signals if s.name == layout.NAMES[layout.RAW]]
            or [s for s in signals if s.kind in ("eeg", "exg")]
            or [s for s in signals if not MARKER_KIND.search(s.kind)]
        )
        return self._choose(wanted, likely, "EEG", "--stream")

    def eye_streams(self) -> list[LslStream]:
        signals = self._signals()
        typed = [s for s in signals if EYE_KIND.search(s.kind)]

        def usable(stream: LslStream) -> bool:  # unlike one of fixations, or of pupil sizes alone
            columns = eye_columns("", stream, stream.columns)
            found = gaze_columns(columns) or columns.by_eye(*LID)
            return bool(found) and "fixation" not in f"{stream.name} {stream.kind}".casefold()

        return (
            [s for s in signals if s.name == layout.NAMES[layout.EYE]]
            or [s for s in typed if usable(s)]
            or typed
            or [s for s in signals if s.kind not in ("eeg", "exg") and has_eye_signal(s.labels)]
        )

    def recording(
        self, stream: LslStream, rate: float | None, unit: str | None, naming: Naming
    ) -> Recording:
        source = self._source(stream)
        if self._session and stream.rate:
            # It counts samples on the device, and has filled its gaps with NaN.
            timeline = unbroken_timeline(stream.stamps, self._session.true_rate or stream.rate)
        else:
            timeline = fit_timeline(stream.stamps, rate or stream.rate or None, source)
        if rate and timeline.rate != rate:
            raise InputError(
                f"the timestamps of {source} show {timeline.rate:g} Hz; leave out --rate"
            )
        sizes = count_sizes(stream)
        channels = [
            c if size == 1 or c.kind == "stim" else replace(c, values=c.values * size)
            for c, size in zip(stream_channels(stream, naming), sizes, strict=True)
        ]
        raw = build_raw(self.path, channels, timeline, unit)
        notes = self.warnings + timeline.warnings + scaling_notes(source, sizes)
        notes += describe_kinds(source, channels, naming)
        gaps = self._session.gaps if self._session else ()
        annotate(
            raw, [(g.start / timeline.rate, g.length / timeline.rate, GAP_LABEL) for g in gaps]
        )
        if unit is None and any(c.kind in VOLTAGE_TYPES and c.unit not in VOLTS for c in channels):
            notes.append(f"{source} states no voltage unit; microvolts were assumed (see --unit)")
        events = self._events()
        marks = _placed(events, timeline, raw.n_times / timeline.rate)
        annotate(raw, marks)
        if len(marks) < len(events):
            notes.append(f"{len(events) - len(marks)} markers outside the EEG's time were left out")
        raw.set_meas_date(unix_date(timeline.start) or self._start())
        return Recording(self.path, raw, timeline, notes)

    def track(self, wanted: str | None, choices: Choices) -> EyeRecording:
        stream = self._choose(wanted, self.eye_streams(), "eye", "--eye-stream")
        source = self._source(stream)
        track = track_of(eye_columns(source, stream, stream.columns), stream.stamps, choices)
        return replace(track, clock=stream.clock, events=self._events(), files=[self.path])

    def _signals(self) -> list[LslStream]:
        return [s for s in self._streams if s.stamps.size and not s.is_text]

    def _source(self, stream: LslStream) -> str:
        return f"stream {stream.name!r} in {self.path}"

    def _choose(
        self, wanted: str | None, likely: Sequence[LslStream], what: str, option: str
    ) -> LslStream:
        numbered = list(enumerate(self._streams, 1))
        if wanted is not None:
            likely = [s for i, s in numbered if wanted.casefold() in (s.name.casefold(), str(i))]
            likely = [s for s in likely if s.stamps.size] or likely
        if len(likely) == 1:
            if likely[0].is_text or not likely[0].stamps.size:
                fault = "holds text" if likely[0].stamps.size else "is empty"
                raise InputError(f"{self._source(likely[0])} {fault}")
            return likely[0]
        listed = brief_list([f"{i} {s.name!r} ({s.stamps.size} samples)" for i, s in numbered])
        kind = f"{what} stream" if wanted is None else f"stream named {wanted!r}"
        raise InputError(
            f"{self.path} has {'more than one' if likely else 'no'} {kind}; "
            f"choose by name or number with {option}: {listed or 'there are none'}"
        )

    def _events(self) -> list[tuple[float, str]]:
        events = [(m.time, m.text) for m in self._session.markers] if self._session else []
        for stream in self._streams:
            coded = stream.columns and MARKER_KIND.search(stream.kind or stream.name.casefold())
            if stream.stamps.size and (coded or stream.texts):
                stamps = stream.stamps
                if (stamps.diff() < -60).any():  # markers may be hours apart, or a little unsorted
                    stamps = join_resets(stamps)[0]
                if stream.texts:
                    events += zip(stamps.whole().tolist(), map(" ".join, stream.texts), strict=True)
                else:
                    events += MarkerDecoder(stream.rate).decode(stamps.whole(), stream.samples())
        return [(stamp, text) for stamp, text in events if text.strip()]

    def _start(self) -> datetime | None:
        """The header's date, taken when the recorder started and so near the first sample."""
        if self._session:  # whose log dates the first sample itself
            return self._session.date
        with suppress(ValueError):
            date = datetime.fromisoformat(self._header.get("datetime", ""))
            return date.replace(tzinfo=date.tzinfo or UTC).astimezone(UTC)
        return None


def _placed(events: Sequence[tuple[float, str]], timeline: Timeline, end: float) -> list[Mark]:
    """Those that fall within the EEG, or no more than a sample outside it."""
    onsets, slack = timeline.seconds(np.array([stamp for stamp, _ in events])), 1 / timeline.rate
    return [
        (min(max(onset, 0.0), end - slack), 0.0, text)
        for onset, (_, text) in zip(onsets.tolist(), events, strict=True)
        if -slack <= onset <= end + slack
    ]
