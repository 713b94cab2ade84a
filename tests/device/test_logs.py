"""From a planted crash to its line, on the Cortex-M4."""

import json
import os
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import unblink
from sabotage import STACK, write_once
from unblink._cli import main
from unblink._device.firmware.factory import factory_flash
from unblink._device.firmware.images import make_image
from unblink._device.firmware.keys import generate_key, load_key
from unblink._device.headset.emulated import listen_for_debugger
from unblink_models import toolchain
from unblink_models.headset import VirtualHeadset, firmware
from unblink_models.headset.targets import MPS2

# Each is set off by giving the headset a name, which is not stored if it crashes first.
PLANTED = """
#include <string.h>
#include "hal.h"
static volatile int sink;
__attribute__((noinline)) static void trap(void) { __builtin_trap(); }
__attribute__((noinline)) static void stray(void) { sink = *(volatile int *)0x6000ABC0; }
__attribute__((noinline)) static void hang(void) { for (;;) { sink++; } }
__attribute__((noinline)) static void null(void) { void (*volatile f)(void) = 0; f(); sink++; }
__attribute__((noinline)) static void overflow(void) {
    volatile int room[1500];
    room[0] = 0;
    trap();
}
static void handler(uint32_t time_us) { (void)time_us; stray(); }
static void planted(const char *name) {
    if (!strcmp(name, "trap")) trap();
    if (!strcmp(name, "stray")) stray();
    if (!strcmp(name, "hang")) hang();
    if (!strcmp(name, "null")) null();
    if (!strcmp(name, "overflow")) overflow();
    if (!strcmp(name, "interrupt")) { hal_amplifier_on_ready(handler); hang(); }
}
"""


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A folder with planted.bin, its .elf and .map, and a board's flash that holds it."""
    folder = tmp_path_factory.mktemp("planted")
    source = shutil.copytree(toolchain.c_sources(), folder / "csrc") / "app/ub_config.c"
    head, save, rest = re.split(r"(?m)^(bool ub_config_save.*\n)", source.read_text())
    source.write_text(f"{head}{PLANTED}{save}planted(config->name);\n{rest}")
    key, image = generate_key(folder / "key.pem"), folder / "planted.bin"
    build = ["firmware", "build", "--source", folder / "csrc", "--key", folder / "key.pem"]
    assert main([*map(str, build), "--version", "6.6.6", "-o", str(image)]) == 0
    flash = factory_flash(firmware.bootloader(), key, image.read_bytes())
    (folder / "flash.bin").write_bytes(flash.ljust(MPS2.flash["HAL_FLASH_BYTES"], b"\xff"))
    return folder


@pytest.fixture(scope="module")
def headset(planted):
    with VirtualHeadset("qemu", state=planted) as running:
        yield running


def crash(headset, how):
    with unblink.connect(headset.path) as device:
        boot_id = device.info()["boot_id"]
        write_once(device, "HEADSET_CONFIG", settings={"name": how})
        while True:
            with suppress(unblink.LinkError):
                if device.info()["boot_id"] != boot_id:
                    return
            assert not headset.failure()


def functions(found):
    return [place["function"] for place in found["backtrace"]]


def source_line(place):
    return Path(place["file"]).read_text().splitlines()[place["line"] - 1]


@pytest.mark.parametrize(
    ("how", "cause", "reason", "code"),
    [
        ("trap", "fault", "undefined instruction", "__builtin_trap"),
        ("stray", "fault", "no memory; the address was 0x6000abc0", "0x6000ABC0"),
        ("hang", "watchdog", "main loop", "for (;;)"),
    ],
)
def test_a_crash_leads_to_its_line_and_its_callers(cli, planted, headset, how, cause, reason, code):
    crash(headset, how)
    logs = ("logs", "--device", headset.path, "--elf", planted / "planted.elf")
    result = cli(*logs, "--json").json
    found = result["crash"]
    assert (found["cause"], found["firmware"]) == (cause, "6.6.6")
    assert reason in found["reason"]
    assert functions(found)[:4] == [how, "planted", "ub_config_save", "write_config"]
    assert code in source_line(found["backtrace"][0])
    assert f"{how}();" in source_line(found["backtrace"][1])
    assert [(e["boot"] - found["boot"], e["text"]) for e in result["events"][-2:]] == [
        (0, "serial request: headset config"),
        (1, f"boot: after {cause}"),
    ]
    assert f"at {how} (" in cli(*logs).out


def test_a_call_of_a_null_pointer_shows_its_caller(cli, planted, headset):
    crash(headset, "null")
    logs = cli("logs", "--device", headset.path, "--elf", planted / "planted.elf", "--json").json
    assert "null pointer" in logs["crash"]["reason"]
    assert functions(logs["crash"])[:3] == [None, "null", "planted"]


