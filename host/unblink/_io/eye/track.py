"""Eye signals on their tracker's clock: in order, and with a lid even if none was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy  # its submodules load on first use

from ..._signals.eye_series import EyeSeries
from ..._signals.series import Series, runs, sorted_together
from ..._types import Floats, Mask
from ..timeline import steady_stamps
from .columns import Choices, Columns, SignalSeries, pick_series

EEG_CLOCK, UNIX_CLOCK, OWN_CLOCK = "eeg", "unix", "own"
_BLINK_S = (0.03, 1.0)
LID_TRAVEL_S = 0.06
BLINKS_INFERRED = "has no eyelid signal; blinks were inferred, so more of each remains"
_NEAR_S = 0.05


@dataclass(frozen=True)
class EyeRecording:
    """Eye samples on the clock that they were recorded with."""

    eye: EyeSeries
    clock: str = OWN_CLOCK
    events: list[tuple[float, str]] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def track_of(
    columns: Columns, stamps: Series, choices: Choices, steady: bool = False
) -> EyeRecording:
    """From the columns of any table, stream or recording."""
    signals, unit = pick_series(columns, choices)
    return make_track(columns.source, stamps, signals, None, unit.notes(columns.source), steady)


def make_track(
    source: str,
    stamps: Series,
    signals: SignalSeries,
    hidden: Series | None = None,
    notes: Sequence[str] = (),
    steady: bool = False,
) -> EyeRecording:
    """Without a lid signal, blinks are inferred from where the pupil is `hidden`, or gaze lost.

    Stamps that are `steady` are known to be in order and free of resets.
    """
    times, timing = (stamps, []) if steady else steady_stamps(stamps, source)
    notes, marked = [*notes, *timing], hidden is not None
    gaze = [values for name, values in signals.items() if name != "openness"]
    infer = bool(gaze) and not (
        "openness" in signals and signals["openness"].map(np.isfinite).any()
    )
    if infer:  # among the signals, so that it is sorted with the rest
        signals = signals | {"hidden": gaze[0].map(np.isnan) if hidden is None else hidden}
    if not steady:
        times, *in_order = sorted_together(times, *signals.values())
        signals = dict(zip(signals, in_order, strict=True))
    if infer:
        openness = openness_from_blinks(times, signals.pop("hidden") > 0)
        if marked or (openness < 1).any():
            signals["openness"] = openness
            notes.append(f"{source} {BLINKS_INFERRED}")
    return EyeRecording(EyeSeries(times, signals), warnings=notes)


def openness_from_blinks(times: Series, hidden: Series) -> Series:
    """1 while open and 0 in a blink. A longer loss may be a glance away, so it stays unknown."""
    losses = runs(hidden)
    lengths = times.take(losses[:, 1] - 1) - times.take(losses[:, 0])

    def during(chosen: Mask) -> Series:
        edges = [0, *losses[chosen].ravel(), times.size]
        return Series.stepwise(np.arange(len(edges) - 1) % 2.0, edges)

    period = times.diff().median() if times.size > 1 else 0
    width = int(min(LID_TRAVEL_S / period, times.size)) | 1 if period > 0 else 1
    shut = during((lengths >= _BLINK_S[0]) & (lengths <= _BLINK_S[1]))
    openness = shut.filter(lambda s: 1 - scipy.ndimage.uniform_filter1d(s, width).clip(0, 1), width)
    return openness.blanked(during(lengths > _BLINK_S[1])).stored()


def within_spans(times: Series, starts: Series, ends: Series) -> Series:
    """Whether each of the rising times lies in any span, such as a tracker's own blinks."""
    spans = np.column_stack([starts.whole(), ends.whole()])

    def within(some: Floats) -> Mask:
        inside = np.zeros(some.size, bool)
        for first, stop in np.searchsorted(some, spans).tolist():
            inside[first:stop] = True
        return inside

    return times.map(within).stored()


def at_times(wanted: Series, times: Series, values: Series) -> Series:
    """One sensor's values at another's times; NaN where it has no sample near."""

    def resampled(some: Floats) -> Floats:
        near = slice(max(times.search(some.min()) - 1, 0), times.search(some.max(), after=True) + 1)
        known = times[near].whole()
        after = np.searchsorted(known, some).clip(0, known.size - 1)
        apart = np.minimum(*(np.abs(known[i] - some) for i in (after, np.maximum(after - 1, 0))))
        return np.where(apart < _NEAR_S, np.interp(some, known, values[near].whole()), np.nan)

    return wanted.map(resampled).stored()
