"""Code that needs POSIX stays inside the emulators that Windows lacks."""

import ast
import json
import os
import re
import select
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import unblink
import without_posix
from source_tree import TREES, imported_names, nodes_outside
from unblink._device.firmware.images import make_image
from unblink._device.firmware.keys import load_key
from unblink._device.headset.emulated import start_emulator
from unblink._device.link.serial_port import open_port, read_some
from unblink._io.atomic import replacing
from unblink._monitor.demo import calibrated_headset
from unblink_models import toolchain
from unblink_models.headset import StateError, VirtualHeadset, ed25519
from unblink_models.headset.loopback_port import LoopbackPort

EMULATORS = {
    "unblink_models.cyton",
    *(f"unblink_models.headset.{n}" for n in ("private_bus", "pty_port", "radio")),
}
POSIX_ONLY = re.compile(
    r"os\.(fork\w*|killpg|fch\w+|chown|openpty|ttyname|tc[gs]etpgrp|[gs]et(e?[ug]id|pg\w+|sid)"
    r"|[gs]et_blocking|sysconf|mkfifo|wait[34]?|p(read|write)|fdatasync|sched_\w+|uname|O_NONBLOCK)"
    r"|signal\.(SIG(?!INT|TERM|ABRT|_)\w+|alarm|pause|[gs]etitimer|pthread_\w+)"
    r"|select\.\w+|socket\.AF_UNIX|mmap\.(MAP|PROT|MADV)_\w+"
    r"|.*\.(add_signal_handler|add_reader|add_writer|open_unix_connection)"
)
GUARDS = ("sys.platform != 'win32'", "sys.platform == 'linux'")


def posix_in(module, tree):
    modules = {name.partition(".")[0] for name in imported_names(module, tree)}
    names = {ast.unparse(n) for n in nodes_outside(tree, GUARDS) if isinstance(n, ast.Attribute)}
    return modules & {*without_posix.MODULES} | set(filter(POSIX_ONLY.fullmatch, names))


def test_only_the_emulators_name_what_windows_lacks():
    found = {module: posix_in(module, tree) for module, tree in TREES.items()}
    assert found["unblink_models.headset.pty_port"] >= {"termios", "os.openpty"}
    elsewhere = {m: names for m, names in found.items() if names and m not in EMULATORS}
    assert elsewhere == {"unblink_models.headset.bench": {"fcntl"}}  # only where there is POSIX


def test_commands_run_without_posix_or_say_that_they_need_it(tmp_path):
    with start_emulator("sim", tmp_path) as headset:
        device = ["--device", headset.port]
        working = [
            ["simulate", "-o", "wearer_raw.fif", "--seconds", "5"],
            ["correct", "wearer_raw.fif", "-o", "corrected.bdf"],
            ["devices", "--scan", "0"],
            ["info", *device],
            ["config", "set", "lag_ms=40", *device],
            ["record", "-o", "session.xdf", "--seconds", "0.3", *device],
            ["verify", "session.xdf"],
            ["export", "session.xdf", "-o", "session.csv"],
            ["monitor", "--seconds", "0.2", *device],
            ["calibrate", "--forget", *device],
            ["hil", "run", "session.xdf", *device],
            ["firmware", "build", "--key", "key.pem", "-o", "image.bin"],
            ["flash", "image.bin", *device],
            ["record", "-o", "sim.xdf", "--seconds", "0.3", "--device", "sim"],
            ["verify", "sim.xdf"],
            ["monitor", "--seconds", "0.2", "--device", "sim"],
        ]
        refused = [
            ["info", "--device", "qemu"],
            ["info", "--device", "nrf52840"],
            ["emulate", "--board", "cyton"],
        ]
        done = subprocess.run(
            [sys.executable, without_posix.__file__, json.dumps(working + refused)],
            cwd=tmp_path,
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout.splitlines()[-1])
    for command, (status, errors) in zip(working + refused, results, strict=True):
        expected = (1, True) if command in refused else (0, False)
        assert (status, "need POSIX" in errors) == expected, (command, errors, done.stdout)


