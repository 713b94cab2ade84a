"""From timestamps as recorders write them (jittered, bunched, with gaps and resets) to a grid."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import scipy  # its submodules load on first use
from numpy.typing import NDArray

from .._errors import InputError
from .._signals.series import Series, interpolate, sorted_together
from .._signals.words import counted
from .._types import Floats

_RATE_TOLERANCE = 0.01  # amplifiers' oscillators are this far from their nominal rate
LONGEST_GAP_S = 3600.0  # a longer step is a clock being set
_LEAST_RESET_S = 0.5
_KNOT_S = 10.0
_LARGEST_STAMP = 1e19
_BUNCHED_S = 3e-4  # closer than the fastest tracker's frames


@dataclass(frozen=True)
class Timeline:
    rate: float
    start: float  # the first stamp
    slots: Series  # where each sample goes; lost samples leave slots empty
    knot_stamps: Series
    knot_slots: Series
    resets: list[int]  # the slots at which the clock jumped
    warnings: list[str]

    @np.errstate(invalid="ignore", over="ignore")  # a damaged session may have any stamp
    def seconds(self, stamps: Floats) -> Floats:
        """Times on the recorder's clock, as seconds from the first sample."""
        origin = self.knot_stamps[0]
        behind = self.knot_slots / self.rate - (self.knot_stamps - origin)
        return stamps - origin + interpolate(stamps, self.knot_stamps, behind)

    def gaps(self) -> list[tuple[int, int]]:
        before = (self.slots.diff() > 1).places()
        starts, stops = self.slots.take(before) + 1, self.slots.take(before + 1)
        return list(zip(starts.tolist(), stops.tolist(), strict=True))


def fit_timeline(
    stamps: Floats | Series, declared: float | None, source: str, counts: Series | None = None
) -> Timeline:
    """`counts` numbers the samples, where a counter shows losses too short for the stamps."""
    stamps = _finite(stamps, source)
    slots = Series.counting(stamps.size) if counts is None else counts
    stamps = _without_spikes(stamps)
    origin = stamps[0]
    times, jumps = join_resets(stamps - origin)
    notes = [_reset_note(source, len(jumps))] if len(jumps) else []
    if not times[-1] > 0:
        if not declared:
            raise InputError(f"the times in {source} do not advance; give the rate with --rate")
        notes += [f"the times in {source} do not advance, and were ignored"] * (times.size > 1)
        times = slots / declared

    period = _first_period(times, slots) if times.size > 1 else 1 / (declared or 1)
    edges = [0, times.size]
    for _ in range(3 if times.size > 1 else 0):  # the gaps and the period each refine the other
        edges = [0, *_gap_ends(times - slots * period, period).tolist(), times.size]
        period = _common_period(times, slots, edges) or period
    late = times - slots * period
    jitter = math.sqrt(_centred(late, edges).map(np.square).mean())
    knot_times, knot_samples = _knots(late, edges, period)
    knot_times += slots.take(knot_samples) * period
    lost = np.maximum(np.rint(np.diff(late.means(edges)) / period), 0).astype(np.int64)
    slots = (slots + Series.stepwise(np.cumsum([0, *lost]), edges)).stored()

    rate = _choose_rate(1 / period, declared, jitter / max(times.size * period, period))
    if declared and rate != declared:
        notes.append(
            f"{source} declares {declared:g} Hz, but its timestamps show {rate:.6g} Hz, "
            "which was used"
        )
    if missing := int(slots[-1]) + 1 - slots.size:
        count = int((slots.diff() > 1).sum())
        notes.append(
            f"{source} lacks {missing} samples ({missing / rate:.3g} s) in "
            f"{counted(count, 'gap')}; they are NaN, and annotated"
        )
    knot_stamps = Series.of(origin + np.maximum.accumulate(knot_times))
    knot_slots = Series.of(slots.take(knot_samples) * 1.0)
    return Timeline(rate, origin, slots, knot_stamps, knot_slots, slots.take(jumps).tolist(), notes)


def unbroken_timeline(stamps: Series, rate: float) -> Timeline:
    """For a stream that is known to have its rate, and a sample for every slot."""
    slots = Series.counting(stamps.size)
    return Timeline(rate, stamps[0], slots, stamps.accumulate(np.maximum), slots, [], [])


def steady_stamps(stamps: Floats | Series, source: str) -> tuple[Series, list[str]]:
    """A camera's stamps, which may be uneven, without resets and bunches. Not always in order."""
    stamps = _finite(stamps, source)
    if stamps.size < 3:
        return stamps, []
    times, jumps = join_resets(_without_spikes(stamps))
    notes = [_reset_note(source, len(jumps))] if len(jumps) else []
    steps = sorted_together(times)[0].diff()
    if times[-1] > times[0] and (steps < _BUNCHED_S).mean() > 0.2:
        fitted = fit_timeline(times, None, source)
        times = fitted.slots.map(
            lambda s: interpolate(s * 1.0, fitted.knot_slots, fitted.knot_stamps)
        )
        notes.append(f"the timestamps of {source} come in bunches, and were spread evenly")
    return times, notes


