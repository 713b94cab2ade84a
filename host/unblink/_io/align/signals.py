"""Alignment by the blinks and saccades that show in both recordings.

Each window of the eye signals is correlated with the EEG at every offset. A clock with drift is a
straight line through these scores, and the best line must stand well clear of all others.
"""

import mne
import numpy as np
import scipy  # its submodules load on first use

from ..._core.eye import EyeSamples
from ..._signals.bands import bridge, bridged
from ..._signals.changes import sharpen
from ..._signals.channels import kind_by_name
from ..._signals.lag import estimate_lag
from ..._signals.series import Series
from ..._types import Floats
from ..units import is_voltage
from .fit import MOST_DRIFT, Fit, NoFitError

RATE = 50.0
_POOL = 4  # offsets that share a score
_STEP_S = _POOL / RATE
_WINDOW_S, _WINDOWS = 40.0, (4, 40)
_MOST_OFFSET_S = 1800.0  # beyond one recording lying within the other
_MOST_CHANNELS = 6
SHORTEST_S = 10.0
_SAME_PEAK_S = 1.5
_EXCERPT_S, _EXCERPTS = 20.0, 6
_DRIFT_AT_ONCE = 2e-3
_LEAST_CONTRAST, _PLAIN_CONTRAST = 2.0, 3.5
_LEAST_CONTRAST_WITHOUT_BEST = 1.4


def fit_signals(
    raw: mne.io.BaseRaw, eye: EyeSamples, during: tuple[float, float] | None = None
) -> Fit:
    """`during` is the stretch of the EEG to go by, in seconds; by default all of it."""
    rate, own = raw.info["sfreq"], eye.time - eye.time[0]
    first, stop = (round(time * rate) for time in during) if during else (0, raw.n_times)
    duration = (stop - first) / rate
    if min(duration, own[-1]) < SHORTEST_S:
        raise NoFitError(f"they need {SHORTEST_S:g} s of each")
    if own[-1] > 0.25 * own.size + 24 * 3600 or np.median(np.diff(own)) >= 0.25:
        raise NoFitError("the eye samples are too far apart for seconds; see --eye-time-unit")
    if not (picks := ocular_channels(raw)):
        raise NoFitError("the recording has no EEG that could show a blink")
    eeg, times = raw.get_data(picks, first, stop, verbose="error"), np.arange(stop - first) / rate
    grid = np.arange(int(times[-1] * RATE)) / RATE
    brain = np.array([sharpen(resampled(grid, times, row), RATE) for row in eeg])

    def matched(drift: float) -> tuple[float, Floats]:
        """The contrast and the times, for drifts near this one."""
        near = own * (1 + drift)
        grid = np.arange(int(near[-1] * RATE)) / RATE
        eyes = np.array([sharpen(resampled(grid, near, v), RATE) for v in eye.signals.values()])
        offsets, centres, scores = _scores(brain, eyes)
        offset, more, contrast = _best_line(offsets, centres - near[-1] / 2, scores, near[-1])
        return contrast, near + offset + more * (near - near[-1] / 2)

    # A window is smeared by any drift that is not allowed for, so a large one needs its own try.
    contrast, found = matched(0)
    if contrast < _PLAIN_CONTRAST:
        for drift in np.arange(2 * _DRIFT_AT_ONCE, MOST_DRIFT, 2 * _DRIFT_AT_ONCE):
            for other in map(matched, (drift, -drift)):
                if other[0] > max(1.2 * contrast, 1.2 * _LEAST_CONTRAST):
                    contrast, found = other
    if not contrast:
        raise NoFitError("no offset stands out")
    placed = EyeSamples(found, **eye.signals)
    if lag := estimate_lag(eeg, rate, placed):
        placed = lag.remove(placed, duration)
    return Fit(
        Series.of(placed.time + first / rate),
        f"the match is {contrast:.1f} times as strong as at any other offset",
    )


def resampled(grid: Floats, times: Floats, values: Floats) -> Floats:
    """Means over each step of the grid, so that a fast signal's noise does not fold down."""
    factor = int(np.clip(round(times.size / grid.size), 1, 40))
    fine = grid[:, None] + (np.arange(factor) - (factor - 1) / 2) / (factor * RATE)
    means: Floats = bridge(fine.ravel(), times, values).reshape(fine.shape).mean(axis=1)
    return means


