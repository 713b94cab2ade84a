"""Artifact subspace reconstruction from meegkit, run block by block as it is online.

The cutoff is meegkit's default, and it is calibrated on the first 2 minutes.
"""

import warnings
from contextlib import redirect_stdout

import numpy as np
from meegkit.asr import ASR

from ...._types import Floats
from ..recording import RivalInput, Unsuitable

CUTOFF = 5.0
_BLOCK_S = 0.25
_CALIBRATION_S = (20.0, 120.0)
_SLOWEST_RATE = 82.0  # its spectral weighting is defined up to 40 Hz


def artifact(recording: RivalInput) -> Floats:
    channels, rate = recording.require_channels(3), recording.rate
    past = recording.calibration.channels
    if rate <= _SLOWEST_RATE or past.shape[1] < _CALIBRATION_S[0] * rate:
        raise Unsuitable(f"needs {_CALIBRATION_S[0]:g} s at more than {_SLOWEST_RATE:g} Hz")
    steady, moves = recording.without_drift(channels), np.ptp(past, axis=1) > 0
    live, block = steady[moves], round(_BLOCK_S * rate)
    asr = ASR(sfreq=rate, cutoff=CUTOFF, memory=2 * block)
    # It prints each median that does not converge, which would spoil the output of --json.
    with warnings.catch_warnings(), redirect_stdout(None):
        warnings.simplefilter("ignore")
        asr.fit(recording.for_learning(past[moves])[:, : round(_CALIBRATION_S[1] * rate)])
        blocks = np.array_split(live, live.shape[1] // block, axis=1)
        cleaned = np.hstack([asr.transform(part) for part in blocks])
    removed = np.zeros_like(steady)
    removed[moves] = live - cleaned.real
    return removed[: len(recording.eeg)]
