"""The one place where eye files are recognised and opened."""

from dataclasses import replace
from pathlib import Path

from ..._errors import InputError
from ..align.triggers import eeg_triggers
from ..blocks import start_of
from ..bounded import require_file
from ..eeg.mne_formats import read_with_mne
from ..eeg.mne_readers import is_fif
from ..session.xdf import is_xdf
from ..xdf.recording import XdfFile
from . import neon, trackers
from .channels import eye_in_channels
from .columns import Choices
from .eyelink import read_eyelink
from .table import open_eye_table, table_track
from .track import OWN_CLOCK, UNIX_CLOCK, EyeRecording

_NEON_ENDINGS = (".raw", ".time", ".dtype", ".json")
_PUPIL_EXPORTS = ("gaze.csv", "gaze_positions.csv")
_BESIDE_PUPIL_GAZE = {"start_timestamp", "optical_axis_left_x"}  # in its blinks and eye states


def read_track(path: Path, choices: Choices, stream: str | None = None) -> EyeRecording:
    require_file(path)
    if is_xdf(path):
        xdf = XdfFile(path)
        track = xdf.track(stream, choices)
        return replace(track, warnings=xdf.warnings + track.warnings)
    if stream:
        raise InputError(f"--eye-stream picks a stream of an XDF file, which {path} is not")
    folder, ending = path if path.is_dir() else path.parent, path.suffix.lower()
    if path.is_dir():
        if found := [path / name for name in _PUPIL_EXPORTS if (path / name).is_file()]:
            return read_track(found[0], choices)
        if not neon.parts(path, "gaze"):
            raise InputError(f"the folder {path} holds no Pupil Labs export or Neon recording")
    is_neon = path.is_dir() or (ending in _NEON_ENDINGS and neon.parts(folder, "gaze"))
    if is_fif(path):
        track = _read_fif(path, choices)
    elif is_neon or ending == ".asc":
        if choices.gaze or choices.lid or choices.time:
            raise InputError(f"{path} has no named columns; leave out --gaze, --lid and --eye-time")
        track = neon.read_neon(folder, choices) if is_neon else read_eyelink(path, choices)
    elif ending == ".edf":
        raise InputError(f"cannot read {path} as eye samples; convert it to ASC with edf2asc")
    else:
        track = _read_table(path, choices)
    return replace(track, files=[path, *track.files])


def _read_fif(path: Path, choices: Choices) -> EyeRecording:
    """Such as an eye tracker's own file, saved by MNE."""
    given = read_with_mne(path, None, None, preload=False)
    if not (found := eye_in_channels(given.raw, choices, str(path))):
        raise InputError(f"no eye signal: {path} has no eye channel; see --gaze and --lid")
    track, start = found[0], start_of(given.raw)
    shift, clock = (start.timestamp(), UNIX_CLOCK) if start else (0.0, OWN_CLOCK)
    eye = replace(track.eye, time=track.eye.time + shift)
    events = [(time + shift, text) for time, text in eeg_triggers(given.raw)]
    return replace(track, eye=eye, clock=clock, events=events, files=given.files)


def _read_table(path: Path, choices: Choices) -> EyeRecording:
    table = open_eye_table(path, choices)
    keys = set() if choices.time else set(table.keys)
    if "recording_id" in keys and keys & _BESIDE_PUPIL_GAZE:
        if path.name == "gaze.csv" or not path.with_name("gaze.csv").is_file():
            raise InputError(f"{path} holds no gaze samples; give the gaze.csv of its export")
        return read_track(path.with_name("gaze.csv"), choices)
    if "recording_timestamp" in keys:
        track = trackers.read_tobii(table, choices)
    elif "gaze_direct_l_x" in keys:
        track = trackers.read_vive(table, choices)
    elif {"recording_id", "timestamp"} <= keys:
        track = trackers.read_pupil_cloud(table, choices)
    else:
        track = table_track(table, choices)
    return replace(track, warnings=table.warnings + track.warnings)
