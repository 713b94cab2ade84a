"""The electrode sets of the thesis's Table 2.2, as directions from the head's centre."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MONTAGES = {"10-20": "spherical_1020", "10-10": "spherical_1010", "10-5": "spherical_1005"}
EOG_COUNTS = (2, 4, 6, 8)
EARS = ("LPA", "RPA")

# Degrees to the right of the nasion, and above it. Odd numbers are on the left.
_EOG = {
    "EOG1": (-25, 7),  # above the eyes
    "EOG2": (25, 7),
    "EOG3": (-25, -25),  # below
    "EOG4": (25, -25),
    "EOG5": (-46, -9),  # outer canthi
    "EOG6": (46, -9),
    "EOG7": (-9, -9),  # inner canthi
    "EOG8": (9, -9),
}
_PAIRS = (("EOG6", "EOG5"), ("EOG2", "EOG4"), ("EOG1", "EOG3"), ("EOG8", "EOG7"))


@dataclass(frozen=True)
class Cap:
    """The electrodes on the boundary-element head. All are read against the linked ears."""

    montage: str = "10-20"
    eog_electrodes: int = 6

    def __post_init__(self) -> None:
        if self.montage not in MONTAGES:
            raise ValueError(f"unknown montage {self.montage!r}; choose {', '.join(MONTAGES)}")
        if self.eog_electrodes not in EOG_COUNTS:
            raise ValueError(f"there are 2, 4, 6 or 8 EOG electrodes, not {self.eog_electrodes}")

    @property
    def eog_pairs(self) -> tuple[tuple[str, str], ...]:
        return _PAIRS[: self.eog_electrodes // 2]

    @property
    def eog(self) -> list[str]:
        """The pairs as `--eog` takes them."""
        return ["-".join(pair) for pair in self.eog_pairs]

    @property
    def eeg(self) -> tuple[str, ...]:
        """From front to back."""
        scalp = _scalp(self.montage)
        return tuple(sorted(scalp, key=lambda name: (-round(scalp[name][1], 2), scalp[name][0])))

    @property
    def channels(self) -> tuple[str, ...]:
        return (*self.eeg, *sorted(name for pair in self.eog_pairs for name in pair))


@cache
def _scalp(montage: str) -> dict[str, Floats]:
    import mne

    layout = mne.channels.make_standard_montage(MONTAGES[montage], head_size=1.0)
    return dict(layout.get_positions()["ch_pos"])


def directions() -> dict[str, Floats]:
    """Unit vectors (right, front, up) to every electrode of every cap, and to the ears."""
    around_eyes = {name: _direction(*angles) for name, angles in _EOG.items()}
    ears = dict(zip(EARS, (_direction(-95, -10), _direction(95, -10)), strict=True))
    scalp = {name: place / np.linalg.norm(place) for name, place in _scalp("10-5").items()}
    return scalp | around_eyes | ears


def _direction(right_degrees: float, up_degrees: float) -> Floats:
    right, up = np.radians([right_degrees, up_degrees])
    return np.array([np.sin(right) * np.cos(up), np.cos(right) * np.cos(up), np.sin(up)])
