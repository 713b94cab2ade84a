"""Checks an alignment against the signals, stretch by stretch, and mends it where they tell how."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import mne
import numpy as np

from ..._core.eye import EyeSamples
from ..._signals.eye_series import EyeSeries
from ..._signals.lag import LATEST_S, estimate_lag
from ..._signals.series import Series
from .fit import NoFitError
from .signals import SHORTEST_S, fit_signals, ocular_channels
from .tracing import WINDOW_S, Trace, Tracer

# The search for the camera's lag finds this much, and this much drift, by itself.
_FOUND_LAG_S, _FOUND_DRIFT_S, _FOUND_DRIFT = LATEST_S - 0.02, 0.4, 1e-3
_SAME_S = 0.09
_LEAST_LOSS, _LEAST_SHARE = 1.5, 0.2
_GAP_S, _GAP_WITHIN_S = 0.1, 3 * WINDOW_S
_REFINED_S, _SOUGHT_S = 600.0, 1800.0  # of a stretch, so that memory has a limit

# A stretch that does not hold is "mended", or known to be "off" and left so, or "fails" to match.
Verdict: TypeAlias = Literal["unchecked", "holds", "mended", "off", "fails"]
# "some" are those that differ from a stretch that holds.
Movable: TypeAlias = Literal["all", "some", "none"]


@dataclass(frozen=True)
class Placement:
    """Where the eye samples lie for one stretch of the EEG, in seconds from its first sample."""

    start: float
    stop: float
    times: Series  # of all the eye samples
    verdict: Verdict = "unchecked"
    error: float = 0.0  # seconds by which the samples were late, if mended or off
    drift: float = 0.0  # of that error
    fresh: bool = False  # it starts a segment of the EEG
    borrowed: bool = False  # its times follow from those of the segment before


def check(
    raw: mne.io.BaseRaw,
    signals: dict[str, Series],
    parts: Sequence[Placement],
    lag: float | None,
    movable: Movable,
) -> list[Placement]:
    """The parts, cut where their alignment changes, each with its verdict.

    `lag` is what the camera's is expected to be near, or None if the alignment has taken it out.
    """
    if raw.duration < SHORTEST_S or not (picks := ocular_channels(raw)):
        return list(parts)
    level, lag = 0.0 if lag is None else None, lag or 0.0  # of the last stretch that held
    checker = _Checker(raw, picks, signals, lag)
    traced = checker.trace(parts)
    matched = sum(trace.stop - trace.start for _, trace in traced if trace.confirmed)
    if matched < _LEAST_SHARE * sum(t.stop - t.start for _, t in traced if t.loss > _LEAST_LOSS):
        # Among so many offsets a few blinks match by chance.
        traced = [(part, Trace.unknown(part.start, part.stop, lag)) for part in parts]
    elif matched:  # where the eye was expected, less will do
        traced = [
            (part, replace(t, confirmed=t.confirmed or (t.supported and checker.near(t))))
            for part, t in traced
        ]
    anchor = next((pair for pair in traced if pair[1].confirmed and checker.near(pair[1])), None)
    may_move = movable == "all" or (movable == "some" and anchor is not None)
    # What is mended gets the camera's lag that the rest has.
    wanted = (
        checker.refine(anchor[0], anchor[1])[1]
        if anchor and level is None and len(traced) > 1
        else 0.0
    )
    judged = []
    for part, trace in traced:
        piece = replace(
            part, start=trace.start, stop=trace.stop, fresh=part.fresh and trace.start == part.start
        )
        if not trace.confirmed:
            judged.append(replace(piece, verdict="fails") if trace.loss > _LEAST_LOSS else piece)
        elif checker.near(trace) and (
            level is None or abs(trace.offset_at(trace.start) - level) < _SAME_S
        ):
            judged.append(replace(piece, verdict="holds"))
            level = trace.offset_at(trace.stop)
        else:
            times, late = checker.refine(part, trace)
            piece = replace(piece, error=late - wanted, drift=float(trace.line[0]), verdict="off")
            judged.append(
                replace(piece, times=times + wanted, verdict="mended") if may_move else piece
            )
    judged = _unmatched_joined(judged)
    if may_move:
        for i in range(len(judged)):
            judged[i] = checker.search(judged, i, wanted)
    if not any(piece.verdict in ("holds", "mended", "off") for piece in judged):
        return list(parts)
    return _tidied(judged)


class _Checker:
    def __init__(
        self, raw: mne.io.BaseRaw, picks: list[int], signals: dict[str, Series], lag: float
    ) -> None:
        self._raw, self._picks, self._signals, self._lag = raw, picks, signals, lag
        self._tracer = Tracer(raw, picks)

    def trace(self, parts: Sequence[Placement]) -> list[tuple[Placement, Trace]]:
        tracer = self._tracer

        def every() -> list[tuple[Placement, Trace]]:
            traced: list[tuple[Placement, Trace]] = []
            offset = self._lag
            for part in parts:
                offset = offset if part.borrowed else self._lag
                eye = EyeSeries(part.times, self._signals)
                for trace in tracer.trace(eye, part.start, part.stop, offset):
                    traced.append((part, trace))
                    offset = trace.offset_at(trace.stop) if trace.confirmed else offset
            return traced

        traced = every()
        # The beginning was judged before anything had been learnt.
        return every() if tracer.model is not None and not traced[0][1].confirmed else traced

    def near(self, trace: Trace) -> bool:
        """Whether the search for the camera's lag will find the rest."""
        first, last = (trace.offset_at(time) - self._lag for time in (trace.start, trace.stop))
        drift = min(_FOUND_DRIFT * (trace.stop - trace.start) + 0.04, _FOUND_DRIFT_S)
        return abs(first + last) / 2 < _FOUND_LAG_S and abs(last - first) < drift

    def refine(self, part: Placement, trace: Trace) -> tuple[Series, float]:
        """The times without the trace's offset, to a millisecond; and that offset at its middle."""
        slope, base = trace.line
        times, middle = (part.times - base) / (1 + slope), (trace.start + trace.stop) / 2
        half, rate = min(middle - trace.start, _REFINED_S / 2), self._raw.info["sfreq"]
        first, stop = round((middle - half) * rate), round((middle + half) * rate)
        eye = EyeSeries(times - first / rate, self._signals).between(0, 2 * half).whole()
        eeg = self._raw.get_data(self._picks, first, stop, verbose="error")
        found = estimate_lag(eeg, rate, eye)
        if found is None or abs(found.middle) > _SAME_S:
            return times, trace.offset_at(middle)
        drift = found.drift / (2 * half) * (2 * half < _REFINED_S)
        times = times - found.middle - (times - middle) * drift
        return times, trace.offset_at(middle) + found.middle

    def search(self, judged: Sequence[Placement], index: int, wanted: float) -> Placement:
        """Seeks a stretch that nothing matched nearby among the samples that are left for it."""
        piece = judged[index]
        if piece.verdict not in ("unchecked", "fails") or piece.stop - piece.start < SHORTEST_S:
            return piece
        sure = [i for i, other in enumerate(judged) if other.verdict in ("holds", "mended")]
        before, after = (
            [judged[i] for i in sure if i < index],
            [judged[i] for i in sure if i > index],
        )
        first = before[-1].times.search(before[-1].stop) if before else 0
        stop = after[0].times.search(after[0].start) if after else piece.times.size
        if stop - first < 2 or piece.times[stop - 1] == piece.times[first]:
            return piece
        if before and (gap := _gap_near(before[-1].times, piece.start)) and gap[1] > WINDOW_S:
            # The tracker's clock may have stepped where its samples seem to pause.
            closed = replace(piece, start=gap[0], times=before[-1].times - gap[1])
            trace = max((t for _, t in self.trace([closed])), key=lambda t: t.stop - t.start)
            if trace.confirmed and trace.stop - trace.start > 0.8 * (piece.stop - piece.start):
                times, late = self.refine(closed, trace)
                error = before[-1].error + gap[1] + late - wanted
                return replace(piece, times=times + wanted, verdict="mended", error=error)
        stop = min(stop, piece.times.search(piece.times[first] + 2 * _SOUGHT_S) + 1)
        own = piece.times[first:stop]
        signals = {name: values[first:stop].whole() for name, values in self._signals.items()}
        during = piece.start, min(piece.stop, piece.start + _SOUGHT_S)
        with suppress(NoFitError):
            found = (
                fit_signals(self._raw, EyeSamples(own.whole(), **signals), during).times + wanted
            )
            scale, middle = found.ptp() / own.ptp(), (piece.start + piece.stop) / 2
            times = (piece.times - own[0]) * scale + found[0]
            error = own[0] + (middle - found[0]) / scale - middle
            if abs(error) < (_SAME_S if sure else _FOUND_LAG_S) and abs(scale - 1) < _FOUND_DRIFT:
                return replace(piece, verdict="holds")
            return replace(piece, times=times, verdict="mended", error=error, drift=1 / scale - 1)
        return piece


