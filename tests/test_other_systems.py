"""The C built for Windows and run under Wine, and built for ARM64 and run under qemu-user.

`make other-systems` installs the tools and runs this without a network. The host stays this one.
"""

import os
import shlex
import shutil
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import unblink
from core.test_properties import hostile_stream
from core_helpers import METHODS
from sabotage import assert_resets, sabotaged_sources
from unblink._core import binding
from unblink._device.headset.emulated import start_emulator
from unblink_models import replay, toolchain
from unblink_models.headset import VirtualHeadset, firmware

pytestmark = [
    pytest.mark.skipif(
        not os.environ.get("UNBLINK_OTHER_SYSTEMS"), reason="`make other-systems` runs these"
    ),
    pytest.mark.usefixtures("no_posix"),
]
CSRC = toolchain.c_sources()
SESSIONS = CSRC.parent / "hil/sessions"
MINGW = "x86_64-w64-mingw32-gcc"
# Clang as MSVC: its data layout and macros, no GNU C, and none of the C11 that MSVC lacks.
AS_MSVC = (
    *("clang", "--target=x86_64-pc-windows-msvc", "-U__SIZEOF_INT128__", "-mno-stack-arg-probe"),
    *("-Werror=vla", "-Werror=gnu", "-D_MSVCR_VER=0", "-D__MSVCRT__"),
    *(f"-idirafter/usr/include/wine/wine/{folder}" for folder in ("msvcrt", "windows")),
)


@dataclass(frozen=True)
class System:
    compiler: tuple[str, ...]
    linker: tuple[str, ...]
    runner: str
    folder: Path

    def build(self, name, sources, flags):
        """A script that runs the program."""
        (folder := self.folder / name).mkdir()
        for command in (
            [*self.compiler, "-O2", "-std=c11", *flags, "-c", *sources],
            ["sh", "-c", '"$@" *.o -o program.exe', "sh", *self.linker],
        ):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        script = folder / "run"
        program = shlex.quote(str(folder / "program.exe"))
        script.write_text(f'#!/bin/sh\nexec {self.runner} {program} "$@"\n')
        script.chmod(0o755)
        return script

    def build_strictly(self, name, folders, flags=(), more=()):
        sources = [*(c for folder in folders for c in folder.glob("*.c")), *more]
        flags = [*toolchain.WARNINGS, "-Werror", *(f"-I{folder}" for folder in folders), *flags]
        return self.build(name, sources, flags)

    def build_firmware(self, name, root=CSRC):
        folders = [root / folder for folder in (*firmware.FOLDERS, "ports/native")]
        return self.build_strictly(name, folders, ['-DUB_FIRMWARE_VERSION="0.1.0"'])


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "Wine must have no network"
    prefix = tmp_path_factory.mktemp("wine")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WINEPREFIX", str(prefix))
        patch.setenv("WINEDEBUG", "-all")
        patch.setenv("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=")
        patch.delenv("DISPLAY", raising=False)
        # Started here, Wine's services inherit no test's pipes.
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(["wineserver", "--persistent"], check=True, **quiet)
        try:
            subprocess.run(["wine", "wineboot"], check=True, **quiet)
            yield "wine"
        finally:
            subprocess.run(["wineserver", "--kill"], **quiet)  # that of this prefix
    shutil.rmtree(prefix, ignore_errors=True)


@pytest.fixture(scope="module", params=["windows-mingw", "windows-clang-as-msvc", "linux-arm64"])
def system(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "linux-arm64":
        gcc = "aarch64-linux-gnu-gcc"
        return System((gcc,), (gcc, "-static"), "qemu-aarch64", folder)
    compiler = (MINGW,) if request.param == "windows-mingw" else AS_MSVC
    return System(compiler, (MINGW,), request.getfixturevalue("wine"), folder)


@pytest.fixture(scope="module")
def application(system):
    return system.build_firmware("firmware")


def test_the_core_gives_every_bit_of_output_and_state(system):
    capacity = [f"-D{name}={value}" for name, value in binding.CAPACITY.items()]
    theirs = system.build_strictly("replay", [CSRC / "core"], capacity, [CSRC / "replay/replay.c"])
    ours = replay.native(["-O2", *capacity])
    for method in METHODS:
        for seed, channels in enumerate((6, 8, 64)):
            stream = hostile_stream(seed, method, channels=channels)
            there, here = replay.run([theirs], stream), replay.run(ours, stream)
            assert len(here.corrected) > 0
            np.testing.assert_array_equal(there.corrected, here.corrected)
            assert there.state == here.state


def test_the_firmware_gives_the_golden_hashes(application, cli):
    sessions = [*SESSIONS.glob("*.xdf"), SESSIONS / "pixels.film.npz"]
    with VirtualHeadset(program=application) as headset:
        run = cli("hil", "run", *sessions, "--device", headset.path)
    print(run.out)
    assert run.status == 0, run.out + run.err


def test_a_live_recording_replays_bit_for_bit(application, cli, tmp_path):
    session = tmp_path / "session.xdf"
    with VirtualHeadset(program=application) as headset:
        assert cli("record", "--device", headset.path, "-o", session, "--seconds", 5).status == 0
    assert cli("verify", session).status == 0


def test_a_request_a_hang_and_a_crash_each_reset_it(system, tmp_path):
    program = system.build_firmware("sabotaged", sabotaged_sources(tmp_path))
    with VirtualHeadset(program=program) as headset:
        assert_resets(headset)


def test_its_bootloader_installs_an_update(system, application, cli, tmp_path, monkeypatch):
    sources, flags = firmware.bootloader_inputs(CSRC)
    more = [CSRC / "boot/start_native.c", CSRC / firmware.FLASH_MODEL]
    bootloader = system.build("bootloader", [*more, *sources], flags)
    monkeypatch.setattr(firmware, "installed", lambda: application)
    monkeypatch.setattr(firmware, "native_bootloader", lambda: bootloader)
    image, key = tmp_path / "image.bin", tmp_path / "key.pem"
    with start_emulator("sim", tmp_path) as headset:
        assert cli("firmware", "build", "--key", key, "--version", "9.8.7", "-o", image).status == 0
        run = cli("flash", image, "--device", headset.path, "--json")
        assert run.json["version"] == "9.8.7", run.err
        with unblink.connect(headset.path) as device:
            assert device.info()["firmware"] == "9.8.7"
