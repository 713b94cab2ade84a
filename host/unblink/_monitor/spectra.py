"""The spectra of the signal on screen."""

import numpy as np

from .._signals.channels import kind_by_name
from .._types import Floats
from .history import CORRECTED, RAW, History, sound

_SPECTRUM_SECONDS, _SEGMENT_SECONDS = 10, 2


def spectra(history: History, channels: list[int], stop: int) -> tuple[Floats, Floats]:
    """Hertz, and raw and corrected uV^2/Hz: Welch's mean over these channels' whole segments."""
    rate, names = history.info.rate, history.info.channels
    # The EOG is large and is not corrected, so it would hide what was removed from the EEG.
    channels = [c for c in channels if kind_by_name(names[c]) != "eog"] or channels
    size = round(_SEGMENT_SECONDS * rate)
    rows = sound(history.eeg(stop - round(_SPECTRUM_SECONDS * rate), stop)[:, channels])
    window, ramp = np.hanning(size + 1)[:-1], np.linspace(-1, 1, size)
    hertz = np.fft.rfftfreq(size, 1 / rate).astype(np.float64)
    power = np.full((2, len(hertz)), np.nan)
    for layer in (RAW, CORRECTED):
        views = np.lib.stride_tricks.sliding_window_view(rows[layer], size, axis=1)
        segments = views[:, :: -(size // 2)].reshape(-1, size)
        if len(segments := segments[np.isfinite(segments).all(axis=1)]):
            segments -= segments.mean(axis=1, keepdims=True)
            segments -= np.outer(segments @ ramp / (ramp @ ramp), ramp)
            squares = np.abs(np.fft.rfft(segments * window)) ** 2
            power[layer] = 2 * squares.mean(axis=0) / (rate * window @ window)
    return hertz, power
