"""Runs a stream through the C core in a process of its own: on QEMU, or natively."""

import struct
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import toolchain
from .stream import Stream

MCU_CHANNELS = 8
_FRAME, _EYE_SAMPLE, _FREEZE, _RESTORE = range(4)
_REFERENCE_SLOTS = 4
# At -icount shift=5 an instruction takes 32 ns, and a tick of the 25 MHz SysTick is 40 ns.
_INSTRUCTIONS_PER_TICK = 1.25
_QEMU = (
    *("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none"),
    *("-serial", "none", "-nic", "none", "-icount", "shift=5"),
    *("-semihosting-config", "enable=on,target=native", "-kernel"),
)


@dataclass(frozen=True)
class Replay:
    corrected: NDArray[np.int32]
    state: bytes
    instructions: NDArray[np.float64]  # for each frame; zero unless on QEMU
    core_bytes: int
    printed: str


def cortex_m4(root: Path | None = None) -> list[str]:
    """The command that runs the replay program on QEMU's Cortex-M4."""
    toolchain.require("qemu-system-arm")
    root = root or toolchain.c_sources()
    flags = [f"-I{root}/ports/mps2", "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
    return [*_QEMU, _build([*toolchain.CORTEX_M4, *flags], root, root / "replay/start_mps2.c")]


def native(flags: Sequence[str], root: Path | None = None) -> list[str]:
    return [_build(["cc", *flags], root or toolchain.c_sources())]


def _build(compiler: list[str], root: Path, *more: Path) -> str:
    sources = [*sorted(root.glob("core/*.c")), root / "replay/replay.c", *more]
    return str(toolchain.build([*compiler, *toolchain.WARNINGS, f"-I{root}/core"], sources, root))


def run(command: Sequence[str], stream: Stream, start_from: bytes | None = None) -> Replay:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "input").write_bytes(_encode(stream, start_from))
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=60 + len(stream.counts) / 500,
            )
        except subprocess.TimeoutExpired:
            raise toolchain.ToolError("the replay did not finish") from None
        if done.returncode:
            raise toolchain.ToolError(done.stderr.strip() or f"exit status {done.returncode}")
        costs = np.fromfile(folder / "costs", "<u4")
        return Replay(
            np.fromfile(folder / "output", "<i4").reshape(-1, stream.counts.shape[1]),
            (folder / "state").read_bytes(),
            costs[1:] * _INSTRUCTIONS_PER_TICK,
            int(costs[0]),
            done.stdout,
        )


def _encode(stream: Stream, start_from: bytes | None) -> bytes:
    pairs = [*stream.references, *[(0, 0)] * _REFERENCE_SLOTS][:_REFERENCE_SLOTS]
    settings = [*stream.settings.values(), len(stream.references), *np.ravel(pairs)]
    records = [np.array(settings, "<i4").tobytes()]
    if start_from is not None:
        records.append(struct.pack("<II", _RESTORE, len(start_from)) + start_from)
    seen, frozen = 0, False
    due = np.searchsorted(stream.eye_times_us, stream.times_us, "right")
    for n, faulty in enumerate(np.count_nonzero(stream.faults, axis=1) > 0):
        if stream.frozen[n] != frozen:
            frozen = not frozen
            records.append(struct.pack("<II", _FREEZE, frozen))
        for sample in stream.eye[seen : due[n]]:
            time = int(stream.times_us[n]) % 2**32
            records.append(struct.pack("<II", _EYE_SAMPLE, time) + sample.tobytes())
        seen = due[n]
        records.append(struct.pack("<II", _FRAME, int(faulty)) + stream.counts[n].tobytes())
        if faulty:
            records.append(stream.faults[n].tobytes())
    return b"".join(records)
