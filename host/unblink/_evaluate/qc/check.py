"""Runs every test on a recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import mne
import numpy as np

from ..._core.eye import EyeSamples
from ..._correct.job import Options
from ..._correct.rivals import events
from ..._correct.rivals.linear import regression
from ..._correct.rivals.loading import Loaded, find_channels, load, microvolts
from ..._correct.rivals.recording import SHORTEST_S, RivalInput, zero_phase
from ..._errors import InputError
from ..._io.alignment import Alignment
from ..._signals import plausible
from ..._signals.bands import bridged
from ..._signals.series import runs
from ..._stream.health.verdicts import Health
from ..._types import Floats, Mask
from . import electrodes, segments
from .outliers import DEFAULT_THRESHOLD

MUSCLE_HZ = 45.0
_HORIZONTAL_EOG = re.compile(r"H[ _-]?EOG|EOG[ _-]?H|horiz", re.IGNORECASE)
_LEAST_MOVEMENT = {"degrees": 2.0, "microvolts": 20.0}
# Warnings that come with loading, of what a correction does with monopolar EOG, NaN and spikes.
_ABOUT_CORRECTING = re.compile(r"monopolar EOG|\d EEG samples")

Scores: TypeAlias = dict[str, Floats]


@dataclass(frozen=True)
class Finding:
    kind: str
    onset: float  # seconds from the first sample
    duration: float
    channels: list[str]  # empty if it concerns the whole head


@dataclass(frozen=True)
class Quality:
    channels: list[str]
    rate: float
    seconds: float
    threshold: float
    bad_channels: dict[str, str]  # name: reason
    findings: list[Finding]
    scores: Scores  # by test, for each epoch
    skipped: dict[str, str]  # test: reason
    warnings: list[str]
    alignment: Alignment | None = None
    health: Health | None = None

    def flagged_seconds(self, kind: str | None = None) -> float:
        covered = np.zeros(round(self.seconds * self.rate), bool)
        for f in self.findings:
            if kind in (None, f.kind):
                covered[round(f.onset * self.rate) : round((f.onset + f.duration) * self.rate)] = 1
        return float(covered.sum() / self.rate)


def check(
    raw: mne.io.BaseRaw,
    eye: EyeSamples | None,
    options: Options,
    threshold: float = DEFAULT_THRESHOLD,
) -> Quality:
    """Gross faults first, so that they do not set the scale for the subtle ones."""
    rate, seconds = raw.info["sfreq"], raw.n_times / raw.info["sfreq"]
    if not 0 < threshold < np.inf:
        raise InputError(f"the threshold must be a positive number, not {threshold:g}")
    if seconds < SHORTEST_S:
        raise InputError(f"the recording has {seconds:.3g} s; the tests need {SHORTEST_S:g} s")
    names = find_channels(raw, options)[0]
    data = microvolts(raw, names)
    notes = plausible.check_volts(data * 1e-6, rate, names, "EEG")

    missing = ~np.isfinite(data)
    spiky = np.array([events.spikes(row) for row in bridged(data)]) & ~missing
    data = bridged(np.where(spiky, np.nan, data))
    flat = electrodes.flat_epochs(_epochs(data, rate))
    bad = {n: "flat" for n, share in zip(names, flat.mean(axis=1), strict=True) if share > 0.5}
    bad |= {n: "no samples" for n, m in zip(names, missing, strict=True) if m.mean() > 0.5}
    bad |= {name: "already marked" for name in names if name in raw.info["bads"]}
    if alive := [name for name in names if name not in bad]:
        noisy = electrodes.noisy_electrodes(data[np.isin(names, alive)], rate, threshold)
        bad |= {alive[row]: reason for row, reason in noisy.items()}
    skipped = {}
    if len(alive) < electrodes.LEAST_CHANNELS:
        skipped["noisy_electrode"] = f"needs {electrodes.LEAST_CHANNELS} working channels"

    good, findings = ~np.isin(names, list(bad)), []
    scores: Scores = {}
    if kept := [name for name in names if name not in bad]:
        loaded = _load(raw, eye, options, kept)
        notes += loaded.warnings
        scores, sporadic = _epoch_tests(data[good], loaded, threshold, skipped)
        findings = _findings("missing", missing[good], 1 / rate, kept)
        findings += _findings("spike", spiky[good], 1 / rate, kept)
        epoch_s = round(rate) / rate
        whole_epochs = _epochs(missing[good] * 1.0, rate).mean(axis=2) < 0.5
        findings += _findings("flat", flat[good] & whole_epochs, epoch_s, kept, seconds)
        for kind, values in scores.items():
            marks, owners = (sporadic, kept) if kind == "sporadic_change" else (values[None], [])
            findings += _findings(kind, marks > threshold, epoch_s, owners, seconds)
    else:
        notes.append("no electrode works, so no stretch was tested")
    return Quality(
        channels=names,
        rate=rate,
        seconds=float(seconds),
        threshold=threshold,
        bad_channels={name: bad[name] for name in names if name in bad},
        findings=sorted(findings, key=lambda finding: finding.onset),
        scores=scores,
        skipped=skipped,
        warnings=[n for n in dict.fromkeys(notes) if not _ABOUT_CORRECTING.search(n)],
    )


def _load(raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options, eeg: list[str]) -> Loaded:
    """The EOG and the camera only help, so a broken one must not stop the EEG being checked."""
    chosen = options.copy()
    chosen["eeg"] = eeg
    try:
        return load(raw, eye, chosen)
    except InputError as error:
        alone = load(raw.copy().pick([*map(raw.ch_names.index, eeg)]), None, {"eeg": eeg})
        return replace(alone, warnings=[f"only the EEG was used: {error}"])


def _epochs(rows: Floats, rate: float) -> Floats:
    """Whole seconds. The last one overlaps its neighbour, so that every sample is tested."""
    length = round(rate)
    starts = np.minimum(np.arange(0, rows.shape[1], length), rows.shape[1] - length)
    return rows[:, starts[:, None] + np.arange(length)]


def _epoch_tests(
    rows: Floats, loaded: Loaded, threshold: float, skipped: dict[str, str]
) -> tuple[Scores, Floats]:
    """Each test's scores, and the sporadic test's for each channel."""
    rate = loaded.recording.rate
    rows = _without_blinks(muscle_low_pass(rows, rate), loaded.recording)
    epochs = segments.without_baseline(_epochs(rows, rate))
    scores = {"filter_transient": segments.filter_transient(epochs, threshold)}
    if horizontal := _horizontal(rows, loaded):
        row, unit = horizontal
        own = _epochs(row[None], rate)[0]
        scores["horizontal_eye_movement"] = segments.horizontal_eye_movement(
            own, _LEAST_MOVEMENT[unit]
        )
    else:
        skipped["horizontal_eye_movement"] = "needs gaze_x, a horizontal EOG, or F7 and F8"
    scores["head_movement"] = segments.head_movement(epochs)
    if len(rows) > 1:
        scores["electrode_drift"] = segments.electrode_drift(epochs)
    else:
        skipped["electrode_drift"] = "needs 2 working channels"
    sporadic = segments.sporadic_change(epochs)
    return scores | {"sporadic_change": sporadic.max(axis=0)}, sporadic


def muscle_low_pass(rows: Floats, rate: float, hertz: float = MUSCLE_HZ) -> Floats:
    """Bhat's FIR filter (4.1), with zero phase. At a low rate there is nothing to remove."""
    if hertz >= rate / 2:
        return rows
    filtered: Floats = mne.filter.filter_data(rows, rate, None, hertz, verbose="error")
    return filtered


