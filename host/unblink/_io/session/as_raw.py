"""A session as MNE's Raw, whose samples stay on disk until they are asked for."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import mne
import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._signals.eye_series import CAMERA_SILENCE_S, eye_at
from ..._signals.flagged import FLAGGED, joined
from ..._stream.health.verdicts import REBOOTED, Fault
from ..._stream.health.words import annotation
from ..._types import Floats
from ..eeg.stamped import GAP_LABEL
from ..lazy_raw import lazy_raw
from . import layout
from .reader import Session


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


def _annotations(
    session: Session, faults: Sequence[Fault], stream: int, rate: float
) -> mne.Annotations:
    events = [(marker.sample, 0, marker.text) for marker in session.markers]
    events += [(gap.start, gap.length, GAP_LABEL) for gap in session.gaps]
    events += [
        (s.start, s.length, f"lead-off {session.info.channels[c]}") for c, s in session.lead_off
    ]
    if stream == layout.CORRECTED:
        spans = joined(np.array(session.flagged, np.intp), rate).tolist()
        events += [(start, stop - start, FLAGGED) for start, stop in spans]
    for (_, before), (start, setup) in pairwise(session.changes):
        events.append(
            (start, 0, "settings changed" if setup.segment == before.segment else "EDGE reboot")
        )
    for fault in faults:
        # The log places these to the sample.
        if fault.part != "link" and fault.state not in ("lead-off", REBOOTED):
            start, length = (round(s * session.info.rate) for s in (fault.onset, fault.duration))
            text = annotation(fault, stream == layout.CORRECTED)
            events.append((min(start, session.samples - 1), length, text))
    events = [event for event in events if event[0] < session.samples]
    onsets, lengths = (np.array([e[i] for e in events]) / rate for i in (0, 1))
    return mne.Annotations(onsets, lengths, [text for _, _, text in events])


@np.errstate(invalid="ignore", over="ignore")  # a damaged number may be any at all
def _read(session: Session, stream: int, picks: NDArray[np.intp], start: int, stop: int) -> Floats:
    margin = round(2 * CAMERA_SILENCE_S * session.info.rate)
    pieces = list(session.pieces(start - margin, stop + margin))
    wanted = slice(start - pieces[0].record["sample"], stop - pieces[0].record["sample"])
    times, values = (np.concatenate([p.numbers[stream][i] for p in pieces])[wanted] for i in (0, 1))
    rows = values.T * 1e-6
    if "eye" in session.info.streams:
        nothing = (np.empty(0), np.empty((0, len(layout.EYE_UNITS))))
        seen = [piece.numbers.get(layout.EYE, nothing) for piece in pieces]
        stamps, eye = (np.concatenate([part[i] for part in seen]) for i in (0, 1))
        rows = np.vstack([rows, eye_at(times, stamps, eye.T)])
    chosen: Floats = rows[picks]
    return chosen


def session_raw(
    session: Session, stream: str | None = None, faults: Sequence[Fault] = ()
) -> mne.io.BaseRaw:
    """The corrected EEG, or the stream named, with the eye's signals as further channels.

    Its rate is the true one, so that its seconds are real seconds.
    """
    rate, chosen = session.true_rate or session.info.rate, _choose(session, stream)
    if not session.samples:
        raise InputError(f"{session.path} holds no samples")
    eye = list(layout.EYE_UNITS) if "eye" in session.info.streams else []
    eeg = [f"{name} (EEG)" if name in eye else name for name in session.info.channels]
    info = mne.create_info([*eeg, *eye], rate, ["eeg"] * len(eeg) + ["misc"] * len(eye))
    info.set_meas_date(session.date)
    read = partial(_read, session, chosen)
    raw = lazy_raw(info, session.samples, read, buffer_s=10.0)
    return raw.set_annotations(_annotations(session, faults, chosen, rate), verbose="error")
