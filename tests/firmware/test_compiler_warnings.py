"""Users' builds only print warnings. Here they are errors, for each board's C.

tests/core does the same for the core.
"""

import subprocess

import pytest

from unblink_models import toolchain
from unblink_models.headset import ed25519, firmware, nrf52840
from unblink_models.headset.targets import MPS2, NRF52840

ROOT = toolchain.c_sources()
BOARDS = {
    "native": (["cc"], [ROOT / "ports/bench", ROOT / "ports/native"]),
    "mps2": (toolchain.CORTEX_M4, MPS2.folders(ROOT)),
    "nrf52840": (toolchain.CORTEX_M4, NRF52840.folders(ROOT)),
}


@pytest.mark.parametrize("board", BOARDS)
def test_the_firmware_and_its_bootloader_compile_without_a_warning(board):
    compiler, port = BOARDS[board]
    folders = [*(ROOT / name for name in firmware.PORTABLE), *port]
    sources = [c for folder in folders if folder.name != "core" for c in folder.glob("*.c")]
    sources += [ROOT / f"boot/start_{board}.c", *ROOT.glob("boot/ub_*.c")]
    flags = [
        *(*toolchain.WARNINGS, "-Werror", "-fsyntax-only", '-DUB_FIRMWARE_VERSION="0"'),
        *(f"-I{folder}" for folder in folders),
        f"-isystem{ed25519.sources()}",
    ]
    done = subprocess.run([*compiler, *flags, *sources], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_nrf52840s_emulator_compiles_without_a_warning():
    assert nrf52840.emulator(("-Werror", "-O1")).is_file()
