"""The virtual headset, with its failures in the package's terms."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError, UnblinkError

if TYPE_CHECKING:
    from unblink_models.cyton import VirtualCyton
    from unblink_models.headset import VirtualHeadset
    from unblink_models.headset.bluez import FakeBluez
    from unblink_models.headset.worlds import World


def start_emulator(
    board: str,
    state: Path | None = None,
    world: "World | None" = None,
    *,
    seed: int = 0,
    baud: int = 0,
) -> "VirtualHeadset":
    if os.name != "posix":
        raise UnblinkError("the emulated headsets need Linux or macOS; on Windows, use WSL")
    from unblink_models.headset import StateError, VirtualHeadset
    from unblink_models.toolchain import ToolError

    try:
        if state:
            from .._firmware.factory import provision

            provision(state, board)
        return VirtualHeadset(board, state=state, world=world, seed=seed, baud=baud)
    except StateError as error:
        raise InputError(str(error)) from None
    except ToolError as error:
        raise UnblinkError(str(error)) from None


def start_cyton(world: "World | None", seed: int) -> "VirtualCyton":
    if os.name != "posix":
        raise UnblinkError("the emulated Cyton needs Linux or macOS; on Windows, use WSL")
    from unblink_models.cyton import VirtualCyton

    return VirtualCyton(world, seed=seed)


def start_ble(headset: "VirtualHeadset") -> "FakeBluez":
    if not sys.platform.startswith("linux"):
        raise UnblinkError("the virtual BLE peripheral needs Linux")
    from unblink_models.headset.bluez import FakeBluez
    from unblink_models.toolchain import ToolError

    try:
        return FakeBluez(headset)
    except ToolError as error:
        raise UnblinkError(str(error)) from None