def _without_blinks(rows: Floats, recording: RivalInput) -> Floats:
    """Bhat tests after correcting blinks. They are `correct`'s job, and no fault of a recording."""
    blinks = events.find_blinks(replace(recording, eeg=rows))
    parts = events.blink_part(zero_phase(rows, recording.rate, 15, "lowpass"), blinks)
    if len(blinks) < 3:
        return rows
    # A median over the blinks, so that a fault mistaken for one does not shape the topography.
    topography = np.median(parts[:, [blink.peak for blink in blinks]], axis=1)
    course = regression(parts.T, topography[None])
    cleaned: Floats = rows - np.outer(topography, course)
    return cleaned


def _horizontal(rows: Floats, loaded: Loaded) -> tuple[Floats, str] | None:
    recording = loaded.recording
    if "gaze_x" in recording.eye:
        return bridged(recording.eye["gaze_x"]), "degrees"
    for eog, row in zip(loaded.eog, recording.eog, strict=True):
        if _HORIZONTAL_EOG.search(str(eog)):
            return zero_phase(row, recording.rate, 15, "lowpass"), "microvolts"
    at = {name.upper(): row for name, row in zip(loaded.channels, rows, strict=True)}
    if "F7" in at and "F8" in at:
        return zero_phase(at["F8"] - at["F7"], recording.rate, 5, "lowpass"), "microvolts"
    return None


def _findings(
    kind: str, marks: Mask, step_s: float, channels: Sequence[str], end_s: float = np.inf
) -> list[Finding]:
    """One for each run of steps in which any row is marked."""
    return [
        Finding(
            kind,
            start * step_s,
            min((stop - start) * step_s, end_s - start * step_s),
            [name for name, row in zip(channels, marks, strict=False) if row[start:stop].any()],
        )
        for start, stop in runs(marks.sum(axis=0) > 0).tolist()
    ]
