"""Which channels hold a voltage, and the units that people write it in."""

import mne
import numpy as np

from .. import _core
from .._arrays import Mask
from .._errors import InputError

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "\N{GREEK SMALL LETTER MU}v": 1e-6, "nv": 1e-9}
_VOLTAGE_TYPES = {"eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio"}


def volts_per(unit: str) -> float:
    try:
        return _VOLTS[unit.strip().casefold()]
    except KeyError:
        raise InputError(f"unknown unit {unit!r}; choose V, mV, uV or nV") from None


def is_voltage(info: mne.Info) -> Mask:
    named = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return np.array([t in _VOLTAGE_TYPES and n.casefold() not in _core.SIGNALS for n, t in named])
