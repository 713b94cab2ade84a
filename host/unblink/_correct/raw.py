"""Correction from `Raw` to `Raw`, by the core or by one of the bench's methods."""

import warnings
from dataclasses import replace
from typing import Unpack

import mne

from .._core import binding
from .._core.eye import EyeSamples
from .._errors import UnblinkWarning
from .._types import Progress, unwatched
from .average import averaged_channels, restore_average
from .guard import BandPower, harm_warnings
from .job import Job, Options
from .passes import correct_with_core
from .sources import own_table
from .summary import Summary, summarise


def correct_raw(
    raw: mne.io.BaseRaw, eye: EyeSamples | None = None, **options: Unpack[Options]
) -> mne.io.BaseRaw:
    """A copy of `raw` without ocular artifacts in its EEG. All else in it is kept.

    Input that cannot be used raises `InputError`, and doubts are issued as `UnblinkWarning`.

    Parameters
    ----------
    raw : mne.io.Raw
        At 60 to 2048 Hz.
    eye : EyeSamples or None
        Timed in seconds from the first EEG sample; see `read_eye`.
    method : str
        One of the core's (see `Settings`), or a rival of `unblink compare`. The default is
        `fusion`. Only if it is named does it correct from the EEG alone, with no eye signal or EOG.
    live : bool
        Compute exactly what the headset would, with no look at the future.
    lag : float
        How late the camera is, in seconds. By default it is found, or 0.03 when `live`.
    eeg : list of str
        The channels to correct; by default all EEG.
    eog : list of str
        EOG channels, or pairs such as `EOG1-EOG2`; by default those typed or named as EOG.
    gaze, lid : list of str, str
        The channels of `raw` that hold gaze and the lid's opening; by default those named
        `gaze_x`, `gaze_y` and `openness`, or those of MNE's types `eyegaze` and `pupil`.
    blinks_from : str
        A channel in which to fit blinks, where there is no lid signal.
    highpass : float
        The corner, in hertz, of a high-pass that the EEG has been through; by default the
        file's, or else it is found.
    """
    corrected = raw.copy().load_data(verbose="error")
    _, summary = correct_loaded(corrected, eye, options)
    for warning in summary.warnings:
        warnings.warn(warning, UnblinkWarning, stacklevel=2)
    return corrected


def correct_loaded(
    raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options, progress: Progress = unwatched
) -> tuple[Job, Summary]:
    """Correct a preloaded `raw` in place."""
    method, live = options.get("method"), bool(options.get("live"))
    before, averaged = BandPower.of(raw), [] if live else averaged_channels(raw)
    if method and method not in binding.METHODS:
        from .rivals.correction import corrected_job

        job = corrected_job(method, raw, eye, options)
    else:
        job = correct_with_core(raw, eye, options, progress)
        method = job.settings.method
    restore_average(own_table(raw), raw.ch_names, averaged, job.channels)
    harm = harm_warnings(before, BandPower.of(raw), raw.ch_names)
    job = replace(job, warnings=job.warnings + harm)
    return job, summarise(job, method, live, raw.n_times)
