"""What a correction used and found."""

from dataclasses import dataclass, field

import numpy as np

from .._core.corrector import make_core
from .._core.methods import METHODS
from .._signals.flagged import FLAGGED
from .._signals.words import counted
from .job import Job

_BASES = {"camera": "the eye signals", "eog": "the EOG", "eeg": "the EEG itself"}
_UNPROVEN = "no eye artifact stood out from the EEG, so nothing was subtracted"


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What a correction used and found. The fields are the keys of `unblink correct --json`.

    Attributes
    ----------
    method, live, channels, rate_hz, seconds
        How the recording was corrected, which channels were, and its rate and length.
    references : list of str
        The eye signals and EOG that the method was given.
    lag_ms, lag_drift_ms : float or None
        The camera's lag, and how far that moved during the recording; None without a camera.
    lag_source : str or None
        "given", "estimated" or "assumed".
    delay_ms : float or None
        In a live run, how far the output was behind the input.
    input_highpass_hz : float
        The high-pass that the EEG was taken to have been through; 0 for none.
    warnings : list of str
        What had to be assumed, filled or left out.
    basis : list of str
        What the correction was based on: any of "camera" (any eye signal), "eog" and "eeg".
    flagged_seconds : float
        The length of the stretches whose correction was estimated from the EEG.
    """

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
    basis: list[str] = field(default_factory=list)
    flagged_seconds: float = 0.0

    def describe(self) -> list[str]:
        """The summary in sentences, without the warnings."""
        mode = f"live, {self.delay_ms:.0f} ms behind the input" if self.live else "offline"
        lines = [
            f"Corrected {counted(len(self.channels), 'channel')}, {self.seconds:.1f} s at "
            f"{self.rate_hz:g} Hz, with method {self.method} ({mode})",
            f"References: {', '.join(self.references) or 'none'}",
        ]
        if self.lag_ms is not None:
            drift = self.lag_drift_ms
            drifting = f", drifting by {drift:+.0f} ms from start to end" if drift else ""
            lines.append(f"Camera lag: {self.lag_ms:.0f} ms ({self.lag_source}){drifting}")
        ours = METHODS.get(self.method)
        if ours and ours.reads_eeg and self.basis:
            line = f"Based on: {', '.join(_BASES[name] for name in self.basis)}"
            share = self.flagged_seconds / self.seconds
            marked = f", from which {share:.0%} of the samples were estimated (marked {FLAGGED})"
            lines.append(line + marked * bool(share))
        if ours and ours.models_highpass and self.input_highpass_hz:
            lines.append(f"Allowed for the EEG's own high-pass at {self.input_highpass_hz:.2g} Hz")
        return lines


def summarise(job: Job, method: str, live: bool, samples: int) -> Summary:
    rate = job.settings.rate
    basis = job.outcome.basis if job.outcome else []
    flagged = np.diff(job.outcome.flagged(rate)).sum() / rate if job.outcome else 0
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
        warnings=job.warnings + [_UNPROVEN] * bool(job.outcome and not basis),
        basis=basis,
        flagged_seconds=float(flagged),
    )
