"""The real thing: images that are compiled, flashed and run on QEMU's Cortex-M4."""

import asyncio
import random
import shutil
from collections import Counter
from contextlib import closing, suppress

import pytest
from imgtool.image import Image, VerifyResult
from imgtool.keys import load
from intelhex import IntelHex
from update_rig import KEY, THOROUGH, Rig, flash_with, install_factory, runs, wait_until

from sabotage import bare_program, each_death
from unblink import UnblinkError, connect
from unblink._device.firmware.flash import flash
from unblink._device.firmware.images import make_image
from unblink._device.headset.emulated import start_emulator
from unblink._device.resolve import connect_headset
from unblink_models import toolchain
from unblink_models.headset import VirtualHeadset, firmware
from unblink_models.headset.bench import Bench
from unblink_models.headset.defines import DEFINES
from unblink_models.headset.targets import MPS2


def release(version):
    return make_image(firmware.application(), KEY, version)


def info_of(headset):
    with connect(headset.path) as device:
        return device.info()


@pytest.fixture
def headset(tmp_path):
    with closing(Bench(tmp_path / "flash.bin")) as bench:
        install_factory(bench, release("1.0.0"), firmware.bootloader())
    with VirtualHeadset("qemu", state=tmp_path) as headset:
        yield headset
        assert headset.bench["flash_violations"] == 0


def test_changed_code_runs_after_an_update_over_serial_and_over_ble(cli, tmp_path, start_bluez):
    source = shutil.copytree(toolchain.c_sources(), tmp_path / "csrc")
    hal = source / "ports/mps2/hal.c"
    hal.write_text(hal.read_text().replace('"mps2-an386"', '"changed code"'))
    state, image = tmp_path / "state", tmp_path / "image.bin"
    build = ("firmware", "build", "--key", state / "key.pem", "-o", image)
    with start_emulator("qemu", state) as headset:
        assert cli("config", "set", "--device", headset.path, "lag_ms=77").status == 0
        assert cli(*build, "--version", "2.0.0", "--source", source).status == 0
        assert cli("flash", image, "--device", headset.path).status == 0
    with start_emulator("qemu", state) as headset, start_bluez(headset):
        assert (info_of(headset)["firmware"], info_of(headset)["board"]) == (
            "2.0.0",
            "changed code",
        )
        assert cli(*build, "--version", "3.0.0").status == 0
        result = cli("flash", image, "--device", "ble:Unblink", "--json").json
        assert (result["version"], result["board"]) == ("3.0.0", "mps2-an386")
        with connect(headset.path) as device:
            assert device.settings()["lag_ms"] == 77


def test_a_factory_file_boots_and_its_image_is_what_imgtool_expects(cli, tmp_path):
    key, image, factory = (tmp_path / name for name in ("key.pem", "image.bin", "factory.hex"))
    assert cli("firmware", "keygen", "-o", key).status == 0
    build = ("firmware", "build", "--key", key, "--version", "4.5.6", "--security-counter", 9)
    assert cli(*build, "-o", image, "--factory", factory).status == 0
    result, version, *_ = Image.verify(str(image), load(key))
    assert (result, version) == (VerifyResult.OK, (4, 5, 6, 0))
    records = IntelHex(str(factory))
    assert records.maxaddr() < MPS2.flash_address + DEFINES["UB_AREA_CONFIG"]
    written = records.tobinstr(MPS2.flash_address, size=DEFINES["HAL_FLASH_BYTES"])
    (tmp_path / "flash.bin").write_bytes(written)
    with VirtualHeadset("qemu", state=tmp_path) as headset:
        info = info_of(headset)
    assert (info["firmware"], info["security_counter"]) == ("4.5.6", 9)


def test_sources_in_another_folder_build_the_same_image(tmp_path, monkeypatch):
    (stray := tmp_path / "ports/cortex_m/sections.ld").parent.mkdir(parents=True)
    stray.write_text("The linker looks in the working folder first.")
    monkeypatch.chdir(tmp_path)
    elsewhere = shutil.copytree(toolchain.c_sources(), tmp_path / "another place")
    assert make_image(firmware.application(elsewhere), KEY, "1.0.0") == release("1.0.0")


@each_death
def test_an_image_that_dies_at_start_is_rolled_back_by_the_board_alone(headset, stack, code, cause):
    broken = make_image(bare_program(MPS2.origin, code, stack), KEY, "2.0.0")
    with pytest.raises(UnblinkError, match=rf"rolled back.*\({cause}\).*still runs 1.0.0"):
        flash_with(headset, broken)

    headset.board.power_off()
    rig, boots = Rig(headset.bench), headset.bench["boots"]
    rig.stage(broken)
    headset.board.power_on()
    wait_until(lambda: headset.bench["boots"] > boots)  # with no host connected
    assert rig.verdict.startswith("rolled back")
    assert runs(headset.bench, release("1.0.0"))


def kill_at(headset, operation):
    wait_until(lambda: headset.bench["flash_operations"] >= operation, pause=1e-4)
    headset.board.power_off()


def kill_during_upload(headset, image, operation):
    async def run():
        async with await connect_headset(headset.path) as connected:
            update = asyncio.create_task(flash(connected, image))
            await asyncio.to_thread(kill_at, headset, operation)
            update.cancel()
            with suppress(asyncio.CancelledError):
                await update

    asyncio.run(run())


def test_sigkill_at_seeded_points_leaves_a_headset_that_boots_and_updates(headset):
    old, new, following = (release(version) for version in ("1.0.0", "2.0.0", "3.0.0"))
    bench, rig, chance = headset.bench, Rig(headset.bench), random.Random(4)
    headset.board.power_off()
    starts = {"upload": (bench.flash.copy(), rig.operations_in(lambda: rig.upload(new)))}
    rig.stage(new)
    for stage in ("install", "rollback"):
        starts[stage] = bench.flash.copy(), rig.operations_in(rig.boot)
        rig.boot()

    landed = Counter()
    for stage in ["upload"] * 2 + ["install", "rollback"] * 9:
        start, operations = starts[stage]
        for _ in range(50):  # on a busy host, the signal may come after the work is over
            bench.flash[:], before = start, bench["flash_operations"]
            operation = before + chance.randrange(1, operations)
            headset.board.power_on()
            if stage == "upload":
                kill_during_upload(headset, new, operation)
            else:
                kill_at(headset, operation)
            if bench["flash_operations"] < before + operations:
                break
        landed[stage, rig.phase] += 1

        boots = bench["boots"]
        headset.board.power_on()
        wait_until(lambda: bench["boots"] > boots)  # noqa: B023
        assert runs(bench, {"1.0.0": old, "2.0.0": new}[info_of(headset)["firmware"]])
        if THOROUGH:
            flash_with(headset, following)
        else:  # QEMU's UART is slow, so the same C puts the image in the slot from the host
            headset.board.power_off()
            if rig.phase == "trial":
                rig.confirm()
            rig.stage(following)
            headset.board.power_on()
        assert info_of(headset)["firmware"] == "3.0.0"
        headset.board.power_off()
    print(f"\n{landed.total()} kills, by what was under way and the phase in flash: {dict(landed)}")