def join_resets(times: Series) -> tuple[Series, NDArray[np.intp]]:
    """Times that carry on across jumps of the clock, and the samples after each jump."""
    steps = times.diff()
    jumped = (steps < -_LEAST_RESET_S) | (steps > LONGEST_GAP_S)
    if not jumped.any() or jumped.all():
        return times, np.empty(0, np.intp)
    jumps = jumped.places()
    shifts = steps.select(jumped.map(np.logical_not)).median() - steps.take(jumps)
    return times + Series.stepwise(np.cumsum([0, *shifts]), [0, *jumps + 1, times.size]), jumps + 1


def _finite(stamps: Floats | Series, source: str) -> Series:
    stamps = Series.of(stamps)
    if not stamps.map(np.isfinite).all():
        raise InputError(f"some timestamps of {source} are not numbers")
    return stamps


def _reset_note(source: str, count: int) -> str:
    return (
        f"the clock of {source} jumps {counted(count, 'time')}; "
        "the parts were joined as if no time had passed"
    )


def _without_spikes(stamps: Series) -> Series:
    return stamps.filter(_mend_spikes, 1).stored()


def _mend_spikes(stamps: Floats) -> Floats:
    """A single wild stamp takes the mean of its neighbours."""
    stamps = stamps.clip(-_LARGEST_STAMP, _LARGEST_STAMP)
    steps = np.diff(stamps)
    wild = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > _LEAST_RESET_S
    across = stamps[2:] - stamps[:-2]
    at = np.flatnonzero(wild & (steps[:-1] * steps[1:] < 0) & (np.abs(across) < _LEAST_RESET_S))
    mended = stamps.copy()
    mended[at + 1] = (stamps[at] + stamps[at + 2]) / 2
    return mended


def _long_run_period(times: Series) -> float:
    reach = int(np.clip(times.size // 8, 1, 2048))
    period = (times[reach:] - times[:-reach]).median() / reach
    return period if period > 0 else (times[-1] - times[0]) / (times.size - 1)


def _first_period(times: Series, slots: Series) -> float:
    steps = times.diff() / slots.diff()
    usual = steps.median()
    regular = (steps - usual).map(np.abs) < 0.25 * usual
    if regular.mean() > 0.9 and steps.min() > 0.25 * usual:
        return steps.select(regular).mean()
    return _long_run_period(times) * (times.size - 1) / int(slots[-1])


def _gap_ends(late: Series, period: float) -> NDArray[np.intp]:
    """Samples from which on all are later than all before. After a mere delay they catch up."""
    reach = int(np.clip(2 / period, 9, 4096)) | 1
    window = {"size": reach, "mode": "nearest"}
    before = late.filter(
        partial(scipy.ndimage.maximum_filter1d, **window, origin=reach // 2), reach
    )
    after = late.filter(
        partial(scipy.ndimage.minimum_filter1d, **window, origin=-(reach // 2)), reach
    )
    changes = late.diff().map(np.abs)
    unrest = changes.ranked([(changes.size - 1) * 3 // 4])[0]
    return (after[1:] - before[:-1] > max(0.6 * period, 4 * unrest)).places() + 1


def _centred(values: Series, edges: list[int]) -> Series:
    """Less the mean of each stretch."""
    return values - Series.stepwise(values.means(edges), edges)


def _common_period(times: Series, slots: Series, edges: list[int]) -> float:
    """The least-squares slope that the stretches between gaps share; 0 if there is none."""
    x, y = _centred(slots, edges), _centred(times, edges)
    return max((x * y).sum() / (x * x).sum(), 0.0) if x.any() else 0.0


def _knots(late: Series, edges: list[int], period: float) -> tuple[Floats, NDArray[np.intp]]:
    """How late the stamps run, at each end of each stretch and every few seconds within it."""
    starts: list[int] = []  # of the parts that the stretches are cut into
    parts: list[int] = []  # for each knot, the part whose mean it takes
    samples: list[int] = []
    for start, stop in pairwise(edges):
        count = int(np.clip((stop - start) * period // _KNOT_S, 1, stop - start))
        bounds = np.linspace(start, stop, count + 1).astype(int)
        own = range(len(starts), len(starts) + count)
        parts += [own[0], *own, own[-1]]
        samples += [start, *((bounds[:-1] + bounds[1:] - 1) // 2), stop - 1]
        starts += bounds[:-1].tolist()
    return late.means([*starts, late.size])[parts], np.array(samples)


def _choose_rate(measured: float, declared: float | None, doubt: float) -> float:
    """`doubt` is the stamps' jitter as a share of their span."""
    if declared and abs(measured / declared - 1) < max(_RATE_TOLERANCE, 4 * doubt):
        return declared
    # Stamps are rounded in the file, so a round number that fits them is the true rate.
    for digits in range(5):
        if abs(round(measured, digits) / measured - 1) < max(4 * doubt, 1e-9):
            return round(measured, digits)
    return measured
