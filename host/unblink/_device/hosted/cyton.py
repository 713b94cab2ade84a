"""An OpenBCI Cyton on its USB dongle."""

import re
import threading
from collections import deque
from contextlib import suppress
from time import perf_counter

import numpy as np
import serial

from ..._core.settings import ADS1299_COUNT_VOLTS
from ..._signals.channels import kind_by_name
from ..link.serial_port import open_port, read_some
from ..link.transport import LinkError
from .pacing import Pacer, Run
from .silence import SILENT_S, Silence
from .source import Layout

RATE = 250.0
MONTAGE = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")  # OpenBCI's own
_BAUD = 115_200
_PACKET_BYTES, _HEAD, _FOOT, _WRAP = 33, 0xA0, 0xC0, 256
_END_OF_REPLY = b"$$$"
_STOP, _START, _RESET, _DEFAULTS, _EIGHT_CHANNELS = b"s", b"b", b"v", b"d", b"c"
_RESTARTED = b""  # among the bytes received, where the board was told to start
_POLL_S, _REPLY_S = 0.1, 4.0


class PacketDecoder:
    """Packets have no checksum, so one counts only if its neighbours' frames and counters fit."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._last = b""
        self._in_step = False
        self._arrivals: list[float] = []  # of each byte

    def feed(self, data: bytes, arrival: float) -> list[tuple[float, int, list[int]]]:
        """For each packet, when it came, how far the counter went up, and the channels' counts."""
        self._bytes += data
        self._arrivals += [arrival] * len(data)
        found, at = [], 0
        while at + _PACKET_BYTES + 2 <= len(self._bytes):
            packet = bytes(self._bytes[at : at + _PACKET_BYTES])
            head, counter = self._bytes[at + _PACKET_BYTES : at + _PACKET_BYTES + 2]
            step = (packet[1] - self._last[1] - 1) % _WRAP + 1 if self._last else 1
            onward = (counter - packet[1] - 1) % _WRAP + 1
            framed = packet[0] == head == _HEAD and packet[-1] & 0xF0 == _FOOT
            between = onward < _WRAP and (step == 1 or step + onward < _WRAP)
            spliced = bytes([_HEAD, (packet[1] + 1) % _WRAP]) in packet  # with the one after it
            self._in_step = framed and (onward == 1 or (self._in_step and between and not spliced))
            at += _PACKET_BYTES if self._in_step else 1
            if self._in_step and packet != self._last:
                self._last = packet
                counts = [int.from_bytes(packet[i : i + 3], signed=True) for i in range(2, 26, 3)]
                found.append((self._arrivals[at - 1], step, counts))
        del self._bytes[:at], self._arrivals[:at]
        return found


class Cyton:
    def __init__(self, address: str) -> None:
        self._address = address
        self._port = self._open()
        self._reader: threading.Thread | None = None
        self._stopping = threading.Event()
        try:
            self._port.write(_STOP)
            banner = self._ask(_RESET)
            if "OpenBCI" not in banner or "ADS1299" not in banner:
                raise LinkError(f"{address} answers, but not as an OpenBCI Cyton does")
            self._daisy = "Daisy" in banner
            if self._daisy:
                self._ask(_EIGHT_CHANNELS)
            self._ask(_DEFAULTS)
        except BaseException as error:
            self._port.close()
            if isinstance(error, OSError):
                raise LinkError(f"{address} was disconnected") from None
            raise
        firmware = re.search(r"Firmware: (\S+?)(\s|\$)", banner)
        self.layout = Layout(
            list(MONTAGE),
            [kind_by_name(name) for name in MONTAGE],
            RATE,
            ADS1299_COUNT_VOLTS,
            {"board": "OpenBCI Cyton", "firmware": firmware[1] if firmware else "v1"},
            ["the Daisy module is switched off; only channels 1 to 8 are read"] * self._daisy,
        )

    def _open(self) -> serial.Serial:
        return open_port(self._address, _BAUD, self._address)

    def _ask(self, command: bytes) -> str:
        self._port.reset_input_buffer()
        self._port.write(command)
        reply, waiting = b"", Silence()
        while not reply.rstrip().endswith(_END_OF_REPLY):
            if waiting.seconds() > _REPLY_S:
                raise LinkError(
                    f"no Cyton answers on {self._address}; set the board's switch to PC, "
                    "and the dongle's to GPIO 6"
                )
            reply += self._port.read(self._port.in_waiting or 1)
        if b"Failure" in reply:
            raise LinkError(f"the dongle on {self._address} cannot reach its Cyton; switch it on")
        return reply.decode("ascii", "replace")

    def start(self) -> None:
        self._decoder, self._pacer = PacketDecoder(), Pacer(RATE, _WRAP)
        self._received: deque[tuple[float, bytes]] = deque()
        self._stopping.clear()
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()

    def _receive(self) -> None:
        """A thread of its own, as the time of arrival is the only clock that the board has."""
        silence, command, stopped = Silence(), _START, True
        while not self._stopping.is_set():
            try:
                if not self._port.is_open:
                    self._port, stopped = self._open(), True
                if stopped:
                    self._port.reset_input_buffer()
                    self._port.write(command)
                    self._received.append((perf_counter(), _RESTARTED))
                    # From now on, silence may mean that the board was switched off and on.
                    command = _EIGHT_CHANNELS * self._daisy + _START
                    silence.end()
                if data := read_some(self._port):
                    self._received.append((perf_counter(), data))
                    silence.end()
                stopped = silence.seconds() > SILENT_S
            except (OSError, LinkError):
                self._port.close()
                self._stopping.wait(_POLL_S)

    def read(self) -> list[Run]:
        packets: list[tuple[float, int, list[int]]] = []
        runs: list[Run] = []
        while self._received:
            arrival, data = self._received.popleft()
            if data == _RESTARTED:  # the counter starts again, so only the time shows what was lost
                runs += self._placed(packets)
                self._decoder, packets = PacketDecoder(), []
                self._pacer.recount()
            packets += self._decoder.feed(data, arrival)
        return runs + self._placed(packets)

    def _placed(self, packets: list[tuple[float, int, list[int]]]) -> list[Run]:
        if not packets:
            return []
        arrivals, steps, counts = map(np.array, zip(*packets, strict=True))
        return self._pacer.add(arrivals, counts * ADS1299_COUNT_VOLTS, steps)

    def stop(self) -> None:
        if self._reader:
            self._stopping.set()
            self._reader.join()
            self._reader = None
            with suppress(OSError):
                self._port.write(_STOP)

    def close(self) -> None:
        self.stop()
        self._port.close()
