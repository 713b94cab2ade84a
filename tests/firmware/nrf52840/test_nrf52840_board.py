"""The factory file for the nRF52840-DK, on its emulator."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from intelhex import IntelHex

import unblink
from sabotage import LOOP, bare_program, each_death, sabotaged_sources, write_once
from unblink._device.calibration.guide import Guide
from unblink._device.firmware.build import build_firmware
from unblink._device.firmware.images import make_image
from unblink._device.firmware.keys import generate_key, load_key
from unblink._device.headset.emulated import start_ble, start_emulator
from unblink_models.headset import VirtualHeadset, firmware
from unblink_models.headset.targets import NRF52840
from unblink_models.headset.worlds import RecordedWearer

SESSION = Path(__file__).parents[3] / "hil/sessions/settings-change.xdf"
SABOTAGE = """
    if (size == 4) { for (;;) { __asm__ volatile(""); } }
    if (size == 5) { return *(volatile int *)0x30000000; }
    for (uint32_t i = 0; size == 6 && i < 100; i++) { /* each read is a little later */
        ub_sensors_poll_waiting();
        ub_sensors_await_conversion();
        const uint32_t before = cortex_mask_interrupts();
        hal_delay_us(1800 + 2 * i);
        cortex_restore_interrupts(before);
    }
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    generate_key(folder / "key.pem")
    files = {"key": folder / "key.pem", "factory": folder / "factory.hex"}
    build_firmware(folder / "image.bin", board="nrf52840", **files)
    return folder


@pytest.fixture
def headset(release):
    with start_emulator("nrf52840", factory=release / "factory.hex") as headset:
        yield headset
        assert headset.bench["flash_violations"] == headset.bench["amplifier_misuses"] == 0


def signed(release, code, version="2.0.0"):
    image = release / "update.bin"
    image.write_bytes(make_image(code, load_key(release / "key.pem"), version, 0, "nrf52840"))
    return image


def hurry(headset):
    headset.bench.set(speed_ppm=10_000_000)


def test_a_state_folder_gets_the_very_bytes_of_the_factory_file(release, tmp_path):
    shutil.copy(release / "key.pem", tmp_path)
    written = IntelHex(str(release / "factory.hex")).tobinstr()
    with start_emulator("nrf52840", tmp_path) as headset, unblink.connect(headset.path) as device:
        assert headset.bench.flash[: len(written)].tobytes() == written
        info = device.info()
        assert info["serial"] == f"{headset.bench['serial_number']:08X}"
    assert (info["board"], info["amplifier"], info["camera"]) == ("nrf52840", "ok", False)
    assert info["battery_mv"] == pytest.approx(3990, abs=4)
    with pytest.raises(unblink.InputError, match="another kind of board"):
        start_emulator("qemu", tmp_path)


@pytest.mark.parametrize(("rate", "ppm"), [(250, 0), (1000, 25_000)])
def test_a_stream_is_bit_exact_and_storing_during_it_loses_nothing(headset, rate, ppm):
    headset.bench.set(amplifier_ppm=ppm)
    with unblink.connect(headset.path) as device:
        device.configure(rate=rate)
        with device.stream() as stream:
            stream.read()
            for name in ("One", "Two"):
                device.configure(name=name)
            stored = device.info()
            blocks = (b for b in stream if b.device_time[-1] > stored["clock"])
            next(block for block in blocks if stream.status.checked > block.start / 2)
        status, meters = stream.status, stored["meters"]
    assert (status.lost, status.differing, meters["missed"], meters["overruns"]) == (0, 0, 0, 0)
    assert meters["stack_used_bytes"] < 0.9 * meters["stack_bytes"]
    headset.board.power_on()
    with unblink.connect(headset.path) as device:
        assert (device.info()["name"], device.info()["reset_cause"]) == ("Two", "power")


def test_the_amplifiers_samples_arrive_and_it_is_restarted_after_a_brown_out(headset):
    with unblink.connect(headset.path) as device:
        device.configure(test_signal=True)
        with device.stream() as stream:
            before = stream.read()
            headset.brown_out_amplifier()
            while stream.status.lost == 0:
                after = stream.read()
        assert device.info()["amplifier_restarts"] == 1
    # Silence, power-on and the reference take half a second.
    assert stream.status.lost / 250 == pytest.approx(0.53, abs=0.05)
    for block in (before, after):
        assert np.abs(block.raw) == pytest.approx(1875e-6, rel=1e-4)


def test_with_no_camera_it_corrects_from_the_eeg_alone(headset):
    headset.bench.set(speed_ppm=3_000_000)
    with unblink.connect(headset.path) as device:
        with device.stream(seconds=40) as stream:
            late = [block for block in stream if block.start > 20 * 250]
        with pytest.raises(unblink.InputError, match="has no camera"):
            Guide(device).calibrate()
    raw, corrected = (
        np.concatenate([getattr(block, name)[1] for block in late]) for name in ("raw", "corrected")
    )
    assert np.ptp(corrected) < 0.6 * np.ptp(raw)
    assert (stream.status.differing, stream.status.first_difference) == (0, None)


