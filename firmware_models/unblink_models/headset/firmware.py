"""The firmware as a program for each board."""

from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path

from .. import toolchain
from .defines import DEFINES

# csrc/ports/native/host.cmake lists the same.
FOLDERS = ("core", "camera", "link", "drivers", "update", "app", "ports/bench")
FLASH_ADDRESS = 0x21000000  # where the Cortex-M4 sees its flash
_BOOT_SOURCES = (
    *("boot/ub_boot.c", "boot/ub_verify.c", "app/ub_store.c", "link/ub_crc.c"),
    *("update/ub_image.c", "update/ub_sha256.c", "update/ub_update.c"),
    "ports/bench/ub_flash_model.c",
)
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
    command = [*toolchain.CORTEX_M4, *_BARE_METAL, *flags, f"-T{root}/ports/mps2/app.ld"]
    return _build(command, root, "ports/mps2")


def application(root: Path | None = None) -> bytes:
    """The Cortex-M4's code as it lies in the primary slot, after the image's header."""
    origin = FLASH_ADDRESS + DEFINES["UB_AREA_PRIMARY"] + DEFINES["UB_IMAGE_HEADER_BYTES"]
    return toolchain.flat_binary(cortex_m4([f"-Wl,--defsym=ub_origin={origin:#x}"], root))


def bootloader(root: Path | None = None) -> bytes:
    """The Cortex-M4's, as it lies at the start of flash."""
    root = root or toolchain.c_sources()
    command = [*toolchain.CORTEX_M4, "-Os", *_BARE_METAL, f"-T{root}/boot/mps2.ld"]
    port = [root / "boot/start_mps2.c", root / "ports/mps2/power.c"]
    return toolchain.flat_binary(with_bootloader(command, port, root))


def native_bootloader() -> Path:
    root = toolchain.c_sources()
    return with_bootloader(["cc", "-O1"], [root / "boot/start_native.c"], root)


def ed25519_sources() -> Path:
    try:
        return Path(str(distribution("ed25519-orlp").locate_file("ed25519_orlp/csrc")))
    except PackageNotFoundError:
        raise toolchain.ToolError("ed25519-orlp is missing; install unblink again") from None


def with_bootloader(compiler: Sequence[str], sources: Sequence[Path], root: Path) -> Path:
    """A program made of `sources` and all of the bootloader that needs no board."""
    library = ed25519_sources()
    includes = [f"-I{root / name}" for name in (*FOLDERS, "boot", "ports/mps2")]
    theirs = [library / f"{name}.c" for name in ("fe", "ge", "sc", "sha512", "verify")]
    # The library shifts negative numbers left, which -fwrapv makes well defined.
    command = [*compiler, "-std=c11", "-fwrapv", *includes, f"-isystem{library}"]
    return toolchain.build(command, [*sources, *(root / c for c in _BOOT_SOURCES), *theirs], root)


def _build(compiler: list[str], root: Path, port: str) -> Path:
    folders = [root / name for name in (*FOLDERS, port)]
    command = [*compiler, *toolchain.WARNINGS, *(f"-I{folder}" for folder in folders)]
    if not any(flag.startswith("-DUB_FIRMWARE_VERSION=") for flag in compiler):
        command.append(f'-DUB_FIRMWARE_VERSION="{version("unblink")}"')
    return toolchain.build(command, [c for f in folders for c in sorted(f.glob("*.c"))], root)
