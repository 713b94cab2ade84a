"""A seeded, faulty serial line."""

import random
from collections import Counter
from dataclasses import dataclass


@dataclass(frozen=True)
class Faults:
    """Each is the chance for one line of the protocol, in either direction."""

    seed: int = 0
    drop: float = 0.0  # the whole line, or part of it
    corrupt: float = 0.0
    duplicate: float = 0.0
    stall: float = 0.0
    disconnect: float = 0.0
    seconds: float = 0.3  # that a stall or a disconnection lasts


class Wire:
    """One direction."""

    def __init__(self, direction: int) -> None:
        self.done: Counter[str] = Counter()
        self.waiting = b""  # for the far end
        self.stalled_until = 0.0
        self.disconnect = False
        self._direction, self._held = direction, b""
        self.set_faults(None)

    def set_faults(self, faults: Faults | None) -> None:
        self._random = random.Random(2 * faults.seed + self._direction if faults else 0)
        self._faults = faults

    def put(self, data: bytes, now: float) -> None:
        faults, data, self._held = self._faults, self._held + data, b""
        if faults is None:
            self.waiting += data
            return
        *lines, self._held = data.split(b"\n")
        for line in lines:
            self.waiting += self._mangle(bytearray(line + b"\n"), faults, now)

    def _happens(self, name: str, faults: Faults) -> bool:
        happens = bool(self._random.random() < getattr(faults, name))
        self.done[name] += happens
        return happens

    def _mangle(self, line: bytearray, faults: Faults, now: float) -> bytes:
        chance = self._random.random
        if self._happens("corrupt", faults):
            for _ in range(self._random.choice((1, 1, 2, 8))):
                line[int(chance() * len(line))] ^= 1 + int(chance() * 255)
        if self._happens("drop", faults):
            start, stop = sorted(int(chance() * len(line)) for _ in range(2))
            del line[slice(None) if chance() < 0.5 else slice(start, stop + 1)]
        if self._happens("stall", faults):
            self.stalled_until = now + faults.seconds
        self.disconnect |= self._happens("disconnect", faults)
        return bytes(line) * (2 if self._happens("duplicate", faults) else 1)
