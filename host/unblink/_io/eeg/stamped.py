"""A recording from columns of samples and their timestamps, as tables and XDF hold them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._signals.plausible import brief_list, too_small_for_microvolts
from ..._signals.series import Series
from ..._types import Floats
from ..lazy_raw import lazy_raw
from ..text.cells import column_key
from ..timeline import Timeline
from ..units import VOLTAGE_TYPES, VOLTS, volts_per

Mark: TypeAlias = tuple[float, float, str]  # an onset, a duration and a text

GAP_LABEL = "BAD_gap"
_MOST_FILLED_VALUES = 2**28


@dataclass(frozen=True)
class Naming:
    """What the user says of a table's or stream's channels."""

    eye: Sequence[str] = ()  # no voltages, whatever they are called
    eeg: Sequence[str] = ()
    eog: Sequence[str] = ()  # channels, or pairs such as A-B
    columns: Sequence[str] = ()  # of a table without a header

    def is_eye(self, name: str) -> bool:
        return column_key(name) in map(column_key, self.eye)

    def is_eeg(self, name: str) -> bool:
        return column_key(name) in map(column_key, self.eeg)

    def is_eog(self, name: str) -> bool:
        own, texts = name.casefold(), [text.casefold() for text in self.eog]
        return any(t == own or t.startswith(f"{own}-") or t.endswith(f"-{own}") for t in texts)


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str  # one of MNE's channel types
    unit: str  # as the file states it, in lower case
    values: Series


def build_raw(
    path: Path, channels: Sequence[Channel], timing: Timeline | float, unit: str | None
) -> mne.io.BaseRaw:
    """`timing` is a timeline or a plain rate. `unit` overrides what the file states."""
    if not channels:
        raise InputError(f"{path} has no channel of numbers")
    if twice := [name for name, n in Counter(c.name for c in channels).items() if n > 1]:
        raise InputError(f"{path} has more than one channel named {brief_list(twice)}")
    count = channels[0].values.size
    rate, slots = (
        (timing.rate, timing.slots)
        if isinstance(timing, Timeline)
        else (timing, Series.counting(count))
    )
    length = int(slots[-1]) + 1
    if (length - count) * len(channels) > _MOST_FILLED_VALUES and length > 2 * count:
        raise InputError(
            f"the gaps in {path} add up to {(length - count) / rate:.0f} s, too much to fill; "
            "split the recording"
        )
    unstated = [c.values for c in channels if c.kind in VOLTAGE_TYPES and c.unit not in VOLTS]
    if unit is None and too_small_for_microvolts(unstated, rate):
        raise InputError(
            f"implausible unit: {path} states none, and its numbers are too small for microvolts; "
            "give it with --unit mV or --unit V"
        )

    @np.errstate(invalid="ignore")  # damage can spell a signalling NaN
    def read(picks: NDArray[np.intp], start: int, stop: int) -> Floats:
        first, last = (slots.search(start), slots.search(stop)) if length > count else (start, stop)
        filled, data = slots.read(first, last) - start, np.empty((len(picks), stop - start))
        for row, channel in zip(data, (channels[i] for i in picks), strict=True):
            row[:] = 0 if channel.kind == "stim" else np.nan
            row[filled] = channel.values.read(first, last)
            if channel.kind in VOLTAGE_TYPES:
                row *= volts_per(unit) if unit else VOLTS.get(channel.unit, 1e-6)
        return data

    info = mne.create_info([c.name for c in channels], rate, [c.kind for c in channels])
    raw = lazy_raw(info, length, read)
    if isinstance(timing, Timeline):
        marks = [(a / rate, (b - a) / rate, GAP_LABEL) for a, b in timing.gaps()]
        annotate(raw, marks + [(slot / rate, 0.0, "BAD_clock_reset") for slot in timing.resets])
    return raw


def annotate(raw: mne.io.BaseRaw, marks: Sequence[Mark]) -> None:
    """Give them all in one call, as MNE sorts every annotation again at each."""
    if marks:
        raw.annotations.append(*map(list, zip(*marks, strict=True)))
