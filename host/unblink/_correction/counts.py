"""A recording's volts as the core's counts, and the core's result back in the recording."""

import numpy as np

from .. import _core
from .._arrays import Counts, Floats
from .._corrector import to_counts
from .._settings import Settings

_SAMPLES_JUDGED = 1000


def judging_step(samples: int) -> int:
    """`Converter` judges the offsets from one sample in so many."""
    return max(1, samples // _SAMPLES_JUDGED)


class Converter:
    """Some amplifiers' offsets exceed the ADS1299's range, and are kept from the core."""

    def __init__(self, settings: Settings, judged: Floats) -> None:
        self._count_volts = settings.count_volts
        self._offsets = np.zeros((len(judged), 1))
        for i, row in enumerate(judged):
            some = row[np.isfinite(row)]
            if some.size and np.percentile(np.abs(some), 90) > 1.001 * (
                _core.COUNT_MAX * self._count_volts
            ):
                self._offsets[i] = np.median(some)
        # eye-classic's constant term removes the whole baseline, and so those offsets too.
        self._removes_offsets = settings.method == "eye-classic" and self._offsets.any()

    def counts(self, volts: Floats) -> Counts:
        return to_counts(volts - self._offsets if self._offsets.any() else volts, self._count_volts)

    def subtract(self, volts: Floats, counts: Counts, corrected: Counts) -> None:
        """Take from `volts` what the core took from `counts`, and so keep their resolution."""
        if self._removes_offsets:
            volts -= self._offsets[: len(volts)]
        volts -= (counts - corrected) * self._count_volts
