"""The health of a stream, whether it is live or read from a session."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import binding
from ..._core.methods import METHODS
from ..._types import Floats
from ..blocks import Block, StreamInfo
from ..chunks import Setup
from .rate import RateMeter, describe_rate
from .signals import Second, SignalJudge
from .verdicts import MEASURING_IMPEDANCE, ON_TEST_SIGNAL, REBOOTED, Fault, Health, Verdict

_LOW_BATTERY_PERCENT = 10
_WRONG_RATE = 0.005  # a smaller error is reported, but is no fault
_SHOWN_SECONDS = 5  # for which a moment's event, or one reading, makes the verdict
_RESETS = {
    "fault": ("crashed", "a processor fault; unblink logs shows where"),
    "watchdog": ("crashed", "it hung, and the watchdog reset it; unblink logs shows where"),
    "power": (REBOOTED, "the device lost power"),
    "request": (REBOOTED, "on request"),
}
_WORK_BLIND = {binding.METHODS[name] for name in binding.WORK_BLIND}
_TAKE_BOTH = {binding.METHODS[m.name] for m in METHODS.values() if m.reads_eeg}  # camera and EOG


def battery_verdict(percent: int) -> Verdict:
    low = percent <= _LOW_BATTERY_PERCENT
    return Verdict("low" if low else "good", not low, f"{percent}% left")


class Judge:
    """One thread adds blocks in order. `health` is replaced whole, so any thread may read it."""

    def __init__(self, info: StreamInfo, learnt: bool = False) -> None:
        """With `learnt`, the first block is from a core that has had its time to learn."""
        self._learnt = learnt
        self.health = Health(electrodes=dict.fromkeys(info.channels, Verdict()))
        self.rate = RateMeter(info.rate)
        self._info, self._length = info, round(info.rate)
        self._signals = SignalJudge(info.channels, info.rate)
        self._ledger = self._signals.ledger
        self._setup: Setup | None = None
        self._boots: set[int] = set()
        self._start = self._stop = 0  # of the samples that wait for their second to end
        self._waiting: list[Block] = []
        self._core_start = 0
        self._shown: dict[str, tuple[int, Verdict]] = {}  # by part, and until which sample

    def add(self, block: Block) -> None:
        chunk = block._chunk
        if self._setup is None:
            self._start = self._stop = chunk.start
        if chunk.start >= self._start + self._length:
            self._judge_second()
            self._start += (chunk.start - self._start) // self._length * self._length
        self._note_events(block)
        self.rate.add(chunk.setup, chunk.stop - 1, block.time[-1], block.device_time[-1])
        self._waiting.append(block)
        self._stop = chunk.stop
        while self._stop >= self._start + self._length:
            self._judge_second()

    def note_device(self, device: Mapping[str, Any]) -> None:
        """Takes `Device.info`, which tells of a reboot even if no more samples come."""
        if (boot := device.get("boot_id")) is None or boot in self._boots:
            return
        if self._boots:
            cause = device.get("reset_cause", "")
            state, detail = _RESETS.get(cause, (REBOOTED, ""))
            self._note(Fault("firmware", state, self._now, 0.0, detail))
        self._boots.add(boot)

    @property
    def _now(self) -> float:
        return self._stop / self._info.rate

    def _note(self, fault: Fault) -> None:
        self._ledger.add(fault)
        self.health = replace(self.health, faults=self._faults())

    def _note_events(self, block: Block) -> None:
        chunk, rate = block._chunk, self._info.rate
        until = chunk.start + _SHOWN_SECONDS * self._length
        rebooted = self._setup is not None and chunk.setup.segment != self._setup.segment
        if chunk.setup is not self._setup:
            self.note_device(chunk.setup.device)
            self._begin(chunk.setup, chunk.start)
        if chunk.restarted:
            self._note(Fault("amplifier", "restarted", self._now, 0.0, "it had fallen silent"))
            self._shown["amplifier"] = until, Verdict("restarted", False)
        elif chunk.start > self._stop and not rebooted:
            seen = Verdict("lost samples", False)
            self._ledger.enter("link", seen, (self._now, chunk.start / rate))
            self._shown["link"] = until, seen
        if chunk.battery is not None:
            self._shown["battery"] = until, battery_verdict(chunk.battery)

    def _begin(self, setup: Setup, start: int) -> None:
        self._setup, self._core_start = setup, start
        eog_alone = bool(setup.references) and setup.core["method"] not in _TAKE_BOTH
        by_camera = not eog_alone and "eye" in self._info.streams
        has_camera = (
            setup.device.get("camera") is not False and setup.settings.get("references") != []
        )
        signals = [name for name, bit in binding.SIGNALS.items() if setup.core["signals"] & bit]
        needs_camera = by_camera and setup.core["method"] not in _WORK_BLIND
        self._signals.begin(signals if by_camera and has_camera else [], needs_camera, self._learnt)
        self._learnt = False

    def _judge_second(self) -> None:
        start, stop = self._start, self._start + self._length
        blocks, self._start = self._waiting, stop
        self._waiting = [block for block in blocks if block.start + len(block) > stop]
        if not blocks:
            return
        span = start / self._info.rate, stop / self._info.rate
        shown = {part: seen for part, (until, seen) in self._shown.items() if until >= stop}
        amplifier = shown.get("amplifier") or self._judge_rate()
        if test := next(filter(None, (_test_of(block._chunk.setup) for block in blocks)), None):
            self._ledger.close_healed(span[0])
            amplifier = self._ledger.enter("amplifier", test, span)
            signals = Health(electrodes=dict.fromkeys(self._info.channels, Verdict()))
        else:
            signals = self._signals.judge(self._second(blocks, start, stop))
        if "eye" not in self._info.streams:
            signals = replace(
                signals, camera=Verdict("not streamed"), pupil=Verdict(), lid=Verdict()
            )
        battery = self._ledger.enter("battery", shown.get("battery", Verdict()), span)
        self.health = replace(
            signals,
            link=shown.get("link", Verdict("good", True)),
            amplifier=amplifier,
            battery=battery,
            true_rate=self.rate.true_rate,
            faults=self._faults(),
        )

    def _judge_rate(self) -> Verdict:
        if (true_rate := self.rate.true_rate) is None:
            return Verdict("good", True)
        wrong = abs(true_rate / self._info.rate - 1) > _WRONG_RATE
        detail = describe_rate(true_rate, self._info.rate)
        return Verdict("wrong rate" if wrong else "good", not wrong, detail)

    def _faults(self) -> tuple[Fault, ...]:
        seen = self._judge_rate()
        wrong = () if seen.ok else (Fault("amplifier", seen.state, 0.0, self._now, seen.detail),)
        return (*wrong, *self._ledger.faults())

    def _second(self, blocks: list[Block], start: int, stop: int) -> Second:
        shape = (len(self._info.channels), self._length)
        raw, corrected = np.full((2, *shape), np.nan)
        lead_off = np.zeros(shape, bool)
        eyes, arrived = [], 0
        limits = np.ones(shape)
        for block in blocks:
            chunk = block._chunk.between(start, stop)
            part = slice(chunk.start - start, chunk.stop - start)
            microvolts = np.c_[list(chunk.setup.count_volts)] * 1e6
            if (counts := chunk.corrected if chunk.raw is None else chunk.raw) is not None:
                raw[:, part] = counts.T * microvolts
            if chunk.corrected is not None and chunk.start >= self._core_start:
                corrected[:, part] = chunk.corrected.T * microvolts
            lead_off[:, part], limits[:, part] = chunk.lead_off.T, binding.COUNT_MAX * microvolts
            eyes.append(chunk.eye_rows(self._info.rate))
            arrived += len(chunk)
        eye: Floats = np.hstack(eyes)
        eye[0] = np.maximum.accumulate(eye[0]) / self._info.rate
        both = {"raw", "corrected"} <= set(self._info.streams)
        railed, frozen = np.abs(raw) >= limits, blocks[-1].frozen
        return Second(
            start, raw, corrected if both else None, lead_off, railed, eye, arrived, frozen
        )


def _test_of(setup: Setup) -> Verdict | None:
    """What the amplifier gives in place of EEG, if anything."""
    if setup.measures_impedance:
        return Verdict(MEASURING_IMPEDANCE, False, "its current covers the EEG")
    if setup.settings.get("test_signal"):
        return Verdict(ON_TEST_SIGNAL, False, "the electrodes are disconnected")
    return None
