"""A session as MNE's Raw, whose samples stay on disk until they are asked for."""

from typing import Any

import mne
import numpy as np

from .._arrays import Floats
from .._errors import InputError
from . import layout
from .reader import Session

_CAMERA_SILENCE_SECONDS = 0.25  # a longer one is not bridged


def _choose(session: Session, name: str | None) -> int:
    held = [
        s for s in (layout.CORRECTED, layout.RAW) if layout.CHOSEN_AS[s] in session.info.streams
    ]
    for stream in held:
        names = (layout.NAMES[stream].casefold(), layout.CHOSEN_AS[stream], str(stream))
        if name is None or name.casefold() in names:
            return stream
    options = " and ".join(layout.CHOSEN_AS[stream] for stream in held) or "no EEG"
    raise InputError(f"{session.path} has no {name or 'EEG'!r} stream; it holds {options}")


def eye_at(times: Floats, stamps: Floats, values: Floats) -> Floats:
    """One camera signal on the EEG's clock; NaN where it was lost or the camera was silent."""
    if not len(stamps):
        return np.full(len(times), np.nan)
    later = np.searchsorted(stamps, times)
    before, after = stamps[np.maximum(later - 1, 0)], stamps[np.minimum(later, len(stamps) - 1)]
    silent = np.maximum(after, times) - np.minimum(before, times) > _CAMERA_SILENCE_SECONDS
    return np.where(silent, np.nan, np.interp(times, stamps, values))


def _annotations(session: Session) -> mne.Annotations:
    events = [(marker.sample, 0, marker.text) for marker in session.markers]
    events += [(gap.start, gap.length, "BAD_gap") for gap in session.gaps]
    events += [
        (s.start, s.length, f"lead-off {session.info.channels[c]}") for c, s in session.lead_off
    ]
    for (_, before), (start, setup) in zip(session.changes, session.changes[1:], strict=False):
        events.append(
            (start, 0, "settings changed" if setup.segment == before.segment else "EDGE reboot")
        )
    events = [event for event in events if event[0] < session.samples]
    onsets, lengths = (np.array([e[i] for e in events]) / session.info.rate for i in (0, 1))
    return mne.Annotations(onsets, lengths, [text for _, _, text in events])


class _SessionRaw(mne.io.BaseRaw):  # type: ignore[misc]
    def _read_segment_file(
        self, data: Floats, picks: Any, _: int, start: int, stop: int, cals: Floats, mult: Any
    ) -> None:
        session, stream = self._raw_extras[0]["session"], self._raw_extras[0]["stream"]
        margin = round(2 * _CAMERA_SILENCE_SECONDS * session.info.rate)
        pieces = list(session.pieces(start - margin, stop + margin))
        wanted = slice(start - pieces[0].record["sample"], stop - pieces[0].record["sample"])
        times, values = (
            np.concatenate([p.numbers[stream][i] for p in pieces])[wanted] for i in (0, 1)
        )
        rows = list(values.T * 1e-6)
        if "eye" in session.info.streams:
            nothing = (np.empty(0), np.empty((0, len(layout.EYE_UNITS))))
            seen = [piece.numbers.get(layout.EYE, nothing) for piece in pieces]
            stamps, eye = (np.concatenate([part[i] for part in seen]) for i in (0, 1))
            rows += [eye_at(times, stamps, signal) for signal in eye.T]
        chosen = np.array(rows)[picks]
        data[:] = chosen * cals.reshape(-1, 1) if mult is None else mult @ chosen


def session_raw(session: Session, stream: str | None = None) -> mne.io.BaseRaw:
    """The corrected EEG, or the stream named, with the eye's signals as further channels."""
    if not session.samples:
        raise InputError(f"{session.path} holds no samples")
    eye = list(layout.EYE_UNITS) if "eye" in session.info.streams else []
    eeg = [f"{name} (EEG)" if name in eye else name for name in session.info.channels]
    info = mne.create_info(
        [*eeg, *eye], session.info.rate, ["eeg"] * len(eeg) + ["misc"] * len(eye)
    )
    info.set_meas_date(session.date)
    raw = _SessionRaw(
        info,
        last_samps=[session.samples - 1],
        filenames=[session.path],
        raw_extras=[{"session": session, "stream": _choose(session, stream)}],
        orig_format="double",
        buffer_size_sec=10.0,
        verbose="error",
    )
    return raw.set_annotations(_annotations(session), verbose="error")
