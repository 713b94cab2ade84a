"""Puts eye samples from another clock on the EEG's, and says how sure that is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._errors import InputError
from ..._signals.eye_series import EyeSeries
from ..._signals.plausible import brief_list
from ..._signals.series import Series
from ..alignment import Alignment
from ..eeg.stamped import annotate
from ..eye.track import EEG_CLOCK, EyeRecording
from ..recording import Recording
from .fit import Fit
from .signals import SHORTEST_S
from .stretches import Movable, Placement, check
from .ways import first_way

FAILED_LABEL, MENDED_LABEL = "BAD_eye_alignment", "eye realigned"
_LEAST_PAUSE_S = 0.1
_JOINT = re.compile(r"new segment|(bad |edge )?boundary$", re.IGNORECASE)


@dataclass(frozen=True)
class Told:
    """What the user says of the clocks."""

    method: str | None = None
    start: float | None = None
    lag: float | None = None

    @property
    def movable(self) -> Movable:
        """The more that the user has said, the less the signals may overrule."""
        if self.method in ("triggers", "timestamps"):
            return "none"
        return "all" if self.start is None and self.lag is None else "some"


def align(
    recording: Recording, track: EyeRecording, same_clock: bool, told: Told
) -> tuple[EyeSeries, Alignment | None, list[str]]:
    """The samples in seconds from the first EEG sample, how they got there, and warnings.

    Stretches that were mended, or that do not match, are annotated in the recording.
    """
    raw, own, signals = recording.raw, track.eye.time, track.eye.signals
    pauses = _pauses(recording)
    plain = told.start is None and track.clock == EEG_CLOCK and told.method in (None, "timestamps")
    if plain:  # its times count the EEG's samples, and so not their pauses
        name, fits = "timestamps", {0.0: Fit(own, "the table's times")}
        pauses = dict.fromkeys(pauses, 0.0)
    elif told.start is not None:
        name, fits = "given", {0.0: Fit(own - own[0] + told.start, "--eye-start", sure=False)}
    else:
        name, fits = first_way(recording, track, same_clock, told.method or "auto", [*pauses])
    if not all(fit.times.map(np.isfinite).all() for fit in fits.values()):
        raise InputError("eye sample times must be one row of finite numbers")
    fit, parts = next(iter(fits.values())), _segments(fits, pauses, raw.duration)

    movable, lag = told.movable, None if name == "signals" else told.lag or 0.0
    ran_on: list[str] = []
    checkable = own.size > 1 and 0 < own.diff().median() < 0.25  # or else `correct` refuses them
    placed = check(raw, signals, parts, lag, movable) if checkable else parts
    moved = (b.error - a.error for a, b in pairwise(placed) if b.fresh and b.verdict == "mended")
    if plain and any(step > _LEAST_PAUSE_S for step in moved):
        pauses = _pauses(recording)  # this table's clock ran on through them
        placed = check(raw, signals, _segments(fits, pauses, raw.duration), lag, movable)
        ran_on = ["the eye table's time runs on through the EEG's pauses, which was allowed for"]
    notes = ran_on + _tell(recording, placed, name, movable == "none")
    if plain and not notes:
        return track.eye, None, []

    unconfirmed = all(piece.verdict == "unchecked" for piece in placed)
    if unconfirmed and not fit.sure and name != "given" and told.method in (None, "auto"):
        notes.append(f"the alignment rests on {name} alone; the signals do not confirm it")
    adrift = [p for p in placed if p.verdict == "unchecked" and p.fresh and p.start not in fits]
    if adrift := [p for p in adrift if pauses.get(p.start) is None]:
        notes.append(
            f"nothing shows how long the EEG paused, so the eye samples may not match it "
            f"{_spans(adrift)} (annotated {FAILED_LABEL})"
        )
        _annotate(recording, adrift, FAILED_LABEL)
    if len(parts) > 1:
        apart = f"each of {len(parts)} segments was aligned by itself"
        fit = replace(fit, evidence=f"{fit.evidence}; {apart}")
    name, evidence, sure = _after_check(name, fit, placed, raw.duration)

    longest, span = max(placed, key=lambda piece: piece.stop - piece.start).times, own.ptp()
    alignment = Alignment(
        name,
        round(placed[0].times[0], 6) + 0.0,  # which turns -0.0 into 0.0
        round((longest.ptp() / span - 1 if span else 0.0) * 1e6, 1) + 0.0,
        "high" if sure and not adrift else "low",
        evidence,
    )
    return _joined(placed, signals), alignment, notes


def _after_check(
    name: str, fit: Fit, placed: Sequence[Placement], duration: float
) -> tuple[str, str, bool]:
    """What the alignment rests on once the signals have been asked, why, and whether it is sure."""
    verdicts, evidence, sure = Counter(piece.verdict for piece in placed), fit.evidence, fit.sure
    if verdicts["mended"] and not verdicts["holds"]:
        name, evidence, sure = "signals", f"they overrule the {name}", True
    elif verdicts["holds"] and name != "signals":
        evidence, sure = f"{evidence}; the signals agree", True
    elif {*verdicts} == {"unchecked"} and name == "timestamps" and duration >= SHORTEST_S:
        evidence, sure = f"{evidence}; the signals do not confirm it", False
    if verdicts["holds"] and (mended := verdicts["mended"]):
        evidence += f" once {mended} stretch{'es' * (mended > 1)} had been moved"
    return name, evidence, sure and not verdicts["fails"] and not verdicts["off"]


def _pauses(recording: Recording) -> dict[float, float | None]:
    """Where the EEG's samples skip time, and how much if the file tells."""
    raw, rate = recording.raw, recording.raw.info["sfreq"]
    found: dict[int, float | None] = {}
    for mark in raw.annotations:
        if _JOINT.match(mark["description"]):  # EEGLAB's last as long as what was cut out
            cut = mark["duration"] if mark["description"] == "boundary" else 0
            onset = mark["onset"] - raw.first_time
            whole = onset + cut < raw.duration - 1 / rate  # MNE trims one that runs past the end
            found[round(onset * rate)] = float(cut * whole) or None
    found |= {round(place * rate): pause for place, pause in recording.pauses.items()}
    return {sample / rate: found[sample] for sample in sorted(found) if 1 < sample < raw.n_times}


