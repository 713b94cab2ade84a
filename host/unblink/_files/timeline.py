"""From timestamps as recorders write them (jittered, bunched, with gaps and resets) to a grid."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # its submodules load on first use
from numpy.typing import NDArray

from .._arrays import Floats
from .._errors import InputError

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
    slots: NDArray[np.int64]  # where each sample goes; lost samples leave slots empty
    knot_stamps: Floats
    knot_slots: Floats
    resets: list[int]  # the slots at which the clock jumped
    warnings: list[str]

    def seconds(self, stamps: Floats) -> Floats:
        """Times on the recorder's clock, as seconds from the first sample."""
        behind = self.knot_slots / self.rate - (self.knot_stamps - self.knot_stamps[0])
        times: Floats = stamps - self.knot_stamps[0] + np.interp(stamps, self.knot_stamps, behind)
        return times

    def gaps(self) -> list[tuple[int, int]]:
        before = np.flatnonzero(np.diff(self.slots) > 1)
        return [(int(self.slots[i]) + 1, int(self.slots[i + 1])) for i in before]


def fit_timeline(
    stamps: Floats, declared: float | None, source: str, counts: NDArray[np.int64] | None = None
) -> Timeline:
    """`counts` numbers the samples, where a counter shows losses too short for the stamps."""
    _require_finite(stamps, source)
    slots = np.arange(stamps.size) if counts is None else counts
    origin = _without_spikes(stamps)[0]
    times, jumps = join_resets(_without_spikes(stamps) - origin)
    notes = [_reset_note(source, len(jumps))] if len(jumps) else []
    if not times[-1] > 0:
        if not declared:
            raise InputError(f"the times in {source} do not advance; give the rate with --rate")
        notes += [f"the times in {source} do not advance, and were ignored"] * (times.size > 1)
        times = slots / declared

    period = _first_period(times, slots) if times.size > 1 else 1 / (declared or 1)
    edges = [0, times.size]
    for _ in range(3 * (times.size > 1)):
        edges = [0, *_gap_ends(times - slots * period, period).tolist(), times.size]
        period = _common_period(times, slots, edges) or period
    late = times - slots * period
    levels = np.array([late[a:b].mean() for a, b in pairwise(edges)])
    jitter = float(np.std(late - np.repeat(levels, np.diff(edges))))
    knot_times, knot_samples = _knots(late, edges, period)
    knot_times += slots[knot_samples] * period
    lost = np.maximum(np.rint(np.diff(levels) / period), 0).astype(np.int64)
    slots = slots + np.repeat(np.cumsum([0, *lost]), np.diff(edges))

    rate = _choose_rate(1 / period, declared, jitter / max(times.size * period, period))
    if declared and rate != declared:
        notes.append(
            f"{source} declares {declared:g} Hz, but its timestamps show {rate:.6g} Hz, "
            "which was used"
        )
    if missing := int(slots[-1]) + 1 - slots.size:
        count = np.count_nonzero(np.diff(slots) > 1)
        notes.append(
            f"{source} lacks {missing} samples ({missing / rate:.3g} s) in {count} "
            f"gap{'s' * int(count > 1)}; they are NaN, and annotated"
        )
    knot_times = origin + np.maximum.accumulate(knot_times)
    return Timeline(
        rate, origin, slots, knot_times, slots[knot_samples] * 1.0, slots[jumps].tolist(), notes
    )


def unbroken_timeline(stamps: Floats, rate: float) -> Timeline:
    """For a stream that is known to have its rate, and a sample for every slot."""
    slots = np.arange(stamps.size)
    return Timeline(
        rate, stamps[0], slots, np.maximum.accumulate(stamps), slots.astype(float), [], []
    )


def steady_stamps(stamps: Floats, source: str) -> tuple[Floats, list[str]]:
    """A camera's stamps, which may be uneven, without resets and bunches. Not always in order."""
    _require_finite(stamps, source)
    if stamps.size < 3:
        return stamps, []
    times, jumps = join_resets(_without_spikes(stamps))
    notes = [_reset_note(source, len(jumps))] if len(jumps) else []
    steps = np.diff(np.sort(times))
    if times[-1] > times[0] and np.mean(steps < _BUNCHED_S) > 0.2:
        fitted = fit_timeline(times, None, source)
        times = np.interp(fitted.slots, fitted.knot_slots, fitted.knot_stamps)
        notes.append(f"the timestamps of {source} come in bunches, and were spread evenly")
    return times, notes


