"""The input layer: every command that reads EEG or eye signals from files comes through here.

Readers are imported when a file needs them, as a short command would notice the time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import mne

from .._errors import InputError
from .alignment import METHODS
from .bounded import require_file
from .eeg.edf_header import is_edf
from .eeg.mne_formats import companions, read_with_mne
from .eeg.mne_readers import is_fif
from .eeg.stamped import Naming
from .eye import neon
from .eye.channels import eye_in_channels
from .eye.columns import Choices
from .eye.track import EyeRecording
from .recording import Recording
from .session.xdf import is_xdf
from .text.encoding import read_lines
from .units import SECONDS, volts_per

if TYPE_CHECKING:
    from .xdf.recording import XdfFile

_EYE_ONLY = ("eye", "eye_stream", "eye_time", "eye_time_unit", "align", "eye_start")


class InputOptions(TypedDict, total=False):
    """What the files may not say themselves. `correct_file` describes them."""

    rate: float | None
    unit: str | None
    stream: str | None
    eye: str | PathLike[str] | None
    eye_stream: str | None
    gaze_names: Sequence[str] | None  # columns of the eye file, or else channels of the EEG's
    lid_name: str | None
    eye_time: str | None
    eye_time_unit: str | None
    gaze_scale: float | None
    align: str | None
    eye_start: float | None
    eye_lag: float | None  # the camera's, where the user knows it
    eeg_names: Sequence[str] | None  # of a table or stream, whatever they look like
    eog_names: Sequence[str] | None  # the same, and pairs of them such as A-B
    columns: Sequence[str] | None
    bids_root: str | PathLike[str] | None


def open_input(
    path: Path,
    options: InputOptions,
    *,
    preload: bool | Callable[[mne.io.BaseRaw], bool] = True,
    own_eye: bool = True,
) -> Recording:
    """Without `preload`, the samples stay on disk until asked. It may be a test of their header.

    Without `own_eye`, eye signals among its channels are channels like any other.
    """
    _check(options)
    require_file(path)
    xdf = _as_xdf(path)
    found = _read_eeg(path, xdf, options, preload is True)
    if preload(found.raw) if callable(preload) else preload:
        found.raw.load_data(verbose="error")
    found = replace(found, files=[path, *companions(path), *found.files])
    if track := _eye_beside(path, xdf, options):
        found = _with_eye(found, track, options)
    else:
        found = _with_eye_within(found, xdf, options, own_eye)
    if own_eye and found.eye_series and "openness" not in found.eye_series.signals:
        note = "the tracker shows no blinks: it has no eyelid signal, and no brief loss of gaze"
        return replace(found, warnings=[*found.warnings, note])
    return found


def _as_xdf(path: Path) -> "XdfFile | None":
    if not is_xdf(path):
        return None
    from .xdf.recording import XdfFile

    return XdfFile(path)


def _read_eeg(path: Path, xdf: "XdfFile | None", options: InputOptions, preload: bool) -> Recording:
    rate, unit = options.get("rate"), options.get("unit")
    naming = Naming(
        eye=_eye_channels_named(options),
        eeg=_listed(options.get("eeg_names")),
        eog=_listed(options.get("eog_names")),
        columns=_listed(options.get("columns")),
    )
    is_table = _is_table(path)
    if naming.columns and not is_table:
        raise InputError(f"--columns names the columns of a table, which {path} is not")
    if xdf:
        return xdf.recording(xdf.eeg_stream(options.get("stream")), rate, unit, naming)
    if options.get("stream"):
        raise InputError(f"--stream picks a stream of an XDF file, which {path} is not")
    if root := options.get("bids_root"):
        from .bids import read_bids

        return read_bids(path, Path(root), rate, unit, preload)
    if path.suffix.lower() == ".asc" or (path.is_dir() and neon.parts(path, "gaze")):
        raise InputError(f"{path} is from an eye tracker; give it with --eye, beside the EEG")
    if is_table:
        from .eeg.table import read_eeg_table

        return read_eeg_table(path, rate, unit, naming)
    return read_with_mne(path, rate, unit, preload)


def _eye_beside(path: Path, xdf: "XdfFile | None", options: InputOptions) -> EyeRecording | None:
    """From another file: the one that the user names, or else that of the BIDS data set."""
    eye = options.get("eye")
    if eye is not None and not (xdf and Path(eye).resolve() == path.resolve()):
        from .eye.files import read_track

        return read_track(Path(eye), _choices(options), options.get("eye_stream"))
    if options.get("bids_root"):
        from .bids import read_bids_eye

        return read_bids_eye(path, _choices(options))
    return None


def _with_eye_within(
    alone: Recording, xdf: "XdfFile | None", options: InputOptions, own_eye: bool
) -> Recording:
    """With the eye signals of the EEG's own file, from another stream or among its channels."""
    choices, named = _choices(options), _eye_channels_named(options)
    asked = [name for name in _EYE_ONLY if options.get(name) is not None]
    if asked and not xdf:
        option = asked[0].replace("_", "-")
        raise InputError(f"--{option} describes an eye file; give that with --eye")
    among_eeg = {n.casefold() for n in named} & {n.casefold() for n in alone.raw.ch_names}
    try:
        if xdf and (asked or (xdf.eye_streams() and not among_eeg)):
            track = xdf.track(options.get("eye_stream"), choices)
            same_clock = track.clock == xdf.eeg_stream(options.get("stream")).clock
            return _with_eye(alone, track, options, same_clock)
        found = eye_in_channels(alone.raw, choices, str(alone.path)) if own_eye else None
    except InputError as error:
        if asked or named:
            raise
        # Eye signals that nobody asked for must not keep the EEG from opening.
        note = f"the eye stream was not used: {error}"
        return replace(alone, warnings=[*alone.warnings, note], eye_failure=str(error))
    if found is None and choices.gaze_scale is not None:
        raise InputError("--gaze-scale describes an eye file; give that with --eye")
    if found is None:
        return alone
    track, channels = found
    notes = alone.warnings + track.warnings
    return replace(alone, warnings=notes, eye_series=track.eye, eye_channels=channels)


