"""What `record` says while it runs."""

import threading
from typing import TYPE_CHECKING, Self

from .._signals.words import counted
from .output import say

if TYPE_CHECKING:
    from .._device.blocking import Stream
    from .._stream.blocks import Block

_EVERY_SECONDS = 10
_LOOK_SECONDS = 0.25


class Progress:
    """Whole lines only, so that a marker being typed is seldom disturbed.

    A thread of its own watches the health, as a lost device sends no block to prompt a look.
    """

    def __init__(self, stream: "Stream") -> None:
        self._stream, self._rate, self._reports = stream, stream.info.rate, 0
        self._told: set[tuple[str, float]] = set()
        self._failing: set[str] = set()
        self._silence: str | None = None
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()
        self._show_health()

    def _say(self, sample: float, text: str) -> None:
        say(f"{sample / self._rate:9.3f} s  {text}")

    def show(self, block: "Block") -> None:
        from .._stream.health.words import verdicts_by_name

        if block.gap:
            self._say(block.gap.start, f"lost {counted(block.gap.length, 'sample')}")
        for marker in block.markers:
            self._say(marker.sample, f"marker {marker.text!r}")
        if (reports := int(block.start / self._rate / _EVERY_SECONDS)) > self._reports:
            self._reports, status = reports, self._stream.status
            check = {True: "bit-exact", False: "NOT bit-exact", None: "unchecked"}[status.bit_exact]
            named = verdicts_by_name(status.health)
            correction = named.pop("correction")
            bad = [f"{name} {seen.state}" for name, seen in named.items() if seen.ok is False]
            faults = f"; WARNING: {', '.join(bad)}" if bad else ""
            self._say(
                block.start, f"{check}, {status.lost} samples lost; correction {correction}{faults}"
            )

    def _watch(self) -> None:
        while not self._done.wait(_LOOK_SECONDS):
            self._show_health()

    def _show_health(self) -> None:
        from .._stream.health.words import announce, stoppage, verdicts_by_name

        status = self._stream.status
        health = status.health
        for fault in health.faults:
            if fault.part != "link" and (fault.name, fault.onset) not in self._told:
                self._told.add((fault.name, fault.onset))
                self._say(fault.onset * self._rate, announce(fault))
        if (silence := stoppage(health)) and silence != self._silence:
            self._say(status.samples, f"WARNING: {silence}")
        self._silence = silence
        for name, seen in verdicts_by_name(health).items():
            if seen.ok is False:
                self._failing.add(name)
            elif seen.ok and name in self._failing:
                self._failing.remove(name)
                self._say(status.samples, f"{name} is {seen.state} again")
