"""Judges the electrodes, the camera and the correction of any recording."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._core.binding import SIGNALS
from ..._core.eye import EyeSamples
from ..._signals.contact import GOOD, NO_DATA, Contact, contacts
from ..._types import Floats, Mask
from .camera import NOT_USED, CameraJudge
from .correction import CorrectionJudge, removed_db
from .coupling import Fit, blink_heights, fit_eyes, on_forehead
from .ledger import Ledger
from .recent import Recent
from .slip import JUMPED, SlipJudge
from .verdicts import Health, Verdict

UNUSED = "unused"  # a channel whose name starts so has no electrode
_FAULTY_SHARE = 0.1  # of a second's samples
# The seconds that must show a state before it counts, if more than one.
_PATIENCE = {"flat": 2, "noisy": 3, "mains": 4, "lost": 5}
_PATIENCE |= {"no frames": 2, "frozen": 2, "few frames": 4, "no eye": 4}
_BLIND_SECONDS = 5  # the same, for a correction that fails without its camera
_MUSCLE_SECONDS = 10  # the same, for noise that several electrodes share


@dataclass(frozen=True)
class Second:
    """About a second of samples, from number `start`. Arrays are channels by samples."""

    start: int
    raw: Floats  # in microvolts; NaN where lost
    corrected: Floats | None
    lead_off: Mask
    railed: Mask
    eye: Floats  # rows: seconds on the samples' clock, gaze x and y, and openness
    arrived: int  # how many of the samples
    frozen: bool = False

    @staticmethod
    def of(start: int, raw: Floats, corrected: Floats | None, eye: EyeSamples | None) -> "Second":
        """From a file, which has no flags. Eye times count from its first sample."""
        rows: Floats = np.empty((4, 0))
        if eye is not None:
            lacking = np.full(len(eye), np.nan)
            rows = np.array([eye.time, *(eye.signals.get(name, lacking) for name in SIGNALS)])
        seen, none = np.isfinite(raw), np.zeros(raw.shape, bool)
        if corrected is not None:
            corrected = np.where(np.isfinite(corrected), corrected, np.nan)
        arrived = int(seen.any(axis=0).sum())
        return Second(start, np.where(seen, raw, np.nan), corrected, none, none, rows, arrived)


class SignalJudge:
    """Takes the seconds in order; those that were lost are left out."""

    def __init__(self, channels: Sequence[str], rate: float) -> None:
        self.ledger = Ledger()
        self._channels, self._rate = channels, rate
        self._recent = Recent(len(channels), rate)
        self._forehead = on_forehead(channels)[self._recent.channels]
        self._slip, self._blind = SlipJudge(self._forehead), False
        self._signals: Collection[str] = ()
        self._camera = CameraJudge(())
        self.begin(())

    def begin(
        self, eye_signals: Collection[str], needs_camera: bool = False, learnt: bool = False
    ) -> None:
        """Another core takes over, with these signals from a camera."""
        if eye_signals != self._signals:
            self._signals, self._camera = eye_signals, CameraJudge(eye_signals)
        self._needs_camera, self._correction = needs_camera, CorrectionJudge(learnt)
        self._recent.forget_correction()

    def judge(self, second: Second) -> Health:
        """Without its faults, which `ledger` keeps."""
        span = second.start / self._rate, (second.start + second.raw.shape[1]) / self._rate
        self.ledger.close_healed(span[0])
        found = self._contacts(second)
        camera, pupil, lid = self._look(second)
        watching = camera.ok is True or camera.state == "few frames"
        self._remember(second, found, watching)
        raw, _, eyes = self._recent.changes()
        fit = fit_eyes(raw, eyes) if watching else None
        since = span
        if slipped := self._slip.judge(self._recent, fit):
            camera, since = slipped, (max(span[0] - self._slip.began, 0), span[1])
        correction, patience = self._judge_correction(second, camera, fit, bool(slipped))

        def enter(part: str, seen: Verdict, span: tuple[float, float] = span) -> Verdict:
            return self.ledger.enter(part, seen, span, _PATIENCE.get(seen.state, 1))

        return Health(
            camera=enter("camera", camera, since),
            pupil=enter("pupil", pupil),
            lid=enter("lid", lid),
            correction=self.ledger.enter("correction", correction, since, patience),
            electrodes={
                name: self._enter_contact(name, contact, span)
                for name, contact in zip(self._channels, found, strict=True)
            },
        )

    def _judge_correction(
        self, second: Second, camera: Verdict, fit: Fit | None, slipped: bool
    ) -> tuple[Verdict, int]:
        """With the seconds that must show a fault before it counts."""
        blind = camera.ok is False and camera != JUMPED and camera.state != "few frames"
        blind |= self._needs_camera and not self._signals
        if blind and not self._blind:  # what it did with the camera says nothing of now
            self._recent.forget_correction()
        self._blind, patience = blind, _BLIND_SECONDS if blind else 1
        if second.corrected is None:
            correction = Verdict("not judged", None, "that takes raw and corrected EEG")
        elif blind and self._needs_camera:
            self._recent.forget_correction()
            reason = "the camera does not show the eye" if self._signals else "there is no camera"
            correction = Verdict("not correcting", False, reason)
            patience = _PATIENCE.get(camera.state, 1)
        else:
            raw, corrected, _ = self._recent.changes()
            blinks = blink_heights(raw + 0 * corrected, self._forehead) if blind else None
            decibels = removed_db(raw, corrected, fit, blinks)
            correction = self._correction.judge(decibels, blind, second.frozen)
            if correction.ok and slipped and not blind:
                correction = Verdict("waiting", None, "as the camera may have slipped")
        return correction, patience

    def _contacts(self, second: Second) -> list[Contact]:
        loose, railed = (f.mean(axis=1) > _FAULTY_SHARE for f in (second.lead_off, second.railed))
        sound = np.where(second.lead_off | second.railed, np.nan, second.raw)
        return contacts(sound, loose, railed, self._rate)

    def _enter_contact(self, name: str, contact: Contact, span: tuple[float, float]) -> Verdict:
        if name.startswith(UNUSED):
            return NOT_USED
        state, detail, alone = contact
        seen = Verdict(state, None if state == NO_DATA else state == GOOD, detail)
        patience = _PATIENCE.get(state, 1) if alone else _MUSCLE_SECONDS
        return self.ledger.enter("electrode", seen, span, patience, name)

    def _look(self, second: Second) -> tuple[Verdict, Verdict, Verdict]:
        if not self._signals:
            return NOT_USED, NOT_USED, NOT_USED
        seconds = second.arrived / self._rate
        if seconds < 0.5:
            return Verdict(), Verdict(), Verdict()
        return self._camera.judge(second.eye, seconds)

    def _remember(self, second: Second, found: Sequence[Contact], watching: bool) -> None:
        faulty = np.c_[[contact.state not in (GOOD, "mains") for contact in found]]
        raw = np.where(faulty | second.lead_off | second.railed, np.nan, second.raw)
        corrected = raw * np.nan if second.corrected is None else second.corrected + 0 * raw
        self._recent.add(second.start, raw, corrected, second.eye if watching else None)


def judge_whole(
    channels: Sequence[str], rate: float, microvolts: Floats, eye: EyeSamples | None
) -> Health:
    """Of a recording in memory, as it is at the end. Eye times count from its first sample."""
    judge, health, length = SignalJudge(channels, rate), Health(), round(rate)
    judge.begin([*eye.signals] if eye is not None else [])
    for start in range(0, microvolts.shape[1] - length + 1, length):
        seen = None if eye is None else eye.between(start / rate, (start + length) / rate)
        health = judge.judge(Second.of(start, microvolts[:, start : start + length], None, seen))
    return replace(health, faults=judge.ledger.faults())
