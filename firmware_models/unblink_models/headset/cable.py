"""The board's serial pipe on a pty."""

import os
import select
import socket
import termios
import threading
import tty
from collections import Counter
from contextlib import suppress
from math import inf
from pathlib import Path
from time import monotonic

from .faults import Faults, Wire

_MOST_WAITING = 65_536  # bytes; like a port that nobody reads, the cable then loses what comes
_SPEEDS = {getattr(termios, n): int(n[1:]) for n in dir(termios) if n[0] == "B" and n[1:].isdigit()}


def open_pty() -> tuple[int, int]:
    """Our end, and the host's. Keep that open too, or the pty would hang up between two hosts."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs


class Cable:
    """`path` is a link that follows the pty from one plugging-in to the next, as udev's do."""

    def __init__(self, pipe: socket.socket, path: Path, baud: int) -> None:
        pipe.setblocking(False)
        self.path, self.port = path, ""
        self._pipe, self._baud = pipe, baud
        self._up, self._down = Wire(0), Wire(1)  # to the host, and to the board
        self._outage = 0.0
        self._ends: tuple[int, int] | None = None
        self._lock = threading.RLock()
        self._plug_at = inf
        self.plug()

    def set_faults(self, faults: Faults | None) -> None:
        with self._lock:
            self._outage = faults.seconds if faults else 0.0
            self._up.set_faults(faults)
            self._down.set_faults(faults)

    @property
    def faults_done(self) -> Counter[str]:
        return self._up.done + self._down.done

    def plug(self) -> None:
        with self._lock:
            self.unplug()
            self._ends = open_pty()
            self.port = os.ttyname(self._ends[1])
            self.path.symlink_to(self.port)

    def unplug(self) -> None:
        with self._lock:
            self.path.unlink(missing_ok=True)
            for end in self._ends or ():
                os.close(end)
            self._ends, self._plug_at = None, inf
            self._up.waiting = self._down.waiting = b""

    def carry(self, seconds: float) -> None:
        """Waits this long at most for bytes, and moves them."""
        with self._lock:
            now, ends = monotonic(), self._ends
            poll = select.poll()
            due = [w.waiting and now >= w.stalled_until for w in (self._up, self._down)]
            poll.register(self._pipe, select.POLLIN | (select.POLLOUT if due[1] else 0))
            if ends:
                listen = select.POLLIN if len(self._down.waiting) < _MOST_WAITING else 0
                poll.register(ends[0], listen | (select.POLLOUT if due[0] else 0))
        poll.poll(seconds * 1000)
        with self._lock:
            self._move(monotonic())

    def _move(self, now: float) -> None:
        if now >= self._plug_at:
            self.plug()
        self._receive(self._pipe.fileno(), self._up, now)
        if self._ends is None:
            self._up.waiting = b""
            return
        self._receive(self._ends[0], self._down, now)
        if len(self._up.waiting) > _MOST_WAITING:
            self._up.waiting = b""
        for wire, end in ((self._up, self._ends[0]), (self._down, self._pipe.fileno())):
            if wire.waiting and now >= wire.stalled_until:
                with suppress(BlockingIOError):
                    wire.waiting = wire.waiting[os.write(end, wire.waiting) :]
        if self._up.disconnect or self._down.disconnect:
            self._up.disconnect = self._down.disconnect = False
            self.unplug()
            self._plug_at = now + self._outage

    def _receive(self, end: int, wire: Wire, now: float) -> None:
        if wire is self._down and len(wire.waiting) >= _MOST_WAITING:
            return
        with suppress(BlockingIOError):
            data = os.read(end, _MOST_WAITING)
            wire.put(data if self._rates_agree() else bytes(byte | 0xE0 for byte in data), now)

    def _rates_agree(self) -> bool:
        if self._ends is None or not self._baud or self._baud not in _SPEEDS.values():
            return True
        return _SPEEDS.get(termios.tcgetattr(self._ends[1])[5]) == self._baud
