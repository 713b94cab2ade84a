"""From a `Raw` and a user's options to what the rivals are given."""

import re
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from ..._core.eye import EyeSamples
from ..._errors import InputError
from ..._io.align.triggers import trigger_bits
from ..._signals import plausible
from ..._signals.bands import bridge, bridged
from ..._signals.channels import Eog, find_eeg, find_eog
from ..._types import Floats, Mask
from ..job import Job, Options, as_names, check_names, prepare, with_own_eye
from ..sources import Sources, read_channels
from .events import spikes
from .recording import SHORTEST_S, RivalInput

_BRIDGED_S = 0.075
_LEAST_TRIALS = 10
_NOT_A_TRIAL = re.compile(r"^(bad|edge|boundary)|blink|sacc|fixation|new segment", re.IGNORECASE)
_SLOWEST_RATE = 50.0


@dataclass(frozen=True)
class Loaded:
    recording: RivalInput
    channels: list[str]
    eog: list[Eog]
    missing: Mask  # NaN or a spike in some channel, and so bridged in `recording`
    camera: Job | None  # holds the eye samples and their lag
    warnings: list[str]


def microvolts(raw: mne.io.BaseRaw, names: list[str]) -> Floats:
    return read_channels(raw, names) * 1e6


def find_channels(raw: mne.io.BaseRaw, options: Options) -> tuple[list[str], list[Eog]]:
    """The EEG and the EOG."""
    eog = find_eog(raw.info, as_names(options.get("eog")), as_names(options.get("eeg")))
    taken = {e.plus for e in eog if e.minus is None}
    return find_eeg(raw.info, as_names(options.get("eeg")), taken), eog


def load(raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options) -> Loaded:
    """Flat channels and those marked bad are left out, as a user of these methods would."""
    check_names(options)
    rate = raw.info["sfreq"]
    if rate < _SLOWEST_RATE or raw.n_times < SHORTEST_S * rate:
        raise InputError(
            f"the recording has {raw.n_times / rate:.3g} s at {rate:g} Hz; "
            f"at least {SHORTEST_S:g} s at {_SLOWEST_RATE:g} Hz are needed"
        )
    eye, options, notes = with_own_eye(raw, eye, options)
    named, eog = find_channels(raw, options)
    channels, eeg, missing, eeg_notes = _usable_eeg(raw, named)
    eog, references, eog_notes = _usable_eog(raw, eog, eeg)
    electrodes = dict.fromkeys(name for e in eog for name in (e.plus, e.minus) if name)
    notes += eeg_notes + eog_notes
    camera = None
    if eye is not None or options.get("blinks_from"):
        camera = prepare(raw, eye, _for_camera(options, channels))
        said_of_the_eeg = plausible.check_volts(camera.rows, rate, channels, "EEG")
        notes += [note for note in camera.warnings if note not in said_of_the_eeg]
    recording = RivalInput(
        rate=rate,
        eeg=eeg,
        eog=references,
        eog_electrodes=bridged(microvolts(raw, [e for e in electrodes if e not in channels])),
        eye=_on_eeg_clock(camera.eye, raw.times) if camera and camera.eye else {},
        trials=_trials(raw),
    )
    return Loaded(recording, channels, eog, missing, camera, list(dict.fromkeys(notes)))


def _usable_eeg(raw: mne.io.BaseRaw, named: list[str]) -> tuple[list[str], Floats, Mask, list[str]]:
    """The channels that are kept, their bridged microvolts, where any was bridged, and warnings."""
    data = microvolts(raw, named)
    notes = plausible.check_volts(data * 1e-6, raw.info["sfreq"], named, "EEG")
    spiky = np.array([spikes(bridged(row)) for row in data])
    if spiky.any():
        notes.append(f"{spiky.sum()} EEG samples are spikes; they were kept but not learnt from")
    data[spiky] = np.nan
    whole = bridged(data)
    good = (np.ptp(whole, axis=1) > 0) & ~np.isin(named, raw.info["bads"])
    channels = [name for name, kept in zip(named, good, strict=True) if kept]
    if not channels:
        raise InputError("every EEG channel is flat or marked bad")
    if left_out := [name for name in named if name not in channels]:
        notes.append(f"left out, being flat or marked bad: {plausible.brief_list(left_out)}")
    return channels, whole[good], ~np.isfinite(data[good]).all(axis=0), notes


def _usable_eog(
    raw: mne.io.BaseRaw, eog: list[Eog], eeg: Floats
) -> tuple[list[Eog], Floats, list[str]]:
    """The references that are not flat, their bridged microvolts, and warnings."""
    volts, notes = Sources(eog=eog).eog_volts(raw), []
    moves = np.ptp(bridged(volts), axis=1) > 0
    kept = [reference for reference, moved in zip(eog, moves, strict=True) if moved]
    if flat := [str(reference) for reference in eog if reference not in kept]:
        notes.append(f"left out, being flat: {plausible.brief_list(flat)}")
    if kept:
        notes += plausible.check_eog(kept, volts[moves], eeg * 1e-6, raw.info["sfreq"])
    return kept, bridged(volts[moves] * 1e6), notes


def _for_camera(options: Options, channels: list[str]) -> Options:
    """Options with which the headset's path only checks the eye samples and lines them up."""
    return {
        "method": "eye-classic",
        "eeg": channels,
        "gaze": options.get("gaze"),
        "lid": options.get("lid"),
        "blinks_from": options.get("blinks_from"),
        "lag": options.get("lag"),
    }


def _on_eeg_clock(eye: EyeSamples, times: Floats) -> dict[str, Floats]:
    """A dropped frame or two is bridged. Longer losses, and time without the camera, are NaN."""
    longest = max(_BRIDGED_S, 2.5 * np.median(np.diff(eye.time))) if len(eye) > 1 else 0
    signals = {}
    for name, values in eye.signals.items():
        seen = np.r_[-np.inf, eye.time[np.isfinite(values)], np.inf]
        lost = np.diff(seen)[np.searchsorted(seen, times, "right") - 1] > longest
        signals[name] = np.where(lost, np.nan, bridge(times, eye.time, values))
    return signals


def event_samples(raw: mne.io.BaseRaw) -> dict[str, tuple[NDArray[np.int64], float]]:
    """Each annotation's or trigger code's samples, and its median duration."""
    notes, found = raw.annotations, {}
    samples = np.rint((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(np.int64)
    for name in dict.fromkeys(notes.description):
        own = notes.description == name
        found[str(name)] = np.unique(samples[own]), float(np.median(notes.duration[own]))
    for pick in mne.pick_types(raw.info, stim=True)[:1]:
        codes = trigger_bits(raw.get_data([pick])[0])
        rises = np.flatnonzero(np.diff(codes) > 0) + 1
        for code in np.unique(codes[rises]):
            found.setdefault(str(code), (rises[codes[rises] == code], 0.0))
    return found


def _trials(raw: mne.io.BaseRaw) -> dict[str, NDArray[np.int64]]:
    """Markers that recur and have no length, the most frequent first."""
    markers = {
        name: samples
        for name, (samples, duration) in event_samples(raw).items()
        if len(samples) >= _LEAST_TRIALS
        and duration * raw.info["sfreq"] < 2
        and not _NOT_A_TRIAL.search(name)
    }
    return dict(sorted(markers.items(), key=lambda marker: -len(marker[1])))
