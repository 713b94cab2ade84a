"""The channels of a recording that the artifact is predicted from."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._signals.channels import Eog
from .._types import Floats, Rows

_LEAST_MISMATCH = 8


def read_channels(raw: mne.io.BaseRaw, names: Sequence[str]) -> Floats:
    if not names:
        return np.empty((0, raw.n_times))
    data: Floats = raw.get_data([raw.ch_names.index(name) for name in names], verbose="error")
    return data


def own_table(raw: mne.io.BaseRaw) -> Floats:
    """The very samples of a preloaded `raw`, of which MNE's public calls give only copies."""
    table: Floats = raw._data
    return table


def channel_rows(raw: mne.io.BaseRaw, names: Sequence[str]) -> list[Floats]:
    """Of a preloaded `raw` these are its own rows."""
    if not raw.preload:
        return list(read_channels(raw, names))
    return [own_table(raw)[raw.ch_names.index(name)] for name in names]


def eog_gains(eog: Floats, eeg: Rows, rate: float) -> Floats:
    """Powers of two that bring EOG of another scale near the EEG's; 0 for a flat one."""

    def size(row: Floats) -> float:
        changes = np.abs(np.diff(row[:: max(1, min(round(rate / 10), row.size // 10))]))
        moves = changes[np.isfinite(changes) & (changes > 0)]
        return float(np.median(moves)) if moves.size else 0.0

    sizes, usual = np.array([size(row) for row in eog]), np.median([size(row) for row in eeg])
    wanted = np.divide(usual, sizes, np.ones_like(sizes), where=(sizes > 0) & (usual > 0))
    far = np.abs(np.log(wanted)) > np.log(_LEAST_MISMATCH)
    gains: Floats = np.where(far, 2 ** np.rint(np.log2(wanted)), 1) * (sizes > 0)
    return gains


@dataclass(frozen=True)
class Sources:
    eog: Sequence[Eog] = ()
    eog_gains: Sequence[float] = ()  # one for each, if any is not 1

    def eog_volts(self, raw: mne.io.BaseRaw) -> Floats:
        names = list({name for e in self.eog for name in (e.plus, e.minus) if name is not None})
        return self.eog_rows(names, read_channels(raw, names))

    def eog_rows(self, names: Sequence[str], block: Floats) -> Floats:
        """The references in a block of the channels named."""
        volts = block[[names.index(reference.plus) for reference in self.eog]]
        for row, reference in zip(volts, self.eog, strict=True):
            if reference.minus is not None:
                row -= block[names.index(reference.minus)]
        return volts * np.c_[self.eog_gains] if self.eog_gains else volts