def ocular_channels(raw: mne.io.BaseRaw) -> list[int]:
    """The channels whose changes are the most bursty, as blinks and saccades make them."""
    rate, voltages = raw.info["sfreq"], np.flatnonzero(is_voltage(raw.info))
    names = raw.ch_names
    voltages = voltages[[kind_by_name(names[i]) in ("eeg", "eog") for i in voltages]]
    if rate < RATE / 2 or voltages.size <= _MOST_CHANNELS:
        return voltages.tolist() if rate >= RATE / 2 else []
    length, factor = min(round(_EXCERPT_S * rate), raw.n_times), max(int(rate // RATE), 1)
    bursts = []
    for start in np.linspace(0, raw.n_times - length, min(raw.n_times // length, _EXCERPTS)):
        rows = raw.get_data(voltages, int(start), int(start) + length // factor * factor)
        rows = rows.reshape(len(rows), -1, factor).mean(axis=2)
        changes = np.array([sharpen(row, rate / factor) for row in bridged(rows)])
        bursts.append(np.log(np.mean(changes**4, axis=1) + 1))
    return sorted(voltages[np.argsort(-np.mean(bursts, axis=0))[:_MOST_CHANNELS]].tolist())


def _scores(brain: Floats, eyes: Floats) -> tuple[Floats, Floats, Floats]:
    """The offsets, the windows' centres, and each window's squared correlations at each offset."""
    ours, theirs = brain.shape[1], eyes.shape[1]
    count = int(np.clip(np.ceil(theirs / RATE / _WINDOW_S), *_WINDOWS))
    length = min(theirs // count, int(_WINDOW_S * RATE))
    starts = np.linspace(0, theirs - length, count).astype(int)
    reach = int(_MOST_OFFSET_S * RATE)
    first = max(-theirs, min(0, ours - theirs) - reach)
    steps = (min(ours, max(0, ours - theirs) + reach) - first) // _POOL
    size = scipy.fft.next_fast_len(steps * _POOL + length, real=True)
    padded = np.pad(brain, ((0, 0), (-first, theirs))).astype(np.float32)

    scores = np.empty((count, steps))
    for score, start in zip(scores, starts, strict=True):
        window = eyes[:, start : start + length].astype(np.float32)
        # A busy window counts for no more than an ordinary one.
        window /= np.maximum(window.std(axis=1, keepdims=True), 1)
        own, other = (
            scipy.fft.rfft(padded[:, start : start + size], size),
            scipy.fft.rfft(window, size).conj(),
        )
        power = sum(np.sum(scipy.fft.irfft(own * row, size) ** 2, axis=0) for row in other)
        score[:] = np.reshape(np.asarray(power)[: steps * _POOL], (steps, _POOL)).max(axis=1)
    offsets = (first + np.arange(steps) * _POOL + (_POOL - 1) / 2) / RATE
    return offsets, (starts + length / 2) / RATE, scores


def _best_line(
    offsets: Floats, places: Floats, scores: Floats, span: float
) -> tuple[float, float, float]:
    """The offset at the middle of the eye samples, the drift, and the contrast (0 if too low)."""
    most = int(_DRIFT_AT_ONCE * span / _STEP_S)
    margin = most // 2 + 1
    padded = np.pad(scores, ((0, 0), (margin, margin)))

    def along(drift_steps: int) -> list[Floats]:
        starts = margin + np.rint(drift_steps * places / span).astype(int)
        return [
            row[start : start + offsets.size] for row, start in zip(padded, starts, strict=True)
        ]

    best, slopes = np.zeros(offsets.size), np.zeros(offsets.size, int)
    for steps in sorted(range(-most, most + 1), key=abs):
        total = np.asarray(sum(along(steps)))
        slopes[total > best] = steps
        best = np.maximum(best, total)
    peak = int(best.argmax())
    # Lines that cross the best one share some of its windows.
    others = np.abs(offsets - offsets[peak]) > _SAME_PEAK_S + _DRIFT_AT_ONCE * span

    def contrast(total: Floats) -> float:
        floor = np.median(total)
        return float((total[peak] - floor) / max(total[others].max() - floor, 1e-30))

    # A single event in each file matches the other wherever it is.
    rows = sorted(along(slopes[peak]), key=lambda row: row[peak])
    found, backed = contrast(best), contrast(np.sum(rows[:-1], axis=0))
    clear = found >= _LEAST_CONTRAST and backed >= _LEAST_CONTRAST_WITHOUT_BEST
    return float(offsets[peak]), slopes[peak] * _STEP_S / span, found * clear
