"""Follows the offset between eye samples and the EEG through time, two seconds at a step.

A regression predicts the EEG from the eye signals. At each offset, a window gains as much as the
prediction lowers its power, in nepers, and loses as much as it raises it; so a spike counts for no
more than a blink. The best path through these gains may creep, as a drift does, and pays to jump.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import mne
import numpy as np
import scipy  # its submodules load on first use
from numpy.typing import NDArray

from ..._signals.changes import band_changes
from ..._signals.eye_series import CAMERA_SILENCE_S, EyeSeries
from ..._signals.lag import LATEST_S
from ..._types import Floats, Mask
from .signals import RATE, resampled

WINDOW_S = 2.0
_WINDOW = round(WINDOW_S * RATE)
_SPAN_S = 400.0
_REACH, _NEAR = round(20 * RATE), round(LATEST_S * RATE)  # in steps to either side
_BAND_HZ = (0.7, 6.0)
_BLOCK_WINDOWS = 8
_GAIN_LIMITS, _CHANCE_GAIN = (-1.0, 1.5), 0.05
_JUMP, _CREEP, _UNSEEN = 2.0, 0.1, 0.4  # what a path pays
_LEAST_GAIN, _LEAST_LEAD = 1.5, 1.5  # without the two best windows; over any other offset
_SAME_PEAK = round(0.3 * RATE)
_NOWHERE = -1

Steps = NDArray[np.intp]
Model = tuple[Floats, Floats]  # mixtures of the EEG and of the eye signals, which should be equal


@dataclass(frozen=True)
class Trace:
    """A stretch with one offset or drift. An offset is by how many seconds the eye is late."""

    start: float
    stop: float
    times: Floats  # of its windows
    offsets: Floats
    gains: Floats
    confirmed: bool
    loss: float  # of the offset that held before it

    @staticmethod
    def unknown(start: float, stop: float, offset: float) -> "Trace":
        return Trace(start, stop, np.array([start]), np.array([offset]), np.zeros(1), False, 0.0)

    @property
    def supported(self) -> bool:
        """By a blink or two, which could be chance."""
        return bool(self.gains.sum() > _LEAST_GAIN)

    @cached_property
    def line(self) -> Floats:
        """Offset against time, as a polynomial."""
        weights = np.sqrt(self.gains.clip(1e-6))
        if np.sum(self.gains > 0.05) < 3:
            return np.array([0.0, np.average(self.offsets, weights=weights**2)])
        return np.polyfit(self.times, self.offsets, 1, w=weights)

    def offset_at(self, time: float) -> float:
        return float(np.polyval(self.line, time))


class Tracer:
    """Keeps the regression, so that a short or quiet stretch is judged by what others showed."""

    def __init__(self, raw: mne.io.BaseRaw, picks: Sequence[int]) -> None:
        self._raw, self._picks = raw, picks
        self.model: Model | None = None

    def trace(self, eye: EyeSeries, start: float, stop: float, offset: float) -> list[Trace]:
        """Stretches from `start` to `stop`, searched around the `offset` that is expected."""
        traces: list[Trace] = []
        edges = np.linspace(start, stop, int(np.ceil((stop - start) / _SPAN_S)) + 1)
        for first, end in pairwise(edges.tolist()):
            if end - first < WINDOW_S:
                return [Trace.unknown(start, stop, offset)]
            for found in self._trace_span(_Span(self._raw, self._picks, eye, first, end, offset)):
                if traces and _continues(traces[-1], found):
                    found = _joined(traces.pop(), found)
                traces.append(found)
                offset = float(found.offsets[-1]) if found.supported else offset
        return traces

    def _trace_span(self, span: "_Span") -> list[Trace]:
        best: tuple[float, list[Trace], Model] | None = None
        for model in span.first_models(self.model):
            gains = span.gains(model)
            if ((path := _best_path(gains - span.unseen)) != _NOWHERE).any():
                model = span.regress(span.centred(path))
                path = _best_path((gains := span.gains(model)) - span.unseen)
            traces = span.traces(gains, path, model)
            total = sum(trace.gains.sum() for trace in traces if trace.confirmed)
            if best is None or total > best[0]:
                best = total, traces, model
            if all(trace.confirmed for trace in traces):
                break
        assert best is not None
        if best[0]:
            self.model = best[2]
        elif self.model is not None:  # its own regression has learnt that nothing matches
            gains = span.gains(self.model)
            return span.traces(gains, _best_path(gains - span.unseen), self.model)
        return best[1]


def _continues(before: Trace, after: Trace) -> bool:
    lost = [np.isnan(trace.offsets).all() for trace in (before, after)]
    if any(lost):
        return all(lost)
    return abs(before.offset_at(before.stop) - after.offset_at(after.start)) < 0.08


def _joined(a: Trace, b: Trace) -> Trace:
    times, offsets, gains = np.hstack([(t.times, t.offsets, t.gains) for t in (a, b)])
    return Trace(
        a.start, b.stop, times, offsets, gains, a.confirmed or b.confirmed, a.loss + b.loss
    )


class _Span:
    """A few minutes of both signals, as changes at `RATE`. Step `_REACH` is the expected offset."""

    def __init__(
        self,
        raw: mne.io.BaseRaw,
        picks: Sequence[int],
        eye: EyeSeries,
        start: float,
        stop: float,
        offset: float,
    ) -> None:
        self._start, self._stop, self._offset = start, stop, offset
        self._count = int((stop - start) / WINDOW_S)
        rate, length = raw.info["sfreq"], self._count * _WINDOW
        first = round(start * rate)
        eeg = raw.get_data(picks, first, min(round(stop * rate), raw.n_times), verbose="error")
        grid, times = start + np.arange(length + 1) / RATE, (first + np.arange(eeg.shape[1])) / rate
        rows = np.array([resampled(grid, times, row) for row in eeg])
        self._brain = band_changes(rows, RATE, _BAND_HZ)
        # Where the EEG is lost or railed, a blink cannot be missed in it.
        moving = (np.abs(np.diff(rows, 2, append=rows[:, -1:])) > 1e-13).any(axis=0)
        self._live = moving.reshape(-1, _WINDOW).mean(axis=1) > 0.5

        grid = start + offset + np.arange(-_REACH, length + _REACH + 1) / RATE
        near = eye.between(grid[0], grid[-1])
        stamps = near.time.whole()
        rows = np.array([resampled(grid, stamps, v.whole()) for v in near.signals.values()])
        edges = np.r_[-np.inf, stamps, np.inf]
        filmed = np.diff(edges)[np.searchsorted(stamps, grid[1:])] < CAMERA_SILENCE_S
        self._eyes = _events(band_changes(rows, RATE, _BAND_HZ), filmed)
        self.unseen = _UNSEEN * (self._sums(filmed * 1.0) < _WINDOW / 2)

    def _sums(self, values: Floats) -> Floats:
        """Of a row on the eye's grid, over each window at each offset."""
        total = np.r_[0, np.cumsum(values)]
        return self._cut(total[_WINDOW:] - total[:-_WINDOW], 2 * _REACH + 1)

    def _cut(self, rows: Floats, length: int) -> Floats:
        views = np.lib.stride_tricks.sliding_window_view(rows, length, axis=-1)
        return views[..., ::_WINDOW, :][..., : self._count, :]

    def _products(self, ours: Floats, theirs: Floats) -> Floats:
        """By window and offset, the sum of two rows' products."""
        windows, around = (
            ours.reshape(-1, _WINDOW)[:, ::-1],
            self._cut(theirs, _WINDOW + 2 * _REACH),
        )
        found: Floats = scipy.signal.fftconvolve(around, windows, "valid", axes=1)
        return found

    def first_models(self, known: Model | None) -> Iterator[Model]:
        """Each is tried if those before it leave something unexplained."""
        if known is not None:
            yield known
        brain, eyes = _tamed(self._brain), _tamed(self._eyes)
        left, _, _ = np.linalg.svd(brain, full_matrices=False)
        blocks = np.arange(0, max(self._count - _BLOCK_WINDOWS, 0) + 1, _BLOCK_WINDOWS)
        whole, each = np.zeros(2 * _REACH + 1), np.zeros((blocks.size, 2 * _REACH + 1))
        for ours in left.T[:2] @ brain:
            for theirs in eyes:
                products = self._products(ours, theirs)
                whole += products.sum(axis=0) ** 2
                each += np.add.reduceat(products, blocks) ** 2
        yield self.regress(np.full(self._count, whole.argmax()))
        nearest = _REACH - _NEAR + whole[_REACH - _NEAR : _REACH + _NEAR + 1].argmax()
        if abs(whole.argmax() - nearest) > 2 * _NEAR:  # and so no side lobe of that
            yield self.regress(np.full(self._count, nearest))
        contrasts = each.max(axis=1) / np.maximum(np.percentile(each, 98, axis=1), 1e-30)
        for block in np.argsort(-contrasts)[:2]:
            path = np.full(self._count, _NOWHERE)
            path[blocks[block] : blocks[block] + _BLOCK_WINDOWS] = each[block].argmax()
            yield self.regress(path)

    def _shifted(self, rows: Floats, path: Steps) -> Floats:
        return rows[:, np.arange(path.size * _WINDOW) + np.repeat(path.clip(0), _WINDOW)]

    def centred(self, path: Steps) -> Steps:
        """A regression of the wrong sign follows a side lobe, a blink's half width away."""
        brain, eyes = _tamed(self._brain) * np.repeat(path != _NOWHERE, _WINDOW), _tamed(self._eyes)
        shifts = range(-_SAME_PEAK, _SAME_PEAK + 1)
        paths = [np.where(path < 0, path, (path + shift).clip(0, 2 * _REACH)) for shift in shifts]
        return max(paths, key=lambda other: np.sum((brain @ self._shifted(eyes, other).T) ** 2))

    def regress(self, path: Steps) -> Model:
        """The canonical mixtures along a path, in which a loud window counts for no more."""
        ours, theirs = self._brain, self._shifted(self._eyes, path)
        power = np.sum(_unit(ours).reshape(len(ours), -1, _WINDOW) ** 2, axis=(0, 2))
        weights = ((path != _NOWHERE) & self._live) / np.maximum(
            power, np.percentile(power, 80) + 1e-30
        )
        ours, theirs = (rows * np.repeat(np.sqrt(weights), _WINDOW) for rows in (ours, theirs))

        def whitener(rows: Floats) -> Floats:
            sizes, axes = np.linalg.eigh(_unit(rows) @ _unit(rows).T)
            white: Floats = axes.T / np.sqrt(sizes + 0.02 * sizes.max() + 1e-30)[:, None]
            return white / _sizes(rows).T

        a, b = whitener(ours), whitener(theirs)
        left, shared, right = np.linalg.svd(a @ ours @ theirs.T @ b.T, full_matrices=False)
        return shared[:, None] ** 2 * left.T @ a, shared[:, None] ** 3 * right @ b

    def gains(self, model: Model) -> Floats:
        """By window and offset."""
        ours, theirs = model[0] @ self._brain, model[1] @ self._eyes
        before = np.sum(ours.reshape(len(ours), -1, _WINDOW) ** 2, axis=(0, 2))[:, None]
        shared = sum(map(self._products, ours, theirs))
        after = before - 2 * shared + self._sums(np.sum(theirs**2, axis=0))
        floor = 0.1 * np.percentile(before, 80) + 1e-30
        gains: Floats = np.log((before + floor) / (after.clip(0) + floor)).clip(*_GAIN_LIMITS)
        gains -= gains.clip(-_CHANCE_GAIN, _CHANCE_GAIN)
        gains[~self._live] = 0
        return gains

    def traces(self, gains: Floats, path: Steps, model: Model) -> list[Trace]:
        jumps = (np.abs(np.diff(path)) > 1) | (np.diff(path == _NOWHERE))
        cuts = [0, *np.flatnonzero(jumps) + 1, self._count]
        edges = [self._start, *(self._edge(cut, path, model) for cut in cuts[1:-1]), self._stop]
        traces, held = [], _REACH
        for (first, end), (start, stop) in zip(pairwise(cuts), pairwise(edges), strict=True):
            windows, steps = np.arange(first, end), path[first:end]
            own, lost = gains[windows, steps] * (steps[0] != _NOWHERE), steps[0] == _NOWHERE
            others = gains[first:end].sum(axis=0)
            kept = gains[first:end, max(held - 2, 0) : held + 3]
            kept = kept[:, kept.sum(axis=0).argmax()]
            # A tracker's false blinks cost something too, so whatever does match counts for more.
            loss = -kept[kept < -2 * _CHANCE_GAIN].sum() - 1.5 * kept[kept > 0].sum()
            others[max(steps.min() - _SAME_PEAK, 0) : steps.max() + _SAME_PEAK + 1] = 0
            backed = np.sort(own)[:-2].sum() > _LEAST_GAIN
            confirmed = backed and own.sum() > _LEAST_LEAD * others.max()
            times = self._start + (windows + 0.5) * WINDOW_S
            offsets = np.where(lost, np.nan, self._offset + (steps - _REACH) / RATE)
            traces.append(Trace(start, stop, times, offsets, own, bool(confirmed), float(loss)))
            held = int(steps[-1]) if confirmed else held
        return traces

    def _edge(self, cut: int, path: Steps, model: Model) -> float:
        """The moment near a jump from which its new offset fits better than the old."""
        places = np.arange(max(cut - 1, 0) * _WINDOW, (cut + 1) * _WINDOW)
        ours, theirs = model[0] @ self._brain[:, places], model[1] @ self._eyes
        old, new = (
            np.sum((ours - theirs[:, places + step] * (step != _NOWHERE)) ** 2, axis=0)
            for step in path[cut - 1 : cut + 1]
        )
        return float(self._start + places[np.cumsum(old - new).argmin()] / RATE)