def test_a_crash_in_an_interrupt_also_shows_what_was_interrupted(cli, planted, headset):
    crash(headset, "interrupt")
    logs = cli("logs", "--device", headset.path, "--elf", planted / "planted.elf", "--json").json
    found = functions(logs["crash"])
    assert found[0] == "stray"
    assert found[found.index("mps2_on_timer") + 1 :][:2] == ["hang", "planted"]


def test_an_overflowed_stack_gives_no_registers_rather_than_stale_ones(cli, headset):
    crash(headset, "trap")
    crash(headset, "overflow")
    run = cli("logs", "--device", headset.path)
    assert "A fault in firmware 6.6.6" in run.out
    assert "stack had overflowed" in run.out


def test_another_build_is_never_used_for_lines(cli, planted, headset):
    crash(headset, "trap")
    code = (planted / "planted.elf").read_bytes()
    (other := planted / "other.elf").write_bytes(code.replace(b"stream ended", b"stream Ended"))
    run = cli("logs", "--device", headset.path, "--elf", other, "--json")
    assert (run.status, run.json["crash"]["backtrace"]) == (2, [])
    assert "not the build that crashed" in run.err
    for wrong in (planted / "planted.bin", sys.executable):
        cli("logs", "--device", headset.path, "--elf", wrong).assert_refused("not the firmware's")
    (cut := planted / "cut.elf").write_bytes(code[:5000])
    cli("logs", "--device", headset.path, "--elf", cut).assert_refused("damaged")


def test_an_image_that_crashes_at_once_is_not_taken_for_the_one_before(cli, planted, headset):
    code = struct.pack("<II", STACK, MPS2.origin)  # an even address faults
    (image := planted / "bad.bin").write_bytes(
        make_image(code, load_key(planted / "key.pem"), "7.0.0")
    )
    assert "unblink logs" in cli("flash", image, "--device", headset.path).err
    assert "A fault before the firmware had started" in cli("logs", "--device", headset.path).out


def test_the_map_names_each_function_and_its_source(planted):
    assert re.search(r"\.text\.ub_app_main\s.* ub_app\.o\n", (planted / "planted.map").read_text())


def test_events_are_counted_and_the_power_clears_them(cli):
    def events():
        logs = cli("logs", "--device", headset.path, "--json").json
        return {event["text"]: event["count"] for event in logs["events"]}, logs["crash"]

    with VirtualHeadset() as headset:
        with unblink.connect(headset.path) as device:
            for _ in range(30):
                device.freeze()
            with pytest.raises(unblink.InputError):
                device.configure(rate=7)
            stream = device.stream()
            headset.brown_out_amplifier()
            after = next(block for block in stream if block.gap).start
            next(block for block in stream if block.start > after + 50)
        os.kill(headset.board.process.pid, signal.SIGSEGV)
        texts, found = events()
        assert texts["serial request: headset freeze"] == 30
        assert texts["amplifier restarted"] == 1
        assert {"refused: invalid", "streaming", "sample lost", "boot: after fault"} <= set(texts)
        assert (found["cause"], found["boot"], found["registers"]) == ("fault", 1, None)

        with unblink.connect(headset.path) as device:
            for _ in range(20):
                device.freeze()
                device.configure()
        assert events()[1] == found
        headset.board.power_on()
        assert events() == ({"boot: power on": 1}, None)


def test_the_emulator_waits_for_a_debugger_on_loopback(cli):
    def ask(command):
        gdb.sendall(b"+$%s#%02x" % (command, sum(command) % 256))
        reply = b""
        while command != b"c" and not re.search(rb"#..$", reply):
            reply += gdb.recv(4096)
        return reply.strip(b"+$")[:-3]

    arguments = [sys.executable, "-m", "unblink", "emulate", "--gdb", "0", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as emulator:
        try:
            started = json.loads(emulator.stdout.readline())
            host, port = started["gdb"].split(":")
            assert (host, started["board"]) == ("127.0.0.1", "qemu")
            with socket.create_connection((host, port), 30) as gdb:
                pc, reset = bytes.fromhex(ask(b"g").decode())[60:64], ask(b"m4,4").decode()
                assert int.from_bytes(pc, "little") + 1 == int.from_bytes(
                    bytes.fromhex(reset), "little"
                )
                ask(b"c")
                assert cli("info", "--device", started["port"], "--json").json["amplifier"] == "ok"
        finally:
            emulator.terminate()


def test_a_debugger_that_cannot_be_served_is_refused(cli):
    cli("emulate", "--board", "sim", "--gdb", 0).assert_refused("--board qemu")
    with listen_for_debugger(0) as taken:
        cli("emulate", "--gdb", taken.getsockname()[1]).assert_refused("in use")
