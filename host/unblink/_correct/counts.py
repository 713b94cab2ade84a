"""A recording's volts as the core's counts, and the core's result back in the recording."""

from collections.abc import Sequence

import numpy as np

from .._core import binding
from .._core.corrector import to_counts
from .._core.methods import METHODS
from .._core.settings import Settings
from .._signals.series import percentiles
from .._types import Counts, Floats

_SAMPLES_JUDGED = 1000


def judging_step(samples: int) -> int:
    """`Converter` judges the offsets from one sample in so many."""
    return max(1, samples // _SAMPLES_JUDGED)


class Converter:
    """Some amplifiers' offsets exceed the ADS1299's range, and are kept from the core."""

    def __init__(self, settings: Settings, judged: Floats) -> None:
        self._count_volts = settings.count_volts
        self._offsets = np.zeros((len(judged), 1))
        beyond_range = 1.001 * (binding.COUNT_MAX * self._count_volts)
        for i, row in enumerate(judged):
            some = row[np.isfinite(row)]
            if some.size and percentiles(np.abs(some), [90])[0] > beyond_range:
                self._offsets[i] = np.median(some)
        # A method that removes the whole baseline removes those offsets too.
        self._removes_offsets = METHODS[settings.method].removes_baseline and self._offsets.any()

    def counts(self, volts: Floats) -> Counts:
        return to_counts(volts - self._offsets if self._offsets.any() else volts, self._count_volts)

    def subtract(self, rows: Sequence[Floats], part: slice, artifact: Counts) -> None:
        """From that part of a job's first rows, in place, so that they keep their resolution."""
        for row, offset, volts in zip(
            rows, self._offsets, artifact * self._count_volts, strict=False
        ):
            if self._removes_offsets:
                row[part] -= offset
            row[part] -= volts
