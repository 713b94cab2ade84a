"""The last check of a correction: it must not add power in the band in which the eyes work."""

from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from .._io.lazy_raw import derived_raw
from .._signals.plausible import brief_list
from .._signals.series import runs
from .._signals.threads import map_in_threads
from .._types import Floats
from .sources import own_table

_BAND_HZ = (0.5, 8.0)
_STRETCH_S, _SLOWEST_HZ = 8.0, 32
# Removing an artifact that ran against the brain's own signal adds a little power by chance.
_MOST_RATIO, _MOST_RATIO_OVERALL, _LEAST_ADDED_V = 1.5, 1.1, 3e-6
# A reference's noise shows between the blinks, and is harmless beside the artifact that it removes.
_LEAST_SHARE_OF_USUAL = 0.5
_ROWS_AT_ONCE = 6  # with fewer, the threads mostly wait for the GIL


class Powers(NamedTuple):
    table: Floats  # by channel and stretch
    edges: Floats  # of the stretches, in seconds


class BandPower:
    """Of every channel in each stretch, from blocks that are given in order."""

    def __init__(self, rate: float) -> None:
        self._factor = max(int(rate // _SLOWEST_HZ), 1)
        self._size = round(_STRETCH_S * rate / self._factor) * self._factor
        self._rate, self.samples = rate, 0
        self._waiting: list[Floats] = []
        self._powers: list[Floats] = []

    @staticmethod
    def of(raw: mne.io.BaseRaw) -> Powers:
        """Of a preloaded `raw`."""

        def of_rows(first: int) -> Powers:
            meter = BandPower(raw.info["sfreq"])
            meter.add(own_table(raw)[first : first + _ROWS_AT_ONCE])
            return meter.result()

        found = map_in_threads(of_rows, range(0, len(raw.ch_names), _ROWS_AT_ONCE))
        return Powers(np.vstack([powers.table for powers in found]), found[0].edges)

    def add(self, block: Floats) -> None:
        self.samples += block.shape[1]
        rows = np.hstack([*self._waiting, block]) if self._waiting else block
        whole = rows.shape[1] // self._size * self._size
        self._waiting = [rows[:, whole:]] * (whole < rows.shape[1])
        if whole:
            self._powers.append(self._measure(rows[:, :whole].reshape(len(rows), -1, self._size)))

    @np.errstate(invalid="ignore", over="ignore")
    def _measure(self, rows: Floats) -> Floats:
        """`rows` is by channel, stretch and sample."""
        mean = np.full(self._factor, 1 / self._factor)
        slow = rows.reshape(*rows.shape[:2], -1, self._factor) @ mean
        count = slow.shape[2]
        slow -= np.linspace(slow[..., 0], slow[..., -1], count, axis=2)  # the electrodes' drift
        size = -(-count // 32) * 32  # a quick one for the FFT
        hertz = np.fft.rfftfreq(size, self._factor / self._rate)
        band = np.fft.rfft(slow, size)[..., (hertz >= _BAND_HZ[0]) & (hertz <= _BAND_HZ[1])]
        power: Floats = 2 * np.sum(np.abs(band) ** 2, axis=2) / (count * size)
        return power

    def result(self) -> Powers:
        powers = list(self._powers)
        for rest in self._waiting:
            if (count := rest.shape[1] // self._factor * self._factor) >= self._rate:
                powers.append(self._measure(rest[:, None, :count]))
        table = np.hstack(powers) if powers else np.empty((0, 0))
        edges = np.minimum(np.arange(table.shape[1] + 1) * self._size, self.samples)
        return Powers(table, edges / self._rate)


def metered(raw: mne.io.BaseRaw) -> tuple[mne.io.BaseRaw, BandPower]:
    """`raw`, with its power measured as it is first read, for one that is costly to read twice."""
    power = BandPower(raw.info["sfreq"])

    def read(picks: NDArray[np.intp], start: int, stop: int) -> Floats:
        block: Floats = raw.get_data(start=start, stop=stop, verbose="error")
        if start <= power.samples < stop:
            power.add(block[:, power.samples - start :].copy())
        return block[picks]

    return derived_raw(raw, read), power


def harm_warnings(before: Powers, after: Powers, names: list[str]) -> list[str]:
    """`names` are those of all the channels."""
    (old, edges), (new, _) = before, after
    if not old.size:
        return []
    old, new = (np.where(np.isfinite(old + new), power, 0) for power in (old, new))

    def worse(old: Floats, new: Floats, ratio: float) -> NDArray[np.bool_]:
        return (new > ratio * old) & (new - old > _LEAST_ADDED_V**2)

    usual = np.minimum(old, np.percentile(old, 98, axis=1, method="lower")[:, None]).mean(axis=1)
    harmed = worse(old, new, _MOST_RATIO) & (new - old > _LEAST_SHARE_OF_USUAL * usual[:, None])
    overall = worse(old.mean(axis=1), new.mean(axis=1), _MOST_RATIO_OVERALL)
    harmed[overall & ~harmed.any(axis=1)] = True
    found = []
    for first, stop in runs(harmed.sum(axis=0) > 0).tolist():
        rows = np.flatnonzero(harmed[:, first:stop].any(axis=1))
        gained, had = (np.sum(p[rows, first:stop] * harmed[rows, first:stop]) for p in (new, old))
        found.append(
            (
                gained - had,
                f"{brief_list([names[i] for i in rows])} from {edges[first]:.0f} to "
                f"{edges[stop]:.0f} s ({10 * np.log10(gained / max(had, 1e-6 * gained)):+.1f} dB)",
            )
        )
    if not found:
        return []
    worst = [text for _, text in sorted(found, reverse=True)[:4]]
    more = [f"and {len(found) - 4} lesser stretches"] * (len(found) > 4)
    return [
        f"the output has more power at {_BAND_HZ[0]:g}-{_BAND_HZ[1]:g} Hz than the input in "
        f"{'; '.join(worst + more)}; the references may not match the EEG there"
    ]
