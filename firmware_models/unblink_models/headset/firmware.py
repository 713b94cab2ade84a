"""The firmware as a program for each board."""

from collections.abc import Sequence
from importlib.metadata import distribution, version
from pathlib import Path

from .. import toolchain

# csrc/ports/native/host.cmake lists the same.
FOLDERS = ("core", "link", "drivers", "app", "ports/bench")
_BARE_METAL = (
    *("-nostartfiles", "--specs=nano.specs"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"),
)


def installed() -> Path:
    """The native program that came with the package."""
    path = Path(str(distribution("unblink").locate_file("unblink_models/unblink-firmware")))
    if not path.is_file():
        raise toolchain.ToolError(f"{path} is missing; install unblink again")
    return path


def native(flags: Sequence[str] = (), root: Path | None = None) -> Path:
    """Built here and now: with other flags, or from a changed copy of csrc."""
    return _build(["cc", "-O2", *flags], root or toolchain.c_sources(), "ports/native")


def cortex_m4(flags: Sequence[str] = (), root: Path | None = None) -> Path:
    """An ELF file for QEMU's mps2-an386."""
    root = root or toolchain.c_sources()
    command = [*toolchain.CORTEX_M4, *_BARE_METAL, f"-T{root}/ports/mps2/app.ld", *flags]
    return _build(command, root, "ports/mps2")


def _build(compiler: list[str], root: Path, port: str) -> Path:
    folders = [root / name for name in (*FOLDERS, port)]
    command = [*compiler, *toolchain.WARNINGS, *(f"-I{folder}" for folder in folders)]
    if not any(flag.startswith("-DUB_FIRMWARE_VERSION=") for flag in compiler):
        command.append(f'-DUB_FIRMWARE_VERSION="{version("unblink")}"')
    return toolchain.build(command, [c for f in folders for c in sorted(f.glob("*.c"))], root)
