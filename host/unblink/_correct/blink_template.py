"""A lid signal made from one EOG or frontal channel (Kierkels 2007, section 4.3.1.1)."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize, signal

from unblink_models.wearer.behaviour import blink_shape

from .._core.eye import EyeSamples
from .._signals.bands import bridge
from .._signals.blinks import BlinkShape, find_peaks
from .._types import Floats

_RATE_HZ = 200.0  # of the lid signal; the core takes up to 333 samples a second
_LOW_PASS_HZ = 12.0
_BASELINE_S = 1.2
_SHAPE = BlinkShape(width=(0.05, 0.5), apart=0.2, reach=_BASELINE_S)
_BEFORE_S, _AFTER_S = 0.35, 0.55  # what is fitted, around a peak
_TAIL_S = 2.0
_SACCADE_S = 0.015
_NOISE_MULTIPLE = 6.0
_SMALLEST_V = 30e-6
_LEAST_OF_TYPICAL = 0.3
_FLATTEST = 0.7  # width near the top over width near the foot; a bell curve has 0.54
_LONGEST_GAZE_GAP_S = 0.1


def fit_lid(volts: Floats, rate: float) -> tuple[EyeSamples, int]:
    """Openness, which is 1 between blinks and about 0 in a large one, and the number of blinks."""
    times = np.arange(volts.size) / rate
    grid = np.arange(int(times[-1] * _RATE_HZ) + 1) / _RATE_HZ
    closure, heights = np.zeros(grid.size), []
    if np.count_nonzero(np.isfinite(volts)) > _BASELINE_S * rate:
        bridged = bridge(times, times, volts)
        peaks, sign = _find_blinks(bridged, rate)
        for before, peak, after in zip(
            [-np.inf, *peaks], peaks, [*peaks[1:], np.inf], strict=False
        ):
            start = max(peak - _BEFORE_S, (before + peak) / 2)
            part = slice(*np.searchsorted(times, [start, min(peak + _AFTER_S, (peak + after) / 2)]))
            height, shape = _fit(times[part] - peak, sign * bridged[part])
            if height > 0:
                near = slice(*np.searchsorted(grid, [peak - _TAIL_S, peak + _TAIL_S]))
                closure[near] += height * _template(grid[near] - peak, shape)
                heights.append(height)
    if heights:
        closure /= np.percentile(heights, 95)
    return EyeSamples(grid, openness=1 - closure), len(heights)


def with_gaze(lid: EyeSamples, eye: EyeSamples) -> EyeSamples:
    """`lid`, and the gaze of `eye` at its times. Gaze that was lost stays lost."""
    after = np.clip(np.searchsorted(eye.time, lid.time), 1, len(eye) - 1)
    gap = eye.time[after] - eye.time[after - 1] > _LONGEST_GAZE_GAP_S
    gaze = {
        name: np.where(gap, np.nan, np.interp(lid.time, eye.time, values, np.nan, np.nan))
        for name, values in eye.signals.items()
    }
    return EyeSamples(lid.time, **gaze, **lid.signals)


def _find_blinks(volts: Floats, rate: float) -> tuple[list[float], int]:
    """The times of the peaks, and their sign."""
    low_pass = signal.butter(2, _LOW_PASS_HZ, fs=rate, output="sos")
    smooth = signal.sosfiltfilt(low_pass, volts)
    # A running median follows the step of a saccade, and passes under a blink.
    bumps = smooth - ndimage.median_filter(smooth, round(_BASELINE_S * rate) | 1)
    noise = 1.4826 * np.median(np.abs(bumps))
    floor = max(_NOISE_MULTIPLE * noise, _SMALLEST_V)
    found = {sign: _pointed_peaks(sign * bumps, floor, rate) for sign in (1, -1)}
    sign = max(found, key=lambda sign: np.abs(bumps[found[sign]]).sum())
    heights = sign * bumps[found[sign]]
    if not heights.size:
        return [], sign
    tall = heights >= _LEAST_OF_TYPICAL * np.percentile(heights, 80)
    return (found[sign][tall] / rate).tolist(), sign


def _pointed_peaks(bumps: Floats, floor: float, rate: float) -> NDArray[np.intp]:
    """A short glance makes a bump as well, but with a flat top."""
    window = round(_BASELINE_S * rate)
    found = find_peaks(bumps, rate, _SHAPE, (floor, np.inf), floor)
    peaks = np.array([peak.top for peak in found], np.intp)
    top, foot = (signal.peak_widths(bumps, peaks, depth, wlen=window)[0] for depth in (0.3, 0.7))
    pointed: NDArray[np.intp] = peaks[top < _FLATTEST * foot]
    return pointed


def _template(delay: Floats, parameters: list[float] | Floats) -> Floats:
    shift, opening_s, steepness = parameters
    return blink_shape(delay - shift, opening_s, steepness * opening_s)


def _fit(delay: Floats, volts: Floats) -> tuple[float, list[float]]:
    """The height and shape of equation 4.5, on a baseline that may step once for a saccade."""
    scale = float(np.ptp(volts))
    target = (volts - volts.mean()) / scale
    steps = np.tanh((delay - np.linspace(delay[0], delay[-1], 60)[:, None]) / _SACCADE_S)
    steps -= steps.mean(axis=1, keepdims=True)

    def solve(parameters: Floats) -> tuple[float, Floats]:
        peak = _template(delay, parameters)
        peak -= peak.mean()
        along = steps @ peak / (peak @ peak)
        across = steps - np.outer(along, peak)
        sizes = across @ target / np.sum(across**2, axis=1)
        best = np.argmax(sizes * (across @ target))
        rest = target - sizes[best] * steps[best]
        height = float(rest @ peak / (peak @ peak))
        return height, height * peak - rest

    best = optimize.least_squares(
        lambda parameters: solve(parameters)[1],
        [0.0, 0.09, 0.33],  # the thesis's Figure 4.1
        bounds=([-0.08, 0.02, 0.05], [0.08, 0.25, 1.0]),
        x_scale=[0.02, 0.05, 0.2],
        ftol=1e-4,
    ).x
    return solve(best)[0] * scale, best.tolist()
