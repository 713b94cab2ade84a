"""The last seconds of EEG and eye signals, as the changes that blinks and glances make."""

import numpy as np

from ..._signals.bands import bridge
from ..._signals.leak import BIN_SECONDS, REACH_BINS, bin_means
from ..._types import Floats, Mask

SECONDS = 15
_MOST_CHANNELS = 32  # the eyes show in any sample of a larger cap


class Recent:
    """Keeps the means of bins of 40 ms. NaN is unknown."""

    def __init__(self, channels: int, rate: float) -> None:
        self._rate, self._size = rate, max(round(BIN_SECONDS * rate), 1)
        self.channels = np.arange(0, channels, -(-channels // _MOST_CHANNELS))
        self._length = round(SECONDS * rate / self._size) + REACH_BINS
        self._bins: Floats = np.full((2 * len(self.channels) + 3, self._length), np.nan)
        self._unseen = np.zeros(self._length, bool)
        self._left: Floats = np.empty((2 * len(self.channels), 0))  # samples short of a bin
        self._eye: Floats = np.empty((4, 0))
        self._stop = 0
        self.has_lid = False  # the last call's frames measured it
        self.new = 0  # bins that the last call added

    def add(self, start: int, raw: Floats, corrected: Floats, eye: Floats | None) -> None:
        """`eye` is None while the camera cannot be trusted."""
        if start != self._stop:
            skipped = min((start - self._stop) // self._size + 1, self._length)
            self._push(np.full((len(self._bins), skipped), np.nan))
            self._left = self._left[:, :0]
        self._stop = start + raw.shape[1]
        samples = np.hstack([self._left, np.vstack([raw[self.channels], corrected[self.channels]])])
        eeg = bin_means(samples, self._size)
        self.new, self._left = eeg.shape[1], samples[:, eeg.shape[1] * self._size :]
        self._push(np.vstack([eeg, np.full((3, self.new), np.nan)]))
        if eye is None:
            self._eye = self._eye[:, :0]
            return
        # The camera is late, so the bins before these are done again with what has come since.
        count = self.new + 3 * REACH_BINS if self._eye.size else self.new
        end = self._stop - self._left.shape[1]
        times = (end - (np.arange(count, 0, -1) - 0.5) * self._size) / self._rate
        self._eye = np.hstack([self._eye[:, self._eye[0] > times[0] - 2], eye])
        for row, values in zip(self._bins[-3:], self._eye[1:], strict=True):
            row[-count:] = np.where(times > eye[0, -1], np.nan, bridge(times, self._eye[0], values))
        self.has_lid = bool(np.isfinite(eye[3]).any())
        lost = np.isnan(self._eye[1:3]).all(axis=0)
        self._unseen[-count:] = np.interp(times, self._eye[0], lost) > 0

    def _push(self, bins: Floats) -> None:
        self._bins = np.hstack([self._bins, bins])[:, -self._length :]
        self._unseen = np.append(self._unseen, np.ones(bins.shape[1], bool))[-self._length :]

    @property
    def gaze_unseen(self) -> Mask:
        """The changes for which gaze was bridged, as the pupil was lost."""
        return self._unseen[REACH_BINS:] | self._unseen[:-REACH_BINS]

    def forget_correction(self) -> None:
        self._bins[len(self.channels) : -3] = np.nan

    def changes(self) -> tuple[Floats, Floats, Floats]:
        """Over 0.2 s, bin by bin: raw, corrected, and gaze x, gaze y and openness."""
        changed = self._bins[:, REACH_BINS:] - self._bins[:, :-REACH_BINS]
        return changed[: len(self.channels)], changed[len(self.channels) : -3], changed[-3:]
