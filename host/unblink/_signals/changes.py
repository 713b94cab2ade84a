"""The changes in a signal that blinks and saccades make, without drift, spikes or jumps."""

import numpy as np

from .._types import Floats, Rows
from .bands import filter_both_ways
from .series import percentiles

_BAND_HZ = (1.0, 12.0)
_PADDING = 15  # samples
_SPIKE = 8.0  # times the size of a blink's steepest steps


def band_changes(rows: Rows, rate: float, band: tuple[float, float]) -> Floats:
    return np.array([_band_changes(row, rate, band) for row in rows])


def sharpen(row: Floats, rate: float) -> Floats:
    """Band-passed changes, with pops tamed, at unit variance."""
    changes = _band_changes(row, rate, _BAND_HZ)
    (limit,) = percentiles(np.abs(changes), [99.8])
    tamed: Floats = np.clip(changes, -limit, limit)
    tamed /= max(tamed.std(), np.finfo(float).tiny)
    return tamed


def _band_changes(row: Floats, rate: float, band: tuple[float, float]) -> Floats:
    padded = np.pad(_steps_without_spikes(row), _PADDING, "edge")
    filter_both_ways(padded, rate, *band)
    return padded[_PADDING:-_PADDING]


def _steps_without_spikes(row: Floats) -> Floats:
    """A filter would spread a spike or a jump over a second, where it outweighs every blink."""
    steps = np.diff(row)
    sizes = np.abs(steps)
    if not sizes.max() > _SPIKE * np.mean(sizes):  # the usual case, which is quick to see
        return steps
    smooth = _median_of_five(np.pad(row, 2, "reflect"))
    limit = _SPIKE * percentiles(np.abs(np.diff(smooth)), [99.5])[0]
    if not limit:
        return steps
    spike = max(limit, float(np.ptp(percentiles(smooth, [0.05, 99.95])))) / 2
    steps = np.diff(np.where(np.abs(row - smooth) > min(spike, 25 * limit), smooth, row))
    sizes = np.abs(steps)
    if not sizes.max() > 5 * limit:
        return steps
    # An electrode jumps within a sample or two, and a lid takes longer.
    jumps = sizes > np.maximum(5 * limit, 20 * _median_of_five(np.pad(sizes, 2, "symmetric")))
    return np.where(jumps, 0, steps)


def _median_of_five(padded: Floats) -> Floats:
    """Of four values, the least and the greatest cannot be the median of those and a fifth."""
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    a, b, fifth = np.maximum(low[:-3], low[2:-1]), np.minimum(high[:-3], high[2:-1]), padded[4:]
    return np.clip(fifth, np.minimum(a, b), np.maximum(a, b))
