"""Correction of a whole recording, from `Raw` to `Raw`."""

import warnings
from dataclasses import dataclass
from typing import Unpack

import mne

from . import _core
from ._corrector import make_core
from ._errors import UnblinkWarning
from ._eye import EyeSamples
from ._job import Job, Options, prepare
from ._passes import Progress, correct_in_place


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What a correction used and found. The fields are the keys of `unblink correct --json`."""

    method: str
    live: bool
    channels: list[str]
    references: list[str]
    rate_hz: float
    seconds: float
    lag_ms: float | None
    lag_drift_ms: float | None
    lag_source: str | None
    delay_ms: float | None
    input_highpass_hz: float
    warnings: list[str]

    def describe(self) -> list[str]:
        """The summary in sentences, without the warnings."""
        count = len(self.channels)
        mode = f"live, {self.delay_ms:.0f} ms behind the input" if self.live else "offline"
        lines = [
            f"Corrected {count} channel{'s' * (count != 1)}, {self.seconds:.1f} s at "
            f"{self.rate_hz:g} Hz, with method {self.method} ({mode})",
            f"References: {', '.join(self.references) or 'none'}",
        ]
        if self.lag_ms is not None:
            drift = self.lag_drift_ms
            drifting = f", drifting by {drift:+.0f} ms from start to end" if drift else ""
            lines.append(f"Camera lag: {self.lag_ms:.0f} ms ({self.lag_source}){drifting}")
        if self.method == "eye" and self.input_highpass_hz:
            lines.append(f"Allowed for the EEG's own high-pass at {self.input_highpass_hz:.2g} Hz")
        return lines


def correct_raw(
    raw: mne.io.BaseRaw, eye: EyeSamples | None = None, **options: Unpack[Options]
) -> mne.io.BaseRaw:
    """A copy of `raw` without ocular artifacts in its EEG. All else in it is kept.

    The options are those of `unblink correct`: `method`, `live`, `lag` (seconds), `eeg`, `eog`,
    `gaze`, `lid` and `highpass`. Doubts about the input are raised as `UnblinkWarning`.
    """
    corrected = raw.copy().load_data(verbose="error")
    _, summary = correct_loaded(corrected, eye, options)
    for warning in summary.warnings:
        warnings.warn(warning, UnblinkWarning, stacklevel=2)
    return corrected


def correct_loaded(
    raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options, progress: Progress | None = None
) -> tuple[Job, Summary]:
    """Correct a preloaded `raw` in place."""
    method, live = options.get("method"), bool(options.get("live"))
    if method and method not in _core.METHODS:
        from ._bench.correction import corrected_job

        job = corrected_job(method, raw, eye, options)
    else:
        job = prepare(raw, eye, options)
        method = job.settings.method
        correct_in_place(job, live, progress or (lambda _: None))
    for name, row in zip(job.channels, job.volts, strict=False):
        raw[raw.ch_names.index(name), :] = row
    return job, summarise(job, method, live, raw.n_times)


def summarise(job: Job, method: str, live: bool, samples: int) -> Summary:
    rate = job.settings.rate
    return Summary(
        method=method,
        live=live,
        channels=job.channels,
        references=job.references,
        rate_hz=rate,
        seconds=float(samples / rate),
        lag_ms=round(job.lag.middle * 1e3, 3) if job.lag else None,
        lag_drift_ms=round(job.lag.drift * 1e3, 3) if job.lag else None,
        lag_source=job.lag_source,
        delay_ms=make_core(job.settings).delay_frames / rate * 1e3 if live else None,
        input_highpass_hz=job.settings.input_highpass,
        warnings=job.warnings,
    )
