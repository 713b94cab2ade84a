"""Tries the ways of aligning in turn: triggers, timestamps and the signals themselves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..._errors import InputError
from ..blocks import start_of
from ..eye.track import EEG_CLOCK, OWN_CLOCK, UNIX_CLOCK, EyeRecording
from ..recording import Recording
from ..units import unix_date
from .fit import Fit, NoFitError
from .signals import SHORTEST_S, fit_signals
from .triggers import eeg_triggers, fit_triggers

_SEGMENTS_SOUGHT = 8  # the check finds the others from these


def first_way(
    recording: Recording, track: EyeRecording, same_clock: bool, method: str, joints: list[float]
) -> tuple[str, dict[float, Fit]]:
    """The first way that works, and its fit for each segment that it can place, by their starts."""
    raw, failures = recording.raw, []
    segments = list(pairwise([0.0, *joints, raw.duration]))

    def each(
        fit: Callable[[float, float], Fit], spans: Sequence[tuple[float, float]]
    ) -> dict[float, Fit]:
        fits = {}
        for start, stop in spans:
            with suppress(NoFitError):
                fits[start] = fit(start, stop)
        return fits

    def by_triggers() -> dict[float, Fit]:
        events = eeg_triggers(raw)

        def fit(start: float, stop: float) -> Fit:
            own = [event for event in events if start <= event[0] < stop]
            return fit_triggers(own, track.events, track.eye.time)

        return each(fit, segments * bool(joints)) or {0.0: fit(-np.inf, np.inf)}

    def by_signals() -> dict[float, Fit]:
        eye = track.eye.whole()

        def fit(start: float, stop: float) -> Fit:
            return fit_signals(raw, eye, (start, stop))

        longest = sorted(sorted(segments, key=lambda span: span[0] - span[1])[:_SEGMENTS_SOUGHT])
        try:
            return each(fit, longest * bool(joints)) or {0.0: fit_signals(raw, eye)}
        except NoFitError:
            # A clock that has stepped matches at two offsets, of which neither stands out.
            for count in range(2, min(int(raw.duration / SHORTEST_S / 1.5), 4) + 1):
                if found := each(fit, [*pairwise(np.linspace(0, raw.duration, count + 1))]):
                    return {0.0: next(iter(found.values()))}
            raise

    ways: dict[str, Callable[[], dict[float, Fit]]] = {
        "triggers": by_triggers,
        "timestamps": lambda: {0.0: _fit_timestamps(recording, track, same_clock)},
        "signals": by_signals,
    }
    # A file's own markers would only match themselves.
    own_file = recording.path in track.files
    for name in [method] if method != "auto" else list(ways)[own_file:]:
        try:
            return name, ways[name]()
        except NoFitError as error:
            failures.append(f"{name}: {error}")
    raise InputError(
        f"cannot align the eye samples with the EEG ({'; '.join(failures)}); "
        "if you know when they start, give it with --eye-start"
    )


def _fit_timestamps(recording: Recording, track: EyeRecording, same_clock: bool) -> Fit:
    raw, timeline, stamps = recording.raw, recording.timeline, track.eye.time
    dated, start = track.clock == UNIX_CLOCK or unix_date(stamps[0]), start_of(raw)
    if timeline and same_clock:
        fit = Fit(stamps.map(timeline.seconds), "both streams are on the recorder's clock")
    elif timeline and dated and unix_date(timeline.start):
        fit = Fit(stamps.map(timeline.seconds), "both files carry Unix time", sure=False)
    elif start and dated:
        fit = Fit(stamps - start.timestamp(), "the EEG's start time", sure=False)
    elif timeline and not dated and track.clock not in (EEG_CLOCK, OWN_CLOCK):
        fit = Fit(stamps.map(timeline.seconds), "both carry LSL time, unsynchronised", sure=False)
    else:
        raise NoFitError("the files share no clock")
    if fit.times[-1] < 0 or fit.times[0] > raw.n_times / raw.info["sfreq"]:
        raise NoFitError(f"no time overlap, as the eye samples start at {fit.times[0]:+.0f} s")
    return fit
