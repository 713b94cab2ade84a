"""Infomax trained on overweighted saccade onsets (Dimigen 2020).

Components go if they vary more in saccades than in fixations (Plöchl and others 2012). The
settings are those of Dimigen's script. Unlike there, a closing lid counts as a saccade when
components are chosen, and the high-pass is a Butterworth filter.
"""

import numpy as np
from scipy import ndimage

from ...._signals.bands import bridged
from ...._signals.series import runs
from ...._types import Floats, Mask
from .. import events
from ..components import above, project
from ..linear import thinned
from ..recording import RivalInput, Unsuitable, centred, zero_phase
from ..separation import MOST_SAMPLES, infomax

_TRAINING_HZ = 1.0  # where a filter whose passband begins at 2 Hz halves the signal
_ONSET_S = (-0.02, 0.01)
_EARLY_S = 0.01
_LEAST_RATIO = 1.1
_SPEED_SPREADS, _LEAST_DEGREES_PER_S, _SPEED_S = 6.0, 30.0, 0.02
_CLOSING_S = 0.1
_LEAST_MOVEMENTS = 5


def artifact(recording: RivalInput) -> Floats:
    if not recording.eye:
        raise Unsuitable("needs an eye tracker (--eye, --gaze or --lid)")
    channels, rate = recording.require_channels(2), recording.rate
    blinks = events.find_blinks(recording)
    blinking = events.blink_mask(blinks, channels.shape[1])
    fast = _saccades(recording) & ~blinking
    saccades, early = runs(fast), round(_EARLY_S * rate)
    movements = [(start - early, stop) for start, stop in saccades]
    movements += [(blink.peak - round(_CLOSING_S * rate), blink.peak) for blink in blinks]
    fixations = [(start, stop - early) for start, stop in runs(~fast & ~blinking)]
    if len(movements) < _LEAST_MOVEMENTS:
        raise Unsuitable(f"needs {_LEAST_MOVEMENTS} saccades or blinks, and found {len(movements)}")

    filtered = centred(zero_phase(channels, rate, _TRAINING_HZ, "highpass"))
    training = overweighted(filtered, saccades[:, 0].tolist(), rate)
    filters = infomax(training)

    sources = filters @ recording.without_drift(channels)
    ratios = _variance(sources, movements) / _variance(sources, fixations)
    return project(recording, filters[above(ratios, _LEAST_RATIO)], training)


def overweighted(rows: Floats, onsets: list[int], rate: float) -> Floats:
    """The recording, and as much again of the moments around the onsets, each without its mean."""
    plain, spikes = thinned(rows, MOST_SAMPLES // 2), events.epochs(rows, onsets, rate, _ONSET_S)
    if not spikes.size:
        return plain
    copies = np.hstack(list(centred(spikes))).take(np.arange(plain.shape[1]), axis=1, mode="wrap")
    return np.hstack([plain, copies])


def _saccades(recording: RivalInput) -> Mask:
    """Where the gaze is faster than its noise explains."""
    fast = np.zeros(recording.eeg.shape[1], bool)
    for axis in events.gaze_axes(recording):
        speed = np.gradient(bridged(axis)) * recording.rate
        speed = ndimage.uniform_filter1d(speed, max(1, round(_SPEED_S * recording.rate)))
        fast |= np.abs(speed) > max(_SPEED_SPREADS * events.spread(speed), _LEAST_DEGREES_PER_S)
    return fast


def _variance(sources: Floats, spans: list[tuple[int, int]]) -> Floats:
    """The mean of the variances within each span."""
    inside = [sources[:, start:stop].var(axis=1) for start, stop in spans if 0 <= start < stop - 1]
    mean: Floats = np.mean(inside, axis=0)
    return mean
