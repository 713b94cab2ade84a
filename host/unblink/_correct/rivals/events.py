"""When the eyes blink, move and rest, from whatever the recording has."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

from ..._signals.bands import band_pass, bridged
from ..._signals.blinks import BlinkShape, find_peaks
from ..._signals.series import runs
from ..._types import Floats, Mask
from .recording import RivalInput, Unsuitable, centred

_SHAPE = BlinkShape()
_MARGINS_S = (0.08, 0.15)
_BLINK_UV = (30.0, 3000.0)
_GLANCE_DEGREES = 5.0
_STEP_S = 0.1
_LEAST_STEP_UV = 5.0
_MOVEMENT_S = 0.5
_LEAST_QUIET_S = 3.0
_SPIKE_UV, _SPIKE_SPREADS = 150.0, 20


class Blink(NamedTuple):
    start: int
    peak: int
    stop: int  # inclusive


def spread(values: Floats) -> float:
    """The standard deviation of the bulk, from the median absolute deviation."""
    return float(stats.median_abs_deviation(values, scale="normal"))


def spikes(row: Floats) -> Mask:
    """Samples that leap from their neighbours and return: glitches of a link, not of a head."""
    leap = row - ndimage.median_filter(row, 5, mode="mirror")
    found: Mask = np.abs(leap) > max(_SPIKE_UV, _SPIKE_SPREADS * spread(np.diff(row)))
    return found


def tracker_blinks(recording: RivalInput) -> list[Blink]:
    """Dips in the lid's opening or, from a tracker without one, brief losses of the pupil."""
    rate, eye = recording.rate, recording.eye
    if "openness" in eye:
        return _peaks(_closure(recording), rate, 0, np.inf)
    if not eye:
        return []
    lost = ~np.isfinite(next(iter(eye.values())))
    return [
        _blink(start - 0.1 * rate, (start + stop) // 2, stop + 0.1 * rate, rate)
        for start, stop in runs(lost).tolist()
        if _SHAPE.width[0] <= (stop - start) / rate <= _SHAPE.width[1]
        and _SHAPE.reach * rate / 2 < start < lost.size - _SHAPE.reach * rate
    ]


def require_tracker_blinks(recording: RivalInput) -> list[Blink]:
    if not recording.eye:
        raise Unsuitable("needs an eye tracker's blinks (--eye, --gaze or --lid)")
    if not (blinks := tracker_blinks(recording)):
        raise Unsuitable("needs blinks, and the eye tracker saw none")
    return blinks


def find_blinks(recording: RivalInput) -> list[Blink]:
    """The tracker's if it sees the lid; else the EOG's; else those of the EEG itself."""
    if "openness" in recording.eye:
        return tracker_blinks(recording)
    if not len(recording.eog) and (seen := tracker_blinks(recording)):
        return seen
    rows, gaze = recording.eog if len(recording.eog) else recording.eeg, recording.eye.values()
    traces = band_pass(rows, recording.rate, 0.3, 15)
    # Blinks all point one way. Percentiles keep a lone spike from deciding.
    low, middle, high = np.percentile(traces, [1, 50, 99], axis=1)
    lopsided = high + low - 2 * middle
    best = np.argmax(np.abs(lopsided))
    peaks = _peaks(traces[best] * np.sign(lopsided[best]), recording.rate, *_BLINK_UV)
    # A glance away and back has a blink's shape, but the tracker follows it without a loss.
    return [
        blink
        for blink in peaks
        if not any(np.ptp(v[blink.start : blink.stop]) > _GLANCE_DEGREES for v in gaze)
    ]


def _closure(recording: RivalInput) -> Floats:
    closure: Floats = ndimage.gaussian_filter1d(
        -bridged(recording.eye["openness"]), 0.015 * recording.rate
    )
    return closure


def _peaks(trace: Floats, rate: float, smallest: float, largest: float) -> list[Blink]:
    level = np.median(trace)
    tallest = np.percentile(trace[trace - level <= largest], 99.8) - level
    noise = spread(np.diff(trace[:: max(1, round(_STEP_S * rate))])) / np.sqrt(2)
    least = max(0.35 * tallest, 7 * noise, smallest, 1e-9 * np.abs(trace).max(), 1e-300)
    blinks = []
    for rise, top, fall in find_peaks(trace, rate, _SHAPE, (least, largest), level + least / 2):
        # From half height a blink's rise lasts about half its width, and its fall a whole one.
        start = max(rise - min((fall - rise) / 2, 0.15 * rate), 0)
        blinks.append(_blink(start, top, fall + min(fall - rise, 0.3 * rate), rate))
    return [Blink(max(b.start, 0), b.peak, min(b.stop, trace.size - 1)) for b in blinks]


def _blink(start: float, peak: int, stop: float, rate: float) -> Blink:
    return Blink(round(start - _MARGINS_S[0] * rate), int(peak), round(stop + _MARGINS_S[1] * rate))


def blink_mask(blinks: list[Blink], samples: int) -> Mask:
    mask = np.zeros(samples, bool)
    for blink in blinks:
        mask[blink.start : blink.stop + 1] = True
    return mask


def blink_part(rows: Floats, blinks: list[Blink]) -> Floats:
    """What stands out from a straight line across each blink. It is 0 outside, with no step."""
    part = np.zeros_like(rows)
    for start, stop in runs(blink_mask(blinks, rows.shape[1])):
        piece = rows[:, start:stop]
        part[:, start:stop] = piece - np.linspace(piece[:, 0], piece[:, -1], piece.shape[1], axis=1)
    return part


def epochs(rows: Floats, samples: list[int], rate: float, span_s: tuple[float, float]) -> Floats:
    """Events by channels by time, for the events whose span lies inside the recording."""
    first, last = (round(edge * rate) for edge in span_s)
    inside = [rows[:, s + first : s + last] for s in samples if -first <= s <= rows.shape[1] - last]
    return np.array(inside).reshape(len(inside), len(rows), last - first)


def gaze_axes(recording: RivalInput) -> list[Floats]:
    return [values for name, values in recording.eye.items() if name != "openness"]


def moving(recording: RivalInput, degrees: float) -> Mask:
    """Near a change of gaze of at least `degrees` or, without gaze, near a step in the EOG."""
    rate, mask = recording.rate, np.zeros(recording.eeg.shape[1], bool)
    gaze = gaze_axes(recording)
    width, step = round(_MOVEMENT_S * rate), max(1, round(_STEP_S * rate))
    for axis in gaze:
        smooth = ndimage.uniform_filter1d(bridged(axis), step)
        travel = ndimage.maximum_filter1d(smooth, width) - ndimage.minimum_filter1d(smooth, width)
        noise = spread(np.diff(smooth[::step])) / np.sqrt(2)
        # Smooth pursuit is not noise, so the allowance for a jittery tracker is capped.
        mask |= (travel > np.clip(6 * noise, degrees, degrees + 1)) | ~np.isfinite(axis)
    if len(gaze) < 2:
        for row in recording.eog if len(recording.eog) or recording.eye else recording.eeg:
            smooth = ndimage.uniform_filter1d(row, step)
            change = centred(np.pad(smooth[step:] - smooth[:-step], (step // 2, -(-step // 2))))
            steps = np.abs(change) > max(4 * spread(change), _LEAST_STEP_UV)
            mask |= ndimage.maximum_filter1d(steps, width)
    return mask


def quiet(recording: RivalInput, blinks: list[Blink]) -> Mask:
    """Where the eyes are open and still."""
    busy = blink_mask(blinks, recording.eeg.shape[1]) | moving(recording, 1.0)
    if "openness" in recording.eye:
        closure = _closure(recording)
        level, shut = np.percentile(closure, [40, 99.8])
        drooping = closure - level > max(0.3 * (shut - level), 5 * spread(closure))
        unknown = ndimage.minimum_filter1d(
            ~np.isfinite(recording.eye["openness"]), max(1, round(_STEP_S * recording.rate))
        )
        busy |= ndimage.maximum_filter1d(drooping | unknown, round(_MOVEMENT_S * recording.rate))
    return ~busy


def quiet_samples(recording: RivalInput, blinks: list[Blink], rows: Floats) -> Floats:
    """The quiet stretches of `rows` end to end, each without its own mean."""
    still = [rows[:, a:b] for a, b in runs(quiet(recording, blinks)) if b - a > recording.rate / 4]
    if sum(piece.shape[1] for piece in still) < _LEAST_QUIET_S * recording.rate:
        raise Unsuitable(f"needs {_LEAST_QUIET_S:g} s in which the eyes are open and still")
    return np.hstack([centred(piece) for piece in still])
