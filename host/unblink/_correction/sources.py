"""The channels of a recording that the artifact is predicted from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from .._arrays import Floats
from .._eye import EyeSamples
from .._signals.channels import Eog


def read_channels(raw: mne.io.BaseRaw, names: Sequence[str]) -> Floats:
    if not names:
        return np.empty((0, raw.n_times))
    data: Floats = raw.get_data([raw.ch_names.index(name) for name in names], verbose="error")
    return data


@dataclass(frozen=True)
class Sources:
    eye_channels: Mapping[str, str] = field(default_factory=dict)  # by the signal that each holds
    eog: Sequence[Eog] = ()

    def eye(self, raw: mne.io.BaseRaw, first_sample: int = 0) -> EyeSamples:
        names = list(self.eye_channels.values())
        signals = dict(zip(self.eye_channels, read_channels(raw, names), strict=True))
        for signal, name in self.eye_channels.items():
            unit = raw.info["chs"][raw.ch_names.index(name)]["unit"]
            if unit == mne.io.constants.FIFF.FIFF_UNIT_RAD:
                signals[signal] = np.degrees(signals[signal])
        return EyeSamples((first_sample + np.arange(raw.n_times)) / raw.info["sfreq"], **signals)

    def eog_volts(self, raw: mne.io.BaseRaw) -> Floats:
        volts = read_channels(raw, [reference.plus for reference in self.eog])
        for row, reference in zip(volts, self.eog, strict=True):
            if reference.minus is not None:
                row -= read_channels(raw, [reference.minus])[0]
        return volts
