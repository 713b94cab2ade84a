"""What `unblink emulate` does: a virtual board, and all that other programs reach it by."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError
from . import emulated

if TYPE_CHECKING:
    from unblink_models.headset.worlds import World

    from ..._io.inputs import InputOptions
    from .replay import Replay


@dataclass(frozen=True)
class Emulation:
    """The options of `unblink emulate`, whose help describes them."""

    board: str
    state: Path | None
    factory: Path | None
    replay: Path | None
    frames: bool
    camera: bool
    seed: int
    baud: int
    ble: bool
    bridge: bool
    gdb: int | None

    def __post_init__(self) -> None:
        if self.gdb is not None and self.board != "qemu":
            raise InputError("--gdb is for --board qemu")
        if self.seed < 0 or not (self.baud == 0 or 1200 <= self.baud <= 4_000_000):
            raise InputError("--seed cannot be negative, and --baud is from 1200 to 4000000")
        if self.frames and (self.replay or self.board == "cyton"):
            raise InputError("--frames films the simulated wearer of a headset; give it alone")
        if self.frames and self.board == "nrf52840":
            raise InputError("the nRF52840-DK has no camera, so it takes no --frames")
        for_headsets = (self.state, self.factory, self.baud, self.ble, self.bridge)
        if self.board == "cyton" and any(for_headsets):
            raise InputError("a Cyton takes no --state, --factory, --baud, --ble or --bridge")


@dataclass(frozen=True)
class Served:
    """Where a running board is."""

    board: str
    port: str
    failure: Callable[[], str | None]  # why it has stopped, once it has
    warnings: list[str]
    camera: str | None  # the address of its MJPEG stream
    bus: str | None = None  # that of the private D-Bus with its BLE
    gdb: str | None = None  # where it waits for a debugger
    program: Path | None = None  # for that debugger to read


@contextmanager
def serve(wanted: Emulation, reading: "InputOptions") -> Iterator[Served]:
    """`reading` describes the recording that is replayed."""
    replay, world = _world(wanted, reading)
    warnings = list(replay.warnings) if replay else []
    with ExitStack() as stack:
        keep = stack.enter_context
        if wanted.board == "cyton":
            cyton = keep(emulated.start_cyton(world, wanted.seed))
            camera = keep(emulated.start_camera(cyton)).url if wanted.camera else None
            yield Served(wanted.board, cyton.port, cyton.failure, warnings, camera)
            return
        debugger = None if wanted.gdb is None else keep(emulated.listen_for_debugger(wanted.gdb))
        headset = keep(
            emulated.start_emulator(
                wanted.board,
                wanted.state,
                world,
                seed=wanted.seed,
                baud=wanted.baud,
                debugger=debugger,
                factory=wanted.factory,
            )
        )
        if replay and not debugger:  # a flash that is kept keeps its own settings
            warnings += replay.describe_to(headset.port, wanted.baud, not wanted.state)
        wireless = wanted.ble or wanted.bridge
        yield Served(
            wanted.board,
            headset.port,
            headset.failure,
            warnings,
            bus=keep(emulated.start_ble(headset, wanted.bridge)).address if wireless else None,
            camera=keep(emulated.start_camera(headset)).url if wanted.camera else None,
            gdb="{}:{}".format(*debugger.getsockname()) if debugger else None,
            program=headset.board.program,
        )


def _world(wanted: Emulation, reading: "InputOptions") -> "tuple[Replay | None, World | None]":
    """What is in front of the sensors; None for the board's own simulated wearer."""
    if wanted.replay:
        from .replay import open_replay

        replay = open_replay(wanted.replay, reading, reading.get("eeg_names"))
        return replay, replay.world
    if wanted.frames:
        from unblink_models.headset.filmed import FilmedWearer

        return None, FilmedWearer(wanted.seed)
    return None, None
