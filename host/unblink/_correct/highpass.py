"""Finds a high-pass filter that the EEG has been through but its file does not declare."""

from dataclasses import replace

import numpy as np

from .._core.corrector import Corrector
from .._core.eye import EyeSamples
from .._core.settings import Settings
from .._signals.bands import band_pass
from .._signals.threads import map_in_threads
from .._types import Floats, Rows
from .feed import EYE_MARGIN_S

_CORNERS_HZ = (0.1, 0.25, 0.5, 1.0)
DECLARED_FROM_HZ = 0.05
_SECONDS = (10.0, 240.0)  # the least that tells, and the most that is tried
_CHANNELS = 4
_MUST_LEAVE = 0.93  # of the power left without it


def detect_highpass(volts: Rows, settings: Settings, eye: EyeSamples) -> float | None:
    """The corner with which the camera alone predicts the EEG clearly better, if there is one."""
    rate = settings.rate
    if settings.input_highpass >= DECLARED_FROM_HZ or volts[0].size < _SECONDS[0] * rate:
        return None
    start = [row[: round(_SECONDS[1] * rate)] for row in volts]
    steps = np.diff([row[:: round(rate / 5)] for row in start])
    swings = np.percentile(np.abs(np.nan_to_num(steps, posinf=0, neginf=0)), 95, axis=1)
    trial = np.array([start[i] for i in np.argsort(-swings)[:_CHANNELS]])
    eye = eye.between(-np.inf, _SECONDS[1] + EYE_MARGIN_S)
    trial = trial - np.median(np.nan_to_num(trial, posinf=0, neginf=0), axis=1, keepdims=True)

    def power_left(corner: float) -> Floats:
        corrector = Corrector(
            replace(settings, method="eye", eog=(), channels=len(trial), input_highpass=corner)
        )
        left = np.hstack([corrector.process(trial, eye), corrector.flush()])
        power: Floats = band_pass(left, rate, 0.1, 5)[:, left.shape[1] // 4 :].var(axis=1)
        return power + 1e-18

    plain, *filtered = map_in_threads(power_left, (0.0, *_CORNERS_HZ))
    shares = np.mean(np.array(filtered) / plain, axis=1)
    return _CORNERS_HZ[shares.argmin()] if shares.min() < _MUST_LEAVE else None
