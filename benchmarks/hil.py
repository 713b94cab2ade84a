"""How fast a session replays through each emulated board."""

import os
from pathlib import Path

import unblink

_SESSION = Path(__file__).resolve().parents[1] / "hil/sessions/saccades.xdf"
_SECONDS = 12


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


def main() -> None:
    print(f"Replay of {_SECONDS} s, 8 channels at 250 Hz, as a multiple of real time")
    for board in ("qemu", "sim"):
        with unblink.HilHeadset(board) as headset:  # builds the firmware, and loads the libraries
            headset.replay(_SESSION, seconds=0.1)
        start = _cpu_seconds()
        with unblink.HilHeadset(board) as headset:
            result = headset.replay(_SESSION)
        result.assert_passed()
        print(
            f"  {board:<5}{_SECONDS / result.seconds:5.1f} by the clock; "
            f"{_SECONDS / (_cpu_seconds() - start):.1f} by CPU time, emulator and checks included"
        )
