"""Runs a stream through the C core in a process of its own: on QEMU, or natively."""

import struct
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import core_source, toolchain
from .stream import CoreInput

MCU_CHANNELS = 8
_FRAME, _EYE_SAMPLE, _FREEZE, _RESTORE = range(4)
_REFERENCE_SLOTS = 4
# At -icount shift=5 an instruction takes 32 ns, and a tick of the 25 MHz SysTick is 40 ns.
INSTRUCTIONS_PER_TICK = 1.25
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


def cortex_m4(
    root: Path | None = None, program: str = "replay", folder: str = "core", *, tuned: bool = True
) -> list[str]:
    """The command that runs a program of csrc/replay, with the C of `folder`, on QEMU."""
    toolchain.require("qemu-system-arm", toolchain.CORTEX_M4[0])
    root = root or core_source.tree()
    flags = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
    compiler = [*toolchain.CORTEX_M4, *flags, *([] if tuned else ["-DUB_PORTABLE"])]
    return [*_QEMU, _build(compiler, root, program, folder, root / "replay/start_mps2.c")]


def native(
    flags: Sequence[str], program: str = "replay", folder: str = "core", root: Path | None = None
) -> list[str]:
    return [_build(["cc", *flags], root or toolchain.c_sources(), program, folder)]


def _build(compiler: list[str], root: Path, program: str, folder: str, *more: Path) -> str:
    sources = [*sorted(root.glob(f"{folder}/*.c")), root / f"replay/{program}.c", *more]
    flags = [*toolchain.WARNINGS, f"-I{root}/core", f"-I{root}/{folder}"]
    return str(toolchain.build([*compiler, *flags], sources, root))


@contextmanager
def executed(command: Sequence[str], given: bytes, timeout: float) -> Iterator[tuple[Path, str]]:
    """Runs a program on the file `input`, and yields the folder it wrote to and what it printed."""
    with tempfile.TemporaryDirectory() as name:
        Path(name, "input").write_bytes(given)
        try:
            done = subprocess.run(
                command,
                cwd=name,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            raise toolchain.ToolError("the replay did not finish") from None
        if done.returncode:
            raise toolchain.ToolError(done.stderr.strip() or f"exit status {done.returncode}")
        yield Path(name), done.stdout


def run(command: Sequence[str], stream: CoreInput, start_from: bytes | None = None) -> Replay:
    timeout = 60 + len(stream.counts) / 500
    with executed(command, _encode(stream, start_from), timeout) as (folder, printed):
        costs = np.fromfile(folder / "costs", "<u4")
        return Replay(
            np.fromfile(folder / "output", "<i4").reshape(-1, stream.counts.shape[1]),
            (folder / "state").read_bytes(),
            costs[1:] * INSTRUCTIONS_PER_TICK,
            int(costs[0]),
            printed,
        )


def _encode(stream: CoreInput, start_from: bytes | None) -> bytes:
    pairs = [*stream.references, *[(0, 0)] * _REFERENCE_SLOTS][:_REFERENCE_SLOTS]
    records = [struct.pack("<I", len(stream.settings))]
    records += [struct.pack("<32si", name.encode(), n) for name, n in stream.settings.items()]
    records.append(np.array([len(stream.references), *np.ravel(pairs)], "<i4").tobytes())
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
