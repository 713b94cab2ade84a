import shutil
import zlib
from dataclasses import replace
from pathlib import Path

import cbor2
import numpy as np
import pytest
from monitor_helpers import stream

import unblink
from bare_board import BareBoard, PowerCut
from unblink._core import binding
from unblink._core.wire import WIRE
from unblink._device.calibration.cues import make_cues
from unblink._device.calibration.eye_map import UNMAPPED, EyeMap, PoorCalibration
from unblink._device.calibration.fit import fit_calibration
from unblink._device.calibration.guide import encode_record
from unblink_models import toolchain
from unblink_models.headset import VirtualHeadset, firmware
from unblink_models.headset.worlds import Wearer

CAMERA = np.array([[0.8, 0.1, 3.0], [-0.06, 1.25, -2.0]])
LID = (0.3, 1.7)
LAG = 0.085


def askew_wearer(**more):
    return Wearer(3, camera_lag=LAG, camera_map=CAMERA, lid_range=LID, **more)


def assert_true_values(lag_ms, gaze_map, lid_range):
    assert lag_ms == pytest.approx(LAG * 1000, abs=4)
    round_trip = np.array(gaze_map) @ np.vstack([CAMERA, [0, 0, 1]])
    assert round_trip[:, :2] == pytest.approx(np.eye(2), abs=0.01)
    assert round_trip[:, 2] == pytest.approx([0, 0], abs=0.1)
    assert lid_range == pytest.approx(LID, abs=0.04)


def upload(board, record):
    padded = record + bytes(-len(record) % 4)
    for offset in range(0, len(padded), 800):
        assert "rc" not in board.write("CALIBRATION_PIECE", off=offset, data=padded[offset:][:800])


def store(board, record):
    upload(board, record)
    return board.write("CALIBRATION_RECORD", len=len(record), crc=zlib.crc32(record))


def status(board):
    return board.read("HEADSET_INFO")["calibration"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with BareBoard(tmp_path_factory.mktemp("run") / "flash", world=askew_wearer()) as board:
        return stream(board, 0.3, make_cues())


@pytest.fixture(scope="module")
def record(run):
    return encode_record(*fit_calibration(*run, UNMAPPED), run[1][0]._chunk.setup.core["method"])


def test_the_command_finds_the_true_values_over_ble_and_they_outlast_a_power_cut(
    cli, tmp_path, start_bluez
):
    # Where uncued blinks fell among the cues would depend on how soon the host connects.
    wearer = askew_wearer(blink_rate=0)
    with VirtualHeadset(state=tmp_path, world=wearer, speed=3) as headset, start_bluez(headset):
        done = cli("calibrate", "--device", "ble:Unblink", "--no-window", "--json")
    assert done.status == 0, done.err
    assert_true_values(*(done.json[key] for key in ("lag_ms", "gaze_map", "lid_range")))
    assert done.json["channels"][0]["fit"] > 0.9

    with VirtualHeadset(state=tmp_path, world=askew_wearer()) as headset:
        with unblink.connect(headset.path) as device:
            assert device.info()["calibration"] == "in use"
            assert device.settings()["lag_ms"] == done.json["lag_ms"]
            with device.stream(0.5) as blocks:
                list(blocks)
                assert blocks.status.bit_exact
        assert cli("calibrate", "--device", headset.path, "--forget").status == 0
        assert cli("info", "--device", headset.path, "--json").json["calibration"] == "none"
        cli("calibrate", "--device", headset.path, "--ignore", "T7").assert_refused("T7")


def first_second_error(path, record):
    """RMS microvolts against the true EEG at Fp1, over a blink and a saccade just after boot."""
    wearer = askew_wearer()
    wearer.blink(0.35)
    wearer.look_at(0.7, (-12, 9))
    with BareBoard(path, world=wearer) as board:
        if record:
            store(board, record)
            board.power_on()
        _, blocks, _ = stream(board, 1.3)
    corrected = np.hstack([block.corrected[0] for block in blocks])[:250] * 1e6
    ticks = np.rint(np.hstack([block.time for block in blocks])[:250] * 1000).astype(int)
    return (corrected - wearer.brain(ticks)[0]).std()


def test_the_next_start_is_corrected_from_its_first_second(tmp_path, record):
    with_it, without = (first_second_error(tmp_path / f"{not r}", r) for r in (record, None))
    print(f"{with_it:.1f} uV left with the calibration, {without:.1f} without")
    assert with_it < 10
    assert without > 4 * with_it


def test_a_second_calibration_sees_through_the_first(tmp_path, record):
    with BareBoard(tmp_path / "flash", world=askew_wearer()) as board:
        in_force = EyeMap.from_wire(store(board, record))
        info, blocks, shown = stream(board, 0.3, make_cues())
    again, _ = fit_calibration(info, blocks, shown, in_force)
    assert_true_values(again.lag_ms, again.gaze_map, again.lid_range)
    time, cue = shown[1]
    eye = next(block.eye for block in blocks if block.time[0] > time + 1).signals
    assert (eye["gaze_x"][0], eye["gaze_y"][0]) == pytest.approx((cue.x, cue.y), abs=0.5)
    assert eye["openness"][0] == pytest.approx(1, abs=0.05)


def spoil(blocks, change):
    spoilt = []
    for block in blocks:
        old = block._chunk
        chunk = replace(old, raw=old.raw.copy(), eye=old.eye.copy(), lead_off=old.lead_off.copy())
        change(chunk, np.random.default_rng(chunk.start))
        spoilt.append(replace(block, _chunk=chunk))
    return spoilt


def loosen_f7(chunk, _):
    chunk.lead_off[:, 2] = 1


def hide_pupil(chunk, _):
    chunk.eye["valid"] = binding.VALID_LID


def stare(chunk, rng):
    chunk.eye["gaze_y"] = rng.normal(0, 12, len(chunk.eye))


def never_blink(chunk, rng):
    chunk.eye["opening"] = rng.normal(16384, 130, len(chunk.eye))


def only_noise(chunk, rng):
    chunk.raw[:] = rng.normal(0, 500, chunk.raw.shape)


def change_coupling_halfway(chunk, _):
    chunk.raw[:] *= 1 if chunk.start < 3700 else 3


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (loosen_f7, r"F7 \(lead-off\)"),
        (hide_pupil, "pupil at only 0 of 16"),
        (stare, "did not follow the dot"),
        (never_blink, "0 of 6 blinks"),
        (only_noise, "EEG does not follow the eyes"),
        (change_coupling_halfway, "dB of the eyes' signal"),
    ],
)
def test_a_poor_run_is_refused_with_the_reason(run, change, reason):
    info, blocks, shown = run
    with pytest.raises(PoorCalibration, match=reason):
        fit_calibration(info, spoil(blocks, change), shown, UNMAPPED)