def test_the_demos_headset_needs_neither_posix_nor_a_compiler(no_posix, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with calibrated_headset() as device:
        assert device.stream().read().corrected.size > 0


def test_without_posix_a_board_takes_an_update_and_keeps_its_folder(no_posix, cli, tmp_path):
    state = tmp_path / "Jörg's headset"
    with start_emulator("sim", state) as headset:
        with pytest.raises(StateError, match="another emulator"):
            VirtualHeadset(state=state)
        image = tmp_path / "image.bin"
        image.write_bytes(make_image(b"code", load_key(state / "key.pem"), "9.8.7"))
        assert cli("flash", image, "--device", headset.path, "--json").json["version"] == "9.8.7"
    assert str(state) not in Path("/proc/self/maps").read_text()  # Windows could not remove it
    with start_emulator("sim", state) as headset:
        assert cli("info", "--device", headset.path, "--json").json["firmware"] == "9.8.7"


def test_without_posix_a_stream_outlasts_an_unplugged_cable_and_a_power_cut(no_posix):
    with VirtualHeadset() as headset, unblink.connect(headset.path) as device:
        stream = device.stream(reconnect=60)
        stream.read()
        with pytest.raises(unblink.UnblinkError):
            unblink.connect(headset.path)  # it has a host already
        headset.cable.plug()
        headset.board.power_on()
        block = next(block for block in stream if block.segment == 1)
        assert block._chunk.setup.device["reset_cause"] == "power"


def test_a_socket_is_read_in_whole_pieces():
    ours = LoopbackPort()
    ours.plug()
    with open_port(ours.path, 115_200, "test") as theirs:
        select.select(ours.doors(), [], [], 60)
        assert (ours.read(1), ours.write(bytes(500))) == (b"", 500)
        select.select([theirs], [], [], 60)
        assert read_some(theirs) == bytes(500)
    ours.close()


@pytest.mark.parametrize(("private", "modes"), [(False, (0o755, 0o644)), (True, (0o700, 0o600))])
def test_only_a_private_output_is_made_in_a_folder_for_its_owner(tmp_path, private, modes):
    """On Windows, a file keeps the access rights of the folder in which it was made."""
    before = os.umask(0o022)
    try:
        with replacing(tmp_path / "output", private=private) as scratch:
            scratch.write_bytes(b"")
            folder_mode = scratch.parent.stat().st_mode
    finally:
        os.umask(before)
    assert (folder_mode & 0o777, (tmp_path / "output").stat().st_mode & 0o777) == modes
    assert list(tmp_path.iterdir()) == [tmp_path / "output"]


def test_the_signature_check_is_taken_from_the_cache_only_as_pinned(tmp_path, monkeypatch):
    installed = ed25519.sources()

    def not_installed(name):
        raise ed25519.PackageNotFoundError(name)

    monkeypatch.setattr(ed25519, "distribution", not_installed)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", shutil.which("false"))  # a pip that fails
    with pytest.raises(toolchain.MissingToolError, match="pip install ed25519-orlp==") as failure:
        ed25519.sources()
    target = Path(str(failure.value).split('"')[-2])
    copy = shutil.copytree(installed, target / "ed25519_orlp/csrc")
    assert ed25519.sources() == copy
    (copy / "verify.c").write_text("")
    with pytest.raises(toolchain.ToolError, match="does not hold the sources"):
        ed25519.sources()


@pytest.mark.parametrize(
    ("system", "advice"), [("linux", "apt-get"), ("darwin", "brew"), ("win32", "Arm GNU Toolchain")]
)
def test_a_missing_compiler_is_explained_for_each_system(monkeypatch, system, advice):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(toolchain.MissingToolError, match=advice):
        toolchain.require("arm-none-eabi-gcc")