def join_resets(times: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Times that carry on across jumps of the clock, and the samples after each jump."""
    steps = np.diff(times)
    jumps = np.flatnonzero((steps < -_LEAST_RESET_S) | (steps > LONGEST_GAP_S))
    if not jumps.size or jumps.size == steps.size:
        return times, jumps[:0]
    shifts = np.zeros(times.size)
    shifts[jumps + 1] = np.median(np.delete(steps, jumps)) - steps[jumps]
    return times + np.cumsum(shifts), jumps + 1


def _require_finite(stamps: Floats, source: str) -> None:
    if not np.isfinite(stamps).all():
        raise InputError(f"some timestamps of {source} are not numbers")


def _reset_note(source: str, count: int) -> str:
    return (
        f"the clock of {source} jumps {count} time{'s' * (count > 1)}; "
        "the parts were joined as if no time had passed"
    )


def _without_spikes(stamps: Floats) -> Floats:
    """A single wild stamp takes the mean of its neighbours."""
    stamps = stamps.clip(-_LARGEST_STAMP, _LARGEST_STAMP)
    steps = np.diff(stamps)
    wild = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > _LEAST_RESET_S
    across = stamps[2:] - stamps[:-2]
    at = np.flatnonzero(wild & (steps[:-1] * steps[1:] < 0) & (np.abs(across) < _LEAST_RESET_S))
    mended = stamps.copy()
    mended[at + 1] = (stamps[at] + stamps[at + 2]) / 2
    return mended


def _long_run_period(times: Floats) -> float:
    reach = int(np.clip(times.size // 8, 1, 2048))
    period = float(np.median(times[reach:] - times[:-reach])) / reach
    return period if period > 0 else float(times[-1] - times[0]) / (times.size - 1)


def _first_period(times: Floats, slots: NDArray[np.int64]) -> float:
    steps = np.diff(times) / np.diff(slots)
    usual = float(np.median(steps))
    regular = np.abs(steps - usual) < 0.25 * usual
    if regular.mean() > 0.9 and steps.min() > 0.25 * usual:
        return float(steps[regular].mean())
    return _long_run_period(times) * (times.size - 1) / int(slots[-1])


def _gap_ends(late: Floats, period: float) -> NDArray[np.intp]:
    """Samples from which on all are later than all before. After a mere delay they catch up."""
    reach = int(np.clip(2 / period, 9, 4096)) | 1
    before = scipy.ndimage.maximum_filter1d(late, reach, mode="nearest", origin=reach // 2)
    after = scipy.ndimage.minimum_filter1d(late, reach, mode="nearest", origin=-(reach // 2))
    unrest = np.percentile(np.abs(np.diff(late)), 75, method="lower")
    return np.flatnonzero(after[1:] - before[:-1] > max(0.6 * period, 4 * unrest)) + 1


def _common_period(times: Floats, slots: NDArray[np.int64], edges: list[int]) -> float:
    """The least-squares slope that the stretches between gaps share; 0 if there is none."""
    sizes = np.diff(edges)
    x, y = (v - np.repeat(np.add.reduceat(v, edges[:-1]) / sizes, sizes) for v in (slots, times))
    return max(float(x @ y / (x @ x)), 0.0) if x.any() else 0.0


def _knots(late: Floats, edges: list[int], period: float) -> tuple[Floats, NDArray[np.intp]]:
    """How late the stamps run, at each end of each stretch and every few seconds within it."""
    levels: list[float] = []
    samples: list[int] = []
    for start, stop in pairwise(edges):
        parts = int(np.clip((stop - start) * period // _KNOT_S, 1, stop - start))
        bounds = np.linspace(start, stop, parts + 1).astype(int)
        own = [float(late[a:b].mean()) for a, b in pairwise(bounds)]
        levels += [own[0], *own, own[-1]]
        samples += [start, *((bounds[:-1] + bounds[1:] - 1) // 2), stop - 1]
    return np.array(levels), np.array(samples)


def _choose_rate(measured: float, declared: float | None, doubt: float) -> float:
    """`doubt` is the stamps' jitter as a share of their span."""
    if declared and abs(measured / declared - 1) < max(_RATE_TOLERANCE, 4 * doubt):
        return declared
    # Stamps are rounded in the file, so a round number that fits them is the true rate.
    for digits in range(5):
        if abs(round(measured, digits) / measured - 1) < max(4 * doubt, 1e-9):
            return round(measured, digits)
    return measured
