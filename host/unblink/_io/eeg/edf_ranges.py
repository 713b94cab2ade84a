"""The range in which each channel is stored as EDF or BDF, from a first pass over the data."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import mne
import numpy as np

from ..._signals.plausible import brief_list
from ..._types import Floats
from ..blocks import blocks
from ..units import is_voltage

_COARSEST_STEP_UV = 0.5
_LARGEST = 9_999_999.0  # a physical limit has 8 characters
_KEPT_SAMPLES = 4000
_FEWEST_STEPS = 256
_OFF_SCALE = 100.0


@dataclass(frozen=True)
class Survey:
    lowest: Floats
    highest: Floats
    first: Floats  # the first finite value, or 0
    whole: list[bool]  # whether all of a channel's values are whole numbers
    kept: Floats  # evenly spaced samples of each channel
    holes: dict[tuple[int, int], list[int]]  # the channels that are not finite in each stretch


def survey(raw: mne.io.BaseRaw) -> Survey:
    count, stride = len(raw.ch_names), max(raw.n_times // _KEPT_SAMPLES, 1)
    lowest, highest, whole = np.full(count, np.inf), np.full(count, -np.inf), np.ones(count, bool)
    kept, edges, lost = [], defaultdict(list), np.zeros((count, 1), bool)
    opening = np.full(count, np.nan)
    for first, block in blocks(raw):
        block[np.isinf(block)] = np.nan
        unseen = np.flatnonzero(np.isnan(opening))
        opening[unseen] = block[unseen, np.isnan(block[unseen]).argmin(axis=1)]
        lowest = np.fmin(lowest, np.fmin.reduce(block, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(block, axis=1))
        whole &= ~np.any(np.abs(block - np.rint(block)) > 0, axis=1)
        kept.append(block[:, -first % stride :: stride].copy())
        lost = np.hstack([lost[:, -1:], np.isnan(block)])
        for channel, sample in np.argwhere(np.diff(lost)).tolist():
            edges[channel].append(first + sample)
    holes = defaultdict(list)
    for channel, samples in sorted(edges.items()):
        for hole in zip(samples[::2], [*samples[1::2], int(raw.n_times)], strict=False):
            holes[hole].append(channel)
    return Survey(lowest, highest, np.nan_to_num(opening), whole.tolist(), np.hstack(kept), holes)


def choose_ranges(
    raw: mne.io.BaseRaw, found: Survey, top: int, notes: list[str]
) -> list[tuple[str, str]]:
    """Each channel's physical limits as the header spells them. Counts run from -top to top-1."""
    ranges, coarse = [], []
    for i, (name, volts) in enumerate(zip(raw.ch_names, is_voltage(raw.info), strict=True)):
        low, high = (found.lowest[i], found.highest[i]) if found.lowest[i] < np.inf else (0, 0)
        if not volts and found.whole[i] and -top <= low and high < top:
            ranges.append((str(-top), str(top - 1)))  # so that trigger codes stay exact
            continue
        if not volts and found.whole[i] and low >= 0 and high < 2 * top:
            ranges.append(("0", str(2 * top - 1)))
            continue
        seen = np.sort(found.kept[i][np.isfinite(found.kept[i])])
        least, most = _bulk(seen, _COARSEST_STEP_UV * top if volts else np.inf) or (low, high)
        # One spike must not coarsen the rest.
        finest = _COARSEST_STEP_UV if volts else (most - least) / _FEWEST_STEPS / 4 or np.inf
        reach, middle = max(finest * top, most - least), (least + most) / 2
        if high - low > 2 * reach:
            low, high = max(low, middle - reach), min(high, middle + reach)
        low, high = np.clip(low, -_LARGEST, _LARGEST - 1), np.clip(high, 1 - _LARGEST, _LARGEST)
        limits = _spell(low, ROUND_FLOOR), _spell(high if high > low else low + 1, ROUND_CEILING)
        step = (float(limits[1]) - float(limits[0])) / (2 * top)
        few_steps = 0 < high - low < _FEWEST_STEPS * step
        if (volts and step > 1.01 * _COARSEST_STEP_UV) or (not volts and few_steps):
            coarse.append(f"{name} ({step:.2g}{' uV' * bool(volts)})")
        ranges.append(limits)
    if coarse:
        notes.append(f"stored in coarse steps: {brief_list(coarse)}; FIF is finer")
    return ranges


def _bulk(ordered: Floats, room: float) -> tuple[float, float] | None:
    """The range without spikes, and without a stretch that is far off the scale of the rest."""
    if not ordered.size:
        return None
    trims = [-(-ordered.size // parts) * (ordered.size > 10) for parts in (200, 50, 20, 10, 5, 3)]
    spans = [(ordered[trim], ordered[-1 - trim]) for trim in trims]
    widest = max(room, _OFF_SCALE * (spans[-1][1] - spans[-1][0]))
    return next(span for span in spans if span[1] - span[0] <= widest)


def _spell(limit: float, rounding: str) -> str:
    """In 8 characters with no exponent, rounded outwards."""
    exact = Decimal(float(limit))
    spellings = (f"{exact.quantize(Decimal(10) ** -n, rounding):f}" for n in range(6, -1, -1))
    return next(text for text in spellings if len(text) <= 8)
