"""Band-pass filters, and signal sizes in the band where EEG is read."""

import numpy as np

from .._core.loops import resonate
from .._types import Floats


def bridge(wanted: Floats, times: Floats, values: Floats) -> Floats:
    """Values at the wanted times, with straight lines across what is lost."""
    seen = np.isfinite(values)
    return np.interp(wanted, times[seen], values[seen]) if seen.any() else np.zeros(wanted.size)


def bridged(rows: Floats) -> Floats:
    """A copy of one row or of several, with straight lines across what is not finite."""
    whole = np.array(rows, np.float64, order="C")
    places = np.arange(rows.shape[-1], dtype=np.float64)
    for row in np.atleast_2d(whole):
        if not np.isfinite(row).all():
            row[:] = bridge(places, places, row)
    return whole


def filter_both_ways(row: Floats, rate: float, low: float, high: float) -> None:
    """A second-order Butterworth band-pass, forwards and then backwards, in place.

    This is SciPy's `sosfiltfilt` without padding. Importing scipy.signal would add a quarter to
    the time of `unblink correct`, even on a large recording.
    """
    if not 0 < low < high < rate / 2:
        raise ValueError(f"{low:g} to {high:g} Hz is no band at a rate of {rate:g} Hz")
    lower, upper = np.tan(np.pi * np.array([low, high]) / rate)  # warped for the bilinear transform
    shifted = np.exp(0.75j * np.pi) * (upper - lower) / 2
    analog = shifted + np.array([1, -1]) * np.sqrt(shifted**2 - lower * upper)
    poles, gains = (1 + analog) / (1 - analog), (upper - lower) / np.abs(1 - analog) ** 2
    for view in (row, row[::-1]):
        for gain, pole in zip(gains, poles, strict=True):
            resonate(view, gain, -2 * pole.real, abs(pole) ** 2)


def band_pass(rows: Floats, rate: float, low: float = 0.5, high: float = 40.0) -> Floats:
    """Zero-phase, with NaN bridged first."""
    length = rows.shape[1]
    padding = min(round(rate / low), length - 1)
    padded = np.pad(bridged(rows), ((0, 0), (padding, padding)), "reflect")
    for row in padded:
        filter_both_ways(row, rate, low, min(high, 0.45 * rate))
    return padded[:, padding : padding + length]


def band_rms(rows: Floats, rate: float) -> Floats:
    rms: Floats = band_pass(rows, rate).std(axis=1)
    return rms


def decibels(rms: Floats, other_rms: Floats) -> Floats:
    return 20 * np.log10(np.maximum(rms, 1e-15) / np.maximum(other_rms, 1e-15))
