"""What the streams and channels of LSL apps hold, whether live or in an XDF file."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._signals.channels import kind_by_name
from ..._signals.series import Series
from ..._types import Floats
from ..eeg.kinds import judge_kinds
from ..eeg.stamped import Channel, Naming
from ..eye.columns import Columns
from ..units import VOLTAGE_TYPES
from .streams import LslStream

EYE_KIND = re.compile(r"gaze|eye|pupil|^et$")
MARKER_KIND = re.compile(r"marker|event|trigger|stim")
_POWERS_OF_TEN = {"0": "v", "-3": "mv", "-6": "uv", "-9": "nv"}  # as MNE-LSL states units
_SAMPLES_JUDGED = 2**14


def stream_channels(stream: LslStream, naming: Naming) -> list[Channel]:
    """Their values are still to be multiplied by `count_sizes`."""
    channels = []
    for name, stated, unit, values in zip(
        stream.labels, stream.types, stream.units, stream.columns, strict=True
    ):
        kind = kind_by_name(name)
        if naming.is_eye(name):
            kind = "misc"
        elif MARKER_KIND.search(stated) or unit == "code":
            kind = "stim"
        elif stated in VOLTAGE_TYPES - {"eeg"}:
            kind = stated
        elif kind == "eeg" and stated not in ("", "eeg", "exg"):
            kind = "misc"
        channels.append(Channel(name, kind, _POWERS_OF_TEN.get(unit, unit), values))
    return judge_kinds(channels, naming)


def count_sizes(stream: LslStream) -> list[float]:
    """Each `scaling_factor` that is still due. Some apps state one that they have applied."""
    sizes = [1.0] * len(stream.columns)
    for i, (text, values) in enumerate(zip(stream.factors, stream.columns, strict=False)):
        with suppress(ValueError):
            if 0 < (factor := float(text)) < np.inf and factor != 1:
                some = values[:_SAMPLES_JUDGED].finite().whole()
                applied = (some % 1).any() or (factor > 1 and not (some % factor).any())
                sizes[i] = 1.0 if applied else factor
    return sizes


def scaling_notes(source: str, sizes: Sequence[float]) -> list[str]:
    factors = ", ".join(f"{size:g}" for size in sorted({*sizes} - {1.0})[:3])
    return [
        f"{source} holds counts, which were multiplied by its scaling factor, {factors}"
    ] * bool(factors)


def eye_columns(source: str, stream: LslStream, values: Sequence[Floats | Series]) -> Columns:
    return Columns(source, stream.labels, stream.units, values.__getitem__, stream.types)


class MarkerDecoder:
    """Numbers as markers. In a stream with a rate, idle samples and repeats are none."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last: tuple[Floats, Floats] | None = None

    def decode(self, stamps: Floats, codes: Floats) -> list[tuple[float, str]]:
        """`codes` is by time and channel."""
        if self._rate > 0 and len(stamps):
            stamp, code = self._last or (np.array([-np.inf]), codes[:1])
            self._last = stamps[-1:], codes[-1:]
            same = (codes == np.vstack([code, codes[:-1]])).all(axis=1)
            held = same & (np.diff(stamps, prepend=stamp) < max(3 / self._rate, 0.1))
            idle = (np.isnan(codes) | (codes == 0) | (codes == -1)).all(axis=1)
            stamps, codes = stamps[~held & ~idle], codes[~held & ~idle]
        texts = (" ".join(f"{cell:.15g}" for cell in row) for row in codes)
        return list(zip(stamps.tolist(), texts, strict=True))