def test_a_short_gap_and_an_ignored_channel_are_borne_but_a_long_gap_is_not(run):
    info, blocks, shown = run
    blocks = spoil(blocks, loosen_f7)
    found, _ = fit_calibration(info, blocks[:200] + blocks[210:], shown, UNMAPPED, ["F7"])
    assert_true_values(found.lag_ms, found.gaze_map, found.lid_range)
    assert (found.channels[2].contact, found.channels[2].fit) == ("lead-off", None)
    with pytest.raises(PoorCalibration, match="link lost"):
        fit_calibration(info, blocks[:200] + blocks[400:], shown, UNMAPPED, ["F7"])


def test_it_waits_for_its_own_settings(board, record):
    store(board, record)
    board.write("HEADSET_CONFIG", settings={"method": "lms"})
    assert status(board) == "for other settings"
    board.write("HEADSET_CONFIG", settings={"method": "fusion", "name": "Other"})
    assert status(board) == "in use"


def test_a_bad_record_leaves_the_stored_one(board, record):
    before, fields = store(board, record), cbor2.loads(record)
    flaws = [{"version": 2}, {"lag_ms": 20}, {"lag_ms": 900}, {"state": b"x"}, {"lid": [2**31, 1]}]
    for bad in [record[:-9], *(cbor2.dumps(fields | flaw) for flaw in flaws)]:
        assert store(board, bad)["rc"] == WIRE["RC_INVALID"]
        assert board.read("CALIBRATION_RECORD") == before
    upload(board, record)
    assert board.write("CALIBRATION_RECORD", len=len(record), crc=1)["rc"] == WIRE["RC_CORRUPT"]
    assert board.write("CALIBRATION_PIECE", off=8, data=bytes(4))["rc"] == WIRE["RC_INVALID"]
    assert board.read("HEADSET_CONFIG")["settings"]["lag_ms"] == fields["lag_ms"]
    assert board.bench["flash_violations"] == 0


def test_a_power_cut_leaves_the_old_calibration_or_the_new(board, record):
    newer = cbor2.dumps(cbor2.loads(record) | {"lid": [7, 2**24]})
    old, image = store(board, record), board.bench.flash.copy()
    start = board.bench["flash_operations"]
    new = store(board, newer)
    assert (old["status"], new["status"], new["lid"][0]) == ("in use", "in use", 7)
    for operation in range(1, board.bench["flash_operations"] - start + 1):
        board.bench.flash[:] = image
        board.power_on()
        cut = board.bench["flash_operations"] + operation
        board.bench.set(cut_at_operation=cut, tear_seed=operation * 7919)
        with pytest.raises(PowerCut):
            store(board, newer)
        board.power_on()
        assert board.read("CALIBRATION_RECORD") in (old, new)


def test_a_record_of_version_1_still_loads(board):
    assert store(board, Path(__file__).with_name("calibration-v1.cbor").read_bytes())["status"] == (
        "in use"
    )


def test_another_cores_state_is_refused_and_after_an_update_is_not_used(tmp_path, record):
    stated = cbor2.loads(record)
    with BareBoard(tmp_path / "flash") as board:
        refusal = store(board, cbor2.dumps(stated | {"core": stated["core"] ^ 1}))
        assert ("another core" in refusal["rsn"], status(board)) == (True, "none")
        store(board, record)
        assert status(board) == "in use"
    root = shutil.copytree(toolchain.c_sources(), tmp_path / "csrc")
    eyes = root / "core/ub_eyes.c"
    eyes.write_text(eyes.read_text().replace("GUARD_US 25000", "GUARD_US 40000"))
    with BareBoard(tmp_path / "flash", program=firmware.native(["-O0"], root)) as board:
        assert status(board) == "for another core"
        first = Path(__file__).with_name("calibration-v1.cbor").read_bytes()  # it names no core
        assert "another core" in store(board, first)["rsn"]