def _segments(
    fits: dict[float, Fit], pauses: dict[float, float | None], duration: float
) -> list[Placement]:
    """A segment without a fit takes its neighbour's, moved by the pause between them."""
    known = min(fits)
    base, parts = fits[known].times, []
    shift = sum(pause or 0 for place, pause in pauses.items() if place <= known)
    for start, stop in pairwise([0.0, *pauses, duration]):
        shift -= pauses.get(start) or 0
        if start in fits:
            base, shift = fits[start].times, 0
        times = base.accumulate(np.maximum) if (base.diff() < 0).any() else base
        part = Placement(start, stop, times + shift if shift else times, fresh=start > 0)
        parts.append(replace(part, borrowed=start > known and start not in fits))
    return parts


def _joined(placed: Sequence[Placement], signals: dict[str, Series]) -> EyeSeries:
    """Each stretch's own samples. Those that do not match would do harm, and are left out."""
    if all(piece.times is placed[0].times and piece.verdict != "fails" for piece in placed):
        return EyeSeries(placed[0].times, signals)
    kept = []
    for piece in placed:
        start = -np.inf if piece is placed[0] else piece.start
        stop = np.inf if piece is placed[-1] else piece.stop
        if piece.verdict != "fails":
            kept.append(EyeSeries(piece.times, signals).between(start, stop))

    def chained(rows: Sequence[Series]) -> Series:
        return Series.collect(block for row in rows for _, block in row.blocks())

    rows = {name: chained([eye.signals[name] for eye in kept]) for name in signals}
    return EyeSeries(chained([eye.time for eye in kept]), rows)


def _tell(recording: Recording, placed: Sequence[Placement], name: str, fixed: bool) -> list[str]:
    """Annotates and describes the stretches in which the first alignment did not hold."""
    notes, by = [], {v: [p for p in placed if p.verdict == v] for v in ("mended", "off", "fails")}
    what = {"given": "given times", "signals": "eye samples"}.get(name, name)

    def errors(pieces: Sequence[Placement]) -> str:
        return brief_list(
            [
                f"{abs(p.error):.2f} s off the signals from {p.start:.1f} to {p.stop:.1f} s"
                + f" (drift {-p.drift * 1e6:+z.0f} ppm)"
                * bool(abs(p.drift) * (p.stop - p.start) > 0.08)
                for p in pieces
            ]
        )

    if by["mended"]:
        notes.append(f"the {what} are {errors(by['mended'])}; the signals were used there")
        _annotate(recording, by["mended"] * (len(placed) > 1), MENDED_LABEL)
    if by["off"]:
        option = "--align" if fixed else "--eye-start and --lag-ms"
        notes.append(f"the {what} are {errors(by['off'])}; leave out {option} to have that mended")
    if by["fails"]:
        notes.append(
            f"the eye samples do not match the EEG {_spans(by['fails'])}; they were left out "
            f"there, so artifacts remain (annotated {FAILED_LABEL})"
        )
    _annotate(recording, by["off"] + by["fails"], FAILED_LABEL)
    return notes


def _spans(pieces: Sequence[Placement]) -> str:
    return brief_list([f"from {piece.start:.1f} to {piece.stop:.1f} s" for piece in pieces])


def _annotate(recording: Recording, pieces: Sequence[Placement], text: str) -> None:
    origin = recording.raw.first_time
    annotate(recording.raw, [(origin + p.start, p.stop - p.start, text) for p in pieces])
