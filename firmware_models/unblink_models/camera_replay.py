"""Runs frames through csrc/camera in a process of its own: on QEMU, or natively."""

import struct
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import toolchain
from .replay import _INSTRUCTIONS_PER_TICK, _QEMU

_RECORD = np.dtype([("result", "V32"), ("sample", "V16"), ("ticks", "<u4")])


@dataclass(frozen=True)
class CameraReplay:
    results: bytes  # a ub_camera_result for each frame
    samples: bytes  # a ub_eye_sample in the default geometry, whose time is the frame's number
    instructions: NDArray[np.float64]  # for each frame; zero unless on QEMU
    state_bytes: int


def cortex_m4() -> list[str]:
    """The command that runs the camera's replay program on QEMU's Cortex-M4."""
    toolchain.require("qemu-system-arm")
    root = toolchain.c_sources()
    flags = [f"-I{root}/ports/mps2", "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
    return [*_QEMU, _build([*toolchain.CORTEX_M4, *flags], root / "replay/start_mps2.c")]


def native(flags: Sequence[str]) -> list[str]:
    return [_build(["cc", *flags])]


def _build(compiler: list[str], *more: Path) -> str:
    root = toolchain.c_sources()
    sources = [*sorted(root.glob("camera/*.c")), root / "replay/replay_camera.c", *more]
    flags = [*toolchain.WARNINGS, "-Werror", f"-I{root}/core", f"-I{root}/camera"]
    return str(toolchain.build([*compiler, *flags], sources, root))


def run(command: Sequence[str], frames: Sequence[NDArray[np.uint8]]) -> CameraReplay:
    """The frames may differ in size."""
    with tempfile.TemporaryDirectory() as name:
        records = (struct.pack("<HH", *frame.shape[::-1]) + frame.tobytes() for frame in frames)
        Path(name, "input").write_bytes(b"".join(records))
        try:
            done = subprocess.run(
                command,
                cwd=name,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=60 + len(frames) / 10,
            )
        except subprocess.TimeoutExpired:
            raise toolchain.ToolError("the replay did not finish") from None
        if done.returncode:
            raise toolchain.ToolError(done.stderr.strip() or f"exit status {done.returncode}")
        made = np.fromfile(Path(name, "output"), _RECORD)
    return CameraReplay(
        made["result"].tobytes(),
        made["sample"].tobytes(),
        made["ticks"] * _INSTRUCTIONS_PER_TICK,
        int(done.stdout),
    )
