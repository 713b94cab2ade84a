"""The headset's output against the host's core and the float reference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._signals.words import counted
from ..._types import Counts, Floats
from ..outcome import Mismatch, Outcome
from ..verify.links import compare_with_float, float_advice
from .cases import Case
from .inject import Played

_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4)
_CLEARLY_CLOSER = 0.25
_ROUNDING_COUNTS = 2


def check_host(
    case: Case, played: Sequence[Played], host: Sequence[tuple[Counts, dict[int, int]]]
) -> Outcome:
    wrong = [own != theirs.corrected for (own, _), theirs in zip(host, played, strict=True)]
    hashes = sum(len(theirs.hashes) for theirs in played)
    differing = sum(int(mask.any(axis=1).sum()) for mask in wrong)
    figures: dict[str, float] = {"samples": case.samples, "differing": differing, "hashes": hashes}
    for stretch, mask, (own, _), theirs in zip(case.stretches, wrong, host, played, strict=True):
        if mask.any():
            n, c = map(int, np.argwhere(mask)[0])
            first = Mismatch(
                stretch.start + n,
                f"channel {case.channels[c]}",
                int(own[n, c]),
                int(theirs.corrected[n, c]),
            )
            detail = (
                f"{place(case, first)}: host {first.expected}, device {first.actual}; "
                f"{differing:,} of {case.samples:,} samples differ; "
                + diagnose(own[n:], theirs.corrected[n:], case.channels)
            )
            return Outcome("failed", detail, figures, first)
    for stretch, (_, own_hashes), theirs in zip(case.stretches, host, played, strict=True):
        for n, their_hash in sorted(theirs.hashes.items()):
            if own_hashes[n] != their_hash:
                sample = stretch.start + min(n, stretch.length - 1)
                first = Mismatch(sample, "state hash", own_hashes[n], their_hash)
                detail = f"the output is equal, but the core's state is not: {place(case, first)}"
                return Outcome("failed", detail, figures, first)
    return Outcome("passed", f"every bit of {case.samples:,} samples and {hashes} hashes", figures)


def place(case: Case, mismatch: Mismatch) -> str:
    seconds = mismatch.sample / case.rate
    return f"first at sample {mismatch.sample} ({seconds:.3f} s), {mismatch.channel}"


def diagnose(expected: Counts, actual: Counts, names: Sequence[str]) -> str:
    """The simplest account of a difference, from its first sample on."""
    error = actual.astype(np.int64) - expected
    touched = np.flatnonzero(error.any(axis=0)).tolist()
    which = "all channels" if len(touched) == len(names) else ", ".join(names[c] for c in touched)
    if (most := int(np.abs(error).max())) <= _ROUNDING_COUNTS:
        return (
            f"at most {counted(most, 'count')} apart, {error[:, touched].mean():+z.2f} "
            f"on average, in {which}: this looks like rounding"
        )

    usual = _distance(actual, expected)
    across = np.array([_distance(actual, expected[:, [c]]) for c in range(len(names))])
    if moved := [c for c in touched if across[:, c].min() < _CLEARLY_CLOSER * usual[c]]:
        carried = (f"{names[c]} carries {names[int(across[:, c].argmin())]}" for c in moved)
        return f"channels are swapped: {', '.join(carried)}"
    for shift in _SHIFTS if len(actual) > 2 * max(_SHIFTS) else ():
        late, early = (actual, expected) if shift > 0 else (expected, actual)
        shifted = _distance(late[abs(shift) :], early[: -abs(shift)])
        if shifted[touched].sum() < _CLEARLY_CLOSER * usual[touched].sum():
            amount = counted(abs(shift), "sample")
            return f"the output is {amount} {'late' if shift > 0 else 'early'} in {which}"
    return f"up to {most:,} counts apart, in {which}"


def _distance(one: Counts, other: Counts) -> Floats:
    distance: Floats = np.median(np.abs(one - other), axis=0)
    return distance


def check_bound(case: Case, played: Sequence[Played]) -> Outcome:
    """The worst stretch's."""
    outcomes = [
        compare_with_float(stretch.stream, case.channels, theirs.corrected)
        for stretch, theirs in zip(case.stretches, played, strict=True)
    ]
    if unmeasured := [outcome for outcome in outcomes if not outcome.figures]:
        return unmeasured[0]
    most = max(outcome.figures["most_counts_apart"] for outcome in outcomes)
    equal = min(outcome.figures["share_equal"] for outcome in outcomes)
    figures = {"most_counts_apart": most, "share_equal": equal}
    detail = f"at most {most:,.3f} counts apart, {equal:.2%} equal"
    for stretch, outcome in zip(case.stretches, outcomes, strict=True):
        if outcome.mismatch:
            first = replace(outcome.mismatch, sample=stretch.start + outcome.mismatch.sample)
            sides = f"float {first.expected:.3f}, device {first.actual}"
            detail += float_advice(stretch.stream, outcome.mismatch)
            return Outcome("failed", f"{place(case, first)}: {sides}; {detail}", figures, first)
    return Outcome("passed", detail, figures)
