"""An OpenBCI Cyton and its dongle on a pty, worn by a simulated person. POSIX only."""

import os
import select
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .headset.pty_port import open_pty
from .headset.worlds import Wearer, World

RATE = 250
_TICKS_A_SAMPLE = 4
_BURST_SECONDS = 0.016  # the dongle's USB chip hands over what it has this often
_MOST_UNSENT_BYTES = 2**17  # 16 s of packets; on a port that nobody reads, later ones are lost
_BANNER = "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{}LIS3DH Device ID: 0x33\n"
_DAISY = "On Daisy ADS1299 Device ID: 0x3E\n"
_UNREACHABLE = "Failure: Communications timeout - Device failed to poll Host"


def packet(sample: int, counts: NDArray[np.int32]) -> bytes:
    channels = b"".join(int(count).to_bytes(3, signed=True) for count in counts)
    return bytes([0xA0, sample % 256]) + channels + bytes(6) + b"\xc0"


class VirtualCyton:
    """Knows the commands v, d, c, b and s. Each `b` restarts the packets' counter, as in the real
    firmware, and plays the world from its beginning unless it is playing.

    `radio` takes a sample's number and its packet, and returns the bytes that reach the dongle.
    """

    def __init__(
        self,
        world: World | None = None,
        *,
        seed: int = 0,
        daisy: bool = False,
        radio: Callable[[int, bytes], bytes] = lambda _, sent: sent,
    ) -> None:
        self.world, self.powered = world or Wearer(seed), True
        self._daisy, self._radio = daisy, radio
        self._started: float | None = None
        self._sent = self._counted_from = 0
        self._unsent = b""
        self._second, self._rendered = -1, np.empty((0, 8), np.int32)
        self._ours, self._theirs = open_pty()
        self.port = os.ttyname(self._theirs)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def streaming(self) -> bool:
        return self._started is not None

    @property
    def time(self) -> float:
        """The world's, in seconds. It stands at 0 until the board streams."""
        return 0.0 if (started := self._started) is None else monotonic() - started

    def counts(self, first: int, count: int) -> NDArray[np.int32]:
        """The truth, samples by channels."""
        ticks = self.world.render(first * _TICKS_A_SAMPLE, count * _TICKS_A_SAMPLE)
        counts = ticks["inputs"][::_TICKS_A_SAMPLE].clip(-(2**23), 2**23 - 1)
        return np.asarray(counts, np.int32)

    def refresh(self) -> None:
        """Call after changing the world."""
        self._second = -1

    def failure(self) -> str | None:
        return None if self._thread.is_alive() else "the emulated Cyton has stopped"

    def _serve(self) -> None:
        while not self._closing.is_set():
            if select.select([self._ours], [], [], _BURST_SECONDS)[0]:
                for command in os.read(self._ours, 256).decode("latin-1"):
                    if reply := self._obey(command):
                        self._send(f"{reply}$$$".encode())
            if not self.powered:
                self._started = None
            elif self._started is not None:
                due = int((monotonic() - self._started) * RATE)
                self._send(b"".join(map(self._transmit, range(self._sent, due))))
                self._sent = due

    def _obey(self, command: str) -> str | None:
        if not self.powered:
            return _UNREACHABLE
        if command in "sv":
            self._started, self._unsent = None, b""
        if command == "b" and not self.streaming:
            self._started, self._sent = monotonic(), 0
        if command == "b":
            self._counted_from = self._sent
        replies = {
            "v": _BANNER.format(_DAISY * self._daisy) + "Firmware: v3.1.2\n",
            "d": "updating channel settings to default",
            "c": "daisy removed" * self._daisy,
        }
        return None if self.streaming else replies.get(command)

    def _transmit(self, sample: int) -> bytes:
        if sample // RATE != self._second:
            self._second = sample // RATE
            self._rendered = self.counts(self._second * RATE, RATE)
        return self._radio(
            sample, packet(sample - self._counted_from, self._rendered[sample % RATE])
        )

    def _send(self, data: bytes) -> None:
        """After a pause of this process, more is due at once than a pty takes."""
        self._unsent = (self._unsent + data)[:_MOST_UNSENT_BYTES]
        with suppress(BlockingIOError):
            self._unsent = self._unsent[os.write(self._ours, self._unsent) :]

    def close(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            os.close(self._ours)
            os.close(self._theirs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
