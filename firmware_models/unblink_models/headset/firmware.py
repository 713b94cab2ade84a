"""The firmware as a program for each board."""

from collections.abc import Sequence
from importlib.metadata import distribution, version
from pathlib import Path

from .. import toolchain
from . import ed25519
from .targets import FLASH_MODEL, MPS2, Target

# csrc/ports/native/host.cmake lists the same.
PORTABLE = ("core", "camera", "link", "drivers", "update", "app")
FOLDERS = (*PORTABLE, "ports/bench")
_BOOT_SOURCES = (
    *("boot/ub_*.c", "app/ub_store.c", "app/ub_appender.c", "link/ub_crc.c"),
    *("update/ub_image.c", "update/ub_sha256.c", "update/ub_update.c"),
)
BARE_METAL = (
    *("-nostartfiles", "--specs=nano.specs"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"),
)


def installed() -> Path:
    """The native program that came with the package."""
    name = f"unblink_models/unblink-firmware{toolchain.PROGRAM_SUFFIX}"
    path = Path(str(distribution("unblink").locate_file(name)))
    if not path.is_file():
        raise toolchain.ToolError(f"{path} is missing; install unblink again")
    return path


def native(flags: Sequence[str] = (), root: Path | None = None) -> Path:
    """Built here and now: with other flags, or from a changed copy of csrc."""
    root = root or toolchain.c_sources()
    return _build(["cc", "-O2", *flags], root, [root / "ports/bench", root / "ports/native"])


def cortex_m4(flags: Sequence[str] = (), root: Path | None = None, target: Target = MPS2) -> Path:
    """An ELF file for a debugger too, with its map beside it.

    Without further flags, it is for QEMU to run with no bootloader.
    """
    root = root or toolchain.c_sources()
    script = f"-T{root}/ports/{target.port}/app.ld"
    command = [*toolchain.CORTEX_M4, "-g", *BARE_METAL, *flags, script]
    return _build(command, root, target.folders(root), mapped=True)


def application_program(root: Path | None = None, target: Target = MPS2) -> Path:
    """The ELF file that is linked for the primary slot."""
    return cortex_m4([f"-Wl,--defsym=ub_origin={target.origin:#x}"], root, target)


def application(root: Path | None = None, target: Target = MPS2) -> bytes:
    """The code as it lies in the primary slot, after the image's header."""
    return toolchain.flat_binary(application_program(root, target))


def bootloader(root: Path | None = None, target: Target = MPS2) -> bytes:
    """As it lies at the start of flash."""
    root = root or toolchain.c_sources()
    command = [*toolchain.CORTEX_M4, "-Os", *BARE_METAL, f"-T{root}/boot/{target.port}.ld"]
    port = [root / c for c in (f"boot/start_{target.port}.c", *target.boot_sources)]
    return toolchain.flat_binary(with_bootloader(command, port, root, target))


def native_bootloader() -> Path:
    root = toolchain.c_sources()
    return with_bootloader(["cc", "-O1"], [root / "boot/start_native.c", root / FLASH_MODEL], root)


def bootloader_inputs(root: Path, target: Target = MPS2) -> tuple[list[Path], list[str]]:
    """The sources of the bootloader that need no board, and the flags that they need."""
    library = ed25519.sources()
    folders = [*(root / name for name in (*PORTABLE, "boot")), *target.folders(root)]
    includes = [f"-I{folder}" for folder in folders]
    ours = [c for pattern in _BOOT_SOURCES for c in sorted(root.glob(pattern))]
    theirs = [library / f"{name}.c" for name in ("fe", "ge", "sc", "sha512", "verify")]
    # The library shifts negative numbers left, which -fwrapv makes well defined.
    return [*ours, *theirs], ["-std=c11", "-fwrapv", *includes, f"-isystem{library}"]


def with_bootloader(
    compiler: Sequence[str], sources: Sequence[Path], root: Path, target: Target = MPS2
) -> Path:
    """A program made of `sources` and all of the bootloader that needs no board."""
    common, flags = bootloader_inputs(root, target)
    return toolchain.build([*compiler, *flags], [*sources, *common], root)


def _build(compiler: list[str], root: Path, port: Sequence[Path], mapped: bool = False) -> Path:
    folders = [*(root / name for name in PORTABLE), *port]
    command = [*compiler, *toolchain.WARNINGS, *(f"-I{folder}" for folder in folders)]
    if not any(flag.startswith("-DUB_FIRMWARE_VERSION=") for flag in compiler):
        command.append(f'-DUB_FIRMWARE_VERSION="{version("unblink")}"')
    sources = [c for f in folders for c in sorted(f.glob("*.c"))]
    return toolchain.build(command, sources, root, mapped)
