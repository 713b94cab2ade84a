"""Runs frames through csrc/camera in a process of its own: on QEMU, or natively."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import replay

_RECORD = np.dtype([("result", "V32"), ("sample", "V16"), ("ticks", "<u4")])


@dataclass(frozen=True)
class CameraReplay:
    results: bytes  # a ub_camera_result for each frame
    samples: bytes  # a ub_eye_sample in the default geometry, whose time is the frame's number
    instructions: NDArray[np.float64]  # for each frame; zero unless on QEMU
    state_bytes: int


def cortex_m4() -> list[str]:
    """The command that runs the camera's replay program on QEMU's Cortex-M4."""
    return replay.cortex_m4(program="replay_camera", folder="camera")


def native(flags: Sequence[str]) -> list[str]:
    return replay.native([*flags, "-Werror"], "replay_camera", "camera")


def run(command: Sequence[str], frames: Sequence[NDArray[np.uint8]]) -> CameraReplay:
    """The frames may differ in size."""
    records = (struct.pack("<HH", *frame.shape[::-1]) + frame.tobytes() for frame in frames)
    with replay.executed(command, b"".join(records), 60 + len(frames) / 10) as (folder, printed):
        made = np.fromfile(folder / "output", _RECORD)
    return CameraReplay(
        made["result"].tobytes(),
        made["sample"].tobytes(),
        made["ticks"] * replay.INSTRUCTIONS_PER_TICK,
        int(printed),
    )
