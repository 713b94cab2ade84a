"""Compiles the project's C on the user's machine."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

WARNINGS = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow")
CORTEX_M4 = ("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft", "-O2")
PROGRAM_SUFFIX = ".exe" if sys.platform == "win32" else ""
_PACKAGES = {
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "arm-none-eabi-objcopy": "binutils-arm-none-eabi",
    "arm-none-eabi-addr2line": "binutils-arm-none-eabi",
    "qemu-system-arm": "qemu-system-arm",
    "dbus-daemon": "dbus-daemon",
    "cc": "build-essential",
}
# By sys.platform, and then by how the tool's name begins.
_WITHOUT_APT = {
    "darwin": {
        "arm-none-eabi": "brew install --cask gcc-arm-embedded",
        "qemu": "brew install qemu",
        "cc": "xcode-select --install",
    },
    "win32": {
        "arm-none-eabi": "put the Arm GNU Toolchain (arm-none-eabi) on PATH",
        "qemu": "put QEMU on PATH",
        "cc": "put MinGW-w64's GCC on PATH",
    },
}


class ToolError(Exception):
    """A compiler or emulator failed."""


class MissingToolError(ToolError):
    """Its message gives the install command."""


def has_posix() -> bool:
    """Whether there are ptys, file locks and descriptors to pass on, as on Linux and macOS."""
    try:
        import_module("termios")
        import_module("fcntl")
    except ImportError:
        return False
    return hasattr(os, "openpty")


def _how_to_install(tools: Sequence[str]) -> str:
    ways = _WITHOUT_APT.get(sys.platform, {})
    if steps := [way for start, way in ways.items() if any(t.startswith(start) for t in tools)]:
        return "; ".join(steps)
    return f"apt-get install {' '.join(dict.fromkeys(_PACKAGES[tool] for tool in tools))}"


def require(tool: str, *more: str) -> None:
    """Names all that are missing at once."""
    missing = [name for name in (tool, *more) if shutil.which(name) is None]
    if missing:
        verb, them = ("is", "it") if len(missing) == 1 else ("are", "them")
        raise MissingToolError(
            f"{' and '.join(missing)} {verb} missing; install {them}: {_how_to_install(missing)}"
        )


def c_sources() -> Path:
    """The csrc folder: inside an installed wheel, or else in the checkout."""
    here = Path(__file__).parent
    return here / "csrc" if (here / "csrc").is_dir() else here.parent.parent / "csrc"


def output_of(tool: str, *arguments: str | Path, cwd: Path | None = None) -> str:
    require(tool)
    done = subprocess.run(
        [tool, *arguments], cwd=cwd, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise ToolError(f"{tool} failed: {done.stderr.strip()}")
    return done.stdout


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "unblink").absolute()


def build(
    command: Sequence[str], sources: Sequence[Path], root: Path, mapped: bool = False
) -> Path:
    """The program compiled from `sources`. It is cached until anything under `root` changes.

    The compiler runs in `root`, where linker scripts find what they include, so give whole paths.
    With `mapped`, the linker's map lies beside it, with the suffix .map.
    """
    version = output_of(command[0], "--version").encode()
    digest = hashlib.sha256(version + repr((command, sources, mapped)).encode())
    for path in sorted(root.rglob("*")):
        if path.is_file():
            digest.update(path.read_bytes())
    cache = cache_folder()
    suffix = PROGRAM_SUFFIX if command[0] == "cc" else ""  # which that compiler would add itself
    program = cache / f"{digest.hexdigest()[:24]}{suffix}"
    if not program.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            fresh = Path(folder, f"program{suffix}")
            chart = fresh.with_suffix(".map")
            # Object files that are kept are named after their sources, in the map too.
            mapping = ["-save-temps=obj", "-Xlinker", f"-Map={chart}"] if mapped else []
            output_of(*command, *mapping, *sources, "-o", fresh, cwd=root)
            if mapped:
                chart.write_bytes(chart.read_bytes().replace(bytes(fresh) + b"-", b""))
                chart.replace(program.with_suffix(".map"))
            fresh.replace(program)
    return program


def flat_binary(program: Path) -> bytes:
    """What a Cortex-M4 ELF file puts in memory, from its lowest address on."""
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "binary")
        output_of("arm-none-eabi-objcopy", "-Obinary", program, binary)
        return binary.read_bytes()
