"""Eye signals that a recording holds among its own channels."""

from dataclasses import replace

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._signals.channels import find_eye_channels, kind_by_name
from ..._signals.series import Series
from ..._signals.spool import Spool
from ..lazy_raw import stretches
from ..units import is_voltage
from . import names
from .columns import Choices, Columns
from .track import EEG_CLOCK, EyeRecording, track_of

_UNITS = {FIFF.FIFF_UNIT_RAD: "rad", FIFF.FIFF_UNIT_PX: "px"}


def eye_in_channels(
    raw: mne.io.BaseRaw, choices: Choices, source: str
) -> tuple[EyeRecording, list[str]] | None:
    """The samples and their channels: those named, or else found by MNE's types or by name."""
    aliases = {name: _alias(raw.info, i) for i, name in enumerate(raw.ch_names)}
    named = find_eye_channels(raw.ch_names, choices.gaze, choices.lid)
    if choices.gaze or choices.lid:
        gaze = [name for signal, name in named.items() if signal != "openness"]
        choices = replace(choices, gaze=gaze, lid=named.get("openness"))
    taken = [*named.values()] or [
        name
        for name, alias in aliases.items()
        if name not in raw.info["bads"]
        and names.has_eye_signal([name, alias])
        and (alias or kind_by_name(name) == "misc")
    ]
    if not taken:
        return None
    marks = {*names.PUPIL, *names.VALID}
    taken += [n for n, alias in aliases.items() if names.parse(alias or n)[0] in marks]
    taken = list(dict.fromkeys(taken))
    picks = [raw.ch_names.index(name) for name in taken]
    # EDF and EEGLAB files call every channel a voltage, and MNE has scaled it as one.
    scale = np.where(is_voltage(raw.info)[picks], 1e6, 1)[:, None]
    if raw.preload:
        rows = [Series.of(row) for row in raw.get_data(picks, verbose="error") * scale]
    else:
        spool = Spool()
        for _, block in stretches(raw):
            spool.append(block[picks] * scale)
        rows = [Series.spooled(spool, i) for i in range(len(picks))]
    units = [_UNITS.get(raw.info["chs"][i]["unit"], "") for i in picks]
    columns = Columns(source, taken, units, rows.__getitem__, [aliases[name] for name in taken])
    times = Series.counting(int(raw.n_times)) / raw.info["sfreq"]
    return replace(track_of(columns, times, choices, steady=True), clock=EEG_CLOCK), taken


def _alias(info: mne.Info, place: int) -> str:
    """A name for what MNE's description of an eye-tracking channel says that it is."""
    kind, (eye, axis) = mne.channel_type(info, place), info["chs"][place]["loc"][3:5]
    side = {-1: "left", 1: "right"}.get(eye, "")
    if kind == "eyegaze" and axis in (-1, 1):
        return f"gaze {'x' if axis < 0 else 'y'} {side}"
    return f"pupil {side}" if kind == "pupil" else ""