def _sizes(rows: Floats) -> Floats:
    sizes = rows.std(axis=1, keepdims=True)
    return np.where(sizes > 1e-15, sizes, np.inf)


def _unit(rows: Floats) -> Floats:
    return rows / _sizes(rows)


def _tamed(rows: Floats) -> Floats:
    return _unit(_unit(rows).clip(-8, 8))


def _events(changes: Floats, filmed: Mask) -> Floats:
    """Without the tracker's noise, which the EEG cannot show however well they are aligned."""
    level = np.sqrt(scipy.ndimage.uniform_filter1d(changes**2, round(0.3 * RATE)).clip(0))
    noise = np.percentile(level[:, filmed], 25, axis=1, keepdims=True) if filmed.any() else 0
    events: Floats = changes * filmed * (level / (noise + 1e-30) / 1.5 - 2).clip(0, 1)
    return events


def _best_path(gains: Floats) -> Steps:
    """Viterbi's. The last state stands for no offset at all, and gains nothing."""
    count, size = gains.shape
    states, came = np.arange(size + 1), np.empty((count, size + 1), np.int16)
    totals = np.where(np.abs(states - _REACH) <= _NEAR, 0.0, -_JUMP)
    for window, row in enumerate(gains):
        best, origin = totals.copy(), states.copy()
        for here, there in ((np.s_[1:-1], np.s_[:-2]), (np.s_[:-2], np.s_[1:-1])):
            better = totals[there] - _CREEP > best[here]
            best[here][better] = totals[there][better] - _CREEP
            origin[here][better] = states[there][better]
        jumps = totals.max() - _JUMP > best
        came[window] = np.where(jumps, totals.argmax(), origin)
        totals = np.maximum(best, totals.max() - _JUMP) + np.append(row, 0)
    path = np.empty(count, np.intp)
    path[-1] = totals.argmax()
    for window in range(count - 1, 0, -1):
        path[window - 1] = came[window, path[window]]
    return np.where(path == size, _NOWHERE, path)
