"""A recording piece by piece, so that writing it takes the same memory at any length."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import mne
import numpy as np

from .._arrays import Floats
from .units import is_voltage

_VALUES_AT_ONCE = 2**18


def blocks(raw: mne.io.BaseRaw, multiple: int = 1) -> Iterator[tuple[int, Floats]]:
    """Each block's first sample and its values, with voltages in microvolts."""
    scale = np.where(is_voltage(raw.info), 1e6, 1)[:, None]
    size = max(_VALUES_AT_ONCE // (len(scale) * multiple), 1) * multiple
    for first in range(0, raw.n_times, size):
        stop = min(first + size, raw.n_times)
        yield first, raw.get_data(start=first, stop=stop, verbose="error") * scale


def start_of(raw: mne.io.BaseRaw) -> datetime | None:
    """When the first sample was taken, which for a cropped recording is after `meas_date`."""
    date: datetime | None = raw.info["meas_date"]
    return date and date + timedelta(seconds=raw.first_time)