def _unmatched_joined(judged: list[Placement]) -> list[Placement]:
    joined = judged[:1]
    for piece in judged[1:]:
        verdicts = {joined[-1].verdict, piece.verdict}
        if verdicts <= {"fails", "unchecked"} and not piece.fresh:
            verdict: Verdict = "fails" if "fails" in verdicts else "unchecked"
            piece = replace(joined.pop(), stop=piece.stop, verdict=verdict)
        joined.append(piece)
    return joined


def _tidied(judged: list[Placement]) -> list[Placement]:
    """A stretch that shows nothing goes with a mended neighbour; a jump lies at a gap."""
    tidy = judged[:1]
    for piece in judged[1:]:
        last = tidy[-1]
        if piece.verdict == "unchecked" and last.verdict == "mended" and not piece.fresh:
            tidy[-1] = replace(last, stop=piece.stop)
            continue
        if piece.verdict == "unchecked" and piece.borrowed and last.error and last.verdict != "off":
            late = last.error + last.drift * (piece.start - (last.start + last.stop) / 2)
            piece = replace(piece, times=piece.times - late, error=late)
        opening = len(tidy) == 1 and last.verdict == "unchecked"
        if opening and piece.verdict == "mended" and not piece.fresh:
            tidy[-1] = replace(piece, start=last.start)
            continue
        moved = "mended" in (last.verdict, piece.verdict) and not piece.fresh
        if moved and (gap := _gap_near(last.times, last.stop)) and last.start < gap[0] < piece.stop:
            tidy[-1], piece = replace(last, stop=gap[0]), replace(piece, start=gap[0])
        tidy.append(piece)
    return tidy


def _gap_near(times: Series, moment: float) -> tuple[float, float] | None:
    """Where the samples pause near that moment, and for how long."""
    first = max(times.search(moment - _GAP_WITHIN_S) - 1, 0)
    stamps = times[first : times.search(moment + _GAP_WITHIN_S) + 1].whole()
    if (gaps := np.diff(stamps)).size < 2:
        return None
    usual = float(np.median(gaps))
    found = float(stamps[gaps.argmax()]) + usual / 2, float(gaps.max()) - usual
    return found if found[1] > max(_GAP_S, 3 * usual) else None