def _with_eye(
    alone: Recording, track: EyeRecording, options: InputOptions, same_clock: bool = False
) -> Recording:
    from .align.placing import Told, align

    told = Told(options.get("align"), options.get("eye_start"), options.get("eye_lag"))
    eye, alignment, notes = align(alone, track, same_clock, told)
    warnings, files = alone.warnings + track.warnings + notes, alone.files + track.files
    return replace(alone, warnings=warnings, files=files, eye_series=eye, alignment=alignment)


def _eye_channels_named(options: InputOptions) -> list[str]:
    """With an eye file, --gaze and --lid name its columns instead."""
    choices = _choices(options)
    return [] if options.get("eye") else [*choices.gaze, *filter(None, [choices.lid])]


def _listed(names: Sequence[str] | None) -> Sequence[str]:
    return [names] if isinstance(names, str) else names or ()


def _check(options: InputOptions) -> None:
    rate, scale, start = options.get("rate"), options.get("gaze_scale"), options.get("eye_start")
    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"the rate must be a positive number, not {rate:g}")
    if scale is not None and not 0 < abs(scale) < math.inf:
        raise InputError(f"--gaze-scale must be a number of degrees, not {scale:g}")
    if start is not None and not math.isfinite(start):
        raise InputError(f"--eye-start must be a number of seconds, not {start:g}")
    if (unit := options.get("unit")) is not None:
        volts_per(unit)
    if (unit := options.get("eye_time_unit")) is not None and unit not in SECONDS:
        raise InputError(f"unknown time unit {unit!r}; choose s, ms, us or ns")
    if (method := options.get("align")) is not None and method not in METHODS:
        raise InputError(f"unknown alignment {method!r}; choose {', '.join(METHODS)}")
    if method is not None and start is not None:
        raise InputError("give either --align or --eye-start")


def _choices(options: InputOptions) -> Choices:
    return Choices(
        _listed(options.get("gaze_names")),
        options.get("lid_name"),
        options.get("eye_time"),
        options.get("eye_time_unit"),
        options.get("gaze_scale"),
    )


def _is_table(path: Path) -> bool:
    ending = path.suffix.lower()
    if ending not in (".csv", ".tsv", ".txt") or is_edf(path) or is_fif(path) or is_xdf(path):
        return False
    # MNE claims .txt for BOXY's optical recordings.
    return ending != ".txt" or "BOXY" not in next(read_lines(path), "")
