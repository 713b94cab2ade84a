"""Where the eyes look, and when they blink."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Floats = NDArray[np.float64]

SCREEN_DISTANCE_M = 0.8
SCREEN_REACH_M = 0.225
MOVEMENTS = ("natural", "random", "none", "circle", "saccades")
PUPIL_HIDDEN_ABOVE = 0.6  # of the lid's closure
_CIRCLE_HZ = 0.25  # the thesis gives none


def gaze_path(movement: str, times: Floats, rng: np.random.Generator) -> Floats:
    """Horizontal and vertical gaze in degrees. All but `natural` are the thesis's Table 3.1."""
    if movement == "natural":
        starts = np.cumsum(0.2 + rng.exponential(0.8, int(times[-1] * 5) + 2))
        return _saccades(times, starts, rng.normal(0, [[9], [6]], (2, starts.size + 1)))
    if movement == "saccades":
        starts = np.arange(2.0, times[-1] + 2, 2.0)
        targets = rng.choice([-SCREEN_REACH_M, 0, SCREEN_REACH_M], (2, starts.size + 1))
        return _saccades(times, starts, _degrees(targets))
    if movement == "circle":
        phase = 2 * np.pi * _CIRCLE_HZ * times
        return _degrees(SCREEN_REACH_M * np.stack([np.sin(phase), np.cos(phase)]))
    if movement == "random":
        low_pass = signal.butter(4, 3, fs=1 / times[1], output="sos")
        path = signal.sosfilt(low_pass, rng.normal(size=(2, times.size)))
        return _degrees(path / path.std() * SCREEN_REACH_M / 4)
    if movement == "none":
        return np.zeros((2, times.size))
    raise ValueError(f"unknown movement {movement!r}; choose {', '.join(MOVEMENTS)}")


def _degrees(metres: Floats) -> Floats:
    return np.degrees(np.arctan(metres / SCREEN_DISTANCE_M))


def _saccades(times: Floats, starts: Floats, targets: Floats) -> Floats:
    """Raised-cosine jumps whose length follows the main sequence, 21 ms + 2.2 ms a degree."""
    jumps = np.diff(targets)
    lengths = 0.021 + 0.0022 * np.hypot(*jumps)
    latest = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
    done = np.clip((times - starts[latest]) / lengths[latest], 0, 1)
    path: Floats = targets[:, latest] + jumps[:, latest] * (1 - np.cos(np.pi * done)) / 2
    return path


def blink_shape(delay: Floats, opening_s: float, sharpness_s: float) -> Floats:
    """The thesis's asymmetric peak (equation 4.5) at unit height."""

    def peak(t: Floats) -> Floats:
        logarithm: Floats = -t / opening_s - 2 * np.logaddexp(0, -t / sharpness_s)
        return np.exp(logarithm)

    top = sharpness_s * np.log(2 * opening_s / sharpness_s - 1)
    shape: Floats = peak(delay + top) / peak(np.array(top))
    return shape


def lid_closure(
    times: Floats, blink_rate: float, long_closure_rate: float, rng: np.random.Generator
) -> Floats:
    """0 is open and 1 is shut. Rates are in events a second."""
    closure = np.zeros(times.size)
    for moment in _moments(times[-1], blink_rate, rng):
        near = slice(*np.searchsorted(times, [moment - 0.4, moment + 1.5]))
        shape = blink_shape(
            times[near] - moment, rng.uniform(0.07, 0.11), rng.uniform(0.025, 0.035)
        )
        closure[near] = np.maximum(closure[near], rng.uniform(0.8, 1.0) * shape)
    for moment in _moments(times[-1], long_closure_rate, rng):
        length = rng.uniform(1, 5)
        near = slice(*np.searchsorted(times, [moment - 1, moment + length + 1.5]))
        delay = times[near] - moment
        shut = (np.tanh(delay / 0.06) - np.tanh((delay - length) / 0.12)) / 2
        closure[near] = np.maximum(closure[near], shut)
    return closure


def _moments(seconds: float, rate: float, rng: np.random.Generator) -> Floats:
    if rate == 0:
        return np.empty(0)
    moments = np.cumsum((0.4 + rng.exponential(0.6, int(seconds * rate / 0.4) + 2)) / rate)
    return moments[moments < seconds]
