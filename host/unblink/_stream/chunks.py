"""A stream's integers: all that a bit-exact replay needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import binding
from .._core.wire import WIRE
from .._types import Counts, Floats, Mask

EYE_VALUES = ("opening", "gaze_x", "gaze_y", "valid")  # of a camera sample, apart from its time
QEMU_BOARD = "mps2-an386"  # as its firmware names it


@dataclass(frozen=True, eq=False)
class Setup:
    """What holds from one reboot or change of settings to the next. Compared by identity."""

    segment: int  # how often the device has rebooted since the stream began
    core: Mapping[str, int]  # named as in ub_settings.h
    references: Sequence[tuple[int, int]]
    count_volts: Sequence[float]  # for each channel
    settings: Mapping[str, Any]  # as `unblink config get` gives them
    device: Mapping[str, Any]  # as `unblink info` does

    @property
    def hosted(self) -> bool:
        """Whether the host did the correcting, in place of the device."""
        return self.device.get("corrected_on") == "host"

    @property
    def on_qemu(self) -> bool:
        """Its clock counts instructions, and so runs fast or slow with the work and the host."""
        return self.device.get("board") == QEMU_BOARD

    @property
    def measures_impedance(self) -> bool:
        """Whether the amplifier's test current flowed through the electrodes."""
        return bool(self.device.get("impedance"))


@dataclass(frozen=True)
class Snapshot:
    """The core's state just before it took sample `start`."""

    start: int
    setup: Setup
    state: bytes


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples. Arrays are samples by channels; None stands for a stream not chosen."""

    start: int  # on the stream's timeline, which counts lost samples too
    setup: Setup
    raw: Counts | None
    corrected: Counts | None
    lead_off: NDArray[np.uint8]
    eye: NDArray[np.void]  # of _wire.FRAME_EYE
    frozen: bool = False
    injected: bool = False
    hash: int | None = None  # of the core's state once it took the last sample
    flushed: bool = False  # the core was then given missing samples until it held none
    restarted: bool = False  # the amplifier had fallen silent just before
    battery: int | None = None  # the percentage left, if it was read since the chunk before
    flagged: Mask | None = None  # see Block.flagged; None if no sample is

    def __len__(self) -> int:
        return len(self.lead_off)

    @property
    def stop(self) -> int:
        return self.start + len(self.lead_off)

    def follows(self, other: "Chunk") -> bool:
        """Whether the core went straight from `other` to this."""
        return self.start == other.stop and self.setup is other.setup and not other.flushed

    def eye_values(self) -> Floats:
        """Rows: gaze x and y in degrees, and openness; NaN where lost."""
        eye = self.eye
        gaze = np.where(eye["valid"] & binding.VALID_GAZE, 1 / binding.GAZE_PER_DEGREE, np.nan)
        lid = np.where(eye["valid"] & binding.VALID_LID, 1 / WIRE["OPENING_PER_UNIT"], np.nan)
        return np.array([eye["gaze_x"] * gaze, eye["gaze_y"] * gaze, eye["opening"] * lid])

    def eye_rows(self, rate: float) -> Floats:
        """`eye_values` below their places among the samples, moved back by the camera's lag."""
        late_us = self.eye["age_us"] + float(self.setup.core["lag_us"])
        return np.vstack([self.eye["step"] - late_us * 1e-6 * rate + self.start, self.eye_values()])

    def between(self, start: int, stop: int) -> "Chunk":
        first, last = max(start - self.start, 0), min(stop - self.start, len(self))
        if (first, last) == (0, len(self)):
            return self
        eye = self.eye[(self.eye["step"] >= first) & (self.eye["step"] < last)]
        eye["step"] -= first
        return replace(
            self,
            start=self.start + first,
            raw=None if self.raw is None else self.raw[first:last],
            corrected=None if self.corrected is None else self.corrected[first:last],
            lead_off=self.lead_off[first:last],
            flagged=None if self.flagged is None else self.flagged[first:last],
            eye=eye,
            hash=self.hash if last == len(self) else None,
            flushed=self.flushed and last == len(self),
            restarted=self.restarted and first == 0,
        )
