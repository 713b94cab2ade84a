"""From any recording or session to FIF, BDF+, EDF+ or CSV."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from ._errors import InputError
from ._eye import EyeSamples
from ._files.inputs import InputOptions, open_input
from ._files.recording import check_output, write_recording
from ._session.as_raw import eye_at, session_raw
from ._session.reader import Session, is_session
from ._signals.channels import find_channel


def export_file(
    source: Path, output: Path, reading: InputOptions, channels: Sequence[str] | None = None
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Returns what was written, and warnings."""
    check_output(output, [source])
    if is_session(source):
        if extra := [
            name for name, value in reading.items() if value is not None and name != "stream"
        ]:
            raise InputError(f"{source} is a session, which needs no {extra[0].replace('_', ' ')}")
        session = Session(source)
        raw, files, notes = session_raw(session, reading.get("stream")), [source], session.warnings
    else:
        given = open_input(source, reading, preload=False)
        raw, files, notes = given.raw, given.files, list(given.warnings)
        if given.eye is not None:
            raw = _with_eye(raw, given.eye)
    if channels:
        names = dict.fromkeys(find_channel(raw.ch_names, name) for name in channels)
        raw.pick(list(names), verbose="error")
    return raw, notes + write_recording(raw, output, files)


def _with_eye(raw: mne.io.BaseRaw, eye: EyeSamples) -> mne.io.BaseRaw:
    names = [f"{name} (eye)" if name in raw.ch_names else name for name in eye.signals]
    values = np.array([eye_at(raw.times, eye.time, signal) for signal in eye.signals.values()])
    info = mne.create_info(names, raw.info["sfreq"], "misc")
    extra = mne.io.RawArray(values, info, raw.first_samp, verbose="error")
    return raw.load_data(verbose="error").add_channels([extra], force_update_info=True)