def test_a_bridge_carries_a_bit_exact_stream(headset, monkeypatch):
    with start_ble(headset) as bluez:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bluez.address)
        with unblink.connect("ble:Nordic_UART") as device, device.stream() as stream:
            while stream.status.checked < 100:
                stream.read()
    assert stream.status.differing == 0


def test_a_session_replays_in_real_time(headset, cli):
    hurry(headset)
    run = cli("hil", "run", SESSION, "--device", headset.path, "--real-time")
    assert run.status == 0, run.out


def test_an_update_is_installed_and_another_boards_image_is_refused(headset, release, cli):
    hurry(headset)
    other = release / "other.bin"
    other.write_bytes(make_image(b"code", load_key(release / "key.pem"), "2.0.0"))
    assert "wrong board" in cli("flash", other, "--device", headset.path).err
    image = signed(release, firmware.application(target=NRF52840))
    result = cli("flash", image, "--device", headset.path, "--json").json
    assert (result["version"], result["board"]) == ("2.0.0", "nrf52840")
    assert headset.bench["boots"] == 2  # the watchdog ran on through the swap, and was fed


@each_death
def test_an_image_that_dies_is_rolled_back(headset, release, cli, stack, code, cause):
    headset.bench.set(speed_ppm=30_000_000)
    image = signed(release, bare_program(NRF52840.origin, code, stack))
    run = cli("flash", image, "--device", headset.path)
    assert run.status == 1
    assert f"({cause}); the headset still runs" in run.err


@pytest.fixture(scope="module")
def sabotaged(release):
    """A build whose echo misbehaves, and the lines of that file."""
    root = sabotaged_sources(release, SABOTAGE, ["ub_processor.h", "ub_sensors.h"])
    options = {"factory": release / "sabotaged.hex", "source": root, "board": "nrf52840"}
    build = build_firmware(release / "sabotaged.bin", release / "key.pem", **options)
    return build, (root / "app/ub_group_os.c").read_text().splitlines()


def test_a_crash_and_a_hang_leave_their_lines(sabotaged, cli):
    build, lines = sabotaged
    with start_emulator("nrf52840", factory=build.factory) as headset:
        hurry(headset)
        for text, cause in (("crash", "fault"), ("hang", "watchdog")):
            with unblink.connect(headset.path) as device:
                write_once(device, "OS_ECHO", d=text)
                assert device.info()["reset_cause"] == cause
            line = next(n for n, code in enumerate(lines, 1) if f"== {len(text)})" in code)
            logs = cli("logs", "--device", headset.path, "--elf", build.elf)
            assert f"ub_group_os.c:{line}" in logs.out


def test_a_late_read_gives_the_right_sample_or_a_gap_and_never_parts_of_two(sabotaged):
    ramp = RecordedWearer(np.tile(np.arange(50_000.0), (8, 1)), 1000, np.zeros(0), {})
    with (
        start_emulator("nrf52840", world=ramp, factory=sabotaged[0].factory) as headset,
        unblink.connect(headset.path) as device,
    ):
        device.configure(rate=1000)
        with device.stream() as stream:
            blocks = [stream.read()]
            write_once(device, "OS_ECHO", d="masked")
            after = device.info()
            while blocks[-1].device_time[-1] < after["clock"]:
                blocks.append(stream.read())
    assert 10 < stream.status.lost == after["meters"]["missed"] < 200
    offsets = [block.raw * 1e6 - block.start - np.arange(block.raw.shape[1]) for block in blocks]
    assert np.ptp(np.hstack(offsets)) < 0.1  # of a ramp that rises by 1 at each sample


@pytest.mark.parametrize(
    ("address", "value", "complaint"),
    [
        (0x40002FF0, 1, "no register"),
        (0x40002200, 0x20, "UARTE0_SHORTS is not modelled"),
        (0x40002524, 0x1234, "UARTE0_BAUDRATE cannot be set to 0x1234"),
        (0x40009508, 0x10, "TIMER1_BITMODE cannot be set"),
        (0x40010400, 1, "WDT_RUNSTATUS cannot be set"),
        (0x4001E508, 0x80000, "erase while that was not enabled"),
    ],
)
def test_the_emulator_stops_at_what_it_cannot_vouch_for(address, value, complaint):
    store = b"\x01\x48\x02\x49\x01\x60"  # r0 and r1 from the two words below; r1 to r0
    program = bare_program(0, store + LOOP + struct.pack("<II", address, value))
    with VirtualHeadset("nrf52840", first_flash=program) as headset:
        headset.board.process.wait(60)
        assert complaint in headset.failure()


def test_what_the_board_lacks_is_explained(cli, release, tmp_path):
    emulate = ("emulate", "--board", "nrf52840")
    cli(*emulate, "--frames").assert_refused("no camera")
    cli(*emulate, "--baud", 9600).assert_refused("1000000")
    cli(*emulate, "--factory", release / "image.bin").assert_refused("not Intel HEX")
    cli("emulate", "--board", "qemu", "--factory", release / "factory.hex").assert_refused(
        "another board"
    )
